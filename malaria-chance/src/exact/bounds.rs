//! Bounds on the fluxes that change between jumps, for thinning (Lewis and Shedler 1979).
//!
//! Time is cut into windows. Interval arithmetic bounds each flux over a window, so no pulse is missed however short it is.
//! A window is halved until the bounds are close, the drifting states accurate, and each condition decided throughout, which
//! also finds the time at which a condition changes. Windows do not depend on the output times.
//!
//! A *drifting* state is a `var` or a count that needs an ODE solver between jumps.

use malaria_engine::Result;
use malaria_engine::common::Interval;

use super::dependencies::Dependencies;
use crate::drift::{self, Stepper};
use crate::formula::{Instruction, Place};
use crate::leg::Leg;
use crate::store::Window;

/// A moving flux between `-ROUNDING` and 0 counts as 0: the difference is put down to rounding or to the solver.
pub(super) const ROUNDING: f64 = 1e-10;

/// A window is halved while the lower bound of a flux, times the window's length, is further below 0 than this.
const MOST_NEGATIVE_JUMPS: f64 = 1e-3;

/// After a jump has cut a window short, the next is at most this many times as long as the part that was used. A polynomial has
/// no error to limit its window, and the start of a far longer one would be lost in rounding.
const MOST_UNUSED: f64 = 64.0;

/// Where a window is sampled, as fractions of its length.
const SAMPLES: [f64; 4] = [0.25, 0.5, 0.75, 1.0];

/// The values of one run's formulas. The moving values are those last computed, and also have bounds over the window.
pub(super) struct Values<'a> {
    dependencies: &'a Dependencies,
    pub(super) numbers: Vec<f64>,
    bounds: Vec<Interval>,
    /// The place of each drifting state.
    drifting: Vec<Place>,
    stepper: Stepper<'a>,
}

impl<'a> Values<'a> {
    pub(super) fn new(dependencies: &'a Dependencies, leg: &Leg<'a>) -> Self {
        let numbers = dependencies.routine.values(leg.shared);
        let drifting: Vec<Place> =
            leg.network.drifting.iter().map(|equation| dependencies.slots[equation.slot]).collect();
        let moves = dependencies.routine.time.is_some() || !drifting.is_empty();
        let bounds = vec![Interval::EVERYTHING; if moves { numbers.len() } else { 0 }];
        Self { dependencies, numbers, bounds, drifting, stepper: leg.drift.stepper(leg.network, leg.shared) }
    }

    /// Whether anything changes between jumps.
    #[inline(always)]
    pub(super) fn moves(&self) -> bool {
        !self.bounds.is_empty()
    }

    #[inline(always)]
    pub(super) fn number(&self, place: Place) -> f64 {
        self.numbers[place as usize]
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, instructions: &[Instruction]) {
        for instruction in instructions {
            instruction.execute(&mut self.numbers);
        }
    }

    /// Sets the time, and the drifting states if the window is open.
    pub(super) fn move_to(&mut self, window: &Window, t: f64) {
        if let Some(place) = self.dependencies.routine.time {
            self.numbers[place as usize] = t;
        }
        if window.is_open {
            let theta = ((t - window.start) / (window.end - window.start)).min(1.0);
            for (&place, &curve) in self.drifting.iter().zip(&window.curves) {
                self.numbers[place as usize] = drift::interpolate(curve, theta);
            }
        }
    }

    /// The range of a value over the window, which is a single point for a steady value.
    #[inline(always)]
    pub(super) fn bound(&self, place: Place) -> Interval {
        let number = self.number(place);
        if self.dependencies.is_moving[place as usize] {
            self.bounds[place as usize]
        } else {
            Interval { low: number, high: number }
        }
    }

    /// Executes instructions in interval arithmetic, which bounds their results.
    pub(super) fn enclose(&mut self, instructions: &[Instruction]) {
        for &Instruction { operation, target, operands: [a, b, c] } in instructions {
            self.bounds[target as usize] = operation.enclose(self.bound(a), self.bound(b), self.bound(c));
        }
    }

    /// Bounds every moving value over an open window.
    pub(super) fn enclose_window(&mut self, window: &Window) {
        if let Some(place) = self.dependencies.routine.time {
            self.bounds[place as usize] = Interval { low: window.start, high: window.end };
        }
        for (&place, &curve) in self.drifting.iter().zip(&window.curves) {
            self.bounds[place as usize] = drift::enclose(curve);
        }
        self.enclose(self.dependencies.moving());
        if window.is_sampled {
            self.bound_by_samples(window);
        }
    }

    /// Where interval arithmetic gives a flux no finite upper bound, uses twice its largest sample as one.
    fn bound_by_samples(&mut self, window: &Window) {
        let fluxes = self.dependencies.moving_fluxes.iter().map(|flux| flux.place as usize);
        let unbounded: Vec<usize> = fluxes.filter(|&place| !self.bounds[place].high.is_finite()).collect();
        for &place in &unbounded {
            self.bounds[place] = Interval::point(0.0);
        }
        for fraction in [0.0].into_iter().chain(SAMPLES) {
            self.sample(window, fraction);
            for &place in unbounded.iter().filter(|&&place| self.numbers[place].is_finite()) {
                self.bounds[place].high = self.bounds[place].high.max(2.0 * self.numbers[place]);
            }
        }
    }

    /// Computes the moving values at a fraction of the way through the window.
    fn sample(&mut self, window: &Window, fraction: f64) {
        self.move_to(window, window.start + fraction * (window.end - window.start));
        self.execute(self.dependencies.moving());
    }

    /// The first reaction whose moving flux is negative or not finite as it was last computed.
    pub(super) fn invalid_flux(&self) -> Option<(usize, f64)> {
        let is_valid = |place: Place| (-ROUNDING..f64::INFINITY).contains(&self.number(place));
        let invalid = self.dependencies.moving_fluxes.iter().find(|flux| !is_valid(flux.place))?;
        Some((invalid.reaction as usize, self.number(invalid.place)))
    }

    /// Opens a window at `start` and bounds the moving values over it. The values must already be those at `start`.
    pub(super) fn open(&mut self, window: &mut Window, start: f64, leg: &Leg<'_>) -> Result<()> {
        self.stepper.load(window, |slot| self.numbers[self.dependencies.slots[slot] as usize]);
        let used = start - window.start;
        if !self.drifting.is_empty() && used > 0.0 && start < window.end {
            window.next_length = window.next_length.min(MOST_UNUSED * used);
        }
        window.is_open = true;
        window.is_sampled = false;
        window.rejections = 0;
        window.start = start;
        // Where interval arithmetic cannot decide, as for `x - x`, every window is of the shortest length. That length
        // then grows, so that the run still advances.
        let growth = 4_f64.powi((window.shortest_in_a_row - 2).max(0));
        let shortest_step = drift::shortest_step(start);
        let shortest = (shortest_step * growth).min(1e-3_f64.max(shortest_step));
        let mut length = if window.next_length > 0.0 { window.next_length } else { 1.0 };
        loop {
            window.end = (start + length.max(shortest)).min(leg.next_change);
            let is_shortest = length <= shortest || window.end - start <= shortest;
            length = window.end - start;
            let error = self.stepper.try_step(window);
            if is_shortest {
                if error.is_nan() {
                    return Err(self.stepper.failure(window));
                }
                window.is_sampled = true;
                window.shortest_in_a_row = (window.shortest_in_a_row + 1).min(100);
                window.next_length = window.longest.max(4.0 * length);
                self.enclose_window(window);
                return Ok(());
            }
            if error > 1.0 || error.is_nan() {
                length *= drift::step_factor(error);
                continue;
            }
            self.enclose_window(window);
            if self.is_decided() && self.has_close_bounds(window) {
                window.shortest_in_a_row = 0;
                window.longest = window.longest.max(length);
                window.next_length = (length * drift::step_factor(error).min(2.0)).min(1e100);
                return Ok(());
            }
            length /= 2.0;
        }
    }

    /// Whether each moving condition and switch keeps one value throughout the window.
    fn is_decided(&self) -> bool {
        let mut watched = self.dependencies.conditions.iter().chain(&self.dependencies.switches);
        let is_steady = |place: Place| !self.dependencies.is_moving[place as usize];
        watched.all(|&place| is_steady(place) || self.bound(place).low == self.bound(place).high)
    }

    /// Whether few candidates will be rejected, and no flux turns negative.
    fn has_close_bounds(&mut self, window: &Window) -> bool {
        let length = window.end - window.start;
        let mut fewest_jumps = 0.0;
        let mut most_jumps = 0.0;
        let mut lowest_flux: f64 = 0.0;
        for flux in &self.dependencies.moving_fluxes {
            let Interval { low, high } = self.bound(flux.place);
            fewest_jumps += length * low.max(0.0);
            most_jumps += length * high.max(0.0);
            lowest_flux = lowest_flux.min(low);
        }
        // A new window costs about as much as one rejection for each 16 instructions.
        let allowance = 4.0 + self.dependencies.moving().len() as f64 / 16.0;
        let is_close = most_jumps.is_finite() && most_jumps <= 1.25 * fewest_jumps + allowance;
        if !is_close || -lowest_flux * length > MOST_NEGATIVE_JUMPS {
            return false;
        }
        lowest_flux >= -ROUNDING
            || SAMPLES.into_iter().all(|fraction| {
                self.sample(window, fraction);
                self.invalid_flux().is_none()
            })
    }
}
