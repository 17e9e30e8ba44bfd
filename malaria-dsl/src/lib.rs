//! The compiler of the malaria model language.
//!
//! Data flows one way: text, then `syntax`, then a checked [`Model`] on a shared expression
//! [`graph`], then the derived [`Program`], which a back end prints as Rust or as a [`tape`].
//!
//! This crate is internal and promises nothing. Depend on `malaria-runtime`.

mod algebra;
mod check;
pub mod closed;
mod derive;
mod diagnostic;
pub mod distribution;
mod equations;
mod files;
pub mod graph;
mod infected;
mod model;
mod passes;
mod print;
mod program;
mod removable;
mod resolver;
#[cfg(any(feature = "rust", feature = "pretty"))]
pub mod rust;
pub mod scalar;
pub mod sensitivities;
mod source;
mod spelling;
mod stack;
mod syntax;
pub mod tape;
#[cfg(test)]
mod testing;

pub use derive::taylor;
pub use diagnostic::{Diagnostic, Kind, Report};
pub use model::{Action, Event, Flow, FlowKind, Model, Participant, Random, Reaction, Stay};
pub use passes::{check, compile};
pub use print::Printer;
pub use program::Program;
pub use resolver::{Disk, File, Resolver, Unreadable};
pub use source::{Source, Span};
pub use spelling::Spelling;
pub use stack::with_stack;
