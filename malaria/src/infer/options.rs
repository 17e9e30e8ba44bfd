//! What an inference is asked for.

use std::sync::Arc;

use crate::data::DataFile;
use crate::monitor::Monitor;
use crate::solver::Solver;

/// Which observations, and how much to sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A table with a column of times or dates, and the columns that the model's `observe` and `data` lines name.
    pub data: DataFile,
    /// When the model has its initial values. The default is 0.
    pub from: f64,
    /// The number of chains. The default is 4.
    pub chains: usize,
    /// The draws that each chain keeps. The default is 1,000.
    pub draws: usize,
    /// The iterations before those, which tune the sampler. The default is 500, or with particles 1,000.
    pub warmup: Option<usize>,
    /// With this many particles in each filter, particle MCMC samples the posterior of the stochastic process. The default is NUTS,
    /// on the ODE.
    pub particles: Option<usize>,
    /// The chance of accepting a step that NUTS is tuned for. A higher one gives shorter steps, and fewer divergences. The default
    /// is 0.8.
    pub acceptance: f64,
    /// The draws depend on it, and not on the threads. The default is 1.
    pub seed: u64,
    /// How to step through time. An adaptive scheme's tolerance is 10⁻⁶ here, unless it is given. With particles it is `exact`, which
    /// `auto` stands for, or `binomial` with a step.
    pub solver: Solver,
    /// The most threads to use, of which a chain takes one. The default, 0, is one for each core.
    pub threads: usize,
    /// Hears of the iterations. If it cancels the job after the warm-up, the result has the draws so far, and is
    /// [`partial`](super::Posterior::partial).
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// The default of [`chains`](Self::chains).
    pub const CHAINS: usize = 4;
    /// The default of [`draws`](Self::draws).
    pub const DRAWS: usize = 1000;
    /// The default of [`acceptance`](Self::acceptance).
    pub const ACCEPTANCE: f64 = 0.8;
    /// The least [`warmup`](Self::warmup).
    pub const LEAST_WARMUP: usize = 20;

    /// The posterior of the ODE's parameters, given a table.
    pub fn new(data: DataFile) -> Self {
        Self {
            data,
            from: 0.0,
            chains: Self::CHAINS,
            draws: Self::DRAWS,
            warmup: None,
            particles: None,
            acceptance: Self::ACCEPTANCE,
            seed: 1,
            solver: Solver::default(),
            threads: 0,
            monitor: None,
        }
    }
}
