//! From nodes of the graph to rationals.

use malaria_core::Operator;
use rustc_hash::FxHashMap;

use super::expansion::LARGEST_EXPONENT;
use super::rational::{Algebra, Rational};
use crate::graph::{Address, Id, Node, Space, Uses};

const LARGEST_POWER: u32 = 256;
/// As in the numerical analysis, a threshold on an empty compartment is read just above 0.
const JUST_ABOVE_ZERO: f64 = 1e-150;

/// Gives the rational for each read of memory, or `None` for what no formula may hold, such as data.
pub(crate) type Leaves<'a> = &'a dyn Fn(&mut Algebra<'_>, &Address) -> Option<Rational>;

/// An operand as a node and as a rational.
#[derive(Clone, Copy)]
struct Operand<'a> {
    node: Id,
    value: &'a Rational,
}

impl Algebra<'_> {
    /// A read of memory as an atom. Unknown number `k` is a read of [`Space::Row`] at `k`.
    pub(crate) fn leaf(&mut self, space: Space, offset: usize) -> Option<Rational> {
        let node = self.graph.read(Address::scalar(space, offset));
        self.atom(node, if space == Space::Row { 1 << offset } else { 0 })
    }

    /// Each root as a rational, or `None` if it changes with time or does not exist. A product with a factor
    /// of 0 is 0 whatever its other factors.
    pub(crate) fn read(&mut self, roots: &[Id], leaves: Leaves<'_>) -> Vec<Option<Rational>> {
        let mut done: FxHashMap<Id, Option<Rational>> = FxHashMap::default();
        for id in self.graph.reachable(roots) {
            let rational = if self.is_spent() { None } else { self.read_node(id, leaves, &done) };
            done.insert(id, rational.filter(is_in_range));
        }
        roots.iter().map(|root| done[root].clone()).collect()
    }

    fn read_node(
        &mut self,
        id: Id,
        leaves: Leaves<'_>,
        done: &FxHashMap<Id, Option<Rational>>,
    ) -> Option<Rational> {
        let value_of = |operand: Id| done[&operand].as_ref();
        let is_zero = |operand: Id| value_of(operand).is_some_and(Rational::is_zero);
        match self.graph[id].clone() {
            Node::Number(_) => self.atom(id, 0),
            Node::Read(address) => leaves(self, &address),
            Node::Negate(operand) => Some(value_of(operand)?.scaled(-1.0)),
            Node::Binary(Operator::Mul | Operator::Chain, left, right) if is_zero(left) || is_zero(right) => {
                Some(Rational::default())
            }
            Node::Binary(operator, left, right) => self.binary(
                operator,
                Operand { node: left, value: value_of(left)? },
                Operand { node: right, value: value_of(right)? },
            ),
            Node::Select(condition, then, otherwise)
                if let Some(truth) = value_of(condition).and_then(Rational::as_number) =>
            {
                value_of(if truth == 0.0 { otherwise } else { then }).cloned()
            }
            node @ (Node::Call(..) | Node::Select(..)) => {
                let operands: Vec<&Rational> = node.operands().map(value_of).collect::<Option<_>>()?;
                self.opaque(&node, &operands)
            }
            _ => None,
        }
    }

    /// A rational with a value in place of an unknown.
    pub(crate) fn substitute(
        &mut self,
        rational: &Rational,
        unknown: usize,
        value: &Rational,
    ) -> Option<Rational> {
        self.substitute_all(rational, &[(unknown, value.clone())])
    }

    /// The same for several unknowns at once.
    pub(crate) fn substitute_all(
        &mut self,
        rational: &Rational,
        values: &[(usize, Rational)],
    ) -> Option<Rational> {
        if values.iter().all(|(unknown, _)| self.unknowns(rational) >> unknown & 1 == 0) {
            return Some(rational.clone());
        }
        let node = self.node(rational);
        let leaves = |algebra: &mut Algebra<'_>, address: &Address| match values
            .iter()
            .find(|&&(unknown, _)| address.space == Space::Row && address.offset == unknown)
        {
            Some((_, value)) => Some(value.clone()),
            None => algebra.leaf(address.space, address.offset),
        };
        self.read(&[node], &leaves).pop()?
    }

    /// `max(a, b)`, as one atom.
    pub(crate) fn maximum(&mut self, a: &Rational, b: &Rational) -> Option<Rational> {
        let [left, right] = [a, b].map(|operand| self.node(operand));
        self.opaque(&Node::Binary(Operator::Max, left, right), &[a, b])
    }

    fn binary(&mut self, operator: Operator, left: Operand<'_>, right: Operand<'_>) -> Option<Rational> {
        use Operator::*;
        let a = left.value;
        let b = right.value;
        let whole_exponent =
            b.as_number().filter(|number| number.fract() == 0.0 && number.abs() <= LARGEST_EXPONENT);
        match (operator, whole_exponent) {
            (Add, _) => Some(self.add(a, b)),
            (Sub, _) => Some(self.subtract(a, b)),
            (Mul | Chain, _) => Some(a.times(b)),
            (Share, _) if a.is_zero() && b.is_zero() => Some(Rational::default()),
            (Div | Share, _) => self.divide(a, b),
            (Pow, Some(exponent @ 0.0..)) => Some(a.raised(exponent as i32)),
            (Pow, Some(exponent)) => self.divide(&Rational::number(1.0), &a.raised(-exponent as i32)),
            (Pow, _) if a.as_number() == Some(1.0) => Some(a.clone()),
            (Less | LessOrEqual | Equal | Min | Max, _)
                if self.is_emptied(left) || self.is_emptied(right) =>
            {
                Some(self.threshold(operator, left, right))
            }
            _ => self.opaque(&Node::Binary(operator, left.node, right.node), &[a, b]),
        }
    }

    /// Whether an operand depends on the state and is 0 at this one.
    fn is_emptied(&self, operand: Operand<'_>) -> bool {
        operand.value.is_zero() && self.graph.uses(operand.node, Uses::STATE)
    }

    /// Decides a comparison, a `min` or a `max` at the given parameters.
    fn threshold(&self, operator: Operator, left: Operand<'_>, right: Operand<'_>) -> Rational {
        let number =
            |operand| if self.is_emptied(operand) { JUST_ABOVE_ZERO } else { self.value(operand.value) };
        let result = operator.apply(number(left), number(right));
        match operator {
            Operator::Min | Operator::Max if result == number(left) => left.value.clone(),
            Operator::Min | Operator::Max => right.value.clone(),
            _ => Rational::number(result),
        }
    }

    /// The operation of a node on other operands, as one atom.
    fn opaque(&mut self, operation: &Node, operands: &[&Rational]) -> Option<Rational> {
        let nodes: Vec<Id> = operands.iter().map(|operand| self.node(operand)).collect();
        let node = match *operation {
            Node::Call(function, _) => self.graph.call(function, nodes[0]),
            Node::Binary(operator, ..) => self.graph.binary(operator, nodes[0], nodes[1]),
            _ => self.graph.select(nodes[0], nodes[1], nodes[2]),
        };
        let unknowns = operands.iter().fold(0, |bits, operand| bits | self.unknowns(operand));
        self.atom(node, unknowns)
    }
}

fn is_in_range(rational: &Rational) -> bool {
    let powers = rational.monomial.powers();
    rational.number.is_finite() && powers.iter().all(|(_, power)| power.unsigned_abs() < LARGEST_POWER)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Formula;

    fn simplified(text: &str) -> Option<String> {
        let mut formula = Formula::new(text);
        let params = formula.model.layout.defaults();
        let mut algebra = Algebra::new(&mut formula.model.graph, &params);
        let leaves =
            |algebra: &mut Algebra<'_>, address: &Address| algebra.leaf(address.space, address.offset);
        let rational = algebra.read(&[formula.root], &leaves).pop()??;
        let node = algebra.node(&rational);
        Some(formula.text(node))
    }

    #[test]
    fn shares_of_one_total_add_up_to_one() {
        assert_eq!(simplified("a / (a + b) + b / (a + b)").unwrap(), "1");
    }

    #[test]
    fn an_earlier_sum_is_found_as_a_factor() {
        assert_eq!(simplified("a^2 / (a + b) - b^2 / (a + b)").unwrap(), "a - b");
    }

    #[test]
    fn a_difference_is_written_so_that_it_is_positive() {
        assert_eq!(simplified("b - a").unwrap(), "-(a - b)");
    }

    #[test]
    fn time_and_division_by_zero_have_no_rational() {
        assert_eq!(simplified("a * t"), None);
        assert_eq!(simplified("a / (a * b - b * a)"), None);
    }
}
