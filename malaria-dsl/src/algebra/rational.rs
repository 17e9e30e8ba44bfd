//! Rational functions, kept as products of sums.
//!
//! Adding takes out the common factors and makes one new sum of the rest. The expansion of that sum shows
//! whether it is 0 or has an earlier sum as a factor, which is all the factoring that flows between
//! compartments call for.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::polynomial::Polynomial;
use super::product::{Product, ROUNDING};
use crate::graph::{Graph, Id, Space};
use malaria_core::algebra::Monomial;

/// A sum with more names in it is too long to read.
const LARGEST_SUM: usize = 1000;
/// A sum with more terms is never shown multiplied out.
const MOST_SHOWN_TERMS: usize = 12;
/// A larger expansion is given up.
const MOST_EXPANDED_TERMS: usize = 96;
const HIGHEST_DEGREE: i64 = 64;
const HIGHEST_EXPANDED_POWER: i32 = 16;
/// The terms that may be handled in all, which bounds the time.
const FUEL: usize = 150_000;

/// A product whose factors are positions in [`Algebra::factors`].
pub(crate) type Rational = Product<usize>;

/// A sum multiplied out until only atoms are left.
type Expansion = Polynomial<usize>;

pub(crate) enum Form {
    /// A parameter, an unknown, or a function of such.
    Atom(Id),
    Sum(Vec<Rational>),
}

pub(crate) struct Factor {
    pub(crate) form: Form,
    /// Its value at the given parameters. A sum is written so that this is never negative.
    value: f64,
    /// A bit for each unknown in it.
    pub(crate) unknowns: u64,
    /// How many names it is written with.
    pub(super) size: usize,
    /// Whether nothing is subtracted in it.
    pub(crate) definite: bool,
    expansion: Option<Expansion>,
}

pub(crate) struct Algebra<'a> {
    pub(crate) graph: &'a mut Graph,
    params: &'a [f64],
    pub(crate) factors: Vec<Factor>,
    /// The factors that were divided by, and may since have cancelled.
    pub(crate) divisors: BTreeSet<usize>,
    /// The node of each sum that has been written.
    pub(super) sum_nodes: FxHashMap<usize, Id>,
    /// The factor of each node that is an atom.
    atoms: FxHashMap<Id, usize>,
    fuel: usize,
    pub(crate) largest_sum: usize,
}

impl<'a> Algebra<'a> {
    /// The values of the parameters decide which way round a difference is written.
    pub(crate) fn new(graph: &'a mut Graph, params: &'a [f64]) -> Self {
        Self {
            graph,
            params,
            factors: Vec::new(),
            divisors: BTreeSet::new(),
            sum_nodes: FxHashMap::default(),
            atoms: FxHashMap::default(),
            fuel: FUEL,
            largest_sum: LARGEST_SUM,
        }
    }

    /// Whether the allowed work is used up. Results after that are meaningless.
    pub(crate) fn is_spent(&self) -> bool {
        self.fuel == 0
    }

    /// Does a job that may fail for want of work, and leaves as much for the next as there was before.
    pub(crate) fn attempt<T>(&mut self, job: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let fuel = self.fuel;
        let result = job(self).filter(|_| !self.is_spent());
        self.fuel = fuel;
        result
    }

    fn spend(&mut self, work: usize) {
        self.fuel = self.fuel.saturating_sub(work);
    }

    /// A node as one factor. None if it is a number that is not finite.
    pub(crate) fn atom(&mut self, node: Id, unknowns: u64) -> Option<Rational> {
        if let Some(number) = self.graph.as_number(node) {
            return number.is_finite().then(|| Rational::number(number));
        }
        let factor = *self.atoms.entry(node).or_insert(self.factors.len());
        if factor == self.factors.len() {
            let read =
                |space, position: usize| if space == Space::Param { self.params[position] } else { 1.0 };
            let value = self.graph.evaluate(node, &[], 0.0, &read)[0];
            let size = self.graph.work(&[node]);
            self.spend(size);
            let form = Form::Atom(node);
            self.factors.push(Factor { form, value, unknowns, size, definite: true, expansion: None });
        }
        Some(Rational::factor(factor))
    }

    /// Its value at the given parameters, with 1 for each unknown.
    pub(crate) fn value(&self, rational: &Rational) -> f64 {
        let powers = rational.monomial.powers().iter();
        powers.fold(rational.number, |value, &(factor, power)| value * self.factors[factor].value.powi(power))
    }

    /// A bit for each unknown in it.
    pub(crate) fn unknowns(&self, rational: &Rational) -> u64 {
        rational.monomial.factors().fold(0, |bits, factor| bits | self.factors[factor].unknowns)
    }

    /// How many names a sum is written with.
    fn size(&self, terms: &[Rational]) -> usize {
        let names_in = |term: &Rational| -> usize {
            term.monomial.factors().map(|factor| self.factors[factor].size).sum()
        };
        terms.iter().map(|term| names_in(term).max(1)).sum()
    }

    fn is_definite(&self, terms: &[Rational]) -> bool {
        let has_definite_factors =
            |term: &Rational| term.monomial.factors().all(|factor| self.factors[factor].definite);
        terms.iter().all(|term| term.number > 0.0 && has_definite_factors(term))
    }

    /// Whether `a ≥ b` wherever no parameter, unknown or factor of the two is negative.
    pub(crate) fn is_at_least(&mut self, a: &Rational, b: &Rational) -> bool {
        let difference = self.subtract(a, b);
        let keeps_sign =
            |factor: usize| self.factors[factor].definite || a.monomial.has(factor) || b.monomial.has(factor);
        difference.number >= 0.0 && difference.monomial.factors().all(keeps_sign)
    }

    /// None if the divisor is 0.
    pub(crate) fn divide(&mut self, top: &Rational, bottom: &Rational) -> Option<Rational> {
        self.divisors.extend(bottom.monomial.factors());
        (!bottom.is_zero()).then(|| top.over(bottom))
    }

    pub(crate) fn add(&mut self, a: &Rational, b: &Rational) -> Rational {
        self.sum(vec![a.clone(), b.clone()])
    }

    pub(crate) fn subtract(&mut self, a: &Rational, b: &Rational) -> Rational {
        self.sum(vec![a.clone(), b.scaled(-1.0)])
    }

    pub(crate) fn sum(&mut self, mut terms: Vec<Rational>) -> Rational {
        terms.retain(|term| !term.is_zero());
        if terms.len() < 2 || self.is_spent() {
            return terms.pop().unwrap_or_default();
        }
        let outer = Rational::common(&terms);
        let gathered = self.gather(terms.iter().map(|term| term.over(&outer)));
        // Gathering may have cancelled the only terms that lacked some factor.
        let inner = Rational::common(&gathered);
        let common = outer.times(&inner);
        let terms: Vec<Rational> = gathered.iter().map(|term| term.over(&inner)).collect();
        self.spend(terms.len() + self.factors.len() / 16);
        if terms.len() < 2 {
            return terms.first().map(|term| common.times(term)).unwrap_or_default();
        }
        match self.expand(&terms) {
            Some(expansion) => self.shortest_form(&common, terms, expansion),
            None => common.times(&self.earlier_sum(&terms).unwrap_or_else(|| self.new_sum(terms, None))),
        }
    }

    /// Opens the terms that are sums themselves, and adds up like terms in the order of their first mention.
    fn gather(&self, terms: impl Iterator<Item = Rational>) -> Vec<Rational> {
        let opened = terms.flat_map(|term| match term.monomial.powers() {
            &[(factor, 1)] if let Form::Sum(parts) = &self.factors[factor].form => {
                parts.iter().map(|part| part.scaled(term.number)).collect()
            }
            _ => vec![term],
        });
        let mut gathered: Vec<Rational> = Vec::new();
        for term in opened {
            match gathered.iter().position(|earlier| earlier.monomial == term.monomial) {
                Some(like) if term.scaled(-1.0).equals(&gathered[like]) => drop(gathered.remove(like)),
                Some(like) => gathered[like].number += term.number,
                None => gathered.push(term),
            }
        }
        gathered
    }

    /// None if it is too large.
    fn expand(&mut self, terms: &[Rational]) -> Option<Expansion> {
        let is_small = |expansion: &Expansion| {
            expansion.term_count() <= MOST_EXPANDED_TERMS
                && expansion.degree() <= HIGHEST_DEGREE
                && expansion.is_finite()
        };
        let mut total = Expansion::default();
        for term in terms {
            let mut product_of_sums = Expansion::from(Rational::number(1.0));
            for &(factor, power) in term.monomial.powers() {
                if power > HIGHEST_EXPANDED_POWER {
                    return None;
                }
                for _ in 0..power {
                    if let Some(sum) = &self.factors[factor].expansion {
                        if product_of_sums.term_count() * sum.term_count() > 4 * MOST_EXPANDED_TERMS {
                            return None;
                        }
                        product_of_sums = Some(product_of_sums.times(sum)).filter(is_small)?;
                    }
                    self.spend(product_of_sums.term_count());
                }
            }
            let atoms = term.monomial.filtered(|factor, _| self.factors[factor].expansion.is_none());
            total.add_multiple(&Rational::new(term.number, atoms), &product_of_sums);
            if !is_small(&total) {
                return None;
            }
        }
        Some(total)
    }

    /// Each sum that has an expansion, with its position among the factors.
    fn expanded_sums(&self) -> impl Iterator<Item = (usize, &Expansion)> {
        let numbered = self.factors.iter().enumerate();
        numbered.filter_map(|(position, factor)| Some((position, factor.expansion.as_ref()?)))
    }

    /// `common` times a sum, which is given both as `terms` and as their expansion.
    fn shortest_form(&mut self, common: &Rational, terms: Vec<Rational>, expansion: Expansion) -> Rational {
        if expansion.term_count() < 2 {
            return expansion.terms().next().map(|term| common.times(&term)).unwrap_or_default();
        }
        if let Some(multiple) = self.multiple_of_earlier_sum(&expansion) {
            return common.times(&multiple);
        }
        let (known_factors, rest) = self.divide_out_known_factors(&expansion);
        let outer = common.times(&known_factors.clone().into());
        let inner: Vec<Rational> = rest.terms().collect();
        let size =
            |outer: &Rational, inner: &[Rational]| self.size(std::slice::from_ref(outer)) + self.size(inner);
        // Multiplying out helps only where it cancels terms, or a factor of the denominator.
        let cancels = !self.is_definite(&terms)
            || known_factors.factors().any(|factor| common.monomial.power_of(factor) < 0);
        let is_shorter = size(&outer, &inner) < size(common, &terms) + known_factors.factors().len();
        match inner.len() {
            1 => outer.times(&inner[0]),
            2..=MOST_SHOWN_TERMS if cancels && is_shorter => outer.times(&self.new_sum(inner, Some(rest))),
            _ => common.times(&self.new_sum(terms, Some(expansion))),
        }
    }

    /// An expansion as one term times an earlier sum.
    fn multiple_of_earlier_sum(&self, expansion: &Expansion) -> Option<Rational> {
        let mut alike = self.expanded_sums().filter(|(_, sum)| sum.term_count() == expansion.term_count());
        alike.find_map(|(factor, sum)| {
            let quotient =
                expansion.over(sum, MOST_EXPANDED_TERMS).filter(|terms| terms.term_count() == 1)?;
            quotient.terms().next().map(|multiplier| multiplier.times(&Rational::factor(factor)))
        })
    }

    /// The atoms and earlier sums that divide an expansion, and the quotient.
    fn divide_out_known_factors(&self, expansion: &Expansion) -> (Monomial<usize>, Expansion) {
        let terms: Vec<Rational> = expansion.terms().collect();
        let atoms = Rational::common(&terms);
        let mut rest: Expansion = terms.iter().map(|term| term.over(&atoms)).collect();
        let mut known_factors = atoms.monomial;
        for (factor, sum) in self.expanded_sums() {
            while let Some(quotient) = rest.over(sum, MOST_EXPANDED_TERMS) {
                rest = quotient;
                known_factors = known_factors.times(&Monomial::of(factor));
            }
        }
        (known_factors, rest)
    }

    /// An earlier sum of the same terms, times a number.
    fn earlier_sum(&self, terms: &[Rational]) -> Option<Rational> {
        self.factors.iter().enumerate().find_map(|(position, factor)| match &factor.form {
            Form::Sum(parts) if parts.len() == terms.len() => {
                let like_first = parts.iter().find(|part| part.monomial == terms[0].monomial)?;
                let ratio = terms[0].number / like_first.number;
                let is_a_term = |part: &Rational| terms.iter().any(|term| term.equals(&part.scaled(ratio)));
                parts.iter().all(is_a_term).then(|| Rational::factor(position).scaled(ratio))
            }
            _ => None,
        })
    }

    /// Makes a factor of a sum. Its sign, and any number that all its terms have, stay outside it.
    pub(super) fn new_sum(&mut self, terms: Vec<Rational>, expansion: Option<Expansion>) -> Rational {
        let value: f64 = terms.iter().map(|term| self.value(term)).sum();
        let first_number = terms[0].number.abs();
        let is_shared =
            terms.iter().all(|term| (term.number.abs() - first_number).abs() <= ROUNDING * first_number);
        let is_negative = value < 0.0 || terms.iter().all(|term| term.number < 0.0);
        let magnitude = if is_shared { first_number } else { 1.0 };
        let scale = if is_negative { -magnitude } else { magnitude };
        let terms: Vec<Rational> = terms.iter().map(|term| term.over(&Rational::number(scale))).collect();
        let size = self.size(&terms);
        if size > self.largest_sum {
            self.fuel = 0;
        }
        self.factors.push(Factor {
            value: value / scale,
            unknowns: terms.iter().fold(0, |bits, term| bits | self.unknowns(term)),
            size,
            definite: self.is_definite(&terms),
            expansion: expansion.map(|expansion| expansion.scaled(1.0 / scale)),
            form: Form::Sum(terms),
        });
        Rational::factor(self.factors.len() - 1).scaled(scale)
    }
}
