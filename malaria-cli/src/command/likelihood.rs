//! `malaria likelihood`.

use malaria::likelihood;

use crate::options::{ModelOptions, ObservationOptions, OutputOptions, SolverOptions, StartOptions, parse};
use crate::stop::Done;
use crate::{message, progress};

#[derive(clap::Args)]
#[command(mut_arg("scheme", SolverOptions::with_stochastic_schemes))]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    observations: ObservationOptions,
    /// Estimate the likelihood of the stochastic process, by a filter with this many particles
    #[arg(long, value_name = "N", value_parser = parse::count)]
    particles: Option<usize>,
    /// The seed of the filter
    #[arg(long, value_name = "S", default_value_t = 1, requires = "particles")]
    seed: u64,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    start: StartOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

pub(crate) fn run(args: &Args) -> Done {
    let mut options = likelihood::Options::new(args.observations.file());
    options.solver = args.solver.solver_unchecked();
    options.particles = args.particles;
    options.seed = args.seed;
    options.monitor = progress::bar_of("times");

    let model = args.model.load_for_table(args.output.claims()?)?.starting(args.start.start());
    options.from = args.observations.from.in_model(&model)?;
    let found = model.likelihood(&options)?;
    message::show(&found.diagnostics);
    if args.json { args.output.write(&found.json()) } else { args.output.write_table(&found) }
}
