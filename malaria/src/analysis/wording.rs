//! The findings in words, for a terminal and a page alike.

use malaria_core::names::{brief, list};
use malaria_engine::{Consistency, Error, Result, Stability};

use super::blocks::{
    Block, Display, Medium, Quantity, Section, Topic, reason, remark, sentence, table, text,
};
use super::findings::{Findings, Trial, TypeNumber};

/// An index below this is rounding.
const NO_EFFECT: f64 = 1e-10;

/// The largest step at which a scheme keeps a property.
struct StepBound<'a> {
    scheme: &'a str,
    property: &'a str,
    step: &'a Result<f64>,
}

impl Findings {
    pub(crate) fn sections(&self, medium: Medium) -> Vec<Section> {
        let analysis = &self.analysis;
        let mut sections = Vec::new();
        let mut add =
            |topic, title: &str, blocks| sections.push(Section { topic, title: title.to_owned(), blocks });
        match &analysis.r0 {
            Ok(r0) => {
                add(Topic::R0, "Basic reproduction number", self.r0_blocks(*r0));
                if let Some(type_number) = &self.type_number {
                    add(Topic::R0, "Type reproduction number", self.type_number_blocks(type_number));
                }
                let indices = self.answer_or_reason(&analysis.sensitivity, |_| self.index_blocks());
                add(Topic::Sensitivity, "Sensitivity of R0", indices);
                if *r0 > 1.0
                    && let Ok(probabilities) = &self.outbreak
                {
                    add(Topic::R0, "Chance of a major outbreak", self.outbreak_blocks(probabilities));
                }
            }
            Err(error) => add(Topic::R0, "Basic reproduction number", vec![reason(error)]),
        }
        let disease_free =
            self.answer_or_reason(&analysis.disease_free, |found| self.disease_free_blocks(found));
        add(Topic::Equilibria, "Disease-free equilibrium", disease_free);
        let endemic = self.answer_or_reason(&analysis.endemic, |found| self.endemic_blocks(found));
        add(
            Topic::Equilibria,
            if self.infected.is_empty() { "Equilibria" } else { "Endemic equilibria" },
            endemic,
        );
        add(Topic::Theorems, "Invariant region", self.region_blocks());
        if let Some(global) = &self.global {
            add(Topic::Theorems, "Global stability", self.global_blocks(global));
        }
        add(Topic::Steps, "Largest steps", self.step_blocks(medium));
        if let Some(trial) = &self.trial {
            let title = format!("Dynamic consistency of {} at a step of {}", trial.scheme, brief(trial.step));
            add(Topic::Steps, &title, consistency_blocks(trial));
        }
        sections
    }

    /// What the formulas assume, if anything.
    pub(super) fn proviso(&self) -> Option<String> {
        let zeros = &self.formulas.zeros;
        (!zeros.is_empty()).then(|| format!("the formulas hold with {} at 0", list(zeros)))
    }

    /// The sensitivity indices that are not 0, the largest in size first.
    pub(crate) fn ranked_indices(&self) -> Vec<(&str, f64)> {
        let mut ranked: Vec<(&str, f64)> =
            self.indices().filter(|(_, index)| index.abs() >= NO_EFFECT).collect();
        // Indices that differ only by rounding keep the order of their declarations.
        ranked.sort_by_key(|(_, index)| -(index.abs() / NO_EFFECT).round() as i64);
        ranked
    }

    fn indices(&self) -> impl Iterator<Item = (&str, f64)> {
        self.analysis.sensitivity.iter().flatten().map(|(name, index)| (name.as_str(), *index))
    }

    fn answer_or_reason<T>(&self, part: &Result<T>, describe: impl FnOnce(&T) -> Vec<Block>) -> Vec<Block> {
        match part {
            Ok(answer) => describe(answer),
            Err(error) if self.has_same_remedy_as_r0(error) => vec![remark("None, for the same reason.")],
            Err(error) if self.is_seasonal() => vec![remark(sentence(error.message()))],
            Err(error) => vec![reason(error)],
        }
    }

    fn has_same_remedy_as_r0(&self, error: &Error) -> bool {
        self.analysis.r0.as_ref().is_err_and(|r0_error| r0_error.help() == error.help())
    }

    fn outbreak_blocks(&self, probabilities: &[f64]) -> Vec<Block> {
        let row = |(name, &probability): (&String, &f64)| vec![name.clone(), brief(probability)];
        table(&["one case in", "probability"], self.infected_names().zip(probabilities).map(row).collect())
    }

    fn r0_blocks(&self, r0: f64) -> Vec<Block> {
        let mut blocks =
            vec![Block::Formula { quantity: Quantity::R0, node: self.formulas.threshold.r0, value: r0 }];
        let mut endemic = self.analysis.endemic.iter().flatten();
        let can_persist = !self.is_seasonal()
            && endemic.any(|equilibrium| equilibrium.stability() == Ok(Stability::Stable));
        blocks.push(text(if (r0 - 1.0).abs() < 1e-12 {
            "R0 is 1: the model is at its threshold."
        } else if r0 > 1.0 {
            "R0 is above 1: a few cases start an outbreak."
        } else if can_persist {
            "R0 is below 1, so a few cases die out, but many can persist: an endemic equilibrium is stable too, as \
             in a backward bifurcation."
        } else {
            "R0 is below 1: a few cases die out."
        }));
        if self.formulas.threshold.r0.is_none() && !self.is_seasonal() {
            blocks.push(remark("No compact formula was found."));
        }
        if let Some(seasons) = self.seasons.filter(|seasons| seasons.matter) {
            blocks.push(text(format!(
                "It is the divisor of new infections at which a few cases neither grow nor fall over the disease-free cycle, \
                 whose period is {} (Bacaër and Guernaoui 2006; Wang and Zhao 2008).",
                brief(seasons.period)
            )));
        }
        blocks.push(Block::Display(Display::Matrices));
        if self.has_infected_inflow() {
            blocks.push(text(
                "Inflows from the outside into infected compartments, such as shedding, count as new infections. A \
                 paper that counts them otherwise has another R0, with the same threshold.",
            ));
        }
        if let Some(proviso) = self.proviso() {
            blocks.push(text(sentence(&proviso)));
        }
        if let Some(time) = self.held_time {
            blocks.push(text(format!("All rates are held at their values at t = {}.", brief(time))));
        }
        if !self.checked.layout.events.is_empty() {
            blocks.push(text(if self.seasons.is_some_and(|seasons| seasons.has_events) {
                "The events that repeat for ever are a part of the cycle. The rest of the analysis leaves all events out."
            } else {
                "The model's events are left out of the analysis."
            }));
        }
        blocks
    }

    fn type_number_blocks(&self, type_number: &TypeNumber) -> Vec<Block> {
        let value = match &type_number.value {
            Ok(value) => *value,
            Err(error) => return vec![reason(error)],
        };
        let number = Block::Formula {
            quantity: Quantity::TypeNumber,
            node: self.formulas.threshold.type_number,
            value,
        };
        let names = list(&type_number.names);
        vec![
            number,
            text(format!(
                "It counts the cases in {names} that one such case causes, directly or by way of other types."
            )),
        ]
    }

    fn index_blocks(&self) -> Vec<Block> {
        let ranked = self.ranked_indices();
        if ranked.is_empty() {
            return vec![text("No parameter moves R0.")];
        }
        let mut blocks =
            vec![text("A rise of 1% in a parameter changes R0 by about its index, in per cent.")];
        let rows = ranked.iter().map(|&(name, index)| vec![name.to_owned(), with_sign(index)]);
        blocks.extend(table(&["parameter", "index"], rows.collect()));
        let without_effect =
            list(self.indices().filter(|(_, index)| index.abs() < NO_EFFECT).map(|(name, _)| name));
        if !without_effect.is_empty() {
            blocks.push(text(format!("The index is 0 for {without_effect}.")));
        }
        blocks
    }

    fn step_blocks(&self, medium: Medium) -> Vec<Block> {
        let positive = &self.positive_steps;
        let [euler, rk4, theta] = match medium {
            Medium::Terminal => ["euler", "rk4", "theta"],
            Medium::Page => ["Euler", "Runge-Kutta", "θ"],
        };
        let theta_method = format!("{theta} = {}", brief(positive.theta));
        let bounds = [
            StepBound { scheme: euler, property: "stable", step: &self.analysis.euler_step },
            StepBound { scheme: rk4, property: "stable", step: &self.analysis.rk4_step },
            StepBound { scheme: euler, property: "positive", step: &positive.euler },
            StepBound { scheme: &theta_method, property: "positive", step: &positive.theta_method },
        ];
        let rows = bounds.iter().filter_map(|bound| {
            let &step = bound.step.as_ref().ok()?;
            let step = if step.is_finite() { brief(step) } else { "any".to_owned() };
            Some(vec![bound.scheme.to_owned(), bound.property.to_owned(), step])
        });
        let mut blocks = table(&["scheme", "stays", "up to a step of"], rows.collect());
        if let (Some(node), Ok(value)) = (self.formulas.euler_step, &positive.euler) {
            blocks.push(text("Euler's method stays positive at steps up to"));
            blocks.push(Block::Formula { quantity: Quantity::EulerStep, node: Some(node), value: *value });
        }
        let mut errors: Vec<&Error> = bounds.iter().filter_map(|bound| bound.step.as_ref().err()).collect();
        errors.dedup();
        for error in errors {
            blocks.push(if self.has_same_remedy_as_r0(error) {
                remark(sentence(error.message()))
            } else {
                reason(error)
            });
        }
        let mut schemes = list(&positive.unbounded_schemes);
        if let Some(comma) = schemes.rfind(',') {
            schemes.replace_range(comma..=comma, " and");
        }
        if self.checked.has_delays() {
            schemes += " with a fixed step";
        }
        blocks.push(match (&positive.any_step, medium) {
            (Ok(()), Medium::Terminal) => text(format!("{schemes} stay positive at any step.")),
            (Ok(()), Medium::Page) => {
                text("No rate can be negative, so the nonstandard and the Patankar schemes stay positive at any step.")
            }
            (Err(doubt), _) => {
                remark(format!("{schemes} need no bound but stop at a negative rate, and {}.", doubt.message()))
            }
        });
        blocks.extend(self.weight_block().filter(|_| medium == Medium::Terminal));
        blocks
    }

    /// The conditions on the weights of `nsfd2` that a weight of 0 does not meet.
    fn weight_block(&self) -> Option<Block> {
        let printer = self.printer();
        let least_weights = self.formulas.schemes.least_weights.as_ref()?.iter().zip(&self.states);
        let conditions: Vec<String> = least_weights
            .filter(|((_, value), _)| *value > 0.0)
            .map(|(&(node, value), state)| format!("{} = {} for `{state}`", brief(value), printer.text(node)))
            .collect();
        (!conditions.is_empty()).then(|| {
            text(format!(
                "At any step, `nsfd2` keeps the stability of the disease-free equilibrium with a weight of at least {}.",
                conditions.join(", and ")
            ))
        })
    }
}

fn consistency_blocks(trial: &Trial) -> Vec<Block> {
    let mut blocks = vec![consistency_block("the disease-free equilibrium", &trial.disease_free)];
    for (number, verdict) in (1..).zip(&trial.endemic) {
        let place = match trial.endemic.len() {
            1 => "the endemic equilibrium".to_owned(),
            _ => format!("endemic equilibrium No. {number}"),
        };
        blocks.push(consistency_block(&place, verdict));
    }
    blocks
}

fn consistency_block(place: &str, result: &Result<Consistency>) -> Block {
    let found = match result {
        Ok(found) => found,
        Err(error) => return text(format!("No verdict at {place}: {error}.")),
    };
    let verdict = if found.consistent { "Consistent" } else { "Not consistent" };
    let likeness = if found.consistent { "as" } else { "unlike" };
    let radius = found.spectral_radius;
    let stability = if radius < 1.0 { "stable" } else { "not stable" };
    // Six digits would show the radius of a short step as 1.
    let radius = if (radius - 1.0).abs() < 1e-4 { format!("{radius:.12}") } else { brief(radius) };
    let discrete_r0 = found.r0.map(|r0| format!(" The discrete R0 is {}.", brief(r0))).unwrap_or_default();
    text(format!(
        "{verdict} at {place}: the step map is {stability} there, {likeness} in the model (spectral radius \
         {radius}).{discrete_r0}"
    ))
}

fn with_sign(index: f64) -> String {
    if index.abs() < 1e-3 { format!("{index:+.1e}") } else { format!("{index:+.4}") }
}
