//! What a paper derives after R0: its matrices, the endemic polynomial, the region and a Lyapunov function.

use malaria_dsl::closed::{self, Generation, Polynomial, StepMap, Symbol};
use malaria_dsl::graph::Id;

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::scope::Scope;

/// A sum of more compartments is not written out.
const MOST_TERMS: usize = 24;

impl Typesetter<'_> {
    /// `F` and `V` with strata written out. `infected` has the positions of their rows' states.
    pub fn splitting(&mut self, document: &mut Document, infected: &[usize], [f, v]: &[Vec<Vec<Id>>; 2]) {
        self.introduce_splitting(document);
        let matrices = [(self.letter(&["F"]), &f[..]), (self.letter(&["V"]), &v[..])];
        self.matrices_of_formulas(document, infected, &matrices);
    }

    /// The same in blocks, with subscripts for the strata.
    pub fn subscripted_splitting(&mut self, document: &mut Document, blocks: &[closed::Block]) {
        self.introduce_splitting(document);
        document
            .prose("These entries are not 0. The first subscript is the row, and the second the column.", []);
        let roots: Vec<Id> = blocks.iter().map(|block| block.entry).collect();
        self.admit(&roots);
        let equations = blocks.iter().map(|block| {
            let scope = Scope::over(&block.axes);
            let [row, column] = [block.row, block.column].map(|declared| self.state(declared));
            let places = scope.places(&block.axes);
            let (of_row, of_column) = places.split_at(row.indices.len());
            let name = self.letter(&[if block.is_in_f { "F" } else { "V" }]);
            Equation(
                name.below([self.element(row, of_row), self.element(column, of_column)]),
                self.formula(block.entry, &scope),
            )
        });
        document.equations(equations.collect());
        document.defined(self.definitions(&roots));
    }

    fn introduce_splitting(&self, document: &mut Document) {
        let [f, v] = [["F"], ["V"]].map(|choices| self.letter(&choices));
        let inverse = Math::Power([v.clone(), Math::Number(-1.0)].into());
        document.prose(
            "{} is the spectral radius of {} (van den Driessche and Watmough 2002), where {} has the new infections and {} \
             the transitions, both at the disease-free equilibrium.",
            [Math::r0(), Math::product([f.clone(), inverse]), f, v],
        );
    }

    /// The next-generation matrix, without the rows that are 0 and their columns.
    pub fn generation(&mut self, document: &mut Document, infected: &[usize], generation: &Generation) {
        let k = self.letter(&["K", "G"]);
        document.prose("Among the compartments that new infections enter, that product is {}.", [k.clone()]);
        let states: Vec<usize> = generation.members.iter().map(|&member| infected[member]).collect();
        self.matrices_of_formulas(document, &states, &[(k, &generation.entries)]);
    }

    /// The polynomial whose roots give the endemic equilibria. `values` are those of its coefficients.
    pub fn polynomial(&mut self, document: &mut Document, polynomial: &Polynomial, values: &[f64]) {
        let force = self.symbol(polynomial.unknown);
        let coefficient = |power: usize| self.numbered(&["a", "c", "A"], power);
        let term = |power: usize| match power {
            0 => coefficient(0),
            1 => Math::product([coefficient(1), force.clone()]),
            _ => Math::product([
                coefficient(power),
                Math::Power([force.clone(), Math::Number(power as f64)].into()),
            ]),
        };
        let powers = || (0..values.len()).rev();
        let sum = Math::sum(powers().map(term));
        let mut results = vec![(force.clone(), Some(polynomial.force), None)];
        results
            .extend(powers().map(|power| {
                (coefficient(power), Some(polynomial.coefficients[power]), Some(values[power]))
            }));
        for (state, &node) in polynomial.state.iter().enumerate() {
            if node.is_some_and(|node| !self.graph.is(node, 0.0)) {
                results.push((self.state_symbol(state).starred_twice(), node, None));
            }
        }
        document.prose("An endemic equilibrium needs a positive root {} of", [force]);
        document.equations(vec![Equation(Math::ZERO, sum)]);
        document.prose("The meaning of the root, the coefficients and the equilibrium are", []);
        self.abbreviated_forms(document, &results);
    }

    /// Some quantities as by [`closed_forms`](Self::closed_forms), with names for the parts that long ones share.
    pub fn abbreviated_forms(
        &mut self,
        document: &mut Document,
        results: &[(Math, Option<Id>, Option<f64>)],
    ) {
        let roots: Vec<Id> = results.iter().filter_map(|&(_, formula, _)| formula).collect();
        self.abbreviating(&roots, |typesetter| typesetter.closed_forms(document, results));
    }

    /// The symbol for the bound on a total. `name` is a population's, unless the total is of other compartments.
    pub fn bound_symbol(&self, name: &str, members: &[usize], is_conserved: bool) -> Math {
        let total = self.declared(name).unwrap_or_else(|| self.sum_of_states(members, |_| Math::ONE));
        if is_conserved { total } else { Math::Call("bound", vec![total]) }
    }

    /// `Q = Σ w x` over the infected.
    pub fn lyapunov_function(&self, document: &mut Document, infected: &[usize]) {
        let sum = self.sum_of_states(infected, |state| self.weight_symbol(state));
        document.prose("A Lyapunov function is", []);
        document.equations(vec![Equation(self.letter(&["Q", "L"]), sum)]);
        document.prose("with the weights", []);
    }

    pub fn weight_symbol(&self, state: usize) -> Math {
        self.letter(&["w", "W"]).below([self.state_symbol(state)])
    }

    fn sum_of_states(&self, states: &[usize], weight: impl Fn(usize) -> Math) -> Math {
        let term = |&state: &usize| Math::product([weight(state), self.state_symbol(state)]);
        match states {
            [first, .., last] if states.len() > MOST_TERMS => {
                Math::sum([term(first), Math::text("…"), term(last)])
            }
            _ => Math::sum(states.iter().map(term)),
        }
    }

    /// The Jacobian of each scheme's step, and the least weights of the second-order one with their values.
    pub fn step_maps(
        &mut self,
        document: &mut Document,
        maps: &[StepMap],
        least_weights: Option<&[(Id, f64)]>,
    ) {
        let Some(first) = maps.first() else { return };
        let states: Vec<usize> = (0..first.rows.len()).collect();
        let [m, y] = [&["M", "A"][..], &["y"]].map(|choices| self.letter(choices));
        document.section("The schemes at the disease-free equilibrium");
        document.prose(
            "{} is the Jacobian of one step there, and {} the denominator of the compartment {}. A scheme is stable there if \
             no eigenvalue of {} lies on or outside the unit circle, but for those of conserved totals. A Patankar step \
             divides by each compartment, so it has no Jacobian where one is empty.",
            [m.clone(), self.letter(&["φ", "ψ"]).below([y.clone()]), y, m.clone()],
        );
        for map in maps {
            document.subsection(match map.scheme {
                "euler" => "Jacobian of Euler's method",
                "nsfd" => "Jacobian of the sequential nonstandard scheme",
                "nsfd1" => "Jacobian of the simultaneous nonstandard scheme",
                "nsfd2" => "Jacobian of the second-order nonstandard scheme",
                _ => "Jacobian of the theta method",
            });
            self.abbreviating(&map.rows.concat(), |typesetter| {
                typesetter.matrices_of_formulas(document, &states, &[(m.clone(), &map.rows)]);
            });
            match map.scheme {
                "euler" => self.series_maps(document, &m),
                "nsfd2" => self.weight_conditions(document, least_weights),
                _ => {}
            }
        }
    }

    fn series_maps(&self, document: &mut Document, m: &Math) {
        let k = self.order();
        let power = Math::Power([Math::product([self.step(), self.letter(&["J"])]), k.clone()].into());
        let factorial = Math::Row(vec![k.clone(), Math::text("!")]);
        let last = self.letter(&["K"]);
        document.prose(
            "The differential transform of order {}, and with {} the classical Runge-Kutta method, have",
            [last.clone(), last.clone().relation('=', Math::Number(4.0))],
        );
        document
            .equations(vec![Equation(m.clone(), Math::series(k, Math::ZERO, last, power.over(factorial)))]);
    }

    fn weight_conditions(&mut self, document: &mut Document, least_weights: Option<&[(Id, f64)]>) {
        let Some(least_weights) = least_weights else {
            return document.remark(
                "No condition on the weights is proved: in a loop of compartments, one lowers another.",
                [],
            );
        };
        let least = |weight: Math| weight.above(Math::text("min"));
        let weight = self.weight().below([self.letter(&["y"])]);
        document.prose(
            "If each weight has {}, then at any step the scheme is stable there just if the equations are:",
            [weight.clone().relation('≥', Math::Call("max", vec![Math::ZERO, least(weight)]))],
        );
        let result = |(state, &(node, value)): (usize, &(Id, f64))| {
            (least(self.symbol(Symbol::Weight(state))), Some(node), Some(value))
        };
        self.closed_forms(document, &least_weights.iter().enumerate().map(result).collect::<Vec<_>>());
    }

    /// A letter that the model does not declare.
    pub fn symbol(&self, symbol: Symbol) -> Math {
        match symbol {
            Symbol::Force => self.letter(&["λ", "ξ", "χ"]),
            Symbol::OtherRate => self.letter(&["x", "ξ", "χ"]),
            Symbol::R0 => Math::r0(),
            Symbol::Step => self.step(),
            Symbol::Theta => self.theta(),
            Symbol::Denominator(state) => self.letter(&["φ", "ψ"]).below([self.state_symbol(state)]),
            Symbol::Weight(state) => self.weight().below([self.state_symbol(state)]),
        }
    }
}
