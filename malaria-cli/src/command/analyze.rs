//! `malaria analyze`.

use malaria::analysis;

use crate::message;
use crate::options::{ModelOptions, OutputOptions, PlotOptions, SchemeOptions, Time, parse};
use crate::stop::Done;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Hold all rates at their values at this time
    #[arg(long, value_name = "T", value_parser = Time::parse, allow_hyphen_values = true)]
    at: Option<Time>,
    /// Find R0 over the seasons, which repeat with this period
    #[arg(long, value_name = "P", conflicts_with = "at", value_parser = parse::positive, allow_hyphen_values = true)]
    period: Option<f64>,
    /// Also find the type reproduction number of these compartments or populations
    #[arg(long = "type", value_name = "A,B")]
    types: Vec<String>,
    /// Print JSON in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    /// Also test this scheme's dynamic consistency
    #[arg(long, requires = "step", value_parser = SchemeOptions::stepped_name_parser(), help_heading = "Scheme")]
    scheme: Option<String>,
    /// The step at which to test it
    #[arg(long, value_name = "H", requires = "scheme", value_parser = parse::positive, allow_hyphen_values = true, help_heading = "Scheme")]
    step: Option<f64>,
    #[command(flatten)]
    settings: SchemeOptions,
}

pub(crate) fn run(args: &Args) -> Done {
    let mut options = analysis::Options::default();
    options.types = parse::names(&args.types);
    options.period = args.period;
    options.scheme = args.scheme.clone();
    options.step = args.step;
    options.settings = args.settings.settings();

    let model = args.model.load(args.plot.claims_beside(args.output.output.as_deref())?)?;
    options.at = Time::optional(args.at, &model)?;
    let findings = model.analyze(&options)?;
    message::show(&findings.diagnostics);
    let written = args.output.write(&if args.json { findings.json() } else { findings.to_string() });
    args.plot.save(|| findings.figure())?;
    // The parts that apply are still given, but a script must not take a model without R0 for one with it.
    findings.r0()?;
    written
}
