//! What a model declares: its equations and flows.

use malaria_core::layout::QuantityKind;
use malaria_dsl::graph::Address;
use malaria_dsl::{Flow, FlowKind, Participant};

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::print::Shape;
use crate::scope::{Moment, Scope};
use crate::values::listed;

impl Typesetter<'_> {
    /// The differential equations, what their names stand for, the outputs and the events.
    pub fn equations(&self, document: &mut Document) {
        document.section("Equations");
        document.equations(self.differential_equations());
        document.defined(self.definitions_and_outputs());
        self.explain_notation(document);
        self.explain_delays(document);
        self.describe_series(document);
        self.events(document);
    }

    /// `dy/dt`.
    pub(crate) fn time_derivative(&self, quantity: Math) -> Math {
        let differential = |variable: Math| {
            let d = if Shape::of(&variable).is_word() { "d " } else { "d" };
            Math::Row(vec![Math::text(d), variable])
        };
        differential(quantity).over(differential(self.time()))
    }

    fn differential_equations(&self) -> Vec<Equation> {
        let equations = self.compartments().into_iter().map(|compartment| {
            let left = self.time_derivative(compartment.symbol.clone());
            Equation(left, self.derivative(&compartment, &Moment::Continuous))
        });
        equations.collect()
    }

    fn definitions_and_outputs(&self) -> Vec<Equation> {
        let model = self.model;
        let quantities = model.layout.quantities.iter().zip(&model.quantities);
        let outputs = quantities.filter(|(quantity, _)| quantity.kind == QuantityKind::Output);
        let mut roots = self.flow_roots();
        roots.extend(model.denominators.iter().map(|&(_, denominator)| denominator));
        roots.extend(outputs.clone().map(|(_, &formula)| formula));
        roots.extend(self.event_roots());
        let mut definitions = self.definitions(&roots);
        for (output, &formula) in outputs {
            let scope = Scope::over(&model.axes(&output.symbol));
            let definition = Equation(self.whole(&output.symbol), self.formula(formula, &scope));
            // An output in a recurrence has been defined with the names.
            if definition.0 != definition.1 {
                definitions.push(definition);
            }
        }
        definitions
    }

    fn explain_notation(&self, document: &mut Document) {
        let layout = &self.model.layout;
        for index in &layout.indices {
            let counts_from_one = index.labels.is_empty() && index.first == 1;
            let members = if counts_from_one {
                String::new()
            } else {
                format!(", for {}", listed(index.len, |position| index.member(position)))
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
    }

    fn describe_series(&self, document: &mut Document) {
        for series in &self.model.layout.series {
            let [first, last] = [series.times.first(), series.times.last()]
                .map(|time| Math::Number(time.copied().unwrap_or(0.0)));
            let count = Math::Number(series.times.len() as f64);
            let (name, stratum) = malaria_core::names::split_subscripts(&series.name);
            let sentence = match series.period {
                Some(_) => {
                    "{} is data: {} values from time {} to {}, repeated in each cycle of that length. {}"
                }
                None => "{} is data: {} values from time {} to {}. {}",
            };
            document.prose(
                sentence,
                [self.name(name).below(stratum.map(Math::text)), count, first, last, Math::text(&series.doc)],
            );
        }
    }

    /// One end of a flow.
    pub(crate) fn end(&self, end: Option<&Address>, scope: &Scope) -> Option<Math> {
        end.and_then(|end| self.locate(end, scope)).map(|(symbol, places)| self.element(symbol, &places))
    }

    /// A flow's rate for each member of its source, or its flux if it comes from the outside, or its stay.
    pub(crate) fn label(&self, flow: &Flow) -> Math {
        let scope = Scope::over(&flow.loops);
        match self.stay_with_flux(flow.flux).filter(|_| flow.kind == FlowKind::After) {
            Some(stay) => Math::Row(vec![Math::text("after "), self.formula(stay.length, &scope)]),
            None => self.formula(flow.rate, &scope),
        }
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
        self.reactions(document);
        self.noise(document);
    }

    fn reactions(&self, document: &mut Document) {
        for (reaction, placed) in self.model.reactions.iter().zip(&self.model.layout.reactions) {
            let scope = Scope::over(&reaction.loops);
            let term = |participant: &Participant| {
                Some(
                    Math::Number(participant.multiple)
                        .times(self.end(Some(&participant.compartment), &scope)?),
                )
            };
            let [left, right] = [&reaction.reactants, &reaction.products].map(|side| {
                if side.is_empty() { Math::text("outside") } else { Math::sum(side.iter().filter_map(term)) }
            });
            let flows = match placed.flows.len() {
                1 => format!("Flow {} carries", placed.flows.end),
                _ => format!("Flows {} to {} carry", placed.flows.start + 1, placed.flows.end),
            };
            document.prose(
                &format!("{flows} the reaction {{}}, which has {{}} events in a unit of time."),
                [left.relation('→', right), self.formula(reaction.flux, &scope)],
            );
        }
    }

    fn noise(&self, document: &mut Document) {
        for &(flow, noise) in &self.model.noise {
            document.prose(
                &format!("In binomial steps, flow {} has gamma noise of intensity {{}}. The equations leave it out.", flow + 1),
                [self.formula(noise, &Scope::over(&self.model.flows[flow].loops))],
            );
        }
    }
}
