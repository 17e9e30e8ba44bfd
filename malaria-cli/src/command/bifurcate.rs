//! `malaria bifurcate`.

use malaria::bifurcate;
use malaria::studies::Factor;

use crate::message;
use crate::options::{Factors, ModelOptions, OutputOptions, PlotOptions, Time};
use crate::stop::Done;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The parameter to vary, across its declared range or this one
    #[arg(long, value_name = "NAME[=LO:HI]", value_parser = one_factor)]
    vary: Factor,
    /// Hold all rates at their values at this time
    #[arg(long, value_name = "T", value_parser = Time::parse, allow_hyphen_values = true)]
    at: Option<Time>,
    /// Print JSON, with the thresholds, folds and Hopf points, in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

fn one_factor(text: &str) -> Result<Factor, String> {
    match &Factors::joined(&[Factors::parse(text)?])[..] {
        [factor] => Ok(factor.clone()),
        _ => Err("a diagram varies one parameter; for two, use `malaria sweep`".to_owned()),
    }
}

pub(crate) fn run(args: &Args) -> Done {
    let model = args.model.load(args.plot.claims_beside(args.output.output.as_deref())?)?;
    let mut options = bifurcate::Options::new(args.vary.clone());
    options.at = Time::optional(args.at, &model)?;

    let diagram = model.bifurcate(&options)?;
    message::show(&diagram.diagnostics);
    args.plot.save(|| Ok(diagram.figure()))?;
    if args.json {
        return args.output.write(&diagram.json());
    }
    let written = args.output.write_table(&diagram);
    for point in diagram.to_string().lines() {
        message::note(point);
    }
    written
}
