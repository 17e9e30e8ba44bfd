//! Runs one scenario from the baseline's state.

use std::ops::{ControlFlow, RangeInclusive};

use malaria_engine::studies::Fork;
use malaria_engine::{AnyScheme, Column, Error, Result, Table, Times, Warning};
use malaria_plot::LinePanel;

use super::outcomes::Scenario;
use crate::data::NamedModel;
use crate::diagnostic::Diagnostic;
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::times;
use crate::trajectory_plot::TrajectoryPlot;

/// What all the runs share.
pub(super) struct Plan<'a> {
    pub(super) scheme: AnyScheme,
    pub(super) span: RangeInclusive<f64>,
    pub(super) measures: &'a [&'a str],
    pub(super) drawn: Vec<Column>,
    pub(super) threads: usize,
    pub(super) watcher: Watcher<'a>,
}

/// What one run gives.
pub(super) struct Branch {
    pub(super) values: Vec<f64>,
    /// One for each drawn quantity, if the run is drawn.
    pub(super) panels: Vec<LinePanel>,
    pub(super) warnings: Vec<Warning>,
}

/// What all the runs give.
#[derive(Default)]
pub(super) struct Comparison {
    pub(super) scenarios: Vec<Scenario>,
    /// One for each drawn quantity, with a line for each scenario.
    pub(super) runs: Vec<LinePanel>,
}

impl Plan<'_> {
    pub(super) fn fork(&self, baseline: &LoadedModel) -> Result<Fork> {
        Fork::new(&baseline.runnable, &self.scheme, *self.span.start(), &|| self.watcher.proceed())
    }

    /// `pieces` is the number of straight pieces that the run is drawn in, if it is drawn.
    pub(super) fn run(&self, fork: &Fork, scenario: &NamedModel, pieces: Option<usize>) -> Result<Branch> {
        let start = *self.span.start();
        let drawn = if pieces.is_some() { &self.drawn[..] } else { &[] };
        let mut plots: Vec<TrajectoryPlot<'_>> =
            drawn.chunks(1).map(|column| TrajectoryPlot::per_unit_of_time(column, start)).collect();
        let mut warnings = Vec::new();
        let table = Table {
            times: Times::Every(
                (times::length(&self.span) / pieces.unwrap_or(1) as f64).max(f64::MIN_POSITIVE),
            ),
            columns: drawn,
            sink: &mut |t, values| {
                for (plot, value) in plots.iter_mut().zip(values.chunks(1)) {
                    plot.push(t, value);
                }
                ControlFlow::Continue(())
            },
            warnings: &mut warnings,
            proceed: Some(&|| self.watcher.proceed()),
        };
        let model = &scenario.model;
        let values = fork
            .run(&model.runnable, &self.scheme, *self.span.end(), self.measures, table)
            .map_err(|error| {
                Error::new(error.kind(), in_scenario(&scenario.name, error.message()))
                    .with_help(error.help().unwrap_or_default())
            })?;
        Ok(Branch {
            values,
            panels: plots.into_iter().flat_map(|plot| plot.panels(model)).collect(),
            warnings,
        })
    }
}

pub(super) fn in_scenario(name: &str, message: &str) -> String {
    format!("in the scenario `{name}`, {message}")
}

/// Reports those of a scenario's warnings that are not yet `known`.
pub(super) fn add_new_warnings(
    scenario: &str,
    warnings: Vec<Warning>,
    known: &mut Vec<Warning>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    for warning in warnings {
        if !known.contains(&warning) {
            diagnostics.push(Diagnostic {
                message: in_scenario(scenario, warning.message()),
                ..warning.clone().into()
            });
            known.push(warning);
        }
    }
}
