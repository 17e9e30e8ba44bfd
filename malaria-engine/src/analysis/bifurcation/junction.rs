//! The branch that begins where an empty block of compartments starts to grow, and its direction.
//!
//! There the Jacobian has a right null vector `w`, scaled so that the block's entries add up to 1, and a left one `v`
//! with `v·w = 1`. Castillo-Chavez and Song (2004) define `a = v·f_yy(w, w)` and `b = v·f_yp w`, for a model whose
//! equilibrium does not move with `p`. Here it may, so `b` also has the term `v·f_yy(w, dy/dp)`.

use super::diagram::{Coefficients, Direction};
use super::face::{Face, moved, split};
use super::family::Family;
use super::node::Node;
use crate::analysis::matrix::{self, Factors, Matrix};
use crate::analysis::probe::TRACE;

/// A value of `a` this small beside the terms of the equations is 0 but for rounding.
const ROUNDING: f64 = 1e-11;

pub(super) struct Junction {
    pub(super) face: Face,
    /// The new branch's first node.
    pub(super) start: Node,
    /// `None` where the model has no second derivatives.
    pub(super) coefficients: Option<Coefficients>,
}

impl Junction {
    /// `None` if no single branch begins at the node.
    pub(super) fn at(family: &mut Family<'_>, node: &Node, block: &[usize]) -> Option<Self> {
        let (y, value) = split(&node.point);
        let mut invaded = y.to_vec();
        for &state in block {
            invaded[state] = family.initial_scales[state];
        }
        let face = Face::around(family, &invaded)?;
        family.set(value).ok()?;
        let among_block = family.probe.jacobian(y, block).ok()?;
        let right = null_vector(&among_block)?;
        let left = null_vector(&among_block.transpose())?;
        let overlap: f64 = left.iter().zip(&right).map(|(v, w)| v * w).sum();
        let w = extend_null_vector(family, &face, &node.point, block, &right)?;

        // A power below 1 of an immunity at 0 has an infinite slope, which a trace of it keeps from giving NaN.
        let mut with_trace = y.to_vec();
        for var in family.probe.states(|state| family.probe.signed[state] && y[state] == 0.0) {
            with_trace[var] = TRACE;
        }
        let old_branch: Vec<f64> = node.tangent.iter().map(|entry| entry / split(&node.tangent).1).collect();
        let [a, b] = [&w, &old_branch].map(|direction| {
            let f = family.derivatives(&with_trace, direction, &w);
            block.iter().zip(&left).map(|(&state, v)| v * f[state].slope.slope).sum::<f64>() / overlap
        });

        let scales = family.probe.scales(y);
        let relative_change =
            face.occupied.iter().map(|&state| w[state].abs() / scales[state]).fold(0.0, f64::max);
        let rates = family.probe.new_infections(y, block).amax().max(among_block.amax());
        let direction = if a < 0.0 { Direction::Forward } else { Direction::Backward };
        let direction = (a.abs() > ROUNDING * rates * relative_change).then_some(direction);
        let coefficients = (a.is_finite() && b.is_finite()).then_some(Coefficients { a, b, direction });

        // On the new branch `a x / 2 + b (p - p*) = 0`.
        let drift = -a / (2.0 * b);
        let tangent =
            if drift.is_finite() && direction.is_some() { moved(&w, drift, &old_branch) } else { w };
        let start = Node::with_tangent(family, &face, node.point.clone(), &tangent)?;
        Some(Self { start: Node { stability: node.stability, ..start }, face, coefficients })
    }
}

/// The non-negative null vector of a block whose largest eigenvalue is 0. Its entries add up to 1.
fn null_vector(block: &Matrix) -> Option<Vec<f64>> {
    let size = block.nrows();
    if size == 1 {
        return Some(vec![1.0]);
    }
    let shift = matrix::spectral_abscissa(block).ok()? + 1e-13 * block.diagonal().amax();
    let factors = Factors::new(Matrix::identity(size, size) * shift - block);
    let vector = matrix::inverse_iteration(&|right| factors.solve(right), &<[f64]>::to_vec, vec![1.0; size])?;
    let total: f64 = vector.iter().sum();
    Some(vector.iter().map(|entry| entry / total).collect())
}

/// The direction in which the rest of a face stays at equilibrium while the block grows in some proportions.
fn extend_null_vector(
    family: &mut Family<'_>,
    face: &Face,
    point: &[f64],
    block: &[usize],
    proportions: &[f64],
) -> Option<Vec<f64>> {
    let size = face.occupied.len();
    let mut matrix = face.linearize(family, point)?.matrix.resize(size, size, 0.0);
    let mut right = vec![0.0; size];
    for (state, &proportion) in block.iter().zip(proportions) {
        let row = face.occupied.binary_search(state).ok()?;
        matrix.row_mut(row).fill(0.0);
        matrix[(row, row)] = 1.0;
        right[row] = proportion;
    }
    let scales = family.probe.scales(split(point).0);
    let scales = face.occupied.iter().map(|&state| scales[state]).collect();
    let solution = Factors::equilibrated(&matrix, scales).solve(&right)?;
    let mut direction = vec![0.0; point.len()];
    for (&state, entry) in face.occupied.iter().zip(solution) {
        direction[state] = entry;
    }
    Some(direction)
}
