//! The compiler's only way to files and dates, which the `tables` feature turns on.

pub(crate) use reader::*;

/// The knots of a series: times (days since 1970 if `dated`) and values.
pub(crate) struct Knots {
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) dated: bool,
}

#[cfg(feature = "tables")]
mod reader {
    use std::path::Path;

    use malaria_tables::{Error, Table, Times};

    use super::Knots;

    pub(crate) fn read_text(path: &Path) -> Result<String, String> {
        malaria_tables::read_text(path).map_err(|error| error.to_string())
    }

    pub(crate) fn read_array(path: &Path, axes: &[Vec<String>]) -> Result<Vec<f64>, String> {
        malaria_tables::read_array(path, axes).map_err(|error| error.to_string())
    }

    pub(crate) fn parse_date(text: &str) -> Result<f64, String> {
        malaria_tables::parse_date(text).map_err(|error| error.to_string())
    }

    /// Without a `column`, takes the only one there is, or else the one named like the series.
    pub(crate) fn read_knots(path: &Path, column: Option<&str>, name: &str) -> Result<Knots, String> {
        let read = || -> Result<Knots, Error> {
            let table = Table::read(path)?;
            let only = column.is_none() && table.width() == 2;
            let values = table.numbers(if only { 1 } else { table.column(column.unwrap_or(name))? })?;
            let (times, dated) = match table.times(0)? {
                Times::Numbers(times) => (times, false),
                Times::Dates(times) => (times, true),
            };
            let mut rows: Vec<(usize, f64)> =
                values.iter().enumerate().filter_map(|(row, value)| Some((row, (*value)?))).collect();
            rows.sort_by(|a, b| times[a.0].total_cmp(&times[b.0]));
            if let Some(pair) = rows.windows(2).find(|pair| times[pair[0].0] == times[pair[1].0]) {
                let message = format!("this time is also in row {}; keep one", table.line(pair[0].0));
                return Err(table.error(pair[1].0, 0, &message));
            }
            Ok(Knots { points: rows.into_iter().map(|(row, value)| (times[row], value)).collect(), dated })
        };
        read().map_err(|error| error.to_string())
    }
}

#[cfg(not(feature = "tables"))]
mod reader {
    use std::io::Read;
    use std::path::Path;

    use malaria_core::limits::FILE_BYTES;

    use super::Knots;

    const OFF: &str = "the `tables` feature of malaria-runtime; turn it on in Cargo.toml";

    pub(crate) fn read_text(path: &Path) -> Result<String, String> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if bytes.len() > FILE_BYTES {
            return Err(format!("{} is over the limit of 64 MiB a file", path.display()));
        }
        String::from_utf8(bytes).map_err(|_| format!("{} is not UTF-8, so it needs {OFF}", path.display()))
    }

    pub(crate) fn read_array(_: &Path, _: &[Vec<String>]) -> Result<Vec<f64>, String> {
        Err(format!("data files need {OFF}"))
    }

    pub(crate) fn parse_date(_: &str) -> Result<f64, String> {
        Err(format!("dates need {OFF}"))
    }

    pub(crate) fn read_knots(_: &Path, _: Option<&str>, _: &str) -> Result<Knots, String> {
        Err(format!("data files need {OFF}"))
    }
}
