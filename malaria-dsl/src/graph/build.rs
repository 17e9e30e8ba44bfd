//! Constructors, which fold constants and drop additions of 0 and the like. They never reorder arithmetic.

use std::cell::RefCell;
use std::ops;

use malaria_core::{Function, Operator, Term};

use super::address::{Address, Axis, Subscript};
use super::node::{Id, Node, Order, Uses};
use super::store::Graph;

/// How far into a sum's body `sum` looks for factors to take out.
const FACTOR_DEPTH: usize = 32;

/// The factors of a product that do not and that do depend on an axis.
struct Separated {
    outer: Id,
    inner: Id,
}

impl Graph {
    pub fn number(&mut self, value: f64) -> Id {
        // Adding 0 turns -0 into 0.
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

    /// The position that an address reaches, as a formula of its axes.
    pub(crate) fn element_number(&mut self, address: &Address) -> Id {
        let mut element = self.number(address.offset as f64);
        for &(axis, stride) in &address.strides {
            let position = self.position(axis);
            let stride = self.number(stride as f64);
            let shift = self.mul(stride, position);
            element = self.add(element, shift);
        }
        element
    }

    pub(crate) fn order(&mut self, order: Order) -> Id {
        self.intern(Node::Order(order))
    }

    /// A stand-in for a value that the checker does not know, in a trial whose result it does not keep. It is
    /// not a constant, so it decides no condition, and it does not vary, so it may be the length of a delay.
    pub(crate) fn unknown(&mut self) -> Id {
        self.order(Order::Inverse)
    }

    pub(crate) fn convolution(&mut self, a: Address, b: Address) -> Id {
        self.intern(Node::Convolution(Box::new(if a <= b { [a, b] } else { [b, a] })))
    }

    pub fn negate(&mut self, a: Id) -> Id {
        match self[a] {
            Node::Number(bits) => self.number(-f64::from_bits(bits)),
            Node::Negate(positive) => positive,
            _ => self.intern(Node::Negate(a)),
        }
    }

    pub fn call(&mut self, function: Function, argument: Id) -> Id {
        match self.as_number(argument) {
            Some(value) => self.number(function.apply(value)),
            None => self.intern(Node::Call(function, argument)),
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
        if let Some(simpler) =
            self.fold_numbers(operator, a, b).or_else(|| self.lift_negation(operator, a, b))
        {
            return simpler;
        }
        // `b + a` is the same node as `a + b`, in the order in which it was first written.
        let commutes = matches!(operator, Operator::Add | Operator::Mul);
        let swapped = if commutes { self.find(&Node::Binary(operator, b, a)) } else { None };
        swapped.unwrap_or_else(|| self.intern(Node::Binary(operator, a, b)))
    }

    /// A simpler form of an operation in which an operand is a number.
    fn fold_numbers(&mut self, operator: Operator, a: Id, b: Id) -> Option<Id> {
        use Operator::*;
        Some(match (operator, self.as_number(a), self.as_number(b)) {
            (_, Some(x), Some(y)) => self.number(operator.apply(x, y)),
            (Add | Sub, _, Some(0.0)) | (Mul | Chain | Div | Share | Pow, _, Some(1.0)) => a,
            (Delay, Some(_), _) | (Delay, _, Some(0.0)) => a,
            (Add, Some(0.0), _) | (Mul | Chain, Some(1.0), _) => b,
            (Mul | Chain | Share | PerCapita, Some(0.0), _) | (Mul | Chain, _, Some(0.0)) => self.number(0.0),
            (Pow, _, Some(0.0)) => self.number(1.0),
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.negate(b),
            (Mul, _, Some(-1.0)) => self.negate(a),
            (Chain, Some(factor), _) | (Chain, _, Some(factor)) if factor.is_finite() => self.mul(a, b),
            _ => return None,
        })
    }

    /// The same operation with an operand's minus sign moved outwards.
    fn lift_negation(&mut self, operator: Operator, a: Id, b: Id) -> Option<Id> {
        use Operator::*;
        let positive = match (operator, &self[a], &self[b]) {
            (Add, _, &Node::Negate(b)) => return Some(self.sub(a, b)),
            (Sub, _, &Node::Negate(b)) => return Some(self.add(a, b)),
            (Mul | Div | Share, &Node::Negate(a), _) => self.binary(operator, a, b),
            (Mul, _, &Node::Negate(b)) => self.mul(a, b),
            _ => return None,
        };
        Some(self.negate(positive))
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.as_number(condition) {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    /// `Σ body` over an axis, with the factors that do not depend on it taken out.
    pub fn sum(&mut self, axis: Axis, body: Id) -> Id {
        let one = self.number(1.0);
        let Separated { outer, inner } = self.separate(axis, body, FACTOR_DEPTH);
        let sum =
            if inner == one { self.number(axis.len as f64) } else { self.intern(Node::Sum(axis, inner)) };
        self.mul(outer, sum)
    }

    /// `Σ body` over a loop nest, with the last axis innermost.
    pub(crate) fn sum_over(&mut self, axes: &[Axis], body: Id) -> Id {
        axes.iter().rfold(body, |body, &axis| self.sum(axis, body))
    }

    /// The depth shrinks faster to the right, where products seldom nest, which bounds the work.
    fn separate(&mut self, axis: Axis, product: Id, depth: usize) -> Separated {
        match self[product] {
            _ if !self.axes(product).contains(&axis) => Separated { outer: product, inner: self.number(1.0) },
            Node::Binary(Operator::Mul, left, right) if depth > 0 => {
                let left = self.separate(axis, left, depth * 3 / 4);
                let right = self.separate(axis, right, depth / 2);
                Separated {
                    outer: self.mul(left.outer, right.outer),
                    inner: self.mul(left.inner, right.inner),
                }
            }
            _ => Separated { outer: self.number(1.0), inner: product },
        }
    }

    /// An array at other subscripts. Axes that are not mentioned stay as they are.
    pub fn at(&mut self, array: Id, subscripts: &[(Axis, Subscript)]) -> Id {
        let subscripts: Vec<(Axis, Subscript)> =
            self.axes(array).iter().map(|&axis| (axis, Subscript::of(axis, subscripts))).collect();
        if subscripts.iter().all(|&(axis, subscript)| subscript == Subscript::along(axis)) {
            return array;
        }
        match self[array].clone() {
            Node::Read(address) => self.read(address.at(&subscripts)),
            Node::Position(axis) => {
                let subscript = Subscript::of(axis, &subscripts);
                let offset = self.number(subscript.offset as f64);
                let Some(new_axis) = subscript.axis else { return offset };
                let position = self.position(new_axis);
                self.add(position, offset)
            }
            Node::At(inner_array, mut composed) => {
                for (_, inner) in &mut composed {
                    let Some(axis) = inner.axis else { continue };
                    let outer = Subscript::of(axis, &subscripts);
                    *inner = Subscript { axis: outer.axis, offset: inner.offset + outer.offset };
                }
                self.at(inner_array, &composed)
            }
            _ => self.intern(Node::At(array, subscripts)),
        }
    }

    /// The derivative of a function with respect to its argument.
    pub fn slope(&mut self, function: Function, argument: Id) -> Id {
        let value = self.call(function, argument);
        let graph = &RefCell::new(self);
        function.derivative(Symbolic { graph, id: argument }, Symbolic { graph, id: value }).id
    }
}

/// A node with arithmetic operators, so that the table of functions gives symbolic derivatives too.
#[derive(Clone, Copy)]
struct Symbolic<'a, 'g> {
    graph: &'a RefCell<&'g mut Graph>,
    id: Id,
}

macro_rules! symbolic_operators {
    ($($name:ident $method:ident),*) => {$(
        impl ops::$name for Symbolic<'_, '_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self { id: self.graph.borrow_mut().binary(Operator::$name, self.id, other.id), ..self }
            }
        }
    )*};
}

symbolic_operators!(Add add, Sub sub, Mul mul, Div div);

impl ops::Neg for Symbolic<'_, '_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { id: self.graph.borrow_mut().negate(self.id), ..self }
    }
}

impl Term for Symbolic<'_, '_> {
    fn constant(self, value: f64) -> Self {
        Self { id: self.graph.borrow_mut().number(value), ..self }
    }

    fn call(self, function: Function) -> Self {
        Self { id: self.graph.borrow_mut().call(function, self.id), ..self }
    }
}
