//! What the compiler and the runtime must agree on: the language's operators, the layout of a model
//! in memory, the kinds of fault and the limits.
//!
//! This crate is internal and promises nothing. Depend on `malaria-runtime`.

pub mod algebra;
mod derivative;
mod fault;
mod filter;
mod function;
pub mod layout;
pub mod limits;
pub mod names;
mod operator;
pub mod reset;
pub mod scheme;
mod series;
pub mod topology;

pub use derivative::{Arithmetic, Floats, Operation};
pub use fault::{ErrorKind, WarningKind};
pub use filter::Filter;
pub use function::{Function, Term, calls};
pub use operator::{Operator, select};
pub use series::{Interpolation, Series};
