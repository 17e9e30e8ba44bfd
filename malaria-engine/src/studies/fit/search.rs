//! From one start down to an optimum, within the limits.
//!
//! The rules for the radius of the trust region and for stopping are those of Moré (1978). The dispersions of a
//! negative binomial and the unknowns are fitted in turn. Few turns are needed, since the two are orthogonal.

use nalgebra::{DMatrix, DVector};

use super::loss::Residual;
use super::objective::Objective;
use super::problem::{Point, Problem};
use super::trust_region::Quadratic;
use super::unknown::Coordinate;
use crate::error::Result;
use crate::studies::factor::Bounds;

const MOST_TURNS: usize = 100;
/// The first and the smallest radius of the trust region, in units of each unknown.
const FIRST_RADIUS: f64 = 0.7;
const SMALLEST_RADIUS: f64 = 1e-9;
/// The residuals are orthogonal to the derivatives once the cosine between them is below this.
const ORTHOGONAL: f64 = 1e-8;
/// Larger sums of squares or derivatives are treated as a run that failed, since their products would overflow.
const LARGEST: f64 = 1e140;
/// A search that comes within this many units of a known optimum would only find it again.
const NEAR: f64 = 3e-3;

pub(super) struct Optimum {
    pub(super) point: Point,
    pub(super) dispersions: Vec<f64>,
    pub(super) loss: f64,
    pub(super) converged: bool,
    /// Whether the search was cut short because it was heading for [`Effort::known`].
    pub(super) is_known: bool,
}

/// How thorough a search is.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    /// The relative fall in the sum of squares that is not worth a step.
    pub(super) tolerance: f64,
    /// The most points to try.
    pub(super) iterations: usize,
    /// The search gives up once its runs take this many times the steps that the first did.
    pub(super) slowdown: f64,
    /// The values at an optimum that need not be found again.
    pub(super) known: Option<&'a [f64]>,
}

impl Effort<'_> {
    pub(super) fn new(tolerance: f64, iterations: usize) -> Self {
        Self { tolerance, iterations, slowdown: f64::INFINITY, known: None }
    }
}

/// Why a search ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Converged,
    NearKnown,
    GaveUp,
}

/// Minimizes the problem's loss from a start.
pub(super) fn descend(problem: &Problem<'_>, start: Vec<f64>, effort: Effort<'_>) -> Result<Optimum> {
    let mut search = Search::new(problem.evaluate(start)?, effort);
    let mut dispersions = problem.dispersions(&search.point.predicted);
    let mut converged = false;
    let mut is_known = false;
    for _ in 0..MOST_TURNS {
        let ending = search.minimize(Objective::of_loss(problem, &dispersions));
        if ending == Ending::NearKnown {
            is_known = true;
            break;
        }
        let previous = std::mem::replace(&mut dispersions, problem.dispersions(&search.point.predicted));
        // A dispersion enters the variance through its inverse, so large ones are all alike.
        let is_steady = |(old, new): (&f64, &f64)| {
            (1.0 / old - 1.0 / new).abs() <= 3.0 * effort.tolerance.sqrt() / new + 1e-9
        };
        converged = ending == Ending::Converged && previous.iter().zip(&dispersions).all(is_steady);
        if converged || ending == Ending::GaveUp {
            break;
        }
    }
    let loss = problem.total_loss(&search.point.predicted, &dispersions);
    Ok(Optimum { point: search.point, dispersions, loss, converged, is_known })
}

pub(super) struct Search<'a> {
    /// The best point so far.
    pub(super) point: Point,
    /// Its `iterations` are those that are left.
    effort: Effort<'a>,
    most_steps: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(point: Point, effort: Effort<'a>) -> Self {
        Self { most_steps: effort.slowdown * (point.steps + 10) as f64, point, effort }
    }

    pub(super) fn minimize(&mut self, objective: Objective<'_>) -> Ending {
        let scale = (self.point.values.len() as f64).sqrt();
        let mut radius = FIRST_RADIUS * scale;
        let mut local = LocalModel::new(objective, &self.point);
        loop {
            if !local.squares.is_finite() {
                return Ending::GaveUp;
            }
            if local.scale == 0.0
                || local.quadratic.largest_cosine() <= ORTHOGONAL
                || radius <= SMALLEST_RADIUS * scale
            {
                return Ending::Converged;
            }
            let Some(step) = local.quadratic.step(radius, &local.bounds) else { return Ending::GaveUp };
            let length = step.offsets.norm();
            let predicted_fall = local.quadratic.predicted_fall(&step.offsets);
            if predicted_fall <= 0.0 {
                // Limits have turned the step uphill. A shorter one meets fewer of them.
                radius /= 4.0;
                continue;
            }

            let values = local.values_at(objective.problem, &self.point, &step.offsets);
            if let Some(ending) = self.reason_not_to_try(objective.problem, &values) {
                return ending;
            }
            self.effort.iterations -= 1;
            let trial = evaluate(objective, values);
            let squares = trial.as_ref().map_or(f64::INFINITY, |trial| objective.squares(&trial.predicted));
            let fall = local.squares / local.scale - squares / local.scale;

            let agreement = fall / predicted_fall;
            if agreement <= 0.25 {
                radius = shrinkage(fall, local.quadratic.slope(&step.offsets)) * radius.min(10.0 * length);
            } else if !step.is_damped || agreement >= 0.75 {
                // A step that stopped at a limit is short for no fault of the model.
                radius =
                    if local.reaches_limit(&step.offsets) { radius.max(2.0 * length) } else { 2.0 * length };
            }
            let tolerance = self.effort.tolerance;
            let is_negligible = fall.abs() <= tolerance && predicted_fall <= tolerance && agreement <= 2.0;
            if let Some(trial) = trial.filter(|_| fall > 0.0) {
                self.point = trial;
                local = LocalModel::new(objective, &self.point);
            }
            if is_negligible {
                return Ending::Converged;
            }
        }
    }

    fn reason_not_to_try(&self, problem: &Problem<'_>, values: &[f64]) -> Option<Ending> {
        let is_near = |known: &[f64]| {
            let mut triples = problem.unknowns.iter().zip(known).zip(values);
            triples.all(|((unknown, &known), value)| (value - known).abs() <= NEAR * unknown.unit(known))
        };
        if self.effort.known.is_some_and(is_near) {
            Some(Ending::NearKnown)
        } else if values == self.point.values {
            Some(Ending::Converged)
        } else if self.effort.iterations == 0 || self.point.steps as f64 > self.most_steps {
            Some(Ending::GaveUp)
        } else {
            None
        }
    }
}

/// Returns `None` where the model cannot be run.
fn evaluate(objective: Objective<'_>, values: Vec<f64>) -> Option<Point> {
    let point = objective.add_penalty(objective.problem.evaluate(values).ok()?).ok()?;
    (objective.squares(&point.predicted) < LARGEST && point.jacobian.norm() < LARGEST).then_some(point)
}

/// The factor for the radius after a poor step. If the squares rose, it is the fraction of the step at which
/// the parabola through both ends, with the slope at the start, is lowest.
fn shrinkage(fall: f64, slope: f64) -> f64 {
    if fall >= 0.0 { 0.5 } else { (0.5 * slope / (slope + 0.5 * fall)).max(0.1) }
}

/// The sum of squares near a point, as a function of the unknowns that are not pushed against a limit.
struct LocalModel {
    squares: f64,
    /// What the quadratic and the falls are relative to.
    scale: f64,
    quadratic: Quadratic,
    /// For each variable of the quadratic: the position of its unknown, its coordinate, and the offsets at
    /// which it reaches its limits.
    free: Vec<usize>,
    coordinates: Vec<Coordinate>,
    bounds: Vec<Bounds>,
}

impl LocalModel {
    fn new(objective: Objective<'_>, point: &Point) -> Self {
        let residuals: Vec<Residual> = objective.residuals(&point.predicted).collect();
        let squares = objective.squares(&point.predicted);
        let scale = objective.scale(squares);
        let mean_square =
            if objective.deviance_row().is_some() { 1.0 } else { squares / residuals.len() as f64 };
        let mut free = Vec::new();
        let mut coordinates = Vec::new();
        let mut bounds = Vec::new();
        for (position, partials) in objective.partials(point).into_iter().enumerate() {
            let unknown = &objective.problem.unknowns[position];
            let value = point.values[position];
            if !unknown.is_held(value, partials.slope) {
                let coordinate = unknown.search_coordinate(value, (mean_square / partials.curvature).sqrt());
                let Bounds { low, high } = unknown.limits;
                free.push(position);
                coordinates.push(coordinate);
                bounds.push(Bounds { low: coordinate.offset_of(low), high: coordinate.offset_of(high) });
            }
        }
        let norm = scale.sqrt();
        let scaled_residuals = DVector::from_fn(residuals.len(), |row, _| residuals[row].value / norm);
        let scaled_jacobian = DMatrix::from_fn(residuals.len(), free.len(), |row, column| {
            residuals[row].slope * point.jacobian[(row, free[column])] * coordinates[column].unit / norm
        });
        let deviance_gradient = DVector::from_fn(free.len(), |column, _| {
            objective.deviance_slope(point, free[column]) * coordinates[column].unit / scale
        });
        Self {
            squares,
            scale,
            quadratic: Quadratic::new(&scaled_residuals, &scaled_jacobian).plus_linear(&deviance_gradient),
            free,
            coordinates,
            bounds,
        }
    }

    fn reaches_limit(&self, offsets: &DVector<f64>) -> bool {
        offsets
            .iter()
            .zip(&self.bounds)
            .any(|(&offset, bounds)| offset <= bounds.low || offset >= bounds.high)
    }

    fn values_at(&self, problem: &Problem<'_>, origin: &Point, offsets: &DVector<f64>) -> Vec<f64> {
        let mut values = origin.values.clone();
        for (variable, (&position, &offset)) in self.free.iter().zip(offsets).enumerate() {
            let limits = problem.unknowns[position].limits;
            // A limit is taken as it is, since converting its offset back would round it.
            values[position] = if offset <= self.bounds[variable].low {
                limits.low
            } else if offset >= self.bounds[variable].high {
                limits.high
            } else {
                limits.clamp(self.coordinates[variable].value_at(offset))
            };
        }
        values
    }
}
