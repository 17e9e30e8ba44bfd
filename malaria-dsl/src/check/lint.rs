//! Warnings about what is legal but probably not meant.

use malaria_core::layout::StateKind;
use malaria_core::{Operator, WarningKind};

use super::{Checker, Meaning};
use crate::graph::{Node, Uses};
use crate::syntax::ast::Keyword;
use crate::{Diagnostic, Flow, FlowKind, Printer};

/// Past this many, warnings about flows are no longer looked for.
const MOST_WARNINGS: usize = 50;

impl Checker<'_> {
    pub(super) fn lint(&mut self) {
        for flow in self.model.flows.clone() {
            if self.model.warnings.len() < MOST_WARNINGS {
                let warning = self.lint_flow(&flow);
                self.model.warnings.extend(warning);
            }
        }
        for declaration in self.declarations.iter().filter(|declaration| !declaration.used) {
            let help = match declaration.meaning {
                Meaning::State(_, state) if self.model.layout.states[state].kind == StateKind::Var => {
                    "give it an equation, or remove it"
                }
                Meaning::State(_, state)
                    if !self.model.layout.populations.iter().any(|own| own.members.contains(&state)) =>
                {
                    "give it a flow, or remove it"
                }
                Meaning::Definition(item, Keyword::Let) if !item.name.text.starts_with('[') => {
                    "remove it, or make it an `output`"
                }
                Meaning::Param(..) | Meaning::Series | Meaning::Function(..) | Meaning::Index(_) => {
                    "remove it, or look for where it was meant"
                }
                _ => continue,
            };
            let message = format!("`{}` is never used", declaration.name.text);
            self.model
                .warnings
                .push(Diagnostic::warning(WarningKind::Unused, declaration.name.span, message).help(help));
        }
        self.model.warnings.sort_by_key(|warning| warning.span.start);
        self.model.warnings.dedup();
    }

    fn lint_flow(&mut self, flow: &Flow) -> Option<Diagnostic> {
        let from = flow.from.as_ref()?;
        let source = self.graph().read(from.clone());
        let (kind, message, help) = if flow.kind == FlowKind::Rate {
            let graph = self.graph();
            (graph.uses(flow.rate, Uses::STATE) && graph.cancel(flow.rate, source).is_some()).then_some(())?;
            let help = "a rate is multiplied by its source; if this is the whole flow, write `flux`";
            (WarningKind::RepeatedSource, "has its source `{}` as a factor of its rate", help.to_owned())
        } else {
            matches!(self.model.graph[flow.rate], Node::Binary(Operator::PerCapita, ..)).then_some(())?;
            let emptied: rustc_hash::FxHashSet<usize> = from.positions().collect();
            let state = |at: usize| if emptied.contains(&at) { 0.0 } else { 1.0 + at as f64 / 7.0 };
            let fluxes = self.value_at(flow.flux, &flow.loops, &state);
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
