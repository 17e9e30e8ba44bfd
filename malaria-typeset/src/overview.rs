//! What a model declares: its equations and flows.

use malaria_core::layout::QuantityKind;
use malaria_dsl::graph::{Address, Id};
use malaria_dsl::{Flow, FlowKind};

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::print::Shape;
use crate::scope::{Moment, Scope};
use crate::values::listed;

impl Typesetter<'_> {
    /// The differential equations, what their names stand for, the outputs and the events.
    pub fn equations(&self, document: &mut Document) {
        let layout = &self.model.layout;
        document.section("Equations");
        let d = |of: Math| Math::Row(vec![Math::text(if Shape::of(&of).is_word() { "d " } else { "d" }), of]);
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
            .chain(self.event_roots())
            .collect();
        let mut definitions = self.definitions(&roots);
        definitions.extend(outputs().map(|(own, &id)| {
            Equation(self.whole(&own.symbol), self.formula(id, &Scope::over(&self.model.axes(&own.symbol))))
        }));
        document.defined(definitions);
        for index in &layout.indices {
            let is_plain = index.labels.is_empty() && index.first == 1;
            let members = if is_plain {
                String::new()
            } else {
                format!(", for {}", listed(index.len, |at| index.member(at)))
            };
            document.prose(
                "A subscript over {} runs from 1 to {}{}.",
                [Math::text(&index.name), Math::Number(index.len as f64), Math::text(members)],
            );
        }
        if !layout.indices.is_empty() || !layout.switches.is_empty() {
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
        self.events(document);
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
}
