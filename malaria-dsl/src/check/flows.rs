//! Flows, as rates and as fluxes.

use malaria_core::layout::{self, StateKind};
use malaria_core::{ErrorKind, Operator, limits};

use super::scope::Scope;
use super::{Checker, Meaning, Nested};
use crate::graph::{Address, Axis, Id, Node, Space, Uses, size};
use crate::syntax::ast::{self, Keyword, Measure, Name, Place, StatementKind};
use crate::{Flow, FlowKind, Span};

impl<'a> Checker<'a> {
    pub(super) fn flows(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            if let StatementKind::Flow(flow) = &nested.statement.kind {
                let flows = self.flow(nested, flow).unwrap_or_default();
                self.model.flows.extend(flows);
            }
        }
        self.equations(statements);
        for at in 0..self.declarations.len() {
            if let Meaning::Definition(item, Keyword::Count | Keyword::Incidence) =
                self.declarations[at].meaning
                && let Some(Node::Read(to)) =
                    self.declarations[at].value.map(|id| self.model.graph[id].clone())
            {
                let flux = self.formula(item, &self.declarations[at].indices.clone());
                let flow = self.new_flow(
                    FlowKind::Signed,
                    item.name.span,
                    to.axes().collect(),
                    [None, Some(to)],
                    flux,
                );
                self.model.flows.push(flow);
            }
        }
        self.lay_out_flows();
    }

    /// Gives a named flow its value: its flux.
    pub(super) fn define_flow(&mut self, at: usize, nested: &Nested<'a>, flow: &'a ast::Flow) {
        let flows = self.flow(nested, flow).unwrap_or_default();
        let depth = self.scope_of(&nested.binders).map_or(0, |scope| scope.loops.len());
        let graph = &mut self.model.graph;
        let mut sum_over =
            |loops: &[Axis], flux: Id| loops.iter().rfold(flux, |body, &axis| graph.sum(axis, body));
        let fluxes: Vec<Id> = flows.iter().map(|flow| sum_over(&flow.loops[depth..], flow.flux)).collect();
        let each = graph.total(fluxes);
        let loops = flows.first().map_or(&[][..], |flow| &flow.loops[..depth]);
        let total = loops.iter().rfold(each, |body, &axis| graph.sum(axis, body));
        let declaration = &mut self.declarations[at];
        declaration.total = Some(total);
        declaration.value = Some(if declaration.indices.is_empty() { total } else { each });
    }

    /// One flow, or one for each member of a population.
    fn flow(&mut self, nested: &Nested<'a>, flow: &'a ast::Flow) -> Option<Vec<Flow>> {
        let scope = self.scope_of(&nested.binders)?;
        let value = self.expr(&flow.value, &scope);
        let source = self.names.get(flow.from.name.text.as_str()).map(|&at| &self.declarations[at].meaning);
        let from_population =
            matches!(source, Some(Meaning::Population(_))) && flow.from.subscripts.is_empty();
        let to = self.end(&flow.to, &scope);
        let sources = match from_population {
            true => self.members_within(&flow.from.name, &scope)?,
            false => vec![(scope.loops.clone(), self.end(&flow.from, &scope)?)],
        };
        let (to, (measure, span)) = (to?, flow.measure);
        let (message, help) = match measure {
            Measure::Amount => {
                ("only an event moves an `amount`", "write `rate` or `flux`, or put this in `at … { }`")
            }
            Measure::Flux if from_population => (
                "a flux cannot be shared out among a population",
                "write `rate`, which applies to each member",
            ),
            _ if !from_population && sources[0].1 == to => {
                ("this flow ends where it starts", "change one end")
            }
            Measure::Rate if sources.iter().any(|(_, from)| from.is_none()) => {
                ("the outside has no size to multiply a rate by", "write `flux`, as in `_ -> S flux mu * N`")
            }
            _ => {
                let kind = if measure == Measure::Rate { FlowKind::Rate } else { FlowKind::Flux };
                let name = flow.name.as_ref().map(|name| name.text.clone()).unwrap_or_default();
                let each = sources.into_iter().filter(|(_, from)| *from != to).map(|(loops, from)| Flow {
                    name: name.clone(),
                    ..self.new_flow(kind, nested.statement.span, loops, [from, to.clone()], value)
                });
                return Some(each.collect());
            }
        };
        self.fail(ErrorKind::Flow, span, message, help);
        None
    }

    /// A flow from its rate if it is of that kind, and else from its flux.
    pub(super) fn new_flow(
        &mut self,
        kind: FlowKind,
        span: Span,
        loops: Vec<Axis>,
        [from, to]: [Option<Address>; 2],
        value: Id,
    ) -> Flow {
        let graph = self.graph();
        let (rate, flux) = match from.clone().map(|from| graph.read(from)) {
            None => (value, value),
            Some(source) if kind == FlowKind::Rate => (value, graph.mul(value, source)),
            Some(source) => match graph.cancel(value, source) {
                None => (graph.binary(Operator::PerCapita, value, source), value),
                Some(rate) if self.has_share(rate) => {
                    (self.graph().binary(Operator::OrZero, rate, source), value)
                }
                Some(rate) => (rate, value),
            },
        };
        Flow { kind, name: String::new(), span, loops, from, to, rate, flux }
    }

    /// Whether any part of an expression divides by compartments.
    fn has_share(&mut self, root: Id) -> bool {
        let (graph, known) = (&self.model.graph, &mut self.shares);
        for id in graph.reachable_while(&[root], |id| !known.contains_key(&id)) {
            let own = matches!(graph[id], Node::Binary(Operator::Share, ..));
            let has = known
                .get(&id)
                .copied()
                .unwrap_or_else(|| own || graph[id].operands().any(|part| known[&part]));
            known.insert(id, has);
        }
        known[&root]
    }

    /// The states that a name stands for: a compartment, or a population's members.
    pub(super) fn members(&mut self, name: &Name, scope: &Scope<'a>) -> Option<Vec<usize>> {
        let Some(&at) = self.names.get(name.text.as_str()) else {
            self.unknown(name, scope, |meaning| {
                matches!(meaning, Meaning::State(..) | Meaning::Population(_))
            });
            return None;
        };
        self.declarations[at].used = true;
        let layout = &self.model.layout;
        let (noun, help) = match self.declarations[at].meaning {
            Meaning::State(_, state) if layout.states[state].kind == StateKind::Compartment => {
                return Some(vec![state]);
            }
            Meaning::Population(population) => return Some(layout.populations[population].members.clone()),
            Meaning::State(..) => {
                ("a `var`", "a `var` has an equation and no flows; declare it with `state`")
            }
            ref other => (other.noun(), "declare compartments with `state` or `population`"),
        };
        self.fail(
            ErrorKind::Misuse,
            name.span,
            format!("`{}` is {noun}, not a compartment", name.text),
            help,
        );
        None
    }

    /// Each member of a population, with loops over its strata inside the scope's.
    fn members_within(
        &mut self,
        name: &Name,
        scope: &Scope<'a>,
    ) -> Option<Vec<(Vec<Axis>, Option<Address>)>> {
        let members = self.members(name, scope)?;
        self.expands_by(members.len(), name.span).then_some(())?;
        let each = members.into_iter().map(|state| {
            let symbol = &self.model.layout.states[state].symbol;
            let mut own = self.model.axes(symbol);
            own.iter_mut().for_each(|axis| axis.level += scope.loops.len());
            let (loops, from) =
                ([&scope.loops[..], &own].concat(), Address::array(Space::State, symbol.offset, &own));
            self.fits(&loops, name.span).then_some((loops, Some(from)))
        });
        each.collect()
    }

    /// One end of a flow: a compartment, or none for the outside.
    pub(super) fn end(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Option<Address>> {
        if place.name.text == "_" {
            return self.subscripts(place, &[], scope).map(|_| None);
        }
        let members = self.members(&place.name, scope)?;
        let symbol = self.model.layout.states[*members.first()?].symbol.clone();
        if symbol.name != place.name.text {
            let message = format!("`{}` is a population, and this needs one compartment", place.name.text);
            self.fail(
                ErrorKind::Flow,
                place.span,
                message,
                format!("name a member, such as `{}`", symbol.name),
            );
            return None;
        }
        let subscripts = self.subscripts(place, &symbol.indices, scope)?;
        Some(Some(self.model.address(Space::State, &symbol).at(&subscripts)))
    }

    fn lay_out_flows(&mut self) {
        let graph = &self.model.graph;
        let rates: Vec<Id> = self.model.flows.iter().map(|flow| flow.rate).collect();
        let mut first_state: rustc_hash::FxHashMap<Id, Option<usize>> = Default::default();
        for id in graph.reachable(&rates) {
            let first = match &graph[id] {
                Node::Read(address) if address.space == Space::State => Some(address.offset),
                node => node.operands().filter_map(|operand| first_state[&operand]).min(),
            };
            first_state.insert(id, first);
        }
        let mut offset = 0;
        for flow in &self.model.flows {
            let view = |end: &Option<Address>| end.as_ref().map(|address| address.view(&flow.loops));
            self.model.layout.flows.push(layout::Flow {
                name: flow.name.clone(),
                line: self.source.line(flow.span.start),
                dims: flow.loops.iter().map(|axis| axis.len).collect(),
                offset,
                from: view(&flow.from),
                to: view(&flow.to),
                signed: flow.kind == FlowKind::Signed,
                uses_time: graph.uses(flow.rate, Uses::TIME | Uses::DATA),
                first_state: first_state[&flow.rate],
            });
            offset += size(&flow.loops);
        }
        if offset > 2 * limits::ELEMENTS {
            let message = "over their strata, the flows pass the limit of 20 million";
            self.fail(ErrorKind::Limit, self.model.span, message, "use smaller indices");
        }
    }
}
