//! The exit times of those who are in a compartment with an `after` flow at a checkpoint, for a stochastic run to go on from.

use malaria_core::layout::{Layout, Stay};

use super::checkpoint::Checkpoint;
use crate::history::History;

/// The length of a stay is cut into this many even periods, and again wherever the entries jumped.
const PERIODS: u32 = 32;

/// Those who are due to leave at times that are spread evenly from `earliest` to `latest`.
#[derive(Clone, Copy, Debug)]
pub struct Departures {
    pub earliest: f64,
    pub latest: f64,
    pub size: f64,
}

impl Checkpoint {
    /// For each compartment that is left after a stay, its position and its departures in order.
    pub(crate) fn departures(&self, layout: &Layout) -> Vec<(usize, Vec<Departures>)> {
        let Some(history) = &self.history else { return Vec::new() };
        let mut all = Vec::new();
        for (position, stay) in layout.stays.iter().enumerate() {
            for stratum in 0..stay.dims.iter().product() {
                let hazard_now = self.y[stay.hazard.at(&stay.dims, stratum)];
                let mut departures: Vec<Departures> = self
                    .timeline
                    .cohorts
                    .survivors(position, stratum, hazard_now)
                    .map(|(time, size)| Departures { earliest: time, latest: time, size })
                    .collect();
                let length = history.lag_of_each[stay.entry_slot + stratum];
                let mut cuts: Vec<f64> =
                    (0..=PERIODS).map(|k| self.t + length * f64::from(k) / f64::from(PERIODS)).collect();
                let jumps = history.jumps_ahead().chain(departures.iter().map(|cohort| cohort.latest));
                cuts.extend(jumps.filter(|&time| time > self.t && time < self.t + length));
                cuts.sort_by(f64::total_cmp);
                cuts.dedup();
                for &[earliest, latest] in cuts.array_windows() {
                    let size = due_between(history, stay, stratum, hazard_now, [earliest, latest]);
                    departures.push(Departures { earliest, latest, size });
                }
                departures.retain(|period| period.size > 0.0);
                departures
                    .sort_by(|a, b| a.earliest.total_cmp(&b.earliest).then(a.latest.total_cmp(&b.latest)));
                all.push((stay.source.at(&stay.dims, stratum), departures));
            }
        }
        all
    }
}

/// The number who are due to leave from `start` to `end`: the entries one stay earlier, times their survival so far. It is
/// integrated by Gauss's rule on each record of the history.
fn due_between(
    history: &History,
    stay: &Stay,
    stratum: usize,
    hazard_now: f64,
    [start, end]: [f64; 2],
) -> f64 {
    let density = |time: f64| {
        let mut entry = 0.0;
        let mut hazard_at_entry = 0.0;
        history.read_one(time, stay.entry_slot + stratum, &mut entry);
        history.read_one(time, stay.hazard_slot + stratum, &mut hazard_at_entry);
        entry * (hazard_at_entry - hazard_now).exp()
    };
    let length = history.lag_of_each[stay.entry_slot + stratum];
    let mut size = 0.0;
    let mut from = start;
    for to in history.record_starts(start - length..end - length).map(|time| time + length).chain([end]) {
        let middle = from.midpoint(to);
        let half_width = (to - from) / 2.0;
        let offset = half_width / 3_f64.sqrt();
        size += half_width * (density(middle - offset) + density(middle + offset));
        from = to;
    }
    size
}
