//! From a model's flows and equations to its jump process.

use malaria_core::layout::{self, Layout, Participant, Sizes, Trigger};
use malaria_core::{ErrorKind, Operator};
use malaria_engine::{Error, Result};
use rustc_hash::FxHashMap;

use super::counts::CountedEvents;
use super::parts::{Change, Equation, Kind, Network, Reaction, Stay, net};
use super::tallies::join_tallies;
use crate::formula::{Formulas, Graph, Id, Node, Operation, Reads, Traceable, trace};

impl Network {
    pub(crate) fn new(kernels: &dyn Traceable, layout: &Layout, sizes: Sizes) -> Result<Self> {
        // Each stay has two entries among the delays, and those come first.
        if let Some(delay) = layout.delays.get(2 * layout.stays.len()) {
            let message =
                format!("a stochastic run cannot follow a delay, and the model has `{}`", delay.text);
            return Err(Error::new(ErrorKind::NotApplicable, message).with_help(
                "write a stage of fixed length as `E -> I after tau`, or use a chain of compartments",
            ));
        }
        let mut formulas = trace(kernels, layout, sizes);
        let mut reactions = reactions(layout, &mut formulas)?;
        join_tallies(layout, &mut formulas.graph, &mut reactions);
        // The reactions of one stratum read the same values, so they are kept together in memory.
        reactions.sort_by_cached_key(|reaction| first_subscript(layout, reaction.changes[0].slot));
        let stays = stays(layout, &formulas, &mut reactions);
        let equations = equations(layout, &mut formulas, &mut reactions);
        if formulas.graph.is_full() {
            let message = "with its strata written out, the model passes the limit of 10 million operations for a stochastic run";
            return Err(Error::new(ErrorKind::Limit, message).with_help("use smaller indices"));
        }
        let conditions = conditions(layout, &formulas);
        let mut network = Self {
            layout: layout.clone(),
            formulas,
            reactions,
            stays,
            drifting: equations,
            accumulating: Vec::new(),
            conditions,
        };
        network.refuse_the_past()?;
        network.set_accumulating_apart();
        Ok(network)
    }

    /// All that decides how a run goes on from a state.
    fn dynamics(&self) -> impl Iterator<Item = Id> {
        let weights = self.reactions.iter().flat_map(|reaction| &reaction.counts).map(|&(_, weight)| weight);
        let fluxes = self.reactions.iter().map(|reaction| reaction.flux);
        let slopes = self.drifting.iter().map(|equation| equation.slope);
        fluxes.chain(weights).chain(slopes).chain(self.conditions.iter().copied())
    }

    fn refuse_the_past(&self) -> Result<()> {
        let mut formulas = self.dynamics().chain(self.formulas.actions.iter().copied());
        if !formulas.any(|formula| self.formulas.graph.reads(formula, Reads::PAST)) {
            return Ok(());
        }
        let message = "in a stochastic run a flow `after` a stay has no flux, and a rate, an equation or an event reads one";
        Err(Error::new(ErrorKind::NotApplicable, message)
            .with_help("only a `count` or an `incidence` can use such a flow; to share its members out, let them pass on at fast rates"))
    }

    fn set_accumulating_apart(&mut self) {
        let graph = &self.formulas.graph;
        let is_moving = self.moving_nodes();
        let counts = self.reactions.iter().flat_map(|reaction| &reaction.counts);
        let is_involved =
            graph.needed_by(self.dynamics().chain(counts.map(|&(slot, _)| self.formulas.states[slot])));
        let accumulates = |equation: &mut Equation| {
            !is_moving[equation.slope.position()]
                && !is_involved[self.formulas.states[equation.slot].position()]
        };
        self.accumulating = self.drifting.extract_if(.., accumulates).collect();
        self.accumulating.sort_by_key(|equation| equation.slot);
    }
}

fn first_subscript(layout: &Layout, state: usize) -> usize {
    let symbol = &layout.state(state).symbol;
    symbol
        .indices
        .first()
        .map_or(0, |&index| (state - symbol.offset) / (symbol.len / layout.indices[index].len))
}

fn reactions(layout: &Layout, formulas: &mut Formulas) -> Result<Vec<Reaction>> {
    let mut reactions = Vec::new();
    for (position, flow) in layout.flows.iter().enumerate().filter(|(_, flow)| !flow.signed) {
        let written = layout.reaction_of(position);
        if written.is_some_and(|reaction| reaction.flows.start != position) {
            continue;
        }
        for point in 0..flow.count() {
            let mut reaction = plain_flow(flow, point, formulas);
            if let Some(written) = written {
                let multiples =
                    written.reactants.iter().chain(&written.products).map(|participant| participant.multiple);
                if let Some(fraction) = multiples.into_iter().find(|multiple| multiple.fract() != 0.0) {
                    let message = format!(
                        "{} moves {fraction} of an individual, which is not whole",
                        layout.describe_flow(reaction.flow)
                    );
                    return Err(Error::new(ErrorKind::NotWhole, message).with_help("give it whole multiples"));
                }
                extend_to_reaction(&mut reaction, written, &flow.dims, point, &mut formulas.graph);
            }
            if !reaction.changes.is_empty() {
                reactions.push(reaction);
            }
        }
    }
    Ok(reactions)
}

fn plain_flow(flow: &layout::Flow, point: usize, formulas: &mut Formulas) -> Reaction {
    let position = flow.offset + point;
    let (from, to) = flow.ends(point);
    let losses = from.map(|slot| Change { slot, amount: -1.0 });
    let gains = to.map(|slot| Change { slot, amount: 1.0 });
    let mut rate = formulas.rates[position];
    let mut reaction = Reaction {
        flow: position,
        kind: Kind::Inflow,
        flux: rate,
        unguarded_flux: rate,
        changes: net(losses.into_iter().chain(gains)),
        counts: Vec::new(),
        noise: Some(formulas.with_events[position]).filter(|&noise| noise != Id::ZERO),
    };
    let Some(source) = from else { return reaction };
    let size = formulas.states[source];
    let graph = &mut formulas.graph;
    if let Node::Apply(Operation::Binary(Operator::OrZero), [plain_rate, guard, _]) = graph[rate]
        && guard == size
    {
        rate = plain_rate;
    }
    reaction.kind = Kind::Exit { source, rate: graph.select(size, rate, Id::ZERO) };
    reaction.flux = match graph[rate] {
        Node::Apply(Operation::Binary(Operator::PerCapita), [flux, divisor, _]) if divisor == size => {
            graph.select(size, flux, Id::ZERO)
        }
        _ => graph.apply(Operation::Flux, [rate, size, rate]),
    };
    reaction.unguarded_flux = reaction.flux;
    reaction
}

/// Makes the first flow of a written reaction into the whole of it.
fn extend_to_reaction(
    reaction: &mut Reaction,
    written: &layout::Reaction,
    dims: &[usize],
    point: usize,
    graph: &mut Graph,
) {
    let side = |participants: &[Participant], sign: f64| {
        let change = |participant: &Participant| Change {
            slot: participant.compartment.at(dims, point),
            amount: sign * participant.multiple,
        };
        net(participants.iter().map(change))
    };
    let reactants = side(&written.reactants, -1.0);
    reaction.changes = net(reactants.iter().copied().chain(side(&written.products, 1.0)));
    let first_multiple = graph.number(written.first_multiple);
    reaction.unguarded_flux = graph.binary(Operator::Div, reaction.flux, first_multiple);
    reaction.flux = reaction.unguarded_flux;
    for reactant in reactants {
        let needed = graph.number(-reactant.amount);
        let size = graph.slot(reactant.slot);
        let is_enough = graph.binary(Operator::LessOrEqual, needed, size);
        reaction.flux = graph.select(is_enough, reaction.flux, Id::ZERO);
    }
    let losses: Vec<&Change> = reaction.changes.iter().filter(|change| change.amount < 0.0).collect();
    let mut possible = None;
    for loss in &losses {
        let size = graph.slot(loss.slot);
        let needed = graph.number(-loss.amount);
        let enough_for = graph.binary(Operator::Floor, size, needed);
        possible =
            Some(possible.map_or(enough_for, |fewest| graph.binary(Operator::Min, fewest, enough_for)));
    }
    let Some(possible) = possible else {
        reaction.kind = Kind::Inflow;
        return;
    };
    let rate = graph.binary(Operator::Share, reaction.flux, possible);
    reaction.kind = match losses[..] {
        [&Change { slot: source, amount: -1.0 }] => Kind::Exit { source, rate },
        _ => Kind::Joint { possible, rate },
    };
}

/// The stays in the order of their sources. It marks the reactions that end them.
fn stays(layout: &Layout, formulas: &Formulas, reactions: &mut [Reaction]) -> Vec<Stay> {
    // Of the exits from a stay's source, only the end of the stay has a rate that reads the past.
    let mut ends = FxHashMap::default();
    for (position, reaction) in reactions.iter().enumerate() {
        if let Kind::Exit { source, rate } = reaction.kind
            && formulas.graph.reads(rate, Reads::PAST)
        {
            ends.insert(source, position);
        }
    }
    let mut stays = Vec::new();
    for stay in &layout.stays {
        for point in 0..stay.dims.iter().product() {
            let source = stay.source.at(&stay.dims, point);
            let Some(&reaction) = ends.get(&source) else { continue };
            reactions[reaction].kind = Kind::Scheduled;
            reactions[reaction].flux = Id::ZERO;
            reactions[reaction].unguarded_flux = Id::ZERO;
            let length = formulas.lags[stay.entry_slot + point];
            let exit_rate = formulas.lags[layout.delayed_count() + stay.hazard_slot + point];
            stays.push(Stay { source, reaction, length, exit_rate });
        }
    }
    stays.sort_by_key(|stay| stay.source);
    stays
}

/// The equations of vars, and what is left of those of counts once the reactions have been given their events.
fn equations(layout: &Layout, formulas: &mut Formulas, reactions: &mut [Reaction]) -> Vec<Equation> {
    // The cumulative hazards of stays serve only the equations of the mean.
    let is_hazard = |slot: usize| {
        layout.stays.iter().any(|stay| layout.state_number(stay.hazard.offset) == layout.state_number(slot))
    };
    let mut counted = None;
    let mut equations = Vec::new();
    for flow in layout.flows.iter().filter(|flow| flow.signed) {
        for point in 0..flow.count() {
            let Some(slot) = flow.ends(point).1.filter(|&slot| !is_hazard(slot)) else { continue };
            let position = flow.offset + point;
            let slope = if slot < layout.visible_count() {
                formulas.rates[position]
            } else {
                let counted = counted.get_or_insert_with(|| {
                    CountedEvents::new(&formulas.graph, reactions, layout.state_count())
                });
                counted.attach(slot, position, formulas, reactions)
            };
            if slope != Id::ZERO {
                equations.push(Equation { slot, slope });
            }
        }
    }
    equations
}

fn conditions(layout: &Layout, formulas: &Formulas) -> Vec<Id> {
    let conditional =
        layout.events.iter().filter(|event| matches!(event.trigger, Trigger::When | Trigger::Becomes));
    conditional.flat_map(|event| &formulas.triggers[event.offset..][..event.count]).copied().collect()
}
