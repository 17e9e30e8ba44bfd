//! Evenly spaced times, and when two times are the same.

/// Times closer than this to `t` differ by rounding alone.
#[inline]
pub fn slack(t: f64) -> f64 {
    16.0 * f64::EPSILON * t.abs()
}

/// `start + k * step`, worked out in decimal where both are short decimals, so that the third step of 0.1
/// ends at 0.3.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    start: f64,
    step: f64,
    scale: f64,
}

impl Grid {
    pub fn new(start: f64, step: f64) -> Self {
        let whole = |x: f64, scale: f64| (x * scale).round() / scale == x && (x * scale).abs() < 1e12;
        let scale = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0))
            .take(13)
            .find(|&scale| whole(start, scale) && whole(step, scale));
        scale.map_or(Self { start, step, scale: 1.0 }, |scale| Self {
            start: (start * scale).round(),
            step: (step * scale).round(),
            scale,
        })
    }

    #[inline]
    pub fn at(self, k: f64) -> f64 {
        (self.start + k * self.step) / self.scale
    }

    /// The last `k` whose time is at most `t`, to within rounding.
    pub fn last_by(self, t: f64) -> f64 {
        let k = ((t * self.scale - self.start) / self.step).round();
        if self.at(k) <= t + slack(t) { k } else { k - 1.0 }
    }

    /// The first `k` from 0 on whose time is at least `t`, to within rounding.
    pub(crate) fn first_from(self, t: f64) -> f64 {
        let k = self.last_by(t);
        if self.at(k) >= t - slack(t) { k } else { k + 1.0 }.max(0.0)
    }
}
