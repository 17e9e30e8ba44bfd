//! Finds the sums that are a large constant matrix times a vector, such as contacts times the infected.

use std::ops::Range;

use malaria_core::layout::Product;

use crate::program::{Area, Expr, Place, Routine, Statement, Target};

/// With fewer elements, a plain loop over the rows is faster.
const LEAST_ELEMENTS: usize = 256;

/// Turns such sums into [`Expr::Product`], and returns where their matrices lie among the constants.
pub(super) fn find_products(routine: &mut Routine) -> Vec<Range<usize>> {
    let mut matrices = Vec::new();
    for statement in routine.once.iter_mut().chain(&mut routine.each) {
        if let Some((product, matrix)) = as_product(statement) {
            *statement = product;
            matrices.push(matrix);
        }
    }
    matrices.sort_unstable_by_key(|matrix| (matrix.start, matrix.end));
    matrices.dedup();
    matrices
}

/// The statement as a product, with the extent of its matrix.
fn as_product(statement: &Statement) -> Option<(Statement, Range<usize>)> {
    let Statement {
        loops,
        target: Target::Store(target),
        value: Expr::Dot(columns, first, Some(second)),
        node,
        ..
    } = statement
    else {
        return None;
    };
    let [matrix, vector] = if first.area == Area::Constants { [first, second] } else { [second, first] };
    // The rows are the longest loop along which the vector does not change.
    let row_loop =
        (0..loops.len()).filter(|&depth| vector.strides[depth] == 0).max_by_key(|&depth| loops[depth])?;
    let column_loop = loops.len();
    let shape = Product {
        rows: loops[row_loop],
        columns: *columns,
        row_stride: matrix.strides[row_loop],
        column_stride: matrix.strides[column_loop],
        vector_stride: vector.strides[column_loop],
        target_stride: target.strides[row_loop],
    };
    let is_large = shape.rows.min(shape.columns) >= Product::BLOCK && shape.rows * columns >= LEAST_ELEMENTS;
    let is_contiguous = shape.row_stride == 1 || shape.column_stride == 1;
    // The interpreter cuts memory at the target, to write there while it reads the rest.
    let target_comes_last =
        target.area == Area::Scratch && (vector.area != Area::Scratch || vector.offset < target.offset);
    if !(matrix.area == Area::Constants && is_large && is_contiguous && target_comes_last) {
        return None;
    }
    let other_loops =
        |by_loop: &[usize]| [&by_loop[..row_loop], &by_loop[row_loop + 1..column_loop]].concat();
    let start = |place: &Place| Place { strides: other_loops(&place.strides), ..*place };
    let product = Statement {
        loops: other_loops(loops),
        target: Target::Store(start(target)),
        value: Expr::Product(Box::new(shape), [start(matrix), start(vector)]),
        node: *node,
        is_vector_function: false,
    };
    Some((product, matrix.extent(&[&loops[..], &[*columns]].concat())))
}
