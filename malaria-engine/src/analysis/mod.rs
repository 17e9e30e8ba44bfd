//! Equilibria, R0 and safe steps.
//!
//! Nothing here is generic over the model. Each job in `jobs` takes a run whose inputs are written and a `dyn`
//! view of the model's kernels, and states are plain lists.

#[cfg(feature = "studies")]
pub mod bifurcation;
mod bordered;
mod branch;
mod census;
mod closed_form;
mod consistency;
mod delays;
mod differentiable;
mod disease_free;
mod endemic;
mod equilibrium;

mod growth;
mod jacobian;
mod jobs;
mod linearised;
mod matrix;
mod next_generation;
mod noise;

mod other_disease_free;
mod perron;
mod positive_step;
mod preconditions;
mod probe;
mod proof;
mod question;
mod reached;
mod refusal;
mod region;
mod resolvent;
mod search;
mod sensitivity;
mod settle;
mod sparse_jacobian;
mod stable_step;
mod subsystem;
mod summary;
mod survey;
mod tallies;
#[cfg(feature = "dynamic")]
pub(crate) mod theory;
mod totals;
mod verdict;

pub use consistency::{Consistency, FixedStep};
pub use equilibrium::{Equilibrium, Stability};
#[cfg(feature = "dynamic")]
pub(crate) use jobs::changing_flow;
pub(crate) use jobs::{
    analyze, consistency, disease_free, equilibrium_reached, largest_positive_step, r0,
    require_nonnegative_rates,
};
pub use proof::Interval;
pub use question::{Answer, Question};
pub use summary::{Analysis, OtherDiseaseFree};
