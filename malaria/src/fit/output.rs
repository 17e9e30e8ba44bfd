//! A fit's result as a table, as JSON and as a file of parameters.

use std::ops::ControlFlow;
use std::path::Path;

use malaria_engine::studies::Loss;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::best_fit::{BestFit, Evidence};
use crate::estimate::estimate_json;
use crate::parameter_file::{self, Line};
use crate::table::{Sink, Tabular};

impl BestFit {
    /// The text that `malaria fit --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json_value())
    }

    /// The text of a file that [`set_from`](crate::LoadedModel::set_from) reads: a table if `name` ends in
    /// `.csv` or `.tsv`, and else TOML. Beside the estimates it has the values that were set before the fit,
    /// without which it would describe another model.
    pub fn parameter_file(&self, name: impl AsRef<Path>) -> String {
        parameter_file::text(name.as_ref(), self.estimate_lines().collect(), &self.model)
    }

    fn estimate_lines(&self) -> impl Iterator<Item = Line> {
        self.parameters.iter().map(|(name, estimate)| Line::estimated(name, estimate))
    }

    fn json_value(&self) -> Value {
        let loss_name = match self.problem.evidence {
            Evidence::Compared { loss: Loss::Squares, .. } => Some("squares"),
            Evidence::Compared { loss: Loss::Poisson, .. } => Some("poisson"),
            Evidence::Compared { loss: Loss::NegativeBinomial, .. } => Some("negbin"),
            Evidence::Compared { .. } => None,
            Evidence::Modelled { .. } => Some("likelihood"),
        };
        let parameters =
            self.parameters.iter().map(|(name, estimate)| (name.clone(), estimate_json(estimate)));
        let warnings = self
            .search_warnings
            .iter()
            .map(|warning| json!({ "code": warning.code, "message": warning.message }));
        json!({
            "parameters": parameters.collect::<Value>(),
            "r0": self.r0.as_ref().map(estimate_json),
            "loss": { "name": loss_name, "value": self.loss },
            "dispersion": self.dispersions.iter().cloned().collect::<Value>(),
            "observations": self.observations,
            "converged": self.converged,
            "warnings": warnings.collect::<Value>(),
        })
    }
}

impl Serialize for BestFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json_value().serialize(serializer)
    }
}

impl Tabular for BestFit {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let mut lines: Vec<Line> = self.estimate_lines().collect();
        lines.extend(self.r0.iter().map(|r0| Line::estimated("r0", r0)));
        lines.extend(
            self.dispersions.iter().map(|(header, size)| Line::exact(format!("dispersion({header})"), *size)),
        );
        lines.write_table(sink)
    }
}
