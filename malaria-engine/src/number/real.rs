//! The traits of a number and of the instruction set that calculates with it.

use malaria_core::{Function, Operator, Term};

/// One bit for each lane.
pub(crate) type Lanes = u32;

/// A number, or one for each SIMD lane. No operation mixes lanes.
#[doc(hidden)]
pub trait Real: Term + Send + Sync + 'static {
    const LANES: usize;

    fn lane(&self, lane: usize) -> f64;
    fn set_lane(&mut self, lane: usize, value: f64);
    fn apply(self, operator: Operator, other: Self) -> Self;
    /// `if self then a else b`.
    fn select(self, a: Self, b: Self) -> Self;
    fn abs(self) -> Self;
    /// The larger of two, or either if one is NaN.
    fn larger(self, other: Self) -> Self;
    /// The lanes that are negative or not finite.
    fn invalid(self) -> Lanes;
    /// A function of each lane. It has no derivative.
    fn map(self, f: impl Fn(f64) -> f64) -> Self;

    #[inline(always)]
    fn add_product<A: Isa<V = Self>>(self, isa: A, a: Self, b: Self) -> Self {
        isa.mul_add(a, b, self)
    }

    #[inline(always)]
    fn sub_product<A: Isa<V = Self>>(self, isa: A, a: Self, b: Self) -> Self {
        isa.mul_add(-a, b, self)
    }

    /// Replaces each value with a function of it.
    #[inline(always)]
    fn call_each(values: &mut [Self], function: Function) {
        for value in values {
            *value = value.call(function);
        }
    }

    /// Raises each value to a power.
    #[inline(always)]
    fn pow_each(values: &mut [Self], exponent: Self) {
        for value in values {
            *value = value.apply(Operator::Pow, exponent);
        }
    }
}

/// Gives the signs of arithmetic to a kind of number that records its formulas through [`Real::apply`].
macro_rules! operators_by_apply {
    ($number:ty) => {
        operators_by_apply!($number: Add add, Sub sub, Mul mul, Div div);

        impl std::ops::Neg for $number {
            type Output = Self;

            fn neg(self) -> Self {
                self * self.constant(-1.0)
            }
        }
    };
    ($number:ty: $($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator for $number {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.apply(malaria_core::Operator::$operator, other)
            }
        }
    )*};
}

pub(crate) use operators_by_apply;

/// An instruction set. Holding one proves that the processor has it.
#[doc(hidden)]
pub trait Isa: Copy + Send + Sync + 'static {
    type V: Real;
    /// Whether `mul_add` rounds once.
    const FUSED: bool = false;
    /// Whether the interpreter runs long loops in strips. It pays for small numbers with cheap arithmetic.
    const RUNS_STRIPS: bool = false;

    fn splat(self, value: f64) -> Self::V;
    /// `a * b + c`, with one rounding where that is the faster way.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;

    /// Four independent multiply-adds, as one vector instruction where there is one.
    #[inline(always)]
    fn mul_add_4(self, a: [Self::V; 4], b: [Self::V; 4], mut c: [Self::V; 4]) -> [Self::V; 4] {
        for i in 0..4 {
            c[i] = self.mul_add(a[i], b[i], c[i]);
        }
        c
    }

    /// Compiles `job` for this instruction set. All that it calls must be inlined to benefit.
    #[inline(always)]
    fn enter<R>(self, job: impl FnOnce() -> R) -> R {
        job()
    }

    /// The same for a job with long loops, which may then use wider vectors. Its results stay the same.
    #[inline(always)]
    fn enter_vectors<R>(self, job: impl FnOnce() -> R) -> R {
        self.enter(job)
    }
}

/// The lanes in which any of the values is not finite.
#[inline(always)]
pub(crate) fn not_finite<V: Real>(values: &[V]) -> Lanes {
    let mut lanes = 0;
    for value in values {
        lanes |= value.abs().invalid();
    }
    lanes
}

/// Copies numbers into one lane of some values.
#[inline(always)]
pub(crate) fn put_lane<V: Real>(values: &mut [V], lane: usize, numbers: &[f64]) {
    for (value, &number) in values.iter_mut().zip(numbers) {
        value.set_lane(lane, number);
    }
}

/// Says that a test could not run. It writes past the test harness, which hides what a passing test prints.
#[cfg(test)]
pub(crate) fn report_skipped(test: &str) {
    use std::io::Write;
    writeln!(std::io::stderr(), "skipped {test}: this processor lacks the instruction set").unwrap();
}

/// Copies one lane of some values out.
#[inline(always)]
pub(crate) fn take_lane<V: Real>(values: &[V], lane: usize, numbers: &mut [f64]) {
    for (value, number) in values.iter().zip(numbers) {
        *number = value.lane(lane);
    }
}
