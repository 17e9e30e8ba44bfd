//! The findings as JSON. What does not exist is `null`, and `notes` says why.

use malaria_engine::{Consistency, DynamicState, Equilibrium, Result, Stability};
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::findings::{Findings, Trial};
use super::formulas_json::texts;
use super::global::Global;

const NO_FORMULA: &str = "no compact formula was found";

/// The reason for each `null` and each claim that is not proved, by its dotted path.
#[derive(Default)]
struct Notes(Map<String, Value>);

impl Notes {
    fn add(&mut self, path: &str, note: impl Into<String>) {
        self.0.insert(path.to_owned(), Value::String(note.into()));
    }

    fn null(&mut self, path: &str, note: impl Into<String>) -> Value {
        self.add(path, note);
        Value::Null
    }

    /// A part's answer, or `None` with its error as a note.
    fn answer<'a, T>(&mut self, path: &str, part: &'a Result<T>) -> Option<&'a T> {
        part.as_ref().inspect_err(|error| self.add(path, error.to_string())).ok()
    }

    /// Whether a claim is proved, with the reason as a note if it is not.
    fn is_proved(&mut self, path: &str, claim: &Result<()>) -> bool {
        self.answer(path, claim).is_some()
    }

    /// The formula of a value, with a note if only the value was found.
    fn formula(&mut self, path: &str, value: Option<&f64>, formula: Option<String>) -> Option<String> {
        if value.is_some() && formula.is_none() {
            self.add(path, NO_FORMULA);
        }
        formula
    }

    /// An infinite bound is `null` too, as JSON has no infinity.
    fn step_bound(&mut self, path: &str, bound: &Result<f64>) -> Value {
        if bound.as_ref().is_ok_and(|step| step.is_infinite()) {
            self.add(path, "there is no bound: any step will do");
        }
        json!(self.answer(path, bound))
    }

    fn consistency(&mut self, path: &str, part: &Result<Consistency>) -> Value {
        self.answer(path, part).map_or(Value::Null, |found| {
            json!({ "spectral_radius": found.spectral_radius, "consistent": found.consistent, "r0": found.r0 })
        })
    }
}

impl Findings {
    /// The text that `malaria analyze --json` prints.
    pub fn json(&self) -> String {
        lay_out(&self.json_value(), "") + "\n"
    }

    fn json_value(&self) -> Value {
        let mut notes = Notes::default();
        let mut document = json!({
            "states": self.states,
            "infected": self.infected_names().collect::<Vec<_>>(),
            "dfe": self.disease_free_json(&mut notes),
            "other_dfe": self.other_disease_free_json(&mut notes),
            "r0": self.r0_json(&mut notes),
            "outbreak": self.outbreak_json(&mut notes),
            "endemic": self.endemic_json(&mut notes),
            "polynomial": self.formulas.endemic.reductions.first().map(|reduction| self.polynomial_json(reduction)),
            "region": self.region_json(&mut notes),
            "complete": {
                "dfe": notes.is_proved("complete.dfe", &self.analysis.disease_free_complete),
                "endemic": notes.is_proved("complete.endemic", &self.analysis.endemic_complete),
            },
            "tallies": self.analysis.tallies,
            "steps": self.steps_json(&mut notes),
        });
        if let Some(time) = self.held_time {
            document["at"] = json!(time);
        }
        if let Some(seasons) = self.seasons {
            document["period"] = json!(seasons.period);
        }
        if let Some(trial) = &self.trial {
            document["consistency"] = trial_json(trial, &mut notes);
        }
        if let Some(proviso) = self.proviso() {
            notes.add("formulas", proviso);
        }
        if let Some(proviso) = self.region_proviso() {
            notes.add("region", proviso);
        }
        document["notes"] = notes.0.into();
        document
    }

    fn disease_free_json(&self, notes: &mut Notes) -> Option<Value> {
        let disease_free = notes.answer("dfe", &self.analysis.disease_free)?;
        let mut object = self.equilibrium_json(notes, "dfe", disease_free);
        object["formulas"] = self.by_state(texts(&self.printer(), &self.formulas.threshold.disease_free));
        object["jacobian"] = json!(notes.answer("dfe.jacobian", &disease_free.jacobian()));
        object["global"] = match &self.global {
            Some(Global::Proved(_)) => json!(true),
            Some(Global::Refuted) => json!(false),
            Some(Global::Undecided(error)) => notes.null("dfe.global", error.to_string()),
            Some(Global::Unstable) | None => {
                notes.null("dfe.global", "it is unstable, and no endemic equilibrium was found")
            }
        };
        object["lyapunov"] = match &self.global {
            Some(Global::Proved(lyapunov)) => self.lyapunov_json(lyapunov),
            _ => Value::Null,
        };
        object["schemes"] = self.schemes_json().unwrap_or_else(|| notes.null("dfe.schemes", NO_FORMULA));
        Some(object)
    }

    fn region_json(&self, notes: &mut Notes) -> Option<Value> {
        let printer = self.printer();
        let populations = notes.answer("region", &self.region)?.iter().map(|population| {
            let name = &population.name;
            let value = notes.answer(&format!("region.{name}.value"), &population.value);
            let formula = population.formula.map(|node| printer.text(node));
            let formula = notes.formula(&format!("region.{name}.formula"), value, formula);
            let members: Vec<&String> =
                population.members.iter().map(|&member| &self.states[member]).collect();
            (name, json!({ "of": members, "value": value, "formula": formula }))
        });
        Some(populations.collect())
    }

    fn other_disease_free_json(&self, notes: &mut Notes) -> Value {
        let others = self.analysis.other_disease_free.iter().enumerate();
        let objects = others.map(|(index, other)| {
            let path = format!("other_dfe.{index}");
            let mut object = self.equilibrium_json(notes, &path, &other.equilibrium);
            object["r0"] = json!(notes.answer(&format!("{path}.r0"), &other.r0));
            object
        });
        objects.collect()
    }

    fn r0_json(&self, notes: &mut Notes) -> Value {
        let value = notes.answer("r0.value", &self.analysis.r0);
        let indices = notes.answer("r0.sensitivity", &self.analysis.sensitivity);
        let sensitivity = indices.map(|indices| indices.iter().cloned().collect::<Value>());
        let formula = notes.formula("r0.formula", value, self.r0_formula());
        let mut object = json!({ "value": value, "formula": formula, "sensitivity": sensitivity });
        if value.is_some() {
            object["matrices"] =
                self.matrices_json().unwrap_or_else(|| notes.null("r0.matrices", NO_FORMULA));
        }
        if let Some(type_number) = &self.type_number {
            let value = notes.answer("r0.type.value", &type_number.value);
            let formula = notes.formula("r0.type.formula", value, self.type_number_formula());
            object["type"] = json!({ "of": type_number.names, "value": value, "formula": formula });
        }
        object
    }

    fn outbreak_json(&self, notes: &mut Notes) -> Option<Value> {
        let probabilities = notes.answer("outbreak", &self.outbreak)?;
        Some(self.infected_names().cloned().zip(probabilities.iter().copied()).collect())
    }

    fn endemic_json(&self, notes: &mut Notes) -> Option<Value> {
        let equilibria = notes.answer("endemic", &self.analysis.endemic)?.iter().enumerate();
        let objects = equilibria.map(|(index, equilibrium)| {
            let mut object = self.equilibrium_json(notes, &format!("endemic.{index}"), equilibrium);
            let forms = &self.formulas.endemic;
            let formulas = forms.states[index].as_deref().unwrap_or_default();
            object["formulas"] = self.by_state(texts(&self.printer(), formulas));
            let polynomial = forms.reductions.iter().find_map(|reduction| {
                let &(_, root) = reduction.roots.iter().find(|&&(position, _)| position == index)?;
                let mut polynomial = self.polynomial_json(reduction);
                polynomial["root"] = json!(root);
                Some(polynomial)
            });
            if formulas.is_empty() {
                let reason = match forms.obstacle(index) {
                    Some(obstacle) => obstacle.to_string(),
                    None => "they follow from a root of the polynomial".to_owned(),
                };
                notes.add(&format!("endemic.{index}.formulas"), reason);
            }
            object["polynomial"] = json!(polynomial);
            for tally in &self.analysis.tallies {
                object["state"][tally] = Value::Null;
                notes.add(&format!("endemic.{index}.state.{tally}"), "a tally has no value at rest");
            }
            object
        });
        Some(objects.collect())
    }

    fn steps_json(&self, notes: &mut Notes) -> Value {
        let positive = &self.positive_steps;
        let euler_step = positive.euler.as_ref().ok().filter(|step| step.is_finite());
        let euler_formula = self.formulas.euler_step.map(|node| self.printer().text(node));
        json!({
            "euler": {
                "stable": notes.step_bound("steps.euler.stable", &self.analysis.euler_step),
                "positive": notes.step_bound("steps.euler.positive", &positive.euler),
                "formula": notes.formula("steps.euler.formula", euler_step, euler_formula),
            },
            "rk4": { "stable": notes.step_bound("steps.rk4.stable", &self.analysis.rk4_step) },
            "theta": {
                "theta": positive.theta,
                "positive": notes.step_bound("steps.theta.positive", &positive.theta_method),
            },
            "nonnegative_rates": notes.is_proved("steps.nonnegative_rates", &positive.any_step),
        })
    }

    fn equilibrium_json(
        &self,
        notes: &mut Notes,
        path: &str,
        equilibrium: &Equilibrium<DynamicState>,
    ) -> Value {
        let eigenvalues = json!(notes.answer(&format!("{path}.eigenvalues"), &equilibrium.eigenvalues()));
        let stability_path = format!("{path}.stable");
        let stable = match notes.answer(&stability_path, &equilibrium.stability()) {
            Some(Stability::Marginal) => {
                notes.add(&stability_path, "the largest real part is 0, so the Jacobian cannot tell");
                None
            }
            stability => stability.map(|&stability| stability == Stability::Stable),
        };
        let state = self.by_state(equilibrium.state().values().iter().copied().map(Value::from));
        json!({ "state": state, "eigenvalues": eigenvalues, "stable": stable })
    }
}

fn trial_json(trial: &Trial, notes: &mut Notes) -> Value {
    let disease_free = notes.consistency("consistency.dfe", &trial.disease_free);
    let verdicts = trial.endemic.iter().enumerate();
    let endemic: Value = verdicts
        .map(|(index, verdict)| notes.consistency(&format!("consistency.endemic.{index}"), verdict))
        .collect();
    json!({ "scheme": trial.scheme, "step": trial.step, "dfe": disease_free, "endemic": endemic })
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json_value().serialize(serializer)
    }
}

/// Indented, but with a list of plain values, such as a row of a matrix, on one line.
fn lay_out(value: &Value, indent: &str) -> String {
    let inner_indent = format!("{indent}  ");
    let block = |open: char, lines: Vec<String>, close: char| {
        format!("{open}\n{inner_indent}{}\n{indent}{close}", lines.join(&format!(",\n{inner_indent}")))
    };
    match value {
        Value::Object(members) if !members.is_empty() => {
            let lines = members
                .iter()
                .map(|(key, member)| format!("{}: {}", json!(key), lay_out(member, &inner_indent)));
            block('{', lines.collect(), '}')
        }
        Value::Array(items) if items.iter().any(|item| item.is_array() || item.is_object()) => {
            block('[', items.iter().map(|item| lay_out(item, &inner_indent)).collect(), ']')
        }
        _ => value.to_string(),
    }
}
