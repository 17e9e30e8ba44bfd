//! Names for the parts that some formulas share, as a paper writes `q₁` for `α + μ`.

use malaria_core::Operator;
use malaria_dsl::graph::{Id, Node};
use rustc_hash::FxHashMap;

use crate::formula::Typesetter;

/// Formulas that all have at most this many nodes are easier to read as they are.
const LONGEST_PLAIN: usize = 45;
/// The fewest nodes that are worth a name, in a sum and in any other formula.
const SHORTEST_SUM: usize = 3;
const SHORTEST_OTHER: usize = 9;

impl Typesetter<'_> {
    /// Writes some formulas with names for their shared parts, and for the long operands of a `max`. The names last only
    /// for `write`, which must define them.
    pub(crate) fn abbreviating(&mut self, roots: &[Id], write: impl FnOnce(&mut Self)) {
        let parts = self.parts_to_name(roots);
        self.with_names(&parts, write);
    }

    fn parts_to_name(&self, roots: &[Id]) -> Vec<Id> {
        let graph = &self.graph;
        let is_sum = |id: Id| matches!(graph[id], Node::Binary(Operator::Add | Operator::Sub, ..));
        let is_max = |id: Id| matches!(graph[id], Node::Binary(Operator::Max, ..));
        let nodes = graph.reachable_while(roots, |id| !self.named.contains_key(&id));
        let mut use_counts: FxHashMap<Id, usize> = FxHashMap::default();
        let mut full_sizes: FxHashMap<Id, usize> = FxHashMap::default();
        for &id in nodes.iter().filter(|id| !self.named.contains_key(id)) {
            let mut size = 1_usize;
            for operand in graph[id].operands() {
                size = size.saturating_add(full_sizes.get(&operand).copied().unwrap_or(1));
                // A part of a longer sum or `max` is not a part that a reader would name.
                if !(is_sum(id) && is_sum(operand) || is_max(id) && is_max(operand)) {
                    *use_counts.entry(operand).or_default() +=
                        if is_max(id) && full_sizes.get(&operand) >= Some(&SHORTEST_OTHER) { 2 } else { 1 };
                }
            }
            full_sizes.insert(id, size);
        }
        if full_sizes.values().all(|&size| size <= LONGEST_PLAIN) {
            return Vec::new();
        }
        let mut sizes: FxHashMap<Id, usize> = FxHashMap::default();
        let mut parts = Vec::new();
        for &id in nodes.iter().filter(|id| !self.named.contains_key(id)) {
            let size = graph[id].operands().fold(1_usize, |size, operand| {
                size.saturating_add(sizes.get(&operand).copied().unwrap_or(1))
            });
            let shortest = if is_sum(id) || is_max(id) { SHORTEST_SUM } else { SHORTEST_OTHER };
            if use_counts.get(&id).is_some_and(|&count| count > 1) && size >= shortest && !roots.contains(&id)
            {
                parts.push(id);
            } else {
                sizes.insert(id, size);
            }
        }
        parts
    }
}
