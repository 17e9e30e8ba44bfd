//! The compiler's only way to files and dates, which the `tables` feature turns on.

use std::fmt;

use malaria_core::ErrorKind;
pub(crate) use reader::*;

/// Why a file or a date cannot be read. The message names it.
#[derive(Debug)]
pub struct Unreadable {
    pub kind: ErrorKind,
    pub message: String,
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Unreadable {}

pub(crate) type Read<T> = Result<T, Unreadable>;

/// The knots of a series: rising times (days since 1970 if `dated`), and a value for each.
#[derive(Default)]
pub(crate) struct Knots {
    pub(crate) times: Vec<f64>,
    pub(crate) values: Vec<f64>,
    pub(crate) dated: bool,
}

#[cfg(feature = "tables")]
mod reader {
    use std::path::Path;

    use malaria_tables::{Error, Table, Times};

    use super::{Knots, Read, Unreadable};

    impl From<Error> for Unreadable {
        fn from(error: Error) -> Self {
            Self { kind: error.kind(), message: error.to_string() }
        }
    }

    pub(crate) fn read_text(path: &Path) -> Read<String> {
        Ok(malaria_tables::read_text(path)?)
    }

    pub(crate) fn read_array(path: &Path, axes: &[Vec<String>]) -> Read<Vec<f64>> {
        Ok(malaria_tables::read_array(path, axes)?)
    }

    pub(crate) fn parse_date(text: &str) -> Read<f64> {
        Ok(malaria_tables::parse_date(text)?)
    }

    /// Without a `column`, takes the only one there is, or else the one named like the series.
    pub(crate) fn read_knots(path: &Path, column: Option<&str>, name: &str) -> Read<Knots> {
        let table = Table::read(path)?;
        let only = column.is_none() && table.width() == 2;
        let time = table.time_column();
        let column = if only { 1 - time } else { table.column(column.unwrap_or(name))? };
        if column == time {
            let message = "is the series' own column, which leaves none for time; put the times first, or head them `time` or `date`";
            return Err(table.file_error(format_args!("column {} {message}", time + 1)).into());
        }
        // Every number in a table is finite, and NaN takes half the room of a `None`.
        let mut values: Vec<f64> =
            table.numbers(column)?.into_iter().map(|own| own.unwrap_or(f64::NAN)).collect();
        values.shrink_to_fit();
        let (times, dated) = match table.times(time)? {
            Times::Numbers(times) => (times, false),
            Times::Dates(times) => (times, true),
        };
        let mut rows: Vec<usize> = (0..table.len()).filter(|&row| !values[row].is_nan()).collect();
        rows.sort_unstable_by(|&a, &b| times[a].total_cmp(&times[b]).then(a.cmp(&b)));
        if let Some(pair) = rows.windows(2).find(|pair| times[pair[0]] == times[pair[1]]) {
            let message = format!("this time is also in row {}; keep one", table.line(pair[0]));
            return Err(table.error(pair[1], time, &message).into());
        }
        drop(table);
        let [times, values] = [times, values].map(|all| rows.iter().map(|&row| all[row]).collect());
        Ok(Knots { times, values, dated })
    }
}

#[cfg(not(feature = "tables"))]
mod reader {
    use std::io::Read as _;
    use std::path::Path;

    use malaria_core::ErrorKind;
    use malaria_core::limits::FILE_BYTES;

    use super::{Knots, Read, Unreadable};

    fn needs_feature(what: &str) -> Unreadable {
        let message =
            format!("{what} needs the `tables` feature of malaria-runtime; turn it on in Cargo.toml");
        Unreadable { kind: ErrorKind::Feature, message }
    }

    pub(crate) fn read_text(path: &Path) -> Read<String> {
        let (mut bytes, name) = (Vec::new(), path.display());
        std::fs::File::open(path)
            .and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Unreadable {
            kind: ErrorKind::File,
            message: format!("cannot read {name}: {error}"),
        })?;
        if bytes.len() > FILE_BYTES {
            let message = format!("{name} is over the limit of 64 MiB a file");
            return Err(Unreadable { kind: ErrorKind::Limit, message });
        }
        String::from_utf8(bytes).map_err(|_| needs_feature(&format!("{name} is not UTF-8, so it")))
    }

    pub(crate) fn read_array(_: &Path, _: &[Vec<String>]) -> Read<Vec<f64>> {
        Err(needs_feature("a data file"))
    }

    pub(crate) fn parse_date(_: &str) -> Read<f64> {
        Err(needs_feature("a date"))
    }

    pub(crate) fn read_knots(_: &Path, _: Option<&str>, _: &str) -> Read<Knots> {
        Err(needs_feature("a data file"))
    }
}
