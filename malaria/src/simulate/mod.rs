//! Stochastic runs, in which each flow is an event that moves one individual.
//!
//! | Method of [`LoadedModel`](crate::LoadedModel) | Gives |
//! |---|---|
//! | [`simulate`](crate::LoadedModel::simulate) | Each run's quantities at some times |
//! | [`simulate_measures`](crate::LoadedModel::simulate_measures) | Some numbers for each run, such as its time of extinction |
//! | [`simulate_bands`](crate::LoadedModel::simulate_bands) | Quantiles and means over the runs |
//! | [`stream_simulation`](crate::LoadedModel::stream_simulation) | The table of either of the first two, as it comes |
//!
//! Runs are numbered from 1, and each depends only on the seed and its number.

mod bands;
mod distributions;
mod observations;
mod options;
mod paths;
mod plan;
mod streamed;
mod whole;

pub use distributions::Extinction;
pub use options::Options;
pub use streamed::Summary;
pub use whole::{Measures, Runs};
