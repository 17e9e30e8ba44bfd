//! Symbolic derivatives in reverse mode, by the rules of `malaria-core`.

use malaria_core::{Operation, Operator};
use malaria_dsl::graph::{Graph, Id, Node, Uses};
use rustc_hash::FxHashMap;

/// The derivative of `Σ weight_i formula_i` by each leaf, where each term is a formula and its weight. It takes a few
/// times the operations of the formulas, however many leaves there are. The formulas must have no strata.
pub(crate) fn gradient(graph: &mut Graph, terms: &[(Id, Id)], leaves: &[Id]) -> Vec<Id> {
    let zero = graph.number(0.0);
    let mut adjoints: FxHashMap<Id, Id> = FxHashMap::default();
    let add = |graph: &mut Graph, adjoints: &mut FxHashMap<Id, Id>, node: Id, term: Id| {
        let sum = adjoints.entry(node).or_insert(zero);
        *sum = graph.add(*sum, term);
    };
    for &(formula, weight) in terms {
        add(graph, &mut adjoints, formula, weight);
    }
    let formulas: Vec<Id> = terms.iter().map(|&(formula, _)| formula).collect();
    for node in graph.reachable(&formulas).into_iter().rev() {
        let Some(&adjoint) = adjoints.get(&node) else { continue };
        for (position, operand) in graph[node].operands().enumerate() {
            if graph.uses(operand, Uses::STATE | Uses::PARAM) {
                let term = share_of_operand(graph, node, position, adjoint);
                add(graph, &mut adjoints, operand, term);
            }
        }
    }
    leaves.iter().map(|leaf| adjoints.get(leaf).copied().unwrap_or(zero)).collect()
}

/// A node's adjoint times its derivative by the operand at a position.
fn share_of_operand(graph: &mut Graph, node: Id, position: usize, adjoint: Id) -> Id {
    let zero = graph.number(0.0);
    let seeded = |operand: usize, seed: Id| if operand == position { seed } else { zero };
    let slope = match graph[node] {
        Node::Negate(_) => return graph.negate(adjoint),
        Node::Select(condition, ..) => {
            return graph.select(condition, seeded(1, adjoint), seeded(2, adjoint));
        }
        // At a tie the forward rule is one-sided and so not linear. Here exactly one operand takes the adjoint.
        Node::Binary(operator @ (Operator::Min | Operator::Max), a, b) => {
            let a_is_less = graph.binary(Operator::Less, a, b);
            let if_less = usize::from(operator == Operator::Max);
            return graph.select(a_is_less, seeded(if_less, adjoint), seeded(1 - if_less, adjoint));
        }
        Node::Call(function, argument) => graph.slope(function, argument),
        Node::Binary(operator, a, b) => {
            let one = graph.number(1.0);
            Operation { operator, a, b, value: node, da: seeded(0, one), db: seeded(1, one) }
                .derivative(graph)
        }
        _ => zero,
    };
    // An adjoint of 0 must cancel an infinite slope, such as that of a root in a branch that is not taken.
    let is_finite = matches!(graph[node], Node::Binary(Operator::Add | Operator::Sub | Operator::Mul, ..));
    graph.binary(if is_finite { Operator::Mul } else { Operator::Chain }, slope, adjoint)
}
