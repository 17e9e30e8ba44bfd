//! Estimating parameters and initial values from observations.
//!
//! `observations` and `unknown` check what is given, and `problem` turns values into predictions. `search` goes
//! from one start to an optimum, `starts` tries several, and `survey` looks over many orders of magnitude if the
//! first ends at a doubtful one. `uncertainty` and `profile` give the intervals, and `verdict` the warnings.

mod doubt;
mod fitted;
mod likelihood;
mod loss;
mod objective;
mod observations;
mod problem;
mod profile;
mod search;
mod settings;
mod starts;
mod survey;
mod trust_region;
mod uncertainty;
mod unknown;
mod verdict;

pub use fitted::Fitted;
pub use likelihood::{Datum, Likelihood};
pub use loss::Loss;
pub use settings::Fit;
