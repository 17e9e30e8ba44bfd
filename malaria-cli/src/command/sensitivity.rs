//! `malaria sensitivity`.

use malaria_runtime::studies::{Estimate, Tally};

use crate::failure::Outcome;
use crate::message;
use crate::options::study::StudyOptions;
use crate::options::{ModelOptions, OutputOptions, PlotOptions, SolverOptions, parse};
use crate::output::{Cell, TableWriter};
use crate::plot::{self, Bar, BarPanel, Figure, Panel};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// final(X), max(X), min(X), peak_time(X) or r0
    #[arg(long, value_name = "M")]
    measure: String,
    /// The number of points; for sobol, a power of two is best
    #[arg(long, value_name = "N", value_parser = parse::count)]
    sample: usize,
    /// What to estimate
    #[arg(long, value_enum, default_value_t = Method::Sobol)]
    method: Method,
    #[command(flatten)]
    study: StudyOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    plot: PlotOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Shares of the variance, from N (d + 2) runs for d parameters
    Sobol,
    /// Partial rank correlations, from N runs
    Prcc,
}

/// Each parameter with its estimates.
type Results = Vec<(String, Vec<Estimate>)>;

pub(crate) fn run(args: &Args) -> Outcome {
    let scheme = args.solver.scheme()?;
    let loaded = args.model.load()?;
    crate::options::study::note_events(&loaded, &[&args.measure]);
    let (factors, sink) = (args.study.factors(&loaded, &args.model)?, args.output.open()?);
    let study = args.study.study(&loaded, scheme, args.study.span_for(&[args.measure.trim()])?, true);
    let (sample, seed) = (args.sample as u64, args.study.seed);
    let (headers, results, tally): (&[&str], Results, Tally) = match args.method {
        Method::Sobol => {
            let found = study.sobol_indices(&args.measure, &factors, sample, seed)?;
            let results = found.factors.into_iter().map(|own| (own.name, vec![own.first, own.total]));
            let headers =
                &["parameter", "first", "total", "first_lower", "first_upper", "total_lower", "total_upper"];
            (headers, results.collect(), found.tally)
        }
        Method::Prcc => {
            let found = study.rank_correlations(&args.measure, &factors, sample, seed)?;
            let results = found.factors.into_iter().map(|own| (own.name, vec![own.prcc]));
            (&["parameter", "prcc", "prcc_lower", "prcc_upper"], results.collect(), found.tally)
        }
    };
    tally.warnings.iter().for_each(message::warning);
    if tally.failed > 0 {
        message::note(
            "the points that failed are left out, so the results hold only where the model can be run",
        );
    }
    args.plot
        .save(|| Ok(Figure { title: loaded.layout().name.clone(), panels: vec![tornado(args, &results)] }))?;

    let mut table = TableWriter::new(sink, headers.iter().map(|&header| header.to_owned()).collect());
    for (name, estimates) in &results {
        let ends = estimates.iter().flat_map(|own| Cell::interval(own.interval));
        table.row(
            [Cell::Text(name)]
                .into_iter()
                .chain(estimates.iter().map(|own| Cell::Number(own.value)))
                .chain(ends),
        )?;
    }
    Ok(table.finish()?)
}

fn tornado(args: &Args, results: &Results) -> Panel {
    let (label, names): (&str, &[&str]) = match args.method {
        Method::Sobol => ("share of the variance, with 95% intervals", &["first order", "total"]),
        Method::Prcc => ("partial rank correlation, with 95% intervals", &[]),
    };
    let bar = |(name, estimates): &(String, Vec<Estimate>)| Bar {
        label: name.clone(),
        values: estimates
            .iter()
            .map(|own| plot::Estimate { value: own.value, interval: own.interval })
            .collect(),
    };
    Panel::Bars(BarPanel {
        title: args.measure.clone(),
        x_label: label.to_owned(),
        names: names.iter().map(|&name| name.to_owned()).collect(),
        bars: results.iter().map(bar).collect(),
    })
}
