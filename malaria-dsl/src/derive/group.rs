//! Gathers the constant factors of each product, so that they are hoisted and what is left is shared.
//!
//! Sums are never multiplied out: `1 - N / K` must stay exactly 0 at `N = K`.

use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use crate::graph::{Graph, Id, Node, Uses};

/// Whole powers up to this are products, so they have a series at 0.
const LARGEST_POWER: f64 = 1024.0;

/// A node both as one value and as `factor * core`, where only the core moves within a step.
#[derive(Clone, Copy)]
pub(super) struct Grouped {
    pub(super) whole: Id,
    pub(super) factor: Id,
    pub(super) core: Id,
}

/// For a `series`, factors also leave the numerator of a quotient. That is wrong only for a factor of 0 over
/// an empty group, where the series is then not finite and the solver turns to plain values.
pub(super) fn group(graph: &mut Graph, roots: &[Id], series: bool) -> FxHashMap<Id, Grouped> {
    let one = graph.number(1.0);
    let mut done: FxHashMap<Id, Grouped> = FxHashMap::default();
    for id in graph.reachable_while(roots, |id| graph.uses(id, Uses::MOVING)) {
        let plain = |whole: Id| Grouped { whole, factor: one, core: whole };
        let product = |graph: &mut Graph, factor: Id, core: Id| Grouped {
            whole: graph.mul(factor, core),
            factor,
            core,
        };
        let grouped = match graph[id] {
            _ if !graph.uses(id, Uses::MOVING) => Grouped { whole: id, factor: id, core: one },
            Node::Negate(a) => {
                let a = done[&a];
                Grouped { whole: graph.negate(a.whole), factor: graph.negate(a.factor), core: a.core }
            }
            Node::Binary(Operator::Mul, a, b) => {
                let (a, b) = (done[&a], done[&b]);
                let (factor, core) = (graph.mul(a.factor, b.factor), graph.mul(a.core, b.core));
                product(graph, factor, core)
            }
            Node::Binary(operator @ (Operator::Div | Operator::Share), a, b) => {
                let (a, b) = (done[&a], done[&b]);
                let whole = graph.binary(operator, a.whole, b.whole);
                let own_axis =
                    |axis| !graph.axes(a.core).contains(axis) && !graph.axes(b.whole).contains(axis);
                if b.core == one {
                    Grouped { whole, factor: graph.div(a.factor, b.whole), core: a.core }
                } else if series || graph.axes(a.factor).iter().any(own_axis) {
                    let core = graph.binary(operator, a.core, b.whole);
                    product(graph, a.factor, core)
                } else {
                    plain(whole)
                }
            }
            Node::Binary(Operator::Pow, a, b) => plain(power(graph, done[&a].whole, done[&b].whole, series)),
            _ => {
                let whole = graph.rebuild(id, |operand| done[&operand].whole);
                match graph[whole] {
                    Node::Binary(Operator::Mul, factor, core) if !graph.uses(factor, Uses::MOVING) => {
                        Grouped { whole, factor, core }
                    }
                    _ => plain(whole),
                }
            }
        };
        done.insert(id, grouped);
    }
    done
}

fn power(graph: &mut Graph, base: Id, exponent: Id, series: bool) -> Id {
    let whole = graph.as_number(exponent).filter(|n| n.fract() == 0.0 && n.abs() <= LARGEST_POWER);
    if let Some(n) = whole {
        let one = graph.number(1.0);
        let (mut product, mut square, mut bits) = (one, base, n.abs() as u32);
        while bits > 0 {
            if bits % 2 == 1 {
                product = graph.mul(product, square);
            }
            (square, bits) = (graph.mul(square, square), bits / 2);
        }
        if n < 0.0 { graph.binary(Operator::Div, one, product) } else { product }
    } else if series && graph.uses(exponent, Uses::MOVING) {
        let logarithm = graph.call(Function::Ln, base);
        let argument = graph.mul(exponent, logarithm);
        graph.call(Function::Exp, argument)
    } else {
        graph.binary(Operator::Pow, base, exponent)
    }
}

/// `Σ factor * core`, with each core once.
#[derive(Clone, Default)]
pub(super) struct Linear(pub(super) Vec<(Id, Id)>);

impl Linear {
    /// Past this many terms, equal cores are no longer looked for.
    const SEARCHED: usize = 64;

    pub(super) fn add(&mut self, graph: &mut Graph, factor: Id, core: Id) {
        let Some((own, _)) = self.0.iter_mut().rev().take(Self::SEARCHED).find(|term| term.1 == core) else {
            return self.0.push((factor, core));
        };
        *own = match (&graph[*own], &graph[factor]) {
            (&Node::Negate(a), &Node::Negate(b)) => {
                let both = graph.add(a, b);
                graph.negate(both)
            }
            _ => graph.add(*own, factor),
        };
    }

    /// As a node. A gain goes first, so that losses are subtracted from it.
    pub(super) fn total(&self, graph: &mut Graph) -> Id {
        let mut terms: Vec<Id> = self.0.iter().map(|&(factor, core)| graph.mul(factor, core)).collect();
        if let Some(gain) = terms.iter().position(|&term| !matches!(graph[term], Node::Negate(_))) {
            terms[..=gain].rotate_right(1);
        }
        graph.total(terms)
    }
}
