//! Recovers flows from equations as printed.
//!
//! Each term is a coefficient times a product of what depends on the state. Among the terms with the same
//! product, a gain that can be paid for out of another compartment's loss becomes a flow between the two.
//! What is left comes from or goes to the outside, so the equations always hold as written.

use std::collections::BTreeMap;

use malaria_core::layout::StateKind;
use malaria_core::{ErrorKind, Operator, WarningKind};
use rustc_hash::FxHashSet;

use super::polynomial::{Monomial, Polynomial, expand, product};
use super::scope::Scope;
use super::{Checker, Meaning, Nested};
use crate::graph::{Address, Axis, Id, Node, Space, Uses, size};
use crate::syntax::ast::{Place, StatementKind};
use crate::{Diagnostic, Flow, FlowKind, Printer, Span};

/// A gain or a loss of one compartment.
struct Entry {
    of: Address,
    span: Span,
    /// The coefficient, expanded.
    amount: Polynomial,
}

#[derive(Default)]
struct Group {
    gains: Vec<Entry>,
    losses: Vec<Entry>,
}

impl<'a> Checker<'a> {
    pub(super) fn equations(&mut self, statements: &[Nested<'a>]) {
        let mut has_flow = vec![false; self.model.layout.state_count()];
        let ends: FxHashSet<&Address> =
            self.model.flows.iter().flat_map(|flow| [&flow.from, &flow.to]).flatten().collect();
        ends.into_iter().flat_map(Address::positions).for_each(|position| has_flow[position] = true);
        let mut has_equation = vec![false; has_flow.len()];
        let totals = self.named_totals();
        let mut groups: BTreeMap<(Vec<Axis>, Monomial), Group> = BTreeMap::new();
        for nested in statements {
            let StatementKind::Equation(place, value) = &nested.statement.kind else { continue };
            let Some(scope) = self.scope_of(&nested.binders) else { continue };
            let (value, span) = (self.expr(value, &scope), place.span);
            let Some(of) = self.subject(place, &scope) else { continue };
            let repeated = of.positions().any(|at| std::mem::replace(&mut has_equation[at], true));
            if repeated || of.positions().count() < size(&scope.loops) {
                let message = format!("`{}` has more than one equation", place.name.text);
                self.fail(ErrorKind::Repeated, span, message, "put all its terms in one");
            } else if of.positions().any(|at| has_flow[at]) {
                let message = format!("`{}` has both an equation and flows", place.name.text);
                self.fail(
                    ErrorKind::Flow,
                    span,
                    message,
                    "write the flows as terms of the equation, or the reverse",
                );
            } else if self.model.layout.state(of.offset).kind == StateKind::Var {
                let flow = self.new_flow(FlowKind::Signed, span, scope.loops, [None, Some(of)], value);
                self.model.flows.push(flow);
            } else {
                for (varying, amount, gain) in self.terms(value, &totals) {
                    let group = groups.entry((scope.loops.clone(), varying)).or_default();
                    let entries = if gain { &mut group.gains } else { &mut group.losses };
                    match entries.last_mut().filter(|last| !gain && last.of == of) {
                        Some(last) => last.amount.add(&amount, 1.0),
                        None => entries.push(Entry { of: of.clone(), span, amount }),
                    }
                }
            }
        }
        let first = self.model.flows.len();
        for ((loops, varying), group) in groups {
            self.recover(&loops, &varying, group);
        }
        self.model.flows[first..]
            .sort_by_key(|flow| (flow.span.start, flow.from.is_some(), flow.to.is_none()));
        self.near_matches(first);
    }

    /// What an equation is the derivative of.
    fn subject(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Address> {
        if let Some(&at) = self.names.get(place.name.text.as_str())
            && let Meaning::State(_, state) = self.declarations[at].meaning
        {
            self.declarations[at].used = true;
            let symbol = self.model.layout.states[state].symbol.clone();
            let subscripts = self.subscripts(place, &symbol.indices, scope)?;
            return Some(self.model.address(Space::State, &symbol).at(&subscripts));
        }
        if place.name.text == "_" {
            self.fail(ErrorKind::Misuse, place.span, "the outside has no equation", "");
        }
        self.end(place, scope)?
    }

    /// The named sums of compartments, such as `N`. Births of `mu * N` are one term, not one a member.
    fn named_totals(&self) -> FxHashSet<Id> {
        let graph = &self.model.graph;
        let named: Vec<Id> = self.declarations.iter().filter_map(|declaration| declaration.value).collect();
        let mut plain = FxHashSet::default();
        for id in graph.reachable(&named) {
            match &graph[id] {
                Node::Read(address) if address.space == Space::State => _ = plain.insert(id),
                Node::Binary(Operator::Add, a, b) if plain.contains(a) && plain.contains(b) => {
                    _ = plain.insert(id)
                }
                _ => {}
            }
        }
        named.into_iter().filter(|id| plain.contains(id)).collect()
    }

    /// Each term's product of what depends on the state, its coefficient, and whether it is a gain.
    fn terms(&mut self, value: Id, totals: &FxHashSet<Id>) -> Vec<(Monomial, Polynomial, bool)> {
        let graph = &mut self.model.graph;
        let written =
            expand(graph, value, &|id| id == value || graph.uses(id, Uses::STATE) && !totals.contains(&id));
        let each = written.into_iter().flat_map(|term| term.0).map(|(monomial, number)| {
            let (varying, fixed) =
                monomial.into_iter().partition(|&(factor, _)| graph.uses(factor, Uses::STATE));
            let coefficient = product(graph, number.abs(), &fixed);
            // A sum that changes in time is one factor, unless all its terms are added.
            let open = |id: Id| {
                !graph.uses(id, Uses::VARYING)
                    || graph[id].operands().all(|part| graph.as_number(part).is_none())
            };
            let mut amount = Polynomial::default();
            expand(graph, coefficient, &open).iter().for_each(|term| amount.add(term, 1.0));
            (varying, amount, number > 0.0)
        });
        each.collect()
    }

    fn recover(&mut self, loops: &[Axis], varying: &Monomial, Group { mut gains, mut losses }: Group) {
        let varying = product(self.graph(), 1.0, varying);
        let emit = |own: &mut Self, span: Span, ends: [Option<&Address>; 2], amount: &Polynomial| {
            let coefficient = amount.to_node(own.graph());
            let flux = own.graph().mul(coefficient, varying);
            if !amount.0.is_empty() && ends[0] != ends[1] {
                let flow = own.new_flow(
                    FlowKind::Recovered,
                    span,
                    loops.to_vec(),
                    ends.map(|end| end.cloned()),
                    flux,
                );
                own.model.flows.push(flow);
            }
        };
        // A compartment that is a factor of the term is its likeliest source.
        losses.sort_by_cached_key(|loss| !self.divides(&loss.of, varying));
        // A share such as `1 - p` is paid first, which leaves `p` for the other gain.
        gains.sort_by_key(|gain| (gain.amount.is_positive(), gain.amount.0.keys().map(Monomial::len).min()));
        for loss in &mut losses {
            for gain in &mut gains {
                let paid = self.payment(&loss.amount, gain, &loss.of);
                loss.amount.add(&paid, -1.0);
                gain.amount.add(&paid, -1.0);
                emit(self, loss.span, [Some(&loss.of), Some(&gain.of)], &paid);
            }
            // Death at a constant rate is a flow of its own, since it sets the denominator.
            let graph = &self.model.graph;
            let constant =
                |term: &(Monomial, f64)| term.0.keys().all(|&factor| !graph.uses(factor, Uses::VARYING));
            let whole = !loss.amount.is_positive();
            let (first, second) = loss.amount.0.clone().into_iter().partition(|term| whole || constant(term));
            for part in [first, second] {
                emit(self, loss.span, [Some(&loss.of), None], &Polynomial(part));
            }
        }
        for gain in &gains {
            // Net growth, `(b - mu) * S`, is births and deaths.
            let own = self.divides(&gain.of, varying);
            let (born, dying): (BTreeMap<_, _>, _) =
                gain.amount.0.clone().into_iter().partition(|term| !own || term.1 > 0.0);
            emit(self, gain.span, [None, Some(&gain.of)], &Polynomial(born));
            let dying = Polynomial(dying).times(&Polynomial::term(Monomial::new(), -1.0));
            emit(self, gain.span, [Some(&gain.of), None], &dying);
        }
    }

    fn divides(&mut self, compartment: &Address, expression: Id) -> bool {
        let compartment = self.graph().read(compartment.clone());
        self.graph().cancel(expression, compartment).is_some()
    }

    /// The part of a gain that a loss can pay for.
    fn payment(&self, loss: &Polynomial, gain: &Entry, source: &Address) -> Polynomial {
        let available = |monomial: &Monomial| loss.0.get(monomial).copied().unwrap_or(0.0);
        let terms = || gain.amount.0.iter();
        if !gain.amount.is_positive() || !loss.is_positive() {
            let covered =
                terms().all(|(monomial, &number)| number <= available(monomial).max(0.0) * (1.0 + 1e-14));
            let mut rest = loss.clone();
            rest.add(&gain.amount, -1.0);
            return if covered && self.never_negative(&rest) {
                gain.amount.clone()
            } else {
                Polynomial::default()
            };
        }
        let common = terms().map(|(monomial, &number)| (monomial.clone(), number.min(available(monomial))));
        let common = Polynomial(common.filter(|term| term.1 > 0.0).collect());
        // A gain of `p * sigma` from a loss of `sigma`, where the rest of it leaves the model.
        let is_share = |(monomial, _): (&Monomial, &f64)| {
            loss.0
                .keys()
                .any(|whole| !whole.is_empty() && whole.iter().all(|(id, n)| monomial.get(id) == Some(n)))
        };
        if common.0.is_empty() && *source != gain.of && terms().all(is_share) {
            let mut rest = loss.clone();
            rest.add(&gain.amount, -1.0);
            let shared =
                |whole: &Monomial| terms().any(|(own, _)| whole.keys().all(|id| own.contains_key(id)));
            rest.0.retain(|monomial, _| shared(monomial));
            if self.never_negative(&rest) {
                return gain.amount.clone();
            }
        }
        common
    }

    /// Whether a coefficient is a constant that is not negative at the defaults.
    fn never_negative(&self, amount: &Polynomial) -> bool {
        let mut total = 0.0;
        for (monomial, &number) in &amount.0 {
            let mut term = number;
            for (&factor, &power) in monomial {
                let first = self.value_at(factor, self.model.graph.axes(factor), &|_| 1.0)[0];
                term *= first.powi(power);
            }
            total += term;
        }
        amount.is_positive() || total >= 0.0
    }

    /// Warns of a loss to the outside that differs from a gain from the outside in one factor.
    fn near_matches(&mut self, first: usize) {
        const MOST_PAIRS: usize = 1 << 20;
        let graph = &self.model.graph;
        let unmatched = |from: bool| -> Vec<(&Flow, Monomial, f64)> {
            let flows = self.model.flows[first..]
                .iter()
                .filter(|flow| if from { flow.to.is_none() } else { flow.from.is_none() });
            let terms = flows.flat_map(|flow| {
                let terms = expand(graph, flow.flux, &|id| !graph.uses(id, Uses::VARYING));
                terms
                    .into_iter()
                    .flat_map(|term| term.0)
                    .map(move |(monomial, number)| (flow, monomial, number))
            });
            terms.filter(|own| own.2 > 0.0 && own.1.keys().any(|&id| graph.uses(id, Uses::STATE))).collect()
        };
        let (losses, gains) = (unmatched(true), unmatched(false));
        let mut found = Vec::new();
        for (gain, gained, a) in gains.iter().take(MOST_PAIRS / losses.len().max(1)) {
            // Births of `mu * N` beside deaths of `mu * S` are no slip.
            let differences = |lost: &Monomial| {
                let only = |a: &Monomial, b: &Monomial| {
                    a.iter().filter(|(id, n)| b.get(id) != Some(n)).map(|own| *own.0).collect()
                };
                let (more, fewer): (Vec<Id>, Vec<Id>) = (only(gained, lost), only(lost, gained));
                let is_total =
                    |id: &Id| matches!(graph[*id], Node::Binary(Operator::Add, ..) | Node::Sum(..));
                let swapped_for_total = !fewer.is_empty() && more.iter().any(is_total);
                let shared = gained.len() - more.len();
                (more.len() <= 1 && fewer.len() <= 1 && shared > 0 && !swapped_for_total)
                    .then_some(more.len() + fewer.len())
            };
            let near = losses
                .iter()
                .filter(|own| own.0.from != gain.to)
                .filter_map(|own| Some((differences(&own.1)?, own)));
            if let Some((_, (loss, lost, b))) = near.min_by_key(|own| own.0) {
                found.push((
                    gain.span,
                    [(*gain).clone(), (*loss).clone()],
                    [(*a, gained.clone()), (*b, lost.clone())],
                ));
            }
        }
        for (span, [gain, loss], terms) in found {
            let terms = terms.map(|(number, monomial)| product(self.graph(), number, &monomial));
            let printer = Printer::new(&self.model);
            let [gained, lost] = terms.map(|id| printer.text(id));
            let [to, from] = [gain.to, loss.from].map(|end| printer.end(end.as_ref()));
            let message =
                format!("`{to}` gains `{gained}`, which nearly matches the `{lost}` that `{from}` loses");
            let help = "if they are one flow, make them equal; as written, both go through the outside";
            self.model.warnings.push(Diagnostic::warning(WarningKind::NearMatch, span, message).help(help));
        }
    }
}
