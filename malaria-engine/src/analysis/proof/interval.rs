//! Interval arithmetic (Moore 1966), with ends that may be infinite. The ends are not rounded outward.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use malaria_core::{Function, Term};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// Also the result of an operation that is undefined somewhere on its arguments.
    pub const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };

    pub fn point(value: f64) -> Self {
        Self::spanning([value])
    }

    /// The smallest interval that holds some values.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let mut span = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
        for value in values {
            if value.is_nan() {
                return Self::EVERYTHING;
            }
            span = Self { low: span.low.min(value), high: span.high.max(value) };
        }
        span
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::spanning([self.low, self.high, other.low, other.high])
    }

    /// Both must enclose the same values, so that only rounding can make them miss each other.
    pub(super) fn intersection(self, other: Self) -> Self {
        Self::spanning([self.low.max(other.low), self.high.min(other.high)])
    }

    pub fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    pub fn floor(self) -> Self {
        Self { low: self.low.floor(), high: self.high.floor() }
    }

    pub(super) fn pow(self, exponent: Self) -> Self {
        if exponent.low != exponent.high {
            return (exponent * self.ln()).exp();
        }
        let exponent = exponent.low;
        if exponent < 0.0 {
            return Self::point(1.0) / self.pow(Self::point(-exponent));
        }
        self.image(|base| base.powf(exponent), &[0.0])
    }

    /// The range of a function that is monotone between some turning points.
    pub fn image(self, function: impl Fn(f64) -> f64, turning_points: &[f64]) -> Self {
        let inner = turning_points.iter().copied().filter(|&point| self.contains(point));
        Self::spanning([self.low, self.high].into_iter().chain(inner).map(function))
    }

    /// The first of `phase + k period`, for a whole `k`, that is not below the interval.
    fn next_of(self, phase: f64, period: f64) -> f64 {
        phase + ((self.low - phase) / period).ceil() * period
    }

    /// The range of the sine or cosine, given where it peaks.
    fn wave(self, function: impl Fn(f64) -> f64, peak: f64) -> Self {
        if self.high - self.low < TAU {
            self.image(function, &[self.next_of(peak, TAU), self.next_of(peak + PI, TAU)])
        } else {
            Self { low: -1.0, high: 1.0 }
        }
    }

    /// The range of a function, whose value at a number is given by `value`.
    pub fn range_of(self, function: Function, value: impl Fn(f64) -> f64) -> Self {
        use Function::*;
        match function {
            Sin => self.wave(value, FRAC_PI_2),
            Cos => self.wave(value, 0.0),
            Tan if self.next_of(FRAC_PI_2, PI) <= self.high => Self::EVERYTHING,
            Cosh => self.image(value, &[0.0]),
            Exp | Ln | Log10 | Sqrt | Tan | Asin | Acos | Atan | Sinh | Tanh | Asinh | Acosh | Atanh => {
                self.image(value, &[])
            }
        }
    }
}

impl Term for Interval {
    fn constant(self, value: f64) -> Self {
        Self::point(value)
    }

    fn call(self, function: Function) -> Self {
        self.range_of(function, |x| function.apply(x))
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::spanning([self.low + other.low, self.high + other.high])
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        // An infinite end is never reached, so 0 times it is 0.
        let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let products = [self.low, self.high].map(|end| [times(end, other.low), times(end, other.high)]);
        Self::spanning(products.into_iter().flatten())
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.low >= 0.0 {
            self * Self { low: 1.0 / other.high.abs(), high: 1.0 / other.low.abs() }
        } else if other.high <= 0.0 {
            -(self / -other)
        } else {
            Self::EVERYTHING
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_function_and_power_stays_within_its_enclosure() {
        let ends = [-7.0, -2.0, -0.9, 0.0, 0.3, 1.0, 1.5, 4.0, 9.0];
        for (count, &high) in ends.iter().enumerate() {
            for &low in &ends[..count] {
                let interval = Interval { low, high };
                for x in (0..=64).map(|k| (low + (high - low) * f64::from(k) / 64.0).min(high)) {
                    for &function in Function::ALL {
                        let value = function.apply(x);
                        let enclosure = interval.call(function);
                        assert!(value.is_nan() || enclosure.contains(value), "{function:?} {interval:?}");
                    }
                    for exponent in [-3.0, -2.0, -0.5, 0.5, 2.0, 3.0] {
                        let value = x.powf(exponent);
                        let enclosure = interval.pow(Interval::point(exponent));
                        let slack = 1e-15 * value.abs();
                        let is_inside = enclosure.low - slack <= value && value <= enclosure.high + slack;
                        assert!(!value.is_finite() || is_inside, "{exponent} {interval:?}");
                    }
                }
            }
        }
    }
}
