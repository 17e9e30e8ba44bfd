//! A job whose options have been read.

use malaria::Outcome;

use crate::answer::Answer;

/// It holds nothing of Python's, so it can run without the GIL.
pub(crate) type Job = Box<dyn FnOnce() -> Outcome<Answer> + Send>;
