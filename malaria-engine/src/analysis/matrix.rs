//! The linear algebra of the analysis: linear systems, and eigenvalues of matrices that are reducible and badly
//! scaled, as those of epidemic models are.
//!
//! These matrices are dense. Those of a large model are in `bordered`.

use malaria_core::ErrorKind;
use nalgebra::{DMatrix, DVector, Dyn, LU, Schur};

use super::noise::noise;
use crate::error::{Error, Result};

pub(super) type Matrix = DMatrix<f64>;
pub(super) type Vector = DVector<f64>;
pub(super) type Complex = nalgebra::Complex<f64>;

/// The largest strongly connected block whose eigenvalues are found. The time is cubic in its size.
pub(super) const LARGEST_BLOCK: usize = 600;

/// The row and column of each entry of a square matrix, row by row.
pub(super) fn positions(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (0..size).map(move |j| (i, j)))
}

pub(super) fn is_finite(matrix: &Matrix) -> bool {
    matrix.iter().all(|entry| entry.is_finite())
}

/// The principal submatrix of some rows and the same columns.
pub(super) fn part(matrix: &Matrix, among: &[usize]) -> Matrix {
    Matrix::from_fn(among.len(), among.len(), |i, j| matrix[(among[i], among[j])])
}

/// A square matrix, factored for solving.
pub(super) struct Factors {
    lu: LU<f64, Dyn, Dyn>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
}

impl Factors {
    pub(super) fn new(matrix: Matrix) -> Self {
        let ones = vec![1.0; matrix.nrows()];
        Self { lu: matrix.lu(), row_scales: ones.clone(), column_scales: ones }
    }

    /// Scales each column by the expected size of its unknown, and then each row by its largest entry.
    pub(super) fn equilibrated(matrix: &Matrix, column_scales: Vec<f64>) -> Self {
        let size = matrix.nrows();
        let scaled = |i: usize, j: usize| matrix[(i, j)] * column_scales[j];
        let largest_in_row = |i: usize| (0..size).map(|j| scaled(i, j).abs()).fold(0.0, f64::max);
        let row_scales: Vec<f64> = (0..size).map(largest_in_row).collect();
        let lu = Matrix::from_fn(size, size, |i, j| scaled(i, j) / row_scales[i]).lu();
        Self { lu, row_scales, column_scales }
    }

    /// `None` if the matrix is singular.
    pub(super) fn solve(&self, right: &[f64]) -> Option<Vec<f64>> {
        if right.is_empty() {
            return Some(Vec::new());
        }
        let scaled = self.lu.solve(&Vector::from_fn(right.len(), |i, _| right[i] / self.row_scales[i]))?;
        let solution: Vec<f64> = scaled.iter().zip(&self.column_scales).map(|(x, scale)| x * scale).collect();
        solution.iter().all(|x| x.is_finite()).then_some(solution)
    }
}

/// The inverse of an M-matrix, or the index at which it proves singular.
///
/// Without pivoting, the elimination subtracts only on the diagonal, so zeros stay exact and no entry of the
/// inverse turns negative.
pub(super) fn m_matrix_inverse(mut matrix: Matrix) -> Result<Matrix, usize> {
    let size = matrix.nrows();
    let diagonal = matrix.diagonal();
    let mut inverse = Matrix::identity(size, size);
    for k in 0..size {
        let pivot = matrix[(k, k)];
        if pivot <= 1e-13 * diagonal[k].abs() {
            return Err(k);
        }
        let pivot_column = matrix.column(k) / pivot;
        let inverse_column = inverse.column(k) / pivot;
        for j in (0..size).filter(|&j| j != k) {
            let factor = matrix[(k, j)];
            if factor != 0.0 {
                matrix.column_mut(j).axpy(-factor, &pivot_column, 1.0);
                inverse.column_mut(j).axpy(-factor, &inverse_column, 1.0);
            }
        }
        matrix.set_column(k, &pivot_column);
        inverse.set_column(k, &inverse_column);
    }
    Ok(inverse)
}

/// For each index, a label of its strongly connected block.
pub(super) fn block_of_each(matrix: &Matrix) -> Vec<usize> {
    let size = matrix.nrows();
    component_of_each((0..size).map(|j| (0..size).filter(|&i| matrix[(i, j)] != 0.0).collect()).collect())
}

/// For each node of a graph, a label of its strongly connected component.
pub(super) fn component_of_each(successors: Vec<Vec<usize>>) -> Vec<usize> {
    let mut labels = vec![0; successors.len()];
    for component in crate::sparse::components(successors) {
        for &node in &component {
            labels[node] = component[0];
        }
    }
    labels
}

/// The members of each strongly connected block.
pub(super) fn blocks(matrix: &Matrix) -> Vec<Vec<usize>> {
    members(block_of_each(matrix))
}

/// The indices that have each label, in order.
pub(super) fn members(labels: Vec<usize>) -> Vec<Vec<usize>> {
    let mut blocks = vec![Vec::new(); labels.len()];
    for (index, label) in labels.into_iter().enumerate() {
        blocks[label].push(index);
    }
    blocks.retain(|block| !block.is_empty());
    blocks.sort();
    blocks
}

/// Makes each row of an irreducible matrix about as large as its column, by exact similarities (Osborne 1960).
fn balance(matrix: &mut Matrix) {
    let size = matrix.nrows();
    for _ in 0..100 {
        let mut changed = false;
        for i in 0..size {
            let others = || (0..size).filter(|&j| j != i);
            let row: f64 = others().map(|j| matrix[(i, j)].abs()).sum();
            let column: f64 = others().map(|j| matrix[(j, i)].abs()).sum();
            let factor = (0.5 * (row.log2() - column.log2())).trunc().exp2();
            if factor != 1.0 && factor.is_normal() {
                for j in others() {
                    matrix[(i, j)] /= factor;
                    matrix[(j, i)] *= factor;
                }
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
}

pub(super) fn eigenvalues(matrix: &Matrix) -> Result<Vec<Complex>> {
    let mut values = Vec::new();
    for block in blocks(matrix) {
        match block.len() {
            1 => values.push(Complex::from(matrix[(block[0], block[0])])),
            ..=LARGEST_BLOCK => values.extend(block_eigenvalues(part(matrix, &block))?),
            size => {
                let message = format!(
                    "{size} compartments all affect each other, past the limit of {LARGEST_BLOCK} for eigenvalues"
                );
                return Err(Error::new(ErrorKind::Limit, message));
            }
        }
    }
    Ok(values)
}

/// The largest real part of an eigenvalue.
pub(super) fn spectral_abscissa(matrix: &Matrix) -> Result<f64> {
    Ok(eigenvalues(matrix)?.iter().map(|value| value.re).fold(f64::NEG_INFINITY, f64::max))
}

/// The QR iteration stalls on cycles and other symmetries, so each retry first applies a reflection, which keeps
/// the eigenvalues. Later retries add a shift, since the relative test for convergence fails at an eigenvalue of 0.
fn block_eigenvalues(mut matrix: Matrix) -> Result<Vec<Complex>> {
    let size = matrix.nrows();
    balance(&mut matrix);
    let scale = matrix.amax();
    matrix /= scale;
    for (attempt, tolerance) in [1.0, 2.0, 8.0, 64.0, 1024.0].into_iter().enumerate() {
        let shift = if attempt < 2 { 0.0 } else { 1.0 + noise(attempt, size) };
        let shifted = &matrix + Matrix::identity(size, size) * shift;
        if let Some(schur) = Schur::try_new(shifted, tolerance * f64::EPSILON, 100 + 10 * size) {
            let (_, triangular) = schur.unpack();
            let values = schur_form_eigenvalues(&triangular);
            if values.iter().all(|value| value.is_finite()) {
                return Ok(values.into_iter().map(|value| (value - shift) * scale).collect());
            }
        }
        let normal = Vector::from_fn(size, |i, _| noise(attempt, i) - 0.5).normalize();
        let reflection = Matrix::identity(size, size) - &normal * normal.transpose() * 2.0;
        matrix = &reflection * matrix * &reflection;
    }
    Err(Error::new(ErrorKind::Stalled, "the iteration for the eigenvalues does not converge"))
}

/// At a double eigenvalue, rounding can leave a real pair in a block of two, so either sign of the discriminant
/// may occur.
fn schur_form_eigenvalues(schur: &Matrix) -> Vec<Complex> {
    let mut values = Vec::new();
    while values.len() < schur.nrows() {
        let i = values.len();
        let j = i + 1;
        if j == schur.nrows() || schur[(j, i)] == 0.0 {
            values.push(Complex::from(schur[(i, i)]));
            continue;
        }
        let mean = schur[(i, i)].midpoint(schur[(j, j)]);
        let discriminant = (schur[(i, i)] - mean).powi(2) + schur[(i, j)] * schur[(j, i)];
        let half_gap = Complex::new(discriminant.max(0.0).sqrt(), (-discriminant).max(0.0).sqrt());
        values.extend([mean + half_gap, mean - half_gap]);
    }
    values
}

/// The spectral radius of a non-negative matrix.
pub(super) fn spectral_radius(matrix: &Matrix) -> f64 {
    blocks(matrix).iter().map(|block| perron_root(part(matrix, block))).fold(0.0, f64::max)
}

/// The spectral radius of an irreducible non-negative matrix, by Noda's iteration (1971). It lies between the
/// least and the greatest row sum, and each similarity brings those together.
pub(super) fn perron_root(mut matrix: Matrix) -> f64 {
    let size = matrix.nrows();
    balance(&mut matrix);
    let mut upper = f64::INFINITY;
    for _ in 0..200 {
        let row_sums = matrix.column_sum();
        let stalled = row_sums.max() >= upper;
        upper = upper.min(row_sums.max());
        if stalled || upper - row_sums.min() <= 4.0 * f64::EPSILON * upper {
            break;
        }
        // A shift just past the bound keeps the system regular where the bound is already the root.
        let shifted = Matrix::identity(size, size) * (1.0 + 1e-13) - &matrix / upper;
        let scales = Factors::new(shifted).solve(&vec![1.0; size]);
        let Some(scales) = scales.filter(|scales| scales.iter().all(|&scale| scale > 0.0)) else { break };
        matrix = Matrix::from_fn(size, size, |i, j| matrix[(i, j)] * (scales[j] / scales[i]));
    }
    upper
}

/// Solves a linear system for a right side, unless it is singular.
pub(super) type Solver<'a> = dyn Fn(&[f64]) -> Option<Vec<f64>> + 'a;

/// The eigenvector `x` of `A x = λ B x`, from a solver for `λ B - A` with `λ` all but exact.
pub(super) fn inverse_iteration(
    solve: &Solver<'_>,
    times_b: &dyn Fn(&[f64]) -> Vec<f64>,
    start: Vec<f64>,
) -> Option<Vec<f64>> {
    let mut vector = start;
    for pass in 0..5 {
        let solution = solve(&if pass == 0 { vector } else { times_b(&vector) })?;
        let largest = solution.iter().map(|entry| entry.abs()).fold(0.0, f64::max);
        vector = solution.iter().map(|entry| entry / largest).collect();
    }
    // An entry that is 0 in the eigenvector shrinks by the error of `λ` in each pass.
    Some(vector.into_iter().map(|entry| if entry.abs() < 1e-40 { 0.0 } else { entry }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_badly_scaled_cycle_has_the_roots_of_unity() {
        for n in 2..12 {
            let weight = |i: usize| [1e20, 1e-20].get(i).copied().unwrap_or(1.0);
            let cycle = Matrix::from_fn(n, n, |i, j| if j == (i + 1) % n { weight(i) } else { 0.0 });
            let values = eigenvalues(&cycle).unwrap();
            assert_eq!(values.len(), n);
            assert!(values.iter().all(|value| (value.powu(n as u32) - 1.0).norm() < 1e-10), "{values:?}");
            assert!((perron_root(cycle) - 1.0).abs() < 1e-13);
        }
    }

    #[test]
    fn a_chain_of_equal_stages_keeps_its_repeated_eigenvalue() {
        let chain = Matrix::from_fn(30, 30, |i, j| f64::from(i == j + 1) - f64::from(i == j));
        assert_eq!(eigenvalues(&chain).unwrap(), [Complex::from(-1.0); 30]);
    }
}
