//! Proofs about a model's formulas at fixed parameters: bounds over a region, and lists of all equilibria.
//!
//! `trace` records the kernels as a `graph`. `supremum` bounds a formula from it, and `elimination` solves a
//! system of them. Both work on polynomials whose coefficients carry their rounding error, and take a coefficient
//! that is smaller than its error to be 0. So a proof holds for the model up to the rounding of its constants.

mod bernstein;
mod budget;
mod cases;
mod cell;
mod elimination;
mod enclosure;
mod formula;
mod graph;
mod interval;
mod polynomial;
mod ratio;
mod roots;
mod rounded;
#[cfg(feature = "dynamic")]
mod substitution;
mod supremum;
mod trace;
mod zeros;

pub(super) use budget::Budget;
pub(super) use cell::{Domain, Population};
pub(super) use elimination::Obstacle;
pub(super) use graph::{Dependencies, Expr, Graph};
pub(super) use supremum::Supremum;
pub(crate) use trace::Traceable;
pub(super) use trace::{Traced, trace};
pub(super) use zeros::{Problem, Role, Zero};

pub use interval::Interval;
