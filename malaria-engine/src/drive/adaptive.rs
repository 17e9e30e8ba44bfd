//! One run by adaptive Taylor series.

use super::implicit::{self, Until};
use super::pace::{is_too_fast_for_time, spectral_radius};
use super::positive::Sign;
use super::remedies::Remedies;
use super::runge_kutta::RungeKutta;
use super::trough::Troughs;
use crate::error::Result;
use crate::kernels::Kernels;
use crate::number::{Plain, with_fma};
use crate::run::delays::Fidelity;
use crate::run::grid::slack;
use crate::run::{Run, Watch};
use crate::scheme::taylor::{Expander, Expansion, Expansions};
use crate::scheme::{SCHEMES_FOR_DELAYS, Tolerance};

/// What to do about a stiff problem.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stiffness {
    GoImplicit,
    StayExplicit,
}

pub(crate) fn integrate<K: Kernels>(
    kernels: &K,
    tolerance: Tolerance,
    stiffness: Stiffness,
    run: &mut Run<'_>,
    watch: &mut Watch<'_>,
) -> Result<()> {
    match with_fma() {
        Some(isa) => drive(&Expander { kernels, isa }, tolerance, stiffness, run, watch),
        None => drive(&Expander { kernels, isa: Plain }, tolerance, stiffness, run, watch),
    }
}

fn drive(
    series: &dyn Expansions<f64>,
    tolerance: Tolerance,
    stiffness: Stiffness,
    run: &mut Run<'_>,
    watch: &mut Watch<'_>,
) -> Result<()> {
    tolerance.validate()?;
    if run.has_delays() {
        if stiffness == Stiffness::StayExplicit {
            run.machine.refuse_delays("the scheme `taylor`", SCHEMES_FOR_DELAYS)?;
        }
        return drive_with_delays(tolerance, run, watch);
    }
    let mut expansion = Expansion {
        order: tolerance.order(),
        relative: tolerance.relative,
        absolute: run.absolute_tolerance(tolerance),
        floors: vec![f64::NAN; run.y.len()],
    };
    run.machine.reserve_rows(expansion.order + 1)?;
    run.adaptive = true;
    let mut runge_kutta = RungeKutta::default();
    let mut remedies = Remedies::new(run, tolerance);
    let mut troughs = Troughs::default();
    let mut slopes = vec![f64::NAN; run.y.len()];
    let may_go_implicit = stiffness == Stiffness::GoImplicit;
    let can_go_implicit = implicit::can_take(run);
    // Whether the step before was anything but a series that ended short of a stop.
    let mut is_fresh = true;
    while !run.is_done() {
        if is_fresh {
            for (floor, value) in expansion.floors.iter_mut().zip(run.floors(tolerance)) {
                *floor = value;
            }
        }
        troughs.watch(run)?;
        let longest = troughs.longest_step(run);
        if runge_kutta.fast.is_some() {
            runge_kutta.limit_next_step(longest);
            runge_kutta.step(tolerance, run, watch)?;
            is_fresh = true;
        } else if let Some(h) = propose(series, &expansion, longest, run, is_fresh.then_some(&mut slopes)) {
            if watch.is_some() {
                run.set_series(expansion.order);
            }
            is_fresh = run.commit(run.after(h), watch)?;
        } else {
            if may_go_implicit && can_go_implicit && is_too_fast_for_time(spectral_radius(run), run) {
                implicit::advance(tolerance, Until::NotStiff(Sign::Any), &mut troughs, run, watch)?;
            }
            if !run.is_done() {
                runge_kutta.step(tolerance, run, watch)?;
            }
            is_fresh = true;
        }
        if may_go_implicit {
            is_fresh |= remedies.review(&mut runge_kutta, &mut troughs, run, watch)?;
        }
        remedies.pace.refuse_endless(run)?;
    }
    Ok(())
}

/// The past has no series, so these steps are Runge-Kutta's while the problem is not stiff.
fn drive_with_delays(tolerance: Tolerance, run: &mut Run<'_>, watch: &mut Watch<'_>) -> Result<()> {
    run.adaptive = true;
    run.set_fidelity(Fidelity::curved(tolerance.relative));
    let mut runge_kutta = RungeKutta::default();
    let mut remedies = Remedies::new(run, tolerance);
    while !run.is_done() {
        runge_kutta.step(tolerance, run, watch)?;
        remedies.review(&mut runge_kutta, &mut Troughs::default(), run, watch)?;
        remedies.pace.refuse_endless(run)?;
    }
    Ok(())
}

/// The length of the next step, at most `longest`, with its end in `run.next`. `None` if there is no series to take it
/// with. Given room for `slopes`, it also checks the series against the equations.
#[inline]
fn propose(
    series: &dyn Expansions<f64>,
    expansion: &Expansion<f64>,
    longest: f64,
    run: &mut Run<'_>,
    mut slopes: Option<&mut Vec<f64>>,
) -> Option<f64> {
    if !run.sliding.is_empty() {
        return None;
    }
    let order = expansion.order;
    let accurate_step = series.expand(&mut run.machine.memory, &[], &run.t, &run.y, expansion);
    if accurate_step.is_nan() || accurate_step <= slack(run.t) {
        return None;
    }
    let mut h = accurate_step.min(longest).min(run.limit() - run.t);
    if run.machine.sizes.switches > 0 {
        h = run.scan_series(order, h, expansion.relative)?;
    }
    // The series is summed over exactly the time that passes once `t + h` is rounded.
    let h = run.after(h) - run.t;
    let memory = &mut run.machine.memory;
    let next = &mut run.next;
    let fits = series.sum(memory, order, &h, next) == 0
        && slopes.take().is_none_or(|slopes| series.misfit(memory, &run.t, &h, next, expansion, slopes) == 0);
    fits.then_some(h)
}
