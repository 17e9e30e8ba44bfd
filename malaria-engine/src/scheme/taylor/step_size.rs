//! The length of a step, from the last two terms of its series.

use malaria_core::layout::Sizes;

use super::blocks::{in_blocks, scale_block};
use crate::number::{Isa, Real};
use crate::sums::inverse;

/// The settings of a step's series.
pub(crate) struct Expansion<V> {
    pub(crate) order: usize,
    pub(crate) relative: f64,
    /// The absolute tolerance of a state that is empty or only filling.
    pub(crate) absolute: V,
    /// Each state's absolute tolerance, which is smaller than that once it has been filled.
    pub(crate) floors: Vec<V>,
}

/// The longest step at which the series in the rows meets the tolerance, or NaN. It also damps their last term.
#[inline(always)]
pub(super) fn step_size<A: Isa>(
    isa: A,
    sizes: Sizes,
    memory: &mut [A::V],
    y: &[A::V],
    expansion: &Expansion<A::V>,
) -> A::V {
    let p = expansion.order;
    let zero = isa.splat(0.0);
    let before = &memory[sizes.rows + (p - 1) * sizes.row..][..y.len()];
    let last = &memory[sizes.rows + p * sizes.row..][..y.len()];
    let floors = &expansion.floors[..y.len()];
    let mut terms = LastTerms { worst_before: zero, worst_last: zero, total: zero };
    in_blocks!(y.len(), |start| measure_block(
        isa,
        expansion.relative,
        [&y[start..], &floors[start..], &before[start..], &last[start..]],
        &mut terms
    ));
    let LastTerms { worst_before, worst_last, total } = terms;
    // Term `k` is within its tolerance while `h ≤ worst^(-1 / k)`.
    let log_before = worst_before.map(rough_log2);
    let log_last = worst_last.map(rough_log2);
    let exponent = (log_before * isa.splat(inverse(p - 1))).larger(log_last * isa.splat(inverse(p)));
    let weight = last_weight(isa, p, log_last - log_before - exponent);
    in_blocks!(y.len(), |start| scale_block(weight, &mut memory[sizes.rows + p * sizes.row + start..]));
    // A coefficient past 1e200 marks a point with no series. Here it overflows, and the step becomes NaN.
    let nan_if_overflowed = (total * isa.splat(1e108) + worst_last) * zero;
    (-exponent).map(rough_exp2) + nan_if_overflowed
}

/// The sizes of the last two terms of a series, over all states.
struct LastTerms<V> {
    /// The largest ratio of each to its state's tolerance.
    worst_before: V,
    worst_last: V,
    /// The sum of the sizes of the last.
    total: V,
}

#[inline(always)]
fn measure_block<A: Isa, const N: usize>(
    isa: A,
    relative: f64,
    [y, floors, before, last]: [&[A::V]; 4],
    terms: &mut LastTerms<A::V>,
) {
    let [y, floors, before, last] = [&y[..N], &floors[..N], &before[..N], &last[..N]];
    for i in 0..N {
        let scale = isa.mul_add(isa.splat(relative), y[i].abs(), floors[i]).map(rough_inverse);
        terms.worst_before = terms.worst_before.larger(before[i].abs() * scale);
        terms.worst_last = terms.worst_last.larger(last[i].abs() * scale);
        terms.total = terms.total + last[i].abs();
    }
}

/// The weight of the last term, from `log2` of its ratio to the term before.
///
/// For a decay at the rate `λ` that ratio is `h λ / p`, and the plain series is stable up to about `h λ = 0.38 p + 1.25`.
/// A weight of `0.73 - 1.2 / p` raises that limit by 1.6 to 2.6. The weight falls to that over the last third
/// of an octave below the plain limit.
#[inline(always)]
fn last_weight<A: Isa>(isa: A, p: usize, log_ratio: A::V) -> A::V {
    const RAMP: f64 = 0.33;
    let log_limit = rough_log2(0.38 + 1.25 * inverse(p));
    let full_damping = 0.27 + 1.2 * inverse(p);
    let weight = isa.splat(1.0)
        - (log_ratio - isa.splat(log_limit - RAMP)).larger(isa.splat(0.0)) * isa.splat(full_damping / RAMP);
    // `map` drops any derivatives that the number carries, so the weight counts as a constant.
    weight.larger(isa.splat(1.0 - full_damping)).map(|weight| weight)
}

/// At this size, the low half of a number's bits count in steps of 2⁻²⁰.
const FIXED_POINT_OFFSET: f64 = (1_u64 << 32) as f64;

/// `1 / x` to within 6%, for a positive number below 1e307.
#[inline(always)]
fn rough_inverse(x: f64) -> f64 {
    f64::from_bits(0x7fde_6238_22fc_16e6_u64.wrapping_sub(x.to_bits()))
}

/// `log2(x)` to within 0.09, from the bits. Under a twelfth root that is half a percent of a step.
#[inline(always)]
fn rough_log2(x: f64) -> f64 {
    f64::from_bits(x.to_bits() >> 32 | FIXED_POINT_OFFSET.to_bits()) - (FIXED_POINT_OFFSET + 1023.0)
}

/// `2^x` to within 0.3%, for `|x| < 1000`.
#[inline(always)]
fn rough_exp2(x: f64) -> f64 {
    let bits = (x + (FIXED_POINT_OFFSET + 1023.0)).to_bits() << 32;
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1.0_f64.to_bits()) - 1.0;
    f64::from_bits(bits & !((1 << 52) - 1)) * (1.0 + fraction * (0.6565 + 0.3435 * fraction))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_damped_series_is_stable_well_past_the_plain_limit() {
        for p in 6..=30 {
            let weight = last_weight(crate::number::Plain, p, 0.0);
            let growth = |z: f64| (1..=p).rev().fold(weight, |sum, k| 1.0 - z * sum / k as f64).abs();
            let plain_limit = 0.38 * p as f64 + 1.25;
            assert!((1..=100).all(|i| growth(f64::from(i) / 100.0 * (plain_limit + 1.5)) < 1.0), "{p}");
            assert_eq!(last_weight(crate::number::Plain, p, -3.0), 1.0);
        }
    }

    #[test]
    fn rough_roots_are_within_their_bounds() {
        for x in (-3000..3000).map(|i| f64::from(i) * 0.0371) {
            assert!((rough_exp2(x) / x.exp2() - 1.0).abs() < 0.0035, "{x}");
            assert!((rough_inverse(x.exp2()) * x.exp2() - 1.0).abs() < 0.06, "{x}");
            assert!((rough_log2(x.exp2()) - x).abs() < 0.09, "{x}");
        }
    }
}
