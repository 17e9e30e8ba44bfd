//! The spectral radius of `F V⁻¹`, where each of its blocks has a rank of at most 2.

use malaria_core::{Function, Operator};

use super::algebra::Algebra;
use super::product::Product;
use crate::graph::Id;

pub(super) type Matrix = Vec<Vec<Product>>;

/// `F V⁻¹` and the pivots of `V`, by operations on columns. From the last, a chain of stages is nested as the
/// time spent in one and the chance of reaching the next.
pub(super) fn generation(
    algebra: &mut Algebra<'_>,
    f: &Matrix,
    v: &Matrix,
) -> Option<(Matrix, Vec<Product>)> {
    let (n, mut rows) = (v.len(), [v.clone(), f.clone()].concat());
    for k in (0..n).rev() {
        for j in (0..n).filter(|&j| j != k) {
            let share = algebra.divide(&rows[k][j], &rows[k][k])?;
            for row in rows.iter_mut().filter(|_| !share.is_zero()) {
                row[j] = algebra.add(&row[j], -1.0, &share.times(&row[k]));
            }
        }
        (!rows[k][k].is_zero()).then_some(())?;
    }
    let pivots: Vec<Product> = (0..n).map(|k| rows[k][k].clone()).collect();
    let divided = |row: &Vec<Product>| row.iter().zip(&pivots).map(|(own, pivot)| own.over(pivot)).collect();
    Some((rows[n..].iter().map(divided).collect(), pivots))
}

pub(super) fn spectral_radius(algebra: &mut Algebra<'_>, k: &Matrix) -> Option<Id> {
    let mut roots = Vec::new();
    for block in blocks(k) {
        let block = lumped(
            algebra,
            block.iter().map(|&i| block.iter().map(|&j| k[i][j].clone()).collect()).collect(),
        );
        block.iter().flatten().all(|entry| algebra.unknowns(entry) == 0).then_some(())?;
        let root = largest_root(algebra, &block)?;
        roots.extend((!roots.contains(&root)).then_some(root));
    }
    let largest = roots.into_iter().reduce(|a, b| algebra.graph.binary(Operator::Max, a, b));
    Some(largest.unwrap_or_else(|| algebra.graph.number(0.0)))
}

/// The members of each strongly connected block that is not 0.
fn blocks(k: &Matrix) -> Vec<Vec<usize>> {
    let mut leads: Vec<Vec<bool>> =
        k.iter().map(|row| row.iter().map(|own| !own.is_zero()).collect()).collect();
    for via in 0..k.len() {
        let onward = leads[via].clone();
        for row in leads.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(own, onward)| *own |= onward);
        }
    }
    let block = |i: usize| -> Vec<usize> { (0..k.len()).filter(|&j| leads[i][j] && leads[j][i]).collect() };
    (0..k.len()).map(block).enumerate().filter(|(i, own)| own.first() == Some(i)).map(|own| own.1).collect()
}

/// Merges rows, and columns, that are multiples of each other, which keeps the eigenvalues that are not 0.
fn lumped(algebra: &mut Algebra<'_>, mut k: Matrix) -> Matrix {
    let mut tries = 0;
    while tries < 2 {
        let mut pairs = (0..k.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        if let Some((i, j, ratio)) = pairs.find_map(|(i, j)| Some((i, j, ratio(&k[i], &k[j])?))) {
            k.remove(i);
            for row in &mut k {
                let merged = row.remove(i).times(&ratio);
                row[j] = algebra.add(&row[j], 1.0, &merged);
            }
            tries = 0;
        } else {
            k = (0..k.len()).map(|j| k.iter().map(|row| row[j].clone()).collect()).collect();
            tries += 1;
        }
    }
    k
}

fn ratio(row: &[Product], other: &[Product]) -> Option<Product> {
    let ratio = row.iter().zip(other).find(|own| !own.1.is_zero()).map(|(a, b)| a.over(b))?;
    row.iter().zip(other).all(|(a, b)| a.equals(&b.times(&ratio))).then_some(ratio)
}

/// Of `λ² = trace λ + loops`, which has all the eigenvalues but 0 of a matrix of rank 2.
fn largest_root(algebra: &mut Algebra<'_>, k: &Matrix) -> Option<Id> {
    let diagonal: Vec<Product> = (0..k.len()).map(|i| k[i][i].clone()).collect();
    let (trace, loops) = match &diagonal[..] {
        [only] => return Some(algebra.node(only)),
        [a, d] => (vec![a.clone(), d.clone()], k[0][1].times(&k[1][0])),
        _ => {
            has_rank_two(algebra, k.clone()).then_some(())?;
            let pairs = (0..k.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
            let minors =
                pairs.flat_map(|(i, j)| [k[i][j].times(&k[j][i]), k[i][i].times(&k[j][j]).scaled(-1.0)]);
            (vec![algebra.sum(diagonal), Product::default()], algebra.sum(minors.collect()))
        }
    };
    // With two entries on the diagonal, `(a - d)² + 4 b c` subtracts nothing large.
    let [a, d] = [0, 1].map(|at| algebra.node(&trace[at]));
    let (alone, fourfold) = (algebra.node(&loops), algebra.node(&loops.scaled(4.0)));
    let graph = &mut *algebra.graph;
    if a == d {
        let root = graph.call(Function::Sqrt, alone);
        return Some(graph.add(a, root));
    }
    let (sum, two) = (graph.add(a, d), graph.number(2.0));
    let gap = if graph.is(a, 0.0) { d } else { graph.sub(a, d) };
    let square = graph.binary(Operator::Pow, gap, two);
    let discriminant = graph.add(square, fourfold);
    let root = graph.call(Function::Sqrt, discriminant);
    let twice = graph.add(sum, root);
    Some(graph.div(twice, two))
}

/// Whether two steps of elimination leave nothing.
fn has_rank_two(algebra: &mut Algebra<'_>, mut k: Matrix) -> bool {
    let first = |k: &Matrix| {
        k.iter().enumerate().find_map(|(i, row)| Some((i, row.iter().position(|own| !own.is_zero())?)))
    };
    for step in 0..2 {
        let Some((i, j)) = first(&k) else { return true };
        let pivot = k.remove(i);
        for row in &mut k {
            let share = row[j].over(&pivot[j]);
            for (own, above) in row.iter_mut().zip(&pivot) {
                *own = algebra.add(own, -1.0, &share.times(above));
                if step == 1 && !own.is_zero() {
                    return false;
                }
            }
        }
    }
    true
}
