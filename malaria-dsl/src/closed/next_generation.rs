//! The spectral radius of `F V⁻¹`, where each of its blocks has a rank of at most 2.

use malaria_core::{Function, Operator};

use super::system::{Arrow, Slopes, System};
use crate::algebra::{Algebra, Rational};
use crate::graph::Id;

/// A list of rows.
pub(super) type Matrix = Vec<Vec<Rational>>;

pub(super) struct Generation {
    /// `F V⁻¹`.
    pub(super) matrix: Matrix,
    /// The pivots of `V`, which are all positive if it is an M-matrix.
    pub(super) pivots: Vec<Rational>,
}

/// `F` and `V`, where `F` has the new infections of the states that are counted.
pub(super) fn split(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    slopes: &Slopes,
    is_counted: &dyn Fn(usize) -> bool,
) -> Option<[Matrix; 2]> {
    let infected: Vec<usize> = (0..slopes.len()).filter(|&state| system.infected[state]).collect();
    let mut linearise = |new_infections: bool| -> Option<Matrix> {
        let mut entry = |row: usize, column: usize| {
            let is_in_f = |arrow: &Arrow| (arrow.infects || arrow.relays) && is_counted(row);
            let slope =
                system.balance(algebra, row, &slopes[column], |arrow| is_in_f(arrow) == new_infections)?;
            Some(if new_infections { slope } else { slope.scaled(-1.0) })
        };
        infected.iter().map(|&row| infected.iter().map(|&column| entry(row, column)).collect()).collect()
    };
    Some([linearise(true)?, linearise(false)?])
}

/// Makes `V` diagonal by operations on columns, and applies the same to `F`. Working from the last column
/// nests a chain of stages as papers do: the time spent in one, and the chance of reaching the next.
pub(super) fn generation(algebra: &mut Algebra<'_>, f: &Matrix, v: &Matrix) -> Option<Generation> {
    let size = v.len();
    let mut rows = [v.clone(), f.clone()].concat();
    for pivot in (0..size).rev() {
        for column in (0..size).filter(|&column| column != pivot) {
            let multiplier = algebra.divide(&rows[pivot][column], &rows[pivot][pivot])?;
            if multiplier.is_zero() {
                continue;
            }
            for row in &mut rows {
                row[column] = algebra.subtract(&row[column], &multiplier.times(&row[pivot]));
            }
        }
        if rows[pivot][pivot].is_zero() {
            return None;
        }
    }
    let pivots: Vec<Rational> = (0..size).map(|pivot| rows[pivot][pivot].clone()).collect();
    let divided =
        |row: &Vec<Rational>| row.iter().zip(&pivots).map(|(entry, pivot)| entry.over(pivot)).collect();
    Some(Generation { matrix: rows[size..].iter().map(divided).collect(), pivots })
}

pub(super) fn spectral_radius(algebra: &mut Algebra<'_>, matrix: &Matrix) -> Option<Id> {
    let mut radii = Vec::new();
    for members in blocks(matrix) {
        let block_row = |&row: &usize| members.iter().map(|&column| matrix[row][column].clone()).collect();
        let block = lumped(algebra, members.iter().map(block_row).collect());
        if block.iter().flatten().any(|entry| algebra.unknowns(entry) != 0) {
            return None;
        }
        let radius = largest_eigenvalue(algebra, &block)?;
        if !radii.contains(&radius) {
            radii.push(radius);
        }
    }
    let largest = radii.into_iter().reduce(|a, b| algebra.graph.binary(Operator::Max, a, b));
    Some(largest.unwrap_or_else(|| algebra.graph.number(0.0)))
}

/// The members of each strongly connected block that is not 0.
pub(super) fn blocks(matrix: &Matrix) -> Vec<Vec<usize>> {
    let size = matrix.len();
    // Warshall's transitive closure.
    let mut reaches: Vec<Vec<bool>> =
        matrix.iter().map(|row| row.iter().map(|entry| !entry.is_zero()).collect()).collect();
    for via in 0..size {
        let onward = reaches[via].clone();
        for row in reaches.iter_mut().filter(|row| row[via]) {
            for (direct, indirect) in row.iter_mut().zip(&onward) {
                *direct |= indirect;
            }
        }
    }
    let block_led_by = |first: usize| {
        let members: Vec<usize> =
            (0..size).filter(|&other| reaches[first][other] && reaches[other][first]).collect();
        (members.first() == Some(&first)).then_some(members)
    };
    (0..size).filter_map(block_led_by).collect()
}

/// Each position below the diagonal, as its row and column.
fn below_diagonal(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..row).map(move |column| (row, column)))
}

/// Merges rows, and columns, that are multiples of each other. The eigenvalues other than 0 stay the same.
fn lumped(algebra: &mut Algebra<'_>, mut matrix: Matrix) -> Matrix {
    let mut transposes_since_merge = 0;
    while transposes_since_merge < 2 {
        let proportional = below_diagonal(matrix.len())
            .find_map(|(later, earlier)| Some((later, earlier, ratio(&matrix[later], &matrix[earlier])?)));
        if let Some((later, earlier, ratio)) = proportional {
            matrix.remove(later);
            for row in &mut matrix {
                let merged = row.remove(later).times(&ratio);
                row[earlier] = algebra.add(&row[earlier], &merged);
            }
            transposes_since_merge = 0;
        } else {
            let column = |column: usize| matrix.iter().map(|row| row[column].clone()).collect();
            matrix = (0..matrix.len()).map(column).collect();
            transposes_since_merge += 1;
        }
    }
    matrix
}

/// The multiple that one row is of another.
fn ratio(row: &[Rational], other: &[Rational]) -> Option<Rational> {
    let ratio = row.iter().zip(other).find(|(_, b)| !b.is_zero()).map(|(a, b)| a.over(b))?;
    row.iter().zip(other).all(|(a, b)| a.equals(&b.times(&ratio))).then_some(ratio)
}

/// None if the rank is above 2.
fn largest_eigenvalue(algebra: &mut Algebra<'_>, k: &Matrix) -> Option<Id> {
    match k.len() {
        1 => Some(algebra.node(&k[0][0])),
        2 => Some(larger_root(algebra, &k[0][0], &k[1][1], &k[0][1].times(&k[1][0]))),
        // At rank 2, the eigenvalues other than 0 solve `λ² = trace λ - (the sum of the principal 2 × 2 minors)`.
        size => has_rank_two(algebra, k.clone()).then(|| {
            let trace = algebra.sum((0..size).map(|i| k[i][i].clone()).collect());
            let negated_minors = below_diagonal(size)
                .flat_map(|(i, j)| [k[i][j].times(&k[j][i]), k[i][i].times(&k[j][j]).scaled(-1.0)]);
            let loops = algebra.sum(negated_minors.collect());
            larger_root(algebra, &trace, &Rational::default(), &loops)
        }),
    }
}

/// The larger root of `(λ - a)(λ - d) = loops`, as `(a + d + sqrt((a - d)² + 4 loops)) / 2`. In that form
/// nothing large is subtracted under the root.
fn larger_root(algebra: &mut Algebra<'_>, a: &Rational, d: &Rational, loops: &Rational) -> Id {
    let a = algebra.node(a);
    let d = algebra.node(d);
    let single_loops = algebra.node(loops);
    let four_loops = algebra.node(&loops.scaled(4.0));
    let graph = &mut *algebra.graph;
    if a == d {
        let root = graph.call(Function::Sqrt, single_loops);
        return graph.add(a, root);
    }
    let trace = graph.add(a, d);
    let two = graph.number(2.0);
    let gap = if graph.is(a, 0.0) { d } else { graph.sub(a, d) };
    let squared_gap = graph.binary(Operator::Pow, gap, two);
    let discriminant = graph.add(squared_gap, four_loops);
    let root = graph.call(Function::Sqrt, discriminant);
    let numerator = graph.add(trace, root);
    graph.div(numerator, two)
}

/// Whether two steps of Gaussian elimination leave only zeros.
fn has_rank_two(algebra: &mut Algebra<'_>, mut matrix: Matrix) -> bool {
    for is_last_step in [false, true] {
        let first_nonzero = |row: usize| Some((row, matrix[row].iter().position(|entry| !entry.is_zero())?));
        let Some((pivot_row, pivot_column)) = (0..matrix.len()).find_map(first_nonzero) else { return true };
        let pivot_row = matrix.remove(pivot_row);
        for row in &mut matrix {
            let multiplier = row[pivot_column].over(&pivot_row[pivot_column]);
            for (entry, pivot_entry) in row.iter_mut().zip(&pivot_row) {
                *entry = algebra.subtract(entry, &multiplier.times(pivot_entry));
                if is_last_step && !entry.is_zero() {
                    return false;
                }
            }
        }
    }
    true
}
