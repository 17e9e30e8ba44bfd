//! `malaria fit`.

mod observations;
mod plot;
mod results;

use std::path::PathBuf;

use malaria_runtime::studies::{Factor, Fit, Loss};

use crate::failure::Outcome;
use crate::message;
use crate::options::study::{Factors, ThreadOptions, factors};
use crate::options::{ModelOptions, PlotOptions, SolverOptions, parse};
use crate::output::Sink;
use observations::Observations;
use results::Results;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// A table with a column of times or dates, and columns of observations
    data: PathBuf,
    /// The parameters and initial values to estimate, each within its declared range or this one, and else positive
    #[arg(long, value_name = "NAME[=LO:HI],…", required = true, value_parser = factors)]
    fit: Vec<Factors>,
    /// Compare any named quantity with a column; repeatable
    #[arg(long, value_name = "QUANTITY[=COLUMN]", required = true)]
    observe: Vec<String>,
    /// How the observations scatter about the model
    #[arg(long, value_enum, default_value_t = LossName::Squares)]
    loss: LossName,
    /// The column of times [default: the first that has dates or a header like `day`, or else the first]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// When the model has its initial values
    #[arg(long, value_name = "T", default_value_t = 0.0, value_parser = parse::finite, allow_hyphen_values = true)]
    from: f64,
    /// An incidence after a gap covers all the time since the last value, not only since the row before
    #[arg(long)]
    accumulate: bool,
    /// How many points to search from: the model's own values, and others within the ranges
    #[arg(long, value_name = "N", default_value_t = Fit::STARTS, value_parser = parse::count)]
    starts: usize,
    /// The seed of the other starts
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The most steps that each search may try
    #[arg(long, value_name = "N", default_value_t = Fit::ITERATIONS, value_parser = parse::count)]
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

pub(crate) fn run(args: &Args) -> Outcome {
    let scheme = args.solver.scheme()?;
    let loaded = args.model.load()?;
    let observations = Observations::read(args, &loaded)?;
    let saved =
        args.output.as_deref().map(|path| Sink::open(Some(path)).map(|sink| (path, sink))).transpose()?;
    let unknowns: Vec<Factor> = args.fit.iter().flat_map(|own| own.0.clone()).collect();
    let loss = match args.loss {
        LossName::Squares => Loss::Squares,
        LossName::Poisson => Loss::Poisson,
        LossName::Negbin => Loss::NegativeBinomial,
    };
    let fit = Fit::new(&unknowns).loss(loss).start_time(args.from).starts(args.starts).seed(args.seed);
    let fit = fit.iterations(args.iterations).threads(args.threads.count());
    let fit =
        observations.series.iter().fold(fit, |fit, own| fit.observe(&own.quantity, own.rows.iter().copied()));
    let fitted = fit.run(&loaded.model, scheme.clone())?;

    fitted.warnings.iter().for_each(message::warning);
    if let Some(error) = fitted.r0.as_ref().err().filter(|_| !loaded.layout().infected.is_empty()) {
        message::note(error.message());
    }
    args.plot.save(|| plot::figure(&loaded, &observations, &fitted.model, &scheme, args.from))?;
    let results = Results { args, loaded: &loaded, observations: &observations, fitted: &fitted };
    if let Some((path, sink)) = saved {
        results.save(path, sink)?;
    }
    // With `-o -`, the saved values have standard output to themselves.
    if args.output.as_ref().is_some_and(|path| path == "-") { Ok(()) } else { results.print() }
}
