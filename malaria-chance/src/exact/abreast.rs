//! Runs side by side, each at a time of its own. In each round every lane computes all its fluxes and makes one jump, so
//! there is no branch on which reaction it is. A lane whose run has reached the end takes the next run.

use std::iter::zip;

use malaria_engine::Result;

use crate::formula::{Clock, Id, Lanes, Place, Routine};
use crate::gauge::Gauge;
use crate::leg::{Leg, Odometer};
use crate::network::Network;
use crate::random::{Streams, ln};
use crate::simd::MOST_LANES;
use crate::store::Store;

/// Past this many passes over the lanes in a round, it is quicker to recompute only what a jump changes.
const MOST_PASSES: usize = 150;

/// Fewer runs than this are quicker one at a time.
const FEWEST_LANES: usize = 6;

pub(crate) struct Abreast {
    routine: Routine,
    reactions: Vec<Reaction>,
    gauges: Vec<(Gauge, Place)>,
    /// The slots that jumps change, after their places.
    changed: Vec<(Place, usize)>,
}

struct Reaction {
    flux: Place,
    /// The place of each count and of its weight.
    counts: Vec<[Place; 2]>,
    changes: Vec<(Place, f64)>,
}

/// The runs that are in the lanes.
struct Field {
    runs: [usize; MOST_LANES],
    since: [f64; MOST_LANES],
    hazard_left: [f64; MOST_LANES],
    streams: Streams,
    totals: [f64; MOST_LANES],
    /// The time of each lane's next jump.
    next: [f64; MOST_LANES],
    /// A lane makes the jump at which the running sum of its fluxes passes its threshold.
    thresholds: [f64; MOST_LANES],
    /// For the reaction at hand: 1 in the lanes that make its jump, and what it would add to a count.
    jumps: [f64; MOST_LANES],
    gains: [f64; MOST_LANES],
}

impl Abreast {
    /// Whether a model is small enough, and has nothing but jumps between its stops.
    pub(crate) fn suits(network: &Network) -> bool {
        let changes: usize = network.reactions.iter().map(|reaction| 2 + reaction.changes.len()).sum();
        if changes > MOST_PASSES
            || !network.stays.is_empty()
            || !network.drifting.is_empty()
            || !network.conditions.is_empty()
        {
            return false;
        }
        let routine = Self::new(network, &[]).routine;
        routine.time.is_none() && routine.instructions.len() + changes <= MOST_PASSES
    }

    /// The quantities of the gauges must be steady between jumps.
    pub(crate) fn new(network: &Network, gauges: &[Gauge]) -> Self {
        let states = &network.formulas.states;
        let mut changed = Vec::new();
        let mut formulas: Vec<Id> = gauges.iter().map(|gauge| gauge.quantity).collect();
        for reaction in &network.reactions {
            changed.extend(reaction.changes.iter().map(|change| change.slot));
            changed.extend(reaction.counts.iter().map(|&(count, _)| count));
            formulas.push(reaction.flux);
            formulas.extend(reaction.counts.iter().map(|&(_, weight)| weight));
        }
        changed.sort_unstable();
        changed.dedup();
        formulas.extend(changed.iter().map(|&slot| states[slot]));
        let routine = Routine::new(&network.formulas.graph, &formulas, Clock::PerRun);
        let places = routine.places_of(&formulas);
        let placed = |reaction: &crate::network::Reaction| Reaction {
            flux: places[&reaction.flux],
            counts: reaction
                .counts
                .iter()
                .map(|(count, weight)| [places[&states[*count]], places[weight]])
                .collect(),
            changes: reaction
                .changes
                .iter()
                .map(|change| (places[&states[change.slot]], change.amount))
                .collect(),
        };
        Self {
            reactions: network.reactions.iter().map(placed).collect(),
            gauges: gauges.iter().map(|gauge| (*gauge, places[&gauge.quantity])).collect(),
            changed: changed.into_iter().map(|slot| (places[&states[slot]], slot)).collect(),
            routine,
        }
    }

    pub(crate) fn advance(&self, leg: &Leg<'_>, store: &mut Store, lanes: &mut Lanes) -> Result<()> {
        lanes.prepare(&self.routine, leg.shared, store.count);
        let mut field = Field {
            runs: [0; MOST_LANES],
            since: [0.0; MOST_LANES],
            hazard_left: [0.0; MOST_LANES],
            streams: Streams::blank(lanes.capacity),
            totals: [0.0; MOST_LANES],
            next: [0.0; MOST_LANES],
            thresholds: [0.0; MOST_LANES],
            jumps: [0.0; MOST_LANES],
            gains: [0.0; MOST_LANES],
        };
        for run in 0..lanes.width {
            self.load(run, run, store, lanes, &mut field);
        }
        let mut waiting = lanes.width..store.count;
        let mut finished = Vec::new();
        // The run in the first lane stands for all in their pace.
        let mut odometer = Odometer::default();
        while lanes.width >= FEWEST_LANES || !waiting.is_empty() {
            lanes.run(&self.routine, leg.simd);
            for (gauge, place) in &self.gauges {
                for ((&run, &t), &value) in zip(zip(&field.runs, &field.since), lanes.row(*place)) {
                    gauge.sample(store, run, t, value);
                }
            }
            if self.time_jumps(leg, lanes, &mut field) {
                self.require_valid_fluxes(leg, store, lanes, &field)?;
                finished.extend((0..lanes.width).filter(|&lane| field.next[lane] > leg.end));
                for &lane in &finished {
                    self.save(lane, store, lanes, &field);
                }
            }
            self.jump(leg, lanes, &mut field);
            if finished.first() == Some(&0) {
                odometer.restart();
            }
            while let Some(lane) = finished.pop() {
                match waiting.next() {
                    Some(run) => self.load(run, lane, store, lanes, &mut field),
                    None => self.move_last_lane_to(lane, lanes, &mut field),
                }
            }
            odometer.tick(leg, field.since[0])?;
        }
        for lane in 0..lanes.width {
            self.save(lane, store, lanes, &field);
            let run = field.runs[lane];
            self.finish_alone(leg, store, run).map_err(|error| store.blame(run, &error))?;
        }
        Ok(())
    }

    /// Takes one run to the end, with the very operations of a lane.
    fn finish_alone(&self, leg: &Leg<'_>, store: &mut Store, run: usize) -> Result<()> {
        let mut values = self.routine.values(leg.shared);
        self.routine.load(&mut values, |slot| store.get(slot, run));
        let mut stream = store.streams.get(run);
        let mut since = store.since[run];
        let mut hazard_left = store.hazard_left[run];
        let mut odometer = Odometer::default();
        loop {
            self.routine.run(&mut values, since);
            for &(gauge, place) in &self.gauges {
                gauge.sample(store, run, since, values[place as usize]);
            }
            let mut total = 0.0;
            for (position, reaction) in self.reactions.iter().enumerate() {
                let flux = values[reaction.flux as usize];
                if !(0.0..f64::INFINITY).contains(&flux) {
                    return Err(leg.network.invalid_rate(position, flux, since));
                }
                total += flux;
            }
            let next = since + hazard_left / total;
            if next > leg.end {
                break;
            }
            since = next;
            let mut threshold = stream.uniform() * total;
            hazard_left = stream.exponential();
            let mut earlier_reactions = 0;
            for reaction in &self.reactions {
                threshold -= values[reaction.flux as usize];
                earlier_reactions += usize::from(threshold >= 0.0);
            }
            if let Some(reaction) = self.reactions.get(earlier_reactions) {
                for &[count, weight] in &reaction.counts {
                    values[count as usize] += values[weight as usize];
                }
                for &(place, amount) in &reaction.changes {
                    values[place as usize] += amount;
                }
            }
            odometer.tick(leg, since)?;
        }
        for &(place, slot) in &self.changed {
            *store.at(slot, run) = values[place as usize];
        }
        store.streams.set(run, stream);
        store.since[run] = since;
        store.hazard_left[run] = hazard_left;
        Ok(())
    }

    /// Finds the time of each lane's next jump. True if one is past the end, or a flux is invalid.
    fn time_jumps(&self, leg: &Leg<'_>, lanes: &Lanes, field: &mut Field) -> bool {
        let end = leg.end;
        leg.simd.run(
            #[inline(always)]
            || {
                let totals = &mut field.totals[..lanes.width];
                // Sign bits are gathered, since a loop that gathers comparisons is not made into vector instructions.
                let mut signs = 0_u64;
                totals.fill(0.0);
                for reaction in &self.reactions {
                    for (total, &flux) in zip(&mut *totals, lanes.row(reaction.flux)) {
                        *total += flux;
                        signs |= (flux + 0.0).to_bits();
                    }
                }
                let next = &mut field.next[..lanes.width];
                for ((next, &total), (&since, &hazard)) in
                    zip(zip(&mut *next, &*totals), zip(&field.since, &field.hazard_left))
                {
                    *next = since + hazard / total;
                }
                for (&next, &total) in zip(&*next, &*totals) {
                    // The highest exponent, which is that of infinity and NaN, carries into the sign.
                    signs |= (end - next).to_bits() | total.to_bits().wrapping_add(1 << 52);
                }
                signs >> 63 != 0
            },
        )
    }

    fn require_valid_fluxes(&self, leg: &Leg<'_>, store: &Store, lanes: &Lanes, field: &Field) -> Result<()> {
        for (position, reaction) in self.reactions.iter().enumerate() {
            let fluxes = lanes.row(reaction.flux);
            if let Some(lane) = leg.simd.first_invalid(fluxes) {
                let error = leg.network.invalid_rate(position, fluxes[lane], field.since[lane]);
                return Err(store.blame(field.runs[lane], &error));
            }
        }
        Ok(())
    }

    /// Makes one jump in each lane, and draws the hazard until the next.
    fn jump(&self, leg: &Leg<'_>, lanes: &mut Lanes, field: &mut Field) {
        let width = lanes.width;
        let thresholds = &mut field.thresholds[..width];
        leg.simd.run(
            #[inline(always)]
            || {
                let mut streams = field.streams.slice(0..width);
                streams.uniforms(thresholds);
                for (threshold, total) in zip(&mut *thresholds, &field.totals) {
                    *threshold *= total;
                }
                let hazards = &mut field.hazard_left[..width];
                streams.uniforms(hazards);
                for hazard in hazards {
                    *hazard = -ln(*hazard);
                }
            },
        );
        leg.simd.run(
            #[inline(always)]
            || {
                let jumps = &mut field.jumps[..width];
                for reaction in &self.reactions {
                    for ((jump, threshold), &flux) in
                        zip(zip(&mut *jumps, &mut *thresholds), lanes.row(reaction.flux))
                    {
                        *jump = if (*threshold >= 0.0) & (*threshold < flux) { 1.0 } else { 0.0 };
                        *threshold -= flux;
                    }
                    for &[count, weight] in &reaction.counts {
                        let gains = &mut field.gains[..width];
                        gains.copy_from_slice(lanes.row(weight));
                        for ((total, &gain), &jump) in zip(zip(lanes.row_mut(count), &*gains), &*jumps) {
                            *total += if jump > 0.0 { gain } else { 0.0 };
                        }
                    }
                    for &(place, amount) in &reaction.changes {
                        for (size, jump) in zip(lanes.row_mut(place), &*jumps) {
                            *size += amount * jump;
                        }
                    }
                }
            },
        );
        field.since[..width].copy_from_slice(&field.next[..width]);
    }

    fn load(&self, run: usize, lane: usize, store: &Store, lanes: &mut Lanes, field: &mut Field) {
        for &(place, slot) in &self.routine.slots {
            *lanes.at(place, lane) = store.get(slot, run);
        }
        field.runs[lane] = run;
        field.since[lane] = store.since[run];
        field.hazard_left[lane] = store.hazard_left[run];
        field.streams.set(lane, store.streams.get(run));
    }

    fn save(&self, lane: usize, store: &mut Store, lanes: &Lanes, field: &Field) {
        let run = field.runs[lane];
        for &(place, slot) in &self.changed {
            *store.at(slot, run) = lanes.row(place)[lane];
        }
        store.since[run] = field.since[lane];
        store.hazard_left[run] = field.hazard_left[lane];
        store.streams.set(run, field.streams.get(lane));
    }

    fn move_last_lane_to(&self, lane: usize, lanes: &mut Lanes, field: &mut Field) {
        lanes.width -= 1;
        let last = lanes.width;
        for &(place, _) in &self.routine.slots {
            *lanes.at(place, lane) = *lanes.at(place, last);
        }
        field.runs[lane] = field.runs[last];
        field.since[lane] = field.since[last];
        field.hazard_left[lane] = field.hazard_left[last];
        field.streams.set(lane, field.streams.get(last));
    }
}
