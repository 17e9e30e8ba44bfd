//! The stiff solver's linear systems. Those of stratified models are mostly zeros.
//!
//! diffsol's own sparse matrices would not do: it colours their columns in cubic time where coupling is dense,
//! and panics where a factorisation fails.

use diffsol::{
    LaError, LaLinearOp, Matrix, MatrixCommon, NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, Vector,
};
use diffsol_la::LinearSolver;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

/// Up to this many states, a dense factorisation is the faster.
const SMALL: usize = 48;

#[derive(Default)]
pub(super) struct Lu {
    dense: NalgebraLU<f64>,
    /// Room for a large matrix.
    matrix: Option<NalgebraMat<f64>>,
    /// None if it could not be factorised.
    factors: Option<(SymbolicLu<usize>, NumericLu<usize, f64>)>,
}

impl LinearSolver<NalgebraMat<f64>> for Lu {
    fn set_sparsity<C>(&mut self, op: &C)
    where
        C: LaLinearOp<V = NalgebraVec<f64>, T = f64, M = NalgebraMat<f64>, C = NalgebraContext>,
    {
        self.matrix = (op.nrows() > SMALL).then(|| Matrix::zeros(op.nrows(), op.ncols(), *op.context()));
        if self.matrix.is_none() {
            self.dense.set_sparsity(op);
        }
    }

    fn set_linearisation<C>(&mut self, op: &C)
    where
        C: LaLinearOp<V = NalgebraVec<f64>, T = f64, M = NalgebraMat<f64>, C = NalgebraContext>,
    {
        let Some(matrix) = &mut self.matrix else { return self.dense.set_linearisation(op) };
        op.matrix_inplace(matrix);
        self.factors = factorize(matrix.inner().as_slice(), op.nrows());
    }

    fn solve_in_place(&self, b: &mut NalgebraVec<f64>) -> Result<(), LaError> {
        if self.matrix.is_none() {
            return self.dense.solve_in_place(b);
        }
        let (symbolic, numeric) = self.factors.as_ref().ok_or_else(|| LaError::Other("singular".into()))?;
        let (mut x, mut scratch) =
            (b.clone_as_vec(), MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        let column = MatMut::from_column_major_slice_mut(&mut x, symbolic.nrows(), 1);
        LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        *b = NalgebraVec::from_vec(x, *b.context());
        Ok(())
    }

    fn solve_transpose_in_place(&self, _: &mut NalgebraVec<f64>) -> Result<(), LaError> {
        Err(LaError::Other("only adjoint problems need this".into()))
    }
}

/// From a dense matrix in columns.
fn factorize(entries: &[f64], n: usize) -> Option<(SymbolicLu<usize>, NumericLu<usize, f64>)> {
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for column in entries.chunks(n) {
        for (row, &value) in column.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            rows.push(row);
            values.push(value.is_finite().then_some(value)?);
        }
        starts.push(rows.len());
    }
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let (symbolic, mut numeric) =
        (factorize_symbolic_lu(pattern, Default::default()).ok()?, NumericLu::new());
    let mut scratch =
        MemBuffer::try_new(symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()))
            .ok()?;
    let (matrix, stack) = (SparseColMatRef::new(pattern, &values), MemStack::new(&mut scratch));
    symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()).ok()?;
    Some((symbolic, numeric))
}
