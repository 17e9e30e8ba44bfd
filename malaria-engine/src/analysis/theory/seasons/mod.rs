//! R0 under seasons (Bacaër and Guernaoui 2006; Wang and Zhao 2008): the divisor of `F` at which a few cases neither grow
//! nor fall over a period of the disease-free cycle.
//!
//! `period` checks the period, `mesh` records the linear equations of the infected along the cycle, `monodromy` finds their
//! growth over a period, and `threshold` finds the divisor on ever finer meshes.

mod mesh;
mod monodromy;
mod period;
mod threshold;

pub(crate) use threshold::Seasons;
