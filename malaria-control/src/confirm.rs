//! Compares the formulas of the minimum principle with numbers, before they are shown.

use malaria_core::Series;
use malaria_dsl::graph::{Graph, Id, Node, Space};
use malaria_typeset::{Characterisation, MinimumPrinciple};

use crate::problem::Problem;

/// The number of points at which the formulas are compared with difference quotients.
const TRIALS: usize = 4;

/// Whether each derivative is that of the Hamiltonian as it is printed, and each explicit control is a root of its
/// derivative, at some points with unrelated values.
pub(crate) fn agrees_with_numbers(
    problem: &Problem<'_>,
    graph: &Graph,
    principle: &MinimumPrinciple,
    initial: &[f64],
) -> bool {
    let verdicts: Vec<Option<bool>> =
        (0..TRIALS).map(|trial| Trial::new(problem, graph, initial, trial).confirms(principle)).collect();
    verdicts.contains(&Some(true)) && !verdicts.contains(&Some(false))
}

#[derive(Clone)]
struct Trial<'a> {
    problem: &'a Problem<'a>,
    graph: &'a Graph,
    time: f64,
    params: Vec<f64>,
    /// With the costates.
    states: Vec<f64>,
}

impl<'a> Trial<'a> {
    fn new(problem: &'a Problem<'a>, graph: &'a Graph, initial: &[f64], trial: usize) -> Self {
        // Multiples of the golden ratio are spread evenly from 0.1 to 0.9.
        let mut shares = (1000 * trial + 1..).map(|k| 0.1 + 0.8 * (k as f64 * 0.618_033_988_749_895).fract());
        let mut share = || shares.next().unwrap_or(0.5);
        let mean = initial.iter().map(|value| value.abs()).sum::<f64>() / initial.len() as f64;
        let mut states: Vec<f64> =
            initial.iter().map(|value| (value.abs() + 0.1 * mean + 1e-3) * share()).collect();
        states.extend(initial.iter().map(|_| share()));
        // A parameter at 0 would hide its terms.
        let mut params: Vec<f64> = problem
            .params
            .iter()
            .map(|&value| if value == 0.0 { 0.1 } else { value } * (0.9 + 0.1 * share()))
            .collect();
        for control in &problem.controls {
            params[control.positions.clone()]
                .fill_with(|| control.low + share() * (control.high - control.low));
        }
        Self { problem, graph, time: problem.from + share() * (problem.to - problem.from), params, states }
    }

    /// `None` if the model has no finite value here.
    fn confirms(&self, principle: &MinimumPrinciple) -> Option<bool> {
        let adjoints =
            principle.costates.iter().map(|formulas| (formulas.state, &formulas.adjoint_terms, -1.0));
        let slopes =
            principle.controls.iter().map(|formulas| (formulas.variable, &formulas.slope_terms, 1.0));
        let mut agrees = true;
        for (variable, terms, sign) in adjoints.chain(slopes) {
            let value = self.value(variable);
            let nudge = 1e-5 * value.abs();
            let [below, above] = [-nudge, nudge]
                .map(|change| self.with(variable, value + change).hamiltonian_terms(principle));
            let quotient: f64 =
                above.iter().zip(&below).map(|(above, below)| (above - below) / (2.0 * nudge)).sum();
            let rounding: f64 = above.iter().map(|term| 1e-13 * term.abs() / nudge).sum();
            let (derived, size) = self.sum(terms);
            if !quotient.is_finite() {
                return None;
            }
            agrees &= (sign * derived - quotient).abs() <= 1e-6 * size + rounding;
        }
        for control in &principle.controls {
            if let Characterisation::Explicit { root, curvature } = control.characterisation
                && self.value(curvature) != 0.0
            {
                let (slope, size) = self.with(control.variable, self.value(root)).sum(&control.slope_terms);
                agrees &= slope.abs() <= 1e-9 * (size + self.sum(&control.slope_terms).1);
            }
        }
        Some(agrees)
    }

    fn hamiltonian_terms(&self, principle: &MinimumPrinciple) -> Vec<f64> {
        let products = principle
            .costates
            .iter()
            .map(|formulas| self.value(formulas.costate) * self.value(formulas.slope));
        products.chain([self.value(principle.running_cost)]).collect()
    }

    /// The sum of some terms, and that of their sizes.
    fn sum(&self, terms: &[Id]) -> (f64, f64) {
        let values: Vec<f64> = terms.iter().map(|&term| self.value(term)).collect();
        (values.iter().sum(), values.iter().map(|value| value.abs()).sum())
    }

    fn with(&self, variable: Id, value: f64) -> Self {
        let mut changed = self.clone();
        if let Node::Read(address) = &self.graph[variable] {
            let values =
                if address.space == Space::Param { &mut changed.params } else { &mut changed.states };
            values[address.offset] = value;
        }
        changed
    }

    fn value(&self, formula: Id) -> f64 {
        let read = |space: Space, position: usize| match space {
            Space::Param => self.params[position],
            Space::Data => {
                let (piece, _) = self.problem.model.layout.series[position / Series::PIECE].piece(self.time);
                piece[position % Series::PIECE]
            }
            _ => self.states[position],
        };
        self.graph.evaluate(formula, &[], self.time, &read)[0]
    }
}
