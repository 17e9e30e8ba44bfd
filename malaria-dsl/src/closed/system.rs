//! A model's flows with strata written out, to be read at any state.

use malaria_core::layout::StateKind;
use malaria_core::topology::{OUTSIDE, Topology};
use malaria_core::{Series, reset};

use crate::algebra::{Algebra, Rational};
use crate::graph::{Address, Elements, Graph, Id, Node, Space, Uses, point_of};
use crate::model::{FlowKind, Model};
use crate::stack::with_stack;

/// The algebra keeps one bit of a word for each unknown.
const MOST_STATES: usize = 64;
const MOST_FLOWS: usize = 500;
const MOST_WORK: usize = 10_000;

/// The values around which formulas are derived.
#[derive(Default)]
pub struct Given<'a> {
    /// They decide which way round a difference is written, and which side of a threshold counts.
    pub params: &'a [f64],
    /// Initial values, with NaN for the model's formula. Without any, formulas read them from the state.
    pub initial: Option<&'a [f64]>,
    /// Whether to leave out the parameters that are 0.
    pub drop_zeros: bool,
    /// The time at which to hold the rates.
    pub time: Option<f64>,
    /// The states whose type reproduction number is wanted.
    pub types: &'a [usize],
}

impl Given<'_> {
    pub(super) fn drops(&self, parameter: usize) -> bool {
        self.drop_zeros && self.params[parameter] == 0.0
    }
}

/// One flow in one stratum. Either end may be [`OUTSIDE`].
pub(super) struct Arrow {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) infects: bool,
    /// Whether it is a delayed flux that passes on earlier infections. Those count as new at its target.
    pub(super) relays: bool,
    pub(super) flux: Id,
}

/// `infected`, `signed`, `tallies` and `groups` have an entry for each compartment and var.
pub(super) struct System<'a> {
    pub(super) given: &'a Given<'a>,
    pub(super) arrows: Vec<Arrow>,
    pub(super) infected: Vec<bool>,
    /// Whether it is a var.
    pub(super) signed: Vec<bool>,
    /// Whether it is a tally, such as cumulative deaths, which may grow for ever.
    pub(super) tallies: Vec<bool>,
    /// The first state of the set that flows join it to.
    pub(super) groups: Vec<usize>,
    /// Each state with its initial value, after those that the value uses.
    pub(super) initial: Vec<(usize, Id)>,
}

/// For each state, the derivative of each flux by it. The list of a state whose derivatives are not needed is empty.
pub(super) type Slopes = Vec<Vec<Option<Rational>>>;

/// Does a job on a model's flows at rest, with an algebra of its own. None if the model is too large.
pub(super) fn with_system<T: Send>(
    model: &mut Model,
    given: &Given<'_>,
    job: impl Fn(&mut Algebra<'_>, &System<'_>) -> Option<T> + Sync,
) -> Option<T> {
    with_stack(|| with_system_on_this_stack(model, given, &job))
}

pub(super) fn with_system_on_this_stack<T>(
    model: &mut Model,
    given: &Given<'_>,
    job: impl FnOnce(&mut Algebra<'_>, &System<'_>) -> Option<T>,
) -> Option<T> {
    let flows = model.flows.iter();
    let is_delayed: Vec<bool> =
        flows.map(|flow| flow.kind != FlowKind::After && model.graph.uses(flow.flux, Uses::PAST)).collect();
    model.at_rest(|model| {
        model.take_limits();
        let system = System::new(model, given, &is_delayed)?;
        job(&mut Algebra::new(&mut model.graph, given.params), &system)
    })
}

/// 0 for the empty states, and an unknown for each other.
pub(super) fn unknown_state(algebra: &mut Algebra<'_>, empty: &[bool]) -> Vec<Option<Rational>> {
    let value =
        |state| if empty[state] { Some(Rational::default()) } else { algebra.leaf(Space::Row, state) };
    (0..empty.len()).map(value).collect()
}

impl<'a> System<'a> {
    /// None if the model is too large. The model is at rest, and `is_delayed` says of each flow
    /// whether it was written with a `delay`.
    fn new(model: &mut Model, given: &'a Given<'a>, is_delayed: &[bool]) -> Option<Self> {
        if !is_small(model) {
            return None;
        }
        let layout = &model.layout;
        let states = 0..layout.visible_count();
        let is_infected = |state: usize| layout.infected.iter().any(|range| range.contains(&state));
        let infected: Vec<bool> = states.clone().map(is_infected).collect();
        let signed = states.map(|state| layout.state(state).kind == StateKind::Var).collect();
        let groups = Topology::new(layout).groups();
        let mut elements = Elements::default();
        let mut arrows = arrows(model, &infected, is_delayed, &mut elements);
        let fluxes: Vec<Id> = arrows.iter().map(|arrow| arrow.flux).collect();
        for (arrow, flux) in arrows.iter_mut().zip(held(model, &fluxes, given)) {
            arrow.flux = flux;
        }
        let initial = initial_values(model, &mut elements);
        let tallies = tallies(&model.graph, &arrows, &infected, &groups);
        Some(Self { given, arrows, infected, signed, tallies, groups, initial })
    }

    pub(super) fn flux_nodes(&self) -> Vec<Id> {
        self.arrows.iter().map(|arrow| arrow.flux).collect()
    }

    /// The values of some nodes at a state.
    pub(super) fn read(
        &self,
        algebra: &mut Algebra<'_>,
        roots: &[Id],
        state: &[Option<Rational>],
    ) -> Vec<Option<Rational>> {
        algebra.read(roots, &|algebra, address| match address.space {
            Space::Param if self.given.drops(address.offset) => Some(Rational::default()),
            Space::Param => algebra.leaf(Space::Param, address.offset),
            Space::State => state.get(address.offset)?.clone(),
            _ => None,
        })
    }

    pub(super) fn fluxes(
        &self,
        algebra: &mut Algebra<'_>,
        state: &[Option<Rational>],
    ) -> Vec<Option<Rational>> {
        self.read(algebra, &self.flux_nodes(), state)
    }

    /// The initial values, as numbers or in terms of the parameters.
    pub(super) fn initial_state(&self, algebra: &mut Algebra<'_>) -> Option<Vec<Rational>> {
        let mut start = vec![None; self.infected.len()];
        for &(state, formula) in &self.initial {
            start[state] = match self.given.initial.map(|given| given[state]) {
                None => algebra.leaf(Space::State, state),
                Some(value) if value.is_nan() => self.read(algebra, &[formula], &start).pop()?,
                Some(value) => Some(Rational::number(value)),
            };
        }
        start.into_iter().collect()
    }

    /// The derivatives by the variables that pass a test, at a state.
    pub(super) fn all_slopes(
        &self,
        algebra: &mut Algebra<'_>,
        state: &[Option<Rational>],
        is_needed: impl Fn(usize) -> bool,
    ) -> Slopes {
        (0..state.len())
            .map(|by| if is_needed(by) { self.slopes(algebra, by, state) } else { Vec::new() })
            .collect()
    }

    /// By rows, from the derivatives by every variable.
    pub(super) fn jacobian(&self, algebra: &mut Algebra<'_>, slopes: &Slopes) -> Option<Vec<Vec<Rational>>> {
        let row =
            |row: usize| slopes.iter().map(|column| self.balance(algebra, row, column, |_| true)).collect();
        (0..slopes.len()).map(row).collect()
    }

    /// What enters some states from elsewhere, less what leaves them.
    pub(super) fn growth(
        &self,
        algebra: &mut Algebra<'_>,
        members: &[usize],
        fluxes: &[Option<Rational>],
    ) -> Option<Rational> {
        let crosses = |arrow: &Arrow| members.contains(&arrow.from) != members.contains(&arrow.to);
        let balances = members.iter().map(|&member| self.balance(algebra, member, fluxes, crosses));
        let balances = balances.collect::<Option<_>>()?;
        Some(algebra.sum(balances))
    }

    /// The derivative of each flux by one variable, at a state.
    fn slopes(
        &self,
        algebra: &mut Algebra<'_>,
        by: usize,
        state: &[Option<Rational>],
    ) -> Vec<Option<Rational>> {
        let variable = algebra.graph.read(Address::scalar(Space::State, by));
        let one = algebra.graph.number(1.0);
        let slopes =
            algebra.graph.differentiate(&self.flux_nodes(), |_, leaf| (leaf == variable).then_some(one));
        self.read(algebra, &slopes, state)
    }

    /// What the flows that pass a test bring to a state, less what they take. There is an amount for each flow.
    pub(super) fn balance(
        &self,
        algebra: &mut Algebra<'_>,
        state: usize,
        amounts: &[Option<Rational>],
        counts: impl Fn(&Arrow) -> bool,
    ) -> Option<Rational> {
        let mut terms = Vec::new();
        for (arrow, amount) in self.arrows.iter().zip(amounts).filter(|(arrow, _)| counts(arrow)) {
            if arrow.to == state {
                terms.push(amount.clone()?);
            } else if arrow.from == state {
                terms.push(amount.as_ref()?.scaled(-1.0));
            }
        }
        Some(algebra.sum(terms))
    }
}

fn is_small(model: &Model) -> bool {
    let fluxes = model.flows.iter().map(|flow| flow.flux);
    let formulas: Vec<Id> = fluxes.chain(model.initial.iter().map(|&(_, formula)| formula)).collect();
    model.layout.visible_count() <= MOST_STATES
        && model.layout.flow_count() <= MOST_FLOWS
        && model.graph.work(&formulas) <= MOST_WORK
}

/// The flows that change a compartment or a var.
fn arrows(model: &mut Model, infected: &[bool], is_delayed: &[bool], elements: &mut Elements) -> Vec<Arrow> {
    let mut arrows = Vec::new();
    for ((flow, placed), &is_delayed) in model.flows.iter().zip(&model.layout.flows).zip(is_delayed) {
        for stratum in 0..placed.count() {
            let (from, to) = placed.ends(stratum);
            let feeds_a_count = to.is_some_and(|to| to >= infected.len());
            if from == to || feeds_a_count {
                continue;
            }
            let from = from.unwrap_or(OUTSIDE);
            let to = to.unwrap_or(OUTSIDE);
            let flux = model.graph.element_among(flow.flux, &point_of(&flow.loops, stratum), elements);
            let relays = is_delayed
                && infected.get(from) == Some(&true)
                && reads_another_state(&model.graph, flux, from);
            arrows.push(Arrow { from, to, infects: reset::infects(infected, from, to), relays, flux });
        }
    }
    arrows
}

/// The uninfected states on which only other tallies depend, in groups that something enters from the outside.
fn tallies(graph: &Graph, arrows: &[Arrow], infected: &[bool], groups: &[usize]) -> Vec<bool> {
    let is_entered =
        |state: usize| arrows.iter().any(|arrow| arrow.from == OUTSIDE && groups[arrow.to] == groups[state]);
    let mut tallies = vec![false; infected.len()];
    loop {
        let changes_others =
            |arrow: &&Arrow| [arrow.from, arrow.to].iter().any(|&end| end != OUTSIDE && !tallies[end]);
        let fluxes: Vec<Id> = arrows.iter().filter(changes_others).map(|arrow| arrow.flux).collect();
        let read: Vec<usize> =
            graph.reachable(&fluxes).iter().filter_map(|&id| Some(graph[id].as_state()?.offset)).collect();
        let found: Vec<bool> = (0..infected.len())
            .map(|state| !infected[state] && !read.contains(&state) && is_entered(state))
            .collect();
        if found == tallies {
            return tallies;
        }
        tallies = found;
    }
}

fn reads_another_state(graph: &Graph, flux: Id, source: usize) -> bool {
    graph
        .reachable(&[flux])
        .into_iter()
        .filter_map(|id| graph[id].as_state())
        .any(|read| read.offset != source)
}

/// Some fluxes at the given time, if there is one: with numbers in place of time and the series, and the conditions on time
/// alone decided.
pub(super) fn held(model: &mut Model, fluxes: &[Id], given: &Given<'_>) -> Vec<Id> {
    let Some(time) = given.time else { return fluxes.to_vec() };
    let params = given.params;
    let series = &model.layout.series;
    let held = model.graph.rewrite(fluxes, |graph, written, rebuilt| {
        match (graph[written].clone(), graph[rebuilt].clone()) {
            (Node::Time, _) => graph.number(time),
            (Node::Read(address), _) if address.space == Space::Data => {
                let (piece, _) = series[address.offset / Series::PIECE].piece(time);
                graph.number(piece[address.offset % Series::PIECE])
            }
            (Node::Select(on_time, ..), Node::Select(condition, then, otherwise))
                if graph.uses(on_time, Uses::VARYING) && !graph.uses(condition, Uses::VARYING) =>
            {
                let truth = graph.evaluate(condition, &[], time, &|_, position| params[position])[0];
                if truth == 0.0 { otherwise } else { then }
            }
            _ => rebuilt,
        }
    });
    fluxes.iter().map(|flux| held[flux]).collect()
}

fn initial_values(model: &mut Model, elements: &mut Elements) -> Vec<(usize, Id)> {
    let visible = model.layout.visible_count();
    let mut values = Vec::new();
    for &(declared, formula) in &model.initial {
        let symbol = &model.layout.states[declared].symbol;
        let axes = model.axes(symbol);
        for state in symbol.range().take_while(|&state| state < visible) {
            let point = point_of(&axes, state - symbol.offset);
            values.push((state, model.graph.element_among(formula, &point, elements)));
        }
    }
    values
}
