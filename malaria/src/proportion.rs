//! 95% intervals for probabilities that are estimated by counting runs.

/// The 97.5% point of the normal distribution.
const Z: f64 = 1.959_963_984_540_054;

/// Wilson's interval for the probability of what came in `count` of some runs.
pub(crate) fn wilson_interval(count: u64, runs: u64) -> (f64, f64) {
    let total = runs as f64;
    let share = count as f64 / total;
    let centre = share + Z * Z / (2.0 * total);
    let reach = Z * (share * (1.0 - share) / total + Z * Z / (4.0 * total * total)).sqrt();
    let end = |sign: f64| (centre + sign * reach) / (1.0 + Z * Z / total);
    (if count == 0 { 0.0 } else { end(-1.0) }, if count == runs { 1.0 } else { end(1.0) })
}

/// In how many pairs of runs something came.
///
/// The intervals are Wald's, after a pair of each unequal kind is added. They then have a width even if all pairs agree.
#[derive(Clone, Copy, Default)]
pub(crate) struct PairedCounts {
    pub(crate) pairs: u64,
    first: u64,
    pub(crate) second: u64,
    /// The pairs in which it came in one run alone.
    unequal: u64,
}

impl PairedCounts {
    pub(crate) fn add(&mut self, in_first: bool, in_second: bool) {
        self.pairs += 1;
        self.first += u64::from(in_first);
        self.second += u64::from(in_second);
        self.unequal += u64::from(in_first != in_second);
    }

    /// For the first probability less the second.
    pub(crate) fn difference_interval(self) -> (f64, f64) {
        let pairs = self.pairs as f64 + 2.0;
        let difference = (self.first as f64 - self.second as f64) / pairs;
        let variance = ((self.unequal as f64 + 2.0) / pairs - difference * difference) / pairs;
        let reach = Z * variance.sqrt();
        ((difference - reach).max(-1.0), (difference + reach).min(1.0))
    }

    /// For that difference as a share of the first, unless the first count is 0. It is found for the logarithm of their ratio.
    pub(crate) fn relative_difference_interval(self) -> Option<(f64, f64)> {
        let first = self.first as f64 + 1.0;
        let second = self.second as f64 + 1.0;
        let factor = (Z * ((self.unequal as f64 + 2.0) / (first * second)).sqrt()).exp();
        let least_ratio = if self.second == 0 { 0.0 } else { second / first / factor };
        (self.first > 0).then_some((1.0 - second / first * factor, 1.0 - least_ratio))
    }
}
