//! `malaria fit`.

use std::path::PathBuf;

use malaria::data::Observe;
use malaria::fit;
use malaria::studies::Loss;

use crate::message;
use crate::options::{
    Factors, ModelOptions, ObservationOptions, PlotOptions, SolverOptions, StartOptions, ThreadOptions, parse,
};
use crate::output::{Destination, TableWriter};
use crate::stop::{Done, Stop};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    observations: ObservationOptions,
    /// The parameters and initial values to estimate, each within its declared range or this one, and else positive
    #[arg(long, value_name = "NAME[=LO:HI],…", required = true, value_parser = Factors::parse)]
    fit: Vec<Factors>,
    /// Compare any named quantity with a column; repeatable [default: the model's `observe` lines, by maximum likelihood]
    #[arg(long, value_name = "QUANTITY[=COLUMN]")]
    observe: Vec<String>,
    /// How the observations scatter about the quantities of --observe
    #[arg(long, value_enum, default_value_t = LossName::Squares)]
    loss: LossName,
    /// How many points to search from: the model's own values, and others within the ranges
    #[arg(long, value_name = "N", default_value_t = fit::Options::STARTS, value_parser = parse::count)]
    starts: usize,
    /// The seed of the other starts
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The most steps that each search may try
    #[arg(long, value_name = "N", default_value_t = fit::Options::ITERATIONS, value_parser = parse::count)]
    iterations: usize,
    #[command(flatten)]
    threads: ThreadOptions,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Also save the values for --params: as a table if the name ends in .csv, and else as TOML
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    start: StartOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum LossName {
    /// Least squares, for errors of one size
    Squares,
    /// For counts whose variance is their mean
    Poisson,
    /// Negative binomial, for counts that scatter more
    Negbin,
}

pub(crate) fn run(args: &Args) -> Done {
    let observe = args.observe.iter().flat_map(|argument| observed_quantities(argument));
    let mut options = fit::Options::new(args.observations.file(), Factors::joined(&args.fit), observe);
    options.loss = match args.loss {
        LossName::Squares => Loss::Squares,
        LossName::Poisson => Loss::Poisson,
        LossName::Negbin => Loss::NegativeBinomial,
    };
    options.starts = args.starts;
    options.seed = args.seed;
    options.iterations = args.iterations;
    options.solver = args.solver.solver()?;
    options.threads = args.threads.count();

    let saved_path = args.output.as_deref();
    let model = args.model.load_for_table(args.plot.claims_beside(saved_path)?)?.starting(args.start.start());
    options.from = args.observations.from.in_model(&model)?;
    let saved_file = saved_path.map(|path| Destination::open(Some(path))).transpose()?;
    let lacks_observe = args.observe.is_empty() && !model.has_observations();
    let best = model.fit(&options).map_err(if lacks_observe { Stop::Usage } else { Stop::Failed })?;
    message::show(&best.diagnostics);
    args.plot.save(|| best.figure())?;
    if let Some((path, file)) = saved_path.zip(saved_file) {
        file.finish_with(best.parameter_file(path))?;
        // With `-o -`, the saved values have standard output to themselves.
        if path == "-" {
            return Ok(());
        }
    }
    let stdout = Destination::open(None)?;
    Ok(if args.json { stdout.finish_with(best.json()) } else { TableWriter::new(stdout).finish_with(&best) }?)
}

/// A header may hold a comma, so only an argument with an `=` in each part, or in none, is a list.
fn observed_quantities(argument: &str) -> Vec<Observe> {
    let is_list = !argument.contains('=') || parse::items(argument).all(|part| part.contains('='));
    let parts = if is_list { parse::items(argument).collect() } else { vec![argument] };
    let observe = |part: &str| match part.split_once('=') {
        Some((quantity, column)) => Observe::in_column(quantity, column),
        None => Observe::new(part),
    };
    parts.into_iter().map(observe).collect()
}
