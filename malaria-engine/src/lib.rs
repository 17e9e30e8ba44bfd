//! The numerical engine: numbers and lanes, a model's kernels, schemes, drivers, analysis and studies.
//!
//! This crate is internal. Only the items that `malaria` and `malaria-runtime` re-export are a promise.

// Other processors have no lanes, so the code for them goes unused.
#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]

mod analysis;
mod drive;
#[cfg(feature = "dynamic")]
mod dynamic;
mod equations;
mod error;
mod field;
mod gradient;
mod history;
mod kernels;
mod machine;
mod model;
mod number;
mod observe;
mod patankar_system;
mod product;
mod refinement;
mod rest;
mod run;
mod runs;
mod scheme;
mod sparse;
#[cfg(feature = "studies")]
pub mod studies;
mod sums;
pub mod support;
#[cfg(all(test, feature = "dynamic"))]
mod tests;
#[cfg(feature = "dynamic")]
pub mod theory;
pub mod threads;
mod trajectory;
mod variant;
mod vectors;

#[cfg(feature = "studies")]
pub use analysis::bifurcation;
pub use analysis::{
    Analysis, Answer, Consistency, Equilibrium, FixedStep, OtherDiseaseFree, Question, Stability,
};
pub use drive::{AnyScheme, Scheme, Settings, Table};
#[cfg(feature = "expand")]
pub use dynamic::expand;
#[cfg(feature = "dynamic")]
pub use dynamic::{DynamicModel, DynamicState};
pub use equations::Equations;
pub use error::{Error, Result, Warning};
pub use malaria_core::{ErrorKind, WarningKind};
pub use model::{Model, answer, require_nonnegative_rates};
pub use observe::Trajectory;
pub use rest::Start;
pub use run::checkpoint::Checkpoint;
pub use runs::{final_states, resume, runs_in_lanes, start, stream};
pub use scheme::{
    Auto, Denominator, Dtm, Euler, Mprk22, Mprk43, MsDtm, Nsfd, Nsfd1, Nsfd2, Rk4, Stiff, Taylor, Theta,
};
pub use variant::Variant;

#[cfg(feature = "dynamic")]
pub use dynamic::from_program;

pub use refinement::{Comparison, Reference, Verdict, double_mesh};

pub use observe::{Column, Sink, Source, Times};

/// What stochastic runs share with those of the equations.
pub mod common {
    pub use crate::analysis::Interval;
    pub use crate::drive::dormand_prince::{DENSE_WEIGHTS, ERROR_WEIGHTS, NODES, STAGE_WEIGHTS};
    pub use crate::error::require;
    pub use crate::number::INVERSE_FACTORIALS;
    pub use crate::number::{Formula, Traced, Tracing, trace};
    pub use crate::observe::past_series;
    pub use crate::run::appointment::{Appointment, Instance, describe as describe_event};
    pub use crate::run::grid::{Grid, slack};
    pub use crate::run::timeline::endless;
}

/// What a model declares, and where each value lies.
pub fn layout<M: Model>(model: &M) -> &malaria_core::layout::Layout {
    &kernels::Kernels::description(model.kernels()).layout
}

/// Changes where each run of a model starts, as [`Model::starting`] does for a copy.
pub fn set_start<M>(model: &mut Variant<M>, start: Start) {
    model.start = Some(start);
}
