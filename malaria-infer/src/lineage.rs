//! The variance of a filter's log-likelihood, from one run of it.
//!
//! If the descendants of each particle at one time have the share `W` of the weight at a later time, `Σ W²` estimates the relative
//! variance that has arisen in between (Chan and Lai 2013). Over a long series all come to descend from one, so the series is cut
//! into blocks, and each block's variance is read at the end of the next, much as by Olsson and Douc (2019).

/// A block ends when the weight has gathered in about the inverse of this number of its families.
const MOST_CONCENTRATION: f64 = 0.02;

pub(crate) struct Lineage {
    /// Each particle's ancestor at the start of the block before this one.
    older: Vec<u32>,
    /// And at the start of this one.
    newer: Vec<u32>,
    /// The variance from before the older ancestors.
    settled: f64,
    /// That, and what has arisen since.
    variance: f64,
    ends_block: bool,
    shares: Vec<f64>,
    spare: Vec<u32>,
}

impl Lineage {
    pub(crate) fn new(particles: usize) -> Self {
        let selves: Vec<u32> = (0..particles as u32).collect();
        Self {
            older: selves.clone(),
            newer: selves.clone(),
            settled: 0.0,
            variance: 0.0,
            ends_block: false,
            shares: vec![0.0; particles],
            spare: selves,
        }
    }

    /// Takes the particles' weights at an observation, and their sum.
    pub(crate) fn weigh(&mut self, weights: &[f64], total: f64) {
        let count = weights.len() as f64;
        let of_older = concentration(&self.older, weights, total, &mut self.shares);
        let of_newer = concentration(&self.newer, weights, total, &mut self.shares);
        // The variance of the logarithm is `ln(1 + relative variance)`, and equal weights must give 0.
        let variance =
            |concentration: f64| (-1.0 / count).ln_1p() - (1.0 - concentration).max(0.5 / count).ln();
        self.variance = self.settled + variance(of_older);
        self.ends_block = of_newer > MOST_CONCENTRATION + 1.0 / count;
        if self.ends_block {
            self.settled = self.variance - variance(of_newer);
        }
    }

    pub(crate) fn resample(&mut self, ancestors: &[usize]) {
        for labels in [&mut self.older, &mut self.newer] {
            for (label, &ancestor) in self.spare.iter_mut().zip(ancestors) {
                *label = labels[ancestor];
            }
            std::mem::swap(labels, &mut self.spare);
        }
        if self.ends_block {
            self.older = std::mem::replace(&mut self.newer, (0..ancestors.len() as u32).collect());
        }
    }

    pub(crate) fn standard_error(&self) -> f64 {
        self.variance.max(0.0).sqrt()
    }
}

/// `Σ W²` over the families. `shares` is room for a number for each.
fn concentration(families: &[u32], weights: &[f64], total: f64, shares: &mut [f64]) -> f64 {
    shares.fill(0.0);
    for (&family, weight) in families.iter().zip(weights) {
        shares[family as usize] += weight;
    }
    shares.iter().map(|share| share * share).sum::<f64>() / (total * total)
}
