//! What the form of a rate shows of its sign, so that a run need not watch those that cannot turn negative.

use malaria_core::layout::{Layout, RateSign, StateKind};
use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id, Node, Space, Uses};

/// The sign of each of some rates, and of every node in them.
pub(super) fn rate_signs(graph: &Graph, layout: &Layout, rates: &[Id]) -> FxHashMap<Id, RateSign> {
    let mut signs: FxHashMap<Id, RateSign> = FxHashMap::default();
    for id in graph.reachable(rates) {
        let by_form = sign_by_form(&graph[id], layout, |operand| signs[&operand]);
        // Whatever its form, a constant keeps its sign.
        let at_least = if graph.uses(id, Uses::VARYING) { RateSign::Unknown } else { RateSign::Fixed };
        signs.insert(id, by_form.max(at_least));
    }
    signs
}

fn sign_by_form(node: &Node, layout: &Layout, sign_of: impl Fn(Id) -> RateSign) -> RateSign {
    let never_negative_if = |holds: bool| if holds { RateSign::NeverNegative } else { RateSign::Unknown };
    let is_never_negative = |operand: Id| sign_of(operand) == RateSign::NeverNegative;
    match *node {
        Node::Number(bits) => never_negative_if(f64::from_bits(bits) >= 0.0),
        Node::Position(_) | Node::Call(Function::Exp | Function::Sqrt, _) => RateSign::NeverNegative,
        Node::Read(ref address) => never_negative_if(match address.space {
            Space::State => layout.state(address.offset).kind == StateKind::Compartment,
            space => space == Space::Param,
        }),
        Node::Binary(Operator::Mul | Operator::Div | Operator::Share | Operator::PerCapita, left, right) => {
            // Signs are ordered by how much they say, and a product is known only as well as its least known factor.
            sign_of(left).min(sign_of(right))
        }
        Node::Binary(Operator::OrZero, value, _) | Node::At(value, _) => sign_of(value),
        Node::Binary(Operator::Pow, base, _) => never_negative_if(is_never_negative(base)),
        Node::Binary(Operator::Max | Operator::AtLeast, left, right) => {
            never_negative_if(is_never_negative(left) || is_never_negative(right))
        }
        Node::Select(_, then, otherwise) => {
            never_negative_if(is_never_negative(then) && is_never_negative(otherwise))
        }
        Node::Binary(Operator::Add | Operator::Min, ..) | Node::Sum(..) => {
            never_negative_if(node.operands().all(is_never_negative))
        }
        Node::Stack(..) => node.operands().map(&sign_of).min().unwrap_or(RateSign::Unknown),
        _ => RateSign::Unknown,
    }
}
