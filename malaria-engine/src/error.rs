//! Errors and warnings.

use std::fmt;

use malaria_core::{ErrorKind, WarningKind};

/// A result whose error is this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a model could not be loaded, run or analysed. Its text names the cause and the place.
#[derive(Clone, PartialEq)]
pub struct Error(Box<Note<ErrorKind>>);

/// Something about a finished run that its user should know.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning(Note<WarningKind>);

#[derive(Clone, Debug, PartialEq)]
struct Note<K> {
    kind: K,
    message: String,
    help: String,
}

macro_rules! notes {
    ($($name:ident $kind:ident),*) => {$(
        impl $name {
            #[doc(hidden)]
            pub fn new(kind: $kind, message: impl Into<String>) -> Self {
                Self(Note { kind, message: message.into(), help: String::new() }.into())
            }

            #[doc(hidden)]
            #[must_use]
            pub fn with_help(mut self, help: impl Into<String>) -> Self {
                self.0.help = help.into();
                self
            }

            /// Its cause, to match on.
            pub fn kind(&self) -> $kind {
                self.0.kind
            }

            /// What happened, and where.
            pub fn message(&self) -> &str {
                &self.0.message
            }

            /// What to try.
            pub fn help(&self) -> Option<&str> {
                (!self.0.help.is_empty()).then_some(&self.0.help)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.message())?;
                self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
            }
        }
    )*};
}

notes!(Error ErrorKind, Warning WarningKind);

impl Warning {
    /// That a flow runs backwards. `place` says where, as in "at t = 2".
    #[doc(hidden)]
    pub fn negative_rate(flow: &str, place: &str) -> Self {
        Self::new(WarningKind::NegativeRate, format!("{flow} has a negative rate {place}"))
            .with_help("it then runs backwards; if that is not meant, keep it at 0 or more with `max(0, …)`")
    }
}

/// As `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = format!("[{}]", self.kind().code());
        if self.message().contains(&code) { write!(f, "{self}") } else { write!(f, "{self} {code}") }
    }
}

impl std::error::Error for Error {}

/// An error unless a setting is as it must be.
pub fn require(holds: bool, setting: &str, must_be: &str, value: f64) -> Result<()> {
    let message = || format!("{setting} must be {must_be}, not {}", malaria_core::names::exact(value));
    if holds { Ok(()) } else { Err(Error::new(ErrorKind::Setting, message())) }
}
