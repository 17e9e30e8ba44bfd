//! Radau IIA collocation of order 5, 9 or 13, for stiff problems (Hairer and Wanner 1996, section IV.8).
//!
//! It is a one-step method, so it goes on at full order after each knot of a series or event. It is L-stable, and
//! keeps a Jacobian for as long as Newton's method converges with it.

mod complexes;
mod jacobian;
mod linear;
#[cfg(feature = "pivoting")]
mod pivoting;
mod stages;
mod step;
mod tableau;

pub(crate) use step::{Attempt, Radau};
