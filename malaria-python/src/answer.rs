//! The result of any job, in parts that Python can hold.

use std::sync::Arc;

use malaria::table::Tabular;
use malaria::{Diagnostic, Document, ImageFormat, LoadedModel, Outcome, run};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::error::{bad_setting, diagnostics_json};
use crate::interrupt::on_another_thread;
use crate::table::Table;

/// A job fills the parts that it has.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) table: Option<Table>,
    pub(crate) json: Option<String>,
    /// A document, or a summary for people.
    pub(crate) text: Option<String>,
    pub(crate) figure: Option<Figure>,
    /// The model with the values that the job found.
    pub(crate) model: Option<LoadedModel>,
    /// Those values as a file for `params`: in TOML, and as a table.
    pub(crate) parameter_files: Option<[String; 2]>,
    pub(crate) end: Option<Checkpoint>,
}

impl Answer {
    pub(crate) fn noting(diagnostics: &[Diagnostic]) -> Self {
        Self { diagnostics: diagnostics.to_vec(), ..Self::default() }
    }

    pub(crate) fn with_table(self, result: &dyn Tabular) -> Self {
        Self { table: Some(Table::of(result)), ..self }
    }

    pub(crate) fn with_json(self, json: impl ToString) -> Self {
        Self { json: Some(json.to_string()), ..self }
    }

    pub(crate) fn with_text(self, text: impl ToString) -> Self {
        Self { text: Some(text.to_string()), ..self }
    }

    /// `draw` is called only when the figure is shown or saved.
    pub(crate) fn with_figure(
        self,
        draw: impl Fn() -> Outcome<malaria::Figure> + Send + Sync + 'static,
    ) -> Self {
        Self { figure: Some(Figure(Arc::new(draw))), ..self }
    }

    /// For a figure that has been made already, so that the result need not be kept for it.
    pub(crate) fn with_finished_figure(self, figure: malaria::Figure) -> Self {
        self.with_figure(move || Ok(figure.clone()))
    }

    /// The parts that it has, but for the model, by the names of `Answer` in `_native.pyi`.
    pub(crate) fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let parts = PyDict::new(py);
        if !self.diagnostics.is_empty() {
            parts.set_item("diagnostics", diagnostics_json(&self.diagnostics))?;
        }
        insert(&parts, "columns", self.table.map(|table| table.into_dict(py)).transpose()?)?;
        insert(&parts, "json", self.json)?;
        insert(&parts, "text", self.text)?;
        insert(&parts, "figure", self.figure)?;
        insert(&parts, "parameter_files", self.parameter_files)?;
        insert(&parts, "end", self.end)?;
        Ok(parts)
    }
}

fn insert<'py>(parts: &Bound<'py, PyDict>, name: &str, part: Option<impl IntoPyObject<'py>>) -> PyResult<()> {
    part.map_or(Ok(()), |part| parts.set_item(name, part))
}

impl From<Document> for Answer {
    fn from(document: Document) -> Self {
        Self::noting(&document.diagnostics).with_text(document.text)
    }
}

#[pyclass(frozen, module = "malaria._native")]
pub(crate) struct Figure(Arc<dyn Fn() -> Outcome<malaria::Figure> + Send + Sync>);

#[pymethods]
impl Figure {
    /// The bytes of an image file whose name ends as this one does.
    fn render<'py>(&self, py: Python<'py>, name: String) -> PyResult<Bound<'py, PyBytes>> {
        let draw = self.0.clone();
        let image = on_another_thread(py, &Arc::default(), None, move || {
            let format = ImageFormat::of_file(&name)
                .ok_or_else(|| bad_setting(format!("{name}: the name of a plot must end in .svg or .png")))?;
            draw()?.render(format)
        })?;
        Ok(PyBytes::new(py, &image))
    }
}

#[pyclass(frozen, module = "malaria._native")]
pub(crate) struct Checkpoint(pub(crate) run::Checkpoint);
