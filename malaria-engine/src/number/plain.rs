//! A plain `f64` as a number, and the instruction sets that calculate with one at a time.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use malaria_core::{Function, Operator, Term};

use super::real::{Isa, Lanes, Real};
use super::wide::{Job, with_lanes};

/// One number at a time, on any processor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plain;

impl Isa for Plain {
    type V = f64;
    const RUNS_STRIPS: bool = true;

    #[inline(always)]
    fn splat(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }

    #[inline(always)]
    fn enter_vectors<R>(self, job: impl FnOnce() -> R) -> R {
        // On ARM, every build already has the vector instructions.
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = fearless_simd::Level::new().as_avx2() {
            return simd.vectorize(job);
        }
        job()
    }
}

/// One number at a time with fused multiply-add, if the processor has it.
#[inline(always)]
pub(crate) fn with_fma() -> Option<impl Isa<V = f64>> {
    #[cfg(target_arch = "x86_64")]
    return fearless_simd::Level::new().as_avx2().map(Fused);
    #[cfg(target_arch = "aarch64")]
    return fearless_simd::Level::new().as_neon().map(Fused);
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    None::<Plain>
}

#[derive(Clone, Copy)]
struct Fused<S>(S);

impl<S: Simd> Isa for Fused<S> {
    type V = f64;
    const FUSED: bool = true;
    const RUNS_STRIPS: bool = true;

    #[inline(always)]
    fn splat(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn mul_add_4(self, a: [f64; 4], b: [f64; 4], c: [f64; 4]) -> [f64; 4] {
        f64x4::simd_from(self.0, a).mul_add(f64x4::simd_from(self.0, b), f64x4::simd_from(self.0, c)).into()
    }

    #[inline(always)]
    fn enter<T>(self, job: impl FnOnce() -> T) -> T {
        self.0.vectorize(job)
    }
}

impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn set_lane(&mut self, _: usize, value: f64) {
        *self = value;
    }

    #[inline(always)]
    fn apply(self, operator: Operator, other: Self) -> Self {
        operator.apply(self, other)
    }

    #[inline(always)]
    fn select(self, a: Self, b: Self) -> Self {
        malaria_core::select(self, a, b)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn invalid(self) -> Lanes {
        Lanes::from(!(0.0..f64::INFINITY).contains(&self))
    }

    #[inline(always)]
    fn map(self, f: impl Fn(f64) -> f64) -> Self {
        f(self)
    }

    fn call_each(values: &mut [f64], function: Function) {
        Mapping::Call(function).apply_to_each(values);
    }

    fn pow_each(values: &mut [f64], exponent: f64) {
        Mapping::Power(exponent).apply_to_each(values);
    }
}

/// A function for each element of an array.
#[derive(Clone, Copy)]
enum Mapping {
    Call(Function),
    Power(f64),
}

impl Mapping {
    #[inline(never)]
    fn apply_to_each(self, values: &mut [f64]) {
        if with_lanes::<2>(MappedArray { mapping: self, values }) {
            return;
        }
        for value in values {
            *value = self.apply(*value);
        }
    }

    #[inline(always)]
    fn apply<V: Real>(self, value: V) -> V {
        match self {
            Self::Call(function) => value.call(function),
            Self::Power(exponent) => value.apply(Operator::Pow, Term::constant(value, exponent)),
        }
    }
}

struct MappedArray<'a> {
    mapping: Mapping,
    values: &'a mut [f64],
}

impl Job for MappedArray<'_> {
    fn run<A: Isa>(self, isa: A) {
        isa.enter(
            #[inline(always)]
            || {
                for chunk in self.values.chunks_mut(A::V::LANES) {
                    // The last chunk is filled up with ones, at which every function has its vector form.
                    let mut lanes = isa.splat(1.0);
                    if chunk.len() == A::V::LANES {
                        fill_lanes(&mut lanes, &chunk[..A::V::LANES]);
                    } else {
                        fill_lanes(&mut lanes, chunk);
                    }
                    let mapped = self.mapping.apply(lanes);
                    if chunk.len() == A::V::LANES {
                        empty_lanes(&mapped, &mut chunk[..A::V::LANES]);
                    } else {
                        empty_lanes(&mapped, chunk);
                    }
                }
            },
        );
    }
}

/// Given a slice whose length the compiler knows, this and the next are single vector moves.
#[inline(always)]
fn fill_lanes<V: Real>(lanes: &mut V, numbers: &[f64]) {
    for (lane, &number) in numbers.iter().enumerate() {
        lanes.set_lane(lane, number);
    }
}

#[inline(always)]
fn empty_lanes<V: Real>(lanes: &V, numbers: &mut [f64]) {
    for (lane, number) in numbers.iter_mut().enumerate() {
        *number = lanes.lane(lane);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPECIAL: [f64; 12] =
        [0.0, -0.0, 1.0, -1.0, -2.5, 5e-324, 1e-310, 1e-299, 1e299, f64::MAX, f64::INFINITY, f64::NAN];

    fn arguments() -> Vec<f64> {
        let spread = (-3000..3000).map(|i| (f64::from(i) * 0.013_7).exp());
        let near_one = (-50..50).map(|i| 1.0 + f64::from(i) * 1.3e-9);
        spread.chain(near_one).chain(SPECIAL).collect()
    }

    #[track_caller]
    fn assert_close(got: f64, want: f64, units: f64) {
        let is_same = got == want || got.is_nan() && want.is_nan();
        assert!(is_same || (got / want - 1.0).abs() <= units * f64::EPSILON, "{got:e} against {want:e}");
    }

    #[test]
    fn logarithms_of_an_array_are_those_of_the_standard_library() {
        let mut values = arguments();
        f64::call_each(&mut values, Function::Ln);
        for (got, x) in values.into_iter().zip(arguments()) {
            assert_close(got, x.ln(), 1.5);
        }
    }

    #[test]
    fn powers_of_an_array_are_those_of_the_standard_library() {
        for exponent in [0.476614, 2.36949, -1.5, 3.0, 2.0, 1.0, 0.0, 15.9, 400.0, f64::INFINITY, f64::NAN] {
            let mut values = arguments();
            f64::pow_each(&mut values, exponent);
            for (got, x) in values.into_iter().zip(arguments()) {
                assert_close(got, x.powf(exponent), 2.0 + exponent.abs().min(16.0) / 2.0);
            }
        }
    }
}
