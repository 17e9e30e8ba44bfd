//! Newton's linear systems `(σ I - J) x = b`, for several shifts `σ` at once.
//!
//! A sum that many states read, such as a force of infection, is one more unknown `s` with the equation
//! `s - (its derivatives) x = 0`. So it adds one row and one column, and does not fill the matrix.
//!
//! Newton's method needs only an approximate solution. So the cheapest [`Rigour`] is used until it is seen to be too poor.

use malaria_core::ErrorKind;

use super::complexes::Complexes;
use crate::error::{Error, Result};
use crate::gradient::Row;
use crate::number::{Isa, Plain};
use crate::sparse::{Entry, Factors, Pattern, elimination_order};
use crate::vectors::error_ratio;

/// More sums than this usually come from a contact matrix, and would make a dense block of the factors.
const MOST_CHEAP_SUMS: usize = 48;
/// Solutions are too poor if refining them again and again shrinks their error by less than this factor each time.
const SLOWEST_CONTRACTION: f64 = 0.4;
/// A step takes about this many products with the Jacobian.
const PRODUCTS_IN_A_STEP: f64 = 30.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Rigour {
    /// Very many sums are taken as constants. Mixing between strata is seldom among the fast rates.
    #[default]
    FewSums,
    AllSums,
    /// The diagonal has proved a poor choice of pivots at this step. Pivoting costs the tiniest compartments their digits,
    /// so it serves for one factoring only. It needs the feature `pivoting`.
    Pivoting {
        is_factored: bool,
    },
}

/// What a test of the factors has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quality {
    Adequate,
    /// They were too poor, and must be made again under the next rigour.
    Tightened,
    /// They are too poor, and a shorter step is the only remedy or the cheaper one.
    Poor,
}

#[derive(Default)]
pub(super) struct LinearSystems {
    rigour: Rigour,
    /// The steps that have been shortened because sums were held constant.
    shortened_steps: usize,
    states: usize,
    /// The rows of the states, and then those of the sums.
    jacobian: Vec<Row>,
    /// The same without the sums, while those are taken as constants.
    uncoupled: Option<Vec<Row>>,
    pattern: Option<Pattern>,
    factors: Factors<Complexes>,
    #[cfg(feature = "pivoting")]
    pivoted: super::pivoting::Pivoted,
    shifts: Complexes,
}

impl LinearSystems {
    /// Fails if the factors would be too large.
    pub(super) fn set_jacobian(&mut self, states: usize, jacobian: Vec<Row>) -> Result<()> {
        self.states = states;
        self.jacobian = jacobian;
        let has_constant_sums =
            self.rigour == Rigour::FewSums && self.jacobian.len() > states + MOST_CHEAP_SUMS;
        let without_sums = |row: &Row| row.iter().copied().filter(|&(column, _)| column < states).collect();
        self.uncoupled =
            has_constant_sums.then(|| self.jacobian[..states].iter().map(without_sums).collect());
        let matrix = self.uncoupled.as_ref().unwrap_or(&self.jacobian);
        if !self.pattern.as_ref().is_some_and(|pattern| pattern.covers(matrix)) {
            let order = elimination_order(matrix).ok_or_else(|| too_dense(states))?;
            self.pattern = Some(Pattern::new(&order, matrix));
        }
        Ok(())
    }

    /// The entries of the factors, and the multiplications that make them.
    pub(super) fn size(&self) -> FactorSize {
        let of = |pattern: &Pattern| FactorSize {
            entries: pattern.entry_count(),
            operations: pattern.operations(),
        };
        self.pattern.as_ref().map(of).unwrap_or_default()
    }

    /// Factors the systems of all shifts. Pivoting takes them one by one, and needs the `count` of those in use and the
    /// `tolerance` of each state.
    #[cfg_attr(not(feature = "pivoting"), allow(unused_variables))]
    pub(super) fn factor(&mut self, shifts: Complexes, count: usize, tolerance: impl Fn(usize) -> f64) {
        self.shifts = shifts;
        let Some(pattern) = &self.pattern else { return };
        if self.rigour == (Rigour::Pivoting { is_factored: true }) {
            self.rigour = Rigour::AllSums;
        }
        #[cfg(feature = "pivoting")]
        if let Rigour::Pivoting { is_factored } = &mut self.rigour {
            *is_factored = true;
            let shifts: Vec<_> = (0..count).map(|lane| shifts.lane(lane)).collect();
            let tolerances = (0..self.states).map(tolerance).collect();
            self.pivoted =
                super::pivoting::Pivoted::new(&self.jacobian, &pattern.order(), &shifts, tolerances);
            return;
        }
        let matrix = self.uncoupled.as_ref().unwrap_or(&self.jacobian);
        let diagonal = |unknown: usize| if unknown < self.states { shifts } else { Complexes::ONE };
        Plain.enter_vectors(
            #[inline(always)]
            || self.factors.update(pattern, matrix, -1.0, diagonal),
        );
    }

    /// Replaces a right-hand side for each state with the solution.
    pub(super) fn solve(&self, x: &mut Vec<Complexes>) {
        let Some(pattern) = &self.pattern else { return };
        x.resize(pattern.size(), Complexes::default());
        match self.rigour {
            #[cfg(feature = "pivoting")]
            Rigour::Pivoting { .. } => self.pivoted.solve(x),
            _ => Plain.enter_vectors(
                #[inline(always)]
                || self.factors.solve(pattern, x),
            ),
        }
        x.truncate(self.states);
    }

    pub(super) fn holds_sums_constant(&self) -> bool {
        self.uncoupled.is_some()
    }

    /// Tests the factors, given the error that each state may have.
    pub(super) fn test(&mut self, tolerance: impl Fn(usize) -> f64) -> Quality {
        if self.contraction(tolerance) <= SLOWEST_CONTRACTION {
            return Quality::Adequate;
        }
        if self.holds_sums_constant() {
            return self.admit_sums();
        }
        if matches!(self.rigour, Rigour::Pivoting { .. }) || !cfg!(feature = "pivoting") {
            return Quality::Poor;
        }
        self.rigour = Rigour::Pivoting { is_factored: false };
        Quality::Tightened
    }

    /// Makes the sums unknowns, once short steps have cost as much as factoring a dense block of them would.
    fn admit_sums(&mut self) -> Quality {
        self.shortened_steps += 1;
        let entries: usize = self.jacobian.iter().map(Vec::len).sum();
        let sums = (self.jacobian.len() - self.states) as f64;
        let is_due = PRODUCTS_IN_A_STEP * (self.shortened_steps * entries) as f64 > sums.powi(3).min(1e10);
        if !is_due {
            return Quality::Poor;
        }
        self.shortened_steps = 0;
        let Some(order) = elimination_order(&self.jacobian) else { return Quality::Poor };
        self.pattern = Some(Pattern::new(&order, &self.jacobian));
        self.uncoupled = None;
        self.rigour = Rigour::AllSums;
        Quality::Tightened
    }

    /// The factor by which iterative refinement with the first shift, which is real, shrinks the most stubborn error. It
    /// is found by power iteration from an error of one tolerance in every state.
    fn contraction(&self, tolerance: impl Fn(usize) -> f64) -> f64 {
        const ROUNDS: usize = 3;
        /// An error that has fallen to this share of the tolerance needs no further rounds.
        const NEGLIGIBLE: f64 = 1e-3;
        let tolerances: Vec<f64> = (0..self.states).map(tolerance).collect();
        let mut errors = tolerances.clone();
        let mut size = 1.0;
        let mut contraction = 0.0;
        for _ in 0..ROUNDS {
            let mut corrections = self.real_product(&errors);
            self.solve(&mut corrections);
            for (error, correction) in errors.iter_mut().zip(corrections) {
                *error -= correction.re[0];
            }
            let new_size = error_ratio(&errors, [&errors, &errors], &tolerances, 0.0);
            if new_size < NEGLIGIBLE {
                return 0.0;
            }
            contraction = new_size / std::mem::replace(&mut size, new_size);
        }
        contraction
    }

    /// `(σ I - J) x` for the first shift and the whole Jacobian, in every lane.
    fn real_product(&self, x: &[f64]) -> Vec<Complexes> {
        let product =
            |row: &Row, x: &[f64]| row.iter().map(|&(column, slope)| slope * x[column]).sum::<f64>();
        let mut with_sums = x.to_vec();
        for sum in &self.jacobian[self.states..] {
            with_sums.push(product(sum, &with_sums));
        }
        let entry = |(value, row): (&f64, &Row)| self.shifts.re[0] * value - product(row, &with_sums);
        x.iter().zip(&self.jacobian).map(entry).map(|entry| Complexes::default().plus(entry)).collect()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct FactorSize {
    pub(super) entries: usize,
    pub(super) operations: usize,
}

fn too_dense(states: usize) -> Error {
    let message =
        format!("{states} compartments are coupled so densely that the stiff solver would pass its limit");
    Error::new(ErrorKind::Limit, message).with_help("use fewer strata, or a fixed-step scheme such as `nsfd`")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factored(systems: &mut LinearSystems, shift: f64) {
        systems.factor(Complexes::from_lanes(|_| shift.into()), 1, |_| 1.0);
    }

    fn solved(systems: &LinearSystems, right: &[f64]) -> Vec<f64> {
        let mut x = right.iter().map(|&entry| Complexes::from_lanes(|_| entry.into())).collect();
        systems.solve(&mut x);
        x.iter().map(|entry| entry.re[0]).collect()
    }

    #[test]
    #[cfg(feature = "pivoting")]
    fn a_pivot_of_zero_leads_to_pivoting() {
        let mut systems = LinearSystems::default();
        systems.set_jacobian(2, vec![vec![(0, 1.0), (1, 1.0)], vec![(0, 1.0), (1, 1.0)]]).unwrap();
        factored(&mut systems, 1.0);
        assert_eq!(systems.test(|_| 1.0), Quality::Tightened);
        factored(&mut systems, 1.0);
        assert_eq!(solved(&systems, &[3.0, 5.0]), [-5.0, -3.0]);
    }

    #[test]
    fn many_sums_are_taken_as_constants_until_they_matter() {
        // Each of 100 states decays at 100 times a sum, which is that state itself.
        let states = (0..100).map(|state| vec![(100 + state, -100.0)]);
        let sums = (0..100).map(|state| vec![(state, 1.0)]);
        let mut systems = LinearSystems::default();
        systems.set_jacobian(100, states.chain(sums).collect()).unwrap();
        factored(&mut systems, 1e4);
        assert_eq!(systems.test(|_| 1.0), Quality::Adequate);
        assert_eq!(systems.size().entries, 100);
        factored(&mut systems, 28.0);
        assert_eq!(systems.test(|_| 1.0), Quality::Poor);
        assert!((0..200).any(|_| systems.test(|_| 1.0) == Quality::Tightened));
        factored(&mut systems, 28.0);
        assert!(solved(&systems, &[256.0; 100]).iter().all(|x| (x - 2.0).abs() < 1e-14));
    }
}
