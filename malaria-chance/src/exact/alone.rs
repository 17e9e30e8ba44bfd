//! One run at a time. A tree of sums picks each jump, and only what the jump changes is recomputed, so the time for a jump
//! hardly grows with the model.
//!
//! A value is *moving* if it changes between jumps, and *steady* if not. For a moving flux the tree holds an upper bound
//! over a window of time, and a candidate jump is accepted with probability flux / bound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;
use std::ops::Range;

use malaria_engine::Result;
use malaria_engine::common::{endless, slack};

use super::bounds::{ROUNDING, Values};
use super::dependencies::{Consequences, Dependencies, Details, Jump};
use super::template::{Base, Flux, Template};
use crate::leg::{Leg, Odometer};
use crate::network::Kind;
use crate::queue::Cohort;
use crate::random::Stream;
use crate::store::{Record, Store};
use crate::sum_tree::SumTree;

/// A window is given up once so many more of its candidates have been rejected than accepted.
const MOST_REJECTIONS: i64 = 16;

/// `when` events are reported as endless if they fire more often than this between `t` and `t + AT_ONCE * |t|`.
const MOST_FIRINGS_AT_ONCE: usize = 1000;
const AT_ONCE: f64 = 1e-9;

/// What must be done before a run can make its next jump.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nothing,
    /// The moving values must be computed at the current time, and a window opened there.
    Window,
    /// The condition of a `when` event has changed, so events may have to fire.
    Events,
}

/// The working state of one run. Its buffers are reused for the next run.
struct Walker<'a> {
    dependencies: &'a Dependencies,
    leg: &'a Leg<'a>,
    values: Values<'a>,
    fluxes: SumTree,
    /// The [`sort_key`] of the next exit from each stay (an `after` flow), and the stay. Stale entries are skipped.
    exits: BinaryHeap<Reverse<(i64, usize)>>,
    odometer: Odometer,
    run: usize,
    t: f64,
    /// How much more hazard must build up before the next candidate jump.
    hazard_left: f64,
    stream: Stream,
    record: Record,
    /// When the latest burst of events began, and how many it has.
    burst_start: f64,
    burst_len: usize,
}

impl Dependencies {
    /// Takes each run in the store to the end of the leg.
    pub(crate) fn advance(&self, leg: &Leg<'_>, store: &mut Store) -> Result<()> {
        let mut walker = Walker {
            dependencies: self,
            leg,
            values: Values::new(self, leg),
            fluxes: SumTree::new(self.jumps.len()),
            exits: BinaryHeap::new(),
            odometer: Odometer::default(),
            run: 0,
            t: leg.start,
            hazard_left: 0.0,
            stream: store.streams.get(0),
            record: Record::default(),
            burst_start: leg.start,
            burst_len: 0,
        };
        for run in 0..store.count {
            walker.run = run;
            walker.burst_len = 0;
            walker.odometer.restart();
            walker.walk(store).map_err(|error| store.blame(run, &error))?;
        }
        Ok(())
    }
}

/// A whole number that sorts as the time does.
fn sort_key(t: f64) -> i64 {
    let bits = t.to_bits() as i64;
    // As in `f64::total_cmp`: for a negative number, flip every bit but the sign.
    let flipped_bits = ((bits >> 63) as u64) >> 1;
    bits ^ flipped_bits as i64
}

impl<'a> Walker<'a> {
    /// Takes one run to the end of the leg.
    fn walk(&mut self, store: &mut Store) -> Result<()> {
        let end = self.leg.end;
        let mut need = self.load(store)?;
        loop {
            if need != Need::Nothing {
                if need == Need::Window {
                    self.recompute_moving_values();
                }
                if need == Need::Events || self.has_changed_condition() {
                    need = self.fire_events(store)?;
                    continue;
                }
                // A rate that turns invalid just at the end of the leg is not an error of this leg.
                let is_invalid_at_end = self.t >= end - slack(end) && self.values.invalid_flux().is_some();
                let is_over = self.t >= self.leg.next_change || is_invalid_at_end;
                if is_over && self.next_exit().0 > end + slack(end) {
                    break;
                }
                self.open_window()?;
            }
            self.odometer.tick(self.leg, self.t)?;
            let total = self.fluxes.total();
            let candidate_time = self.t + self.hazard_left / total;
            let (exit, stay) = self.next_exit();
            let window_end = if self.record.window.is_open { self.record.window.end } else { f64::INFINITY };
            let horizon = exit.min(window_end);
            need = if candidate_time <= horizon && candidate_time <= end {
                self.t = candidate_time;
                self.hazard_left = self.stream.exponential();
                self.try_jump(store)?
            } else if horizon <= end + slack(end) {
                self.t = self.t.max(horizon);
                self.hazard_left = self.stream.exponential();
                if exit <= window_end + slack(horizon) {
                    self.end_stay(stay, store)?
                } else {
                    self.close_window()
                }
            } else {
                break;
            };
        }
        self.values.move_to(&self.record.window, end);
        self.save(store);
        Ok(())
    }

    /// Takes a run from the store, and computes all that follows from its state.
    fn load(&mut self, store: &mut Store) -> Result<Need> {
        let run = self.run;
        self.t = store.since[run];
        self.hazard_left = store.hazard_left[run];
        self.stream = store.streams.get(run);
        if let Some(record) = store.records.get_mut(run) {
            std::mem::swap(&mut self.record, record);
        }
        self.dependencies.routine.load(&mut self.values.numbers, |slot| store.get(slot, run));
        self.values.execute(&self.dependencies.everything.steady);
        self.sample_gauges(store, self.t.max(self.leg.start));
        self.exits.clear();
        for stay in 0..self.record.queues.len() {
            self.schedule_exit(stay);
        }
        if self.record.window.is_open {
            self.values.enclose_window(&self.record.window);
        }
        self.set_fluxes(&self.dependencies.everything.fluxes, Base::default())?;
        Ok(if self.values.moves() && !self.record.window.is_open { Need::Window } else { Need::Nothing })
    }

    fn save(&mut self, store: &mut Store) {
        let run = self.run;
        // The accumulating states are skipped, because their gauges write them straight to the store.
        let mut accumulating = self.leg.network.accumulating.iter().map(|equation| equation.slot).peekable();
        for (slot, &place) in self.dependencies.slots.iter().enumerate() {
            if accumulating.next_if_eq(&slot).is_none() {
                *store.at(slot, run) = self.values.number(place);
            }
        }
        store.since[run] = self.t;
        store.hazard_left[run] = self.hazard_left;
        store.streams.set(run, self.stream);
        if let Some(record) = store.records.get_mut(run) {
            std::mem::swap(&mut self.record, record);
        }
    }

    fn sample_gauges(&self, store: &mut Store, t: f64) {
        for (gauge, place) in &self.dependencies.gauges {
            gauge.sample(store, self.run, t, self.values.number(*place));
        }
    }

    /// Writes these fluxes to the tree, or their upper bounds if they are moving. Returns true if a bound allows a
    /// negative or infinite flux, so that a new window is needed.
    #[inline(always)]
    fn set_fluxes(&mut self, fluxes: &[Flux], base: Base) -> Result<bool> {
        let values = &self.values;
        let moves = values.moves();
        let mut invalid = None;
        let mut needs_window = false;
        self.fluxes.set_all(fluxes.iter().map(|&flux| {
            let Flux { reaction, place } = base.resolve_flux(flux);
            let mut flux = values.number(place);
            if moves && self.dependencies.is_moving[place as usize] {
                let bound = values.bound(place);
                needs_window |= bound.low < -ROUNDING || !bound.high.is_finite();
                flux = bound.high.max(0.0);
            } else if !(0.0..f64::INFINITY).contains(&flux) {
                invalid = Some((reaction as usize, flux));
            }
            (reaction as usize, flux)
        }));
        match invalid {
            Some((reaction, flux)) => Err(self.leg.network.invalid_rate(reaction, flux, self.t)),
            None => Ok(needs_window),
        }
    }

    /// Picks a reaction in proportion to its entry in the tree, and makes its jump unless thinning rejects it.
    #[inline(always)]
    fn try_jump(&mut self, store: &mut Store) -> Result<Need> {
        let threshold = self.stream.uniform() * self.fluxes.total();
        // In a large model the flux, the jump and its values each miss the cache. Reading ahead lets those waits overlap.
        let read_ahead = |nearby: Range<usize>| {
            let first_and_last = [nearby.start, nearby.end - 1];
            for jump in
                first_and_last.into_iter().filter_map(|reaction| self.dependencies.jumps.get(reaction))
            {
                black_box(self.values.number(jump.base));
            }
        };
        let Some(reaction) = self.fluxes.find_with_notice(threshold, read_ahead) else {
            return Ok(Need::Nothing);
        };
        if self.values.moves() && !self.accepts(reaction)? {
            self.record.window.rejections += 1;
            return Ok(if self.record.window.rejections > MOST_REJECTIONS {
                self.close_window()
            } else {
                Need::Nothing
            });
        }
        self.jump(reaction, store)
    }

    /// Brings a reaction's flux and the weights of its counts up to the current time.
    fn recompute_reaction(&mut self, reaction: usize) {
        self.values.move_to(&self.record.window, self.t);
        if let Some(details) = &self.dependencies.details[reaction] {
            self.values.execute(details.at_candidate.as_deref().unwrap_or(self.dependencies.moving()));
        }
    }

    /// The thinning test. A steady flux always passes, with no random draw.
    fn accepts(&mut self, reaction: usize) -> Result<bool> {
        self.recompute_reaction(reaction);
        let (template, base) = self.template_of(reaction);
        let place = base.resolve(template.flux);
        if !self.dependencies.is_moving[place as usize] {
            return Ok(true);
        }
        let flux = self.values.number(place);
        if !(-ROUNDING..f64::INFINITY).contains(&flux) {
            return Err(self.leg.network.invalid_rate(reaction, flux, self.t));
        }
        let is_accepted = self.stream.uniform() * self.fluxes.get(reaction) < flux;
        if is_accepted && self.record.window.rejections > 0 {
            self.record.window.rejections -= 1;
        }
        Ok(is_accepted)
    }

    #[inline(always)]
    fn template_of(&self, reaction: usize) -> (&'a Template, Base) {
        let Jump { template, base } = self.dependencies.jumps[reaction];
        (&self.dependencies.templates[template as usize], Base { place: base, reaction: reaction as u32 })
    }

    /// Applies a reaction's changes and recomputes what depends on them.
    #[inline(always)]
    fn jump(&mut self, reaction: usize, store: &mut Store) -> Result<Need> {
        let dependencies = self.dependencies;
        let (template, base) = self.template_of(reaction);
        let numbers = &mut self.values.numbers[..];
        for &[count, weight] in &template.counts {
            numbers[base.resolve(count) as usize] += numbers[base.resolve(weight) as usize];
        }
        for &(place, amount) in &template.changes {
            numbers[base.resolve(place) as usize] += amount as f64;
        }
        let (update, base) = match &template.update {
            Some(update) => (update, base),
            None => (&dependencies.everything, Base::default()),
        };
        for instruction in &update.steady {
            base.resolve_instruction(instruction).execute(numbers);
        }
        let mut need = Need::Nothing;
        if template.has_details
            && let Some(details) = &dependencies.details[reaction]
        {
            self.update_queues(reaction, details);
            let consequences = details.consequences.as_ref().unwrap_or(&dependencies.all_consequences);
            need = self.apply_consequences(consequences, store);
        }
        // An event may yet mend a rate that the jump has made invalid.
        let needs_window = need != Need::Events && self.set_fluxes(&update.fluxes, base)?;
        if self.values.moves() && (needs_window || need != Need::Nothing || self.record.window.is_sampled) {
            self.record.window.is_open = false;
            return Ok(if need == Need::Events { need } else { Need::Window });
        }
        Ok(need)
    }

    /// Adds the individuals that a jump moves to the queues of their stays, or removes them.
    fn update_queues(&mut self, reaction: usize, details: &Details) {
        let is_scheduled = || matches!(self.leg.network.reactions[reaction].kind, Kind::Scheduled);
        for &(stay, change) in &details.stays {
            let queue = &mut self.record.queues[stay];
            let exit_before = queue.next_exit(self.t, &mut self.stream);
            if change > 0.0 {
                queue.admit(change, Cohort::leaving_at(self.t + queue.length));
            } else if is_scheduled() {
                queue.release_next();
            } else {
                queue.remove(-change, &mut self.stream);
            }
            let exit = queue.next_exit(self.t, &mut self.stream);
            if exit != exit_before && exit.is_finite() {
                self.exits.push(Reverse((sort_key(exit), stay)));
            }
        }
    }

    /// Updates the gauges and bounds that a jump affects, and checks the conditions that it may have changed.
    fn apply_consequences(&mut self, consequences: &Consequences, store: &mut Store) -> Need {
        for &gauge in &consequences.gauges {
            let (gauge, place) = &self.dependencies.gauges[gauge];
            gauge.sample(store, self.run, self.t, self.values.number(*place));
        }
        let mut need = if consequences.disturbs_drift {
            Need::Window
        } else {
            self.values.enclose(&consequences.moving);
            Need::Nothing
        };
        for &condition in &consequences.conditions {
            let place = self.dependencies.conditions[condition];
            let held = f64::from(self.record.held[condition]);
            let bound = self.values.bound(place);
            if bound.low != held || bound.high != held {
                if !self.dependencies.is_moving[place as usize] {
                    return Need::Events;
                }
                need = Need::Window;
            }
        }
        need
    }

    fn schedule_exit(&mut self, stay: usize) {
        let exit = self.record.queues[stay].next_exit(self.t, &mut self.stream);
        if exit.is_finite() {
            self.exits.push(Reverse((sort_key(exit), stay)));
        }
    }

    /// The time of the earliest scheduled exit and its stay. The time is infinite if there is none.
    #[inline(always)]
    fn next_exit(&mut self) -> (f64, usize) {
        while let Some(&Reverse((key, stay))) = self.exits.peek() {
            let exit = self.record.queues[stay].next_exit(self.t, &mut self.stream);
            if sort_key(exit) == key {
                return (exit, stay);
            }
            self.exits.pop();
        }
        (f64::INFINITY, 0)
    }

    fn end_stay(&mut self, stay: usize, store: &mut Store) -> Result<Need> {
        let reaction = self.leg.network.stays[stay].reaction;
        self.recompute_reaction(reaction);
        self.jump(reaction, store)
    }

    fn close_window(&mut self) -> Need {
        self.values.move_to(&self.record.window, self.t);
        self.record.window.is_open = false;
        Need::Window
    }

    fn recompute_moving_values(&mut self) {
        self.values.move_to(&self.record.window, self.t);
        self.values.execute(self.dependencies.moving());
    }

    /// Whether any condition, as last computed, differs from the run's record of it.
    fn has_changed_condition(&self) -> bool {
        let mut conditions = self.dependencies.conditions.iter().zip(&self.record.held);
        conditions.any(|(&place, &held)| self.values.number(place) != f64::from(held))
    }

    fn open_window(&mut self) -> Result<()> {
        if let Some((reaction, flux)) = self.values.invalid_flux() {
            return Err(self.leg.network.invalid_rate(reaction, flux, self.t));
        }
        self.values.open(&mut self.record.window, self.t, self.leg)?;
        self.set_fluxes(&self.dependencies.moving_fluxes, Base::default()).map(drop)
    }

    /// Events act on the store, so the run is saved before they fire and loaded again after.
    fn fire_events(&mut self, store: &mut Store) -> Result<Need> {
        let Leg { network, events, shared, .. } = *self.leg;
        self.sample_gauges(store, self.t);
        self.save(store);
        if let Some(event) = events.fire(network, shared, store, self.run, self.t, &[])? {
            if self.t - self.burst_start > AT_ONCE * self.t.abs() {
                self.burst_start = self.t;
                self.burst_len = 0;
            }
            self.burst_len += 1;
            if self.burst_len > MOST_FIRINGS_AT_ONCE + network.conditions.len() {
                return Err(endless(&network.layout.events[event], self.t));
            }
        }
        self.odometer.tick(self.leg, self.t)?;
        self.load(store)
    }
}
