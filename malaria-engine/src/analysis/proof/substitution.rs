//! Expressions with other expressions in place of some states.

use malaria_core::Operator;

use super::budget::Budget;
use super::formula::Node;
use super::graph::{Expr, Graph};
use super::interval::Interval;

/// The terms of a sum, each with its weight.
type Terms = Vec<(f64, Expr)>;

/// A limit this close to a jump of a comparison or of `floor` counts as on it.
const NEAR_JUMP: f64 = 1e-9;

/// How the states relate to what is put in their place.
#[derive(Clone, Copy, PartialEq)]
enum Substitution {
    Exact,
    /// They only tend to it, so they may stay on either side of a jump there: `I > 0` holds for ever while `I` decays.
    Limit,
}

impl Graph {
    /// A further unknown.
    pub(in crate::analysis) fn anywhere_from_zero_to(&mut self, high: f64) -> Expr {
        self.input(Interval { low: 0.0, high })
    }

    /// An expression with each of some states multiplied by a factor. In a sum they are multiplied together, so that
    /// states that are read only through their total still are.
    pub(in crate::analysis) fn with_states_scaled(
        &mut self,
        expr: Expr,
        states: &[usize],
        factor: Expr,
        budget: &mut Budget,
    ) -> Expr {
        self.with_sums_replaced(expr, states, Substitution::Exact, budget, &|graph, terms| {
            let sum = graph.sum(&terms);
            graph.binary(Operator::Mul, factor, sum)
        })
    }

    /// The limit of an expression as some states tend to 0. The side of a jump there is a further unknown.
    pub(in crate::analysis) fn as_states_vanish(
        &mut self,
        expr: Expr,
        states: &[usize],
        budget: &mut Budget,
    ) -> Expr {
        self.with_sums_replaced(expr, states, Substitution::Limit, budget, &|_, _| Expr::Constant(0.0))
    }

    /// The limit of an expression as the total of some states tends to a number. The side of a jump there is a further
    /// unknown.
    pub(in crate::analysis) fn as_total_tends_to(
        &mut self,
        expr: Expr,
        states: &[usize],
        total: f64,
        budget: &mut Budget,
    ) -> Expr {
        self.with_sums_replaced(expr, states, Substitution::Limit, budget, &|graph, terms| {
            let (weight, _) = terms[0];
            let is_total = terms.len() == states.len() && terms.iter().all(|&(other, _)| other == weight);
            if is_total { Expr::Constant(weight * total) } else { graph.sum(&terms) }
        })
    }

    pub(in crate::analysis) fn is_affine(&mut self, expr: Expr) -> bool {
        self.extract(&[expr]).nodes.iter().all(|node| matches!(node, Node::State(_) | Node::Sum(..)))
    }

    /// Rebuilds an expression. The terms of each sum that are among `states` go through `replace` together, and such a
    /// state on its own as a sum of one term. Past the budget, the result may have any value.
    fn with_sums_replaced(
        &mut self,
        expr: Expr,
        states: &[usize],
        substitution: Substitution,
        budget: &mut Budget,
        replace: &dyn Fn(&mut Self, Terms) -> Expr,
    ) -> Expr {
        let formula = self.extract(&[expr]);
        if !budget.spend(formula.size()) {
            return self.input(Interval::EVERYTHING);
        }
        let mut rebuilt: Vec<Expr> = Vec::new();
        for node in &formula.nodes {
            let result = match *node {
                Node::State(state) if states.contains(&state) => {
                    let alone = vec![(1.0, self.state(state))];
                    replace(self, alone)
                }
                Node::State(_) | Node::Input(..) => self.insert(node.clone()),
                Node::Sum(constant, ref terms) => {
                    let mut kept = vec![(1.0, Expr::Constant(constant.value))];
                    let mut replaced = Vec::new();
                    for &(term, weight) in terms {
                        match formula.nodes[term] {
                            Node::State(state) if states.contains(&state) => {
                                replaced.push((weight.value, self.state(state)));
                            }
                            _ => kept.push((weight.value, rebuilt[term])),
                        }
                    }
                    if !replaced.is_empty() {
                        kept.push((1.0, replace(self, replaced)));
                    }
                    let sum = self.sum(&kept);
                    self.flatten(sum)
                }
                Node::Binary(operator, left, right) => self.binary(operator, rebuilt[left], rebuilt[right]),
                Node::Call(function, argument) => self.call(function, rebuilt[argument]),
                Node::Floor(argument) => {
                    let argument = self.around_jump(rebuilt[argument], substitution, f64::round);
                    self.binary(Operator::Floor, argument, Expr::Constant(1.0))
                }
                Node::Sign(argument) => {
                    let argument = self.around_jump(rebuilt[argument], substitution, |_| 0.0);
                    self.sign(argument)
                }
                Node::Compare(operator, difference) => {
                    let difference = self.around_jump(rebuilt[difference], substitution, |_| 0.0);
                    self.binary(operator, difference, Expr::Constant(0.0))
                }
                Node::Select([condition, then, otherwise]) => {
                    self.select(rebuilt[condition], rebuilt[then], rebuilt[otherwise])
                }
            };
            rebuilt.push(result);
        }
        rebuilt[formula.results[0]]
    }

    /// The argument of a function with jumps, or an unknown on both sides of a jump if the argument tends to it.
    fn around_jump(
        &mut self,
        argument: Expr,
        substitution: Substitution,
        nearest_jump: fn(f64) -> f64,
    ) -> Expr {
        if substitution == Substitution::Limit
            && let Expr::Constant(limit) = self.flatten(argument)
            && (limit - nearest_jump(limit)).abs() <= NEAR_JUMP
        {
            let jump = nearest_jump(limit);
            return self.input(Interval { low: jump - 0.5, high: jump + 0.5 });
        }
        argument
    }
}
