//! What an analysis is asked for.

use crate::solver::SchemeSettings;

/// What to find beside the equilibria, R0 and the safe steps.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A time at which to hold all rates. Without one or a period, R0 needs rates that do not change with time.
    pub at: Option<f64>,
    /// The period of the model's seasons. R0 and the type reproduction number are then those over the disease-free cycle.
    pub period: Option<f64>,
    /// The compartments or populations whose type reproduction number is to be found, by name.
    pub types: Vec<String>,
    /// A scheme whose dynamic consistency is to be tested, by name.
    pub scheme: Option<String>,
    /// The step at which to test it.
    pub step: Option<f64>,
    /// Its other settings. Their `theta` is also that of the θ-method whose positive step is found.
    pub settings: SchemeSettings,
}
