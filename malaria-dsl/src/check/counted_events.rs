//! The formulas of counts for a stochastic run, in which the name of a flow stands for its events and not for its flux.
//!
//! Two flows with the same flux are one node of the graph, so the formulas are read again from the text.

use super::checker::{Checker, Meaning, Nested};
use super::order::{components, is_cycle};
use crate::graph::{Address, Space, Uses};
use crate::model::FlowKind;
use crate::syntax::ast::Keyword;

impl<'a> Checker<'a> {
    /// The flows must have been laid out. It changes nothing of the model but its `counted_events`.
    pub(super) fn counted_events(&mut self) {
        let layout = &self.model.layout;
        if layout.visible_count() == layout.state_count()
            || layout.flows.iter().all(|flow| flow.name.is_empty())
        {
            return;
        }
        let values: Vec<_> =
            self.declarations.iter().map(|declaration| (declaration.value, declaration.total)).collect();
        let expansion = std::mem::take(&mut self.expansion);
        self.calls.clear();
        self.define_by_events();
        for declaration in 0..self.declarations.len() {
            self.add_counted_events(declaration);
        }
        for (declaration, (value, total)) in self.declarations.iter_mut().zip(values) {
            declaration.value = value;
            declaration.total = total;
        }
        self.expansion = expansion;
    }

    /// Gives each named flow its events as its value, and defines again all that uses one.
    fn define_by_events(&mut self) {
        let uses: Vec<Vec<usize>> =
            (0..self.declarations.len()).map(|declaration| self.uses(declaration)).collect();
        let mut is_changed = vec![false; uses.len()];
        for members in components(&uses).iter().filter(|members| !is_cycle(members, &uses)) {
            let declaration = members[0];
            if let Meaning::Flow(nested, _) = self.declarations[declaration].meaning.clone() {
                self.define_as_events(declaration, &nested);
                is_changed[declaration] = true;
            } else if uses[declaration].iter().any(|&used| is_changed[used]) {
                self.define_one(declaration);
                is_changed[declaration] = true;
            }
        }
    }

    fn define_as_events(&mut self, declaration: usize, nested: &Nested<'a>) {
        let layout = &self.model.layout;
        let mut members = Vec::new();
        for (position, (flow, placed)) in self.model.flows.iter().zip(&layout.flows).enumerate() {
            let repeats_events =
                layout.reaction_of(position).is_some_and(|reaction| reaction.flows.start != position);
            if flow.name == self.declarations[declaration].name.text && !repeats_events {
                let events = Address::array(Space::State, layout.state_count() + placed.offset, &flow.loops);
                members.push((flow.loops.clone(), self.model.graph.read(events)));
            }
        }
        self.define_as_total(declaration, nested, &members);
    }

    fn add_counted_events(&mut self, declaration: usize) -> Option<()> {
        let Meaning::Definition(item, Keyword::Count | Keyword::Incidence) =
            self.declarations[declaration].meaning
        else {
            return None;
        };
        let count = self.model.graph[self.declarations[declaration].value?].as_state().cloned();
        let equation =
            self.model.flows.iter().position(|flow| flow.kind == FlowKind::Signed && flow.to == count)?;
        let formula = self.formula(item, &self.declarations[declaration].indices.clone());
        if formula != self.model.flows[equation].flux && !self.model.graph.uses(formula, Uses::PAST) {
            self.model.counted_events.push((equation, formula));
        }
        Some(())
    }
}
