//! Stochastic runs, held against distributions that are known exactly.

mod binomial;
mod exact;
mod jobs;
mod language;
mod outbreak;
mod seeds;
mod support;
