//! A sweep's options, checked against its model.

use std::ops::{ControlFlow, Range};

use malaria_chance::{Process, Sampling};
use malaria_engine::studies::{Row, Sweep, Tally, shard_of};
use malaria_engine::{Column, ErrorKind};

use super::options::{Options, Shard};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::replicates::{Batch, Replicates};
use crate::study;
use crate::table::{Cell, Sink, push_csv_row};

/// The column that numbers the stochastic runs at one point.
const REPLICATE: &str = "replicate";

pub(super) struct Plan<'a> {
    sweep: &'a Sweep<'a>,
    /// The stochastic runs, if it has them, and those of its shard.
    replicates: Option<(Replicates<'a>, Range<u64>)>,
    /// As they were asked for.
    measures: &'a [&'a str],
    pub(super) input_names: Vec<String>,
    /// With strata written out.
    pub(super) measure_names: Vec<String>,
}

impl Plan<'_> {
    /// Checks the options, lets `do_runs` carry out the plan, and judges how its runs went.
    pub(super) fn execute<T>(
        model: &LoadedModel,
        options: &Options,
        diagnostics: &mut Vec<Diagnostic>,
        do_runs: impl FnOnce(&Plan<'_>, &mut Vec<Diagnostic>) -> Outcome<(Tally, T)>,
    ) -> Outcome<(Tally, T)> {
        let method =
            options.runs.map(|_| model.stochastic_method(&options.solver, diagnostics)).transpose()?;
        let scheme = study::scheme_of_equations(&options.solver, method, diagnostics)?;
        let points = options.design.points(model, diagnostics)?;
        let measures =
            if options.measures.is_empty() { final_values(model) } else { options.measures.clone() };
        let measures: Vec<&str> = measures.iter().map(String::as_str).collect();
        diagnostics.extend(study::note_on_events(model, &measures));
        let span = study::span_of_measures(&measures, options.from, options.to)?;
        let watcher = Watcher::of(&options.monitor);
        let study = study::watched_study(model, scheme, span.clone(), options.threads, watcher);
        let shard = options.shard.unwrap_or(Shard { index: 1, count: 1 });
        let sweep = &study.sweep(points)?.shard(shard.index, shard.count)?;
        let mut input_names: Vec<String> = sweep.input_names().into_iter().map(str::to_owned).collect();
        let (replicates, measure_names) = if let Some((method, runs_per_point)) = method.zip(options.runs) {
            let process = Process::measuring(&model.runnable, method, &measures)?;
            let measure_names = process.measure_names();
            let Options { seed, threads, .. } = *options;
            let replicates = Replicates {
                model,
                process,
                points: sweep,
                runs_per_point,
                repeats_streams: true,
                span,
                seed,
                threads,
                watcher,
            };
            let runs = shard_of(&replicates.all_runs()?, shard.index, shard.count)?;
            input_names.push(REPLICATE.to_owned());
            (Some((replicates, runs)), measure_names)
        } else {
            study::refuse_extinction(&measures)?;
            (None, study.measure_names(&measures)?)
        };
        let (tally, result) = do_runs(
            &Plan { sweep, replicates, measures: &measures, input_names, measure_names },
            diagnostics,
        )?;
        diagnostics.extend(study::warnings(&tally));
        // A shard's rows are needed even if all of them are empty.
        if tally.failed == tally.runs && options.shard.is_none() {
            return Err(Failure::new(ErrorKind::NotApplicable, "every run failed"));
        }
        Ok((tally, result))
    }

    /// Does the runs, and hands each to `take` in order until it breaks.
    pub(super) fn each_row(
        &self,
        take: &mut dyn FnMut(Row<'_>) -> ControlFlow<()>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Tally> {
        let Some((replicates, runs)) = &self.replicates else {
            return Ok(self.sweep.measure(self.measures, take)?);
        };
        let width = self.measure_names.len();
        let mut take_batch = |batch: &Batch| {
            let mut inputs = [&batch.values[..], &[0.0]].concat();
            for (position, run) in batch.runs.clone().enumerate() {
                inputs[batch.values.len()] = (run % replicates.runs_per_point + 1) as f64;
                let measures =
                    batch.results.as_ref().map(|block| &block.measures[position * width..][..width]);
                take(Row::new(run + 1, &inputs, measures))?;
            }
            ControlFlow::Continue(())
        };
        Ok(replicates.each_batch(runs.clone(), &Sampling::none(), &mut take_batch, diagnostics)?)
    }

    /// The same with the rows as CSV, which the threads that do the runs format, since one thread alone could not keep up
    /// with runs of the equations. `None` for stochastic runs.
    pub(super) fn write_csv(&self, sink: &mut dyn Sink) -> Option<Outcome<Tally>> {
        let format = |row: Row<'_>, text: &mut Vec<u8>| push_csv_row(text, self.cells(row));
        let write =
            || Ok(self.sweep.measure_as_text(self.measures, &format, &mut |rows| sink.csv_rows(rows))?);
        self.replicates.is_none().then(write)
    }

    /// A run's number, inputs and measures. One that failed has an empty cell for each measure.
    pub(super) fn cells<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'static>> + use<'r> {
        let measures = row.measures.unwrap_or_default();
        let numbers = [row.run as f64].into_iter().chain(row.inputs.iter().chain(measures).copied());
        let missing = self.measure_names.len() - measures.len();
        numbers.map(Cell::unless_nan).chain(std::iter::repeat_n(Cell::Empty, missing))
    }
}

/// The name of each column of a sweep's table.
pub(super) fn header<'a>(input_names: &'a [String], measure_names: &'a [String]) -> Vec<&'a str> {
    ["run"].into_iter().chain(input_names.iter().chain(measure_names).map(String::as_str)).collect()
}

fn final_values(model: &LoadedModel) -> Vec<String> {
    Column::defaults(model.layout()).into_iter().map(|column| format!("final({})", column.name)).collect()
}
