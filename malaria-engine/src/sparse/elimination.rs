//! The values of the factors, and solving with them.

use super::pattern::Pattern;
use crate::gradient::Row;

/// A number, or several that belong to matrices with the same pattern. Its default is 0.
pub(crate) trait Entry: Copy + Default {
    fn plus(self, real: f64) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self - a b`.
    fn minus_product(self, a: Self, b: Self) -> Self;
    fn inverse(self) -> Self;
}

impl Entry for f64 {
    fn plus(self, real: f64) -> Self {
        self + real
    }

    fn times(self, other: Self) -> Self {
        Self::default().minus_product(-self, other)
    }

    /// A product with 0 is 0, so that a singular block spoils only what depends on it.
    fn minus_product(self, a: Self, b: Self) -> Self {
        if a == 0.0 || b == 0.0 { self } else { self - a * b }
    }

    fn inverse(self) -> Self {
        1.0 / self
    }
}

/// `L` without its diagonal of ones, and `U` with each pivot inverted, in the places of a [`Pattern`].
#[derive(Default)]
pub(crate) struct Factors<T> {
    values: Vec<T>,
    /// For each column, the place of its entry in the row that is being eliminated.
    place_of_column: Vec<u32>,
}

impl<T: Entry> Factors<T> {
    /// Factors `D + weight * matrix`, where `diagonal` gives each entry of `D`. The pattern must cover the matrix, whose
    /// entries at one position add up.
    #[inline(always)]
    pub(crate) fn update(
        &mut self,
        pattern: &Pattern,
        matrix: &[Row],
        weight: f64,
        diagonal: impl Fn(usize) -> T,
    ) {
        self.values.resize(pattern.columns.len(), T::default());
        self.place_of_column.resize(pattern.size(), 0);
        let values = &mut self.values[..];
        let place_of_column = &mut self.place_of_column[..];
        for &row in &pattern.rows {
            for (place, &column) in (row.start..).zip(&pattern.columns[row.whole()]) {
                place_of_column[column as usize] = place;
                values[place as usize] = T::default();
            }
            let pivot = row.pivot as usize;
            values[pivot] = diagonal(row.unknown as usize);
            for &(column, entry) in &matrix[row.unknown as usize] {
                let value = &mut values[place_of_column[column] as usize];
                *value = value.plus(weight * entry);
            }
            let (earlier, present) = values.split_at_mut(row.start as usize);
            for (offset, &column) in pattern.columns[row.lower()].iter().enumerate() {
                let eliminated = pattern.rows[pattern.row_of[column as usize] as usize];
                let multiplier = present[offset].times(earlier[eliminated.pivot as usize]);
                present[offset] = multiplier;
                for (&column, &entry) in
                    pattern.columns[eliminated.upper()].iter().zip(&earlier[eliminated.upper()])
                {
                    let value = &mut present[(place_of_column[column as usize] - row.start) as usize];
                    *value = value.minus_product(multiplier, entry);
                }
            }
            values[pivot] = values[pivot].inverse();
        }
    }

    /// Replaces the right-hand side with the solution.
    #[inline(always)]
    pub(crate) fn solve(&self, pattern: &Pattern, x: &mut [T]) {
        for row in &pattern.rows {
            let mut value = x[row.unknown as usize];
            for (&column, &entry) in pattern.columns[row.lower()].iter().zip(&self.values[row.lower()]) {
                value = value.minus_product(entry, x[column as usize]);
            }
            x[row.unknown as usize] = value;
        }
        for row in pattern.rows.iter().rev() {
            let mut value = x[row.unknown as usize];
            for (&column, &entry) in pattern.columns[row.upper()].iter().zip(&self.values[row.upper()]).rev()
            {
                value = value.minus_product(entry, x[column as usize]);
            }
            x[row.unknown as usize] = value.times(self.values[row.pivot as usize]);
        }
    }
}
