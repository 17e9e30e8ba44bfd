//! Warnings about what is legal but probably not meant.

use malaria_core::layout::{Effect, StateKind};
use malaria_core::{Operator, WarningKind};
use rustc_hash::FxHashSet;

use super::start::Values;
use super::{Checker, Meaning};
use crate::graph::{Node, Uses};
use crate::syntax::ast::Keyword;
use crate::{Diagnostic, Flow, FlowKind, Printer};

/// Past this many, warnings about flows are no longer looked for.
const MOST_WARNINGS: usize = 50;
/// The same for the operations spent on trying fluxes with their sources empty.
const MOST_WORK: usize = 2_000_000;

impl Checker<'_> {
    pub(super) fn lint(&mut self) {
        let mut budget = MOST_WORK;
        for flow in self.model.flows.clone() {
            if self.model.warnings.len() < MOST_WARNINGS {
                let warning = self.lint_flow(&flow, &mut budget);
                self.model.warnings.extend(warning);
            }
        }
        self.slips();
        let changed = self.changed_states();
        for declaration in &self.declarations {
            let (fault, help) = match declaration.meaning {
                Meaning::State(_, state)
                    if !changed.contains(&self.model.layout.states[state].symbol.offset) =>
                {
                    match self.model.layout.states[state].kind {
                        StateKind::Var => ("never changes", "give it an equation, or make it a `param`"),
                        _ => ("never changes", "give it a flow or an equation, or make it a `param`"),
                    }
                }
                _ if declaration.used => continue,
                Meaning::Definition(item, Keyword::Let) if !item.name.text.starts_with('[') => {
                    ("is never used", "remove it, or make it an `output`")
                }
                Meaning::Param(..) | Meaning::Series | Meaning::Function(..) | Meaning::Index(_) => {
                    ("is never used", "remove it, or look for where it was meant")
                }
                _ => continue,
            };
            let message = format!("`{}` {fault}", declaration.name.text);
            self.model
                .warnings
                .push(Diagnostic::warning(WarningKind::Unused, declaration.name.span, message).help(help));
        }
        self.model.warnings.sort_by_key(|warning| warning.span.start);
        self.model.warnings.dedup();
    }

    /// Where each declared state begins that has a flow, an equation or an event.
    fn changed_states(&self) -> FxHashSet<usize> {
        let layout = &self.model.layout;
        let by_events =
            layout.events.iter().flat_map(|event| &event.actions).flat_map(|action| match &action.effect {
                Effect::SetState(view) => [Some(view), None],
                Effect::Move(from, to) => [from.as_ref(), to.as_ref()],
                Effect::SetParam(_) => [None, None],
            });
        let ends =
            layout.flows.iter().flat_map(|flow| [flow.from.as_ref(), flow.to.as_ref()]).chain(by_events);
        let positions = ends.flatten().map(|view| view.offset).chain(self.with_equations.iter().copied());
        positions.map(|at| layout.state(at).symbol.offset).collect()
    }

    fn lint_flow(&mut self, flow: &Flow, budget: &mut usize) -> Option<Diagnostic> {
        let from = flow.from.as_ref()?;
        let source = self.graph().read(from.clone());
        let (kind, message, help) = if flow.kind == FlowKind::Rate {
            let graph = self.graph();
            (graph.uses(flow.rate, Uses::STATE) && graph.cancel(flow.rate, source).is_some()).then_some(())?;
            let help = "a rate is multiplied by its source; if this is the whole flow, write `flux`";
            (WarningKind::RepeatedSource, "has its source `{}` as a factor of its rate", help.to_owned())
        } else {
            matches!(self.model.graph[flow.rate], Node::Binary(Operator::PerCapita, ..)).then_some(())?;
            *budget = budget.checked_sub(1)?.saturating_sub(self.model.graph.work(&[flow.flux]));
            (*budget > 0).then_some(())?;
            let emptied: FxHashSet<usize> = from.positions().collect();
            let state = |at: usize| if emptied.contains(&at) { 0.0 } else { 1.0 + at as f64 / 7.0 };
            let fluxes = self.value_at(flow.flux, &flow.loops, &state, &mut Values::default());
            // What depends on no compartment cannot know that its source is empty, whatever it is at t = 0.
            let blind = !self.model.graph.uses(flow.flux, Uses::STATE);
            (blind || fluxes.iter().any(|&flux| flux != 0.0)).then_some(())?;
            let help = "it can take its source below zero; make it depend on the source, as `rate` does";
            (WarningKind::Overdraw, "does not vanish when `{}` is empty", help.to_owned())
        };
        let printer = Printer::new(&self.model);
        let (from, to) = (printer.end(Some(from)), printer.end(flow.to.as_ref()));
        let name = if flow.name.is_empty() { format!("{from} -> {to}") } else { flow.name.clone() };
        let message = format!("the flow `{name}` {}", message.replace("{}", &from));
        Some(Diagnostic::warning(kind, flow.span, message).help(help))
    }
}
