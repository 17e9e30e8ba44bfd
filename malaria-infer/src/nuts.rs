//! The No-U-Turn sampler of nuts-rs on a [`Posterior`].
//!
//! The rates of an epidemic are strongly correlated given its data, so the mass matrix has a low-rank part beside its diagonal.

use std::collections::HashMap;
use std::fmt;

use malaria_core::ErrorKind;
use malaria_engine::{Error, Result};
use nuts_rs::{
    Chain as _, CpuLogpFunc, CpuMath, CpuMathError, HasDims, LogpError, LowRankNutsSettings, Settings,
};
use rand::Rng;
use rand::rngs::ChaCha8Rng;

use crate::chains::{Chain, Iteration, Sampler, Schedule};
use crate::posterior::{Gradient, Posterior};

/// `checked` has the formulas of the posterior's model. `acceptance` is the mean chance of accepting a step that the step's size is
/// tuned for.
pub fn sample_by_nuts(
    checked: &malaria_dsl::Model,
    posterior: &Posterior<'_>,
    schedule: &Schedule<'_>,
    acceptance: f64,
) -> Result<Vec<Chain>> {
    let equations = posterior.sensitivity_equations(checked);
    let density = Gradient::new(posterior, equations.as_ref())?;
    let mut settings = LowRankNutsSettings {
        num_tune: schedule.warmup as u64,
        num_draws: schedule.draws as u64,
        ..LowRankNutsSettings::default()
    };
    settings.adapt_options.step_size_settings.target_accept = acceptance;
    schedule.run(&|generator| start_chain(&density, &settings, schedule.is_cancelled, generator))
}

fn start_chain<'a>(
    density: &'a Gradient<'a>,
    settings: &LowRankNutsSettings,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
    mut generator: ChaCha8Rng,
) -> Result<Sampler<'a>> {
    let failure = move |cause: &dyn fmt::Display| match is_cancelled() {
        true => Error::new(ErrorKind::Cancelled, "the job was cancelled"),
        false => Error::new(ErrorKind::Stalled, format!("the sampler cannot go on: {cause}"))
            .with_help("start from better values, such as those of `fit`, or narrow the priors"),
    };
    let mut chain = settings
        .new_chain(0, CpuMath::new(Target(density)), &mut generator)
        .map_err(|cause| failure(&cause))?;
    let mut last_fault = String::new();
    let has_started = density.posterior.priors.starts(&mut generator).iter().any(|start| {
        let started = match density.ln_density(start, &mut start.clone()) {
            Ok(_) => chain.set_position(start).map_err(|cause| cause.to_string()),
            Err(error) => Err(error.message().to_owned()),
        };
        started.map_err(|fault| last_fault = fault).is_ok()
    });
    if !has_started {
        return Err(failure(&format!("near the model's values, {last_fault}")));
    }
    Ok(Box::new(move || {
        let (position, progress) = chain.draw().map_err(|cause| failure(&cause))?;
        Ok(Iteration { values: density.posterior.priors.values(&position), has_diverged: progress.diverging })
    }))
}

struct Target<'a>(&'a Gradient<'a>);

/// Why a position has no density. The sampler counts it as a divergence, unless the job was cancelled.
#[derive(Debug)]
struct Rejection(Error);

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.message())
    }
}

impl std::error::Error for Rejection {}

impl LogpError for Rejection {
    fn is_recoverable(&self) -> bool {
        self.0.kind() != ErrorKind::Cancelled
    }
}

impl HasDims for Target<'_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".to_owned(), self.dim() as u64)])
    }
}

impl CpuLogpFunc for Target<'_> {
    type LogpError = Rejection;
    type FlowParameters = ();
    type ExpandedVector = Vec<f64>;

    fn dim(&self) -> usize {
        self.0.posterior.priors.unknowns.len()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Rejection> {
        self.0.ln_density(position, gradient).map_err(Rejection)
    }

    fn expand_vector<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        position: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(self.0.posterior.priors.values(position))
    }
}
