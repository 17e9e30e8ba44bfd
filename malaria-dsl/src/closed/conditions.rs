//! Where closed forms may stand in for the numerical analysis.
//!
//! They are derived for parameters in general position. A rate of 0 can close a population or make `V`
//! singular, and a negative one makes nonsense, even where the formula still has a value.

use std::collections::BTreeSet;

use malaria_core::Operator;

use super::algebra::Algebra;
use super::product::Product;
use crate::graph::Id;

/// Signs that factors must have.
#[derive(Default)]
pub(super) struct Conditions {
    positive: BTreeSet<usize>,
    not_negative: BTreeSet<usize>,
    never: bool,
}

impl Conditions {
    /// That a product is more than 0, or unless `strictly`, no less.
    pub(super) fn require(&mut self, product: &Product, strictly: bool) {
        self.never |= product.number < 0.0;
        let set = if strictly { &mut self.positive } else { &mut self.not_negative };
        set.extend(product.powers.keys());
    }

    /// 1 where they all hold and no divisor has reached 0.
    pub(super) fn node(mut self, algebra: &mut Algebra<'_>) -> Option<Id> {
        (!self.never).then_some(())?;
        self.positive.extend(algebra.divisors.iter().filter(|&&at| algebra.factors[at].unknowns == 0));
        let [positive, not_negative] =
            [self.positive.clone(), &self.not_negative - &self.positive].map(|set| {
                let nodes: BTreeSet<Id> = set.into_iter().map(|at| algebra.factor_node(at)).collect();
                let least = nodes.into_iter().reduce(|a, b| algebra.graph.binary(Operator::Min, a, b));
                least.unwrap_or_else(|| algebra.graph.number(1.0))
            });
        let (zero, graph) = (algebra.graph.number(0.0), &mut *algebra.graph);
        let both = [
            graph.binary(Operator::Less, zero, positive),
            graph.binary(Operator::LessOrEqual, zero, not_negative),
        ];
        Some(graph.mul(both[0], both[1]))
    }
}
