//! Gaussian elimination on formulas, with pivots on the diagonal.

use crate::algebra::{Algebra, Rational};

/// A coefficient for each state, and then a constant. It stands for their sum, which is a flux or a balance.
pub(super) type Row = Vec<Rational>;

/// The equations `row = 0`, one for each state that is to be solved for.
#[derive(Clone)]
pub(super) struct LinearSystem {
    /// By state.
    rows: Vec<Row>,
    unsolved: Vec<usize>,
    /// The pivots so far, in order.
    eliminated: Vec<usize>,
}

impl LinearSystem {
    pub(super) fn new(rows: Vec<Row>, states: Vec<usize>) -> Self {
        Self { rows, unsolved: states, eliminated: Vec::new() }
    }

    /// The value of each state that is solved for, or `None` if a pivot is 0.
    pub(super) fn solve(mut self, algebra: &mut Algebra<'_>) -> Option<Vec<Option<Rational>>> {
        self.eliminate(algebra, |_, _, _| true);
        self.unsolved.is_empty().then(|| self.substitute_back(algebra, vec![None; self.rows.len()]))
    }

    /// The same, with no back substitution through a pivot that holds an unknown.
    ///
    /// Such a pivot divides the numerator too, but in a large sum the algebra does not find that factor, and the degree
    /// in the unknown grows. So each state with such a pivot is solved for in an elimination that takes it last.
    pub(super) fn solve_each_last(mut self, algebra: &mut Algebra<'_>) -> Option<Vec<Option<Rational>>> {
        self.eliminate(algebra, |algebra, _, pivot| algebra.unknowns(pivot) == 0);
        let mut values = vec![None; self.rows.len()];
        for &last in &self.unsolved {
            let mut system = self.clone();
            system.eliminate(algebra, |_, state, _| state != last);
            let row = &system.rows[last];
            if system.unsolved != [last] || row[last].is_zero() {
                return None;
            }
            values[last] = Some(row.last()?.over(&row[last]).scaled(-1.0));
        }
        Some(self.substitute_back(algebra, values))
    }

    /// Eliminates states while `may_pivot` accepts one with its diagonal entry, each time the one that fills the fewest
    /// entries (Markowitz's rule).
    fn eliminate(
        &mut self,
        algebra: &mut Algebra<'_>,
        may_pivot: impl Fn(&Algebra<'_>, usize, &Rational) -> bool,
    ) {
        loop {
            let candidates = self.unsolved.iter().rev().copied().filter(|&state| {
                let diagonal = &self.rows[state][state];
                !diagonal.is_zero() && may_pivot(algebra, state, diagonal)
            });
            let Some(pivot) = candidates.min_by_key(|&state| self.fill(state)) else { return };
            self.unsolved.retain(|&state| state != pivot);
            self.eliminated.push(pivot);
            let pivot_row = self.rows[pivot].clone();
            for &row in &self.unsolved {
                let multiplier = self.rows[row][pivot].over(&pivot_row[pivot]);
                for (entry, pivot_entry) in self.rows[row].iter_mut().zip(&pivot_row) {
                    *entry = algebra.subtract(entry, &multiplier.times(pivot_entry));
                }
            }
        }
    }

    /// The number of entries that a pivot changes outside its row and column.
    fn fill(&self, pivot: usize) -> usize {
        let in_row = self.rows[pivot].iter().filter(|entry| !entry.is_zero()).count();
        let in_column = self.unsolved.iter().filter(|&&row| !self.rows[row][pivot].is_zero()).count();
        (in_row - 1) * (in_column - 1)
    }

    /// Adds the values of the eliminated states to those of the others.
    fn substitute_back(
        &self,
        algebra: &mut Algebra<'_>,
        mut values: Vec<Option<Rational>>,
    ) -> Vec<Option<Rational>> {
        for &pivot in self.eliminated.iter().rev() {
            let row = &self.rows[pivot];
            let constant = row[values.len()].clone();
            let known_terms = values
                .iter()
                .zip(row)
                .filter_map(|(value, coefficient)| Some(value.as_ref()?.times(coefficient)));
            let inflow = algebra.sum([constant].into_iter().chain(known_terms).collect());
            values[pivot] = Some(inflow.over(&row[pivot]).scaled(-1.0));
        }
        values
    }
}
