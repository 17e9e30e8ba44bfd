//! From nodes of the graph to products.

use malaria_core::Operator;
use rustc_hash::FxHashMap;

use super::algebra::Algebra;
use super::product::Product;
use crate::graph::{Address, Id, Node, Space, Uses};

/// Whole powers up to this are products.
const LARGEST_POWER: f64 = 16.0;

/// What stands for each read of memory. None is what no formula may hold, such as data.
pub(super) type Leaves<'a> = &'a dyn Fn(&mut Algebra<'_>, &Address) -> Option<Product>;

impl Algebra<'_> {
    /// A read as itself. A state that is still unknown is a read of [`Space::Row`].
    pub(super) fn leaf(&mut self, space: Space, offset: usize) -> Option<Product> {
        let node = self.graph.read(Address::scalar(space, offset));
        self.atom(node, if space == Space::Row { 1 << offset } else { 0 })
    }

    /// None where a root changes with time or does not exist. Nothing times that is still nothing.
    pub(super) fn read(&mut self, roots: &[Id], leaves: Leaves<'_>) -> Vec<Option<Product>> {
        let mut done: FxHashMap<Id, Option<Product>> = FxHashMap::default();
        for id in self.graph.reachable(roots) {
            let of = |operand: Id| done[&operand].as_ref();
            let own = match self.graph[id].clone() {
                _ if self.is_spent() => None,
                Node::Number(_) => self.atom(id, 0),
                Node::Read(address) => leaves(self, &address),
                Node::Negate(a) => of(a).map(|a| a.scaled(-1.0)),
                Node::Binary(Operator::Mul | Operator::Chain, a, b)
                    if [a, b].into_iter().any(|own| of(own).is_some_and(Product::is_zero)) =>
                {
                    Some(Product::default())
                }
                Node::Binary(operator, a, b) => {
                    of(a).zip(of(b)).and_then(|(x, y)| self.binary(operator, [a, b], x, y))
                }
                Node::Select(condition, a, b)
                    if let Some(holds) = of(condition).and_then(Product::as_number) =>
                {
                    of(if holds == 0.0 { b } else { a }).cloned()
                }
                Node::Call(..) | Node::Select(..) => {
                    let operands: Option<Vec<&Product>> = self.graph[id].operands().map(of).collect();
                    operands.and_then(|operands| self.opaque(self.graph[id].clone(), &operands))
                }
                _ => None,
            };
            let sound = |own: &Product| {
                own.number.is_finite() && own.powers.values().all(|own| own.unsigned_abs() < 256)
            };
            done.insert(id, own.filter(sound));
        }
        roots.iter().map(|root| done[root].clone()).collect()
    }

    /// A product with a value in place of an unknown.
    pub(super) fn substitute(
        &mut self,
        product: &Product,
        unknown: usize,
        value: &Product,
    ) -> Option<Product> {
        if self.unknowns(product) >> unknown & 1 == 0 {
            return Some(product.clone());
        }
        let node = self.node(product);
        let leaves = |algebra: &mut Algebra<'_>, own: &Address| match own.space {
            Space::Row if own.offset == unknown => Some(value.clone()),
            space => algebra.leaf(space, own.offset),
        };
        self.read(&[node], &leaves).pop()?
    }

    fn binary(&mut self, operator: Operator, nodes: [Id; 2], a: &Product, b: &Product) -> Option<Product> {
        use Operator::*;
        // As in the numerical analysis, a threshold on the infected is read just above 0.
        let just_above =
            [(nodes[0], a), (nodes[1], b)].map(|own| own.1.is_zero() && self.graph.uses(own.0, Uses::STATE));
        let whole = b.as_number().filter(|own| own.fract() == 0.0 && own.abs() <= LARGEST_POWER);
        match (operator, whole) {
            (Add, _) => Some(self.add(a, 1.0, b)),
            (Sub, _) => Some(self.add(a, -1.0, b)),
            (Mul | Chain, _) => Some(a.times(b)),
            (Share, _) if a.is_zero() && b.is_zero() => Some(Product::default()),
            (Div | Share, _) => self.divide(a, b),
            (Pow, Some(exponent @ 0.0..)) => Some(a.raised(exponent as i32)),
            (Pow, Some(exponent)) => self.divide(&Product::number(1.0), &a.raised(-exponent as i32)),
            (Pow, _) if a.as_number() == Some(1.0) => Some(a.clone()),
            (Less | LessOrEqual | Equal | Min | Max, _) if just_above.contains(&true) => {
                let [x, y] =
                    [(a, 0), (b, 1)].map(|(own, at)| if just_above[at] { 1e-150 } else { self.value(own) });
                let result = operator.apply(x, y);
                let chosen = if result == x { a } else { b };
                Some(if matches!(operator, Min | Max) { chosen.clone() } else { Product::number(result) })
            }
            _ => self.opaque(Node::Binary(operator, nodes[0], nodes[1]), &[a, b]),
        }
    }

    /// The operation of a node on other operands, as one factor.
    fn opaque(&mut self, like: Node, operands: &[&Product]) -> Option<Product> {
        let nodes: Vec<Id> = operands.iter().map(|own| self.node(own)).collect();
        let node = match like {
            Node::Call(function, _) => self.graph.call(function, nodes[0]),
            Node::Binary(operator, ..) => self.graph.binary(operator, nodes[0], nodes[1]),
            _ => self.graph.select(nodes[0], nodes[1], nodes[2]),
        };
        self.atom(node, operands.iter().fold(0, |all, own| all | self.unknowns(own)))
    }
}
