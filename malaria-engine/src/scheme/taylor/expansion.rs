//! The parts of an adaptive step that are compiled for each model and instruction set.

use malaria_core::layout::{Kernel, Sizes, Transform};

use super::blocks::{copy_block, in_blocks};
use super::horner::end_block;
use super::step_size::{Expansion, step_size};
use crate::kernels::Kernels;
use crate::number::{Isa, Lanes, Real};
use crate::scheme::Tolerance;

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
                in_blocks!(y.len(), |start| copy_block(&y[start..], &mut memory[sizes.rows + start..]));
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
                let sizes = kernels.sizes();
                let rows = &memory[sizes.rows..][..(order + 1) * sizes.row];
                let mut faults = 0;
                in_blocks!(sizes.states, |start| end_block(
                    isa,
                    rows,
                    sizes.row,
                    *h,
                    start,
                    next,
                    &mut faults
                ));
                faults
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
