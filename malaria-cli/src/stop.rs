//! Why a command ended early.

use std::io;

use malaria::Failure;

pub(crate) type Done<T = ()> = Result<T, Stop>;

#[derive(Debug)]
pub(crate) enum Stop {
    Failed(Failure),
    /// A flag that is needed was left out, which only the model could show.
    Usage(Failure),
    /// The reader of the output has closed it, which is no fault.
    ClosedPipe,
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(error.into()),
        }
    }
}
