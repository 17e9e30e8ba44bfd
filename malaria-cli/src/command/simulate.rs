//! `malaria simulate`.

use std::path::PathBuf;

use malaria::data::DataFile;
use malaria::{Solver, simulate};

use crate::options::{
    ModelOptions, OutputOptions, PlotOptions, ShardOption, Spacing, StartOptions, ThreadOptions, Time, parse,
};
use crate::stop::Done;
use crate::{message, progress};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// How many runs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse::count)]
    runs: usize,
    /// Each run depends only on this and its number [default: one is drawn, and shown]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// When each run ends; any time may be a date if the model has an epoch
    #[arg(long, value_name = "T", required_unless_present = "times", value_parser = Time::parse, allow_hyphen_values = true)]
    to: Option<Time>,
    /// When each run starts
    #[arg(long, value_name = "T", default_value = "0", value_parser = Time::parse, allow_hyphen_values = true)]
    from: Time,
    /// The time between rows, or `week`, `month` or `year` [default: a round spacing]
    #[arg(long, value_name = "DT", conflicts_with = "times", value_parser = Spacing::parse, allow_hyphen_values = true)]
    every: Option<Spacing>,
    /// The times of the rows
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = Time::parse, allow_hyphen_values = true)]
    times: Vec<Time>,
    /// The columns after run and t: any named quantities, and `date` [default: the compartments, then the outputs]
    #[arg(long, value_name = "A,B,…")]
    columns: Vec<String>,
    /// Add a column drawn from each `observe` line
    #[arg(long, conflicts_with = "measure")]
    observations: bool,
    /// A table with the columns that the model declares as `data`, at the times of the rows
    #[arg(long, value_name = "FILE", requires = "observations")]
    data: Option<PathBuf>,
    /// Give these quantiles and the mean at each time, in place of the runs [default: 0.025,0.25,0.5,0.75,0.975]
    #[arg(long, value_name = "P,…", num_args = 0..=1, value_delimiter = ',', value_parser = parse::share)]
    bands: Option<Vec<f64>>,
    /// Give a row for each run: extinction, final(X), max(X), min(X), mean(X) or peak_time(X); repeatable
    #[arg(long, value_name = "M", conflicts_with_all = ["bands", "columns", "every"])]
    measure: Vec<String>,
    /// Do only the I-th of N consecutive blocks of the runs, from 1; `slurm` takes both from a job array
    #[arg(long, value_name = "I/N", requires = "seed", conflicts_with = "bands", value_parser = ShardOption::parse)]
    shard: Option<ShardOption>,
    #[command(flatten)]
    threads: ThreadOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    start: StartOptions,
    /// `exact` makes one event at a time, and `binomial` all those of a step at once
    #[arg(long, default_value = "exact", value_parser = ["exact", "binomial"], help_heading = "Scheme")]
    scheme: String,
    /// The step of `binomial`
    #[arg(long, value_name = "H", value_parser = parse::positive, allow_hyphen_values = true, help_heading = "Scheme")]
    step: Option<f64>,
}

pub(crate) fn run(args: &Args) -> Done {
    let model = args
        .model
        .load(args.plot.claims_beside(args.output.output.as_deref())?)?
        .starting(args.start.start());
    let mut options = simulate::Options::default();
    options.runs = args.runs as u64;
    options.from = args.from.in_model(&model)?;
    options.to = Time::optional(args.to, &model)?;
    options.every = args.every.and_then(Spacing::even);
    options.calendar = args.every.and_then(Spacing::calendar);
    options.times = Time::all(&args.times, &model)?;
    options.columns = parse::names(&args.columns);
    options.observations = args.observations;
    options.data = args.data.as_ref().map(DataFile::at);
    options.measures = parse::names(&args.measure);
    options.solver = Solver::named(&args.scheme);
    options.solver.step = args.step;
    options.shard = args.shard.map(ShardOption::resolve).transpose()?;
    options.threads = args.threads.count();
    options.plot = args.plot.is_wanted();
    let mut table = args.output.open_table()?;
    match args.seed {
        Some(seed) => options.seed = seed,
        None => message::note(format!("`--seed {}` gives these runs again", options.seed)),
    }

    if let Some(quantiles) = &args.bands {
        if !quantiles.is_empty() {
            options.quantiles.clone_from(quantiles);
        }
        options.monitor = progress::bar();
        let bands = model.simulate_bands(&options)?;
        message::show(&bands.diagnostics);
        args.plot.save(|| Ok(bands.figure()))?;
        return Ok(table.finish_with(&bands)?);
    }
    // On a terminal the rows themselves show the progress, and a bar would be torn by them.
    options.monitor = if table.is_terminal() { None } else { progress::bar() };
    let summary = model.stream_simulation(&options, table.sink())?;
    // This clears the bar of a job that stopped early.
    drop(options);
    let written = args.plot.finish_stream(summary.figure, table);
    message::show(&summary.diagnostics);
    if let Some(extinction) = summary.extinction {
        message::note(extinction.to_string());
    }
    written
}
