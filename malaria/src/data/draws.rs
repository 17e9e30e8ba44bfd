//! Draws: a table with a column for each name and a row for each run.

use malaria_core::names::list;
use malaria_engine::{Column, Warning, WarningKind};
use malaria_tables::Table;

use super::file::DataFile;
use super::spelling::respell;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;

/// What sweeps and samplers number their rows with.
const ROW_LABELS: [&str; 7] = ["run", "id", "draw", "chain", "iteration", "sample", "index"];

/// The columns with which `infer` numbers its draws.
pub(crate) const DRAW_LABELS: [&str; 2] = ["chain", "draw"];
/// The column that marks the draws of an `infer` that was interrupted.
pub(crate) const PARTIAL_LABEL: &str = "partial__";

/// Each name as the model spells it, with its value in every run.
pub(crate) fn read_draws(
    file: &DataFile,
    model: &LoadedModel,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Vec<(String, Vec<f64>)>> {
    let table = file.last_table(model)?;
    let mut draws = Vec::new();
    let mut passed_over = Vec::new();
    for (column, header) in table.headers().iter().enumerate() {
        let name = respell(model.layout(), header).unwrap_or_else(|| header.clone());
        match Column::settable(model.layout(), &name) {
            Ok(_) => draws.push((name, table.required_numbers(column)?)),
            Err(error) if !is_bookkeeping(&table, column) => {
                let message =
                    format!("{}, column {}: {}", file.name(), table.column_number(column), error.message());
                return Err(Failure::new(error.kind(), message).with_help(error.help().unwrap_or_default()));
            }
            Err(_) if header.is_empty() || DRAW_LABELS.contains(&header.as_str()) => {}
            Err(_) if header == PARTIAL_LABEL => {
                let message = format!("{} holds the draws of an `infer` that was interrupted", file.name());
                let warning = Warning::new(WarningKind::NotConverged, message);
                diagnostics
                    .push(warning.with_help("its chains may be too short; let it run to its end").into());
            }
            Err(_) => passed_over.push(header.escape_debug().to_string()),
        }
    }
    if draws.is_empty() || table.is_empty() {
        let message = "expected a header with the name of each parameter, and under it a row for each run";
        return Err(table.file_error(message).into());
    }
    if !passed_over.is_empty() {
        let message =
            format!("columns that are not of the model's values are passed over: {}", list(passed_over));
        diagnostics.push(Diagnostic::note(message));
    }
    diagnostics.extend(table.notes().into_iter().map(Diagnostic::note));
    Ok(draws)
}

/// Whether a column that the model does not know is plainly no misspelt parameter: row labels, which R and
/// pandas save under no name, one of Stan's diagnostics such as `lp__`, or remarks.
fn is_bookkeeping(table: &Table, column: usize) -> bool {
    let header = &table.headers()[column];
    let is_number = |row| {
        table
            .text(row, column)
            .starts_with(|symbol: char| symbol.is_ascii_digit() || "+-−.,".contains(symbol))
    };
    column == 0 && (header.is_empty() || table.has_row_numbers())
        || ROW_LABELS.iter().any(|label| header.trim_start_matches('.').eq_ignore_ascii_case(label))
        || header.ends_with("__")
        || !(0..table.len()).any(is_number)
}
