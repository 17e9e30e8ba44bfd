//! Single numbers from a run: `extinction`, `final(X)`, `max(X)`, `min(X)`, `mean(X)` and `peak_time(X)`.

use malaria_core::{ErrorKind, names};
use malaria_engine::studies::measured;
use malaria_engine::{Column, Error, Result};

use crate::formula::{Id, Reads};
use crate::gauge::{Gauge, Summary};
use crate::network::Network;

pub const EXTINCTION: &str = "extinction";

pub(crate) struct Measure {
    pub(crate) name: String,
    pub(crate) reading: Reading,
}

#[derive(Clone, Copy)]
pub(crate) enum Reading {
    Final(Id),
    Extreme(Gauge),
    TimeOfExtreme(Gauge),
    Mean(Gauge),
    /// NaN in a run in which it does not come.
    Extinction(Gauge),
}

impl Measure {
    /// One for each element of a text's quantity. Their gauges add rows to a run's numbers.
    pub(crate) fn parse(network: &mut Network, text: &str, numbers: &mut Vec<f64>) -> Result<Vec<Self>> {
        let mut gauge = |summary: Summary, quantity: Id| Gauge::new(summary, quantity, None, numbers);
        if text.trim() == EXTINCTION {
            let reading = Reading::Extinction(gauge(Summary::FirstZero, infected_total(network)?));
            return Ok(vec![Self { name: EXTINCTION.to_owned(), reading }]);
        }
        let mut measures = Vec::new();
        for measure in
            measured(&network.layout, &[text]).map_err(|error| with_stochastic_help(error, text))?
        {
            let Some(column) = &measure.quantity else {
                return Err(Error::new(ErrorKind::NotApplicable, "`r0` is the same in every stochastic run")
                    .with_help("take it from `analyze`, or from a sweep without `--runs`"));
            };
            let quantity = formula_of(network, column)?;
            let reading = match measure.name.split('(').next() {
                Some("max") => Reading::Extreme(gauge(Summary::Highest, quantity)),
                Some("min") => Reading::Extreme(gauge(Summary::Lowest, quantity)),
                Some("peak_time") => Reading::TimeOfExtreme(gauge(Summary::Highest, quantity)),
                Some("mean") => Reading::Mean(gauge(Summary::Integral, quantity)),
                _ => Reading::Final(quantity),
            };
            measures.push(Self { name: measure.name, reading });
        }
        Ok(measures)
    }

    pub(crate) fn gauge(&self) -> Option<Gauge> {
        match self.reading {
            Reading::Final(_) => None,
            Reading::Extreme(gauge)
            | Reading::TimeOfExtreme(gauge)
            | Reading::Mean(gauge)
            | Reading::Extinction(gauge) => Some(gauge),
        }
    }
}

/// Adds `extinction` to the measures that an error offers.
fn with_stochastic_help(error: Error, text: &str) -> Error {
    if names::closest(text.split('(').next().unwrap_or(text).trim(), [EXTINCTION]).is_some() {
        return error.with_help("did you mean `extinction`?");
    }
    let help = error.help().unwrap_or_default().replace("`r0`", "`extinction`");
    error.with_help(help)
}

fn infected_total(network: &mut Network) -> Result<Id> {
    let mut infected: Vec<Id> = network
        .layout
        .infected
        .iter()
        .flat_map(|range| &network.formulas.states[range.clone()])
        .copied()
        .collect();
    if infected.is_empty() {
        return Err(Error::new(
            ErrorKind::NotApplicable,
            "`extinction` needs to know which compartments are infected",
        )
        .with_help("add a line such as `infected E, I`, or give `--infected`"));
    }
    infected.sort_unstable();
    infected.dedup();
    Ok(network.formulas.graph.total(&infected))
}

pub(crate) fn formula_of(network: &Network, column: &Column) -> Result<Id> {
    let formula = network.formulas.of_source(column.source);
    if !network.formulas.graph.reads(formula, Reads::PAST) {
        return Ok(formula);
    }
    let message = format!(
        "`{}` needs the flux of a flow `after` a stay, which a stochastic run does not have",
        column.name
    );
    Err(Error::new(ErrorKind::NotApplicable, message)
        .with_help("use an `incidence` of that flow, or other `--columns`"))
}
