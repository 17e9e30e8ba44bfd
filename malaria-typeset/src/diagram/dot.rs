//! The diagram for Graphviz. Names and rates are HTML-like labels; nodes are numbered.

use super::Diagram;
use crate::math::Math;
use crate::print::Shape;
use crate::print::html::escape;

/// Graphviz reads a label of at most 16 KiB.
const LONGEST_LABEL: usize = 4000;

pub(super) fn print(title: &str, diagram: &Diagram, transmissions: &[(usize, usize)]) -> String {
    let mut out = format!(
        "digraph {{\n  label=<{}>; labelloc=t; rankdir=LR; nodesep=0.3; ranksep=0.3\n  \
         node [shape=box, style=\"rounded,filled\"]\n  edge [color=\"#3c4452\", arrowsize=0.8]\n",
        label(&Math::text(title))
    );
    let mut arrows = vec![Vec::new(); diagram.lanes.len()];
    for (number, arrow) in diagram.arrows.iter().enumerate() {
        arrows[arrow.from.or(arrow.to).map_or(0, |at| diagram.boxes[at].lane)].push((number, arrow));
    }
    // Graphviz stacks clusters from the bottom.
    for (number, (lane, arrows)) in diagram.lanes.iter().zip(arrows).enumerate().rev() {
        out += &format!(
            "  subgraph cluster_{number} {{\n    label=<{}>; style=rounded; color=\"#aab1bd\"\n",
            label(&Math::text(&lane.title))
        );
        for (at, own) in lane.members.iter().map(|&at| (at, &diagram.boxes[at])) {
            let ([fill, line], stack) = (own.colours(), if own.stratified { ", peripheries=2" } else { "" });
            out += &format!(
                "    c{at} [label=<{}>, fillcolor=\"{fill}\", color=\"{line}\"{stack}]\n",
                label(&own.label)
            );
        }
        for (number, arrow) in arrows {
            let [from, to] = [arrow.from, arrow.to]
                .map(|end| end.map_or(format!("outside{number}"), |at| format!("c{at}")));
            let weight =
                if arrow.from.is_some_and(|from| arrow.to == Some(from + 1)) { ", weight=10" } else { "" };
            if arrow.from.is_none() || arrow.to.is_none() {
                out += &format!("    outside{number} [shape=point, style=invis]\n");
            }
            out += &format!("    {from} -> {to} [label=<{}>{weight}]\n", label(&arrow.label));
        }
        out += "  }\n";
    }
    for (from, to) in transmissions {
        out += &format!("  c{from} -> c{to} [style=dashed, color=\"#c85a12\", constraint=false]\n");
    }
    out + "}\n"
}

fn label(math: &Math) -> String {
    let text = markup(&Shape::of(math), false);
    if text.len() > LONGEST_LABEL {
        "…".to_owned()
    } else if text.is_empty() {
        " ".to_owned()
    } else {
        text
    }
}

/// A formula on one line. Graphviz has one level of subscripts.
fn markup(shape: &Shape, small: bool) -> String {
    let of = |shape: &Shape| markup(shape, small);
    let operand = |shape: &Shape| match shape {
        Shape::Row(_) | Shape::Fraction(_) => format!("({})", of(shape)),
        _ => of(shape),
    };
    match shape {
        Shape::Letter(letter) => escape(&letter.to_string()),
        // A backslash would start one of Graphviz's own escapes.
        Shape::Word(text) | Shape::Digits(text) => escape(text).replace('\\', "\\\\"),
        Shape::Sign(sign) if small || matches!(sign, ',' | '′') => escape(&sign.to_string()),
        Shape::Sign(sign) => format!(" {} ", escape(&sign.to_string())),
        Shape::Bracket(bracket) => bracket.to_string(),
        Shape::ThinSpace => " ".to_owned(),
        Shape::Row(items) => items.iter().map(of).collect(),
        Shape::Scripts(base, below, above) => {
            let script = |tag: &str, mark: char, own: &Option<Box<Shape>>| match own {
                Some(own) if small => format!("{mark}{}", operand(own)),
                Some(own) => format!("<{tag}>{}</{tag}>", markup(own, true)),
                None => String::new(),
            };
            of(base) + &script("SUB", '_', below) + &script("SUP", '^', above)
        }
        Shape::Fraction(parts) => {
            let is_sum = matches!(&parts[0], Shape::Row(items) if items.iter().any(|own| matches!(own, Shape::Sign('+' | '−'))));
            format!("{} / {}", if is_sum { operand(&parts[0]) } else { of(&parts[0]) }, operand(&parts[1]))
        }
        Shape::Root(inner) => format!("√({})", of(inner)),
        Shape::Fenced(open, inner, close) => {
            format!("{open}{}{}", of(inner), close.unwrap_or('}')).replace(']', "&#93;")
        }
        Shape::Sigma(limits) => {
            of(&Shape::Scripts(
                Shape::Letter('Σ').into(),
                Some(limits[0].clone().into()),
                Some(limits[1].clone().into()),
            )) + " "
        }
        Shape::Grid(rows, _) => rows
            .iter()
            .map(|row| row.iter().map(of).collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
            .join("; "),
    }
}
