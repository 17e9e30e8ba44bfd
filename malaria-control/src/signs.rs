//! Warns, once each, of a rate or a compartment that is negative under some controls, as a run does.

use malaria_core::layout::StateKind;
use malaria_core::names::brief;
use malaria_engine::{Warning, WarningKind};

use crate::system::{Fluxes, Lever, System};
use crate::tape::{Inputs, Tape};

/// A value that is below 0 by less than this share of its largest so far is an error of the steps.
const ALLOWANCE: f64 = 1e-6;
/// An empty compartment is measured against this share of the smallest of the others.
const LEAST_PEAK: f64 = 1e-3;

pub(crate) struct SignWatch<'a> {
    system: &'a System,
    tape: Tape,
    fluxes: Vec<f64>,
    /// The positions of the states that must not be negative.
    compartments: Vec<usize>,
    /// The largest size so far of each declared flow and state, at its first position. Infinite once it has been warned of.
    flux_peaks: Vec<f64>,
    state_peaks: Vec<f64>,
    pub(crate) warnings: Vec<Warning>,
}

impl<'a> SignWatch<'a> {
    pub(crate) fn new(system: &'a System) -> Self {
        let Fluxes { layout, flows, tape } = &system.fluxes;
        let declared = layout.states.iter().filter(|state| state.kind == StateKind::Compartment);
        let compartments: Vec<usize> = declared.flat_map(|state| state.symbol.range()).collect();
        let sizes = compartments.iter().map(|&state| system.initial[state]).filter(|&size| size > 0.0);
        let least_peak = LEAST_PEAK * sizes.reduce(f64::min).unwrap_or(1.0);
        Self {
            system,
            tape: tape.clone(),
            fluxes: vec![0.0; flows.len()],
            compartments,
            flux_peaks: vec![0.0; layout.flow_count()],
            state_peaks: vec![least_peak; layout.state_count()],
            warnings: Vec::new(),
        }
    }

    /// Looks at one point of a run, which is given as the inputs of the system's tapes.
    pub(crate) fn look(&mut self, inputs: &[f64]) {
        let t = inputs[0];
        self.look_at_compartments(t, &inputs[Inputs::STATE..]);
        self.tape.load(0, inputs);
        // A flux would have the wrong sign where its source is below 0, or a control is past its bound by rounding.
        for &state in &self.compartments {
            self.tape.registers[Inputs::STATE + state] = inputs[Inputs::STATE + state].max(0.0);
        }
        let controls = &mut self.tape.registers[self.system.inputs.controls..];
        for (value, &Lever { low, high, idle, .. }) in controls.iter_mut().zip(&self.system.levers) {
            *value = value.clamp(low.min(idle), high.max(idle));
        }
        self.tape.run(&mut self.fluxes);
        self.look_at_fluxes(t);
    }

    fn look_at_compartments(&mut self, t: f64, y: &[f64]) {
        let layout = &self.system.fluxes.layout;
        for &state in &self.compartments {
            if turns_negative(y[state], &mut self.state_peaks[layout.state(state).symbol.offset]) {
                let message = format!("`{}` is negative at t = {}", layout.state_name(state), brief(t));
                let help =
                    "a flow or an event takes from it when it is empty; `malaria check` names any such flux";
                self.warnings.push(Warning::new(WarningKind::NegativeCompartment, message).with_help(help));
            }
        }
    }

    fn look_at_fluxes(&mut self, t: f64) {
        let Fluxes { layout, flows, .. } = &self.system.fluxes;
        for (&flow, &flux) in flows.iter().zip(&self.fluxes) {
            if turns_negative(flux, &mut self.flux_peaks[layout.flow(flow).offset]) {
                let place = format!("at t = {}", brief(t));
                self.warnings.push(Warning::negative_rate(&layout.describe_flow(flow), &place));
            }
        }
    }
}

/// Whether a value is the first to be negative among those that share a peak. It updates the peak.
fn turns_negative(value: f64, peak: &mut f64) -> bool {
    let is_negative = value < -ALLOWANCE * *peak;
    *peak = if is_negative { f64::INFINITY } else { peak.max(value) };
    is_negative
}
