//! Dense output: the state over one step, as a polynomial.

use crate::vectors;

/// The polynomial's variable is `(t - start) / unit`.
#[derive(Clone, Debug, Default)]
pub struct Piece {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) unit: f64,
    pub(crate) order: usize,
    /// Whether it is a power series of fixed order, whose error nothing has checked.
    pub(crate) truncated: bool,
    /// One row of states for each order.
    pub(crate) coefficients: Vec<f64>,
}

impl Piece {
    /// Clears it for the rows of a new step.
    pub(crate) fn begin(&mut self, start: f64, unit: f64, order: usize) {
        self.start = start;
        self.unit = unit;
        self.order = order;
        self.truncated = false;
        self.coefficients.clear();
    }

    pub(crate) fn set_line(&mut self, start: f64, h: f64, from: &[f64], to: &[f64]) {
        self.begin(start, h, 1);
        self.coefficients.extend(from);
        self.coefficients.extend(to.iter().zip(from).map(|(to, from)| to - from));
    }

    /// Hermite's cubic through the values and the slopes at both ends of a step.
    pub(crate) fn set_cubic(&mut self, start: f64, h: f64, [from, to]: [&[f64]; 2], slopes: [&[f64]; 2]) {
        self.begin(start, h, 3);
        let terms = || {
            from.iter()
                .zip(to)
                .zip(slopes[0].iter().zip(slopes[1]))
                .map(|((from, to), (first, last))| (to - from, h * first, h * last))
        };
        self.coefficients.extend(from);
        self.coefficients.extend(terms().map(|(_, first, _)| first));
        self.coefficients.extend(terms().map(|(change, first, last)| 3.0 * change - 2.0 * first - last));
        self.coefficients.extend(terms().map(|(change, first, last)| first + last - 2.0 * change));
    }

    pub(crate) fn states(&self) -> usize {
        self.coefficients.len() / (self.order + 1)
    }

    /// The state at a time after the start.
    pub(crate) fn after(&self, elapsed: f64, y: &mut [f64]) {
        vectors::horner(&self.coefficients, elapsed / self.unit, y);
    }

    pub(crate) fn at(&self, t: f64, y: &mut [f64]) {
        self.after(t - self.start, y);
    }

    /// For each state, a bound on how far it moves from its value at the start.
    pub(crate) fn bound_changes(&self, bounds: &mut [f64]) {
        let reach = self.reach();
        vectors::largest_changes(&self.coefficients, reach, bounds);
    }

    /// Replaces `coefficients` with those of one state.
    pub(crate) fn state(&self, state: usize, coefficients: &mut Vec<f64>) {
        coefficients.clear();
        coefficients.extend(self.coefficients[state..].iter().step_by(self.states()));
    }

    /// The variable's value at the end.
    pub(crate) fn reach(&self) -> f64 {
        (self.end - self.start) / self.unit
    }
}
