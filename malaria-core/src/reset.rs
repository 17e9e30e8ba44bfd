//! Who is made susceptible again before the disease-free equilibrium is sought, which decides it wherever it
//! is not unique.

use crate::topology::OUTSIDE;

/// One flow, with strata written out. Either end may be [`OUTSIDE`].
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub from: usize,
    pub to: usize,
    /// A flow whose rate is set to 0 joins nothing.
    pub runs: bool,
}

/// A set of compartments joined by flows.
#[derive(Clone, Debug)]
pub struct Reset {
    /// The infected, and those that only infection can fill.
    pub emptied: Vec<usize>,
    /// Those that infection draws from, which take their members in proportion to their own.
    pub takers: Vec<usize>,
}

/// Whether a flow enters an infected compartment from anywhere but another.
pub fn infects(infected: &[bool], from: usize, to: usize) -> bool {
    infected.get(to) == Some(&true) && infected.get(from) != Some(&true)
}

pub fn sets(infected: &[bool], passages: &[Passage]) -> Vec<Reset> {
    let (n, infects) = (infected.len(), |own: &Passage| infects(infected, own.from, own.to));
    let (mut neighbours, mut onward) = (vec![Vec::new(); n], vec![Vec::new(); n]);
    for own in passages.iter().filter(|own| own.from != OUTSIDE && own.to != OUTSIDE) {
        if infects(own) || own.runs {
            neighbours[own.from].push(own.to);
            neighbours[own.to].push(own.from);
        }
        if !infected[own.to] && own.runs {
            onward[own.from].push(own.to);
        }
    }
    // 2 where infection draws from a compartment, and 1 where it would at other parameters.
    let mut drawn = vec![0; n];
    for own in passages.iter().filter(|own| infects(own) && own.from != OUTSIDE) {
        drawn[own.from] = drawn[own.from].max(1 + u8::from(own.runs));
    }
    let (mut touched, mut spared) = (vec![false; n], vec![false; n]);
    reach(&onward, (0..n).filter(|&at| infected[at]).collect(), &mut touched);
    let born = passages.iter().filter(|own| own.from == OUTSIDE && !infects(own) && own.runs);
    reach(&onward, (0..n).filter(|&at| !touched[at]).chain(born.map(|own| own.to)).collect(), &mut spared);
    let (mut grouped, mut sets) = (vec![false; n], Vec::new());
    for first in 0..n {
        let members = reach(&neighbours, vec![first], &mut grouped);
        let most = members.iter().map(|&at| drawn[at]).max().unwrap_or(0).max(1);
        let mut takers: Vec<usize> = members.iter().copied().filter(|&at| drawn[at] == most).collect();
        // The recovered are returned even if they can be infected again, so long as there are others to take them.
        if takers.iter().any(|&at| spared[at]) {
            takers.retain(|&at| spared[at]);
        }
        sets.extend((!members.is_empty()).then_some(Reset { emptied: members, takers }));
    }
    reach(&onward, sets.iter().flat_map(|set| set.takers.clone()).collect(), &mut spared);
    sets.iter_mut().for_each(|set| set.emptied.retain(|&at| !spared[at]));
    sets
}

/// Marks and lists all that some states lead to and that was not marked before.
fn reach(onward: &[Vec<usize>], mut stack: Vec<usize>, marked: &mut [bool]) -> Vec<usize> {
    let mut found = Vec::new();
    while let Some(at) = stack.pop() {
        if !std::mem::replace(&mut marked[at], true) {
            found.push(at);
            stack.extend(&onward[at]);
        }
    }
    found.sort_unstable();
    found
}
