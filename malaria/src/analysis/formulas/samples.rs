//! A model at random parameter values, at which a formula must give what the numerical analysis does.

use std::cell::OnceCell;
use std::iter::zip;

use malaria_dsl::closed::Symbol;
use malaria_dsl::graph::{Axis, Graph, Id, Space};
use malaria_engine::theory::{self, Invasion, TotalBound, noise};
use malaria_engine::{Analysis, DynamicModel, DynamicState, Question, Variant, answer};

use crate::loaded::LoadedModel;

/// A formula must agree at this many samples, and disagree at none before them.
const AGREEMENTS: usize = 3;
const TOLERANCE: f64 = 1e-8;
/// What a parameter of 0 is raised to at most, unless the formulas take it to stay 0.
const RAISED_ZERO: f64 = 1e-3;

/// The samples in the order in which they are tried. The later ones are milder, for a model that has no answer far from its
/// given values.
const DRAWS: [Draw; 10] = {
    let wide = Draw { spread: 0.7, share_moved: 1.0, moves_whole_numbers: true };
    let narrow = Draw { spread: 0.1, share_moved: 0.7, moves_whole_numbers: true };
    let slight = Draw { spread: 0.01, share_moved: 0.7, moves_whole_numbers: false };
    [wide, wide, wide, narrow, narrow, narrow, slight, slight, slight, slight]
};

/// A parameter is divided by up to `exp(spread)`. It is never enlarged, so that a probability stays one.
#[derive(Clone, Copy)]
struct Draw {
    spread: f64,
    share_moved: f64,
    moves_whole_numbers: bool,
}

/// The model at one set of parameter values. Each part of its analysis is done when it is first asked for.
pub(super) struct Sample<'a> {
    pub(super) params: Vec<f64>,
    pub(super) runnable: Variant<DynamicModel>,
    pub(super) question: &'a Question,
    invasion: OnceCell<Option<Invasion>>,
    analysis: OnceCell<Option<Analysis<DynamicState>>>,
    region: OnceCell<Option<Vec<TotalBound>>>,
}

/// Random samples around some parameter values.
pub(super) struct Samples<'a> {
    model: &'a LoadedModel,
    question: &'a Question,
    centre: Vec<f64>,
    keeps_zeros: bool,
    drawn: [OnceCell<Option<Sample<'a>>>; DRAWS.len()],
}

/// The values of what a formula reads.
#[derive(Clone, Copy)]
pub(super) struct Point<'a> {
    pub(super) graph: &'a Graph,
    pub(super) params: &'a [f64],
    pub(super) state: &'a [f64],
    pub(super) symbols: &'a dyn Fn(Symbol) -> f64,
}

impl<'a> Sample<'a> {
    /// The model as it is.
    pub(super) fn given(model: &LoadedModel, question: &'a Question) -> Self {
        Self {
            params: model.parameter_values(),
            runnable: model.runnable.clone(),
            question,
            invasion: OnceCell::new(),
            analysis: OnceCell::new(),
            region: OnceCell::new(),
        }
    }

    pub(super) fn invasion(&self) -> Option<&Invasion> {
        self.invasion.get_or_init(|| theory::invasion(&self.runnable, self.question).ok()).as_ref()
    }

    pub(super) fn analysis(&self) -> Option<&Analysis<DynamicState>> {
        self.analysis.get_or_init(|| Some(answer(&self.runnable, self.question).ok()?.analysis)).as_ref()
    }

    pub(super) fn region(&self) -> Option<&[TotalBound]> {
        self.region
            .get_or_init(|| theory::invariant_region(&self.runnable, self.question.time).ok())
            .as_deref()
    }

    /// Its parameters, for a formula that reads nothing else.
    pub(super) fn point<'p>(&'p self, graph: &'p Graph) -> Point<'p> {
        Point { graph, params: &self.params, state: &[], symbols: &|_| f64::NAN }
    }
}

impl<'a> Samples<'a> {
    pub(super) fn around(
        model: &'a LoadedModel,
        question: &'a Question,
        centre: Vec<f64>,
        keeps_zeros: bool,
    ) -> Self {
        Self { model, question, centre, keeps_zeros, drawn: Default::default() }
    }

    /// Whether enough samples agree. `agrees` gives `None` for one that has no number to compare with.
    pub(super) fn confirm(&self, agrees: impl Fn(&Sample<'a>) -> Option<bool>) -> bool {
        let samples = self
            .drawn
            .iter()
            .enumerate()
            .filter_map(|(seed, sample)| sample.get_or_init(|| self.draw(seed)).as_ref());
        samples.filter_map(agrees).take(AGREEMENTS).take_while(|&agreed| agreed).count() == AGREEMENTS
    }

    fn draw(&self, seed: usize) -> Option<Sample<'a>> {
        let Draw { spread, share_moved, moves_whole_numbers } = DRAWS[seed];
        let mut sample = Sample::given(self.model, self.question);
        for (position, &centre) in self.centre.iter().enumerate() {
            let is_moved =
                noise(2 * seed, position) < share_moved && (moves_whole_numbers || centre.fract() != 0.0);
            let highest = if centre == 0.0 && !self.keeps_zeros { RAISED_ZERO } else { centre };
            let value =
                if is_moved { highest * (-spread * noise(2 * seed + 1, position)).exp() } else { centre };
            if value != std::mem::replace(&mut sample.params[position], value) {
                sample.runnable.set(&self.model.layout().param_name(position), value).ok()?;
            }
        }
        Some(sample)
    }
}

impl Point<'_> {
    /// The value of a formula at each point of some axes.
    pub(super) fn values(&self, formula: Id, axes: &[Axis]) -> Vec<f64> {
        let read = |space: Space, position: usize| match space {
            Space::Param => self.params[position],
            Space::State => self.state.get(position).copied().unwrap_or(f64::NAN),
            Space::Row => Symbol::at(position).map_or(f64::NAN, self.symbols),
            _ => f64::NAN,
        };
        self.graph.evaluate(formula, axes, 0.0, &read)
    }

    pub(super) fn value(&self, formula: Id) -> f64 {
        self.values(formula, &[])[0]
    }

    pub(super) fn gives(&self, formula: Id, expected: f64) -> bool {
        is_close(self.value(formula), expected, expected.abs())
    }

    /// Each entry is measured against the largest of its row, since terms may cancel in it.
    pub(super) fn gives_matrix(&self, formulas: &[Vec<Id>], expected: &[Vec<f64>]) -> bool {
        let gives_row = |(formulas, expected): (&Vec<Id>, &Vec<f64>)| {
            let size = largest(expected);
            zip(formulas, expected).all(|(&formula, &expected)| is_close(self.value(formula), expected, size))
        };
        formulas.len() == expected.len() && zip(formulas, expected).all(gives_row)
    }
}

/// Whether two numbers agree, beside the size of their terms.
pub(super) fn is_close(value: f64, expected: f64, size: f64) -> bool {
    (value - expected).abs() <= TOLERANCE * size
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).fold(0.0, f64::max)
}
