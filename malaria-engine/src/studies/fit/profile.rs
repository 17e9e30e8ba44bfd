//! Confidence intervals by profile likelihood.
//!
//! An interval ends where the best fit with the quantity held there has a sum of squares that is higher than
//! the optimum's by a critical rise. That rise is the one that the curvature predicts at the end of Wald's
//! interval. Wald's interval itself is too short where the loss flattens out, as it does for an outbreak's rates
//! when only its cases are seen. Where it is nearly right, one run at each end shows that and corrects it.

use nalgebra::DVector;

use super::objective::{Function, Objective};
use super::problem::{Point, Problem, WithGradient};
use super::search::{Effort, Optimum, Search};
use super::uncertainty::{Uncertainty, Wald};
use crate::error::Result;
use crate::studies::estimate::Estimate;
use crate::studies::factor::Bounds;
use crate::threads;

/// How near 1 the height must be at Wald's end for a proportional correction to be enough.
const WALD_TOLERANCE: f64 = 0.1;
/// How near 1 the height must be for a point of the profile to give the end.
const PROFILE_TOLERANCE: f64 = 0.03;
/// A likelihood's critical rise is known exactly, so its tolerances are smaller by this factor.
const LIKELIHOOD_REFINEMENT: f64 = 0.05;
/// The most that the predictions may depart from a straight line on the way to Wald's end, as a sum of squares
/// over the critical rise.
const LARGEST_BEND: f64 = 0.02;
/// A greater height between two optima separates them, and a warning then takes the place of a wider interval.
const HIGHEST_RIDGE: f64 = 3.0;
const MOST_PROFILE_POINTS: usize = 30;
const ITERATIONS_PER_POINT: usize = 60;
/// A penalty this stiff holds a quantity about 1% short of its goal, at a point that is on the profile too.
const STIFFNESS: f64 = 10.0;

pub(super) struct Profiles<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) optimum: &'a Optimum,
    /// The optima that other starts led to.
    pub(super) rivals: &'a [Optimum],
    pub(super) uncertainty: &'a Uncertainty<'a>,
    /// Away from a true optimum there is no profile, and Wald's intervals are given.
    pub(super) converged: bool,
}

/// What an interval is wanted for.
struct Quantity<'a> {
    function: &'a Function<'a>,
    bounds: Bounds,
    /// The values that are searched. If they are positive, distances are logarithmic.
    limits: Bounds,
}

impl Profiles<'_> {
    pub(super) fn objective(&self) -> Objective<'_> {
        Objective::of_loss(self.problem, &self.optimum.dispersions)
    }

    pub(super) fn of_unknowns(&self, threads: usize) -> Vec<Estimate> {
        let positions: Vec<usize> = (0..self.problem.unknowns.len()).collect();
        threads::map(&positions, threads, &|&position| self.of_unknown(position))
    }

    fn of_unknown(&self, position: usize) -> Estimate {
        let unknown = &self.problem.unknowns[position];
        let select = |values: &[f64]| WithGradient {
            value: values[position],
            gradient: self.uncertainty.unit_gradient(position),
        };
        let quantity = Quantity {
            function: &|values| Ok(select(values)),
            bounds: unknown.bounds,
            limits: unknown.limits,
        };
        self.estimate(&quantity, select(&self.optimum.point.values))
    }

    pub(super) fn of_r0(&self) -> Result<Estimate> {
        let r0 = self.problem.r0(&self.optimum.point.values)?;
        let bounds = Bounds::NOT_NEGATIVE;
        let limits =
            if r0.value > 0.0 { Bounds { low: 1e-9 * r0.value, high: 1e9 * r0.value } } else { bounds };
        Ok(self.estimate(&Quantity { function: &|values| self.problem.r0(values), bounds, limits }, r0))
    }

    fn estimate(&self, quantity: &Quantity<'_>, at_optimum: WithGradient) -> Estimate {
        let value = at_optimum.value;
        let Some(wald) = self.uncertainty.wald(&at_optimum.gradient) else {
            return Estimate { value, interval: None };
        };
        let least_squares = self.objective().squares(&self.optimum.point.predicted);
        let can_profile = self.converged && wald.rise > self.uncertainty.noise();
        let end = |sign: f64| {
            let side = Side { profiles: self, quantity, wald: &wald, least_squares, estimate: value, sign };
            quantity.bounds.clamp(if can_profile { side.end() } else { value + sign * wald.half_width })
        };
        Estimate { value, interval: Some((end(-1.0), end(1.0))) }
    }
}

/// The profile on one side of the estimate.
struct Side<'a> {
    profiles: &'a Profiles<'a>,
    quantity: &'a Quantity<'a>,
    wald: &'a Wald,
    least_squares: f64,
    estimate: f64,
    /// -1 for the lower side and 1 for the upper.
    sign: f64,
}

/// A point of the profile.
#[derive(Clone, Copy)]
struct Mark {
    /// How far the quantity is from its estimate.
    distance: f64,
    /// The square root of the rise in the sum of squares over the critical rise. It is nearly linear in the
    /// distance, and is 1 at the end of the interval.
    height: f64,
}

impl Side<'_> {
    /// For a positive quantity, what is added to it before its logarithm is taken. On the way up from almost 0,
    /// that makes the scale linear at first.
    fn log_offset(&self) -> Option<f64> {
        (self.quantity.limits.low > 0.0).then(|| (self.sign * self.wald.half_width - self.estimate).max(0.0))
    }

    /// The factor on the tolerances.
    fn refinement(&self) -> f64 {
        if self.profiles.problem.likelihood.is_some() { LIKELIHOOD_REFINEMENT } else { 1.0 }
    }

    fn distance_to(&self, value: f64) -> f64 {
        match self.log_offset() {
            Some(offset) => self.sign * ((value + offset) / (self.estimate + offset)).ln(),
            None => self.sign * (value - self.estimate),
        }
    }

    /// The size of the derivative of the distance by the value.
    fn distance_per_unit(&self, value: f64) -> f64 {
        self.log_offset().map_or(1.0, |offset| 1.0 / (value + offset))
    }

    fn value_at(&self, distance: f64) -> f64 {
        match self.log_offset() {
            Some(offset) => self.estimate + (self.estimate + offset) * (self.sign * distance).exp_m1(),
            None => self.estimate + self.sign * distance,
        }
    }

    fn mark(&self, values: &[f64], predicted: &[f64]) -> Option<Mark> {
        let distance = self.distance_to((self.quantity.function)(values).ok()?.value);
        let rise = (self.profiles.objective().squares(predicted) - self.least_squares).max(0.0);
        distance.is_finite().then_some(Mark { distance, height: (rise / self.wald.rise).sqrt() })
    }

    /// The mark at Wald's end, if the predictions are so nearly linear on the way that it is on the profile.
    fn mark_at_walds_end(&self) -> Option<Mark> {
        let problem = self.profiles.problem;
        let origin = &self.profiles.optimum.point;
        let mut values = Vec::new();
        for ((unknown, &start), step) in problem.unknowns.iter().zip(&origin.values).zip(&self.wald.step) {
            let coordinate = unknown.coordinate(start);
            let value = coordinate.value_at(self.sign * step / coordinate.unit);
            // With an unknown stopped at its limit, the others' steps would no longer be the best.
            if unknown.limits.clamp(value) != value {
                return None;
            }
            values.push(value);
        }
        let predicted = problem.predict(&values).ok()?;
        let linear_change = &origin.jacobian * DVector::from_column_slice(&self.wald.step);
        let mut bend = 0.0;
        for (row, residual) in self.profiles.objective().residuals(&origin.predicted).enumerate() {
            let departure = predicted[row] - origin.predicted[row] - self.sign * linear_change[row];
            bend += (residual.slope * departure).powi(2);
        }
        if bend < LARGEST_BEND * self.wald.rise { self.mark(&values, &predicted) } else { None }
    }

    /// The best fit with the quantity held near the distance `goal`, to within a small part of `scale`.
    fn profile_point(&self, start: &Point, goal: f64, scale: f64) -> Option<(Mark, Point)> {
        let weight = STIFFNESS * self.wald.rise.sqrt() / scale;
        let penalty = |values: &[f64]| {
            let WithGradient { value, gradient } = (self.quantity.function)(values)?;
            let slope = weight * self.sign * self.distance_per_unit(value);
            let gradient = gradient.iter().map(|derivative| slope * derivative).collect();
            Ok(WithGradient { value: weight * (self.distance_to(value) - goal), gradient })
        };
        let objective = Objective { penalty: Some(&penalty), ..self.profiles.objective() };
        let tolerance = 5e-3 * self.refinement().powi(2) * self.wald.rise
            / (objective.scale(self.least_squares) + self.wald.rise);
        let start = objective.add_penalty(start.clone()).ok()?;
        let mut search = Search::new(start, Effort::new(tolerance, ITERATIONS_PER_POINT));
        search.minimize(objective);
        Some((self.mark(&search.point.values, &search.point.predicted)?, search.point))
    }

    /// Whether the straight way from the optimum to another stays low. It is not tested halfway, where a phase
    /// may have a third optimum.
    fn is_joined_to(&self, rival: &Point) -> bool {
        [0.38, 0.62].into_iter().all(|fraction| {
            let ends = self.profiles.optimum.point.values.iter().zip(&rival.values);
            let values: Vec<f64> = ends.map(|(from, to)| from + fraction * (to - from)).collect();
            let mark = self
                .profiles
                .problem
                .predict(&values)
                .ok()
                .and_then(|predicted| self.mark(&values, &predicted));
            mark.is_some_and(|mark| mark.height < HIGHEST_RIDGE)
        })
    }

    /// The furthest other optimum past a distance that belongs in the interval, or else the optimum itself.
    fn furthest_optimum(&self, least_distance: f64) -> (Mark, Point) {
        let mut furthest = Mark { distance: 0.0, height: 0.0 };
        let mut furthest_point = &self.profiles.optimum.point;
        for Optimum { point, .. } in self.profiles.rivals {
            if let Some(mark) = self.mark(&point.values, &point.predicted)
                && mark.height < 1.0
                && mark.distance > furthest.distance.max(least_distance)
                && self.is_joined_to(point)
            {
                furthest = mark;
                furthest_point = point;
            }
        }
        (furthest, furthest_point.clone())
    }

    /// Walks out along the profile until a mark is outside the interval, and then closes in by secants.
    fn end(&self) -> f64 {
        let outer_end = |range: Bounds| if self.sign < 0.0 { range.low } else { range.high };
        let bound = outer_end(self.quantity.bounds);
        let room = self.distance_to(outer_end(self.quantity.limits));
        if room <= 0.0 {
            return bound;
        }
        let wald_distance = self.wald.half_width * self.distance_per_unit(self.estimate);
        let first_stride = if self.log_offset().is_some() { wald_distance.min(1.0) } else { wald_distance };
        let (mut inside, mut inside_point) = self.furthest_optimum(first_stride / 2.0);
        if inside.distance == 0.0
            && self.profiles.problem.likelihood.is_none()
            && let Some(mark) = self.mark_at_walds_end()
            && mark.distance > 0.0
            && (mark.height - 1.0).abs() < WALD_TOLERANCE
        {
            return self.value_at(mark.distance / mark.height);
        }

        let mut outside: Option<Mark> = None;
        let mut goal = inside.distance + first_stride;
        for _ in 0..MOST_PROFILE_POINTS {
            goal = goal.min(room);
            let stride = goal - inside.distance;
            match self.profile_point(&inside_point, goal, stride.min(first_stride)) {
                Some((mark, _))
                    if (mark.height - 1.0).abs() < PROFILE_TOLERANCE * self.refinement()
                        && mark.distance > inside.distance =>
                {
                    let shortfall = 1.0 - inside.height;
                    let fraction = shortfall / (mark.height - inside.height).max(0.5 * shortfall);
                    return self.value_at(inside.distance + fraction * (mark.distance - inside.distance));
                }
                Some((mark, point)) if mark.height < 1.0 => {
                    if mark.distance > room - 0.05 * stride {
                        return bound;
                    }
                    // The limits of other unknowns hold it back, or the model cannot be run any further.
                    if mark.distance < inside.distance + 0.02 * stride {
                        return self.value_at(mark.distance.max(inside.distance));
                    }
                    inside = mark;
                    inside_point = point;
                }
                Some((mark, _)) => {
                    outside = Some(Mark { distance: mark.distance.clamp(inside.distance, goal), ..mark })
                }
                None => outside = Some(Mark { distance: goal, height: f64::INFINITY }),
            }
            goal = match outside {
                Some(outside) if outside.distance - inside.distance <= 2e-3 * outside.distance => {
                    return self.value_at(outside.distance);
                }
                Some(outside) => {
                    let fraction = ((1.0 - inside.height) / (outside.height - inside.height)).clamp(0.1, 0.9);
                    inside.distance + fraction * (outside.distance - inside.distance)
                }
                None => inside.distance * inside.height.recip().clamp(1.05, 2.5),
            };
        }
        outside.map_or(bound, |outside| self.value_at(outside.distance))
    }
}
