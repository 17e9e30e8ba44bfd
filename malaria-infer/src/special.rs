//! Ratios of gamma functions that keep their digits when the arguments are large.

use statrs::function::gamma::{digamma, ln_gamma};

/// From here on, the asymptotic series below are right to rounding.
const LARGE: f64 = 15.0;

/// `ln Γ(x + n) - ln Γ(x) - n ln x`, the logarithm of `x (x + 1) … (x + n - 1) / xⁿ`. It tends to 0 as `x` grows.
pub(crate) fn ln_rising_ratio(x: f64, n: f64) -> f64 {
    if n == 0.0 {
        0.0
    } else if x < LARGE {
        ln_gamma(x + n) - ln_gamma(x) - n * x.ln()
    } else {
        (x + n - 0.5) * (n / x).ln_1p() - n + stirling_remainder(x + n) - stirling_remainder(x)
    }
}

/// `ψ(x + n) - ψ(x)`.
pub(crate) fn digamma_rise(x: f64, n: f64) -> f64 {
    if n == 0.0 {
        0.0
    } else if x < LARGE {
        digamma(x + n) - digamma(x)
    } else {
        (n / x).ln_1p() + 0.5 * n / (x * (x + n)) + digamma_remainder(x) - digamma_remainder(x + n)
    }
}

/// `ln Γ(x) - (x - 1/2) ln x + x - ln(2π) / 2`, by Stirling's series.
fn stirling_remainder(x: f64) -> f64 {
    let r = 1.0 / (x * x);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)))) / x
}

/// `ln x - 1 / (2x) - ψ(x)`.
fn digamma_remainder(x: f64) -> f64 {
    let r = 1.0 / (x * x);
    r * (1.0 / 12.0 - r * (1.0 / 120.0 - r * (1.0 / 252.0 - r * (1.0 / 240.0 - r / 132.0))))
}

/// `a ln b`, which is 0 where `a` is.
#[inline]
pub(crate) fn times_ln(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a * b.ln() }
}

/// `a / b`, which is 0 where `a` is.
#[inline]
pub(crate) fn quotient(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a / b }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratios_match_their_finite_sums_at_every_size() {
        for x in [0.01, 3.5, 14.99, 15.0, 400.0, 1e9, 1e14] {
            let factors = || (0..40).map(f64::from);
            let logarithm: f64 = factors().map(|k| (k / x).ln_1p()).sum();
            let rise: f64 = factors().map(|k| 1.0 / (x + k)).sum();
            assert!((ln_rising_ratio(x, 40.0) - logarithm).abs() < 1e-11, "{x}");
            assert!((digamma_rise(x, 40.0) / rise - 1.0).abs() < 1e-11, "{x}");
        }
    }
}
