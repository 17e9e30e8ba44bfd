//! An optimal control problem, with the necessary conditions of Pontryagin's minimum principle.

use malaria_dsl::graph::Id;

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::scope::Scope;

/// Its formulas have no strata, and its costates are states of the model.
pub struct MinimumPrinciple {
    pub span: [f64; 2],
    pub running_cost: Id,
    pub costates: Vec<CostateFormulas>,
    pub controls: Vec<ControlFormulas>,
    pub has_events: bool,
}

pub struct CostateFormulas {
    pub state: Id,
    pub costate: Id,
    /// The state's right-hand side.
    pub slope: Id,
    /// The terms of the costate's right-hand side.
    pub adjoint_terms: Vec<Id>,
}

pub struct ControlFormulas {
    pub variable: Id,
    pub bounds: [f64; 2],
    /// The terms of the Hamiltonian's derivative by it.
    pub slope_terms: Vec<Id>,
    pub characterisation: Characterisation,
}

#[derive(Clone, Copy)]
pub enum Characterisation {
    /// The Hamiltonian is linear in the control.
    BangBang,
    /// It is a parabola, with this second derivative, whose slope has this root.
    Explicit {
        root: Id,
        curvature: Id,
    },
    Implicit,
}

impl Typesetter<'_> {
    pub fn minimum_principle(&mut self, document: &mut Document, principle: &MinimumPrinciple) {
        let mut roots = vec![principle.running_cost];
        for formulas in &principle.costates {
            roots.extend([formulas.state, formulas.costate, formulas.slope]);
            roots.extend(&formulas.adjoint_terms);
        }
        for formulas in &principle.controls {
            roots.extend(formulas.slope_terms.iter().chain([&formulas.variable]));
            if let Characterisation::Explicit { root, curvature } = formulas.characterisation {
                roots.extend([root, curvature]);
            }
        }
        self.admit(&roots);
        let hamiltonian = Math::symbol("ℋ");
        self.hamiltonian(document, principle, &hamiltonian);
        self.adjoint_equations(document, principle);
        document.section("Characterisation of the controls");
        document.prose(
            "At each time, the optimal controls minimise {} within their bounds.",
            [hamiltonian.clone()],
        );
        for (number, control) in (1..).zip(&principle.controls) {
            self.characterisation(document, control, &hamiltonian, number);
        }
        // The model's own names are defined with its equations.
        let defined = self.definitions(&self.flow_roots());
        let mut definitions = self.definitions(&roots);
        definitions.retain(|definition| !defined.contains(definition));
        document.defined(definitions);
    }

    fn scalar(&self, node: Id) -> Math {
        numbers_first(self.formula(node, &Scope::default()))
    }

    fn terms(&self, terms: &[Id]) -> Math {
        Math::sum(terms.iter().map(|&term| self.scalar(term)))
    }

    fn hamiltonian(&self, document: &mut Document, principle: &MinimumPrinciple, hamiltonian: &Math) {
        document.section("Hamiltonian");
        let running_cost = self.letter(&["L", "Γ"]);
        let [from, to] = principle.span.map(Math::Number);
        document.prose(
            "The controls are functions of time, chosen to minimise the integral of {} from {} to {}.",
            [running_cost.clone(), self.time().relation('=', from), self.time().relation('=', to)],
        );
        let products = principle.costates.iter();
        let products = products
            .map(|formulas| Math::product([self.scalar(formulas.costate), self.scalar(formulas.slope)]));
        document.equations(vec![
            Equation(running_cost.clone(), self.scalar(principle.running_cost)),
            Equation(hamiltonian.clone(), Math::sum([running_cost].into_iter().chain(products))),
        ]);
    }

    fn adjoint_equations(&self, document: &mut Document, principle: &MinimumPrinciple) {
        document.section("Adjoint equations");
        document.prose(
            "The derivative of each costate is minus that of the Hamiltonian by its state. \
             By transversality, every costate is 0 at {}.",
            [self.time().relation('=', Math::Number(principle.span[1]))],
        );
        let equation = |formulas: &CostateFormulas| {
            let left = self.time_derivative(self.scalar(formulas.costate));
            Equation(left, self.terms(&formulas.adjoint_terms))
        };
        document.equations(principle.costates.iter().map(equation).collect());
        if principle.has_events {
            document.prose(
                "The costates just before an event are those just after it, times the Jacobian of its assignments.",
                [],
            );
        }
    }

    fn characterisation(
        &self,
        document: &mut Document,
        control: &ControlFormulas,
        hamiltonian: &Math,
        number: usize,
    ) {
        let variable = self.scalar(control.variable);
        let optimal = variable.clone().starred();
        let [low, high] = control.bounds.map(Math::Number);
        let slope = self.numbered(&["Φ", "Ψ"], number);
        let definition = Equation(slope.clone(), self.terms(&control.slope_terms));
        let about = [hamiltonian.clone(), variable.clone(), slope.clone()];
        match control.characterisation {
            Characterisation::BangBang => {
                document.prose("{} is linear in {}, with the switching function {}.", about);
                let singular = Math::Cases(
                    [slope.clone().relation('>', Math::ZERO), low, Math::text("singular")].into(),
                );
                let cases = Math::Cases([slope.relation('<', Math::ZERO), high, singular].into());
                document.equations(vec![definition, Equation(optimal, cases)]);
            }
            Characterisation::Explicit { root, curvature } => {
                // A parabola's rise from one bound to the other is their distance times its slope halfway.
                let middle = Math::Number(control.bounds[0].midpoint(control.bounds[1]));
                let falls = slope.of(middle).relation('<', Math::ZERO);
                let better_bound = Math::Cases([falls, high.clone(), low.clone()].into());
                let clipped = Math::Call("min", vec![high, Math::Call("max", vec![low, self.scalar(root)])]);
                match self.graph.as_number(curvature) {
                    Some(number) if number > 0.0 => {
                        document.prose("The derivative of {} by {} is {}.", about);
                        document.equations(vec![definition, Equation(optimal, clipped)]);
                    }
                    Some(_) => {
                        let sentence = "{} is concave in {}, so the control is at a bound. The derivative {}, taken halfway between the bounds, says which.";
                        document.prose(sentence, about);
                        document.equations(vec![definition, Equation(optimal, better_bound)]);
                    }
                    None => {
                        let is_convex = self.scalar(curvature).relation('>', Math::ZERO);
                        let sentence =
                            "The derivative of {} by {} is {}. The control is as follows where {}.";
                        document.prose(sentence, about.into_iter().chain([is_convex]));
                        document.equations(vec![definition, Equation(optimal.clone(), clipped)]);
                        document.prose("Elsewhere it is at a bound, and the derivative halfway between the bounds says which.", []);
                        document.equations(vec![Equation(optimal, better_bound)]);
                    }
                }
            }
            Characterisation::Implicit => {
                let sentence = "The derivative of {} by {} is {}. The control is {} with {}, or {} with {}, or a value between them at which that derivative turns from negative to positive. Among several, it is the one with the least Hamiltonian. So where that is concave in the control, it is the better bound.";
                let [rises, falls] = ['≥', '≤'].map(|sign| slope.clone().relation(sign, Math::ZERO));
                document.prose(sentence, about.into_iter().chain([low, rises, high, falls]));
                document.equations(vec![definition]);
            }
        }
    }
}

/// A derivative leaves its number behind, as in `u² 3`.
fn numbers_first(formula: Math) -> Math {
    match formula {
        Math::Product(factors) => {
            let mut factors: Vec<Math> = factors.into_iter().map(numbers_first).collect();
            factors.sort_by_key(|factor| !matches!(factor, Math::Number(_)));
            Math::Product(factors)
        }
        Math::Sum(terms) => {
            Math::Sum(terms.into_iter().map(|(minus, term)| (minus, numbers_first(term))).collect())
        }
        Math::Fraction(parts) => Math::Fraction(parts.map(numbers_first).into()),
        other => other,
    }
}
