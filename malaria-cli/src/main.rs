//! The `malaria` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    malaria_cli::run(std::env::args_os().collect()).into()
}
