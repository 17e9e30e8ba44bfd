//! Observers that turn a run's steps into rows, warnings or a stored trajectory.

mod column;
mod monitor;
mod rates;
mod recorder;
mod rows;

pub use column::{Column, Source};
pub(crate) use monitor::Monitor;
pub(crate) use recorder::Recorder;
pub use recorder::Trajectory;
pub(crate) use rows::Rows;
pub use rows::{Sink, Times};

pub(crate) use crate::run::{Observer, Watch};
pub use monitor::past_series;
