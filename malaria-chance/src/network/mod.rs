//! A model as a jump process: what can happen, at what pace, and what changes continuously in between.

mod build;
mod counts;
mod flux_sums;
mod parts;
mod tallies;

pub(crate) use parts::{Change, Equation, Kind, Network, Reaction};
