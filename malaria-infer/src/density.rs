//! The density of each distribution, with its constants, and its derivatives.

use std::f64::consts::TAU;
use std::fmt;

use malaria_core::names::brief;
use malaria_dsl::distribution::{Distribution, Domain};
use statrs::function::gamma::{digamma, ln_gamma};

use crate::special::{digamma_rise, ln_rising_ratio, quotient, times_ln};

/// A number for each argument of a distribution, and 0 after its last.
pub(crate) type Arguments = [f64; 3];

/// A mean or a probability that a solver's error takes this far out of its domain counts as on the edge.
const OVERSHOOT: f64 = 1e-7;

/// A distribution with valid arguments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Law {
    pub(crate) distribution: Distribution,
    pub(crate) arguments: Arguments,
}

impl Law {
    /// An error says in words which argument is invalid.
    #[inline]
    pub(crate) fn new(distribution: Distribution, mut arguments: Arguments) -> Result<Self, String> {
        for (argument, value) in distribution.arguments().iter().zip(&mut arguments) {
            if argument.domain.contains(*value) {
                continue;
            }
            let edge = match argument.domain {
                Domain::NotNegative => value.max(0.0),
                Domain::Probability => value.clamp(0.0, 1.0),
                _ => f64::NAN,
            };
            if (*value - edge).abs() <= OVERSHOOT {
                *value = edge;
                continue;
            }
            let must_be = argument.domain.description();
            return Err(format!(
                "the `{}` of `{}` is {}, and must be {must_be}",
                argument.name,
                distribution.name(),
                brief(*value)
            ));
        }
        let law = Self { distribution, arguments };
        if distribution == Distribution::Uniform && arguments[0] >= arguments[1] {
            return Err(format!("the range of {law} is empty"));
        }
        Ok(law)
    }

    /// The logarithm of the density at `y`, or for a count of its probability. It is `-∞` where `y` cannot occur.
    pub(crate) fn ln_density(self, y: f64) -> f64 {
        let [first, second, third] = self.arguments;
        match self.distribution {
            Distribution::Normal => normal_ln_density(y, first, second),
            Distribution::Uniform if (first..=second).contains(&y) => -(second - first).ln(),
            Distribution::Uniform => f64::NEG_INFINITY,
            _ if y < 0.0 => f64::NEG_INFINITY,
            Distribution::Lognormal if y == 0.0 => f64::NEG_INFINITY,
            Distribution::Lognormal => normal_ln_density(y.ln(), first, second) - y.ln(),
            Distribution::Exponential => first.ln() - first * y,
            Distribution::Gamma => {
                first * second.ln() - ln_gamma(first) + times_ln(first - 1.0, y) - second * y
            }
            Distribution::Beta if y > 1.0 => f64::NEG_INFINITY,
            Distribution::Beta => {
                let ln_beta = ln_gamma(first) + ln_gamma(second) - ln_gamma(first + second);
                times_ln(first - 1.0, y) + times_ln(second - 1.0, 1.0 - y) - ln_beta
            }
            Distribution::Poisson => times_ln(y, first) - first - ln_factorial(y),
            Distribution::Negbin => {
                ln_rising_ratio(second, y) + times_ln(y, first)
                    - (second + y) * (first / second).ln_1p()
                    - ln_factorial(y)
            }
            Distribution::Binomial | Distribution::Betabinomial => {
                successes_ln_density(y, first, second, third)
            }
        }
    }

    /// The derivative of [`ln_density`](Self::ln_density) by each argument, where that is finite.
    pub(crate) fn score(self, y: f64) -> Arguments {
        let [first, second, third] = self.arguments;
        match self.distribution {
            Distribution::Normal => normal_score(y, first, second),
            Distribution::Lognormal => normal_score(y.ln(), first, second),
            Distribution::Exponential => [1.0 / first - y, 0.0, 0.0],
            Distribution::Gamma => [(second * y).ln() - digamma(first), first / second - y, 0.0],
            Distribution::Beta => {
                [y.ln() + digamma_rise(first, second), (-y).ln_1p() + digamma_rise(second, first), 0.0]
            }
            Distribution::Uniform => [1.0 / (second - first), -1.0 / (second - first), 0.0],
            Distribution::Poisson => [quotient(y, first) - 1.0, 0.0, 0.0],
            Distribution::Negbin => {
                let by_mean = quotient(y, first) - (second + y) / (second + first);
                let by_size =
                    digamma_rise(second, y) - (first / second).ln_1p() + (first - y) / (second + first);
                [by_mean, by_size, 0.0]
            }
            Distribution::Binomial | Distribution::Betabinomial => successes_score(y, first, second, third),
        }
    }

    /// The derivative of [`ln_density`](Self::ln_density) by `y`, for a distribution that can be a prior.
    pub(crate) fn slope(self, y: f64) -> f64 {
        let [first, second, _] = self.arguments;
        match self.distribution {
            Distribution::Normal => (first - y) / (second * second),
            Distribution::Lognormal => ((first - y.ln()) / (second * second) - 1.0) / y,
            Distribution::Exponential => -first,
            Distribution::Gamma => quotient(first - 1.0, y) - second,
            Distribution::Beta => quotient(first - 1.0, y) - quotient(second - 1.0, 1.0 - y),
            _ => 0.0,
        }
    }
}

/// `binomial(50, 0.13)`.
impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = self.arguments[..self.distribution.arguments().len()].iter().copied().map(brief);
        write!(f, "`{}({})`", self.distribution.name(), values.collect::<Vec<_>>().join(", "))
    }
}

fn ln_factorial(n: f64) -> f64 {
    if n == 0.0 { 0.0 } else { ln_gamma(n + 1.0) }
}

fn normal_ln_density(y: f64, mean: f64, sd: f64) -> f64 {
    -0.5 * ((y - mean) / sd).powi(2) - sd.ln() - 0.5 * TAU.ln()
}

fn normal_score(y: f64, mean: f64, sd: f64) -> Arguments {
    let z = (y - mean) / sd;
    [z / sd, (z * z - 1.0) / sd, 0.0]
}

/// `y` successes in `n` trials whose outcomes have the correlation `rho`, which is 0 for the binomial. The chance of success
/// is beta-distributed, with `a + b = 1 / rho - 1`. `n` need not be whole.
fn successes_ln_density(y: f64, n: f64, p: f64, rho: f64) -> f64 {
    let failures = n - y;
    if failures < 0.0 {
        return f64::NEG_INFINITY;
    }
    let ln_choose = ln_rising_ratio(failures + 1.0, y) + times_ln(y, failures + 1.0) - ln_factorial(y);
    let of_failures = if failures == 0.0 { 0.0 } else { failures * (-p).ln_1p() };
    let binomial = ln_choose + times_ln(y, p) + of_failures;
    if rho == 0.0 || !binomial.is_finite() {
        return binomial;
    }
    let total = 1.0 / rho - 1.0;
    binomial + ln_rising_ratio(p * total, y) + ln_rising_ratio((1.0 - p) * total, failures)
        - ln_rising_ratio(total, n)
}

/// The derivatives of that by `n`, `p` and `rho`.
fn successes_score(y: f64, n: f64, p: f64, rho: f64) -> Arguments {
    let failures = n - y;
    let choose_by_n = digamma_rise(failures + 1.0, y);
    if rho == 0.0 {
        let by_rho =
            quotient(y * (y - 1.0), p) + quotient(failures * (failures - 1.0), 1.0 - p) - n * (n - 1.0);
        return [choose_by_n + (-p).ln_1p(), quotient(y, p) - quotient(failures, 1.0 - p), by_rho / 2.0];
    }
    let total = 1.0 / rho - 1.0;
    let a = p * total;
    let b = (1.0 - p) * total;
    let by_a = digamma_rise(a, y);
    let by_b = digamma_rise(b, failures);
    let by_total = p * by_a + (1.0 - p) * by_b - digamma_rise(total, n);
    [choose_by_n - digamma_rise(b + failures, a + y), total * (by_a - by_b), -by_total / (rho * rho)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each distribution with arguments and a value.
    const EXAMPLES: [(Distribution, Arguments, f64); 10] = [
        (Distribution::Normal, [1.0, 2.0, 0.0], -0.5),
        (Distribution::Lognormal, [1.0, 0.5, 0.0], 2.0),
        (Distribution::Exponential, [3.0, 0.0, 0.0], 0.7),
        (Distribution::Gamma, [2.5, 0.4, 0.0], 3.0),
        (Distribution::Beta, [2.0, 25.0, 0.0], 0.3),
        (Distribution::Uniform, [-1.0, 3.0, 0.0], 0.5),
        (Distribution::Poisson, [4.2, 0.0, 0.0], 7.0),
        (Distribution::Negbin, [4.2, 1.5, 0.0], 7.0),
        (Distribution::Binomial, [30.0, 0.2, 0.0], 9.0),
        (Distribution::Betabinomial, [30.0, 0.2, 0.1], 9.0),
    ];

    #[test]
    fn every_derivative_matches_a_central_difference() {
        const STEP: f64 = 1e-6;
        for (distribution, arguments, y) in EXAMPLES {
            let law = Law { distribution, arguments };
            for position in 0..distribution.arguments().len() {
                let moved = |step: f64| {
                    let mut moved = law;
                    moved.arguments[position] += step;
                    moved.ln_density(y)
                };
                let difference = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
                assert!((law.score(y)[position] - difference).abs() < 1e-6, "{law}, argument {position}");
            }
            if !distribution.is_discrete() {
                let difference = (law.ln_density(y + STEP) - law.ln_density(y - STEP)) / (2.0 * STEP);
                assert!((law.slope(y) - difference).abs() < 1e-6, "{law}");
            }
        }
    }

    #[test]
    fn the_probabilities_of_counts_add_up_to_one_at_the_edges_too() {
        let edges = [
            (Distribution::Poisson, [0.0, 0.0, 0.0]),
            (Distribution::Negbin, [0.0, 2.0, 0.0]),
            (Distribution::Negbin, [9.0, 1e14, 0.0]),
            (Distribution::Binomial, [0.0, 0.5, 0.0]),
            (Distribution::Binomial, [12.0, 1.0, 0.0]),
            (Distribution::Betabinomial, [12.0, 0.0, 0.3]),
            (Distribution::Betabinomial, [12.0, 0.4, 1e-13]),
        ];
        let examples = EXAMPLES.map(|(distribution, arguments, _)| (distribution, arguments));
        for (distribution, arguments) in examples.into_iter().chain(edges) {
            let law = Law::new(distribution, arguments).unwrap();
            let total: f64 = (0..300).map(|count| law.ln_density(f64::from(count)).exp()).sum();
            assert!(!distribution.is_discrete() || (total - 1.0).abs() < 1e-11, "{law}: {total}");
        }
    }
}
