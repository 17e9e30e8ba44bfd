//! What events do to a compartment that is left `after` a fixed stay.
//!
//! An event that takes from it takes the same share of every cohort, which adds to their cumulative hazard. Those whom an
//! event puts into it are a cohort of their own, and what is left of them moves on together.

use malaria_core::layout::{Effect, Event, Layout, Stay};
use malaria_core::limits;

use super::grid::slack;

#[derive(Clone, Debug, Default)]
pub(super) struct Cohorts(Vec<Cohort>);

#[derive(Clone, Copy, Debug)]
struct Cohort {
    leaves_at: f64,
    size: f64,
    /// The cumulative hazard when it entered.
    hazard_at_entry: f64,
    /// Its stay's position in the layout, and the point of that stay's strata.
    stay: usize,
    point: usize,
}

/// The state before a jump, and what it moves into each compartment. The rest of an increase counts as arriving too.
pub(super) struct Jump {
    before: Vec<f64>,
    arrivals: Vec<f64>,
}

impl Jump {
    pub(super) fn from(y: &[f64]) -> Self {
        Self { before: y.to_vec(), arrivals: vec![0.0; y.len()] }
    }

    /// One pass of an event that is about to fire. `amounts` is the output of the actions' kernel.
    pub(super) fn of_event(event: &Event, pass: usize, amounts: &[f64], y: &[f64]) -> Self {
        let mut jump = Self::from(y);
        for action in &event.actions {
            let Effect::Move(_, Some(target)) = &action.effect else { continue };
            let per_pass = action.dims.iter().product::<usize>() / event.count;
            for point in pass * per_pass..(pass + 1) * per_pass {
                jump.arrivals[target.at(&action.dims, point)] += amounts[action.offset + point].max(0.0);
            }
        }
        jump
    }
}

fn points(stay: &Stay) -> std::ops::Range<usize> {
    0..stay.dims.iter().product()
}

impl Cohorts {
    pub(super) fn next_exit(&self) -> f64 {
        self.0.iter().map(|cohort| cohort.leaves_at).fold(f64::INFINITY, f64::min)
    }

    /// For each cohort in one stratum of a stay, when it leaves and how many are left of it at this cumulative hazard.
    #[cfg(feature = "studies")]
    pub(super) fn survivors(
        &self,
        stay: usize,
        point: usize,
        hazard: f64,
    ) -> impl Iterator<Item = (f64, f64)> {
        let cohorts = self.0.iter().filter(move |cohort| cohort.stay == stay && cohort.point == point);
        cohorts.map(move |cohort| (cohort.leaves_at, cohort.size * (cohort.hazard_at_entry - hazard).exp()))
    }

    pub(super) fn shift_times(&mut self, shift: f64) {
        for cohort in &mut self.0 {
            cohort.leaves_at += shift;
        }
    }

    /// To be called before the cumulative hazards in `y` are set to 0.
    pub(super) fn restart_hazards(&mut self, layout: &Layout, y: &[f64]) {
        for cohort in &mut self.0 {
            let stay = &layout.stays[cohort.stay];
            cohort.hazard_at_entry -= y[stay.hazard.at(&stay.dims, cohort.point)];
        }
    }

    /// Accounts for a jump of the state to `y`. `lags` has one for each delayed quantity.
    pub(super) fn note_jump(&mut self, layout: &Layout, lags: &[f64], t: f64, jump: &Jump, y: &mut [f64]) {
        for (position, stay) in layout.stays.iter().enumerate() {
            for point in points(stay) {
                let source = stay.source.at(&stay.dims, point);
                let hazard = stay.hazard.at(&stay.dims, point);
                let before = jump.before[source];
                let remaining = (y[source] - jump.arrivals[source]).max(0.0).min(before);
                if remaining < before {
                    y[hazard] += (before / remaining).ln().min(limits::HAZARD_OF_AN_EVENT);
                }
                let size = y[source] - remaining;
                if size > 0.0 {
                    let leaves_at = t + lags[stay.entry_slot + point];
                    self.0.push(Cohort {
                        leaves_at,
                        size,
                        hazard_at_entry: y[hazard],
                        stay: position,
                        point,
                    });
                }
            }
        }
    }

    /// Moves on the survivors of each cohort that is due.
    pub(super) fn release(&mut self, layout: &Layout, lags: &[f64], t: f64, y: &mut [f64]) {
        while let Some(due) = self.0.iter().position(|cohort| cohort.leaves_at <= t + slack(t)) {
            let cohort = self.0.swap_remove(due);
            let stay = &layout.stays[cohort.stay];
            let source = stay.source.at(&stay.dims, cohort.point);
            let survival = (cohort.hazard_at_entry - y[stay.hazard.at(&stay.dims, cohort.point)]).exp();
            // A scheme's error can leave slightly fewer there than the cohort's exact survivors.
            let survivors = (cohort.size * survival).min(y[source].max(0.0));
            y[source] -= survivors;
            if let Some(target) = &stay.target {
                let jump = Jump::from(y);
                y[target.at(&stay.dims, cohort.point)] += survivors;
                self.note_jump(layout, lags, t, &jump, y);
            }
        }
    }
}
