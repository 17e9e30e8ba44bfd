//! Symbolic derivatives, in forward mode.

use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use super::{Graph, Id, Node};

impl Graph {
    /// The derivatives of the roots in one direction. `seed` gives that of each leaf that has one.
    pub fn differentiate(
        &mut self,
        roots: &[Id],
        mut seed: impl FnMut(&mut Self, Id) -> Option<Id>,
    ) -> Vec<Id> {
        let zero = self.number(0.0);
        let mut d: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reachable(roots) {
            let derivative = match self[id].clone() {
                Node::Time | Node::Read(_) => seed(self, id).unwrap_or(zero),
                node if node.operands().all(|operand| d[&operand] == zero) => zero,
                Node::Call(function, a) => {
                    let slope = self.slope(function, a);
                    self.binary(Operator::Chain, slope, d[&a])
                }
                Node::Binary(operator, a, b) => self.binary_derivative(id, operator, [a, b], [d[&a], d[&b]]),
                Node::Select(condition, a, b) => self.select(condition, d[&a], d[&b]),
                _ => self.rebuild(id, |operand| d[&operand]),
            };
            d.insert(id, derivative);
        }
        roots.iter().map(|root| d[root]).collect()
    }

    fn binary_derivative(&mut self, id: Id, operator: Operator, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        use Operator::*;
        match operator {
            Add | Sub => self.binary(operator, da, db),
            Mul | Chain => {
                let (left, right) = (self.mul(da, b), self.mul(a, db));
                self.add(left, right)
            }
            Div | Share | PerCapita => {
                let correction = self.mul(id, db);
                let top = self.sub(da, correction);
                self.binary(operator, top, b)
            }
            Pow => {
                let (by_base, logarithm) = (self.power_slope(a, b), self.call(Function::Ln, a));
                let by_exponent = self.binary(Chain, logarithm, id);
                let (left, right) = (self.binary(Chain, by_base, da), self.binary(Chain, by_exponent, db));
                self.add(left, right)
            }
            Min | Max => {
                let first = if operator == Min { self.binary(Less, a, b) } else { self.binary(Less, b, a) };
                self.select(first, da, db)
            }
            OrZero | AtLeast | OrElse => da,
            Floor | Less | LessOrEqual | Equal => self.number(0.0),
        }
    }

    /// `b a^(b - 1)`.
    fn power_slope(&mut self, a: Id, b: Id) -> Id {
        let one = self.number(1.0);
        let lower = self.sub(b, one);
        let power = self.binary(Operator::Pow, a, lower);
        self.binary(Operator::Chain, power, b)
    }
}
