//! Cleaning up when a signal ends the program, and putting that end off for a job that keeps what it has.

use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Once, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::low_level::emulate_default_handler;

static CLEAN_UP: OnceLock<fn()> = OnceLock::new();
/// One of the two values below, or the signal that has been deferred.
static DEFERRED: AtomicI32 = AtomicI32::new(NOT_DEFERRING);
const NOT_DEFERRING: i32 = 0;
const AWAITING_SIGNAL: i32 = -1;
static DEFERRED_AT: OnceLock<Instant> = OnceLock::new();
const ECHO: Duration = Duration::from_millis(200);

/// From here on, a signal that would end the program first has `clean_up` called, on another thread.
pub(super) fn before_ending(clean_up: fn()) {
    CLEAN_UP.get_or_init(|| clean_up);
    watch();
}

/// The next signal is only recorded. A second one ends the program as usual.
pub(crate) fn defer_next() {
    DEFERRED.store(AWAITING_SIGNAL, Ordering::SeqCst);
    watch();
}

pub(crate) fn is_one_deferred() -> bool {
    DEFERRED.load(Ordering::Relaxed) > 0
}

/// Returns the signal that was deferred, if one came.
pub(crate) fn stop_deferring() -> Option<i32> {
    Some(DEFERRED.swap(NOT_DEFERRING, Ordering::SeqCst)).filter(|&signal| signal > 0)
}

/// Ends the program as the signal would have, so that a shell or a batch system sees the cause.
pub(crate) fn end_by(signal: i32) {
    if let Some(clean_up) = CLEAN_UP.get() {
        clean_up();
    }
    _ = emulate_default_handler(signal);
}

fn watch() {
    static WATCHER: Once = Once::new();
    WATCHER.call_once(|| {
        // The thread installs the handlers, so if it cannot start, signals still end the program.
        let (installed, wait) = mpsc::channel::<()>();
        _ = thread::Builder::new().spawn(move || system::watch(|| drop(installed), receive));
        _ = wait.recv();
    });
}

fn receive(signal: i32) {
    if DEFERRED.compare_exchange(AWAITING_SIGNAL, signal, Ordering::SeqCst, Ordering::SeqCst).is_ok() {
        // `timeout` and batch systems signal the process and then its group, and the echo must not count as a second signal.
        DEFERRED_AT.get_or_init(Instant::now);
    } else if DEFERRED_AT.get().is_none_or(|first| first.elapsed() > ECHO) {
        end_by(signal);
    }
}

#[cfg(unix)]
mod system {
    use std::io::{self, IsTerminal};

    use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    use signal_hook::iterator::Signals;

    /// What a terminal, a shell or a batch system sends to end a program.
    const ENDING_SIGNALS: [i32; 8] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU];

    /// Installs the handlers, calls `when_installed`, and hands on each signal.
    pub(super) fn watch(when_installed: impl FnOnce(), receive: fn(i32)) {
        let ignored = ignored_signals();
        // A handler would undo `nohup`, so ignored signals are left alone.
        let signals = Signals::new(ENDING_SIGNALS.into_iter().filter(|&signal| ignored & bit(signal) == 0));
        when_installed();
        let Ok(mut signals) = signals else { return };
        for signal in signals.forever() {
            receive(signal);
        }
    }

    fn bit(signal: i32) -> u128 {
        1 << (signal - 1)
    }

    /// Only Linux lists them. Elsewhere, `nohup` is ruled out by an output that is still a terminal.
    fn ignored_signals() -> u128 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let listed = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let may_be_nohup = !io::stdout().is_terminal() && !io::stderr().is_terminal();
        let assumed = if may_be_nohup { bit(SIGHUP) } else { 0 };
        listed.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(assumed)
    }
}

#[cfg(windows)]
mod system {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    use signal_hook::consts::{SIGBREAK, SIGINT, SIGTERM};

    /// Windows offers a flag to poll, and nothing to wait on.
    const POLL: Duration = Duration::from_millis(50);

    /// Installs the handlers, calls `when_installed`, and hands on each signal.
    pub(super) fn watch(when_installed: impl FnOnce(), receive: fn(i32)) {
        let received = Arc::new(AtomicUsize::new(0));
        for signal in [SIGINT, SIGBREAK, SIGTERM] {
            _ = signal_hook::flag::register_usize(signal, received.clone(), signal as usize);
        }
        when_installed();
        loop {
            match received.swap(0, Ordering::SeqCst) {
                0 => std::thread::sleep(POLL),
                signal => receive(signal as i32),
            }
        }
    }
}
