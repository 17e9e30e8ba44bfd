//! Models that are loaded at run time.

mod interpreter;
mod loaded;
#[cfg(all(feature = "native", target_arch = "x86_64"))]
mod native;
#[cfg(all(test, feature = "native", target_arch = "x86_64"))]
mod native_tests;
mod orders;
mod strips;
#[cfg(test)]
mod strips_tests;

#[cfg(feature = "expand")]
pub use loaded::expand;
pub use loaded::{DynamicModel, DynamicState, from_program};
