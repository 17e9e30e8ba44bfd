//! Which flows enter and leave each compartment, with strata written out.

use crate::layout::{Layout, StateKind};

/// A flow as one of its ends sees it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// Its position among the rates.
    pub flow: usize,
    /// Its other end. The outside comes after every compartment.
    pub other: usize,
}

pub const OUTSIDE: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Compartment<'a> {
    pub position: usize,
    /// Whether it is a var or a count, whose one inflow is its derivative.
    pub signed: bool,
    /// Whether the rate of a flow to a later compartment or the outside may depend on an earlier one.
    pub looks_back: bool,
    pub inflows: &'a [Link],
    pub outflows: &'a [Link],
}

#[derive(Clone, Debug, Default)]
pub struct Topology(Vec<Entry>);

#[derive(Clone, Debug, Default)]
struct Entry {
    signed: bool,
    looks_back: bool,
    inflows: Vec<Link>,
    outflows: Vec<Link>,
}

impl Topology {
    pub fn new(layout: &Layout) -> Self {
        let entry =
            |at: usize| Entry { signed: layout.state(at).kind != StateKind::Compartment, ..Entry::default() };
        let mut entries: Vec<Entry> = (0..layout.state_count()).map(entry).collect();
        for group in &layout.flows {
            for point in 0..group.count() {
                let (flow, (from, to)) = (group.offset + point, group.ends(point));
                // Within strata, `S[p] -> S[q]` includes `p = q`, which moves nothing.
                if from == to {
                    continue;
                }
                let (source, target) = (from.unwrap_or(OUTSIDE), to.unwrap_or(OUTSIDE));
                if let Some(entry) = entries.get_mut(source) {
                    entry.outflows.push(Link { flow, other: target });
                    entry.looks_back |=
                        target > source && group.first_state.is_some_and(|first| first < source);
                }
                if let Some(entry) = entries.get_mut(target) {
                    entry.inflows.push(Link { flow, other: source });
                }
            }
        }
        Self(entries)
    }

    #[inline]
    pub fn compartments(&self) -> impl Iterator<Item = Compartment<'_>> {
        self.0.iter().enumerate().map(|(position, entry)| Compartment {
            position,
            signed: entry.signed,
            looks_back: entry.looks_back,
            inflows: &entry.inflows,
            outflows: &entry.outflows,
        })
    }

    /// For each compartment, the first of the set that flows join it to.
    pub fn groups(&self) -> Vec<usize> {
        let mut groups = vec![OUTSIDE; self.0.len()];
        for first in 0..groups.len() {
            let mut stack = vec![first];
            while let Some(at) = stack.pop() {
                if groups.get(at) == Some(&OUTSIDE) {
                    groups[at] = first;
                    stack
                        .extend(self.0[at].inflows.iter().chain(&self.0[at].outflows).map(|link| link.other));
                }
            }
        }
        groups
    }
}
