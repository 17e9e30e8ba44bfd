//! The operations of a formula: on numbers, on lanes and on intervals.
//!
//! Functions come from the `libm` crate, because the system's library rounds differently on different processors.

use malaria_core::{Function, Operator, select};
use malaria_engine::common::Interval;

/// It takes three operands, and ignores those that it does not need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Binary(Operator),
    Call(Function),
    /// -1, 0 or 1.
    Sign,
    /// A condition, the value where it holds, and the value where it does not.
    Select,
    /// A rate times the size of its source. It is 0 for an empty source, whatever the rate is.
    Flux,
}

impl Operation {
    #[inline(always)]
    pub(crate) fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Binary(Operator::Pow) => power(a, b),
            Self::Binary(operator) => operator.apply(a, b),
            Self::Call(function) => call(function, a),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Select => select(a, b, c),
            Self::Flux if b == 0.0 => 0.0,
            Self::Flux => a * b,
        }
    }

    /// Each common operation has a loop to itself, which the compiler turns into vector instructions.
    #[inline(always)]
    pub(crate) fn apply_to_lanes(self, operands: [&[f64]; 3], results: &mut [f64]) {
        use Operator::*;
        match self {
            Self::Binary(Add) => Self::Binary(Add).each(operands, results),
            Self::Binary(Sub) => Self::Binary(Sub).each(operands, results),
            Self::Binary(Mul) => Self::Binary(Mul).each(operands, results),
            Self::Binary(Div) => Self::Binary(Div).each(operands, results),
            Self::Binary(Share) => Self::Binary(Share).each(operands, results),
            Self::Binary(LessOrEqual) => Self::Binary(LessOrEqual).each(operands, results),
            Self::Select => Self::Select.each(operands, results),
            Self::Flux => Self::Flux.each(operands, results),
            _ => self.each(operands, results),
        }
    }

    #[inline(always)]
    fn each(self, [a, b, c]: [&[f64]; 3], results: &mut [f64]) {
        for (((result, &a), &b), &c) in results.iter_mut().zip(a).zip(b).zip(c) {
            *result = self.apply(a, b, c);
        }
    }

    /// An interval that holds the result for all operands within these.
    #[inline]
    pub(crate) fn enclose(self, a: Interval, b: Interval, c: Interval) -> Interval {
        match self {
            Self::Binary(operator) => enclose_binary(operator, a, b),
            Self::Call(function) => a.range_of(function, |x| call(function, x)),
            Self::Sign => a.image(|x| self.apply(x, x, x), &[]),
            Self::Select if !a.contains(0.0) => b,
            Self::Select if a == Interval::point(0.0) => c,
            Self::Select => b.hull(c),
            Self::Flux => a * b,
        }
    }
}

fn enclose_binary(operator: Operator, a: Interval, b: Interval) -> Interval {
    let truth = |always: bool, ever: bool| Interval { low: f64::from(always), high: f64::from(ever) };
    match operator {
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Mul | Operator::Chain => a * b,
        Operator::Share | Operator::PerCapita if a == Interval::point(0.0) => a,
        Operator::Div | Operator::Share | Operator::PerCapita => a / b,
        Operator::Pow if b.low != b.high => {
            let logarithm = a.range_of(Function::Ln, libm::log);
            (b * logarithm).range_of(Function::Exp, libm::exp)
        }
        Operator::Pow if b.low < 0.0 => Interval::point(1.0) / a.image(|base| power(base, -b.low), &[0.0]),
        Operator::Pow => a.image(|base| power(base, b.low), &[0.0]),
        Operator::Min => a.min(b),
        Operator::Max | Operator::AtLeast => a.max(b),
        // The quotient is rounded as for numbers, since a floor would show the difference.
        Operator::Floor if b.low == b.high => a.image(|x| operator.apply(x, b.low), &[]),
        Operator::Floor => (a / b).floor(),
        Operator::Less => truth(a.high < b.low, a.low < b.high),
        Operator::LessOrEqual => truth(a.high <= b.low, a.low <= b.high),
        Operator::Equal => truth(a.low == a.high && a == b, a.low <= b.high && b.low <= a.high),
        Operator::OrZero if b.contains(0.0) => a.hull(Interval::point(0.0)),
        Operator::OrZero | Operator::OrElse | Operator::Delay | Operator::Stay => a,
    }
}

#[inline(never)]
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { libm::pow(base, exponent) }
}

#[inline(never)]
fn call(function: Function, x: f64) -> f64 {
    match function {
        Function::Exp => libm::exp(x),
        Function::Ln => libm::log(x),
        Function::Log10 => libm::log10(x),
        Function::Sqrt => x.sqrt(),
        Function::Sin => libm::sin(x),
        Function::Cos => libm::cos(x),
        Function::Tan => libm::tan(x),
        Function::Asin => libm::asin(x),
        Function::Acos => libm::acos(x),
        Function::Atan => libm::atan(x),
        Function::Sinh => libm::sinh(x),
        Function::Cosh => libm::cosh(x),
        Function::Tanh => libm::tanh(x),
        Function::Asinh => libm::asinh(x),
        Function::Acosh => libm::acosh(x),
        Function::Atanh => libm::atanh(x),
    }
}
