//! Constructors, which fold constants and drop what is plainly nothing. They never reorder arithmetic.

use std::cell::RefCell;
use std::ops;

use malaria_core::{Function, Operator, Term};

use super::{Address, Axis, Graph, Id, Node, Order, Subscript, Uses, subscript_of};

/// How far into a sum's body `sum` looks for factors to take out.
const FACTOR_DEPTH: usize = 32;

impl Graph {
    pub fn number(&mut self, value: f64) -> Id {
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    pub fn time(&mut self) -> Id {
        self.intern(Node::Time)
    }

    pub fn position(&mut self, axis: Axis) -> Id {
        self.intern(Node::Position(axis))
    }

    pub fn read(&mut self, address: Address) -> Id {
        self.intern(Node::Read(address))
    }

    pub(crate) fn order(&mut self, order: Order) -> Id {
        self.intern(Node::Order(order))
    }

    pub(crate) fn convolution(&mut self, a: Address, b: Address) -> Id {
        self.intern(Node::Convolution(Box::new(if a <= b { [a, b] } else { [b, a] })))
    }

    pub fn negate(&mut self, a: Id) -> Id {
        match self[a] {
            Node::Number(bits) => self.number(-f64::from_bits(bits)),
            Node::Negate(inner) => inner,
            _ => self.intern(Node::Negate(a)),
        }
    }

    pub fn call(&mut self, function: Function, a: Id) -> Id {
        match self.as_number(a) {
            Some(value) => self.number(function.apply(value)),
            None => self.intern(Node::Call(function, a)),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Operator::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Operator::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Operator::Mul, a, b)
    }

    /// The language's `/`, under which the share of an empty group is 0.
    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(if self.uses(b, Uses::STATE) { Operator::Share } else { Operator::Div }, a, b)
    }

    pub fn total(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        let zero = self.number(0.0);
        terms.into_iter().fold(zero, |total, term| self.add(total, term))
    }

    pub fn binary(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        use Operator::*;
        let (x, y) = (self.as_number(a), self.as_number(b));
        let negated = |id: Id| if let Node::Negate(inner) = self[id] { Some(inner) } else { None };
        match (operator, x, y, negated(a), negated(b)) {
            (_, Some(x), Some(y), ..) => self.number(operator.apply(x, y)),
            (Add | Sub, _, Some(0.0), ..) | (Mul | Chain | Div | Share | Pow, _, Some(1.0), ..) => a,
            (Add, Some(0.0), ..) | (Mul | Chain, Some(1.0), ..) => b,
            (Mul | Chain | Share | PerCapita, Some(0.0), None, ..) | (Mul | Chain, None, Some(0.0), ..) => {
                self.number(0.0)
            }
            (Pow, _, Some(0.0), ..) => self.number(1.0),
            (Sub, Some(0.0), ..) | (Mul, Some(-1.0), ..) => self.negate(b),
            (Mul, _, Some(-1.0), ..) => self.negate(a),
            (Chain, Some(factor), ..) | (Chain, _, Some(factor), ..) if factor.is_finite() => self.mul(a, b),
            (Add, .., Some(b)) => self.sub(a, b),
            (Sub, .., Some(b)) => self.add(a, b),
            (Mul | Div | Share, _, _, Some(a), _) => {
                let positive = self.binary(operator, a, b);
                self.negate(positive)
            }
            (Mul, .., Some(b)) => {
                let positive = self.mul(a, b);
                self.negate(positive)
            }
            // `b + a` is `a + b`, and keeps the order in which it was first written.
            (Add | Mul, ..) => match self.ids.get(&Node::Binary(operator, b, a)) {
                Some(&swapped) => swapped,
                None => self.intern(Node::Binary(operator, a, b)),
            },
            _ => self.intern(Node::Binary(operator, a, b)),
        }
    }

    pub fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        match self.as_number(condition) {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => b,
            Some(_) => a,
            None if a == b => a,
            None => self.intern(Node::Select(condition, a, b)),
        }
    }

    /// `Σ body` over an axis, with the factors that do not depend on it taken out.
    pub fn sum(&mut self, axis: Axis, body: Id) -> Id {
        let one = self.number(1.0);
        let (outer, inner) = self.split(axis, body, one, FACTOR_DEPTH);
        let sum =
            if inner == one { self.number(axis.len as f64) } else { self.intern(Node::Sum(axis, inner)) };
        self.mul(outer, sum)
    }

    /// The factors of a product without and with an axis.
    fn split(&mut self, axis: Axis, id: Id, one: Id, depth: usize) -> (Id, Id) {
        match self[id] {
            _ if !self.axes(id).contains(&axis) => (id, one),
            Node::Binary(Operator::Mul, a, b) if depth > 0 => {
                let (a, b) = (self.split(axis, a, one, depth * 3 / 4), self.split(axis, b, one, depth / 2));
                (self.mul(a.0, b.0), self.mul(a.1, b.1))
            }
            _ => (one, id),
        }
    }

    /// An array at other subscripts. Axes that are not mentioned stay as they are.
    pub fn at(&mut self, array: Id, subscripts: &[(Axis, Subscript)]) -> Id {
        let own: Vec<(Axis, Subscript)> =
            self.axes(array).iter().map(|&axis| (axis, subscript_of(subscripts, axis))).collect();
        if own.iter().all(|&(axis, to)| to == Subscript { axis: Some(axis), offset: 0 }) {
            return array;
        }
        match self[array].clone() {
            Node::Read(address) => self.read(address.at(&own)),
            Node::Position(_) => {
                let offset = self.number(own[0].1.offset as f64);
                let Some(axis) = own[0].1.axis else { return offset };
                let position = self.position(axis);
                self.add(position, offset)
            }
            Node::At(inner, mut first) => {
                for (_, to) in &mut first {
                    let then = to.axis.map(|axis| subscript_of(&own, axis));
                    *to = then.map_or(*to, |then| Subscript { offset: to.offset + then.offset, ..then });
                }
                self.at(inner, &first)
            }
            _ => self.intern(Node::At(array, own)),
        }
    }

    /// The derivative of a function with respect to its argument.
    pub fn slope(&mut self, function: Function, argument: Id) -> Id {
        let value = self.call(function, argument);
        let graph = RefCell::new(self);
        function.derivative(Symbolic(&graph, argument), Symbolic(&graph, value)).1
    }
}

/// A node to calculate with, so that the table of functions can write derivatives once for all uses.
#[derive(Clone, Copy)]
struct Symbolic<'a, 'g>(&'a RefCell<&'g mut Graph>, Id);

macro_rules! symbolic_operators {
    ($($name:ident $method:ident),*) => {$(
        impl ops::$name for Symbolic<'_, '_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.borrow_mut().binary(Operator::$name, self.1, other.1))
            }
        }
    )*};
}

symbolic_operators!(Add add, Sub sub, Mul mul, Div div);

impl ops::Neg for Symbolic<'_, '_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0, self.0.borrow_mut().negate(self.1))
    }
}

impl Term for Symbolic<'_, '_> {
    fn constant(self, value: f64) -> Self {
        Self(self.0, self.0.borrow_mut().number(value))
    }

    fn call(self, function: Function) -> Self {
        Self(self.0, self.0.borrow_mut().call(function, self.1))
    }
}
