//! One step of Levenberg and Marquardt's method, within a trust region and within bounds.
//!
//! The step `p` solves `(JᵀJ + λI) p = -Jᵀr`. The damping `λ` is 0 if that keeps `p` within the radius, and
//! otherwise comes from Newton's method on `1/‖p(λ)‖ = 1/radius` (Moré and Sorensen 1983).

use nalgebra::{DMatrix, DVector};

use crate::studies::factor::Bounds;

/// These keep the matrix positive definite where unknowns are confounded or have no effect. The first is
/// relative to its diagonal, and the second to the sum of squares.
const RIDGE: f64 = 1e-14;
const LEAST_DAMPING: f64 = 1e-60;
const MOST_DAMPINGS_TRIED: usize = 50;

/// The Gauss–Newton model of a sum of squares: a step `p` multiplies it by `1 + 2 gᵀp + pᵀHp`.
pub(super) struct Quadratic {
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
}

pub(super) struct Step {
    pub(super) offsets: DVector<f64>,
    /// Whether the radius shortened it.
    pub(super) is_damped: bool,
}

impl Quadratic {
    /// The residuals and their Jacobian must have been divided by the residuals' norm.
    pub(super) fn new(residuals: &DVector<f64>, jacobian: &DMatrix<f64>) -> Self {
        Self { gradient: jacobian.tr_mul(residuals), hessian: jacobian.tr_mul(jacobian) }
    }

    pub(super) fn plus_linear(self, gradient: &DVector<f64>) -> Self {
        Self { gradient: self.gradient + gradient, ..self }
    }

    /// The largest cosine of the angle between the residuals and a column of the Jacobian. It is 0 at an optimum.
    pub(super) fn largest_cosine(&self) -> f64 {
        let cosine = |i: usize| self.gradient[i].abs() / self.hessian[(i, i)].sqrt().max(f64::MIN_POSITIVE);
        (0..self.gradient.len()).map(cosine).fold(0.0, f64::max)
    }

    /// Half the derivative of the relative sum of squares along a step, at its start.
    pub(super) fn slope(&self, offsets: &DVector<f64>) -> f64 {
        self.gradient.dot(offsets)
    }

    /// The fraction of the sum of squares that a step is predicted to remove.
    pub(super) fn predicted_fall(&self, offsets: &DVector<f64>) -> f64 {
        -2.0 * self.slope(offsets) - offsets.dot(&(&self.hessian * offsets))
    }

    /// An offset that would leave its bounds is fixed at the bound, and the others are solved for again.
    /// Returns `None` if the numbers overflow.
    pub(super) fn step(&self, radius: f64, bounds: &[Bounds]) -> Option<Step> {
        let mut fixed = DVector::zeros(bounds.len());
        let mut free: Vec<usize> = (0..bounds.len()).collect();
        let mut is_damped = false;
        loop {
            let gradient = &self.gradient + &self.hessian * &fixed;
            let reduced = Self {
                gradient: DVector::from_fn(free.len(), |row, _| gradient[free[row]]),
                hessian: DMatrix::from_fn(free.len(), free.len(), |row, column| {
                    self.hessian[(free[row], free[column])]
                }),
            };
            let unbounded = reduced.unbounded_step(radius)?;
            is_damped |= unbounded.is_damped;
            let mut offsets = fixed.clone();
            let mut still_free = Vec::new();
            for (&i, &offset) in free.iter().zip(&unbounded.offsets) {
                offsets[i] = bounds[i].clamp(offset);
                if offsets[i] == offset {
                    still_free.push(i);
                } else {
                    fixed[i] = offsets[i];
                }
            }
            if still_free.len() == free.len() || still_free.is_empty() {
                return Some(Step { offsets, is_damped });
            }
            free = still_free;
        }
    }

    fn unbounded_step(&self, radius: f64) -> Option<Step> {
        let mut damping = LEAST_DAMPING;
        for _ in 0..MOST_DAMPINGS_TRIED {
            let mut damped = self.hessian.clone();
            for i in 0..damped.nrows() {
                damped[(i, i)] += RIDGE * damped[(i, i)] + damping;
            }
            let Some(factors) = damped.cholesky() else {
                damping = (10.0 * damping).max(RIDGE * self.hessian.max());
                continue;
            };
            let offsets = -factors.solve(&self.gradient);
            let length = offsets.norm();
            if length <= 1.1 * radius {
                return Some(Step { offsets, is_damped: damping > LEAST_DAMPING });
            }
            // Newton's iterates approach the root from below, so the damping only grows.
            let direction = offsets / length;
            damping += (length / radius - 1.0) / direction.dot(&factors.solve(&direction));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The residuals `(p₀ + p₁ - 3, p₁ - 1) / sqrt(10)`, which vanish at `p = (2, 1)`.
    fn quadratic() -> Quadratic {
        let jacobian = DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]);
        Quadratic::new(&(DVector::from_vec(vec![-3.0, -1.0]) / 10_f64.sqrt()), &(jacobian / 10_f64.sqrt()))
    }

    #[test]
    fn a_wide_radius_gives_the_gauss_newton_step() {
        let step = quadratic().step(10.0, &[Bounds::ALL; 2]).unwrap();
        assert!((step.offsets[0] - 2.0).abs() < 1e-12 && (step.offsets[1] - 1.0).abs() < 1e-12);
        assert!(!step.is_damped && (quadratic().predicted_fall(&step.offsets) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn a_narrow_radius_gives_a_step_of_that_length_down_the_gradient() {
        let step = quadratic().step(1e-6, &[Bounds::ALL; 2]).unwrap();
        assert!(step.is_damped && (1e-6..=1.1e-6).contains(&step.offsets.norm()));
        assert!((step.offsets[1] / step.offsets[0] - 4.0 / 3.0).abs() < 1e-5);
    }

    #[test]
    fn the_other_offsets_make_up_for_one_that_stops_at_its_bound() {
        let step = quadratic().step(10.0, &[Bounds { low: -1.0, high: 1.0 }, Bounds::ALL]).unwrap();
        assert!(step.offsets[0] == 1.0 && (step.offsets[1] - 1.5).abs() < 1e-12);
    }
}
