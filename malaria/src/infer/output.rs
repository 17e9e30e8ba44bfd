//! A posterior as a table of draws, as JSON and as a summary for people.

use std::fmt;
use std::ops::ControlFlow;

use malaria_core::names::brief;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::posterior::{Posterior, Summary};
use super::verdict::rhat_text;
use crate::data::PARTIAL_LABEL;
use crate::diagnostic::Severity;
use crate::table::{Cell, Sink, Tabular};

impl Posterior {
    /// The text that `malaria infer --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json_value())
    }

    fn json_value(&self) -> Value {
        let parameters = self.parameters.iter().map(|(name, summary)| (name.clone(), json!(summary)));
        let warnings = self.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Warning);
        json!({
            "parameters": parameters.collect::<Value>(),
            "r0": self.r0,
            "chains": self.chains,
            "draws": self.draw_count(),
            "divergences": self.divergences,
            "acceptance": self.acceptance,
            "observations": self.problem.likelihood.records.len(),
            "converged": self.converged,
            "partial": self.partial,
            "warnings": warnings.map(|warning| json!({ "code": warning.code, "message": warning.message })).collect::<Value>(),
        })
    }
}

impl Serialize for Posterior {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json_value().serialize(serializer)
    }
}

/// The draws. If they are partial, a last column `partial__` holds 1.
impl Tabular for Posterior {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let names = self.draws.names().iter().map(String::as_str);
        sink.header(&names.chain(self.partial.then_some(PARTIAL_LABEL)).collect::<Vec<_>>());
        for row in 0..self.draw_count() {
            sink.row(
                &self.draws.row(row).chain(self.partial.then_some(1.0)).map(Cell::Number).collect::<Vec<_>>(),
            )?;
        }
        ControlFlow::Continue(())
    }
}

impl fmt::Display for Posterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["", "mean", "sd", "2.5%", "97.5%", "ess", "rhat"].map(str::to_owned)];
        rows.extend(self.parameters.iter().map(|(name, summary)| summary.cells(name)));
        rows.extend(self.r0.map(|r0| r0.cells("r0")));
        let widths: [usize; 7] =
            std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
        for row in &rows {
            write!(f, "{}{}", row[0], " ".repeat(widths[0] - row[0].width()))?;
            for (cell, width) in row.iter().zip(widths).skip(1) {
                write!(f, "  {cell:>width$}")?;
            }
            writeln!(f)?;
        }
        let plural = if self.chains == 1 { "" } else { "s" };
        let verdict = if self.converged { "converged" } else { "not converged" };
        writeln!(f, "{} draws in {} chain{plural}: {verdict}", self.draw_count(), self.chains)
    }
}

impl Summary {
    /// The numbers have the digits that show two of the standard deviation.
    fn cells(&self, name: &str) -> [String; 7] {
        let magnitude = |value: f64| value.abs().log10().floor();
        let last_place = (magnitude(self.sd) - 1.0).max(magnitude(self.mean) - 6.0);
        let rounded = |value: f64| match last_place {
            _ if value == 0.0 => "0".to_owned(),
            _ if self.lower == self.upper => brief(value),
            -7.0..=7.0 => format!("{value:.*}", (-last_place).max(0.0) as usize),
            _ => format!("{value:.*e}", (magnitude(value) - last_place).clamp(1.0, 6.0) as usize),
        };
        let ess = self.ess.map_or("-".to_owned(), |ess| format!("{ess:.0}"));
        let rhat = self.rhat.map_or("-".to_owned(), rhat_text);
        let [mean, sd, lower, upper] = [self.mean, self.sd, self.lower, self.upper].map(rounded);
        [name.to_owned(), mean, sd, lower, upper, ess, rhat]
    }
}
