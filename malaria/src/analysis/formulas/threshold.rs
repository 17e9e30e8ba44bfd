//! The disease-free equilibrium, the Jacobian there, and the reproduction numbers.

use std::iter::zip;

use malaria_dsl::graph::Id;
use malaria_dsl::{Model, closed};
use malaria_engine::theory::Invasion;

use super::deriver::{Check, Deriver, are_printable};

/// A formula for a reproduction number outweighs any number of those for states.
const WORTH_OF_A_NUMBER: usize = 1000;

/// Nodes in parameters and numbers.
#[derive(Clone, Default)]
pub(crate) struct ThresholdForms {
    pub(crate) r0: Option<Id>,
    pub(crate) type_number: Option<Id>,
    /// Each compartment and var, or nothing.
    pub(crate) disease_free: Vec<Option<Id>>,
    /// By rows.
    pub(crate) jacobian: Option<Vec<Vec<Id>>>,
}

impl Deriver<'_> {
    pub(in crate::analysis) fn threshold(&mut self, has_type_number: bool) -> ThresholdForms {
        let score = |forms: &ThresholdForms| {
            WORTH_OF_A_NUMBER * forms.r0.iter().chain(&forms.type_number).count()
                + forms.disease_free.iter().flatten().count()
        };
        let best = WORTH_OF_A_NUMBER * (1 + usize::from(has_type_number));
        self.best_of(|model, check| derive(model, check).unwrap_or_default(), score, best)
    }
}

fn derive(model: &mut Model, check: &Check<'_>) -> Option<ThresholdForms> {
    let forms = closed::derive(model, &check.given())?;
    let graph = &model.graph;
    // A value can agree by chance, so one that does not agree discredits the rest.
    let states_agree = check.holds_without_disease(graph, |point, _, _| {
        Some(
            zip(&forms.state, point.state)
                .all(|(formula, &value)| formula.is_none_or(|node| point.gives(node, value))),
        )
    });
    (states_agree && are_printable(model, forms.state.iter().flatten().copied())).then_some(())?;
    let number = |formula: Option<Id>, expected: fn(&Invasion) -> Option<f64>| {
        formula.filter(|&node| {
            are_printable(model, [node])
                && check.holds_without_disease(graph, |point, invasion, _| {
                    Some(point.gives(node, expected(invasion)?))
                })
        })
    };
    let rows = forms
        .jacobian
        .map(|entries| entries.chunks(forms.state.len()).map(<[Id]>::to_vec).collect::<Vec<_>>());
    let jacobian = rows.filter(|rows| {
        check.holds_without_disease(graph, |point, invasion, _| {
            Some(point.gives_matrix(rows, &invasion.equilibrium.jacobian().ok()?))
        })
    });
    Some(ThresholdForms {
        r0: number(forms.r0, |invasion| invasion.r0),
        type_number: number(forms.type_number, |invasion| invasion.type_number),
        disease_free: forms.state,
        jacobian,
    })
}
