//! From products to nodes of the graph, with each name written as seldom as it can be.

use malaria_core::Operator;

use super::algebra::{Algebra, Form};
use super::product::Product;
use crate::graph::{Id, Node};

impl Algebra<'_> {
    /// One quotient, with parameters as declared and then the sums.
    pub(super) fn node(&mut self, product: &Product) -> Id {
        let product = self.spread(product);
        let mut factors: Vec<(Id, i32)> =
            product.powers.iter().map(|(&at, &power)| (self.factor_node(at), power)).collect();
        factors.sort_by_key(|own| {
            if let Node::Read(address) = &self.graph[own.0] { address.offset } else { usize::MAX }
        });
        let [mut top, mut bottom] = fraction(product.number.abs()).map(|own| self.graph.number(own));
        for (factor, power) in factors {
            let exponent = self.graph.number(f64::from(power.abs()));
            let raised = self.graph.binary(Operator::Pow, factor, exponent);
            let side = if power > 0 { &mut top } else { &mut bottom };
            *side = self.graph.mul(*side, raised);
        }
        let quotient = self.graph.binary(Operator::Div, top, bottom);
        if product.number < 0.0 { self.graph.negate(quotient) } else { quotient }
    }

    pub(super) fn factor_node(&mut self, at: usize) -> Id {
        let terms = match (&self.factors[at].form, self.nodes.get(&at)) {
            (Form::Atom(node), _) | (_, Some(node)) => return *node,
            (Form::Sum(terms), None) => terms.clone(),
        };
        let mut terms = self.collect(terms);
        terms.sort_by_key(|term| term.number < 0.0);
        let mut total = self.graph.number(0.0);
        for term in terms {
            let size = self.node(&term.scaled(term.number.signum()));
            total = if term.number < 0.0 { self.graph.sub(total, size) } else { self.graph.add(total, size) };
        }
        self.nodes.insert(at, total);
        total
    }

    /// `(a k + b) / k` as `a + b / k`, wherever `k` is in half of the terms or more.
    fn spread(&mut self, product: &Product) -> Product {
        let mut outer = product.clone();
        for (&at, _) in product.powers.iter().filter(|own| *own.1 == 1) {
            let Form::Sum(terms) = &self.factors[at].form else { continue };
            let mut moved = Product::number(1.0);
            for (&divisor, &power) in outer.powers.iter().filter(|own| *own.1 < 0) {
                let widely = |least: &i32| {
                    2 * terms.iter().filter(|own| own.power_of(divisor) >= *least).count() >= terms.len()
                };
                moved = moved
                    .times(&Product::factor(divisor).raised((1..=-power).take_while(widely).count() as i32));
            }
            if !moved.powers.is_empty() {
                let inner = self.new_sum(terms.iter().map(|term| term.over(&moved)).collect(), None);
                outer = outer.over(&Product::factor(at)).times(&moved).times(&inner);
            }
        }
        outer
    }

    /// `a b + a c + d` as `a (b + c) + d`.
    fn collect(&mut self, mut terms: Vec<Product>) -> Vec<Product> {
        let has = |term: &Product, (at, sign): (usize, i32)| term.power_of(at).signum() == sign;
        loop {
            let each = terms.iter().flat_map(|term| &term.powers).map(|(&at, power)| (at, power.signum()));
            let saving =
                |own| (terms.iter().filter(|term| has(term, own)).count() - 1) * self.factors[own.0].size;
            let Some(best) = each.max_by_key(|&own| saving(own)).filter(|&own| saving(own) > 0) else {
                return terms;
            };
            let first = terms.iter().take_while(|term| !has(term, best)).count();
            let sharing: Vec<Product> = terms.extract_if(.., |term| has(term, best)).collect();
            let inverses: Vec<Product> = sharing.iter().map(|term| term.raised(-1)).collect();
            let [mut above, mut below] = [&sharing, &inverses].map(|own| Product::common(own));
            [&mut above, &mut below].into_iter().for_each(|own| own.powers.retain(|_, power| *power > 0));
            let shared = above.over(&below);
            let inner = self.new_sum(sharing.iter().map(|term| term.over(&shared)).collect(), None);
            terms.insert(first, shared.times(&inner));
        }
    }
}

/// A number without the rounding of the arithmetic that made it: a short decimal, or 1 over one.
fn fraction(number: f64) -> [f64; 2] {
    let short = |value: f64| {
        format!("{value:.9e}")
            .parse()
            .ok()
            .filter(|own: &f64| (own - value).abs() <= 4.0 * f64::EPSILON * value)
    };
    match (short(number), short(1.0 / number)) {
        // Most likely the size of a population.
        (_, Some(bottom @ 100.0..=1e12)) if bottom.fract() == 0.0 => [1.0, bottom],
        (None, Some(bottom)) => [1.0, bottom],
        (top, _) => [top.unwrap_or(number), 1.0],
    }
}
