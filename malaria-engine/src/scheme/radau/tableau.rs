//! The coefficients of Radau IIA with `s` stages, derived from its nodes.

use std::sync::LazyLock;

use nalgebra::DMatrix;
use num_complex::Complex64;

/// In a step of `h` from `y`, the stage at node `c_i` is `y + Z_i`. The increments satisfy `W Z = h f(y + Z)`, where `W`
/// differentiates the polynomial that is 0 at 0 and `Z_i` at `c_i`.
pub(super) struct Tableau {
    /// The last is 1.
    pub(super) nodes: Vec<f64>,
    /// `W`, a row for each node.
    pub(super) differentiation: Vec<Vec<f64>>,

    /// The real eigenvalue of `W`, then one of each complex pair.
    pub(super) eigenmodes: Vec<Eigenmode>,
}

/// An eigenvalue of `W`. In this basis Newton's system falls into one of the model's size for each eigenvalue.
pub(super) struct Eigenmode {
    pub(super) eigenvalue: Complex64,
    /// The left eigenvector, which takes a value at each stage to this eigenmode.
    pub(super) from_stages: Vec<Complex64>,
    /// The right eigenvector, doubled for a complex pair, so that a stage is the sum of the eigenmodes' real parts.
    pub(super) to_stages: Vec<Complex64>,
}

static TABLEAUS: [LazyLock<Tableau>; 3] =
    [LazyLock::new(|| Tableau::new(3)), LazyLock::new(|| Tableau::new(5)), LazyLock::new(|| Tableau::new(7))];

impl Tableau {
    /// More stages pay for themselves as the relative tolerance tightens.
    pub(super) fn for_tolerance(relative: f64) -> &'static Self {
        &TABLEAUS[usize::from(relative < 1e-3) + usize::from(relative < 1e-8)]
    }

    fn new(stages: usize) -> Self {
        let mut tableau = Self { nodes: nodes(stages), differentiation: Vec::new(), eigenmodes: Vec::new() };
        tableau.differentiation = tableau.nodes.iter().map(|&node| tableau.slope_weights(node)).collect();

        let matrix = DMatrix::from_fn(stages, stages, |i, j| tableau.differentiation[i][j]);
        let mut eigenvalues: Vec<Complex64> = matrix.complex_eigenvalues().iter().copied().collect();
        eigenvalues.sort_by(|a, b| a.im.total_cmp(&b.im));
        eigenvalues[stages / 2].im = 0.0;
        tableau.eigenmodes = (stages / 2..stages).map(|at| tableau.eigenmode(&eigenvalues, at)).collect();
        tableau
    }

    /// The product of `W - λ` over all other eigenvalues `λ`, each divided by its distance from this one, projects
    /// onto this eigenmode. It is the outer product of the two eigenvectors.
    fn eigenmode(&self, eigenvalues: &[Complex64], at: usize) -> Eigenmode {
        let stages = self.nodes.len();
        let project = |entry: &dyn Fn(usize, usize) -> f64| {
            let mut vector = vec![Complex64::ZERO; stages];
            vector[stages - 1] = Complex64::ONE;
            for other in (0..stages).filter(|&other| other != at).map(|other| eigenvalues[other]) {
                let product = |i: usize| (0..stages).map(|j| entry(i, j) * vector[j]).sum::<Complex64>();
                vector = (0..stages)
                    .map(|i| (product(i) - other * vector[i]) / (eigenvalues[at] - other))
                    .collect();
            }
            vector
        };
        let last_column = project(&|i, j| self.differentiation[i][j]);
        let last_row = project(&|i, j| self.differentiation[j][i]);
        let multiplicity = if at == stages / 2 { 1.0 } else { 2.0 };
        let to_stages =
            last_column.iter().map(|entry| multiplicity * entry / last_column[stages - 1]).collect();
        Eigenmode { eigenvalue: eigenvalues[at], from_stages: last_row, to_stages }
    }

    /// The factors `(x - c) / (c_j - c)` of node `j`'s Lagrange polynomial, as the root `c` and the divisor of each.
    fn lagrange_factors(&self, j: usize) -> impl Iterator<Item = (f64, f64)> {
        let other_nodes = self.nodes.iter().enumerate().filter(move |&(i, _)| i != j).map(|(_, &node)| node);
        other_nodes.chain([0.0]).map(move |root| (root, self.nodes[j] - root))
    }

    /// The weight of each increment in the polynomial's value at `x`.
    pub(super) fn value_weights(&self, x: f64) -> Vec<f64> {
        let weight = |j| self.lagrange_factors(j).map(|(root, divisor)| (x - root) / divisor).product();
        (0..self.nodes.len()).map(weight).collect()
    }

    /// The weight of each increment in the polynomial's derivative at `x`.
    pub(super) fn slope_weights(&self, x: f64) -> Vec<f64> {
        let weight = |j| {
            let mut value = 1.0;
            let mut slope = 0.0;
            for (root, divisor) in self.lagrange_factors(j) {
                slope = (slope * (x - root) + value) / divisor;
                value *= (x - root) / divisor;
            }
            slope
        };
        (0..self.nodes.len()).map(weight).collect()
    }
}

/// The roots in `(0, 1]` of `P_s(2x - 1) - P_(s-1)(2x - 1)`, where `P` is Legendre's polynomial.
fn nodes(stages: usize) -> Vec<f64> {
    let is_positive = |x: f64| {
        let mut previous = 1.0;
        let mut current = 2.0 * x - 1.0;
        for degree in (1..stages).map(|degree| degree as f64) {
            let next =
                ((2.0 * degree + 1.0) * (2.0 * x - 1.0) * current - degree * previous) / (degree + 1.0);
            previous = std::mem::replace(&mut current, next);
        }
        current > previous
    };
    let mut nodes = Vec::new();
    for cell in 0..99 {
        let mut low = f64::from(cell) / 100.0;
        let mut high = f64::from(cell + 1) / 100.0;
        if is_positive(low) != is_positive(high) {
            while low.next_up() < high {
                let middle = low.midpoint(high);
                if is_positive(middle) == is_positive(low) { low = middle } else { high = middle }
            }
            nodes.push(low);
        }
    }
    nodes.push(1.0);
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_stages_have_the_textbook_nodes_and_eigenvalue() {
        let tableau = Tableau::new(3);
        assert!((tableau.nodes[0] - (4.0 - 6.0_f64.sqrt()) / 10.0).abs() < 1e-15);
        assert!((tableau.nodes[1] - (4.0 + 6.0_f64.sqrt()) / 10.0).abs() < 1e-15);
        let real_eigenvalue = 3.0 + 9.0_f64.cbrt() - 3.0_f64.cbrt();
        assert!((tableau.eigenmodes[0].eigenvalue - real_eigenvalue).norm() < 1e-12);
    }

    #[test]
    fn the_modes_add_up_to_the_differentiation_matrix() {
        for stages in [3, 5, 7] {
            let tableau = Tableau::new(stages);
            assert_eq!(tableau.nodes.len(), stages);
            for (i, row) in tableau.differentiation.iter().enumerate() {
                for (j, entry) in row.iter().enumerate() {
                    let term = |eigenmode: &Eigenmode| {
                        (eigenmode.to_stages[i] * eigenmode.eigenvalue * eigenmode.from_stages[j]).re
                    };
                    assert!((tableau.eigenmodes.iter().map(term).sum::<f64>() - entry).abs() < 1e-7);
                }
            }
        }
    }
}
