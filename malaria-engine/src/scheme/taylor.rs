//! The differential transform with its order and step chosen from the tolerance (Jorba and Zou 2005).
//!
//! The order `p` grows with `-ln tol`. The step is the longest for which terms `p - 1` and `p` of every
//! state are within its own tolerance, so a small compartment beside a large one keeps its digits.
//!
//! Once the fastest transient has died, it is stability that limits the step. The last term is then damped, which costs
//! less than the tolerance and lets the step be a quarter to three quarters longer.

use malaria_core::layout::{Kernel, Sizes, Transform};

use super::tolerance::{Tolerance, VANISHING};
use crate::kernels::Kernels;
use crate::number::{Isa, Lanes, Real, not_finite};
use crate::sums::inverse;

/// The settings of a step's series.
pub(crate) struct Expansion<V> {
    pub(crate) order: usize,
    pub(crate) relative: f64,
    pub(crate) absolute: V,
    /// Each state's own absolute tolerance.
    pub(crate) floors: Vec<V>,
}

impl Tolerance {
    /// The order at which a unit of time costs least.
    pub(crate) fn order(self) -> usize {
        (-0.5 * self.relative.ln()).ceil().max(3.0) as usize + 3
    }
}

/// How far the transform goes for a series of this order. The rows of switches lag those of states by one.
#[inline(always)]
pub(crate) fn transform_order(sizes: Sizes, order: usize) -> usize {
    order + usize::from(sizes.switches > 0)
}

/// The parts of a step that are compiled for each model and instruction set.
pub(crate) trait Expansions<V> {
    /// Fills the rows with the series about `(t, y)`, its last term damped if need be, and returns the step: NaN if there is no series.
    fn expand(&self, memory: &mut [V], shared: &[f64], t: &V, y: &[V], expansion: &Expansion<V>) -> V;

    /// The state after `h`. Returns the lanes in which it is not finite.
    fn sum(&self, memory: &[V], order: usize, h: &V, next: &mut [V]) -> Lanes;

    /// The lanes in which the series does not fit the equations at the end of the step. The last terms of
    /// a series such as that of `t^20` are zero and hide its error. That happens only at special points,
    /// so this is asked only after a start or a stop.
    fn misfit(
        &self,
        memory: &mut [V],
        t: &V,
        h: &V,
        next: &[V],
        expansion: &Expansion<V>,
        f: &mut [V],
    ) -> Lanes;
}

/// A model's kernels on one instruction set.
pub(crate) struct Expander<'a, K, A> {
    pub(crate) kernels: &'a K,
    pub(crate) isa: A,
}

impl<K: Kernels, A: Isa> Expansions<A::V> for Expander<'_, K, A> {
    fn expand(
        &self,
        memory: &mut [A::V],
        shared: &[f64],
        t: &A::V,
        y: &[A::V],
        expansion: &Expansion<A::V>,
    ) -> A::V {
        let Self { kernels, isa } = *self;
        isa.enter(
            #[inline(always)]
            || {
                let sizes = kernels.sizes();
                let order = expansion.order;
                let y = &y[..sizes.states];
                memory[sizes.rows..][..y.len()].copy_from_slice(y);
                kernels.transform(
                    isa,
                    Transform::Solution,
                    memory,
                    shared,
                    *t,
                    transform_order(sizes, order),
                );
                step_size(isa, sizes, memory, y, expansion)
            },
        )
    }

    fn sum(&self, memory: &[A::V], order: usize, h: &A::V, next: &mut [A::V]) -> Lanes {
        let Self { kernels, isa } = *self;
        isa.enter(
            #[inline(always)]
            || {
                let next = &mut next[..kernels.sizes().states];
                horner(isa, kernels.sizes(), memory, order, *h, next);
                // Adding this rounds away all that is below `VANISHING`.
                let offset = isa.splat(VANISHING / f64::EPSILON);
                for value in next.iter_mut() {
                    *value = (*value + offset) - offset;
                }
                not_finite(next)
            },
        )
    }

    fn misfit(
        &self,
        memory: &mut [A::V],
        t: &A::V,
        h: &A::V,
        next: &[A::V],
        expansion: &Expansion<A::V>,
        f: &mut [A::V],
    ) -> Lanes {
        let Self { kernels, isa } = *self;
        isa.enter(
            #[inline(always)]
            || {
                let sizes = kernels.sizes();
                let h = *h;
                let mut lanes = 0;
                kernels.evaluate(isa, Kernel::Rhs, memory, *t + h, next, f);
                for i in 0..sizes.states {
                    let mut slope = isa.splat(0.0);
                    let start = memory[sizes.rows + i].abs();
                    for k in (1..=expansion.order).rev() {
                        slope = isa.mul_add(
                            slope,
                            h,
                            isa.splat(k as f64) * memory[sizes.rows + k * sizes.row + i],
                        );
                    }
                    let allowed = expansion.absolute
                        + isa.splat(expansion.relative.max(1e-15)) * start.larger(next[i].abs());
                    lanes |= (isa.splat(1e3) * allowed - (h * (slope - f[i])).abs()).invalid();
                }
                lanes
            },
        )
    }
}

#[inline(always)]
fn step_size<A: Isa>(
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
    let mut worst_before = zero;
    let mut worst_last = zero;
    let mut total = zero;
    for i in 0..y.len() {
        let scale = isa.mul_add(isa.splat(expansion.relative), y[i].abs(), floors[i]).map(rough_inverse);
        worst_before = worst_before.larger(before[i].abs() * scale);
        worst_last = worst_last.larger(last[i].abs() * scale);
        total = total + last[i].abs();
    }
    // Term `k` is within its tolerance while `h ≤ worst^(-1 / k)`.
    let log_before = worst_before.map(rough_log2);
    let log_last = worst_last.map(rough_log2);
    let exponent = (log_before * isa.splat(inverse(p - 1))).larger(log_last * isa.splat(inverse(p)));
    let weight = last_weight(isa, p, log_last - log_before - exponent);
    for coefficient in &mut memory[sizes.rows + p * sizes.row..][..y.len()] {
        *coefficient = *coefficient * weight;
    }
    // A coefficient past 1e200 marks a point with no series. Here it overflows, and the step becomes NaN.
    (-exponent).map(rough_exp2) + (total * isa.splat(1e108) + worst_last) * zero
}

/// The weight of the last term, from `log2` of its ratio to the term before.
///
/// For a decay at the rate `λ` that ratio is `h λ / p`, and the plain series is stable up to about `h λ = 0.38 p + 1.25`.
/// With a weight of `0.73 - 1.2 / p` it is stable for 1.6 to 2.6 further. The weight falls to that over the last third
/// of an octave below the plain limit.
#[inline(always)]
fn last_weight<A: Isa>(isa: A, p: usize, log_ratio: A::V) -> A::V {
    const RAMP: f64 = 0.33;
    let log_limit = rough_log2(0.38 + 1.25 * inverse(p));
    let full_damping = 0.27 + 1.2 * inverse(p);
    let weight = isa.splat(1.0)
        - (log_ratio - isa.splat(log_limit - RAMP)).larger(isa.splat(0.0)) * isa.splat(full_damping / RAMP);
    // The weight is taken as a constant, whatever the kind of number.
    weight.larger(isa.splat(1.0 - full_damping)).map(|weight| weight)
}

/// At this size, the low half of a number's bits count in steps of 2⁻²⁰.
const MAGIC: f64 = (1_u64 << 32) as f64;

/// `1 / x` to within 6%, for a positive number below 1e307.
#[inline(always)]
fn rough_inverse(x: f64) -> f64 {
    f64::from_bits(0x7fde_6238_22fc_16e6_u64.wrapping_sub(x.to_bits()))
}

/// `log2(x)` to within 0.09, from the bits. Under a twelfth root that is half a percent of a step.
#[inline(always)]
fn rough_log2(x: f64) -> f64 {
    f64::from_bits(x.to_bits() >> 32 | MAGIC.to_bits()) - (MAGIC + 1023.0)
}

/// `2^x` to within 0.3%, for `|x| < 1000`.
#[inline(always)]
fn rough_exp2(x: f64) -> f64 {
    let bits = (x + (MAGIC + 1023.0)).to_bits() << 32;
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1.0_f64.to_bits()) - 1.0;
    f64::from_bits(bits & !((1 << 52) - 1)) * (1.0 + fraction * (0.6565 + 0.3435 * fraction))
}

/// `Σ Y(k) h^k` for each state, several at a time so that their chains of products overlap.
#[inline(always)]
pub(crate) fn horner<A: Isa>(isa: A, sizes: Sizes, memory: &[A::V], order: usize, h: A::V, y: &mut [A::V]) {
    let rows = &memory[sizes.rows..][..(order + 1) * sizes.row];
    let mut done = 0;
    if A::V::LANES <= 8 {
        done = horner_blocks::<A, 8>(isa, rows, sizes.row, h, y, done);
    }
    if A::V::LANES <= 8 && y.len() - done > 4 {
        let mut sums = [isa.splat(0.0); 8];
        for row in rows.chunks_exact(sizes.row).rev() {
            for (sum, &coefficient) in sums.iter_mut().zip(&row[done..y.len()]) {
                *sum = isa.mul_add(*sum, h, coefficient);
            }
        }
        let rest = &mut y[done..];
        return rest.copy_from_slice(&sums[..rest.len()]);
    }
    done = horner_blocks::<A, 4>(isa, rows, sizes.row, h, y, done);
    done = horner_blocks::<A, 3>(isa, rows, sizes.row, h, y, done);
    done = horner_blocks::<A, 2>(isa, rows, sizes.row, h, y, done);
    horner_blocks::<A, 1>(isa, rows, sizes.row, h, y, done);
}

#[inline(always)]
fn horner_blocks<A: Isa, const N: usize>(
    isa: A,
    rows: &[A::V],
    row: usize,
    h: A::V,
    y: &mut [A::V],
    mut done: usize,
) -> usize {
    while y.len() - done >= N {
        let mut sums = [isa.splat(0.0); N];
        for row in rows.chunks_exact(row).rev() {
            for (sum, &coefficient) in sums.iter_mut().zip(&row[done..done + N]) {
                *sum = isa.mul_add(*sum, h, coefficient);
            }
        }
        y[done..done + N].copy_from_slice(&sums);
        done += N;
    }
    done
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
