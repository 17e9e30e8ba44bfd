//! Errors of fixed-step schemes: against half the step, and against a tight reference run.

use std::ops::RangeInclusive;

use malaria_core::layout::StateKind;
use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};

use crate::drive::Scheme;
use crate::error::{Error, Result};
use crate::kernels::Kernels;
use crate::machine::Machine;
use crate::model::{Model, integrate};
use crate::observe::{Observer, Watch};
use crate::run::Piece;
use crate::scheme::Auto;

/// A run that passes the reference's largest value this many times over has diverged.
const DIVERGED: f64 = 1000.0;

/// The step, `E(h) = Σ |y_i(T; h) - y_i(T; h / 2)|` and `log2(E(2h) / E(h))` for `levels` halvings of `step`.
#[doc(hidden)]
pub fn double_mesh<M: Model, S: Scheme>(
    model: &M,
    scheme: impl Fn(f64) -> Result<S>,
    (step, levels): (f64, usize),
    span: RangeInclusive<f64>,
) -> Result<Vec<(f64, f64, Option<f64>)>> {
    let finest_step_count = (span.end() - span.start()) / step * (levels as f64).exp2();
    if finest_step_count > limits::STEPS || levels > 64 {
        let message = format!("{levels} levels from a step of {} pass the limit of 10^10 steps", brief(step));
        return Err(Error::new(ErrorKind::Limit, message).with_help("use fewer levels or a larger step"));
    }
    let visible = model.kernels().description().layout.visible_count();
    // A step so coarse that the run breaks down has no error to show, but finer ones may.
    let final_state =
        |step: f64, is_finest: bool| match integrate(model, &scheme(step)?, &span, &mut Watch::default()) {
            Ok(run) => Ok(run.y),
            Err(error) if !is_finest && broke_down(&error) => Ok(vec![f64::NAN; visible]),
            Err(error) => Err(error),
        };
    let mut rows = Vec::new();
    let mut coarse = final_state(step, false)?;
    let mut coarser_error = f64::NAN;
    for level in 0..levels {
        let step = step / (level as f64).exp2();
        let fine = final_state(step / 2.0, level + 1 == levels)?;
        let error = distance(&coarse[..visible], &fine);
        let rate = Some((coarser_error / error).log2()).filter(|rate| rate.is_finite());
        rows.push((step, if error.is_nan() { f64::INFINITY } else { error }, rate));
        coarse = fine;
        coarser_error = error;
    }
    Ok(rows)
}

/// The sum of the absolute differences, over the shorter list.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

fn broke_down(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFinite | ErrorKind::Stalled)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Verdict {
    Ok,
    Negative,
    Diverged,
}

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Comparison {
    /// `Σ |y_i(T) - reference_i(T)|`, infinite if the run diverged.
    pub error: f64,
    /// The compartment that goes lowest at any step, if there is one, and how low.
    pub minimum: Option<(usize, f64)>,
    pub verdict: Verdict,
}

/// A tight run to compare others with.
#[derive(Debug)]
#[doc(hidden)]
pub struct Reference<'a, M> {
    model: &'a M,
    span: RangeInclusive<f64>,
    /// The final compartments and vars.
    end: Vec<f64>,
    /// The largest size that any of them reaches.
    largest: f64,
}

#[doc(hidden)]
impl<'a, M: Model> Reference<'a, M> {
    pub fn new(model: &'a M, span: RangeInclusive<f64>) -> Result<Self> {
        let mut extremes = Extremes::stopping_at(f64::INFINITY);
        let mut end = integrate(model, &Auto::tol(1e-12), &span, &mut Watch::one(&mut extremes))?.y;
        end.truncate(model.kernels().description().layout.visible_count());
        Ok(Self { model, span, end, largest: extremes.largest })
    }

    /// The compartments and vars at the end.
    pub fn end(&self) -> &[f64] {
        &self.end
    }

    pub fn compare(&self, scheme: &impl Scheme) -> Result<Comparison> {
        let mut extremes = Extremes::stopping_at(DIVERGED * self.largest);
        let outcome = integrate(self.model, scheme, &self.span, &mut Watch::one(&mut extremes));
        let minimum = extremes.minimum;
        let run = match outcome {
            Ok(run) => run,
            Err(error) if broke_down(&error) => {
                return Ok(Comparison { error: f64::INFINITY, minimum, verdict: Verdict::Diverged });
            }
            Err(error) => return Err(error),
        };
        // An adaptive scheme may go below zero by as much as its tolerance allows.
        let accuracy = scheme.accuracy();
        let allowance = if accuracy.adaptive { 10.0 * accuracy.relative * self.largest } else { 0.0 };
        let went_negative = minimum.is_some_and(|(_, lowest)| lowest < -allowance);
        let verdict = if went_negative { Verdict::Negative } else { Verdict::Ok };
        Ok(Comparison { error: distance(&self.end, &run.y), minimum, verdict })
    }
}

/// Records the lowest compartment and the largest size of any state, and stops a run that passes a ceiling.
struct Extremes {
    minimum: Option<(usize, f64)>,
    largest: f64,
    ceiling: f64,
}

impl Extremes {
    fn stopping_at(ceiling: f64) -> Self {
        Self { minimum: None, largest: 0.0, ceiling }
    }
}

impl Observer for Extremes {
    fn step(&mut self, _: &mut Machine<'_>, _: &Piece) -> Result<()> {
        Ok(())
    }

    fn instant(&mut self, machine: &mut Machine<'_>, _: f64, y: &[f64]) -> Result<()> {
        for state in machine.layout.states.iter().filter(|state| state.kind != StateKind::Count) {
            for position in state.symbol.range() {
                let value = y[position];
                self.largest = self.largest.max(value.abs());
                if state.kind == StateKind::Compartment
                    && self.minimum.is_none_or(|(_, lowest)| value < lowest)
                {
                    self.minimum = Some((position, value));
                }
            }
        }
        if self.largest > self.ceiling {
            return Err(Error::new(ErrorKind::Stalled, "the run diverges"));
        }
        Ok(())
    }
}
