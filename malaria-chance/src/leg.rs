//! What a scheme is given to take the runs of a set from one stop to the next.

use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};
use malaria_engine::{Error, Result};

use crate::drift::Drift;
use crate::events::Events;
use crate::formula::Shared;
use crate::network::Network;
use crate::simd::Simd;

#[derive(Clone, Copy)]
pub(crate) struct Leg<'a> {
    pub(crate) network: &'a Network,
    pub(crate) events: &'a Events,
    pub(crate) drift: &'a Drift,
    /// At the leg's start.
    pub(crate) shared: &'a Shared,
    pub(crate) simd: Simd,
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The next time at which the model changes, which is not before the leg's end.
    pub(crate) next_change: f64,
    /// When the runs end.
    pub(crate) finish: f64,
    pub(crate) proceed: &'a dyn Fn() -> Result<()>,
}

/// The jumps between two looks at whether the job has been cancelled.
const JUMPS_PER_POLL: u64 = 1 << 12;

/// A run is judged by its pace only after so many jumps in one leg, since a burst may soon be over.
const JUMPS_BEFORE_JUDGING: u64 = 1 << 20;

/// Counts the jumps of a run.
#[derive(Default)]
pub(crate) struct Odometer {
    jumps: u64,
    last_poll: f64,
}

impl Odometer {
    /// Counts a jump at `t`. The error is for a job that is cancelled, or a run that would take for ever at its pace.
    #[inline(always)]
    pub(crate) fn tick(&mut self, leg: &Leg<'_>, t: f64) -> Result<()> {
        self.jumps += 1;
        if self.jumps.is_multiple_of(JUMPS_PER_POLL) { self.poll(leg, t) } else { Ok(()) }
    }

    /// For the next run. The polls go on at their pace.
    pub(crate) fn restart(&mut self) {
        self.jumps %= JUMPS_PER_POLL;
    }

    #[cold]
    fn poll(&mut self, leg: &Leg<'_>, t: f64) -> Result<()> {
        (leg.proceed)()?;
        let elapsed = t - std::mem::replace(&mut self.last_poll, t);
        if self.jumps <= JUMPS_BEFORE_JUDGING
            || (leg.finish - t) * JUMPS_PER_POLL as f64 <= limits::STEPS * elapsed
        {
            return Ok(());
        }
        let message =
            format!("at its pace near t = {}, the run would pass the limit of 10^10 events", brief(t));
        Err(Error::new(ErrorKind::Limit, message)
            .with_help("use `--scheme binomial` with a step, or a shorter run"))
    }
}
