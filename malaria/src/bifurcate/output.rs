//! A diagram as a table, as JSON, and as a line for each special point.

use std::fmt;
use std::ops::ControlFlow;

use malaria_core::names::brief;
use malaria_engine::Stability;
use malaria_engine::bifurcation::{Direction, PointKind};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::diagram::{Branch, Diagram, Point, Row};
use crate::table::{Cell, Sink, Tabular};

pub(super) fn kind_word(kind: PointKind) -> &'static str {
    match kind {
        PointKind::Threshold => "threshold",
        PointKind::Fold => "fold",
        PointKind::Hopf => "hopf",
        _ => "invasion",
    }
}

pub(super) fn stability_word(stability: Stability) -> &'static str {
    match stability {
        Stability::Stable => "stable",
        Stability::Marginal => "marginal",
        Stability::Unstable => "unstable",
    }
}

fn direction_word(direction: Direction) -> &'static str {
    match direction {
        Direction::Forward => "forward",
        Direction::Backward => "backward",
    }
}

impl Diagram {
    /// The text that `malaria bifurcate --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json_value())
    }

    fn json_value(&self) -> Value {
        json!({
            "parameter": self.parameter,
            "points": self.points.iter().map(|point| self.point_json(point)).collect::<Value>(),
            "branches": self.branches.iter().map(|branch| self.branch_json(branch)).collect::<Value>(),
        })
    }

    fn point_json(&self, point: &Point) -> Value {
        let mut entry =
            json!({ "kind": kind_word(point.kind), "value": point.row.value, "r0": point.row.r0 });
        match point.kind {
            PointKind::Fold => {}
            PointKind::Hopf => entry["period"] = json!(point.period),
            _ => {
                entry["direction"] = json!(point.direction.map(direction_word));
                entry["a"] = json!(point.a);
                entry["b"] = json!(point.b);
            }
        }
        entry["branch"] = json!(point.branch);
        entry["state"] = self.states.iter().zip(point.row.state.iter().copied()).collect();
        entry
    }

    fn branch_json(&self, branch: &Branch) -> Value {
        let column = |cell: &dyn Fn(&Row) -> Value| branch.rows.iter().map(cell).collect::<Value>();
        let states = self.states.iter().enumerate();
        json!({
            "name": branch.name,
            "value": column(&|row| json!(row.value)),
            "r0": column(&|row| json!(row.r0)),
            "stability": column(&|row| json!(row.stability.map(stability_word))),
            "state": states.map(|(state, name)| (name, column(&|row| json!(row.state[state])))).collect::<Value>(),
        })
    }
}

impl Serialize for Diagram {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json_value().serialize(serializer)
    }
}

impl Tabular for Diagram {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let leading = [self.parameter.as_str(), "r0", "branch", "stability"];
        sink.header(&leading.into_iter().chain(self.states.iter().map(String::as_str)).collect::<Vec<_>>());
        for branch in &self.branches {
            for row in &branch.rows {
                let stability = row.stability.map_or(Cell::Empty, |known| Cell::Text(stability_word(known)));
                let mut cells = vec![
                    Cell::Number(row.value),
                    Cell::optional(row.r0),
                    Cell::Text(&branch.name),
                    stability,
                ];
                cells.extend(row.state.iter().copied().map(Cell::Number));
                sink.row(&cells)?;
            }
        }
        ControlFlow::Continue(())
    }
}

/// A line for each special point.
impl fmt::Display for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.points.is_empty() {
            return writeln!(f, "no threshold, fold or Hopf point lies in the range");
        }
        for point in &self.points {
            let kind = if point.kind == PointKind::Hopf { "Hopf point" } else { kind_word(point.kind) };
            if let Some(direction) = point.direction {
                write!(f, "{} ", direction_word(direction))?;
            }
            write!(f, "{kind} at {} = {}", self.parameter, brief(point.row.value))?;
            for (name, number) in
                [("R0", point.row.r0), ("a", point.a), ("b", point.b), ("period", point.period)]
            {
                if let Some(number) = number {
                    write!(f, ", {name} = {}", brief(number))?;
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
