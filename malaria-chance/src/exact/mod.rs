//! The jump process itself, by the direct method (Gillespie 1977).
//!
//! | File | Job |
//! |---|---|
//! | `abreast` | Many runs of a small model with steady rates, on SIMD lanes |
//! | `alone` | One run at a time of any model, which recomputes only what a jump changes |
//! | `dependencies`, `template` | What each jump changes |
//! | `bounds` | Bounds on rates that change between jumps, for thinning |
//!
//! The two use their random numbers differently, so the choice between them depends on the model alone.

mod abreast;
mod alone;
mod bounds;
mod dependencies;
mod template;

pub(crate) use abreast::Abreast;
pub(crate) use dependencies::Dependencies;
