//! Numbers that carry a derivative. Running any kernel on them differentiates it exactly, with respect to
//! parameters too.

use std::ops::{Add, Div, Mul, Neg, Sub};

use malaria_core::{Arithmetic, Function, Operation, Operator, Term};

use super::{Isa, Lanes, Real};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Dual<V = f64> {
    pub(crate) value: V,
    pub(crate) slope: V,
}

/// Duals over another instruction set's values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Duals<A>(pub(crate) A);

impl<A: Isa> Isa for Duals<A> {
    type V = Dual<A::V>;
    const RUNS_STRIPS: bool = size_of::<A::V>() == size_of::<f64>();

    #[inline(always)]
    fn splat(self, value: f64) -> Self::V {
        Dual { value: self.0.splat(value), slope: self.0.splat(0.0) }
    }

    #[inline(always)]
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V {
        a * b + c
    }
}

// Sums and products are the definition of dual numbers. They are inlined everywhere, so they do not go through the
// table of rules, which would make each of them as costly to compile as all the rules together.
impl<V: Real> Add for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl<V: Real> Sub for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}

impl<V: Real> Mul for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }
}

impl<V: Real> Div for Dual<V> {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        self.apply(Operator::Div, other)
    }
}

impl<V: Real> Neg for Dual<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

impl<V: Real> Term for Dual<V> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self { value: self.value.constant(value), slope: self.value.constant(0.0) }
    }

    fn call(self, function: Function) -> Self {
        let value = self.value.call(function);
        Self { value, slope: function.derivative(self.value, value).apply(Operator::Chain, self.slope) }
    }
}

impl<V: Real> Real for Dual<V> {
    const LANES: usize = V::LANES;

    fn lane(&self, lane: usize) -> f64 {
        self.value.lane(lane)
    }

    fn set_lane(&mut self, lane: usize, value: f64) {
        self.value.set_lane(lane, value);
    }

    fn apply(self, operator: Operator, other: Self) -> Self {
        let value = self.value.apply(operator, other.value);
        let operation =
            Operation { operator, a: self.value, b: other.value, value, da: self.slope, db: other.slope };
        Self { value, slope: operation.derivative(&mut NumbersLike(value)) }
    }

    #[inline]
    fn select(self, a: Self, b: Self) -> Self {
        Self { value: self.value.select(a.value, b.value), slope: self.value.select(a.slope, b.slope) }
    }

    fn abs(self) -> Self {
        self.larger(-self)
    }

    fn larger(self, other: Self) -> Self {
        self.apply(Operator::Max, other)
    }

    fn invalid(self) -> Lanes {
        self.value.invalid()
    }

    fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { value: self.value.map(f), slope: self.value.constant(0.0) }
    }
}

/// Arithmetic on numbers of the same kind as this one.
struct NumbersLike<V>(V);

impl<V: Real> Arithmetic for NumbersLike<V> {
    type Value = V;

    #[inline(always)]
    fn constant(&mut self, value: f64) -> V {
        self.0.constant(value)
    }

    #[inline(always)]
    fn function(&mut self, function: Function, argument: V) -> V {
        argument.call(function)
    }

    #[inline(always)]
    fn operator(&mut self, operator: Operator, a: V, b: V) -> V {
        match operator {
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            _ => a.apply(operator, b),
        }
    }

    #[inline(always)]
    fn choice(&mut self, condition: V, if_true: V, if_false: V) -> V {
        condition.select(if_true, if_false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inlined_operators_follow_the_table_of_rules() {
        let a = Dual { value: 1.5, slope: 0.25 };
        let b = Dual { value: -4.0, slope: 3.0 };
        assert_eq!(
            [a + b, a - b, a * b],
            [Operator::Add, Operator::Sub, Operator::Mul].map(|sign| a.apply(sign, b))
        );
    }

    #[test]
    fn the_slope_at_a_tie_does_not_depend_on_the_order_of_the_operands() {
        let growing = Dual { value: 0.0, slope: 1.0 };
        let zero = Dual::default();
        assert_eq!([growing.apply(Operator::Max, zero), zero.apply(Operator::Max, growing)], [growing; 2]);
        assert_eq!([growing.apply(Operator::Min, zero), zero.apply(Operator::Min, growing)], [zero; 2]);
    }
}
