//! From one start down to an optimum, within the bounds.
//!
//! The optimiser knows no bounds, so it runs in rounds. In each, an unknown that a step takes past a limit stops
//! there, and one that is pushed against its limit is left out. The sizes of a negative binomial are fitted
//! between the rounds, of which few are needed, since sizes and means are orthogonal.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt, TerminationReason};
use optimiser_algebra::{DMatrix, DVector, Dyn, Owned};

use super::problem::{Point, Problem};
use crate::error::Result;

const MOST_ROUNDS: usize = 100;
/// The residual of values at which the model cannot be run. The optimiser then tries a shorter step.
const FAILED: f64 = 1e140;
/// A search that comes within this many units of a known optimum would only find it again.
const NEAR: f64 = 3e-3;

pub(super) struct Optimum {
    pub(super) point: Point,
    pub(super) sizes: Vec<f64>,
    pub(super) loss: f64,
    pub(super) converged: bool,
}

/// None if it leads to the `known` values.
pub(super) fn descend(
    problem: &Problem<'_>,
    start: Vec<f64>,
    mut iterations: usize,
    known: Option<&[f64]>,
) -> Result<Option<Optimum>> {
    let mut point = problem.evaluate(start)?;
    let (mut sizes, mut converged) = (problem.loss.sizes(&problem.data, &point.predicted), false);
    let mut free = free_unknowns(problem, &point, &sizes);
    for _ in 0..MOST_ROUNDS {
        let round = Round::new(problem, point, &sizes, &free, iterations, known);
        let optimiser = LevenbergMarquardt::new().with_ftol(1e-11).with_xtol(1e-9).with_gtol(1e-8);
        let optimiser = optimiser.with_scale_diag(false).with_stepbound(0.7);
        let (round, report) = optimiser.with_patience(iterations.clamp(1, 1 << 20)).minimize(round);
        if round.merged {
            return Ok(None);
        }
        let rescaled = round.is_rescaled();
        (point, iterations) = (round.best, round.iterations);
        let new_sizes = problem.loss.sizes(&problem.data, &point.predicted);
        let new_free = free_unknowns(problem, &point, &new_sizes);
        // A size matters through its inverse, so large ones are all alike.
        let steady = |(old, new): (&f64, &f64)| (1.0 / old - 1.0 / new).abs() <= 1e-5 / new + 1e-9;
        let settled = new_free == free && !rescaled && sizes.iter().zip(&new_sizes).all(steady);
        let ended = report.termination.was_successful()
            || matches!(
                report.termination,
                TerminationReason::NoImprovementPossible(_) | TerminationReason::NoParameters
            );
        (sizes, free, converged) = (new_sizes, new_free, ended && settled);
        if settled || !ended {
            break;
        }
    }
    let loss = problem.loss.total(&problem.data, &point.predicted, &sizes);
    Ok(Some(Optimum { point, sizes, loss, converged }))
}

fn free_unknowns(problem: &Problem<'_>, point: &Point, sizes: &[f64]) -> Vec<usize> {
    let gradient = problem.gradient(point, sizes);
    (0..gradient.len())
        .filter(|&at| !problem.unknowns[at].is_held(point.values[at], gradient[at].0))
        .collect()
}

/// The optimiser's variables are 1 plus the units moved from the origin: it measures steps against their length.
struct Round<'a> {
    problem: &'a Problem<'a>,
    sizes: &'a [f64],
    free: &'a [usize],
    known: Option<&'a [f64]>,
    origin: Vec<f64>,
    x: DVector<f64>,
    /// None where the model cannot be run.
    here: Option<Point>,
    best: Point,
    least: f64,
    /// Those that are left.
    iterations: usize,
    exhausted: bool,
    merged: bool,
}

impl<'a> Round<'a> {
    fn new(
        problem: &'a Problem<'a>,
        best: Point,
        sizes: &'a [f64],
        free: &'a [usize],
        iterations: usize,
        known: Option<&'a [f64]>,
    ) -> Self {
        let (origin, x) = (best.values.clone(), DVector::from_element(free.len(), 1.0));
        let (least, here) = (squares(problem, &best, sizes), Some(best.clone()));
        let (exhausted, merged) = (false, false);
        Self { problem, sizes, free, known, origin, x, here, best, least, iterations, exhausted, merged }
    }

    /// Each free unknown's value and its derivative by its variable.
    fn moved(&self) -> impl Iterator<Item = (usize, (f64, f64))> {
        let each = self.free.iter().zip(&self.x);
        each.map(|(&at, x)| (at, self.problem.unknowns[at].moved(self.origin[at], x - 1.0)))
    }

    /// Whether an unknown has reached a limit, or a size for which this round's units are too coarse.
    fn is_rescaled(&self) -> bool {
        self.free.iter().any(|&at| {
            let (unknown, from, to) = (&self.problem.unknowns[at], self.origin[at], self.best.values[at]);
            let at_limit = to == unknown.limits.0 || to == unknown.limits.1;
            from != to && at_limit || unknown.limits.0 <= 0.0 && unknown.unit(to) < 0.01 * unknown.unit(from)
        })
    }
}

fn squares(problem: &Problem<'_>, point: &Point, sizes: &[f64]) -> f64 {
    problem.residuals(&point.predicted, sizes).map(|own| own.0 * own.0).sum()
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Round<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, x: &DVector<f64>) {
        self.x.copy_from(x);
        let mut values = self.origin.clone();
        self.moved().for_each(|(at, (value, _))| values[at] = value);
        if values == self.best.values {
            self.here = Some(self.best.clone());
            return;
        }
        let near = |known: &[f64]| {
            let mut each = self.problem.unknowns.iter().zip(known).zip(&values);
            each.all(|((unknown, &known), value)| (value - known).abs() <= NEAR * unknown.unit(known))
        };
        (self.merged, self.exhausted) = (self.known.is_some_and(near), self.iterations == 0);
        if self.merged || self.exhausted {
            return;
        }
        self.iterations -= 1;
        let point =
            self.problem.evaluate(values).ok().map(|own| (squares(self.problem, &own, self.sizes), own));
        let point = point.filter(|(squares, own)| *squares < FAILED && own.slopes.amax() < FAILED);
        if let Some((squares, point)) = point.as_ref().filter(|own| own.0 < self.least) {
            (self.least, self.best) = (*squares, point.clone());
        }
        self.here = point.map(|own| own.1);
    }

    fn params(&self) -> DVector<f64> {
        self.x.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let n = self.best.predicted.len();
        (!self.merged && !self.exhausted).then(|| match &self.here {
            Some(point) => DVector::from_iterator(
                n,
                self.problem.residuals(&point.predicted, self.sizes).map(|own| own.0),
            ),
            None => DVector::from_element(n, FAILED),
        })
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let point = self.here.as_ref()?;
        let chain: Vec<f64> = self.problem.residuals(&point.predicted, self.sizes).map(|own| own.1).collect();
        let moved: Vec<(usize, (f64, f64))> = self.moved().collect();
        Some(DMatrix::from_fn(chain.len(), moved.len(), |row, column| {
            let (at, (_, slope)) = moved[column];
            chain[row] * point.slopes[(row, at)] * slope
        }))
    }
}
