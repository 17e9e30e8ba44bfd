//! Warnings about what is legal but probably not meant.

use malaria_core::layout::{Effect, StateKind};
use malaria_core::{Operator, WarningKind};
use rustc_hash::FxHashSet;

use super::checker::{Checker, Declaration, Meaning};
use crate::diagnostic::Diagnostic;
use crate::equations::Review;
use crate::graph::{Address, Node, Uses, Values};
use crate::model::{Flow, FlowKind};
use crate::print::Printer;
use crate::syntax::ast::Keyword;

/// Past this many warnings, flows are no longer examined.
const MOST_WARNINGS: usize = 50;
/// The most operations that are spent on evaluating fluxes with their sources empty.
const MOST_WORK: usize = 2_000_000;

impl Checker<'_> {
    pub(super) fn lint(&mut self, review: Review) {
        let mut budget = MOST_WORK;
        for flow in self.model.flows.clone() {
            if self.model.warnings.len() < MOST_WARNINGS {
                let warning = self.lint_flow(&flow, &mut budget);
                self.model.warnings.extend(warning);
            }
        }
        let slips = review.warnings(&mut self.model);
        let changed = self.changed_states();
        let unused: Vec<Diagnostic> =
            self.declarations.iter().filter_map(|declaration| self.unused(declaration, &changed)).collect();
        let warnings = &mut self.model.warnings;
        warnings.extend(slips);
        warnings.extend(unused);
        warnings.sort_by_key(|warning| warning.span.start);
        warnings.dedup();
    }

    fn unused(&self, declaration: &Declaration<'_>, changed_states: &FxHashSet<usize>) -> Option<Diagnostic> {
        let (fault, help) = match declaration.meaning {
            Meaning::State(_, state) if !changed_states.contains(&state) => {
                match self.model.layout.states[state].kind {
                    StateKind::Var => ("never changes", "give it an equation, or make it a `param`"),
                    _ => ("never changes", "give it a flow or an equation, or make it a `param`"),
                }
            }
            _ if declaration.used => return None,
            Meaning::Definition(item, Keyword::Let) if !item.name.text.starts_with('[') => {
                ("is never used", "remove it, or make it an `output`")
            }
            Meaning::Const(_)
            | Meaning::Param(..)
            | Meaning::Series
            | Meaning::Data
            | Meaning::Function(..)
            | Meaning::Index(_) => ("is never used", "remove it, or look for where it was meant"),
            _ => return None,
        };
        let message = format!("`{}` {fault}", declaration.name.text);
        Some(Diagnostic::warning(WarningKind::Unused, declaration.name.span, message).help(help))
    }

    /// The declared states that have a flow, an equation or an event.
    fn changed_states(&self) -> FxHashSet<usize> {
        let layout = &self.model.layout;
        let actions = layout.events.iter().flat_map(|event| &event.actions);
        let by_events = actions.flat_map(|action| match &action.effect {
            Effect::SetState(target) => [Some(target), None],
            Effect::Move(from, to) => [from.as_ref(), to.as_ref()],
            Effect::SetParam(_) => [None, None],
        });
        let by_flows = layout.flows.iter().flat_map(|flow| [flow.from.as_ref(), flow.to.as_ref()]);
        let states = by_flows.chain(by_events).flatten().map(|view| layout.state_number(view.offset));
        states.chain(self.with_equations.iter().copied()).collect()
    }

    fn lint_flow(&mut self, flow: &Flow, budget: &mut usize) -> Option<Diagnostic> {
        let source = flow.from.as_ref()?;
        // Whether a flux from the past overdraws its source depends on the whole run.
        if self.model.graph.uses(flow.flux, crate::graph::Uses::PAST) && flow.kind != FlowKind::Rate {
            return None;
        }
        let is_rate = flow.kind == FlowKind::Rate;
        let is_suspect =
            if is_rate { self.repeats_source(flow, source) } else { self.can_overdraw(flow, source, budget) };
        if !is_suspect {
            return None;
        }
        let printer = Printer::new(&self.model);
        let from = printer.end(Some(source));
        let name = if flow.name.is_empty() {
            format!("{from} -> {}", printer.end(flow.to.as_ref()))
        } else {
            flow.name.clone()
        };
        Some(if is_rate {
            let message = format!("the flow `{name}` has its source `{from}` as a factor of its rate");
            let help = "a rate is multiplied by its source; if this is the whole flow, write `flux`";
            Diagnostic::warning(WarningKind::RepeatedSource, flow.span, message).help(help)
        } else {
            let message = format!("the flow `{name}` does not vanish when `{from}` is empty");
            let help = "it can take its source below zero; make it depend on the source, as `rate` does";
            Diagnostic::warning(WarningKind::Overdraw, flow.span, message).help(help)
        })
    }

    fn repeats_source(&mut self, flow: &Flow, source: &Address) -> bool {
        let graph = &mut self.model.graph;
        let source = graph.read(source.clone());
        if !graph.uses(flow.rate, Uses::STATE) || graph.cancel(flow.rate, source).is_none() {
            return false;
        }
        // The divisor may vanish with the source too.
        let with_limits = crate::removable::with_limits(graph, &self.model.layout, &[flow.rate]);
        graph.cancel(with_limits[0], source).is_some()
    }

    /// Whether a flux goes on when its source is empty.
    fn can_overdraw(&self, flow: &Flow, source: &Address, budget: &mut usize) -> bool {
        let graph = &self.model.graph;
        if *budget == 0 || !matches!(graph[flow.rate], Node::Binary(Operator::PerCapita, ..)) {
            return false;
        }
        *budget = budget.saturating_sub(graph.work(&[flow.flux]).saturating_add(1));
        if *budget == 0 {
            return false;
        }
        // A flux that depends on no compartment goes on at some time, whatever it is at t = 0.
        if !graph.uses(flow.flux, Uses::STATE) {
            return true;
        }
        let emptied: FxHashSet<usize> = source.positions().collect();
        // The other compartments differ, so that a difference between two is not 0 by chance.
        let state =
            |position: usize| if emptied.contains(&position) { 0.0 } else { 1.0 + position as f64 / 7.0 };
        let fluxes = self.model.at_defaults(flow.flux, &flow.loops, &state, &mut Values::default());
        fluxes.iter().any(|&flux| flux != 0.0) && !Review::is_offset_by_gain(&self.model, flow)
    }
}
