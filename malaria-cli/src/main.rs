//! The `malaria` command: arguments, tables and plots. The mathematics is the runtime's.

mod command;
mod document;
mod failure;
mod findings;
mod load;
mod message;
mod options;
mod output;
mod plot;
mod step_bound;
mod trajectory_plot;

use std::process::ExitCode;

use clap::Parser;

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

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) | Err(failure::Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(failure) => {
            message::failure(&failure);
            ExitCode::FAILURE
        }
    }
}
