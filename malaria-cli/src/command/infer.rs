//! `malaria infer`.

use std::path::PathBuf;

use malaria::infer;

use crate::options::{
    ModelOptions, ObservationOptions, PlotOptions, SolverOptions, StartOptions, ThreadOptions, parse,
};
use crate::output::{Destination, TableWriter, signals};
use crate::stop::{Done, Stop};
use crate::{message, progress};

#[derive(clap::Args)]
#[command(mut_arg("scheme", SolverOptions::with_stochastic_schemes))]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    observations: ObservationOptions,
    /// How many chains to run
    #[arg(long, value_name = "N", default_value_t = infer::Options::CHAINS, value_parser = parse::count)]
    chains: usize,
    /// How many draws each chain keeps
    #[arg(long, value_name = "N", default_value_t = infer::Options::DRAWS, value_parser = parse::count)]
    draws: usize,
    /// How many iterations tune each chain before that [default: 500, or with --particles 1000]
    #[arg(long, value_name = "N", value_parser = warmup)]
    warmup: Option<usize>,
    /// Sample the stochastic process by particle MCMC, with this many particles, in place of the ODE by NUTS
    #[arg(long, value_name = "N", conflicts_with = "acceptance", value_parser = parse::count)]
    particles: Option<usize>,
    /// The chance of accepting a step that NUTS is tuned for; raise it against divergences
    #[arg(long, value_name = "P", default_value_t = infer::Options::ACCEPTANCE, value_parser = parse::share)]
    acceptance: f64,
    /// The seed of the chains
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    threads: ThreadOptions,
    /// Print the summary as JSON; the draws are then kept only with -o
    #[arg(long)]
    json: bool,
    /// Write the draws to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    start: StartOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

fn warmup(text: &str) -> Result<usize, String> {
    let least = infer::Options::LEAST_WARMUP;
    let iterations = parse::count(text).ok().filter(|&iterations| iterations >= least);
    iterations
        .ok_or_else(|| format!("it must be a whole number from {least}, since the warm-up tunes the sampler"))
}

pub(crate) fn run(args: &Args) -> Done {
    let mut options = infer::Options::new(args.observations.file());
    options.chains = args.chains;
    options.draws = args.draws;
    options.warmup = args.warmup;
    options.acceptance = args.acceptance;
    options.seed = args.seed;
    options.solver = args.solver.solver_unchecked();
    options.particles = args.particles;
    options.threads = args.threads.count();

    let path = args.output.as_deref();
    let model = args.model.load_for_table(args.plot.claims_beside(path)?)?.starting(args.start.start());
    options.from = args.observations.from.in_model(&model)?;
    let table =
        (path.is_some() || !args.json).then(|| Destination::open(path)).transpose()?.map(TableWriter::new);

    signals::defer_next();
    options.monitor = progress::bar_of("iterations");
    let posterior = model.infer(&options);
    // This clears the bar of a job that stopped early.
    drop(options);
    let done = posterior.map_err(Stop::from).and_then(|posterior| report(args, &posterior, table));
    if let Some(signal) = signals::stop_deferring() {
        if let Err(Stop::Failed(failure)) = &done {
            message::failure(failure);
        }
        signals::end_by(signal);
    }
    done
}

/// The draws are put in place before the plot is tried, since they may have taken hours.
fn report(args: &Args, posterior: &infer::Posterior, table: Option<TableWriter>) -> Done {
    let written = table.map_or(Ok(()), |table| table.finish_with(posterior));
    if !args.json {
        message::print(posterior.to_string().trim_end());
    }
    message::show(&posterior.diagnostics);
    // With `-o -`, the draws have standard output to themselves.
    if args.json && args.output.as_deref().is_none_or(|path| path != "-") {
        Destination::open(None)?.finish_with(posterior.json())?;
    }
    args.plot.save(|| posterior.figure())?;
    Ok(written?)
}
