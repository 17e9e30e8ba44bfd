//! A fit, and its result.

use std::sync::Arc;

use malaria_core::names;
use malaria_engine::studies::{Estimate, Fit, Fitted, Loss, Runner};
use malaria_engine::{AnyScheme, DynamicModel, ErrorKind, Result, Variant};
use malaria_infer::{Likelihood, Scoring};

use super::options::Options;
use crate::data::{ObservationRequest, Observations, Records, read_records};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;

/// The result of a fit. It serialises as `malaria fit --json` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BestFit {
    /// The model with the fitted values.
    pub model: LoadedModel,
    /// Each unknown by name, with strata written out. One that the data do not determine has no interval.
    pub parameters: Vec<(String, Estimate)>,
    /// The fitted model's R0, if it has one.
    pub r0: Option<Estimate>,
    /// The sum of squares, or the negative logarithm of the likelihood.
    pub loss: f64,
    /// Under [`Loss::NegativeBinomial`], the header of each observed column and its `k`.
    pub dispersions: Vec<(String, f64)>,
    /// The number of values that were compared.
    pub observations: usize,
    /// Whether the search ended at an optimum. If not, a warning says so too.
    pub converged: bool,
    /// How the table was read, and what should be known before the estimates are trusted.
    pub diagnostics: Vec<Diagnostic>,
    pub(super) problem: Problem,
    /// Those of the diagnostics that are about the search and its optimum.
    pub(super) search_warnings: Vec<Diagnostic>,
}

/// What was fitted to, and how the model was run.
#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub(super) evidence: Evidence,
    pub(super) scheme: AnyScheme,
    pub(super) start: f64,
}

#[derive(Clone, Debug)]
pub(super) enum Evidence {
    /// Quantities that are compared with columns.
    Compared { observations: Observations, loss: Loss },
    /// The model's `observe` lines, and the date of `t = 0` if the table has dates.
    Modelled { likelihood: Arc<Likelihood>, epoch: Option<f64> },
}

impl LoadedModel {
    /// Estimates parameters and initial values, with 95% intervals by profile likelihood. Whatever is not
    /// fitted keeps its value. If [`Options::observe`] is empty, it maximizes the likelihood of the model's `observe` lines.
    ///
    /// ```
    /// use malaria::data::{DataFile, Observe};
    ///
    /// let decay = malaria::parse("model Decay { param k = 1 in [0.01, 10]; state X = 100; X -> _ rate k }")?;
    /// let counts = DataFile::in_memory("counts.csv", "day,left\n1,61\n2,36\n4,14\n6,5");
    /// let best = decay.fit(&malaria::fit::Options::new(counts, ["k"], [Observe::in_column("X", "left")]))?;
    /// assert!(best.estimate("k").is_some_and(|k| (k.value - 0.5).abs() < 0.01));
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the table cannot be read, a name is unknown, an option is invalid, or the model cannot be run from
    /// any start. A fit that is merely poor has warnings.
    pub fn fit(&self, options: &Options) -> Outcome<BestFit> {
        with_diagnostics(|diagnostics| {
            let scheme = options.solver.build(diagnostics)?;
            let evidence = self.evidence(options, diagnostics)?;
            let fitted = self.search(options, &evidence, &scheme)?;

            let search_warnings: Vec<Diagnostic> =
                fitted.warnings.into_iter().map(Diagnostic::from).collect();
            diagnostics.extend(search_warnings.iter().cloned());
            if let Err(reason) = &fitted.r0
                && !self.layout().infected.is_empty()
            {
                diagnostics.push(Diagnostic::note(reason.message()));
            }
            let mut model = self.clone();
            for (name, estimate) in &fitted.estimates {
                model.set(name, estimate.value)?;
            }
            let (dispersions, observations) = match &evidence {
                Evidence::Compared { observations: Observations { series, .. }, .. } => (
                    series.iter().map(|series| series.header.clone()).zip(fitted.dispersions).collect(),
                    series.iter().map(|series| series.values().count()).sum(),
                ),
                Evidence::Modelled { likelihood, .. } => (Vec::new(), likelihood.records.len()),
            };
            Ok(BestFit {
                model,
                parameters: fitted.estimates,
                r0: fitted.r0.ok(),
                loss: fitted.loss,
                dispersions,
                observations,
                converged: fitted.converged,
                diagnostics: std::mem::take(diagnostics),
                problem: Problem { evidence, scheme, start: options.from },
                search_warnings,
            })
        })
    }

    fn evidence(&self, options: &Options, diagnostics: &mut Vec<Diagnostic>) -> Outcome<Evidence> {
        let &Options { loss, from: start, .. } = options;
        if !options.observe.is_empty() {
            let request = ObservationRequest { file: &options.data, observe: &options.observe, start, loss };
            return Ok(Evidence::Compared { observations: request.read(self, diagnostics)?, loss });
        }
        if !self.has_observations() {
            return Err(Failure::new(ErrorKind::Data, "there is nothing to fit to")
                .with_help("name a quantity with `--observe`, or give the model a line like `observe cases ~ negbin(I, 10)`"));
        }
        if loss != Loss::default() {
            diagnostics.push(Diagnostic::note(
                "`--loss` has no effect without `--observe`; the model's `observe` lines are used",
            ));
        }
        let Records { streams, records, epoch } = read_records(&options.data, self, start, diagnostics)?;
        Ok(Evidence::Modelled {
            likelihood: Likelihood::of_cells_alone(&self.checked, streams, records, start)?.into(),
            epoch,
        })
    }

    fn search(
        &self,
        options: &Options,
        evidence: &Evidence,
        scheme: &AnyScheme,
    ) -> Result<Fitted<Variant<DynamicModel>>> {
        let watcher = Watcher::of(&options.monitor);
        let is_cancelled = || watcher.is_cancelled();
        let mut search = Fit::new(&options.fit)
            .loss(options.loss)
            .start_time(options.from)
            .starts(options.starts)
            .seed(options.seed)
            .iterations(options.iterations)
            .threads(options.threads);
        match evidence {
            Evidence::Compared { observations, .. } => {
                for series in &observations.series {
                    let rows = series.rows.iter();
                    search = if series.is_incidence {
                        search.observe_periods(
                            &series.quantity,
                            rows.map(|row| (row.since..=row.time, row.value)),
                        )
                    } else {
                        search.observe(&series.quantity, rows.map(|row| (row.time, row.value)))
                    };
                }
                search.run_cancellable(&self.runnable, scheme.clone(), is_cancelled)
            }
            Evidence::Modelled { likelihood, .. } => {
                let fitted = search.run_with(
                    Some(&Scoring::new(likelihood)?),
                    &self.runnable,
                    scheme.clone(),
                    is_cancelled,
                );
                // If the likelihood is 0 at every start, the observation that makes it so at the model's values says why.
                if fitted.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFinite) {
                    let runner =
                        Runner::new(&self.runnable, scheme.clone(), &[], &likelihood.sampling, &is_cancelled);
                    likelihood.logarithm(&runner.cells(&[])?, &[])?;
                }
                fitted
            }
        }
    }
}

impl BestFit {
    /// One of the [`parameters`](Self::parameters).
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        let name = names::normalize(name);
        self.parameters.iter().find(|(parameter, _)| *parameter == name).map(|&(_, estimate)| estimate)
    }
}
