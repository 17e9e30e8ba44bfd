//! From values of the unknowns to predictions of the observations, with their derivatives.

use malaria_core::{ErrorKind, limits};
use nalgebra::DMatrix;

use super::likelihood::Likelihood;
use super::loss::Loss;
use super::observations::Observations;
use super::unknown::Unknown;
use crate::error::{Error, Result};
use crate::studies::derivatives::{Response, Table, central_difference};

const MOST_UNKNOWNS: usize = 1000;
/// About how many matrices of derivatives a fit holds at a time.
const COPIES_OF_DERIVATIVES: usize = 6;

#[derive(Clone)]
pub(super) struct Problem<'a> {
    pub(super) response: Response<'a>,
    /// One for each input of the response.
    pub(super) unknowns: Vec<Unknown>,
    pub(super) observations: &'a Observations,
    pub(super) loss: Loss,
    /// If there is one, it gives the predictions and takes the place of the loss.
    pub(super) likelihood: Option<&'a dyn Likelihood>,
}

/// Values of the unknowns, and what the model predicts at them.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) values: Vec<f64>,
    /// One for each observation, and then any others of a likelihood.
    pub(super) predicted: Vec<f64>,
    /// The derivatives of the predictions, with a column for each unknown.
    pub(super) jacobian: DMatrix<f64>,
    /// The number of steps that the run took.
    pub(super) steps: u64,
}

/// The value of a function of the unknowns, and its derivative by each.
pub(super) struct WithGradient {
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        response: Response<'a>,
        unknowns: Vec<Unknown>,
        observations: &'a Observations,
        loss: Loss,
        likelihood: Option<&'a dyn Likelihood>,
    ) -> Result<Self> {
        let prediction_count = likelihood.map_or(observations.items.len(), Likelihood::prediction_count);
        let memory_per_unknown = COPIES_OF_DERIVATIVES * prediction_count + response.memory_per_input();
        if unknowns.len() > MOST_UNKNOWNS
            || unknowns.len().saturating_mul(memory_per_unknown) > limits::MEMORY
        {
            let message = format!(
                "a fit of {} unknowns to {} observations passes the limit of 1,000 unknowns, or that on memory",
                unknowns.len(),
                observations.items.len()
            );
            return Err(Error::new(ErrorKind::Limit, message).with_help("fit fewer"));
        }
        Ok(Self { response, unknowns, observations, loss, likelihood })
    }

    pub(super) fn prediction_count(&self) -> usize {
        self.likelihood.map_or(self.observations.items.len(), Likelihood::prediction_count)
    }

    /// Under a likelihood, the position of the deviance among the predictions.
    pub(super) fn deviance_row(&self) -> Option<usize> {
        self.likelihood.map(|likelihood| likelihood.prediction_count() - 1)
    }

    /// Whether the size of the observations' scatter is part of what is maximized, and not estimated afterwards.
    pub(super) fn is_scatter_known(&self) -> bool {
        self.loss == Loss::Poisson || self.likelihood.is_some()
    }

    /// The standard deviation with which the observations measure each prediction, which may be infinite.
    pub(super) fn deviations(&self, predicted: &[f64], dispersions: &[f64]) -> Vec<f64> {
        if let Some(likelihood) = self.likelihood {
            return likelihood.weights(predicted).into_iter().map(f64::recip).collect();
        }
        let pairs = self.observations.items.iter().zip(predicted);
        pairs
            .map(|(item, &predicted)| self.loss.variance(predicted, dispersions[item.column]).sqrt())
            .collect()
    }

    /// The predictions from the cells of a run, and their derivatives from those of the cells.
    fn read(&self, cells: &[f64], derivatives: &[Vec<f64>]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let read = |cells: &[f64]| self.observations.read(cells).collect();
        match self.likelihood {
            Some(likelihood) => likelihood.predict(cells, derivatives),
            None => (read(cells), derivatives.iter().map(|of_cells| read(of_cells)).collect()),
        }
    }

    pub(super) fn name(&self, unknown: usize) -> &str {
        &self.response.experiment.inputs[unknown].name
    }

    pub(super) fn guesses(&self) -> Vec<f64> {
        self.unknowns.iter().map(|unknown| unknown.guess).collect()
    }

    pub(super) fn predict(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.predict_with_steps(values).map(|(predicted, _)| predicted)
    }

    /// The predictions, and the number of steps that the run took.
    pub(super) fn predict_with_steps(&self, values: &[f64]) -> Result<(Vec<f64>, u64)> {
        let Table { cells, steps } = self.response.table(values)?;
        Ok((self.read(&cells, &[]).0, steps))
    }

    pub(super) fn evaluate(&self, values: Vec<f64>) -> Result<Point> {
        let bracket = |unknown: usize, step: f64| self.unknowns[unknown].bracket(values[unknown], step);
        let (table, derivatives) = self.response.linearize(&values, &bracket)?;
        let (predicted, columns) = self.read(&table.cells, &derivatives);
        let jacobian = DMatrix::from_iterator(predicted.len(), values.len(), columns.into_iter().flatten());
        Ok(Point { values, predicted, jacobian, steps: table.steps })
    }

    /// The likeliest `k` of each observed quantity's negative binomial.
    pub(super) fn dispersions(&self, predicted: &[f64]) -> Vec<f64> {
        let columns = 0..self.observations.column_count();
        columns.map(|column| self.loss.dispersion(self.observations.pairs(column, predicted))).collect()
    }

    /// The sum of squares, or the negative logarithm of the likelihood.
    pub(super) fn total_loss(&self, predicted: &[f64], dispersions: &[f64]) -> f64 {
        if let Some(row) = self.deviance_row() {
            return predicted[row] / 2.0;
        }
        let pairs = self.observations.items.iter().zip(predicted);
        pairs.map(|(item, &predicted)| self.loss.term(item.value, predicted, dispersions[item.column])).sum()
    }

    pub(super) fn r0(&self, values: &[f64]) -> Result<WithGradient> {
        self.response.cancellation.check()?;
        let experiment = self.response.experiment;
        let value = experiment.r0(values)?;
        let derivative_by = |(position, unknown): (usize, &Unknown)| {
            let bracket = unknown.bracket(values[position], 1e-5);
            // R0 may exist here and not nearby, as where a seasonal amplitude is fitted at 0.
            let difference =
                central_difference(&|values| Ok(vec![experiment.r0(values)?]), values, position, bracket);
            let derivative = difference.map_or(f64::NAN, |derivatives| derivatives[0]);
            let is_rounding = (derivative * unknown.large_change(values[position])).abs() < 1e-9 * value;
            if is_rounding { 0.0 } else { derivative }
        };
        Ok(WithGradient { value, gradient: self.unknowns.iter().enumerate().map(derivative_by).collect() })
    }
}
