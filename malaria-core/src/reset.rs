//! Who is made susceptible again before the disease-free equilibrium is sought. Where a model has many such
//! equilibria, as a closed population does, this picks one.

use crate::topology::OUTSIDE;

/// One flow, with strata written out. Either end may be [`OUTSIDE`].
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub from: usize,
    pub to: usize,
    /// A flow whose rate is set to 0 joins nothing.
    pub runs: bool,
    /// Its rate at some state in which no compartment is empty. Only those of infections are compared.
    pub rate: f64,
}

/// A set of compartments joined by flows.
#[derive(Clone, Debug)]
pub struct Reset {
    /// The infected, and those that only infection can fill.
    pub emptied: Vec<usize>,
    /// Those that infection draws from. They receive the members of the emptied, in proportion to their size.
    pub takers: Vec<usize>,
    /// Whether other rates of infection would give other takers.
    pub depends_on_rates: bool,
}

/// Whether a flow enters an infected compartment from anywhere but another.
pub fn infects(infected: &[bool], from: usize, to: usize) -> bool {
    infected.get(to) == Some(&true) && infected.get(from) != Some(&true)
}

/// Whether infection draws from a compartment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exposure {
    Never,
    AtOtherParameters,
    Exposed,
}

pub fn sets(infected: &[bool], passages: &[Passage]) -> Vec<Reset> {
    let states = || 0..infected.len();
    let is_infection = |passage: &Passage| infects(infected, passage.from, passage.to);
    let mut neighbours = vec![Vec::new(); infected.len()];
    // Where each state leads without infection.
    let mut onward = vec![Vec::new(); infected.len()];
    let mut exposures = vec![Exposure::Never; infected.len()];
    let mut forces = vec![0.0; infected.len()];
    for passage in passages.iter().filter(|passage| passage.from != OUTSIDE && passage.to != OUTSIDE) {
        let Passage { from, to, runs, rate } = *passage;
        if is_infection(passage) {
            forces[from] += rate;
            exposures[from] =
                exposures[from].max(if runs { Exposure::Exposed } else { Exposure::AtOtherParameters });
        }
        if is_infection(passage) || runs {
            neighbours[from].push(to);
            neighbours[to].push(from);
        }
        if !infected[to] && runs {
            onward[from].push(to);
        }
    }

    let mut follows_infection = vec![false; infected.len()];
    mark_reachable(&onward, states().filter(|&state| infected[state]), &mut follows_infection);
    let births =
        passages.iter().filter(|passage| passage.from == OUTSIDE && passage.runs && !is_infection(passage));
    let never_infected = states().filter(|&state| !follows_infection[state]);
    let mut is_kept = vec![false; infected.len()];
    mark_reachable(&onward, never_infected.chain(births.map(|birth| birth.to)), &mut is_kept);

    let mut is_grouped = vec![false; infected.len()];
    let mut sets = Vec::new();
    for first in states() {
        let members = mark_reachable(&neighbours, [first], &mut is_grouped);
        if !members.is_empty() {
            sets.push(with_takers(members, &exposures, &forces, &is_kept));
        }
    }
    mark_reachable(&onward, sets.iter().flat_map(|set| set.takers.clone()), &mut is_kept);
    for set in &mut sets {
        set.emptied.retain(|&state| !is_kept[state]);
    }
    sets
}

/// A set whose takers are its most exposed members. `forces` holds the force of infection on each state.
///
/// The recovered are left out even if they can be infected again, so long as there are others. By the flows alone, the
/// susceptibles of an SIS model beside a vaccinated group look just like them. They differ in being infected more readily.
fn with_takers(members: Vec<usize>, exposures: &[Exposure], forces: &[f64], is_kept: &[bool]) -> Reset {
    let highest =
        members.iter().map(|&member| exposures[member]).fold(Exposure::AtOtherParameters, Exposure::max);
    let mut takers: Vec<usize> =
        members.iter().copied().filter(|&member| exposures[member] == highest).collect();
    let strongest_on_kept =
        takers.iter().filter(|&&taker| is_kept[taker]).map(|&taker| forces[taker]).reduce(f64::max);
    let depends_on_rates = strongest_on_kept.is_some() && takers.iter().any(|&taker| !is_kept[taker]);
    if let Some(strongest) = strongest_on_kept {
        takers.retain(|&taker| is_kept[taker] || forces[taker] > strongest * (1.0 + 1e-9));
    }
    Reset { emptied: members, takers, depends_on_rates }
}

/// Marks the states that can be reached from some, and lists those that were not marked before.
fn mark_reachable(
    edges: &[Vec<usize>],
    starts: impl IntoIterator<Item = usize>,
    marked: &mut [bool],
) -> Vec<usize> {
    let mut pending: Vec<usize> = starts.into_iter().collect();
    let mut found = Vec::new();
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut marked[state], true) {
            found.push(state);
            pending.extend(&edges[state]);
        }
    }
    found.sort_unstable();
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The one set of a model whose compartments are S, I and R.
    fn reset_of_sir(further_flows: &[(usize, usize)]) -> Reset {
        let flows = [(0, 1), (1, 2)].iter().chain(further_flows);
        let passages: Vec<Passage> =
            flows.map(|&(from, to)| Passage { from, to, runs: true, rate: 1.0 }).collect();
        sets(&[false, true, false], &passages).remove(0)
    }

    #[test]
    fn the_recovered_are_returned_even_if_they_can_be_infected_again() {
        let reset = reset_of_sir(&[(2, 1)]);
        assert_eq!([reset.emptied, reset.takers], [vec![1, 2], vec![0]]);
    }

    #[test]
    fn a_compartment_that_vaccination_fills_is_kept() {
        assert_eq!(reset_of_sir(&[(0, 2)]).emptied, [1]);
    }
}
