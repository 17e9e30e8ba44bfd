//! What the curvature of the loss at its optimum says about the unknowns.
//!
//! With `A` the derivatives of the predictions over their standard deviations, the covariance is
//! `(AᵀA)⁺ AᵀΣA (AᵀA)⁺`. For a likelihood `Σ` is 1. For least squares it holds each observed quantity's variance
//! about the fit. Whatever changes along a direction in which `A` is 0 has no interval.

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::loss::Loss;
use super::objective::{Objective, Partials};
use super::problem::Problem;
use super::search::Optimum;
use super::unknown::Unknown;
use crate::studies::estimate::NORMAL_975;

/// An eigenvalue of the information, with its diagonal scaled to 1, is rounding error below this.
const FLAT: f64 = 1e-10;

/// A 95% interval by Wald's method and the delta method.
pub(super) struct Wald {
    pub(super) half_width: f64,
    /// The change in the unknowns that reaches the upper end with the least rise in the sum of squares.
    pub(super) step: Vec<f64>,
    /// That rise.
    pub(super) rise: f64,
}

/// The matrices are in terms of the unknowns times their `scales`.
pub(super) struct Uncertainty<'a> {
    objective: Objective<'a>,
    optimum: &'a Optimum,
    /// The length of each column of `A`, or 0 for an unknown that has no effect.
    scales: Vec<f64>,
    /// `(AᵀA)⁺`.
    inverse_information: DMatrix<f64>,
    covariance: DMatrix<f64>,
    /// The projection onto the directions in which the predictions do not change.
    flat_projection: DMatrix<f64>,
    /// The number of observations less that of the directions that they determine.
    pub(super) freedom: usize,
    /// The half-width of an interval in standard errors, or `None` if the scatter cannot be estimated.
    critical_value: Option<f64>,
    /// For each unknown, the bound that it sits on.
    pub(super) on_bound: Vec<Option<f64>>,
}

impl<'a> Uncertainty<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, optimum: &'a Optimum) -> Self {
        let items = &problem.observations.items;
        let (mut derivatives, scales) = standardized_derivatives(problem, optimum);
        let eigen = derivatives.tr_mul(&derivatives).symmetric_eigen();
        let map_eigenvalues = |function: fn(f64) -> f64| {
            &eigen.eigenvectors
                * DMatrix::from_diagonal(&eigen.eigenvalues.map(function))
                * eigen.eigenvectors.transpose()
        };
        let inverse_information = map_eigenvalues(|value| if value > FLAT { 1.0 / value } else { 0.0 });
        let rank = eigen.eigenvalues.iter().filter(|&&value| value > FLAT).count();
        let freedom = items.len().saturating_sub(rank);

        // Scatter about a fit is less than scatter about the truth.
        let is_scatter_known = problem.is_scatter_known();
        let inflation = if is_scatter_known { 1.0 } else { items.len() as f64 / freedom.max(1) as f64 };
        let scatter = scatter(problem, optimum);
        for (mut row, item) in derivatives.row_iter_mut().zip(items) {
            row *= (inflation * scatter[item.column]).sqrt();
        }
        let critical_value = match is_scatter_known {
            true => Some(NORMAL_975),
            false => StudentsT::new(0.0, 1.0, freedom as f64).ok().map(|student| student.inverse_cdf(0.975)),
        };

        let objective = Objective::of_loss(problem, &optimum.dispersions);
        let unknowns =
            problem.unknowns.iter().zip(&optimum.point.values).zip(objective.partials(&optimum.point));
        Self {
            objective,
            optimum,
            scales,
            covariance: &inverse_information * derivatives.tr_mul(&derivatives) * &inverse_information,
            inverse_information,
            flat_projection: map_eigenvalues(|value| f64::from(value <= FLAT)),
            freedom,
            critical_value,
            on_bound: unknowns
                .map(|((unknown, &value), partials)| bound_reached(unknown, value, partials))
                .collect(),
        }
    }

    pub(super) fn has_effect(&self, unknown: usize) -> bool {
        self.scales[unknown] > 0.0
    }

    /// Whether two unknowns can change together and leave the predictions as they are.
    pub(super) fn are_confounded(&self, first: usize, second: usize) -> bool {
        self.flat_projection[(first, second)].abs() > 1e-6
    }

    /// Whether an unknown can change, alone or with others, and leave the predictions as they are.
    pub(super) fn is_unidentifiable(&self, unknown: usize) -> bool {
        self.are_confounded(unknown, unknown)
    }

    pub(super) fn correlation(&self, first: usize, second: usize) -> f64 {
        let variance = |unknown: usize| self.covariance[(unknown, unknown)];
        self.covariance[(first, second)] / (variance(first) * variance(second)).sqrt()
    }

    /// The gradient of one unknown, as a function of all.
    pub(super) fn unit_gradient(&self, unknown: usize) -> Vec<f64> {
        (0..self.scales.len()).map(|other| f64::from(other == unknown)).collect()
    }

    /// The interval of a function of the unknowns with this gradient, if the observations determine it.
    pub(super) fn wald(&self, gradient: &[f64]) -> Option<Wald> {
        // It is infinite where the function depends on an unknown that has no effect on the predictions.
        let scaled_gradient = DVector::from_fn(gradient.len(), |unknown, _| match gradient[unknown] {
            0.0 => 0.0,
            derivative => derivative / self.scales[unknown],
        });
        let quadratic_form = |matrix: &DMatrix<f64>| scaled_gradient.dot(&(matrix * &scaled_gradient));
        let squared_norm = scaled_gradient.norm_squared();
        let is_determined =
            squared_norm.is_finite() && quadratic_form(&self.flat_projection) <= 1e-6 * squared_norm;
        if !is_determined {
            return None;
        }
        let half_width = self.critical_value? * quadratic_form(&self.covariance).max(0.0).sqrt();
        let direction = &self.inverse_information * &scaled_gradient;
        let length = if half_width > 0.0 { half_width / scaled_gradient.dot(&direction) } else { 0.0 };
        let unscale =
            |(component, &scale): (&f64, &f64)| if scale > 0.0 { length * component / scale } else { 0.0 };
        let step = direction.iter().zip(&self.scales).map(unscale).collect();
        Some(Wald { half_width, step, rise: length * half_width })
    }

    /// The largest change in the sum of squares that the scheme's error could account for.
    pub(super) fn noise(&self) -> f64 {
        let accuracy = self.objective.problem.response.experiment.solver.accuracy();
        (100.0 * accuracy.relative.max(1e-9)).powi(2) * self.objective.signal(&self.optimum.point.predicted)
    }

    /// Whether an unknown is on a bound, and a Newton step past it would be more than two standard errors long.
    pub(super) fn presses_on_bound(&self, unknown: usize) -> bool {
        let point = &self.optimum.point;
        self.on_bound[unknown].is_some() && {
            let Partials { slope, curvature } = self.objective.partials(point)[unknown];
            // The scatter is what that step would leave, since the bound itself causes the rest of the misfit.
            let gain = slope * slope / curvature;
            gain > 4.0 * (self.mean_square() - gain / self.freedom.max(1) as f64)
        }
    }

    fn mean_square(&self) -> f64 {
        if self.objective.deviance_row().is_some() {
            return 1.0;
        }
        self.objective.squares(&self.optimum.point.predicted) / self.freedom.max(1) as f64
    }

    /// Whether a Newton step would move no unknown by a tenth of a standard error, or by more than the runs can
    /// resolve. A search also stops at a jump, and at the edge of the values at which the model can be run.
    pub(super) fn is_stationary(&self) -> bool {
        let point = &self.optimum.point;
        let negligible = 0.01 * self.mean_square() + self.noise();
        self.objective.partials(point).into_iter().enumerate().all(
            |(unknown, Partials { slope, curvature })| {
                self.on_bound[unknown].is_some()
                    || !self.has_effect(unknown)
                    || slope * slope <= negligible * curvature
            },
        )
    }
}

/// `A` with its columns scaled to a length of 1, and their lengths. Both are 0 for an unknown without effect.
fn standardized_derivatives(problem: &Problem<'_>, optimum: &Optimum) -> (DMatrix<f64>, Vec<f64>) {
    let point = &optimum.point;
    let mut derivatives = point.jacobian.clone();
    let mut squared_signal = 0.0;
    let deviations = problem.deviations(&point.predicted, &optimum.dispersions);
    for (row, (deviation, &predicted)) in deviations.into_iter().zip(&point.predicted).enumerate() {
        derivatives.row_mut(row).unscale_mut(deviation);
        squared_signal += (predicted / deviation).powi(2);
    }
    let mut scales = Vec::new();
    for ((mut column, unknown), &value) in
        derivatives.column_iter_mut().zip(&problem.unknowns).zip(&point.values)
    {
        let length = column.norm();
        if length.is_finite() && length * unknown.large_change(value) > 1e-10 * squared_signal.sqrt() {
            scales.push(column.normalize_mut());
        } else {
            scales.push(0.0);
            column.fill(0.0);
        }
    }
    (derivatives, scales)
}

/// The diagonal of `Σ` for each observed quantity, which for least squares is its mean squared residual.
fn scatter(problem: &Problem<'_>, optimum: &Optimum) -> Vec<f64> {
    let scatter_of = |column: usize| {
        if problem.loss != Loss::Squares {
            return 1.0;
        }
        let pairs = problem.observations.pairs(column, &optimum.point.predicted);
        let squares: f64 = pairs.clone().map(|(observed, predicted)| (predicted - observed).powi(2)).sum();
        squares / pairs.count() as f64
    };
    (0..problem.observations.column_count()).map(scatter_of).collect()
}

fn bound_reached(unknown: &Unknown, value: f64, partials: Partials) -> Option<f64> {
    // A search on a logarithmic scale only nears 0. It counts as there if a Newton step would pass it.
    let heads_for_zero =
        !unknown.has_range() && unknown.is_near_zero(value) && partials.steps_past_zero(value);
    if value <= unknown.limits.low || heads_for_zero {
        Some(unknown.bounds.low)
    } else {
        (value >= unknown.limits.high).then_some(unknown.limits.high)
    }
}
