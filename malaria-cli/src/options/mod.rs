//! The groups of arguments that commands share.

mod model;
mod observations;
mod outputs;
pub(crate) mod parse;
mod shard;
mod solver;
mod span;
mod start;
mod study;
mod time;

pub(crate) use model::{ModelOptions, SourceOptions};
pub(crate) use observations::ObservationOptions;
pub(crate) use outputs::{OutputOptions, PlotOptions};
pub(crate) use shard::ShardOption;
pub(crate) use solver::{SchemeOptions, SolverOptions};
pub(crate) use span::SpanOptions;
pub(crate) use start::StartOptions;
pub(crate) use study::{Factors, StudyOptions, ThreadOptions};
pub(crate) use time::{Spacing, Time};
