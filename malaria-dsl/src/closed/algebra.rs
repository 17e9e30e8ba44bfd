//! Rational functions, kept as products of sums.
//!
//! Adding takes out the common factors and makes one new sum of the rest. Its expansion shows whether it is 0 or
//! has an earlier sum as a factor, which is all the factoring that flows between compartments call for.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::expansion::{Expansion, ROUNDING};
use super::product::Product;
use crate::graph::{Graph, Id, Space};

/// A sum with more names in it is no formula for a reader.
const LARGEST_SUM: usize = 1000;
/// A sum with more terms is never shown multiplied out.
const MOST_EXPANDED: usize = 12;
/// The terms that may be handled in all, which bounds the time.
const FUEL: usize = 150_000;

pub(super) enum Form {
    /// A parameter, an unknown, or a function of such.
    Atom(Id),
    Sum(Vec<Product>),
}

pub(super) struct Factor {
    pub(super) form: Form,
    /// At the given parameters, where a sum is never negative.
    value: f64,
    /// A bit for each state that is unknown in it.
    pub(super) unknowns: u64,
    /// How many names it is written with.
    pub(super) size: usize,
    /// Whether nothing is subtracted in it.
    pub(super) definite: bool,
    expansion: Option<Expansion>,
}

pub(super) struct Algebra<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) params: &'a [f64],
    pub(super) factors: Vec<Factor>,
    /// The factors that were divided by, and may since have cancelled.
    pub(super) divisors: BTreeSet<usize>,
    pub(super) nodes: FxHashMap<usize, Id>,
    atoms: FxHashMap<Id, usize>,
    fuel: usize,
}

impl<'a> Algebra<'a> {
    pub(super) fn new(graph: &'a mut Graph, params: &'a [f64]) -> Self {
        let (factors, divisors, nodes, atoms) = Default::default();
        Self { graph, params, factors, divisors, nodes, atoms, fuel: FUEL }
    }

    /// Once it is, results mean nothing.
    pub(super) fn is_spent(&self) -> bool {
        self.fuel == 0
    }

    /// A node as one factor. None if it is a number that is not finite.
    pub(super) fn atom(&mut self, node: Id, unknowns: u64) -> Option<Product> {
        if let Some(number) = self.graph.as_number(node) {
            return number.is_finite().then(|| Product::number(number));
        }
        let at = *self.atoms.entry(node).or_insert(self.factors.len());
        if at == self.factors.len() {
            let read = |space: Space, at: usize| if space == Space::Param { self.params[at] } else { 1.0 };
            let (value, size) = (self.graph.evaluate(node, &[], 0.0, &read)[0], self.graph.work(&[node]));
            self.fuel = self.fuel.saturating_sub(size);
            self.factors.push(Factor {
                form: Form::Atom(node),
                value,
                unknowns,
                size,
                definite: true,
                expansion: None,
            });
        }
        Some(Product::factor(at))
    }

    pub(super) fn value(&self, product: &Product) -> f64 {
        product
            .powers
            .iter()
            .fold(product.number, |value, (&at, &power)| value * self.factors[at].value.powi(power))
    }

    pub(super) fn unknowns(&self, product: &Product) -> u64 {
        product.powers.keys().fold(0, |all, &at| all | self.factors[at].unknowns)
    }

    fn size(&self, terms: &[Product]) -> usize {
        let each = |term: &Product| term.powers.keys().map(|&at| self.factors[at].size).sum::<usize>().max(1);
        terms.iter().map(each).sum()
    }

    fn is_definite(&self, terms: &[Product]) -> bool {
        terms.iter().all(|own| own.number > 0.0 && own.powers.keys().all(|&at| self.factors[at].definite))
    }

    pub(super) fn divide(&mut self, top: &Product, bottom: &Product) -> Option<Product> {
        self.divisors.extend(bottom.powers.keys());
        (!bottom.is_zero()).then(|| top.over(bottom))
    }

    /// `a + scale * b`.
    pub(super) fn add(&mut self, a: &Product, scale: f64, b: &Product) -> Product {
        self.sum(vec![a.clone(), b.scaled(scale)])
    }

    pub(super) fn sum(&mut self, mut terms: Vec<Product>) -> Product {
        terms.retain(|term| !term.is_zero());
        if terms.len() < 2 || self.is_spent() {
            return terms.pop().unwrap_or_default();
        }
        let common = Product::common(&terms);
        let terms = self.gather(terms.iter().map(|term| term.over(&common)));
        let inner = Product::common(&terms);
        let (common, terms): (_, Vec<_>) =
            (common.times(&inner), terms.iter().map(|own| own.over(&inner)).collect());
        self.fuel = self.fuel.saturating_sub(terms.len() + self.factors.len() / 16);
        if terms.len() < 2 {
            return terms.first().map(|term| common.times(term)).unwrap_or_default();
        }
        match self.expand(&terms) {
            Some(expansion) => self.factored(&common, terms, expansion),
            None => common.times(&self.known(&terms).unwrap_or_else(|| self.new_sum(terms, None))),
        }
    }

    /// Opens the terms that are sums themselves, and adds up like terms.
    fn gather(&self, terms: impl Iterator<Item = Product>) -> Vec<Product> {
        let opened = terms.flat_map(|term| {
            match term.powers.first_key_value().map(|(&at, &power)| (&self.factors[at].form, power)) {
                Some((Form::Sum(inner), 1)) if term.powers.len() == 1 => {
                    inner.iter().map(|own| own.scaled(term.number)).collect()
                }
                _ => vec![term],
            }
        });
        let mut all: Vec<Product> = Vec::new();
        for term in opened {
            match all.iter().position(|own| own.powers == term.powers) {
                Some(at) if (all[at].number + term.number).abs() <= ROUNDING * term.number.abs() => {
                    _ = all.remove(at)
                }
                Some(at) => all[at].number += term.number,
                None => all.push(term),
            }
        }
        all
    }

    fn expand(&mut self, terms: &[Product]) -> Option<Expansion> {
        let mut total = Expansion::default();
        for term in terms {
            let (mut product, mut atoms) = (Expansion::term(1.0, Vec::new()), Vec::new());
            for (&at, &power) in &term.powers {
                for _ in 0..(power <= 16).then_some(power)? {
                    match &self.factors[at].expansion {
                        Some(own) => product = product.times(own)?,
                        None => atoms.push(at),
                    }
                    self.fuel = self.fuel.saturating_sub(product.terms().len());
                }
            }
            total.add(term.number, &atoms, &product)?;
        }
        Some(total)
    }

    /// `common` times a sum, in the shortest of its forms.
    fn factored(&mut self, common: &Product, terms: Vec<Product>, expansion: Expansion) -> Product {
        let written = |expansion: &Expansion| -> Vec<Product> {
            let term = |(number, factors): (f64, &[usize])| {
                factors.iter().fold(Product::number(number), |term, &at| term.times(&Product::factor(at)))
            };
            expansion.terms().map(term).collect()
        };
        if expansion.terms().len() < 2 {
            return written(&expansion).first().map(|term| common.times(term)).unwrap_or_default();
        }
        let sums =
            || self.factors.iter().enumerate().filter_map(|(at, own)| Some((at, own.expansion.as_ref()?)));
        for (at, own) in sums().filter(|own| own.1.terms().len() == expansion.terms().len()) {
            if let Some([multiple]) = expansion.over(own).map(|own| written(&own)).as_deref() {
                return common.times(multiple).times(&Product::factor(at));
            }
        }
        let mut found = Product::common(&written(&expansion));
        let content = found.powers.iter().flat_map(|(&at, &power)| std::iter::repeat_n(at, power as usize));
        let mut rest = expansion.over(&Expansion::term(1.0, content.collect())).unwrap_or_default();
        for (at, own) in sums() {
            while let Some(quotient) = rest.over(own) {
                (rest, found) = (quotient, found.times(&Product::factor(at)));
            }
        }
        let (outer, inner) = (common.times(&found), written(&rest));
        let size =
            |outer: &Product, inner: &[Product]| self.size(std::slice::from_ref(outer)) + self.size(inner);
        // Multiplying out pays only where it cancels terms, or a factor of the denominator.
        let gains = !self.is_definite(&terms) || found.powers.keys().any(|&at| common.power_of(at) < 0);
        let shorter = size(&outer, &inner) < size(common, &terms) + found.powers.len();
        match inner.len() {
            1 => outer.times(&inner[0]),
            2..=MOST_EXPANDED if gains && shorter => outer.times(&self.new_sum(inner, Some(rest))),
            _ => common.times(&self.new_sum(terms, Some(expansion))),
        }
    }

    /// An earlier sum of the same terms, up to a number.
    fn known(&self, terms: &[Product]) -> Option<Product> {
        self.factors.iter().enumerate().find_map(|(at, factor)| {
            let Form::Sum(own) = &factor.form else { return None };
            (own.len() == terms.len()).then_some(())?;
            let ratio = terms[0].number / own.iter().find(|own| own.powers == terms[0].powers)?.number;
            let same = own.iter().all(|own| terms.iter().any(|term| term.equals(&own.scaled(ratio))));
            same.then(|| Product::factor(at).scaled(ratio))
        })
    }

    /// Its sign, and any number that all its terms have, stand outside it.
    pub(super) fn new_sum(&mut self, terms: Vec<Product>, mut expansion: Option<Expansion>) -> Product {
        let (value, first) = (terms.iter().map(|term| self.value(term)).sum::<f64>(), terms[0].number.abs());
        let shared = terms.iter().all(|term| (term.number.abs() - first).abs() <= ROUNDING * first);
        let negative = value < 0.0 || terms.iter().all(|term| term.number < 0.0);
        let scale = if shared { first } else { 1.0 } * if negative { -1.0 } else { 1.0 };
        let terms: Vec<Product> = terms.iter().map(|term| term.over(&Product::number(scale))).collect();
        expansion.iter_mut().for_each(|own| own.scale(1.0 / scale));
        let definite = self.is_definite(&terms);
        let (size, unknowns) =
            (self.size(&terms), terms.iter().fold(0, |all, term| all | self.unknowns(term)));
        if size > LARGEST_SUM {
            self.fuel = 0;
        }
        self.factors.push(Factor {
            form: Form::Sum(terms),
            value: value / scale,
            unknowns,
            size,
            definite,
            expansion,
        });
        Product::factor(self.factors.len() - 1).scaled(scale)
    }
}
