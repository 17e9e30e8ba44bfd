//! Sums multiplied out. They are never shown: they tell which sums are equal, are 0, or divide each other.

use std::collections::BTreeMap;

/// What is left of a term, beside its parts, when they cancel.
pub(super) const ROUNDING: f64 = 1e-13;
/// A larger expansion is given up.
const MOST_TERMS: usize = 96;
const HIGHEST_DEGREE: usize = 64;

/// The degree and the sorted factors, by which products compare as their multiples do.
type Monomial = (usize, Vec<usize>);

#[derive(Clone, Debug, Default)]
pub(super) struct Expansion(BTreeMap<Monomial, f64>);

impl Expansion {
    pub(super) fn term(number: f64, mut factors: Vec<usize>) -> Self {
        factors.sort_unstable();
        Self(BTreeMap::from([((factors.len(), factors), number)]))
    }

    pub(super) fn terms(&self) -> impl ExactSizeIterator<Item = (f64, &[usize])> {
        self.0.iter().map(|(monomial, &number)| (number, &monomial.1[..]))
    }

    /// Adds `number * factors * other`.
    pub(super) fn add(&mut self, number: f64, factors: &[usize], other: &Self) -> Option<()> {
        for (own, rest) in other.terms() {
            let mut all = [factors, rest].concat();
            all.sort_unstable();
            let (monomial, amount) = ((all.len(), all), number * own);
            let total = self.0.remove(&monomial).unwrap_or(0.0) + amount;
            (monomial.0 <= HIGHEST_DEGREE && total.is_finite()).then_some(())?;
            if total.abs() > ROUNDING * amount.abs() {
                self.0.insert(monomial, total);
            }
        }
        (self.0.len() <= MOST_TERMS).then_some(())
    }

    pub(super) fn times(&self, other: &Self) -> Option<Self> {
        (self.0.len() * other.0.len() <= 4 * MOST_TERMS).then_some(())?;
        let mut product = Self::default();
        self.terms().try_for_each(|(number, factors)| product.add(number, factors, other))?;
        Some(product)
    }

    pub(super) fn scale(&mut self, by: f64) {
        self.0.values_mut().for_each(|number| *number *= by);
    }

    /// The quotient, if there is no remainder.
    pub(super) fn over(&self, divisor: &Self) -> Option<Self> {
        let ((least, _), (leading, &scale)) = divisor.0.first_key_value().zip(divisor.0.last_key_value())?;
        without(&self.0.first_key_value()?.0.1, &least.1)?;
        without(&self.0.last_key_value()?.0.1, &leading.1)?;
        let (mut rest, mut quotient) = (self.clone(), Self::default());
        while let Some((monomial, number)) = rest.0.last_key_value() {
            let (factors, number) = (without(&monomial.1, &leading.1)?, number / scale);
            rest.add(-number, &factors, divisor)?;
            let again = quotient.0.insert((factors.len(), factors), number).is_some();
            (!again && quotient.0.len() <= MOST_TERMS).then_some(())?;
        }
        Some(quotient)
    }
}

/// What is left of sorted factors without some of them, if they are all there.
fn without(factors: &[usize], some: &[usize]) -> Option<Vec<usize>> {
    let mut some = some.iter().peekable();
    let rest = factors.iter().copied().filter(|own| some.next_if_eq(&own).is_none()).collect();
    some.next().is_none().then_some(rest)
}
