//! The residuals whose sum of squares a search makes small.

use super::loss::Residual;
use super::problem::{Point, Problem, WithGradient};
use crate::error::Result;

/// A function of the unknowns.
pub(super) type Function<'a> = dyn Fn(&[f64]) -> Result<WithGradient> + Sync + 'a;

/// How an observation and its prediction give a residual. Each slice has an entry for each observed quantity.
#[derive(Clone, Copy)]
pub(super) enum Misfit<'a> {
    /// By the problem's loss.
    Loss { dispersions: &'a [f64] },
    /// As the difference of their logarithms, where values below the floor count as 0. It still has a slope
    /// where a prediction is wrong by orders of magnitude.
    Logarithmic { floors: &'a [f64] },
}

#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) misfit: Misfit<'a>,
    /// One more residual, after those of the observations.
    pub(super) penalty: Option<&'a Function<'a>>,
}

/// Derivatives of half the sum of squares by one unknown.
#[derive(Clone, Copy)]
pub(super) struct Partials {
    pub(super) slope: f64,
    /// The second derivative, in the Gauss–Newton approximation.
    pub(super) curvature: f64,
}

impl Partials {
    /// Whether a Newton step from a positive value would end below 0.
    pub(super) fn steps_past_zero(self, value: f64) -> bool {
        self.slope > value * self.curvature
    }
}

impl<'a> Objective<'a> {
    pub(super) fn of_loss(problem: &'a Problem<'a>, dispersions: &'a [f64]) -> Self {
        Self { problem, misfit: Misfit::Loss { dispersions }, penalty: None }
    }

    /// Puts any penalty after the predictions of a point, in place of an earlier one.
    pub(super) fn add_penalty(&self, mut point: Point) -> Result<Point> {
        if let Some(penalty) = self.penalty {
            let WithGradient { value, gradient } = penalty(&point.values)?;
            let row = self.problem.prediction_count();
            point.predicted.truncate(row);
            point.predicted.push(value);
            point.jacobian.resize_vertically_mut(row + 1, 0.0);
            point.jacobian.row_mut(row).copy_from_slice(&gradient);
        }
        Ok(point)
    }

    /// The position among the predictions of a deviance that stands for the squares of the observations' residuals.
    pub(super) fn deviance_row(&self) -> Option<usize> {
        self.problem.deviance_row().filter(|_| matches!(self.misfit, Misfit::Loss { .. }))
    }

    /// One for each prediction that counts. Beside a deviance they are 0, and their slopes give the curvature.
    pub(super) fn residuals(&self, predicted: &[f64]) -> impl Iterator<Item = Residual> {
        let pairs = self.problem.observations.items.iter().zip(predicted);
        let of_observations: Vec<Residual> = match (self.misfit, self.problem.likelihood) {
            (Misfit::Loss { .. }, Some(likelihood)) => likelihood
                .weights(predicted)
                .into_iter()
                .map(|slope| Residual { value: 0.0, slope })
                .collect(),
            (Misfit::Loss { dispersions }, None) => pairs
                .map(|(item, &predicted)| {
                    self.problem.loss.residual(item.value, predicted, dispersions[item.column])
                })
                .collect(),
            (Misfit::Logarithmic { floors }, _) => pairs
                .map(|(item, &predicted)| {
                    let floor = floors[item.column];
                    let value = (predicted / floor).asinh() - (item.value / floor).asinh();
                    Residual { value, slope: predicted.hypot(floor).recip() }
                })
                .collect(),
        };
        let of_penalty =
            self.penalty.map(|_| Residual { value: predicted[self.problem.prediction_count()], slope: 1.0 });
        of_observations.into_iter().chain(of_penalty)
    }

    /// What is minimized. With a deviance it may be negative.
    pub(super) fn squares(&self, predicted: &[f64]) -> f64 {
        let deviance = self.deviance_row().map_or(0.0, |row| predicted[row]);
        deviance + self.residuals(predicted).map(|residual| residual.value * residual.value).sum::<f64>()
    }

    /// The size beside which a change in these squares is judged.
    pub(super) fn scale(&self, squares: f64) -> f64 {
        match self.deviance_row() {
            Some(_) => squares.abs() + self.problem.observations.items.len() as f64,
            None => squares,
        }
    }

    /// The sum of the squared predictions, weighted as the residuals are.
    pub(super) fn signal(&self, predicted: &[f64]) -> f64 {
        let pairs = self.residuals(predicted).zip(predicted).filter(|(residual, _)| residual.slope != 0.0);
        pairs.map(|(residual, predicted)| (residual.slope * predicted).powi(2)).sum()
    }

    /// Half the derivative of the deviance by an unknown, or 0 if there is no deviance.
    pub(super) fn deviance_slope(&self, point: &Point, unknown: usize) -> f64 {
        self.deviance_row().map_or(0.0, |row| point.jacobian[(row, unknown)] / 2.0)
    }

    /// An entry for each unknown.
    pub(super) fn partials(&self, point: &Point) -> Vec<Partials> {
        let residuals: Vec<Residual> = self.residuals(&point.predicted).collect();
        let of_deviance =
            |unknown: usize| Partials { slope: self.deviance_slope(point, unknown), curvature: 0.0 };
        let mut all: Vec<Partials> = (0..point.values.len()).map(of_deviance).collect();
        for (partials, column) in all.iter_mut().zip(point.jacobian.column_iter()) {
            for (residual, derivative) in residuals.iter().zip(column) {
                partials.slope += residual.value * residual.slope * derivative;
                partials.curvature += (residual.slope * derivative).powi(2);
            }
        }
        all
    }
}
