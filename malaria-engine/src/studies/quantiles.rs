//! Quantiles of a stream of numbers in bounded memory (Manku, Rajagopalan and Lindsay 1998).
//!
//! A number on level `l` stands for `2^l` numbers of the stream. A level that overflows is sorted, and every
//! second number of it moves up a level. Nothing is random, so the same stream gives the same result.

/// Up to this many numbers, all are kept and the quantiles are exact.
const FIRST_LEVEL_CAPACITY: usize = 4096;
const LEVEL_CAPACITY: usize = 1024;

#[derive(Clone, Default)]
pub struct Quantiles {
    levels: Vec<Vec<f64>>,
    /// A bit for each level, which says whether its odd or its even places moved up last. Alternating between
    /// them makes the errors in rank cancel.
    parities: u64,
}

/// A kept number, with the middle one of the ranks that it stands for.
struct Ranked {
    value: f64,
    rank: f64,
}

impl Quantiles {
    /// About the most numbers that are held for a stream of this length.
    pub fn most_held(len: u64) -> f64 {
        let upper_levels = (len as f64 / LEVEL_CAPACITY as f64).log2().max(0.0);
        (len as f64).min(FIRST_LEVEL_CAPACITY as f64 + LEVEL_CAPACITY as f64 * upper_levels)
    }

    pub fn extend(&mut self, values: impl Iterator<Item = f64>) {
        self.levels.resize(self.levels.len().max(1), Vec::new());
        for value in values {
            if self.levels[0].len() == FIRST_LEVEL_CAPACITY {
                self.compact(0);
            }
            self.levels[0].push(value);
        }
    }

    fn compact(&mut self, level: usize) {
        self.levels.resize(self.levels.len().max(level + 2), Vec::new());
        self.parities ^= 1 << level;
        let parity = (self.parities >> level & 1) as usize;
        let (lower, upper) = self.levels.split_at_mut(level + 1);
        let full = &mut lower[level];
        let above = &mut upper[0];
        full.sort_unstable_by(f64::total_cmp);
        above.extend(full.drain(..).skip(parity).step_by(2));
        if level > 0 {
            full.shrink_to(LEVEL_CAPACITY);
        }
        if above.len() > LEVEL_CAPACITY {
            self.compact(level + 1);
        }
    }

    /// Interpolates linearly between neighbours, as R and NumPy do by default. The stream must not be empty.
    pub fn at(&self, probabilities: &[f64]) -> Vec<f64> {
        let mut kept = Vec::new();
        for (level, values) in self.levels.iter().enumerate() {
            kept.extend(values.iter().map(|&value| (value, level)));
        }
        kept.sort_unstable_by(|(left, left_level), (right, right_level)| {
            left.total_cmp(right).then(left_level.cmp(right_level))
        });
        let mut ranked = Vec::with_capacity(kept.len());
        let mut stream_len = 0.0;
        for (value, level) in kept {
            let weight = (1_u64 << level) as f64;
            ranked.push(Ranked { value, rank: stream_len + (weight - 1.0) / 2.0 });
            stream_len += weight;
        }
        probabilities
            .iter()
            .map(|probability| interpolate(&ranked, probability * (stream_len - 1.0)))
            .collect()
    }
}

/// The exact quantiles of some values, of which there must be one at least.
pub fn quantiles(values: &[f64], probabilities: &[f64]) -> Vec<f64> {
    Quantiles { levels: vec![values.to_vec()], parities: 0 }.at(probabilities)
}

fn interpolate(sorted: &[Ranked], rank: f64) -> f64 {
    let next = sorted.partition_point(|entry| entry.rank <= rank);
    let below = &sorted[next.saturating_sub(1)];
    let above = &sorted[next.min(sorted.len() - 1)];
    if below.value == above.value {
        return below.value;
    }
    below.value + (above.value - below.value) * (rank - below.rank) / (above.rank - below.rank)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::studies::sequence::Latin;

    #[test]
    fn a_short_stream_is_exact() {
        let mut quantiles = Quantiles::default();
        quantiles.extend([4.0, 1.0, 10.0, 2.0].into_iter());
        assert_eq!(quantiles.at(&[0.0, 0.25, 0.5, 1.0]), [1.0, 1.75, 3.0, 10.0]);
    }

    #[test]
    fn a_long_stream_is_right_to_a_fifth_of_a_percent_in_rank() {
        let probabilities: Vec<f64> = (0..=200).map(|i| f64::from(i) / 200.0).collect();
        for len in [5000, 33_000, 1_000_000] {
            let latin = Latin::new(1, len, 1);
            let orders: [&dyn Fn(u64) -> f64; 2] = [&|i| latin.at(i, 0), &|i| i as f64 / len as f64];
            for order in orders {
                let mut quantiles = Quantiles::default();
                quantiles.extend((0..len).map(order));
                for (got, want) in quantiles.at(&probabilities).iter().zip(&probabilities) {
                    assert!((got - want).abs() < 0.002, "{len}: {got} for {want}");
                }
                assert!(quantiles.levels.concat().len() as f64 <= Quantiles::most_held(len));
            }
        }
    }
}
