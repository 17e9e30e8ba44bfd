//! Sparse matrices of the form `A + U W`, where `W x` is a list of sums over strata.
//!
//! The product `U W` is dense, and is never formed. To solve `(A + U W) x = b`, the sums `s = W x` become
//! further unknowns. That borders `A` with the columns of `U` and the rows of `W`, and the system stays
//! sparse: `A x + U s = b` and `s - W x = 0`.

use std::cell::OnceCell;
use std::rc::Rc;

use malaria_core::ErrorKind;

use super::matrix::Matrix;

use crate::error::{Error, Result};
use crate::gradient::{Row, collect_terms};
use crate::sparse::{self, Pattern, elimination_order};

/// A square matrix of size `n`. In a row or a sum, column `j < n` stands for `x[j]` and column `n + k` for
/// sum `k`.
#[derive(Clone)]
pub(super) struct Bordered {
    /// The rows of `A`, each followed by the same row of `U`.
    pub(super) rows: Vec<Row>,
    /// The rows of `W`. A sum may also read the sums before it.
    pub(super) sums: Rc<[Row]>,
    /// The order of elimination, found at the first factoring. It holds `None` if the coupling is too dense.
    order: OnceCell<Option<Vec<usize>>>,
}

/// A [`Bordered`] matrix, factored for solving.
pub(super) struct SparseFactors {
    pattern: Pattern,
    factors: sparse::Factors<f64>,
}

impl Bordered {
    pub(super) fn new(rows: Vec<Row>, sums: Rc<[Row]>) -> Self {
        Self { rows, sums, order: OnceCell::new() }
    }

    pub(super) fn size(&self) -> usize {
        self.rows.len()
    }

    /// The rows, and then the sums.
    pub(super) fn all_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().chain(self.sums.iter())
    }

    /// An entry of the diagonal of `A`.
    pub(super) fn diagonal(&self, row: usize) -> f64 {
        self.rows[row].iter().find(|&&(column, _)| column == row).map_or(0.0, |&(_, entry)| entry)
    }

    /// `weight * self - other`, for a matrix with the same sums.
    pub(super) fn scaled_minus(&self, weight: f64, other: &Self) -> Self {
        let combine = |(row, other_row): (&Row, &Row)| {
            let scaled = row.iter().map(|&(column, entry)| (column, weight * entry));
            collect_terms(scaled.chain(other_row.iter().map(|&(column, entry)| (column, -entry))).collect())
        };
        Self::new(self.rows.iter().zip(&other.rows).map(combine).collect(), self.sums.clone())
    }

    pub(super) fn times(&self, x: &[f64]) -> Vec<f64> {
        self.accumulate(x, |term| term)
    }

    /// For each row, the sum of the sizes of the terms in its product with `x`.
    pub(super) fn absolute_times(&self, x: &[f64]) -> Vec<f64> {
        self.accumulate(x, f64::abs)
    }

    /// The product with `x`, where each term passes through `measure` before it is added.
    fn accumulate(&self, x: &[f64], measure: fn(f64) -> f64) -> Vec<f64> {
        let total =
            |row: &Row, x: &[f64]| row.iter().map(|&(column, entry)| measure(entry * x[column])).sum();
        let mut with_sums = x.to_vec();
        for sum in self.sums.iter() {
            with_sums.push(total(sum, &with_sums));
        }
        self.rows.iter().map(|row| total(row, &with_sums)).collect()
    }

    pub(super) fn transposed_times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size() + self.sums.len()];
        for (row, weight) in self.rows.iter().zip(x) {
            for &(column, entry) in row {
                product[column] += weight * entry;
            }
        }
        // Each sum passes its weight on to what it reads. The last goes first, as it may read earlier sums.
        for sum in self.sums.iter().rev() {
            let weight = product.pop().unwrap_or_default();
            for &(column, entry) in sum {
                product[column] += weight * entry;
            }
        }
        product
    }

    /// The principal submatrix on `members`, which are column numbers of unknowns and sums in increasing
    /// order. Entries in other columns are dropped, and the rest are renumbered.
    pub(super) fn part(&self, members: &[usize]) -> Self {
        let size = self.size();
        let restricted = |&member: &usize| -> Row {
            let row = if member < size { &self.rows[member] } else { &self.sums[member - size] };
            row.iter()
                .filter_map(|(column, entry)| Some((members.binary_search(column).ok()?, *entry)))
                .collect()
        };
        let (rows, sums) = members.split_at(members.partition_point(|&member| member < size));
        Self::new(rows.iter().map(restricted).collect(), sums.iter().map(restricted).collect())
    }

    pub(super) fn dense(&self) -> Matrix {
        let size = self.size();
        let mut matrix = Matrix::zeros(size, size);
        for j in 0..size {
            let unit: Vec<f64> = (0..size).map(|i| f64::from(i == j)).collect();
            matrix.column_mut(j).copy_from_slice(&self.times(&unit));
        }
        matrix
    }

    pub(super) fn factor(&self) -> Result<SparseFactors> {
        self.factor_entries(self.entries(1.0, 0.0))
    }

    pub(super) fn factor_transposed(&self) -> Result<SparseFactors> {
        self.factor_entries(self.entries(1.0, 0.0).map(|(row, column, entry)| (column, row, entry)))
    }

    /// Factors `shift I - self`.
    pub(super) fn factor_shifted(&self, shift: f64) -> Result<SparseFactors> {
        self.factor_entries(self.entries(-1.0, shift))
    }

    /// The entries `(row, column, value)` of the bordered system of `shift I + sign * self`. Entries at the
    /// same position add up. The row of a sum is `s - W x = 0`, whatever the sign and the shift.
    fn entries(&self, sign: f64, shift: f64) -> impl Iterator<Item = (usize, usize, f64)> {
        self.all_rows().enumerate().flat_map(move |(i, row)| {
            let is_sum = i >= self.size();
            let weight = if is_sum { -1.0 } else { sign };
            let on_diagonal = (i, i, if is_sum { 1.0 } else { shift });
            row.iter().map(move |&(j, entry)| (i, j, weight * entry)).chain([on_diagonal])
        })
    }

    fn factor_entries(&self, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<SparseFactors> {
        let mut rows = vec![Row::new(); self.size() + self.sums.len()];
        for (row, column, entry) in entries {
            rows[row].push((column, entry));
        }
        let order = self.order.get_or_init(|| elimination_order(&rows));
        let Some(order) = order else {
            let message =
                format!("{} compartments are too densely coupled for sparse elimination", self.size());
            return Err(Error::new(ErrorKind::Limit, message).with_help("use fewer strata"));
        };
        let pattern = Pattern::new(order, &rows);
        let mut factors = sparse::Factors::default();
        factors.update(&pattern, &rows, 1.0, |_| 0.0);
        Ok(SparseFactors { pattern, factors })
    }
}

impl SparseFactors {
    /// Solves for `x`, with 0 as the right side of each sum's equation. If the matrix is singular, some
    /// entries of the result are not finite.
    pub(super) fn solve_unchecked(&self, right: &[f64]) -> Vec<f64> {
        let mut solution = right.to_vec();
        solution.resize(self.pattern.size(), 0.0);
        self.factors.solve(&self.pattern, &mut solution);
        solution.truncate(right.len());
        solution
    }

    /// `None` if the matrix is singular.
    pub(super) fn solve(&self, right: &[f64]) -> Option<Vec<f64>> {
        Some(self.solve_unchecked(right)).filter(|solution| solution.iter().all(|entry| entry.is_finite()))
    }

    /// The solution for a positive right side, if it is positive too. A matrix with no positive entry off its
    /// diagonal has one exactly when all its eigenvalues have positive real parts (it is a nonsingular
    /// M-matrix).
    pub(super) fn positive_solution(&self, right: &[f64]) -> Option<Vec<f64>> {
        self.solve(right).filter(|solution| solution.iter().all(|&entry| entry > 0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::matrix::Vector;

    #[test]
    fn products_and_solutions_are_those_of_the_dense_matrix() {
        let sums = [vec![(0, 1.0), (2, 2.0)], vec![(1, 1.0), (3, 0.5)]];
        let rows = vec![vec![(0, 5.0), (4, -1.0)], vec![(1, 7.0), (3, 2.0)], vec![(0, -1.0), (2, 3.0)]];
        let matrix = Bordered::new(rows, sums.into());
        let dense = Matrix::from_row_slice(3, 3, &[4.5, -1.0, -1.0, 2.0, 7.0, 4.0, -1.0, 0.0, 3.0]);
        assert_eq!(matrix.dense(), dense);

        let x = Vector::from_vec(vec![1.0, -2.0, 4.0]);
        assert_eq!(matrix.transposed_times(x.as_slice()), (dense.transpose() * &x).as_slice());
        let systems = [
            (matrix.factor(), dense.clone()),
            (matrix.factor_transposed(), dense.transpose()),
            (matrix.factor_shifted(20.0), Matrix::identity(3, 3) * 20.0 - &dense),
        ];
        for (factors, dense) in systems {
            let solution = factors.unwrap().solve((dense * &x).as_slice()).unwrap();
            assert!((Vector::from_vec(solution) - &x).amax() < 1e-14);
        }
    }
}
