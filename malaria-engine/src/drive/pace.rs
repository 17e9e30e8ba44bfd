//! Judges from the length of an adaptive run's steps whether it is stiff, and whether it will ever end.

use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};

use crate::error::{Error, Result};
use crate::run::Run;
use crate::vectors::largest_size;

/// The steps between two checks for stiffness.
pub(crate) const STEPS_BETWEEN_CHECKS: u64 = 64;
/// The steps of a small model from which the number in the whole run is estimated.
const SAMPLE: u64 = 1 << 20;
/// An explicit method takes about this many evaluations to follow a rate `ρ` stably through a time `1 / ρ`.
const COST_OF_STABILITY: f64 = 5.0;

/// The explicit steps since the last check, and those that lie ahead at the same pace.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// Their mean length.
    pub(super) step: f64,
    pub(super) steps_left: f64,
    steps_to_stop: f64,
    /// The evaluations that a Jacobian takes.
    jacobian_cost: f64,
}

impl Stretch {
    /// An explicit step that is limited by accuracy has `h ρ` near 1, and one limited by stability over 3.
    pub(super) const STIFF: f64 = 2.5;

    /// Whether, if the problem is stiff, enough steps lie ahead for the implicit method to gain.
    pub(super) fn is_worth_implicit_steps(self) -> bool {
        self.has_more_steps_than(2000.0)
    }

    /// The implicit method needs a new Jacobian after each stop, so those must be far enough apart too.
    fn has_more_steps_than(self, many: f64) -> bool {
        self.steps_left > many + 10.0 * self.jacobian_cost
            && self.steps_to_stop > 20.0 + self.jacobian_cost / 4.0
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Pace {
    last_stiffness_check: Mark,
    sample_start: Mark,
}

/// How far a run had come.
#[derive(Clone, Copy, Default)]
struct Mark {
    steps: u64,
    t: f64,
}

impl Mark {
    fn of(run: &Run<'_>) -> Self {
        Self { steps: run.steps, t: run.t }
    }

    /// Moves up to the run, and returns the mean length of the steps in between.
    fn advance(&mut self, run: &Run<'_>) -> f64 {
        let before = std::mem::replace(self, Self::of(run));
        (run.t - before.t) / (run.steps - before.steps) as f64
    }
}

impl Pace {
    pub(crate) fn new(run: &Run<'_>) -> Self {
        Self { last_stiffness_check: Mark::of(run), sample_start: Mark::of(run) }
    }

    /// `None` but once in [`STEPS_BETWEEN_CHECKS`] steps.
    #[inline]
    pub(super) fn stretch(&mut self, run: &Run<'_>) -> Option<Stretch> {
        if run.steps < self.last_stiffness_check.steps + STEPS_BETWEEN_CHECKS {
            return None;
        }
        let step = self.last_stiffness_check.advance(run);
        Some(Stretch {
            step,
            steps_left: (run.end - run.t) / step,
            steps_to_stop: (run.limit() - run.t) / step,
            jacobian_cost: run.y.len().min(32) as f64,
        })
    }

    /// Whether stability limits the explicit steps, and an implicit method would be faster.
    #[inline]
    pub(crate) fn is_stiff(&mut self, run: &mut Run<'_>) -> bool {
        let stretch = self.stretch(run).filter(|stretch| stretch.is_worth_implicit_steps());
        stretch.is_some_and(|stretch| stretch.step * spectral_radius(run) > Stretch::STIFF)
    }

    /// The same for Patankar steps. They are stable at any length, but beside a fast rate they lose their order.
    pub(super) fn is_stiff_for_patankar(&mut self, run: &mut Run<'_>) -> bool {
        let stretch = self.stretch(run).filter(|stretch| stretch.has_more_steps_than(1e5));
        stretch.is_some_and(|stretch| stretch.step * spectral_radius(run) > 0.2)
    }

    #[inline]
    pub(crate) fn refuse_endless(&mut self, run: &Run<'_>) -> Result<()> {
        if run.steps < self.sample_start.steps + SAMPLE / (1 + run.y.len() as u64 / 16) {
            return Ok(());
        }
        let h = self.sample_start.advance(run);
        if run.end - run.t <= limits::STEPS * h {
            return Ok(());
        }
        let message = format!(
            "at t = {} the steps are about {}, so the run would pass the limit of 10^10 steps",
            brief(run.t),
            brief(h)
        );
        Err(Error::new(ErrorKind::Limit, message)
            .with_help("shorten the run, loosen the tolerance, or use `auto` if it is stiff"))
    }
}

/// The fewest evaluations in which explicit steps can cover some time, where the spectral radius is `radius`.
pub(super) fn explicit_cost(radius: f64, time: f64) -> f64 {
    COST_OF_STABILITY * radius * time
}

/// Whether a stable explicit step would be near or below time's last digit, or so short that its series overflows.
pub(super) fn is_too_fast_for_time(radius: f64, run: &Run<'_>) -> bool {
    radius.is_finite() && radius * (run.end - run.start).max(run.t.abs()) > 1e10
}

/// An estimate of the Jacobian's spectral radius `ρ`, by power iteration.
pub(super) fn spectral_radius(run: &mut Run<'_>) -> f64 {
    spectral_radius_without(run, &[])
}

/// The same among the states that are not left out.
pub(super) fn spectral_radius_without(run: &mut Run<'_>, left_out: &[usize]) -> f64 {
    const SETTLING: usize = 8;
    const MEASURED: usize = 8;
    let mut v: Vec<f64> = (0..run.y.len()).map(|i| (i as f64 + 1.0).sin()).collect();
    let mut product = v.clone();
    let mut growth = 0.0;
    for round in 0..SETTLING + MEASURED {
        run.machine.tangent(run.t, &run.y, &v, &mut product);
        for &state in left_out {
            product[state] = 0.0;
        }
        let norm = largest_size(&product);
        if norm == 0.0 {
            return 0.0;
        }
        for (component, entry) in v.iter_mut().zip(&product) {
            *component = entry / norm;
        }
        growth += if round < SETTLING { 0.0 } else { norm.ln() };
    }
    (growth / MEASURED as f64).exp()
}
