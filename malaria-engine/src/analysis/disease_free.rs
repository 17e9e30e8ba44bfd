//! The disease-free equilibrium: where the uninfected come to rest, once all whom infection has touched are
//! susceptible again.

use malaria_core::limits;
use malaria_core::reset::{self, Passage};
use malaria_core::topology::OUTSIDE;

use super::equilibrium::Equilibrium;
use super::growth;
use super::matrix::{self, Matrix};
use super::probe::{Arrow, Probe};
use super::refusal::not_applicable;
use super::settle::{Pace, Restless, settle};
use super::subsystem::Subsystem;
use crate::error::{Error, Result};
use crate::number::Real;

const MOST_STEPS: usize = 400;
/// The share of its group that an empty compartment of a large model gets, to see whether it regrows.
const SEED_SHARE: f64 = 1e-10;

pub(super) struct DiseaseFree {
    pub(super) state: Vec<f64>,
    /// The uninfected states.
    pub(super) system: Subsystem,
    pub(super) reset: Reset,
}

/// The return of all whom infection has touched to the compartments that it draws from.
pub(super) struct Reset(Vec<reset::Reset>);

impl DiseaseFree {
    pub(super) fn find(probe: &mut Probe<'_>) -> Result<Self> {
        probe.require_infected()?;
        let infected = probe.infected.clone();
        let runs_without_cases = |arrow: &Arrow| !arrow.infects && infected.get(arrow.from) != Some(&true);
        probe.require_autonomous("a disease-free equilibrium", runs_without_cases)?;
        let reset = Reset::new(probe);
        let mut start = probe.initial.clone();
        reset.apply(&mut start);
        probe.require_no_infection_without_cases(&start)?;

        let system = Subsystem::new(probe, &start, probe.uninfected_states())?;
        let mut state = settle_alive(probe, &system, &start)?;
        // In a model of fractions the susceptibles are implied, and everything else may well be 0.
        let mut infections = probe.arrows.iter().filter(|arrow| arrow.infects).peekable();
        let implies_susceptibles =
            infections.peek().is_some() && infections.all(|arrow| arrow.from == OUTSIDE);
        if is_extinct(&system, &state) && !implies_susceptibles {
            state = settle_from_more(probe, &system, &start).ok_or_else(|| {
                not_applicable(
                    "there is no disease-free equilibrium with anyone in it: every compartment empties",
                    "add births to balance the deaths, as in `_ -> S flux mu * N`, or set the death rate to 0",
                )
            })?;
        }
        Ok(Self { state, system, reset })
    }

    /// This equilibrium or another that is free of disease, with its Jacobian.
    pub(super) fn linearize_at(&self, probe: &mut Probe<'_>, state: &[f64]) -> Equilibrium<Vec<f64>> {
        let autonomous = probe.require_autonomous("stability by eigenvalues", |_| true);
        match autonomous {
            Ok(()) => Equilibrium::within(limits::DENSE, probe, state.to_vec(), &self.system),
            Err(error) => Equilibrium::with_jacobian(probe, state.to_vec(), &self.system, Err(error)),
        }
    }
}

impl Reset {
    pub(super) fn new(probe: &mut Probe<'_>) -> Self {
        let rates = probe.rates(&probe.generic_state());
        let passage = |arrow: &Arrow| Passage {
            from: arrow.from,
            to: arrow.to,
            runs: rates[arrow.flow] != 0.0,
            rate: rates[arrow.flow],
        };
        let passages: Vec<Passage> = probe.arrows.iter().map(passage).collect();
        Self(reset::sets(&probe.infected, &passages))
    }

    /// The state must not be an empty list.
    pub(super) fn apply<V: Real>(&self, y: &mut [V]) {
        let zero = y[0].constant(0.0);
        for reset::Reset { emptied, takers, .. } in &self.0 {
            let total = |states: &[usize]| states.iter().fold(zero, |total, &state| total + y[state]);
            let returned = total(emptied);
            let present = total(takers);
            let equal_share = zero.constant(1.0 / takers.len() as f64);
            for &taker in takers {
                let share = if present.lane(0) > 0.0 { y[taker] / present } else { equal_share };
                y[taker] = y[taker] + share * returned;
            }
            for &state in emptied {
                y[state] = zero;
            }
        }
    }
}

/// The rest that `start` leads to, after a few members are added to any population that would grow from them.
fn settle_alive(probe: &mut Probe<'_>, system: &Subsystem, start: &[f64]) -> Result<Vec<f64>> {
    let state = follow(probe, system, start, start)?;
    if !would_regrow(probe, system, &state)? {
        return Ok(state);
    }
    let seeded = if probe.is_large() {
        with_seeds(probe, system, start)
    } else {
        probe.scatter(start, &system.states, 0)
    };
    let state = follow(probe, system, &seeded, start)?;
    if would_regrow(probe, system, &state)? {
        let first_empty = empty_compartments(probe, system, &state).first().copied().unwrap_or(0);
        return Err(no_rest(probe, Restless(first_empty)));
    }
    Ok(state)
}

/// The totals of a large model are those of the start of a search, so they must hardly change.
fn with_seeds(probe: &Probe<'_>, system: &Subsystem, y: &[f64]) -> Vec<f64> {
    let scales = probe.scales(y);
    let mut seeded = y.to_vec();
    for state in empty_compartments(probe, system, y) {
        seeded[state] = SEED_SHARE * scales[state];
    }
    seeded
}

/// Under an Allee effect a small population dies out, but a larger one may last.
fn settle_from_more(probe: &mut Probe<'_>, system: &Subsystem, start: &[f64]) -> Option<Vec<f64>> {
    let seeded = probe.scatter(start, &system.states, 0);
    [1e1, 1e3, 1e6, 1e9, 1e12].into_iter().find_map(|factor| {
        let mut larger = start.to_vec();
        for &state in &system.states {
            larger[state] = factor * seeded[state];
        }
        settle(probe, system, &larger, start, MOST_STEPS, Pace::Faithful)
            .ok()
            .filter(|y| !is_extinct(system, y))
    })
}

/// Where the model circles an unstable equilibrium, as predators and prey may, only long steps reach that.
fn follow(probe: &mut Probe<'_>, system: &Subsystem, start: &[f64], anchor: &[f64]) -> Result<Vec<f64>> {
    settle(probe, system, start, anchor, MOST_STEPS, Pace::Faithful)
        .or_else(|_| settle(probe, system, start, anchor, MOST_STEPS, Pace::Quick))
        .map_err(|not_settling_error| no_rest(probe, not_settling_error))
}

fn is_extinct(system: &Subsystem, y: &[f64]) -> bool {
    !system.states.is_empty() && system.states.iter().all(|&state| y[state] == 0.0)
}

fn empty_compartments(probe: &Probe<'_>, system: &Subsystem, y: &[f64]) -> Vec<usize> {
    system.states.iter().copied().filter(|&state| y[state] == 0.0 && !probe.signed[state]).collect()
}

/// Whether this is an extinct root: one at which some empty compartments would grow from a few members.
fn would_regrow(probe: &mut Probe<'_>, system: &Subsystem, y: &[f64]) -> Result<bool> {
    let empty = empty_compartments(probe, system, y);
    if probe.is_large() {
        return growth::grows(&probe.sparse_jacobian(y, &empty)?);
    }
    let jacobian = probe.jacobian(y, &empty)?;
    Ok(matrix::blocks(&jacobian).iter().any(|block| {
        // Among empty compartments only the diagonal can be negative, so a shift makes the block non-negative.
        let block = matrix::part(&jacobian, block);
        let shift = block.diagonal().amax();
        let identity = Matrix::identity(block.nrows(), block.nrows());
        matrix::perron_root((block + identity * shift).abs()) > shift * (1.0 + 1e-10)
    }))
}

fn no_rest(probe: &mut Probe<'_>, Restless(state): Restless) -> Error {
    let name = probe.layout.state_name(state);
    probe.machine.faulty_flow(probe.time(), &probe.initial, false).unwrap_or_else(|| {
        not_applicable(
            format!("there is no disease-free equilibrium: without infection, `{name}` never comes to rest"),
            format!(
                "balance what enters `{name}` with what leaves, or make it a `count` if it is only a tally"
            ),
        )
    })
}
