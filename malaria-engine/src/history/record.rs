//! The delayed quantities over a stretch of time, as their values at Chebyshev's points.

use crate::number::{Isa, Plain};
use crate::vectors;

/// Chebyshev's extreme points for degree 5, on `[0, 1]`.
const CURVED: [f64; 6] =
    [0.0, 0.0954915028125263, 0.3454915028125263, 0.6545084971874737, 0.9045084971874737, 1.0];
/// `0.4 cos(72°)`.
const COSINE_72: f64 = 0.123606797749979;
/// `0.4 cos(144°)`.
const COSINE_144: f64 = -0.323606797749979;
/// The weights of the values at the curved nodes in three of the curve's Chebyshev coefficients.
const SECOND_COEFFICIENT: [f64; 6] = [0.2, COSINE_72, COSINE_144, COSINE_144, COSINE_72, 0.2];
const FOURTH_COEFFICIENT: [f64; 6] = [0.2, COSINE_144, COSINE_72, COSINE_72, COSINE_144, 0.2];
const FIFTH_COEFFICIENT: [f64; 6] = [0.1, -0.2, 0.2, -0.2, 0.2, -0.1];
/// A straight line between values that are not negative is not negative either.
const STRAIGHT: [f64; 2] = [0.0, 1.0];

/// The shares of a stretch at which values are kept.
pub(crate) fn nodes(is_curved: bool) -> &'static [f64] {
    if is_curved { &CURVED } else { &STRAIGHT }
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) nodes: &'static [f64],
    /// A row of all delayed quantities for each node.
    pub(crate) values: Vec<f64>,
}

impl Record {
    pub(crate) fn row(&self, node: usize) -> &[f64] {
        let len = self.values.len() / self.nodes.len();
        &self.values[node * len..][..len]
    }

    pub(crate) fn last_row(&self) -> &[f64] {
        self.row(self.nodes.len() - 1)
    }

    /// Writes the quantities from `first` on, at time `t`. Past the end, a curve goes on for its own length at most,
    /// and a line not at all.
    pub(crate) fn read(&self, t: f64, first: usize, values: &mut [f64]) {
        let reach = if self.nodes.len() > 2 { 2.0 } else { 1.0 };
        let x = ((t - self.start) / (self.end - self.start)).clamp(0.0, reach);
        let origin = &self.row(0)[first..][..values.len()];
        values.copy_from_slice(origin);
        let mut weights = [0.0; CURVED.len()];
        for (weight, &node) in weights.iter_mut().zip(self.nodes).skip(1) {
            let others = self.nodes.iter().filter(|&&other| other != node);
            *weight = others.clone().map(|other| x - other).product::<f64>()
                / others.map(|other| node - other).product::<f64>();
        }
        self.add_changes(&weights, first, values);
        if !vectors::any(values, |value| value < 0.0) {
            return;
        }
        // The error of a curve must not take a quantity that touches 0 below it.
        for (quantity, value) in (first..).zip(values).filter(|(_, value)| **value < 0.0) {
            let mut at_nodes = (0..self.nodes.len()).map(|node| self.row(node)[quantity]);
            if at_nodes.clone().all(|at_node| at_node >= 0.0)
                && at_nodes.any(|at_node| -*value < 1e-6 * at_node)
            {
                *value = 0.0;
            }
        }
    }

    /// Adds to the quantities from `first` on a weighted sum of their changes since the first node. Unlike a sum of
    /// their values, that keeps a constant exactly as it is.
    fn add_changes(&self, weights: &[f64; CURVED.len()], first: usize, values: &mut [f64]) {
        Plain.enter_vectors(
            #[inline(always)]
            || {
                let len = self.values.len() / self.nodes.len();
                let origin = &self.values[first..];
                for (node, weight) in weights.iter().enumerate().take(self.nodes.len()).skip(1) {
                    for ((value, at_node), at_origin) in
                        values.iter_mut().zip(&origin[node * len..]).zip(origin)
                    {
                        *value += weight * (at_node - at_origin);
                    }
                }
            },
        );
    }

    /// The largest size of each quantity at the nodes.
    pub(crate) fn sizes(&self) -> Vec<f64> {
        let mut sizes = vec![0.0_f64; self.row(0).len()];
        for node in 0..self.nodes.len() {
            for (size, value) in sizes.iter_mut().zip(self.row(node)) {
                *size = size.max(value.abs());
            }
        }
        sizes
    }

    /// The size of each quantity's highest Chebyshev coefficient, which bounds the error of the curve if it is small.
    ///
    /// That coefficient is 0 for any shape that is symmetric about the middle, however sharp. So the next even one
    /// counts too, as foreseen from the fall between the two before it.
    pub(crate) fn roughness(&self) -> Vec<f64> {
        let [second, fourth, mut fifth] =
            [SECOND_COEFFICIENT, FOURTH_COEFFICIENT, FIFTH_COEFFICIENT].map(|weights| {
                let mut coefficients = vec![0.0; self.row(0).len()];
                self.add_changes(&weights, 0, &mut coefficients);
                coefficients
            });
        for ((fifth, second), fourth) in fifth.iter_mut().zip(second).zip(fourth) {
            let decay = if fourth.abs() < second.abs() { fourth / second } else { 1.0 };
            *fifth = fifth.abs().max((fourth * decay).abs());
        }
        fifth
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(function: impl Fn(f64) -> f64) -> Record {
        Record {
            start: 2.0,
            end: 4.0,
            nodes: &CURVED,
            values: CURVED.map(|x| function(2.0 + 2.0 * x)).into(),
        }
    }

    #[test]
    fn a_quintic_is_read_back_exactly() {
        let mut value = [0.0];
        sampled(|t| t.powi(5) - t).read(2.7, 0, &mut value);
        assert!((value[0] - (2.7_f64.powi(5) - 2.7)).abs() < 1e-11);
    }

    #[test]
    fn a_fifth_power_or_a_symmetric_pulse_is_rough() {
        assert!(sampled(|t| t.powi(3)).roughness()[0] < 1e-12);
        assert!(sampled(|t| (-9.0 * (t - 3.0).powi(2)).exp()).roughness()[0] > 0.03);
        assert!((sampled(|t| t.powi(5)).roughness()[0] - 1.0 / 16.0).abs() < 1e-12);
    }
}
