//! The `malaria` command: flags, calls of the library, and printing.
//!
//! It is a library only so that the Python package can install the same command, and read lists as it does.
//! Programs use the crate `malaria`.

mod command;
mod message;
mod options;
mod output;
mod progress;
mod stop;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{CommandFactory, Parser};

#[doc(hidden)]
pub use options::parse::names;
use stop::Stop;

/// Run, analyse and fit epidemic models that are written as flows.
#[derive(Parser)]
#[command(
    name = "malaria",
    version,
    after_help = "Start with `malaria models`, then `malaria run sir --to 100`."
)]
struct Cli {
    #[command(subcommand)]
    command: command::Command,
}

/// Runs one command line, whose first word is the program's name, and gives the exit status.
///
/// Call it once, as all that a process does: it takes over the signals, and ends the process on a mistake of usage.
#[doc(hidden)]
pub fn run(arguments: Vec<OsString>) -> u8 {
    let status = match Cli::parse_from(arguments).command.run(Cli::command) {
        Ok(()) | Err(Stop::ClosedPipe) => 0,
        Err(Stop::Failed(failure)) => {
            message::failure(&failure);
            1
        }
        Err(Stop::Usage(failure)) => {
            message::failure(&failure);
            2
        }
    };
    // Only a process whose `main` is Rust's does this as it ends.
    _ = io::stdout().flush();
    status
}
