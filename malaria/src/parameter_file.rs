//! Parameter values as the text of a file that can be read back.

use std::ops::ControlFlow;
use std::path::Path;

use malaria_core::names::brief;
use malaria_engine::studies::Estimate;
use serde_json::json;

use crate::estimate::interval_cells;
use crate::loaded::LoadedModel;
use crate::table::{Cell, Sink, Tabular};

/// A named value, with its interval if it has one.
pub(crate) struct Line {
    name: String,
    value: f64,
    interval: Option<(f64, f64)>,
}

impl Line {
    pub(crate) fn estimated(name: &str, estimate: &Estimate) -> Self {
        Self { name: name.to_owned(), value: estimate.value, interval: estimate.interval }
    }

    pub(crate) fn exact(name: String, value: f64) -> Self {
        Self { name, value, interval: None }
    }

    fn toml(&self) -> String {
        let is_bare_key = self.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        // A JSON string is a TOML string too.
        let key = if is_bare_key { self.name.clone() } else { json!(self.name).to_string() };
        let comment =
            self.interval.map(|(lower, upper)| format!("  # 95%: {} to {}", brief(lower), brief(upper)));
        format!("{key} = {:?}{}\n", self.value, comment.unwrap_or_default())
    }
}

impl Tabular for [Line] {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(&["parameter", "value", "lower", "upper"]);
        for line in self {
            let [lower, upper] = interval_cells(line.interval);
            sink.row(&[Cell::Text(&line.name), Cell::Number(line.value), lower, upper])?;
        }
        ControlFlow::Continue(())
    }
}

/// A table if `name` ends in `.csv` or `.tsv`, and else TOML. The `lines` are followed by the other values that have been
/// set in the model, without which the file would describe another.
pub(crate) fn text(name: &Path, mut lines: Vec<Line>, model: &LoadedModel) -> String {
    let mut others: Vec<Line> =
        model.changes().into_iter().map(|(name, value)| Line::exact(name, value)).collect();
    others.retain(|other| lines.iter().all(|line| line.name != other.name));
    lines.extend(others);
    let ending = name.extension().unwrap_or_default();
    if ending.eq_ignore_ascii_case("csv") || ending.eq_ignore_ascii_case("tsv") {
        lines.csv()
    } else {
        lines.iter().map(Line::toml).collect()
    }
}
