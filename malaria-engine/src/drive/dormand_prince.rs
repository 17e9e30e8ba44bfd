//! Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (1980).

use crate::run::Piece;
use crate::vectors::Combination;

/// The share of a step at which each stage lies.
pub const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
pub const STAGE_WEIGHTS: [&[f64]; 7] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
pub const ERROR_WEIGHTS: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// The quartic term of the dense output (Shampine 1986).
pub const DENSE_WEIGHTS: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// The slopes at the stages of one step. The last stage is the step's end.
#[derive(Default)]
pub(super) struct Stages {
    pub(super) slopes: [Vec<f64>; 7],
}

impl Stages {
    pub(super) fn resize(&mut self, states: usize) {
        for slope in &mut self.slopes {
            slope.resize(states, 0.0);
        }
    }

    /// The state at a stage of a step of `h`, from the slopes at the stages before it.
    pub(super) fn write_state(&self, stage: usize, h: f64, start: &[f64], state: &mut [f64]) {
        Combination { scale: h, weights: STAGE_WEIGHTS[stage], rows: &self.slopes }
            .write_added_to(start, state);
    }

    pub(super) fn write_errors(&self, h: f64, errors: &mut [f64]) {
        Combination { scale: h, weights: &ERROR_WEIGHTS, rows: &self.slopes }.write(errors);
    }

    /// Hermite's cubic, plus a multiple of `x² (1 - x)²`.
    pub(super) fn write_piece(&self, t: f64, h: f64, ends: [&[f64]; 2], piece: &mut Piece) {
        let n = ends[0].len();
        piece.set_cubic(t, h, ends, [&self.slopes[0], &self.slopes[6]]);
        piece.order = 4;
        piece.coefficients.resize(5 * n, 0.0);
        let (lower, quartic) = piece.coefficients.split_at_mut(4 * n);
        let (quadratic, cubic) = lower[2 * n..].split_at_mut(n);
        Combination { scale: h, weights: &DENSE_WEIGHTS, rows: &self.slopes }.write(quartic);
        for ((quadratic, cubic), quartic) in quadratic.iter_mut().zip(cubic).zip(quartic) {
            *quadratic += *quartic;
            *cubic -= 2.0 * *quartic;
        }
    }

    /// The last slope of a step is the first of the next.
    pub(super) fn advance(&mut self) {
        self.slopes.swap(0, 6);
    }
}

/// The step to try after one of `h` whose error was this multiple of the tolerance.
pub(super) fn next_step(h: f64, ratio: f64) -> f64 {
    h * (0.9 * ratio.powf(-0.2)).clamp(0.1, 5.0)
}
