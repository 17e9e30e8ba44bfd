//! What must be recomputed after each kind of jump: the dependency graph of Gibson and Bruck (2000), taken down to single
//! operations.
//!
//! A sum of compartments is exact, so a jump adds its net change to it, and what follows from the sum is left alone if that
//! is 0. An infection therefore recomputes nothing for the sake of `N`.
//!
//! A *place* is an index into the values of a [`Routine`]. A value is *moving* if it changes between jumps, and *steady* if
//! not.

use malaria_core::Operator;
use malaria_core::layout::StateKind;
use rustc_hash::FxHashMap;

use super::template::{Flux, Template, Update};
use crate::formula::{Clock, Id, Input, Instruction, Operation, Place, Reads, Routine};
use crate::gauge::Gauge;
use crate::network::{Change, Network, Reaction};

/// Limits the memory of the update lists: about this many instructions, divided equally among the reactions. A reaction
/// that needs more than its part has no list, and recomputes everything.
const MOST_LISTED: usize = 8_000_000;

/// A sum with more terms than this times the number of states is computed like any other formula.
const MOST_REPEATS_IN_SUM: usize = 4;

/// A place with more uses than this is taken to be shared by the strata.
const MOST_LOCAL_USES: usize = 64;

pub(crate) struct Dependencies {
    pub(super) routine: Routine,
    /// Whether the value in each place changes between jumps.
    pub(super) is_moving: Vec<bool>,
    /// The place of each slot.
    pub(super) slots: Vec<Place>,
    /// Indexed by reaction.
    pub(super) jumps: Vec<Jump>,
    /// Indexed by reaction.
    pub(super) details: Vec<Option<Box<Details>>>,
    pub(super) templates: Vec<Template>,
    /// The update that recomputes every steady value and every flux.
    pub(super) everything: Update,
    pub(super) all_consequences: Consequences,
    /// The fluxes that change between jumps.
    pub(super) moving_fluxes: Vec<Flux>,
    pub(super) gauges: Vec<(Gauge, Place)>,
    pub(super) conditions: Vec<Place>,
    /// The switches in time at which a step of the drifting states must end.
    pub(super) switches: Vec<Place>,
}

/// The index of a reaction's template, and the place from which the template's places are counted.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    pub(super) template: u32,
    pub(super) base: Place,
}

/// What a reaction needs beside its template. A plain jump at a steady rate needs none of it.
pub(super) struct Details {
    /// The instructions that bring its flux and the weights of its counts up to the time of a candidate jump. `None` if
    /// they are too many to list, so that all moving values are recomputed.
    pub(super) at_candidate: Option<Vec<Instruction>>,
    /// Each stay whose source it changes, and by how much.
    pub(super) stays: Vec<(usize, f64)>,
    /// `None` if they are too many to list, so that [`Dependencies::all_consequences`] applies.
    pub(super) consequences: Option<Consequences>,
}

/// What a jump affects other than the steady values and fluxes in its [`Update`].
#[derive(Default, PartialEq)]
pub(super) struct Consequences {
    /// The instructions whose bounds change.
    pub(super) moving: Vec<Instruction>,
    pub(super) gauges: Vec<usize>,
    pub(super) conditions: Vec<usize>,
    /// Whether a drifting state, its slope or a switch is affected, so that the window no longer holds.
    pub(super) disturbs_drift: bool,
}

/// Something that must be updated when the value in a place changes.
#[derive(Clone, Copy)]
enum Watcher {
    Flux(u32),
    Gauge(usize),
    Condition(usize),
    Drift,
}

/// The links between the places of a routine.
struct Links<'a> {
    is_moving: &'a [bool],
    /// The instruction that writes each place.
    writers: Vec<Option<Instruction>>,
    /// The places whose instructions read each place. Sums of compartments are left out: they are in `sums`.
    readers: Vec<Vec<Place>>,
    /// For each compartment, the sums that hold it, with its sign in them.
    sums: FxHashMap<Place, Vec<(Place, f64)>>,
    watchers: Vec<Vec<Watcher>>,
    /// The most places that a search may return.
    longest_list: usize,
    /// Marks for a search, which are all false between searches.
    is_found: Vec<bool>,
}

impl Dependencies {
    /// The quantities of the gauges must be steady between jumps.
    pub(crate) fn new(network: &mut Network, gauges: &[Gauge]) -> Self {
        let slots: Vec<Id> =
            (0..network.formulas.slot_count()).map(|slot| network.formulas.graph.slot(slot)).collect();
        let network = &*network;
        let graph = &network.formulas.graph;
        let mut drifts = vec![false; slots.len()];
        for equation in &network.drifting {
            drifts[equation.slot] = true;
        }
        let reads_drift = graph.dependents(|input| matches!(input, Input::Slot(slot) if drifts[slot]));
        let is_switch_in_time = |&mode: &Id| graph.reads(mode, Reads::TIME) && !reads_drift[mode.position()];
        let modes = network.formulas.modes.iter().copied().filter(|_| !network.drifting.is_empty());
        let switches: Vec<Id> = modes.filter(is_switch_in_time).collect();
        let drift_formulas: Vec<Id> =
            network.drifting.iter().flat_map(|equation| [slots[equation.slot], equation.slope]).collect();

        let mut formulas = Vec::new();
        for reaction in &network.reactions {
            formulas.push(reaction.flux);
            formulas.extend(reaction.changes.iter().map(|change| slots[change.slot]));
            formulas.extend(reaction.counts.iter().map(|&(_, weight)| weight));
        }
        formulas.extend(gauges.iter().map(|gauge| gauge.quantity));
        formulas.extend([&network.conditions[..], &switches, &drift_formulas, &slots].concat());
        let routine = Routine::new(graph, &formulas, Clock::PerRun);
        let places = routine.places_of(&formulas);
        let to_places =
            |formulas: &[Id]| -> Vec<Place> { formulas.iter().map(|formula| places[formula]).collect() };
        let is_moving: Vec<bool> = routine
            .nodes
            .iter()
            .map(|&id| graph.reads(id, Reads::TIME) || reads_drift[id.position()])
            .collect();

        let mut watchers = vec![Vec::new(); routine.nodes.len()];
        let mut watch = |formula: Id, watcher: Watcher| watchers[places[&formula] as usize].push(watcher);
        for (position, reaction) in (0..).zip(&network.reactions) {
            watch(reaction.flux, Watcher::Flux(position));
        }
        for (position, gauge) in gauges.iter().enumerate() {
            watch(gauge.quantity, Watcher::Gauge(position));
        }
        for (position, &condition) in network.conditions.iter().enumerate() {
            watch(condition, Watcher::Condition(position));
        }
        for &formula in drift_formulas.iter().chain(&switches) {
            watch(formula, Watcher::Drift);
        }

        let mut links = Links::new(network, &routine, &is_moving, watchers);
        let is_shared = links.shared_places(network, &places);
        let mut templates: FxHashMap<Template, u32> = FxHashMap::default();
        let mut jumps = Vec::new();
        let mut details = Vec::new();
        for (position, reaction) in (0..).zip(&network.reactions) {
            let (mut template, reaction_details) = links.jump(network, reaction, &places);
            let base = template.make_relative(position, &is_shared);
            let next_number = templates.len() as u32;
            let number = *templates.entry(template).or_insert(next_number);
            jumps.push(Jump { template: number, base });
            details.push(reaction_details.map(Box::new));
        }
        let mut templates = Vec::from_iter(templates);
        templates.sort_unstable_by_key(|&(_, number)| number);
        let all_places = Vec::from_iter(0..routine.nodes.len() as Place);
        let (everything, all_consequences) = links.update(&all_places, &[]);
        let moving_fluxes =
            everything.fluxes.iter().copied().filter(|flux| is_moving[flux.place as usize]).collect();
        Self {
            moving_fluxes,
            gauges: gauges.iter().map(|gauge| (*gauge, places[&gauge.quantity])).collect(),
            conditions: to_places(&network.conditions),
            switches: to_places(&switches),
            slots: to_places(&slots),
            routine,
            is_moving,
            jumps,
            details,
            templates: templates.into_iter().map(|(template, _)| template).collect(),
            everything,
            all_consequences,
        }
    }

    /// All instructions whose results change between jumps.
    pub(super) fn moving(&self) -> &[Instruction] {
        &self.all_consequences.moving
    }
}

impl<'a> Links<'a> {
    fn new(network: &Network, routine: &Routine, is_moving: &'a [bool], watchers: Vec<Vec<Watcher>>) -> Self {
        let len = routine.nodes.len();
        let mut links = Self {
            is_moving,
            writers: vec![None; len],
            readers: vec![Vec::new(); len],
            sums: FxHashMap::default(),
            watchers,
            longest_list: (MOST_LISTED / network.reactions.len().max(1)).max(64),
            is_found: vec![false; len],
        };
        // The number of compartments that each place adds up, or 0 if it is no such sum.
        let mut term_counts = vec![0; len];
        let layout = &network.layout;
        for &(place, slot) in &routine.slots {
            let is_compartment =
                slot < layout.state_count() && layout.state(slot).kind == StateKind::Compartment;
            term_counts[place as usize] = usize::from(is_compartment);
        }
        for &instruction in &routine.instructions {
            links.writers[instruction.target as usize] = Some(instruction);
            let [left_terms, right_terms, _] =
                instruction.operands.map(|operand| term_counts[operand as usize]);
            let term_count = left_terms + right_terms;
            let adds = matches!(instruction.operation, Operation::Binary(Operator::Add | Operator::Sub));
            let is_sum = adds && left_terms > 0 && right_terms > 0;
            if is_sum && term_count <= MOST_REPEATS_IN_SUM * layout.state_count() {
                term_counts[instruction.target as usize] = term_count;
                continue;
            }
            for operand in instruction.operands {
                let readers = &mut links.readers[operand as usize];
                if readers.last() != Some(&instruction.target) {
                    readers.push(instruction.target);
                }
            }
        }
        // A partial sum that only a longer one reads is never needed again.
        for sum in (0..len).filter(|&place| term_counts[place] > 1) {
            if !(links.readers[sum].is_empty() && links.watchers[sum].is_empty()) {
                links.add_sum(sum as Place);
            }
        }
        links
    }

    /// Records a sum under each compartment in it, with the compartment's sign.
    fn add_sum(&mut self, sum: Place) {
        let mut pending = vec![(sum, 1.0)];
        while let Some((place, sign)) = pending.pop() {
            match self.writers[place as usize] {
                Some(Instruction { operation, operands: [a, b, _], .. }) => {
                    let subtracts = operation == Operation::Binary(Operator::Sub);
                    pending.extend([(a, sign), (b, if subtracts { -sign } else { sign })]);
                }
                None => self.sums.entry(place).or_default().push((sum, sign)),
            }
        }
    }

    /// For each place, whether many formulas read it or many jumps add to it.
    fn shared_places(&self, network: &Network, places: &FxHashMap<Id, Place>) -> Vec<bool> {
        let mut uses: Vec<usize> = self.readers.iter().map(Vec::len).collect();
        let sums = self.sums.values().flatten().map(|&(sum, _)| sum);
        let counts = network.reactions.iter().flat_map(|reaction| &reaction.counts);
        let counts_and_weights =
            counts.flat_map(|(count, weight)| [places[&network.formulas.states[*count]], places[weight]]);
        for place in sums.chain(counts_and_weights) {
            uses[place as usize] += 1;
        }
        uses.into_iter().map(|uses| uses > MOST_LOCAL_USES).collect()
    }

    /// What a reaction adds to compartments and to their sums.
    fn changes(&self, reaction: &Reaction, place_of_slot: impl Fn(usize) -> Place) -> Box<[(Place, i64)]> {
        let mut changes = Vec::new();
        for change in &reaction.changes {
            let place = place_of_slot(change.slot);
            let sums = self.sums.get(&place).into_iter().flatten();
            changes.push((place, change.amount));
            changes.extend(sums.map(|&(sum, sign)| (sum, sign * change.amount)));
        }
        changes.sort_by_key(|&(place, _)| place);
        let net_change = |same_place: &[(Place, f64)]| {
            let (place, _) = same_place[0];
            let total: f64 = same_place.iter().map(|(_, amount)| amount).sum();
            (place, total as i64)
        };
        changes
            .chunk_by(|first, second| first.0 == second.0)
            .map(net_change)
            .filter(|&(_, amount)| amount != 0)
            .collect()
    }

    /// A reaction's template, with its places not yet counted from a base, and its details if it needs any.
    fn jump(
        &mut self,
        network: &Network,
        reaction: &Reaction,
        places: &FxHashMap<Id, Place>,
    ) -> (Template, Option<Details>) {
        let place_of_slot = |slot: usize| places[&network.formulas.states[slot]];
        let flux = places[&reaction.flux];
        let changes = self.changes(reaction, place_of_slot);
        let counts: Box<[[Place; 2]]> =
            reaction.counts.iter().map(|(count, weight)| [place_of_slot(*count), places[weight]]).collect();
        let changed: Vec<Place> =
            changes.iter().map(|&(place, _)| place).chain(counts.iter().map(|&[count, _]| count)).collect();
        let (update, consequences) =
            self.affected_by(&changed).map(|affected| self.update(&affected, &changed)).unzip();
        let weights = counts.iter().map(|&[_, weight]| weight);
        let at_candidate = self.moving_instructions_for(weights.chain([flux]).collect());
        let stay = |change: &Change| Some((network.stay_in(change.slot)?, change.amount));
        let stays: Vec<(usize, f64)> = reaction.changes.iter().filter_map(stay).collect();
        let has_details = at_candidate != Some(Vec::new())
            || !stays.is_empty()
            || consequences != Some(Consequences::default());
        (
            Template { flux, changes, counts, update, has_details },
            has_details.then_some(Details { at_candidate, stays, consequences }),
        )
    }

    /// The places that can be reached from `pending`, in ascending order. `None` if they are too many to list.
    fn search(
        &mut self,
        mut pending: Vec<Place>,
        add_neighbours: impl Fn(&Self, Place, &mut Vec<Place>),
    ) -> Option<Vec<Place>> {
        let mut found = Vec::new();
        while found.len() <= self.longest_list
            && let Some(place) = pending.pop()
        {
            if !std::mem::replace(&mut self.is_found[place as usize], true) {
                found.push(place);
                add_neighbours(self, place, &mut pending);
            }
        }
        for &place in &found {
            self.is_found[place as usize] = false;
        }
        found.sort_unstable();
        (found.len() <= self.longest_list).then_some(found)
    }

    /// The changed places and all that follow from them.
    fn affected_by(&mut self, changed: &[Place]) -> Option<Vec<Place>> {
        self.search(changed.to_vec(), |links, place, pending| {
            pending.extend(links.readers[place as usize].iter().take(links.longest_list + 1));
        })
    }

    /// The moving instructions that the `needed` places depend on. `None` if they are too many to list.
    fn moving_instructions_for(&mut self, mut needed: Vec<Place>) -> Option<Vec<Instruction>> {
        needed.retain(|&place| self.is_moving[place as usize]);
        let places = self.search(needed, |links, place, pending| {
            let operands = links.writers[place as usize].into_iter().flat_map(|writer| writer.operands);
            pending.extend(operands.filter(|&operand| links.is_moving[operand as usize]));
        })?;
        Some(places.into_iter().filter_map(|place| self.writers[place as usize]).collect())
    }

    /// The work that brings the `affected` places up to date. They must be in ascending order, which is the order of
    /// evaluation. The `changed` places among them have their new values already, and are not recomputed.
    fn update(&self, affected: &[Place], changed: &[Place]) -> (Update, Consequences) {
        let mut steady = Vec::new();
        let mut fluxes = Vec::new();
        let mut consequences = Consequences::default();
        for &place in affected {
            let instructions =
                if self.is_moving[place as usize] { &mut consequences.moving } else { &mut steady };
            instructions.extend(self.writers[place as usize].filter(|_| !changed.contains(&place)));
            for &watcher in &self.watchers[place as usize] {
                match watcher {
                    Watcher::Flux(reaction) => fluxes.push(Flux { reaction, place }),
                    Watcher::Gauge(gauge) => consequences.gauges.push(gauge),
                    Watcher::Condition(condition) => consequences.conditions.push(condition),
                    Watcher::Drift => consequences.disturbs_drift = true,
                }
            }
        }
        fluxes.sort_unstable_by_key(|flux| flux.reaction);
        (Update { steady: steady.into(), fluxes: fluxes.into() }, consequences)
    }
}
