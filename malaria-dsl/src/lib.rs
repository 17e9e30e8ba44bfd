//! The compiler of the malaria model language.
//!
//! Data flows one way: text, then `syntax`, then a checked [`Model`] on a shared expression
//! [`graph`], then the derived [`Program`], which a back end prints as Rust or as a [`tape`].
//!
//! This crate is internal and promises nothing. Depend on `malaria-runtime`.

mod check;
pub mod closed;
mod derive;
mod diagnostic;
mod files;
pub mod graph;
mod infected;
mod model;
mod print;
mod program;
#[cfg(feature = "rust")]
pub mod rust;
mod source;
mod syntax;
pub mod tape;

pub use diagnostic::{Diagnostic, Kind, Report};
pub use model::{Action, Event, Flow, FlowKind, Model};
pub use print::Printer;
pub use program::Program;
pub use source::{Source, Span};

/// Room for expressions nested to the limit, in an unoptimised build too.
const STACK_BYTES: usize = 128 << 20;

/// Parses and checks a model.
pub fn check(source: &Source) -> Result<Model, Report> {
    let checked = with_stack(|| match syntax::parse(source) {
        (Some(syntax), mistakes) => check::check(source, &syntax, mistakes),
        (None, mistakes) => Err(mistakes),
    });
    checked.map_err(|diagnostics| Report::new(source, diagnostics))
}

/// Checks a model and derives everything that the runtime needs.
pub fn compile(source: &Source) -> Result<(Model, Program), Report> {
    let mut model = check(source)?;
    let program = with_stack(|| derive::derive(&mut model));
    Ok((model, program.map_err(|diagnostic| Report::new(source, vec![diagnostic]))?))
}

/// Runs `job` on a stack of known size, whatever the caller's.
pub fn with_stack<T: Send>(mut job: impl FnMut() -> T + Send) -> T {
    let spawned = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &mut job);
        thread.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    spawned.unwrap_or_else(|_| job())
}
