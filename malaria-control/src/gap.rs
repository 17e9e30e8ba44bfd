//! How far some controls are from Pontryagin's minimum principle.
//!
//! The best control makes the Hamiltonian `H = λᵀf` least at each time. The *gap* is the integral of `H - min H`, with
//! `H` taken as a parabola in each lever. To first order it is the cost that better controls would save.
//! With a delay, `H` also counts what the present does to the equations a lag later.

use crate::history::{History, Side};
use crate::integrate::{Integrator, Step};
use crate::mesh::Mesh;
use crate::system::{Lever, System};
use crate::tape::Tape;

/// The number of points at which the gap of a pair of steps is added up.
const POINTS: usize = 6;
/// Levers beyond this many share their evaluations of the curvature, in which cross terms then count too.
const MOST_NUDGES: usize = 16;
/// The change of a lever from which the curvature is found, as a share of its range.
const NUDGE: f64 = 1e-5;

pub(crate) struct Assessment {
    /// For each interval.
    pub(crate) gaps: Vec<f64>,
    /// `∂²H/∂u²` where that is positive, on the mesh.
    pub(crate) curvatures: Vec<f64>,
    /// For each lever, the mean over time of `|∂H/∂u|` over its range, plus a little of its curvature.
    pub(crate) stiffnesses: Vec<f64>,
}

/// The most that `slope d + curvature d² / 2` falls, for a change `d` that keeps `value` within some bounds.
pub(crate) fn saving(slope: f64, curvature: f64, value: f64, low: f64, high: f64) -> f64 {
    if slope == 0.0 {
        return 0.0;
    }
    let change = (-slope / curvature).max(low - value).min(high - value);
    -change * (slope + curvature * change / 2.0)
}

/// `levers` have the bounds that are in force.
pub(crate) fn assess(
    integrator: &mut Integrator<'_>,
    mesh: &Mesh,
    controls: &[f64],
    steps: &[Step],
    levers: &[Lever],
) -> Assessment {
    let system = integrator.system;
    let n = system.initial.len();
    let delayed = system.lags.len();
    let mut assessment = Assessment {
        gaps: vec![0.0; mesh.intervals.len()],
        curvatures: vec![0.0; mesh.size()],
        stiffnesses: vec![0.0; levers.len()],
    };
    // The Hamiltonian's derivatives by the state, the past values and the levers, at a pair's end, middle and start.
    let mut samples = [(); 3].map(|()| vec![0.0; n + delayed + levers.len()]);
    let mut curvatures = vec![0.0; levers.len()];
    // Those by the past values, against minus time, since the sweep goes backwards.
    let mut future = History::new(delayed, system.slack());
    integrator.cost(mesh, controls, steps);
    integrator.sweep_back(mesh, controls, steps, |integrator, position, [at_start, at_end]| {
        if position % 2 == 1 {
            let tape = integrator.hamiltonian_at(mesh, controls, steps, position, Side::Before);
            load_costates(system, tape, at_end, &future, Side::After);
            tape.run(&mut samples[0]);
        }
        let tape = integrator.hamiltonian_at(mesh, controls, steps, position, Side::After);
        load_costates(system, tape, at_start, &future, Side::Before);
        if position % 2 == 1 {
            tape.run(&mut samples[1]);
            return find_curvatures(system, tape, &samples[1], &mut curvatures);
        }
        tape.run(&mut samples[2]);

        let pair = Step { end: steps[position + 1].end, ..steps[position] };
        let first_sample = future.push(-pair.end, -pair.start);
        for (sample, derivatives) in samples.iter().enumerate() {
            future.samples[first_sample + sample * delayed..][..delayed]
                .copy_from_slice(&derivatives[n..n + delayed]);
        }
        for (lever, &bounds) in levers.iter().enumerate().filter(|(_, lever)| lever.low < lever.high) {
            let slopes = [2, 1, 0].map(|sample| samples[sample][n + delayed + lever]);
            assessment.add(mesh, controls, pair, (lever, bounds), slopes, curvatures[lever]);
        }
    });
    for (curvature, weight) in assessment.curvatures.iter_mut().zip(mesh.weights()) {
        *curvature /= weight;
    }
    for stiffness in &mut assessment.stiffnesses {
        *stiffness /= system.duration();
    }
    assessment
}

/// The costate of a delayed quantity is the Hamiltonian's derivative by its past value a lag later, or 0 past the end.
fn load_costates(system: &System, tape: &mut Tape, costates: &[f64], future: &History, side_in_future: Side) {
    tape.load(system.inputs.costates, costates);
    let t = tape.registers[0];
    for (quantity, lag) in system.lags.iter().enumerate() {
        let costate = future.value(quantity, -(t + lag), side_in_future).unwrap_or(0.0);
        tape.registers[system.inputs.costates + costates.len() + quantity] = costate;
    }
}

/// `∂²H/∂u²` for each lever, or 0 where that is negative, from differences with the tape's present `outputs`.
fn find_curvatures(system: &System, tape: &mut Tape, outputs: &[f64], curvatures: &mut [f64]) {
    let first_lever = outputs.len() - curvatures.len();
    let values = tape.registers[system.inputs.controls..system.inputs.costates].to_vec();
    let nudge = |lever: usize| {
        let Lever { low, high, .. } = system.levers[lever];
        (NUDGE * (high - low)).copysign(low.midpoint(high) - values[lever])
    };
    let mut nudged = outputs.to_vec();
    for first in 0..values.len().min(MOST_NUDGES) {
        let together = (first..values.len()).step_by(MOST_NUDGES);
        for lever in together.clone() {
            tape.registers[system.inputs.controls + lever] += nudge(lever);
        }
        tape.run(&mut nudged);
        tape.load(system.inputs.controls, &values);
        for lever in together {
            let curvature = (nudged[first_lever + lever] - outputs[first_lever + lever]) / nudge(lever);
            curvatures[lever] = if curvature > 0.0 { curvature } else { 0.0 };
        }
    }
}

impl Assessment {
    pub(crate) fn gap(&self) -> f64 {
        self.gaps.iter().sum()
    }

    /// Adds one lever's part over a pair of steps, from `∂H/∂u` at the pair's start, middle and end.
    fn add(
        &mut self,
        mesh: &Mesh,
        controls: &[f64],
        pair: Step,
        (lever, Lever { low, high, .. }): (usize, Lever),
        [first, middle, last]: [f64; 3],
        curvature: f64,
    ) {
        let interval = mesh.intervals[pair.interval];
        let length = pair.end - pair.start;
        for point in 0..POINTS {
            // The parabola through the three slopes, with `x` from -1 to 1.
            let x = (2 * point + 1) as f64 / POINTS as f64 - 1.0;
            let slope = middle + x * (last - first) / 2.0 + x * x * (first.midpoint(last) - middle);
            let value = mesh.value(controls, interval, lever, pair.start + length * (x + 1.0) / 2.0);
            self.gaps[pair.interval] += saving(slope, curvature, value, low, high) * length / POINTS as f64;
        }
        let share = interval.share(pair.start.midpoint(pair.end));
        let [at_start, at_end] = mesh.ends(interval, lever);
        self.curvatures[at_start] += (1.0 - share) * curvature * length;
        self.curvatures[at_end] += share * curvature * length;
        self.stiffnesses[lever] += (middle.abs() / (high - low) + 0.01 * curvature) * length;
    }
}
