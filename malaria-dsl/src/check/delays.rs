//! The lengths of delays, and what a flow `after` a fixed stay derives from the other flows of its source.

use malaria_core::layout::{State, StateKind, Symbol};
use malaria_core::{ErrorKind, Function, Operator, names};
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use crate::graph::{Address, Axis, Graph, Id, Node, Subscript, Uses, Values};
use crate::model::{Ends, Flow, FlowKind, MOST_EVALUATED, Stay};
use crate::source::Span;

impl Checker<'_> {
    pub(super) fn require_lag(&mut self, lag: Id, span: Span) -> Option<()> {
        if self.model.graph.uses(lag, Uses::VARYING) {
            let help = "make it of parameters; for a time that varies, use a chain of compartments with a varying rate";
            return self.refuse(
                ErrorKind::NotConstant,
                span,
                "a delay cannot change with time or the state",
                help,
            );
        }
        self.lags.push((lag, span));
        Some(())
    }

    /// Checks the delays at the default parameters, and those in initial values.
    pub(super) fn try_delays(&mut self) {
        let mut known = Values::default();
        for (lag, span) in std::mem::take(&mut self.lags) {
            let graph = &self.model.graph;
            if graph.work(&[lag]) <= MOST_EVALUATED
                && let values = self.model.at_defaults(lag, graph.axes(lag), &|_| f64::NAN, &mut known)
                && let Some(&negative) = values.iter().find(|&&value| value < 0.0)
            {
                let message = format!("this delay is {}, which is negative", names::brief(negative));
                self.fail(
                    ErrorKind::Setting,
                    span,
                    message,
                    "a delay looks back in time, so it is 0 or more",
                );
            }
        }
        for (state, formula) in self.model.initial.clone() {
            let graph = &self.model.graph;
            let lags_time = |&id: &Id| {
                matches!(graph[id], Node::Binary(Operator::Delay, ..))
                    && graph.uses(id, Uses::TIME | Uses::DATA)
            };
            if graph.uses(formula, Uses::PAST) && graph.reachable(&[formula]).iter().any(lags_time) {
                let name =
                    self.declarations[self.names[self.model.layout.states[state].symbol.name.as_str()]].name;
                let message =
                    format!("the initial value of `{}` delays something that changes with time", name.text);
                self.fail(
                    ErrorKind::Misuse,
                    name.span,
                    message,
                    "the past begins with the initial values, so write the value itself",
                );
            }
        }
    }

    /// Gives each flow `after` a stay its flux in place of its placeholder, and its source a cumulative hazard.
    pub(super) fn stays(&mut self) {
        if let Some(span) = self.second_stay() {
            let help = "to share them out, let them pass to one compartment, and on from there at fast rates";
            return self.fail(ErrorKind::Flow, span, "a compartment can be left `after` only one stay", help);
        }
        let mut fluxes = FxHashMap::default();

        let mut hazards = FxHashMap::default();
        for position in 0..self.model.flows.len() {
            let flow = self.model.flows[position].clone();
            let Some(source) = flow.from.as_ref().filter(|_| flow.kind == FlowKind::After) else { continue };
            let Node::Binary(Operator::Stay, whole_source, length) = self.model.graph[flow.flux] else {
                continue;
            };

            let (entry, exit_rate) = self.other_flows(position, source);
            let graph = &mut self.model.graph;
            if graph
                .reachable(&[exit_rate])
                .iter()
                .any(|&id| matches!(graph[id], Node::Binary(Operator::Stay, ..)))
            {
                let message = "the other exits of this compartment depend on a flow `after` a stay";
                self.fail(ErrorKind::Cycle, flow.span, message, "write their rates without that flow");
                continue;
            }
            let rate = accurate_rate_at_rest(graph, exit_rate, length);
            let plain_rate = rate_at_rest(graph, exit_rate, length);
            let flux_at_rest = graph.mul(rate, whole_source);
            fluxes.insert(flow.flux, graph.binary(Operator::Stay, flux_at_rest, length));
            self.model.flows[position].rate = rate;
            let declared = self.model.layout.state(source.offset).symbol.clone();
            let first_hazard = *hazards.entry(declared.offset).or_insert_with(|| self.add_hazard(&declared));
            let hazard = Address { offset: first_hazard + source.offset - declared.offset, ..source.clone() };
            self.model.stays.push(Stay { flow: position, length, entry, exit_rate, plain_rate, hazard });
        }
        for Stay { flow, exit_rate, hazard, .. } in self.model.stays.clone() {
            let Flow { span, loops, .. } = self.model.flows[flow].clone();
            let integral =
                Flow::new(self.graph(), FlowKind::Signed, span, loops, Ends::entering(&hazard), exit_rate);
            self.model.flows.push(integral);
        }
        if !fluxes.is_empty() {
            self.replace_placeholders(&fluxes);
        }
    }

    /// The place of the first stay whose source already has one.
    fn second_stay(&self) -> Option<Span> {
        let mut sources = FxHashSet::default();
        let mut stays = self.model.flows.iter().filter(|flow| flow.kind == FlowKind::After);
        let repeats = |flow: &&Flow| {
            flow.from
                .iter()
                .flat_map(|source| source.positions_over(&flow.loops))
                .any(|element| !sources.insert(element))
        };
        stays.find(repeats).map(|flow| flow.span)
    }

    /// The total inflow of a stay's source, and the sum of its other exit rates.
    fn other_flows(&mut self, stay: usize, source: &Address) -> (Id, Id) {
        let graph = &mut self.model.graph;
        let loops = &self.model.flows[stay].loops;
        let mut inflows = Vec::new();
        let mut exit_rates = Vec::new();
        for (position, flow) in self.model.flows.iter().enumerate() {
            if let Some(target) = &flow.to {
                inflows.extend(gather(graph, flow, target, flow.flux, source, loops));
            }
            if let Some(origin) = flow.from.as_ref().filter(|_| position != stay) {
                exit_rates.extend(gather(graph, flow, origin, flow.rate, source, loops));
            }
        }
        (graph.total(inflows), graph.total(exit_rates))
    }

    /// Adds a count of a compartment's shape, and returns its offset.
    fn add_hazard(&mut self, compartment: &Symbol) -> usize {
        let mut name = format!("{}_hazard", compartment.name);
        while self.names.contains_key(name.as_str()) {
            name.push('_');
        }
        let offset = self.model.layout.state_count();
        let doc = format!(
            "The integral of the rates at which `{}` is left before the end of the stay.",
            compartment.name
        );
        let symbol = Symbol { name, doc, offset, ..compartment.clone() };
        self.model.layout.states.push(State { symbol, kind: StateKind::Count });
        let zero = self.graph().number(0.0);
        self.model.initial.push((self.model.layout.states.len() - 1, zero));
        offset
    }

    fn replace_placeholders(&mut self, fluxes: &FxHashMap<Id, Id>) {
        let mut is_complete = true;
        let mut replace = |graph: &mut Graph, written: Id, rebuilt: Id| {
            let flux = fluxes.get(&written).copied();
            is_complete &= flux.is_some() || !matches!(graph[written], Node::Binary(Operator::Stay, ..));
            flux.unwrap_or(rebuilt)
        };
        self.model.rewrite(&mut replace);
        let values = self
            .declarations
            .iter_mut()
            .flat_map(|declaration| [&mut declaration.value, &mut declaration.total]);
        let values: Vec<&mut Id> = values.flatten().collect();
        let replacements =
            self.model.graph.rewrite(&values.iter().map(|value| **value).collect::<Vec<Id>>(), &mut replace);
        for value in values {
            *value = replacements[value];
        }
        self.calls.clear();
        if !is_complete && self.errors.is_empty() {
            let span = self.model.flows[self.model.stays[0].flow].span;
            let message = "one stratum of a flow `after` a stay cannot be used on its own here";
            self.fail(ErrorKind::Misuse, span, message, "use it in a flow or an output");
        }
    }
}

/// The rate of leaving that lets the same share through as the stay does, `d s / (1 - s)` with `s = exp(-d τ)`. It gives the
/// same equilibria and the same R0.
fn rate_at_rest(graph: &mut Graph, exit_rate: Id, length: Id) -> Id {
    let one = graph.number(1.0);
    let without_other_exits = graph.binary(Operator::Div, one, length);
    if graph.is(exit_rate, 0.0) {
        return without_other_exits;
    }
    let hazard = graph.mul(exit_rate, length);
    let minus_hazard = graph.negate(hazard);
    let survival = graph.call(Function::Exp, minus_hazard);
    let numerator = graph.mul(exit_rate, survival);
    let denominator = graph.sub(one, survival);
    graph.binary(Operator::Div, numerator, denominator)
}

/// The same rate as `exp(-x) (x / sinh x) / τ` with `x = d τ / 2`, which keeps its digits as `d` goes to 0.
fn accurate_rate_at_rest(graph: &mut Graph, exit_rate: Id, length: Id) -> Id {
    let one = graph.number(1.0);
    let half = graph.number(0.5);
    let hazard = graph.mul(exit_rate, length);
    let x = graph.mul(half, hazard);
    let sinh = graph.call(Function::Sinh, x);
    let ratio = graph.binary(Operator::Div, x, sinh);
    let ratio = graph.binary(Operator::OrElse, ratio, one);
    let minus_x = graph.negate(x);
    let decay = graph.call(Function::Exp, minus_x);
    let numerator = graph.mul(decay, ratio);
    graph.binary(Operator::Div, numerator, length)
}

/// For each point of `loops`, the sum of `value` over those strata of a flow whose `end` is the element `wanted`. `None` if
/// the flow has no such stratum.
fn gather(
    graph: &mut Graph,
    flow: &Flow,
    end: &Address,
    mut value: Id,
    wanted: &Address,
    loops: &[Axis],
) -> Option<Id> {
    let elements: FxHashSet<usize> = wanted.positions().collect();
    end.positions().find(|element| elements.contains(element))?;
    // A flow between strata may lead from one to itself, which moves no one.
    if let Some((from, to)) = flow.from.as_ref().zip(flow.to.as_ref())
        && from.positions_over(&flow.loops).zip(to.positions_over(&flow.loops)).any(|(from, to)| from == to)
    {
        let stays_put = is_same_element(graph, from, to);
        let zero = graph.number(0.0);
        value = graph.select(stays_put, zero, value);
    }
    if let Some(renaming) = same_strata(end, wanted) {
        let unrelated: Vec<Axis> = flow.loops.iter().copied().filter(|&axis| end.stride(axis) == 0).collect();
        let total = graph.sum_over(&unrelated, value);
        return Some(graph.at(total, &renaming));
    }
    // Otherwise each stratum of the flow is compared with each of the stay, under loop variables of its own.
    let first_level = loops.iter().map(|axis| axis.level + 1).max().unwrap_or(0);
    let inner: Vec<Axis> =
        (first_level..).zip(&flow.loops).map(|(level, axis)| Axis { level, len: axis.len }).collect();
    let renaming: Vec<(Axis, Subscript)> =
        flow.loops.iter().copied().zip(inner.iter().copied().map(Subscript::along)).collect();
    let is_wanted = is_same_element(graph, &end.at(&renaming), wanted);
    let value = graph.at(value, &renaming);
    let zero = graph.number(0.0);
    let term = graph.select(is_wanted, value, zero);
    Some(graph.sum_over(&inner, term))
}

/// The subscripts that make one address the other, if they differ only in their loop variables.
fn same_strata(end: &Address, wanted: &Address) -> Option<Vec<(Axis, Subscript)>> {
    let counterpart = |&(axis, stride): &(Axis, usize)| {
        let found = wanted
            .strides
            .iter()
            .find(|&&(other, other_stride)| other.len == axis.len && other_stride == stride);
        found.map(|&(other, _)| (axis, Subscript::along(other)))
    };
    let renaming: Vec<(Axis, Subscript)> = end.strides.iter().map(counterpart).collect::<Option<_>>()?;
    (end.at(&renaming) == *wanted).then_some(renaming)
}

fn is_same_element(graph: &mut Graph, first: &Address, second: &Address) -> Id {
    let [first, second] = [first, second].map(|address| graph.element_number(address));
    graph.binary(Operator::Equal, first, second)
}
