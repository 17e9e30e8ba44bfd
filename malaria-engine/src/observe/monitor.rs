//! Warns, once each, of what a run does that its user should know. Nothing is ever clamped.

use std::ops::RangeInclusive;

use malaria_core::WarningKind;
use malaria_core::layout::{Layout, StateKind};
use malaria_core::names::brief;

use super::rates::RateWatch;
use crate::error::{Result, Warning};
use crate::machine::Machine;
use crate::run::mode::Crossing;
use crate::run::polynomial::first_root;
use crate::run::{Observer, Piece};
use crate::scheme::Accuracy;
use crate::vectors;

/// A last term this large beside the first ones shows that a series no longer converges.
const DIVERGING: f64 = 0.05;

pub(crate) struct Monitor {
    pub(crate) warnings: Vec<Warning>,
    accuracy: Accuracy,
    span: RangeInclusive<f64>,
    started: bool,
    diverged: bool,
    /// The largest size so far of each state. Infinite once it has been warned of.
    state_peaks: Vec<f64>,
    rates: RateWatch,
    /// A bound on the change of each state over the step at hand.
    largest_changes: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl Monitor {
    pub(crate) fn new(accuracy: Accuracy, span: &RangeInclusive<f64>) -> Self {
        Self {
            warnings: Vec::new(),
            accuracy,
            span: span.clone(),
            started: false,
            diverged: false,
            state_peaks: Vec::new(),
            rates: RateWatch::default(),
            largest_changes: Vec::new(),
            scratch: Default::default(),
        }
    }

    fn start(&mut self, machine: &Machine<'_>, y: &[f64]) {
        self.started = true;
        let layout = machine.layout;
        // An empty compartment is measured against the smallest of the others, or the solver's own floor.
        let least =
            y.iter().map(|value| value.abs()).filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(1e-18);
        let peak = |at: usize| {
            if layout.state(at).kind == StateKind::Compartment { 1e-3 * least } else { f64::INFINITY }
        };
        self.state_peaks = (0..y.len()).map(peak).collect();
        self.rates = RateWatch::new(machine, self.accuracy.relative);
        self.largest_changes = vec![0.0; y.len()];
        self.warnings.extend(past_series(layout, &self.span));
    }

    /// How far below zero a state may be by the scheme's own error.
    fn allowance(&self, state: usize) -> f64 {
        10.0 * (self.accuracy.relative * self.state_peaks[state] + self.accuracy.absolute) + f64::MIN_POSITIVE
    }

    fn negative_state(&mut self, machine: &Machine<'_>, state: usize, t: f64, by_event: bool) {
        let message = format!("`{}` goes negative at t = {}", machine.layout.state_name(state), brief(t));
        let help = match (by_event, self.accuracy.adaptive) {
            (true, _) => "an event takes more than there is; limit its amount with `min`",
            (_, true) => "a flow keeps drawing on it when it is empty; `malaria check` names any such flux",
            _ => "try a smaller step, or a scheme that stays positive at any step: `nsfd` or `mprk22`",
        };
        self.warnings.push(Warning::new(WarningKind::NegativeCompartment, message).with_help(help));
        self.state_peaks[machine.layout.state(state).symbol.range()].fill(f64::INFINITY);
    }

    fn watch_convergence(&mut self, machine: &Machine<'_>, piece: &Piece) {
        let series = &mut self.scratch[0];
        let mut first: Option<(f64, usize)> = None;
        for state in 0..piece.states() {
            piece.state(state, series);
            // The series is trusted while its last term is small beside at least one term of its first half.
            let p = piece.order;
            let last = series[piece.order].abs();
            let passes = (0..=p / 2).map(|k| (DIVERGING * series[k].abs() / last).powf(1.0 / (p - k) as f64));
            let reach = passes.fold(0.0, f64::max);
            if reach > 0.0 && reach < first.map_or(piece.reach(), |(earliest, _)| earliest) {
                first = Some((reach, state));
            }
        }
        if let Some((reach, state)) = first {
            let name = machine.layout.state_name(state);
            let t = brief(piece.start + reach);
            let message = format!(
                "from about t = {t}, the last terms of the series of `{name}` show that it no longer converges"
            );
            let help = "use `msdtm` with a smaller step, or `taylor`, which chooses its own";
            self.warnings.push(Warning::new(WarningKind::Divergence, message).with_help(help));
            self.diverged = true;
        }
    }
}

/// A warning for each series that has no data for a part of a span.
pub fn past_series(layout: &Layout, span: &RangeInclusive<f64>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for series in layout.series.iter().filter(|series| series.times.len() > 1 && series.period.is_none()) {
        let first = series.times[0];
        let last = series.times[series.times.len() - 1];
        if *span.start() < first || *span.end() > last {
            let message = format!(
                "the run goes past the ends of `{}`, which has data from t = {} to {}",
                series.name,
                brief(first),
                brief(last)
            );
            warnings.push(
                Warning::new(WarningKind::PastSeries, message).with_help("it holds its end value there"),
            );
        }
    }
    warnings
}

impl Observer for Monitor {
    fn step(&mut self, machine: &mut Machine<'_>, piece: &Piece) -> Result<()> {
        if piece.truncated && piece.order > 1 && !self.diverged {
            self.watch_convergence(machine, piece);
        }
        if self.accuracy.positive {
            return Ok(());
        }
        self.rates.watch(machine, piece, &mut self.warnings);
        // Most states are far enough from 0 for a bound on their change to show it.
        piece.bound_changes(&mut self.largest_changes);
        for state in 0..self.largest_changes.len() {
            let allowance = self.allowance(state);
            if self.largest_changes[state] < piece.coefficients[state] + allowance {
                continue;
            }
            let [series, local] = &mut self.scratch;
            piece.state(state, series);
            series[0] += allowance;
            if let Some(root) =
                allowance.is_finite().then(|| first_root(series, 0.0, piece.reach(), local)).flatten()
            {
                self.negative_state(machine, state, piece.start + root * piece.unit, false);
            }
        }
        Ok(())
    }

    fn event(&mut self, _: &mut Machine<'_>, _: f64, _: &[f64], _: (usize, usize)) -> Result<()> {
        self.rates.note_event();
        Ok(())
    }

    fn stop(&mut self, _: &mut Machine<'_>, _: f64, _: &[f64], _: &[Crossing]) -> Result<()> {
        self.rates.note_stop();
        Ok(())
    }

    fn instant(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64]) -> Result<()> {
        if !self.started {
            self.start(machine, y);
        }
        if vectors::any(y, |value| value < 0.0) {
            for (state, &value) in y.iter().enumerate() {
                if value < -self.allowance(state) {
                    self.negative_state(machine, state, t, true);
                }
            }
        }
        for (peak, &value) in self.state_peaks.iter_mut().zip(y) {
            *peak = if value > *peak { value } else { *peak };
        }
        Ok(())
    }
}
