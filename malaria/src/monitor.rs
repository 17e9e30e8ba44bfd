//! Progress and cancellation.

use std::fmt;
use std::sync::Arc;

use malaria_engine::{Error, ErrorKind, Result};

/// Follows a long job, and may stop it. A job may call it from any thread, and often, so it should be quick.
pub trait Monitor: Send + Sync {
    /// Says how many of a job's runs are done, and how many there are. A single run and a fit do not call it.
    fn progress(&self, done: u64, total: u64) {
        _ = (done, total);
    }

    /// Once this is true, the job fails with [`ErrorKind::Cancelled`]. Only `infer` returns what it has so far.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl fmt::Debug for dyn Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Monitor")
    }
}

/// A job's monitor, if it has one.
#[derive(Clone, Copy)]
pub(crate) struct Watcher<'a>(Option<&'a dyn Monitor>);

impl<'a> Watcher<'a> {
    pub(crate) fn of(monitor: &'a Option<Arc<dyn Monitor>>) -> Self {
        Self(monitor.as_deref())
    }

    pub(crate) fn progress(self, done: u64, total: u64) {
        if let Some(monitor) = self.0 {
            monitor.progress(done, total);
        }
    }

    pub(crate) fn is_cancelled(self) -> bool {
        self.0.is_some_and(Monitor::is_cancelled)
    }

    /// An error if the job has been cancelled.
    pub(crate) fn proceed(self) -> Result<()> {
        if self.is_cancelled() { Err(cancelled()) } else { Ok(()) }
    }
}

pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "the job was cancelled")
}
