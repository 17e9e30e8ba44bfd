//! Expressions of the state, with the parameters folded into constants and equal expressions shared.
//!
//! The operands of every nonlinear node are flat sums, so that a population such as `S + I + R` is one node
//! however it was added up, and terms that cancel are gone.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use malaria_core::{Function, Operator};

use super::budget::Budget;
use super::formula::{Formula, Node};
use super::interval::Interval;
use super::rounded::Rounded;

/// The limit on nodes and their operands. Past it, every new expression is [`UNKNOWN`].
const MOST_ENTRIES: usize = 2_000_000;
const UNKNOWN: Node = Node::Input(usize::MAX, Interval::EVERYTHING);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Expr {
    Constant(f64),
    Node(usize),
}

pub(in crate::analysis) struct Dependencies {
    pub(in crate::analysis) states: Vec<usize>,
    pub(in crate::analysis) uses_time: bool,
}

#[derive(Default)]
pub(in crate::analysis) struct Graph {
    nodes: Vec<Node>,
    positions: HashMap<Node, usize>,
    flattened: HashMap<usize, Expr>,
    entries: usize,
}

impl Graph {
    pub(in crate::analysis) fn is_full(&self) -> bool {
        self.entries > MOST_ENTRIES
    }

    pub(in crate::analysis) fn state(&mut self, position: usize) -> Expr {
        self.insert(Node::State(position))
    }

    /// A value of which only the range is known.
    pub(super) fn input(&mut self, range: Interval) -> Expr {
        if range.low == range.high {
            return Expr::Constant(range.low);
        }
        self.insert(Node::Input(self.nodes.len(), range))
    }

    /// A sum of multiples.
    pub(in crate::analysis) fn sum(&mut self, multiples: &[(f64, Expr)]) -> Expr {
        let mut constant = Rounded::default();
        let mut terms = Vec::new();
        for &(weight, term) in multiples.iter().filter(|(weight, _)| *weight != 0.0) {
            match term {
                Expr::Constant(value) => constant = constant + Rounded::from(weight * value),
                Expr::Node(node) => terms.push((node, weight.into())),
            }
        }
        self.sum_node(constant, terms)
    }

    pub(in crate::analysis) fn binary(&mut self, operator: Operator, left: Expr, right: Expr) -> Expr {
        use Operator::*;
        match (operator, left, right) {
            (_, Expr::Constant(left), Expr::Constant(right)) => Expr::Constant(operator.apply(left, right)),
            (Add, ..) => self.sum(&[(1.0, left), (1.0, right)]),
            (Sub, ..) => self.sum(&[(1.0, left), (-1.0, right)]),
            (Mul | Chain, Expr::Constant(factor), term) | (Mul | Chain, term, Expr::Constant(factor)) => {
                self.sum(&[(factor, term)])
            }
            (Div | Share | PerCapita, _, Expr::Constant(divisor)) if divisor != 0.0 => {
                self.sum(&[(1.0 / divisor, left)])
            }
            (Div | Share | PerCapita, Expr::Constant(0.0), _) => left,
            (Pow, _, Expr::Constant(0.0)) => Expr::Constant(1.0),
            (Pow, _, Expr::Constant(1.0)) | (OrZero | OrElse | AtLeast | Delay | Stay, ..) => left,
            // As a power, a square is known not to be negative.
            (Mul, ..) if left == right => self.binary(Pow, left, Expr::Constant(2.0)),
            (Mul | Chain, ..) => self.operation([left, right], |[left, right]| {
                Node::Binary(Mul, left.min(right), left.max(right))
            }),
            (Div | Share | PerCapita, ..) => {
                self.operation([left, right], |[left, right]| Node::Binary(Div, left, right))
            }
            (Pow | Min | Max, ..) => {
                self.operation([left, right], |[left, right]| Node::Binary(operator, left, right))
            }
            (Floor, ..) => {
                let quotient = self.binary(Div, left, right);
                self.operation([quotient], |[quotient]| Node::Floor(quotient))
            }
            (Less | LessOrEqual | Equal, ..) => {
                // A comparison of a switch's mode with 0 is that of the switch's function.
                let signed = |expr: Expr, other: Expr| match expr {
                    Expr::Node(node) if other == Expr::Constant(0.0) => match self.nodes[node] {
                        Node::Sign(function) => Expr::Node(function),
                        _ => expr,
                    },
                    _ => expr,
                };
                let difference = self.binary(Sub, signed(left, right), signed(right, left));
                self.operation([difference], |[difference]| Node::Compare(operator, difference))
            }
        }
    }

    pub(super) fn call(&mut self, function: Function, argument: Expr) -> Expr {
        self.operation([argument], |[argument]| Node::Call(function, argument))
    }

    pub(super) fn sign(&mut self, argument: Expr) -> Expr {
        self.operation([argument], |[argument]| Node::Sign(argument))
    }

    pub(super) fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match condition {
            Expr::Constant(0.0) => otherwise,
            Expr::Constant(truth) if !truth.is_nan() => then,
            _ if self.flatten(then) == self.flatten(otherwise) => then,
            _ => self.operation([condition, then, otherwise], Node::Select),
        }
    }

    /// The same expression, as a constant if it is one, and with no sum inside its outermost sum.
    pub(in crate::analysis) fn flatten(&mut self, expr: Expr) -> Expr {
        let Expr::Node(root) = expr else { return expr };
        if let Some(&flat) = self.flattened.get(&root) {
            return flat;
        }
        let mut constant = Rounded::default();
        let mut terms = Vec::new();
        // A node comes after its operands, so the last pending one has its whole weight.
        let mut pending = BTreeMap::from([(root, Rounded::ONE)]);
        while let Some((node, weight)) = pending.pop_last().filter(|_| !self.is_full()) {
            self.entries += 1;
            match &self.nodes[node] {
                _ if weight.is_negligible() => {}
                Node::Sum(offset, inner_terms) => {
                    constant = constant + weight * *offset;
                    for &(term, inner_weight) in inner_terms {
                        let total = pending.entry(term).or_default();
                        *total = *total + weight * inner_weight;
                    }
                }
                _ => terms.push((node, weight)),
            }
        }
        let flat = if self.is_full() { self.insert(UNKNOWN) } else { self.sum_node(constant, terms) };
        self.flattened.insert(root, flat);
        flat
    }

    /// What an expression depends on. Past the budget, it is said to depend on time alone.
    pub(in crate::analysis) fn dependencies(&mut self, expr: Expr, budget: &mut Budget) -> Dependencies {
        let mut dependencies = Dependencies { states: Vec::new(), uses_time: budget.is_exhausted() };
        if matches!(expr, Expr::Constant(_)) || budget.is_exhausted() {
            return dependencies;
        }
        let formula = self.extract(&[expr]);
        budget.spend(formula.size());
        for node in formula.nodes {
            match node {
                Node::State(state) => dependencies.states.push(state),
                Node::Input(..) => dependencies.uses_time = true,
                _ => {}
            }
        }
        dependencies
    }

    pub(super) fn extract(&mut self, exprs: &[Expr]) -> Formula {
        let roots: Vec<usize> = exprs.iter().map(|&expr| self.flat_node(expr)).collect();
        let mut needed = BTreeSet::new();
        let mut pending = roots.clone();
        while let Some(node) = pending.pop() {
            if needed.insert(node) {
                pending.extend(self.nodes[node].operands());
            }
        }
        let needed: Vec<usize> = needed.into_iter().collect();
        let renumbered = |node: usize| needed.partition_point(|&other| other < node);
        let mut nodes: Vec<Node> = needed.iter().map(|&node| self.nodes[node].clone()).collect();
        for node in &mut nodes {
            node.visit_operands(|operand| *operand = renumbered(*operand));
        }
        Formula { nodes, results: roots.into_iter().map(renumbered).collect() }
    }

    /// A nonlinear node on flattened operands, or its value if they are all constants.
    fn operation<const N: usize>(&mut self, operands: [Expr; N], make: impl Fn([usize; N]) -> Node) -> Expr {
        let operands = operands.map(|operand| self.flat_node(operand));
        let node = make(operands);
        let constant = |operand: usize| match &self.nodes[operand] {
            Node::Sum(constant, terms) if terms.is_empty() => Some(constant.value),
            _ => None,
        };
        if operands.iter().all(|&operand| constant(operand).is_some()) {
            return Expr::Constant(node.value(|_| f64::NAN, |operand| constant(operand).unwrap_or(f64::NAN)));
        }
        self.insert(node)
    }

    fn flat_node(&mut self, expr: Expr) -> usize {
        match self.flatten(expr) {
            Expr::Constant(value) => self.position(Node::Sum(value.into(), Vec::new())),
            Expr::Node(node) => node,
        }
    }

    fn sum_node(&mut self, constant: Rounded, terms: Vec<(usize, Rounded)>) -> Expr {
        let constant = if constant.is_negligible() { Rounded::default() } else { constant };
        match terms[..] {
            [] => Expr::Constant(constant.value),
            [(term, weight)] if weight.value == 1.0 && constant.value == 0.0 => Expr::Node(term),
            _ => self.insert(Node::Sum(constant, terms)),
        }
    }

    pub(super) fn insert(&mut self, node: Node) -> Expr {
        Expr::Node(self.position(node))
    }

    fn position(&mut self, node: Node) -> usize {
        let node = if self.is_full() { UNKNOWN } else { node };
        if let Some(&position) = self.positions.get(&node) {
            return position;
        }
        self.entries += 1 + node.operands().len();
        self.positions.insert(node.clone(), self.nodes.len());
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}
