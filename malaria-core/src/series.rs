//! Data in time, as a cubic polynomial between each two knots.

/// How a series runs between its knots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    Step,
    Linear,
    /// Fritsch and Butland's monotone cubic (PCHIP), which stays between neighbouring values.
    Spline,
}

/// At least one knot, at increasing times.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub doc: String,
    pub interpolation: Interpolation,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Series {
    /// The numbers that describe a piece: its origin, then its coefficients in `t - origin`.
    pub const PIECE: usize = 5;

    /// The piece in force from `t` on, and when it ends.
    pub fn piece(&self, t: f64) -> ([f64; Self::PIECE], f64) {
        let next = self.times.partition_point(|&knot| knot <= t);
        let end = self.times.get(next).copied().unwrap_or(f64::INFINITY);
        let i = next.saturating_sub(1);
        let mut piece = [self.times[i], self.values[i], 0.0, 0.0, 0.0];
        if next > 0 && end.is_finite() {
            let (width, secant) = self.secant(i);
            match self.interpolation {
                Interpolation::Step => {}
                Interpolation::Linear => piece[2] = secant,
                Interpolation::Spline => {
                    let (left, right) = (self.slope(i), self.slope(i + 1));
                    piece[2] = left;
                    piece[3] = (3.0 * secant - 2.0 * left - right) / width;
                    piece[4] = (left + right - 2.0 * secant) / (width * width);
                }
            }
        }
        (piece, end)
    }

    fn secant(&self, i: usize) -> (f64, f64) {
        let width = self.times[i + 1] - self.times[i];
        (width, (self.values[i + 1] - self.values[i]) / width)
    }

    fn slope(&self, i: usize) -> f64 {
        let last = self.times.len() - 1;
        if last == 1 {
            return self.secant(0).1;
        }
        if i == 0 || i == last {
            let (near, far) = if i == 0 { (0, 1) } else { (last - 1, last - 2) };
            let ((h0, d0), (h1, d1)) = (self.secant(near), self.secant(far));
            let slope = ((2.0 * h0 + h1) * d0 - h0 * d1) / (h0 + h1);
            return if slope * d0 <= 0.0 { 0.0 } else { slope.abs().min(3.0 * d0.abs()).copysign(d0) };
        }
        let ((h0, d0), (h1, d1)) = (self.secant(i - 1), self.secant(i));
        let (w0, w1) = (2.0 * h1 + h0, h1 + 2.0 * h0);
        if d0 * d1 <= 0.0 { 0.0 } else { (w0 + w1) / (w0 / d0 + w1 / d1) }
    }
}
