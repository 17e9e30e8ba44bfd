//! What the analysis finds: closed forms with their values, and the Jacobian.

use malaria_core::names;
use malaria_dsl::graph::Id;

use crate::document::{Block, Document};
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::print::Shape;
use crate::scope::Scope;

/// A larger Jacobian is listed entry by entry, and past that many entries not at all.
const LARGEST_MATRIX: usize = 10;
const MOST_ENTRIES: usize = 200;
/// A wider entry, in ems, is defined below its matrix.
const WIDEST_ENTRY: f64 = 7.0;

/// The Jacobian's rows.
pub enum Jacobian {
    Formulas(Vec<Vec<Id>>),
    Numbers(Vec<Vec<f64>>),
}

impl Typesetter<'_> {
    /// A name as columns spell it, such as `S[child,north]`, if the model declares it.
    pub fn declared(&self, name: &str) -> Option<Math> {
        let (base, subscripts) = names::split_subscripts(name);
        self.names.contains(base).then(|| self.name(base).below(subscripts.map(Math::text)))
    }

    /// R0, or a compartment at the disease-free equilibrium, each with its formula and its value.
    pub fn closed_forms(&mut self, document: &mut Document, all: &[(Math, Id, f64)]) {
        let roots: Vec<Id> = all.iter().map(|own| own.1).collect();
        let known = self.parts;
        self.admit(&roots);
        let each = all.iter().map(|(name, id, value)| {
            let value = match self.formula(*id, &Scope::default()) {
                number @ Math::Number(_) => number,
                formula => formula.relation('=', Math::rounded(*value, 6)),
            };
            Equation(name.clone(), value)
        });
        document.equations(each.collect());
        if self.parts == known {
            return document.defined(self.definitions(&roots));
        }
        let mut parts = Document::default();
        parts.defined(self.definitions(&roots));
        document.blocks.push(Block::Folded("The long parts of this formula".to_owned(), parts.blocks));
    }

    /// The Jacobian at the disease-free equilibrium, in the compartments and vars.
    pub fn jacobian(&mut self, document: &mut Document, jacobian: &Jacobian) {
        let (mut rows, roots): (Vec<Vec<Math>>, Vec<Id>) = match jacobian {
            Jacobian::Formulas(rows) => {
                self.admit(&rows.concat());
                let entry = |&id: &Id| self.formula(id, &Scope::default());
                (rows.iter().map(|row| row.iter().map(entry).collect()).collect(), rows.concat())
            }
            Jacobian::Numbers(rows) => (
                rows.iter().map(|row| row.iter().map(|&own| Math::rounded(own, 4)).collect()).collect(),
                Vec::new(),
            ),
        };
        document.section("Jacobian at the disease-free equilibrium");
        if rows.iter().flatten().filter(|&own| *own != Math::ZERO).count() > MOST_ENTRIES {
            document.prose("It has too many entries to show here. This command prints them:", []);
            return document.code("malaria analyze MODEL --json");
        }
        let name = |at: usize| self.declared(&self.model.layout.state_name(at)).unwrap_or(Math::ZERO);
        let (letter, is_small, mut apart) = (self.letter(&["J"]), rows.len() <= LARGEST_MATRIX, Vec::new());
        for (i, row) in rows.iter_mut().enumerate() {
            for (j, entry) in row.iter_mut().enumerate().filter(|own| *own.1 != Math::ZERO) {
                if !is_small || Shape::of(entry).width() > WIDEST_ENTRY {
                    let symbol = letter.clone().below([name(i), name(j)]);
                    apart.push(Equation(symbol.clone(), std::mem::replace(entry, symbol)));
                }
            }
        }
        if is_small {
            document.prose(
                "Rows and columns are in the order {}.",
                [Math::Tuple((0..rows.len()).map(name).collect())],
            );
            document.equations(vec![Equation(letter, Math::Matrix(rows))]);
        } else {
            document.prose(
                "These entries are not 0. The first subscript is the row, and the second the column.",
                [],
            );
            document.equations(std::mem::take(&mut apart));
        }
        apart.extend(self.definitions(&roots));
        document.defined(apart);
    }
}

impl Math {
    pub fn r0() -> Self {
        Self::symbol("ℛ_0")
    }

    /// A compartment's symbol, for its value at an equilibrium.
    pub fn starred(self) -> Self {
        self.above(Self::symbol("∗"))
    }

    /// A computed number, to this many significant digits.
    pub fn rounded(value: f64, digits: usize) -> Self {
        Self::Number(format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0)
    }
}
