//! A table: its rows and columns, their text, and messages that point into it.

use std::fmt::Display;
use std::sync::OnceLock;

use malaria_core::{ErrorKind, Filter};

use crate::cell::{fold, is_missing, is_total};
use crate::error::{Error, list, quote};
use crate::grid::Grid;
use crate::layout::Layout;
use crate::number::{Marks, Reading};

/// Each header is a separate string, so the size of the file does not bound their memory well enough.
const MAX_COLUMNS: usize = 1_000_000;

/// The data of a file, without its title, comments, totals, and empty rows and columns.
///
/// Rows and columns count from 0 here. Messages count from 1, and give the place in the file.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    grid: Grid,
    pub(crate) separator: u8,
    /// The rows and columns of the grid that are in use.
    rows: Vec<u32>,
    columns: Vec<usize>,
    headers: Vec<String>,
    header_line: usize,
    total_row: Option<u32>,
    /// The headers of the columns that are left out for being empty.
    empty_headers: Vec<String>,
    pub(crate) decimal_marks: OnceLock<Marks>,
    notes: Vec<String>,
}

impl Table {
    /// Finds the table in `grid`. A header with no rows is a table; no text is an error.
    pub(crate) fn new(name: &str, grid: Grid, separator: u8) -> Result<Self, Error> {
        let fail = |line, message: &str| Error::at(format_args!("{name}, row {line}"), message);
        if let Some(line) = grid.unclosed_quote {
            return Err(fail(
                line,
                "a quotation mark opens a cell and is never closed; close it or remove it",
            ));
        }
        if grid.len() == 0 {
            return Err(Error::at(name, "the file is empty; it should hold a table"));
        }
        if let Some(row) = (0..grid.len()).find(|&row| grid.width(row) > MAX_COLUMNS) {
            let message = "the row has more than the limit of 1,000,000 columns";
            return Err(fail(grid.line(row), message).of_kind(ErrorKind::Limit));
        }

        let Layout { header, data, total } = Layout::find(&grid);
        let mut width = data.clone().map(|row| grid.width(row)).max().unwrap_or(0);
        let mut headers = Vec::new();
        let mut named_width = width;
        if let Some(header) = header {
            headers.extend(grid.cells(header).map(String::from));
            named_width = grid.written_width(header).min(MAX_COLUMNS);
            // R's `write.table` puts no cell above the row labels.
            let first_cell = grid.cell(data.start, 0);
            let is_numbered =
                || data.clone().zip(1..).all(|(row, number)| grid.cell(row, 0).parse() == Ok(number));
            let has_labels = || {
                separator == b' '
                    || headers.iter().any(|header| header == first_cell)
                    || (separator != b',' && is_numbered())
            };
            if width == named_width + 1 && grid.width(data.start) == width && has_labels() {
                headers.insert(0, String::new());
                named_width += 1;
            }
            width = width.max(named_width);
            headers.resize(width, String::new());
        }
        let mut table = Self {
            name: name.into(),
            separator,
            rows: data.map(|row| row as u32).collect(),
            columns: (0..width).collect(),
            headers,
            header_line: header.map_or(0, |row| grid.line(row)),
            total_row: total.map(|row| row as u32),
            empty_headers: Vec::new(),
            decimal_marks: OnceLock::new(),
            notes: Vec::new(),
            grid,
        };
        table.refuse_rows_wider_than(named_width)?;
        table.drop_empty_columns();
        Ok(table)
    }

    fn refuse_rows_wider_than(&self, named_width: usize) -> Result<(), Error> {
        let widths = self.rows.iter().map(|&row| self.grid.width(row as usize));
        let Some((row, width)) = widths.enumerate().find(|&(_, width)| width > named_width) else {
            return Ok(());
        };
        let message = format!(
            "the row has {width} cells and the header only {named_width}; name every column, and put quotes \
             around a cell that holds the separator, such as a number with a decimal comma"
        );
        Err(self.error(row, width - 1, message))
    }

    fn drop_empty_columns(&mut self) {
        let mut is_filled: Vec<bool> =
            (0..self.width()).map(|column| self.is_empty() && !self.header(column).is_empty()).collect();
        for &row in &self.rows {
            for (filled, cell) in is_filled.iter_mut().zip(self.grid.cells(row as usize)) {
                *filled |= !cell.is_empty();
            }
        }
        let empty: Vec<usize> = (0..self.width()).filter(|&column| !is_filled[column]).collect();
        match empty[..] {
            [] => return,
            [column] => self.note(format!("{} is empty, and is left out", self.describe_column(column))),
            [first, ..] => {
                let first = self.describe_column(first);
                self.note(format!(
                    "{} columns are empty, and are left out; the first is {first}",
                    empty.len()
                ));
            }
        }
        self.empty_headers = empty.iter().map(|&column| fold(self.header(column))).collect();
        self.retain_columns(|column| is_filled[column]);
    }

    pub(crate) fn retain_columns(&mut self, keep: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.width()).filter(|&column| keep(column)).collect();
        self.columns = kept.iter().map(|&column| self.columns[column]).collect();
        self.headers = kept.iter().filter_map(|&column| self.headers.get(column).cloned()).collect();
    }

    /// Replaces the cells by all the rows of `grid`, under new headers.
    pub(crate) fn replace_cells(&mut self, headers: Vec<String>, grid: Grid) {
        self.notes = self.notes();
        self.total_row = None;
        self.rows = (0..grid.len() as u32).collect();
        self.columns = (0..headers.len()).collect();
        self.headers = headers;
        self.grid = grid;
    }

    /// Takes the last row back among the data if what looked like the word for a total is a name in use.
    pub fn keep_total_if(&mut self, is_in_use: impl Fn(&str) -> bool) {
        let names_data = |row: &mut u32| {
            self.grid.cells(*row as usize).find(|cell| is_total(cell)).is_some_and(&is_in_use)
        };
        self.rows.extend(self.total_row.take_if(names_data));
    }

    /// Applies the filters whose column the table has, and returns those.
    pub fn select_where_possible(&mut self, filters: &[Filter]) -> Result<Vec<Filter>, Error> {
        let usable: Vec<Filter> =
            filters.iter().filter(|filter| self.has_column(&filter.column)).cloned().collect();
        self.select(&usable)?;
        Ok(usable)
    }

    /// Keeps the rows that match every filtered column. Several values for one column are alternatives.
    pub fn select(&mut self, filters: &[Filter]) -> Result<(), Error> {
        let columns =
            filters.iter().map(|filter| self.column(&filter.column)).collect::<Result<Vec<_>, _>>()?;
        for (position, &column) in columns.iter().enumerate() {
            if columns[..position].contains(&column) {
                continue;
            }
            let mut labels = Vec::new();
            for (filter, _) in filters.iter().zip(&columns).filter(|&(_, &filtered)| filtered == column) {
                labels.extend(self.labels_matching(column, &filter.value)?);
            }
            let unlabelled = self.cells(column).filter(|cell| cell.is_empty()).count();
            if unlabelled > 0 && !labels.contains(&String::new()) {
                self.note(format!(
                    "{unlabelled} rows have nothing in {}, and are left out",
                    self.describe_column(column)
                ));
            }
            let matches = |row: &u32| {
                labels.iter().any(|label| label == self.grid.cell(*row as usize, self.columns[column]))
            };
            self.rows.retain(matches);
            self.total_row = self.total_row.filter(matches);
        }
        Ok(())
    }

    /// The spellings of `value` in a column, whatever their letter case or their way to write a number.
    fn labels_matching(&self, column: usize, value: &str) -> Result<Vec<String>, Error> {
        let labels = self.distinct(column);
        let folded = fold(value);
        let number = Reading::certain(value);
        let is_match =
            |label: &&&str| fold(label) == folded || (number.is_some() && Reading::certain(label) == number);
        let matching: Vec<String> = labels.iter().filter(is_match).map(|&label| label.into()).collect();
        if matching.is_empty() {
            let column = self.describe_column(column);
            return Err(self.file_error(format_args!(
                "no row has {} in {column}, which holds {}",
                quote(value),
                list(&labels)
            )));
        }
        Ok(matching)
    }

    /// The name of each column; empty if the file has no header.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    /// The name of a column; empty if it has none.
    pub fn header(&self, column: usize) -> &str {
        self.headers.get(column).map_or("", String::as_str)
    }

    /// The number of data rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are no data rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The line of the file on which a data row starts, from 1; 0 if there is no such row.
    pub fn line(&self, row: usize) -> usize {
        self.rows.get(row).map_or(0, |&row| self.grid.line(row as usize))
    }

    /// A cell without its quotes and surrounding space; empty outside the table.
    pub fn text(&self, row: usize, column: usize) -> &str {
        match (self.rows.get(row), self.columns.get(column)) {
            (Some(&row), Some(&column)) => self.grid.cell(row as usize, column),
            _ => "",
        }
    }

    pub(crate) fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(move |row| self.text(row, column))
    }

    /// Every cell of the data, in time that grows with the file and not with its width times its length.
    pub(crate) fn all_cells(&self) -> impl Iterator<Item = &str> {
        self.rows.iter().flat_map(|&row| self.grid.cells(row as usize))
    }

    /// The different cells of a column, in the order in which they first appear.
    pub(crate) fn distinct(&self, column: usize) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        self.cells(column).filter(|&cell| seen.insert(cell)).collect()
    }

    /// Whether the first column counts the rows from 0 or 1, under a header such as R and pandas give it.
    pub fn has_row_numbers(&self) -> bool {
        const HEADERS: [&str; 14] = [
            "",
            "#",
            "...1",
            "unnamed:0",
            "index",
            "id",
            "row",
            "rowid",
            "no",
            "no.",
            "nr",
            "n°",
            "sn",
            "s/n",
        ];
        self.width() > 1
            && self.headers.first().is_some_and(|header| HEADERS.contains(&fold(header).as_str()))
            && self.first_column_counts_rows()
    }

    pub(crate) fn first_column_counts_rows(&self) -> bool {
        let counts_from = |first: u32| {
            (self.cells(0).zip(first..)).all(|(cell, number)| Reading::certain(cell) == Some(number.into()))
        };
        counts_from(0) || counts_from(1)
    }

    /// The column called exactly `name`, or else the one that differs only in case, space and `_`.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        let quoted = quote(name);
        Err(self.file_error(match self.columns_called(name)[..] {
            [column] => return Ok(column),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|column| self.column_number(column));
                format!("columns {first} and {second} are both called {quoted}; rename one of them")
            }
            [] if self.headers.is_empty() => {
                format!(
                    "there is no column {quoted}, as the file has no header; add a first row of column names"
                )
            }
            [] if self.had_empty_column(name) => format!("the column {quoted} has no values"),
            [] => format!("there is no column {quoted}; the columns are {}", list(&self.headers)),
        }))
    }

    /// Whether any column is called `name`.
    pub fn has_column(&self, name: &str) -> bool {
        !self.columns_called(name).is_empty()
    }

    /// Whether a column called `name` was left out for being empty, so that no other should stand in for it.
    pub fn had_empty_column(&self, name: &str) -> bool {
        self.empty_headers.contains(&fold(name))
    }

    fn columns_called(&self, name: &str) -> Vec<usize> {
        let columns = 0..self.headers.len();
        let exact: Vec<usize> = columns.clone().filter(|&column| self.headers[column] == name).collect();
        if !exact.is_empty() {
            return exact;
        }
        let folded = fold(name);
        columns.filter(|&column| fold(&self.headers[column]) == folded).collect()
    }

    /// What has been left out or assumed in reading the table so far. Each note starts with the file's name.
    pub fn notes(&self) -> Vec<String> {
        let total = self.total_row.map(|row| {
            format!("{}: row {} is a total, and is left out", self.name, self.grid.line(row as usize))
        });
        total.into_iter().chain(self.notes.iter().cloned()).collect()
    }

    /// Adds a note, unless it is there already.
    pub fn note(&mut self, message: impl Display) {
        let note = format!("{}: {message}", self.name);
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// An error that gives the file, row, column and text of a cell, and then `message`.
    pub fn error(&self, row: usize, column: usize, message: impl Display) -> Error {
        match self.text(row, column) {
            "" => Error::at(self.place(row, column), message),
            cell => Error::at(format_args!("{}, cell {}", self.place(row, column), quote(cell)), message),
        }
    }

    /// An error about the file as a whole.
    pub fn file_error(&self, message: impl Display) -> Error {
        Error::at(&self.name, message)
    }

    /// An error whose sentence starts with the cell's text.
    pub(crate) fn cell_error(&self, row: usize, column: usize, predicate: impl Display) -> Error {
        match self.text(row, column) {
            "" => Error::at(self.place(row, column), format_args!("the empty cell {predicate}")),
            cell => Error::at(self.place(row, column), format_args!("{} {predicate}", quote(cell))),
        }
    }

    /// A column's first cell that is not missing, which tells what kind the column holds.
    pub(crate) fn first_present(&self, column: usize) -> &str {
        self.cells(column).find(|cell| !is_missing(cell)).unwrap_or_default()
    }

    pub(crate) fn header_error(&self, column: usize, predicate: impl Display) -> Error {
        let place = format!("{}, row {}, column {}", self.name, self.header_line, self.column_number(column));
        Error::at(place, format_args!("{} {predicate}", quote(self.header(column))))
    }

    /// A column's header in backticks, or else its number, for a message.
    pub fn describe_column(&self, column: usize) -> String {
        match self.header(column) {
            "" => format!("column {}", self.column_number(column)),
            header => quote(header),
        }
    }

    /// A column's place in the file, from 1.
    pub fn column_number(&self, column: usize) -> usize {
        self.columns.get(column).unwrap_or(&column).saturating_add(1)
    }

    fn place(&self, row: usize, column: usize) -> String {
        let place = format!("{}, row {}, column {}", self.name, self.line(row), self.column_number(column));
        match self.header(column) {
            "" => place,
            header => format!("{place} ({})", quote(header)),
        }
    }
}
