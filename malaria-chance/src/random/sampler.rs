//! Binomial and Poisson draws for many runs side by side, each from its run's stream.
//!
//! Small means are drawn by inversion on SIMD lanes: the result is the number of terms `f(0), f(1), …` of the distribution
//! whose sum stays within a uniform number. In both distributions `f(k) = f(k - 1) (a / k - s)`. For the binomial,
//! `s` is the odds of a success and `a = (n + 1) s`; for the Poisson, `s = 0` and `a` is the mean. Larger means are drawn by
//! rejection.

use std::f64::consts::LN_2;
use std::iter::zip;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8, u64x8};
use rand_distr::{Distribution, Poisson};

use super::elementary::{exp, exp_m1, ln_1p};
use super::rejection::{Binomial, Rejection};
use super::stream::StreamSlice;
use crate::simd::{MOST_LANES, Simd, VECTOR};

/// Inversion is used while `-ln f(0)`, which is at least the mean, is at most this.
const LARGEST_INVERTED: f64 = 64.0;

/// This is 17 standard deviations above the largest mean. A sum that is still short has been cheated by rounding.
const MOST_TERMS: usize = 200;

/// No compartment could hold a Poisson draw with a larger mean.
const LARGEST_MEAN: f64 = 1e18;

/// The lanes whose terms are summed together, which are two vectors, so that neither's products wait for its last.
const BLOCK: usize = 2 * VECTOR;
/// The terms between two looks at whether a block is done.
const STRIDE: usize = 4;

/// Past this hazard, no one of 2^53 is left.
const CERTAIN: f64 = 700.0;

/// A small whole number in the low bits of this one is added to it.
const TWO_TO_THE_52: f64 = (1_u64 << 52) as f64;

/// `1 / k`, from `k = 1`.
const RECIPROCALS: [f64; MOST_TERMS] = {
    let mut reciprocals = [0.0; MOST_TERMS];
    let mut k = 0;
    while k < MOST_TERMS {
        reciprocals[k] = 1.0 / (k + 1) as f64;
        k += 1;
    }
    reciprocals
};

/// Room for the draws of one set of lanes.
#[derive(Clone)]
pub(crate) struct Sampler {
    simd: Simd,
    rejection: Rejection,
    /// The odds of the less likely outcome of a trial, and its hazard `ln(1 + odds)`.
    odds: Vec<f64>,
    hazards: Vec<f64>,
    /// `a`, `f(0)`, and the uniform number, which the draw replaces.
    growths: Vec<f64>,
    first_terms: Vec<f64>,
    draws: Vec<f64>,
}

impl Sampler {
    pub(crate) fn new(simd: Simd) -> Self {
        let empty = Vec::new;
        Self {
            simd,
            rejection: Rejection::new(),
            odds: empty(),
            hazards: empty(),
            growths: empty(),
            first_terms: empty(),
            draws: empty(),
        }
    }

    /// Pads the lanes to whole blocks with draws that end at once.
    fn resize(&mut self, width: usize) {
        let padded = width.next_multiple_of(BLOCK);
        for values in
            [&mut self.odds, &mut self.hazards, &mut self.growths, &mut self.first_terms, &mut self.draws]
        {
            values.resize(padded, 0.0);
        }
        self.odds[width..].fill(0.0);
        self.growths[width..].fill(0.0);
        self.first_terms[width..].fill(2.0);
        self.draws[width..].fill(0.0);
    }

    /// Binomial(`trials`, 1 - exp(-`hazards`)).
    pub(crate) fn leavers(
        &mut self,
        streams: &mut StreamSlice<'_>,
        trials: &[f64],
        hazards: &[f64],
        results: &mut [f64],
    ) {
        self.resize(trials.len());
        let first_hazard = hazards[0];
        let any_likely = self.simd.run(
            #[inline(always)]
            || {
                // Bits are gathered, since a loop that gathers comparisons is not made into vector instructions.
                let mut differences = 0_u64;
                let mut signs = 0_u64;
                for (lesser, &hazard) in zip(&mut self.hazards, hazards) {
                    *lesser = if hazard < CERTAIN { hazard } else { CERTAIN };
                    differences |= hazard.to_bits() ^ first_hazard.to_bits();
                    signs |= (LN_2 - *lesser).to_bits();
                }
                let odds = &mut self.odds[..hazards.len()];
                if differences == 0 {
                    odds.fill(exp_m1(self.hazards[0]));
                } else {
                    for (odds, &hazard) in zip(odds, &self.hazards) {
                        *odds = exp_m1(hazard);
                    }
                }
                let any_likely = signs >> 63 != 0;
                if any_likely {
                    for ((odds, lesser), &hazard) in zip(zip(&mut self.odds, &mut self.hazards), hazards) {
                        let inverse_odds = 1.0 / *odds;
                        let hazard_of_staying = ln_1p(inverse_odds);
                        *odds = if hazard > LN_2 { inverse_odds } else { *odds };
                        *lesser = if hazard > LN_2 { hazard_of_staying } else { *lesser };
                    }
                }
                any_likely
            },
        );
        self.rarer_outcomes(streams, trials, results);
        if any_likely {
            for ((result, &trials), &hazard) in zip(zip(results, trials), hazards) {
                *result = if hazard > LN_2 { trials - *result } else { *result };
            }
        }
    }

    /// Binomial(`trials`, `weights` / (`weights` + `others`)).
    pub(crate) fn share(
        &mut self,
        streams: &mut StreamSlice<'_>,
        trials: &[f64],
        [weights, others]: [&[f64]; 2],
        results: &mut [f64],
    ) {
        self.resize(trials.len());
        self.simd.run(
            #[inline(always)]
            || {
                for ((odds, hazard), (&weight, &other)) in
                    zip(zip(&mut self.odds, &mut self.hazards), zip(weights, others))
                {
                    let ratio = if weight > other { other } else { weight }
                        / if weight > other { weight } else { other };
                    *odds = if ratio > 0.0 { ratio } else { 0.0 };
                    *hazard = ln_1p(*odds);
                }
            },
        );
        self.rarer_outcomes(streams, trials, results);
        for ((result, &trials), (weight, other)) in zip(zip(results, trials), zip(weights, others)) {
            *result = if weight > other { trials - *result } else { *result };
        }
    }

    /// The number of trials with the outcome whose odds and hazard have been set.
    fn rarer_outcomes(&mut self, streams: &mut StreamSlice<'_>, trials: &[f64], results: &mut [f64]) {
        self.simd.run(
            #[inline(always)]
            || {
                for ((growth, hazard), (&odds, &trials)) in
                    zip(zip(&mut self.growths, &mut self.hazards), zip(&self.odds, trials))
                {
                    *growth = (trials + 1.0) * odds;
                    *hazard *= trials;
                }
            },
        );
        if self.invert(streams, trials, results) {
            let is_large = |lane: usize| self.hazards[lane] > LARGEST_INVERTED;
            let law_of = |lane: usize| Binomial { trials: trials[lane], odds: self.odds[lane] };
            self.rejection.draw(self.simd, streams, is_large, law_of, results);
            // Once in about 10^15 draws, rounding leaves an inversion without a result.
            let first_left = self.simd.first_invalid(results).unwrap_or(results.len());
            for (lane, result) in
                results.iter_mut().enumerate().skip(first_left).filter(|(_, result)| **result < 0.0)
            {
                let chance = self.odds[lane] / (1.0 + self.odds[lane]);
                *result = streams.draw(lane, |stream| stream.binomial(trials[lane], chance));
            }
        }
    }

    /// Poisson(`means`). It is infinite where the mean is too large to draw from.
    pub(crate) fn arrivals(&mut self, streams: &mut StreamSlice<'_>, means: &[f64], results: &mut [f64]) {
        self.resize(means.len());
        self.odds.fill(0.0);
        self.hazards[..means.len()].copy_from_slice(means);
        self.growths[..means.len()].copy_from_slice(means);
        if self.invert(streams, &[f64::INFINITY; MOST_LANES][..means.len()], results) {
            let is_large = |lane: usize| means[lane] > LARGEST_INVERTED && means[lane] < LARGEST_MEAN;
            self.rejection.draw(self.simd, streams, is_large, |lane| Binomial::poisson(means[lane]), results);
            for (lane, result) in results.iter_mut().enumerate().filter(|(_, result)| **result < 0.0) {
                let law = Poisson::new(means[lane]);
                *result = law.map_or(f64::INFINITY, |law| streams.draw(lane, |stream| law.sample(stream)));
            }
        }
    }

    /// Draws by inversion, where `hazards` holds `-ln f(0)`. A lane that needs another method gets -1, and then the
    /// result is true. No draw may pass its entry of `limits`.
    fn invert(&mut self, streams: &mut StreamSlice<'_>, limits: &[f64], results: &mut [f64]) -> bool {
        let width = results.len();
        self.simd.run(
            #[inline(always)]
            || {
                streams.uniforms(&mut self.draws[..width]);
                for ((first, growth), &hazard) in
                    zip(zip(&mut self.first_terms, &mut self.growths), &self.hazards[..width])
                {
                    let term = exp(-hazard);
                    *first = if hazard <= LARGEST_INVERTED { term } else { 2.0 };
                    *growth = if hazard <= LARGEST_INVERTED { *growth } else { 0.0 };
                }
            },
        );
        dispatch!(self.simd.level(), vectors => self.count_terms(vectors));
        self.simd.run(
            #[inline(always)]
            || {
                let mut any_left = false;
                for ((result, &draw), (&hazard, &limit)) in
                    zip(zip(results, &self.draws), zip(&self.hazards, limits))
                {
                    let is_drawn =
                        (hazard <= LARGEST_INVERTED) & (draw <= limit) & (draw < MOST_TERMS as f64);
                    *result = if is_drawn { draw } else { -1.0 };
                    any_left |= !is_drawn;
                }
                any_left
            },
        )
    }

    /// Replaces each uniform number by the number of terms whose sum stays within it. The compiler finds no vectors in
    /// a loop of uncertain length, so they are spelled out.
    #[inline(always)]
    fn count_terms<S: fearless_simd::Simd>(&mut self, vectors: S) {
        let blocks = self.draws.as_chunks_mut::<BLOCK>().0;
        for (block, draws) in blocks.iter_mut().enumerate() {
            let (low_draws, high_draws) = draws.split_at_mut(VECTOR);
            let columns = [&self.growths[..], &self.odds, &self.first_terms];
            let mut low = Inversion::begin(vectors, columns, block * BLOCK, low_draws);
            let mut high = Inversion::begin(vectors, columns, block * BLOCK + VECTOR, high_draws);
            let mut terms = 0;
            for reciprocals in RECIPROCALS.as_chunks::<STRIDE>().0 {
                if (low.rest.simd_ge(0.0) | high.rest.simd_ge(0.0)).all_false() {
                    break;
                }
                for &reciprocal in reciprocals {
                    low.add_term(reciprocal);
                    high.add_term(reciprocal);
                }
                terms += STRIDE as u64;
            }
            low.finish(terms, low_draws);
            high.finish(terms, high_draws);
        }
    }
}

/// The sum of a distribution's terms in one vector of lanes.
struct Inversion<S: fearless_simd::Simd> {
    growth: f64x8<S>,
    odds: f64x8<S>,
    term: f64x8<S>,
    /// The uniform number less the terms so far.
    rest: f64x8<S>,
    /// The number of terms that were added after the rest had turned negative.
    late_terms: u64x8<S>,
}

impl<S: fearless_simd::Simd> Inversion<S> {
    #[inline(always)]
    fn begin(
        vectors: S,
        [growths, odds, first_terms]: [&[f64]; 3],
        first_lane: usize,
        uniforms: &[f64],
    ) -> Self {
        let lanes = first_lane..first_lane + VECTOR;
        let term = f64x8::from_slice(vectors, &first_terms[lanes.clone()]);
        Self {
            growth: f64x8::from_slice(vectors, &growths[lanes.clone()]),
            odds: f64x8::from_slice(vectors, &odds[lanes]),
            term,
            rest: f64x8::from_slice(vectors, uniforms) - term,
            late_terms: u64x8::splat(vectors, 0),
        }
    }

    /// Adds term `k`, given `1 / k`.
    #[inline(always)]
    fn add_term(&mut self, reciprocal: f64) {
        self.late_terms += self.rest.bitcast::<u64x8<S>>() >> 63;
        self.term *= self.growth * reciprocal - self.odds;
        self.rest -= self.term;
    }

    #[inline(always)]
    fn finish(self, terms: u64, draws: &mut [f64]) {
        for (draw, &late) in zip(draws, self.late_terms.as_slice()) {
            *draw = f64::from_bits(TWO_TO_THE_52.to_bits() | (terms - late)) - TWO_TO_THE_52;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream::Streams;

    /// No sample reaches the far tails, so each step of the distribution function is probed from both sides, out to
    /// probabilities of 1e-11.
    #[track_caller]
    fn assert_inverts(
        law: impl Fn(f64) -> f64,
        is_flipped: bool,
        most: f64,
        draw: impl Fn(&mut Sampler, &mut StreamSlice<'_>, &mut [f64]),
    ) {
        let mut below = 0.0;
        let mut probed = 0;
        for k in (0..=most.min(400.0) as u32).map(f64::from) {
            let outcome = if is_flipped { most - k } else { k };
            let probability = law(outcome);
            if probability > 1e-11 {
                let margin = 1e-12 + 1e-10 * f64::min(below + probability, 1.0 - below);
                for simd in [Simd::widest(), Simd::baseline()] {
                    let mut streams =
                        Streams::beginning_with(&[below + margin, below + probability - margin]);
                    let mut results = [0.0; 2];
                    draw(&mut Sampler::new(simd), &mut streams.slice(0..2), &mut results);
                    assert_eq!(results, [outcome; 2]);
                }
                probed += 1;
            }
            below += probability;
        }
        assert!(probed > 1 && (below - 1.0).abs() < 1e-12);
    }

    fn binomial(trials: f64, chance: f64) -> impl Fn(f64) -> f64 {
        move |k| {
            let ways: f64 =
                (0..k.min(trials - k) as u32).map(f64::from).map(|i| ((trials - i) / (i + 1.0)).ln()).sum();
            (ways + k * chance.ln() + (trials - k) * (-chance).ln_1p()).exp()
        }
    }

    #[test]
    fn leavers_follow_the_binomial_distribution_into_its_tails() {
        for (trials, hazard) in
            [(1.0, 0.1), (30.0, 0.69), (30.0, 0.7), (60.0, 4.0), (1e4, 0.0063), (1e15, 1e-14)]
        {
            assert_inverts(
                binomial(trials, -f64::exp_m1(-hazard)),
                hazard > LN_2,
                trials,
                |sampler, streams, results| {
                    sampler.leavers(streams, &[trials; 2], &[hazard; 2], results);
                },
            );
        }
    }

    #[test]
    fn shares_follow_the_binomial_distribution_into_its_tails() {
        for (trials, weight) in [(20.0, 1.0), (150.0, 0.3), (150.0, 9.0), (1e6, 1e-5)] {
            assert_inverts(
                binomial(trials, weight / (weight + 1.0)),
                weight > 1.0,
                trials,
                |sampler, streams, results| {
                    sampler.share(streams, &[trials; 2], [&[weight; 2], &[1.0; 2]], results);
                },
            );
        }
    }

    #[test]
    fn arrivals_follow_the_poisson_distribution_into_its_tails() {
        for mean in [1e-6_f64, 0.5, 20.0, LARGEST_INVERTED] {
            let law = |k: f64| (k * mean.ln() - mean - libm::lgamma(k + 1.0)).exp();
            assert_inverts(law, false, f64::INFINITY, |sampler, streams, results| {
                sampler.arrivals(streams, &[mean; 2], results)
            });
        }
    }
}
