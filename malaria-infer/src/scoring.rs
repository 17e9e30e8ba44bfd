//! A likelihood in the terms of the engine's fit, which maximizes it by Fisher scoring.
//!
//! The fit takes the Fisher information of each observation to be diagonal. Each distribution is therefore rewritten in three
//! *coordinates* that are nearly orthogonal: its centre, a number that sets its spread, and its number of trials, if it has one.
//! The information is exact for the normal distribution and approximate in general, which affects the speed of the search and
//! neither its optimum nor the profile intervals.

use malaria_core::ErrorKind;
use malaria_dsl::distribution::Distribution;
use malaria_engine::studies::{self, Datum, Sampling};
use malaria_engine::{Error, Result};

use crate::density::{Arguments, Law};
use crate::formula::{Evaluator, chain};
use crate::likelihood::{Likelihood, Reading};

const COORDINATES: usize = 3;
/// The variance of a count is taken to be at least this, so that its information is finite.
const LEAST_VARIANCE: f64 = 1e-12;

/// With `n` records, the predictions are the `n` centres, the `n` spreads, the `n` numbers of trials, and last the deviance, which is
/// -2 times the log-likelihood.
pub struct Scoring<'a>(&'a Likelihood);

impl<'a> Scoring<'a> {
    /// The likelihood must come from [`Likelihood::of_cells_alone`], since the fit passes it the cells of a run and no parameters.
    pub fn new(likelihood: &'a Likelihood) -> Result<Self> {
        let Some(stream) =
            likelihood.streams.iter().find(|stream| stream.distribution == Distribution::Uniform)
        else {
            return Ok(Self(likelihood));
        };
        let message = format!(
            "`fit` cannot use the `uniform` distribution of `{}`: its likelihood drops to 0 as soon as one observation is \
             out of range, so it has no peak to climb and gives no intervals",
            stream.name
        );
        Err(Error::new(ErrorKind::NotApplicable, message).with_help(
            "write `normal((lo + hi) / 2, (hi - lo) / sqrt(12))`, which has the same mean and variance, or sample with `infer`",
        ))
    }

    fn distribution(&self, record: usize) -> Distribution {
        self.0.streams[self.0.records[record].stream].distribution
    }

    /// The position among the predictions of one coordinate of a record.
    fn row(&self, record: usize, coordinate: usize) -> usize {
        coordinate * self.0.records.len() + record
    }
}

impl studies::Likelihood for Scoring<'_> {
    fn sampling(&self) -> &Sampling {
        &self.0.sampling
    }

    fn data(&self) -> Vec<Datum> {
        self.0
            .records
            .iter()
            .map(|record| Datum { series: record.stream, time: record.time, value: record.value })
            .collect()
    }

    fn prediction_count(&self) -> usize {
        COORDINATES * self.0.records.len() + 1
    }

    fn predict(&self, cells: &[f64], derivatives: &[Vec<f64>]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let likelihood = self.0;
        let deviance_row = self.prediction_count() - 1;
        let mut predictions = vec![0.0; self.prediction_count()];
        // The derivatives of the predictions, in a column for each fitted parameter.
        let mut jacobian = vec![predictions.clone(); derivatives.len()];
        let mut evaluator = Evaluator::default();
        for (position, record) in likelihood.records.iter().enumerate() {
            let arguments = likelihood.arguments(position, &mut evaluator, |cell| cells[cell], &[]);
            let distribution = self.distribution(position);
            // Adds to a prediction, and by the chain rule through the record's arguments and cells to its derivatives.
            let mut add = |row: usize, value: f64, by_argument: Arguments| {
                predictions[row] += value;
                evaluator.pull_back(likelihood.formula(position), by_argument, |input, adjoint| {
                    let reading = likelihood.readings[position][input];
                    if !matches!(reading, Reading::Known(_)) {
                        for (column, cell_derivatives) in jacobian.iter_mut().zip(derivatives) {
                            column[row] += chain(adjoint, reading.read(|cell| cell_derivatives[cell], &[]));
                        }
                    }
                });
            };
            for (coordinate, Coordinate { value, by_argument }) in
                coordinates(distribution, arguments).into_iter().enumerate()
            {
                add(self.row(position, coordinate), value, by_argument);
            }
            match Law::new(distribution, arguments).map(|law| (law, law.ln_density(record.value))) {
                Ok((law, ln_density)) if ln_density.is_finite() => {
                    add(deviance_row, -2.0 * ln_density, law.score(record.value).map(|score| -2.0 * score));
                }
                _ => add(deviance_row, f64::INFINITY, [0.0; 3]),
            }
        }
        (predictions, jacobian)
    }

    fn weights(&self, predictions: &[f64]) -> Vec<f64> {
        let mut weights = vec![0.0; self.prediction_count()];
        for record in 0..self.0.records.len() {
            let values = std::array::from_fn(|coordinate| predictions[self.row(record, coordinate)]);
            for (coordinate, information) in
                information(self.distribution(record), values).into_iter().enumerate()
            {
                weights[self.row(record, coordinate)] =
                    if information.is_finite() { information.max(0.0).sqrt() } else { 0.0 };
            }
        }
        weights
    }
}

#[derive(Clone, Copy, Default)]
struct Coordinate {
    value: f64,
    /// The derivative of the value by each argument of the distribution.
    by_argument: Arguments,
}

/// The centre, the spread and the trials. Those that a distribution lacks are 0.
fn coordinates(distribution: Distribution, arguments: Arguments) -> [Coordinate; COORDINATES] {
    let argument = |position: usize| Coordinate {
        value: arguments[position],
        by_argument: std::array::from_fn(|other| f64::from(other == position)),
    };
    let none = Coordinate::default();
    match distribution {
        Distribution::Normal | Distribution::Negbin | Distribution::Uniform => {
            [argument(0), argument(1), none]
        }
        Distribution::Poisson => [argument(0), none, none],
        Distribution::Lognormal => {
            let median = arguments[0].exp();
            [Coordinate { value: median, by_argument: [median, 0.0, 0.0] }, argument(1), none]
        }
        Distribution::Exponential => {
            let rate = arguments[0];
            let mean = Coordinate { value: 1.0 / rate, by_argument: [-1.0 / (rate * rate), 0.0, 0.0] };
            [mean, none, none]
        }
        Distribution::Gamma => {
            let [shape, rate, _] = arguments;
            let mean =
                Coordinate { value: shape / rate, by_argument: [1.0 / rate, -shape / (rate * rate), 0.0] };
            [mean, argument(0), none]
        }
        Distribution::Beta => {
            let [a, b, _] = arguments;
            let total = a + b;
            let mean = Coordinate {
                value: a / total,
                by_argument: [b / (total * total), -a / (total * total), 0.0],
            };
            [mean, Coordinate { value: total, by_argument: [1.0, 1.0, 0.0] }, none]
        }
        Distribution::Binomial | Distribution::Betabinomial => {
            let [trials, chance, _] = arguments;
            let mean = Coordinate { value: trials * chance, by_argument: [chance, trials, 0.0] };
            [mean, argument(2), argument(0)]
        }
    }
}

/// The Fisher information about each coordinate, as it would be for a normal distribution: `1 / variance` for the centre, and
/// `(∂ ln variance / ∂x)² / 2` for a coordinate `x` that changes only the variance.
fn information(
    distribution: Distribution,
    [centre, spread, trials]: [f64; COORDINATES],
) -> [f64; COORDINATES] {
    let about_mean_count = |variance: f64| 1.0 / variance.max(LEAST_VARIANCE);
    let about_spread = |ln_variance_slope: f64| ln_variance_slope * ln_variance_slope / 2.0;
    match distribution {
        Distribution::Normal | Distribution::Uniform => [spread.powi(-2), about_spread(2.0 / spread), 0.0],
        Distribution::Lognormal => [(centre * spread).powi(-2), about_spread(2.0 / spread), 0.0],
        Distribution::Exponential => [centre.powi(-2), 0.0, 0.0],
        Distribution::Gamma => [spread / (centre * centre), about_spread(1.0 / spread), 0.0],
        Distribution::Beta => [(1.0 + spread) / (centre * (1.0 - centre)), about_spread(1.0 / spread), 0.0],
        Distribution::Poisson => [about_mean_count(centre), 0.0, 0.0],
        Distribution::Negbin => [
            about_mean_count(centre * (1.0 + centre / spread)),
            about_spread(centre / (spread * (centre + spread))),
            0.0,
        ],
        Distribution::Binomial | Distribution::Betabinomial => {
            let chance = centre / trials;
            let inflation = 1.0 + (trials - 1.0) * spread;
            let about_centre = about_mean_count(centre * (1.0 - chance) * inflation);
            [about_centre, about_spread((trials - 1.0) / inflation), about_spread(chance / (trials - centre))]
        }
    }
}
