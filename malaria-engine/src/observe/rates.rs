//! Looks within each step for a flow whose rate has turned negative.

use malaria_core::WarningKind;
use malaria_core::layout::{Flow, Kernel, RateSign, StateKind};
use malaria_core::names::brief;

use crate::error::Warning;
use crate::machine::Machine;
use crate::run::Piece;
use crate::vectors;

/// The rates are sampled this often within a step that is not a straight line.
const SAMPLES: u32 = 4;
/// With more flows than this, those samples would cost as much as a step of low order. There is then one for every
/// four orders.
const MANY_FLOWS: usize = 2000;

#[derive(Default)]
pub(super) struct RateWatch {
    /// The scheme's relative error.
    tolerance: f64,
    /// The largest value so far of each rate. Infinite if it may be negative, or has been warned of.
    peaks: Vec<f64>,
    /// Whether no rate can turn negative before an event changes a parameter.
    is_settled: bool,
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
            is_settled: false,
            y: vec![0.0; machine.sizes.states],
            rates: vec![0.0; machine.sizes.flows],
        }
    }

    /// To be called at an event, which may change the sign of a constant.
    pub(super) fn unsettle(&mut self) {
        self.is_settled = false;
    }

    /// Samples the rates within a step, and bisects for the time at which one turns negative.
    pub(super) fn watch(&mut self, machine: &mut Machine<'_>, piece: &Piece, warnings: &mut Vec<Warning>) {
        if self.is_settled {
            return;
        }
        let samples = match piece.order as u32 {
            ..=1 => 1,
            order if self.rates.len() > MANY_FLOWS => (order / 4).clamp(1, SAMPLES),
            _ => SAMPLES,
        };
        let length = piece.end - piece.start;
        let offset = if piece.order > 1 { 0.5 } else { 0.0 };
        let mut low = piece.start;
        for sample in 0..samples {
            let sample_time = piece.start + length * (f64::from(sample) + offset) / f64::from(samples);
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
                warnings.push(warning(machine, found.flow, onset));
                let warned = &machine.layout.flows[found.statement];
                self.peaks[warned.offset..][..warned.count()].fill(f64::INFINITY);
            }
            low = sample_time;
            self.is_settled = self.are_all_signs_known(machine);
            if self.is_settled {
                return;
            }
        }
    }

    /// Whether the forms of the rates, with their last sample, show that none of them can turn negative.
    fn are_all_signs_known(&self, machine: &mut Machine<'_>) -> bool {
        let is_known = |flow: &Flow| match flow.sign {
            _ if flow.signed => true,
            RateSign::NeverNegative => true,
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
        let least_share = -100.0 * self.tolerance;
        let mut has_negative = false;
        for (peak, &rate) in self.peaks.iter_mut().zip(&self.rates) {
            *peak = if (rate > *peak) & (rate < 1e100) { rate } else { *peak };
            has_negative |= rate < least_share * *peak;
        }
        if !has_negative {
            return None;
        }
        // Rounding is judged against the largest rate of any stratum of the same flow.
        machine.layout.flows.iter().enumerate().find_map(|(statement, flow)| {
            let strata = flow.offset..flow.offset + flow.count();
            let least = least_share * vectors::largest_size(&self.peaks[strata.clone()]);
            let negative = self.rates[strata].iter().position(|&rate| rate < least)?;
            Some(NegativeFlow { statement, flow: flow.offset + negative })
        })
    }
}

fn warning(machine: &Machine<'_>, flow: usize, onset: f64) -> Warning {
    let message =
        format!("{} has a negative rate from t = {}", machine.layout.describe_flow(flow), brief(onset));
    Warning::new(WarningKind::NegativeRate, message)
        .with_help("it then runs backwards; if that is not meant, keep it at 0 or more with `max(0, …)`")
}
