//! A sweep that is kept in memory.

use std::ops::ControlFlow;

use malaria_engine::studies::Row;
use serde::Serialize;

use super::options::Options;
use super::plan::{Plan, header};
use super::plot::SweepPlot;
use crate::diagnostic::Diagnostic;
use crate::failure::{Outcome, with_diagnostics};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::table::{Cell, Columns, Sink, Tabular};

/// The runs of a sweep, a row each.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Runs {
    /// The number of each run, from 1. It is the same in a shard as in the whole sweep.
    pub numbers: Vec<u64>,
    /// What was varied.
    pub inputs: Columns,
    /// What was measured, such as `final(R)`. A run that failed has NaN, as has an `extinction` that has not come.
    pub measures: Columns,
    /// The number of runs that failed.
    pub failed: u64,
    /// The job's warnings and notes, with each kind of failure.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    figure: Figure,
}

impl LoadedModel {
    /// Runs the model at each point of a design, on SIMD lanes and threads, and keeps each run's measures.
    ///
    /// ```
    /// use malaria::design::{Design, GridAxis};
    ///
    /// let mut options = malaria::sweep::Options::new(Design::Grid(vec![GridAxis::new("beta", 0.1..=0.5, 5)]));
    /// options.measures = vec!["r0".into()];
    /// let runs = malaria::load("sir")?.sweep(&options)?;
    /// assert!((runs.measures["r0"][4] - 5.0).abs() < 1e-12);
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If an option is invalid, a name or a measure is unknown, every run of a whole sweep fails, or the rows
    /// pass the limit on memory.
    pub fn sweep(&self, options: &Options) -> Outcome<Runs> {
        with_diagnostics(|diagnostics| {
            let (_, runs) = Plan::execute(self, options, diagnostics, |plan, diagnostics| {
                let mut numbers = Vec::new();
                let mut inputs = Columns::named(plan.input_names.clone());
                let mut measures = Columns::named(plan.measure_names.clone());
                let mut plot = SweepPlot::new(plan, options);
                let width = 1 + plan.input_names.len() + plan.measure_names.len();
                let require_room = |rows: usize| Columns::require_room(rows, width, "stream_sweep");
                let mut keep = |row: Row<'_>| {
                    numbers.push(row.run);
                    inputs.push_row(row.inputs.iter().copied());
                    let measured = row.measures.unwrap_or_default().iter().copied();
                    measures.push_row(measured.chain(std::iter::repeat(f64::NAN)));
                    plot.push(row);
                    if require_room(numbers.len()).is_ok() {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                };
                let tally = plan.each_row(&mut keep, diagnostics)?;
                require_room(numbers.len())?;
                let figure = plot.figure(self.name());
                let runs =
                    Runs { numbers, inputs, measures, failed: tally.failed, diagnostics: Vec::new(), figure };
                Ok((tally, runs))
            })?;
            Ok(Runs { diagnostics: std::mem::take(diagnostics), ..runs })
        })
    }
}

impl Runs {
    /// For a grid of two axes, the contours of each measure, with the line R0 = 1 for `r0`. For another grid,
    /// lines along its longest axis if they are few. Otherwise each measure against each input.
    pub fn figure(&self) -> Figure {
        self.figure.clone()
    }
}

impl Tabular for Runs {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(&header(self.inputs.names(), self.measures.names()));
        for (row, &number) in self.numbers.iter().enumerate() {
            let values =
                [number as f64].into_iter().chain(self.inputs.row(row)).chain(self.measures.row(row));
            let cells = values.map(Cell::unless_nan);
            sink.row(&cells.collect::<Vec<_>>())?;
        }
        ControlFlow::Continue(())
    }
}
