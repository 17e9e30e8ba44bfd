//! Where a run is, and the bookkeeping that every driver shares.

use std::ops::RangeInclusive;

use malaria_core::layout::Kernel;
use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};

use super::delays::{Fidelity, Recorder, history};
use super::grid::slack;
use super::mode::Crossing;
use super::observer::{Observer, Watch};
use super::piece::Piece;
use super::timeline::{self, Firing, Timeline};
use crate::error::{Error, Result, require};
use crate::machine::{Machine, System};

/// After this many stops with no time between them, a switch is taken to be sliding.
const MOST_STALLED_STOPS: usize = 16;
/// The number of stops from which their rate over the rest of the run is estimated.
const STOPS_IN_SAMPLE: u64 = 20_000;

/// A switch that the flow pushes back into from both sides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sliding {
    pub(crate) switch: usize,
    /// The lower of its two modes.
    pub(crate) mode: f64,
}

pub struct Run<'a> {
    pub(crate) machine: Machine<'a>,
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) t: f64,
    pub(crate) y: Vec<f64>,
    pub(crate) next: Vec<f64>,
    /// The step being proposed. It need be set only if there is an observer, a switch or a delay.
    pub(crate) piece: Piece,
    /// What happens at the end of the step being proposed.
    pub(crate) crossings: Vec<Crossing>,
    pub(crate) sliding: Vec<Sliding>,
    /// Whether the scheme chooses its own steps.
    pub(crate) adaptive: bool,
    /// Whether what is due at the end is left undone, for a later run to do.
    pub(crate) ends_poised: bool,
    /// The default absolute tolerance is this size times the relative one.
    pub(crate) floor: f64,
    /// Which states have been above `floor` at the start or at a stop.
    pub(crate) filled: Vec<bool>,
    pub(crate) steps: u64,
    /// Whether the last stop was only for a break in some derivative of the past, so that the equations are unchanged.
    pub(crate) stop_was_smooth: bool,
    /// False if the scan of the proposed step has shown that it holds no pulse in time.
    pub(super) may_hide_pulse: bool,
    pub(crate) timeline: Timeline,
    pub(super) recorder: Recorder,
    limit: f64,
    /// The number of stops since the time `sample_start`.
    stops: u64,
    sample_start: f64,
    /// The number of stops since time last advanced, and the last event that fired in them.
    stalled_stops: usize,
    stalled_event: Option<usize>,
    pub(super) scratch: [Vec<f64>; 3],
}

impl<'a> Run<'a> {
    /// The caller must write the parameters and initial values through [`Run::inputs`].
    pub(crate) fn new(system: &'a dyn System, span: &RangeInclusive<f64>) -> Self {
        let machine = Machine::new(system);
        let n = machine.sizes.states;
        Self {
            machine,
            start: *span.start(),
            end: *span.end(),
            t: *span.start(),
            y: vec![f64::NAN; n],
            next: vec![f64::NAN; n],
            piece: Piece::default(),
            crossings: Vec::new(),
            sliding: Vec::new(),
            adaptive: false,
            ends_poised: false,
            floor: 0.0,
            filled: vec![false; n],
            steps: 0,
            stop_was_smooth: false,
            may_hide_pulse: true,
            timeline: Timeline::default(),
            recorder: Recorder::default(),
            limit: *span.end(),
            stops: 0,
            sample_start: 0.0,
            stalled_stops: 0,
            stalled_event: None,
            scratch: Default::default(),
        }
    }

    /// The parameters, and the initial values, where NaN stands for the model's own.
    pub(crate) fn inputs(&mut self) -> (&mut [f64], &mut [f64]) {
        self.y.fill(f64::NAN);
        (self.machine.params(), &mut self.y)
    }

    /// Works out the initial state, before any event at the start.
    pub(crate) fn initialize(&mut self) -> Result<()> {
        self.require_span(self.start)?;
        self.t = self.start;
        self.limit = self.end;
        self.steps = 0;
        self.sliding.clear();
        self.filled.fill(false);
        self.machine.set_history(None);
        self.machine.prepare()?;
        if !timeline::is_smooth(self.machine.layout) {
            self.timeline.set_series(&mut self.machine, self.t);
        }
        self.machine.initial(self.t, &mut self.y)
    }

    pub(crate) fn require_span(&self, from: f64) -> Result<()> {
        require(from.is_finite(), "the start", "finite", from)?;
        let is_forwards = (self.end - from).is_finite() && self.end >= from;
        require(is_forwards, "the end", "finite and not before the start", self.end)
    }

    /// Forgets the stops of an earlier run.
    pub(super) fn reset_stops(&mut self) {
        self.stops = 0;
        self.sample_start = self.t;
        self.stalled_stops = 0;
        self.stalled_event = None;
    }

    #[inline]
    pub(crate) fn has_delays(&self) -> bool {
        self.machine.sizes.delayed > 0
    }

    /// Says how closely the scheme follows the past.
    pub(crate) fn set_fidelity(&mut self, fidelity: Fidelity) {
        if let Some(history) = &mut self.machine.history {
            history.drop_breaks_above(fidelity.highest_break);
            self.recorder.fidelity = fidelity;
            self.update_limit();
        }
    }

    /// Lets the kernels read a step of `h` that is only proposed, for a delay that is shorter than it. False if its
    /// records fall short of their accuracy.
    pub(crate) fn record_proposal(&mut self, h: f64) -> bool {
        self.recorder.record(&mut self.machine, &self.piece, self.t + h)
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.t >= self.end
    }

    /// The time that no step may pass.
    #[inline]
    pub(crate) fn limit(&self) -> f64 {
        self.limit
    }

    /// The time at which a step of `h` ends. One that is within rounding of the limit ends exactly on it.
    #[inline]
    pub(crate) fn after(&self, h: f64) -> f64 {
        let t = self.t + h;
        if h > 0.0 && t >= self.limit - slack(self.limit) {
            return self.limit;
        }
        if self.crossings.is_empty() || h == 0.0 {
            return t;
        }
        // The root of `t - 0.3` is 0.3, and rows and other conditions depend on its being exactly that.
        let round = (t * 1e9).round() / 1e9;
        if (round - t).abs() <= slack(t) / 4.0 { round } else { t }
    }

    /// Takes the proposed step, which ends at `t`. True if it ended at a stop, where the model may have changed.
    #[inline]
    pub(crate) fn commit(&mut self, t: f64, observer: &mut Watch<'_>) -> Result<bool> {
        let moved = t > self.t;
        if moved {
            self.piece.end = t;
            if self.has_delays() {
                self.recorder.record(&mut self.machine, &self.piece, t);
                self.recorder.keep(&mut self.machine);
            }
            observer.step(&mut self.machine, &self.piece)?;
            std::mem::swap(&mut self.y, &mut self.next);
            self.steps += 1;
        }
        let progress = t - self.t > 4.0 * slack(t);
        self.t = t;
        let stop = !self.crossings.is_empty() || t >= self.limit && !timeline::is_smooth(self.machine.layout);
        if progress {
            self.stalled_stops = 0;
            self.stalled_event = None;
        }
        if stop {
            self.stop(observer)?;
        } else if self.has_delays() {
            history(&mut self.machine).advance(t);
        }
        observer.instant(&mut self.machine, self.t, &self.y)?;
        Ok(stop)
    }

    /// Counts the steps up to `t` that a SIMD lane took without a stop.
    pub(crate) fn catch_up(&mut self, t: f64, steps: u64) {
        self.t = t;
        self.steps += steps;
        if steps > 0 {
            self.stalled_stops = 0;
            self.stalled_event = None;
        }
    }

    /// Does all that is due now, and sets the limit of the next step. Returns the last event that fired.
    pub(super) fn arrive(&mut self, observer: &mut Watch<'_>) -> Result<Option<Firing>> {
        observer.stop(&mut self.machine, self.t, &self.y, &self.crossings)?;
        let is_break_alone = self.crossings.is_empty() && self.timeline.next_stop() > self.t + slack(self.t);
        let fired =
            self.timeline.arrive(&mut self.machine, self.t, &mut self.y, &self.crossings, observer)?;
        if self.has_delays() {
            let passed_break = self.recorder.after_stop(
                &mut self.machine,
                self.t,
                &self.y,
                is_break_alone && fired.is_none(),
            )?;
            self.stop_was_smooth = passed_break.is_some_and(|order| order > 0);
        }
        self.update_limit();
        Ok(fired)
    }

    fn update_limit(&mut self) {
        let next_break = self.machine.history.as_ref().map_or(f64::INFINITY, |history| history.next_break());
        let next_stop = self.timeline.next_stop();
        // A break that only rounding sets apart from an event or a knot is taken with it.
        let next = if next_break < next_stop - slack(next_break) { next_break } else { next_stop };
        self.limit = if next < self.end - slack(self.end) { next } else { self.end };
    }

    fn stop(&mut self, observer: &mut Watch<'_>) -> Result<()> {
        // A root at the end, as that of `t >= 0` is, may be found a rounding error before it.
        if self.ends_poised && self.end - self.t <= slack(self.end.abs().max(self.start.abs())) {
            self.t = self.end;
            self.crossings.clear();
            if let Some(history) = &mut self.machine.history {
                history.advance(self.t);
            }
            return Ok(());
        }
        let first = self.crossings.first().map(|crossing| crossing.switch);
        let is_stalled = first.is_some()
            && self.stalled_stops >= MOST_STALLED_STOPS + 2 * self.machine.layout.switches.len();
        if is_stalled {
            let modes = self.machine.modes();
            for &Crossing { switch, mode } in &self.crossings {
                self.sliding.push(Sliding { switch, mode: mode.min(modes[switch]) });
            }
        }
        let fired = self.arrive(observer)?;
        self.crossings.clear();
        if fired.is_some() {
            self.stop_sliding(|_| true);
        }
        self.stops += 1;
        self.stalled_stops += 1;
        self.stalled_event = fired.map(|firing| firing.event).or(self.stalled_event);
        // Events that move their own thresholds can pile up at one time without sliding. The timeline bounds those.
        if fired.is_some_and(|firing| firing.moved_a_switch) && !is_stalled {
            self.stalled_stops = 0;
        }
        let Some(switch) = first else { return Ok(()) };
        if is_stalled {
            if let Some(event) = self.stalled_event {
                return Err(timeline::endless(&self.machine.layout.events[event], self.t));
            }
            self.stalled_stops = 0;
        }
        if self.stops >= STOPS_IN_SAMPLE {
            if (self.end - self.t) * self.stops as f64 > limits::STOPS * (self.t - self.sample_start) {
                return Err(self.flipping(switch));
            }
            self.stops = 0;
            self.sample_start = self.t;
        }
        Ok(())
    }

    /// Ends the sliding of some switches, which then take the modes of their values.
    pub(crate) fn stop_sliding(&mut self, leaves: impl Fn(usize) -> bool) {
        if self.sliding.extract_if(.., |sliding| leaves(sliding.switch)).count() > 0 {
            self.timeline.set_modes(&mut self.machine, self.t, &self.y);
            self.machine.hoist(Kernel::Refresh);
        }
    }

    /// The error for a switch that changes mode without end.
    pub(crate) fn flipping(&self, switch: usize) -> Error {
        let text = &self.machine.layout.switch(switch).text;
        let message = format!(
            "`{text}` switches without end at t = {}, past the limit of 100 million events",
            brief(self.t)
        );
        Error::new(ErrorKind::Endless, message)
            .with_help("make the switch smooth, or use two `when` events with a gap between them")
    }

    /// Why no step from here succeeds. `trial` is the last point tried.
    pub(crate) fn failure(&mut self, trial_time: f64, trial: &[f64], help: &str) -> Error {
        let moderate = |y: &[f64]| y.iter().all(|value| value.abs() < 1e100);
        let points = [(self.t, &self.y[..]), (trial_time, trial)].into_iter().filter(|(_, y)| moderate(y));
        if let Some(error) = points.filter_map(|(t, y)| self.machine.faulty_flow(t, y, false)).next() {
            return error;
        }
        let mut f = vec![0.0; self.y.len()];
        self.machine.call(Kernel::Rhs, self.t, &self.y, &mut f);
        let speed = |at: &usize| if moderate(&self.y) { f[*at].abs() } else { self.y[*at].abs() };
        // The message names the state that changes fastest, or after an overflow the largest.
        let at = (0..f.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        let name = self.machine.layout.state_name(at);
        let t = brief(self.t);
        let value = brief(self.y[at]);
        let message = format!(
            "the solution cannot be followed past t = {t}, where `{name}` is {value} and changes without bound"
        );
        Error::new(ErrorKind::Stalled, message).with_help(help)
    }

    /// Makes the series in the rows the proposed step's piece.
    pub(crate) fn set_series(&mut self, order: usize) {
        self.piece.begin(self.t, 1.0, order);
        for k in 0..=order {
            self.piece.coefficients.extend_from_slice(self.machine.row(k));
        }
    }
}
