//! A table for people to read.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use unicode_width::UnicodeWidthStr;

use super::Cell;

/// The first rows are held back to measure the columns, but not so long that a slow run looks stuck.
const HELD_ROWS: usize = 250;
const HELD_TIME: Duration = Duration::from_millis(200);
/// The width of `-1.23457e-10`: room for the rows that were not measured.
const NUMBER_WIDTH: usize = 12;

pub(super) struct Aligned<W: Write> {
    out: W,
    columns: Vec<Column>,
    held: Vec<Vec<String>>,
    /// Until when rows are held back.
    deadline: Option<Instant>,
}

#[derive(Clone, Default)]
struct Column {
    width: usize,
    is_text: bool,
}

impl<W: Write> Aligned<W> {
    pub(super) fn new(out: W, headers: &[String]) -> Self {
        let deadline = Some(Instant::now() + HELD_TIME);
        let mut table = Self { out, columns: Vec::new(), held: Vec::new(), deadline };
        table.hold(headers.iter().map(|header| Cell::Text(header)));
        table.columns.iter_mut().for_each(|column| column.is_text = false);
        table
    }

    pub(super) fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        self.hold(cells);
        if let Some(deadline) = self.deadline {
            if self.held.len() <= HELD_ROWS && Instant::now() < deadline {
                return Ok(());
            }
            for column in self.columns.iter_mut().filter(|column| !column.is_text) {
                column.width = column.width.max(NUMBER_WIDTH);
            }
        }
        self.release()
    }

    /// Writes the rows that are held.
    pub(super) fn release(&mut self) -> io::Result<()> {
        self.deadline = None;
        for row in self.held.drain(..) {
            let mut line = String::new();
            for (cell, column) in row.iter().zip(&self.columns) {
                let padding = " ".repeat(column.width - cell.width());
                line.extend(
                    if column.is_text { [cell, &padding] } else { [&padding, cell] }.map(String::as_str),
                );
                line.push_str("  ");
            }
            writeln!(self.out, "{}", line.trim_end())?;
        }
        self.out.flush()
    }

    fn hold<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        let mut row = Vec::new();
        for (index, cell) in cells.into_iter().enumerate() {
            let text = match cell {
                Cell::Number(number) => rounded(number),
                Cell::Text(text) => text.replace(char::is_control, " "),
                Cell::Empty => String::new(),
            };
            self.columns.resize(self.columns.len().max(index + 1), Column::default());
            let column = &mut self.columns[index];
            column.width = column.width.max(text.width());
            column.is_text |= self.deadline.is_some() && matches!(cell, Cell::Text(_));
            row.push(text);
        }
        self.held.push(row);
    }
}

impl<W: Write> Drop for Aligned<W> {
    /// The rows before a failure help to explain it.
    fn drop(&mut self) {
        if self.held.len() > 1 {
            _ = self.release();
        }
    }
}

/// Six significant digits, and every digit of a whole part that fits the column.
pub(super) fn rounded(number: f64) -> String {
    let scientific = format!("{:.5e}", number + 0.0);
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    let trim = |digits: &str| digits.trim_end_matches('0').trim_end_matches('.').to_owned();
    match exponent.parse::<i32>() {
        Ok(exponent @ -4..5) => trim(&format!("{:.*}", (5 - exponent) as usize, number + 0.0)),
        Ok(5..10) => format!("{number:.0}"),
        _ => format!("{}e{exponent}", trim(mantissa)),
    }
}
