//! Dates in their usual spellings, as days since 1970-01-01.

use jiff::civil::{Date, ISOWeekDate, Weekday, date};
use jiff::{SignedDuration, Timestamp, tz::Offset};

use crate::error::{Error, quote};

const DAY: f64 = 86_400.0;
const EPOCH: Date = date(1970, 1, 1);
const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

pub(crate) const NOT_A_DATE: &str = "is not a date; write it as year-month-day, such as 2024-01-31";

/// Reads a date, with or without a time of day, as days since 1970-01-01.
///
/// The time is the one on the clock: a zone or an offset is allowed and changes nothing, so that local
/// midnight stays a whole day. A month or an ISO week stands for its first day. A year of two digits
/// is in 1969 to 2068.
pub fn parse_date(text: &str) -> Result<f64, Error> {
    let fail = |message: &str| Err(Error::new(format_args!("{} {message}", quote(text))));
    match Spelling::of(text.trim()) {
        Some(Spelling { day_first: Some(a), month_first: Some(b), dotted: false }) if a != b => {
            fail(&ambiguity(a, b))
        }
        Some(Spelling { day_first: Some(days), .. } | Spelling { month_first: Some(days), .. }) => Ok(days),
        _ => fail(NOT_A_DATE),
    }
}

/// Writes days since 1970-01-01 as `2024-01-31`, or as `2024-01-31T06:00:00` if there is a time of day.
/// What lies outside the calendar is written as a number.
pub fn format_date(days: f64) -> String {
    let seconds = (days * DAY).round();
    match Timestamp::from_second(seconds as i64).map(|instant| Offset::UTC.to_datetime(instant)) {
        Ok(time) if seconds % DAY == 0.0 => time.date().to_string(),
        Ok(time) if seconds.is_finite() => time.to_string(),
        _ => days.to_string(),
    }
}

pub(crate) fn ambiguity(day_first: f64, month_first: f64) -> String {
    format!(
        "is ambiguous: it is {} if the day comes first and {} if the month does; write dates as year-month-day",
        format_date(day_first),
        format_date(month_first)
    )
}

/// A date under each order of day and month. At least one exists, and they agree if the order is plain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spelling {
    pub(crate) day_first: Option<f64>,
    pub(crate) month_first: Option<f64>,
    /// `03.04.2024`: where dates have dots, the day comes first.
    pub(crate) dotted: bool,
}

impl Spelling {
    pub(crate) fn of(cell: &str) -> Option<Self> {
        if cell.len() > 64 {
            return None;
        }
        let (text, time) = split_time(cell)?;
        let mut parts = [Part::Week(0); 3];
        let mut count = 0;
        let is_break = |c: char| c.is_whitespace() || "-/.,–‐‑−年月日".contains(c);
        for word in text.split(is_break).filter(|word| !word.is_empty() && position(WEEKDAYS, word).is_none())
        {
            *parts.get_mut(count)? = Part::of(word)?;
            count += 1;
        }

        use Part::{Month, Short, Week, Year};
        let both = |days| (days, days);
        let (day_first, month_first) = match parts[..count] {
            [Year(y), Short(m) | Month(m), Short(d)]
            | [Short(d), Month(m), Year(y)]
            | [Month(m), Short(d), Year(y)] => both(days(y, m, d)),
            [Short(d), Month(m), Short(y)] | [Month(m), Short(d), Short(y)] => both(days(century(y), m, d)),
            [Short(a), Short(b), Year(y)] => (days(y, b, a), days(y, a, b)),
            // With dashes, `24-01-15` may as well start with its year.
            [Short(a), Short(b), Short(y)] if text.contains(['/', '.']) && !text.contains(',') => {
                (days(century(y), b, a), days(century(y), a, b))
            }
            [Year(y), Month(m)] | [Month(m), Year(y)] => both(days(y, m, 1)),
            [Year(y), Short(m)] | [Short(m), Year(y)] if text.contains(['-', '/']) && text.len() == 7 => {
                both(days(y, m, 1))
            }
            [Year(y), Week(w)] => {
                both(ISOWeekDate::new(y, w, Weekday::Monday).ok().map(|week| since_epoch(week.date())))
            }
            _ => return None,
        };
        day_first.or(month_first)?;
        Some(Self {
            day_first: day_first.map(|days| days + time),
            month_first: month_first.map(|days| days + time),
            dotted: text.contains('.'),
        })
    }
}

#[derive(Clone, Copy)]
enum Part {
    Short(i8),
    Year(i16),
    Month(i8),
    Week(i8),
}

impl Part {
    fn of(word: &str) -> Option<Self> {
        let (digits, suffix) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
        match (digits.len(), suffix) {
            (1 | 2, "" | "st" | "nd" | "rd" | "th") => digits.parse().ok().map(Self::Short),
            (4, "") => digits.parse().ok().map(Self::Year),
            (0, _) => match word.strip_prefix('W') {
                Some(week) => week.parse().ok().map(Self::Week),
                None => position(MONTHS, word).map(|index| Self::Month(index as i8 + 1)),
            },
            _ => None,
        }
    }
}

/// Which of `names` starts with `word`, of three letters or more.
fn position(names: &str, word: &str) -> Option<usize> {
    if word.len() < 3 || word.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    names
        .split(' ')
        .position(|name| name.get(..word.len()).is_some_and(|name| name.eq_ignore_ascii_case(word)))
}

/// The pivot of POSIX `strptime`.
fn century(year: i8) -> i16 {
    i16::from(year) + if year < 69 { 2000 } else { 1900 }
}

pub(crate) fn days(year: i16, month: i8, day: i8) -> Option<f64> {
    Date::new(year, month, day).ok().map(since_epoch)
}

fn since_epoch(date: Date) -> f64 {
    date.duration_since(EPOCH).div_duration_f64(SignedDuration::from_hours(24))
}

/// The date's text, and the time of day as a fraction.
fn split_time(cell: &str) -> Option<(&str, f64)> {
    let Some(colon) = cell.find(':') else { return Some((cell, 0.0)) };
    let date = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &cell[date.len()..];
    let end = time.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(time.len());
    let mut fields = time[..end].splitn(3, ':');
    let (hour, minute): (u8, u8) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    let second: f64 = fields.next().unwrap_or("0").parse().ok()?;
    let is_offset = |text: &str| {
        text.starts_with(['+', '-']) && text[1..].bytes().all(|byte| byte.is_ascii_digit() || byte == b':')
    };
    let hour = match time[end..].trim().to_ascii_lowercase().as_str() {
        "am" if hour <= 12 => hour % 12,
        "pm" if hour <= 12 => hour % 12 + 12,
        "" | "z" | "utc" | "gmt" => hour,
        offset if is_offset(offset) => hour,
        _ => return None,
    };
    let seconds = f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second;
    (minute < 60 && second < 61.0 && seconds <= DAY).then(|| (date.trim_end_matches('T'), seconds / DAY))
}
