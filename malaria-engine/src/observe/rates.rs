//! Looks within each step for a flow whose rate has turned negative.

use malaria_core::layout::{Flow, Kernel, RateSign, StateKind};
use malaria_core::names::brief;

use crate::error::Warning;
use crate::machine::Machine;
use crate::run::Piece;
use crate::vectors;

/// The rates are sampled this often within a step that is not a straight line.
const SAMPLES: u32 = 4;
/// Above this many flows those samples would cost as much as a step of low order, so there are `order / 4`, and at least one.
const MANY_FLOWS: usize = 2000;
/// The last sample is this share of the way through a step, since a switch may change the rates at its very end.
const NEARLY_ALL: f64 = 1.0 - 1e-6;
/// A larger rate is that of a flux out of a compartment that is all but empty, and is no measure of rounding.
const LARGEST_PEAK: f64 = 1e100;

#[derive(Default)]
pub(super) struct RateWatch {
    /// The scheme's relative error.
    tolerance: f64,
    /// The largest value so far of each rate. Infinite if it may be negative, or has been warned of.
    peaks: Vec<f64>,
    /// Whether no rate can turn negative before an event changes a parameter.
    signs_are_proven: bool,
    /// Whether the step before was sampled at its end, and nothing has changed since.
    follows_a_sample: bool,
    y: Vec<f64>,
    rates: Vec<f64>,
}

#[derive(Clone, Copy)]
struct NegativeFlow {
    /// Its statement's position in the layout.
    statement: usize,
    /// Its position among the rates, with strata written out.
    flow: usize,
}

impl RateWatch {
    pub(super) fn new(machine: &Machine<'_>, tolerance: f64) -> Self {
        let mut peaks = vec![0.0; machine.sizes.flows];
        for flow in machine.layout.flows.iter().filter(|flow| flow.signed) {
            peaks[flow.offset..][..flow.count()].fill(f64::INFINITY);
        }
        Self {
            tolerance,
            peaks,
            signs_are_proven: false,
            follows_a_sample: false,
            y: vec![0.0; machine.sizes.states],
            rates: vec![0.0; machine.sizes.flows],
        }
    }

    /// An event may change the sign of a constant.
    pub(super) fn note_event(&mut self) {
        self.signs_are_proven = false;
    }

    /// The rates may jump at a stop.
    pub(super) fn note_stop(&mut self) {
        self.follows_a_sample = false;
    }

    /// Samples the rates within a step, and bisects for the time at which one turns negative.
    pub(super) fn watch(&mut self, machine: &mut Machine<'_>, piece: &Piece, warnings: &mut Vec<Warning>) {
        if self.signs_are_proven {
            return;
        }
        let length = piece.end - piece.start;
        let mut low = piece.start;
        for share in self.shares_of_step(piece.order as u32) {
            let sample_time = piece.start + length * share;
            while let Some(mut found) = self.negative_rate(machine, piece, sample_time) {
                let mut high = sample_time;
                for _ in 0..40 {
                    match self.negative_rate(machine, piece, low.midpoint(high)) {
                        Some(earlier) => {
                            high = low.midpoint(high);
                            found = earlier;
                        }
                        None => low = low.midpoint(high),
                    }
                }
                let onset = if high - piece.start < 1e-9 * length { piece.start } else { high };
                let flow = machine.layout.describe_flow(found.flow);
                warnings.push(Warning::negative_rate(&flow, &format!("from t = {}", brief(onset))));
                let warned = &machine.layout.flows[found.statement];
                self.peaks[warned.offset..][..warned.count()].fill(f64::INFINITY);
            }
            low = sample_time;
            self.signs_are_proven = self.are_all_signs_known(machine);
            if self.signs_are_proven {
                return;
            }
        }
    }

    /// Where to sample a step whose polynomial has this order. A straight line says little of the rates beyond its start.
    fn shares_of_step(&mut self, order: u32) -> impl Iterator<Item = f64> + use<> {
        let samples = match order {
            ..=1 => 0,
            _ if self.rates.len() > MANY_FLOWS => (order / 4).clamp(1, SAMPLES),
            _ => SAMPLES,
        };
        let follows_a_sample = std::mem::replace(&mut self.follows_a_sample, true);
        let early =
            if samples == 0 { Some(0.0) } else { (!follows_a_sample).then_some(0.5 / f64::from(SAMPLES)) };
        early
            .into_iter()
            .chain((1..=samples).map(move |sample| NEARLY_ALL * f64::from(sample) / f64::from(samples)))
    }

    /// Whether the forms of the rates, with their last sample, show that none of them can turn negative.
    fn are_all_signs_known(&self, machine: &mut Machine<'_>) -> bool {
        let is_known = |flow: &Flow| match flow.sign {
            _ if flow.signed => true,
            RateSign::NeverNegative => true,
            // A rate of 0 shows nothing of its constant's sign.
            RateSign::Fixed => self.rates[flow.offset..][..flow.count()].iter().all(|&rate| rate > 0.0),
            RateSign::Unknown => false,
        };
        machine.layout.flows.iter().all(is_known) && machine.params().iter().all(|&value| value >= 0.0)
    }

    /// A flow whose rate is negative at this time, even with any negative compartment taken as empty.
    fn negative_rate(&mut self, machine: &mut Machine<'_>, piece: &Piece, t: f64) -> Option<NegativeFlow> {
        piece.at(t, &mut self.y);
        for state in machine.layout.states.iter().filter(|state| state.kind == StateKind::Compartment) {
            for value in &mut self.y[state.symbol.range()] {
                *value = value.max(0.0);
            }
        }
        machine.call(Kernel::Rates, t, &self.y, &mut self.rates);
        let negative_share = -100.0 * self.tolerance;
        let mut has_negative = false;
        for (peak, &rate) in self.peaks.iter_mut().zip(&self.rates) {
            *peak = if (rate > *peak) & (rate < LARGEST_PEAK) { rate } else { *peak };
            has_negative |= rate < negative_share * *peak;
        }
        if !has_negative {
            return None;
        }
        // Rounding is judged against the largest rate of any stratum of the same flow.
        machine.layout.flows.iter().enumerate().find_map(|(statement, flow)| {
            let strata = flow.offset..flow.offset + flow.count();
            let least = negative_share * vectors::largest_size(&self.peaks[strata.clone()]);
            let negative = self.rates[strata].iter().position(|&rate| rate < least)?;
            Some(NegativeFlow { statement, flow: flow.offset + negative })
        })
    }
}
