//! The numbers at the disease-free equilibrium, without the search for other equilibria.

use crate::analysis::consistency::{self, FixedStep};
use crate::analysis::differentiable::FirstOrder;
use crate::analysis::disease_free::DiseaseFree;
use crate::analysis::equilibrium::Equilibrium;
use crate::analysis::jobs::initialized_probe;
use crate::analysis::matrix::Matrix;
use crate::analysis::next_generation::NextGeneration;
use crate::analysis::question::Question;
use crate::analysis::verdict;
use crate::error::Result;
use crate::run::Run;

/// How a few cases fare at the disease-free equilibrium. A part that the model does not have is `None`.
pub struct Invasion {
    pub equilibrium: Equilibrium<Vec<f64>>,
    pub r0: Option<f64>,
    pub type_number: Option<f64>,
    /// Not for a large model.
    pub splitting: Option<Splitting>,
}

/// The equations of the infected, linearised as `F - V`. Each matrix is a list of rows.
pub struct Splitting {
    pub f: Vec<Vec<f64>>,
    pub v: Vec<Vec<f64>>,
    /// `F V⁻¹`.
    pub generation: Option<Vec<Vec<f64>>>,
    /// The weights of Shuai and van den Driessche's Lyapunov function, of which the first is 1.
    pub weights: Option<Vec<f64>>,
}

pub(crate) fn invasion(kernels: &dyn FirstOrder, run: Run<'_>, question: &Question) -> Result<Invasion> {
    let probe = &mut initialized_probe(kernels, run, question.time)?;
    let found = DiseaseFree::find(probe)?;
    let mut equilibrium = found.linearize_at(probe, &found.state);
    verdict::withhold_if_delayed(probe, &mut equilibrium);
    let next_generation =
        probe.require_r0_applies().and_then(|()| NextGeneration::at(probe, &found.state)).ok();
    let next_generation = next_generation.as_ref();
    Ok(Invasion {
        equilibrium,
        r0: next_generation.map(|found| found.r0),
        type_number: next_generation.and_then(|found| found.type_number(probe, &question.types).ok()),
        splitting: next_generation.and_then(splitting),
    })
}

fn splitting(next_generation: &NextGeneration) -> Option<Splitting> {
    let [f, v] = next_generation.dense()?;
    let residence_times = crate::analysis::matrix::m_matrix_inverse(v.clone()).ok();
    Some(Splitting {
        f: rows(f),
        v: rows(v),
        generation: residence_times.map(|times| rows(&(f * times))),
        weights: positive_left_eigenvector(next_generation),
    })
}

/// `w` with `wᵀF = R0 wᵀV` and a first entry of 1, if there is only one and no entry is 0.
pub(super) fn positive_left_eigenvector(next_generation: &NextGeneration) -> Option<Vec<f64>> {
    if next_generation.r0 == 0.0 {
        return None;
    }
    let left = next_generation.eigenvectors().ok()?.left;
    let weights: Vec<f64> = left.iter().map(|weight| weight / left[0]).collect();
    weights.iter().all(|&weight| weight > 0.0 && weight.is_finite()).then_some(weights)
}

pub(crate) fn step_jacobian(
    kernels: &dyn FirstOrder,
    run: Run<'_>,
    scheme: &dyn FixedStep,
    at: &Equilibrium<Vec<f64>>,
) -> Result<Vec<Vec<f64>>> {
    let probe = &mut initialized_probe(kernels, run, at.held_time)?;
    let change = consistency::step_change(probe, scheme, at)?.minus_identity;
    Ok(rows(&(change + Matrix::identity(probe.n, probe.n))))
}

fn rows(matrix: &Matrix) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}
