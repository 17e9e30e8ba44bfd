//! The result of an inference.

use std::sync::Arc;

use malaria_chance::Method;
use malaria_core::names;
use malaria_engine::studies::quantiles;
use malaria_engine::{AnyScheme, Result};
use malaria_infer::{Filter, Likelihood, Mixing, Priors};
use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::loaded::LoadedModel;
use crate::table::Columns;

/// Draws from a posterior, and what they say. It serialises as `malaria infer --json` prints it, which leaves the draws out. Its
/// table is the draws, and it displays as their summary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Posterior {
    /// The columns `chain` and `draw`, which count from 1, and then one for each of the parameters.
    pub draws: Columns,
    /// Each sampled parameter by name, with strata written out.
    pub parameters: Vec<(String, Summary)>,
    /// R0 over the draws, if the model has one and the job was not interrupted.
    pub r0: Option<Summary>,
    /// The number of chains.
    pub chains: usize,
    /// The number of draws at which a trajectory of NUTS diverged, or the sampler met values at which the model cannot be run.
    pub divergences: usize,
    /// The share of the draws at which a chain moved.
    pub acceptance: f64,
    /// Whether the draws pass every check. If not, a warning says which they fail.
    pub converged: bool,
    /// Whether the job was interrupted, so that there are fewer draws than were asked for.
    pub partial: bool,
    /// How the table was read, and what should be known before the draws are trusted.
    pub diagnostics: Vec<Diagnostic>,
    pub(super) problem: Arc<Problem>,
}

/// What was sampled, and how the model was run.
#[derive(Debug)]
pub(super) struct Problem {
    pub(super) model: LoadedModel,
    pub(super) priors: Priors,
    pub(super) likelihood: Likelihood,
    /// That of the ODE.
    pub(super) scheme: AnyScheme,
    /// If the stochastic process was sampled, its scheme and the number of particles.
    pub(super) particles: Option<(Method, usize)>,
    /// The date of `t = 0`, if the table has dates.
    pub(super) epoch: Option<f64>,
    pub(super) seed: u64,
}

impl Problem {
    pub(super) fn filter(&self) -> Result<Option<Filter<'_>>> {
        self.particles
            .map(|(method, count)| Filter::new(&self.model.runnable, method, &self.likelihood, count))
            .transpose()
    }

    pub(super) fn of_ode<'a>(
        &'a self,
        is_cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> malaria_infer::Posterior<'a> {
        malaria_infer::Posterior::new(
            &self.model.runnable,
            self.scheme.clone(),
            &self.priors,
            &self.likelihood,
            is_cancelled,
        )
    }
}

/// One quantity over the draws. The last three are `None` where the chains are too short, or the quantity never changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The median.
    pub median: f64,
    /// The 2.5% point.
    pub lower: f64,
    /// The 97.5% point.
    pub upper: f64,
    /// The effective sample size for the centre of the distribution.
    pub ess: Option<f64>,
    /// The smaller of those for its 5% and 95% points.
    pub tail_ess: Option<f64>,
    /// The rank-normalised split R-hat, which nears 1 as the chains come to agree.
    pub rhat: Option<f64>,
}

impl Summary {
    /// From the values in each chain, of which one at least has any.
    pub(super) fn of(chains: &[Vec<f64>]) -> Self {
        let values = chains.concat();
        let count = values.len() as f64;
        // Summing the differences from one value keeps a constant exact.
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let points = quantiles(&values, &[0.025, 0.5, 0.975]);
        let mixing = Mixing::of(chains);
        let diagnostic = |read: fn(Mixing) -> f64| mixing.map(read).filter(|value| value.is_finite());
        Self {
            mean,
            sd: (squares / (count - 1.0).max(1.0)).sqrt(),
            median: points[1],
            lower: points[0],
            upper: points[2],
            ess: diagnostic(|mixing| mixing.ess),
            tail_ess: diagnostic(|mixing| mixing.tail_ess),
            rhat: diagnostic(|mixing| mixing.rhat),
        }
    }
}

impl Posterior {
    /// One of the [`parameters`](Self::parameters).
    pub fn summary(&self, name: &str) -> Option<Summary> {
        let name = names::normalize(name);
        self.parameters.iter().find(|(parameter, _)| *parameter == name).map(|&(_, summary)| summary)
    }

    /// Over all the chains.
    pub(super) fn draw_count(&self) -> usize {
        self.draws.iter().next().map_or(0, |(_, values)| values.len())
    }
}
