//! Runs by adaptive Taylor series, side by side, each with its own time and step.
//!
//! Each lane has an ordinary [`Run`], which is brought up to date only at a stop, for an observer, or to check for
//! stiffness. A run that needs anything but series is finished by the scalar driver, and its lane takes the next run.

use super::adaptive::{self, Stiffness};
use super::batch::{Alone, Batch, on_lanes, start_next};
use super::pace::{Pace, STEPS_BETWEEN_CHECKS};
use super::shared::Shared;
use crate::error::Result;
use crate::kernels::Kernels;
use crate::machine::System;
use crate::number::{Isa, Job, Lanes, Real, put_lane, take_lane, with_lanes};
use crate::run::grid::slack;
use crate::run::{Run, mode};
use crate::scheme::Tolerance;
use crate::scheme::taylor::{Expander, Expansion, Expansions, transform_order};

struct AdaptiveJob<'a, K> {
    kernels: &'a K,
    tolerance: Tolerance,
    stiffness: Stiffness,
    batch: &'a mut dyn Batch,
}

impl<K: Kernels> Job for AdaptiveJob<'_, K> {
    fn run<A: Isa>(self, isa: A) {
        let Self { kernels, tolerance, stiffness, batch } = self;
        let alone: Alone<'_> = &|run, watch| adaptive::integrate(kernels, tolerance, stiffness, run, watch);
        drive(isa, &Expander { kernels, isa }, kernels, tolerance, alone, batch);
    }
}

/// False if the batch cannot run in lanes, and is left as it was.
pub(crate) fn integrate<K: Kernels>(
    kernels: &K,
    tolerance: Tolerance,
    stiffness: Stiffness,
    batch: &mut dyn Batch,
) -> bool {
    let job = AdaptiveJob { kernels, tolerance, stiffness, batch };
    match tolerance.validate() {
        Err(_) => false,
        Ok(()) if kernels.sizes().delayed > 0 => false,
        Ok(())
            if const { K::INTERPRETED }
                && kernels.has_machine_code(transform_order(kernels.sizes(), tolerance.order())) =>
        {
            with_lanes::<1>(job)
        }
        Ok(()) => on_lanes(kernels, job),
    }
}

struct Driver<'a, V> {
    batch: &'a mut dyn Batch,
    alone: Alone<'a>,
    tolerance: Tolerance,
    runs: Vec<Run<'a>>,
    paces: Vec<Pace>,
    memory: Vec<V>,
    shared: Shared,
    y: Vec<V>,
    next: Vec<V>,
    t: V,
    /// The time from which a step counts as reaching the lane's limit.
    near_limit: V,
    limit: V,
    /// Steps that the lane has taken since its run was last up to date.
    pending_steps: V,
    expansion: Expansion<V>,
    active: Lanes,
    /// The lanes that have just started or stopped.
    fresh: Lanes,
}

/// What follows a step in a lane.
enum Sequel {
    NextStep,
    /// The run has stopped, and may have changed.
    Upload,
    /// The scalar driver must finish the run.
    Alone,
    Done,
}

/// The lanes in which `a` is below `b`, or either is not finite.
#[inline(always)]
fn lanes_below<V: Real>(a: V, b: V) -> Lanes {
    (a - b).invalid()
}

#[inline(always)]
fn smaller<V: Real>(a: V, b: V) -> V {
    -(-a).larger(-b)
}

/// The positions of the bits that are set.
fn each(mut lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

fn drive<'a, A: Isa>(
    isa: A,
    series: &dyn Expansions<A::V>,
    system: &'a dyn System,
    tolerance: Tolerance,
    alone: Alone<'a>,
    batch: &'a mut dyn Batch,
) {
    let zero = isa.splat(0.0);
    let order = tolerance.order();
    let span = batch.span();
    let layout = &system.describe().0.layout;
    let sizes = system.describe().1;
    let watched = batch.watch(0).is_some();
    let mut driver = Driver {
        batch,
        alone,
        tolerance,
        runs: (0..A::V::LANES).map(|_| Run::new(system, &span)).collect(),
        paces: vec![Pace::default(); A::V::LANES],
        memory: vec![zero; sizes.rows + (order + 2) * sizes.row],
        shared: Shared::default(),
        y: vec![zero; sizes.states],
        next: vec![zero; sizes.states],
        t: zero,
        near_limit: zero,
        limit: zero,
        pending_steps: zero,
        expansion: Expansion {
            order,
            relative: tolerance.relative,
            absolute: isa.splat(1.0),
            floors: vec![isa.splat(1.0); sizes.states],
        },
        active: 0,
        fresh: 0,
    };
    let mut slopes = driver.y.clone();
    for lane in 0..A::V::LANES {
        driver.refill(lane);
    }
    isa.enter(
        #[inline(always)]
        || {
            while driver.active != 0 {
                let h = series.expand(
                    &mut driver.memory,
                    driver.shared.of(driver.active),
                    &driver.t,
                    &driver.y,
                    &driver.expansion,
                );
                // A lane leaves if it has no series, or its step is too short to move time.
                let mut leaving = lanes_below(h, driver.t.abs() * isa.splat(2.0 * slack(1.0)));
                let mut end = smaller(driver.t + h, driver.limit);
                let mut near_switch = 0;
                for switch in &layout.switches {
                    for at in switch.offset..switch.offset + switch.len {
                        let mode = driver.memory[layout.modes() + at];
                        let switch_series = &driver.memory[sizes.rows + sizes.states + at..];
                        let reach = end - driver.t + end.abs() * isa.splat(2.0 * slack(1.0));
                        near_switch |=
                            mode::margin(switch.kind, mode, switch_series, sizes.row, order, reach).invalid();
                    }
                }
                let near_stop =
                    (near_switch | lanes_below(driver.near_limit, end)) & driver.active & !leaving;
                for lane in each(near_stop) {
                    match driver.settle_step(lane, end.lane(lane), near_switch >> lane & 1 == 1) {
                        Some(settled) => end.set_lane(lane, settled),
                        None => leaving |= 1 << lane,
                    }
                }
                let h = end - driver.t;
                leaving |= series.sum(&driver.memory, order, &h, &mut driver.next);
                // Just after a start or a stop, the last terms of a series can be 0 and hide its error.
                if driver.fresh != 0 {
                    leaving |= driver.fresh
                        & series.misfit(
                            &mut driver.memory,
                            &driver.t,
                            &h,
                            &driver.next,
                            &driver.expansion,
                            &mut slopes,
                        );
                }
                // With this step, these lanes have taken enough of them for a check of stiffness.
                let due_for_check =
                    lanes_below(isa.splat((STEPS_BETWEEN_CHECKS - 2) as f64), driver.pending_steps);
                let attended = driver.active & if watched { !0 } else { near_stop | leaving | due_for_check };
                let start = std::mem::replace(&mut driver.t, end);
                driver.fresh = 0;
                driver.pending_steps = driver.pending_steps + isa.splat(1.0);
                std::mem::swap(&mut driver.y, &mut driver.next);
                for lane in each(attended) {
                    driver.attend(lane, start.lane(lane), leaving >> lane & 1 == 1, watched);
                }
            }
        },
    );
}

impl<V: Real> Driver<'_, V> {
    /// Starts the next run that has anywhere to go.
    fn refill(&mut self, lane: usize) {
        self.active &= !(1 << lane);
        let run = &mut self.runs[lane];
        let pace = &mut self.paces[lane];
        while start_next(self.batch, lane, run) {
            run.adaptive = true;
            let room = run.machine.reserve_rows(self.expansion.order + 1);
            if room.is_ok() && !run.is_done() {
                *pace = Pace::new(run);
                self.expansion.absolute.set_lane(lane, run.absolute_tolerance(self.tolerance));
                self.active |= 1 << lane;
                return self.upload(lane);
            }
            self.batch.finish(lane, room.map(|()| &mut *run));
        }
    }

    /// Copies a run that has just started or stopped into its lane.
    fn upload(&mut self, lane: usize) {
        let run = &mut self.runs[lane];
        for (floor, value) in self.expansion.floors.iter_mut().zip(run.floors(self.tolerance)) {
            floor.set_lane(lane, value);
        }
        put_lane(&mut self.memory[..run.machine.sizes.constants], lane, &run.machine.memory);
        self.shared.update(lane, self.active, &run.machine);
        put_lane(&mut self.y, lane, &run.y);
        self.t.set_lane(lane, run.t);
        self.limit.set_lane(lane, run.limit());
        self.near_limit.set_lane(lane, run.limit() - 2.0 * slack(run.limit()) - f64::MIN_POSITIVE);
        self.pending_steps.set_lane(lane, 0.0);
        self.fresh |= 1 << lane;
    }

    /// The end of a step that nears a stop, or `None` if the lane must fall back to the scalar driver.
    #[inline(never)]
    fn settle_step(&mut self, lane: usize, end: f64, near_switch: bool) -> Option<f64> {
        let run = &mut self.runs[lane];
        let committed_time = std::mem::replace(&mut run.t, self.t.lane(lane));
        let sizes = run.machine.sizes;
        let mut reach = Some(end - run.t);
        if near_switch {
            for first in (0..=self.expansion.order).map(|k| sizes.rows + k * sizes.row + sizes.states) {
                take_lane(&self.memory[first..][..sizes.switches], lane, &mut run.machine.memory[first..]);
            }
            reach = run.scan_series(self.expansion.order, end - run.t, self.expansion.relative);
        }
        let end = reach.map(|h| run.after(h));
        run.t = committed_time;
        end
    }

    /// Brings a lane's run up to date with the step from `start` that the lane has just taken. If it is `leaving`, that
    /// step is dropped and the scalar driver finishes the run.
    #[inline(never)]
    fn attend(&mut self, lane: usize, start: f64, leaving: bool, watched: bool) {
        let run = &mut self.runs[lane];
        let pace = &mut self.paces[lane];
        let sizes = run.machine.sizes;
        let mut watch = self.batch.watch(lane);
        let pending_steps = self.pending_steps.lane(lane) as u64 - 1;
        self.pending_steps.set_lane(lane, 0.0);
        // Only the scalar driver follows a compartment that underflows, so it takes over from before that happened.
        let underflowed =
            run.y.iter().zip(&self.y).any(|(&before, now)| before > 0.0 && now.lane(lane) == 0.0);
        if underflowed {
            run.crossings.clear();
        } else {
            run.catch_up(start, pending_steps);
            // The two have been swapped, so `next` holds the start of the step and `y` its end.
            take_lane(&self.next, lane, &mut run.y);
        }
        let mut commit = || {
            take_lane(&self.y, lane, &mut run.next);
            if watched {
                run.piece.begin(start, 1.0, self.expansion.order);
                for row in self.memory[sizes.rows..].chunks(sizes.row).take(self.expansion.order + 1) {
                    run.piece.coefficients.extend(row[..sizes.states].iter().map(|value| value.lane(lane)));
                }
            }
            let stopped = run.commit(self.t.lane(lane), &mut watch)?;
            pace.refuse_endless(run)?;
            Ok(if run.is_done() {
                Sequel::Done
            } else if !run.sliding.is_empty() || pace.is_stiff(run) {
                Sequel::Alone
            } else if stopped {
                Sequel::Upload
            } else {
                Sequel::NextStep
            })
        };
        let sequel: Result<Sequel> = if leaving || underflowed { Ok(Sequel::Alone) } else { commit() };
        let result = match sequel {
            Ok(Sequel::NextStep) => return,
            Ok(Sequel::Upload) => return self.upload(lane),
            Ok(Sequel::Done) => Ok(()),
            Ok(Sequel::Alone) => (self.alone)(run, &mut watch),
            Err(error) => Err(error),
        };
        self.batch.finish(lane, result.map(|()| run));
        self.refill(lane);
    }
}
