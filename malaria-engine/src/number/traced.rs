//! Numbers that write down what is done with them. Running a kernel on them gives its formulas, one element at a time.

use std::cell::RefCell;

use malaria_core::{Function, Operator, Term};

use super::real::{Isa, Lanes, Real, operators_by_apply};

/// A value's position in the trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Traced(pub u32);

/// How a value of a trace is made.
#[derive(Clone, Copy, Debug)]
pub enum Formula {
    Input,
    Number(f64),
    Call(Function, Traced),
    Binary(Operator, [Traced; 2]),
    /// `a b + c`.
    MulAdd([Traced; 3]),
    Select([Traced; 3]),
}

thread_local! {
    /// The trace in progress. An operator such as `+` has no argument that could carry it.
    static TRACE: RefCell<Vec<Formula>> = const { RefCell::new(Vec::new()) };
}

impl Formula {
    pub(crate) fn operands(&mut self) -> &mut [Traced] {
        match self {
            Self::Input | Self::Number(_) => &mut [],
            Self::Call(_, argument) => std::slice::from_mut(argument),
            Self::Binary(_, operands) => operands,
            Self::MulAdd(operands) | Self::Select(operands) => operands,
        }
    }

    /// Its value, from those before it in the trace. `None` for an input.
    #[inline(always)]
    pub(crate) fn evaluate(self, values: &[f64]) -> Option<f64> {
        let value = |operand: Traced| values[operand.0 as usize];
        Some(match self {
            Self::Input => return None,
            Self::Number(number) => number,
            Self::Call(function, argument) => function.apply(value(argument)),
            Self::Binary(Operator::Mul, [a, b]) => value(a) * value(b),
            Self::Binary(operator, [a, b]) => operator.apply(value(a), value(b)),
            Self::MulAdd([a, b, c]) => value(a) * value(b) + value(c),
            Self::Select([condition, a, b]) => value(condition).select(value(a), value(b)),
        })
    }

    fn record(self) -> Traced {
        TRACE.with_borrow_mut(|trace| {
            trace.push(self);
            Traced(trace.len() as u32 - 1)
        })
    }
}

/// Runs a job on some inputs, and returns its trace, in which those come first.
pub fn trace(input_count: usize, job: impl FnOnce(Vec<Traced>)) -> Vec<Formula> {
    TRACE.set(vec![Formula::Input; input_count]);
    job((0..input_count as u32).map(Traced).collect());
    TRACE.take()
}

/// The instruction set of [`Traced`] numbers.
#[derive(Clone, Copy)]
pub struct Tracing;

impl Isa for Tracing {
    type V = Traced;

    fn splat(self, value: f64) -> Traced {
        Formula::Number(value).record()
    }

    fn mul_add(self, a: Traced, b: Traced, c: Traced) -> Traced {
        Formula::MulAdd([a, b, c]).record()
    }
}

operators_by_apply!(Traced);

impl Term for Traced {
    fn constant(self, value: f64) -> Self {
        Tracing.splat(value)
    }

    fn call(self, function: Function) -> Self {
        Formula::Call(function, self).record()
    }
}

/// A traced number has no value, so whatever asks for one gets NaN. The formulas of a right-hand side never ask.
impl Real for Traced {
    const LANES: usize = 1;

    fn lane(&self, _: usize) -> f64 {
        f64::NAN
    }

    fn set_lane(&mut self, _: usize, value: f64) {
        *self = self.constant(value);
    }

    fn apply(self, operator: Operator, other: Self) -> Self {
        Formula::Binary(operator, [self, other]).record()
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        Formula::Select([self, then, otherwise]).record()
    }

    fn abs(self) -> Self {
        self.larger(-self)
    }

    fn larger(self, other: Self) -> Self {
        self.apply(Operator::Max, other)
    }

    fn invalid(self) -> Lanes {
        self.lane(0).invalid()
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.constant(function(self.lane(0)))
    }
}
