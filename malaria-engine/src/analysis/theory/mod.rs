//! The parts of the analysis that only a loaded model is asked for.

mod bounds;
mod invasion;
mod lyapunov;
pub(crate) mod seasons;

pub use super::noise::noise;
pub(crate) use bounds::invariant_region;
pub use bounds::{Bound, Limit, TotalBound};
pub use invasion::{Invasion, Splitting};
pub(crate) use invasion::{invasion, step_jacobian};
pub use lyapunov::Lyapunov;
pub(crate) use lyapunov::global_stability;
