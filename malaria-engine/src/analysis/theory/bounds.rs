//! The invariant region: for each population, a bound that its total approaches from above and never crosses from below.
//!
//! Let `g` be the growth of a total `N`. A state with `N ≥ B` is `(1 + w) p`, where `w ≥ 0` and `p` has the total `B`.
//! So `B` is such a bound if `g((1 + w) p) ≤ -c B w` for some `c > 0`, which is an inequality on a simplex times a ray.

use malaria_core::layout::Kernel;
use malaria_core::topology::OUTSIDE;
use malaria_core::{ErrorKind, Operator};

use crate::analysis::differentiable::FirstOrder;
use crate::analysis::disease_free::DiseaseFree;
use crate::analysis::jobs::initialized_probe;
use crate::analysis::positive_step::parameter_event;
use crate::analysis::probe::Probe;
use crate::analysis::proof::{Domain, Expr, Traceable, trace};
use crate::analysis::region::{Flows, MOST_OPERATIONS_TO_BOUND, MOST_ROUNDS, least_that_holds};
use crate::error::{Error, Result};
use crate::run::Run;

/// A bound is proved this share further out, so that rounding cannot decide the sign of the growth on it.
const MARGIN: f64 = 1e-11;
/// The `c` of the proof, as a share of the fastest constant rate.
const LEAST_PULL: f64 = 1e-10;
const MOST_STATES: usize = 1000;

/// The bound on the total of some compartments, or why none is proved.
#[derive(Clone, Debug)]
pub struct TotalBound {
    pub members: Vec<usize>,
    pub bound: Result<Bound>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    pub value: f64,
    pub limit: Limit,
}

/// What makes a value a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The total keeps its initial value.
    Conserved,
    /// The total never rises above its initial value.
    NeverGrows,
    /// The total falls wherever it is above the value.
    Attracts,
}

/// Proved bounds on the totals of some sets of compartments.
pub(super) struct Region<'a> {
    pub(super) flows: Flows<'a>,
    pub(super) rhs: Vec<Expr>,
    /// The sets, with each bound widened by the margin.
    pub(super) domain: Domain,
    pub(super) bounds: Vec<Option<Bound>>,
    /// The `c` of the proof.
    pub(super) pull: f64,
}

/// The side of a level on which a total starts.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

pub(crate) fn invariant_region(
    kernels: &dyn FirstOrder,
    traceable: &dyn Traceable,
    run: Run<'_>,
    time: Option<f64>,
) -> Result<Vec<TotalBound>> {
    let probe = &mut initialized_probe(kernels, run, time)?;
    require_provable(probe)?;
    let disease_free = DiseaseFree::find(probe).ok().map(|found| found.state);
    let region = Region::of_populations(probe, traceable, disease_free.as_deref())?;
    let totals = region.domain.populations.iter().zip(&region.bounds).map(|(population, bound)| {
        let members = population.members.clone();
        let name = probe.layout.state_name(members[0]);
        let reason = || no_region(&format!("no upper bound was found for the population of `{name}`"));
        TotalBound { bound: bound.ok_or_else(reason), members }
    });
    Ok(totals.filter(|total| !probe.is_tally(total.members[0])).collect())
}

/// An error for what the traced rates do not show: an event that sets a parameter, and any delay but a stay within a
/// population, which changes no total.
fn require_provable(probe: &mut Probe<'_>) -> Result<()> {
    if probe.n > MOST_STATES {
        let message = format!("{} compartments pass the limit of {MOST_STATES} for a region", probe.n);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    if let Some(reason) = parameter_event(probe) {
        return Err(no_region(&reason));
    }
    if probe.layout.delays.is_empty() {
        return Ok(());
    }
    let owners = declared_populations(probe);
    let reads_past = probe.reads_past(Kernel::Rates, probe.machine.sizes.flows);
    let is_inner_stay = |from: usize, to: usize| {
        let ends_here = |stay: &malaria_core::layout::Stay, point: usize| {
            stay.source.at(&stay.dims, point) == from
                && stay.target.as_ref().is_some_and(|target| target.at(&stay.dims, point) == to)
        };
        let mut stays = probe.layout.stays.iter();
        stays.any(|stay| (0..stay.dims.iter().product()).any(|point| ends_here(stay, point)))
            && owners[from] == owners[to]
            && !probe.is_tally(to)
    };
    let is_from_compartment_or_to_one = |from: usize, to: usize| from != OUTSIDE || !probe.signed[to];
    let mut delayed = probe.arrows.iter().filter(|arrow| reads_past[arrow.flow]);
    match delayed.find(|arrow| {
        is_from_compartment_or_to_one(arrow.from, arrow.to) && !is_inner_stay(arrow.from, arrow.to)
    }) {
        Some(arrow) => {
            let flow = probe.layout.describe_flow(arrow.flow);
            Err(no_region(&format!("{flow} reads past values, which the proof does not cover")))
        }
        // A switch may hide a delayed branch at the state that was tried.
        None if probe.layout.switches.is_empty()
            || probe.layout.delays.len() == 2 * probe.layout.stays.len() =>
        {
            Ok(())
        }
        None => Err(no_region("a condition may read past values, which the proof does not cover")),
    }
}

fn no_region(reason: &str) -> Error {
    Error::new(ErrorKind::NotApplicable, format!("no invariant region is proved: {reason}"))
}

/// For each compartment and var, the declared population that it is in.
fn declared_populations(probe: &Probe<'_>) -> Vec<Option<usize>> {
    let mut owners = vec![None; probe.n];
    for (position, population) in probe.layout.populations.iter().enumerate() {
        for &member in &population.members {
            owners[probe.layout.states[member].symbol.range()].fill(Some(position));
        }
    }
    owners
}

/// The compartments, in sets that flows join and that have the same label. Each tally is alone.
pub(super) fn partition(probe: &Probe<'_>, label: impl Fn(usize) -> Option<usize>) -> Vec<Vec<usize>> {
    let key = |&state: &usize| (probe.groups[state], probe.is_tally(state).then_some(state), label(state));
    let mut compartments = probe.states(|state| !probe.signed[state]);
    compartments.sort_by_key(key);
    let mut sets: Vec<Vec<usize>> =
        compartments.chunk_by(|a, b| key(a) == key(b)).map(<[usize]>::to_vec).collect();
    sets.sort();
    sets
}

impl<'a> Region<'a> {
    /// The declared populations, or where that bounds fewer compartments, the sets that flows join.
    pub(super) fn of_populations(
        probe: &Probe<'a>,
        traceable: &dyn Traceable,
        disease_free: Option<&[f64]>,
    ) -> Result<Self> {
        let owners = declared_populations(probe);
        let declared = partition(probe, |state| owners[state]);
        let joined = partition(probe, |_| None);
        let is_finer = declared != joined;
        let mut region = Self::unbounded(probe, traceable, declared);
        region.find_bounds(probe, |region, set| region.bound(probe, set, disease_free));
        if is_finer && region.bounds.contains(&None) {
            let mut coarser = Self::unbounded(probe, traceable, joined);
            coarser.find_bounds(probe, |region, set| region.bound(probe, set, disease_free));
            if coarser.bounded_count() > region.bounded_count() {
                region = coarser;
            }
        }
        region.require_nonnegative(probe)?;
        Ok(region)
    }

    pub(super) fn unbounded(probe: &Probe<'a>, traceable: &dyn Traceable, sets: Vec<Vec<usize>>) -> Self {
        let traced = trace(traceable, &probe.machine, probe.held_time);
        let rhs = traced.rhs.clone();
        let flows = Flows::among(probe, traced, 0.0, sets);
        let exits = flows.arrows.iter().filter(|arrow| arrow.from != OUTSIDE);
        let constant_rates = exits.filter_map(|arrow| match flows.rates[arrow.flow] {
            Expr::Constant(rate) if rate > 0.0 => Some(rate),
            _ => None,
        });
        let pull = LEAST_PULL * constant_rates.reduce(f64::max).unwrap_or(1e-6);
        let domain = flows.orthant.clone();
        Self { bounds: vec![None; domain.populations.len()], domain, flows, rhs, pull }
    }

    fn bounded_count(&self) -> usize {
        let bounded = self.domain.populations.iter().filter(|population| population.bound.is_finite());
        bounded.map(|population| population.members.len()).sum()
    }

    /// Bounds the sets in rounds, since the bound of one may need that of another.
    pub(super) fn find_bounds(
        &mut self,
        probe: &Probe<'_>,
        bound: impl Fn(&mut Self, usize) -> Option<Bound>,
    ) {
        let is_raised = self.flows.raised_by_events();
        let mut pending: Vec<usize> = (0..self.bounds.len()).collect();
        pending.retain(|&set| !is_raised[set] && !probe.is_tally(self.domain.populations[set].members[0]));
        for _ in 0..MOST_ROUNDS {
            let pending_before = pending.len();
            pending.retain(|&set| {
                let withheld = self.flows.budget.withhold_all_but(MOST_OPERATIONS_TO_BOUND);
                self.bounds[set] = bound(self, set);
                self.flows.budget.restore(withheld);
                let Some(Bound { value, .. }) = self.bounds[set] else { return true };
                self.domain.populations[set].bound = value * (1.0 + MARGIN);
                false
            });
            if pending.len() == pending_before {
                break;
            }
        }
    }

    pub(super) fn total(&self, set: usize, state: &[f64]) -> f64 {
        self.domain.populations[set].members.iter().map(|&member| state[member]).sum()
    }

    fn bound(&mut self, probe: &Probe<'_>, set: usize, disease_free: Option<&[f64]>) -> Option<Bound> {
        let growth = self.flows.growth(set, 0.0, 0.0);
        let orthant = self.flows.orthant.clone();
        if self.flows.is_never_positive(growth, &orthant) {
            let is_conserved = self.flows.is_never_negative(growth, &orthant);
            let limit = if is_conserved { Limit::Conserved } else { Limit::NeverGrows };
            return Some(Bound { value: self.total(set, &probe.initial), limit });
        }
        // A level that a total can rest at is the least bound if it is one at all, so no search is needed.
        let inflow_over_exits =
            self.flows.constant_inflow(set).map(|inflow| inflow / self.flows.least_exit_rate(set));
        let likely = [inflow_over_exits, disease_free.map(|state| self.total(set, state))];
        let mut attracts = |level: f64| self.attracts_from_above(set, level);
        let likely_bound = likely.into_iter().flatten().filter(|&level| attracts(level)).reduce(f64::min);
        let value = likely_bound.unwrap_or_else(|| {
            let least = least_that_holds(0.0, &mut attracts);
            // The search ends a margin short of a bound such as 1.
            let round = format!("{least:.8e}").parse().unwrap_or(least);
            if (round - least).abs() <= 100.0 * MARGIN * least && attracts(round) {
                round
            } else {
                least * (1.0 + MARGIN)
            }
        });
        value.is_finite().then_some(Bound { value, limit: Limit::Attracts })
    }

    pub(super) fn attracts_from_above(&mut self, set: usize, level: f64) -> bool {
        level > 0.0 && level.is_finite() && self.is_drawn_to(set, level * (1.0 + MARGIN), Side::Above)
    }

    /// The value to which a set's total tends from every state, if that is its bound.
    pub(super) fn exact_limit(&mut self, set: usize) -> Option<f64> {
        let Bound { value, limit } = self.bounds[set]?;
        let is_exact = match limit {
            Limit::Conserved => true,
            Limit::NeverGrows => false,
            Limit::Attracts => self.is_drawn_to(set, value * (1.0 - MARGIN), Side::Below),
        };
        is_exact.then_some(value)
    }

    /// Whether a total on one side of a level is proved to move towards it, at a pace in proportion to its distance.
    fn is_drawn_to(&mut self, set: usize, level: f64, side: Side) -> bool {
        let mut face = self.domain.clone();
        face.populations[set].bound = level;
        face.full = Some(set);
        let growth = self.flows.growth(set, 0.0, 0.0);
        let graph = &mut self.flows.graph;
        let (direction, farthest) = if side == Side::Above { (1.0, f64::INFINITY) } else { (-1.0, 1.0) };
        let distance = graph.anywhere_from_zero_to(farthest);
        let factor = graph.sum(&[(1.0, Expr::Constant(1.0)), (direction, distance)]);
        let members = &face.populations[set].members;
        let scaled = graph.with_states_scaled(growth, members, factor, &mut self.flows.budget);
        let outward = graph.binary(Operator::Mul, Expr::Constant(direction), scaled);
        let excess = graph.sum(&[(1.0, outward), (self.pull * level, distance)]);
        self.flows.is_never_positive(excess, &face)
    }

    /// An error unless an empty compartment cannot lose members within the region. Each bound assumes that.
    fn require_nonnegative(&mut self, probe: &Probe<'_>) -> Result<()> {
        for state in probe.states(|state| !probe.signed[state]) {
            let Flows { graph, budget, .. } = &mut self.flows;
            let when_empty = graph.with_states_scaled(self.rhs[state], &[state], Expr::Constant(0.0), budget);
            if self.flows.is_never_negative(when_empty, &self.domain) {
                continue;
            }
            return Err(no_region(&if self.flows.budget.is_exhausted() {
                "the model passes the limit on the work of the proof".to_owned()
            } else {
                format!("`{}` is not shown to stay at 0 or above", probe.layout.state_name(state))
            }));
        }
        Ok(())
    }
}
