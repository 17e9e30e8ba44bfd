//! A loaded model, and how it is loaded.

use std::path::PathBuf;
use std::sync::Arc;

use malaria::data::{DataFile, Filter};
use malaria::{ErrorKind, Failure, LoadedModel, Loader, Model as _};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::answer::Answer;
use crate::argument::{self, Contents};
use crate::error::guarded;
use crate::files::Files;
use crate::interrupt::{Halt, SignalPoller, Watch, on_another_thread, on_this_thread};
use crate::jobs;
use crate::keywords::Keywords;
use crate::table::bytes_of;

#[pyclass(frozen, module = "malaria._native")]
pub(crate) struct Model(LoadedModel);

#[pymethods]
impl Model {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        self.0.parameters().into_iter().map(|parameter| (parameter.name, parameter.value)).collect()
    }

    fn ranges(&self) -> Vec<(String, (f64, f64))> {
        self.0
            .parameters()
            .into_iter()
            .filter_map(|parameter| Some((parameter.name, parameter.range?)))
            .collect()
    }

    fn changes(&self) -> Vec<(String, f64)> {
        self.0.changes()
    }

    fn states(&self) -> Vec<String> {
        self.0.states()
    }

    fn variables(&self) -> Vec<String> {
        self.0.as_model().state_names()
    }

    fn has_events(&self) -> bool {
        self.0.has_events()
    }

    fn set(&self, values: &Bound<'_, PyAny>) -> PyResult<Self> {
        guarded(values.py(), || {
            let mut model = self.0.clone();
            for (name, value) in argument::read_mapping(values)? {
                model.set(&name, value)?;
            }
            Ok(Self(model))
        })
    }

    fn initial<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        let model = self.0.as_model();
        bytes_of(py, &guarded(py, || Ok(model.state_values(&model.initial_state()?)))?)
    }

    fn rhs<'py>(&self, t: &Bound<'py, PyAny>, y: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyByteArray>> {
        let slopes = guarded(y.py(), || {
            let state: Vec<f64> = argument::read("y", y)?;
            let mut slopes = vec![0.0; state.len()];
            self.0.as_model().equations()?.rhs(argument::read("t", t)?, &state, &mut slopes)?;
            Ok(slopes)
        })?;
        bytes_of(y.py(), &slopes)
    }

    /// Row after row.
    fn jacobian<'py>(
        &self,
        t: &Bound<'py, PyAny>,
        y: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let rows = guarded(y.py(), || {
            let state: Vec<f64> = argument::read("y", y)?;
            Ok(self.0.as_model().equations()?.jacobian(argument::read("t", t)?, &state)?)
        })?;
        bytes_of(y.py(), &rows.concat())
    }

    fn run<'py>(&self, keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
        let py = keywords.py();
        let poller = Arc::new(SignalPoller::new());
        let job = guarded(py, || {
            Keywords::read_all("run", keywords, Some(poller.clone()), |keywords| jobs::run(&self.0, keywords))
        })?;
        on_this_thread(py, &poller, job)?.into_dict(py)
    }

    /// Any other job. An interrupt has the attribute `partial` if the job kept what it had.
    fn job<'py>(&self, name: &str, keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
        let py = keywords.py();
        let watch = Arc::new(Watch::default());
        let (progress, job) = guarded(py, || {
            Keywords::read_all(name, keywords, Some(watch.clone()), |keywords| {
                Ok((keywords.callback("progress")?, jobs::named(name, &self.0, keywords)?))
            })
        })?;
        match on_another_thread(py, &watch, progress.as_ref(), job) {
            Ok(answer) => parts(py, answer),
            Err(Halt { exception, partial }) => {
                if let Some(answer) = partial.filter(|_| name == "infer") {
                    exception.value(py).setattr("partial", parts(py, answer)?)?;
                }
                Err(exception)
            }
        }
    }
}

/// All the parts of an answer, with its model.
fn parts(py: Python<'_>, mut answer: Answer) -> PyResult<Bound<'_, PyDict>> {
    let model = answer.model.take();
    let parts = answer.into_dict(py)?;
    if let Some(model) = model {
        parts.set_item("model", Model(model))?;
    }
    Ok(parts)
}

/// Loads a file, a bundled model or a text. The answer also has the `files` that were read.
#[pyfunction]
pub(crate) fn load<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let py = keywords.py();
    let job = guarded(py, || {
        Keywords::read_all("load", keywords, None, |keywords| {
            let name: PathBuf = keywords.required("name")?;
            let text: Option<String> = keywords.optional("text")?;
            let params: Vec<DataFile> = keywords.required("params")?;
            let given: Vec<(PathBuf, Contents)> = keywords.required("files")?;
            let given = given.into_iter().map(|(path, contents)| (path, contents.0)).collect();
            let files = Arc::new(Files::new(given, keywords.required("from_disk")?));
            let filters: Vec<(String, String)> = keywords.required("where")?;

            let mut loader = Loader::default();
            loader.resolver = files.clone();
            loader.infected = keywords.names("infected")?;
            loader.filters = filters.iter().map(|(column, value)| Filter::new(column, value)).collect();
            Ok(move || {
                let model = match text {
                    Some(text) => loader.parse(&name.to_string_lossy(), &text)?,
                    None => loader.load(&name)?,
                };
                Ok((with_params(model, &params)?, files.finish_loading()))
            })
        })
    })?;
    let (answer, files) = on_another_thread(py, &Arc::default(), None, job)?;
    let parts = parts(py, answer)?;
    let files = files.into_iter().map(|(path, contents)| (path.into_os_string(), contents));
    parts.set_item("files", files.collect::<Vec<_>>())?;
    Ok(parts)
}

fn with_params(mut model: LoadedModel, params: &[DataFile]) -> malaria::Outcome<Answer> {
    let mut diagnostics = model.diagnostics().to_vec();
    for file in params {
        diagnostics.extend(model.set_from(file)?);
    }
    if let Some(filter) = model.unused_filters().first() {
        let message =
            format!("`where` names the column `{}`, which no table has", filter.column.escape_debug());
        return Err(Failure::new(ErrorKind::Data, message)
            .with_help("it applies to the model's tables and to `params`; pick the rows of other data with FILE#COLUMN=VALUE"));
    }
    Ok(Answer { diagnostics, model: Some(model), ..Answer::default() })
}

#[pyfunction]
pub(crate) fn import_sbml<'py>(keywords: &Bound<'py, PyDict>) -> PyResult<Bound<'py, PyDict>> {
    let py = keywords.py();
    let job = guarded(py, || {
        Keywords::read_all("import_sbml", keywords, None, |keywords| {
            let file: PathBuf = keywords.required("file")?;
            let mut loader = Loader::default();
            loader.infected = keywords.names("infected")?;
            Ok(move || loader.import(file))
        })
    })?;
    Answer::from(on_another_thread(py, &Arc::default(), None, job)?).into_dict(py)
}
