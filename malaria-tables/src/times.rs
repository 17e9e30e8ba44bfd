//! A column of times: numbers, or dates in one order of day and month.

use crate::cell::Kind;
use crate::date::{self, Spelling};
use crate::{Error, Table};

/// The serial number that spreadsheets give to 1970-01-01.
const SERIAL_EPOCH: f64 = 25_569.0;

/// A column of times, in the order of the file.
#[derive(Clone, Debug, PartialEq)]
pub enum Times {
    /// In the model's own unit.
    Numbers(Vec<f64>),
    /// Days since 1970-01-01, with a fraction for the time of day.
    Dates(Vec<f64>),
}

const DATE_WORDS: [&str; 4] = ["date", "dates", "datum", "fecha"];
const TIME_WORDS: [&str; 17] = [
    "t", "time", "times", "elapsed", "hour", "hours", "day", "days", "week", "weeks", "month", "months",
    "year", "years", "temps", "tiempo", "zeit",
];

impl Table {
    /// The column that holds the times: the first that has dates or a header such as `day`, or else the first.
    ///
    /// So row numbers, a site's name or the values may come before it. Beside dates, a column of weeks, months
    /// or years only labels them.
    pub fn time_column(&self) -> usize {
        let header = |column: usize| self.headers().get(column).map_or("", String::as_str);
        let is_word =
            |text: &str| DATE_WORDS.iter().chain(&TIME_WORDS).any(|word| text.eq_ignore_ascii_case(word));
        // Further right, `cases per day` is no time, but `time (days)` is.
        let is_named = |column: usize| match column {
            0 => {
                words(header(0)).any(is_word)
                    && !words(header(0)).any(|word| word == "per")
                    && !header(0).contains('/')
            }
            // A capital `T` is often a temperature.
            _ if header(column) == "T" => false,
            _ => words(header(column)).next().is_some() && words(header(column)).all(is_word),
        };
        let has_dates = |column: usize| Kind::of(self.text(0, column)) == Kind::Date;
        let is_label = |column: usize| {
            let is_long =
                |word: &str| ["week", "month", "year"].iter().any(|own| word.to_lowercase().starts_with(own));
            words(header(column)).any(is_long) && (0..self.width()).any(has_dates)
        };
        (0..self.width())
            .find(|&column| has_dates(column) || is_named(column) && !is_label(column))
            .unwrap_or(0)
    }

    /// A column as numbers or as dates, whichever its first cell is; none may be missing.
    ///
    /// Under a header with the word `date`, `20240131` and a spreadsheet's `45322` are dates too.
    pub fn times(&self, column: usize) -> Result<Times, Error> {
        match Kind::of(self.text(0, column)) {
            Kind::Date => self.dates(column).map(Times::Dates),
            Kind::Text => Err(self.cell_error(
                0,
                column,
                "is neither a number nor a date; write a time such as 12.5 or 2024-01-31",
            )),
            Kind::Number | Kind::Missing => {
                let numbers = self.required_numbers(column)?;
                let named_date = self.headers().get(column).is_some_and(|header| says_date(header));
                let dates = if named_date { coded_dates(&numbers) } else { None };
                Ok(dates.map_or(Times::Numbers(numbers), Times::Dates))
            }
        }
    }

    fn dates(&self, column: usize) -> Result<Vec<f64>, Error> {
        let (mut day_first, mut month_first) = (Vec::new(), Vec::new());
        // The first row that rules out each order, and the first that depends on it.
        let (mut not_day_first, mut not_month_first, mut doubtful) = (None, None, None);
        for (row, cell) in self.cells(column).enumerate() {
            let spelling =
                Spelling::of(cell).ok_or_else(|| self.cell_error(row, column, date::NOT_A_DATE))?;
            match (spelling.day_first, spelling.month_first) {
                (None, _) => _ = not_day_first.get_or_insert(row),
                (_, None) => _ = not_month_first.get_or_insert(row),
                (Some(a), Some(b)) if a != b && !spelling.dotted => _ = doubtful.get_or_insert((row, a, b)),
                _ => {}
            }
            day_first.extend(spelling.day_first);
            month_first.extend(spelling.month_first);
        }
        match (not_day_first, not_month_first, doubtful) {
            (Some(a), Some(b), _) => {
                let message = format!(
                    "has day and month in the opposite order to row {}; write dates as year-month-day",
                    self.line(a.min(b))
                );
                Err(self.cell_error(a.max(b), column, message))
            }
            (Some(_), None, _) => Ok(month_first),
            (None, None, Some((row, a, b))) => {
                let message = format!("{}, since no day here is above 12 to tell", date::ambiguity(a, b));
                Err(self.cell_error(row, column, message))
            }
            (None, ..) => Ok(day_first),
        }
    }
}

fn says_date(header: &str) -> bool {
    words(header).any(|word| DATE_WORDS.iter().any(|own| word.eq_ignore_ascii_case(own)))
}

fn words(header: &str) -> impl Iterator<Item = &str> {
    header.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

fn coded_dates(numbers: &[f64]) -> Option<Vec<f64>> {
    let decode = |&number: &f64| match number as i64 {
        // 1954 to 2119: years, and days since the start of a study, are smaller.
        20_000..80_000 => Some(number - SERIAL_EPOCH),
        n @ 15_000_000..22_000_000 if number.fract() == 0.0 => {
            date::days((n / 10_000) as i16, (n / 100 % 100) as i8, (n % 100) as i8)
        }
        _ => None,
    };
    numbers.iter().map(decode).collect::<Option<Vec<f64>>>().filter(|dates| !dates.is_empty())
}
