//! A likelihood that the caller supplies, in place of a [`Loss`](super::Loss).
//!
//! It is maximized by Fisher scoring within the same trust region as a sum of squares. The deviance, `-2 ln L`, takes the
//! place of that sum, and its gradient is exact. The curvature comes from the expected information of the predictions.

use crate::studies::derivatives::Sampling;

/// One observed value.
#[derive(Clone, Copy, Debug)]
pub struct Datum {
    /// The number of its series, from 0.
    pub series: usize,
    pub time: f64,
    pub value: f64,
}

/// The *predictions* are the centre of each datum's distribution, then whatever else shapes the distributions, and last the
/// deviance.
pub trait Likelihood: Sync {
    /// What it reads from a run.
    fn sampling(&self) -> &Sampling;

    /// In the order of time within each series.
    fn data(&self) -> Vec<Datum>;

    /// The predictions from the cells of a run, and their derivatives from each list of the cells' derivatives. The deviance is
    /// infinite where the data are impossible.
    fn predict(&self, cells: &[f64], derivatives: &[Vec<f64>]) -> (Vec<f64>, Vec<Vec<f64>>);

    /// The number of predictions.
    fn prediction_count(&self) -> usize;

    /// For each prediction, the square root of the information that its datum has about it. It is 0 for the deviance.
    fn weights(&self, predictions: &[f64]) -> Vec<f64>;
}
