//! Compartments that tally a flow, in a model that is written as equations.
//!
//! `dC/dt = beta * S * I / N` beside the infections is recovered as an inflow with their flux. As an event of its own it would
//! have the right mean, but would not be the number of infections. So it joins the events that it tallies.

use malaria_core::layout::Layout;
use rustc_hash::FxHashSet;

use super::counts::CountedEvents;
use super::parts::{Change, Kind, Reaction, net};
use crate::formula::{Graph, Id};

pub(super) fn join_tallies(layout: &Layout, graph: &mut Graph, reactions: &mut Vec<Reaction>) {
    let losses = reactions.iter().flat_map(|reaction| &reaction.changes).filter(|change| change.amount < 0.0);
    let drained: FxHashSet<usize> = losses.map(|change| change.slot).collect();
    let may_be_tally = |reaction: &Reaction| {
        matches!(reaction.kind, Kind::Inflow)
            && layout.flow(reaction.flow).recovered
            && !drained.contains(&reaction.changes[0].slot)
    };
    let inflows: Vec<Reaction> = reactions.extract_if(.., |reaction| may_be_tally(reaction)).collect();
    if inflows.is_empty() {
        return;
    }
    let mut counted = CountedEvents::new(graph, reactions, layout.state_count());
    for inflow in inflows {
        let matched = counted.matched_events(graph, inflow.flux);
        if matched.rest != Id::ZERO || matched.events.iter().any(|&(_, weight)| weight != Id::ONE) {
            reactions.push(inflow);
            continue;
        }
        let slot = inflow.changes[0].slot;
        for (reaction, _) in matched.events {
            let changes = &mut reactions[reaction].changes;
            *changes = net(changes.iter().copied().chain([Change { slot, amount: 1.0 }]));
        }
    }
}
