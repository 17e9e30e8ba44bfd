//! Names for the letters in formulas that the model does not declare.

use malaria_core::layout::{self, Layout};
use malaria_dsl::closed::Symbol;
use malaria_dsl::graph::Id;
use malaria_dsl::{Model, Printer};

#[derive(Clone)]
pub(super) struct Symbols(Vec<(Id, layout::Symbol)>);

impl Symbols {
    /// Those of the schemes are named for the first `state_count` states.
    pub(super) fn new(model: &mut Model, state_count: usize) -> Self {
        let of_states =
            (0..state_count).flat_map(|state| [Symbol::Denominator(state), Symbol::Weight(state)]);
        let named = [Symbol::Force, Symbol::OtherRate, Symbol::R0, Symbol::Step, Symbol::Theta]
            .into_iter()
            .chain(of_states)
            .map(|symbol| {
                let name = name(&model.layout, symbol);
                (
                    symbol.node(&mut model.graph),
                    layout::Symbol { name, doc: String::new(), indices: Vec::new(), offset: 0, len: 1 },
                )
            });
        Self(named.collect())
    }

    pub(super) fn printer<'a>(&'a self, model: &'a Model) -> Printer<'a> {
        let mut printer = Printer::without_lets(model);
        for (node, symbol) in &self.0 {
            printer.add_name(*node, symbol);
        }
        printer
    }
}

/// The usual name, with an underscore added for as long as the model has it too.
pub(super) fn name(layout: &Layout, symbol: Symbol) -> String {
    let of_state = |letter: &str, state: usize| {
        format!("{letter}_{}", layout.state_name(state).replace(['[', ','], "_").replace(']', ""))
    };
    let mut name = match symbol {
        Symbol::Force => "force".to_owned(),
        Symbol::OtherRate => "x".to_owned(),
        Symbol::R0 => "R0".to_owned(),
        Symbol::Step => "h".to_owned(),
        Symbol::Theta => "theta".to_owned(),
        Symbol::Denominator(state) => of_state("phi", state),
        Symbol::Weight(state) => of_state("Phi", state),
    };
    let declared = || {
        layout.params.iter().map(|param| &param.symbol).chain(layout.states.iter().map(|state| &state.symbol))
    };
    while declared().any(|symbol| symbol.name == name) {
        name.push('_');
    }
    name
}
