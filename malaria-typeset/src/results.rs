//! What the analysis finds: closed forms with their values, and the Jacobian.

use malaria_core::names;
use malaria_dsl::graph::Id;

use crate::document::{Block, Document};
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::print::Shape;
use crate::scope::Scope;

/// A larger matrix is listed entry by entry, and past that many entries not at all.
const LARGEST_MATRIX: usize = 10;
const MOST_ENTRIES: usize = 200;
/// A wider entry, in ems, is defined below its matrix, unless a whole row of such would fit the widest matrix.
const WIDEST_ENTRY: f64 = 7.0;
const WIDEST_MATRIX: f64 = 34.0;

/// The Jacobian's rows.
pub enum Jacobian {
    Formulas(Vec<Vec<Id>>),
    Numbers(Vec<Vec<f64>>),
    /// With the reason, as a sentence.
    LeftOut(&'static str),
}

impl Typesetter<'_> {
    /// A name as columns spell it, such as `S[child,north]`, if the model declares it.
    pub fn declared(&self, name: &str) -> Option<Math> {
        let (base, subscripts) = names::split_subscripts(name);
        self.names.contains(base).then(|| self.name(base).below(subscripts.map(Math::text)))
    }

    /// Some quantities, each with its formula, its value, or both.
    pub fn closed_forms(&mut self, document: &mut Document, results: &[(Math, Option<Id>, Option<f64>)]) {
        let roots: Vec<Id> = results.iter().filter_map(|&(_, formula, _)| formula).collect();
        let parts_before = self.parts;
        self.admit(&roots);
        let equations = results.iter().filter_map(|(name, formula, value)| {
            let formula = formula.map(|formula| self.formula(formula, &Scope::default()));
            let right_side = match (formula, value.map(|value| Math::rounded(value, 6))) {
                (Some(formula), Some(value)) if !matches!(formula, Math::Number(_)) => {
                    formula.relation('=', value)
                }
                (formula, value) => formula.or(value)?,
            };
            Some(Equation(name.clone(), right_side))
        });
        document.equations(equations.collect());
        if self.parts == parts_before {
            return document.defined(self.definitions(&roots));
        }
        let mut long_parts = Document::default();
        long_parts.defined(self.definitions(&roots));
        document.blocks.push(Block::Folded("The long parts of this formula".to_owned(), long_parts.blocks));
    }

    /// The Jacobian at the disease-free equilibrium, in the compartments and vars.
    pub fn jacobian(&mut self, document: &mut Document, jacobian: &Jacobian) {
        document.section("Jacobian at the disease-free equilibrium");
        let name = self.letter(&["J"]);
        match jacobian {
            Jacobian::LeftOut(reason) => document.remark(reason, []),
            Jacobian::Formulas(rows) => {
                self.matrices_of_formulas(document, &Vec::from_iter(0..rows.len()), &[(name, rows)])
            }
            Jacobian::Numbers(rows) => {
                let matrix = (name, map_entries(rows, |value| Math::rounded(value, 4)));
                self.matrices(document, &Vec::from_iter(0..rows.len()), vec![matrix], &[]);
            }
        }
    }

    /// Some matrices with their names. Their rows and columns are those of the states at some positions.
    pub(crate) fn matrices_of_formulas(
        &mut self,
        document: &mut Document,
        states: &[usize],
        matrices: &[(Math, &[Vec<Id>])],
    ) {
        let roots: Vec<Id> = matrices.iter().flat_map(|(_, rows)| rows.concat()).collect();
        self.admit(&roots);
        let set = |(name, rows): &(Math, &[Vec<Id>])| {
            (name.clone(), map_entries(rows, |entry| self.formula(entry, &Scope::default())))
        };
        self.matrices(document, states, matrices.iter().map(set).collect(), &roots);
    }

    /// `roots` are the nodes of the entries, whose names are defined below.
    fn matrices(
        &self,
        document: &mut Document,
        states: &[usize],
        matrices: Vec<(Math, Vec<Vec<Math>>)>,
        roots: &[Id],
    ) {
        let entries = matrices.iter().flat_map(|(_, rows)| rows.iter().flatten());
        if entries.filter(|&entry| *entry != Math::ZERO).count() > MOST_ENTRIES {
            document.remark("There are too many entries to show here. This command prints them:", []);
            return document.code("malaria analyze MODEL --json");
        }
        let is_small = states.len() <= LARGEST_MATRIX;
        let mut equations = Vec::new();
        let mut definitions = Vec::new();
        for (name, mut rows) in matrices {
            if is_small {
                let widest = WIDEST_ENTRY.max(WIDEST_MATRIX / states.len() as f64);
                definitions.extend(
                    self.name_entries(&name, states, &mut rows, |entry| Shape::of(entry).width() > widest),
                );
                equations.push(Equation(name, Math::Matrix(rows)));
            } else {
                equations.extend(self.name_entries(&name, states, &mut rows, |_| true));
            }
        }
        if !is_small {
            document.prose(
                "These entries are not 0. The first subscript is the row, and the second the column.",
                [],
            );
        } else if states.len() > 1 {
            let order = states.iter().map(|&state| self.state_symbol(state)).collect();
            document.prose("Rows and columns are in the order {}.", [Math::Tuple(order)]);
        }
        document.equations(equations);
        definitions.extend(self.definitions(roots));
        document.defined(definitions);
    }

    /// Replaces some nonzero entries by symbols, and returns the definitions of those.
    fn name_entries(
        &self,
        matrix: &Math,
        states: &[usize],
        rows: &mut [Vec<Math>],
        needs_name: impl Fn(&Math) -> bool,
    ) -> Vec<Equation> {
        let mut definitions = Vec::new();
        for (&row, entries) in states.iter().zip(rows) {
            for (&column, entry) in states.iter().zip(entries) {
                if *entry != Math::ZERO && needs_name(entry) {
                    let symbol = matrix.clone().below([self.state_symbol(row), self.state_symbol(column)]);
                    definitions.push(Equation(symbol.clone(), std::mem::replace(entry, symbol)));
                }
            }
        }
        definitions
    }

    /// The compartment or var at a position.
    pub fn state_symbol(&self, position: usize) -> Math {
        self.declared(&self.model.layout.state_name(position)).unwrap_or(Math::ZERO)
    }
}

fn map_entries<T: Copy>(rows: &[Vec<T>], set: impl Fn(T) -> Math) -> Vec<Vec<Math>> {
    rows.iter().map(|row| row.iter().copied().map(&set).collect()).collect()
}

impl Math {
    pub fn r0() -> Self {
        Self::symbol("ℛ_0")
    }

    /// A compartment's symbol, for its value at the disease-free equilibrium.
    pub fn starred(self) -> Self {
        self.above(Self::symbol("∗"))
    }

    /// The same at an endemic one.
    pub fn starred_twice(self) -> Self {
        self.above(Self::Row(vec![Self::symbol("∗"); 2]))
    }

    /// A computed number, to this many significant digits.
    pub fn rounded(value: f64, digits: usize) -> Self {
        Self::Number(format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0)
    }
}
