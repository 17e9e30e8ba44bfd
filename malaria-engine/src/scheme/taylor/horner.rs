//! The sum of a series, by Horner's rule.

use malaria_core::layout::Sizes;

use super::blocks::in_blocks;
use crate::number::{Isa, Lanes, not_finite};
use crate::scheme::VANISHING;

/// `Σ Y(k) h^k` for each state.
#[inline(always)]
pub(crate) fn horner<A: Isa>(isa: A, sizes: Sizes, memory: &[A::V], order: usize, h: A::V, y: &mut [A::V]) {
    let rows = &memory[sizes.rows..][..(order + 1) * sizes.row];
    in_blocks!(y.len(), |start| horner_block(isa, rows, sizes.row, h, start, y));
}

/// The states of a block are summed together, so that their chains of products overlap.
#[inline(always)]
fn horner_block<A: Isa, const N: usize>(
    isa: A,
    rows: &[A::V],
    row_len: usize,
    h: A::V,
    start: usize,
    y: &mut [A::V],
) {
    let mut row = rows.len() - row_len;
    let mut sums = [isa.splat(0.0); N];
    sums.copy_from_slice(&rows[row + start..][..N]);
    while row >= row_len {
        row -= row_len;
        for (sum, &coefficient) in sums.iter_mut().zip(&rows[row + start..][..N]) {
            *sum = isa.mul_add(*sum, h, coefficient);
        }
    }
    y[start..][..N].copy_from_slice(&sums);
}

/// A block of the state at the end of an adaptive step. It adds the lanes in which that is not finite to `faults`.
#[inline(always)]
pub(super) fn end_block<A: Isa, const N: usize>(
    isa: A,
    rows: &[A::V],
    row_len: usize,
    h: A::V,
    start: usize,
    next: &mut [A::V],
    faults: &mut Lanes,
) {
    horner_block::<A, N>(isa, rows, row_len, h, start, next);
    let block = &mut next[start..][..N];
    // Adding this rounds away all that is below `VANISHING`.
    let offset = isa.splat(VANISHING / f64::EPSILON);
    for value in block.iter_mut() {
        *value = (*value + offset) - offset;
    }
    *faults |= not_finite(block);
}
