//! A file that becomes its target or disappears, even when a signal ends the program.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{links, signals};

/// The temporaries that exist. Each is created, put in place and removed under this lock, so that a signal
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
        let folder = links::folder_of(&target);
        if !folder.is_dir() {
            let message = format!("the folder {} does not exist; create it first", folder.display());
            return Err(io::Error::new(ErrorKind::NotFound, message));
        }
        signals::before_ending(remove_all);
        let mut live = live();
        // `File::create_new` gives the permissions of any new file, where `tempfile` would give 0600.
        let file =
            tempfile::Builder::new().prefix(".malaria-").make_in(folder, |path| File::create_new(path))?;
        let (file, path) = file.keep()?;
        live.push(path.clone());
        Ok((file, Self { path, target }))
    }

    /// Gives the target its contents: by a rename, or by a copy where a rename would break a hard link or cannot
    /// replace a file that is mounted, as in a container.
    pub(super) fn persist(self) -> io::Result<()> {
        let mut live = live();
        if fs::metadata(&self.target).is_ok_and(|metadata| links::has_hard_links(&metadata)) {
            return self.copy_into_target();
        }
        match fs::rename(&self.path, &self.target) {
            Ok(()) => live.retain(|path| *path != self.path),
            Err(error) if error.kind() == ErrorKind::ResourceBusy => self.copy_into_target()?,
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn copy_into_target(&self) -> io::Result<()> {
        io::copy(&mut File::open(&self.path)?, &mut File::create(&self.target)?).map(drop)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        for path in live().extract_if(.., |path| *path == self.path) {
            _ = fs::remove_file(path);
        }
    }
}

/// Keeps the lock for good, so that no other thread creates or renames a file while the program ends.
fn remove_all() {
    let live = live();
    for path in live.iter() {
        _ = fs::remove_file(path);
    }
    std::mem::forget(live);
}
