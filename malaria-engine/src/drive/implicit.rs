//! One run, or the stiff part of one, by an implicit method.

use super::pace::Pace;
use super::positive::Sign;
use super::runge_kutta::RungeKutta;
use super::trough::Troughs;
use crate::error::Result;
use crate::run::delays::Fidelity;
use crate::run::{Run, Watch};
use crate::scheme::Tolerance;

/// Finding a Jacobian takes about a hundred bytes for each constant of a model, such as an entry of its contact matrix.
const MOST_CONSTANTS: usize = 5_000_000;

/// Whether the implicit method is compiled in, and would not take far more memory than explicit steps.
pub(super) fn can_take(run: &Run<'_>) -> bool {
    cfg!(feature = "stiff") && can_differentiate(run)
}

pub(super) fn can_differentiate(run: &Run<'_>) -> bool {
    run.machine.sizes.constants <= MOST_CONSTANTS
}

/// A whole run.
pub(super) fn integrate(tolerance: Tolerance, run: &mut Run<'_>, watch: &mut Watch<'_>) -> Result<()> {
    tolerance.validate()?;
    run.adaptive = true;
    run.set_fidelity(Fidelity::curved(tolerance.relative));
    let mut explicit = RungeKutta::default();
    let mut pace = Pace::new(run);
    let mut troughs = Troughs::default();
    while !run.is_done() {
        advance(tolerance, Until::End, &mut troughs, run, watch)?;
        // Explicit steps follow a sliding switch, and pass a point where Newton's method fails or else say what is wrong
        // there.
        for _ in 0..10 {
            if !run.is_done() {
                explicit.step(tolerance, run, watch)?;
            }
        }
        pace.refuse_endless(run)?;
    }
    Ok(())
}

/// How long to stay with the implicit method. It also hands back a run that slides, or that it cannot follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Until {
    End,
    /// The problem is no longer stiff, for a scheme that promises this sign.
    NotStiff(Sign),
}

/// Why the implicit method has handed a run back.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "stiff"), allow(dead_code))]
pub(super) enum Ending {
    /// Explicit steps would have been faster from the first.
    TooCostly,
    Other,
}

#[cfg(not(feature = "stiff"))]
pub(super) fn advance(
    _: Tolerance,
    _: Until,
    _: &mut Troughs,
    run: &mut Run<'_>,
    _: &mut Watch<'_>,
) -> Result<Ending> {
    let time = malaria_core::names::brief(run.t);
    let message = format!("from t = {time} this run needs the stiff solver, which is off");
    let help = "turn it on with `cargo add malaria-runtime --features stiff`";
    Err(crate::error::Error::new(malaria_core::ErrorKind::Feature, message).with_help(help))
}

#[cfg(feature = "stiff")]
pub(super) fn advance(
    tolerance: Tolerance,
    until: Until,
    troughs: &mut Troughs,
    run: &mut Run<'_>,
    watch: &mut Watch<'_>,
) -> Result<Ending> {
    use super::instant::{InstantSteps, shortest_step};
    use super::overlap::{self, Overlap, Verdict};
    use super::pace::{explicit_cost, is_too_fast_for_time, spectral_radius};
    use crate::scheme::VANISHING;
    use crate::scheme::radau::{Attempt, Radau};

    /// The steps between two comparisons with the cost of explicit steps. They allow for the short ones at the start.
    const STEPS_BETWEEN_REVIEWS: u64 = 48;

    let first_step = run.steps;
    let mut reviewed_steps = first_step;
    let mut reviewed_time = run.t;
    let mut radau = Radau::new(tolerance.relative.max(1e-13), run.y.len());
    let mut floors: Vec<f64> = run.floors(tolerance).collect();
    let mut pace = Pace::new(run);
    let sign = if let Until::NotStiff(sign) = until { sign } else { Sign::Any };
    let mut overlap = Overlap::default();
    let mut instants = InstantSteps::default();
    let mut wanted = 1e-6 * (run.end - run.t);
    while !run.is_done() && run.sliding.is_empty() && !instants.is_hopeless(run, wanted) {
        troughs.watch(run)?;
        let is_instant = wanted < shortest_step(run.t);
        let longest =
            troughs.longest_step(run).min(overlap::longest_step(run)).min(sign.longest_step(run, watch));
        let h = if is_instant { wanted } else { run.after(wanted.min(longest)) - run.t };
        overlap.reset(run);
        let ratio = loop {
            let attempt = Attempt { t: run.t, h, y: &run.y, floors: &floors };
            let ratio = match radau.attempt(&mut run.machine, attempt, &mut run.next) {
                Ok(ratio) => ratio,
                Err(_)
                    if until == Until::NotStiff(Sign::Any)
                        && !is_too_fast_for_time(spectral_radius(run), run) =>
                {
                    return Ok(Ending::TooCostly);
                }
                Err(too_large) => return Err(too_large),
            };
            if ratio.is_infinite() || !overlap::overlaps(run, h) {
                break ratio;
            }
            run.piece.begin(run.t, h, radau.degree());
            radau.write_polynomial(&run.y, &mut run.piece.coefficients);
            match overlap.judge(run, h, &floors, tolerance.relative) {
                Verdict::Settled => break ratio,
                Verdict::TooLong => break f64::INFINITY,
                Verdict::Again => {}
            }
        };
        let growth = (0.85 * ratio.powf(-1.0 / (radau.degree() + 1) as f64)).clamp(0.2, 8.0);
        if ratio > 1.0 {
            wanted = h * growth;
            continue;
        }
        // A step that would grow only a little stays as it is, which saves a factorisation.
        let proposed = if (0.95..1.2).contains(&growth) { h } else { h * growth };
        wanted = if h < 0.5 * wanted { wanted.max(proposed) } else { proposed };
        let mut reach = h;
        if !is_instant && run.needs_piece(watch) {
            run.piece.begin(run.t, h, radau.degree());
            radau.write_polynomial(&run.y, &mut run.piece.coefficients);
            reach = run.scan_piece(h)?;
            if let Some(shorter) = run.hidden_pulse(tolerance, h, reach) {
                run.crossings.clear();
                wanted = shorter;
                continue;
            }
            if reach < h {
                run.piece.after(reach, &mut run.next);
            }
        }
        radau.accept(h);
        sign.enforce(run, reach, tolerance.relative)?;
        for value in run.next.iter_mut().filter(|value| value.abs() < VANISHING) {
            *value = 0.0;
        }
        let stopped = if is_instant {
            instants.take(run, h, watch)?
        } else {
            instants.reset();
            run.commit(run.after(reach), watch)?
        };

        if stopped && !run.stop_was_smooth {
            radau.restart();
            if until != Until::End && wanted * spectral_radius(run) < 10.0 {
                break;
            }
        }
        if until == Until::NotStiff(Sign::Any) && run.steps >= reviewed_steps + STEPS_BETWEEN_REVIEWS {
            let radius = spectral_radius(run);
            if radau.take_cost(run.machine.sizes) > explicit_cost(radius, run.t - reviewed_time)
                && !is_too_fast_for_time(radius, run)
            {
                return Ok(if reviewed_steps == first_step { Ending::TooCostly } else { Ending::Other });
            }
            reviewed_steps = run.steps;
            reviewed_time = run.t;
        }
        floors.clear();
        floors.extend(run.floors(tolerance));
        pace.refuse_endless(run)?;
    }
    Ok(Ending::Other)
}
