//! Finds the sums that are a large constant matrix times a vector, such as contacts times the infected.

use std::ops::Range;

use malaria_core::layout::Product;

use crate::program::{Area, Expr, Place, Routine, Statement, Target};

/// A smaller matrix is faster written out.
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
    matrices.sort_unstable_by_key(|own| (own.start, own.end));
    matrices.dedup();
    matrices
}

fn as_product(statement: &Statement) -> Option<(Statement, Range<usize>)> {
    let Statement { loops, target: Target::Store(target), value: Expr::Dot(columns, a, Some(b)) } = statement
    else {
        return None;
    };
    let (matrix, vector) = if a.area == Area::Constants { (a, b) } else { (b, a) };
    let down = (0..loops.len()).filter(|&own| vector.strides[own] == 0).max_by_key(|&own| loops[own])?;
    let shape = Product {
        rows: loops[down],
        columns: *columns,
        row_stride: matrix.strides[down],
        column_stride: matrix.strides[loops.len()],
        vector_stride: vector.strides[loops.len()],
        target_stride: target.strides[down],
    };
    let large = shape.rows.min(shape.columns) >= Product::BLOCK && shape.rows * columns >= LEAST_ELEMENTS;
    let contiguous = shape.row_stride == 1 || shape.column_stride == 1;
    // The back ends cut memory at the target, to write there while they read the rest.
    let apart =
        target.area == Area::Scratch && (vector.area != Area::Scratch || vector.offset < target.offset);
    (matrix.area == Area::Constants && large && contiguous && apart).then(|| {
        let outer = |all: &[usize]| [&all[..down], &all[down + 1..loops.len()]].concat();
        let start = |place: &Place| Place { strides: outer(&place.strides), ..*place };
        let value = Expr::Product(Box::new(shape), [start(matrix), start(vector)]);
        let product = Statement { loops: outer(loops), target: Target::Store(start(target)), value };
        (product, matrix.extent(&[&loops[..], &[*columns]].concat()))
    })
}
