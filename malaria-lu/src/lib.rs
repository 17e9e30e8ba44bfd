//! faer's sparse LU with partial pivoting, for complex matrices.
//!
//! It is a crate of its own so that faer's generic code is compiled once, beside the engine and not within it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{
    SimplicialLu, factorize_simplicial_numeric_lu, factorize_simplicial_numeric_lu_scratch,
    solve_in_place_scratch,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, c64};

/// An entry of a matrix. Those at one position add up.
pub type Entry = Triplet<usize, usize, c64>;

pub struct Factors {
    lu: SimplicialLu<usize, c64>,
    rows: Permutation,
    columns: Permutation,
}

struct Permutation {
    forward: Vec<usize>,
    inverse: Vec<usize>,
}

impl Permutation {
    fn new(forward: Vec<usize>) -> Self {
        let mut inverse = vec![0; forward.len()];
        for (position, &index) in forward.iter().enumerate() {
            inverse[index] = position;
        }
        Self { forward, inverse }
    }

    fn as_ref(&self) -> PermRef<'_, usize> {
        PermRef::new_checked(&self.forward, &self.inverse, self.forward.len())
    }
}

impl Factors {
    /// Eliminates the columns of a square matrix in this order. `None` if it is singular, or memory runs out.
    pub fn new(entries: &[Entry], column_order: &[usize]) -> Option<Self> {
        let size = column_order.len();
        let matrix = SparseColMat::try_new_from_triplets(size, size, entries).ok()?;
        let mut lu = SimplicialLu::new();
        let mut rows = Permutation::new((0..size).collect());
        let columns = Permutation::new(column_order.to_vec());
        let mut scratch = MemBuffer::new(factorize_simplicial_numeric_lu_scratch::<usize, c64>(size, size));
        let stack = MemStack::new(&mut scratch);
        factorize_simplicial_numeric_lu(
            &mut rows.forward,
            &mut rows.inverse,
            &mut lu,
            matrix.as_ref(),
            columns.as_ref(),
            stack,
        )
        .ok()?;
        Some(Self { lu, rows, columns })
    }

    /// Replaces the right-hand side with the solution.
    pub fn solve(&self, x: &mut [c64]) {
        let size = x.len();
        let mut scratch = MemBuffer::new(solve_in_place_scratch::<usize, c64>(size, 1, Par::Seq));
        let column = MatMut::from_column_major_slice_mut(x, size, 1);
        let stack = MemStack::new(&mut scratch);
        self.lu.solve_in_place_with_conj(
            self.rows.as_ref(),
            self.columns.as_ref(),
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_with_no_diagonal_is_solved() {
        let entries = [(0, 1, c64::new(2.0, 0.0)), (1, 2, c64::new(0.0, 1.0)), (2, 0, c64::new(4.0, 0.0))];
        let factors =
            Factors::new(&entries.map(|(row, column, value)| Entry::new(row, column, value)), &[2, 0, 1]);
        let mut x = [6.0, 5.0, 8.0].map(c64::from);
        factors.unwrap().solve(&mut x);
        assert_eq!(x, [c64::new(2.0, 0.0), c64::new(3.0, 0.0), c64::new(0.0, -5.0)]);
    }
}
