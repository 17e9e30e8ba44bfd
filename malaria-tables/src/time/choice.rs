//! Which columns hold the time.
//!
//! Unless the user names them, the first of these that the table has is taken:
//!
//! 1. a column that plainly holds times (`plainly_time`);
//! 2. a date split over several columns, such as `year` and `week` ([`Split`]);
//! 3. a column with weaker signs of time (`possibly_time`);
//! 4. as a last resort, usually the first column (`first_unnamed`).

use super::column;
use super::header::{self, Role};
use super::split::Split;
use super::timeline::Timeline;
use crate::cell::Kind;
use crate::date::Spelling;
use crate::error::Error;
use crate::period::is_calendar_code;
use crate::table::Table;

/// What a caller knows about a table's times.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimeRequest<'a> {
    /// The column that the user names with `--time`: a header, a position from 1, or headers with commas between.
    pub named: Option<&'a str>,
    /// Columns that hold values, and so no time.
    pub value_columns: &'a [usize],
    /// Whether the model has an `epoch`, which makes its unit of time the day.
    pub has_epoch: bool,
}

impl Table {
    /// The time of each row.
    pub fn timeline(&mut self, request: TimeRequest<'_>) -> Result<Timeline, Error> {
        let candidates: Vec<usize> =
            (0..self.width()).filter(|column| !request.value_columns.contains(column)).collect();
        match request.named {
            Some(name) => read_named(self, name, &candidates, request.has_epoch),
            None => read_likeliest(self, &candidates, request.has_epoch),
        }
    }
}

/// Reads the columns that `--time` names. A header takes precedence over a list or a position spelt the same.
fn read_named(
    table: &mut Table,
    name: &str,
    candidates: &[usize],
    has_epoch: bool,
) -> Result<Timeline, Error> {
    if name.contains(',') && !table.has_column(name) {
        let columns = name.split(',').map(|part| table.column(part.trim())).collect::<Result<Vec<_>, _>>()?;
        return match (Split::find(table, &columns), &columns[..]) {
            (Some(split), _) => split.read(table),
            (None, &[first, last]) if has_dates(table, first) => {
                column::ranges(table, columns.clone(), &column::dates(table, &[first, last])?)
            }
            _ => Err(table.file_error(
                "the columns of `--time` are neither a year and its parts, nor first and last dates",
            )),
        };
    }
    let by_position = (0..table.width()).find(|&column| name.parse() == Ok(table.column_number(column)));
    let column = table.column(name).or_else(|error| by_position.ok_or(error))?;
    // With an epoch, naming the finest column of a split date selects the whole date. Without one, the
    // column is read alone, since weeks or months may be the model's unit of time.
    match Split::find(table, candidates) {
        Some(split) if has_epoch && split.columns()[0] == column => split.read(table),
        _ => column::read(table, column, has_epoch),
    }
}

/// Reads the time from the columns that the module's order of preference picks.
fn read_likeliest(table: &mut Table, candidates: &[usize], has_epoch: bool) -> Result<Timeline, Error> {
    let split = Split::find(table, candidates);
    let split_columns = split.as_ref().map(Split::columns).unwrap_or_default();
    let unsplit: Vec<usize> =
        candidates.iter().copied().filter(|column| !split_columns.contains(column)).collect();
    let column = match (plainly_time(table, &unsplit, has_epoch), split) {
        (Some(column), _) => column,
        (None, Some(split)) => return split.read(table),
        (None, None) => {
            possibly_time(table, candidates).map_or_else(|| first_unnamed(table, candidates), Ok)?
        }
    };
    if let Some(pair) = first_and_last_dates(table, candidates).filter(|pair| pair.contains(&column)) {
        return column::ranges(table, pair.into(), &column::dates(table, &pair)?);
    }
    let timeline = column::read(table, column, has_epoch)?;
    // With an epoch, weeks or months numbered 1, 2, 3 would be misread as days, so they are refused.
    let names_long_unit = matches!(
        header::role(table.header(column)),
        Some(Role::Week | Role::Dekad | Role::Month | Role::Quarter | Role::Period)
    );
    let counts_by_ones = || timeline.distinct_starts().windows(2).any(|pair| pair[1] - pair[0] == 1.0);
    if has_epoch && names_long_unit && !timeline.dated && counts_by_ones() {
        let complaint = "counts periods, but the model counts days from its `epoch`; add a column `year` beside one \
                         headed `week` or `month`, or if these are days, head them `day`";
        return Err(table.header_error(column, complaint));
    }
    Ok(timeline)
}

/// A column of dates or periods, or one of numbers under a header such as `t` or `day`.
/// It must vary, which the date of an export does not.
fn plainly_time(table: &Table, candidates: &[usize], has_epoch: bool) -> Option<usize> {
    let varying = || candidates.iter().copied().filter(|&column| varies(table, column));
    let is_finer = |column: usize, other: usize| table.distinct(column).len() > table.distinct(other).len();
    // The leftmost column of dates or periods is taken, but one of periods, such as `2024-01`, gives way to a
    // later one with more distinct values, such as the dates within those months.
    let is_period = |column: usize| Spelling::of(table.first_present(column)).is_none();
    let calendar = (varying().filter(|&column| is_calendar(table, column)))
        .reduce(|chosen, next| if is_period(chosen) && is_finer(next, chosen) { next } else { chosen });
    // The clock is a column of elapsed time in plain numbers, and not a part of a date such as the month.
    let clock = varying().find(|&column| {
        let calendar_units =
            [Role::DayOfYear, Role::Week, Role::Dekad, Role::Month, Role::Quarter, Role::Year, Role::Period];
        let is_calendar_part =
            calendar_units.into_iter().any(|unit| header::mentions(table.header(column), unit));
        is_named(table, column) && holds_numbers(table, column) && !is_calendar_part
    });
    match (calendar, clock) {
        // The epoch gives dates their place in the model's time, while a count of days could start anywhere.
        (Some(calendar), Some(clock)) if has_epoch && !is_finer(clock, calendar) => Some(calendar),
        // An hour beside a date is the time of day.
        (Some(calendar), Some(clock)) if header::role(table.header(clock)) == Some(Role::Hour) => {
            Some(calendar)
        }
        // Otherwise the one further left is taken.
        (Some(calendar), Some(clock)) => Some(calendar.min(clock)),
        _ => calendar.or(clock),
    }
}

/// A column with dates or a word for time in its header, where none is plainly the time. Numbers that vary
/// come first, and among them any finer unit comes before years and period codes.
fn possibly_time(table: &Table, candidates: &[usize]) -> Option<usize> {
    let first = |test: &dyn Fn(usize) -> bool| candidates.iter().copied().find(|&column| test(column));
    let is_numeric_time = |column| is_named(table, column) && holds_numbers(table, column);
    let is_coarse = |column| matches!(header::role(table.header(column)), Some(Role::Year | Role::Period));
    first(&|column| is_numeric_time(column) && !is_coarse(column) && varies(table, column))
        .or_else(|| first(&|column| is_numeric_time(column) && varies(table, column)))
        .or_else(|| first(&|column| is_calendar(table, column)))
        .or_else(|| first(&is_numeric_time))
        .or_else(|| first(&|column| is_named(table, column)))
}

/// Whether the header names a time. Only the first column, not counting row numbers, may have other words
/// beside the one for time: further right, a header such as `rainy days` is that of values.
fn is_named(table: &Table, column: usize) -> bool {
    let header = table.header(column);
    header::role(header).is_some()
        || (header::mentions_time(header) && (column == 0 || (column == 1 && table.has_row_numbers())))
}

/// Whether a column holds dates or periods, judged by its first value. A number such as `202401` counts only
/// under a header that speaks of time.
fn is_calendar(table: &Table, column: usize) -> bool {
    let header = table.header(column);
    has_dates(table, column)
        || (is_calendar_code(table.first_present(column)) && header::mentions_time(header))
        || (header::role(header) == Some(Role::Date) && holds_numbers(table, column))
}

fn varies(table: &Table, column: usize) -> bool {
    table.cells(column).any(|cell| cell != table.text(0, column))
}

fn holds_numbers(table: &Table, column: usize) -> bool {
    Kind::of(table.first_present(column)) == Kind::Number
}

fn has_dates(table: &Table, column: usize) -> bool {
    Kind::of(table.first_present(column)) == Kind::Date
}

/// The time column where no header names one: the first column, or the second if the first has row numbers
/// and the second is sorted. If the first holds values or counts the rows, two other kinds take precedence:
/// calendar codes that vary, and rising numbers under a header with a word for time.
fn first_unnamed(table: &Table, candidates: &[usize]) -> Result<usize, Error> {
    let rises = |column| {
        table.plain_numbers(column).is_ok_and(|times| times.is_sorted_by(|earlier, later| earlier < later))
    };
    if table.first_column_counts_rows() || !candidates.contains(&0) {
        let is_time = |&column: &usize| {
            (varies(table, column) && table.cells(column).all(is_calendar_code))
                || (header::mentions_time(table.header(column)) && rises(column))
        };
        if let Some(column) = candidates.iter().copied().find(is_time) {
            return Ok(column);
        }
    }
    let column = usize::from(table.has_row_numbers());
    let is_sorted = || table.plain_numbers(column).is_ok_and(|times| times.is_sorted());
    if candidates.contains(&column) && (column == 0 || is_sorted()) {
        return Ok(column);
    }
    let reason = if column == 0 { "" } else { ", as the first only numbers the rows" };
    Err(table.file_error(format_args!(
        "there is no column of times or dates{reason}; head one `time` or `date`, or in a fit give its header or number to `--time`"
    )))
}

/// Columns of dates with headers such as `start_date` and `end_date`.
fn first_and_last_dates(table: &Table, candidates: &[usize]) -> Option<[usize; 2]> {
    let headed = |says: fn(&str) -> bool| {
        candidates
            .iter()
            .copied()
            .find(|&column| says(table.header(column)) && Spelling::of(table.first_present(column)).is_some())
    };
    Some([headed(header::says_start)?, headed(header::says_end)?]).filter(|[first, last]| first != last)
}
