//! `malaria control`.

use malaria::control;

use crate::options::{
    ModelOptions, OutputOptions, PlotOptions, SpanOptions, StartOptions, ThreadOptions, Time, parse,
};
use crate::stop::Done;
use crate::{message, progress};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The count to make least at the end of the run
    #[arg(long, value_name = "COUNT")]
    minimize: String,
    /// The parameters that become functions of time, within their declared ranges
    #[arg(long, value_name = "A,B,…", required = true)]
    controls: Vec<String>,
    #[command(flatten)]
    span: SpanOptions,
    /// The time between rows [default: a round spacing]
    #[arg(long, value_name = "DT", conflicts_with = "times", value_parser = parse::positive, allow_hyphen_values = true)]
    every: Option<f64>,
    /// The times of the rows
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = Time::parse, allow_hyphen_values = true)]
    times: Vec<Time>,
    /// The share of the objective that a finer mesh may still save [default: 1e-7]
    #[arg(long, value_parser = tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Print the Hamiltonian, the adjoint equations and each control's characterisation, and solve nothing
    #[arg(long, conflicts_with_all = ["json", "strategies", "plot", "every", "times"])]
    latex: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    threads: ThreadOptions,
    /// Solve each subset of the controls, and compare them by the cost of a case averted
    #[arg(long, conflicts_with_all = ["every", "times"], help_heading = "Strategies")]
    strategies: bool,
    /// The count of cases
    #[arg(long, value_name = "COUNT", requires = "strategies", help_heading = "Strategies")]
    cases: Option<String>,
    /// The count that is a strategy's cost [default: the one that is minimised]
    #[arg(long, value_name = "COUNT", requires = "strategies", help_heading = "Strategies")]
    cost: Option<String>,
    #[command(flatten)]
    start: StartOptions,
}

fn tolerance(text: &str) -> Result<f64, String> {
    let least = control::Options::LEAST_TOL;
    let share = Some(parse::finite(text)?).filter(|share| (least..1.0).contains(share));
    share.ok_or_else(|| format!("it is a share of the objective, and must be at least {least:e} and below 1"))
}

pub(crate) fn run(args: &Args) -> Done {
    let model = args
        .model
        .load(args.plot.claims_beside(args.output.output.as_deref())?)?
        .starting(args.start.start());
    let mut options =
        control::Options::new(&args.minimize, parse::names(&args.controls), args.span.to.in_model(&model)?);
    options.from = args.span.from.in_model(&model)?;
    options.every = args.every;
    options.times = Time::all(&args.times, &model)?;
    options.tol = args.tol.unwrap_or(options.tol);

    if args.latex {
        return args.output.write(&model.control_latex(&options)?.text);
    }
    if args.strategies {
        options.cases = args.cases.clone();
        options.cost = args.cost.clone();
        options.threads = args.threads.count();
        options.monitor = progress::bar();
        let strategies = model.strategies(&options)?;
        message::show(&strategies.diagnostics);
        args.plot.save(|| Ok(strategies.figure()))?;
        return if args.json {
            args.output.write(&strategies.json())
        } else {
            args.output.write_table(&strategies)
        };
    }
    let optimum = model.control(&options)?;
    message::show(&optimum.diagnostics);
    args.plot.save(|| Ok(optimum.figure()))?;
    if args.json { args.output.write(&optimum.json()) } else { args.output.write_table(&optimum) }
}
