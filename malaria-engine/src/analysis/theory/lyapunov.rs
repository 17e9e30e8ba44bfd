//! Global stability of the disease-free equilibrium, by a linear Lyapunov function (Shuai and van den Driessche 2013).
//!
//! With `x` the infected and `y` the rest, `x' = (F - V) x - f(x, y)`. Every solution tends to the invariant region. If
//! `f ≥ 0` there and R0 < 1, then `Q = wᵀx` falls until `x = 0`, where `wᵀF = R0 wᵀV`. Where `f` has no such sign, other
//! weights may still make `Q` fall. It remains to show that without infection, `y` tends to its equilibrium.

use malaria_core::ErrorKind;

use super::bounds::{Bound, Limit, Region, partition};
use super::invasion::positive_left_eigenvector;
use crate::analysis::differentiable::FirstOrder;
use crate::analysis::disease_free::DiseaseFree;
use crate::analysis::jobs::initialized_probe;
use crate::analysis::matrix::{self, Matrix};
use crate::analysis::next_generation::NextGeneration;
use crate::analysis::probe::Probe;
use crate::analysis::proof::{Expr, Traceable};
use crate::analysis::region::Flows;
use crate::analysis::subsystem::Subsystem;
use crate::error::{Error, Result};
use crate::run::Run;

/// Each entry of `F - V` is raised by this share of its terms, so that rounding cannot decide the sign of `f`.
const ALLOWANCE: f64 = 1e-9;
/// The steps of inverse iteration that turn equal weights into nearly those of the slowest decay.
const ITERATIONS: usize = 20;

/// `Q = Σ weight × compartment` over the infected, which falls in the invariant region until infection is gone.
#[derive(Clone, Debug)]
pub struct Lyapunov {
    /// The first is 1.
    pub weights: Vec<f64>,
    /// Whether they are those of Shuai and van den Driessche, for which `Q' ≤ (R0 - 1) wᵀV x`.
    pub is_from_eigenvector: bool,
    /// Whether the proof needs the uninfected compartments each at or below its disease-free value, as they are in the
    /// long run.
    pub bounds_each_compartment: bool,
}

/// The infected and their equations near the disease-free equilibrium.
struct Infection<'a> {
    next_generation: &'a NextGeneration,
    /// `F - V`, with the allowance.
    jacobian: Matrix,
}

/// The Lyapunov function of the proof, or why there is none. `is_only_disease_free` says whether the model is proved to
/// have no other disease-free equilibrium.
pub(crate) fn global_stability(
    kernels: &dyn FirstOrder,
    traceable: &dyn Traceable,
    run: Run<'_>,
    is_only_disease_free: bool,
) -> Result<Lyapunov> {
    let probe = &mut initialized_probe(kernels, run, None)?;
    require_proof_applies(probe)?;
    let disease_free = DiseaseFree::find(probe)?;
    probe.require_r0_applies()?;
    probe.require_no_count_in_rates()?;
    let next_generation = &NextGeneration::at(probe, &disease_free.state)?;
    let [f, v] = next_generation.dense().ok_or_else(|| undecided("the model is too large for the proof"))?;
    let infection = Infection { next_generation, jacobian: f - v + (f + v.abs()) * ALLOWANCE };
    if decay_weights(&infection.jacobian, 1).is_none() {
        return Err(undecided("the criterion needs an R0 below 1"));
    }

    let mut region = Region::of_populations(probe, traceable, Some(&disease_free.state))
        .map_err(|error| undecided(error.message()))?;
    let mut sets = region.domain.populations.iter();
    if let Some(set) = sets.find(|set| set.bound.is_infinite() && !probe.is_tally(set.members[0])) {
        let name = probe.layout.state_name(set.members[0]);
        return Err(undecided(&format!("no upper bound was found for the population of `{name}`")));
    }
    let lyapunov = infection
        .by_sign_of_f(&mut region)
        .or_else(|| {
            let mut narrower = compartment_region(probe, traceable, &disease_free.state);
            let lyapunov = infection.by_sign_of_f(&mut narrower)?;
            Some(Lyapunov { bounds_each_compartment: true, ..lyapunov })
        })
        .or_else(|| infection.by_other_weights(probe, &mut region, &disease_free.state))
        .ok_or_else(|| {
            undecided(
                "infection may spread faster elsewhere in the region than at the equilibrium, and no linear Lyapunov \
                 function was found",
            )
        })?;
    if !uninfected_converge(probe, &mut region, &disease_free, is_only_disease_free)? {
        return Err(undecided(
            "infection dies out from every state, but the uninfected are not shown to reach this very equilibrium",
        ));
    }
    Ok(lyapunov)
}

fn undecided(reason: &str) -> Error {
    Error::new(ErrorKind::NotApplicable, format!("global stability is not decided: {reason}"))
}

fn require_proof_applies(probe: &mut Probe<'_>) -> Result<()> {
    let var = (0..probe.n).find(|&state| probe.signed[state] && !probe.is_tally(state));
    if probe.is_large() {
        Err(undecided("the model is too large for the proof"))
    } else if probe.has_delays() {
        Err(undecided("the proof does not cover delays"))
    } else if !probe.layout.events.is_empty() {
        Err(undecided("the proof does not cover events"))
    } else if let Some(var) = var {
        Err(undecided(&format!("the range of the var `{}` is unknown", probe.layout.state_name(var))))
    } else {
        Ok(())
    }
}

/// The states in which each uninfected compartment is at most its disease-free value, where it is proved to tend there.
fn compartment_region<'a>(probe: &Probe<'a>, traceable: &dyn Traceable, disease_free: &[f64]) -> Region<'a> {
    let mut region = Region::unbounded(probe, traceable, partition(probe, Some));
    region.find_bounds(probe, |region, set| {
        let value = region.total(set, disease_free);
        region.attracts_from_above(set, value).then_some(Bound { value, limit: Limit::Attracts })
    });
    region
}

impl Infection<'_> {
    /// The criterion of Shuai and van den Driessche: `f = (F - V) x - x'` is nowhere negative in the region.
    fn by_sign_of_f(&self, region: &mut Region<'_>) -> Option<Lyapunov> {
        for (row, slope) in self.slopes_in_the_limit(region).into_iter().enumerate() {
            let coefficients: Vec<f64> = self.jacobian.row(row).iter().copied().collect();
            let linear_part = self.weighted_cases(&mut region.flows, &coefficients);
            let minus_f = region.flows.graph.sum(&[(1.0, slope), (-1.0, linear_part)]);
            if !region.flows.is_never_positive(minus_f, &region.domain) {
                return None;
            }
        }
        let eigenvector = positive_left_eigenvector(self.next_generation);
        Some(Lyapunov {
            is_from_eigenvector: eigenvector.is_some(),
            weights: eigenvector.or_else(|| decay_weights(&self.jacobian, 1))?,
            bounds_each_compartment: false,
        })
    }

    /// Weights for which `Q' ≤ -c Q` in the region, with `c` its least rate of decay, `pull`. The candidates come from the
    /// largest Jacobian in the region, and then from that at the equilibrium.
    fn by_other_weights(
        &self,
        probe: &mut Probe<'_>,
        region: &mut Region<'_>,
        disease_free: &[f64],
    ) -> Option<Lyapunov> {
        let slopes = self.slopes_in_the_limit(region);
        let largest = self.largest_jacobian(probe, region, disease_free);
        let trials =
            [&largest, &self.jacobian].into_iter().flat_map(|matrix| [(matrix, 1), (matrix, ITERATIONS)]);
        let mut candidates = trials.filter_map(|(matrix, iterations)| decay_weights(matrix, iterations));
        let weights = candidates.find(|weights| {
            let mut terms: Vec<(f64, Expr)> = weights.iter().copied().zip(slopes.iter().copied()).collect();
            terms.push((region.pull, self.weighted_cases(&mut region.flows, weights)));
            let excess = region.flows.graph.sum(&terms);
            region.flows.is_never_positive(excess, &region.domain)
        })?;
        Some(Lyapunov { weights, is_from_eigenvector: false, bounds_each_compartment: false })
    }

    /// The largest of each entry of `F - V`, over the states in which one uninfected compartment holds its whole population.
    fn largest_jacobian(&self, probe: &mut Probe<'_>, region: &Region<'_>, disease_free: &[f64]) -> Matrix {
        let mut largest = self.jacobian.clone();
        for set in region.domain.populations.iter().filter(|set| set.bound.is_finite()) {
            for &holder in &set.members {
                if probe.infected[holder] {
                    continue;
                }
                let mut state = disease_free.to_vec();
                for &member in &set.members {
                    state[member] = if member == holder { set.bound } else { 0.0 };
                }
                if let Ok(jacobian) = probe.jacobian(&state, &self.next_generation.infected) {
                    largest = largest.zip_map(&jacobian, f64::max);
                }
            }
        }
        largest
    }

    /// The slopes of the infected in the long run: each total that tends to a limit is replaced by that limit.
    fn slopes_in_the_limit(&self, region: &mut Region<'_>) -> Vec<Expr> {
        let mut slopes: Vec<Expr> =
            self.next_generation.infected.iter().map(|&state| region.rhs[state]).collect();
        for set in 0..region.bounds.len() {
            let members = region.domain.populations[set].members.clone();
            let Some(limit) = region.exact_limit(set) else { continue };
            let Flows { graph, budget, .. } = &mut region.flows;
            for slope in &mut slopes {
                *slope = graph.as_total_tends_to(*slope, &members, limit, budget);
            }
        }
        slopes
    }

    /// `Σ weight × compartment` over the infected.
    fn weighted_cases(&self, flows: &mut Flows<'_>, weights: &[f64]) -> Expr {
        let cases = self.next_generation.infected.iter().map(|&state| flows.graph.state(state));
        let terms: Vec<(f64, Expr)> = weights.iter().copied().zip(cases).collect();
        flows.graph.sum(&terms)
    }
}

/// Weights `w > 0` with `wᵀA < 0` and a first entry of 1. `A` is not negative off its diagonal, so there are such weights
/// just if it is stable. They are `1ᵀ(-A)⁻ᵏ`, with `k` the number of iterations.
fn decay_weights(a: &Matrix, iterations: usize) -> Option<Vec<f64>> {
    let inverse = matrix::m_matrix_inverse(-a).ok()?;
    let mut weights = Matrix::from_element(1, a.nrows(), 1.0);
    for _ in 0..iterations {
        weights *= &inverse;
        weights /= weights[0];
    }
    weights.iter().all(|&weight| weight > 0.0 && weight.is_finite()).then(|| weights.as_slice().to_vec())
}

/// Whether without infection, every solution in the region tends to the equilibrium. The compartments that only decay
/// are left out. The others must be linear and stable, or else have no other equilibrium and no feedback between two of
/// them, since a bounded solution of one equation tends to an equilibrium.
fn uninfected_converge(
    probe: &mut Probe<'_>,
    region: &mut Region<'_>,
    disease_free: &DiseaseFree,
    is_only_disease_free: bool,
) -> Result<bool> {
    // A total that only infection changes leaves a family of equilibria, any of which may be the end.
    let all_totals = Subsystem::new(probe, &probe.initial.clone(), probe.all_states())?.totals;
    if all_totals.len() != disease_free.system.totals.len()
        || !disease_free.linearize_at(probe, &disease_free.state).is_stable()
    {
        return Ok(false);
    }
    let mut vanishing = probe.infected_states();
    let mut remaining = disease_free.system.states.clone();
    let limit_of_slope = |flows: &mut Flows<'_>, state: usize, vanishing: &[usize]| {
        flows.graph.as_states_vanish(region.rhs[state], vanishing, &mut flows.budget)
    };
    let decays = |flows: &mut Flows<'_>, state: usize, vanishing: &[usize]| {
        let slope = limit_of_slope(flows, state, vanishing);
        let compartment = flows.graph.state(state);
        let excess = flows.graph.sum(&[(1.0, slope), (region.pull, compartment)]);
        flows.is_never_positive(excess, &region.domain)
    };
    let flows = &mut region.flows;
    while let Some(position) = remaining
        .iter()
        .position(|&state| disease_free.state[state] == 0.0 && decays(flows, state, &vanishing))
    {
        vanishing.push(remaining.remove(position));
    }
    let slopes: Vec<Expr> = remaining.iter().map(|&state| limit_of_slope(flows, state, &vanishing)).collect();
    if slopes.iter().all(|&slope| flows.graph.is_affine(slope)) {
        return Ok(true);
    }
    let mut states_read = Vec::new();
    for &slope in &slopes {
        let dependencies = flows.graph.dependencies(slope, &mut flows.budget);
        // The unknown side of a jump counts as time.
        if dependencies.uses_time {
            return Ok(false);
        }
        let positions = dependencies.states.iter().filter_map(|state| remaining.binary_search(state).ok());
        states_read.push(positions.collect());
    }
    let strong_components = matrix::members(matrix::component_of_each(states_read));
    let has_feedback = strong_components.len() < remaining.len();
    let is_continuous = probe.layout.switches.is_empty();
    Ok(is_only_disease_free && is_continuous && !has_feedback && !flows.budget.is_exhausted())
}
