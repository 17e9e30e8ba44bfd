//! A run's options, checked against its model.

use std::ops::{ControlFlow, RangeInclusive};

use malaria_core::names::brief;
use malaria_engine::{AnyScheme, Column, Table, Times};

use super::checkpoint::Checkpoint;
use super::options::Options;
use super::step_bound::{Growth, explain_by_step};
use crate::calendar::DateColumn;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::times;

pub(super) struct Plan<'a> {
    model: &'a LoadedModel,
    resumed: Option<&'a Checkpoint>,
    options: &'a Options,
    scheme: AnyScheme,
    pub(super) columns: Vec<Column>,
    pub(super) dates: Option<DateColumn>,
    pub(super) span: RangeInclusive<f64>,
    /// In order. It is empty if the rows are evenly spaced.
    listed_times: Vec<f64>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        model: &'a LoadedModel,
        resumed: Option<&'a Checkpoint>,
        options: &'a Options,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        let scheme = options.solver.build(diagnostics)?;
        let (columns, dates) = columns(model, &options.columns)?;
        let mut listed_times = times::listed_times(&options.times, options.every)?;
        let span = span(start_time(resumed, options.from)?, options.to, &listed_times)?;
        if let Some(unit) = options.calendar {
            listed_times =
                model.calendar_times(unit, &span, options.every.is_some() || !listed_times.is_empty())?;
        }
        Ok(Self { model, resumed, options, scheme, columns, dates, span, listed_times })
    }

    fn times(&self) -> Times<'_> {
        if !self.listed_times.is_empty() {
            return Times::At(&self.listed_times);
        }
        let spacing = self.options.every.or(self.options.solver.fixed_step());
        Times::Every(spacing.unwrap_or_else(|| times::round_spacing(&self.span)))
    }

    /// The number of rows, to within one.
    pub(super) fn rows(&self) -> usize {
        match self.times() {
            Times::At(times) => times.len(),
            // A step of 0 is refused when the run begins.
            Times::Every(0.0) => 0,
            Times::Every(spacing) => (times::length(&self.span) / spacing) as usize,
        }
    }

    /// Runs the model, and hands the time and the values of each row to `take_row`. It gives the run's end,
    /// unless `take_row` broke.
    pub(super) fn execute(
        &self,
        take_row: &mut dyn FnMut(f64, &[f64]) -> ControlFlow<()>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Option<Checkpoint>> {
        let watcher = Watcher::of(&self.options.monitor);
        let mut growth = Growth::default();
        let mut warnings = Vec::new();
        let table = Table {
            times: self.times(),
            columns: &self.columns,
            // One long step may hold any number of rows, so cancellation is looked for at both.
            sink: &mut |t, values| {
                growth.push(values);
                if watcher.is_cancelled() { ControlFlow::Break(()) } else { take_row(t, values) }
            },
            warnings: &mut warnings,
            proceed: Some(&|| watcher.proceed()),
        };
        let model = &self.model.runnable;
        let mut result = match self.resumed {
            None => malaria_engine::start(model, &self.scheme, self.span.clone(), table),
            Some(checkpoint) => {
                malaria_engine::resume(model, &self.scheme, &checkpoint.0, *self.span.end(), table)
            }
        };
        watcher.proceed()?;
        explain_by_step(self.model, &self.options.solver, &growth, &mut warnings, result.as_mut().err());
        diagnostics.extend(warnings.into_iter().map(Diagnostic::from));
        Ok(result?.map(Checkpoint))
    }
}

fn start_time(resumed: Option<&Checkpoint>, from: Option<f64>) -> Outcome<f64> {
    match (resumed.map(Checkpoint::time), from) {
        (Some(stop), Some(from)) if from != stop => {
            let message =
                format!("the run stopped at t = {}, and cannot go on from {}", brief(stop), brief(from));
            Err(Failure::setting(message).with_help("leave out `--from`"))
        }
        (stop, from) => Ok(stop.or(from).unwrap_or(0.0)),
    }
}

/// The columns that some names stand for, and any column of dates among them.
pub(crate) fn columns(model: &LoadedModel, names: &[String]) -> Outcome<(Vec<Column>, Option<DateColumn>)> {
    if names.is_empty() {
        return Ok((Column::defaults(model.layout()), None));
    }
    let mut columns = Vec::new();
    let mut dates = None;
    for name in names {
        if let Some(column) = model.date_column(name, 1 + columns.len())? {
            dates.get_or_insert(column);
            continue;
        }
        match Column::named(model.layout(), name) {
            Ok(elements) => columns.extend(elements),
            // Time is always the first column.
            Err(_) if name == "t" => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok((columns, dates))
}

/// A run ends at its last listed time, if it has any.
pub(crate) fn span(from: f64, to: Option<f64>, listed_times: &[f64]) -> Outcome<RangeInclusive<f64>> {
    let Some(&latest) = listed_times.last() else { return times::span(from, to) };
    // This refuses a row before the start.
    times::span(from, listed_times.first().copied())?;
    if let Some(to) = to.filter(|&to| to < latest) {
        let message = format!("`--times` has {}, which is after `--to {}`", brief(latest), brief(to));
        return Err(Failure::setting(message).with_help("leave out `--to`"));
    }
    Ok(from..=latest)
}
