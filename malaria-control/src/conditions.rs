//! The necessary conditions of Pontryagin's minimum principle, in the model's own symbols.
//!
//! The costates join a copy of the model as vars, so that they are printed as its states are. A flow from `A` to `B` adds
//! `flux (λ_B - λ_A)` to the Hamiltonian, and derivatives keep that form, as those of papers do.

use malaria_core::Operator;
use malaria_core::layout::{Layout, State, StateKind, Symbol};
use malaria_dsl::graph::{Graph, Id, Node, Space, Uses};
use malaria_engine::{Error, ErrorKind, Result};
use malaria_typeset::{
    Characterisation, ControlFormulas, CostateFormulas, Document, MinimumPrinciple, Typesetter,
};
use rustc_hash::FxHashSet;

use crate::confirm::agrees_with_numbers;
use crate::equations::{Equations, leaf, reads};
use crate::problem::Problem;
use crate::tidy::tidy;

/// The limit on the states and on the controls, with strata written out.
const MOST_UNKNOWNS: usize = 100;

/// A document with the problem, its Hamiltonian, the adjoint equations and the characterisation of each control.
/// `initial` gives the size of the states at which the formulas are checked.
pub fn latex(problem: &Problem<'_>, initial: &[f64]) -> Result<String> {
    let mut model = problem.model.clone();
    let equations = Equations::new(problem, &mut model.graph)?;
    if equations.slopes.iter().any(|&slope| model.graph.uses(slope, Uses::PAST)) {
        let message = "the adjoint equations of a model with a delay are solved, but not written as formulas";
        return Err(Error::new(ErrorKind::NotApplicable, message)
            .with_help("leave out `--latex`, or put a chain of compartments in the delay's place"));
    }
    if model.layout.visible_count().max(problem.elements().count()) > MOST_UNKNOWNS {
        let message =
            format!("the compartments or the controls pass the limit of {MOST_UNKNOWNS} for formulas");
        return Err(
            Error::new(ErrorKind::Limit, message).with_help("use smaller indices, or leave out `--latex`")
        );
    }
    let mut named: FxHashSet<Id> = model.quantities.iter().copied().collect();
    named.retain(|&node| model.graph[node].operands().next().is_some());
    // A named flow is printed in full, so its factors may cancel.
    for flow in &model.flows {
        named.remove(&flow.flux);
    }
    let principle = Deriver::new(problem, &mut model.graph, &equations, named).principle();
    if !agrees_with_numbers(problem, &model.graph, &principle, initial) {
        let message =
            "the adjoint equations are withheld, since they could not be confirmed by difference quotients";
        return Err(Error::new(ErrorKind::NotApplicable, message)
            .with_help("look for a rate that has no derivative at states like the initial one"));
    }

    add_costates(&mut model.layout);
    let mut document = Document::new(&model.layout.name, "");
    let mut typesetter = Typesetter::new(&model);
    Typesetter::new(problem.model).equations(&mut document);
    typesetter.minimum_principle(&mut document, &principle);
    Ok(document.latex())
}

/// Declares a costate for each state, at the state's position plus the number of states.
fn add_costates(layout: &mut Layout) {
    let params = layout.params.iter().map(|param| &param.symbol);
    let states = layout.states.iter().map(|state| &state.symbol);
    let symbols: Vec<&Symbol> =
        params.chain(states).chain(layout.quantities.iter().map(|named| &named.symbol)).collect();
    let is_free = |spellings: &[&str; 2]| {
        !symbols.iter().any(|symbol| spellings.iter().any(|letter| symbol.name.starts_with(letter)))
    };
    let letters = [["lambda", "λ"], ["xi", "ξ"], ["psi", "ψ"], ["chi", "χ"], ["zeta", "ζ"]];
    let letter = letters.into_iter().find(is_free).map_or("Υ", |[name, _]| name);
    let state_count = layout.state_count();
    for State { symbol, .. } in layout.states.clone() {
        let name = format!("{letter}_{}", symbol.name);
        let symbol = Symbol { name, offset: symbol.offset + state_count, ..symbol };
        layout.states.push(State { symbol, kind: StateKind::Count });
    }
}

struct Deriver<'a> {
    problem: &'a Problem<'a>,
    graph: &'a mut Graph,
    equations: &'a Equations,
    named: FxHashSet<Id>,
    /// The compartments and vars, and the counts that an equation reads.
    states: Vec<usize>,
    /// For each arrow, the factor of its flux in the Hamiltonian.
    weights: Vec<Id>,
}

impl<'a> Deriver<'a> {
    fn new(
        problem: &'a Problem<'a>,
        graph: &'a mut Graph,
        equations: &'a Equations,
        named: FxHashSet<Id>,
    ) -> Self {
        let layout = &problem.model.layout;
        let read = reads(graph, &equations.slopes, Space::State);
        let mut states: Vec<usize> = (0..layout.state_count()).collect();
        states.retain(|state| *state < layout.visible_count() || read.contains(state));
        let mut weights = Vec::new();
        for arrow in &equations.arrows {
            let [gain, loss] = [arrow.to, arrow.from].map(|end| {
                let in_cost = graph.number(f64::from(end.is_some_and(|state| problem.cost.contains(&state))));
                let Some(state) = end.filter(|state| states.contains(state)) else { return in_cost };
                let costate = leaf(graph, Space::State, layout.state_count() + state);
                graph.add(in_cost, costate)
            });
            weights.push(graph.sub(gain, loss));
        }
        Self { problem, graph, equations, named, states, weights }
    }

    fn principle(mut self) -> MinimumPrinciple {
        let problem = self.problem;
        let running_cost = self.graph.total(self.equations.slopes[problem.cost.clone()].iter().copied());
        let mut costates = Vec::new();
        for state in self.states.clone() {
            let variable = leaf(self.graph, Space::State, state);
            costates.push(CostateFormulas {
                state: variable,
                costate: leaf(self.graph, Space::State, problem.model.layout.state_count() + state),
                slope: self.equations.slopes[state],
                adjoint_terms: self.derivative(variable, -1.0),
            });
        }
        let mut controls = Vec::new();
        for control in &problem.controls {
            for position in control.positions.clone() {
                let variable = leaf(self.graph, Space::Param, position);
                let slope_terms = self.derivative(variable, 1.0);
                let characterisation = self.characterise(variable, &slope_terms);
                controls.push(ControlFormulas {
                    variable,
                    bounds: [control.low, control.high],
                    slope_terms,
                    characterisation,
                });
            }
        }
        let has_events = !self.equations.assignments.is_empty();
        MinimumPrinciple { span: [problem.from, problem.to], running_cost, costates, controls, has_events }
    }

    /// The terms of the Hamiltonian's derivative by a variable, times a sign. Those of the cost come first.
    fn derivative(&mut self, variable: Id, sign: f64) -> Vec<Id> {
        let fluxes: Vec<Id> = self.equations.arrows.iter().map(|arrow| arrow.flux).collect();
        let mut terms = Vec::new();
        for (slope, weight) in self.differentiate(&fluxes, variable).into_iter().zip(self.weights.clone()) {
            let signed_weight = match self.graph[weight] {
                _ if sign > 0.0 => weight,
                Node::Binary(Operator::Sub, gain, loss) => self.graph.sub(loss, gain),
                _ => self.graph.negate(weight),
            };
            let term = self.graph.mul(slope, signed_weight);
            if !self.graph.is(term, 0.0) {
                let place = if self.graph.as_number(weight).is_some() { 0 } else { terms.len() };
                terms.insert(place, tidy(self.graph, term, &self.named));
            }
        }
        terms
    }

    fn differentiate(&mut self, formulas: &[Id], variable: Id) -> Vec<Id> {
        let one = self.graph.number(1.0);
        self.graph.differentiate(formulas, |_, leaf| (leaf == variable).then_some(one))
    }

    fn characterise(&mut self, control: Id, slope_terms: &[Id]) -> Characterisation {
        let reads_control = |graph: &Graph, formulas: &[Id]| graph.reachable(formulas).contains(&control);
        if !reads_control(self.graph, slope_terms) {
            return Characterisation::BangBang;
        }
        let mut curvature_terms = self.differentiate(slope_terms, control);
        curvature_terms.retain(|&term| !self.graph.is(term, 0.0));
        let has_corner = self.graph.reachable(slope_terms).into_iter().any(|node| {
            matches!(self.graph[node], Node::Select(condition, ..) if reads_control(self.graph, &[condition]))
        });
        if has_corner || curvature_terms.is_empty() || reads_control(self.graph, &curvature_terms) {
            return Characterisation::Implicit;
        }
        // The slope is linear in the control, so its root is minus its value at 0 over the curvature.
        let zero = self.graph.number(0.0);
        let at_zero = self
            .graph
            .rewrite(slope_terms, |_, written, rebuilt| if written == control { zero } else { rebuilt });
        let mut numerator = zero;
        for term in slope_terms {
            let negated = self.negated(at_zero[term]);
            numerator = self.graph.add(numerator, negated);
        }
        let curvature = self.graph.total(curvature_terms);
        let curvature = tidy(self.graph, curvature, &self.named);
        let root = self.graph.binary(Operator::Div, numerator, curvature);
        Characterisation::Explicit { root: tidy(self.graph, root, &self.named), curvature }
    }

    fn negated(&mut self, term: Id) -> Id {
        let negated = self.graph.negate(term);
        tidy(self.graph, negated, &self.named)
    }
}
