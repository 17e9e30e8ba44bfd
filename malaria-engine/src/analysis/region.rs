//! A region that the θ-method does not leave: each population's total lies between 0 and a bound.
//!
//! With `s = B - N` the room below the bound, a step keeps `s ≥ 0` if `s - h g ≥ 0`, where `g` is the
//! [growth](Flows::growth) of the total. So the room is like one more compartment, with an exit rate of `g / s`.

use malaria_core::Operator;
use malaria_core::layout::{Effect, Layout};
use malaria_core::topology::OUTSIDE;

use super::probe::{Arrow, Probe};
use super::proof::{Budget, Dependencies, Domain, Expr, Graph, Population, Supremum, Traced};

/// The limit on the work of all proofs for one bound.
const MOST_OPERATIONS: usize = 6_000_000;
/// The part of that which the search for one population's bound may use. It then keeps the least that it has proved.
pub(super) const MOST_OPERATIONS_TO_BOUND: usize = 150_000;
/// The limit on the length of a chain of populations whose bounds each need the one before.
pub(super) const MOST_ROUNDS: usize = 6;

/// The flows of the compartments, as a step of the θ-method takes them.
pub(super) struct Flows<'a> {
    pub(super) layout: &'a Layout,
    pub(super) theta: f64,
    pub(super) arrows: Vec<Arrow>,
    pub(super) graph: Graph,
    pub(super) rates: Vec<Expr>,
    pub(super) budget: Budget,
    /// All non-negative states. Each group is a population, but for its tallies.
    pub(super) orthant: Domain,
    /// For each population, the arrows that enter or leave it.
    crossings: Vec<Vec<Arrow>>,
    initial: Vec<f64>,
}

impl<'a> Flows<'a> {
    pub(super) fn new(probe: &Probe<'a>, traced: Traced, theta: f64) -> Self {
        let mut memberships = vec![Vec::new(); probe.n];
        for state in probe.states(|state| !probe.signed[state]) {
            if probe.is_tally(state) {
                memberships.push(vec![state]);
            } else {
                memberships[probe.groups[state]].push(state);
            }
        }
        memberships.retain(|members| !members.is_empty());
        Self::among(probe, traced, theta, memberships)
    }

    /// With these sets of compartments as the populations. The members of each are in order.
    pub(super) fn among(probe: &Probe<'a>, traced: Traced, theta: f64, memberships: Vec<Vec<usize>>) -> Self {
        let orthant = Domain::unbounded(memberships);
        let mut arrows = probe.arrows.clone();
        arrows.retain(|arrow| probe.signed.get(arrow.to) != Some(&true));
        let mut crossings = vec![Vec::new(); orthant.populations.len()];
        for arrow in &arrows {
            let ends = [arrow.from, arrow.to].map(|end| orthant.population_of(end));
            for population in ends.into_iter().flatten().filter(|_| ends[0] != ends[1]) {
                crossings[population].push(*arrow);
            }
        }
        Self {
            layout: probe.layout,
            graph: traced.graph,
            rates: traced.rates,
            budget: Budget::new(MOST_OPERATIONS),
            initial: probe.initial.clone(),
            theta,
            arrows,
            orthant,
            crossings,
        }
    }

    /// The share of a flow that is taken at the old state.
    pub(super) fn explicit_share(&self, arrow: &Arrow) -> f64 {
        explicit_share(arrow, self.theta)
    }

    pub(super) fn flux(&mut self, arrow: &Arrow) -> Expr {
        let source = if arrow.from == OUTSIDE { Expr::Constant(1.0) } else { self.graph.state(arrow.from) };
        self.graph.binary(Operator::Mul, self.rates[arrow.flow], source)
    }

    pub(super) fn states_read_by(&mut self, arrow: &Arrow) -> Vec<usize> {
        self.graph.dependencies(self.rates[arrow.flow], &mut self.budget).states
    }

    pub(super) fn supremum(&mut self, expr: Expr, domain: &Domain) -> Supremum {
        Supremum::new(&mut self.graph, expr, domain, &mut self.budget)
    }

    pub(super) fn is_never_positive(&mut self, expr: Expr, domain: &Domain) -> bool {
        match self.graph.flatten(expr) {
            Expr::Constant(value) => value <= 0.0,
            flat => self.supremum(flat, domain).is_not_positive(&mut self.budget),
        }
    }

    pub(super) fn is_never_negative(&mut self, expr: Expr, domain: &Domain) -> bool {
        let negated = self.graph.sum(&[(-1.0, expr)]);
        self.is_never_positive(negated, domain)
    }

    /// `g = inflows - explicit outflows - θ m B`, where the implicit outflows are at least `θ m` times the new total.
    pub(super) fn growth(&mut self, population: usize, bound: f64, theta: f64) -> Expr {
        let mut terms = Vec::new();
        for arrow in self.crossings[population].clone() {
            let enters = self.orthant.population_of(arrow.to) == Some(population);
            terms.push((if enters { 1.0 } else { -explicit_share(&arrow, theta) }, self.flux(&arrow)));
        }
        if theta > 0.0 {
            terms.push((-theta * bound, self.least_implicit_exit_rate(population)));
        }
        self.graph.sum(&terms)
    }

    /// `m`. An implicit rate is taken where earlier compartments have their new values, so one that reads them
    /// is known only not to be negative.
    fn least_implicit_exit_rate(&mut self, population: usize) -> Expr {
        let [only_member] = self.orthant.populations[population].members[..] else {
            return Expr::Constant(self.least_constant_exit_rate(population, |arrow| arrow.to > arrow.from));
        };
        let mut terms = Vec::new();
        for arrow in self.crossings[population].iter().filter(|arrow| arrow.from == only_member) {
            let rate = self.rates[arrow.flow];
            let Dependencies { states, uses_time } = self.graph.dependencies(rate, &mut self.budget);
            if arrow.to > only_member && !uses_time && states.iter().all(|&state| state >= only_member) {
                terms.push((1.0, rate));
            }
        }
        self.graph.sum(&terms)
    }

    /// `μ`: the least, over a population's members, of the sum of some constant rates of leaving it.
    fn least_constant_exit_rate(&self, population: usize, counts: impl Fn(&Arrow) -> bool) -> f64 {
        let members = &self.orthant.populations[population].members;
        let mut exit_rates = vec![0.0; members.len()];
        for arrow in self.crossings[population].iter().filter(|arrow| counts(arrow)) {
            if let (Ok(member), Expr::Constant(rate)) =
                (members.binary_search(&arrow.from), self.rates[arrow.flow])
            {
                exit_rates[member] += rate;
            }
        }
        exit_rates.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// A region that holds the initial state. Each bound is the least at which its total does not grow under a
    /// step with this `theta`, or infinite. One that had to be searched for is multiplied by `margin`.
    pub(super) fn region(&mut self, theta: f64, margin: f64) -> Domain {
        let mut region = self.orthant.clone();
        let mut pending = self.populations_to_bound();
        // Each round uses only the bounds of earlier rounds, so the order of declaration does not matter.
        for _ in 0..MOST_ROUNDS {
            let mut known = region.clone();
            let pending_before = pending.len();
            pending.retain(|&population| {
                let withheld = self.budget.withhold_all_but(MOST_OPERATIONS_TO_BOUND);
                let bound = self.bound(population, &mut known, theta, margin);
                self.budget.restore(withheld);
                region.populations[population].bound = bound;
                bound.is_infinite()
            });
            if pending.len() == pending_before {
                break;
            }
        }
        region
    }

    /// Those that a rate reads, but for any that an event may raise.
    fn populations_to_bound(&mut self) -> Vec<usize> {
        let mut is_wanted = vec![false; self.orthant.populations.len()];
        for arrow in &self.arrows {
            let states = self.graph.dependencies(self.rates[arrow.flow], &mut self.budget).states;
            for population in states.into_iter().filter_map(|state| self.orthant.population_of(state)) {
                is_wanted[population] = true;
            }
        }
        let is_raised = self.raised_by_events();
        (0..is_wanted.len()).filter(|&population| is_wanted[population] && !is_raised[population]).collect()
    }

    /// For each population, whether an event may add to it.
    pub(super) fn raised_by_events(&self) -> Vec<bool> {
        let mut is_raised = vec![false; self.orthant.populations.len()];
        for action in self.layout.events.iter().flat_map(|event| &event.actions) {
            let (source, target) = match &action.effect {
                Effect::SetState(target) => (None, target),
                Effect::Move(source, Some(target)) => (source.as_ref(), target),
                Effect::SetParam(_) | Effect::Move(_, None) => continue,
            };
            for point in 0..action.dims.iter().product() {
                let from =
                    source.and_then(|source| self.orthant.population_of(source.at(&action.dims, point)));
                let to = self.orthant.population_of(target.at(&action.dims, point));
                if let Some(raised) = to.filter(|_| from != to) {
                    is_raised[raised] = true;
                }
            }
        }
        is_raised
    }

    /// The sum of a population's inflows, if they are all constant.
    pub(super) fn constant_inflow(&self, population: usize) -> Option<f64> {
        let members = &self.orthant.populations[population].members;
        let inflows = self.crossings[population].iter().filter(|arrow| members.contains(&arrow.to));
        let constant_flux = |arrow: &Arrow| match self.rates[arrow.flow] {
            Expr::Constant(flux) if arrow.from == OUTSIDE => Some(flux),
            _ => None,
        };
        inflows.map(constant_flux).sum()
    }

    /// `μ`, from all the constant rates of leaving a population.
    pub(super) fn least_exit_rate(&self, population: usize) -> f64 {
        self.least_constant_exit_rate(population, |_| true)
    }

    fn bound(&mut self, population: usize, known: &mut Domain, theta: f64, margin: f64) -> f64 {
        let Population { members, .. } = &self.orthant.populations[population];
        let initial_total: f64 = members.iter().map(|&member| self.initial[member]).sum();
        let mu = self.least_exit_rate(population);
        match self.constant_inflow(population) {
            Some(inflow) if mu > 0.0 => return initial_total.max(inflow / mu),
            Some(inflow) if inflow <= 0.0 && initial_total > 0.0 => return initial_total,
            _ => {}
        }
        let mut holds = |bound: f64| {
            known.populations[population].bound = bound;
            known.full = Some(population);
            let growth = self.growth(population, bound, theta);
            let holds = self.is_never_positive(growth, known);
            known.populations[population].bound = f64::INFINITY;
            known.full = None;
            holds
        };
        margin * least_that_holds(initial_total, &mut holds)
    }
}

/// A flow from the outside or to an earlier compartment is explicit.
fn explicit_share(arrow: &Arrow, theta: f64) -> f64 {
    if arrow.to < arrow.from { 1.0 } else { 1.0 - theta }
}

/// The least bound from `lowest` up that passes a test, by widening and then bisection. Infinite if none does.
pub(super) fn least_that_holds(lowest: f64, holds: &mut dyn FnMut(f64) -> bool) -> f64 {
    if holds(lowest) {
        return lowest;
    }
    let first = if lowest > 0.0 { lowest } else { 1e-12 };
    let mut trials = (1..=24).map(|widenings| first * 16.0_f64.powi(widenings));
    let Some(mut high) = trials.find(|&trial| holds(trial)) else { return f64::INFINITY };
    let mut low = lowest;
    for _ in 0..60 {
        let middle = low.midpoint(high);
        if holds(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}
