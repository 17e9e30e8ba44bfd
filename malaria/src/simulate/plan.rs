//! The options of stochastic runs, checked against their model.

use std::ops::{ControlFlow, Range, RangeInclusive};

use malaria_chance::{Block, Ensemble, Inputs, Process, Sampling};
use malaria_engine::studies::shard_of;

use super::observations::Observations;
use super::options::Options;
use crate::calendar::DateColumn;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::table::Cell;
use crate::{replicates, run, times};

/// What is kept of each run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Rows,
    Measures,
}

pub(super) struct Plan<'a> {
    pub(super) model: &'a LoadedModel,
    pub(super) options: &'a Options,
    pub(super) process: Process,
    pub(super) span: RangeInclusive<f64>,
    /// Their numbers, from 1.
    pub(super) runs: Range<u64>,
    /// The times and the columns of the table.
    pub(super) sampling: Sampling,
    observations: Option<Observations>,
    /// As for a table that begins with `t`.
    pub(super) dates: Option<DateColumn>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        model: &'a LoadedModel,
        options: &'a Options,
        wanted: Wanted,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        let method = model.stochastic_method(&options.solver, diagnostics)?;
        replicates::require_runs(options.runs as f64)?;
        let mut runs = 1..options.runs + 1;
        if let Some(shard) = options.shard {
            runs = shard_of(&runs, shard.index, shard.count)?;
        }
        let listed_times = times::listed_times(&options.times, options.every)?;
        let span = run::span(options.from, options.to, &listed_times)?;
        diagnostics.extend(replicates::warnings_on_series(model, &span));
        if wanted == Wanted::Measures {
            if options.measures.is_empty() {
                return Err(Failure::setting("no measure was asked for")
                    .with_help("name one, such as `extinction` or `max(I)`"));
            }
            let measures: Vec<&str> = options.measures.iter().map(String::as_str).collect();
            let process = Process::measuring(&model.runnable, method, &measures)?;
            return Ok(Self {
                model,
                options,
                process,
                span,
                runs,
                sampling: Sampling::none(),
                observations: None,
                dates: None,
            });
        }
        let times = match options.calendar {
            Some(unit) => {
                model.calendar_times(unit, &span, options.every.is_some() || !listed_times.is_empty())?
            }
            None if listed_times.is_empty() => replicates::spaced_times(&span, options.every, method)?,
            None => listed_times,
        };
        let (columns, dates) = run::columns(model, &options.columns)?;
        let process = Process::new(&model.runnable, method)?;
        diagnostics.extend(replicates::note_on_cut_steps(&times, &span, method));
        let mut sampling = Sampling::new(&process, &span, times, columns)?;
        let observations = options
            .observations
            .then(|| Observations::new(model, options, &process, &span, &mut sampling, diagnostics))
            .transpose()?;
        Ok(Self { model, options, process, span, runs, sampling, observations, dates })
    }

    pub(super) fn run_count(&self) -> u64 {
        self.runs.end - self.runs.start
    }

    pub(super) fn column_names(&self) -> Vec<String> {
        self.sampling.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// Does the runs. Each block goes to `digest` on the thread that ran it, and then with the result of that to `take`,
    /// in order and until that breaks.
    pub(super) fn execute<T: Send>(
        &self,
        digest: &(dyn Fn(&Block) -> T + Sync),
        take: &mut dyn FnMut(&Block, T) -> ControlFlow<()>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome {
        let watcher = Watcher::of(&self.options.monitor);
        let proceed = &|| watcher.proceed();
        let (start, end) = self.span.clone().into_inner();
        let inputs = &Inputs::at_start(&self.model.runnable, start, proceed)?;
        let Options { seed, threads, .. } = *self.options;
        let ensemble = Ensemble { process: &self.process, inputs, start, end, seed, threads, proceed };
        let mut has_rounded = false;
        let sampling =
            self.observations.as_ref().map_or(&self.sampling, |observations| &observations.sampling);
        let complete = |block: Block| {
            let block = match &self.observations {
                Some(observations) => observations.draw(block)?,
                None => block,
            };
            Ok((digest(&block), block))
        };
        let mut drawn = Ok(());
        let outcome =
            ensemble.in_order(self.runs.clone(), sampling, &complete, &mut |completed| match completed {
                Ok((digested, block)) => {
                    has_rounded |= block.has_rounded;
                    watcher.progress(block.runs.end - self.runs.start, self.run_count());
                    take(&block, digested)
                }
                Err(error) => {
                    drawn = Err(error);
                    ControlFlow::Break(())
                }
            });
        diagnostics.extend(has_rounded.then(replicates::note_on_rounding));
        Ok(outcome.and(drawn)?)
    }
}

/// A run's number and measures. An extinction that has not come is empty.
pub(super) fn measure_cells(
    run: u64,
    measures: impl Iterator<Item = f64>,
) -> impl Iterator<Item = Cell<'static>> {
    [run as f64].into_iter().chain(measures).map(Cell::unless_nan)
}
