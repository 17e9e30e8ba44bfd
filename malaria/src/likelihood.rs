//! How likely some observations are under a model's `observe` lines: [`LoadedModel::likelihood`].

use std::ops::ControlFlow;
use std::sync::Arc;

use malaria_chance::Method;
use malaria_engine::studies::Runner;
use malaria_infer::{Filter, Filtered};
use serde::Serialize;

use crate::data::{DataFile, Records, read_records};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;
use crate::monitor::{Monitor, Watcher};
use crate::replicates;
use crate::solver::Solver;
use crate::table::{Cell, Sink, Tabular};

const DEFAULT_SEED: u64 = 1;

/// Which observations, and whether of the ODE or of the stochastic process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A table with a column of times or dates, and the columns that the model's `observe` and `data` lines name.
    pub data: DataFile,
    /// When the model has its initial values. The default is 0.
    pub from: f64,
    /// With this many particles, a bootstrap filter estimates the likelihood of the stochastic process. The default is that of the ODE.
    pub particles: Option<usize>,
    /// The filter's seed. The default is 1.
    pub seed: u64,
    /// How to step through time. With particles it is `exact`, which `auto` stands for, or `binomial` with a step.
    pub solver: Solver,
    /// Hears of the times that a filter has passed, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// The likelihood of a table under the ODE.
    pub fn new(data: DataFile) -> Self {
        Self {
            data,
            from: 0.0,
            particles: None,
            seed: DEFAULT_SEED,
            solver: Solver::default(),
            monitor: None,
        }
    }
}

/// The likelihood at the model's values. It serialises as `malaria likelihood --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Likelihood {
    /// Its natural logarithm, with all the constants of the densities. Priors play no part.
    pub log_likelihood: f64,
    /// The standard error of that, if it is a particle filter's estimate.
    pub se: Option<f64>,
    /// The number of values that were observed.
    pub observations: usize,
    /// How the table was read, and the warnings of the run.
    pub diagnostics: Vec<Diagnostic>,
}

impl LoadedModel {
    /// The likelihood of a table of observations.
    ///
    /// ```
    /// use malaria::{data::DataFile, likelihood};
    ///
    /// let model = malaria::parse("model Decay { state X = 2; X -> _ rate ln(2); observe left ~ poisson(X) }")?;
    /// let counts = DataFile::in_memory("counts.csv", "day,left\n1,0\n2,0");
    /// let found = model.likelihood(&likelihood::Options::new(counts))?;
    /// assert!((found.log_likelihood + 1.5).abs() < 1e-8);
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the model has no `observe` line, the table cannot be read, the model cannot be run, or it cannot produce one of the
    /// observations, which is then named. For a filter, that means that none of its particles can.
    pub fn likelihood(&self, options: &Options) -> Outcome<Likelihood> {
        with_diagnostics(|diagnostics| {
            let Records { streams, records, .. } =
                read_records(&options.data, self, options.from, diagnostics)?;
            let likelihood = malaria_infer::Likelihood::new(&self.checked, streams, records, options.from)?;
            let watcher = Watcher::of(&options.monitor);
            let params = self.parameter_values();
            let (log_likelihood, se) = if let Some(particles) = options.particles {
                let filter = Filter::new(
                    &self.runnable,
                    self.stochastic_method(&options.solver, diagnostics)?,
                    &likelihood,
                    particles,
                )?;
                diagnostics.extend(replicates::warnings_on_series(self, &likelihood.sampling.span));
                let filtered =
                    filter.estimate(&params, options.seed, &|| watcher.proceed(), &|done, total| {
                        watcher.progress(done, total)
                    })?;
                diagnostics.extend(diagnostics_of(&filtered));
                (filtered.ln_likelihood, Some(filtered.standard_error))
            } else {
                refuse_stochastic_scheme(&options.solver)?;
                if options.seed != DEFAULT_SEED {
                    diagnostics.push(Diagnostic::note("`--seed` has no effect without `--particles`"));
                }
                let is_cancelled = || watcher.is_cancelled();
                let runner = Runner::new(
                    &self.runnable,
                    options.solver.build(diagnostics)?,
                    &[],
                    &likelihood.sampling,
                    &is_cancelled,
                );
                let cells = runner.cells(&[])?;
                diagnostics.extend(runner.warnings(&[]).into_iter().map(Diagnostic::from));
                (likelihood.logarithm(&cells, &params)?, None)
            };
            Ok(Likelihood {
                log_likelihood,
                se,
                observations: likelihood.records.len(),
                diagnostics: std::mem::take(diagnostics),
            })
        })
    }
}

pub(crate) fn diagnostics_of(filtered: &Filtered) -> impl Iterator<Item = Diagnostic> {
    let warnings = filtered.warnings.iter().cloned().map(Diagnostic::from);
    filtered.has_rounded.then(replicates::note_on_rounding).into_iter().chain(warnings)
}

/// For a job without particles.
pub(crate) fn refuse_stochastic_scheme(solver: &Solver) -> Outcome {
    if Method::NAMES.contains(&solver.scheme.as_str()) {
        let message = format!("the scheme `{}` is for the stochastic process", solver.scheme);
        return Err(Failure::setting(message).with_help("add `--particles N`"));
    }
    Ok(())
}

impl Likelihood {
    /// The text that `malaria likelihood --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}

impl Tabular for Likelihood {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(&["log_likelihood", "se", "observations"]);
        sink.row(&[
            Cell::Number(self.log_likelihood),
            Cell::optional(self.se),
            Cell::Number(self.observations as f64),
        ])
    }
}
