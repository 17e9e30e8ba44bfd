//! A number times whole powers of factors.

use std::collections::BTreeMap;

use super::expansion::ROUNDING;

/// The factors are an [`Algebra`](super::algebra::Algebra)'s. The default is 0, which has none.
#[derive(Clone, Debug, Default)]
pub(super) struct Product {
    pub(super) number: f64,
    pub(super) powers: BTreeMap<usize, i32>,
}

impl Product {
    pub(super) fn number(number: f64) -> Self {
        Self { number, powers: BTreeMap::new() }
    }

    pub(super) fn factor(factor: usize) -> Self {
        Self { number: 1.0, powers: BTreeMap::from([(factor, 1)]) }
    }

    pub(super) fn is_zero(&self) -> bool {
        self.number == 0.0
    }

    pub(super) fn as_number(&self) -> Option<f64> {
        self.powers.is_empty().then_some(self.number)
    }

    pub(super) fn power_of(&self, factor: usize) -> i32 {
        self.powers.get(&factor).copied().unwrap_or(0)
    }

    pub(super) fn equals(&self, other: &Self) -> bool {
        self.powers == other.powers && (self.number - other.number).abs() <= ROUNDING * self.number.abs()
    }

    pub(super) fn scaled(&self, by: f64) -> Self {
        self.times(&Self::number(by))
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        self.with(self.number * other.number, other, 1)
    }

    /// The divisor must not be 0.
    pub(super) fn over(&self, other: &Self) -> Self {
        self.with(self.number / other.number, other, -1)
    }

    pub(super) fn raised(&self, exponent: i32) -> Self {
        Self::number(1.0).with(self.number.powi(exponent), self, exponent)
    }

    fn with(&self, number: f64, other: &Self, exponent: i32) -> Self {
        let mut powers = self.powers.clone();
        for (&factor, power) in &other.powers {
            powers.insert(factor, self.power_of(factor).saturating_add(power.saturating_mul(exponent)));
        }
        powers.retain(|_, power| *power != 0 && number != 0.0);
        Self { number, powers }
    }

    /// The least power of each factor among some terms: their common factors over their common denominator.
    pub(super) fn common(terms: &[Self]) -> Self {
        let least =
            |&factor: &usize| (factor, terms.iter().map(|own| own.power_of(factor)).min().unwrap_or(0));
        let powers = terms.iter().flat_map(|term| term.powers.keys()).map(least).filter(|own| own.1 != 0);
        Self { number: 1.0, powers: powers.collect() }
    }
}
