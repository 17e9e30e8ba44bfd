//! The endemic equilibria, and the polynomials whose roots give them.

use std::iter::zip;

use malaria_dsl::Model;
use malaria_dsl::closed::{self, Polynomial};
use malaria_dsl::graph::Id;
use malaria_engine::{Analysis, DynamicState};

use super::deriver::{Check, Deriver, are_printable};
use super::samples::{Point, Sample, Samples, is_close};

/// The limit on the sets of empty compartments for which the equations are reduced.
const MOST_REDUCTIONS: usize = 4;
/// Without an endemic equilibrium at the given parameters, the polynomial is tried around those that give about this R0.
const SPREADING_R0: f64 = 4.0;

#[derive(Clone, Default)]
pub(crate) struct EndemicForms {
    pub(crate) reductions: Vec<Reduction>,
    /// For each equilibrium, a formula for each state but the tallies.
    pub(crate) states: Vec<Option<Vec<Option<Id>>>>,
}

/// The polynomial of the equilibria that have the same compartments empty.
#[derive(Clone)]
pub(crate) struct Reduction {
    pub(crate) polynomial: Polynomial,
    /// The value of each coefficient.
    pub(crate) values: Vec<f64>,
    /// Each of those equilibria by its position, with its root.
    pub(crate) roots: Vec<(usize, f64)>,
}

/// The formulas for one set of empty compartments.
struct Found {
    reduction: Option<Reduction>,
    /// By the position of the equilibrium.
    states: Vec<(usize, Vec<Option<Id>>)>,
}

impl Deriver<'_> {
    pub(in crate::analysis) fn endemic(&mut self, analysis: &Analysis<DynamicState>) -> EndemicForms {
        let Ok(equilibria) = &analysis.endemic else { return EndemicForms::default() };
        let count = self.checked.layout.visible_count();
        let mut patterns: Vec<Vec<bool>> = Vec::new();
        for equilibrium in equilibria {
            let is_empty: Vec<bool> =
                equilibrium.state().values()[..count].iter().map(|&value| value == 0.0).collect();
            if !patterns.contains(&is_empty) {
                patterns.push(is_empty);
            }
        }
        if equilibria.is_empty() && analysis.r0.as_ref().is_ok_and(|&r0| r0 <= 1.0) {
            patterns.push(vec![false; count]);
        }
        let mut forms = EndemicForms { reductions: Vec::new(), states: vec![None; equilibria.len()] };
        let score = |found: &Option<Found>| {
            found.as_ref().map_or(0, |found| 1 + usize::from(!found.states.is_empty()))
        };
        for is_empty in patterns.iter().take(MOST_REDUCTIONS) {
            let best = if equilibria.is_empty() { 1 } else { 2 };
            let Some(found) =
                self.best_of(|model, check| derive(model, check, analysis, is_empty), score, best)
            else {
                continue;
            };
            forms.reductions.extend(found.reduction);
            for (position, state) in found.states {
                forms.states[position] = Some(state);
            }
        }
        forms
    }
}

fn derive(
    model: &mut Model,
    check: &Check<'_>,
    analysis: &Analysis<DynamicState>,
    is_empty: &[bool],
) -> Option<Found> {
    let closed::Endemic { polynomial, solutions } = closed::endemic(model, &check.given(), is_empty)?;
    let model = &*model;
    let at_given = check.at_given.point(&model.graph);
    let has_value: Vec<bool> = polynomial
        .as_ref()
        .map_or(solutions.first(), |found| Some(&found.state))?
        .iter()
        .map(Option::is_some)
        .collect();
    // The equilibria that have these compartments empty, each with its position.
    let alike = |analysis: &Analysis<DynamicState>| -> Vec<(usize, Vec<f64>)> {
        let states =
            analysis.endemic.iter().flatten().map(|equilibrium| equilibrium.state().values().to_vec());
        let has_pattern =
            |state: &[f64]| (0..is_empty.len()).all(|i| !has_value[i] || (state[i] == 0.0) == is_empty[i]);
        states.enumerate().filter(|(_, state)| has_pattern(state)).collect()
    };
    let equilibria = alike(analysis);

    let reduction = polynomial.and_then(|polynomial| {
        let formulas = polynomial.coefficients.iter().chain(polynomial.state.iter().flatten()).copied();
        are_printable(model, formulas).then_some(())?;
        let roots = equilibria
            .iter()
            .map(|(position, state)| Some((*position, root_at(at_given, &polynomial, state)?)));
        let roots: Vec<(usize, f64)> = roots.collect::<Option<_>>()?;
        let agrees = |sample: &Sample<'_>| {
            let states = Some(alike(sample.analysis()?)).filter(|states| !states.is_empty())?;
            Some(
                states
                    .iter()
                    .all(|(_, state)| root_at(sample.point(&model.graph), &polynomial, state).is_some()),
            )
        };
        let is_confirmed = if roots.is_empty() {
            spreading(check, analysis)?.confirm(agrees)
        } else {
            check.samples.confirm(agrees)
        };
        let values = polynomial.coefficients.iter().map(|&coefficient| at_given.value(coefficient)).collect();
        is_confirmed.then_some(Reduction { polynomial, values, roots })
    });

    let mut states = Vec::new();
    for (position, state) in &equilibria {
        let Some(solution) = solutions.iter().find(|solution| gives_state(at_given, solution, state)) else {
            continue;
        };
        let agrees = |sample: &Sample<'_>| {
            let point = sample.point(&model.graph);
            let is_admissible = |(formula, given): (&Option<Id>, &f64)| {
                formula.is_none_or(|node| point.value(node) * given >= 0.0)
            };
            zip(solution, state).all(is_admissible).then_some(())?;
            let analysis = sample.analysis()?;
            let is_found = alike(analysis).iter().any(|(_, state)| gives_state(point, solution, state));
            (is_found || analysis.endemic_complete.is_ok()).then_some(is_found)
        };
        if are_printable(model, solution.iter().flatten().copied()) && check.samples.confirm(agrees) {
            states.push((*position, solution.clone()));
        }
    }
    (reduction.is_some() || !states.is_empty()).then_some(Found { reduction, states })
}

fn gives_state(point: Point<'_>, formulas: &[Option<Id>], state: &[f64]) -> bool {
    zip(formulas, state).all(|(formula, &value)| formula.is_none_or(|node| point.gives(node, value)))
}

/// The force at an equilibrium, if it is a root of the polynomial and gives that equilibrium back.
fn root_at(point: Point<'_>, polynomial: &Polynomial, state: &[f64]) -> Option<f64> {
    let force = Point { state, ..point }.value(polynomial.force);
    let terms = (0..)
        .zip(&polynomial.coefficients)
        .map(|(power, &coefficient)| point.value(coefficient) * force.powi(power));
    let terms: Vec<f64> = terms.collect();
    let size: f64 = terms.iter().map(|term| term.abs()).sum();
    let is_root = size > 0.0 && is_close(terms.iter().sum(), 0.0, size);
    (is_root && gives_state(Point { symbols: &|_| force, ..point }, &polynomial.state, state))
        .then_some(force)
}

/// Samples at which the disease persists, from a step along the gradient of `log R0`.
fn spreading<'a>(check: &Check<'a>, analysis: &Analysis<DynamicState>) -> Option<Samples<'a>> {
    let indices = analysis.sensitivity.as_ref().ok()?;
    let squared_length: f64 = indices.iter().map(|(_, index)| index * index).sum();
    let distance = (SPREADING_R0 / analysis.r0.as_ref().ok()?).ln() / squared_length;
    let centre =
        zip(&check.at_given.params, indices).map(|(value, (_, index))| value * (distance * index).exp());
    Some(Samples::around(check.model, check.at_given.question, centre.collect(), check.drops_zeros))
}
