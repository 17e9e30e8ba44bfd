//! `malaria analyze`.

use malaria_runtime::Error;

use crate::failure::{Outcome, setting};
use crate::findings::{Findings, Request};
use crate::options::{ModelOptions, OutputOptions, PlotOptions, SchemeOptions, parse};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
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

pub(crate) fn run(args: &Args) -> Outcome {
    let mut request = Request::default();
    request.theta = args.settings.theta.unwrap_or(request.theta);
    let schemes: Vec<&str> = args.scheme.as_deref().into_iter().chain(["theta"]).collect();
    args.settings.note_unused(&schemes, args.step.is_some());
    if let Some((name, step)) = args.scheme.as_ref().zip(args.step) {
        request.scheme = Some((args.settings.scheme(name, Some(step))?, step));
    }
    let mut loaded = args.model.load()?;
    let findings = Findings::new(&mut loaded, &request)?;
    let text = if args.json { findings.json(&loaded.checked) } else { findings.text(&loaded.checked) };
    let written = args.output.write(&text);
    // The parts that apply are still given, but a script must not take a model without R0 for one with it.
    let r0 = findings.analysis.r0.as_ref().map_err(Error::clone);
    let nothing = || r0.clone().err().unwrap_or_else(|| setting("there is nothing to plot"));
    args.plot.save(|| Ok(findings.figure().ok_or_else(nothing)?))?;
    r0?;
    written
}
