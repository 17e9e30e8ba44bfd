//! How a model's constants were written, before the graph folded them into numbers.

use std::f64::consts::PI;

use malaria_core::{Function, Operator};
use rustc_hash::{FxHashMap, FxHashSet};

/// A constant is written out to this many operations deep.
const DEEPEST: usize = 4;

/// Each number is kept by its bits.
#[derive(Clone, Debug, Default)]
pub struct Spellings {
    literals: FxHashSet<u64>,
    operations: FxHashMap<u64, Folded>,
}

/// An operation on numbers.
#[derive(Clone, Copy, Debug)]
enum Folded {
    Negate(f64),
    Call(Function, f64),
    Binary(Operator, f64, f64),
}

/// A constant as it was written.
#[derive(Clone, Debug)]
pub enum Spelling {
    Digits(f64),
    Pi,
    Negate(Box<Self>),
    Call(Function, Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
}

impl Spellings {
    pub(crate) fn add_literal(&mut self, value: f64) {
        self.literals.insert(value.to_bits());
    }

    pub(crate) fn add_negation(&mut self, operand: f64) {
        if operand > 0.0 {
            self.add(-operand, Folded::Negate(operand));
        }
    }

    pub(crate) fn add_call(&mut self, function: Function, argument: f64) {
        let value = function.apply(argument);
        if value != argument {
            self.add(value, Folded::Call(function, argument));
        }
    }

    pub(crate) fn add_binary(&mut self, operator: Operator, left: f64, right: f64) {
        let value = operator.apply(left, right);
        if value != left && value != right {
            self.add(value, Folded::Binary(operator, left, right));
        }
    }

    fn add(&mut self, value: f64, operation: Folded) {
        self.operations.entry(value.to_bits()).or_insert(operation);
    }

    /// How a number was written, if that says more than its digits: it has many of them, or it is a fraction.
    /// `may_use_pi` is false where the model has given that name another meaning.
    pub fn of(&self, value: f64, may_use_pi: bool) -> Option<Spelling> {
        let is_long = format!("{value:.11e}").parse() != Ok(value);
        let is_fraction =
            matches!(self.operation(value), Some(Folded::Binary(Operator::Div, ..))) && value.fract() != 0.0;
        let spelling = (is_long || is_fraction).then(|| self.spelling(value, may_use_pi, DEEPEST));
        spelling.filter(|spelling| !matches!(spelling, Spelling::Digits(_)))
    }

    /// The first operation that gave a number, unless the model also writes it in digits.
    fn operation(&self, value: f64) -> Option<Folded> {
        self.operations.get(&value.to_bits()).copied().filter(|_| !self.literals.contains(&value.to_bits()))
    }

    fn spelling(&self, value: f64, may_use_pi: bool, depth: usize) -> Spelling {
        let operand = |value: f64| self.spelling(value, may_use_pi, depth - 1);
        match self.operation(value).filter(|_| depth > 0) {
            _ if value == PI && may_use_pi => Spelling::Pi,
            None => Spelling::Digits(value),
            Some(Folded::Negate(positive)) => match operand(positive) {
                Spelling::Digits(_) => Spelling::Digits(value),
                spelling => Spelling::Negate(spelling.into()),
            },
            Some(Folded::Call(function, argument)) => Spelling::Call(function, operand(argument).into()),
            Some(Folded::Binary(operator, left, right)) => {
                Spelling::Binary(operator, [left, right].map(operand).into())
            }
        }
    }
}
