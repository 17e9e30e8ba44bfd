//! `malaria sweep`.

use std::path::PathBuf;

use clap::ArgGroup;
use malaria::data::DataFile;
use malaria::design::{Design, GridAxis};
use malaria::{LoadedModel, Solver, bands, sweep};

use crate::options::{
    ModelOptions, OutputOptions, PlotOptions, ShardOption, SolverOptions, Spacing, StartOptions,
    StudyOptions, Time, parse,
};
use crate::stop::Done;
use crate::{message, progress};

#[derive(clap::Args)]
#[command(group = ArgGroup::new("points").required(true).args(["grid", "draws", "sample"]))]
#[command(mut_arg("scheme", SolverOptions::with_stochastic_schemes))]
#[command(mut_arg("seed", |seed| seed.help("The seed of the sample, and of stochastic runs")))]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// N evenly spaced values; repeat it for every combination, the first changing slowest
    #[arg(long, value_name = "NAME=LO:HI:N", value_parser = grid_axis)]
    grid: Vec<GridAxis>,
    /// A table with a column for each name and a row for each run
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
    /// This many points over the declared ranges
    #[arg(long, value_name = "N", value_parser = parse::count)]
    sample: Option<usize>,
    /// How the sample is spread
    #[arg(long, value_enum, default_value_t = Sampler::Lhs, conflicts_with_all = ["grid", "draws"])]
    sampler: Sampler,
    #[command(flatten)]
    study: StudyOptions,
    /// Do this many stochastic runs at each point, with --scheme exact (the default) or binomial
    #[arg(long, value_name = "N", value_parser = parse::count)]
    runs: Option<usize>,
    /// final(X), max(X), min(X), mean(X), peak_time(X), r0, or with --runs extinction; repeatable [default: the final value of each column of `run`]
    #[arg(long, value_name = "M", conflicts_with = "bands")]
    measure: Vec<String>,
    /// Run only the I-th of N consecutive blocks, from 1; `slurm` takes both from a job array
    #[arg(long, value_name = "I/N", conflicts_with = "bands", value_parser = ShardOption::parse)]
    shard: Option<ShardOption>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    start: StartOptions,
    #[command(flatten)]
    bands: BandOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sampler {
    /// A Latin hypercube
    Lhs,
    /// Scrambled Sobol points, most even at a power of two
    Sobol,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Bands")]
struct BandOptions {
    /// Give quantiles over the runs at each time, in place of a row for each run
    #[arg(long)]
    bands: bool,
    /// Which quantiles
    #[arg(long, value_name = "P,…", requires = "bands", value_delimiter = ',', value_parser = parse::share)]
    #[arg(default_value = "0.025,0.25,0.5,0.75,0.975")]
    quantiles: Vec<f64>,
    /// Of which quantities [default: the compartments, then the outputs]
    #[arg(long, value_name = "A,B,…", requires = "bands")]
    columns: Vec<String>,
    /// The time between rows, or `week`, `month` or `year` [default: a round spacing]
    #[arg(long, value_name = "DT", requires = "bands", conflicts_with = "times", value_parser = Spacing::parse)]
    every: Option<Spacing>,
    /// The times of the rows
    #[arg(long, value_name = "A,B,…", requires = "bands", value_delimiter = ',', value_parser = Time::parse, allow_hyphen_values = true)]
    times: Vec<Time>,
}

fn grid_axis(text: &str) -> Result<GridAxis, String> {
    let (name, range) = text.split_once('=').unwrap_or_default();
    let &[first, last, count] = &range.split(':').collect::<Vec<_>>()[..] else {
        return Err("write it as NAME=LO:HI:N, such as beta=0.1:1:10".to_owned());
    };
    let range = parse::fraction(first)?..=parse::fraction(last)?;
    match parse::count(count).map_err(|_| "N must be a whole number from 1")? {
        1 if range.start() != range.end() => Err("N must be at least 2, for the two ends".to_owned()),
        count => Ok(GridAxis::new(name.trim(), range, count as u64)),
    }
}

pub(crate) fn run(args: &Args) -> Done {
    let solver = args.solver.solver_for(args.runs.is_some())?;
    let outputs = args.plot.claims_beside(args.output.output.as_deref())?;
    let model =
        if args.draws.is_some() { args.model.load_for_table(outputs) } else { args.model.load(outputs) }?;
    let model = model.starting(args.start.start());
    if args.bands.bands { print_bands(args, &model, solver) } else { print_runs(args, &model, solver) }
}

fn design(args: &Args) -> Design {
    let sample = args.sample.map(|size| args.study.sample(size, &args.model));
    match (&args.draws, sample, args.sampler) {
        (Some(path), ..) => Design::Draws(DataFile::at(path)),
        (None, Some(sample), Sampler::Lhs) => Design::LatinHypercube(sample),
        (None, Some(sample), Sampler::Sobol) => Design::Sobol(sample),
        (None, None, _) => Design::Grid(args.grid.clone()),
    }
}

fn print_runs(args: &Args, model: &LoadedModel, solver: Solver) -> Done {
    let mut table = args.output.open_table()?;
    let mut options = sweep::Options::new(design(args));
    options.measures = parse::names(&args.measure);
    options.from = args.study.from.in_model(model)?;
    options.to = Time::optional(args.study.to, model)?;
    options.runs = args.runs.map(|runs| runs as u64);
    options.seed = args.study.seed;
    options.solver = solver;
    options.shard = args.shard.map(ShardOption::resolve).transpose()?;
    options.threads = args.study.threads.count();
    options.plot = args.plot.is_wanted();
    // On a terminal the rows themselves show the progress, and a bar would be torn by them.
    options.monitor = if table.is_terminal() { None } else { progress::bar() };

    let summary = model.stream_sweep(&options, table.sink())?;
    // This clears the bar of a sweep that stopped early.
    drop(options);
    let written = args.plot.finish_stream(summary.figure, table);
    message::show(&summary.diagnostics);
    written
}

fn print_bands(args: &Args, model: &LoadedModel, solver: Solver) -> Done {
    let table = args.output.open_table()?;
    let mut options = bands::Options::new(design(args));
    options.quantiles = args.bands.quantiles.clone();
    options.columns = parse::names(&args.bands.columns);
    options.from = args.study.from.in_model(model)?;
    options.to = Time::optional(args.study.to, model)?;
    options.every = args.bands.every.and_then(Spacing::even);
    options.calendar = args.bands.every.and_then(Spacing::calendar);
    options.times = Time::all(&args.bands.times, model)?;
    options.runs = args.runs.map(|runs| runs as u64);
    options.seed = args.study.seed;
    options.solver = solver;
    options.threads = args.study.threads.count();
    options.monitor = progress::bar();

    let quantiles = model.bands(&options)?;
    message::show(&quantiles.diagnostics);
    args.plot.save(|| Ok(quantiles.figure()))?;
    Ok(table.finish_with(&quantiles)?)
}
