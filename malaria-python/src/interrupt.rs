//! Jobs that run without the GIL, and stop at Ctrl-C.
//!
//! Python handles a signal only when its main thread asks, so the thread that called a job must keep asking.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use malaria::{Monitor, Outcome};
use pyo3::prelude::*;

use crate::error::{Fault, catching};

/// The time between two looks for a signal.
const POLL: Duration = Duration::from_millis(50);
/// How long a cancelled job is waited for.
const GRACE: Duration = Duration::from_secs(2);
/// Twice what the command line has on Linux. A thread's default is smaller.
const STACK_BYTES: usize = 16 << 20;
/// A run asks at every row, and the clock costs as much as a row does.
const QUESTIONS_PER_CLOCK_READING: u64 = 8;

/// What a job on another thread shares with the thread that waits for it.
#[derive(Default)]
pub(crate) struct Watch {
    is_cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
}

impl Monitor for Watch {
    fn progress(&self, done: u64, total: u64) {
        self.done.store(done, Ordering::Relaxed);
        self.total.store(total, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

impl Watch {
    fn report(&self, progress: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        let total = self.total.load(Ordering::Relaxed);
        // The total stays 0 until the job first reports its progress, and some jobs never do.
        if let Some(callback) = progress.filter(|_| total > 0) {
            callback.call1((self.done.load(Ordering::Relaxed), total))?;
        }
        Ok(())
    }
}

/// The exception that ended a job, and what the job still returned after it was cancelled.
pub(crate) struct Halt<T> {
    pub(crate) exception: PyErr,
    pub(crate) partial: Option<T>,
}

impl<T> From<Halt<T>> for PyErr {
    fn from(halt: Halt<T>) -> Self {
        halt.exception
    }
}

/// Does a job on a thread of its own, while this one looks for signals and calls `progress`.
///
/// A job that takes no monitor cannot be stopped. After an interrupt it is left to end by itself.
pub(crate) fn on_another_thread<T: Send + 'static>(
    py: Python<'_>,
    watch: &Arc<Watch>,
    progress: Option<&Bound<'_, PyAny>>,
    job: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Result<T, Halt<T>> {
    let halt = |exception| Halt { exception, partial: None };
    // A job that can be cancelled has captured a clone of `watch`. Any other is not waited for after an interrupt.
    let job_holds_monitor = Arc::strong_count(watch) > 1;
    let (sender, mut receiver) = mpsc::channel();
    // The thread is never joined. Its `send` fails, harmlessly, if this function has returned after an interrupt.
    let worker = thread::Builder::new().stack_size(STACK_BYTES);
    worker
        .spawn(move || drop(sender.send(catching(job))))
        .map_err(|error| halt(Fault::Failed(error.into()).into_exception(py)))?;
    let mut wait = |duration| {
        // `detach` releases the GIL and needs a closure that is `Send`. `&mut Receiver` is, and `&Receiver` is not.
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(duration).ok())
    };
    loop {
        if let Some(outcome) = wait(POLL) {
            let result = outcome.map_err(|fault| halt(fault.into_exception(py)))?;
            return watch.report(progress).map(|()| result).map_err(halt);
        }
        // An exception from the `progress` callback cancels the job just as Ctrl-C does.
        if let Err(exception) = py.check_signals().and_then(|()| watch.report(progress)) {
            watch.is_cancelled.store(true, Ordering::Relaxed);
            let outcome = if job_holds_monitor { wait(GRACE) } else { None };
            return Err(Halt { exception, partial: outcome.and_then(Result::ok) });
        }
    }
}

/// The monitor of a job that runs on the caller's thread, and so can look for signals itself.
pub(crate) struct SignalPoller {
    began: Instant,
    questions: AtomicU64,
    /// The number of whole [`POLL`]s that had passed at the last look.
    polls: AtomicU64,
    exception: OnceLock<PyErr>,
}

impl SignalPoller {
    pub(crate) fn new() -> Self {
        Self { began: Instant::now(), questions: 0.into(), polls: 0.into(), exception: OnceLock::new() }
    }

    fn is_due(&self) -> bool {
        // A question is one call of `is_cancelled`. Only the job's thread counts them, so no atomic add is needed.
        let questions = self.questions.load(Ordering::Relaxed) + 1;
        self.questions.store(questions, Ordering::Relaxed);
        if !questions.is_multiple_of(QUESTIONS_PER_CLOCK_READING) {
            return false;
        }
        let polls = self.began.elapsed().div_duration_f64(POLL) as u64;
        polls > self.polls.swap(polls, Ordering::Relaxed)
    }
}

impl Monitor for SignalPoller {
    fn is_cancelled(&self) -> bool {
        if self.is_due()
            && let Err(exception) = Python::attach(|py| py.check_signals())
        {
            _ = self.exception.set(exception);
        }
        self.exception.get().is_some()
    }
}

/// Does a job that has `poller` as its monitor. It suits a single run, which may take less time than starting a thread.
pub(crate) fn on_this_thread<T: Send>(
    py: Python<'_>,
    poller: &SignalPoller,
    job: impl FnOnce() -> Outcome<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| catching(job));
    // The signal's exception comes first, since the job's own error would say only that it was cancelled.
    match poller.exception.get() {
        Some(exception) => Err(exception.clone_ref(py)),
        None => outcome.map_err(|fault| fault.into_exception(py)),
    }
}
