//! Gives lets, outputs, populations and named flows their values, each after those that it uses.

use super::checker::{Checker, Meaning};
use super::order::{components, cycle_in, is_cycle};
use crate::syntax::ast::{Keyword, Name};

impl Checker<'_> {
    pub(super) fn define(&mut self) {
        let uses: Vec<Vec<usize>> =
            (0..self.declarations.len()).map(|declaration| self.uses(declaration)).collect();
        for members in components(&uses) {
            if !is_cycle(&members, &uses) {
                self.define_one(members[0]);
            } else if self.is_recurrence(&members) {
                self.define_recurrence(&members);
            } else {
                let steps: Vec<&Name> =
                    cycle_in(&members, &uses).iter().map(|&step| self.declarations[step].name).collect();
                self.report_cycle(
                    &steps,
                    "a definition cannot use itself; what builds up over time is a `state` or a `var`",
                );
            }
        }
    }

    pub(super) fn define_one(&mut self, declaration: usize) {
        match self.declarations[declaration].meaning.clone() {
            Meaning::Definition(item, Keyword::Let | Keyword::Output) => {
                let indices = self.declarations[declaration].indices.clone();
                self.declarations[declaration].value = Some(self.formula(item, &indices));
            }
            Meaning::Population(population) => {
                self.declarations[declaration].value = Some(self.population_total(population))
            }
            Meaning::Flow(nested, flow) => self.define_flow(declaration, &nested, flow),
            Meaning::Function(arguments, _) => {
                // A trial with arbitrary arguments finds the mistakes of a function that is never called.
                let arbitrary = self.graph().unknown();
                self.declarations[declaration].value = Some(arbitrary);
                self.inline(
                    declaration,
                    self.declarations[declaration].name,
                    vec![arbitrary; arguments.len()],
                );
            }
            _ => {}
        }
    }
}
