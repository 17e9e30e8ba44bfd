//! The generator xoshiro256++ (Blackman and Vigna 2021). It is written here because lanes need each word of its state in
//! an array, which the crates that have it do not offer.

use std::convert::Infallible;
use std::ops::Range;

use rand_core::TryRng;
use rand_distr::{Binomial, Distribution};

use super::elementary::ln;

/// The random numbers of one run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stream([u64; 4]);

/// The output function of SplitMix64 (Steele, Lea and Flood 2014), which is one to one.
fn scramble(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

impl Stream {
    /// Stream `number` of a seed. No two pairs start in the same state, and every word depends on both.
    pub fn new(seed: u64, number: u64) -> Self {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut earlier = seed;
        let mut later = number;
        // The rounds of a Feistel network, of which the first two only mix.
        let [_, _, words @ ..]: [u64; 6] = std::array::from_fn(|round| {
            let key = GOLDEN_RATIO.wrapping_mul(round as u64 + 1);
            let next = earlier ^ scramble(later.wrapping_add(key));
            earlier = std::mem::replace(&mut later, next);
            next
        });
        Self(words)
    }

    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let c = c ^ a;
        let mixed = d ^ b;
        self.0 = [a ^ mixed, b ^ c, c ^ b << 17, mixed.rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// A number between 0 and 1, and never either.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        f64::from_bits(1_f64.to_bits() | self.next_word() >> 12) - (1.0 - f64::EPSILON / 2.0)
    }

    /// With mean 1.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        -ln(self.uniform())
    }

    /// `trials` must be whole. A chance that rounding has taken past 0 or 1 counts as that.
    pub(crate) fn binomial(&mut self, trials: f64, chance: f64) -> f64 {
        let law = Binomial::new(trials as u64, chance.clamp(0.0, 1.0));
        law.map_or(f64::NAN, |law| law.sample(self) as f64)
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_word() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.next_word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

/// The streams of several runs, word by word.
#[derive(Clone, Default)]
pub(crate) struct Streams([Vec<u64>; 4]);

/// Some consecutive streams.
pub(crate) struct StreamSlice<'a>([&'a mut [u64]; 4]);

impl Streams {
    pub(crate) fn new(seed: u64, numbers: Range<u64>) -> Self {
        let mut streams = Self::default();
        for number in numbers {
            for (words, word) in streams.0.iter_mut().zip(Stream::new(seed, number).0) {
                words.push(word);
            }
        }
        streams
    }

    /// Room for streams that are yet to be set.
    pub(crate) fn blank(len: usize) -> Self {
        Self(std::array::from_fn(|_| vec![0; len]))
    }

    #[inline(always)]
    pub(crate) fn get(&self, run: usize) -> Stream {
        let [a, b, c, d] = &self.0;
        Stream([a[run], b[run], c[run], d[run]])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, run: usize, stream: Stream) {
        for (words, word) in self.0.iter_mut().zip(stream.0) {
            words[run] = word;
        }
    }

    pub(crate) fn draw<T>(&mut self, run: usize, draw: impl FnOnce(&mut Stream) -> T) -> T {
        self.slice(run..run + 1).draw(0, draw)
    }

    #[inline(always)]
    pub(crate) fn slice(&mut self, runs: Range<usize>) -> StreamSlice<'_> {
        let [a, b, c, d] = &mut self.0;
        StreamSlice([&mut a[runs.clone()], &mut b[runs.clone()], &mut c[runs.clone()], &mut d[runs]])
    }
}

impl StreamSlice<'_> {
    pub(crate) fn draw<T>(&mut self, lane: usize, draw: impl FnOnce(&mut Stream) -> T) -> T {
        let mut stream = Stream(self.0.each_ref().map(|words| words[lane]));
        let drawn = draw(&mut stream);
        for (words, word) in self.0.iter_mut().zip(stream.0) {
            words[lane] = word;
        }
        drawn
    }

    /// One number from each stream.
    #[inline(always)]
    pub(crate) fn uniforms(&mut self, uniforms: &mut [f64]) {
        let [a, b, c, d] = &mut self.0;
        fill_uniforms(a, b, c, d, uniforms);
    }
}

/// As separate arguments, the arrays are known not to overlap.
#[inline(always)]
fn fill_uniforms(a: &mut [u64], b: &mut [u64], c: &mut [u64], d: &mut [u64], uniforms: &mut [f64]) {
    for ((((uniform, a), b), c), d) in uniforms.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let mut stream = Stream([*a, *b, *c, *d]);
        *uniform = stream.uniform();
        [*a, *b, *c, *d] = stream.0;
    }
}

#[cfg(test)]
impl Streams {
    /// Streams whose first uniform numbers are these, to within 2^-52.
    pub(super) fn beginning_with(uniforms: &[f64]) -> Self {
        let mut streams = Self::blank(uniforms.len());
        for (run, uniform) in uniforms.iter().enumerate() {
            let word = ((uniform / f64::EPSILON) as u64) << 12;
            streams.set(run, Stream([0, 1, 2, word.rotate_right(23)]));
        }
        streams
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_gives_the_words_of_its_reference() {
        let mut stream = Stream([1, 2, 3, 4]);
        let words =
            [41_943_041, 58_720_359, 3_588_806_011_781_223, 3_591_011_842_654_386, 9_228_616_714_210_784_205];
        assert_eq!(words.map(|_| stream.next_word()), words);
    }

    #[test]
    fn neighbouring_seeds_and_runs_are_not_correlated() {
        let first = |seed: u64, run: u64| Stream::new(seed, run).uniform() - 0.5;
        let correlation =
            |product: &dyn Fn(u64) -> f64| 12.0 * (0..40_000).map(product).sum::<f64>() / 40_000.0;
        assert!(correlation(&|k| first(1, k) * first(1, k + 1)).abs() < 0.02);
        assert!(correlation(&|k| first(k, 1) * first(k + 1, 1)).abs() < 0.02);
        assert!(correlation(&|k| first(1, k) * first(k, 1)).abs() < 0.02);
    }
}
