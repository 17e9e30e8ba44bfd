//! Work on a few states at a time, in code that is written out for each number of them.
//!
//! A loaded model's number of states is not known to the compiler, whose general loops cost more than a few states do.

use crate::number::Real;

/// Calls a generic function for each block of up to eight states, with the block's length as its constant.
macro_rules! in_blocks {
    ($states:expr, |$start:ident| $function:ident($($argument:expr),*)) => {{
        let states = $states;
        let mut $start = 0;
        while states - $start > 8 {
            $function::<_, 8>($($argument),*);
            $start += 8;
        }
        match states - $start {
            0 => {}
            1 => $function::<_, 1>($($argument),*),
            2 => $function::<_, 2>($($argument),*),
            3 => $function::<_, 3>($($argument),*),
            4 => $function::<_, 4>($($argument),*),
            5 => $function::<_, 5>($($argument),*),
            6 => $function::<_, 6>($($argument),*),
            7 => $function::<_, 7>($($argument),*),
            _ => $function::<_, 8>($($argument),*),
        }
    }};
}

pub(super) use in_blocks;

#[inline(always)]
pub(super) fn copy_block<V: Real, const N: usize>(from: &[V], to: &mut [V]) {
    to[..N].copy_from_slice(&from[..N]);
}

#[inline(always)]
pub(super) fn scale_block<V: Real, const N: usize>(factor: V, values: &mut [V]) {
    for value in &mut values[..N] {
        *value = *value * factor;
    }
}
