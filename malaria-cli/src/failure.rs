//! Why a command ended early.

use std::io;

use malaria_dsl::Report;
use malaria_runtime::{Error, ErrorKind};

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Mistakes in a model's text.
    Model(Report),
    Other(Error),
    /// The reader has all that it wants, which is no fault.
    ClosedPipe,
}

/// Arguments that are each valid but do not go together.
pub(crate) fn setting(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Setting, message)
}

impl From<Report> for Failure {
    fn from(report: Report) -> Self {
        Self::Model(report)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl From<malaria_tables::Error> for Failure {
    fn from(error: malaria_tables::Error) -> Self {
        Self::Other(Error::new(error.kind(), error.to_string()))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Other(Error::new(ErrorKind::File, error.to_string())),
        }
    }
}
