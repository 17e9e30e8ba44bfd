//! A model at fixed parameters, to be evaluated and differentiated at any state.

use std::ops::{Add, Sub};

use malaria_core::layout::{Kernel, Layout, StateKind};
use malaria_core::topology::OUTSIDE;

use super::differentiable::{Differentiable, FirstOrder, constant};
use super::noise::noise;
use crate::number::Tracked;

use crate::machine::Machine;
use crate::number::Dual;
use crate::run::Run;
use crate::run::timeline::{self, Timeline};

/// The value of an empty infected compartment when rates and derivatives are taken, so that `if I > 0` holds at `I = 0`.
const JUST_POSITIVE: f64 = 1e-150;
/// The value of an empty source when the slope of a flux is taken from its rate.
pub(super) const TRACE: f64 = 1e-100;
/// A smaller slope is due to that trace alone.
pub(super) const NEGLIGIBLE_SLOPE: f64 = 1e-60;
/// A model with more states is analysed with sparse matrices. With dense ones, the time is cubic in their number.
const MOST_DENSE_STATES: usize = 300;

/// One flow, with strata written out. Either end may be [`OUTSIDE`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrow {
    /// Its position among the rates.
    pub(super) flow: usize,
    pub(super) from: usize,
    pub(super) to: usize,
    /// Whether it enters an infected compartment from an uninfected one or from the outside.
    pub(super) infects: bool,
    /// Whether it is a delayed flux that passes on earlier infections; see [`Probe::find_relays`].
    pub(super) relays: bool,
}

impl Arrow {
    /// Whether it is a part of the matrix `F` of new infections.
    pub(super) fn is_in_f(&self) -> bool {
        self.infects || self.relays
    }

    /// The factor that turns its rate into its flux: the size of its source, or 1 if it has none.
    pub(super) fn source(&self, y: &[f64]) -> f64 {
        y.get(self.from).copied().unwrap_or(1.0)
    }

    /// Takes an amount from its source's entry and adds it to its target's.
    pub(super) fn carry<V: Copy + Add<Output = V> + Sub<Output = V>>(&self, amount: V, entries: &mut [V]) {
        if let Some(source) = entries.get_mut(self.from) {
            *source = *source - amount;
        }
        if let Some(target) = entries.get_mut(self.to) {
            *target = *target + amount;
        }
    }
}

/// States include the counts, which stay at their initial values and have no arrows.
pub(super) struct Probe<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) layout: &'a Layout,
    kernels: &'a dyn FirstOrder,
    timeline: Timeline,
    /// The time at which all rates are taken, if they are held there.
    pub(super) held_time: Option<f64>,
    /// The number of compartments and vars.
    pub(super) n: usize,
    pub(super) initial: Vec<f64>,
    pub(super) arrows: Vec<Arrow>,
    pub(super) infected: Vec<bool>,
    /// Whether each state is a var, and so may be negative.
    pub(super) signed: Vec<bool>,
    /// A group is a set of compartments joined by flows. This holds the first member of each state's group.
    pub(super) groups: &'a [usize],
    /// The states that are held still because nothing depends on them, in order. Empty until they are sought.
    pub(super) tallies: Vec<usize>,
}

/// The product rule gives no slope for `I * sqrt(I)` at 0. A slope that is missing so is taken from two points ever nearer
/// to 0, if the value and the slope have both settled there.
fn take_limits_of_slopes(values: &mut [Dual], near: &[Dual], nearer: &[Dual]) {
    let agree = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b.abs() + 1e-30;
    for ((value, near), nearer) in values.iter_mut().zip(near).zip(nearer) {
        if value.slope.is_nan() && agree(near.value, value.value) && agree(near.slope, nearer.slope) {
            value.slope = nearer.slope;
        }
    }
}

impl<'a> Probe<'a> {
    /// The run must be initialized.
    pub(super) fn new(kernels: &'a dyn FirstOrder, run: &Run<'a>, held_time: Option<f64>) -> Self {
        let machine = run.machine.clone();

        let layout = machine.layout;
        let n = layout.visible_count();
        let mut infected = vec![false; n];
        for range in &layout.infected {
            infected[range.clone()].fill(true);
        }
        Self {
            arrows: arrows(layout, &infected),
            signed: (0..n).map(|state| layout.state(state).kind == StateKind::Var).collect(),
            groups: machine.description.groups(),
            tallies: Vec::new(),
            timeline: Timeline::default(),
            initial: run.y.clone(),
            machine,
            layout,
            kernels,
            n,
            infected,
            held_time,
        }
    }

    /// The time at which rates are taken.
    pub(super) fn time(&self) -> f64 {
        self.held_time.unwrap_or(0.0)
    }

    /// Whether the model is analysed with sparse matrices.
    pub(super) fn is_large(&self) -> bool {
        self.n > MOST_DENSE_STATES
    }

    /// The positions of the compartments and vars that pass a test.
    pub(super) fn states(&self, keep: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.n).filter(|&state| keep(state)).collect()
    }

    pub(super) fn all_states(&self) -> Vec<usize> {
        self.states(|_| true)
    }

    pub(super) fn infected_states(&self) -> Vec<usize> {
        self.states(|state| self.infected[state])
    }

    pub(super) fn uninfected_states(&self) -> Vec<usize> {
        self.states(|state| !self.infected[state])
    }

    /// False for the outside and for a count.
    pub(super) fn is_infected(&self, state: usize) -> bool {
        self.infected.get(state) == Some(&true)
    }

    pub(super) fn is_tally(&self, state: usize) -> bool {
        self.tallies.binary_search(&state).is_ok()
    }

    /// Sets the series and the switches as they are at a point, or just beside it with a trace of infection.
    pub(super) fn go_to(&mut self, t: f64, y: &[f64]) {
        if timeline::is_smooth(self.layout) {
            return;
        }
        let mut just_inside = y.to_vec();
        for (value, &infected) in just_inside.iter_mut().zip(&self.infected) {
            if infected && *value == 0.0 {
                *value = JUST_POSITIVE;
            }
        }
        self.go_exactly_to(t, &just_inside);
    }

    fn go_exactly_to(&mut self, t: f64, y: &[f64]) {
        if !timeline::is_smooth(self.layout) {
            self.timeline.set_series(&mut self.machine, t);
            self.timeline.set_modes(&mut self.machine, t, y);
        }
    }

    /// The `len` values of a kernel at a point.
    pub(super) fn evaluate(&mut self, kernel: Kernel, t: f64, y: &[f64], len: usize) -> Vec<f64> {
        let mut values = vec![0.0; len];
        self.go_to(t, y);
        self.machine.call(kernel, t, y, &mut values);
        values
    }

    /// With the switches exactly as they are at `y`.
    pub(super) fn rhs(&mut self, y: &[f64]) -> Vec<f64> {
        let mut f = vec![0.0; y.len()];
        let t = self.time();
        self.go_exactly_to(t, y);
        self.machine.call(Kernel::Rhs, t, y, &mut f);
        f
    }

    pub(super) fn rates(&mut self, y: &[f64]) -> Vec<f64> {
        self.evaluate(Kernel::Rates, self.time(), y, self.machine.sizes.flows)
    }

    /// The sum of each state's inflows and outflows. The rounding error of `f` is proportional to it.
    pub(super) fn turnover(&mut self, y: &[f64]) -> Vec<f64> {
        let rates = self.rates(y);
        let mut turnover = vec![0.0; y.len()];
        for arrow in &self.arrows {
            for end in [arrow.from, arrow.to].into_iter().filter(|&end| end != OUTSIDE) {
                turnover[end] += (rates[arrow.flow] * arrow.source(y)).abs();
            }
        }
        turnover
    }

    /// For each state, the total of its group without tallies. An empty group takes the total of the largest.
    pub(super) fn scales(&self, y: &[f64]) -> Vec<f64> {
        let groups = &self.groups[..self.n];
        let mut totals = vec![0.0; self.n];
        for (state, &group) in groups.iter().enumerate().filter(|&(state, _)| !self.is_tally(state)) {
            totals[group] += y[state].abs();
        }
        let largest = totals.iter().copied().filter(|&total| total > 0.0).reduce(f64::max).unwrap_or(1.0);
        groups.iter().map(|&group| if totals[group] > 0.0 { totals[group] } else { largest }).collect()
    }

    /// `y` with some states replaced by unrelated positive values that add up to about their group's total.
    pub(super) fn scatter(&self, y: &[f64], among: &[usize], seed: usize) -> Vec<f64> {
        let mut member_counts = vec![0.0; self.n];
        for &state in among {
            member_counts[self.groups[state]] += 1.0;
        }
        let scales = self.scales(y);
        let mut point = y.to_vec();
        for &state in among {
            let share = 0.2 + 0.8 * noise(seed, state);
            point[state] = scales[state] * share / member_counts[self.groups[state]];
        }
        point
    }

    /// A state of the size of the initial one, at which no compartment is empty and no two are equal.
    pub(super) fn generic_state(&self) -> Vec<f64> {
        self.scatter(&self.initial, &self.all_states(), 0)
    }

    /// Calls `visit` for each position in `among`, with a kernel's derivatives by the state at that position.
    pub(super) fn slopes(
        &mut self,
        kernel: Kernel,
        y: &[f64],
        among: &[usize],
        visit: &mut dyn FnMut(&Self, usize, &[Dual]),
    ) {
        self.go_to(self.time(), y);
        let mut memory: Vec<Dual> = self.machine.memory.iter().copied().map(constant).collect();
        let mut point: Vec<Dual> = y.iter().copied().map(constant).collect();
        let mut values = vec![Dual::default(); self.machine.sizes.flows.max(y.len())];
        for (column, &state) in among.iter().enumerate() {
            point[state].slope = 1.0;
            Differentiable::call(self.kernels, kernel, &mut memory, self.time(), &point, &mut values);
            if y[state] == 0.0 && values.iter().any(|value| value.slope.is_nan()) {
                let [near, nearer] = [JUST_POSITIVE, JUST_POSITIVE * JUST_POSITIVE].map(|size| {
                    let mut values = values.clone();
                    point[state].value = size;
                    Differentiable::call(self.kernels, kernel, &mut memory, self.time(), &point, &mut values);
                    values
                });
                take_limits_of_slopes(&mut values, &near, &nearer);
            }
            point[state] = constant(y[state]);
            visit(self, column, &values);
        }
    }

    /// The `len` values of a kernel on tracked numbers, with the switches as they were last set.
    pub(super) fn tracked(&self, kernel: Kernel, y: &[Tracked], len: usize) -> Vec<Tracked> {
        let mut memory: Vec<Tracked> = self.machine.memory.iter().copied().map(Tracked::from).collect();
        self.tracked_in(&mut memory, kernel, self.time(), y, len)
    }

    /// The same at any time, with a memory that may hold tracked numbers too.
    pub(super) fn tracked_in(
        &self,
        memory: &mut [Tracked],
        kernel: Kernel,
        t: f64,
        y: &[Tracked],
        len: usize,
    ) -> Vec<Tracked> {
        let mut values = vec![Tracked::from(0.0); len];
        Differentiable::call(self.kernels, kernel, memory, t, y, &mut values);
        values
    }

    /// A disease-free state, with a trace in the source of each flux that relays infections.
    pub(super) fn with_trace_in_relays(&self, y: &[f64]) -> Vec<f64> {
        let mut with_trace = y.to_vec();
        for arrow in self.arrows.iter().filter(|arrow| arrow.relays) {
            with_trace[arrow.from] = TRACE;
        }
        with_trace
    }
}

/// Every flow but those into counts and those from a stratum to itself.
fn arrows(layout: &Layout, infected: &[bool]) -> Vec<Arrow> {
    let mut arrows = Vec::new();
    for flow in &layout.flows {
        for point in 0..flow.count() {
            let (source, target) = flow.ends(point);
            if source == target || target.is_some_and(|target| target >= infected.len()) {
                continue;
            }
            let from = source.unwrap_or(OUTSIDE);
            let to = target.unwrap_or(OUTSIDE);
            let infects = malaria_core::reset::infects(infected, from, to);
            arrows.push(Arrow { flow: flow.offset + point, from, to, infects, relays: false });
        }
    }
    arrows
}
