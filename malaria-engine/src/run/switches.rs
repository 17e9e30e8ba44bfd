//! Finds where, within a step, a switch first leaves its mode.

use std::iter::{repeat, zip};

use malaria_core::layout::{Kernel, Switch, SwitchKind};

use super::grid::slack;
use super::mode::{Crossing, cell, margin, trusted};
use super::observer::Watch;
use super::polynomial::{self, first_root};
use super::state::Run;
use crate::error::Result;

/// The order of the switches' series along a step that has no series of its own, and their accuracy.
const ORDER: usize = 14;
const ACCURACY: f64 = 1e-13;
/// Where a switch has no series, it is looked at this many times in a step.
const SAMPLES: usize = 64;
/// After this many series within one step, the rest of it is sampled.
const MOST_SERIES: usize = 100_000;
/// The argument of a pulse is still while it moves by less than this share of its distance from the pulse's edges.
const STILL_SHARE: f64 = 0.005;

impl Run<'_> {
    /// The time within which two crossings in a step of `h` count as simultaneous.
    pub(crate) fn instant(&self, h: f64) -> f64 {
        slack(self.t.abs().max(h.min(1.0)))
    }

    fn stops_at(&self, kind: SwitchKind) -> bool {
        kind.is_read() || kind == SwitchKind::Edge && self.adaptive
    }

    fn watches(&self, kind: SwitchKind, switch: usize) -> bool {
        self.stops_at(kind) && self.sliding.iter().all(|sliding| sliding.switch != switch)
    }

    /// Whether any switch can end a step of this run's scheme.
    pub(crate) fn has_switches(&self) -> bool {
        self.machine.layout.switches.iter().any(|switch| self.stops_at(switch.kind))
    }

    /// Whether a driver must set the piece of each step.
    pub(crate) fn needs_piece(&self, watch: &Watch<'_>) -> bool {
        watch.is_some() || self.has_switches() || self.has_delays()
    }

    /// How far up to `h` the solution's series in the rows may be followed, with `crossings` set to what
    /// happens there. None if a switch has no series, or a branch point is at hand.
    pub(crate) fn scan_series(&mut self, order: usize, mut h: f64, accuracy: f64) -> Option<f64> {
        let layout = self.machine.layout;
        let sizes = self.machine.sizes;
        let instant = self.instant(h);
        let branches = layout.switches.iter().filter(|switch| switch.kind == SwitchKind::Branch);
        for branch in branches.flat_map(|switch| switch.offset..switch.offset + switch.len) {
            let at = sizes.rows + sizes.states + branch;
            let memory = &self.machine.memory;
            let [series, _, local] = &mut self.scratch;
            if margin(SwitchKind::Branch, 1.0, &memory[at..], sizes.row, order, h) >= 0.0
                || memory[at].is_nan()
            {
                continue;
            }
            series.clear();
            series.extend(
                memory[at..].iter().step_by(sizes.row).take(order + 1).map(|term| term * memory[at].signum()),
            );
            if !series.iter().all(|term| term.abs() < 1e200) {
                return None;
            }
            let reach = trusted(series, h, accuracy);
            let reach = first_root(series, 0.0, reach, local).map_or(reach, |root| 0.9 * root);
            if reach < h.min(16.0 * instant) {
                return None;
            }
            h = reach;
        }
        self.scan_rows(order, h, accuracy)
    }

    /// Keeps the earliest crossings, and all that are at the same instant.
    fn record_crossing(&mut self, crossing: Crossing, at: f64, h: &mut f64, instant: f64) {
        if at < *h - instant {
            self.crossings.clear();
        }
        if at < *h - instant || at == 0.0 {
            *h = at;
        }
        self.crossings.push(crossing);
    }

    /// From the switches' series in the rows: how far up to `h` a step may go, with `crossings` set to what
    /// happens there. None if one of them has no series.
    pub(crate) fn scan_rows(&mut self, order: usize, mut h: f64, accuracy: f64) -> Option<f64> {
        self.crossings.clear();
        let layout = self.machine.layout;
        let sizes = self.machine.sizes;
        let instant = self.instant(h);
        let [mut series, mut distance, mut local] = std::mem::take(&mut self.scratch);
        let declared = layout.switches.iter().filter(|declared| declared.kind != SwitchKind::Branch);
        let elements =
            |declared: &Switch| zip(declared.offset..declared.offset + declared.len, repeat(declared.kind));
        for (switch, kind) in declared.flat_map(elements) {
            let memory = &self.machine.memory;
            let at = sizes.rows + sizes.states + switch;
            let mode = memory[layout.modes() + switch];
            let value = memory[at];
            if !self.watches(kind, switch)
                || margin(kind, mode, &memory[at..], sizes.row, order, h + instant) >= 0.0
                || value.is_nan()
            {
                continue;
            }
            series.clear();
            series.extend(memory[at..].iter().step_by(sizes.row).take(order + 1));
            if mode.is_nan() {
                self.record_crossing(Crossing { switch, mode: cell(kind, value) }, 0.0, &mut h, instant);
                continue;
            }
            let reach = trusted(&series, h, accuracy);
            if !series.iter().all(|term| term.abs() < 1e200) || reach < h.min(instant) {
                return None;
            }
            if reach < h {
                h = reach;
                self.crossings.clear();
            }
            let (low, high) = if kind == SwitchKind::Floor { (mode, mode + 1.0) } else { (0.0, 0.0) };
            for (direction, boundary) in [(-1.0, low), (1.0, high)] {
                if kind != SwitchKind::Floor && mode == direction {
                    continue;
                }
                // Rounding can put a switch that has just crossed on the wrong side, where it counts as on the boundary.
                let is_on_boundary =
                    kind != SwitchKind::Floor && mode == 0.0 || direction * (value - boundary) > 0.0;
                series[0] = if is_on_boundary { 0.0 } else { value - boundary };
                // This is the distance to the boundary, divided by any root at the start.
                distance.clear();
                distance.extend(series.iter().skip_while(|&&term| term == 0.0).map(|term| -direction * term));
                let root = if distance.is_empty() {
                    None
                } else {
                    first_root(&distance, instant, (h + instant).max(2.0 * instant), &mut local)
                };
                if let Some(root) = root
                    .map(|root| if root <= instant { 0.0 } else { root })
                    .filter(|&root| root <= h + instant)
                {
                    self.record_crossing(Crossing { switch, mode: mode + direction }, root, &mut h, instant);
                }
            }
        }
        self.scratch = [series, distance, local];
        Some(h)
    }

    /// How far along `piece` a step of `h` may go, with `crossings` set to what happens there.
    pub(crate) fn scan_piece(&mut self, h: f64) -> Result<f64> {
        self.crossings.clear();
        self.may_hide_pulse = true;
        if !self.has_switches() {
            return Ok(h);
        }
        let watched = || self.machine.layout.switches.iter().filter(|switch| self.stops_at(switch.kind));
        // The past has no series.
        if watched().any(|switch| switch.uses_past) {
            return Ok(self.sample(0.0, h));
        }
        let needed_states = if watched().any(|switch| switch.uses_state) { self.y.len() } else { 0 };
        self.machine.reserve_rows(ORDER + 1)?;
        let mut done = 0.0;
        for _ in 0..MOST_SERIES {
            for state in 0..needed_states {
                let [series, ..] = &mut self.scratch;
                self.piece.state(state, series);
                polynomial::shift(series, done / self.piece.unit);
                let mut scale = 1.0;
                for k in 0..=ORDER {
                    self.machine.row(k)[state] = series.get(k).map_or(0.0, |term| term * scale);
                    scale /= self.piece.unit;
                }
            }
            self.machine.system.switch_series(&mut self.machine.memory, self.t + done, ORDER + 1);
            match self.scan_rows(ORDER, h - done, ACCURACY) {
                Some(reach) if reach >= h - done => {
                    self.may_hide_pulse = done > 0.0 || !self.edges_are_still(h);
                    return Ok(h);
                }
                Some(reach) if !self.crossings.is_empty() => return Ok(done + reach),
                Some(reach) => done += reach,
                None => break,
            }
        }
        Ok(self.sample(done, h))
    }

    /// Whether the series in the rows show that no pulse changes much within `h`.
    fn edges_are_still(&self, h: f64) -> bool {
        let sizes = self.machine.sizes;
        let edges = self.machine.layout.switches.iter().filter(|switch| switch.kind == SwitchKind::Edge);
        edges.flat_map(|switch| switch.offset..switch.offset + switch.len).all(|edge| {
            let series = &self.machine.memory[sizes.rows + sizes.states + edge..];
            margin(SwitchKind::Branch, 1.0, series, sizes.row, ORDER, h)
                >= (1.0 - STILL_SHARE) * series[0].abs()
        })
    }

    /// As `scan_piece` from `from` on, by sampling and bisection, for switches that have no series.
    fn sample(&mut self, from: f64, h: f64) -> f64 {
        let mut y = self.y.clone();
        let mut start = vec![0.0; self.machine.sizes.switches];
        self.machine.call(Kernel::Switches, self.t, &y, &mut start);
        let mut values = start.clone();
        let instant = self.instant(h);
        let mut crossed = |run: &mut Self, elapsed: f64| {
            run.piece.after(elapsed, &mut y);
            run.machine.call(Kernel::Switches, run.t + elapsed, &y, &mut values);
            run.crossings.clear();
            for (switch, (&value, &start)) in values.iter().zip(&start).enumerate() {
                let kind = run.machine.layout.switch(switch).kind;
                let mode = run.machine.modes()[switch];
                let new = cell(kind, value);
                if run.watches(kind, switch) && value != start && new != mode && !new.is_nan() {
                    let mode = if mode.is_nan() { new } else { mode + (new - mode).signum() };
                    run.crossings.push(Crossing { switch, mode });
                }
            }
            !run.crossings.is_empty()
        };
        let sample = |i: usize| from + (h - from) * (i as f64 / SAMPLES as f64);
        let Some(first) = (1..=SAMPLES).find(|&i| crossed(self, sample(i))) else { return h };
        let mut low = sample(first - 1);
        let mut high = sample(first);
        while high - low > instant.max(slack(high)) {
            let middle = low.midpoint(high);
            if crossed(self, middle) { high = middle } else { low = middle }
        }
        crossed(self, high);
        if low == 0.0 { 0.0 } else { high }
    }
}
