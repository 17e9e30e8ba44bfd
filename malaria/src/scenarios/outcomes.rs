//! The measures of each scenario, and what it averts.

use std::ops::ControlFlow;

use malaria_engine::studies::quantiles;
use malaria_plot::LinePanel;
use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::estimate::interval_cells;
use crate::proportion::{PairedCounts, wilson_interval};
use crate::table::{Cell, Sink, Tabular};

/// What became of the baseline and of each scenario.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcomes {
    /// The names of the measures, with strata written out.
    pub measures: Vec<String>,
    /// The baseline, and then the scenarios in the order of their file.
    pub scenarios: Vec<Scenario>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    pub(super) model_name: String,
    /// One for each drawn quantity, with a line for each scenario.
    #[serde(skip)]
    pub(super) runs: Vec<LinePanel>,
}

/// One row of [`Outcomes`]. Each list has an entry for each measure.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Scenario {
    /// As its file has it.
    pub name: String,
    /// The measures of its run.
    pub values: Vec<f64>,
    /// The baseline's value less this one's.
    pub averted: Vec<f64>,
    /// That as a share of the baseline's value, unless the baseline's is 0.
    pub share_averted: Vec<Option<f64>>,
    /// Over draws or stochastic runs, the interval of each of those. They are then the means of the measures, and what follows from them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<Intervals>,
}

/// The 2.5% and 97.5% points over the draws. What is averted is taken within each draw, so the uncertainty that a scenario
/// shares with the baseline cancels. For the probability `extinct`, they are 95% confidence intervals.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Intervals {
    /// Of each measure.
    pub values: Vec<(f64, f64)>,
    /// Of the baseline's value less the scenario's.
    pub averted: Vec<(f64, f64)>,
    /// Of that as a share of the baseline's value, among the draws in which the baseline's is not 0.
    pub share_averted: Vec<Option<(f64, f64)>>,
}

/// The central 95% of some values, if there are any.
pub(super) fn central_interval(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let values: Vec<f64> = values.collect();
    let ends = (!values.is_empty()).then(|| quantiles(&values, &[0.025, 0.975]))?;
    Some((ends[0], ends[1]))
}

impl Scenario {
    pub(super) fn new(name: String, values: Vec<f64>, baseline: &[f64]) -> Self {
        let averted: Vec<f64> = baseline.iter().zip(&values).map(|(without, with)| without - with).collect();
        let share = |(averted, &whole): (&f64, &f64)| (whole != 0.0).then(|| averted / whole);
        Self {
            name,
            share_averted: averted.iter().zip(baseline).map(share).collect(),
            values,
            averted,
            intervals: None,
        }
    }

    /// From the measures at each of one or more draws, and the baseline's at the same draws.
    pub(super) fn over_draws(name: String, values: &[Vec<f64>], baseline: &[Vec<f64>]) -> Self {
        let measures = 0..values[0].len();
        let means = |by_draw: &[Vec<f64>]| -> Vec<f64> {
            let mean =
                |measure: usize| by_draw.iter().map(|draw| draw[measure]).sum::<f64>() / by_draw.len() as f64;
            measures.clone().map(mean).collect()
        };
        let pairs: Vec<Self> = values
            .iter()
            .zip(baseline)
            .map(|(with, without)| Self::new(String::new(), with.clone(), without))
            .collect();
        let intervals_of = |read: fn(&Self, usize) -> Option<f64>| {
            let pairs = &pairs;
            measures
                .clone()
                .map(move |measure| central_interval(pairs.iter().filter_map(|pair| read(pair, measure))))
        };
        let intervals = Intervals {
            values: intervals_of(|pair, measure| Some(pair.values[measure])).flatten().collect(),
            averted: intervals_of(|pair, measure| Some(pair.averted[measure])).flatten().collect(),
            share_averted: intervals_of(|pair, measure| pair.share_averted[measure]).collect(),
        };
        Self { intervals: Some(intervals), ..Self::new(name, means(values), &means(baseline)) }
    }

    /// Gives a measure that is 0 or 1 in each run the intervals of its mean. The baseline's runs are the first of each pair.
    pub(super) fn bound_probability(&mut self, measure: usize, counts: PairedCounts, is_baseline: bool) {
        let Some(intervals) = &mut self.intervals else { return };
        intervals.values[measure] = wilson_interval(counts.second, counts.pairs);
        if !is_baseline {
            intervals.averted[measure] = counts.difference_interval();
            intervals.share_averted[measure] = counts.relative_difference_interval();
        }
    }
}

impl Outcomes {
    /// One of the [`scenarios`](Self::scenarios).
    pub fn scenario(&self, name: &str) -> Option<&Scenario> {
        self.scenarios.iter().find(|scenario| scenario.name == name)
    }
}

impl Tabular for Outcomes {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let has_intervals = self.scenarios.iter().any(|scenario| scenario.intervals.is_some());
        let mut header = vec!["scenario".to_owned()];
        for measure in &self.measures {
            for name in [measure.clone(), format!("averted({measure})"), format!("share_averted({measure})")]
            {
                header.push(name.clone());
                if has_intervals {
                    header.extend([format!("lower({name})"), format!("upper({name})")]);
                }
            }
        }
        sink.header(&header.iter().map(String::as_str).collect::<Vec<_>>());
        for scenario in &self.scenarios {
            let mut cells = vec![Cell::Text(&scenario.name)];
            for measure in 0..self.measures.len() {
                cells.extend(scenario.cells(measure));
            }
            sink.row(&cells)?;
        }
        ControlFlow::Continue(())
    }
}

impl Scenario {
    /// A measure, what is averted of it and that share, each followed by the ends of its interval if there are intervals.
    fn cells(&self, measure: usize) -> Vec<Cell<'static>> {
        let centres = [Some(self.values[measure]), Some(self.averted[measure]), self.share_averted[measure]];
        let Some(Intervals { values, averted, share_averted }) = &self.intervals else {
            return centres.map(Cell::optional).into();
        };
        let mut cells = Vec::new();
        for (centre, interval) in
            centres.into_iter().zip([Some(values[measure]), Some(averted[measure]), share_averted[measure]])
        {
            cells.push(Cell::optional(centre));
            cells.extend(interval_cells(interval));
        }
        cells
    }
}
