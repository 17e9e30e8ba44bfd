//! Sparse linear systems, by elimination with the diagonal as its pivots.
//!
//! Pivoting mixes the rounding of large compartments into small ones: it can seed an epidemic where no one is infected,
//! and drown one between two outbreaks. Without it, 0 stays 0 and each compartment keeps its digits, as in the solvers
//! of atmospheric chemistry. The pattern of the factors is then known ahead, so factoring again is cheap.

mod components;
mod elimination;
mod ordering;
mod pattern;

pub(crate) use components::components;
#[cfg(feature = "stiff")]
pub(crate) use elimination::Entry;
pub(crate) use elimination::Factors;
pub(crate) use ordering::elimination_order;
pub(crate) use pattern::Pattern;
