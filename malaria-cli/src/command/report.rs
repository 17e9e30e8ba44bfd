//! `malaria report`.

use crate::document;
use crate::failure::Outcome;
use crate::options::{ModelOptions, OutputOptions, parse};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// When the runs end [default: once the infection has settled]
    #[arg(long, value_name = "T", value_parser = parse::positive, allow_hyphen_values = true)]
    to: Option<f64>,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut loaded = args.model.load()?;
    args.output
        .write(&malaria_dsl::with_stack(|| document::page(&mut loaded, args.to).map(|page| page.html()))?)
}
