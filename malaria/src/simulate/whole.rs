//! Stochastic runs that are kept in memory.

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
use crate::table::{Cell, Columns, Sink, Tabular};

/// The rows of some stochastic runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Runs {
    /// The seed that gives the same runs again.
    pub seed: u64,
    /// The number of each run, from 1. It is the same in a shard as among all runs.
    pub numbers: Vec<u64>,
    /// The times of each run's rows.
    pub times: Vec<f64>,
    /// Each quantity at all those times in the first run, then in the second, and so on. An incidence counts since the
    /// row before.
    pub columns: Columns,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    figure: Figure,
    #[serde(skip)]
    dates: Option<DateColumn>,
}

/// The measures of some stochastic runs, a row each.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// The seed that gives the same runs again.
    pub seed: u64,
    /// The number of each run, from 1. It is the same in a shard as among all runs.
    pub numbers: Vec<u64>,
    /// What was measured. An `extinction` that has not come is NaN.
    pub measures: Columns,
    /// If `extinction` was among the measures.
    pub extinction: Option<Extinction>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    figure: Figure,
}

impl LoadedModel {
    /// Does stochastic runs, on SIMD lanes and threads, and keeps their rows.
    ///
    /// ```
    /// let mut options = malaria::simulate::Options::at([50.0, 100.0]);
    /// options.runs = 10;
    /// options.seed = 1;
    /// let runs = malaria::load("sir")?.simulate(&options)?;
    /// assert_eq!(runs.columns["R"].len(), 20);
    /// assert!(runs.columns["R"].iter().all(|recovered| recovered.fract() == 0.0));
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If an option or a value is invalid, the model has a `delay` or is in fractions, the scheme cannot run its `noise`, a
    /// rate in any run is negative or not finite, or the rows pass the limit on memory.
    pub fn simulate(&self, options: &Options) -> Outcome<Runs> {
        with_diagnostics(|diagnostics| {
            let plan = Plan::new(self, options, Wanted::Rows, diagnostics)?;
            let width = plan.sampling.columns.len();
            Columns::require_room(plan.run_count() as usize, 1 + plan.sampling.width(), "stream_simulation")?;
            let mut columns = Columns::named(plan.column_names());
            let mut paths = Paths::default();
            let mut keep = |block: &Block, ()| {
                for row in block.samples.chunks(width.max(1)) {
                    columns.push_row(row.iter().copied());
                }
                paths.add(&plan, block);
                ControlFlow::Continue(())
            };
            plan.execute(&|_| (), &mut keep, diagnostics)?;
            Ok(Runs {
                seed: options.seed,
                numbers: plan.runs.clone().collect(),
                figure: paths.figure(&plan),
                dates: plan.dates.map(DateColumn::shifted),
                times: plan.sampling.times,
                diagnostics: std::mem::take(diagnostics),
                columns,
            })
        })
    }

    /// Does stochastic runs, and keeps the [`measures`](Options::measures) of each.
    ///
    /// ```
    /// let mut options = malaria::simulate::Options::to(400.0);
    /// options.runs = 100;
    /// options.measures = vec!["extinction".into(), "max(I)".into()];
    /// let measured = malaria::load("sir")?.simulate_measures(&options)?;
    /// assert_eq!(measured.extinction.unwrap().extinct, 100);
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`simulate`](Self::simulate), and if there is no measure or one is unknown.
    pub fn simulate_measures(&self, options: &Options) -> Outcome<Measures> {
        with_diagnostics(|diagnostics| {
            let plan = Plan::new(self, options, Wanted::Measures, diagnostics)?;
            let mut measures = Columns::named(plan.process.measure_names());
            Columns::require_room(
                plan.run_count() as usize,
                1 + measures.names().len(),
                "stream_simulation",
            )?;
            let mut distributions = Distributions::new(&plan, true);
            let mut keep = |block: &Block, ()| {
                for (_, _, row) in block.each_run() {
                    measures.push_row(row.iter().copied());
                }
                distributions.add(block);
                ControlFlow::Continue(())
            };
            plan.execute(&|_| (), &mut keep, diagnostics)?;
            Ok(Measures {
                seed: options.seed,
                numbers: plan.runs.clone().collect(),
                extinction: distributions.extinction(),
                figure: distributions.figure(&plan),
                diagnostics: std::mem::take(diagnostics),
                measures,
            })
        })
    }
}

impl Runs {
    /// The first 20 runs, with a panel for each quantity.
    pub fn figure(&self) -> Figure {
        self.figure.clone()
    }
}

impl Measures {
    /// For each measure, the share of the runs in which it is at most each value.
    pub fn figure(&self) -> Figure {
        self.figure.clone()
    }
}

impl Tabular for Runs {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let mut sink = WithDates { column: self.dates, sink };
        sink.header(
            &["run", "t"]
                .into_iter()
                .chain(self.columns.names().iter().map(String::as_str))
                .collect::<Vec<_>>(),
        );
        let keys = self.numbers.iter().flat_map(|&run| self.times.iter().map(move |&t| [run as f64, t]));
        for (row, keys) in keys.enumerate() {
            sink.row(
                &keys.into_iter().chain(self.columns.row(row)).map(Cell::unless_nan).collect::<Vec<_>>(),
            )?;
        }
        ControlFlow::Continue(())
    }
}

impl Tabular for Measures {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(
            &["run"].into_iter().chain(self.measures.names().iter().map(String::as_str)).collect::<Vec<_>>(),
        );
        for (row, &run) in self.numbers.iter().enumerate() {
            sink.row(&measure_cells(run, self.measures.row(row)).collect::<Vec<_>>())?;
        }
        ControlFlow::Continue(())
    }
}
