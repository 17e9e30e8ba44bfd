//! What an optimal control is asked for.

use std::sync::Arc;

use crate::monitor::Monitor;

/// What to minimise, with which controls, and over which time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The count whose value at the end is to be least. The elements of a stratified one are added up.
    pub minimize: String,
    /// The parameters that become functions of time, within their declared ranges. Each element of a stratified one is
    /// a function by itself.
    pub controls: Vec<String>,
    /// When the run starts. The default is 0.
    pub from: f64,
    /// When the run ends.
    pub to: f64,
    /// The time between rows. The default is a round spacing.
    pub every: Option<f64>,
    /// The times of the rows, in place of `every`.
    pub times: Vec<f64>,
    /// The share of the objective that a finer mesh may still save. The default is 1e-7.
    pub tol: f64,
    /// For strategies: the count of cases.
    pub cases: Option<String>,
    /// For strategies: the count that is their cost in the ratios. The default is the one that is minimised.
    pub cost: Option<String>,
    /// For strategies: the most threads to use, or 0 for one on each core.
    pub threads: usize,
    /// Hears of each strategy, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// The least [`tol`](Self::tol).
    pub const LEAST_TOL: f64 = 1e-12;

    /// The least value of a count at the time `to`, by means of some controls.
    pub fn new(
        minimize: impl Into<String>,
        controls: impl IntoIterator<Item = impl Into<String>>,
        to: f64,
    ) -> Self {
        Self {
            minimize: minimize.into(),
            controls: controls.into_iter().map(Into::into).collect(),
            from: 0.0,
            to,
            every: None,
            times: Vec::new(),
            tol: 1e-7,
            cases: None,
            cost: None,
            threads: 0,
            monitor: None,
        }
    }
}
