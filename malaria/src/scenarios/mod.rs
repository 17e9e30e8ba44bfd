//! Plans side by side from one baseline, with what each averts: [`LoadedModel::scenarios`](crate::LoadedModel::scenarios).

mod chance;
mod draws;
mod job;
mod options;
mod outcomes;
mod plan;
mod plot;

pub use options::Options;
pub use outcomes::{Intervals, Outcomes, Scenario};
