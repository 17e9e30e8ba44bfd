//! From rationals to nodes of the graph, with each name written as seldom as possible.

use malaria_core::Operator;

use super::expansion::multiply_fraction;
use super::rational::{Algebra, Form, Rational};
use crate::graph::{Id, Node};
use malaria_core::algebra::Monomial;

/// A factor on one side of the line: 1 for above, -1 for below.
#[derive(Clone, Copy)]
struct Sided {
    factor: usize,
    side: i32,
}

impl Sided {
    fn is_in(self, term: &Rational) -> bool {
        term.monomial.power_of(self.factor).signum() == self.side
    }
}

impl Algebra<'_> {
    /// One quotient, with the parameters in the order declared and then the sums.
    pub(crate) fn node(&mut self, rational: &Rational) -> Id {
        let rational = self.distribute_divisors(rational);
        let mut powers: Vec<(Id, i32)> = rational
            .monomial
            .powers()
            .iter()
            .map(|&(factor, power)| (self.factor_node(factor), power))
            .collect();
        powers.sort_by_key(|&(factor, _)| match &self.graph[factor] {
            Node::Read(address) => address.offset,
            _ => usize::MAX,
        });
        let [top, bottom] = multiply_fraction(self.graph, short_fraction(rational.number.abs()), &powers);
        let quotient = self.graph.binary(Operator::Div, top, bottom);
        if rational.number < 0.0 { self.graph.negate(quotient) } else { quotient }
    }

    /// The node of a rational in which no unknown is left.
    pub(crate) fn known_node(&mut self, rational: &Rational) -> Option<Id> {
        (self.unknowns(rational) == 0).then(|| self.node(rational))
    }

    pub(crate) fn factor_node(&mut self, factor: usize) -> Id {
        let terms = match (&self.factors[factor].form, self.sum_nodes.get(&factor)) {
            (Form::Atom(node), _) | (_, Some(node)) => return *node,
            (Form::Sum(terms), None) => terms.clone(),
        };
        let mut terms = self.bracket_shared_factors(terms);
        terms.sort_by_key(|term| term.number < 0.0);
        let mut total = self.graph.number(0.0);
        for term in terms {
            let magnitude = self.node(&term.scaled(term.number.signum()));
            let operator = if term.number < 0.0 { Operator::Sub } else { Operator::Add };
            total = self.graph.binary(operator, total, magnitude);
        }
        self.sum_nodes.insert(factor, total);
        total
    }

    /// `(a k + b) / k` as `a + b / k`, wherever `k` is in half of the terms or more.
    fn distribute_divisors(&mut self, rational: &Rational) -> Rational {
        let mut result = rational.clone();
        for &(sum, _) in rational.monomial.powers().iter().filter(|&&(_, power)| power == 1) {
            let Form::Sum(terms) = &self.factors[sum].form else { continue };
            let is_in_half = |divisor: usize, power: i32| {
                2 * terms.iter().filter(|term| term.monomial.power_of(divisor) >= power).count()
                    >= terms.len()
            };
            let moved_powers = result.monomial.powers().iter().map(|&(divisor, power)| {
                (divisor, (1..=-power).take_while(|&moved| is_in_half(divisor, moved)).count() as i32)
            });
            let moved = Rational::from(moved_powers.collect::<Monomial<usize>>());
            if !moved.monomial.is_one() {
                let divided_sum = self.new_sum(terms.iter().map(|term| term.over(&moved)).collect(), None);
                result = result.over(&Rational::factor(sum)).times(&moved).times(&divided_sum);
            }
        }
        result
    }

    /// `a b + a c + d` as `a (b + c) + d`, beginning with the factor that saves the most names.
    fn bracket_shared_factors(&mut self, mut terms: Vec<Rational>) -> Vec<Rational> {
        loop {
            let names_saved = |candidate: &Sided| {
                let occurrences = terms.iter().filter(|term| candidate.is_in(term)).count();
                (occurrences - 1) * self.factors[candidate.factor].size
            };
            let powers = terms.iter().flat_map(|term| term.monomial.powers());
            let candidates = powers.map(|&(factor, power)| Sided { factor, side: power.signum() });
            let Some(best) = candidates.max_by_key(names_saved).filter(|best| names_saved(best) > 0) else {
                return terms;
            };
            let first = terms.iter().take_while(|term| !best.is_in(term)).count();
            let sharing: Vec<Rational> = terms.extract_if(.., |term| best.is_in(term)).collect();
            let inverses: Vec<Rational> = sharing.iter().map(|term| term.raised(-1)).collect();
            let above = Rational::common(&sharing).monomial.filtered(|_, power| power > 0);
            let below = Rational::common(&inverses).monomial.filtered(|_, power| power > 0);
            let shared = Rational::from(above.over(&below));
            let bracket = self.new_sum(sharing.iter().map(|term| term.over(&shared)).collect(), None);
            terms.insert(first, shared.times(&bracket));
        }
    }
}

/// A number without the rounding of the arithmetic that made it: a short decimal, or 1 over one.
fn short_fraction(number: f64) -> [f64; 2] {
    let short_decimal = |value: f64| {
        let rounded: f64 = format!("{value:.9e}").parse().ok()?;
        ((rounded - value).abs() <= 4.0 * f64::EPSILON * value).then_some(rounded)
    };
    match (short_decimal(number), short_decimal(1.0 / number)) {
        // Such a divisor is most likely the size of a population.
        (_, Some(bottom @ 100.0..=1e12)) if bottom.fract() == 0.0 => [1.0, bottom],
        (_, Some(bottom @ 2.0)) | (None, Some(bottom)) => [1.0, bottom],
        (top, _) => [top.unwrap_or(number), 1.0],
    }
}
