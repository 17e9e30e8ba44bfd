//! `ln` and `exp` with no branch and no table, so that a loop over them becomes vector instructions. Each is right to a
//! few units in the last place. The series are summed in pairs (Estrin's scheme), so that few operations wait for each other.
//!
//! The engine's vector functions would not serve: they fuse their products, so a seed's runs would depend on the processor.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use malaria_engine::common::INVERSE_FACTORIALS;

/// `ln 2` in two parts. The first has so few digits that its product with an exponent is exact.
const LN_2_HIGH: f64 = 6.931_471_803_691_238e-1;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding this rounds a number to a whole one, which the low bits then hold.
const ROUND: f64 = 1.5 * (1_u64 << 52) as f64;

/// For a positive normal number. With `x = 2^k m` and `s = (m - 1) / (m + 1)`, `ln x = k ln 2 + 2 atanh s`.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let shifted = x.to_bits().wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let twos = f64::from_bits(ROUND.to_bits() | shifted >> 52) - (ROUND + 1023.0);
    let mantissa = f64::from_bits((shifted & (u64::MAX >> 12)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    // The series of (atanh(s) / s - 1) / z.
    let low = (1.0 / 3.0 + z * (1.0 / 5.0)) + z2 * (1.0 / 7.0 + z * (1.0 / 9.0));
    let high = (1.0 / 11.0 + z * (1.0 / 13.0)) + z2 * ((1.0 / 15.0 + z * (1.0 / 17.0)) + z2 * (1.0 / 19.0));
    let twice = s + s;
    twos * LN_2_HIGH + (twice + (twice * z * (low + z4 * high) + twos * LN_2_LOW))
}

/// `ln(1 + x)`, for `x` above -1. The second term restores what the addition has rounded away.
#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    ln(sum) + (x - (sum - 1.0)) / sum
}

/// `exp(x) = scale (1 + excess)`.
struct Exponential {
    scale: f64,
    excess: f64,
}

/// For `x` from -700 to 700. With `x = k ln 2 + r`, it sums the Taylor series of `exp(r) - 1`.
#[inline(always)]
fn exponential(x: f64) -> Exponential {
    let rounded = x * LOG2_E + ROUND;
    let twos = rounded - ROUND;
    let r = x - twos * LN_2_HIGH - twos * LN_2_LOW;
    let r2 = r * r;
    let r4 = r2 * r2;
    let pair = |k: usize| INVERSE_FACTORIALS[k] + r * INVERSE_FACTORIALS[k + 1];
    let series =
        (pair(2) + r2 * pair(4)) + r4 * (pair(6) + r2 * pair(8)) + r4 * r4 * (pair(10) + r2 * pair(12));
    Exponential { scale: f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52), excess: r + r2 * series }
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let Exponential { scale, excess } = exponential(x);
    scale + scale * excess
}

/// `exp(x) - 1`.
#[inline(always)]
pub(super) fn exp_m1(x: f64) -> f64 {
    let Exponential { scale, excess } = exponential(x);
    (scale - 1.0) + scale * excess
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_agrees_with_the_standard_library() {
        let assert_close = |got: f64, want: f64| {
            assert!((got - want).abs() <= 4.0 * f64::EPSILON * want.abs(), "{got} is not {want}")
        };
        for step in -20_000..20_000 {
            let x = f64::from(step) * 0.0349;
            let small = f64::exp(-x.abs() / 10.0) / 2.0;
            assert_close(exp(x), x.exp());
            assert_close(ln(x.exp()), x.exp().ln());
            assert_close(ln(1.0 - small), (1.0 - small).ln());
            assert_close(exp_m1(x.abs()), x.abs().exp_m1());
            assert_close(exp_m1(small), small.exp_m1());
            assert_close(ln_1p(-small), (-small).ln_1p());
            assert_close(ln_1p(2.0 * small), (2.0 * small).ln_1p());
        }
    }
}
