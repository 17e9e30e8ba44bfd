//! SBML to and from the malaria model language.
//!
//! [`import`] translates a document into the text of a model, which is then compiled like any other.
//! [`export`] writes a checked model as a document.
//!
//! This crate is internal and promises nothing. Depend on `malaria-runtime`.

mod error;
mod export;
mod import;
mod unique;

pub use error::Error;
pub use export::export;
pub use import::{Import, import};

/// The function by which an exported document spells the language's `/`, under which 0 / 0 is 0.
const SHARE: &str = "share_of_group";
