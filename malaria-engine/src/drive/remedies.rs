//! What `auto` does when stability, and not accuracy, holds its explicit steps short.
//!
//! If only a few states are fast, they take substeps. Otherwise the implicit method takes over. Either is given up for
//! a while if it proves costlier than explicit steps. Costs are counted in evaluations of the model, never by a clock,
//! so a run's result does not depend on the machine's load.

use super::implicit::{self, Ending, Until};
use super::multirate::FastStates;
use super::pace::{
    Pace, STEPS_BETWEEN_CHECKS, Stretch, explicit_cost, spectral_radius, spectral_radius_without,
};
use super::positive::Sign;
use super::runge_kutta::RungeKutta;
use super::trough::Troughs;
use crate::error::Result;
use crate::run::{Run, Watch};
use crate::scheme::Tolerance;

/// Without the stiff solver, a stiff problem is refused once it needs this many more explicit steps.
const MOST_STIFF_STEPS: f64 = 1e7;
/// Substeps are looked into for a model with this many states, and a run with this many steps left.
const FEWEST_STATES: usize = 100;
const FEWEST_STEPS: f64 = 200.0;
/// They cost little to try, so that is done from this `h ρ` on.
const STIFF_FOR_SUBSTEPS: f64 = 2.0;
/// The cost of a Runge-Kutta step, with all that surrounds its six evaluations.
const COST_OF_A_STEP: f64 = 10.0;
/// Substeps that cost this many times as much as the steps around them are themselves stiff.
const STIFF_SUBSTEPS: f64 = 4.0;

pub(super) struct Remedies {
    pub(super) pace: Pace,
    tolerance: Tolerance,
    substeps: Pause,
    implicit: Pause,
}

/// How a run is to go on.
enum Remedy {
    Unchanged,
    Substeps(Box<FastStates>),
    /// Back to Taylor series, without substeps.
    Series,
    Implicit,
}

/// The steps during which a remedy that has failed is not tried again. Each pause is twice as long as the last.
#[derive(Default)]
struct Pause {
    until_step: u64,
    length: u64,
}

impl Pause {
    fn is_over(&self, run: &Run<'_>) -> bool {
        run.steps >= self.until_step
    }

    fn begin(&mut self, run: &Run<'_>) {
        self.length = 2 * self.length.max(2 * STEPS_BETWEEN_CHECKS);
        self.until_step = run.steps + self.length;
    }
}

impl Remedies {
    pub(super) fn new(run: &Run<'_>, tolerance: Tolerance) -> Self {
        Self { pace: Pace::new(run), tolerance, substeps: Pause::default(), implicit: Pause::default() }
    }

    /// To be called after each explicit step. True if the implicit method has since taken steps.
    #[inline]
    pub(super) fn review(
        &mut self,
        runge_kutta: &mut RungeKutta,
        troughs: &mut Troughs,
        run: &mut Run<'_>,
        watch: &mut Watch<'_>,
    ) -> Result<bool> {
        let Some(stretch) = self.pace.stretch(run) else { return Ok(false) };
        match self.choose(stretch, runge_kutta.fast.as_mut(), run) {
            Remedy::Unchanged => {}
            Remedy::Substeps(fast) => runge_kutta.fast = Some(*fast),
            Remedy::Series => runge_kutta.fast = None,
            Remedy::Implicit => {
                match implicit::advance(self.tolerance, Until::NotStiff(Sign::Any), troughs, run, watch)? {
                    Ending::TooCostly => self.implicit.begin(run),
                    Ending::Other => self.implicit = Pause::default(),
                }
                self.pace = Pace::new(run);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `fast` are the states that have taken substeps in this stretch, if any have.
    fn choose(&mut self, stretch: Stretch, mut fast: Option<&mut FastStates>, run: &mut Run<'_>) -> Remedy {
        let substep_cost =
            fast.as_deref_mut().map_or(0.0, FastStates::take_cost) / STEPS_BETWEEN_CHECKS as f64;
        let fast = fast.as_deref();
        if !run.sliding.is_empty() {
            return Remedy::Unchanged;
        }
        // At a tight tolerance, series of a high order may take longer steps than Runge-Kutta's.
        if fast.is_some()
            && !run.has_delays()
            && COST_OF_A_STEP + substep_cost > explicit_cost(spectral_radius(run), stretch.step)
        {
            self.substeps.begin(run);
            return Remedy::Series;
        }
        // Without the stiff solver, asking for it ends a hopeless run with the message that says how to get it.
        let is_hopeless = !cfg!(feature = "stiff") && stretch.steps_left > MOST_STIFF_STEPS;
        let may_go_implicit = self.implicit.is_over(run) && (implicit::can_take(run) || is_hopeless);
        if may_go_implicit && substep_cost > STIFF_SUBSTEPS * COST_OF_A_STEP {
            return Remedy::Implicit;
        }
        let implicit_pays = may_go_implicit && stretch.is_worth_implicit_steps();
        let substeps_pay = self.substeps.is_over(run)
            && run.y.len() >= FEWEST_STATES
            && stretch.steps_left > FEWEST_STEPS
            && implicit::can_differentiate(run);
        if !implicit_pays && !substeps_pay {
            return Remedy::Unchanged;
        }
        let stiffness = stretch.step * spectral_radius_without(run, fast.map_or(&[], FastStates::states));
        if substeps_pay && stiffness > STIFF_FOR_SUBSTEPS {
            match FastStates::select(run, fast) {
                Some(more) => return Remedy::Substeps(Box::new(more)),
                None => self.substeps.begin(run),
            }
        }
        if implicit_pays && stiffness > Stretch::STIFF { Remedy::Implicit } else { Remedy::Unchanged }
    }
}
