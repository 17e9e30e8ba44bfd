//! Binomial draws with a large mean, for many runs side by side, by transformed rejection (Hörmann 1993, "BTRS").
//!
//! A uniform number `u` from -1/2 to 1/2 gives the candidate `floor(G(u))`, where `G(u) = (2 a / (1/2 - |u|) + b) u + c`. The density
//! `1 / G'(u)` of that candidate, times a constant, is an envelope: it lies above the binomial's everywhere. Every candidate gets the full test, since
//! in vector instructions that costs less than a branch for the usual shortcut.

use super::elementary::{ln, ln_1p};
use super::stream::StreamSlice;
use crate::simd::{MOST_LANES, Simd, VECTOR};

/// The mean must be at least 10, and the odds of a success at most 1.
#[derive(Clone, Copy)]
pub(super) struct Binomial {
    pub(super) trials: f64,
    pub(super) odds: f64,
}

struct Candidate {
    successes: f64,
    /// The logarithm of the probability that it is accepted.
    ln_acceptance: f64,
}

impl Binomial {
    /// With so many trials, no digit of any probability differs from the Poisson distribution's.
    pub(super) fn poisson(mean: f64) -> Self {
        const TRIALS: f64 = 1e60;
        Self { trials: TRIALS, odds: mean / TRIALS }
    }

    #[inline(always)]
    fn candidate(self, u: f64) -> Candidate {
        let failure_chance = 1.0 / (1.0 + self.odds);
        let chance = self.odds * failure_chance;
        let mean = self.trials * chance;
        let deviation = (mean * failure_chance).sqrt();
        let b = 1.15 + 2.53 * deviation;
        let a = -0.0873 + 0.0248 * b + 0.01 * chance;
        let inverse_gap = 1.0 / (0.5 - u.abs());
        // The mode is added last, so that a very large mean does not blur the fraction.
        let mode = (mean + chance).floor();
        let offset = ((2.0 * a * inverse_gap + b) * u + ((mean - mode) + 0.5)).floor();
        let successes = mode + offset;
        let envelope_over_mode = (2.83 * b + 5.1) * deviation / (b * (a * inverse_gap * inverse_gap + b));
        let is_possible = (successes >= 0.0) & (successes <= self.trials);
        let ln_acceptance = self.ln_ratio_to_mode(mode, offset) - ln(envelope_over_mode);
        Candidate { successes, ln_acceptance: if is_possible { ln_acceptance } else { f64::NEG_INFINITY } }
    }

    /// `ln(f(mode + offset) / f(mode))` by Stirling's series, arranged so that no large terms cancel.
    #[inline(always)]
    fn ln_ratio_to_mode(self, mode: f64, offset: f64) -> f64 {
        let failures = self.trials - mode;
        let per_success = 1.0 / (mode + 1.0);
        let per_failure = 1.0 / (failures + 1.0);
        let leading = offset * ln(self.odds * (failures + 1.0) * per_success)
            - (mode + offset + 0.5) * ln_1p(offset * per_success)
            - (failures - offset + 0.5) * ln_1p(-offset * per_failure);
        let at_mode = stirling_rest(per_success) + stirling_rest(per_failure);
        let at_candidate =
            stirling_rest(1.0 / (mode + offset + 1.0)) + stirling_rest(1.0 / (failures - offset + 1.0));
        leading + (at_mode - at_candidate)
    }
}

/// `ln k! - (k + 1/2) ln(k + 1) + (k + 1) - ln(2π) / 2`, from `1 / (k + 1)`. It is right to 1e-12 from `k = 9` on, and a
/// smaller `k` is too far from the mean for its error to show.
#[inline(always)]
fn stirling_rest(inverse: f64) -> f64 {
    let square = inverse * inverse;
    inverse * (1.0 / 12.0 - square * (1.0 / 360.0 - square * (1.0 / 1260.0 - square * (1.0 / 1680.0))))
}

/// Room for one round of candidates. Its arrays have an entry for each lane that still waits for a draw.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Rejection {
    lanes: [usize; MOST_LANES],
    trials: [f64; MOST_LANES],
    odds: [f64; MOST_LANES],
    /// The uniform numbers that pick the candidate, and that test it.
    picking: [f64; MOST_LANES],
    testing: [f64; MOST_LANES],
    candidates: [f64; MOST_LANES],
    /// Negative where the candidate is rejected.
    margins: [f64; MOST_LANES],
}

impl Rejection {
    pub(super) fn new() -> Self {
        let halves = [0.5; MOST_LANES];
        Self {
            lanes: [0; MOST_LANES],
            trials: halves,
            odds: halves,
            picking: halves,
            testing: halves,
            candidates: halves,
            margins: halves,
        }
    }

    /// Draws in the lanes that are `wanted`, and leaves the other results as they are.
    pub(super) fn draw(
        &mut self,
        simd: Simd,
        streams: &mut StreamSlice<'_>,
        wanted: impl Fn(usize) -> bool,
        law_of: impl Fn(usize) -> Binomial,
        results: &mut [f64],
    ) {
        // Here and below, each lane is written to the end of the list, and stays there only if the count moves on.
        let mut waiting = 0;
        for lane in 0..results.len() {
            self.lanes[waiting] = lane;
            waiting += usize::from(wanted(lane));
        }
        while waiting > 0 {
            for slot in 0..waiting {
                Binomial { trials: self.trials[slot], odds: self.odds[slot] } = law_of(self.lanes[slot]);
                [self.picking[slot], self.testing[slot]] =
                    streams.draw(self.lanes[slot], |stream| [stream.uniform(), stream.uniform()]);
            }
            // Whole vectors leave no lane to scalar instructions.
            self.test_candidates(simd, waiting.next_multiple_of(VECTOR));
            let mut rejected = 0;
            for slot in 0..waiting {
                let lane = self.lanes[slot];
                results[lane] = self.candidates[slot];
                self.lanes[rejected] = lane;
                rejected += usize::from(self.margins[slot] < 0.0);
            }
            waiting = rejected;
        }
    }

    fn test_candidates(&mut self, simd: Simd, count: usize) {
        simd.run(
            #[inline(always)]
            || {
                for slot in 0..count.min(MOST_LANES) {
                    let law = Binomial { trials: self.trials[slot], odds: self.odds[slot] };
                    let Candidate { successes, ln_acceptance } = law.candidate(self.picking[slot] - 0.5);
                    self.candidates[slot] = successes;
                    self.margins[slot] = ln_acceptance - ln(self.testing[slot]);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least `u` whose candidate is at least `successes`.
    fn threshold(law: Binomial, successes: f64) -> f64 {
        let mut low = -0.5_f64;
        let mut high = 0.5;
        for _ in 0..60 {
            let middle = low.midpoint(high);
            *(if law.candidate(middle).successes < successes { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// The probability that one round draws this number and accepts it.
    fn probability_of(law: Binomial, successes: f64) -> f64 {
        const POINTS: u32 = 200;
        let start = threshold(law, successes);
        let width = (threshold(law, successes + 1.0) - start) / f64::from(POINTS);
        let acceptance = |point| law.candidate(start + (f64::from(point) + 0.5) * width).ln_acceptance.exp();
        (0..POINTS).map(|point| acceptance(point).min(1.0) * width).sum()
    }

    /// No sample reaches the far tails, so the probabilities are integrated, out to eight standard deviations.
    #[test]
    fn each_number_is_drawn_with_its_binomial_probability() {
        let laws = [(93.0, 1.0), (94.0, 0.99), (300.0, 0.25), (1e4, 0.0065), (1e5, 0.3), (9e15, 1e-13)]
            .map(|(trials, odds)| Binomial { trials, odds });
        for law in laws.into_iter().chain([64.0, 1234.5].map(Binomial::poisson)) {
            let mean = law.trials * law.odds / (1.0 + law.odds);
            let reach = 8.0 * (mean / (1.0 + law.odds)).sqrt();
            let first = (mean - reach).max(9.0).ceil();
            let mut expected = probability_of(law, first);
            let mut total = 0.0;
            for successes in (first as u32..(mean + reach).min(law.trials - 9.0) as u32).map(f64::from) {
                let probability = probability_of(law, successes);
                assert!((probability / expected - 1.0).abs() < 1e-6, "{successes} of {}", law.trials);
                expected *= law.odds * (law.trials - successes) / (successes + 1.0);
                total += probability;
            }
            assert!(total > 0.75, "only {total} of the candidates are accepted");
        }
    }
}
