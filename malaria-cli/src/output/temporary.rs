//! A file that becomes its target or disappears, even when a signal ends the program.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporaries that exist. Each is created, renamed and removed under this lock, so that a signal
/// finds none halfway.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Temporary {
    path: PathBuf,
    target: PathBuf,
}

impl Temporary {
    /// In the target's folder, since a rename is atomic only within one file system.
    pub(super) fn beside(target: PathBuf) -> io::Result<(File, Self)> {
        let folder = target.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
        if !folder.is_dir() {
            let message = format!("the folder {} does not exist; create it first", folder.display());
            return Err(io::Error::new(ErrorKind::NotFound, message));
        }
        #[cfg(unix)]
        signals::watch();
        let mut live = live();
        // `File::create_new` gives the permissions of any new file, where `tempfile` would give 0600.
        let file =
            tempfile::Builder::new().prefix(".malaria-").make_in(folder, |path| File::create_new(path))?;
        let (file, path) = file.keep()?;
        live.push(path.clone());
        Ok((file, Self { path, target }))
    }

    pub(super) fn persist(self) -> io::Result<()> {
        let mut live = live();
        fs::rename(&self.path, &self.target)?;
        live.retain(|path| *path != self.path);
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        for path in live().extract_if(.., |path| *path == self.path) {
            _ = fs::remove_file(path);
        }
    }
}

#[cfg(unix)]
mod signals {
    use std::sync::{Once, mpsc};
    use std::{fs, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    /// From now on, a signal removes the temporaries and then ends the program as it would have.
    pub(super) fn watch() {
        static WATCHING: Once = Once::new();
        WATCHING.call_once(|| {
            // The thread installs the handlers, so if it cannot start, signals still end the program.
            let (installed, wait) = mpsc::channel::<()>();
            _ = thread::Builder::new().spawn(move || {
                let signals = Signals::new(fatal_signals());
                drop(installed);
                if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
                    let live = super::live();
                    for path in live.iter() {
                        _ = fs::remove_file(path);
                    }
                    _ = emulate_default_handler(signal);
                }
            });
            _ = wait.recv();
        });
    }

    /// A handler would undo `nohup`, so ignored signals are left alone. Only Linux lists them.
    fn fatal_signals() -> Vec<i32> {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
        let ignored = ignored.unwrap_or(1 << (SIGHUP - 1));
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored & (1 << (signal - 1)) == 0).collect()
    }
}
