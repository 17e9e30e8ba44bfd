//! The settings of a fit, and its stages from the observations to the result.

use std::ops::RangeInclusive;

use super::fitted::Fitted;
use super::likelihood::Likelihood;
use super::loss::Loss;
use super::observations::{Observations, Record, Series};
use super::problem::Problem;
use super::profile::Profiles;
use super::starts::Strategy;
use super::uncertainty::Uncertainty;
use super::unknown::Unknown;
use super::{survey, verdict};
use crate::drive::Scheme;
use crate::error::{Result, Warning, require};
use crate::model::Model;
use crate::studies::cancel::{Cancellation, IsCancelled};
use crate::studies::derivatives::{DualKernels, Response};
use crate::studies::estimate::Estimate;
use crate::studies::factor::{self, Factor};
use crate::studies::solver::{Baseline, Experiment, Pairing, Solver};
use crate::variant::Variant;

/// What to estimate, and from which observations.
///
/// Each unknown stays within its range, or is positive if it has none. The search is Levenberg and Marquardt's,
/// from the model's values and from other starts, on derivatives from forward sensitivities. Intervals are by
/// profile likelihood.
///
/// ```
/// use malaria_runtime::prelude::*;
/// use malaria_runtime::studies::{Factor, Fit};
///
/// model! { Decay { param k = 1 in [0.01, 10]; state X = 50; X -> _ rate k } }
///
/// let fitted = Fit::new(&[Factor::new("k"), Factor::new("X")])
///     .observe("X", [(1.0, 61.0), (2.0, 36.0), (4.0, 14.0), (6.0, 5.0)])
///     .run(&Decay::default(), Auto::default())?;
/// let (lower, upper) = fitted.estimate("k").and_then(|k| k.interval).expect("the data determine k");
/// assert!(0.4 < lower && lower < 0.5 && 0.5 < upper && upper < 0.6);
/// # Ok::<(), malaria_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fit {
    unknowns: Vec<Factor>,
    observed: Vec<Series>,
    loss: Loss,
    start_time: f64,
    strategy: Strategy,
}

impl Fit {
    #[doc(hidden)]
    pub const STARTS: usize = 5;
    #[doc(hidden)]
    pub const ITERATIONS: usize = 500;

    /// A fit of these parameters and initial values, by least squares.
    pub fn new(unknowns: &[Factor]) -> Self {
        Self {
            unknowns: unknowns.to_vec(),
            observed: Vec::new(),
            loss: Loss::default(),
            start_time: 0.0,
            strategy: Strategy { starts: Self::STARTS, iterations: Self::ITERATIONS, seed: 1, threads: 0 },
        }
    }

    /// Adds times and values, in any order, for any named quantity.
    ///
    /// An `incidence` is compared over the interval since the time before, and the first since the start. A
    /// value of `None` is a gap: it is not compared, but it still ends an interval.
    #[must_use]
    pub fn observe<V: Into<Option<f64>>>(
        mut self,
        quantity: &str,
        rows: impl IntoIterator<Item = (f64, V)>,
    ) -> Self {
        let records = rows.into_iter().map(|(time, value)| Record { since: None, time, value: value.into() });
        self.observed.push(Series { quantity: quantity.to_owned(), records: records.collect() });
        self
    }

    /// Adds values of an `incidence`, each with the period that it covers. Periods may come in any order, overlap
    /// or leave gaps. A value of `None` is not compared.
    ///
    /// ```
    /// use malaria_runtime::prelude::*;
    /// use malaria_runtime::studies::{Factor, Fit};
    ///
    /// model! { Births { param b = 1; state N = 0; births: _ -> N flux b; incidence born = births } }
    ///
    /// let fitted = Fit::new(&[Factor::new("b")])
    ///     .observe_periods("born", [(7.0..=14.0, 21.0), (28.0..=30.0, 6.0)])
    ///     .run(&Births::default(), Auto::default())?;
    /// assert!((fitted.estimates[0].1.value - 3.0).abs() < 1e-6);
    /// # Ok::<(), malaria_runtime::Error>(())
    /// ```
    #[must_use]
    pub fn observe_periods<V: Into<Option<f64>>>(
        mut self,
        incidence: &str,
        rows: impl IntoIterator<Item = (RangeInclusive<f64>, V)>,
    ) -> Self {
        let records = rows.into_iter().map(|(period, value)| Record {
            since: Some(*period.start()),
            time: *period.end(),
            value: value.into(),
        });
        self.observed.push(Series { quantity: incidence.to_owned(), records: records.collect() });
        self
    }

    /// How the observations scatter about the model.
    #[must_use]
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// When the model has its initial values. The default is 0.
    #[must_use]
    pub fn start_time(self, start_time: f64) -> Self {
        Self { start_time, ..self }
    }

    /// Searches from this many points: the model's values, and the most promising of a sample over the ranges.
    /// The default is 5. With more than one, a doubtful result also leads to a search over many orders of
    /// magnitude.
    #[must_use]
    pub fn starts(mut self, starts: usize) -> Self {
        self.strategy.starts = starts;
        self
    }

    /// The seed of that sample. The default is 1.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.strategy.seed = seed;
        self
    }

    /// The most steps that each search may try. The default is 500.
    #[must_use]
    pub fn iterations(mut self, iterations: usize) -> Self {
        self.strategy.iterations = iterations;
        self
    }

    /// Uses at most this many threads for the starts. The default, 0, is one for each core.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.strategy.threads = threads;
        self
    }

    /// Fits a model. Whatever is not fitted keeps its value.
    ///
    /// # Errors
    ///
    /// If a name is unknown or repeated, a range or an observation is invalid, or the model cannot be run from
    /// any start. A fit that is merely poor has [warnings](Fitted::warnings).
    pub fn run<M: Model>(&self, model: &M, scheme: impl Scheme) -> Result<Fitted<M>> {
        self.run_cancellable(model, scheme, || false)
    }

    /// As [`run`](Self::run), but calls `is_cancelled` before each run of the model and during long ones, from
    /// any of the fit's threads.
    ///
    /// # Errors
    ///
    /// As `run`, and one of the kind [`Cancelled`](crate::ErrorKind::Cancelled) once `is_cancelled` returns true.
    pub fn run_cancellable<M: Model>(
        &self,
        model: &M,
        scheme: impl Scheme,
        is_cancelled: impl Fn() -> bool + Sync,
    ) -> Result<Fitted<M>> {
        self.run_with(None, model, scheme, is_cancelled)
    }

    /// A likelihood takes the place of the observations, and the loss is then its negative logarithm.
    #[doc(hidden)]
    pub fn run_with<M: Model>(
        &self,
        likelihood: Option<&dyn Likelihood>,
        model: &M,
        scheme: impl Scheme,
        is_cancelled: impl Fn() -> bool + Sync,
    ) -> Result<Fitted<M>> {
        let solver = Pairing::new(model, scheme);
        let Outcome { estimates, r0, loss, dispersions, converged, warnings } =
            self.solve(likelihood, &solver, model.kernels(), &Baseline::of(model), &is_cancelled)?;
        let mut model = Variant::from(model.clone());
        for (name, estimate) in &estimates {
            model.set(name, estimate.value)?;
        }
        Ok(Fitted { model, estimates, r0, loss, dispersions, converged, warnings })
    }

    /// All of a fit that is compiled once for every model and scheme.
    fn solve(
        &self,
        likelihood: Option<&dyn Likelihood>,
        solver: &dyn Solver,
        dual_kernels: &dyn DualKernels,
        baseline: &Baseline,
        is_cancelled: &IsCancelled<'_>,
    ) -> Result<Outcome> {
        let starts = self.strategy.starts;
        require((1..=10_000).contains(&starts), "the number of starts", "from 1 to 10,000", starts as f64)?;
        require(self.start_time.is_finite(), "the start", "finite", self.start_time)?;
        let unchanged = Experiment { solver, baseline, inputs: &[] };
        let layout = unchanged.layout();
        let (inputs, ranges) = factor::elements(layout, &self.unknowns)?;
        let unknowns =
            Unknown::all(unchanged.run(&(self.start_time..=self.start_time), &[]), &inputs, &ranges)?;
        // Like Poisson's loss, a likelihood leaves no scatter to estimate beside it.
        let loss = if likelihood.is_some() { Loss::Poisson } else { self.loss };
        let observations = match likelihood {
            Some(likelihood) => Observations::of_likelihood(likelihood),
            None => Observations::new(layout, &self.observed, loss, self.start_time)?,
        };

        let cancellation = Cancellation::new(is_cancelled);
        let response = Response {
            experiment: Experiment { inputs: &inputs, ..unchanged },
            dual_kernels,
            sampling: &observations.sampling,
            cancellation: &cancellation,
            most_steps: u64::MAX,
        };
        let outcome = self.estimate(Problem::new(response, unknowns, &observations, loss, likelihood)?);
        // A search treats a cancelled run as any other that fails, so the outcome does not show it.
        cancellation.check()?;
        outcome
    }

    fn estimate(&self, problem: Problem<'_>) -> Result<Outcome> {
        let (problem, found) = survey::search_widely_if_needed(problem, self.strategy)?;
        problem.response.cancellation.check()?;
        let optimum = &found.best;
        verdict::require_possible(&problem, optimum)?;
        let uncertainty = Uncertainty::new(&problem, optimum);
        let converged = optimum.converged && uncertainty.is_stationary();
        let profiles = Profiles {
            problem: &problem,
            optimum,
            rivals: &found.rivals,
            uncertainty: &uncertainty,
            converged,
        };
        let estimates = profiles.of_unknowns(found.threads);

        let experiment = problem.response.experiment;
        let mut warnings = experiment.warnings(&problem.response.sampling.span, &optimum.point.values);
        warnings.extend(verdict::warnings(&profiles, &estimates));
        // No optimum can be better than an exact fit.
        let objective = profiles.objective();
        if found.is_lucky
            && objective.scale(objective.squares(&optimum.point.predicted)) > uncertainty.noise()
        {
            warnings.push(verdict::lucky_start(self.strategy.starts));
        }
        let has_dispersions = problem.loss == Loss::NegativeBinomial;
        Ok(Outcome {
            estimates: experiment.inputs.iter().map(|input| input.name.clone()).zip(estimates).collect(),
            r0: profiles.of_r0(),
            loss: optimum.loss,
            dispersions: if has_dispersions { optimum.dispersions.clone() } else { Vec::new() },
            converged,
            warnings,
        })
    }
}

/// [`Fitted`] without the model.
struct Outcome {
    estimates: Vec<(String, Estimate)>,
    r0: Result<Estimate>,
    loss: f64,
    dispersions: Vec<f64>,
    converged: bool,
    warnings: Vec<Warning>,
}
