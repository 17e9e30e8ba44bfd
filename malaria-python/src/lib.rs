//! The native half of the Python package: keywords in, calls of the library, and plain values out.
//!
//! Signatures, documentation and the classes that users see are in `../malaria`, where `_native.pyi` describes this module.

mod answer;
mod argument;
mod error;
mod files;
mod interrupt;
mod jobs;
mod keywords;
mod model;
mod table;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::error::guarded;

/// The name and description of each bundled model.
#[pyfunction]
fn bundled() -> Vec<(&'static str, &'static str)> {
    malaria::bundled::all().map(|model| (model.name, model.description)).collect()
}

#[pyfunction]
fn explained_codes() -> Vec<(&'static str, &'static str)> {
    malaria::explained_codes().collect()
}

#[pyfunction]
fn explain(py: Python<'_>, code: &Bound<'_, PyAny>) -> PyResult<String> {
    guarded(py, || malaria::explain(&argument::read::<String>("code", code)?))
}

/// Runs the `malaria` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| malaria_cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_class::<answer::Figure>()?;
    module.add_class::<answer::Checkpoint>()?;
    module.add_function(wrap_pyfunction!(model::load, module)?)?;
    module.add_function(wrap_pyfunction!(model::import_sbml, module)?)?;
    module.add_function(wrap_pyfunction!(bundled, module)?)?;
    module.add_function(wrap_pyfunction!(explained_codes, module)?)?;
    module.add_function(wrap_pyfunction!(explain, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
