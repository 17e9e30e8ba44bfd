//! The derivatives of a run's quantities by its parameters and initial values, for any study that needs them.

mod response;
mod runner;
mod sampling;
mod tangent;
#[cfg(all(test, feature = "dynamic"))]
mod tests;

pub(super) use response::{Response, Table, central_difference};
pub use runner::Runner;
pub use sampling::Sampling;
pub(super) use tangent::DualKernels;
