//! `malaria expand`.

use crate::failure::Outcome;
use crate::options::{OutputOptions, SourceOptions};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    args.output.write(&malaria_dsl::rust::expand(&args.source.read()?)?)
}
