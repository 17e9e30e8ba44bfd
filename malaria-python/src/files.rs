//! The files that a model was compiled from, which travel with it when it is pickled.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use malaria::{Disk, Resolver};

pub(crate) struct Files {
    kept: Mutex<BTreeMap<PathBuf, Vec<u8>>>,
    /// An unpickled model must not be loaded from what its new machine has under the same names.
    loads_from_disk: bool,
    is_loading: AtomicBool,
}

impl Files {
    pub(crate) fn new(given: BTreeMap<PathBuf, Vec<u8>>, loads_from_disk: bool) -> Self {
        Self { kept: Mutex::new(given), loads_from_disk, is_loading: true.into() }
    }

    /// Gives all that was read. What is read from here on is a job's data, which comes from the disk and is not kept.
    pub(crate) fn finish_loading(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        self.is_loading.store(false, Ordering::Relaxed);
        self.kept().clone()
    }

    fn kept(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Vec<u8>>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Resolver for Files {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let kept = || self.kept().get(path).cloned();
        if !self.is_loading.load(Ordering::Relaxed) {
            // `expand` reads the model's own files again, and they may be on another machine.
            return Disk.read(path).or_else(|error| kept().ok_or(error));
        }
        if let Some(contents) = kept() {
            return Ok(contents);
        }
        if !self.loads_from_disk {
            return Err(io::ErrorKind::NotFound.into());
        }
        let contents = Disk.read(path)?;
        self.kept().insert(path.to_owned(), contents.clone());
        Ok(contents)
    }
}
