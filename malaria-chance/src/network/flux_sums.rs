//! Finds the exits of a compartment whose fluxes add up to a formula, however each is spelled.
//!
//! Two rational functions that agree at a random point are all but surely the same (Schwartz 1980). So each formula has a
//! *fingerprint*, its values at a few fixed points. Any other operation counts as a variable of its own.

use malaria_core::Operator;
use rustc_hash::FxHashMap;

use super::parts::{Kind, Reaction};
use crate::formula::{Graph, Id, Input, Node, Operation, Reads};
use crate::random::Stream;

/// The exits of a compartment are combined in every way if there are at most this many.
const MOST_EXITS: usize = 10;
/// A formula is searched for compartments through this many of its nodes.
const MOST_NODES: usize = 64;
/// Values this close are the same but for rounding.
const SAME: f64 = 1e-11;

/// The first two points differ in everything. The third is the first with other parameters.
pub(super) type Fingerprint = [f64; 3];

pub(super) struct FluxSums {
    /// For each compartment, the position and the flux of each reaction that is an exit of it.
    exits: FxHashMap<usize, Vec<(usize, Id)>>,
    /// The slots from here on hold the parameters that events set.
    state_count: usize,
    /// For each node, as far as they have been needed.
    fingerprints: Vec<Fingerprint>,
}

/// `formula / weight = multiplier * Σ fluxes`.
pub(super) struct FluxSum {
    pub(super) reactions: Vec<usize>,
    pub(super) multiplier: f64,
    /// Whether the sum depends on any parameter.
    pub(super) has_parameter: bool,
}

impl FluxSums {
    pub(super) fn new(reactions: &[Reaction], state_count: usize) -> Self {
        let mut exits: FxHashMap<usize, Vec<(usize, Id)>> = FxHashMap::default();
        for (position, reaction) in reactions.iter().enumerate() {
            if let Kind::Exit { source, .. } = reaction.kind {
                exits.entry(source).or_default().push((position, reaction.unguarded_flux));
            }
        }
        exits.retain(|_, exits| exits.len() <= MOST_EXITS);
        Self { exits, state_count, fingerprints: Vec::new() }
    }

    /// Whether a formula stays as it is between the model's own events.
    pub(super) fn is_constant(&self, graph: &Graph, formula: Id) -> bool {
        !graph.reads(formula, Reads::VARYING)
            || matches!(graph[formula], Node::Input(Input::Slot(slot)) if slot >= self.state_count)
    }

    /// Every set of exits of one compartment whose sum is `formula / weight`, up to a number.
    pub(super) fn matching(&mut self, graph: &Graph, formula: Id, weight: Id) -> Vec<FluxSum> {
        self.extend(graph);
        let target: Fingerprint = std::array::from_fn(|point| {
            self.fingerprints[formula.position()][point] / self.fingerprints[weight.position()][point]
        });
        let mut found = Vec::new();
        for exits in compartments_in(graph, formula).iter().filter_map(|source| self.exits.get(source)) {
            for set in 1..1_usize << exits.len() {
                let members = || {
                    exits
                        .iter()
                        .enumerate()
                        .filter(|(exit, _)| set >> exit & 1 == 1)
                        .map(|(_, member)| member)
                };
                let sum: Fingerprint = std::array::from_fn(|point| {
                    members().map(|(_, flux)| self.fingerprints[flux.position()][point]).sum()
                });
                let multiplier = target[0] / sum[0];
                if (1..sum.len()).all(|point| are_same(target[point] / sum[point], multiplier)) {
                    found.push(FluxSum {
                        reactions: members().map(|&(reaction, _)| reaction).collect(),
                        // Twelve digits keep a number that was typed, and drop the rounding.
                        multiplier: format!("{multiplier:.11e}").parse().unwrap_or(multiplier),
                        has_parameter: !are_same(sum[2], sum[0]),
                    });
                }
            }
        }
        found
    }

    /// Gives every node of the graph its fingerprint.
    fn extend(&mut self, graph: &Graph) {
        for id in graph.ids().skip(self.fingerprints.len()) {
            let fingerprint = std::array::from_fn(|point| self.value(graph, id, point));
            self.fingerprints.push(fingerprint);
        }
    }

    fn value(&self, graph: &Graph, id: Id, point: usize) -> f64 {
        use Operator::{Add, Div, Mul, OrZero, PerCapita, Pow, Share, Sub};
        let of = |operand: Id| self.fingerprints[operand.position()][point];
        match graph[id] {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Apply(
                operation @ (Operation::Flux
                | Operation::Binary(Add | Sub | Mul | Div | Share | PerCapita | OrZero)),
                [a, b, c],
            ) => operation.apply(of(a), of(b), of(c)),
            Node::Apply(Operation::Binary(Pow), [base, exponent, _])
                if graph.as_number(exponent) == Some(2.0) =>
            {
                of(base) * of(base)
            }
            // A flux is guarded by the size of its source.
            Node::Apply(Operation::Select, [size, flux, Id::ZERO])
                if matches!(graph[size], Node::Input(Input::Slot(_))) =>
            {
                of(flux)
            }
            _ => {
                let seed = if point == 2 && !self.is_constant(graph, id) { 0 } else { point };
                0.2 + 0.6 * Stream::new(seed as u64, id.position() as u64).uniform()
            }
        }
    }
}

fn are_same(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < SAME
}

/// The slots that are nearest the top of a formula.
fn compartments_in(graph: &Graph, formula: Id) -> Vec<usize> {
    let mut nodes = vec![formula];
    let mut slots = Vec::new();
    for next in 0..MOST_NODES {
        match nodes.get(next).map(|&id| graph[id]) {
            Some(Node::Input(Input::Slot(slot))) => slots.push(slot),
            Some(Node::Apply(_, operands)) => {
                for operand in operands {
                    if graph.reads(operand, Reads::SLOT) && !nodes.contains(&operand) {
                        nodes.push(operand);
                    }
                }
            }
            Some(_) => {}
            None => break,
        }
    }
    slots
}
