//! The values that a prior allows, and a coordinate that covers them without bounds.

use malaria_dsl::distribution::Distribution;
use statrs::function::beta::checked_beta_reg;
use statrs::function::erf::erfc;
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

use crate::density::Law;

/// An interval whose ends may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Support {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// A value, as a function of its coordinate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Placed {
    pub(crate) value: f64,
    /// The derivative of the value, which is positive.
    pub(crate) slope: f64,
    /// The derivative of the logarithm of that.
    pub(crate) ln_slope_slope: f64,
}

impl Support {
    pub(crate) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub(crate) const POSITIVE: Self = Self { low: 0.0, high: f64::INFINITY };

    pub(crate) fn of(law: Law) -> Self {
        match law.distribution {
            Distribution::Normal => Self::ALL,
            Distribution::Beta => Self { low: 0.0, high: 1.0 },
            Distribution::Uniform => Self { low: law.arguments[0], high: law.arguments[1] },
            _ => Self::POSITIVE,
        }
    }

    pub(crate) fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// By the logistic function between two finite ends, the exponential above one, and otherwise in multiples of `unit`. No
    /// prior has an upper end alone.
    pub(crate) fn place(self, coordinate: f64, unit: f64) -> Placed {
        if self.high.is_finite() {
            let share = 1.0 / (1.0 + (-coordinate).exp());
            let rest = 1.0 / (1.0 + coordinate.exp());
            let width = self.high - self.low;
            let value = if share < rest { self.low + width * share } else { self.high - width * rest };
            Placed { value, slope: width * share * rest, ln_slope_slope: rest - share }
        } else if self.low.is_finite() {
            Placed { value: self.low + coordinate.exp(), slope: coordinate.exp(), ln_slope_slope: 1.0 }
        } else {
            Placed { value: unit * coordinate, slope: unit, ln_slope_slope: 0.0 }
        }
    }

    /// The inverse of [`place`](Self::place).
    pub(crate) fn coordinate(self, value: f64, unit: f64) -> f64 {
        if self.high.is_finite() {
            ((value - self.low) / (self.high - value)).ln()
        } else if self.low.is_finite() {
            (value - self.low).ln()
        } else {
            value / unit
        }
    }

    /// The probability that a distribution gives it, from whichever tail keeps more digits.
    pub(crate) fn mass(self, law: Law) -> f64 {
        let Self { low, high } = self.within(Self::of(law));
        let from_low = tails(law, low);
        let from_high = tails(law, high);
        if from_low.below < 0.5 { from_high.below - from_low.below } else { from_low.above - from_high.above }
    }
}

/// The probabilities on the two sides of a value.
struct Tails {
    below: f64,
    above: f64,
}

fn tails(law: Law, value: f64) -> Tails {
    let [first, second, _] = law.arguments;
    let Support { low, high } = Support::of(law);
    let normal = |value: f64| {
        let scaled = (value - first) / (second * std::f64::consts::SQRT_2);
        Tails { below: erfc(-scaled) / 2.0, above: erfc(scaled) / 2.0 }
    };
    match law.distribution {
        _ if value <= low => Tails { below: 0.0, above: 1.0 },
        _ if value >= high => Tails { below: 1.0, above: 0.0 },
        Distribution::Normal => normal(value),
        Distribution::Lognormal => normal(value.ln()),
        Distribution::Exponential => {
            Tails { below: -(-first * value).exp_m1(), above: (-first * value).exp() }
        }
        Distribution::Gamma => Tails {
            below: checked_gamma_lr(first, second * value).unwrap_or(f64::NAN),
            above: checked_gamma_ur(first, second * value).unwrap_or(f64::NAN),
        },
        Distribution::Beta => Tails {
            below: checked_beta_reg(first, second, value).unwrap_or(f64::NAN),
            above: checked_beta_reg(second, first, 1.0 - value).unwrap_or(f64::NAN),
        },
        _ => Tails { below: (value - low) / (high - low), above: (high - value) / (high - low) },
    }
}
