//! What a fit is asked for.

use std::sync::Arc;

use malaria_engine::studies::{Factor, Fit, Loss};

use crate::data::{DataFile, Observe};
use crate::monitor::Monitor;
use crate::solver::Solver;

/// What to fit to which observations, and how to search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A table with a column of times or dates, and columns of observations.
    pub data: DataFile,
    /// The parameters and initial values to estimate, each within its range, and without one positive.
    pub fit: Vec<Factor>,
    /// What the table observes. If it is empty, the model's `observe` lines say that, and take the place of the loss.
    pub observe: Vec<Observe>,
    /// How the observations scatter about the model. The default is least squares.
    pub loss: Loss,
    /// When the model has its initial values. The default is 0.
    pub from: f64,
    /// How many points to search from: the model's values, and others within the ranges.
    pub starts: usize,
    /// The seed of the other starts. The default is 1.
    pub seed: u64,
    /// The most steps that each search may try.
    pub iterations: usize,
    /// How to step through time.
    pub solver: Solver,
    /// The most threads to use, which does not change the result. The default, 0, is one for each core.
    pub threads: usize,
    /// May cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// The default of [`starts`](Self::starts).
    pub const STARTS: usize = Fit::STARTS;
    /// The default of [`iterations`](Self::iterations).
    pub const ITERATIONS: usize = Fit::ITERATIONS;

    /// A fit of some parameters to some columns of a table, by least squares.
    pub fn new(
        data: DataFile,
        fit: impl IntoIterator<Item = impl Into<Factor>>,
        observe: impl IntoIterator<Item = Observe>,
    ) -> Self {
        Self {
            data,
            fit: fit.into_iter().map(Into::into).collect(),
            observe: observe.into_iter().collect(),
            loss: Loss::default(),
            from: 0.0,
            starts: Self::STARTS,
            seed: 1,
            iterations: Self::ITERATIONS,
            solver: Solver::default(),
            threads: 0,
            monitor: None,
        }
    }
}
