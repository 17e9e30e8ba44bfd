//! A buffered destination whose errors name it.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::temporary::Temporary;

const BUFFER: usize = 64 << 10;
/// As in Linux.
const MAX_LINKS: usize = 40;

/// Dropping a sink without [`Sink::finish`] leaves a regular file as it was.
pub(crate) struct Sink {
    name: String,
    is_terminal: bool,
    // Declared before `replacement`, since Windows cannot remove a file that is still open.
    writer: BufWriter<Box<dyn Write + Send>>,
    replacement: Option<Temporary>,
}

impl Sink {
    /// Opens a file, or standard output for `None` and `-`.
    pub(crate) fn open(path: Option<&Path>) -> io::Result<Self> {
        let Some(path) = path.filter(|path| *path != "-") else {
            return Ok(Self::new("standard output".into(), io::stdout(), None));
        };
        let name = path.display().to_string();
        let (file, replacement) = open_file(path).map_err(|error| named(&name, &error))?;
        Ok(Self::new(name, file, replacement))
    }

    fn new(
        name: String,
        out: impl Write + IsTerminal + Send + 'static,
        replacement: Option<Temporary>,
    ) -> Self {
        let is_terminal = out.is_terminal();
        Self { name, is_terminal, writer: BufWriter::with_capacity(BUFFER, Box::new(out)), replacement }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Writes what is buffered, and puts a file in its place.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        drop(self.writer);
        self.replacement.map_or(Ok(()), Temporary::persist).map_err(|error| named(&self.name, &error))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| named(&self.name, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| named(&self.name, &error))
    }
}

/// Replaces a file with `bytes`, all or nothing.
pub(crate) fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut sink = Sink::open(Some(path))?;
    sink.write_all(bytes.as_ref())?;
    sink.finish()
}

/// Keeps the kind, by which callers know a closed pipe.
fn named(name: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {name}: {error}"))
}

fn open_file(path: &Path) -> io::Result<(File, Option<Temporary>)> {
    let existing = match fs::metadata(path) {
        Ok(metadata) => Some(metadata),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if ends_as_folder || path.file_name().is_none() || existing.as_ref().is_some_and(fs::Metadata::is_dir) {
        return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder; give the name of a file"));
    }
    // These name a descriptor that the shell opened, even where it leads to a regular file.
    let is_descriptor =
        ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|p| path.starts_with(p));
    if let Some(metadata) = &existing {
        // A rename would get past a file's write protection; opening it does not.
        let file = File::options().append(true).open(path)?;
        if is_descriptor || !metadata.is_file() {
            return Ok((file, None));
        }
    }
    let (file, temporary) = Temporary::beside(follow_links(path))?;
    if let Some(metadata) = existing {
        // Some file systems have no permissions to set, which is no reason to lose the result.
        _ = file.set_permissions(metadata.permissions());
    }
    Ok((file, Some(temporary)))
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
