//! Which row is the header and which rows are data.
//!
//! A row is left out only on positive signs. A doubtful one stays among the data, where reading it
//! gives an error with its line, since a row that vanished would go unnoticed.

use std::ops::Range;

use crate::cell::Kind;
use crate::grid::Grid;

/// How far down the header may stand.
const PREAMBLE: usize = 50;

pub(crate) struct Layout {
    pub(crate) header: Option<usize>,
    pub(crate) data: Range<usize>,
}

impl Layout {
    pub(crate) fn find(grid: &Grid) -> Self {
        let rows: Vec<Vec<Kind>> =
            (0..grid.len().min(PREAMBLE)).map(|row| grid.cells(row).map(Kind::of).collect()).collect();
        let top = below_metadata(grid, &rows);
        let first_values = (top..rows.len()).find(|&row| has_values(&rows[row]));
        let (header, start) = match (header(grid, &rows, top, first_values), first_values) {
            (Some(header), _) => (Some(header), header + 1 + usize::from(is_units(grid, header + 1))),
            // `date,2023,2024`: a name above a column of values.
            (None, Some(row)) if rows[row][0] == Kind::Text && starts_with_value(grid, row + 1) => {
                (Some(row), row + 1)
            }
            (None, _) => (None, (top..rows.len()).find(|&row| !is_names(&rows[row])).unwrap_or(rows.len())),
        };
        Self { header, data: start..above_footer(grid, start) }
    }
}

fn has_values(row: &[Kind]) -> bool {
    row.iter().any(|kind| kind.is_value())
}

fn is_names(row: &[Kind]) -> bool {
    !has_values(row) && row.contains(&Kind::Text)
}

fn starts_with_value(grid: &Grid, row: usize) -> bool {
    Kind::of(grid.cell(row, 0)).is_value()
}

/// Skips export details such as `Exported,2024-05-01`: rows that start with a word, stand apart from
/// a header below them or are narrower, and are unlike the data under that header.
fn below_metadata(grid: &Grid, rows: &[Vec<Kind>]) -> usize {
    let is_header = |&row: &usize| {
        let Some(data) = rows.get(row + 1 + usize::from(is_units(grid, row + 1))) else { return false };
        let above = &rows[..row];
        is_names(&rows[row])
            && has_values(data)
            && rows[row].len() >= data.len()
            && (grid.follows_gap(row) || above.iter().all(|details| details.len() < rows[row].len()))
            && above.iter().any(|details| has_values(details))
            && above
                .iter()
                .all(|details| !has_values(details) || (details[0] == Kind::Text && details != data))
    };
    (1..rows.len()).find(is_header).unwrap_or(0)
}

/// The fullest of the rows of names that stand together above the first values.
fn header(grid: &Grid, rows: &[Vec<Kind>], top: usize, first_values: Option<usize>) -> Option<usize> {
    let mut names: Vec<usize> = (top..first_values.unwrap_or(rows.len()))
        .filter(|&row| is_names(&rows[row]) && !(row > top && is_units(grid, row)))
        .collect();
    let filled = |&row: &usize| grid.cells(row).filter(|cell| !cell.is_empty()).count();
    let Some(data) = first_values.map(|row| &rows[row]) else {
        return names.into_iter().rev().max_by_key(filled);
    };
    // One cell above several columns is a title.
    names.retain(|&row| rows[row].len() > 1 || data.len() == 1);
    let is_block = |&row: &usize| grid.follows_gap(row) && rows[row].len() >= data.len();
    let block = names.iter().rposition(is_block).unwrap_or(0);
    let names = names[block..].iter().copied();
    // Where data rows have labels, or one cell only, `beta,oops` is a faulty row and not the header.
    if data.contains(&Kind::Text) || data.len() == 1 {
        let says_value = |row| grid.cells(row).any(|cell| cell.eq_ignore_ascii_case("value"));
        names.rev().max_by_key(|row| (filled(row), says_value(*row)))
    } else {
        names.max_by_key(filled)
    }
}

fn is_units(grid: &Grid, row: usize) -> bool {
    const UNITS: [&str; 12] =
        ["unit", "units", "mm", "cm", "°C", "%", "d", "days", "weeks", "1/day", "per day", "yyyy-mm-dd"];
    let is_unit = |cell: &str| {
        let bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
        (bracketed && cell.contains(|c: char| !c.is_ascii_digit() && !"()[].,-".contains(c)))
            || UNITS.iter().any(|unit| cell.eq_ignore_ascii_case(unit))
    };
    // Names such as `[X]` or `days` look like units too, but have no full row of names above them.
    row > 0
        && !grid.follows_gap(row)
        && grid.width(row) > 1
        && grid.width(row - 1) >= grid.width(row)
        && grid.cells(row).all(|cell| is_unit(cell) || matches!(cell, "" | "-"))
}

/// Leaves out a row of totals under a column of values, and notes that stand apart below the table.
fn above_footer(grid: &Grid, start: usize) -> usize {
    let is_note = |&row: &usize| {
        let cell = grid.cell(row, 0);
        grid.width(row) == 1 && grid.width(start) > 1 && cell.contains(' ') && Kind::of(cell) == Kind::Text
    };
    let notes = (start + 1..grid.len()).rev().take_while(is_note);
    let end = notes.filter(|&row| grid.follows_gap(row)).last().unwrap_or(grid.len());
    let is_total = |row| {
        ["total", "totals", "grand total", "sum"].iter().any(|t| grid.cell(row, 0).eq_ignore_ascii_case(t))
    };
    if end > start + 1 && is_total(end - 1) && starts_with_value(grid, end - 2) { end - 1 } else { end }
}
