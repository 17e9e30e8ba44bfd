//! `--draws`: a table with a column for each name and a row for each run.

use std::path::Path;

use malaria_core::layout::Layout;
use malaria_runtime::__private::Column;
use malaria_runtime::Error;
use malaria_runtime::studies::Points;
use malaria_tables::Table;

use crate::failure::Outcome;
use crate::options::params_file::respell;

pub(super) fn read(path: &Path, layout: &Layout) -> Outcome<Points> {
    let table = Table::read(path)?;
    let (mut names, mut columns) = (Vec::new(), Vec::new());
    for (at, header) in table.headers().iter().enumerate() {
        let name = respell(layout, header).unwrap_or(header.clone());
        // R and pandas save row labels under no name, and a sweep's own rows are numbered.
        let is_label = at == 0 && (header.is_empty() || header.eq_ignore_ascii_case("run"));
        match Column::settable(layout, &name) {
            Ok(_) => {}
            Err(_)
                if is_label
                    || (0..table.len()).all(|row| header.is_empty() && table.text(row, at).is_empty()) =>
            {
                continue;
            }
            Err(error) => {
                let message = format!("{}, column {}: {}", path.display(), at + 1, error.message());
                return Err(Error::new(error.kind(), message)
                    .with_help(error.help().unwrap_or_default())
                    .into());
            }
        }
        columns.push(table.required_numbers(at)?);
        names.push(name);
    }
    if names.is_empty() || table.is_empty() {
        let message = "expected a header with the name of each parameter, and under it a row for each run";
        return Err(table.file_error(message).into());
    }
    let values = (0..table.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
    Ok(Points::table(&names.iter().map(String::as_str).collect::<Vec<_>>(), values))
}
