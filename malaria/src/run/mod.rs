//! One run of a model: [`LoadedModel::run`](crate::LoadedModel::run) keeps its rows, and
//! [`stream_run`](crate::LoadedModel::stream_run) hands them on as they come. Either can be
//! [resumed](crate::LoadedModel::resume).

mod checkpoint;
mod options;
mod plan;
mod step_bound;
mod streamed;
mod whole;

pub use checkpoint::Checkpoint;
pub use options::Options;
pub(crate) use plan::{columns, span};
pub use streamed::Summary;
pub use whole::Run;
