//! Comparisons and their combinations, which the graph holds as numbers and choices.

use malaria_core::Operator;
use malaria_dsl::graph::{Id, Node};

use crate::formula::Typesetter;
use crate::math::Math;
use crate::scope::Scope;

impl Typesetter<'_> {
    pub(crate) fn condition(&self, id: Id, scope: &Scope) -> Math {
        let plain = if self.named.contains_key(&id) { None } else { self.as_condition(id, scope) };
        plain.unwrap_or_else(|| self.formula(id, scope).relation('≠', Math::ZERO))
    }

    /// Whether a node is a comparison, or `not`, `and` and `or` of some, which the graph holds as choices.
    fn is_condition(&self, id: Id) -> bool {
        match self.graph[id] {
            Node::Binary(Operator::Less | Operator::LessOrEqual | Operator::Equal, ..) => true,
            Node::Select(_, a, b) => {
                let plain = |id: Id| !self.named.contains_key(&id) && self.is_condition(id);
                let is_negation = self.graph.is(a, 0.0) && self.graph.is(b, 1.0);
                is_negation || self.graph.is(b, 0.0) && plain(a) || self.graph.is(a, 1.0) && plain(b)
            }
            _ => false,
        }
    }

    pub(crate) fn as_condition(&self, id: Id, scope: &Scope) -> Option<Math> {
        let (of, holds) = (|id| self.formula(id, scope), |id| self.condition(id, scope));
        Some(match self.graph[id] {
            _ if !self.is_condition(id) => return None,
            Node::Binary(Operator::Less, a, b) => of(a).relation('<', of(b)),
            Node::Binary(Operator::LessOrEqual, a, b) => of(a).relation('≤', of(b)),
            Node::Binary(_, a, b) => of(a).relation('=', of(b)),
            Node::Select(first, a, _) if self.graph.is(a, 0.0) => holds(first).opposite(),
            Node::Select(first, a, b) if self.graph.is(b, 0.0) => holds(first).relation('∧', holds(a)),
            Node::Select(first, _, b) => holds(first).relation('∨', holds(b)),
            _ => return None,
        })
    }
}
