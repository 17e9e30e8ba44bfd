//! Euler-multinomial steps (Bretó, He, Ionides and King 2009), for many runs side by side.
//!
//! Rates are taken at the start of a step of `h`. A compartment of `n` with exit rates `r_i` loses
//! Binomial(`n`, 1 - exp(-h Σ r)), which its exits share in proportion to their rates. An inflow is Poisson. Under noise `σ`, a
//! rate acts for a gamma time of mean `h` and variance `σ² h`. A reaction that uses up several individuals comes last: each of the
//! jumps that there are still enough for is made with the chance 1 - exp(-h r).

use std::iter::zip;
use std::ops::Range;

use malaria_core::ErrorKind;
use malaria_core::names::brief;
use malaria_engine::{Error, Result};
use rand_distr::{Distribution, Gamma};

use crate::formula::{Clock, Id, Lanes, Place, Routine};
use crate::leg::Leg;
use crate::network::{Kind, Network};
use crate::queue::Cohort;
use crate::random::Sampler;
use crate::rounding::{LARGEST_COUNT, too_large};
use crate::simd::{MOST_LANES, Simd};
use crate::store::Store;

pub(crate) struct Steps {
    routine: Routine,
    /// As in the network.
    reactions: Vec<Reaction>,
    draws: Vec<Draw>,
}

struct Reaction {
    /// Its rate if it uses something up, and else its flux.
    pace: Place,
    noise: Option<Place>,
    /// Each count, with the place of its weight.
    counts: Vec<(usize, Place)>,
    /// Each stay that it adds to, and how many.
    arrivals: Vec<(usize, f64)>,
}

/// The reactions are positions in the network.
enum Draw {
    Exits { size: Place, reactions: Vec<usize> },
    Inflow { reaction: usize },
    Joint { possible: Place, reaction: usize },
}

/// Room for the steps of one set of runs.
#[derive(Clone)]
pub(crate) struct Workspace {
    sampler: Sampler,
    /// For each exit of the compartment at hand: its hazard over the step, and the sum of those before it.
    hazards: Vec<[[f64; MOST_LANES]; 2]>,
    /// The entries to each stay in this step.
    arrivals: Vec<[f64; MOST_LANES]>,
}

impl Workspace {
    pub(crate) fn new(simd: Simd) -> Self {
        Self { sampler: Sampler::new(simd), hazards: Vec::new(), arrivals: Vec::new() }
    }
}

/// One step of some consecutive runs, whose values at its start are in the lanes.
struct Block<'a> {
    steps: &'a Steps,
    leg: &'a Leg<'a>,
    runs: Range<usize>,
    lanes: &'a Lanes,
    store: &'a mut Store,
    arrivals: &'a mut [[f64; MOST_LANES]],
}

impl Steps {
    pub(crate) fn new(network: &Network) -> Self {
        let states = &network.formulas.states;
        let mut formulas: Vec<Id> = Vec::new();
        for reaction in &network.reactions {
            formulas.push(reaction.pace());
            formulas.extend(reaction.noise);
            formulas.extend(reaction.counts.iter().map(|&(_, weight)| weight));
            formulas.extend(match reaction.kind {
                Kind::Exit { source, .. } => Some(states[source]),
                Kind::Joint { possible, .. } => Some(possible),
                Kind::Inflow | Kind::Scheduled => None,
            });
        }
        let routine = Routine::new(&network.formulas.graph, &formulas, Clock::Shared);
        let places = routine.places_of(&formulas);
        let mut exits = vec![Vec::new(); states.len()];
        let mut later_draws = Vec::new();
        let mut reactions = Vec::new();
        for (position, reaction) in network.reactions.iter().enumerate() {
            match reaction.kind {
                Kind::Exit { source, .. } => exits[source].push(position),
                Kind::Inflow => later_draws.push(Draw::Inflow { reaction: position }),
                Kind::Joint { possible, .. } => {
                    later_draws.push(Draw::Joint { possible: places[&possible], reaction: position })
                }
                Kind::Scheduled => {}
            }
            let gains = reaction.changes.iter().filter(|change| change.amount > 0.0);
            reactions.push(Reaction {
                pace: places[&reaction.pace()],
                noise: reaction.noise.map(|noise| places[&noise]),
                counts: reaction.counts.iter().map(|(count, weight)| (*count, places[weight])).collect(),
                arrivals: gains.filter_map(|gain| Some((network.stay_in(gain.slot)?, gain.amount))).collect(),
            });
        }
        let sources = zip(states, exits).filter(|(_, reactions)| !reactions.is_empty());
        let draws = sources
            .map(|(size, reactions)| Draw::Exits { size: places[size], reactions })
            .chain(later_draws)
            .collect();
        Self { routine, reactions, draws }
    }

    /// Takes one step, which is the whole leg.
    pub(crate) fn advance(
        &self,
        leg: &Leg<'_>,
        store: &mut Store,
        lanes: &mut Lanes,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let Workspace { sampler, hazards, arrivals } = workspace;
        lanes.prepare(&self.routine, leg.shared, store.count);
        arrivals.resize(leg.network.stays.len(), [0.0; MOST_LANES]);
        for runs in store.blocks(lanes) {
            store.load(runs.clone(), &self.routine, lanes);
            lanes.run(&self.routine, leg.simd);
            let mut block = Block { steps: self, leg, runs, lanes, store, arrivals };
            block.follow_drift()?;
            for draw in &self.draws {
                match *draw {
                    Draw::Exits { size, ref reactions } => block.exits(size, reactions, sampler, hazards)?,
                    Draw::Inflow { reaction } => block.inflow(reaction, sampler)?,
                    Draw::Joint { possible, reaction } => block.joint(possible, reaction, sampler)?,
                }
            }
            block.end_stays();
        }
        Ok(())
    }
}

impl Block<'_> {
    /// The vars follow their equations with the compartments as they are at the start of the step.
    fn follow_drift(&mut self) -> Result<()> {
        let Leg { network, drift, shared, start, end, proceed, .. } = *self.leg;
        if network.drifting.is_empty() {
            return Ok(());
        }
        let mut stepper = drift.stepper(network, shared);
        for run in self.runs.clone() {
            let mut window = std::mem::take(&mut self.store.records[run].window);
            stepper.load(&mut window, |slot| self.store.get(slot, run));
            let changes = stepper
                .changes_over(&mut window, start, end, proceed)
                .map_err(|error| self.store.blame(run, &error))?;
            for (equation, change) in zip(&network.drifting, changes) {
                *self.store.at(equation.slot, run) += change;
            }
            self.store.records[run].window = window;
        }
        Ok(())
    }

    /// A reaction's pace times the time for which it acts.
    fn hazards(&mut self, reaction: usize, hazards: &mut [f64]) -> Result<()> {
        let Reaction { pace, noise, .. } = self.steps.reactions[reaction];
        let paces = self.lanes.row(pace);
        if let Some(lane) = self.leg.simd.first_invalid(paces) {
            let error = self.leg.network.invalid_rate(reaction, paces[lane], self.leg.start);
            return Err(self.store.blame(self.runs.start + lane, &error));
        }
        let h = self.leg.end - self.leg.start;
        for (hazard, pace) in zip(&mut *hazards, paces) {
            *hazard = h * pace;
        }
        let Some(noise) = noise else { return Ok(()) };
        for ((hazard, &sigma), run) in zip(zip(hazards, self.lanes.row(noise)), self.runs.clone()) {
            let shape = h / (sigma * sigma);
            if sigma >= 0.0 && shape == f64::INFINITY {
                continue;
            }
            let Some(law) = Gamma::new(shape, 1.0).ok().filter(|_| sigma > 0.0) else {
                let flow = self.leg.network.layout.describe_flow(self.leg.network.reactions[reaction].flow);
                let message =
                    format!("the noise of {flow} must be finite and not negative, but is {}", brief(sigma));
                return Err(Error::new(ErrorKind::Setting, message));
            };
            *hazard *= self.store.streams.draw(run, |stream| law.sample(stream)) / shape;
        }
        Ok(())
    }

    fn exits(
        &mut self,
        size: Place,
        reactions: &[usize],
        sampler: &mut Sampler,
        hazards: &mut Vec<[[f64; MOST_LANES]; 2]>,
    ) -> Result<()> {
        let width = self.runs.len();
        let mut totals = [0.0; MOST_LANES];
        let mut leavers = [0.0; MOST_LANES];
        let totals = &mut totals[..width];
        let leavers = &mut leavers[..width];
        self.hazards(reactions[0], totals)?;
        hazards.resize(hazards.len().max(reactions.len() - 1), [[0.0; MOST_LANES]; 2]);
        for (&reaction, [hazards, totals_before]) in zip(&reactions[1..], &mut *hazards) {
            self.hazards(reaction, &mut hazards[..width])?;
            totals_before[..width].copy_from_slice(totals);
            for (total, hazard) in zip(&mut *totals, &*hazards) {
                *total += hazard;
            }
        }
        sampler.leavers(
            &mut self.store.streams.slice(self.runs.clone()),
            self.lanes.row(size),
            totals,
            leavers,
        );
        // From the last exit back, each takes its share of those who are left.
        let taken = totals;
        for (&reaction, [hazards, totals_before]) in zip(&reactions[1..], &*hazards).rev() {
            let weights = [&hazards[..width], &totals_before[..width]];
            sampler.share(&mut self.store.streams.slice(self.runs.clone()), leavers, weights, taken);
            for (left, taken) in zip(&mut *leavers, &*taken) {
                *left -= taken;
            }
            self.apply(reaction, taken);
        }
        self.apply(reactions[0], leavers);
        self.require_countable(reactions)
    }

    fn inflow(&mut self, reaction: usize, sampler: &mut Sampler) -> Result<()> {
        let width = self.runs.len();
        let mut means = [0.0; MOST_LANES];
        let mut jumps = [0.0; MOST_LANES];
        self.hazards(reaction, &mut means[..width])?;
        sampler.arrivals(
            &mut self.store.streams.slice(self.runs.clone()),
            &means[..width],
            &mut jumps[..width],
        );
        self.apply(reaction, &jumps[..width]);
        self.require_countable(&[reaction])
    }

    fn joint(&mut self, possible: Place, reaction: usize, sampler: &mut Sampler) -> Result<()> {
        let width = self.runs.len();
        let mut hazards = [0.0; MOST_LANES];
        let mut jumps = [0.0; MOST_LANES];
        let mut trials = self.lanes.row(possible).to_vec();
        for loss in self.leg.network.reactions[reaction].changes.iter().filter(|change| change.amount < 0.0) {
            for (trials, size) in zip(&mut trials, &self.store.row(loss.slot)[self.runs.clone()]) {
                *trials = trials.min((size / -loss.amount).floor());
            }
        }
        self.hazards(reaction, &mut hazards[..width])?;
        sampler.leavers(
            &mut self.store.streams.slice(self.runs.clone()),
            &trials,
            &hazards[..width],
            &mut jumps[..width],
        );
        self.apply(reaction, &jumps[..width]);
        self.require_countable(&[reaction])
    }

    /// Makes a number of jumps of one reaction in each run.
    fn apply(&mut self, reaction: usize, jumps: &[f64]) {
        let Reaction { counts, arrivals, .. } = &self.steps.reactions[reaction];
        self.leg.simd.run(
            #[inline(always)]
            || {
                for change in &self.leg.network.reactions[reaction].changes {
                    for (size, jumps) in zip(&mut self.store.row_mut(change.slot)[self.runs.clone()], jumps) {
                        *size += change.amount * jumps;
                    }
                }
                for &(count, weight) in counts {
                    let totals = &mut self.store.row_mut(count)[self.runs.clone()];
                    for ((total, weight), &jumps) in zip(zip(totals, self.lanes.row(weight)), jumps) {
                        *total += if jumps > 0.0 { weight * jumps } else { 0.0 };
                    }
                }
            },
        );
        for &(stay, amount) in arrivals {
            for (arrived, jumps) in zip(&mut self.arrivals[stay], jumps) {
                *arrived += amount * jumps;
            }
        }
    }

    /// An error if one of some reactions that adds to the total has made a compartment too large to count.
    fn require_countable(&self, reactions: &[usize]) -> Result<()> {
        for changes in reactions.iter().map(|&reaction| &self.leg.network.reactions[reaction].changes) {
            let grows = changes.iter().map(|change| change.amount).sum::<f64>() > 0.0;
            for change in changes.iter().filter(|_| grows) {
                if let Some(run) =
                    self.runs.clone().find(|&run| self.store.get(change.slot, run) > LARGEST_COUNT)
                {
                    let error =
                        too_large(&self.leg.network.layout, change.slot, self.store.get(change.slot, run));
                    return Err(self.store.blame(run, &error));
                }
            }
        }
        Ok(())
    }

    /// Those who have entered a stay did so at any time of the step, and those whose stay is over by its end move on.
    fn end_stays(&mut self) {
        let Leg { network, end, .. } = *self.leg;
        if network.stays.is_empty() {
            return;
        }
        self.admit_arrivals();
        let mut leavers = vec![0.0; self.runs.len()];
        for (position, stay) in network.stays.iter().enumerate() {
            for (leavers, run) in zip(&mut leavers, self.runs.clone()) {
                let queue = &mut self.store.records[run].queues[position];
                *leavers = self.store.streams.draw(run, |stream| queue.release_by(end, stream));
            }
            self.apply(stay.reaction, &leavers);
        }
        self.admit_arrivals();
    }

    /// Brings the queues up to date with their compartments.
    fn admit_arrivals(&mut self) {
        let Leg { network, start, end, .. } = *self.leg;
        for (position, stay) in network.stays.iter().enumerate() {
            for (arrived, run) in zip(&mut self.arrivals[position], self.runs.clone()) {
                let size = self.store.get(stay.source, run);
                let queue = &mut self.store.records[run].queues[position];
                let cohort = Cohort { earliest: start + queue.length, latest: end + queue.length, tilt: 0.0 };
                self.store
                    .streams
                    .draw(run, |stream| queue.follow(size, std::mem::take(arrived), cohort, stream));
            }
        }
    }
}
