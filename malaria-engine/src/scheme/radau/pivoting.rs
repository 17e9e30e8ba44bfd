//! Newton's linear systems by faer's sparse LU, which pivots.
//!
//! Each unknown is taken in units of its tolerance, so that the rounding of a large compartment cannot swamp a small one.

use malaria_lu::{Entry, Factors};
use num_complex::Complex64;

use super::complexes::Complexes;
use crate::gradient::Row;

/// No unit is smaller than this, so that no scaled entry overflows.
const LEAST_UNIT: f64 = 1e-120;

#[derive(Default)]
pub(super) struct Pivoted {
    /// For each shift, `None` if its system is singular.
    factors: Vec<Option<Factors>>,
    units: Vec<f64>,
}

impl Pivoted {
    /// The Jacobian has a row for each state that has a tolerance, and then one for each sum.
    pub(super) fn new(jacobian: &[Row], order: &[usize], shifts: &[Complex64], tolerances: Vec<f64>) -> Self {
        let states = tolerances.len();
        let mut units: Vec<f64> = tolerances.into_iter().map(|tolerance| tolerance.max(LEAST_UNIT)).collect();
        for sum in &jacobian[states..] {
            units.push(
                sum.iter().map(|&(column, slope)| slope.abs() * units[column]).fold(LEAST_UNIT, f64::max),
            );
        }
        let factor = |&shift: &Complex64| {
            let mut entries = Vec::new();
            for (unknown, row) in jacobian.iter().enumerate() {
                entries.push(Entry::new(
                    unknown,
                    unknown,
                    if unknown < states { shift } else { Complex64::ONE },
                ));
                for &(column, slope) in row {
                    entries.push(Entry::new(
                        unknown,
                        column,
                        Complex64::from(-slope * (units[column] / units[unknown])),
                    ));
                }
            }
            Factors::new(&entries, order)
        };
        Self { factors: shifts.iter().map(factor).collect(), units }
    }

    /// Replaces the right-hand sides with the solutions. A singular system gives NaN, so that the step is cut.
    pub(super) fn solve(&self, x: &mut [Complexes]) {
        for (lane, factors) in self.factors.iter().enumerate() {
            let mut scaled: Vec<Complex64> =
                x.iter().zip(&self.units).map(|(x, unit)| x.lane(lane) / unit).collect();
            match factors {
                Some(factors) => factors.solve(&mut scaled),
                None => scaled.fill(f64::NAN.into()),
            }
            for ((x, scaled), unit) in x.iter_mut().zip(scaled).zip(&self.units) {
                x.re[lane] = scaled.re * unit;
                x.im[lane] = scaled.im * unit;
            }
        }
    }
}
