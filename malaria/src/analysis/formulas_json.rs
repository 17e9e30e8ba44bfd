//! The matrices, polynomials and Lyapunov function of the findings, as JSON.

use malaria_dsl::Printer;
use malaria_dsl::closed::Symbol;
use malaria_dsl::graph::Id;
use malaria_engine::theory::Lyapunov;
use serde_json::{Value, json};

use super::findings::Findings;
use super::formulas::Reduction;
use super::symbols;

/// Each formula of a list, or `null` where there is none.
pub(super) fn texts(printer: &Printer<'_>, formulas: &[Option<Id>]) -> impl Iterator<Item = Value> {
    formulas.iter().map(|node| json!(node.map(|node| printer.text(node))))
}

fn matrix(printer: &Printer<'_>, rows: &[Vec<Id>]) -> Value {
    rows.iter().map(|row| row.iter().map(|&entry| printer.text(entry)).collect::<Value>()).collect()
}

impl Findings {
    /// An object with a value for each compartment and var.
    pub(super) fn by_state(&self, values: impl Iterator<Item = Value>) -> Value {
        self.states.iter().cloned().zip(values.chain(std::iter::repeat(Value::Null))).collect()
    }

    fn symbol(&self, symbol: Symbol) -> String {
        symbols::name(&self.checked.layout, symbol)
    }

    /// R0 in matrix form, if any part of that has formulas.
    pub(super) fn matrices_json(&self) -> Option<Value> {
        let forms = &self.formulas.matrices;
        let printer = &self.printer();
        let [f, v] =
            [0, 1].map(|which| forms.written_out.as_ref().map(|matrices| matrix(printer, &matrices[which])));
        let generation = forms.generation.as_ref().map(|generation| {
            let names: Vec<&String> =
                generation.members.iter().map(|&member| &self.states[self.infected[member]]).collect();
            json!({ "of": names, "entries": matrix(printer, &generation.entries) })
        });
        let blocks = forms.blocks.as_ref().map(|blocks| {
            blocks.iter().map(|block| (self.block_name(block), printer.text(block.entry))).collect::<Value>()
        });
        (f.is_some() || blocks.is_some())
            .then(|| json!({ "F": f, "V": v, "K": generation, "blocks": blocks }))
    }

    pub(super) fn polynomial_json(&self, reduction: &Reduction) -> Value {
        let printer = &self.printer();
        let polynomial = &reduction.polynomial;
        json!({
            "unknown": self.symbol(polynomial.unknown),
            "definition": printer.text(polynomial.force),
            "coefficients": polynomial.coefficients.iter().map(|&node| printer.text(node)).collect::<Value>(),
            "values": reduction.values,
            "states": self.by_state(texts(printer, &polynomial.state)),
        })
    }

    pub(super) fn lyapunov_json(&self, lyapunov: &Lyapunov) -> Value {
        let printer = self.printer();
        let formulas = self.lyapunov_formulas();
        json!({
            "weights": self.infected_names().cloned().zip(lyapunov.weights.iter().copied()).collect::<Value>(),
            "formulas": formulas.map(|weights| {
                self.infected_names().cloned().zip(weights.full.iter().map(|&node| printer.text(node))).collect::<Value>()
            }),
        })
    }

    /// The schemes whose Jacobian has formulas, if any has.
    pub(super) fn schemes_json(&self) -> Option<Value> {
        let forms = Some(&self.formulas.schemes).filter(|forms| !forms.maps.is_empty())?;
        let printer = &self.printer();
        let of_states = |symbol: fn(usize) -> Symbol| {
            self.by_state((0..self.states.len()).map(|state| json!(self.symbol(symbol(state)))))
        };
        let least_weights = forms.least_weights.as_ref().map(|weights| {
            self.by_state(
                weights.iter().map(|&(node, value)| json!({ "value": value, "formula": printer.text(node) })),
            )
        });
        Some(json!({
            "symbols": {
                "step": self.symbol(Symbol::Step),
                "theta": self.symbol(Symbol::Theta),
                "denominators": of_states(Symbol::Denominator),
                "weights": of_states(Symbol::Weight),
            },
            "jacobians": forms.maps.iter().map(|map| (map.scheme, matrix(printer, &map.rows))).collect::<Value>(),
            "least_weights": least_weights,
        }))
    }
}
