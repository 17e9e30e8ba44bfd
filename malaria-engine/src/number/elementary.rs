//! `sin`, `cos`, `exp`, `ln` and powers on whole vectors, to a few units in the last place. Seasonal and saturating rates
//! call them at every step, and a call for each lane would cost as much as the rest of the step.
//!
//! Each reduces its argument exactly with fused multiply-adds (Cody and Waite), then sums a Taylor series.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use malaria_core::Function;

use super::real::{Isa, Lanes, Real};

/// Adding this rounds a number to a whole one, which the low bits then hold.
const ROUND: f64 = 1.5 * (1_u64 << 52) as f64;
/// The rounding errors of `PI` and `LN_2`.
const PI_REST: f64 = 1.2246467991473532e-16;
const LN_2_REST: f64 = 2.3190468138462996e-17;

/// `1 / k!`.
pub const INVERSE_FACTORIALS: [f64; 24] = {
    let mut terms = [1.0; 24];
    let mut k = 1;
    let mut factorial = 1.0;
    while k < terms.len() {
        factorial *= k as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};

/// The error of a power grows with its exponent, by about half a unit in the last place for each 1.
const LARGEST_EXPONENT: f64 = 16.0;

/// A function's values, apart from those in the lanes that its formula does not cover.
pub(super) struct Partial<V> {
    pub(super) values: V,
    pub(super) uncovered: Lanes,
}

/// `None` if the function has no formula here.
#[inline(always)]
pub(super) fn call<A: Isa>(isa: A, function: Function, x: A::V) -> Option<Partial<A::V>> {
    Some(match function {
        Function::Sin => Partial { values: sine(isa, x, 0.0), uncovered: beyond(isa, x, 1e9) },
        Function::Cos => Partial { values: sine(isa, x, 0.5), uncovered: beyond(isa, x, 1e9) },
        Function::Exp => Partial { values: exp(isa, x), uncovered: beyond(isa, x, 700.0) },
        Function::Ln => Partial { values: ln(isa, x), uncovered: not_normal(isa, x) },
        _ => return None,
    })
}

/// `x^y`, as `2^n exp((y k - n) ln 2 + y ln m)` where `x = 2^k m`. The large part `y k - n` is then rounded only once.
#[inline(always)]
pub(super) fn pow<A: Isa>(isa: A, x: A::V, y: A::V) -> Partial<A::V> {
    let Logarithm { twos, rest } = logarithm(isa, x);
    let scaled_rest = y * rest;
    let rounded = isa.mul_add(y, twos, scaled_rest * isa.splat(LOG2_E)) + isa.splat(ROUND);
    let whole = rounded - isa.splat(ROUND);
    let reduced = isa.mul_add(isa.mul_add(y, twos, -whole), isa.splat(LN_2), scaled_rest);
    let uncovered = not_normal(isa, x) | beyond(isa, y, LARGEST_EXPONENT) | beyond(isa, whole, 1000.0);
    Partial { values: scaled_exp(isa, reduced, rounded), uncovered }
}

/// The lanes that are larger in size than a bound, or NaN.
#[inline(always)]
fn beyond<A: Isa>(isa: A, x: A::V, bound: f64) -> Lanes {
    (isa.splat(bound) - x.abs()).invalid()
}

/// The lanes that are not positive and finite numbers of full precision.
#[inline(always)]
fn not_normal<A: Isa>(isa: A, x: A::V) -> Lanes {
    (x - isa.splat(1e-300)).invalid()
}

/// `ln x = twos ln 2 + rest`.
struct Logarithm<V> {
    twos: V,
    rest: V,
}

/// With `x = 2^k m` and `m` between `√½` and `√2`, `ln m = 2 atanh s` for `s = (m - 1) / (m + 1)`.
#[inline(always)]
fn logarithm<A: Isa>(isa: A, x: A::V) -> Logarithm<A::V> {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    const FRACTION: u64 = (1 << 52) - 1;
    // Adding this carries into the exponent exactly when the mantissa is at least `√2`.
    const CARRY: u64 = 1_f64.to_bits() - LOWEST;
    let biased = x.map(|x| f64::from_bits(x.to_bits().wrapping_add(CARRY) >> 52 | ROUND.to_bits()));
    let m = x.map(|x| f64::from_bits((x.to_bits().wrapping_add(CARRY) & FRACTION) + LOWEST));
    let excess = m - isa.splat(1.0);
    let s = excess / (m + isa.splat(1.0));
    let square = s * s;
    let mut tail = isa.splat(2.0 / 21.0);
    for k in (1..10).rev() {
        tail = isa.mul_add(tail, square, isa.splat(2.0 / f64::from(2 * k + 1)));
    }
    // The first term `2 s` equals `excess - s * excess`, whose leading part is exact.
    let rest = isa.mul_add(s, isa.mul_add(tail, square, -excess), excess);
    Logarithm { twos: biased - isa.splat(ROUND + 1023.0), rest }
}

#[inline(always)]
fn ln<A: Isa>(isa: A, x: A::V) -> A::V {
    let Logarithm { twos, rest } = logarithm(isa, x);
    isa.mul_add(twos, isa.splat(LN_2), isa.mul_add(twos, isa.splat(LN_2_REST), rest))
}

/// `sin(x + shift π)`.
#[inline(always)]
fn sine<A: Isa>(isa: A, x: A::V, shift: f64) -> A::V {
    let rounded = isa.mul_add(x, isa.splat(FRAC_1_PI), isa.splat(shift)) + isa.splat(ROUND);
    let turns = rounded - isa.splat(ROUND) - isa.splat(shift);
    let r = x.sub_product(isa, turns, isa.splat(PI)).sub_product(isa, turns, isa.splat(PI_REST));
    let square = -(r * r);
    let mut sum = isa.splat(0.0);
    for k in (1..=11).rev() {
        sum = isa.mul_add(sum, square, isa.splat(INVERSE_FACTORIALS[2 * k + 1]));
    }
    isa.mul_add(sum, square * r, r)
        * rounded.map(|turns| f64::from_bits(turns.to_bits() << 63 | 1_f64.to_bits()))
}

#[inline(always)]
fn exp<A: Isa>(isa: A, x: A::V) -> A::V {
    let rounded = isa.mul_add(x, isa.splat(LOG2_E), isa.splat(ROUND));
    let twos = rounded - isa.splat(ROUND);
    let r = x.sub_product(isa, twos, isa.splat(LN_2)).sub_product(isa, twos, isa.splat(LN_2_REST));
    scaled_exp(isa, r, rounded)
}

/// `2^n exp(r)` for `|r|` up to about `ln 2 / 2`, where `rounded` is `n + ROUND`.
#[inline(always)]
fn scaled_exp<A: Isa>(isa: A, r: A::V, rounded: A::V) -> A::V {
    let mut sum = isa.splat(0.0);
    for k in (0..=13).rev() {
        sum = isa.mul_add(sum, r, isa.splat(INVERSE_FACTORIALS[k]));
    }
    sum * rounded.map(|exponent| f64::from_bits(exponent.to_bits().wrapping_add(1023) << 52))
}
