//! What happens between steps: knots of series, changes of mode, and events.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use malaria_core::layout::{Effect, Event, Kernel, Layout, Trigger};
use malaria_core::names::brief;
use malaria_core::{ErrorKind, Series};

use super::appointment::{Appointment, Instance, describe};
use super::cohorts::{Cohorts, Jump};
use super::grid::slack;
use super::mode::{Crossing, cell};
use super::observer::{Observer, Watch};
use crate::error::{Error, Result};
use crate::machine::Machine;
use crate::number::Real;

/// How often events may set each other off at one instant, beyond once each.
const LONGEST_CASCADE: usize = 10_000;
/// An event repeats at once if it fires again within this share of the time.
const AT_ONCE: f64 = 1e-10;
/// How often in a row an event may repeat at once, if it is the flows that make its condition true again. It chatters, or
/// bounces ever faster, and the model does not say what comes after.
const MOST_BOUNCES: u32 = 2;
/// How often in a row if it moves its own threshold. Such events come to an end if the moves add up to a finite amount.
const MOST_REPEATS: u32 = 10_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    appointments: BinaryHeap<Reverse<Appointment>>,
    next_knot: f64,
    /// The switches' values when the modes were last settled, and the time before.
    switches: [Vec<f64>; 2],
    /// The triggers' values when they were last looked at, and the time before.
    triggers: [Vec<f64>; 2],
    actions: Vec<f64>,
    /// One for each trigger.
    firings: Vec<Firings>,
    pub(super) cohorts: Cohorts,
    /// Whether events are off, as they are in the past before the start.
    pub(super) is_without_events: bool,
}

/// When an event last fired, and how often in a row it has repeated at once.
#[derive(Clone, Copy, Debug)]
struct Firings {
    last_time: f64,
    repeats: u32,
    bounces: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Firing {
    pub(crate) event: usize,
    /// Whether it moved a switch that had just been crossed away from its boundary.
    pub(crate) moved_a_switch: bool,
}

/// Whether nothing but the end can stop a run of this model.
pub(crate) fn is_smooth(layout: &Layout) -> bool {
    layout.series.is_empty()
        && layout.switches.is_empty()
        && layout.events.is_empty()
        && layout.delays.is_empty()
}

/// Whether every step of a fixed-step run of this model ends on its grid.
pub(crate) fn keeps_to_grid(layout: &Layout) -> bool {
    layout.series.is_empty()
        && layout.events.is_empty()
        && layout.delays.is_empty()
        && layout.switches.iter().all(|switch| !switch.kind.is_read())
}

impl Timeline {
    /// The time of the next knot or timed event, or at which a cohort ends its stay.
    pub(crate) fn next_stop(&self) -> f64 {
        let next_event = self.appointments.peek().map_or(f64::INFINITY, |next| next.0.time);
        next_event.min(self.next_knot).min(self.cohorts.next_exit())
    }

    /// Puts in force the piece of each series at `t`.
    pub(crate) fn set_series(&mut self, machine: &mut Machine<'_>, t: f64) {
        self.next_knot = f64::INFINITY;
        let pieces = machine.memory[machine.layout.param_count()..].as_chunks_mut::<{ Series::PIECE }>().0;
        for (series, slot) in machine.layout.series.iter().zip(pieces) {
            let (piece, end) = series.piece(t + slack(t));
            *slot = piece;
            self.next_knot = end.min(self.next_knot);
        }
        machine.hoist(Kernel::Refresh);
    }

    /// Takes every mode from its switch's value.
    pub(crate) fn set_modes(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64]) {
        for values in &mut self.switches {
            values.clear();
            values.resize(machine.sizes.switches, f64::NAN);
        }
        self.settle(machine, t, y);
    }

    /// Takes a new mode for each switch whose value has jumped. The others keep theirs: one that has just
    /// crossed is at its boundary, where rounding could put it on either side.
    fn settle(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64]) {
        let layout = machine.layout;
        for _ in 0..layout.switches.len() {
            self.switches.swap(0, 1);
            let [now, before] = &mut self.switches;
            machine.call(Kernel::Switches, t, y, now);
            let mut changed = false;
            let modes = machine.modes();
            for switch in &layout.switches {
                for at in (switch.offset..switch.offset + switch.len).filter(|&at| now[at] != before[at]) {
                    let mode = cell(switch.kind, now[at]);
                    changed |= std::mem::replace(&mut modes[at], mode).to_bits() != mode.to_bits();
                }
            }
            if !changed {
                break;
            }
            machine.hoist(Kernel::Refresh);
        }
    }

    /// Follows series and switches alone.
    pub(super) fn begin_without_events(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64]) {
        self.is_without_events = true;
        self.set_series(machine, t);
        self.set_modes(machine, t, y);
    }

    /// Plans the timed events of a run from `t` to `end`, and takes the conditions as they are before the start.
    pub(crate) fn begin(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64], end: f64) -> Result<()> {
        let layout = machine.layout;
        self.set_modes(machine, t, y);
        for values in &mut self.triggers {
            values.resize(layout.trigger_count, 0.0);
        }
        self.cohorts = Cohorts::default();
        self.actions.resize(layout.action_count, 0.0);
        self.firings.clear();
        self.firings
            .resize(layout.trigger_count, Firings { last_time: f64::NEG_INFINITY, repeats: 0, bounces: 0 });
        self.plan(machine, t, y, end)?;
        self.triggers.swap(0, 1);
        // A plain `when` fires if its condition holds at the start, as if it had been false before.
        for event in layout.events.iter().filter(|event| event.trigger == Trigger::When) {
            self.triggers[0][event.offset..][..event.count].fill(0.0);
        }
        Ok(())
    }

    /// Plans the timed events from `t` on, but for those that have already fired at `t`.
    pub(super) fn plan(&mut self, machine: &mut Machine<'_>, t: f64, y: &[f64], end: f64) -> Result<()> {
        self.appointments.clear();
        if self.is_without_events {
            return Ok(());
        }
        let triggers = &mut self.triggers[1];
        machine.call(Kernel::Triggers, t, y, triggers);
        for (position, event) in machine.layout.events.iter().enumerate() {
            for pass in 0..event.count {
                let mut appointment = Appointment::first(event, (position, pass), triggers, t, end)?;
                if self.firings[event.offset + pass].last_time == t {
                    appointment = appointment
                        .and_then(|due| if due.time <= t + slack(t) { due.next() } else { Some(due) });
                }
                self.appointments.extend(appointment.map(Reverse));
            }
        }
        Ok(())
    }

    /// Moves what has happened to a later time. The timed events must then be planned again.
    pub(super) fn shift_times(&mut self, shift: f64) {
        for firings in &mut self.firings {
            firings.last_time += shift;
        }
        self.cohorts.shift_times(shift);
    }

    /// Gives the parameters new values between two steps, as an event would.
    pub(super) fn change_params(
        &mut self,
        machine: &mut Machine<'_>,
        t: f64,
        y: &[f64],
        params: &[f64],
    ) -> Result<()> {
        machine.call(Kernel::Switches, t, y, &mut self.switches[0]);
        machine.params().copy_from_slice(params);
        machine.prepare()?;
        machine.hoist(Kernel::Refresh);
        self.settle(machine, t, y);
        Ok(())
    }

    /// Does all that is due at `t`. Returns the last event that fired.
    pub(crate) fn arrive(
        &mut self,
        machine: &mut Machine<'_>,
        t: f64,
        y: &mut [f64],
        crossings: &[Crossing],
        observer: &mut Watch<'_>,
    ) -> Result<Option<Firing>> {
        machine.call(Kernel::Switches, t, y, &mut self.switches[0]);
        for crossing in crossings {
            machine.modes()[crossing.switch] = crossing.mode;
        }
        self.set_series(machine, t);
        if let Some(history) = &mut machine.history {
            history.advance(t);
            self.cohorts.release(machine.layout, &history.lag_of_each, t, y);
        }
        self.settle(machine, t, y);
        if self.is_without_events {
            return Ok(None);
        }
        let mut due = BTreeSet::new();
        while self.appointments.peek().is_some_and(|next| next.0.time <= t + slack(t))
            && let Some(Reverse(appointment)) = self.appointments.pop()
        {
            due.insert(appointment.instance);
            self.appointments.extend(appointment.next().map(Reverse));
        }
        let layout = machine.layout;
        let mut last = None;
        for cascade in 0.. {
            self.add_triggered(machine, t, y, &mut due)?;
            let Some((position, pass)) = due.pop_first() else { break };
            let event = &layout.events[position];
            let crossed_value = |timeline: &Self| {
                crossings.first().map(|crossing| timeline.switches[0][crossing.switch].abs())
            };
            let distance_before = crossed_value(self);
            observer.event(machine, t, y, (position, pass))?;
            self.fire(machine, event, pass, t, y)?;
            let moved_a_switch = crossed_value(self) > distance_before;
            let is_endless = self.firings[event.offset + pass].record(t, moved_a_switch);
            if is_endless || cascade > LONGEST_CASCADE + layout.trigger_count {
                return Err(endless(event, t));
            }
            last = Some(Firing { event: position, moved_a_switch });
        }
        Ok(last)
    }

    /// Adds each `when` whose condition has turned true.
    fn add_triggered(
        &mut self,
        machine: &mut Machine<'_>,
        t: f64,
        y: &[f64],
        due: &mut BTreeSet<Instance>,
    ) -> Result<()> {
        self.triggers.swap(0, 1);
        let [now, before] = &mut self.triggers;
        machine.call(Kernel::Triggers, t, y, now);
        let events = machine.layout.events.iter().enumerate();
        for (at, event) in
            events.filter(|(_, event)| matches!(event.trigger, Trigger::When | Trigger::Becomes))
        {
            let now = &now[event.offset..][..event.count];
            let before = &before[event.offset..];
            if now.iter().any(|value| value.is_nan()) {
                let message =
                    format!("the condition of {} is not a number at t = {}", describe(event), brief(t));
                return Err(Error::new(ErrorKind::NotFinite, message));
            }
            due.extend(
                (0..event.count)
                    .filter(|&pass| now[pass] != 0.0 && before[pass] == 0.0)
                    .map(|pass| (at, pass)),
            );
        }
        Ok(())
    }

    fn fire(
        &mut self,
        machine: &mut Machine<'_>,
        event: &Event,
        pass: usize,
        t: f64,
        y: &mut [f64],
    ) -> Result<()> {
        machine.call(Kernel::Actions, t, y, &mut self.actions);
        let jump = (!machine.layout.stays.is_empty()).then(|| Jump::of_event(event, pass, &self.actions, y));
        let finite = act(event, pass, &self.actions, y, &mut machine.memory).all(f64::is_finite);
        if !finite || y.iter().any(|value| !value.is_finite()) {
            let message = format!("{} gives a value that is not finite at t = {}", describe(event), brief(t));
            return Err(Error::new(ErrorKind::NotFinite, message).with_help("look for a division by zero"));
        }
        if let Some((history, jump)) = machine.history.as_ref().zip(jump) {
            self.cohorts.note_jump(machine.layout, &history.lag_of_each, t, &jump, y);
        }
        if event.actions.iter().any(|action| matches!(action.effect, Effect::SetParam(_))) {
            machine.hoist(Kernel::Prepare);
            machine.hoist(Kernel::Refresh);
        }
        self.settle(machine, t, y);
        Ok(())
    }
}

impl Firings {
    /// Adds a firing at `t`. True if the event has repeated too often.
    fn record(&mut self, t: f64, moved_a_switch: bool) -> bool {
        if t - self.last_time > AT_ONCE * t.abs() {
            self.repeats = 0;
            self.bounces = 0;
        } else if moved_a_switch {
            self.repeats += 1;
            self.bounces = 0;
        } else if t > self.last_time {
            self.bounces += 1;
        }
        self.last_time = t;
        self.repeats > MOST_REPEATS || self.bounces > MOST_BOUNCES
    }
}

/// Carries out one pass of an event with the output of [`Kernel::Actions`], yielding each value as it is used.
pub(crate) fn act<'a, V: Real>(
    event: &'a Event,
    pass: usize,
    values: &'a [V],
    y: &'a mut [V],
    params: &'a mut [V],
) -> impl Iterator<Item = V> + 'a {
    let points = event.actions.iter().flat_map(move |action| {
        let per_pass = action.dims.iter().product::<usize>() / event.count;
        (pass * per_pass..(pass + 1) * per_pass).map(move |point| (action, point))
    });
    points.map(move |(action, point)| {
        let value = values[action.offset + point];
        match &action.effect {
            Effect::SetState(view) => y[view.at(&action.dims, point)] = value,
            Effect::SetParam(view) => params[view.at(&action.dims, point)] = value,
            Effect::Move(from, to) => {
                for (end, change) in [(from, -value), (to, value)] {
                    if let Some(at) = end.as_ref().map(|view| view.at(&action.dims, point)) {
                        y[at] = y[at] + change;
                    }
                }
            }
        }
        value
    })
}

pub fn endless(event: &Event, t: f64) -> Error {
    let message = format!("{} fires without end at t = {}", describe(event), brief(t));
    Error::new(ErrorKind::Endless, message)
        .with_help("leave a gap between the conditions that undo each other")
}
