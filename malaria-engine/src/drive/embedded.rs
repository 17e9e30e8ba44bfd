//! One run of a third-order rule whose steps are chosen from its own second-order result.

use malaria_core::layout::{Kernel, StateKind};

use super::error_scale::ErrorScale;
use super::runge_kutta::RungeKutta;
use crate::run::mode::cell;

use super::fixed::Steps;
use super::implicit::{self, Until};
use super::instant::{InstantSteps, shortest_step};
use super::pace::Pace;
use super::positive::Sign;
use super::stepper::{Leg, RuleStepper, Stepper};
use super::trough::Troughs;
use crate::error::Result;
use crate::kernels::Kernels;
use crate::number::Plain;
use crate::run::{Observer, Run, Watch};
use crate::scheme::{Rule, SCHEMES_FOR_DELAYS, Tolerance, VANISHING};

/// The rule must leave that result at the start of its workspace.
pub(crate) fn integrate<R: Rule, K: Kernels>(
    rule: &R,
    kernels: &K,
    tolerance: Tolerance,
    run: &mut Run<'_>,
    watch: &mut Watch<'_>,
) -> Result<()> {
    drive(&RuleStepper { rule, kernels, isa: Plain }, tolerance, run, watch)
}

fn drive(
    stepper: &dyn Stepper<f64>,
    tolerance: Tolerance,
    run: &mut Run<'_>,
    watch: &mut Watch<'_>,
) -> Result<()> {
    tolerance.validate()?;
    run.machine.refuse_delays("the scheme `mprk43` without a step", SCHEMES_FOR_DELAYS)?;
    run.adaptive = true;
    let mut steps = Steps::new(stepper, run)?;
    let mut pace = Pace::new(run);
    let mut explicit = RungeKutta::keeping(Sign::NonNegative);
    let mut troughs = Troughs::default();
    let mut instants = InstantSteps::default();
    let mut errors = ErrorScale::new(run, tolerance);
    let mut wanted = 1e-6 * (run.end - run.start);
    while !run.is_done() {
        pace.refuse_endless(run)?;
        if implicit::can_take(run) && pace.is_stiff_for_patankar(run) {
            implicit::advance(tolerance, Until::NotStiff(Sign::NonNegative), &mut troughs, run, watch)?;
            pace = Pace::new(run);
            errors.update(run);
            continue;
        }
        troughs.watch(run)?;
        if !run.sliding.is_empty() || run.has_switches() && drains_to_a_switch(run, 10.0 * wanted) {
            explicit.step(tolerance, run, watch)?;
            errors.update(run);
            continue;
        }
        let is_instant = wanted < shortest_step(run.t);
        // Between steps there is only a straight line, so a step ends on each row.
        let end = run.after(wanted.min(watch.next_time() - run.t).min(troughs.longest_step(run)));
        let tried = if is_instant { wanted } else { end - run.t };
        let succeeded = steps.attempt(run, Leg::single(run.t, tried))?;
        let mut ratio = if succeeded { errors.ratio(run, &steps.buffers.work, tried) } else { f64::INFINITY };
        let mut h = tried;
        if ratio <= 1.0 && !is_instant {
            // A step that a switch cuts short is checked again, since a long one can pass with both results all but 0.
            h = steps.stop_at_switch(run, h, watch)?;
            let has_pulse = run.hidden_pulse(tolerance, tried, h).is_some();
            ratio = if has_pulse { f64::INFINITY } else { errors.ratio(run, &steps.buffers.work, h) };
        }
        let proposed = h * (0.9 / ratio.cbrt()).clamp(0.2, 5.0);
        if ratio <= 1.0 {
            for value in run.next.iter_mut().filter(|value| value.abs() < VANISHING) {
                *value = 0.0;
            }
            if is_instant {
                instants.take(run, h, watch)?;
            } else {
                instants.reset();
                steps.commit(run, if h == tried { end } else { run.after(h) }, watch)?;
            }
            errors.update(run);
            // A step that a row or a stop cut short says little about the next.
            wanted = if h < 0.5 * wanted { wanted } else { proposed };
        } else if !succeeded && is_instant {
            return Err(steps.fault(run, end));
        } else {
            run.crossings.clear();
            wanted = proposed;
        }
        if instants.is_hopeless(run, wanted) {
            let help = "loosen the absolute tolerance, or look for growth with no limit";
            return Err(run.failure(run.t, &run.y.clone(), help));
        }
    }
    Ok(())
}

/// Whether a flux that does not fade is about to empty a compartment, and a switch waits for that.
///
/// A Patankar step would never get there: it scales the flux down to what is left, so `if S > 0` would hold for ever.
fn drains_to_a_switch(run: &mut Run<'_>, horizon: f64) -> bool {
    let layout = run.machine.layout;
    let mut slopes = vec![0.0; run.y.len()];
    run.machine.call(Kernel::Rhs, run.t, &run.y, &mut slopes);
    let is_draining =
        |&i: &usize| run.y[i] + horizon * slopes[i] < 0.0 && layout.state(i).kind == StateKind::Compartment;
    let draining: Vec<usize> = (0..run.y.len()).filter(is_draining).collect();
    if draining.is_empty() {
        return false;
    }
    let mut y = run.y.clone();
    for &i in &draining {
        y[i] = 0.0;
    }
    run.machine.call(Kernel::Rhs, run.t, &y, &mut slopes);
    for &i in &draining {
        y[i] = if slopes[i] < 0.0 { -f64::MIN_POSITIVE } else { run.y[i] };
    }
    if y == run.y {
        return false;
    }
    let mut values = vec![0.0; run.machine.sizes.switches];
    run.machine.call(Kernel::Switches, run.t, &y, &mut values);
    let mut changed = run.machine.modes().iter().zip(values).enumerate();
    changed.any(|(switch, (&mode, value))| {
        layout.switch(switch).kind.is_read() && cell(layout.switch(switch).kind, value) != mode
    })
}
