//! The files of values that jobs read: parameters, observations, draws and scenarios.

mod draws;
mod file;
mod observations;
mod parameter_table;
mod parameter_toml;
mod parameters;
mod records;
mod scenarios;
mod schedule;
mod spelling;

pub(crate) use draws::{DRAW_LABELS, PARTIAL_LABEL, read_draws};
pub use file::{DataFile, Dated};
pub use malaria_core::Filter;
pub use observations::Observe;
pub(crate) use observations::{ObservationRequest, Observations, ObservedSeries};
pub(crate) use records::{Records, read_data, read_records};
pub(crate) use scenarios::{NamedModel, read_scenarios};
