//! Rationals as polynomials in one unknown, and their roots up to degree 2.

use malaria_core::Function;

use super::rational::{Algebra, Factor, Form, Rational};
use crate::graph::Node;

/// A polynomial of a higher degree is given up.
const HIGHEST_DEGREE: usize = 12;

/// A number or a formula for each power of an unknown, from 0 up. The last is not 0.
pub(crate) type Coefficients = Vec<Rational>;

impl Algebra<'_> {
    /// None if the unknown stands in a divisor or in a function. The factors without it stay as they are.
    pub(crate) fn coefficients(&mut self, rational: &Rational, unknown: usize) -> Option<Coefficients> {
        let holds_unknown = |factor: usize| self.factors[factor].unknowns >> unknown & 1 == 1;
        let varying = rational.monomial.filtered(|factor, _| holds_unknown(factor));
        let mut product = vec![Rational::new(rational.number, rational.monomial.over(&varying))];
        for &(factor, power) in varying.powers() {
            let coefficients = self.coefficients_of_factor(factor, unknown)?;
            for _ in 0..usize::try_from(power).ok()? {
                product = self.polynomial_product(&product, &coefficients)?;
            }
        }
        while product.pop_if(|leading| leading.is_zero()).is_some() {}
        (!self.is_spent()).then_some(product)
    }

    fn coefficients_of_factor(&mut self, factor: usize, unknown: usize) -> Option<Coefficients> {
        let terms = match &self.factors[factor].form {
            Form::Atom(node) if matches!(self.graph[*node], Node::Read(_)) => {
                return Some(vec![Rational::default(), Rational::number(1.0)]);
            }
            Form::Atom(_) => return None,
            Form::Sum(terms) => terms.clone(),
        };
        let mut by_power: Vec<Vec<Rational>> = Vec::new();
        for term in &terms {
            let coefficients = self.coefficients(term, unknown)?;
            by_power.resize(by_power.len().max(coefficients.len()), Vec::new());
            for (parts, coefficient) in by_power.iter_mut().zip(coefficients) {
                parts.push(coefficient);
            }
        }
        Some(by_power.into_iter().map(|parts| self.sum(parts)).collect())
    }

    fn polynomial_product(&mut self, left: &[Rational], right: &[Rational]) -> Option<Coefficients> {
        let degree = (left.len() + right.len()).checked_sub(2).filter(|&degree| degree <= HIGHEST_DEGREE)?;
        let parts = |power: usize| {
            let pairs =
                left.iter().enumerate().filter_map(|(k, a)| Some(a.times(right.get(power.checked_sub(k)?)?)));
            pairs.collect()
        };
        Some((0..=degree).map(|power| self.sum(parts(power))).collect())
    }

    /// The roots of a polynomial of degree 1 or 2, the larger first. Each is written so that at the given parameters
    /// nothing cancels beside the square root.
    pub(crate) fn roots(&mut self, coefficients: &[Rational]) -> Option<Vec<Rational>> {
        let sign = self.value(coefficients.last()?).signum();
        match &coefficients.iter().map(|coefficient| coefficient.scaled(sign)).collect::<Vec<_>>()[..] {
            [c, b] => Some(vec![self.divide(&c.scaled(-1.0), b)?]),
            [c, b, a] if c.is_zero() => Some(vec![self.divide(&b.scaled(-1.0), a)?]),
            [c, b, a] => {
                let discriminant = self.subtract(&b.raised(2), &a.times(c).scaled(4.0));
                let unknowns = self.unknowns(&discriminant);
                let discriminant = self.node(&discriminant);
                let root = self.graph.call(Function::Sqrt, discriminant);
                let root = self.atom(root, unknowns)?;
                let is_rising = self.value(b) > 0.0;
                let twice_q = self.subtract(&root.scaled(if is_rising { -1.0 } else { 1.0 }), b);
                let quotients = [twice_q.over(&a.scaled(2.0)), self.divide(&c.scaled(2.0), &twice_q)?];
                // As an atom a root stays whole, since nothing here knows what its square is.
                let mut roots = Vec::new();
                for quotient in quotients {
                    let sign = self.value(&quotient).signum();
                    let node = self.node(&quotient.scaled(sign));
                    let unknowns = self.unknowns(&quotient);
                    roots.push(self.atom(node, unknowns)?.scaled(sign));
                }
                if is_rising {
                    roots.reverse();
                }
                Some(roots)
            }
            _ => None,
        }
    }

    /// The factors of a numerator that can be 0 while no parameter or unknown is.
    pub(crate) fn vanishing_factors(&self, rational: &Rational) -> Vec<usize> {
        let can_vanish = |&factor: &usize| {
            let Factor { unknowns, definite, .. } = self.factors[factor];
            unknowns != 0 && !definite && rational.monomial.power_of(factor) > 0
        };
        rational.monomial.factors().filter(can_vanish).collect()
    }

    /// The largest root at the given parameters of a rational in one unknown, if that is above 0.
    pub(crate) fn largest_root(&mut self, rational: &Rational, unknown: usize) -> Option<Rational> {
        if self.unknowns(rational) != 1 << unknown {
            return None;
        }
        let mut roots = Vec::new();
        for factor in self.vanishing_factors(rational) {
            let coefficients = self.coefficients(&Rational::factor(factor), unknown)?;
            roots.extend(self.roots(&coefficients)?);
        }
        roots.retain(|root| self.value(root) > 0.0);
        roots.into_iter().max_by(|a, b| self.value(a).total_cmp(&self.value(b)))
    }

    /// A bound on the degree in some unknowns, a bit for each. None if one stands in a divisor or in a function.
    pub(crate) fn degree(&self, rational: &Rational, unknowns: u64) -> Option<usize> {
        let degree_of = |&(factor, power): &(usize, i32)| {
            let degree = match &self.factors[factor].form {
                _ if self.factors[factor].unknowns & unknowns == 0 => return Some(0),
                Form::Atom(node) => matches!(self.graph[*node], Node::Read(_)).then_some(1)?,
                Form::Sum(terms) => terms
                    .iter()
                    .try_fold(0, |highest, term| Some(self.degree(term, unknowns)?.max(highest)))?,
            };
            Some(degree * usize::try_from(power).ok()?)
        };
        rational.monomial.powers().iter().map(degree_of).sum()
    }
}
