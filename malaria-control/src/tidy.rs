//! Derived formulas as an author would write them: each product has one number, and no factor both above and below.

use malaria_core::Operator;
use malaria_dsl::graph::{Graph, Id, Node};
use rustc_hash::FxHashSet;

/// A shared graph can stand for a product of any length, so longer ones are left as they are.
const MOST_FACTORS: usize = 64;

/// The named nodes are printed as symbols, so they stay whole.
pub(crate) fn tidy(graph: &mut Graph, formula: Id, named: &FxHashSet<Id>) -> Id {
    let tidied = graph.rewrite(&[formula], |graph, written, rebuilt| {
        if named.contains(&written) {
            return written;
        }
        Product::of(graph, rebuilt, named).map_or(rebuilt, |product| product.node(graph))
    });
    tidied[&formula]
}

/// Each pair holds what is above the bar, and then what is below.
struct Product {
    numbers: [f64; 2],
    factors: [Vec<Id>; 2],
}

impl Product {
    fn of(graph: &Graph, formula: Id, named: &FxHashSet<Id>) -> Option<Self> {
        let mut product = Self { numbers: [1.0; 2], factors: Default::default() };
        let mut pending = vec![(formula, 0)];
        for _ in 0..4 * MOST_FACTORS {
            let Some((node, side)) = pending.pop() else { return Some(product) };
            match graph[node] {
                _ if named.contains(&node) => product.include(node, side),
                Node::Number(bits) => product.numbers[side] *= f64::from_bits(bits),
                Node::Negate(positive) => {
                    product.numbers[0] *= -1.0;
                    pending.push((positive, side));
                }
                Node::Binary(Operator::Mul | Operator::Chain, a, b) => pending.extend([(b, side), (a, side)]),
                Node::Binary(Operator::Div | Operator::Share, a, b) => {
                    pending.extend([(b, 1 - side), (a, side)])
                }
                _ => product.include(node, side),
            }
        }
        None
    }

    fn include(&mut self, factor: Id, side: usize) {
        match self.factors[1 - side].iter().position(|&opposite| opposite == factor) {
            Some(position) => _ = self.factors[1 - side].remove(position),
            None => self.factors[side].push(factor),
        }
    }

    fn node(self, graph: &mut Graph) -> Id {
        let [above, below] = self.numbers.map(f64::abs);
        let as_whole =
            |number: f64| ((number - number.round()).abs() < 1e-12 * number).then(|| number.round());
        let numbers = match (as_whole(above / below), as_whole(below / above)) {
            (Some(whole), _) => [whole, 1.0],
            (_, Some(whole)) if below != 1.0 => [1.0, whole],
            _ => [above, below],
        };
        let [top, bottom] = [0, 1].map(|side| {
            let mut product = graph.number(numbers[side]);
            let factors = &self.factors[side];
            for (position, &factor) in factors.iter().enumerate() {
                if !factors[..position].contains(&factor) {
                    let count = graph.number(factors.iter().filter(|&&other| other == factor).count() as f64);
                    let power = graph.binary(Operator::Pow, factor, count);
                    product = graph.mul(product, power);
                }
            }
            product
        });
        let magnitude = graph.binary(Operator::Div, top, bottom);
        if self.numbers[0] * self.numbers[1] < 0.0 { graph.negate(magnitude) } else { magnitude }
    }
}
