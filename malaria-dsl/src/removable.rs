//! Quotients that are 0 / 0 at the disease-free state and yet have a limit there.
//!
//! The rate of recovery under superinfection, `λ / (exp(λ / r) - 1)`, tends to `r` as the force of infection `λ` vanishes. The
//! language's rule that 0 / 0 is 0 would give a wrong R0, and near 0 the difference loses all its digits. So `λ`, the *common part*, is
//! cancelled from a factor above and a factor below. Near 0, a factor from which it cannot be cancelled is given by its Taylor
//! polynomial.

use malaria_core::layout::Layout;
use malaria_core::{Function, Operator};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Model;
use crate::graph::{Address, Graph, Id, Node, Space, Uses};

/// The polynomial is used while the common part has moved no argument by more than this. Its error, and that of the quotient as it was
/// written, are then both about 1e-12.
const NEAR: f64 = 1e-4;
/// A common part is cancelled at most this many times.
const HIGHEST_POWER: usize = 4;
/// A side of a quotient is looked into for this many operations.
const MOST_NODES: usize = 48;

impl Model {
    /// Rewrites every formula so that such quotients take their limits.
    pub(crate) fn take_limits(&mut self) {
        let formulas = self.formulas();
        let with_limits = with_limits(&mut self.graph, &self.layout, &formulas);
        self.set_formulas(with_limits);
    }
}

pub(crate) fn with_limits(graph: &mut Graph, layout: &Layout, formulas: &[Id]) -> Vec<Id> {
    let is_function = |id: Id| matches!(graph[id], Node::Call(..) | Node::Binary(Operator::Pow, ..));
    let is_function_of_state = |id: Id| is_function(id) && graph.uses(id, Uses::STATE);
    if layout.infected.is_empty() || !graph.reachable(formulas).into_iter().any(is_function_of_state) {
        return formulas.to_vec();
    }
    let mut vanishing = vanishing_without_infection(graph, layout, formulas);
    let replacements = graph.rewrite(formulas, |graph, written, rebuilt| {
        let replacement = match graph[rebuilt] {
            Node::Binary(Operator::Share, top, bottom) if vanishing.contains(&bottom) => {
                cancelled(graph, &vanishing, top, bottom).unwrap_or(rebuilt)
            }
            _ => rebuilt,
        };
        // A node that is rebuilt from new operands still vanishes. A cancelled quotient does not.
        if vanishing.contains(&written) && replacement == rebuilt {
            vanishing.insert(replacement);
        }
        replacement
    });
    formulas.iter().map(|formula| replacements[formula]).collect()
}

/// `top / bottom` with a common part cancelled, if it has one that algebra alone cannot cancel.
fn cancelled(graph: &mut Graph, vanishing: &FxHashSet<Id>, top: Id, bottom: Id) -> Option<Id> {
    let above = parts(graph, top);
    let below = parts(graph, bottom);
    // The largest common part is tried first.
    for &common in above.iter().rev().filter(|part| below.contains(part) && vanishing.contains(part)) {
        let quotients =
            std::iter::successors(Some([top, bottom]), |&sides| cancel_once(graph, sides, common));
        if let Some([top, bottom]) = quotients.skip(1).take(HIGHEST_POWER).last() {
            return Some(graph.div(top, bottom));
        }
    }
    None
}

fn cancel_once(graph: &mut Graph, [top, bottom]: [Id; 2], common: Id) -> Option<[Id; 2]> {
    let [top_by_series, bottom_by_series] =
        [top, bottom].map(|side| divide_by_series(graph, side, common, MOST_NODES));
    top_by_series.or(bottom_by_series)?;
    let top = top_by_series.or_else(|| graph.cancel(top, common))?;
    let bottom = bottom_by_series.or_else(|| graph.cancel(bottom, common))?;
    Some([top, bottom])
}

/// The nodes of a formula that depend on the state, nearest the top, with operands first. Sums over strata and all that is
/// not smooth are not looked into.
fn parts(graph: &Graph, formula: Id) -> Vec<Id> {
    let mut parts = vec![formula];
    let mut next = 0;
    while next < parts.len() && parts.len() < MOST_NODES {
        if is_smooth(&graph[parts[next]]) {
            for operand in graph[parts[next]].operands() {
                if graph.uses(operand, Uses::STATE) && !parts.contains(&operand) {
                    parts.push(operand);
                }
            }
        }
        next += 1;
    }
    parts.sort_unstable();
    parts
}

fn is_smooth(node: &Node) -> bool {
    use Operator::*;
    matches!(node, Node::Negate(_) | Node::Call(..) | Node::Binary(Add | Sub | Mul | Div | Share | Pow, ..))
}

/// The nodes of some formulas that are plainly 0 where no one is infected.
fn vanishing_without_infection(graph: &mut Graph, layout: &Layout, formulas: &[Id]) -> FxHashSet<Id> {
    let is_infected = |node: &Node| {
        node.as_state()
            .is_some_and(|address| layout.infected.iter().any(|range| range.contains(&address.offset)))
    };
    let values = at_zero(graph, formulas, is_infected);
    values.into_iter().filter(|&(_, value)| graph.is(value, 0.0)).map(|(node, _)| node).collect()
}

/// Each node of some formulas, with some of its leaves set to 0.
fn at_zero(graph: &mut Graph, formulas: &[Id], is_zero: impl Fn(&Node) -> bool) -> FxHashMap<Id, Id> {
    graph.rewrite(formulas, |graph, _, rebuilt| match graph[rebuilt] {
        ref leaf if is_zero(leaf) => graph.number(0.0),
        Node::Binary(Operator::Div, top, _) if graph.is(top, 0.0) => top,
        Node::Binary(Operator::Pow, base, _) if graph.is(base, 1.0) => base,
        _ => rebuilt,
    })
}

/// `product / common`, where one of its factors vanishes with the common part and does not have the common part as a factor.
///
/// `budget` bounds the search. Less of it goes to the right, where products and sums seldom nest.
fn divide_by_series(graph: &mut Graph, product: Id, common: Id, budget: usize) -> Option<Id> {
    if product == common || budget == 0 || !graph.uses(product, Uses::STATE) {
        return None;
    }
    match graph[product].clone() {
        Node::Negate(operand) => {
            divide_by_series(graph, operand, common, budget - 1).map(|quotient| graph.negate(quotient))
        }
        Node::Binary(Operator::Mul, left, right) => {
            match divide_by_series(graph, right, common, budget / 2) {
                Some(quotient) => Some(graph.mul(left, quotient)),
                None => divide_by_series(graph, left, common, budget * 3 / 4)
                    .map(|quotient| graph.mul(quotient, right)),
            }
        }
        Node::Binary(operator @ (Operator::Div | Operator::Share), top, bottom) => {
            divide_by_series(graph, top, common, budget - 1)
                .map(|quotient| graph.binary(operator, quotient, bottom))
        }
        _ if graph.cancel(product, common).is_some() => None,
        Node::Binary(Operator::Pow, base, exponent) if let Some(power) = whole_power(graph, exponent) => {
            let quotient = divide_by_series(graph, base, common, budget - 1)?;
            let lower_exponent = graph.number(power - 1.0);
            let lower_power = graph.binary(Operator::Pow, base, lower_exponent);
            Some(graph.mul(quotient, lower_power))
        }
        // A term that algebra can divide is kept out of the polynomial, whose range is that of the functions alone.
        Node::Binary(operator @ (Operator::Add | Operator::Sub), left, right) => {
            if let Some(right) = graph.cancel(right, common) {
                let left = divide_by_series(graph, left, common, budget * 3 / 4)?;
                Some(graph.binary(operator, left, right))
            } else if let Some(left) = graph.cancel(left, common) {
                let right = divide_by_series(graph, right, common, budget / 2)?;
                Some(graph.binary(operator, left, right))
            } else {
                VanishingFactor::new(graph, product, common).quotient(graph)
            }
        }
        _ => VanishingFactor::new(graph, product, common).quotient(graph),
    }
}

/// The value of an exponent, if it is a whole number from 2 on.
fn whole_power(graph: &Graph, exponent: Id) -> Option<f64> {
    graph.as_number(exponent).filter(|&power| power >= 2.0 && power.fract() == 0.0)
}

/// A factor as a function of a variable that stands for the common part.
struct VanishingFactor {
    factor: Id,
    common: Id,
    variable: Id,
    /// Each part of the factor that depends on the common part, in terms of the variable.
    in_variable: FxHashMap<Id, Id>,
}

impl VanishingFactor {
    fn new(graph: &mut Graph, factor: Id, common: Id) -> Self {
        // No formula of a model reads the rows, so a place in them can stand for the variable.
        let variable = graph.read(Address::scalar(Space::Row, 0));
        let mut in_variable = FxHashMap::from_iter([(common, variable)]);
        for part in parts(graph, factor) {
            if part != common
                && is_smooth(&graph[part])
                && graph[part].operands().any(|operand| in_variable.contains_key(&operand))
            {
                let rebuilt =
                    graph.rebuild(part, |operand| in_variable.get(&operand).copied().unwrap_or(operand));
                in_variable.insert(part, rebuilt);
            }
        }
        Self { factor, common, variable, in_variable }
    }

    /// A formula in the variable, where that is 0.
    fn at_origin(&self, graph: &mut Graph, formula: Id) -> Id {
        let variable = graph[self.variable].clone();
        at_zero(graph, &[formula], |leaf| *leaf == variable)[&formula]
    }

    /// `factor / common`, or `None` unless the factor vanishes with the common part and is smooth there.
    fn quotient(&self, graph: &mut Graph) -> Option<Id> {
        let mut derivative = *self.in_variable.get(&self.factor)?;
        let value = self.at_origin(graph, derivative);
        if !graph.is(value, 0.0) {
            return None;
        }
        let one = graph.number(1.0);
        let mut polynomial = graph.number(0.0);
        // For the derivative of order k, this is common^(k - 1) / k!.
        let mut weight = one;
        for order in 1..=3 {
            derivative =
                graph.differentiate(&[derivative], |_, leaf| (leaf == self.variable).then_some(one))[0];
            let coefficient = self.at_origin(graph, derivative);
            let term = graph.mul(coefficient, weight);
            polynomial = graph.add(polynomial, term);
            let reciprocal = graph.number(1.0 / f64::from(order + 1));
            let step = graph.mul(reciprocal, self.common);
            weight = graph.mul(weight, step);
        }
        let is_infinite = |id: Id| graph.as_number(id).is_some_and(|number| !number.is_finite());
        if graph.reachable(&[polynomial]).into_iter().any(is_infinite) {
            return None;
        }
        let distance = self.squared_distance(graph)?;
        let squared_threshold = graph.number(NEAR * NEAR);
        let is_near = graph.binary(Operator::Less, distance, squared_threshold);
        let as_written = graph.div(self.factor, self.common);
        Some(graph.select(is_near, polynomial, as_written))
    }

    /// The sum of the squares of how far the common part has moved each argument, on the scale of its function. `None` if there
    /// is no function.
    fn squared_distance(&self, graph: &mut Graph) -> Option<Id> {
        let mut squares = Vec::new();
        for part in parts(graph, self.factor).into_iter().filter(|&part| part != self.common) {
            let (arguments, is_relative) = match graph[part] {
                Node::Call(Function::Ln | Function::Log10 | Function::Sqrt, argument) => {
                    (vec![argument], true)
                }
                Node::Call(_, argument) => (vec![argument], false),
                Node::Binary(Operator::Pow, base, _) => (vec![base, part], true),
                Node::Binary(Operator::Share, _, divisor) => (vec![divisor], true),
                _ => continue,
            };
            for argument in arguments {
                let Some(&in_variable) = self.in_variable.get(&argument) else { continue };
                let origin = self.at_origin(graph, in_variable);
                let mut distance = graph.sub(argument, origin);
                // Something that vanishes has no scale to be relative to.
                if is_relative && !graph.is(origin, 0.0) {
                    distance = graph.div(distance, origin);
                }
                squares.push(graph.mul(distance, distance));
            }
        }
        (!squares.is_empty()).then(|| graph.total(squares))
    }
}
