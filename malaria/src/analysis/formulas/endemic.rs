//! The endemic equilibria, and the polynomials whose roots give them.

use std::fmt;
use std::iter::zip;

use malaria_dsl::Model;
use malaria_dsl::closed::{self, Polynomial};
use malaria_dsl::graph::Id;
use malaria_engine::{Analysis, DynamicState, Equilibrium};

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
    /// For each equilibrium, the reason to give if it has neither formulas nor a polynomial.
    obstacles: Vec<Obstacle>,
}

/// Why an equilibrium has no formula.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::analysis) enum Obstacle {
    TooManyKinds,
    NotReduced,
    /// With the degree of the polynomial, which is 1 for linear equations.
    TooLong(usize),
    NotConfirmed,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no formula is given: ")?;
        match self {
            Self::TooManyKinds => {
                write!(
                    f,
                    "formulas are sought for only the first {MOST_REDUCTIONS} sets of empty compartments"
                )
            }
            Self::NotReduced => f.write_str(
                "the equations do not reduce to one polynomial within the limits on size and work",
            ),
            Self::TooLong(degree) => {
                write!(
                    f,
                    "the equations reduce to a polynomial of degree {degree}, but it is too long to print"
                )
            }
            Self::NotConfirmed => {
                f.write_str("the one that was derived is not confirmed by the numerical analysis")
            }
        }
    }
}

impl EndemicForms {
    /// Whether the equilibrium at a position is a root of one of the polynomials.
    pub(in crate::analysis) fn is_reduced(&self, position: usize) -> bool {
        let mut roots = self.reductions.iter().flat_map(|reduction| &reduction.roots);
        roots.any(|&(root_of, _)| root_of == position)
    }

    /// `None` if the equilibrium at this position has formulas or a polynomial.
    pub(in crate::analysis) fn obstacle(&self, position: usize) -> Option<Obstacle> {
        (self.states[position].is_none() && !self.is_reduced(position)).then(|| self.obstacles[position])
    }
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
    /// Why an equilibrium is in neither.
    obstacle: Obstacle,
}

impl Deriver<'_> {
    pub(in crate::analysis) fn endemic(&mut self, analysis: &Analysis<DynamicState>) -> EndemicForms {
        let Ok(equilibria) = &analysis.endemic else { return EndemicForms::default() };
        let count = self.checked.layout.visible_count();
        let pattern_of = |equilibrium: &Equilibrium<DynamicState>| -> Vec<bool> {
            equilibrium.state().values()[..count].iter().map(|&value| value == 0.0).collect()
        };
        let mut patterns: Vec<Vec<bool>> = Vec::new();
        for is_empty in equilibria.iter().map(pattern_of) {
            if !patterns.contains(&is_empty) {
                patterns.push(is_empty);
            }
        }
        if equilibria.is_empty() && analysis.r0.as_ref().is_ok_and(|&r0| r0 <= 1.0) {
            patterns.push(vec![false; count]);
        }
        let mut forms = EndemicForms {
            reductions: Vec::new(),
            states: vec![None; equilibria.len()],
            obstacles: vec![Obstacle::TooManyKinds; equilibria.len()],
        };
        let score = |found: &Option<Found>| match found {
            Some(found) if !found.states.is_empty() => 2,
            Some(found) if found.reduction.is_some() => 1,
            _ => 0,
        };
        for is_empty in patterns.iter().take(MOST_REDUCTIONS) {
            let best = if equilibria.is_empty() { 1 } else { 2 };
            let found = self.best_of(|model, check| derive(model, check, analysis, is_empty), score, best);
            for (equilibrium, obstacle) in zip(equilibria, &mut forms.obstacles) {
                if pattern_of(equilibrium) == *is_empty {
                    *obstacle = found.as_ref().map_or(Obstacle::NotReduced, |found| found.obstacle);
                }
            }
            let Some(found) = found else { continue };
            forms.reductions.extend(found.reduction);
            for (position, state) in found.states {
                forms.states[position] = Some(state);
            }
        }
        forms
    }
}

/// `None` if the equations do not reduce to a polynomial.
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

    let is_printable = match &polynomial {
        Some(Polynomial { coefficients, state, .. }) => {
            are_printable(model, coefficients.iter().chain(state.iter().flatten()).copied())
        }
        None => are_printable(model, solutions.iter().flatten().flatten().copied()),
    };
    let degree = polynomial.as_ref().map_or(1, |polynomial| polynomial.coefficients.len() - 1);
    let obstacle = if is_printable { Obstacle::NotConfirmed } else { Obstacle::TooLong(degree) };

    let reduction = polynomial.filter(|_| is_printable).and_then(|polynomial| {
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
    Some(Found { reduction, states, obstacle })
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
