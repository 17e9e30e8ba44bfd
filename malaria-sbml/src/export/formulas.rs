//! Nodes as MathML. A large part that is used twice becomes a parameter with a rule, so that the document
//! grows with the graph and not with its expansion.

use std::collections::{HashMap, HashSet};

use malaria_core::{Operator, Series};
use malaria_dsl::graph::{Address, Id, Node, Space};

use super::Exporter;
use super::markup::{TIME, apply, choice, ci, cn, element, math};
use crate::SHARE;

/// The most nodes that are written twice, and the deepest nesting in one formula.
const SMALL: usize = 16;
const DEEP: usize = 60;

/// The language's `/`.
pub(super) fn share() -> String {
    let (a, b, zero) = (ci("part"), ci("whole"), cn(0.0));
    let empty = apply("and", &[&apply("eq", &[&a, &zero]), &apply("eq", &[&b, &zero])]);
    let body = choice(&empty, &zero, &apply("divide", &[&a, &b]));
    let lambda = format!("<lambda><bvar>{a}</bvar><bvar>{b}</bvar>{body}</lambda>");
    element(
        "functionDefinition",
        &format!("id=\"{SHARE}\" name=\"A quotient, but 0 for 0 / 0\""),
        &[math(&lambda)],
    )
}

/// A choice by time among the pieces of a series, by halves so that it is shallow. Piece 0 is before the
/// first knot.
fn by_time(
    series: &Series,
    first: usize,
    last: usize,
    write: &dyn Fn([f64; Series::PIECE]) -> String,
) -> String {
    if first == last {
        return write(
            series.piece(first.checked_sub(1).map_or(f64::NEG_INFINITY, |knot| series.times[knot])).0,
        );
    }
    let middle = first.midpoint(last);
    let before = apply("lt", &[TIME, &cn(series.times[middle])]);
    choice(&before, &by_time(series, first, middle, write), &by_time(series, middle + 1, last, write))
}

pub(super) fn series(series: &Series) -> String {
    by_time(series, 0, series.times.len(), &|[origin, coefficients @ ..]| {
        let since = apply("minus", &[TIME, &cn(origin)]);
        let terms = coefficients.into_iter().rev().skip_while(|&own| own == 0.0).map(cn);
        terms
            .reduce(|higher, own| apply("plus", &[&own, &apply("times", &[&higher, &since])]))
            .unwrap_or(cn(0.0))
    })
}

impl Exporter<'_> {
    /// Gives a name and a rule to each part of these formulas that needs one.
    pub(super) fn name_parts(&mut self, roots: &[Id]) {
        let series: HashSet<Id> = self.model.series.iter().copied().collect();
        let nodes = self.graph.reachable_while(roots, |id| !series.contains(&id));
        let mut uses: HashMap<Id, usize> = HashMap::new();
        for id in nodes.iter().flat_map(|&id| self.graph[id].operands()).chain(roots.iter().copied()) {
            *uses.entry(id).or_default() += 1;
        }
        let mut measures: HashMap<Id, (usize, usize)> = HashMap::new();
        for id in nodes {
            let operands = self.graph[id].operands().filter_map(|operand| measures.get(&operand));
            let (size, depth) = operands.fold((1, 0), |all, own| (all.0 + own.0, all.1.max(own.1 + 1)));
            let part = match self.graph[id] {
                _ if self.named.contains_key(&id) => None,
                // An equation may take a series apart.
                Node::Read(Address { space: Space::Data, offset, .. }) => {
                    let series = &self.model.layout.series[offset / Series::PIECE];
                    Some(by_time(series, 0, series.times.len(), &|piece| cn(piece[offset % Series::PIECE])))
                }
                _ => (size > SMALL && uses[&id] > 1 || depth > DEEP).then(|| self.spelled(id)),
            };
            if let Some(formula) = part {
                let name = self.unique.fresh("part");
                self.ruled(&name, "", "", &formula);
                self.named.insert(id, name);
            }
            measures.insert(id, if self.named.contains_key(&id) { (1, 0) } else { (size, depth) });
        }
    }

    pub(super) fn number(&self, id: Id) -> String {
        self.named.get(&id).map_or_else(|| self.spelled(id), |name| ci(name))
    }

    /// A node by its operation, even if it has a name.
    pub(super) fn spelled(&self, id: Id) -> String {
        use Operator::*;
        match self.graph[id] {
            Node::Number(bits) => cn(f64::from_bits(bits)),
            Node::Time => TIME.to_owned(),
            Node::Read(Address { space: Space::Param, offset, .. }) => ci(&self.params[offset]),
            Node::Read(Address { space: Space::State, offset, .. }) => ci(&self.states[offset]),
            Node::Negate(a) => apply("minus", &[&self.number(a)]),
            Node::Call(function, a) => {
                let name = match function.name() {
                    "log10" => "log".to_owned(),
                    "sqrt" => "root".to_owned(),
                    name => name.strip_prefix('a').map_or(name.to_owned(), |rest| format!("arc{rest}")),
                };
                apply(&name, &[&self.number(a)])
            }
            Node::Select(condition, a, b) => {
                choice(&self.condition(condition), &self.number(a), &self.number(b))
            }
            Node::Binary(Less | LessOrEqual | Equal, ..) => choice(&self.test(id), &cn(1.0), &cn(0.0)),
            Node::Binary(Max, a, b) if self.graph[b] == Node::Negate(a) => apply("abs", &[&self.number(a)]),
            Node::Binary(Floor, a, b) if self.graph.is(b, 1.0) => apply("floor", &[&self.number(a)]),
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.number(a), self.number(b));
                let name = match operator {
                    Share | PerCapita => return format!("<apply>{}{a}{b}</apply>", ci(SHARE)),
                    Floor => return apply("floor", &[&apply("divide", &[&a, &b])]),
                    OrZero | OrElse | Less | LessOrEqual | Equal => return a,
                    Add => "plus",
                    Sub => "minus",
                    Mul | Chain => "times",
                    Div => "divide",
                    Pow => "power",
                    Min => "min",
                    Max | AtLeast => "max",
                };
                apply(name, &[&a, &b])
            }
            ref other => unreachable!("no element of a checked model has {other:?}"),
        }
    }

    /// A node as true or false.
    pub(super) fn condition(&self, id: Id) -> String {
        if self.named.contains_key(&id) { apply("neq", &[&self.number(id), &cn(0.0)]) } else { self.test(id) }
    }

    fn test(&self, id: Id) -> String {
        let compare = |name: &str, a: Id, b: Id| apply(name, &[&self.number(a), &self.number(b)]);
        let join = |name: &str, a: Id, b: Id| apply(name, &[&self.condition(a), &self.condition(b)]);
        match self.graph[id] {
            Node::Binary(Operator::Less, a, b) => compare("lt", a, b),
            Node::Binary(Operator::LessOrEqual, a, b) => compare("leq", a, b),
            Node::Binary(Operator::Equal, a, b) => compare("eq", a, b),
            Node::Select(a, no, yes) if self.graph.is(no, 0.0) && self.graph.is(yes, 1.0) => {
                apply("not", &[&self.condition(a)])
            }
            Node::Select(a, b, no) if self.graph.is(no, 0.0) => join("and", a, b),
            Node::Select(a, yes, b) if self.graph.is(yes, 1.0) => join("or", a, b),
            _ => apply("neq", &[&self.spelled(id), &cn(0.0)]),
        }
    }
}
