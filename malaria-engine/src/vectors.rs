//! Arithmetic on whole states, in the widest vectors that the processor has. The results do not depend on which.

use crate::number::{Isa, Plain};

/// Four AVX2 vectors, which stay in registers while the rows of a sum pass by.
const CHUNK: usize = 16;

/// Calls a generic function for each chunk of some length, and then for what is left in shorter chunks.
macro_rules! in_chunks {
    ($len:expr, |$start:ident| $function:ident($($argument:expr),*)) => {{
        let len = $len;
        let whole = len - len % CHUNK;
        if whole > 0 {
            Plain.enter_vectors(#[inline(always)] || {
                for number in 0..whole / CHUNK {
                    let $start = number * CHUNK;
                    $function::<CHUNK>($($argument),*);
                }
            });
        }
        let mut $start = whole;
        while len - $start >= 4 {
            $function::<4>($($argument),*);
            $start += 4;
        }
        match len - $start {
            3 => $function::<3>($($argument),*),
            2 => $function::<2>($($argument),*),
            1 => $function::<1>($($argument),*),
            _ => {}
        }
    }};
}

/// `scale * Σ weights[j] rows[j]`.
#[derive(Clone, Copy)]
pub(crate) struct Combination<'a> {
    pub(crate) scale: f64,
    pub(crate) weights: &'a [f64],
    pub(crate) rows: &'a [Vec<f64>],
}

impl Combination<'_> {
    pub(crate) fn write(self, target: &mut [f64]) {
        in_chunks!(target.len(), |start| write_chunk(self, None, start, target));
    }

    /// `target = base + self`.
    pub(crate) fn write_added_to(self, base: &[f64], target: &mut [f64]) {
        in_chunks!(target.len(), |start| write_chunk(self, Some(base), start, target));
    }
}

#[inline(always)]
fn write_chunk<const N: usize>(
    terms: Combination<'_>,
    base: Option<&[f64]>,
    start: usize,
    target: &mut [f64],
) {
    let mut sums = [0.0; N];
    for (&weight, row) in terms.weights.iter().zip(terms.rows) {
        if weight != 0.0 {
            for (sum, entry) in sums.iter_mut().zip(&row[start..start + N]) {
                *sum += weight * entry;
            }
        }
    }
    for sum in &mut sums {
        *sum *= terms.scale;
    }
    if let Some(base) = base {
        for (sum, entry) in sums.iter_mut().zip(&base[start..start + N]) {
            *sum += entry;
        }
    }
    target[start..start + N].copy_from_slice(&sums);
}

/// The value at `x` of a polynomial for each element, from a row of coefficients for each power.
pub(crate) fn horner(coefficients: &[f64], x: f64, values: &mut [f64]) {
    in_chunks!(values.len(), |start| horner_chunk(coefficients, x, start, values));
}

#[inline(always)]
fn horner_chunk<const N: usize>(coefficients: &[f64], x: f64, start: usize, values: &mut [f64]) {
    let mut sums = [0.0; N];
    let mut row = coefficients.len();
    while row >= values.len() {
        row -= values.len();
        for (sum, coefficient) in sums.iter_mut().zip(&coefficients[row + start..row + start + N]) {
            *sum = *sum * x + coefficient;
        }
    }
    values[start..start + N].copy_from_slice(&sums);
}

/// For the same polynomials, a bound on how far each moves between 0 and `x`.
pub(crate) fn largest_changes(coefficients: &[f64], x: f64, bounds: &mut [f64]) {
    in_chunks!(bounds.len(), |start| largest_changes_chunk(coefficients, x, start, bounds));
}

#[inline(always)]
fn largest_changes_chunk<const N: usize>(coefficients: &[f64], x: f64, start: usize, bounds: &mut [f64]) {
    let mut sums = [0.0; N];
    let mut row = coefficients.len();
    while row > bounds.len() {
        row -= bounds.len();
        for (sum, coefficient) in sums.iter_mut().zip(&coefficients[row + start..row + start + N]) {
            *sum = (*sum + coefficient.abs()) * x;
        }
    }
    bounds[start..start + N].copy_from_slice(&sums);
}

/// Takes a row of values at each node, and replaces them with a row of coefficients for each power of the polynomial
/// through them. The first node must be 0.
pub(crate) fn interpolate(nodes: &[f64], rows: &mut [f64]) {
    let n = rows.len() / nodes.len();
    // Divided differences give Newton's form, which is then multiplied out.
    for level in 1..nodes.len() {
        for node in (level..nodes.len()).rev() {
            let inverse_gap = 1.0 / (nodes[node] - nodes[node - level]);
            let (lower, upper) = rows[(node - 1) * n..].split_at_mut(n);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                *upper = (*upper - *lower) * inverse_gap;
            }
        }
    }
    for level in (1..nodes.len() - 1).rev() {
        for power in level..nodes.len() - 1 {
            let (lower, upper) = rows[power * n..].split_at_mut(n);
            for (lower, upper) in lower.iter_mut().zip(upper) {
                *lower -= nodes[level] * *upper;
            }
        }
    }
}

/// The largest of 0 and a value for each element of some lists of one length. NaN is passed over.
#[inline(always)]
pub(crate) fn largest<const LISTS: usize>(
    lists: [&[f64]; LISTS],
    value: impl Fn([f64; LISTS]) -> f64,
) -> f64 {
    let len = lists[0].len();
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let mut largest = 0.0;
    if len >= CHUNK {
        largest = Plain.enter_vectors(
            #[inline(always)]
            || {
                let mut largest = [0.0; CHUNK];
                let chunks = lists.map(|list| list[..len].as_chunks::<CHUNK>().0);
                for number in 0..len / CHUNK {
                    let chunk = chunks.map(|list| &list[number]);
                    for (i, largest) in largest.iter_mut().enumerate() {
                        *largest = larger(*largest, value(chunk.map(|chunk| chunk[i])));
                    }
                }
                largest.into_iter().fold(0.0, larger)
            },
        );
    }
    (len - len % CHUNK..len).map(|i| value(lists.map(|list| list[i]))).fold(largest, larger)
}

pub(crate) fn largest_size(values: &[f64]) -> f64 {
    largest([values], |[value]| value.abs())
}

/// Whether a test holds for any value. It tests them all, which is faster where none passes.
#[inline(always)]
pub(crate) fn any(values: &[f64], test: impl Fn(f64) -> bool) -> bool {
    largest([values], |[value]| if test(value) { 1.0 } else { 0.0 }) > 0.0
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    !any(values, |value| value.abs().partial_cmp(&f64::INFINITY) != Some(std::cmp::Ordering::Less))
}

/// The largest of some changes to the states in a step, each as a multiple of its tolerance `floor + relative * |y|`.
/// It is infinite if one is NaN.
pub(crate) fn error_ratio(changes: &[f64], [start, end]: [&[f64]; 2], floors: &[f64], relative: f64) -> f64 {
    largest([changes, start, end, floors], |[change, start, end, floor]| {
        let size = if start.abs() > end.abs() { start.abs() } else { end.abs() };
        let ratio = change.abs() / (floor + relative * size);
        if ratio.is_nan() { f64::INFINITY } else { ratio }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_and_what_is_left_after_them_are_treated_alike() {
        for len in [0, 3, 16, 37] {
            let ramp: Vec<f64> = (0..len).map(f64::from).collect();
            let rows = [ramp.clone(), vec![1.0; ramp.len()]];
            let mut values = ramp.clone();
            Combination { scale: 2.0, weights: &[3.0, -1.0], rows: &rows }.write_added_to(&ramp, &mut values);
            assert_eq!(values, ramp.iter().map(|x| 7.0 * x - 2.0).collect::<Vec<_>>());
            horner(&rows.concat(), 0.5, &mut values);
            assert_eq!(values, ramp.iter().map(|x| x + 0.5).collect::<Vec<_>>());
            for spoiled in 0..ramp.len() {
                values.fill(1.0);
                values[spoiled] = -9.0;
                assert!(largest_size(&values) == 9.0 && all_finite(&values));
                values[spoiled] = f64::NAN;
                assert!(!all_finite(&values));
                assert_eq!(error_ratio(&values, [&ramp, &ramp], &rows[1], 0.1), f64::INFINITY);
            }
        }
    }
}
