//! From a table to the observations of a model's `observe` lines.

use std::collections::{HashMap, HashSet};

use malaria_core::layout::{Layout, Symbol};
use malaria_core::names::{list, split_subscripts};
use malaria_engine::ErrorKind;
use malaria_engine::common::slack;
use malaria_infer::{Record, Stream};
use malaria_tables::{Index, Table};

use super::file::DataFile;
use super::schedule::{Observation, Sampled, Schedule};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;

/// The streams that have a value, with their values.
pub(crate) struct Records {
    pub(crate) streams: Vec<Stream>,
    pub(crate) records: Vec<Record>,
    /// The date of `t = 0` in days since 1970, if the table has dates.
    pub(crate) epoch: Option<f64>,
}

/// How a table holds a name of the model.
enum Shape {
    /// Each element in a column of its own, if it has one.
    Wide(Vec<Option<usize>>),
    /// All in one column, with labels beside it that give each row's stratum.
    Long(usize),
}

/// The cells of one element.
#[derive(Clone)]
struct Cells {
    column: usize,
    /// In rising order, or `None` for all.
    rows: Option<Vec<usize>>,
}

struct Reader<'a> {
    file: &'a DataFile,
    model: &'a LoadedModel,
    table: &'a mut Table,
    schedule: Schedule,
    /// The numbers of each column that is observed or is `data`.
    values: HashMap<usize, Vec<Option<f64>>>,
}

/// `start` is when the model has its initial values.
pub(crate) fn read_records(
    file: &DataFile,
    model: &LoadedModel,
    start: f64,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Records> {
    model.require_observe_lines()?;
    let mut table = file.last_table(model)?;
    table.unfold_times()?;
    let records = read_table(&mut table, file, model, start, diagnostics);
    diagnostics.extend(table.notes().into_iter().map(Diagnostic::note));
    records
}

/// For each of some times, a value for each element of the model's `data`: that of the row which is at that time or ends at it, or NaN.
pub(crate) fn read_data(
    file: &DataFile,
    model: &LoadedModel,
    start: f64,
    times: &[f64],
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Vec<Vec<f64>>> {
    let symbols = &model.checked.data;
    let mut table = file.last_table(model)?;
    table.unfold_times()?;
    let shapes: Vec<Shape> =
        symbols.iter().map(|symbol| shape_of(&table, model.layout(), symbol)).collect::<Outcome<_>>()?;
    if let Some((symbol, _)) = symbols.iter().zip(&shapes).find(|(_, shape)| shape.columns().is_empty()) {
        table.column(&symbol.name)?;
    }
    let mut reader = Reader::new(&mut table, file, model, &shapes, start, diagnostics)?;
    let mut by_time = vec![Vec::new(); times.len()];
    for (symbol, shape) in symbols.iter().zip(&shapes) {
        for cells in reader.cells_of(symbol, shape)? {
            let values =
                cells.map_or_else(|| vec![f64::NAN; times.len()], |cells| reader.values_at(&cells, times));
            for (row, value) in by_time.iter_mut().zip(values) {
                row.push(value);
            }
        }
    }
    if !symbols.is_empty() && by_time.iter().flatten().all(|value| value.is_nan()) {
        return Err(Failure::from(table.file_error("no row is at one of the times of the runs"))
            .with_help("list its times with `--times`"));
    }
    diagnostics.extend(table.notes().into_iter().map(Diagnostic::note));
    Ok(by_time)
}

impl LoadedModel {
    pub(crate) fn require_observe_lines(&self) -> Outcome {
        if !self.has_observations() {
            return Err(Failure::new(ErrorKind::NotApplicable, "the model has no `observe` line")
                .with_help("say how a column of the data arises, as in `observe cases ~ negbin(I, 10)`"));
        }
        Ok(())
    }
}

fn read_table(
    table: &mut Table,
    file: &DataFile,
    model: &LoadedModel,
    start: f64,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Records> {
    let checked = &model.checked;
    let observed = checked.observations.iter().map(|observed| &observed.symbol);
    let symbols: Vec<&Symbol> = observed.chain(&checked.data).collect();
    let shapes: Vec<Shape> =
        symbols.iter().map(|symbol| shape_of(table, model.layout(), symbol)).collect::<Outcome<_>>()?;
    for (symbol, shape) in symbols.iter().zip(&shapes).take(checked.observations.len()) {
        if shape.columns().is_empty() && !table.had_empty_column(&symbol.name) {
            let help = "each `observe` line needs its column, which may be empty";
            table.column(&symbol.name).map_err(|error| Failure::from(error).with_help(help))?;
        }
    }
    let mut reader = Reader::new(table, file, model, &shapes, start, diagnostics)?;
    let mut cells = Vec::new();
    for (symbol, shape) in symbols.iter().zip(&shapes) {
        cells.extend(reader.cells_of(symbol, shape)?);
    }

    let all_streams = Stream::all(checked).concat();
    let (observed_cells, data_cells) = cells.split_at(all_streams.len());
    let mut found = Records { streams: Vec::new(), records: Vec::new(), epoch: reader.schedule.epoch };
    let mut without_values = Vec::new();
    for (stream, cells) in all_streams.into_iter().zip(observed_cells) {
        let records =
            cells.as_ref().map(|cells| reader.records(&stream, found.streams.len(), cells, data_cells));
        match records.transpose()?.filter(|records| !records.is_empty()) {
            Some(records) => {
                found.records.extend(records);
                found.streams.push(stream);
            }
            None => without_values.push(stream.name),
        }
    }
    if found.records.is_empty() {
        return Err(table.file_error(format!("there is no observation of {}", list(without_values))).into());
    }
    if !without_values.is_empty() {
        table.note(format!("there is no observation of {}", list(without_values)));
    }
    Ok(found)
}

/// An element's column may be headed `cases[child]` or `cases_child`.
fn shape_of(table: &Table, layout: &Layout, symbol: &Symbol) -> Outcome<Shape> {
    let column_of = |position: usize| {
        let name = layout.element_name(symbol, position);
        let joined = name.replace(['[', ','], "_").replace(']', "");
        [name, joined]
            .iter()
            .find(|header| table.has_column(header))
            .map(|header| table.column(header))
            .transpose()
    };
    let columns: Vec<Option<usize>> = symbol.range().map(column_of).collect::<Result<_, _>>()?;
    if columns.iter().all(Option::is_none) && table.has_column(&symbol.name) {
        return Ok(Shape::Long(table.column(&symbol.name)?));
    }
    Ok(Shape::Wide(columns))
}

impl Shape {
    fn columns(&self) -> Vec<usize> {
        match self {
            Self::Wide(columns) => columns.iter().flatten().copied().collect(),
            Self::Long(column) => vec![*column],
        }
    }
}

impl<'a> Reader<'a> {
    fn new(
        table: &'a mut Table,
        file: &'a DataFile,
        model: &'a LoadedModel,
        shapes: &[Shape],
        start: f64,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        if table.is_empty() {
            return Err(table.file_error("there is a header but no observation").into());
        }
        let columns: Vec<usize> = shapes.iter().flat_map(Shape::columns).collect();
        let schedule = Schedule::read(table, file, &columns, model.layout().epoch, start, diagnostics)?;
        schedule.remark_on_late_times(table);
        let mut values = HashMap::new();
        for column in columns {
            values.insert(column, table.sparse_measurements(column)?);
        }
        Ok(Self { file, model, table, schedule, values })
    }

    /// An entry for each element.
    fn cells_of(&mut self, symbol: &Symbol, shape: &Shape) -> Outcome<Vec<Option<Cells>>> {
        let column = match shape {
            Shape::Wide(columns) => {
                return Ok(columns
                    .iter()
                    .map(|column| column.map(|column| Cells { column, rows: None }))
                    .collect());
            }
            Shape::Long(column) => *column,
        };
        let layout = self.model.layout();
        let axes = symbol.indices.iter().map(|&index| &layout.indices[index]);
        let members: Vec<Vec<String>> = axes.clone().map(|axis| axis.members()).collect();
        let indices: Vec<Index<'_>> =
            axes.clone().zip(&members).map(|(axis, members)| Index::new(&axis.name, members)).collect();
        let Some(strata) =
            self.table.strata(&self.schedule.timeline, &self.schedule.value_columns, &indices)?
        else {
            let message =
                format!("`{}` has strata, and no column says which of them a row is of", symbol.name);
            let help = format!(
                "add labels under {}, or give each stratum a column like `{}`",
                list(axes.map(|axis| &axis.name)),
                layout.element_name(symbol, symbol.offset)
            );
            return Err(Failure::from(self.table.file_error(message)).with_help(help));
        };
        let mut cells = vec![None; symbol.len];
        for stratum in strata {
            cells[stratum.element] = Some(Cells { column, rows: Some(stratum.rows) });
        }
        Ok(cells)
    }

    /// The records of a stream that will have this `number`. `data` has an entry for each element of the model's `data`.
    fn records(
        &mut self,
        stream: &Stream,
        number: usize,
        cells: &Cells,
        data: &[Option<Cells>],
    ) -> Outcome<Vec<Record>> {
        let sampled = match stream.reads_incidence() {
            true => Sampled::Incidence,
            false if stream.reads_count(self.model.layout()) => Sampled::RunningTotal,
            false => Sampled::Level,
        };
        let column = cells.column;
        let rows = self.rows_of(cells);
        let mut records = Vec::new();
        for Observation { row, since, time, value } in
            self.schedule.observations(self.table, rows, column, &self.values[&column], sampled)?
        {
            let Some(value) = value else { continue };
            if stream.distribution.is_discrete() && (value < 0.0 || value.fract() != 0.0) {
                let message = format!(
                    "`{}` gives whole numbers from 0; for a gap, leave the cell empty",
                    stream.distribution.name()
                );
                return Err(self.table.error(row, column, message).into());
            }
            let given = |element: usize| {
                self.data_beside(row, data[element].as_ref()).ok_or_else(|| {
                    let message = format!(
                        "this needs a value of `{}`, and there is none for its time",
                        self.model.data_name(element)
                    );
                    self.table.error(row, column, message)
                })
            };
            let data = stream.data().map(given).collect::<Result<_, _>>()?;
            let stratum = split_subscripts(&stream.name).1.filter(|_| cells.rows.is_some());
            let place = format!(
                "{}, row {}, column {}{}",
                self.file.name(),
                self.table.line(row),
                self.table.describe_column(column),
                stratum.map(|stratum| format!(" of {stratum}")).unwrap_or_default()
            );
            records.push(Record { stream: number, since, time, value, data, place });
        }
        Ok(records)
    }

    /// With NaN at each of the rising times that has no value.
    fn values_at(&self, cells: &Cells, times: &[f64]) -> Vec<f64> {
        let mut values = vec![f64::NAN; times.len()];
        for row in self.rows_of(cells) {
            let time = self.schedule.timeline.end(row) - self.schedule.epoch.unwrap_or(0.0);
            let next = times.partition_point(|&t| t < time - slack(time));
            if let Some(value) = self.values[&cells.column][row]
                .filter(|_| times.get(next).is_some_and(|&t| t <= time + slack(time)))
            {
                values[next] = value;
            }
        }
        values
    }

    /// The rows that have a value, and a row for each other time, since a gap ends the period of an incidence.
    fn rows_of(&self, cells: &Cells) -> Vec<usize> {
        let all = cells.rows.clone().unwrap_or_else(|| (0..self.table.len()).collect());
        let (mut rows, gaps): (Vec<usize>, Vec<usize>) =
            all.into_iter().partition(|&row| self.values[&cells.column][row].is_some());
        let time = |row: usize| self.schedule.timeline.starts[row].to_bits();
        let mut times: HashSet<u64> = rows.iter().copied().map(time).collect();
        rows.extend(gaps.into_iter().filter(|&row| times.insert(time(row))));
        rows
    }

    /// The value in the same row, or if the row is of another stratum, in this stratum's row of the same time.
    fn data_beside(&self, row: usize, cells: Option<&Cells>) -> Option<f64> {
        let Cells { column, rows } = cells?;
        let times = &self.schedule.timeline.starts;
        let row = match rows {
            Some(rows) if rows.binary_search(&row).is_err() => {
                *rows.iter().find(|&&other| times[other] == times[row])?
            }
            _ => row,
        };
        self.values[column][row]
    }
}

impl LoadedModel {
    /// The name of one element of the model's `data`.
    fn data_name(&self, element: usize) -> String {
        let symbol = self.checked.data.iter().find(|symbol| symbol.range().contains(&element));
        symbol.map(|symbol| self.layout().element_name(symbol, element)).unwrap_or_default()
    }
}
