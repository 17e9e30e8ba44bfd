//! Samples a posterior, and sums up the draws.

use std::sync::Arc;

use malaria_core::limits;
use malaria_engine::{AnyScheme, ErrorKind, Result, WarningKind, threads};
use malaria_infer::{Chain, Likelihood, Priors, Schedule, sample_by_nuts, sample_by_particles};

use super::options::Options;
use super::posterior::{Posterior, Problem, Summary};
use super::verdict;
use crate::data::{DRAW_LABELS, Records, read_records};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::likelihood::{diagnostics_of, refuse_stochastic_scheme};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::replicates;
use crate::solver::Solver;
use crate::table::Columns;

/// A solver's error of this size is far below the scatter of any observation, and a run costs half of what it does at 10⁻⁹.
const TOLERANCE: f64 = 1e-6;
const MOST_CHAINS: usize = 1000;
const WARMUP_OF_NUTS: usize = 500;
const WARMUP_OF_RANDOM_WALK: usize = 1000;
/// A filter whose standard error is above this holds a chain in place for long stretches (Doucet and others 2015).
const NOISIEST_FILTER: f64 = 2.0;

impl LoadedModel {
    /// Samples the parameters that have a prior, given observations of the model's `observe` lines. Each chain starts near the
    /// model's values, and whatever has no prior keeps its value.
    ///
    /// ```
    /// use malaria::{data::DataFile, infer};
    ///
    /// let decay = malaria::parse(
    ///     "model Decay { param k = 1 ~ exponential(1); state X = 100; X -> _ rate k; observe left ~ poisson(X) }",
    /// )?;
    /// let counts = DataFile::in_memory("counts.csv", "day,left\n1,61\n2,36\n4,14\n6,5");
    /// let posterior = decay.infer(&infer::Options::new(counts))?;
    /// assert!(posterior.converged && posterior.summary("k").is_some_and(|k| k.lower < 0.5 && 0.5 < k.upper));
    /// assert_eq!(posterior.draws["k"].len(), 4000);
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the model has no prior or no `observe` line, a prior excludes its parameter's value, the table cannot be read, an option is
    /// invalid, or at its values the model cannot be run or cannot produce an observation. Chains that have not converged give a
    /// warning.
    pub fn infer(&self, options: &Options) -> Outcome<Posterior> {
        with_diagnostics(|diagnostics| {
            let priors = Priors::new(&self.checked, self.parameter_values())?;
            let warmup = options.warmup.unwrap_or(if options.particles.is_some() {
                WARMUP_OF_RANDOM_WALK
            } else {
                WARMUP_OF_NUTS
            });
            validate(options, warmup, &priors.names())?;
            let Records { streams, records, epoch } =
                read_records(&options.data, self, options.from, diagnostics)?;
            let problem = Problem {
                model: self.clone(),
                priors,
                likelihood: Likelihood::new(&self.checked, streams, records, options.from)?,
                scheme: scheme_of_ode(options, diagnostics)?,
                particles: options
                    .particles
                    .map(|count| {
                        self.stochastic_method(&options.solver, diagnostics).map(|method| (method, count))
                    })
                    .transpose()?,
                epoch,
                seed: options.seed,
            };

            let watcher = Watcher::of(&options.monitor);
            let schedule = Schedule {
                chains: options.chains,
                warmup,
                draws: options.draws,
                seed: options.seed,
                threads: options.threads,
                progress: &|done, total| watcher.progress(done, total),
                is_cancelled: &|| watcher.is_cancelled(),
            };
            let chains = match problem.filter()? {
                Some(filter) => sample_by_particles(&filter, &problem.priors, &schedule)?,
                None => sample_by_nuts(
                    &self.checked,
                    &problem.of_ode(schedule.is_cancelled),
                    &schedule,
                    options.acceptance,
                )?,
            };
            if chains.iter().all(|chain| chain.draws.is_empty()) {
                return Err(Failure::new(
                    ErrorKind::Cancelled,
                    "the job was cancelled during the warm-up, so it has no draws",
                ));
            }
            Ok(sum_up(Arc::new(problem), &chains, &schedule, diagnostics))
        })
    }
}

fn validate(options: &Options, warmup: usize, names: &[String]) -> Outcome {
    let Options { chains, draws, acceptance, .. } = *options;
    let fault = if !(1..=MOST_CHAINS).contains(&chains) {
        format!("the number of chains must be from 1 to 1,000, not {chains}")
    } else if draws == 0 {
        "the number of draws must be at least 1".to_owned()
    } else if !(Options::LEAST_WARMUP..=limits::MEMORY).contains(&warmup) {
        format!("the warm-up must be from {} to 200 million iterations, not {warmup}", Options::LEAST_WARMUP)
    } else if !(acceptance > 0.0 && acceptance < 1.0) {
        format!("the acceptance must be more than 0 and less than 1, not {acceptance}")
    } else if let Some(name) = names.iter().find(|name| DRAW_LABELS.contains(&name.as_str())) {
        format!(
            "the draws are numbered in a column `{name}`, so a parameter that is sampled needs another name"
        )
    } else if chains.saturating_mul(draws).saturating_mul(names.len() + DRAW_LABELS.len())
        > limits::MEMORY / 4
    {
        return Err(Failure::new(ErrorKind::Limit, "the draws would pass the limit of 50 million numbers")
            .with_help("ask for fewer"));
    } else {
        return Ok(());
    };
    Err(Failure::setting(fault))
}

/// Beside particles, the ODE serves only for R0.
fn scheme_of_ode(options: &Options, diagnostics: &mut Vec<Diagnostic>) -> Outcome<AnyScheme> {
    if options.particles.is_some() {
        return Ok(Solver::default().build(diagnostics)?);
    }
    let solver = &options.solver;
    refuse_stochastic_scheme(solver)?;
    solver.build(diagnostics)?;
    let mut settings = solver.settings.clone();
    settings.tol.get_or_insert(TOLERANCE);
    Ok(settings.scheme(&solver.scheme, solver.step)?)
}

/// What one more run or filter has to say at typical values.
fn diagnostics_at(problem: &Problem, params: &[f64], schedule: &Schedule<'_>) -> Vec<Diagnostic> {
    let Ok(Some(filter)) = problem.filter() else {
        return problem
            .of_ode(schedule.is_cancelled)
            .warnings(params)
            .into_iter()
            .map(Diagnostic::from)
            .collect();
    };
    let mut diagnostics =
        Vec::from_iter(replicates::warnings_on_series(&problem.model, &problem.likelihood.sampling.span));
    let Ok(filtered) = filter.estimate(params, schedule.seed, &|| Ok(()), &|_, _| ()) else {
        return diagnostics;
    };
    // A filter that nearly collapses slows the chain, but does not bias it.
    diagnostics.extend(
        diagnostics_of(&filtered)
            .filter(|diagnostic| diagnostic.code != Some(WarningKind::NotConverged.code())),
    );
    if filtered.standard_error > NOISIEST_FILTER {
        diagnostics.push(Diagnostic::note(format!(
            "at the posterior's medians the filter's standard error is {:.1}; enough `--particles` to bring it near 1 would mix faster",
            filtered.standard_error
        )));
    }
    diagnostics
}

fn sum_up(
    problem: Arc<Problem>,
    chains: &[Chain],
    schedule: &Schedule<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Posterior {
    let names = problem.priors.names();
    let mut draws = Columns::named(DRAW_LABELS.map(str::to_owned).into_iter().chain(names.clone()).collect());
    for (chain_number, chain) in (1..).zip(chains) {
        for (draw_number, values) in (1..).zip(&chain.draws) {
            draws.push_row(
                [chain_number, draw_number]
                    .map(|number: u32| f64::from(number))
                    .into_iter()
                    .chain(values.iter().copied()),
            );
        }
    }
    let summary_of = |unknown: usize| {
        let by_chain: Vec<Vec<f64>> =
            chains.iter().map(|chain| chain.draws.iter().map(|draw| draw[unknown]).collect()).collect();
        Summary::of(&by_chain)
    };
    let summaries = threads::map(&(0..names.len()).collect::<Vec<_>>(), schedule.threads, &|&unknown| {
        summary_of(unknown)
    });
    let total = |count: fn(&Chain) -> usize| chains.iter().map(count).sum::<usize>();
    let draw_count = total(|chain| chain.draws.len());
    let partial = draw_count < schedule.chains * schedule.draws;

    let mut r0 = None;
    if !partial {
        let medians: Vec<f64> = summaries.iter().map(|summary| summary.median).collect();
        diagnostics.extend(diagnostics_at(&problem, &problem.priors.params(&medians), schedule));
        match r0_over(&problem, chains, schedule) {
            Ok(summary) => r0 = Some(summary),
            Err(reason) if !problem.model.layout().infected.is_empty() => {
                diagnostics.push(Diagnostic::note(reason.message()))
            }
            Err(_) => {}
        }
    }
    let mut posterior = Posterior {
        draws,
        parameters: names.into_iter().zip(summaries).collect(),
        r0,
        chains: chains.len(),
        divergences: total(|chain| chain.divergences),
        acceptance: total(|chain| chain.moves) as f64 / draw_count as f64,
        converged: false,
        partial,
        diagnostics: std::mem::take(diagnostics),
        problem,
    };
    verdict::judge(&mut posterior);
    posterior
}

fn r0_over(problem: &Problem, chains: &[Chain], schedule: &Schedule<'_>) -> Result<Summary> {
    let ode = problem.of_ode(schedule.is_cancelled);
    let of_chain = |chain: &Chain| -> Result<Vec<f64>> {
        chain.draws.iter().map(|draw| ode.r0(&problem.priors.params(draw))).collect()
    };
    let by_chain: Vec<Vec<f64>> =
        threads::map(chains, schedule.threads, &of_chain).into_iter().collect::<Result<_>>()?;
    Ok(Summary::of(&by_chain))
}
