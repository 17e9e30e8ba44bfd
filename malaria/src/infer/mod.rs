//! Draws from the posterior of the parameters that have a prior: [`LoadedModel::infer`](crate::LoadedModel::infer).

mod job;
mod options;
mod output;
mod plot;
mod posterior;
mod verdict;

pub use options::Options;
pub use posterior::{Posterior, Summary};
