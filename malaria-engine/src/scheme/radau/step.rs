//! One step: the stages by a simplified Newton's method, and then an estimate of the error.

use malaria_core::layout::{Kernel, Sizes};

use super::complexes::Complexes;
use super::jacobian::{self, FEWEST_TRACKED};
use super::linear::{LinearSystems, Quality};
use super::stages::Eigenbasis;
use super::tableau::Tableau;
use crate::error::Result;
use crate::gradient::ChainRule;
use crate::machine::Machine;
use crate::vectors::{Combination, error_ratio, interpolate};

const MOST_ITERATIONS: usize = 10;
/// Newton's method stops once its error is this share of the tolerance.
const NEWTON_SHARE: f64 = 1e-3;
/// A correction below this share of the tolerance may be all rounding, and so need not shrink.
const ROUNDING_SHARE: f64 = 0.1;
/// A step that needs more iterations than this is followed by a new Jacobian.
const SLOW_ITERATIONS: usize = 6;
/// A large model's Jacobian serves for this many steps at most. A small model's is cheap, and serves for one.
const OLDEST_JACOBIAN: usize = 8;

/// The step to try, from the state `y` at time `t`.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub(crate) t: f64,
    pub(crate) h: f64,
    pub(crate) y: &'a [f64],
    /// Each state's absolute tolerance.
    pub(crate) floors: &'a [f64],
}

/// How often each costly thing has been done.
#[derive(Clone, Copy, Default)]
struct Work {
    evaluations: usize,
    jacobians: usize,
    /// Multiplications in the linear systems.
    eliminations: usize,
}

pub(crate) struct Radau {
    tableau: &'static Tableau,
    basis: Eigenbasis,
    relative: f64,
    chain_rule: ChainRule,
    /// The steps taken since the Jacobian was computed, or `None` if a new one is due.
    jacobian_age: Option<usize>,
    /// The systems `λ / h - J` for each eigenvalue `λ` of the tableau, and the `h` that they are factored for.
    systems: LinearSystems,
    factored_step: Option<f64>,
    /// For each stage, its increment `Z`.
    increments: Vec<Vec<f64>>,
    /// For each stage, its residual `f(y + Z) - W Z / h` and then its correction. `W` is the inverse of the Butcher matrix.
    corrections: Vec<Vec<f64>>,
    /// The increments of the last accepted step, and its length if the next ones can be predicted from them.
    previous_increments: Vec<Vec<f64>>,
    previous_step: Option<f64>,
    iterations: usize,
    /// Room for a state, its slopes and its amplitudes.
    point: Vec<f64>,
    slopes: Vec<f64>,
    amplitudes: Vec<Complexes>,
    work: Work,
}

impl Radau {
    pub(crate) fn new(relative: f64, states: usize) -> Self {
        let tableau = Tableau::for_tolerance(relative);
        let stages = vec![vec![0.0; states]; tableau.nodes.len()];
        Self {
            tableau,
            basis: Eigenbasis::new(tableau),
            relative,
            chain_rule: ChainRule::default(),
            jacobian_age: None,
            systems: LinearSystems::default(),
            factored_step: None,
            increments: stages.clone(),
            corrections: stages.clone(),
            previous_increments: stages,
            previous_step: None,
            iterations: 0,
            point: vec![0.0; states],
            slopes: vec![0.0; states],
            amplitudes: vec![Complexes::default(); states],
            work: Work::default(),
        }
    }

    /// The degree of a step's polynomial. Its error is of one order more.
    pub(crate) fn degree(&self) -> usize {
        self.tableau.nodes.len()
    }

    /// Writes the end of a step, and returns its error as a multiple of the tolerance: infinite if it failed. It is an
    /// error only if the factors would be too large.
    pub(crate) fn attempt(
        &mut self,
        machine: &mut Machine<'_>,
        step: Attempt<'_>,
        end: &mut [f64],
    ) -> Result<f64> {
        let relative = self.relative;
        let tolerance = |state: usize| step.floors[state] + relative * step.y[state].abs();
        loop {
            let is_new = self.factor(machine, step, tolerance)?;
            // Factors that leave out a stiff sum would make each correction, and the estimate of the error, far too small.
            let mut quality = if is_new && self.systems.holds_sums_constant() {
                self.systems.test(tolerance)
            } else {
                Quality::Adequate
            };
            if quality == Quality::Adequate {
                self.predict(step.h);
                if self.solve_stages(machine, step, end) {
                    return Ok(self.error(machine, step, end));
                }
                self.previous_step = None;
                if self.jacobian_age != Some(0) {
                    self.jacobian_age = None;
                    continue;
                }
                quality = self.systems.test(tolerance);
            }
            self.factored_step = None;
            if quality != Quality::Tightened {
                return Ok(f64::INFINITY);
            }
        }
    }

    /// Takes note that the last attempt, of length `h`, was kept.
    pub(crate) fn accept(&mut self, h: f64) {
        std::mem::swap(&mut self.previous_increments, &mut self.increments);
        self.previous_step = Some(h);
        let oldest = if self.point.len() < FEWEST_TRACKED { 1 } else { OLDEST_JACOBIAN };
        let age = self.jacobian_age.map(|age| age + 1);
        self.jacobian_age = age.filter(|&age| age < oldest && self.iterations <= SLOW_ITERATIONS);
    }

    /// The cost of the attempts since the last call, in evaluations of the model.
    pub(crate) fn take_cost(&mut self, sizes: Sizes) -> f64 {
        let Work { evaluations, jacobians, eliminations } = std::mem::take(&mut self.work);
        // An evaluation takes about as long as one elimination for every flow and state, and for every eight constants.
        let eliminations_in_one = sizes.flows + sizes.states + sizes.constants / 8;
        (evaluations + jacobians * sizes.states.min(FEWEST_TRACKED) + eliminations / eliminations_in_one)
            as f64
    }

    /// Forgets the past, at a stop where the state may have jumped or the equations changed.
    pub(crate) fn restart(&mut self) {
        self.previous_step = None;
        self.jacobian_age = None;
    }

    /// Writes the last attempt's polynomial in `(t - start) / h`, as a row of states for each power.
    pub(crate) fn write_polynomial(&self, start: &[f64], coefficients: &mut Vec<f64>) {
        let n = start.len();
        let nodes: Vec<f64> = [0.0].iter().chain(&self.tableau.nodes).copied().collect();
        coefficients.clear();
        coefficients.resize(n, 0.0);
        for increment in &self.increments {
            coefficients.extend(increment);
        }
        interpolate(&nodes, coefficients);
        coefficients[..n].copy_from_slice(start);
    }

    /// False if the factors at hand still serve.
    fn factor(
        &mut self,
        machine: &mut Machine<'_>,
        step: Attempt<'_>,
        tolerance: impl Fn(usize) -> f64,
    ) -> Result<bool> {
        if self.jacobian_age.is_none() {
            let rows = jacobian::rows(machine, &mut self.chain_rule, step.t, step.y);
            self.systems.set_jacobian(step.y.len(), rows)?;
            self.jacobian_age = Some(0);
            self.factored_step = None;
            self.work.jacobians += 1;
        }
        // A step that differs by rounding alone can use the same factors.
        let is_due = self.factored_step.is_none_or(|factored| (factored / step.h - 1.0).abs() > 1e-6);
        if is_due {
            self.factored_step = Some(step.h);
            let shifts = Complexes::from_lanes(|lane| self.basis.eigenvalues.lane(lane) / step.h);
            self.systems.factor(shifts, self.basis.mode_count(), tolerance);
            let size = self.systems.size();
            self.work.eliminations += size.entries + size.operations;
        }
        Ok(is_due)
    }

    /// Guesses the increments from the previous step's polynomial, where that need not be carried far.
    fn predict(&mut self, h: f64) {
        for (increment, node) in self.increments.iter_mut().zip(&self.tableau.nodes) {
            let Some(previous_step) = self.previous_step.filter(|&previous_step| h < 2.0 * previous_step)
            else {
                increment.fill(0.0);
                continue;
            };
            let mut weights = self.tableau.value_weights(1.0 + node * h / previous_step);
            // The increments are measured from the end of that step, which is its last stage.
            weights[self.tableau.nodes.len() - 1] -= 1.0;
            Combination { scale: 1.0, weights: &weights, rows: &self.previous_increments }.write(increment);
        }
    }

    /// Leaves the last stage in `end`. False if the iteration does not converge.
    fn solve_stages(&mut self, machine: &mut Machine<'_>, step: Attempt<'_>, end: &mut [f64]) -> bool {
        let mut previous_size = None;
        for iteration in 1..=MOST_ITERATIONS {
            self.iterations = iteration;
            let size = self.correct_stages(machine, step, end);
            // The first correction says nothing of the rate: with an outdated Jacobian it can be small and wrong.
            let Some(previous) = previous_size.replace(size) else {
                if size == 0.0 || size.is_infinite() {
                    return size == 0.0;
                }
                continue;
            };
            let contraction = size / previous;
            if size == 0.0 || contraction < 0.9 && size * contraction / (1.0 - contraction) < NEWTON_SHARE {
                return true;
            }
            if contraction >= 0.9 {
                return self.jacobian_age == Some(0) && size < ROUNDING_SHARE;
            }
        }
        false
    }

    /// One step of Newton's method. Returns its size as a multiple of the tolerance.
    fn correct_stages(&mut self, machine: &mut Machine<'_>, step: Attempt<'_>, end: &mut [f64]) -> f64 {
        let tableau = self.tableau;
        for (stage, residual) in self.corrections.iter_mut().enumerate() {
            single(&self.increments[stage]).write_added_to(step.y, &mut self.point);
            machine.call(Kernel::Rhs, step.t + tableau.nodes[stage] * step.h, &self.point, &mut self.slopes);
            let weights = &tableau.differentiation[stage];
            Combination { scale: -1.0 / step.h, weights, rows: &self.increments }
                .write_added_to(&self.slopes, residual);
        }
        self.basis.analyse(&self.corrections, &mut self.amplitudes);
        self.solve_systems();
        self.basis.synthesise(&self.amplitudes, &mut self.corrections);
        for (increment, correction) in self.increments.iter_mut().zip(&self.corrections) {
            single(correction).write_added_to(increment, &mut self.point);
            std::mem::swap(increment, &mut self.point);
        }
        single(&self.increments[self.degree() - 1]).write_added_to(step.y, end);
        self.work.evaluations += self.degree();
        let size = |correction: &Vec<f64>| error_ratio(correction, [step.y, end], step.floors, self.relative);
        self.corrections.iter().map(size).fold(0.0, f64::max)
    }

    fn solve_systems(&mut self) {
        self.systems.solve(&mut self.amplitudes);
        self.work.eliminations += self.systems.size().entries;
    }

    /// The error of the step's polynomial as a multiple of the tolerance, from its defect `f(u) - u'` at two points.
    ///
    /// Dividing by `λ / h - J` turns a defect into an error: about `h` times it for a slow state, and the distance from
    /// equilibrium for a fast one.
    fn error(&mut self, machine: &mut Machine<'_>, step: Attempt<'_>, end: &[f64]) -> f64 {
        let tableau = self.tableau;
        let middle = tableau.nodes.len() / 2;
        // A kink just after the start shows only there, and the error of a fast state only between the nodes.
        let checkpoints = [0.0, tableau.nodes[middle - 1].midpoint(tableau.nodes[middle])];
        let rows = &self.increments;
        for (x, defect) in checkpoints.into_iter().zip(&mut self.corrections) {
            Combination { scale: 1.0, weights: &tableau.value_weights(x), rows }
                .write_added_to(step.y, &mut self.point);
            machine.call(Kernel::Rhs, step.t + x * step.h, &self.point, &mut self.slopes);
            let weights = &tableau.slope_weights(x);
            Combination { scale: -1.0 / step.h, weights, rows }.write_added_to(&self.slopes, defect);
        }
        self.work.evaluations += checkpoints.len();
        // The first eigenvalue is real, so its system takes the two defects as the parts of one complex number.
        for (state, amplitude) in self.amplitudes.iter_mut().enumerate() {
            *amplitude = Complexes::default();
            amplitude.re[0] = self.corrections[0][state];
            amplitude.im[0] = self.corrections[1][state];
        }
        self.solve_systems();
        for (error, amplitude) in self.point.iter_mut().zip(&self.amplitudes) {
            let [at_start, within] = [amplitude.re[0].abs(), amplitude.im[0].abs()];
            *error = if at_start > within || at_start.is_nan() { at_start } else { within };
        }
        error_ratio(&self.point, [step.y, end], step.floors, self.relative)
    }
}

/// One list as a combination.
fn single(row: &Vec<f64>) -> Combination<'_> {
    Combination { scale: 1.0, weights: &[1.0], rows: std::slice::from_ref(row) }
}
