//! The state equations and the adjoint equations of a problem, ready to evaluate.

use std::ops::Range;

use malaria_core::layout::Layout;
use malaria_core::{Operator, Series};
use malaria_dsl::graph::{Graph, Id, Node, Space, Uses};
use malaria_engine::Result;
use rustc_hash::FxHashMap;

use crate::adjoint::gradient;
use crate::delays::{self, Origin, Prehistory};
use crate::equations::{Equations, leaf, reads, series_read};
use crate::problem::Problem;
use crate::segments::{Clock, Segment};
use crate::tape::{Inputs, Tape};

/// One element of a control.
#[derive(Clone, Copy)]
pub(crate) struct Lever {
    /// The position of its control in the problem.
    pub(crate) control: usize,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Its value while it is not used.
    pub(crate) idle: f64,
    /// Whether any equation reads it.
    pub(crate) is_read: bool,
}

/// The fluxes of the flows between compartments, with strata written out.
pub(crate) struct Fluxes {
    pub(crate) layout: Layout,
    /// The position of each among the model's flows.
    pub(crate) flows: Vec<usize>,
    pub(crate) tape: Tape,
}

/// A function `g` of the state, with `λᵀ ∂g/∂y` and then `λᵀ ∂g/∂u`.
#[derive(Clone)]
pub(crate) struct Map {
    pub(crate) forward: Tape,
    pub(crate) adjoint: Tape,
}

/// Its state is the model's, and then each parameter that an event sets.
pub struct System {
    pub(crate) initial: Vec<f64>,
    pub(crate) state_names: Vec<String>,
    pub(crate) cost: Range<usize>,
    pub(crate) levers: Vec<Lever>,
    pub(crate) inputs: Inputs,
    /// The right-hand side, and then the present value of each delayed quantity.
    pub(crate) slopes: Map,
    pub(crate) fluxes: Fluxes,
    /// For each delayed quantity.
    pub(crate) lags: Vec<f64>,
    pub(crate) prehistories: Vec<Prehistory>,
    pub(crate) jumps: Vec<Map>,
    pub(crate) segments: Vec<Segment>,
    /// The events at the very end change the last row, but not the cost, since no event sets a count.
    pub(crate) ending: Segment,
    /// Whether a condition reads the state or a control, so that a rate may jump where the adjoint does not see it.
    pub(crate) has_moving_conditions: bool,
}

impl System {
    /// `initial` is the state after any events at the start. `param_at_start` gives a parameter's value then.
    pub fn new(
        problem: &Problem<'_>,
        initial: &[f64],
        param_at_start: &dyn Fn(usize) -> Result<f64>,
    ) -> Result<Self> {
        let layout = &problem.model.layout;
        let graph = &mut problem.model.graph.clone();
        let Equations { mut slopes, mut stays, mut arrows, assignments } = Equations::new(problem, graph)?;
        arrows.retain(|arrow| !layout.flow(arrow.flow).signed);
        let targets: Vec<Id> =
            assignments.iter().flat_map(|pass| &pass.values).map(|&(target, _)| target).collect();
        let set_params = reads(graph, &targets, Space::Param);
        let mut initial = initial.to_vec();
        let mut state_names: Vec<String> = (0..initial.len()).map(|state| layout.state_name(state)).collect();
        for &param in &set_params {
            initial.push(param_at_start(param)?);
            state_names.push(layout.param_name(param));
            slopes.push(graph.number(0.0));
        }
        let state_count = initial.len();

        let assigned =
            assignments.iter().flat_map(|pass| &pass.values).flat_map(|&(target, value)| [target, value]);
        let mut written: Vec<Id> = slopes.iter().copied().chain(assigned).collect();
        written.extend(arrows.iter().map(|arrow| arrow.flux));
        written.extend(stays.iter_mut().flat_map(|stay| stay.formulas_mut()).map(|formula| *formula));
        let with_values = substitute_params(graph, &written, problem, &set_params);
        for formula in stays.iter_mut().flat_map(|stay| stay.formulas_mut()) {
            *formula = with_values[formula];
        }
        let formulas: Vec<Id> = written.iter().map(|formula| with_values[formula]).collect();
        let (delayed, with_past) = delays::lower(graph, &formulas, &stays, state_count)?;
        let presents = delayed.iter().map(|quantity| quantity.present);
        let formulas: Vec<Id> =
            formulas.iter().map(|formula| with_past[formula]).chain(presents.clone()).collect();
        let (conditions, with_modes) = hold_conditions_on_time(graph, &formulas);
        let lowered = |formula: &Id| with_modes[&with_past[&with_values[formula]]];
        let slopes: Vec<Id> =
            slopes.iter().map(lowered).chain(presents.map(|present| with_modes[&present])).collect();

        let fluxes: Vec<Id> = arrows.iter().map(|arrow| lowered(&arrow.flux)).collect();

        let levers = levers(problem, &reads(graph, &slopes, Space::Param));
        let mut inputs = Inputs { controls: Inputs::STATE + slopes.len(), ..Inputs::default() };
        inputs.costates = inputs.controls + levers.len();
        inputs.data = inputs.costates + slopes.len();
        inputs.modes = inputs.data + layout.series.len() * Series::PIECE;
        inputs.end = inputs.modes + conditions.len();

        let mut jumps = Vec::new();
        for pass in &assignments {
            let mut after: Vec<Id> = (0..state_count).map(|state| leaf(graph, Space::State, state)).collect();
            for (target, value) in &pass.values {
                after[reads(graph, &[lowered(target)], Space::State)[0]] = lowered(value);
            }
            jumps.push(Map::new(graph, &after, inputs));
        }
        let idle: Vec<f64> = levers.iter().map(|lever| lever.idle).collect();
        let origin =
            Origin { time: problem.from, state: &initial, controls: &idle, series: &layout.series, inputs };
        let prehistories =
            delayed.iter().map(|quantity| Prehistory::new(graph, &quantity.before_start, &origin)).collect();
        let lags: Vec<f64> = delayed.iter().map(|quantity| quantity.lag).collect();
        let used_series = series_read(graph, &formulas);
        let conditions = Tape::new(graph, &conditions, inputs);
        let mut clock = Clock { series: &layout.series, used_series, conditions, inputs };
        Ok(Self {
            segments: clock.segments(problem, &assignments, &lags)?,
            ending: clock.ending(problem, &assignments)?,
            has_moving_conditions: graph.reachable(&slopes).into_iter().any(|node| is_condition(graph, node)),
            slopes: Map::new(graph, &slopes, inputs),
            fluxes: Fluxes {
                layout: layout.clone(),
                flows: arrows.iter().map(|arrow| arrow.flow).collect(),
                tape: Tape::new(graph, &fluxes, inputs),
            },
            cost: problem.cost.clone(),
            initial,
            state_names,
            lags,
            prehistories,
            levers,
            inputs,
            jumps,
        })
    }

    /// 0 without a delay.
    pub fn longest_lag(&self) -> f64 {
        self.lags.iter().copied().fold(0.0, f64::max)
    }

    /// Times this close are the same but for rounding.
    pub(crate) fn slack(&self) -> f64 {
        1e-13 * (self.segments[0].start.abs() + self.duration())
    }

    /// The length of the run.
    pub(crate) fn duration(&self) -> f64 {
        self.segments[self.segments.len() - 1].end - self.segments[0].start
    }

    pub(crate) fn cost_of(&self, y: &[f64]) -> f64 {
        y[self.cost.clone()].iter().sum()
    }
}

impl Map {
    fn new(graph: &mut Graph, formulas: &[Id], inputs: Inputs) -> Self {
        let states = (0..formulas.len()).map(|state| (Space::State, state));
        let controls = (0..inputs.costates - inputs.controls).map(|lever| (Space::Param, lever));
        let leaves: Vec<Id> =
            states.chain(controls).map(|(space, position)| leaf(graph, space, position)).collect();
        let with_costate = |(state, &formula): (usize, &Id)| (formula, leaf(graph, Space::Row, state));
        let terms: Vec<(Id, Id)> = formulas.iter().enumerate().map(with_costate).collect();
        let adjoint = gradient(graph, &terms, &leaves);
        Self { forward: Tape::new(graph, formulas, inputs), adjoint: Tape::new(graph, &adjoint, inputs) }
    }
}

fn levers(problem: &Problem<'_>, read: &[usize]) -> Vec<Lever> {
    let mut levers = Vec::new();
    for (position, control) in problem.controls.iter().enumerate() {
        for &idle in &problem.params[control.positions.clone()] {
            let is_read = read.contains(&levers.len());
            levers.push(Lever { control: position, low: control.low, high: control.high, idle, is_read });
        }
    }
    levers
}

/// Numbers the controls from 0, makes states of the parameters that events set, and numbers of the others.
fn substitute_params(
    graph: &mut Graph,
    roots: &[Id],
    problem: &Problem<'_>,
    set_params: &[usize],
) -> FxHashMap<Id, Id> {
    let levers = problem.elements().enumerate().map(|(lever, param)| (param, (Space::Param, lever)));
    let first_extra_state = problem.model.layout.state_count();
    let states = (first_extra_state..).zip(set_params).map(|(state, &param)| (param, (Space::State, state)));
    let places: FxHashMap<usize, (Space, usize)> = levers.chain(states).collect();
    graph.rewrite(roots, |graph, written, rebuilt| match &graph[written] {
        Node::Read(address) if address.space == Space::Param => match places.get(&address.offset) {
            Some(&(space, position)) => leaf(graph, space, position),
            None => graph.number(problem.params[address.offset]),
        },
        _ => rebuilt,
    })
}

/// The conditions on time alone, and each formula with a mode in the place of each of them.
fn hold_conditions_on_time(graph: &mut Graph, roots: &[Id]) -> (Vec<Id>, FxHashMap<Id, Id>) {
    let mut conditions = Vec::new();
    let with_modes = graph.rewrite(roots, |graph, written, rebuilt| {
        if !is_condition(graph, written) || graph.uses(written, Uses::STATE | Uses::PARAM) {
            return rebuilt;
        }
        conditions.push(written);
        leaf(graph, Space::Mode, conditions.len() - 1)
    });
    (conditions, with_modes)
}

fn is_condition(graph: &Graph, node: Id) -> bool {
    use Operator::{Equal, Floor, Less, LessOrEqual};
    matches!(graph[node], Node::Binary(Less | LessOrEqual | Equal | Floor, ..))
}
