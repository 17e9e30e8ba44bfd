//! `malaria scenarios`.

use std::path::PathBuf;

use malaria::data::DataFile;
use malaria::scenarios;

use crate::options::{
    ModelOptions, OutputOptions, PlotOptions, SolverOptions, StartOptions, ThreadOptions, Time, parse,
};
use crate::stop::Done;
use crate::{message, progress};

#[derive(clap::Args)]
#[command(mut_arg("scheme", SolverOptions::with_stochastic_schemes))]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// TOML with a section for each scenario, or a table with a column `scenario` and one for each parameter
    file: PathBuf,
    /// Run every scenario at each row of this table, such as `infer` writes, and give means with 95% intervals
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
    /// Do this many stochastic runs of each scenario, with --scheme exact (the default) or binomial, and give means with 95% intervals
    #[arg(long, value_name = "N", value_parser = parse::count)]
    runs: Option<usize>,
    /// The seed of those runs
    #[arg(long, value_name = "S", default_value_t = 1, requires = "runs")]
    seed: u64,
    /// final(X), max(X), min(X), mean(X), peak_time(X), r0, or with --runs extinction; repeatable [default: the final value of each count]
    #[arg(long, value_name = "M")]
    measure: Vec<String>,
    /// When each run ends; `r0` alone needs no end
    #[arg(long, value_name = "T", value_parser = Time::parse, allow_hyphen_values = true)]
    to: Option<Time>,
    /// When each run starts, and the scenarios take effect
    #[arg(long, value_name = "T", default_value = "0", value_parser = Time::parse, allow_hyphen_values = true)]
    from: Time,
    /// The quantities to plot [default: those that are measured]
    #[arg(long, value_name = "A,B,…", requires = "plot")]
    columns: Vec<String>,
    #[command(flatten)]
    threads: ThreadOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    start: StartOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

pub(crate) fn run(args: &Args) -> Done {
    let mut options = scenarios::Options::new(DataFile::at(&args.file));
    options.draws = args.draws.as_ref().map(DataFile::at);
    options.measures = parse::names(&args.measure);
    options.columns = parse::names(&args.columns);
    options.runs = args.runs.map(|runs| runs as u64);
    options.seed = args.seed;
    options.solver = args.solver.solver_for(args.runs.is_some())?;
    options.threads = args.threads.count();
    options.monitor = progress::bar();

    let model = args
        .model
        .load(args.plot.claims_beside(args.output.output.as_deref())?)?
        .starting(args.start.start());
    options.from = args.from.in_model(&model)?;
    options.to = Time::optional(args.to, &model)?;
    let table = args.output.open_table()?;
    let outcomes = model.scenarios(&options)?;
    message::show(&outcomes.diagnostics);
    args.plot.save(|| Ok(outcomes.figure()))?;
    Ok(table.finish_with(&outcomes)?)
}
