//! One run of one model: its state, and the events and switches that end its steps.
//!
//! A driver proposes a step as far as [`Run::limit`] at most, asks where a switch ends it, writes the new state to
//! `next` and calls [`Run::commit`].

pub(crate) mod appointment;
pub(crate) mod checkpoint;
mod cohorts;
pub(crate) mod delays;
#[cfg(feature = "studies")]
pub(crate) mod departures;
mod floors;
pub(crate) mod grid;
pub(crate) mod mode;
mod observer;
mod piece;
mod poised;
pub(crate) mod polynomial;
mod prehistory;
mod pulse;
mod start;
mod state;
mod switches;
pub(crate) mod timeline;

pub use observer::{Observer, Watch};
pub use piece::Piece;
pub use state::Run;
