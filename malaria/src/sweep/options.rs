//! What a sweep is asked for.

use std::sync::Arc;

use crate::design::Design;
use crate::monitor::Monitor;
use crate::solver::Solver;

/// Which runs to do, and what to measure in each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The values of each run.
    pub design: Design,
    /// The [measures](crate::sweep). The default is the final value of each compartment and output.
    pub measures: Vec<String>,
    /// When each run starts. The default is 0.
    pub from: f64,
    /// When each run ends. `r0` alone needs no end.
    pub to: Option<f64>,
    /// The number of stochastic runs at each point, under the scheme `exact` or `binomial`. The default is one run of
    /// the equations. Each point has the same streams, and the inputs gain the column `replicate`.
    pub runs: Option<u64>,
    /// The seed of those runs. The default is 1.
    pub seed: u64,
    /// How to step through time.
    pub solver: Solver,
    /// The part of the sweep to do. The default is all of it.
    pub shard: Option<Shard>,
    /// The most threads to use, which does not change the result. The default, 0, is one for each core.
    pub threads: usize,
    /// Whether a streamed sweep is also drawn. It then goes on to its end even if its sink breaks.
    pub plot: bool,
    /// Hears of the runs, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// A run for each point of a design.
    pub fn new(design: Design) -> Self {
        Self {
            design,
            measures: Vec::new(),
            from: 0.0,
            to: None,
            runs: None,
            seed: 1,
            solver: Solver::default(),
            shard: None,
            threads: 0,
            plot: false,
            monitor: None,
        }
    }
}

/// One of some consecutive blocks of a sweep's runs, whose lengths differ by one at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Which block, from 1.
    pub index: u64,
    /// The number of blocks.
    pub count: u64,
}
