//! How each measure is distributed over the runs, in bounded memory.

use std::fmt;

use malaria_chance::{Block, EXTINCTION};
use malaria_core::names::brief;
use malaria_engine::studies::Quantiles;
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style};
use serde::Serialize;

use super::plan::Plan;
use crate::figure::Figure;
use crate::proportion::wilson_interval;

/// Further measures are in the table only.
const MOST_PANELS: usize = 12;

/// The number of straight pieces that a distribution is drawn in.
const PIECES: u32 = 400;

/// How often infection died out by the end of the runs. It displays as a sentence.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Extinction {
    /// When the runs ended.
    pub by: f64,
    /// The number of runs.
    pub runs: u64,
    /// The number in which it died out.
    pub extinct: u64,
    /// Their share.
    pub probability: f64,
    /// Wilson's 95% interval for that.
    pub interval: (f64, f64),
    /// The median time of extinction among them.
    pub median_time: Option<f64>,
}

impl fmt::Display for Extinction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { by, runs, extinct, probability, interval: (lower, upper), median_time } = *self;
        write!(f, "infection died out by t = {} in {extinct} of {runs} runs: ", brief(by))?;
        write!(f, "a probability of {probability:.4} (95%: {lower:.4} to {upper:.4})")?;
        median_time.map_or(Ok(()), |median| write!(f, ", at a median time of {}", brief(median)))
    }
}

/// The values of one measure.
struct Distribution {
    /// Its position among the measures.
    position: usize,
    name: String,
    values: Quantiles,
    /// The runs that have a value.
    count: u64,
}

pub(super) struct Distributions {
    measures: Vec<Distribution>,
    runs: u64,
    end: f64,
}

impl Distributions {
    /// Unless they are to be `drawn`, only `extinction` is followed.
    pub(super) fn new(plan: &Plan<'_>, drawn: bool) -> Self {
        let names = plan.process.measure_names().into_iter().enumerate();
        let followed =
            names.filter(|(position, name)| drawn && *position < MOST_PANELS || name == EXTINCTION);
        let measures = followed.map(|(position, name)| Distribution {
            position,
            name,
            values: Quantiles::default(),
            count: 0,
        });
        Self { measures: measures.collect(), runs: 0, end: *plan.span.end() }
    }

    pub(super) fn add(&mut self, block: &Block) {
        self.runs += block.runs.end - block.runs.start;
        for Distribution { position, values, count, .. } in &mut self.measures {
            let present =
                block.each_run().map(|(_, _, measures)| measures[*position]).filter(|value| !value.is_nan());
            values.extend(present.inspect(|_| *count += 1));
        }
    }

    pub(super) fn extinction(&self) -> Option<Extinction> {
        let times = self.measures.iter().find(|measure| measure.name == EXTINCTION && self.runs > 0)?;
        Some(Extinction {
            by: self.end,
            runs: self.runs,
            extinct: times.count,
            probability: times.count as f64 / self.runs as f64,
            interval: wilson_interval(times.count, self.runs),
            median_time: (times.count > 0).then(|| times.values.at(&[0.5])[0]),
        })
    }

    /// For each measure, the share of the runs in which it is at most each value.
    pub(super) fn figure(&self, plan: &Plan<'_>) -> Figure {
        let panel = |measure: &Distribution| {
            let probabilities: Vec<f64> =
                (0..=PIECES).map(|piece| f64::from(piece) / f64::from(PIECES)).collect();
            let share = measure.count as f64 / self.runs.max(1) as f64;
            let values = if measure.count > 0 { measure.values.at(&probabilities) } else { Vec::new() };
            let mut points: Vec<(f64, f64)> =
                values.into_iter().zip(probabilities.iter().map(|probability| share * probability)).collect();
            let [x_label, y_label] = if measure.name == EXTINCTION {
                points.insert(0, (*plan.span.start(), 0.0));
                points.push((self.end, share));
                [plan.model.time_label(), "share of runs extinct".to_owned()]
            } else {
                [measure.name.clone(), "share of runs up to this".to_owned()]
            };
            Panel::Lines(LinePanel {
                title: measure.name.clone(),
                x: Axis::new(x_label, Scale::Linear),
                y: Axis::new(y_label, Scale::Linear),
                series: vec![Series::new("", Style::Line, points)],
                ..LinePanel::default()
            })
        };
        Figure::new(
            format!("{}: {} runs", plan.model.name(), self.runs),
            self.measures.iter().map(panel).collect(),
        )
    }
}
