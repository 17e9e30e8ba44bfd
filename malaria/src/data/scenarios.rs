//! Scenarios: TOML with a section for each, or a table with a row for each.

use malaria_engine::{Column, ErrorKind};
use malaria_tables::Table;

use super::file::DataFile;
use super::parameter_toml;
use super::parameters::{at_line, toml_text};
use super::spelling::{Assignment, Section, respell};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;

const BASELINE: &str = "baseline";

/// A model with the values of one scenario.
#[derive(Clone)]
pub(crate) struct NamedModel {
    pub(crate) name: String,
    pub(crate) model: LoadedModel,
    /// What the file sets for it: the baseline's values, and then its own.
    pub(crate) values: Vec<(String, f64)>,
}

impl NamedModel {
    /// The same scenario at one draw, whose values yield to those that the file sets.
    pub(crate) fn at_draw(&self, draws: &[(String, Vec<f64>)], draw: usize) -> Outcome<Self> {
        let mut model = self.model.clone();
        for (name, values) in draws {
            model.set(name, values[draw])?;
        }
        for (name, value) in &self.values {
            model.set(name, *value)?;
        }
        Ok(Self { name: self.name.clone(), model, values: self.values.clone() })
    }

    fn assign(&mut self, file: &DataFile, assignments: Vec<Assignment>) -> Outcome {
        self.model.assign(file, &assignments)?;
        self.values.extend(assignments.into_iter().map(|assignment| (assignment.name, assignment.value)));
        Ok(())
    }
}

/// The baseline, and then each scenario in the order of the file.
pub(crate) fn read_scenarios(
    file: &DataFile,
    model: &LoadedModel,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Vec<NamedModel>> {
    let mut sections = match toml_text(file, &file.bytes(model)?)? {
        Some(text) => parameter_toml::sections(&text, model.layout())
            .map_err(|mistake| at_line(file, mistake.line, ErrorKind::Data, &mistake.message))?,
        None => rows(file, model, diagnostics)?,
    };
    for (position, section) in sections.iter().enumerate() {
        let is_namesake =
            |other: &Section| other.name == section.name || is_baseline(other) && is_baseline(section);
        if sections[..position].iter().any(is_namesake) {
            let message = format!("the scenario `{}` is given twice", section.name);
            return Err(at_line(file, section.line, ErrorKind::Repeated, &message));
        }
    }

    let mut baseline = NamedModel { name: BASELINE.to_owned(), model: model.clone(), values: Vec::new() };
    for section in sections.extract_if(.., |section| is_baseline(section)) {
        baseline.assign(file, section.assignments)?;
    }
    if sections.is_empty() {
        return Err(Failure::new(ErrorKind::Data, format!("{} has no scenario", file.name()))
            .with_help("write a heading like `[nets]`, and under it lines like `coverage = 0.8`"));
    }
    let mut models = vec![baseline];
    for Section { name, assignments, .. } in sections {
        let mut scenario = NamedModel { name, ..models[0].clone() };
        scenario.assign(file, assignments)?;
        models.push(scenario);
    }
    Ok(models)
}

fn is_baseline(section: &Section) -> bool {
    section.name.eq_ignore_ascii_case(BASELINE)
}

fn rows(file: &DataFile, model: &LoadedModel, diagnostics: &mut Vec<Diagnostic>) -> Outcome<Vec<Section>> {
    let mut table = file.last_table(model)?;
    let name_column = table.column("scenario")?;
    let mut sections = Vec::new();
    for row in 0..table.len() {
        let name = table.text(row, name_column).trim().to_owned();
        if name.is_empty() {
            return Err(table.error(row, name_column, "a scenario needs a name").into());
        }
        sections.push(Section { name, line: table.line(row), assignments: Vec::new() });
    }
    for column in (0..table.width()).filter(|&column| column != name_column) {
        let header = table.header(column).to_owned();
        let name = respell(model.layout(), &header).unwrap_or(header);
        if let Err(error) = Column::settable(model.layout(), &name) {
            if is_remarks_or_row_numbers(&table, column) {
                table.note(format!("the column {} is passed over", table.describe_column(column)));
                continue;
            }
            let message =
                format!("{}, column {}: {}", file.name(), table.column_number(column), error.message());
            return Err(Failure::new(error.kind(), message).with_help(error.help().unwrap_or_default()));
        }
        for (section, value) in sections.iter_mut().zip(table.sparse_measurements(column)?) {
            let line = section.line;
            section.assignments.extend(value.map(|value| Assignment { name: name.clone(), value, line }));
        }
    }
    diagnostics.extend(table.notes().into_iter().map(Diagnostic::note));
    Ok(sections)
}

/// Numbers under any other name that the model lacks are values whose name is misspelt.
fn is_remarks_or_row_numbers(table: &Table, column: usize) -> bool {
    let is_number = |row| {
        table
            .text(row, column)
            .starts_with(|symbol: char| symbol.is_ascii_digit() || "+-−.,".contains(symbol))
    };
    column == 0 && table.has_row_numbers() || !(0..table.len()).any(is_number)
}
