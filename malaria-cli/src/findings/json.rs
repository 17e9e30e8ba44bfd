//! The findings as JSON. What does not exist is `null`, and `notes` says why.

use malaria_dsl::graph::Id;
use malaria_dsl::{Model, Printer};
use malaria_runtime::{Consistency, DynamicState, Equilibrium, Result, Stability};
use serde_json::{Map, Value, json};

use super::Findings;

/// Why each part that is `null` is, by its path.
#[derive(Default)]
struct Notes(Map<String, Value>);

impl Notes {
    fn of<T>(&mut self, path: &str, part: &Result<T>, value: impl FnOnce(&mut Self, &T) -> Value) -> Value {
        match part {
            Ok(own) => value(self, own),
            Err(error) => {
                self.0.insert(path.to_owned(), error.to_string().into());
                Value::Null
            }
        }
    }

    fn plain<T: Clone + Into<Value>>(&mut self, path: &str, part: &Result<T>) -> Value {
        self.of(path, part, |_, own| own.clone().into())
    }

    fn step(&mut self, path: &str, bound: &Result<f64>) -> Value {
        if bound.as_ref().is_ok_and(|own| own.is_infinite()) {
            self.0.insert(path.to_owned(), "there is no bound: any step will do".into());
        }
        self.plain(path, bound)
    }

    fn consistency(&mut self, path: &str, part: &Result<Consistency>) -> Value {
        self.of(path, part, |_, own| {
            json!({ "spectral_radius": own.spectral_radius, "consistent": own.consistent, "r0": own.r0 })
        })
    }
}

impl Findings {
    pub(crate) fn json(&self, model: &Model) -> String {
        let (analysis, printer, mut notes) = (&self.analysis, Printer::without_lets(model), Notes::default());
        let formula = |node: Option<Id>| Value::from(node.map(|own| printer.text(own)));
        let dfe = notes.of("dfe", &analysis.disease_free, |notes, free| {
            let mut dfe = self.equilibrium(notes, "dfe", free);
            dfe["formulas"] = self.by_state(self.formulas.state.iter().copied().map(formula));
            dfe["jacobian"] = notes.plain("dfe.jacobian", &free.jacobian());
            dfe
        });
        let value = notes.plain("r0.value", &analysis.r0);
        let sensitivity =
            notes.of("r0.sensitivity", &analysis.sensitivity, |_, all| all.iter().cloned().collect());
        let endemic = notes.of("endemic", &analysis.endemic, |notes, all| {
            all.iter()
                .enumerate()
                .map(|(at, own)| self.equilibrium(notes, &format!("endemic.{at}"), own))
                .collect()
        });
        let mut document = json!({
            "states": self.states,
            "infected": self.infected.iter().map(|&at| &self.states[at]).collect::<Vec<_>>(),
            "dfe": dfe,
            "r0": { "value": value, "formula": formula(self.formulas.r0), "sensitivity": sensitivity },
            "endemic": endemic,
            "steps": {
                "euler": {
                    "stable": notes.step("steps.euler.stable", &analysis.euler_step),
                    "positive": notes.step("steps.euler.positive", &self.positive[0]),
                },
                "rk4": { "stable": notes.step("steps.rk4.stable", &analysis.rk4_step) },
                "theta": { "theta": self.theta, "positive": notes.step("steps.theta.positive", &self.positive[1]) },
            },
        });
        if let Some(trial) = &self.trial {
            let dfe = notes.consistency("consistency.dfe", &trial.disease_free);
            let each = trial.endemic.iter().enumerate();
            let endemic: Value =
                each.map(|(at, own)| notes.consistency(&format!("consistency.endemic.{at}"), own)).collect();
            document["consistency"] =
                json!({ "scheme": trial.scheme, "step": trial.step, "dfe": dfe, "endemic": endemic });
        }
        notes.0.extend(self.proviso().map(|text| ("formulas".to_owned(), text.into())));
        document["notes"] = notes.0.into();
        lay_out(&document, "") + "\n"
    }

    fn by_state(&self, values: impl Iterator<Item = Value>) -> Value {
        self.states.iter().cloned().zip(values).collect()
    }

    fn equilibrium(&self, notes: &mut Notes, path: &str, own: &Equilibrium<DynamicState>) -> Value {
        let eigenvalues = notes.of(&format!("{path}.eigenvalues"), &own.eigenvalues(), |_, all| json!(all));
        let path = format!("{path}.stable");
        let stable = notes.of(&path, &own.stability(), |notes, &verdict| {
            if verdict != Stability::Marginal {
                return (verdict == Stability::Stable).into();
            }
            notes.0.insert(path.clone(), "the largest real part is 0, so the Jacobian cannot tell".into());
            Value::Null
        });
        let state = self.by_state(own.state().values().iter().map(|&own| own.into()));
        json!({ "state": state, "eigenvalues": eigenvalues, "stable": stable })
    }
}

/// Indented, but with a list of plain values, such as a row of a matrix, on one line.
fn lay_out(value: &Value, indent: &str) -> String {
    let inner = format!("{indent}  ");
    let (brackets, items): (_, Vec<String>) = match value {
        Value::Object(members) if !members.is_empty() => (
            ['{', '}'],
            members.iter().map(|(key, own)| format!("{}: {}", json!(key), lay_out(own, &inner))).collect(),
        ),
        Value::Array(items) if items.iter().any(|own| own.is_array() || own.is_object()) => {
            (['[', ']'], items.iter().map(|own| lay_out(own, &inner)).collect())
        }
        _ => return value.to_string(),
    };
    format!("{}\n{inner}{}\n{indent}{}", brackets[0], items.join(&format!(",\n{inner}")), brackets[1])
}
