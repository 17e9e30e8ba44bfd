//! The model's `at`, `every` and `when` events, in one run.

use std::collections::BTreeSet;

use malaria_core::ErrorKind;
use malaria_core::layout::{Effect, Event, Trigger};
use malaria_core::names::brief;
use malaria_engine::common::{Instance, describe_event, endless};
use malaria_engine::{Error, Result};

use crate::formula::{Clock, Routine, Shared};
use crate::network::Network;
use crate::queue::Cohort;
use crate::rounding::{LARGEST_COUNT, Ranks, Rounder, too_large};
use crate::store::Store;

/// How often events may set each other off at one instant, beyond once each.
const LONGEST_CASCADE: usize = 10_000;

pub(crate) struct Events {
    /// By event, then by pass of its loops.
    passes: Vec<Vec<Pass>>,
    conditions: Routine,
    /// The event that each condition belongs to.
    conditional: Vec<Instance>,
    pub(crate) ranks: Ranks,
}

struct Pass {
    /// It gives a value for each deed.
    routine: Routine,
    deeds: Vec<Deed>,
    /// The compartments that it changes, in the order of rounding.
    compartments: Vec<usize>,
    /// The positions of the moves among the deeds, by their source.
    moves: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
enum Deed {
    Set(usize),
    Move { from: Option<usize>, to: Option<usize> },
}

impl Events {
    pub(crate) fn new(network: &Network) -> Self {
        let ranks = Ranks::new(&network.layout);
        let mut passes = Vec::new();
        let mut conditional = Vec::new();
        for (position, event) in network.layout.events.iter().enumerate() {
            passes.push((0..event.count).map(|pass| Pass::new(network, &ranks, event, pass)).collect());
            if matches!(event.trigger, Trigger::When | Trigger::Becomes) {
                conditional.extend((0..event.count).map(|pass| (position, pass)));
            }
        }
        let conditions = Routine::new(&network.formulas.graph, &network.conditions, Clock::PerRun);
        Self { passes, conditions, conditional, ranks }
    }

    /// The event that a condition belongs to.
    pub(crate) fn of_condition<'a>(&self, network: &'a Network, condition: usize) -> &'a Event {
        &network.layout.events[self.conditional[condition].0]
    }

    /// Takes the conditions as they are before the start. A plain `when` fires if its condition holds there, as if it
    /// had been false before.
    pub(crate) fn begin(&self, network: &Network, shared: &Shared, store: &mut Store, run: usize, t: f64) {
        let values = self.conditions.evaluate(shared, t, |slot| store.get(slot, run));
        let held = |(condition, value): (usize, f64)| {
            value != 0.0 && self.of_condition(network, condition).trigger == Trigger::Becomes
        };
        store.records[run].held = values.into_iter().enumerate().map(held).collect();
    }

    /// Fires some timed events, and each `when` whose condition turns true, in the order of the text. Returns the last
    /// event that fired.
    pub(crate) fn fire(
        &self,
        network: &Network,
        shared: &Shared,
        store: &mut Store,
        run: usize,
        t: f64,
        timed: &[Instance],
    ) -> Result<Option<usize>> {
        let mut due = BTreeSet::from_iter(timed.iter().copied());
        let mut last = None;
        for cascade in 0.. {
            self.add_triggered(network, shared, store, run, t, &mut due)?;
            let Some((position, pass)) = due.pop_first() else { break };
            let event = &network.layout.events[position];
            if cascade > LONGEST_CASCADE + network.layout.trigger_count {
                return Err(endless(event, t));
            }
            let pass = &self.passes[position][pass];
            let values = pass.routine.evaluate(shared, t, |slot| store.get(slot, run));
            if values.iter().any(|value| !value.is_finite()) {
                let message =
                    format!("{} gives a value that is not finite at t = {}", describe_event(event), brief(t));
                return Err(
                    Error::new(ErrorKind::NotFinite, message).with_help("look for a division by zero")
                );
            }
            pass.carry_out(network, &self.ranks, store, run, t, values)
                .map_err(|state| uncountable(network, event, state, store.get(state, run), t))?;
            last = Some(position);
        }
        Ok(last)
    }

    fn add_triggered(
        &self,
        network: &Network,
        shared: &Shared,
        store: &mut Store,
        run: usize,
        t: f64,
        due: &mut BTreeSet<Instance>,
    ) -> Result<()> {
        let values = self.conditions.evaluate(shared, t, |slot| store.get(slot, run));
        for (condition, value) in values.into_iter().enumerate() {
            if value.is_nan() {
                let event = describe_event(self.of_condition(network, condition));
                let message = format!("the condition of {event} is not a number at t = {}", brief(t));
                return Err(Error::new(ErrorKind::NotFinite, message));
            }
            let held = std::mem::replace(&mut store.records[run].held[condition], value != 0.0);
            if value != 0.0 && !held {
                due.insert(self.conditional[condition]);
            }
        }
        Ok(())
    }
}

fn uncountable(network: &Network, event: &Event, state: usize, value: f64, t: f64) -> Error {
    if value > 0.0 {
        return too_large(&network.layout, state, value);
    }
    let name = network.layout.state_name(state);
    let message = format!(
        "{} leaves `{name}` at {} at t = {}, which is negative",
        describe_event(event),
        brief(value),
        brief(t)
    );
    Error::new(ErrorKind::NotWhole, message)
        .with_help("an event cannot take more than there is; limit its amount with `min`")
}

impl Pass {
    fn new(network: &Network, ranks: &Ranks, event: &Event, pass: usize) -> Self {
        let mut formulas = Vec::new();
        let mut deeds = Vec::new();
        for action in &event.actions {
            let per_pass = action.dims.iter().product::<usize>() / event.count;
            for point in pass * per_pass..(pass + 1) * per_pass {
                formulas.push(network.formulas.actions[action.offset + point]);
                deeds.push(match &action.effect {
                    Effect::SetState(view) => Deed::Set(view.at(&action.dims, point)),
                    Effect::SetParam(view) => {
                        Deed::Set(network.formulas.slot_of_param(view.at(&action.dims, point)))
                    }
                    Effect::Move(from, to) => {
                        let [from, to] =
                            [from, to].map(|end| end.as_ref().map(|view| view.at(&action.dims, point)));
                        Deed::Move { from, to }
                    }
                });
            }
        }
        let changed = deeds.iter().flat_map(|deed| match *deed {
            Deed::Set(slot) => [Some(slot), None],
            Deed::Move { from, to } => [from, to],
        });
        let source = |deed: usize| if let Deed::Move { from, .. } = deeds[deed] { Some(from) } else { None };
        let mut moves: Vec<usize> = (0..deeds.len()).filter(|&deed| source(deed).is_some()).collect();
        moves.sort_by_key(|&deed| source(deed));
        Self {
            routine: Routine::new(&network.formulas.graph, &formulas, Clock::PerRun),
            compartments: ranks.in_order(changed.flatten()),
            moves: moves
                .chunk_by(|&first, &second| source(first) == source(second))
                .map(<[_]>::to_vec)
                .collect(),
            deeds,
        }
    }

    /// The error is a compartment that is left negative, or too large.
    fn carry_out(
        &self,
        network: &Network,
        ranks: &Ranks,
        store: &mut Store,
        run: usize,
        t: f64,
        mut values: Vec<f64>,
    ) -> Result<(), usize> {
        let mut stream = store.streams.get(run);
        // The amounts from one source are rounded together, so that they take no more than their total rounded up.
        for from_one_source in &self.moves {
            let mut rounder = Rounder::default();
            for &deed in from_one_source {
                values[deed] = rounder.round(values[deed], &mut stream);
            }
            store.has_rounded |= rounder.has_rounded();
        }
        let largest = self.compartments.iter().map(|&state| store.get(state, run)).fold(1.0, f64::max);
        let mut arrivals = vec![0.0; network.stays.len()];
        for (&deed, value) in self.deeds.iter().zip(values) {
            match deed {
                Deed::Set(slot) => *store.at(slot, run) = value,
                Deed::Move { from, to } => {
                    for (end, change) in [(from, -value), (to, value)] {
                        let Some(slot) = end.filter(|_| from != to) else { continue };
                        *store.at(slot, run) += change;
                        if let Some(stay) = network.stay_in(slot) {
                            arrivals[stay] += change.max(0.0);
                        }
                    }
                }
            }
        }
        for family in ranks.families(&self.compartments) {
            let mut rounder = Rounder::default();
            for &state in family {
                // A difference that should be 0 may come out just below it.
                if !(-1e-12 * largest..=LARGEST_COUNT).contains(&store.get(state, run)) {
                    return Err(state);
                }
                let size = rounder.round(store.get(state, run).max(0.0), &mut stream);
                *store.at(state, run) = size;
                if let Some(stay) = network.stay_in(state) {
                    let queue = &mut store.records[run].queues[stay];
                    queue.follow(size, arrivals[stay], Cohort::leaving_at(t + queue.length), &mut stream);
                }
            }
            store.has_rounded |= rounder.has_rounded();
        }
        store.streams.set(run, stream);
        Ok(())
    }
}
