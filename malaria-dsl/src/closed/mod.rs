//! The analysis as formulas, where a model has them: equilibria, R0, the invariant region and the schemes' Jacobians.
//!
//! The engine's numerical analysis is the definition. This module follows it step by step in symbols, and
//! gives up, within a fixed amount of work, where it would need an iteration. Each job adds its formulas to the model's
//! graph. Only [`derive()`] serves the generated code, and the results of the others must be compared with the numbers.

mod conditions;
mod disease_free;
mod elimination;
mod endemic;
mod forms;
mod matrices;
mod next_generation;
mod reduction;
mod region;
mod step_maps;
mod subscripted;
mod symbol;
mod system;
#[cfg(test)]
mod tests;

pub use endemic::{Endemic, Polynomial, endemic};
pub(crate) use forms::on_this_stack;
pub use forms::{ClosedForms, derive, zeros};
pub use matrices::{Generation, Matrices, Weights, matrices};
pub use region::{Region, Total, region};
pub use step_maps::{LeastWeight, StepMap, StepMaps, step_maps};
pub use subscripted::{Block, subscripted};
pub use symbol::Symbol;
pub use system::Given;
