//! A fit's results: as a table, as JSON, and as a file for `--params`.

use std::io::Write;
use std::path::Path;

use clap::ValueEnum;
use malaria_core::names::brief;
use malaria_runtime::studies::{Estimate, Fitted};
use malaria_runtime::{DynamicModel, Model, Variant};
use serde_json::{Map, Value, json};

use super::Args;
use super::observations::Observations;
use crate::failure::Outcome;
use crate::load::Loaded;
use crate::output::{Cell, Sink, TableWriter};

pub(super) struct Results<'a> {
    pub(super) args: &'a Args,
    pub(super) loaded: &'a Loaded,
    pub(super) observations: &'a Observations,
    pub(super) fitted: &'a Fitted<Variant<DynamicModel>>,
}

/// A name, its value and any interval.
type Line = (String, f64, Option<(f64, f64)>);

fn line(name: &str, estimate: &Estimate) -> Line {
    (name.to_owned(), estimate.value, estimate.interval)
}

fn table(sink: Sink, lines: impl Iterator<Item = Line>) -> Outcome {
    let mut table =
        TableWriter::new(sink, ["parameter", "value", "lower", "upper"].map(str::to_owned).into());
    for (name, value, interval) in lines {
        table.row([Cell::Text(&name), Cell::Number(value)].into_iter().chain(Cell::interval(interval)))?;
    }
    Ok(table.finish()?)
}

impl Results<'_> {
    fn estimates(&self) -> impl Iterator<Item = Line> {
        self.fitted.estimates.iter().map(|(name, estimate)| line(name, estimate))
    }

    /// With the header of each column.
    fn dispersions(&self) -> impl Iterator<Item = (&String, f64)> {
        self.observations.series.iter().map(|own| &own.header).zip(self.fitted.dispersions.iter().copied())
    }

    pub(super) fn print(&self) -> Outcome {
        let mut sink = Sink::open(None)?;
        if self.args.json {
            writeln!(sink, "{:#}", self.json())?;
            return Ok(sink.finish()?);
        }
        let r0 = self.fitted.r0.iter().map(|estimate| line("r0", estimate));
        let dispersions =
            self.dispersions().map(|(header, size)| (format!("dispersion({header})"), size, None));
        table(sink, self.estimates().chain(r0).chain(dispersions))
    }

    fn json(&self) -> Value {
        let estimate = |own: &Estimate| {
            let (lower, upper) = own.interval.unzip();
            json!({"value": own.value, "lower": lower, "upper": upper})
        };
        let Fitted { estimates, r0, loss, converged, warnings, .. } = self.fitted;
        let rows = self.observations.series.iter().flat_map(|own| &own.rows);
        let warnings =
            warnings.iter().map(|own| json!({"code": own.kind().code(), "message": own.message()}));
        let loss_name = self.args.loss.to_possible_value().map(|own| own.get_name().to_owned());
        json!({
            "parameters": Map::from_iter(estimates.iter().map(|(name, own)| (name.clone(), estimate(own)))),
            "r0": r0.as_ref().ok().map(estimate),
            "loss": {"name": loss_name, "value": loss},
            "dispersion": Map::from_iter(self.dispersions().map(|(header, size)| (header.clone(), size.into()))),
            "observations": rows.filter(|row| row.1.is_some()).count(),
            "converged": converged,
            "warnings": Value::from_iter(warnings),
        })
    }

    /// What `--set` and `--params` gave and the fit kept, without which the file would be another model.
    fn given(&self) -> impl Iterator<Item = Line> {
        let layout = self.loaded.layout();
        let (defaults, mut initial) = (layout.defaults(), vec![f64::NAN; layout.state_count()]);
        let mut params = defaults.clone();
        self.loaded.model.write_params(&mut params);
        self.loaded.model.write_initial(&mut initial);
        let params = params.into_iter().enumerate().filter(move |&(at, value)| value != defaults[at]);
        let initial = initial.into_iter().enumerate().filter(|own| !own.1.is_nan());
        let params = params.map(|(at, value)| (layout.param_name(at), value, None));
        let initial = initial.map(|(at, value)| (layout.state_name(at), value, None));
        params.chain(initial).filter(|own| self.fitted.estimate(&own.0).is_none())
    }

    pub(super) fn save(&self, path: &Path, mut sink: Sink) -> Outcome {
        let lines = self.estimates().chain(self.given());
        if path
            .extension()
            .is_some_and(|own| own.eq_ignore_ascii_case("csv") || own.eq_ignore_ascii_case("tsv"))
        {
            return table(sink, lines);
        }
        for (name, value, interval) in lines {
            let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let key = if is_bare { name } else { Value::from(name).to_string() };
            let comment =
                interval.map(|(lower, upper)| format!("  # 95%: {} to {}", brief(lower), brief(upper)));
            writeln!(sink, "{key} = {value:?}{}", comment.unwrap_or_default())?;
        }
        Ok(sink.finish()?)
    }
}
