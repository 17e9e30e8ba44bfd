//! The tables of parameters and of initial values.

use malaria_core::layout::{StateKind, Symbol};

use crate::document::Document;
use crate::formula::Typesetter;
use crate::math::Math;
use crate::print::digits;

/// The members or values of an array that are listed in full.
const MOST_LISTED: usize = 20;
/// The rows or columns of an array that is set as a matrix.
const LARGEST_MATRIX: usize = 8;

impl Typesetter<'_> {
    /// `params` and `initial` are in the layout's order.
    pub fn values(&self, document: &mut Document, params: &[f64], initial: &[f64]) {
        let layout = &self.model.layout;
        document.section("Values");
        let rows = layout.params.iter().map(|param| {
            let range = param
                .range
                .map(|(low, high)| Math::Call("interval", vec![Math::Number(low), Math::Number(high)]));
            self.value_row(&param.symbol, params, range.unwrap_or(Math::text("")))
        });
        document.table(&["Parameter", "Strata", "Value", "Range", "Meaning"], rows.collect());
        let mut population_names = vec![""; layout.states.len()];
        for population in &layout.populations {
            for &member in &population.members {
                population_names[member] = &population.name;
            }
        }
        let states =
            layout.states.iter().zip(population_names).filter(|(state, _)| state.kind != StateKind::Count);
        let rows =
            states.map(|(state, population)| self.value_row(&state.symbol, initial, Math::text(population)));
        document.table(&["Compartment", "Strata", "At the start", "Population", "Meaning"], rows.collect());
    }

    /// `remark` is a parameter's range or a compartment's population.
    fn value_row(&self, symbol: &Symbol, values: &[f64], remark: Math) -> Vec<Math> {
        let layout = &self.model.layout;
        let values = &values[symbol.range()];
        let value = match layout.dims(symbol)[..] {
            _ if values.iter().all(|&value| value == values[0]) => self.constant(values[0]),
            [rows, columns] if rows.max(columns) <= LARGEST_MATRIX => Math::Matrix(
                values
                    .chunks(columns)
                    .map(|row| row.iter().map(|&value| self.constant(value)).collect())
                    .collect(),
            ),
            _ if values.len() <= MOST_LISTED
                && values.iter().any(|&value| self.constant(value) != Math::Number(value)) =>
            {
                Math::Row(
                    values
                        .iter()
                        .flat_map(|&value| [Math::text(", "), self.constant(value)])
                        .skip(1)
                        .collect(),
                )
            }
            _ => Math::text(listed(values.len(), |element| digits(values[element]))),
        };
        let strata: Vec<&str> = symbol.indices.iter().map(|&index| &*layout.indices[index].name).collect();
        vec![self.whole(symbol), Math::text(strata.join(", ")), value, remark, Math::text(&symbol.doc)]
    }
}

/// All of a short list, or the ends of a long one.
pub(crate) fn listed(len: usize, item: impl Fn(usize) -> String) -> String {
    let items = match len {
        ..=MOST_LISTED => (0..len).map(item).collect(),
        _ => vec![item(0), item(1), item(2), "…".to_owned(), item(len - 1)],
    };
    items.join(", ")
}
