//! Walking the graph, and building changed copies of parts of it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Axis, Graph, Id, Node, Subscript};

/// A node, and a position for each of its axes.
type Key = (Id, Vec<(Axis, usize)>);

/// The elements that have been written out so far.
#[derive(Default)]
pub struct Elements(FxHashMap<Key, Id>);

impl Graph {
    /// The roots and all below them, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_while(roots, |_| true)
    }

    /// The same, without looking below a node that fails the test.
    pub fn reachable_while(&self, roots: &[Id], mut descend: impl FnMut(Id) -> bool) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut stack = roots.to_vec();
        while let Some(id) = stack.pop() {
            if seen.insert(id) && descend(id) {
                stack.extend(self[id].operands());
            }
        }
        let mut ids: Vec<Id> = seen.into_iter().collect();
        ids.sort_unstable();
        ids
    }

    /// The same operation on other operands.
    pub fn rebuild(&mut self, id: Id, new: impl Fn(Id) -> Id) -> Id {
        if self[id].operands().all(|operand| new(operand) == operand) {
            return id;
        }
        match self[id].clone() {
            Node::Negate(a) => self.negate(new(a)),
            Node::Call(function, a) => self.call(function, new(a)),
            Node::Binary(operator, a, b) => self.binary(operator, new(a), new(b)),
            Node::Select(condition, a, b) => self.select(new(condition), new(a), new(b)),
            Node::Sum(axis, body) => self.sum(axis, new(body)),
            Node::At(array, subscripts) => self.at(new(array), &subscripts),
            _ => id,
        }
    }

    /// Rebuilds everything below the roots, operands first. `change` gets each node as it was and as
    /// rebuilt, and says what takes its place.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        mut change: impl FnMut(&mut Self, Id, Id) -> Id,
    ) -> FxHashMap<Id, Id> {
        let mut new = FxHashMap::default();
        for id in self.reachable(roots) {
            let rebuilt = self.rebuild(id, |operand| new[&operand]);
            new.insert(id, change(self, id, rebuilt));
        }
        new
    }

    /// One element of an array, with every sum written out: an expression without axes. `point` gives a
    /// position for each free axis. Its size is that of the expansion, so check [`Graph::work`] first.
    pub fn element(&mut self, root: Id, point: &[(Axis, usize)]) -> Id {
        self.element_among(root, point, &mut Elements::default())
    }

    /// The same for one of many elements, whose shared parts are written out once.
    pub fn element_among(&mut self, root: Id, point: &[(Axis, usize)], Elements(done): &mut Elements) -> Id {
        let key = |graph: &Self, id: Id, point: &[(Axis, usize)]| -> Key {
            let position = |axis: Axis| point.iter().rfind(|&&(own, _)| own == axis).map_or(0, |&(_, at)| at);
            (id, graph.axes(id).iter().map(|&axis| (axis, position(axis))).collect())
        };
        let first = key(self, root, point);
        let mut stack = vec![first.clone()];
        stack.retain(|key| !done.contains_key(key));
        while let Some((id, point)) = stack.pop() {
            let position = |axis: Axis| point.iter().find(|&&(own, _)| own == axis).map_or(0, |&(_, at)| at);
            let needs: Vec<Key> = match &self[id] {
                &Node::Sum(axis, body) => {
                    (0..axis.len).map(|i| key(self, body, &[&point[..], &[(axis, i)]].concat())).collect()
                }
                Node::At(array, to) => {
                    vec![(
                        *array,
                        to.iter().map(|&(a, to)| (a, to.offset + to.axis.map_or(0, position))).collect(),
                    )]
                }
                node => node.operands().map(|operand| key(self, operand, &point)).collect(),
            };
            let Some(parts) = needs.iter().map(|need| done.get(need).copied()).collect::<Option<Vec<Id>>>()
            else {
                stack.push((id, point));
                stack.extend(needs.into_iter().filter(|need| !done.contains_key(need)));
                continue;
            };
            let element = match self[id] {
                Node::Sum(..) | Node::At(..) => self.total(parts),
                Node::Read(_) | Node::Position(_) => {
                    let fixed = |&(axis, offset): &(Axis, usize)| (axis, Subscript { axis: None, offset });
                    self.at(id, &point.iter().map(fixed).collect::<Vec<_>>())
                }
                _ => self.rebuild(id, |old| parts[needs.iter().position(|need| need.0 == old).unwrap_or(0)]),
            };
            done.insert((id, point), element);
        }
        done[&first]
    }

    /// How many operations the roots take, over all their strata.
    pub fn work(&self, roots: &[Id]) -> usize {
        self.reachable(roots).iter().fold(0, |work, &id| work.saturating_add(super::size(self.axes(id))))
    }
}
