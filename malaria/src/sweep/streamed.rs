//! A sweep whose rows are handed on as they come.

use std::ops::ControlFlow;

use malaria_engine::studies::{Row, Tally};
use serde::Serialize;

use super::options::Options;
use super::plan::{Plan, header};
use super::plot::SweepPlot;
use crate::diagnostic::Diagnostic;
use crate::failure::{Outcome, with_diagnostics};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::table::Sink;

/// What is left of a sweep whose rows have gone to a sink.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of runs that were done, failed ones included.
    pub runs: u64,
    /// The number that failed.
    pub failed: u64,
    /// The job's warnings and notes, with each kind of failure.
    pub diagnostics: Vec<Diagnostic>,
    /// As [`Runs::figure`](super::Runs::figure), if [`Options::plot`] asked for it.
    #[serde(skip)]
    pub figure: Option<Figure>,
}

impl LoadedModel {
    /// Does a sweep, and hands each run's number, inputs and measures to `sink`, in order. A run that fails has
    /// empty measures. Memory does not grow with the runs.
    ///
    /// # Errors
    ///
    /// As [`sweep`](Self::sweep).
    pub fn stream_sweep(&self, options: &Options, sink: &mut dyn Sink) -> Outcome<Summary> {
        with_diagnostics(|diagnostics| {
            let (tally, figure) = Plan::execute(self, options, diagnostics, |plan, diagnostics| {
                sink.header(&header(&plan.input_names, &plan.measure_names));
                let mut plot = options.plot.then(|| SweepPlot::new(plan, options));
                let as_csv = if plot.is_none() && sink.takes_csv() { plan.write_csv(sink) } else { None };
                let tally = as_csv.unwrap_or_else(|| stream_rows(plan, sink, plot.as_mut(), diagnostics))?;
                Ok((tally, plot.map(|plot| plot.figure(self.name()))))
            })?;
            Ok(Summary {
                runs: tally.runs,
                failed: tally.failed,
                diagnostics: std::mem::take(diagnostics),
                figure,
            })
        })
    }
}

fn stream_rows(
    plan: &Plan<'_>,
    sink: &mut dyn Sink,
    mut plot: Option<&mut SweepPlot>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Tally> {
    let mut cells = Vec::new();
    let mut sink_state = ControlFlow::Continue(());
    let mut take = |row: Row<'_>| {
        if sink_state.is_continue() {
            cells.clear();
            cells.extend(plan.cells(row));
            sink_state = sink.row(&cells);
        }
        let Some(plot) = &mut plot else { return sink_state };
        plot.push(row);
        ControlFlow::Continue(())
    };
    plan.each_row(&mut take, diagnostics)
}
