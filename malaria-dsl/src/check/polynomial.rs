//! Expressions as sums of products, for matching terms across equations.

use std::collections::BTreeMap;

use malaria_core::Operator;
use rustc_hash::FxHashSet;

use crate::graph::{Graph, Id, Node};

/// An expansion with more terms than this is left as one.
pub(super) const MOST_TERMS: usize = 256;

/// Factors with their whole powers.
pub(super) type Monomial = BTreeMap<Id, i32>;

/// A number for each monomial.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Polynomial(pub(super) BTreeMap<Monomial, f64>);

impl Polynomial {
    pub(super) fn term(monomial: Monomial, number: f64) -> Self {
        Self(BTreeMap::from([(monomial, number)]))
    }

    /// Adds a multiple of another. What cancels to within rounding is gone.
    pub(super) fn add(&mut self, other: &Self, scale: f64) {
        for (monomial, number) in &other.0 {
            let own = self.0.entry(monomial.clone()).or_default();
            *own += scale * number;
            if own.abs() <= 1e-14 * number.abs() {
                self.0.remove(monomial);
            }
        }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for ((left, a), (right, b)) in self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b))) {
            let mut monomial = left.clone();
            right.iter().for_each(|(&factor, power)| *monomial.entry(factor).or_default() += power);
            monomial.retain(|_, power| *power != 0);
            product.add(&Self::term(monomial, a * b), 1.0);
        }
        product
    }

    pub(super) fn is_positive(&self) -> bool {
        self.0.values().all(|&number| number > 0.0)
    }

    /// Whether all that it takes away is a share of something that it adds, as in `g + mu - p * g`.
    pub(super) fn is_share(&self) -> bool {
        let of_sign = |sign: f64| self.0.iter().filter(move |term| sign * term.1 > 0.0).map(|term| term.0);
        of_sign(-1.0).all(|part| of_sign(1.0).any(|whole| is_multiple(part, whole)))
    }

    pub(super) fn to_node(&self, graph: &mut Graph) -> Id {
        let mut terms: Vec<_> = self.0.iter().collect();
        terms.sort_by_key(|&(_, &number)| number < 0.0);
        let terms: Vec<Id> =
            terms.into_iter().map(|(monomial, &number)| product(graph, number, monomial)).collect();
        graph.total(terms)
    }
}

/// Whether a monomial has all the factors of another.
pub(super) fn is_multiple(monomial: &Monomial, of: &Monomial) -> bool {
    of.iter().all(|(id, power)| monomial.get(id).is_some_and(|own| own / power >= 1))
}

/// `number * monomial`, with one division at most.
pub(super) fn product(graph: &mut Graph, number: f64, monomial: &Monomial) -> Id {
    let (mut top, mut bottom) = (graph.number(number.abs()), graph.number(1.0));
    let mut factors: Vec<(Id, i32)> = monomial.iter().map(|(&factor, &power)| (factor, power)).collect();
    factors.sort_by_key(|&(factor, _)| graph.uses(factor, crate::graph::Uses::STATE));
    for (factor, power) in factors {
        let exponent = graph.number(f64::from(power.abs()));
        let raised = graph.binary(Operator::Pow, factor, exponent);
        let side = if power > 0 { &mut top } else { &mut bottom };
        *side = graph.mul(*side, raised);
    }
    let quotient = graph.div(top, bottom);
    if number < 0.0 { graph.negate(quotient) } else { quotient }
}

/// The terms of an expression. Only the sums that pass the test are opened.
pub(super) fn expand(graph: &Graph, root: Id, open: &dyn Fn(Id) -> bool) -> Vec<Polynomial> {
    // The outermost sum is opened first, as it may be of any length.
    let (mut stack, mut terms, mut opened) = (vec![(root, 1.0)], Vec::new(), FxHashSet::default());
    // Sums that share sums could have exponentially many terms.
    let mut repeats = 0..MOST_TERMS;
    while let Some((id, sign)) = stack.pop() {
        match graph[id] {
            Node::Binary(operator @ (Operator::Add | Operator::Sub), a, b)
                if open(id) && (opened.insert(id) || repeats.next().is_some()) =>
            {
                stack.extend([(b, if operator == Operator::Add { sign } else { -sign }), (a, sign)]);
            }
            _ => {
                let mut fuel = 16 * MOST_TERMS;
                // What is too large to open is still a gain or a loss by its sign.
                let whole = inner(graph, id, open, &mut fuel).unwrap_or_else(|| match graph[id] {
                    Node::Negate(positive) => Polynomial::term(Monomial::from([(positive, 1)]), -1.0),
                    _ => atom(id),
                });
                terms.extend(
                    whole.0.into_iter().map(|(monomial, number)| Polynomial::term(monomial, sign * number)),
                );
            }
        }
    }
    terms
}

fn atom(id: Id) -> Polynomial {
    Polynomial::term(Monomial::from([(id, 1)]), 1.0)
}

/// None if it is too large.
fn inner(graph: &Graph, id: Id, open: &dyn Fn(Id) -> bool, fuel: &mut usize) -> Option<Polynomial> {
    *fuel = fuel.checked_sub(1)?;
    let single = |id: Id, fuel: &mut usize| inner(graph, id, &|_| false, fuel)?.0.pop_first();
    let raised = |(monomial, number): (Monomial, f64), exponent: i32| {
        let powers = monomial.into_iter().map(|(factor, power)| (factor, power.saturating_mul(exponent)));
        let monomial: Monomial = powers.filter(|own| own.1 != 0).collect();
        monomial
            .values()
            .all(|power| power.abs() < 1000)
            .then(|| Polynomial::term(monomial, number.powi(exponent)))
    };
    let expanded = match graph[id] {
        Node::Number(0) => Polynomial::default(),
        Node::Number(bits) if f64::from_bits(bits).is_finite() => {
            Polynomial::term(Monomial::new(), f64::from_bits(bits))
        }
        Node::Negate(a) => inner(graph, a, open, fuel)?.times(&Polynomial::term(Monomial::new(), -1.0)),
        Node::Binary(operator @ (Operator::Add | Operator::Sub), a, b) if open(id) => {
            let mut sum = inner(graph, a, open, fuel)?;
            sum.add(&inner(graph, b, open, fuel)?, if operator == Operator::Add { 1.0 } else { -1.0 });
            sum
        }
        Node::Binary(Operator::Mul, a, b) => {
            inner(graph, a, open, fuel)?.times(&inner(graph, b, open, fuel)?)
        }
        Node::Binary(Operator::Div | Operator::Share, a, b) => {
            inner(graph, a, open, fuel)?.times(&raised(single(b, fuel)?, -1)?)
        }
        Node::Binary(Operator::Pow, a, b) => match graph.as_number(b) {
            Some(exponent) if exponent.fract() == 0.0 && exponent.abs() <= 16.0 => {
                raised(single(a, fuel)?, exponent as i32)?
            }
            _ => atom(id),
        },
        _ => atom(id),
    };
    (expanded.0.len() <= MOST_TERMS && expanded.0.values().all(|number| number.is_finite()))
        .then_some(expanded)
}
