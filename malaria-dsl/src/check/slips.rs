//! Warns of terms in equations that were probably meant to match.

use malaria_core::{Operator, WarningKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::polynomial::{Monomial, product};
use super::terms::{linear_in, monomials};
use crate::graph::{Address, Graph, Id, Node, Uses};
use crate::{Diagnostic, Flow, FlowKind, Model, Printer, Span};

/// The most gains from the outside that are looked at.
const MOST_GAINS: usize = 64;

/// A gain and a loss that nearly match, each with its compartment.
pub(super) struct Slip {
    pub(super) span: Span,
    pub(super) gain: (Address, Id),
    pub(super) loss: (Address, Id),
}

/// One term of a flow from or to the outside.
struct Loose<'a> {
    flow: &'a Flow,
    of: &'a Address,
    monomial: Monomial,
    number: f64,
}

impl Checker<'_> {
    pub(super) fn slips(&mut self) {
        let flows: Vec<Flow> =
            self.model.flows.iter().filter(|flow| flow.kind == FlowKind::Recovered).cloned().collect();
        if flows.is_empty() {
            return;
        }
        let (mut gains, losses) =
            (loose(&self.model.graph, &flows, true), loose(&self.model.graph, &flows, false));
        gains.truncate(MOST_GAINS);
        let mut slips = std::mem::take(&mut self.uneven);
        let mut warned: FxHashSet<Span> = slips.iter().map(|slip| slip.span).collect();
        let mut signs = Vec::new();
        for gain in &gains {
            let Some(loss) = nearest(&self.model, &flows, gain, &losses) else {
                signs.extend(
                    gains.iter().find(|other| self.has_wrong_sign(gain, other)).map(|other| (gain, other)),
                );
                continue;
            };
            let [gained, lost] = [gain, loss].map(|own| match gain.monomial == loss.monomial {
                true => (own.of.clone(), own.flow.flux),
                false => (own.of.clone(), product(self.graph(), own.number, &own.monomial)),
            });
            slips.extend(warned.insert(gain.flow.span).then_some(Slip {
                span: gain.flow.span,
                gain: gained,
                loss: lost,
            }));
        }
        let printer = Printer::new(&self.model);
        let mut warnings = Vec::new();
        for Slip { span, gain, loss } in slips {
            let [(to, gained), (from, lost)] =
                [gain, loss].map(|own| (printer.end(Some(&own.0)), printer.brief(own.1)));
            let message =
                format!("`{to}` gains `{gained}`, which nearly matches the `{lost}` that `{from}` loses");
            let help = "if they are one flow, make them equal; as written, they go through the outside";
            warnings.push(Diagnostic::warning(WarningKind::NearMatch, span, message).help(help));
        }
        for (gain, other) in signs {
            let [own, other] = [gain, other].map(|own| printer.end(Some(own.of)));
            let message = format!(
                "both `{own}` and `{other}` gain `{}`, and nothing loses it",
                printer.brief(gain.flow.flux)
            );
            let help = "if it is a flow between them, one needs a minus sign";
            warnings.push(Diagnostic::warning(WarningKind::NearMatch, gain.flow.span, message).help(help));
        }
        self.model.warnings.append(&mut warnings);
    }

    /// Whether two compartments gain the same, and it is the first one's own members that it counts.
    fn has_wrong_sign(&mut self, gain: &Loose<'_>, other: &Loose<'_>) -> bool {
        let [own, others] = [gain, other].map(|own| self.graph().read(own.of.clone()));
        let has = |id: Id| gain.monomial.contains_key(&id);
        gain.flow.flux == other.flow.flux && own != others && has(own) && (own < others || !has(others))
    }
}

fn loose<'a>(graph: &Graph, flows: &'a [Flow], gains: bool) -> Vec<Loose<'a>> {
    let each = flows.iter().filter_map(|flow| match (&flow.from, &flow.to) {
        (None, Some(of)) if gains => Some((flow, of)),
        (Some(of), None) if !gains => Some((flow, of)),
        _ => None,
    });
    let terms = each.flat_map(|(flow, of)| {
        let terms = monomials(graph, flow.flux, &|id| !graph.uses(id, Uses::VARYING));
        terms.into_iter().map(move |(monomial, number)| Loose { flow, of, monomial, number })
    });
    terms
        .filter(|own| own.number > 0.0 && own.monomial.keys().any(|&id| graph.uses(id, Uses::STATE)))
        .collect()
}

/// The loss that differs least from a gain, if that is in one factor at most.
fn nearest<'a>(
    model: &Model,
    flows: &[Flow],
    gain: &Loose<'_>,
    losses: &'a [Loose<'a>],
) -> Option<&'a Loose<'a>> {
    let graph = &model.graph;
    let fixed = |own: &Loose<'_>| -> Vec<Id> {
        own.monomial.keys().copied().filter(|&id| !graph.uses(id, Uses::STATE)).collect()
    };
    let only = |a: &Monomial, b: &Monomial| -> Vec<Id> {
        a.iter().filter(|(id, power)| b.get(id) != Some(power)).map(|own| *own.0).collect()
    };
    let is_total = |id: &Id| {
        matches!(graph[*id], Node::Binary(Operator::Add, ..) | Node::Sum(..)) && graph.uses(*id, Uses::STATE)
    };
    let near = losses.iter().filter(|loss| loss.of != gain.of).filter_map(|loss| {
        let (more, fewer) = (only(&gain.monomial, &loss.monomial), only(&loss.monomial, &gain.monomial));
        // Births of `mu * N` beside deaths of `mu * S` are no slip.
        let is_births = !fewer.is_empty() && more.iter().any(is_total);
        (more.len() <= 1 && fewer.len() <= 1 && more.len() < gain.monomial.len() && !is_births)
            .then_some((more, fewer, loss))
    });
    let mut near: Vec<_> = near.collect();
    near.sort_by_key(|(more, fewer, _)| more.len() + fewer.len());
    let found = near.into_iter().take(4).find(|(more, fewer, loss)| {
        let source =
            linear_in(graph, &gain.monomial).filter(|&id| Some(id) == linear_in(graph, &loss.monomial));
        let is_death = || {
            losses
                .iter()
                .any(|other| other.of != loss.of && fixed(other) == fixed(loss) && !fixed(loss).is_empty())
        };
        let is_new = || more.first().is_some_and(|&id| !used_elsewhere(graph, flows, gain.of, id));
        let excused = source.is_some()
            && (!fewer.is_empty() && is_death() || is_new() && is_offspring(graph, flows, gain.of, loss.of));
        !excused && !in_different_populations(model, gain.of, loss.of)
    });
    found.map(|own| own.2)
}

/// Whether a node is part of a flow that does not touch a compartment.
fn used_elsewhere(graph: &Graph, flows: &[Flow], of: &Address, id: Id) -> bool {
    let others = flows.iter().filter(|flow| flow.from.as_ref() != Some(of) && flow.to.as_ref() != Some(of));
    graph.reachable(&others.map(|flow| flow.flux).collect::<Vec<_>>()).contains(&id)
}

/// Whether a compartment looks like something that another makes: young that grow into it at fixed rates, or
/// pathogen that drives infection and has no flows to other compartments.
fn is_offspring(graph: &Graph, flows: &[Flow], of: &Address, parent: &Address) -> bool {
    let mut next: FxHashMap<&Address, Vec<&Address>> = FxHashMap::default();
    let mut is_apart = true;
    for flow in flows {
        let (Some(from), Some(to)) = (&flow.from, &flow.to) else { continue };
        is_apart &= from != of && to != of;
        next.entry(from).or_default().extend((!graph.uses(flow.rate, Uses::STATE)).then_some(to));
    }
    let mut stack = vec![of];
    while let Some(at) = stack.pop() {
        if at == parent {
            return true;
        }
        stack.extend(next.remove(at).unwrap_or_default());
    }
    let rates: Vec<Id> = flows.iter().filter(|flow| flow.from.is_some()).map(|flow| flow.rate).collect();
    // Only a factor above the line drives anything: `R` is in every rate that is divided by `N`.
    let (mut stack, mut seen) = (rates, FxHashSet::default());
    while let Some(id) = stack.pop().filter(|_| is_apart) {
        match &graph[id] {
            Node::Read(address) if (address.space, address.offset) == (of.space, of.offset) => return true,
            _ if !seen.insert(id) => {}
            Node::Binary(Operator::Share | Operator::OrZero, above, _) => stack.push(*above),
            node => stack.extend(node.operands()),
        }
    }
    false
}

fn in_different_populations(model: &Model, a: &Address, b: &Address) -> bool {
    let layout = &model.layout;
    let [a, b] = [a, b].map(|of| {
        let state = layout.states.partition_point(|state| state.symbol.offset <= of.offset) - 1;
        layout.populations.iter().position(|own| own.members.binary_search(&state).is_ok())
    });
    a.is_some() && b.is_some() && a != b
}
