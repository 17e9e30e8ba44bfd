//! Stochastic runs whose rows are handed on as they come.

use std::ops::ControlFlow;

use malaria_chance::Block;
use serde::Serialize;

use super::distributions::{Distributions, Extinction};
use super::options::Options;
use super::paths::Paths;
use super::plan::{Plan, Wanted, measure_cells};
use crate::calendar::{DateColumn, WithDates};
use crate::diagnostic::Diagnostic;
use crate::failure::{Outcome, with_diagnostics};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::table::{Cell, Sink, push_csv_row};

/// What is left of stochastic runs whose rows have gone to a sink.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The seed that gives the same runs again.
    pub seed: u64,
    /// If `extinction` was among the measures.
    pub extinction: Option<Extinction>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    /// The first runs or the distribution of each measure, if [`Options::plot`] asked for it.
    #[serde(skip)]
    pub figure: Option<Figure>,
}

impl LoadedModel {
    /// Does stochastic runs, and hands `run`, `t` and the columns of each row to `sink`, in order. With
    /// [`measures`](Options::measures), it hands on `run` and those. Memory does not grow with the runs.
    ///
    /// # Errors
    ///
    /// As [`simulate`](Self::simulate). The sink may then have had some of the runs before the one that failed.
    pub fn stream_simulation(&self, options: &Options, sink: &mut dyn Sink) -> Outcome<Summary> {
        with_diagnostics(|diagnostics| {
            let wanted = if options.measures.is_empty() { Wanted::Rows } else { Wanted::Measures };
            let plan = Plan::new(self, options, wanted, diagnostics)?;
            // The threads that do the runs also format them, since one thread alone could not keep up.
            let takes_text = sink.takes_csv() && plan.dates.is_none();
            let mut sink = WithDates { column: plan.dates.map(DateColumn::shifted), sink };
            let (keys, names) = match wanted {
                Wanted::Rows => (&["run", "t"][..], plan.column_names()),
                Wanted::Measures => (&["run"][..], plan.process.measure_names()),
            };
            sink.header(&keys.iter().copied().chain(names.iter().map(String::as_str)).collect::<Vec<_>>());
            let as_text = |block: &Block| {
                let mut text = Vec::new();
                if takes_text {
                    _ = each_row(&plan, wanted, block, &mut |cells| {
                        push_csv_row(&mut text, cells.iter().copied());
                        ControlFlow::Continue(())
                    });
                }
                text
            };
            let mut paths = Paths::default();
            let mut distributions = Distributions::new(&plan, options.plot);
            let mut sink_state = ControlFlow::Continue(());
            let mut take = |block: &Block, text: Vec<u8>| {
                if sink_state.is_continue() {
                    sink_state = if takes_text {
                        sink.sink.csv_rows(&text)
                    } else {
                        each_row(&plan, wanted, block, &mut |cells| sink.row(cells))
                    };
                }
                distributions.add(block);
                if options.plot && wanted == Wanted::Rows {
                    paths.add(&plan, block);
                }
                if options.plot && !paths.is_full() { ControlFlow::Continue(()) } else { sink_state }
            };
            plan.execute(&as_text, &mut take, diagnostics)?;
            let figure = options.plot.then(|| {
                if wanted == Wanted::Rows { paths.figure(&plan) } else { distributions.figure(&plan) }
            });
            Ok(Summary {
                seed: options.seed,
                extinction: distributions.extinction(),
                diagnostics: std::mem::take(diagnostics),
                figure,
            })
        })
    }
}

fn each_row(
    plan: &Plan<'_>,
    wanted: Wanted,
    block: &Block,
    take: &mut dyn FnMut(&[Cell<'_>]) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let width = plan.sampling.columns.len();
    let mut cells = Vec::new();
    for (run, samples, measures) in block.each_run() {
        if wanted == Wanted::Measures {
            cells.clear();
            cells.extend(measure_cells(run, measures.iter().copied()));
            take(&cells)?;
        }
        for (row, &t) in plan.sampling.times.iter().enumerate() {
            cells.clear();
            cells.extend(
                [run as f64, t].iter().chain(&samples[row * width..][..width]).copied().map(Cell::unless_nan),
            );
            take(&cells)?;
        }
    }
    ControlFlow::Continue(())
}
