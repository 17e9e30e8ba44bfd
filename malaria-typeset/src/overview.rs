//! What a model declares: its equations, flows and values.

use malaria_core::layout::{QuantityKind, StateKind, Symbol};
use malaria_core::names;
use malaria_dsl::graph::{Address, Id};
use malaria_dsl::{Flow, FlowKind};

use crate::document::Document;
use crate::formula::{Moment, Scope, Typesetter};
use crate::math::{Equation, Math};

/// The members or values of an array that a table shows.
const MOST_SHOWN: usize = 6;

impl Typesetter<'_> {
    /// The differential equations, what their names stand for, the outputs and the events.
    pub fn equations(&self, document: &mut Document) {
        let layout = &self.model.layout;
        document.section("Equations");
        let d = |of: Math| Math::Row(vec![Math::text("d"), of]);
        let each = self.compartments().into_iter().map(|own| {
            Equation(d(own.symbol.clone()).over(d(self.time())), self.derivative(&own, &Moment::Continuous))
        });
        document.equations(each.collect());
        let outputs = || {
            layout
                .quantities
                .iter()
                .zip(&self.model.quantities)
                .filter(|own| own.0.kind == QuantityKind::Output)
        };
        let flows = self.model.flows.iter().flat_map(|flow| [flow.rate, flow.flux]);
        let roots: Vec<Id> = flows
            .chain(self.model.denominators.iter().map(|own| own.1))
            .chain(outputs().map(|own| *own.1))
            .collect();
        let mut definitions = self.definitions(&roots);
        definitions.extend(outputs().map(|(own, &id)| {
            Equation(self.whole(&own.symbol), self.formula(id, &Scope::over(&self.model.axes(&own.symbol))))
        }));
        if !definitions.is_empty() {
            document.prose("where", []);
            document.equations(definitions);
        }
        for index in &layout.indices {
            let listed = shortened(index.len, |position| index.member(position)).join(", ");
            document.prose(
                "A subscript over {} runs from 1 to {}, for {}.",
                [Math::text(&index.name), Math::Number(index.len as f64), Math::text(listed)],
            );
        }
        if !layout.indices.is_empty() {
            document.prose(
                "A condition in square brackets is 1 where it holds, and elsewhere removes its term.",
                [],
            );
        }
        for series in &layout.series {
            let [first, last] = [series.times.first(), series.times.last()]
                .map(|time| Math::Number(time.copied().unwrap_or(0.0)));
            let count = Math::Number(series.times.len() as f64);
            document.prose(
                "{} is data: {} values from time {} to {}. {}",
                [self.name(&series.name), count, first, last, Math::text(&series.doc)],
            );
        }
        if !layout.events.is_empty() {
            document.prose("These events interrupt the equations:", []);
            layout.events.iter().for_each(|event| document.code(&event.text));
        }
    }

    /// One end of a flow.
    pub(crate) fn end(&self, end: Option<&Address>, scope: &Scope) -> Option<Math> {
        end.and_then(|end| self.locate(end, scope)).map(|(symbol, places)| self.element(symbol, &places))
    }

    /// A flow's rate for each member of its source, or its flux if it comes from the outside.
    pub(crate) fn label(&self, flow: &Flow) -> Math {
        self.formula(flow.rate, &Scope::over(&flow.loops))
    }

    /// The flows, with the numbers by which the Patankar schemes refer to them.
    pub fn flows(&self, document: &mut Document) {
        let rows = (1..).zip(&self.model.flows).map(|(number, flow)| {
            let scope = Scope::over(&flow.loops);
            let [from, to] = [&flow.from, &flow.to]
                .map(|end| self.end(end.as_ref(), &scope).unwrap_or(Math::text("outside")));
            let from = if flow.kind == FlowKind::Signed { Math::text("equation") } else { from };
            vec![
                Math::Number(f64::from(number)),
                from,
                to,
                self.formula(flow.flux, &scope),
                Math::text(&flow.name),
            ]
        });
        document.section("Flows");
        document.table(&["", "From", "To", "Flux", "Name"], rows.collect());
    }

    /// The tables of parameters and of initial values.
    pub fn values(&self, document: &mut Document, params: &[f64], initial: &[f64]) {
        let layout = &self.model.layout;
        let row = |symbol: &Symbol, values: &[f64], extra: Math| {
            let values = &values[symbol.range()];
            let value = match values.iter().all(|&value| value == values[0]) {
                true => Math::Number(values[0]),
                false => {
                    Math::text(shortened(values.len(), |at| crate::print::digits(values[at])).join(", "))
                }
            };
            vec![self.whole(symbol), value, extra, Math::text(&symbol.doc)]
        };
        document.section("Values");
        let rows = layout.params.iter().map(|param| {
            let range = param.range.map(|(low, high)| Math::prose("{} to {}", [low, high].map(Math::Number)));
            row(&param.symbol, params, range.unwrap_or(Math::text("")))
        });
        document.table(&["Parameter", "Value", "Range", "Meaning"], rows.collect());
        let mut population = vec![""; layout.states.len()];
        layout
            .populations
            .iter()
            .for_each(|own| own.members.iter().for_each(|&at| population[at] = &own.name));
        let states = layout.states.iter().zip(population).filter(|own| own.0.kind != StateKind::Count);
        let rows = states.map(|(state, population)| row(&state.symbol, initial, Math::text(population)));
        document.table(&["Compartment", "At the start", "Population", "Meaning"], rows.collect());
    }

    /// An element of the state, by its position.
    pub fn state_name(&self, position: usize) -> Math {
        self.column(&self.model.layout.state_name(position))
    }

    /// A name as columns spell it: `S[child,north]`.
    pub fn column(&self, name: &str) -> Math {
        let (base, subscripts) = names::split_subscripts(name);
        self.name(base).below(subscripts.map(Math::text))
    }
}

fn shortened(len: usize, item: impl Fn(usize) -> String) -> Vec<String> {
    if len <= MOST_SHOWN {
        (0..len).map(item).collect()
    } else {
        vec![item(0), item(1), item(2), "…".to_owned(), item(len - 1)]
    }
}
