//! A random draw from each distribution.

use malaria_dsl::distribution::Distribution;
use rand::{Rng, RngExt};
use rand_distr::{Beta, Binomial, Exp1, Gamma, Poisson, StandardNormal};

use crate::density::Law;

impl Law {
    /// `None` if the arguments are too extreme to draw from.
    pub(crate) fn draw(self, generator: &mut dyn Rng) -> Option<f64> {
        let [first, second, third] = self.arguments;
        let value = match self.distribution {
            Distribution::Normal => first + second * standard_normal(generator),
            Distribution::Lognormal => (first + second * standard_normal(generator)).exp(),
            Distribution::Exponential => generator.sample::<f64, _>(Exp1) / first,
            Distribution::Gamma => generator.sample(Gamma::new(first, 1.0 / second).ok()?),
            Distribution::Beta => generator.sample(Beta::new(first, second).ok()?),
            Distribution::Uniform => first + (second - first) * generator.random::<f64>(),
            Distribution::Poisson => poisson(first, generator)?,
            Distribution::Negbin => {
                poisson(first * generator.sample(Gamma::new(second, 1.0 / second).ok()?), generator)?
            }
            Distribution::Betabinomial if third > 0.0 && second > 0.0 && second < 1.0 => {
                let total = 1.0 / third - 1.0;
                let chance = generator.sample(Beta::new(second * total, (1.0 - second) * total).ok()?);
                binomial(first, chance, generator)?
            }
            Distribution::Binomial | Distribution::Betabinomial => binomial(first, second, generator)?,
        };
        value.is_finite().then_some(value)
    }
}

pub(crate) fn standard_normal(generator: &mut dyn Rng) -> f64 {
    generator.sample(StandardNormal)
}

fn poisson(mean: f64, generator: &mut dyn Rng) -> Option<f64> {
    Some(if mean == 0.0 { 0.0 } else { generator.sample(Poisson::new(mean).ok()?) })
}

/// A number of trials that is not whole is rounded at random, which keeps the mean.
fn binomial(trials: f64, chance: f64, generator: &mut dyn Rng) -> Option<f64> {
    let whole = trials.floor() + f64::from(generator.random::<f64>() < trials.fract());
    let trials = (whole < u64::MAX as f64).then_some(whole as u64)?;
    Some(generator.sample(Binomial::new(trials, chance).ok()?) as f64)
}
