//! Dates, for a model with an `epoch`. Its unit of time is then the day.
//!
//! ```
//! use malaria::{calendar::Unit, run};
//!
//! let model = malaria::parse(r#"model Days { epoch "2024-01-01"; state X = 0; _ -> X flux 1; incidence days = 1 }"#)?;
//! let mut options = run::Options::to(model.time_of("2024-04-01".parse()?)?);
//! options.calendar = Some(Unit::Month);
//! let months = model.run(&options)?;
//! assert_eq!(months.times, [0.0, 31.0, 60.0, 91.0]);
//! assert_eq!(model.date_at(60.0)?.to_string(), "2024-03-01");
//! # Ok::<(), malaria::Failure>(())
//! ```

use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};
use std::str::FromStr;

use malaria_core::names::brief;
use malaria_engine::Column;
use malaria_tables::{format_date, next_month, next_week, next_year, parse_date};

use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::table::{Cell, Sink};

const DATE_HEADER: &str = "date";

/// A day, perhaps with a time of day. It is read as dates in data files are, and displays as `2024-01-31`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Date {
    days_since_1970: f64,
}

impl FromStr for Date {
    type Err = Failure;

    fn from_str(text: &str) -> Outcome<Self> {
        let days_since_1970 = parse_date(text).map_err(|error| Failure::setting(error.to_string()))?;
        Ok(Self { days_since_1970 })
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format_date(self.days_since_1970))
    }
}

/// A period of the calendar. A table by it has a row at its start, at the beginning of each period, and at its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// An ISO week, which begins on a Monday.
    Week,
    /// It begins on its first day.
    Month,
    /// It begins on 1 January.
    Year,
}

impl LoadedModel {
    /// The `t` of a date, for any option that takes a time.
    ///
    /// # Errors
    ///
    /// If the model has no `epoch`.
    pub fn time_of(&self, date: Date) -> Outcome<f64> {
        Ok(date.days_since_1970 - self.epoch(&format!("the date {date}"))?)
    }

    /// The date of a `t`.
    ///
    /// # Errors
    ///
    /// If the model has no `epoch`.
    pub fn date_at(&self, t: f64) -> Outcome<Date> {
        Ok(Date { days_since_1970: self.epoch("a date")? + t })
    }

    fn epoch(&self, what_needs_it: &str) -> Outcome<f64> {
        self.layout().epoch.ok_or_else(|| {
            Failure::setting(format!("{what_needs_it} needs a calendar, and the model has no `epoch`"))
                .with_help("say which date is t = 0 with a line like `epoch \"2024-01-01\"`")
        })
    }

    /// The times of the rows of a table by the calendar. `has_other_rows` says that they were also given in another way.
    pub(crate) fn calendar_times(
        &self,
        unit: Unit,
        span: &RangeInclusive<f64>,
        has_other_rows: bool,
    ) -> Outcome<Vec<f64>> {
        if has_other_rows {
            return Err(Failure::setting("the rows are given both by the calendar and by times")
                .with_help("keep one"));
        }
        let (name, next): (&str, fn(f64) -> Option<f64>) = match unit {
            Unit::Week => ("`--every week`", next_week),
            Unit::Month => ("`--every month`", next_month),
            Unit::Year => ("`--every year`", next_year),
        };
        let epoch = self.epoch(name)?;
        let mut times = Vec::new();
        let mut t = *span.start();
        let mut date = epoch + t;
        while t < *span.end() {
            times.push(t);
            let outside =
                || Failure::setting(format!("t = {} is at or past the end of the calendar", brief(t)));
            date = next(date).ok_or_else(outside)?;
            t = date - epoch;
        }
        times.push(*span.end());
        Ok(times)
    }

    /// The column of dates, if `name` asks for it. A quantity of the model that has the same name comes first.
    pub(crate) fn date_column(&self, name: &str, position: usize) -> Outcome<Option<DateColumn>> {
        if name.trim() != DATE_HEADER || Column::named(self.layout(), name).is_ok() {
            return Ok(None);
        }
        Ok(Some(DateColumn { position, time_position: 0, epoch: self.epoch("the column `date`")? }))
    }
}

/// The column of a table that gives each row's time as a date.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DateColumn {
    /// The number of columns before it.
    position: usize,
    /// The number of columns before `t`.
    time_position: usize,
    epoch: f64,
}

impl DateColumn {
    /// The same in a table that has one more column in front.
    pub(crate) fn shifted(self) -> Self {
        Self { position: self.position + 1, time_position: self.time_position + 1, ..self }
    }
}

/// A sink that adds any column of dates to a table that has a column `t`.
pub(crate) struct WithDates<'a> {
    pub(crate) column: Option<DateColumn>,
    pub(crate) sink: &'a mut dyn Sink,
}

impl Sink for WithDates<'_> {
    fn header(&mut self, names: &[&str]) {
        let mut names = names.to_vec();
        if let Some(column) = self.column {
            names.insert(column.position, DATE_HEADER);
        }
        self.sink.header(&names);
    }

    fn row(&mut self, cells: &[Cell<'_>]) -> ControlFlow<()> {
        let (Some(column), Some(&Cell::Number(t))) =
            (self.column, self.column.and_then(|column| cells.get(column.time_position)))
        else {
            return self.sink.row(cells);
        };
        let date = format_date(column.epoch + t);
        let mut cells = cells.to_vec();
        cells.insert(column.position, Cell::Text(&date));
        self.sink.row(&cells)
    }
}
