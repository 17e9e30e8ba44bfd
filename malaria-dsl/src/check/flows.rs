//! Flows as they are written, and the layout of all flows.

use malaria_core::{ErrorKind, Operator, layout, limits};
use rustc_hash::FxHashMap;

use super::checker::{Checker, Meaning, Nested};
use super::scope::Scope;
use super::signs::rate_signs;
use crate::graph::{Address, Axis, Id, Uses, lengths, size};
use crate::model::{Ends, Flow, FlowKind};
use crate::syntax::ast::{self, Measure, StatementKind};

/// The ends of one of the flows that a statement stands for, and the loops around it.
struct Route {
    loops: Vec<Axis>,
    ends: Ends,
}

impl<'a> Checker<'a> {
    pub(super) fn flows(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            if let StatementKind::Flow(flow) = &nested.statement.kind {
                let first = self.model.flows.len();
                if flow.is_reaction() {
                    self.add_reaction(nested, flow);
                } else {
                    let flows = self.flows_of(nested, flow).unwrap_or_default();
                    self.model.flows.extend(flows);
                }
                self.add_noise(nested, flow, first);
            }
        }
    }

    /// Gives the `noise` of a statement to its flows, which are those from `first` on.
    fn add_noise(&mut self, nested: &Nested<'a>, flow: &'a ast::Flow, first: usize) -> Option<()> {
        let written = flow.noise.as_ref()?;
        let scope = self.scope_of(&nested.binders)?;
        let noise = self.expr(written, &scope);
        if flow.measure == Measure::After {
            let message = "a stay of fixed length has no rate for `noise` to act on";
            return self.refuse(ErrorKind::Flow, written.span, message, "remove it, or write a `rate`");
        }
        if self.model.graph.uses(noise, Uses::VARYING) {
            let message = "`noise` cannot change with time or the state";
            return self.refuse(ErrorKind::NotConstant, written.span, message, "make it of parameters");
        }
        let count = if flow.is_reaction() { 1 } else { usize::MAX };
        let flows = (first..self.model.flows.len()).take(count);
        self.model.noise.extend(flows.map(|flow| (flow, noise)));
        Some(())
    }

    /// Gives a named flow its value, which is its flux.
    pub(super) fn define_flow(&mut self, declaration: usize, nested: &Nested<'a>, flow: &'a ast::Flow) {
        let fluxes = if flow.is_reaction() {
            Vec::from_iter(self.reaction(nested, flow).map(|reaction| (reaction.loops, reaction.flux)))
        } else {
            let flows = self.flows_of(nested, flow).unwrap_or_default();
            flows.into_iter().map(|flow| (flow.loops, flow.flux)).collect()
        };
        self.define_as_total(declaration, nested, &fluxes);
    }

    /// Makes a named flow the total of its members, each of which is a value over some loops.
    pub(super) fn define_as_total(
        &mut self,
        declaration: usize,
        nested: &Nested<'a>,
        members: &[(Vec<Axis>, Id)],
    ) {
        let loops = self.scope_of(&nested.binders).map(|scope| scope.loops).unwrap_or_default();
        let graph = &mut self.model.graph;
        let member_fluxes: Vec<Id> = members
            .iter()
            .map(|(all_loops, value)| graph.sum_over(&all_loops[loops.len()..], *value))
            .collect();
        let by_stratum = graph.total(member_fluxes);
        let total = graph.sum_over(&loops, by_stratum);
        let declaration = &mut self.declarations[declaration];
        declaration.total = Some(total);
        declaration.value = Some(if declaration.indices.is_empty() { total } else { by_stratum });
    }

    /// One flow, or one for each member of a population.
    fn flows_of(&mut self, nested: &Nested<'a>, flow: &'a ast::Flow) -> Option<Vec<Flow>> {
        let scope = self.scope_of(&nested.binders)?;
        let value = self.expr(&flow.value, &scope);
        let is_from_population = matches!(self.meaning(&flow.source().name), Some(Meaning::Population(_)));
        let mut routes = if is_from_population {
            self.population_routes(flow, &scope)?
        } else {
            vec![self.route(flow, &scope)?]
        };
        let kind = self.kind_of(flow, &routes, is_from_population)?;
        routes.retain(|route| route.ends.from != route.ends.to);
        let name = flow.name.as_ref().map(|name| name.text.clone()).unwrap_or_default();
        if kind == FlowKind::After {
            self.require_lag(value, flow.value.span)?;
        }
        let flows = routes.into_iter().map(|Route { loops, ends }| {
            // Until all flows are known, a stay's flux is a placeholder that says whose it is.
            let source = ends
                .from
                .clone()
                .filter(|_| kind == FlowKind::After)
                .map(|address| self.graph().read(address));
            let value = source.map_or(value, |source| self.graph().binary(Operator::Stay, source, value));
            Flow {
                name: name.clone(),
                ..Flow::new(self.graph(), kind, nested.statement.span, loops, ends, value)
            }
        });
        Some(flows.collect())
    }

    fn route(&mut self, flow: &'a ast::Flow, scope: &Scope<'a>) -> Option<Route> {
        let to = self.end(flow.target(), scope);
        let from = self.end(flow.source(), scope);
        Some(Route { loops: scope.loops.clone(), ends: Ends { from: from?, to: to? } })
    }

    /// A route from each member of a population: to one compartment, or to the same member in another stratum.
    fn population_routes(&mut self, flow: &'a ast::Flow, scope: &Scope<'a>) -> Option<Vec<Route>> {
        let changes_stratum =
            flow.target().name.text == flow.source().name.text && !flow.target().subscripts.is_empty();
        if changes_stratum && flow.target().subscripts.len() != flow.source().subscripts.len() {
            let message =
                format!("both ends need the same number of subscripts of `{}`", flow.target().name.text);
            return self.refuse(
                ErrorKind::Subscript,
                flow.target().span,
                message,
                "write it like `H[i] -> H[n] rate a`",
            );
        }
        let sources = self.members_in_stratum(flow.source(), scope)?;
        let targets = if changes_stratum {
            self.members_in_stratum(flow.target(), scope)?
                .into_iter()
                .map(|member| Some(member.address))
                .collect()
        } else {
            vec![self.end(flow.target(), scope)?; sources.len()]
        };
        let routes = sources.into_iter().zip(targets).map(|(source, to)| Route {
            loops: [&scope.loops[..], &source.free_axes].concat(),
            ends: Ends { from: Some(source.address), to },
        });
        Some(routes.collect())
    }

    /// None if the flow's `rate`, `flux` or `amount` does not suit its ends.
    fn kind_of(&mut self, flow: &ast::Flow, routes: &[Route], is_from_population: bool) -> Option<FlowKind> {
        let is_whole_population = is_from_population && flow.source().subscripts.is_empty();
        let (message, help) = match flow.measure {
            Measure::Amount => {
                ("only an event moves an `amount`", "write `rate` or `flux`, or put this in `at … { }`")
            }
            Measure::Flux if is_from_population => (
                "a flux cannot be shared out among a population",
                "write `rate`, which applies to each member",
            ),
            _ if !is_whole_population
                && !routes.is_empty()
                && routes.iter().all(|route| route.ends.from == route.ends.to) =>
            {
                ("this flow ends where it starts", "change one end")
            }
            Measure::Rate if routes.iter().any(|route| route.ends.from.is_none()) => {
                ("the outside has no size to multiply a rate by", "write `flux`, as in `_ -> S flux mu * N`")
            }
            Measure::After if routes.iter().any(|route| route.ends.from.is_none()) => {
                ("no one stays in the outside", "write `flux`, with `delay(x, tau)` for an inflow that lags")
            }
            Measure::After => return Some(FlowKind::After),
            Measure::Rate => return Some(FlowKind::Rate),
            Measure::Flux => return Some(FlowKind::Flux),
        };
        self.refuse(ErrorKind::Flow, flow.measure_span, message, help)
    }

    pub(super) fn lay_out_flows(&mut self) {
        let graph = &self.model.graph;
        let rates: Vec<Id> = self.model.flows.iter().map(|flow| flow.rate).collect();
        let mut first_state: FxHashMap<Id, Option<usize>> = FxHashMap::default();
        for id in graph.reachable(&rates) {
            let first = match graph[id].as_state() {
                Some(address) => Some(address.offset),
                None => graph[id].operands().filter_map(|operand| first_state[&operand]).min(),
            };
            first_state.insert(id, first);
        }
        let signs = rate_signs(graph, &self.model.layout, &rates);
        let mut offset = 0;
        for flow in &self.model.flows {
            let view = |end: &Option<Address>| end.as_ref().map(|address| address.view(&flow.loops));
            self.model.layout.flows.push(layout::Flow {
                name: flow.name.clone(),
                line: self.source.line(flow.span.start),
                dims: lengths(&flow.loops),
                offset,
                from: view(&flow.from),
                to: view(&flow.to),
                signed: flow.kind == FlowKind::Signed,
                sign: signs[&flow.rate],
                recovered: flow.kind == FlowKind::Recovered,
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
