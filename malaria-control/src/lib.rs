//! Optimal control: the functions of time that some parameters should be, to make a count least at the end of a run.
//!
//! The model's equations are written out, and their adjoint is derived from them in reverse mode. Each control is
//! linear between the nodes of a mesh. A quasi-Newton method moves the values at the nodes, with the exact gradient of
//! the discretised cost, and the mesh is refined where the controls fail Pontryagin's minimum principle.
//!
//! This crate is internal and promises nothing.

mod adjoint;
mod conditions;
mod confirm;
mod delays;
mod effectiveness;
mod equations;
mod gap;
mod history;
mod integrate;
mod mesh;
mod minimize;
mod problem;
mod segments;
mod signs;
mod solve;
mod system;
mod tape;
mod tidy;

pub use conditions::latex;
pub use effectiveness::{Dominance, Merit, Outcome, rank};
pub use problem::{Control, Problem};
pub use segments::in_decimal;
pub use solve::Solution;
pub use system::System;
