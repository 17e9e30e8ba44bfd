//! The differential transform with its order and step chosen from the tolerance (Jorba and Zou 2005).
//!
//! The order `p` grows with `-ln tol`. The step is the longest for which terms `p - 1` and `p` of every
//! state are within its own tolerance, so a small compartment beside a large one keeps its digits.
//!
//! Once the fastest transient has died, it is stability that limits the step. The last term is then damped, which costs
//! less than the tolerance and lets the step be a quarter to three quarters longer.

mod blocks;
mod expansion;
mod horner;
mod step_size;

pub(crate) use expansion::{Expander, Expansions, transform_order};
pub(crate) use horner::horner;
pub(crate) use step_size::Expansion;
