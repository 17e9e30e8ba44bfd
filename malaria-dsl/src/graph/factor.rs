//! Cancelling a compartment out of a flux.

use malaria_core::Operator;
use rustc_hash::FxHashMap;

use super::{Graph, Id, Node, Uses};

/// How far into an expression to look. Past it, a flux is divided at run time instead.
const DEPTH: usize = 300;

impl Graph {
    /// `x` such that `expression = x * factor`, if the factor can be seen in it.
    pub fn cancel(&mut self, expression: Id, factor: Id) -> Option<Id> {
        Cancel { graph: self, factor, done: FxHashMap::default() }.out_of(expression, DEPTH)
    }
}

struct Cancel<'a> {
    graph: &'a mut Graph,
    factor: Id,
    done: FxHashMap<Id, Option<Id>>,
}

impl Cancel<'_> {
    fn out_of(&mut self, id: Id, depth: usize) -> Option<Id> {
        if id == self.factor {
            return Some(self.graph.number(1.0));
        }
        if !self.graph.uses(id, Uses::STATE) || depth == 0 {
            return self.graph.is(id, 0.0).then_some(id);
        }
        if let Some(&known) = self.done.get(&id) {
            return known;
        }
        let rest = self.within(id, depth - 1);
        self.done.insert(id, rest);
        rest
    }

    fn within(&mut self, id: Id, depth: usize) -> Option<Id> {
        use Operator::*;
        Some(match self.graph[id] {
            Node::Negate(a) => {
                let a = self.out_of(a, depth)?;
                self.graph.negate(a)
            }
            Node::Binary(Mul, a, b) => {
                let (a, b) = match self.out_of(b, depth) {
                    Some(b) => (a, b),
                    None => (self.out_of(a, depth)?, b),
                };
                self.graph.mul(a, b)
            }
            Node::Binary(operator @ (Div | Share), a, b) => {
                let a = self.out_of(a, depth)?;
                self.graph.binary(operator, a, b)
            }
            Node::Binary(operator @ (Add | Sub), a, b) => {
                let (b, a) = (self.out_of(b, depth)?, self.out_of(a, depth)?);
                self.graph.binary(operator, a, b)
            }
            Node::Binary(Pow, base, exponent) => {
                let lower = self.graph.as_number(exponent).filter(|&exponent| exponent >= 1.0)? - 1.0;
                let (rest, lower) = (self.out_of(base, depth)?, self.graph.number(lower));
                let power = self.graph.binary(Pow, base, lower);
                self.graph.mul(power, rest)
            }
            Node::Select(condition, a, b) => {
                let (a, b) = (self.out_of(a, depth)?, self.out_of(b, depth)?);
                self.graph.select(condition, a, b)
            }
            _ => return None,
        })
    }
}
