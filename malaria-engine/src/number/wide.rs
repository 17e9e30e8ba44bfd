//! Instruction sets that are chosen at run time.
//!
//! Each one is another copy of a model's kernels to compile, so there are few: AVX-512, AVX2 and NEON, and
//! plain numbers everywhere else.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};
use malaria_core::{Function, Operator, Term};

use super::elementary::{self, Partial};
use super::real::{Isa, Lanes, Real};

/// Work for lanes of any instruction set.
pub(crate) trait Job {
    fn run<A: Isa>(self, isa: A);
}

/// Does a job on the widest lanes that the processor has, `R` vectors of eight at a time. False if it has
/// none worth using.
#[inline(always)]
pub(crate) fn with_lanes<const R: usize>(job: impl Job) -> bool {
    let level = Level::new();
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(simd) = level.as_avx512() {
            job.run(Wide::<_, R>(simd));
            return true;
        }
        level.as_avx2().map(|simd| job.run(Wide::<_, R>(simd))).is_some()
    }
    #[cfg(target_arch = "aarch64")]
    {
        level.as_neon().map(|simd| job.run(Wide::<_, R>(simd))).is_some()
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    {
        let _ = (level, job);
        false
    }
}

#[derive(Clone, Copy)]
struct Wide<S, const R: usize>(S);

#[derive(Clone, Copy)]
struct Pack<S: Simd, const R: usize>([f64x8<S>; R]);

/// A pack made by one expression for each of its vectors. A closure here might not be inlined, and would
/// then lose the instruction set.
macro_rules! each {
    ($like:expr, |$r:ident| $vector:expr) => {{
        let mut pack = $like;
        for $r in 0..R {
            pack.0[$r] = $vector;
        }
        pack
    }};
}

impl<S: Simd, const R: usize> Isa for Wide<S, R> {
    type V = Pack<S, R>;
    const FUSED: bool = true;

    #[inline(always)]
    fn splat(self, value: f64) -> Self::V {
        Pack([f64x8::splat(self.0, value); R])
    }

    #[inline(always)]
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V {
        each!(c, |r| a.0[r].mul_add(b.0[r], c.0[r]))
    }

    #[inline(always)]
    fn enter<T>(self, job: impl FnOnce() -> T) -> T {
        self.0.vectorize(job)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd, const R: usize> $name for Pack<S, R> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, |r| self.0[r].$method(other.0[r]))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, const R: usize> Neg for Pack<S, R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each!(self, |r| -self.0[r])
    }
}

impl<S: Simd, const R: usize> Term for Pack<S, R> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Wide(self.0[0].simd).splat(value)
    }

    #[inline(always)]
    fn call(self, function: Function) -> Self {
        if function == Function::Sqrt {
            return each!(self, |r| self.0[r].sqrt());
        }
        let none_covered = Partial { values: self, uncovered: Lanes::MAX };
        let Partial { mut values, uncovered } =
            elementary::call(Wide(self.0[0].simd), function, self).unwrap_or(none_covered);
        if uncovered != 0 {
            // Only copies are lent, so that the usual path can keep its vectors in registers.
            let mut completed = [values, self];
            call_in_lanes(function, &mut completed, uncovered);
            values = completed[0];
        }
        values
    }
}

/// Leaves to the standard library the lanes that a vector formula does not cover.
#[inline(never)]
fn call_in_lanes<V: Real>(function: Function, [values, arguments]: &mut [V; 2], lanes: Lanes) {
    for lane in (0..V::LANES).filter(|lane| lanes >> lane & 1 == 1) {
        values.set_lane(lane, function.apply(arguments.lane(lane)));
    }
}

/// The same for a power.
#[inline(never)]
fn pow_in_lanes<V: Real>([values, bases, exponents]: &mut [V; 3], lanes: Lanes) {
    for lane in (0..V::LANES).filter(|lane| lanes >> lane & 1 == 1) {
        values.set_lane(lane, Operator::Pow.apply(bases.lane(lane), exponents.lane(lane)));
    }
}

#[inline(never)]
fn apply_each(operator: Operator, values: &mut [f64], others: &[f64]) {
    for (value, &other) in values.iter_mut().zip(others) {
        *value = operator.apply(*value, other);
    }
}

impl<S: Simd, const R: usize> Real for Pack<S, R> {
    const LANES: usize = 8 * R;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane / 8 % R].as_slice()[lane % 8]
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.0[lane / 8 % R].as_mut_slice()[lane % 8] = value;
    }

    #[inline(always)]
    fn apply(self, operator: Operator, other: Self) -> Self {
        if operator == Operator::Pow {
            let Partial { values, uncovered } = elementary::pow(Wide(self.0[0].simd), self, other);
            if uncovered == 0 {
                return values;
            }
            let mut completed = [values, self, other];
            pow_in_lanes(&mut completed, uncovered);
            return completed[0];
        }
        let zero = self.constant(0.0).0[0];
        let one = self.constant(1.0).0[0];
        each!(self, |r| {
            let mut a = self.0[r];
            let b = other.0[r];
            let unless_nan = a.is_nan().select(a, b.is_nan().select(b, zero));
            match operator {
                Operator::Div => a / b,
                Operator::Share => (a.simd_eq(zero) & b.simd_eq(zero)).select(zero, a / b),
                Operator::Equal => a.simd_eq(b).select(one, unless_nan),
                Operator::Less => a.simd_lt(b).select(one, unless_nan),
                Operator::Min => (a.simd_lt(b) | a.is_nan()).select(a, b),
                Operator::Max | Operator::AtLeast => (a.simd_gt(b) | a.is_nan()).select(a, b),
                _ => {
                    apply_each(operator, a.as_mut_slice(), b.as_slice());
                    a
                }
            }
        })
    }

    #[inline(always)]
    fn select(self, a: Self, b: Self) -> Self {
        each!(self, |r| self.0[r].is_nan().select(self.0[r], self.0[r].simd_eq(0.0).select(b.0[r], a.0[r])))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        each!(self, |r| self.0[r].abs())
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        each!(self, |r| self.0[r].max(other.0[r]))
    }

    #[inline(always)]
    fn invalid(self) -> Lanes {
        let mut lanes = 0;
        for (r, vector) in self.0.into_iter().enumerate() {
            let valid = vector.simd_ge(0.0) & vector.simd_lt(f64::INFINITY);
            lanes |= (!valid.to_bitmask() as Lanes & 0xff) << (8 * r);
        }
        lanes
    }

    #[inline(always)]
    fn map(mut self, f: impl Fn(f64) -> f64) -> Self {
        for vector in &mut self.0 {
            for value in vector.as_mut_slice() {
                *value = f(*value);
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    struct CompareWithStandardLibrary;

    impl Job for CompareWithStandardLibrary {
        fn run<A: Isa>(self, isa: A) {
            let special = [0.0, 1e-300, PI, PI / 2.0, 699.9, 709.0, -745.0, 1e3, 9e8, 1e20];
            for x in (-20_000..20_000).map(|i| f64::from(i) * 0.0137).chain(special) {
                for function in [Function::Sin, Function::Cos, Function::Exp] {
                    // A neighbour that is out of range must not change a lane.
                    let mut lanes = isa.splat(x);
                    lanes.set_lane(1, f64::NAN);
                    let values = lanes.call(function);
                    assert_eq!(values.lane(0), isa.splat(x).call(function).lane(0));
                    assert!(values.lane(1).is_nan());
                    let got = values.lane(0);
                    let want = function.apply(x);
                    assert!(got == want || (got / want - 1.0).abs() < 5e-16, "{function:?} {x}");
                }
            }
        }
    }

    #[test]
    fn lanes_agree_with_the_standard_library() {
        if !with_lanes::<1>(CompareWithStandardLibrary) {
            crate::number::report_skipped("lanes_agree_with_the_standard_library");
        }
    }
}
