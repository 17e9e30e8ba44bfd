//! What every kind of formula is derived with and compared against.

use malaria_dsl::closed::Given;
use malaria_dsl::graph::{Graph, Id};
use malaria_dsl::{Model, Printer};
use malaria_engine::Question;
use malaria_engine::theory::Invasion;

use super::samples::{Point, Sample, Samples};
use crate::loaded::LoadedModel;

pub(in crate::analysis) struct Deriver<'a> {
    /// A copy of the model, to whose graph the formulas are added.
    pub(in crate::analysis) checked: Model,
    /// The parameters that must stay 0 for the formulas so far to hold.
    pub(in crate::analysis) zeros: Vec<usize>,
    general: Check<'a>,
    /// Only if a parameter is 0.
    without_zeros: Option<Check<'a>>,
}

/// The values around which formulas are derived, and the samples at which they must hold.
pub(super) struct Check<'a> {
    pub(super) model: &'a LoadedModel,
    pub(super) at_given: Sample<'a>,
    pub(super) samples: Samples<'a>,
    pub(super) drops_zeros: bool,
    initial: Vec<f64>,
}

impl<'a> Deriver<'a> {
    pub(in crate::analysis) fn new(model: &'a LoadedModel, question: &'a Question) -> Self {
        let check = |drops_zeros: bool| Check {
            model,
            at_given: Sample::given(model, question),
            samples: Samples::around(model, question, model.parameter_values(), drops_zeros),
            drops_zeros,
            initial: model.given_initial_values(),
        };
        Self {
            checked: Model::clone(&model.checked),
            zeros: Vec::new(),
            general: check(false),
            without_zeros: model.parameter_values().contains(&0.0).then(|| check(true)),
        }
    }

    /// The better of a derivation for any parameters and one without those that are 0, by a score that is at most `best`.
    ///
    /// A parameter at 0 can change the model's kind: no deaths close it, and no amplitude takes time out.
    pub(super) fn best_of<T>(
        &mut self,
        derive: impl Fn(&mut Model, &Check<'a>) -> T,
        score: impl Fn(&T) -> usize,
        best: usize,
    ) -> T {
        let Some(without_zeros) = &self.without_zeros else {
            return derive(&mut self.checked, &self.general);
        };
        if !self.zeros.is_empty() {
            return derive(&mut self.checked, without_zeros);
        }
        let general = derive(&mut self.checked, &self.general);
        if score(&general) >= best {
            return general;
        }
        let special = derive(&mut self.checked, without_zeros);
        if score(&special) <= score(&general) {
            return general;
        }
        self.zeros = malaria_dsl::closed::zeros(&self.checked, &without_zeros.at_given.params);
        special
    }

    pub(super) fn first_of<T>(&mut self, derive: impl Fn(&mut Model, &Check<'a>) -> Option<T>) -> Option<T> {
        self.best_of(derive, |found| usize::from(found.is_some()), 1)
    }
}

impl<'a> Check<'a> {
    pub(super) fn given(&self) -> Given<'_> {
        Given {
            params: &self.at_given.params,
            initial: Some(&self.initial),
            drop_zeros: self.drops_zeros,
            time: self.at_given.question.time,
            types: &self.at_given.question.types,
        }
    }

    /// Whether a comparison succeeds at the given parameters, and at enough others where it can be made.
    pub(super) fn holds(&self, agrees: impl Fn(&Sample<'a>) -> Option<bool>) -> bool {
        agrees(&self.at_given) == Some(true) && self.samples.confirm(agrees)
    }

    /// The same at the disease-free equilibrium. Formulas for a living population say nothing of a sample in which it dies
    /// out.
    pub(super) fn holds_without_disease(
        &self,
        graph: &Graph,
        agrees: impl Fn(Point<'_>, &Invasion, &Sample<'a>) -> Option<bool>,
    ) -> bool {
        self.holds(|sample| {
            let invasion = sample.invasion()?;
            let state = invasion.equilibrium.state();
            let given_state = self.at_given.invasion()?.equilibrium.state();
            let has_died_out =
                state.iter().zip(given_state).any(|(&value, &given)| value == 0.0 && given != 0.0);
            (!has_died_out).then(|| agrees(Point { state, ..sample.point(graph) }, invasion, sample))?
        })
    }
}

/// Whether none of some formulas is too long to print.
pub(super) fn are_printable(model: &Model, formulas: impl IntoIterator<Item = Id>) -> bool {
    let printer = Printer::without_lets(model);
    formulas.into_iter().all(|formula| printer.fits(formula))
}
