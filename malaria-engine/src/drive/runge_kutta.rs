//! Single Runge-Kutta steps, for where a series cannot go: a point that has none, a switch that the solution slides
//! along, a model with delays, and one whose fast states take substeps.

use malaria_core::layout::{Kernel, StateKind};

use super::dormand_prince::{NODES, Stages, next_step};
use super::multirate::FastStates;
use super::overlap::{self, Overlap, Verdict};
use super::positive::Sign;
use super::slide::Slide;
use crate::error::Result;

use crate::run::grid::slack;
use crate::run::{Run, Watch};
use crate::scheme::{Tolerance, VANISHING};
use crate::vectors::{all_finite, error_ratio, largest_size};

/// An error of this many times the tolerance asks for about half the step.
const HALVING_RATIO: f64 = 30.0;

#[derive(Default)]
pub(crate) struct RungeKutta {
    /// The step to try next, or 0.
    step: f64,
    stages: Stages,
    /// The states that take substeps, if any do, and whether they did in the last attempt.
    pub(super) fast: Option<FastStates>,
    took_substeps: bool,
    floors: Vec<f64>,
    slide: Slide,
    overlap: Overlap,
    /// Each state's error in the last attempt.
    errors: Vec<f64>,
    /// The run's number of steps and its time when the first slope was taken, if that is still the slope there.
    first_slope_at: Option<(u64, f64)>,
    /// The longest step in which sliding may end. It is set by the first attempt that finds the end.
    leaving_step: Option<f64>,
    sign: Sign,
}

/// How an attempt went.
struct Outcome {
    /// Its error, as a multiple of the tolerance.
    ratio: f64,
    /// The time of a stage that was not finite.
    failed_at: Option<f64>,
}

impl RungeKutta {
    pub(super) fn keeping(sign: Sign) -> Self {
        Self { sign, ..Self::default() }
    }
    pub(super) fn limit_next_step(&mut self, longest: f64) {
        self.step = self.step.min(longest);
    }

    pub(crate) fn step(
        &mut self,
        tolerance: Tolerance,
        run: &mut Run<'_>,
        watch: &mut Watch<'_>,
    ) -> Result<()> {
        let n = run.y.len();
        let room = (run.limit() - run.t).min(self.sign.longest_step(run, watch));
        self.stages.resize(n);
        self.errors.resize(n, 0.0);
        self.fast.take_if(|fast| !fast.is_still_valid(run));
        run.machine.reserve_rows(2)?;
        let relative = tolerance.relative.max(1e-15);
        let absolute = run.absolute_tolerance(tolerance);
        // A compartment that slides along 0 holds only rounding errors, so it gets an absolute tolerance.
        let is_sliding = !run.sliding.is_empty();
        self.floors.clear();
        self.floors.extend(run.floors(if is_sliding {
            Tolerance { absolute: Some(absolute), relative }
        } else {
            tolerance
        }));
        let least = slack(run.t).max(1e-100 * room).min(room);

        let wanted = if self.step > 0.0 { self.step } else { 1e-6 * room };
        let mut h = wanted.min(overlap::longest_step(run)).clamp(least, room);
        let is_cut_short = h < wanted;
        loop {
            h = (run.t + h) - run.t;
            let Outcome { ratio, failed_at } = self.settled_attempt(run, h, relative)?;
            self.step = next_step(h, ratio);
            // A step that only a stop cut short says little about the next.
            if is_cut_short && self.step > 4.0 * h {
                self.step = self.step.max(wanted);
            }
            // A compartment that has only just begun to fill may miss its tolerance even in the shortest step.
            let negligible = || {
                failed_at.is_none()
                    && largest_size(&self.errors) <= (relative * largest_size(&run.y)).max(1e-18)
            };
            if ratio <= 1.0 || h <= 2.0 * least && negligible() {
                // The slope has a kink where sliding ends, which the error estimate sees only in part.
                let leaves = !run.sliding.is_empty() && !self.slide.leaving.is_empty();
                if !leaves || h <= *self.leaving_step.get_or_insert((h * relative.sqrt()).max(4.0 * least)) {
                    break;
                }
                self.step = h / 2.0;
            }
            if h <= 2.0 * least && !(failed_at.is_some() && empty_exhausted_compartments(run, relative)) {
                let trial = run.next.clone();
                return Err(run.failure(
                    failed_at.unwrap_or(run.t),
                    &trial,
                    "look for growth with no limit, or a division by zero",
                ));
            }
            if h <= 2.0 * least {
                self.first_slope_at = None;
            }
            h = self.step.max(least);
        }
        if run.needs_piece(watch) {
            self.set_piece(run, h);
        }
        let reach = run.scan_piece(h)?;
        if let Some(shorter) = run.hidden_pulse(tolerance, h, reach) {
            run.crossings.clear();
            self.step = shorter;
            return Ok(());
        }
        if reach < h {
            run.piece.after(reach, &mut run.next);
        }
        self.sign.enforce(run, reach, relative)?;
        let slid = !run.sliding.is_empty() && reach >= h;
        if self.took_substeps {
            for value in &mut run.next {
                *value = if value.abs() < VANISHING { 0.0 } else { *value };
            }
        }
        let stopped = run.commit(run.after(reach), watch)?;
        let goes_on_smoothly = (!stopped || run.stop_was_smooth) && reach == h;
        self.first_slope_at = (goes_on_smoothly && self.sign == Sign::Any).then_some((run.steps, run.t));
        self.stages.advance();
        if let Some(fast) = &mut self.fast {
            fast.accept(run.t, goes_on_smoothly && self.took_substeps);
        }
        if slid && !self.slide.leaving.is_empty() {
            self.leaving_step = None;
            run.stop_sliding(|switch| self.slide.leaving.contains(&switch));
        }
        Ok(())
    }

    /// Attempts a step, as often as it takes if a delay is shorter than it.
    fn settled_attempt(&mut self, run: &mut Run<'_>, h: f64, relative: f64) -> Result<Outcome> {
        self.overlap.reset(run);
        loop {
            let outcome = self.attempt(run, h, relative)?;
            if outcome.failed_at.is_some() || !overlap::overlaps(run, h) {
                return Ok(outcome);
            }
            self.set_piece(run, h);
            match self.overlap.judge(run, h, &self.floors, relative) {
                Verdict::Settled => return Ok(outcome),
                Verdict::TooLong => {
                    return Ok(Outcome { ratio: outcome.ratio.max(HALVING_RATIO), ..outcome });
                }
                Verdict::Again => {}
            }
        }
    }

    /// Leaves the end of a step in `run.next`, or else the stage that was not finite.
    fn attempt(&mut self, run: &mut Run<'_>, h: f64, relative: f64) -> Result<Outcome> {
        let has_first_slope = run.sliding.is_empty() && self.first_slope_at == Some((run.steps, run.t));
        self.took_substeps = false;
        for (stage, node) in NODES.into_iter().enumerate().skip(usize::from(has_first_slope)) {
            // Where the substeps fail, the step is tried without them, and its error or its fault then decides.
            if stage == 1
                && run.sliding.is_empty()
                && let Some(fast) = &mut self.fast
            {
                self.took_substeps = fast.predict(run, h, &self.stages.slopes[0], &self.floors, relative);
            }
            let t = run.t + node * h;
            self.stages.write_state(stage, h, &run.y, &mut run.next);
            if let Some(fast) = self.fast.as_mut().filter(|_| self.took_substeps) {
                fast.write_values(t, &mut run.next);
            }
            let slope = &mut self.stages.slopes[stage];
            if run.sliding.is_empty() {
                run.machine.call(Kernel::Rhs, t, &run.next, slope);
            } else {
                self.slide.slope(run, t, slope)?;
            }
            if !all_finite(slope) || stage + 1 == NODES.len() && !all_finite(&run.next) {
                return Ok(Outcome { ratio: f64::INFINITY, failed_at: Some(t) });
            }
        }
        self.stages.write_errors(h, &mut self.errors);
        let ratio_of_fast = self.finish_substeps(run, h, relative);
        let ratio = error_ratio(&self.errors, [&run.y, &run.next], &self.floors, relative);
        Ok(Outcome { ratio: ratio.max(ratio_of_fast), failed_at: None })
    }

    /// Brings the fast states' part into `errors`, and returns the error of their polynomial as a multiple of the tolerance.
    fn finish_substeps(&mut self, run: &mut Run<'_>, h: f64, relative: f64) -> f64 {
        let Some(fast) = self.fast.as_mut().filter(|_| self.took_substeps) else { return 0.0 };
        if fast.reads_slow_states() {
            self.stages.write_piece(run.t, h, [&run.y, &run.next], &mut run.piece);
            if !fast.correct(run, h, relative) {
                self.took_substeps = false;
                return f64::INFINITY;
            }
            fast.write_values(run.t + h, &mut run.next);
            // The slow states took the step on predicted values. The error of their slopes has grown from 0 at least
            // as a square, so it has cost them no more than a third of the step times its last value.
            let predicted_slopes = self.stages.slopes[6].clone();
            run.machine.call(Kernel::Rhs, run.t + h, &run.next, &mut self.stages.slopes[6]);
            for ((error, predicted), corrected) in
                self.errors.iter_mut().zip(predicted_slopes).zip(&self.stages.slopes[6])
            {
                *error = error.abs() + h / 3.0 * (corrected - predicted).abs();
            }
        }
        for &state in fast.states() {
            self.errors[state] = 0.0;
        }
        fast.fit(run.t, h, relative)
    }

    fn set_piece(&self, run: &mut Run<'_>, h: f64) {
        self.stages.write_piece(run.t, h, [&run.y, &run.next], &mut run.piece);
        if let Some(fast) = self.fast.as_ref().filter(|_| self.took_substeps) {
            fast.write_polynomial(&mut run.piece);
        }
    }
}

/// A flux like `sqrt(X)` empties its source in finite time, and is not a number just past that. So when even the shortest
/// step overshoots, a compartment that is within the error of 0 is set to 0. False if there is none.
fn empty_exhausted_compartments(run: &mut Run<'_>, relative: f64) -> bool {
    let layout = run.machine.layout;
    let error = run.floor * (1.0 + 1e9 * relative);
    let mut any = false;
    for (at, (now, next)) in run.y.iter_mut().zip(&run.next).enumerate() {
        if *next < 0.0 && *now != 0.0 && now.abs() <= error && layout.state(at).kind == StateKind::Compartment
        {
            *now = 0.0;
            any = true;
        }
    }
    any
}
