//! The vars and counts that follow an equation between jumps, by the Runge–Kutta pair 5(4) of Dormand and Prince with its
//! interpolant of order 4 (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.5 and II.6).
//!
//! A jump may end a step at any time, so a cheap step serves better than the high orders of the engine.

use malaria_core::ErrorKind;
use malaria_core::names::brief;
use malaria_engine::common::{DENSE_WEIGHTS, ERROR_WEIGHTS, Interval, NODES, STAGE_WEIGHTS, slack};
use malaria_engine::{Error, Result};

use crate::formula::{Clock, Id, Place, Routine, Shared};
use crate::network::Network;
use crate::store::Window;

const TOLERANCE: f64 = 1e-8;

/// A value below this share of its largest size so far is followed to an absolute tolerance.
const NEGLIGIBLE: f64 = 1e-6;

const STAGES: usize = NODES.len();

/// The value of an interpolant at the share `theta` of its step.
pub(crate) fn interpolate([start, change, a, b, c]: [f64; 5], theta: f64) -> f64 {
    start + theta * (change + (1.0 - theta) * (a + theta * (b + (1.0 - theta) * c)))
}

/// An interval that holds an interpolant over its whole step.
pub(crate) fn enclose([start, change, a, b, c]: [f64; 5]) -> Interval {
    let bend =
        Interval::point(a) + Interval::UNIT * (Interval::point(b) + Interval::UNIT * Interval::point(c));
    Interval::spanning([start, start + change]) + Interval { low: 0.0, high: 0.25 } * bend
}

/// The factor by which to change a step whose error was this multiple of the tolerance.
pub(crate) fn step_factor(error: f64) -> f64 {
    if error.is_nan() { 0.2 } else { (0.9 / error.sqrt().sqrt()).clamp(0.2, 4.0) }
}

/// The shortest step from `t` that still moves time on.
pub(crate) fn shortest_step(t: f64) -> f64 {
    slack(t.abs().max(1e-6)) / 4.0
}

/// The routine for the drifting states, and then for their slopes.
pub(crate) struct Drift(Routine);

impl Drift {
    pub(crate) fn new(network: &Network) -> Self {
        let states = network.drifting.iter().map(|equation| network.formulas.states[equation.slot]);
        let formulas: Vec<Id> =
            states.chain(network.drifting.iter().map(|equation| equation.slope)).collect();
        Self(Routine::new(&network.formulas.graph, &formulas, Clock::PerRun))
    }

    pub(crate) fn stepper<'a>(&'a self, network: &'a Network, shared: &Shared) -> Stepper<'a> {
        let (states, slopes) = self.0.results.split_at(network.drifting.len());
        Stepper {
            network,
            routine: &self.0,
            states,
            slopes,
            values: self.0.values(shared),
            starts: vec![0.0; states.len()],
            stages: vec![[0.0; STAGES]; states.len()],
        }
    }
}

pub(crate) struct Stepper<'a> {
    network: &'a Network,
    routine: &'a Routine,
    states: &'a [Place],
    slopes: &'a [Place],
    values: Vec<f64>,
    starts: Vec<f64>,
    stages: Vec<[f64; STAGES]>,
}

impl Stepper<'_> {
    /// Takes the state from which steps are tried.
    pub(crate) fn load(&mut self, window: &mut Window, slot_value: impl Fn(usize) -> f64) {
        self.routine.load(&mut self.values, slot_value);
        for (start, &place) in self.starts.iter_mut().zip(self.states) {
            *start = self.values[place as usize];
        }
        window.curves.resize(self.starts.len(), [0.0; 5]);
        window.peaks.resize(self.starts.len(), 0.0);
        for (peak, start) in window.peaks.iter_mut().zip(&self.starts) {
            *peak = peak.max(start.abs());
        }
    }

    /// Writes the curves of a step from the window's start to its end, and returns its error as a multiple of the
    /// tolerance.
    pub(crate) fn try_step(&mut self, window: &mut Window) -> f64 {
        if self.states.is_empty() {
            return 0.0;
        }
        let h = window.end - window.start;
        let weighted = |weights: &[f64], stages: &[f64; STAGES]| -> f64 {
            h * weights.iter().zip(stages).map(|(weight, slope)| weight * slope).sum::<f64>()
        };
        for stage in 0..STAGES {
            for ((&place, start), stages) in self.states.iter().zip(&self.starts).zip(&self.stages) {
                self.values[place as usize] = start + weighted(STAGE_WEIGHTS[stage], stages);
            }
            // A switch at either end of the step belongs to the step beyond that end.
            let inset = if h > 4.0 * shortest_step(window.start) { shortest_step(window.start) } else { 0.0 };
            self.routine.run(&mut self.values, window.start + inset + NODES[stage] * (h - 2.0 * inset));
            for (stages, &place) in self.stages.iter_mut().zip(self.slopes) {
                stages[stage] = self.values[place as usize];
            }
        }
        let mut worst: f64 = 0.0;
        for (state, (&start, stages)) in self.starts.iter().zip(&self.stages).enumerate() {
            let change = weighted(STAGE_WEIGHTS[STAGES - 1], stages);
            let bend = h * stages[0] - change;
            let twist = change - h * stages[STAGES - 1] - bend;
            window.curves[state] = [start, change, bend, twist, weighted(&DENSE_WEIGHTS, stages)];
            let size =
                start.abs().max((start + change).abs()).max(NEGLIGIBLE * window.peaks[state]).max(1e-30);
            let error = weighted(&ERROR_WEIGHTS, stages).abs() / (TOLERANCE * size);
            if !(error.is_finite() && size.is_finite()) {
                return f64::NAN;
            }
            worst = worst.max(error);
        }
        worst
    }

    /// The error for a step that is not finite however short it is.
    pub(crate) fn failure(&self, window: &Window) -> Error {
        let state =
            window.curves.iter().position(|curve| curve.iter().any(|value| !value.is_finite())).unwrap_or(0);
        let name = self.network.layout.state_name(self.network.drifting[state].slot);
        Error::new(
            ErrorKind::NotFinite,
            format!("the equation of `{name}` is not finite at t = {}", brief(window.start)),
        )
        .with_help(
            "look for a division by zero, a root or logarithm of a negative number, or growth without bound",
        )
    }

    /// How much each state changes from `start` to `end`, while all else stays as it was loaded.
    pub(crate) fn changes_over(
        &mut self,
        window: &mut Window,
        start: f64,
        end: f64,
        proceed: &dyn Fn() -> Result<()>,
    ) -> Result<Vec<f64>> {
        let mut changes = vec![0.0; self.starts.len()];
        let mut length = if window.next_length > 0.0 { window.next_length } else { end - start };
        window.start = start;
        while window.start < end {
            let shortest = shortest_step(window.start).max(1e-9 * (end - start));
            window.end = (window.start + length.max(shortest)).min(end);
            let error = self.try_step(window);
            let is_shortest = length <= shortest;
            if is_shortest {
                proceed()?;
                if error.is_nan() {
                    return Err(self.failure(window));
                }
            }
            length = (window.end - window.start) * step_factor(error);
            if error <= 1.0 || is_shortest {
                for ((change, start), curve) in changes.iter_mut().zip(&mut self.starts).zip(&window.curves) {
                    *change += curve[1];
                    *start += curve[1];
                }
                window.start = window.end;
            }
        }
        window.next_length = length;
        Ok(changes)
    }
}
