//! The times at which `at` and `every` events are due.

use std::cmp::Ordering;

use malaria_core::layout::{Event, Trigger};
use malaria_core::{ErrorKind, limits};

use super::grid::{Grid, slack};
use crate::error::{Error, Result};

/// An event's position in the layout, and which pass of its loops.
pub type Instance = (usize, usize);

/// The next time of a timed event. Appointments are ordered by time alone.
#[derive(Clone, Copy, Debug)]
pub struct Appointment {
    pub time: f64,
    pub instance: Instance,
    repetition: Option<Repetition>,
}

/// The time is point `index` of `grid`, and no later point may pass `until`.
#[derive(Clone, Copy, Debug)]
struct Repetition {
    grid: Grid,
    index: f64,
    until: f64,
}

impl Appointment {
    /// The first one from `t` on, if any, in a run to `end`. `triggers` is the output of the triggers' kernel.
    pub fn first(
        event: &Event,
        instance: Instance,
        triggers: &[f64],
        t: f64,
        end: f64,
    ) -> Result<Option<Self>> {
        let (_, pass) = instance;
        let setting = |i: usize| triggers[event.offset + i * event.count + pass];
        let invalid = || {
            let message = format!("{} needs finite times, and any period more than 0", describe(event));
            Err(Error::new(ErrorKind::Setting, message))
        };
        match event.trigger {
            Trigger::When | Trigger::Becomes => Ok(None),
            Trigger::At if !setting(0).is_finite() => invalid(),
            Trigger::At => {
                let time = setting(0);
                Ok((time >= t - slack(t)).then_some(Self { time, instance, repetition: None }))
            }
            Trigger::Every => {
                let [period, from, until] = [0, 1, 2].map(setting);
                if !(from.is_finite() && period > 0.0 && period.is_finite()) || until.is_nan() {
                    return invalid();
                }
                if (until.min(end) - from.max(t)) / period > limits::STOPS {
                    let message = format!("{} would pass the limit of 100 million events", describe(event));
                    return Err(
                        Error::new(ErrorKind::Limit, message).with_help("use a longer period, or a flow")
                    );
                }
                let grid = Grid::new(from, period);
                Ok(Self::repeated(instance, Repetition { grid, index: grid.first_from(t), until }))
            }
        }
    }

    pub fn next(self) -> Option<Self> {
        let repetition = self.repetition?;
        Self::repeated(self.instance, Repetition { index: repetition.index + 1.0, ..repetition })
    }

    fn repeated(instance: Instance, repetition: Repetition) -> Option<Self> {
        let time = repetition.grid.at(repetition.index);
        let is_due = time <= repetition.until + slack(repetition.until);
        is_due.then_some(Self { time, instance, repetition: Some(repetition) })
    }
}

/// How messages name an event.
pub fn describe(event: &Event) -> String {
    format!("the event `{}` (line {})", event.text, event.line)
}

impl Ord for Appointment {
    fn cmp(&self, other: &Self) -> Ordering {
        self.time.total_cmp(&other.time)
    }
}

impl PartialOrd for Appointment {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Appointment {
    fn eq(&self, other: &Self) -> bool {
        self.time == other.time
    }
}

impl Eq for Appointment {}
