//! The words that generated formulas use without a path.

pub use malaria_core::calls::*;
use malaria_core::{Function, Operator};

pub use super::array::Workspace;
pub use crate::number::{Isa, Real};
pub use crate::product::multiply;
use crate::sums;
pub use crate::sums::{convolve, convolve_arrays};

macro_rules! operator_functions {
    ($($operator:ident $name:ident,)*) => {$(
        #[inline(always)]
        pub fn $name<V: Real>(a: V, b: V) -> V {
            a.apply(Operator::$operator, b)
        }
    )*};
}

malaria_core::with_called_operators!(operator_functions);

#[inline(always)]
pub fn if_else<V: Real>(condition: V, if_true: V, if_false: V) -> V {
    condition.select(if_true, if_false)
}

/// Replaces each value with a function of it.
#[inline(always)]
pub fn call_each<V: Real>(values: &mut [V], function: Function) {
    V::call_each(values, function);
}

/// Raises each value to a power.
#[inline(always)]
pub fn pow_each<V: Real>(values: &mut [V], exponent: V) {
    V::pow_each(values, exponent);
}

#[inline(always)]
pub fn number<A: Isa>(isa: A, value: f64) -> A::V {
    isa.splat(value)
}

/// `1 / k`, for an order of the transform.
#[inline(always)]
pub fn inverse<A: Isa>(isa: A, k: usize) -> A::V {
    isa.splat(sums::inverse(k))
}

/// The elements of an array that a sum runs over.
pub struct Summands<'a, V> {
    numbers: &'a [V],
    stride: usize,
    len: usize,
}

#[inline(always)]
pub fn all<V>(numbers: &[V]) -> Summands<'_, V> {
    strided(numbers, 1, numbers.len())
}

#[inline(always)]
pub fn column<V, const COLUMNS: usize>(rows: &[[V; COLUMNS]], column: usize) -> Summands<'_, V> {
    strided(&rows.as_flattened()[column..], COLUMNS, rows.len())
}

#[inline(always)]
pub fn strided<V>(numbers: &[V], stride: usize, len: usize) -> Summands<'_, V> {
    Summands { numbers, stride, len }
}

/// `Σ a`.
#[inline(always)]
pub fn sum<A: Isa>(isa: A, a: Summands<'_, A::V>) -> A::V {
    sums::total(isa, a.len, (a.numbers, a.stride))
}

/// `Σ a b`.
#[inline(always)]
pub fn dot<A: Isa>(isa: A, a: Summands<'_, A::V>, b: Summands<'_, A::V>) -> A::V {
    sums::dot(isa, a.len, (a.numbers, a.stride), (b.numbers, b.stride))
}
