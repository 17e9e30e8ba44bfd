//! A fit as a figure.

use std::ops::Range;

use malaria_engine::Model;
use malaria_engine::studies::Runner;
use malaria_infer::{Likelihood, generator};
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style};

use super::best_fit::{BestFit, Evidence};
use crate::data::ObservedSeries;
use crate::failure::Outcome;
use crate::figure::Figure;
use crate::prediction_plot::{REPLICATES, prediction_panels};

/// The number of straight pieces that a curve is drawn in.
const CURVE_PIECES: u32 = 600;
/// A last interval is partial if it is shorter than this share of the one before. February is not.
const PARTIAL_INTERVAL: f64 = 0.89;

impl BestFit {
    /// A panel for each observed column, with the fitted model's values, or the observations that its `observe` lines predict.
    ///
    /// # Errors
    ///
    /// If the fitted model cannot be run between the observations.
    pub fn figure(&self) -> Outcome<Figure> {
        let panels = match &self.problem.evidence {
            Evidence::Compared { observations, .. } => observations
                .series
                .iter()
                .map(|series| self.panel(series, observations.epoch))
                .collect::<Outcome<_>>()?,
            Evidence::Modelled { likelihood, epoch } => {
                prediction_panels(&self.model, likelihood, &self.replicates(likelihood)?, *epoch)
            }
        };
        Ok(Figure::new(self.model.name(), panels))
    }

    /// Sets of observations, drawn at the fitted values.
    fn replicates(&self, likelihood: &Likelihood) -> Outcome<Vec<Vec<f64>>> {
        let cells = Runner::new(
            &self.model.runnable,
            self.problem.scheme.clone(),
            &[],
            &likelihood.sampling,
            &|| false,
        )
        .cells(&[])?;
        let mut generator = generator(1, 0);
        (0..REPLICATES).map(|_| Ok(likelihood.replicate(&cells, &[], &mut generator)?)).collect()
    }

    fn panel(&self, series: &ObservedSeries, epoch: Option<f64>) -> Outcome<Panel> {
        let mut observed: Vec<(f64, f64)> = series.values().collect();
        let end = observed.last().map_or(self.problem.start, |&(t, _)| t);
        let mut label = series.quantity.clone();
        let mut fitted;
        if series.is_incidence {
            let intervals = observed_intervals(series);
            fitted = self.counts(&series.quantity, &intervals)?;
            label += " in each interval";
            if let Some(scale) = scale_of_partial_interval(&intervals) {
                for (_, count) in fitted.iter_mut().chain(&mut observed).filter(|(t, _)| *t == end) {
                    *count *= scale;
                }
                label += ", the last scaled to full length";
            }
        } else {
            fitted = self.curve(&series.quantity, end)?;
        }

        let placed = |points: Vec<(f64, f64)>| {
            points.into_iter().map(|(t, value)| (epoch.unwrap_or(0.0) + t, value)).collect()
        };
        Ok(Panel::Lines(LinePanel {
            title: series.header.clone(),
            x: match epoch {
                Some(_) => Axis::new("date", Scale::Dates),
                None => Axis::new(self.model.time_label(), Scale::Linear),
            },
            y: Axis::new(label, Scale::Linear),
            series: vec![
                Series::new("fitted", Style::Line, placed(fitted)),
                Series::new("observed", Style::Points, placed(observed)),
            ],
            ..LinePanel::default()
        }))
    }

    /// A quantity from the start to `end`.
    fn curve(&self, quantity: &str, end: f64) -> Outcome<Vec<(f64, f64)>> {
        let start = self.problem.start;
        let time = |piece| start + (end - start) * f64::from(piece) / f64::from(CURVE_PIECES);
        let mut times: Vec<f64> = (0..=CURVE_PIECES).map(time).collect();
        times.dedup();
        let values = self.sample(quantity, &times)?;
        Ok(times.into_iter().zip(values).collect())
    }

    /// The end of each interval, with the count of an incidence over it.
    fn counts(&self, incidence: &str, intervals: &[Range<f64>]) -> Outcome<Vec<(f64, f64)>> {
        let mut times: Vec<f64> =
            intervals.iter().flat_map(|interval| [interval.start, interval.end]).collect();
        times.retain(|&t| t > self.problem.start);
        times.sort_by(f64::total_cmp);
        times.dedup();
        let counts_since_previous_time = self.sample(incidence, &times)?;
        let times_until = |limit: f64| times.partition_point(|&t| t <= limit);
        let count = |interval: &Range<f64>| {
            counts_since_previous_time[times_until(interval.start)..times_until(interval.end)].iter().sum()
        };
        Ok(intervals.iter().map(|interval| (interval.end, count(interval))).collect())
    }

    fn sample(&self, quantity: &str, times: &[f64]) -> Outcome<Vec<f64>> {
        let rows = self.model.runnable.sample(
            self.problem.scheme.clone(),
            self.problem.start,
            times,
            &[quantity],
        )?;
        Ok(rows.into_iter().map(|row| row[0]).collect())
    }
}

/// The intervals of an incidence from its first value to its last, each once.
fn observed_intervals(series: &ObservedSeries) -> Vec<Range<f64>> {
    let last_value = series.rows.iter().rposition(|row| row.value.is_some());
    let rows = &series.rows[..last_value.map_or(0, |row| row + 1)];
    let mut intervals: Vec<Range<f64>> =
        rows.iter().skip_while(|row| row.value.is_none()).map(|row| row.since..row.time).collect();
    intervals.dedup();
    intervals
}

/// If the last interval is partial, and its count would look like a fall, how many times longer the one before is.
fn scale_of_partial_interval(intervals: &[Range<f64>]) -> Option<f64> {
    let [previous_length, last_length] =
        intervals.last_chunk::<2>()?.each_ref().map(|interval| interval.end - interval.start);
    (last_length < PARTIAL_INTERVAL * previous_length).then(|| previous_length / last_length)
}
