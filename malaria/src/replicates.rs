//! What the jobs with stochastic runs share, and such runs at each point of a design.

use std::ops::{ControlFlow, Range, RangeInclusive};

use malaria_chance::{Block, Ensemble, Inputs, Method, Process, Sampling};
use malaria_core::limits;
use malaria_core::names::brief;
use malaria_engine::common::{Grid, past_series, require};
use malaria_engine::studies::{Sweep, Tally};
use malaria_engine::{Error, ErrorKind, Result, Times, Warning, WarningKind, threads};

use crate::diagnostic::Diagnostic;
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::solver::Solver;
use crate::times;

/// The most runs of one job, so that a number of a run is exact as a double.
const MOST_RUNS: f64 = (1_u64 << 53) as f64;

/// The most runs that one thread does at a time over the points of a design.
const MOST_RUNS_IN_BLOCK: u64 = 2048;

pub(crate) fn require_runs(runs: f64) -> Result<()> {
    require(runs >= 1.0, "the number of runs", "at least 1", runs)?;
    require(runs < MOST_RUNS, "the number of runs", "below the limit of 2^53", runs)
}

impl LoadedModel {
    /// The scheme for its stochastic runs, if it can have any.
    pub(crate) fn stochastic_method(
        &self,
        solver: &Solver,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Method> {
        self.require_whole_reactions()?;
        solver.method(diagnostics)
    }
}

pub(crate) fn note_on_rounding() -> Diagnostic {
    Diagnostic::note(
        "a start or an event's value that is not whole was rounded at random, which keeps its mean and any whole total",
    )
}

pub(crate) fn warnings_on_series(
    model: &LoadedModel,
    span: &RangeInclusive<f64>,
) -> impl Iterator<Item = Diagnostic> {
    past_series(model.layout(), span).into_iter().map(Diagnostic::from)
}

/// Rows at a given or a round spacing. The round one is a multiple of a binomial step, since a row would cut a step short.
pub(crate) fn spaced_times(
    span: &RangeInclusive<f64>,
    every: Option<f64>,
    method: Method,
) -> Result<Vec<f64>> {
    let round = times::round_spacing(span);
    let spacing = match (every, method) {
        (Some(spacing), _) => spacing,
        (None, Method::Binomial { step }) => Grid::new(0.0, step).at((round / step).round().max(1.0)),
        (None, _) => round,
    };
    if times::length(span) / spacing > limits::ELEMENTS as f64 {
        return Err(Error::new(ErrorKind::Limit, "a stochastic run would pass the limit of 10 million rows")
            .with_help("use a wider spacing"));
    }
    Ok(Times::spaced(span, spacing))
}

/// A note if some rows fall within binomial steps, which then end there.
pub(crate) fn note_on_cut_steps(
    times: &[f64],
    span: &RangeInclusive<f64>,
    method: Method,
) -> Option<Diagnostic> {
    let Method::Binomial { step } = method else { return None };
    let is_within_a_step = |&t: &f64| {
        let steps = (t - span.start()) / step;
        t < *span.end() && (steps - steps.round()).abs() > 1e-9 * steps.max(1.0)
    };
    times
        .iter()
        .any(is_within_a_step)
        .then(|| Diagnostic::note("a step ends early at each row that is not at a multiple of `--step`"))
}

/// The same number of stochastic runs at each point of a design. They are numbered from 0 through all points.
pub(crate) struct Replicates<'a> {
    pub(crate) model: &'a LoadedModel,
    pub(crate) process: Process,
    pub(crate) points: &'a Sweep<'a>,
    pub(crate) runs_per_point: u64,
    /// Whether the first run at each point has the same stream, and so on.
    pub(crate) repeats_streams: bool,
    pub(crate) span: RangeInclusive<f64>,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) watcher: Watcher<'a>,
}

/// Some consecutive runs at one point.
pub(crate) struct Batch {
    pub(crate) runs: Range<u64>,
    pub(crate) values: Vec<f64>,
    /// Why they all failed, if they did.
    pub(crate) results: Result<Block>,
}

impl Replicates<'_> {
    pub(crate) fn all_runs(&self) -> Result<Range<u64>> {
        require_runs(self.points.point_count() as f64 * self.runs_per_point as f64)?;
        Ok(0..self.points.point_count() * self.runs_per_point)
    }

    /// Does some of the runs, and hands them to `take` in order until it breaks. A run that fails affects no other.
    pub(crate) fn each_batch(
        &self,
        runs: Range<u64>,
        sampling: &Sampling,
        take: &mut dyn FnMut(&Batch) -> ControlFlow<()>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Tally> {
        let total = runs.end - runs.start;
        let mut tally = Tally::default();
        let mut first_failure = None;
        let mut has_rounded = false;
        let longest = (MOST_RUNS_IN_BLOCK * 64 / (sampling.width() as u64 + 64)).max(1);
        let work = |runs: Range<u64>| self.batches(runs, sampling);
        threads::in_order(
            runs,
            longest.min(self.runs_per_point).min(128)..=longest,
            self.threads,
            &work,
            &mut |batches| {
                if self.watcher.is_cancelled() {
                    return ControlFlow::Break(());
                }
                for batch in &batches {
                    let count = batch.runs.end - batch.runs.start;
                    tally.runs += count;
                    match &batch.results {
                        Ok(block) => has_rounded |= block.has_rounded,
                        Err(error) => {
                            tally.failed += count;
                            first_failure.get_or_insert_with(|| self.describe(batch, error));
                        }
                    }
                    take(batch)?;
                }
                self.watcher.progress(tally.runs, total);
                ControlFlow::Continue(())
            },
        );
        self.watcher.proceed()?;
        tally.warnings = past_series(self.model.layout(), &self.span);
        if let Some(error) = first_failure {
            let message = format!(
                "{} of {} runs failed, first with {} {}",
                tally.failed,
                tally.runs,
                error.kind().code(),
                error.message()
            );
            tally.warnings.push(
                Warning::new(WarningKind::FailedRuns, message).with_help(error.help().unwrap_or_default()),
            );
        }
        diagnostics.extend(has_rounded.then(note_on_rounding));
        Ok(tally)
    }

    fn describe(&self, batch: &Batch, error: &Error) -> Error {
        let settings: Vec<String> = self
            .points
            .input_names()
            .iter()
            .zip(&batch.values)
            .map(|(name, &value)| format!("{name} = {}", brief(value)))
            .collect();
        Error::new(error.kind(), format!("at {}: {}", settings.join(", "), error.message()))
            .with_help(error.help().unwrap_or_default())
    }

    fn batches(&self, mut runs: Range<u64>, sampling: &Sampling) -> Vec<Batch> {
        let mut batches = Vec::new();
        while !runs.is_empty() {
            let point = runs.start / self.runs_per_point;
            let end = runs.end.min((point + 1) * self.runs_per_point);
            self.add_batches(point, runs.start..end, sampling, &mut batches);
            runs.start = end;
        }
        batches
    }

    fn add_batches(&self, point: u64, runs: Range<u64>, sampling: &Sampling, batches: &mut Vec<Batch>) {
        let values = self.points.point(point);
        let mut add = |runs: Range<u64>, results: Result<Block>| {
            batches.push(Batch { runs, values: values.clone(), results })
        };
        let proceed = &|| self.watcher.proceed();
        let inputs = &match self.inputs(&values, proceed) {
            Ok(inputs) => inputs,
            Err(error) => return add(runs, Err(error)),
        };
        let (start, end) = self.span.clone().into_inner();
        let ensemble =
            Ensemble { process: &self.process, inputs, start, end, seed: self.seed, threads: 1, proceed };
        let skipped = if self.repeats_streams { point * self.runs_per_point } else { 0 };
        let block =
            |runs: &Range<u64>| ensemble.block(runs.start - skipped + 1..runs.end - skipped + 1, sampling);
        match block(&runs) {
            // One failure spoils the runs beside it, so each is done again alone.
            Err(error)
                if runs.end - runs.start > 1
                    && !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Limit) =>
            {
                for alone in runs.map(|run| run..run + 1) {
                    add(alone.clone(), block(&alone));
                }
            }
            results => add(runs, results),
        }
    }

    fn inputs(&self, values: &[f64], proceed: &dyn Fn() -> Result<()>) -> Result<Inputs> {
        let mut model = self.model.runnable.clone();
        for (name, &value) in self.points.input_names().iter().zip(values) {
            model.set(name, value)?;
        }
        Inputs::at_start(&model, *self.span.start(), proceed)
    }
}
