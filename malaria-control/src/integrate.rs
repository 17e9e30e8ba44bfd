//! The classical Runge-Kutta method forwards, and its exact adjoint backwards (Hager 2000).
//!
//! [`Integrator::plan`] chooses steps for some controls. The steps then stay fixed while the controls change, so that
//! the cost is a smooth function of them, and the adjoint gives its gradient to rounding error.
//!
//! A *lever* is one element of a control. `controls` holds the value of each lever at each node of the [`Mesh`]. The
//! *costates* are the derivatives of the final cost by the present state.

use malaria_core::names::brief;
use malaria_engine::{Error, ErrorKind, Result};

use crate::delays::Prehistory;
use crate::history::{History, Side};
use crate::mesh::{Interval, Mesh};
use crate::segments::Segment;
use crate::system::{Map, System};
use crate::tape::{Inputs, Tape};

/// When each stage is taken, as a share of the step. That is also its step along the slope of the stage before.
const STAGE_TIMES: [f64; 4] = [0.0, 0.5, 0.5, 1.0];
const STAGE_WEIGHTS: [f64; 4] = [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];
/// Which of a step's three samples of the history each stage adds to, and with which weight. The sample at the middle is
/// the mean of the two stages there.
const STAGE_SAMPLES: [(usize, f64); 4] = [(0, 1.0), (1, 0.5), (1, 0.5), (2, 1.0)];
/// Where a delayed quantity jumps, each stage reads it on the side that lies within the stage's step.
const STAGE_SIDES: [Side; 4] = [Side::After, Side::After, Side::After, Side::Before];
/// The adjoint needs the state at each of the four stages of a step, and at its end.
const KEPT_PER_STEP: usize = 5;
/// A step of this share of the run is accepted whatever its error, so that the run can pass a jump of a rate.
const SHORTEST_STEP: f64 = 1e-13;
/// The error of a state is absolute below this share of the smallest initial value that is not 0, or of 1 if that is less.
const SMALL_SHARE: f64 = 1e-4;
/// The limits on the steps of a run, and on the numbers that its adjoint keeps.
const MOST_STEPS: usize = 400_000;
const MOST_KEPT: usize = 100_000_000;
/// The adjoint takes its slopes this share of a range inside the bounds, since that of `sqrt(u)` is infinite at 0.
const INSIDE_BOUNDS: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// The position of the mesh's interval that holds it.
    pub(crate) interval: usize,
    pub(crate) start: f64,
    pub(crate) end: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    /// The largest relative difference between a pair of steps and one step of their total length.
    pub(crate) tolerance: f64,
    /// A run has at least this many pairs, so that none passes over a pulse.
    pub(crate) least_pairs: f64,
}

pub(crate) struct Plan {
    /// In pairs of equal length, each within one interval.
    pub(crate) steps: Vec<Step>,
    pub(crate) cost: f64,
    /// The sum of the cost's changes, up or down. Errors of the cost are relative to it.
    pub(crate) cost_scale: f64,
    /// The controls and the state at each of the times that were asked for.
    pub(crate) rows: Vec<Vec<f64>>,
}

pub(crate) struct Integrator<'a> {
    pub(crate) system: &'a System,
    /// Fails once the job is cancelled.
    pub(crate) proceed: &'a dyn Fn() -> Result<()>,
    slopes: Map,
    jumps: Vec<Map>,
    /// Of the last run: [`KEPT_PER_STEP`] states for each step.
    kept: Vec<f64>,
    /// Of the last run: the state before each jump.
    before_jumps: Vec<Vec<f64>>,
    /// Of the last run: the delayed quantities.
    past: Past,
    /// Room for the outputs of a tape.
    outputs: Vec<f64>,
}

struct Past {
    /// Since the start of the run.
    history: History,
    /// Before the start, for each delayed quantity.
    prehistories: Vec<Prehistory>,
}

impl Past {
    /// Writes the past value of each delayed quantity among a tape's inputs.
    fn load(&mut self, system: &System, t: f64, side: Side, tape: &mut Tape) {
        let inputs = &mut tape.registers[Inputs::STATE + system.initial.len()..];
        for (quantity, lag) in system.lags.iter().enumerate() {
            let recorded = self.history.value(quantity, t - lag, side);
            inputs[quantity] = recorded.unwrap_or_else(|| self.prehistories[quantity].at(t - lag));
        }
    }
}

impl Step {
    fn halves(self) -> [Self; 2] {
        let middle = self.start.midpoint(self.end);
        [Self { end: middle, ..self }, Self { start: middle, ..self }]
    }
}

impl<'a> Integrator<'a> {
    pub(crate) fn new(system: &'a System, proceed: &'a dyn Fn() -> Result<()>) -> Self {
        Self {
            slopes: system.slopes.clone(),
            jumps: system.jumps.clone(),
            kept: Vec::new(),
            before_jumps: Vec::new(),
            past: Past {
                history: History::new(system.lags.len(), system.slack()),
                prehistories: system.prehistories.clone(),
            },
            outputs: vec![0.0; system.inputs.costates - Inputs::STATE],
            system,
            proceed,
        }
    }

    /// Runs the model with steps that are chosen by comparing each pair with one step of its length. `times` must be
    /// in order and within the run.
    pub(crate) fn plan(
        &mut self,
        mesh: &Mesh,
        controls: &[f64],
        accuracy: Accuracy,
        times: &[f64],
    ) -> Result<Plan> {
        let system = self.system;
        let n = system.initial.len();
        let sizes = system.initial.iter().map(|value| value.abs()).filter(|&size| size > 0.0);
        let least_size = SMALL_SHARE * sizes.fold(1.0, f64::min);
        // No pair is longer than a lag, so that a delay reads only steps that are complete.
        let longest = system.lags.iter().copied().fold(system.duration() / accuracy.least_pairs, f64::min);
        let lagged_nodes = lagged_nodes(system, mesh);
        let mut plan = Plan { steps: Vec::new(), cost: 0.0, cost_scale: 0.0, rows: Vec::new() };
        let mut y = system.initial.clone();
        let mut at_once = y.clone();
        let mut in_halves = y.clone();
        let mut length = longest;
        // No adjoint follows this run, so all its steps are kept at position 0.
        self.kept.resize(self.kept.len().max(KEPT_PER_STEP * n), 0.0);
        self.before_jumps.clear();
        for (position, &interval) in mesh.intervals.iter().enumerate() {
            self.enter(interval, &mut y);
            let is_last = position + 1 == mesh.intervals.len();
            let mut t = interval.start;
            loop {
                if is_last && t == interval.end && !times.is_empty() {
                    self.jump(&system.ending, &mut y);
                    if let Some(state) = y.iter().position(|value| !value.is_finite()) {
                        return Err(not_finite(&system.state_names[state], t));
                    }
                }
                // A row at a node waits for the next interval, so that it comes after any event there.
                let takes_rows = t < interval.end || is_last;
                while takes_rows && times.get(plan.rows.len()).is_some_and(|&due| due <= t) {
                    let levers = (0..mesh.lever_count).map(|lever| mesh.value(controls, interval, lever, t));
                    plan.rows.push(levers.chain(y.iter().copied()).collect());
                }
                if t == interval.end {
                    break;
                }
                let row_or_node =
                    times.get(plan.rows.len()).map_or(interval.end, |due| due.min(interval.end));
                let stop =
                    first_between(&lagged_nodes, t, row_or_node, system.slack()).unwrap_or(row_or_node);
                let pairs_left = ((stop - t) / length).ceil();
                let end = if pairs_left <= 1.0 { stop } else { t + (stop - t) / pairs_left };
                let whole = Step { interval: position, start: t, end };
                let halves = whole.halves();
                at_once.copy_from_slice(&y);
                in_halves.copy_from_slice(&y);
                self.past.history.truncate(plan.steps.len());
                self.advance(mesh, controls, whole, &mut at_once, 0);
                self.past.history.truncate(plan.steps.len());
                for half in halves {
                    self.advance(mesh, controls, half, &mut in_halves, 0);
                }
                let error_of = |state: usize| {
                    let size = y[state].abs().max(in_halves[state].abs()) + least_size;
                    let error = (at_once[state] - in_halves[state]).abs() / (accuracy.tolerance * size);
                    if error.is_nan() { f64::INFINITY } else { error }
                };
                let error = (0..n).map(error_of).fold(0.0, f64::max);
                let is_shortest = end - t <= SHORTEST_STEP * system.duration().max(t.abs());
                // The local error grows as the length to the power 5.
                let suggested_length = (end - t) * (0.9 * error.powf(-0.2)).clamp(0.1, 4.0);
                if error > 1.0 && !is_shortest {
                    length = suggested_length;
                    continue;
                }
                if let Some(state) = (0..n).find(|&state| error_of(state) == f64::INFINITY) {
                    return Err(not_finite(&system.state_names[state], t));
                }
                // A pair that a stop has cut short says little about a longer one.
                let least_next = if end == stop { length } else { end - t };
                length = suggested_length.max(least_next).min(longest);
                plan.cost_scale += (system.cost_of(&in_halves) - system.cost_of(&y)).abs();
                y.copy_from_slice(&in_halves);
                t = end;
                plan.steps.extend(halves);
                // The pairs that end at a row do not count towards the limit.
                self.require_room(plan.steps.len().saturating_sub(2 * times.len()), t)?;
            }
        }
        plan.cost = system.cost_of(&y);
        Ok(plan)
    }

    /// The cost on fixed steps. It keeps what [`gradient`](Self::gradient) needs.
    pub(crate) fn cost(&mut self, mesh: &Mesh, controls: &[f64], steps: &[Step]) -> f64 {
        let mut y = self.system.initial.clone();
        self.kept.resize(KEPT_PER_STEP * y.len() * steps.len(), 0.0);
        self.before_jumps.clear();
        self.past.history.truncate(0);
        for (position, &step) in steps.iter().enumerate() {
            if position == 0 || steps[position - 1].interval != step.interval {
                self.enter(mesh.intervals[step.interval], &mut y);
            }
            self.advance(mesh, controls, step, &mut y, position);
        }
        if y.iter().all(|value| value.is_finite()) { self.system.cost_of(&y) } else { f64::INFINITY }
    }

    /// Runs the model on the steps of a [`plan`](Self::plan), and gives `visit` the inputs of the tapes at the end of each.
    pub(crate) fn replay(
        &mut self,
        mesh: &Mesh,
        controls: &[f64],
        steps: &[Step],
        mut visit: impl FnMut(&[f64]),
    ) {
        let mut y = self.system.initial.clone();
        self.before_jumps.clear();
        self.past.history.truncate(0);
        for within_interval in steps.chunk_by(|step, next| step.interval == next.interval) {
            self.enter(mesh.intervals[within_interval[0].interval], &mut y);
            for &step in within_interval {
                // The last stage leaves the time, the controls and the past of the step's end among the inputs.
                self.advance(mesh, controls, step, &mut y, 0);
                self.slopes.forward.load(Inputs::STATE, &y);
                visit(&self.slopes.forward.registers[..self.system.inputs.end]);
            }
        }
    }

    /// The derivative of the cost by each entry of the controls. It must follow a call of [`cost`](Self::cost) with the
    /// same arguments.
    pub(crate) fn gradient(&mut self, mesh: &Mesh, controls: &[f64], steps: &[Step]) -> Vec<f64> {
        self.sweep_back(mesh, controls, steps, |_, _, _| {})
    }

    /// The [`gradient`](Self::gradient), from the last step to the first. `visit` gets the position of each step, and the
    /// costates at its start and its end.
    pub(crate) fn sweep_back(
        &mut self,
        mesh: &Mesh,
        controls: &[f64],
        steps: &[Step],
        mut visit: impl FnMut(&mut Self, usize, [&[f64]; 2]),
    ) -> Vec<f64> {
        let system = self.system;
        let n = system.initial.len();
        let mut gradient = vec![0.0; controls.len()];
        let mut costates = vec![0.0; n];
        costates[system.cost.clone()].fill(1.0);
        let mut at_end = costates.clone();
        let lag_count = system.lags.len();
        // The cost's derivative by each sample of the history, through the later steps that read it.
        let mut by_sample = vec![0.0; self.past.history.samples.len()];
        for (position, step) in steps.iter().enumerate().rev() {
            let interval = mesh.intervals[step.interval];
            let segment = &system.segments[interval.segment];
            if step.end == segment.end {
                self.slopes.adjoint.load(system.inputs.data, &segment.held);
            }
            at_end.copy_from_slice(&costates);
            let length = step.end - step.start;
            // The outputs are the cost's derivatives by a stage's state, then by its past values, then by its levers. Each
            // stage reads those of the next, and the last stage has no next.
            self.outputs.fill(0.0);
            for stage in (0..4).rev() {
                let t = step.start + STAGE_TIMES[stage] * length;
                // The stage's slope reaches the cost through the step's end, and through the state of the next stage.
                let directly = STAGE_WEIGHTS[stage] * length;
                let through_next = STAGE_TIMES.get(stage + 1).map_or(0.0, |share| share * length);
                let weights = &mut self.slopes.adjoint.registers[system.inputs.costates..][..n + lag_count];
                for state in 0..n {
                    weights[state] = directly * at_end[state] + through_next * self.outputs[state];
                }
                let (sample, part) = STAGE_SAMPLES[stage];
                for quantity in 0..lag_count {
                    weights[n + quantity] = part * by_sample[(3 * position + sample) * lag_count + quantity];
                }
                self.load_adjoint(mesh, controls, interval, t, KEPT_PER_STEP * position + stage);
                self.past.load(system, t, STAGE_SIDES[stage], &mut self.slopes.adjoint);
                self.slopes.adjoint.run(&mut self.outputs);
                for (quantity, lag) in system.lags.iter().enumerate() {
                    let stencil = self.past.history.stencil(quantity, t - lag, STAGE_SIDES[stage]);
                    for (sample, weight) in stencil.into_iter().flatten() {
                        by_sample[sample] += weight * self.outputs[n + quantity];
                    }
                }
                for (costate, change) in costates.iter_mut().zip(&self.outputs) {
                    *costate += change;
                }
                // A lever is linear between two nodes, which share its derivative.
                let share = interval.share(t);
                for (lever, slope) in self.outputs[n + lag_count..].iter().enumerate() {
                    let [first, second] = mesh.ends(interval, lever);
                    gradient[first] += (1.0 - share) * slope;
                    gradient[second] += share * slope;
                }
            }
            visit(self, position, [&costates, &at_end]);
            if position > 0 && mesh.intervals[steps[position - 1].interval].segment != interval.segment {
                self.jump_back(segment, &mut costates);
            }
        }
        gradient
    }

    /// Takes the costates from just after the events at a segment's start to just before them.
    fn jump_back(&mut self, segment: &Segment, costates: &mut [f64]) {
        for &jump in segment.jumps.iter().rev() {
            let tape = &mut self.jumps[jump].adjoint;
            tape.load(0, &[segment.start]);
            tape.load(Inputs::STATE, &self.before_jumps.pop().unwrap_or_default());
            tape.load(self.system.inputs.costates, costates);
            tape.load(self.system.inputs.data, &segment.held);
            tape.run(costates);
        }
    }

    /// The adjoint's tape, set to the start of the step at a position of the last run, or just before its end. The
    /// caller gives it the costates. Its last outputs are then the Hamiltonian's derivatives by the levers.
    pub(crate) fn hamiltonian_at(
        &mut self,
        mesh: &Mesh,
        controls: &[f64],
        steps: &[Step],
        position: usize,
        side: Side,
    ) -> &mut Tape {
        let step = steps[position];
        let t = match side {
            Side::After => step.start,
            Side::Before => step.end,
        };
        let kept = match side {
            Side::After => KEPT_PER_STEP * position,
            Side::Before => KEPT_PER_STEP * (position + 1) - 1,
        };
        self.load_adjoint(mesh, controls, mesh.intervals[step.interval], t, kept);
        self.past.load(self.system, t, side, &mut self.slopes.adjoint);
        &mut self.slopes.adjoint
    }

    /// Gives the adjoint's tape a time, the controls then, and the state at position `kept` among the kept ones.
    fn load_adjoint(&mut self, mesh: &Mesh, controls: &[f64], interval: Interval, t: f64, kept: usize) {
        let n = self.system.initial.len();
        let tape = &mut self.slopes.adjoint;
        tape.registers[0] = t;
        tape.load(Inputs::STATE, &self.kept[kept * n..][..n]);
        for (position, lever) in self.system.levers.iter().enumerate() {
            let value = mesh.value(controls, interval, position, t);
            let inwards = f64::from(value == lever.low) - f64::from(value == lever.high);
            tape.registers[self.system.inputs.controls + position] =
                value + inwards * INSIDE_BOUNDS * (lever.high - lever.low);
        }
    }

    /// At the first interval of a segment, loads the segment's series and conditions, and carries out its events.
    fn enter(&mut self, interval: Interval, y: &mut [f64]) {
        let segment = &self.system.segments[interval.segment];
        if interval.start != segment.start {
            return;
        }
        self.slopes.forward.load(self.system.inputs.data, &segment.held);
        self.jump(segment, y);
    }

    /// Carries out the events at a segment's start.
    fn jump(&mut self, segment: &Segment, y: &mut [f64]) {
        for &jump in &segment.jumps {
            self.before_jumps.push(y.to_vec());
            let tape = &mut self.jumps[jump].forward;
            tape.load(0, &[segment.start]);
            tape.load(Inputs::STATE, y);
            tape.load(self.system.inputs.data, &segment.held);
            tape.run(y);
        }
    }

    /// Takes one step, and keeps its states as those of the step at this position.
    fn advance(&mut self, mesh: &Mesh, controls: &[f64], step: Step, y: &mut [f64], position: usize) {
        let n = y.len();
        let interval = mesh.intervals[step.interval];
        let length = step.end - step.start;
        let tape = &mut self.slopes.forward;
        let lag_count = self.system.lags.len();
        let slopes = &mut self.outputs[..n + lag_count];
        let first_sample = self.past.history.push(step.start, step.end);
        let kept = &mut self.kept[KEPT_PER_STEP * n * position..][..KEPT_PER_STEP * n];
        let (start, later) = kept.split_at_mut(n);
        start.copy_from_slice(y);
        tape.load(Inputs::STATE, y);
        for stage in 0..4 {
            let t = step.start + STAGE_TIMES[stage] * length;
            tape.registers[0] = t;
            for lever in 0..mesh.lever_count {
                tape.registers[self.system.inputs.controls + lever] =
                    mesh.value(controls, interval, lever, t);
            }
            self.past.load(self.system, t, STAGE_SIDES[stage], tape);
            tape.run(slopes);
            let (sample, part) = STAGE_SAMPLES[stage];
            for (quantity, present) in slopes[n..].iter().enumerate() {
                self.past.history.samples[first_sample + sample * lag_count + quantity] += part * present;
            }
            let weight = STAGE_WEIGHTS[stage] * length;
            let to_next_stage = STAGE_TIMES.get(stage + 1).map_or(0.0, |share| share * length);
            let next = &mut later[stage * n..][..n];
            for state in 0..n {
                y[state] += weight * slopes[state];
                next[state] = start[state] + to_next_stage * slopes[state];
            }
            tape.load(Inputs::STATE, next);
        }
        later[3 * n..].copy_from_slice(y);
    }

    /// Fails if the run has too many steps, or has been cancelled.
    fn require_room(&self, step_count: usize, t: f64) -> Result<()> {
        if step_count.is_multiple_of(1024) {
            (self.proceed)()?;
        }
        let most = MOST_STEPS.min(MOST_KEPT / (KEPT_PER_STEP * self.system.initial.len()));
        if step_count <= most {
            return Ok(());
        }
        let message =
            format!("the run passes the limit of {most} steps for optimal control at t = {}", brief(t));
        let help = "the model is stiff or blows up, or a switch chatters; slow its fastest rates, or use a shorter run";
        Err(Error::new(ErrorKind::Limit, message).with_help(help))
    }
}

/// The times a lag after each node, in order. Steps end there, so that a delay reads what each interval did.
fn lagged_nodes(system: &System, mesh: &Mesh) -> Vec<f64> {
    let mut lags = system.lags.clone();
    lags.sort_by(f64::total_cmp);
    lags.dedup();
    let after_nodes = |&lag: &f64| mesh.intervals.iter().map(move |interval| interval.start + lag);
    let mut times: Vec<f64> = lags.iter().flat_map(after_nodes).collect();
    times.sort_by(f64::total_cmp);
    times
}

/// The first of some sorted times that lies between `start` and `end`, and more than `slack` from both.
fn first_between(times: &[f64], start: f64, end: f64, slack: f64) -> Option<f64> {
    let passed = times.partition_point(|&time| time <= start + slack);
    times.get(passed).copied().filter(|&time| time < end - slack)
}

fn not_finite(name: &str, t: f64) -> Error {
    Error::new(ErrorKind::NotFinite, format!("`{name}` is not finite after t = {}", brief(t))).with_help(
        "look for a division by zero, or a root, power or logarithm of a negative number, within the controls' ranges",
    )
}
