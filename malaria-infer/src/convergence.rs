//! Whether chains have mixed: the rank-normalised split R-hat, and effective sample sizes in the bulk and in the tails
//! (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

use malaria_engine::studies::quantiles;
use statrs::function::erf::erfc_inv;

/// Each half of a chain needs this many draws for an autocorrelation.
const SHORTEST_HALF: usize = 4;
/// Autocorrelations cost a pass over the draws each, so a chain that is stuck is not followed past this lag.
const LONGEST_LAG: usize = 20_000;

/// The diagnostics of one quantity.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    /// The larger of those of the ranks of the draws, and of their distances from the median.
    pub rhat: f64,
    /// The effective sample size of the ranks.
    pub ess: f64,
    /// The smaller of those for the 5% and 95% points.
    pub tail_ess: f64,
}

impl Mixing {
    /// Longer chains are cut to the shortest. `None` if that is too short, or all the draws are the same.
    pub fn of(chains: &[Vec<f64>]) -> Option<Self> {
        let length = chains.iter().map(Vec::len).min()?;
        let half = length / 2;
        let halves = chains.iter().flat_map(|chain| [&chain[..half], &chain[length - half..length]]);
        let draws: Vec<f64> = halves.flatten().copied().collect();
        if half < SHORTEST_HALF || draws.iter().all(|&draw| draw == draws[0]) {
            return None;
        }
        let [lower, median, upper] = quantiles(&draws, &[0.05, 0.5, 0.95])[..] else { return None };
        let mapped =
            |function: &dyn Fn(f64) -> f64| draws.iter().map(|&draw| function(draw)).collect::<Vec<f64>>();
        let bulk = Halves::new(normal_scores(&draws), half);
        let folded = Halves::new(normal_scores(&mapped(&|draw| (draw - median).abs())), half);
        let tail_ess = |point: f64| Halves::new(mapped(&|draw| f64::from(draw <= point)), half).ess();
        Some(Self {
            rhat: bulk.rhat().max(folded.rhat()),
            ess: bulk.ess(),
            tail_ess: tail_ess(lower).min(tail_ess(upper)),
        })
    }
}

/// `Φ⁻¹((rank - 3/8) / (n + 1/4))` of each value. Equal values share their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&left, &right| values[left].total_cmp(&values[right]));
    let mut scores = vec![0.0; values.len()];
    let mut below = 0;
    for ties in order.chunk_by(|&left, &right| values[left] == values[right]) {
        let rank = below as f64 + (ties.len() + 1) as f64 / 2.0;
        let score = -std::f64::consts::SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (values.len() as f64 + 0.25));
        for &position in ties {
            scores[position] = score;
        }
        below += ties.len();
    }
    scores
}

/// The halves of the chains, one after another, each less its mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    /// The mean of their variances, `W`.
    within: f64,
    /// The estimate of the posterior's variance, `(n - 1) W / n + B / n`.
    pooled: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let mut means = Vec::new();
        for half in values.chunks_mut(length) {
            let mean = half.iter().sum::<f64>() / length as f64;
            for value in half {
                *value -= mean;
            }
            means.push(mean);
        }
        let count = means.len() as f64;
        let grand_mean = means.iter().sum::<f64>() / count;
        let between = means.iter().map(|mean| (mean - grand_mean).powi(2)).sum::<f64>() / (count - 1.0);
        let mean_square = values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64;
        let within = mean_square * length as f64 / (length - 1) as f64;
        Self { centred: values, length, within, pooled: mean_square + between }
    }

    fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    fn autocorrelation(&self, lag: usize) -> f64 {
        let products =
            |half: &[f64]| half.iter().zip(&half[lag..]).map(|(earlier, later)| earlier * later).sum::<f64>();
        let covariance =
            self.centred.chunks(self.length).map(products).sum::<f64>() / self.centred.len() as f64;
        if lag == 0 { 1.0 } else { 1.0 - (self.within - covariance) / self.pooled }
    }

    /// By Geyer's initial monotone sequence: autocorrelations are added in pairs while those are positive, and no pair counts for
    /// more than the one before.
    fn ess(&self) -> f64 {
        let total = self.centred.len() as f64;
        let mut time = -1.0;
        let mut last_pair = f64::INFINITY;
        for lag in (0..(self.length - 2).min(LONGEST_LAG)).step_by(2) {
            let even = self.autocorrelation(lag);
            let pair = even + self.autocorrelation(lag + 1);
            if pair <= 0.0 {
                time += even.max(0.0);
                break;
            }
            last_pair = last_pair.min(pair);
            time += 2.0 * last_pair;
        }
        total / time.max(1.0 / total.log10())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chains::generator;
    use crate::variate::standard_normal;

    /// Four chains with `x' = correlation x + noise`.
    fn autoregressive(correlation: f64) -> Vec<Vec<f64>> {
        let chain = |number: u64| {
            let mut generator = generator(1, number);
            let next = |last: &f64| Some(correlation * last + standard_normal(&mut generator));
            std::iter::successors(Some(0.0), next).take(5000).collect()
        };
        (0..4).map(chain).collect()
    }

    #[test]
    fn the_effective_size_of_an_autoregression_is_that_of_theory() {
        for correlation in [-0.3, 0.0, 0.8] {
            let mixing = Mixing::of(&autoregressive(correlation)).unwrap();
            let theory = 20_000.0 * (1.0 - correlation) / (1.0 + correlation);
            assert!((mixing.ess / theory - 1.0).abs() < 0.15 && mixing.rhat < 1.005, "{mixing:?}");
        }
    }

    #[test]
    fn a_chain_with_another_centre_or_another_spread_is_noticed() {
        for change in [|draw: f64| draw + 1.0, |draw: f64| 3.0 * draw] {
            let mut chains = autoregressive(0.0);
            chains[0] = chains[0].iter().copied().map(change).collect();
            assert!(Mixing::of(&chains).unwrap().rhat > 1.05);
        }
    }
}
