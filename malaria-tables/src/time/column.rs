//! Times that stand in one column: numbers, dates in one order of day and month, or periods.

use std::collections::HashSet;

use super::header::{self, Role};
use super::timeline::Timeline;
use crate::cell::{Kind, is_missing};
use crate::date::{NOT_A_DATE, Spelling};
use crate::error::Error;
use crate::period::{Period, Unit, WrittenTime, is_calendar_code, packed_date, year_and_number};
use crate::table::Table;

/// The serial number that spreadsheets give to 1970-01-01.
const SERIAL_EPOCH: f64 = 25_569.0;

/// Reads a column as the kind of time that its first cell is. No cell may be missing.
pub(super) fn read(table: &mut Table, column: usize, has_epoch: bool) -> Result<Timeline, Error> {
    refuse_missing(table, &[column])?;
    let first_cell = table.text(0, column);
    match Kind::of(first_cell) {
        Kind::Number | Kind::Missing => from_numbers(table, column, has_epoch),
        Kind::Text => {
            let complaint =
                "is neither a number nor a date; write a time such as 12.5, 2024-01-31, 2024-01 or 2024W5";
            Err(table.cell_error(0, column, complaint))
        }
        Kind::Date => match WrittenTime::of(first_cell) {
            Some(WrittenTime::Date(_)) => Ok(Timeline::dates(vec![column], dates(table, &[column])?)),
            Some(WrittenTime::Range { .. }) => from_ranges(table, column),
            _ => from_periods(table, column),
        },
    }
}

fn refuse_missing(table: &Table, columns: &[usize]) -> Result<(), Error> {
    for &column in columns {
        if let Some(row) = table.cells(column).position(is_missing) {
            return Err(table.cell_error(row, column, "gives no time; fill it in, or remove the row"));
        }
    }
    Ok(())
}

/// Serial numbers for 1954 to 2119. Years, and days since the start of a study, are smaller.
fn serial_date(number: f64) -> Option<f64> {
    (20_000.0..80_000.0).contains(&number).then_some(number - SERIAL_EPOCH)
}

fn from_numbers(table: &mut Table, column: usize, has_epoch: bool) -> Result<Timeline, Error> {
    let numbers = table.plain_numbers(column)?;
    if numbers.is_empty() {
        return Ok(Timeline::numbers(column, numbers));
    }
    let header = table.header(column);
    let role = header::role(header);
    let says_date = header::mentions(header, Role::Date)
        || (has_epoch
            && (matches!(role, Some(Role::Month | Role::Week | Role::Period))
                || header::says_start(header)
                || header::says_end(header)));
    let date = |&number: &f64| packed_date(number).or(serial_date(number).filter(|_| says_date));
    if let Some(days) = numbers.iter().map(date).collect() {
        return Ok(Timeline::dates(vec![column], days));
    }
    if let Some(codes) = numbers.iter().map(|&number| year_and_number(number)).collect::<Option<Vec<_>>>() {
        return periods(table, column, &codes);
    }
    if role != Some(Role::Time) && is_calendar_code(table.text(0, column)) {
        let row = table.cells(column).position(|cell| !is_calendar_code(cell)).unwrap_or(0);
        return Err(table.cell_error(row, column, "is not a date or a period like the others in its column"));
    }
    // Without an epoch, the model's unit of time may be the year.
    let is_year = |number: &f64| number.fract() == 0.0 && (1800.0..2200.0).contains(number);
    if has_epoch && matches!(role, Some(Role::Year | Role::Period)) && numbers.iter().all(is_year) {
        let years: Vec<_> = numbers
            .iter()
            .map(|&year| WrittenTime::Period(Period::part_of_year(year as i16, 12, 1)))
            .collect();
        return periods(table, column, &years);
    }
    Ok(Timeline::numbers(column, numbers))
}

/// The dates in `columns`, row by row, all in one order of day and month.
pub(super) fn dates(table: &Table, columns: &[usize]) -> Result<Vec<f64>, Error> {
    refuse_missing(table, columns)?;
    let mut order = DateOrder::default();
    for row in 0..table.len() {
        for &column in columns {
            let spelling = Spelling::of(table.text(row, column));
            order.add(
                spelling.ok_or_else(|| table.cell_error(row, column, NOT_A_DATE))?,
                Place { row, column },
            );
        }
    }
    order.settle(table)
}

/// Periods from a list that has each row's first day and then its last.
pub(super) fn ranges(table: &Table, columns: Vec<usize>, days: &[f64]) -> Result<Timeline, Error> {
    let (firsts, lasts): (Vec<f64>, Vec<f64>) = days.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
    Timeline::ranges(table, columns, firsts, &lasts)
}

fn from_ranges(table: &Table, column: usize) -> Result<Timeline, Error> {
    let mut order = DateOrder::default();
    for (row, cell) in table.cells(column).enumerate() {
        let Some(WrittenTime::Range { first, last }) = WrittenTime::of(cell) else {
            return Err(table.cell_error(
                row,
                column,
                "is not a range of dates, such as 2024-01-01/2024-01-07",
            ));
        };
        order.add(first, Place { row, column });
        order.add(last, Place { row, column });
    }
    ranges(table, vec![column], &order.settle(table)?)
}

fn from_periods(table: &mut Table, column: usize) -> Result<Timeline, Error> {
    let written =
        |(row, cell)| WrittenTime::of(cell).ok_or_else(|| table.cell_error(row, column, NOT_A_PERIOD));
    let written = table.cells(column).enumerate().map(written).collect::<Result<Vec<_>, _>>()?;
    for (row, pair) in written.windows(2).enumerate() {
        if let [WrittenTime::ShortMonth(above), WrittenTime::ShortMonth(below)] = pair
            && above.number == below.number
            && above.year != below.year
        {
            return Err(table.cell_error(row + 1, column, "may be a month or a day; write the year in full"));
        }
    }
    periods(table, column, &written)
}

const NOT_A_PERIOD: &str =
    "is not a period like the first in its column; write one such as 2024-01, 2024W5 or 2024Q1";

fn periods(table: &mut Table, column: usize, written: &[WrittenTime]) -> Result<Timeline, Error> {
    let unit = numbered_unit(table, column, written);
    let bounds = |(row, time): (usize, &WrittenTime)| {
        let bounds = match *time {
            WrittenTime::Period(period) | WrittenTime::ShortMonth(period) => period.bounds(),
            WrittenTime::Numbered { number: 13.., .. } if unit == Unit::MONTH => {
                Err("is not a month; if these are weeks, head the column `week`".into())
            }
            WrittenTime::Numbered { year, number } => Period { year, unit, number }.bounds(),
            WrittenTime::Date(_) | WrittenTime::Range { .. } => Err(NOT_A_PERIOD.into()),
        };
        bounds.map_err(|complaint| table.cell_error(row, column, complaint))
    };
    let periods = written.iter().enumerate().map(bounds).collect::<Result<Vec<_>, _>>()?;
    Ok(Timeline::periods(vec![column], &periods))
}

/// Whether `2024-01` and `202401` are months or weeks.
fn numbered_unit(table: &mut Table, column: usize, written: &[WrittenTime]) -> Unit {
    let header = table.header(column);
    if header::mentions(header, Role::Week) {
        return header::week_unit(header);
    }
    // One or two numbers above 12 may be slips, and `2023-24` is a financial year.
    let beyond_months: HashSet<i16> = (written.iter())
        .filter_map(|time| match *time {
            WrittenTime::Numbered { year, number: number @ 13.. } if number != (year + 1) % 100 => {
                Some(number)
            }
            _ => None,
        })
        .collect();
    if beyond_months.len() < 3 || header::mentions(header, Role::Month) {
        return Unit::MONTH;
    }
    table.note(format!(
        "{} is taken to hold ISO weeks, as its numbers go past 12",
        table.describe_column(column)
    ));
    Unit::ISO_WEEK
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    row: usize,
    column: usize,
}

/// Dates under both orders of day and month, with the evidence for each.
#[derive(Default)]
struct DateOrder {
    day_first: Vec<f64>,
    month_first: Vec<f64>,
    needs_day_first: Option<Place>,
    needs_month_first: Option<Place>,
    first_doubt: Option<(Place, String)>,
}

impl DateOrder {
    fn add(&mut self, spelling: Spelling, place: Place) {
        match spelling.day_first {
            Some(day) => self.day_first.push(day),
            None => self.needs_month_first = self.needs_month_first.or(Some(place)),
        }
        match spelling.month_first {
            Some(day) => self.month_first.push(day),
            None => self.needs_day_first = self.needs_day_first.or(Some(place)),
        }
        if self.first_doubt.is_none() {
            self.first_doubt = spelling.ambiguity().map(|doubt| (place, doubt));
        }
    }

    fn settle(self, table: &Table) -> Result<Vec<f64>, Error> {
        match (self.needs_day_first, self.needs_month_first, self.first_doubt) {
            (Some(day_first), Some(month_first), _) => {
                let later = day_first.max(month_first);
                let earlier_line = table.line(day_first.min(month_first).row);
                let complaint = format!(
                    "has day and month in the opposite order to row {earlier_line}; write dates as year-month-day"
                );
                Err(table.cell_error(later.row, later.column, complaint))
            }
            (None, None, Some((place, doubt))) => Err(table.cell_error(
                place.row,
                place.column,
                format_args!("{doubt}, since no day here is above 12 to tell"),
            )),
            (None, Some(_), _) => Ok(self.month_first),
            (_, None, _) => Ok(self.day_first),
        }
    }
}
