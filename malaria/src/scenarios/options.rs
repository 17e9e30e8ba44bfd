//! What a comparison of scenarios is asked for.

use std::sync::Arc;

use crate::data::DataFile;
use crate::monitor::Monitor;
use crate::solver::Solver;

/// Which scenarios to run, and what to measure in each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// TOML with a section for each scenario, or a table with a column `scenario` in which an empty cell keeps the
    /// baseline's value. A scenario named `baseline` changes the baseline itself.
    pub file: DataFile,
    /// A table with a column for each name and a row for each draw, such as `infer` writes. Every scenario is then run
    /// at each draw, and its results have intervals.
    pub draws: Option<DataFile>,
    /// The [measures](crate::sweep). The default is the final value of each count and incidence.
    pub measures: Vec<String>,
    /// Any named quantities to draw. The default is those that are measured.
    pub columns: Vec<String>,
    /// When each run starts, and the scenarios take effect. The default is 0.
    pub from: f64,
    /// When each run ends. `r0` alone needs no end.
    pub to: Option<f64>,
    /// The number of stochastic runs of each scenario, or with draws at each draw, under the scheme `exact` or `binomial`.
    /// Every scenario has the same streams, and its results have intervals. The default is one run of the equations.
    pub runs: Option<u64>,
    /// The seed of those runs. The default is 1.
    pub seed: u64,
    /// How to step through time.
    pub solver: Solver,
    /// The most threads to use, which does not change the result. The default, 0, is one for each core.
    pub threads: usize,
    /// Hears of the runs, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// A run of the baseline, and one for each scenario of a file.
    pub fn new(file: DataFile) -> Self {
        Self {
            file,
            draws: None,
            measures: Vec::new(),
            columns: Vec::new(),
            from: 0.0,
            to: None,
            runs: None,
            seed: 1,
            solver: Solver::default(),
            threads: 0,
            monitor: None,
        }
    }
}
