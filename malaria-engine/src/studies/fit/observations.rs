//! Observations, and how the prediction of each is read from a run.

use malaria_core::ErrorKind;
use malaria_core::layout::Layout;
use malaria_core::names::brief;

use super::likelihood::Likelihood;
use super::loss::Loss;
use crate::error::{Error, Result};
use crate::observe::Column;
use crate::run::grid::slack;
use crate::studies::derivatives::Sampling;

/// The observations of one quantity, as the user gives them.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub(super) quantity: String,
    pub(super) records: Vec<Record>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    /// The start of the period that ends at `time`, if the user gives it.
    pub(super) since: Option<f64>,
    pub(super) time: f64,
    /// `None` is a gap.
    pub(super) value: Option<f64>,
}

/// An observation that has been checked against the model.
pub(super) struct Observation {
    pub(super) value: f64,
    pub(super) time: f64,
    /// The position of its series, which under a loss is that of its column in the sampling.
    pub(super) column: usize,
    /// For an incidence, the start of its period, unless that is the start of the run.
    since: Option<f64>,
}

/// The cells of the sampling whose difference predicts an observation.
struct Cells {
    end: usize,
    start: Option<usize>,
}

pub(super) struct Observations {
    /// In the order of time within each series.
    pub(super) items: Vec<Observation>,
    pub(super) sampling: Sampling,
    cells: Vec<Cells>,
}

impl Observations {
    pub(super) fn new(layout: &Layout, observed: &[Series], loss: Loss, start: f64) -> Result<Self> {
        let mut columns = Vec::new();
        let mut items = Vec::new();
        for series in observed {
            let column = series.column(layout)?;
            series.check(&column, loss, start)?;
            items.extend(series.observations(columns.len(), column.incidence, start));
            columns.push(Column { incidence: false, ..column });
        }
        let Some(end) = items.iter().map(|item| item.time).reduce(f64::max) else {
            return Err(
                Error::new(ErrorKind::Data, "there is nothing to fit to").with_help("observe a quantity")
            );
        };
        let times = sorted_distinct(items.iter().flat_map(|item| item.since.into_iter().chain([item.time])));
        let sampling = Sampling { span: start..=end, times, columns };
        let cells_of = |item: &Observation| {
            let cell_at =
                |t: f64| sampling.cell(sampling.times.partition_point(|&time| time < t), item.column);
            Cells { end: cell_at(item.time), start: item.since.map(cell_at) }
        };
        Ok(Self { cells: items.iter().map(cells_of).collect(), items, sampling })
    }

    /// The data of a likelihood, which reads their predictions itself.
    pub(super) fn of_likelihood(likelihood: &dyn Likelihood) -> Self {
        let data = likelihood.data().into_iter();
        let items = data.map(|datum| Observation {
            value: datum.value,
            time: datum.time,
            column: datum.series,
            since: None,
        });
        Self { items: items.collect(), sampling: likelihood.sampling().clone(), cells: Vec::new() }
    }

    /// The number of series.
    pub(super) fn column_count(&self) -> usize {
        self.items.iter().map(|item| item.column + 1).max().unwrap_or(0)
    }

    /// The prediction of each observation from the cells of a run, or its derivative from theirs.
    pub(super) fn read(&self, table: &[f64]) -> impl Iterator<Item = f64> {
        self.cells.iter().map(|cells| table[cells.end] - cells.start.map_or(0.0, |start| table[start]))
    }

    /// Each observed value of one column with its prediction, in the order of time.
    pub(super) fn pairs(&self, column: usize, predicted: &[f64]) -> impl Iterator<Item = (f64, f64)> + Clone {
        let all = self.items.iter().zip(predicted);
        all.filter(move |(item, _)| item.column == column).map(|(item, &predicted)| (item.value, predicted))
    }
}

impl Series {
    fn column(&self, layout: &Layout) -> Result<Column> {
        let mut columns = Column::named(layout, &self.quantity)?;
        if columns.len() == 1 {
            return Ok(columns.remove(0));
        }
        let message = format!("`{}` has a value for each stratum, and one is needed", self.quantity);
        let help = format!(
            "observe one like `{}`, or add their total: an `output` with `sum`, or an `incidence` of the whole flow",
            columns[0].name
        );
        Err(Error::new(ErrorKind::Subscript, message).with_help(help))
    }

    fn check(&self, column: &Column, loss: Loss, start: f64) -> Result<()> {
        let name = &column.name;
        let earliest = start - slack(start);
        for &Record { since, time, value } in &self.records {
            let (fault, help) = match (since, value) {
                (Some(_), _) if !column.incidence => (
                    "covers a period, which only an incidence does",
                    "observe an `incidence`, or give one time",
                ),
                (Some(_), None) => continue,
                _ if !time.is_finite() || !since.is_none_or(f64::is_finite) => ("has no finite time", ""),
                _ if time < earliest => ("is before the start", "start earlier, or leave it out"),
                (_, None) => continue,
                (_, Some(value)) if !value.is_finite() => ("is not finite", "give `None` for a gap"),
                (_, Some(value)) if value < 0.0 && loss != Loss::Squares => {
                    ("is a negative count", "make it a gap")
                }
                (Some(since), _) if since < earliest => {
                    ("covers a period that begins before the start", "start earlier, or leave it out")
                }
                (Some(since), _) if since >= time => {
                    ("covers an empty period", "give its start before its end")
                }
                _ if column.incidence && time <= start => {
                    ("is at the start, so its interval is empty", "start earlier, or make it a gap")
                }
                _ => continue,
            };
            let message = format!("the observation of `{name}` at t = {} {fault}", brief(time));
            return Err(Error::new(ErrorKind::Data, message).with_help(help));
        }
        if self.records.iter().all(|record| record.value.is_none()) {
            return Err(Error::new(ErrorKind::Data, format!("there is no observation of `{name}`")));
        }
        Ok(())
    }

    /// The records that have a value, in an order that does not depend on the one in which they were given.
    fn observations(&self, column: usize, is_incidence: bool, start: f64) -> Vec<Observation> {
        let times = sorted_distinct(self.records.iter().map(|record| record.time));
        let time_before = |t: f64| times[..times.partition_point(|&time| time < t)].last().copied();
        let mut observations = Vec::new();
        for record in &self.records {
            let Some(value) = record.value else { continue };
            let since = record.since.or_else(|| time_before(record.time)).filter(|_| is_incidence);
            // A time may be before the start by a rounding error.
            let since = since.map(|since| since.max(start));
            observations.push(Observation { value, time: record.time.max(start), column, since });
        }
        observations
            .sort_by(|left, right| left.time.total_cmp(&right.time).then(left.value.total_cmp(&right.value)));
        observations
    }
}

fn sorted_distinct(times: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut times: Vec<f64> = times.collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
