//! Failures and panics as `malaria.Error`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use malaria::{Diagnostic, ErrorKind, Failure, Outcome, Span};
use pyo3::prelude::*;
use serde_json::{Value, json};

/// Why a job has no result.
pub(crate) enum Fault {
    Failed(Failure),
    /// With the panic's message.
    Panicked(String),
}

impl Fault {
    pub(crate) fn into_exception(self, py: Python<'_>) -> PyErr {
        let exception = py.import("malaria._diagnostics").and_then(|module| match self {
            Self::Failed(failure) => {
                module.call_method1("failure", (diagnostics_json(failure.diagnostics()),))
            }
            Self::Panicked(message) => module.call_method1("internal_fault", (message,)),
        });
        exception.map_or_else(|error| error, PyErr::from_value)
    }
}

pub(crate) fn catching<T>(job: impl FnOnce() -> Outcome<T>) -> Result<T, Fault> {
    // A job changes nothing that outlives it, so a panic leaves nothing half done.
    match catch_unwind(AssertUnwindSafe(job)) {
        Ok(outcome) => outcome.map_err(Fault::Failed),
        Err(panic) => {
            let literal = panic.downcast_ref::<&str>().copied();
            let message = literal.or(panic.downcast_ref::<String>().map(String::as_str));
            Err(Fault::Panicked(message.unwrap_or_default().to_owned()))
        }
    }
}

/// Does a job that is too short to be worth releasing the GIL.
pub(crate) fn guarded<T>(py: Python<'_>, job: impl FnOnce() -> Outcome<T>) -> PyResult<T> {
    catching(job).map_err(|fault| fault.into_exception(py))
}

pub(crate) fn bad_setting(message: impl Into<String>) -> Failure {
    Failure::new(ErrorKind::Setting, message)
}

/// A list with the fields of Python's `Diagnostic`.
pub(crate) fn diagnostics_json(diagnostics: &[Diagnostic]) -> String {
    let fields = |diagnostic: &Diagnostic| {
        let span = diagnostic.span.as_ref();
        json!({
            "severity": diagnostic.severity,
            "code": diagnostic.code,
            "message": diagnostic.message,
            "help": diagnostic.help,
            "file": span.map(Span::file),
            "line": span.map(Span::line),
            "column": span.map(Span::column),
            "text": diagnostic.to_string(),
        })
    };
    diagnostics.iter().map(fields).collect::<Value>().to_string()
}
