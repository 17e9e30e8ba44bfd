//! The `observe` lines of a model, with their strata written out.

use malaria_core::layout::{Layout, QuantityKind, StateKind};
use malaria_dsl::distribution::Distribution;
use malaria_dsl::scalar::{Formula, Input, Writer};
use malaria_engine::{Column, Source};

/// One column of observations, with the distribution of its values.
#[derive(Clone, Debug)]
pub struct Stream {
    /// Such as `cases` or `cases[child]`.
    pub name: String,
    pub distribution: Distribution,
    pub(crate) formula: Formula,
}

impl Stream {
    /// For each `observe` line, a stream for each of its elements.
    pub fn all(model: &malaria_dsl::Model) -> Vec<Vec<Self>> {
        let mut writer = Writer::new(model);
        let mut lines = Vec::new();
        for observed in &model.observations {
            let stream = |(position, formula)| Self {
                name: model.layout.element_name(&observed.symbol, position),
                distribution: observed.distribution,
                formula,
            };
            lines.push(observed.symbol.range().zip(writer.formulas(observed)).map(stream).collect());
        }
        lines
    }

    /// Whether a value covers a period, and not an instant.
    pub fn reads_incidence(&self) -> bool {
        self.formula.inputs.iter().any(|input| matches!(input, Input::Incidence(_)))
    }

    /// Whether it reads a total since the start.
    pub fn reads_count(&self, layout: &Layout) -> bool {
        self.formula.inputs.iter().any(|&input| match input {
            Input::State(state) => layout.state(state).kind == StateKind::Count,
            Input::Quantity { quantity, .. } => layout.quantities[quantity].kind == QuantityKind::Count,
            _ => false,
        })
    }

    /// The positions, among the elements of the model's `data`, of the values that each of its observations needs.
    pub fn data(&self) -> impl Iterator<Item = usize> {
        self.formula
            .inputs
            .iter()
            .filter_map(|input| if let Input::Data(element) = input { Some(*element) } else { None })
    }
}

/// The column of a run that holds an input, unless that is the time or data. An incidence is held as its count since the start.
pub(crate) fn column_of(layout: &Layout, input: Input) -> Option<Column> {
    let (name, source) = match input {
        Input::Time | Input::Data(_) => return None,
        Input::State(state) | Input::Incidence(state) => (layout.state_name(state), Source::State(state)),
        Input::Constant(position) if position < layout.param_count() => {
            (layout.param_name(position), Source::Constant(position))
        }
        Input::Constant(position) => ("a series".to_owned(), Source::Constant(position)),
        Input::Quantity { quantity, element } => {
            let quantity = &layout.quantities[quantity];
            let position = quantity.symbol.offset + element;
            let source =
                if quantity.constant { Source::Constant(position) } else { Source::Computed(position) };
            (layout.element_name(&quantity.symbol, position), source)
        }
    };
    Some(Column { name, source, incidence: false })
}
