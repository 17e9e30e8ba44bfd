//! `malaria completions`.

use clap::CommandFactory;

use crate::failure::Outcome;
use crate::options::OutputOptions;

#[derive(clap::Args)]
pub(crate) struct Args {
    shell: clap_complete::Shell,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "malaria", &mut script);
    args.output.write(&String::from_utf8_lossy(&script))
}
