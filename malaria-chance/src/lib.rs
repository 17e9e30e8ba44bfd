//! The stochastic process of a model: exact jumps or binomial steps, for many runs at a time.
//!
//! | From the bottom | Job |
//! |---|---|
//! | `simd`, `random`, `sum_tree` | Lanes, streams and draws |
//! | `formula` | A model's formulas with strata written out, traced from its kernels |
//! | `network` | Its reactions, stays and counts |
//! | `store`, `queue`, `gauge` | What each run holds |
//! | `rounding`, `events`, `drift` | Whole numbers, the model's events, and its vars between jumps |
//! | `leg`, `exact`, `binomial` | The schemes |
//! | `measure`, `process`, `particles` | A set of runs that can be stopped, copied and continued |
//! | `ensemble`, `simulation` | Many runs on threads |
//! | `outbreak` | The chance of a major outbreak, from the branching process |
//!
//! This crate is internal. Only the items that `malaria` and `malaria-runtime` re-export are a promise.

mod binomial;
mod drift;
mod ensemble;
mod events;
mod exact;
mod formula;
mod gauge;
mod leg;
mod measure;
mod network;
mod outbreak;
mod particles;
mod process;
mod queue;
mod random;
mod rounding;
mod simd;
mod simulation;
mod store;
mod sum_tree;

pub use ensemble::{BandGatherer, Bands, Block, Ensemble, Sampling};
pub use measure::EXTINCTION;
pub use outbreak::outbreak_probabilities;
pub use particles::Particles;
pub use process::{Inputs, Method, Process, Reader};
pub use random::Stream;
pub use simulation::Simulation;
