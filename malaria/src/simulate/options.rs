//! What stochastic runs are asked for.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use crate::calendar::Unit;
use crate::data::DataFile;
use crate::monitor::Monitor;
use crate::solver::Solver;
use crate::sweep::Shard;

/// Which runs to do, and what to keep of each. It needs `to` or `times`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The number of runs. The default is 1.
    pub runs: u64,
    /// The default is drawn afresh for each `Options`.
    pub seed: u64,
    /// When each run starts. The default is 0.
    pub from: f64,
    /// When each run ends.
    pub to: Option<f64>,
    /// The time between rows. The default is a round spacing.
    pub every: Option<f64>,
    /// Rows by the calendar, in place of `every`.
    pub calendar: Option<Unit>,
    /// The times of the rows, in place of `every`. The runs end at the last.
    pub times: Vec<f64>,
    /// Any named quantities, and for a table also `date`. The default is the compartments, then the outputs.
    pub columns: Vec<String>,
    /// Whether to add a column that is drawn from each `observe` line. It takes the place of a quantity of the same name. The runs
    /// themselves stay the same.
    pub observations: bool,
    /// A table with the columns of the model's `data`, for those observations. Where it has no value at a row's time, they are NaN.
    pub data: Option<DataFile>,
    /// The [measures](crate::sweep) of a sweep but for `r0`, and `extinction`: the first time at which no one is infected.
    /// With any, a streamed table has one row for each run.
    pub measures: Vec<String>,
    /// The probabilities of the bands. The default is 0.025, 0.25, 0.5, 0.75 and 0.975.
    pub quantiles: Vec<f64>,
    /// `exact`, which is the default, or `binomial` with a step.
    pub solver: Solver,
    /// The part of the runs to do. The default is all of them.
    pub shard: Option<Shard>,
    /// The most threads to use, which does not change the result. The default, 0, is one for each core.
    pub threads: usize,
    /// Whether streamed runs are also drawn.
    pub plot: bool,
    /// Hears of the runs, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            runs: 1,
            // The standard library keys its hashers from the system's randomness. Nine digits are easy to copy.
            seed: RandomState::new().hash_one(0) % 1_000_000_000,
            from: 0.0,
            to: None,
            every: None,
            calendar: None,
            times: Vec::new(),
            columns: Vec::new(),
            observations: false,
            data: None,
            measures: Vec::new(),
            quantiles: vec![0.025, 0.25, 0.5, 0.75, 0.975],
            solver: Solver::named("exact"),
            shard: None,
            threads: 0,
            plot: false,
            monitor: None,
        }
    }
}

impl Options {
    /// Runs that end at this time.
    pub fn to(end: f64) -> Self {
        Self { to: Some(end), ..Self::default() }
    }

    /// Runs with a row at each of these times.
    pub fn at(times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), ..Self::default() }
    }
}
