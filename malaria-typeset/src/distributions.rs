//! Priors and `observe` lines.

use malaria_core::layout::QuantityKind;
use malaria_dsl::Random;
use malaria_dsl::graph::{Address, Id};

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::Math;
use crate::scope::Scope;

impl Typesetter<'_> {
    /// The distribution of each parameter that has a prior and of each observed column, if there are any.
    pub fn distributions(&mut self, document: &mut Document) {
        let model = self.model;
        let all = || model.priors.iter().chain(&model.observations);
        if all().next().is_none() {
            return;
        }
        let arguments: Vec<Id> = all().flat_map(|random| &random.arguments).copied().collect();
        self.admit(&arguments);
        self.is_observing = true;
        document.section("Distributions");
        self.priors(document);
        self.observations(document);
        // The names in the flows are defined with the equations.
        let defined = self.definitions(&self.flow_roots());
        let mut definitions = self.definitions(&arguments);
        definitions.retain(|definition| !defined.contains(definition));
        if !definitions.is_empty() {
            document.prose("These use", []);
            document.equations(definitions);
        }
        self.is_observing = false;

        let mut signatures: Vec<String> = all().map(|random| random.distribution.signature()).collect();
        signatures.sort();
        signatures.dedup();
        document.prose("The arguments are those of {}.", [Math::text(signatures.join(", "))]);
    }

    fn priors(&self, document: &mut Document) {
        if self.model.priors.is_empty() {
            return;
        }
        document.prose(
            "Each prior is cut to its parameter's range, or without one to positive values if the parameter is positive.",
            [],
        );
        for prior in &self.model.priors {
            document.prose("{}", [self.distributed(prior)]);
        }
    }

    fn observations(&self, document: &mut Document) {
        let model = self.model;
        if model.observations.is_empty() {
            return;
        }
        let has_incidence =
            model.layout.quantities.iter().any(|quantity| quantity.kind == QuantityKind::Incidence);
        let on_incidence =
            if has_incidence { " An incidence is the increase over an observation's period." } else { "" };
        document
            .prose(&format!("Given the model's state, the observations are independent.{on_incidence}"), []);
        for observed in &model.observations {
            document.prose("{} {}", [self.distributed(observed), Math::text(&observed.symbol.doc)]);
        }
        for column in &model.data {
            document.prose(
                "{} is given with the observations. {}",
                [self.whole(column), Math::text(&column.doc)],
            );
        }
    }

    /// `y ∼ normal(μ, σ)`.
    fn distributed(&self, random: &Random) -> Math {
        let scope = Scope::over(&self.model.axes(&random.symbol));
        let arguments = random.arguments.iter().map(|&argument| self.formula(argument, &scope));
        self.whole(&random.symbol).relation('∼', Math::Call(random.distribution.name(), arguments.collect()))
    }

    /// An element of a column that `data` declares.
    pub(crate) fn datum(&self, address: &Address, scope: &Scope) -> Option<Math> {
        let column = self.model.data.iter().find(|column| column.range().contains(&address.offset))?;
        let subscripts = self.printer.subscripts_in(column, address);
        let places: Vec<_> = subscripts.into_iter().map(|subscript| scope.place(subscript)).collect();
        Some(self.element(column, &places))
    }
}
