//! From a table to times and values for each observed quantity.

use std::collections::HashSet;
use std::fmt;

use malaria_core::layout::{Layout, QuantityKind, StateKind};
use malaria_core::names;
use malaria_engine::studies::Loss;
use malaria_engine::{Column, Source};
use malaria_tables::{Index, Table};

use super::file::DataFile;
use super::schedule::{Observation, Sampled, Schedule};
use super::spelling::settable_symbols;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;

/// A quantity of the model, and the column of a table that observes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observe {
    /// Any named quantity.
    pub quantity: String,
    /// The column's header. The default is the quantity's name.
    pub column: Option<String>,
}

impl Observe {
    /// A quantity that is observed in the column of its name.
    pub fn new(quantity: impl Into<String>) -> Self {
        Self { quantity: quantity.into(), column: None }
    }

    /// A quantity that is observed in another column.
    pub fn in_column(quantity: impl Into<String>, column: impl Into<String>) -> Self {
        Self { quantity: quantity.into(), column: Some(column.into()) }
    }
}

/// `QUANTITY` or `QUANTITY=COLUMN`.
impl fmt::Display for Observe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.column {
            Some(column) => write!(f, "{}={column}", self.quantity),
            None => f.write_str(&self.quantity),
        }
    }
}

/// What a job wants of a table of observations.
pub(crate) struct ObservationRequest<'a> {
    pub(crate) file: &'a DataFile,
    pub(crate) observe: &'a [Observe],
    /// When the model has its initial values.
    pub(crate) start: f64,
    pub(crate) loss: Loss,
}

#[derive(Clone, Debug)]
pub(crate) struct Observations {
    pub(crate) series: Vec<ObservedSeries>,
    /// The date of `t = 0` in days since 1970, if the table has dates.
    pub(crate) epoch: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct ObservedSeries {
    pub(crate) quantity: String,
    pub(crate) header: String,
    pub(crate) is_incidence: bool,
    /// In the order of time.
    pub(crate) rows: Vec<Observation>,
}

impl ObservedSeries {
    /// Each time that has a value, with that value.
    pub(crate) fn values(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        self.rows.iter().filter_map(|row| Some((row.time, row.value?)))
    }
}

/// An [`Observe`] that has been found in the model and in the table.
#[derive(PartialEq)]
struct Pairing<'a> {
    quantity: &'a str,
    elements: Vec<Column>,
    column: usize,
}

/// The rows that observe one quantity or one of its elements.
struct Group {
    quantity: String,
    rows: Vec<usize>,
}

impl ObservationRequest<'_> {
    pub(crate) fn read(
        &self,
        model: &LoadedModel,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Observations> {
        let mut table = self.file.last_table(model)?;
        table.unfold_times()?;
        let observations = self.read_table(&mut table, model.layout(), diagnostics);
        diagnostics.extend(table.notes().into_iter().map(Diagnostic::note));
        observations
    }

    fn read_table(
        &self,
        table: &mut Table,
        layout: &Layout,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Observations> {
        let pairings = self.pairings(table, layout)?;
        if table.is_empty() {
            return Err(table.file_error("there is a header but no observation").into());
        }
        let value_columns: Vec<usize> = pairings.iter().map(|pairing| pairing.column).collect();
        let schedule =
            Schedule::read(table, self.file, &value_columns, layout.epoch, self.start, diagnostics)?;

        let mut series = Vec::new();
        for pairing in &pairings {
            let values = self.values(table, &schedule, pairing.column, pairing.counts_individuals(layout))?;
            let groups = pairing.groups(table, &schedule, layout)?;
            let is_split = groups.len() > 1;
            let sampled = pairing.sampled(layout);
            for Group { quantity, rows } in groups {
                let rows = schedule.observations(table, rows, pairing.column, &values, sampled)?;
                let header = table.header(pairing.column);
                let header = if is_split { format!("{header} of {quantity}") } else { header.to_owned() };
                if rows.iter().any(|row| row.value.is_some()) || !is_split {
                    series.push(ObservedSeries {
                        quantity,
                        header,
                        is_incidence: sampled == Sampled::Incidence,
                        rows,
                    });
                }
            }
        }
        schedule.remark_on_late_times(table);
        Ok(Observations { series, epoch: schedule.epoch })
    }

    fn pairings(&self, table: &Table, layout: &Layout) -> Outcome<Vec<Pairing<'_>>> {
        let mut pairings = Vec::new();
        for observe in self.observe {
            let pairing = Pairing {
                quantity: observe.quantity.trim(),
                elements: Column::named(layout, &observe.quantity)?,
                column: table.column(observe.column.as_ref().unwrap_or(&observe.quantity).trim())?,
            };
            if pairings.contains(&pairing) {
                return Err(Failure::setting(format!("`--observe {observe}` is given twice")));
            }
            pairings.push(pairing);
        }
        Ok(pairings)
    }

    fn values(
        &self,
        table: &mut Table,
        schedule: &Schedule,
        column: usize,
        counts_individuals: bool,
    ) -> Outcome<Vec<Option<f64>>> {
        let values = if schedule.timeline.dated {
            table.measurements(column)
        } else {
            table.sparse_measurements(column)
        }?;
        if values.iter().all(Option::is_none) {
            return Err(table
                .file_error(format!("the column {} has no values", table.describe_column(column)))
                .into());
        }
        // Least squares also serves measurements, which an error can take below 0. Those are not all whole.
        let are_whole = values.iter().flatten().all(|value| value.fract() == 0.0);
        let are_counts = self.loss != Loss::Squares || (counts_individuals && are_whole);
        let negative_row = values.iter().position(|value| value.is_some_and(|value| value < 0.0));
        if are_counts && let Some(row) = negative_row {
            return Err(table
                .error(row, column, "a count cannot be negative; for a gap, leave it empty")
                .into());
        }
        Ok(values)
    }
}

impl Pairing<'_> {
    /// The quantity's name without subscripts.
    fn base_name(&self) -> String {
        names::split_subscripts(&names::normalize(self.quantity)).0.to_owned()
    }

    fn kind(&self, layout: &Layout) -> Option<QuantityKind> {
        let name = self.base_name();
        layout.quantities.iter().find(|quantity| quantity.symbol.name == name).map(|quantity| quantity.kind)
    }

    fn sampled(&self, layout: &Layout) -> Sampled {
        match self.kind(layout) {
            _ if self.elements[0].incidence => Sampled::Incidence,
            Some(QuantityKind::Count) => Sampled::RunningTotal,
            _ => Sampled::Level,
        }
    }

    fn counts_individuals(&self, layout: &Layout) -> bool {
        match self.elements[0].source {
            Source::State(position) => layout.state(position).kind != StateKind::Var,
            _ => matches!(
                self.kind(layout),
                Some(QuantityKind::Count | QuantityKind::Incidence | QuantityKind::Population)
            ),
        }
    }

    /// A group for each stratum if the table's labels match the quantity's indices, and otherwise one of all rows.
    fn groups(&self, table: &mut Table, schedule: &Schedule, layout: &Layout) -> Outcome<Vec<Group>> {
        let whole_table =
            vec![Group { quantity: self.quantity.to_owned(), rows: (0..table.len()).collect() }];
        let name = self.base_name();
        let mut symbols =
            layout.quantities.iter().map(|quantity| &quantity.symbol).chain(settable_symbols(layout));
        let Some(symbol) = symbols.find(|symbol| symbol.name == name && !symbol.indices.is_empty()) else {
            return Ok(whole_table);
        };
        let axes = symbol.indices.iter().map(|&index| &layout.indices[index]);
        let members: Vec<Vec<String>> =
            axes.clone().map(|axis| (0..axis.len).map(|position| axis.member(position)).collect()).collect();
        let indices: Vec<Index<'_>> =
            axes.zip(&members).map(|(axis, members)| Index::new(&axis.name, members)).collect();
        let Some(strata) = table.strata(&schedule.timeline, &schedule.value_columns, &indices)? else {
            return Ok(whole_table);
        };

        // The bare name of a flow is its total, which no stratum's rows observe.
        let wanted: HashSet<&str> = self.elements.iter().map(|element| element.name.as_str()).collect();
        let groups: Vec<Group> = (strata.into_iter())
            .map(|stratum| Group { quantity: format!("{name}[{}]", stratum.labels), rows: stratum.rows })
            .filter(|group| wanted.contains(group.quantity.as_str()))
            .collect();
        match (groups.is_empty(), wanted.contains(name.as_str())) {
            (false, _) => Ok(groups),
            (true, true) => Ok(whole_table),
            (true, false) => {
                Err(table.file_error(format!("no row has the labels of `{}`", self.quantity)).into())
            }
        }
    }
}
