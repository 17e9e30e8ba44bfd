//! Seeded random models. The build script compiles a few of them, and tests interpret many more.

use std::fmt::Write;

/// SplitMix64 (Steele, Lea and Flood 2014), so that a seed means the same model with any library version.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % count as u64) as usize
    }

    /// From 0.1 to 1.
    pub fn number(&mut self) -> f64 {
        (10 + self.below(91)) as f64 / 100.0
    }
}

/// What a random model may hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// Births and deaths.
    pub open: bool,
    pub stratified: bool,
    /// Time in its rates.
    pub forced: bool,
    /// Switches and events.
    pub stops: bool,
}

impl Shape {
    /// One of the 16 shapes.
    pub fn of(seed: u64) -> Self {
        Self { open: seed & 1 == 0, stratified: seed & 2 != 0, forced: seed & 4 != 0, stops: seed & 8 != 0 }
    }
}

/// The text of a model called `Random<seed>`, whose rates are bounded and never negative.
pub fn model(seed: u64, shape: Shape) -> String {
    let mut random = Random(seed);
    let count = 2 + random.below(4);
    let (declared, own) = if shape.stratified { ("[g in group]", "[g]") } else { ("", "") };
    let states: Vec<String> = (0..count)
        .map(|i| {
            format!(
                "X{i}{declared} = {} * (1 + {})",
                random.number(),
                if shape.stratified { "g" } else { "1" }
            )
        })
        .collect();
    let mut text =
        format!("model Random{seed} {{\n  index group = 1..=3\n  population N {{ {} }}\n", states.join(", "));
    let mut flows = String::new();
    for flow in 0..2 * count {
        let (from, other) = (flow % count, random.below(count));
        let to = if flow < count { (from + 1) % count } else { (from + 1 + random.below(count - 1)) % count };
        let x = match random.below(3) {
            0 if shape.stratified => format!("sum(h in group, X{other}[h] / (1 + (g - h)^2))"),
            _ => format!("X{other}{own}"),
        };
        let mut shapes = vec![
            "1".to_owned(),
            format!("{x} / N"),
            format!("{x} / (1 + {x})"),
            format!("exp(-{x})"),
            format!("tanh({x})^2"),
            format!("1 / sqrt(1 + {x})"),
            format!("atan({x}) / (2 + sin({x}))"),
            format!("(1 + {x})^-1.5"),
            format!("2^(-{x}) * ln(2 + {x} / N)"),
        ];
        if shape.forced {
            shapes.extend(
                ["(1 + cos(t))".to_owned(), format!("(1 + {x} / N)^sin(t)")].into_iter().cycle().take(6),
            );
        }
        if shape.stops {
            let piecewise = [
                format!("min({x}, 0.8)"),
                "(if mod(t, 1.3) < 0.4 then 1 else 0.2)".to_owned(),
                format!("abs(tanh({x}) - 0.6)"),
            ];
            shapes.extend(piecewise.into_iter().cycle().take(6));
        }
        let factor = shapes.swap_remove(random.below(shapes.len()));
        let (word, source) =
            if random.below(3) == 0 { ("flux", format!(" * X{from}{own}")) } else { ("rate", String::new()) };
        let _ = writeln!(text, "  param k{flow} = {}", random.number());
        let _ = writeln!(flows, "  X{from}{own} -> X{to}{own} {word} k{flow} * {factor}{source}");
    }
    if shape.stops {
        let _ = writeln!(flows, "  every 0.7 {{ X0{own} -> X1{own} amount 0.3 * X0{own} }}");
    }
    text += &if shape.stratified { format!("  for g in group {{\n{flows}  }}\n") } else { flows };
    if shape.stratified {
        text += "  for g, h in adjacent(group) { X0[g] -> X0[h] rate 0.2 }\n  for g, h in group { X1[g] -> X1[h] rate 0.1 / h }\n";
    }
    if shape.open {
        let _ = writeln!(
            text,
            "  _ -> X0{} flux {}\n  N -> _ rate 0.1",
            if shape.stratified { "[1]" } else { "" },
            random.number()
        );
    }
    text + "}\n"
}
