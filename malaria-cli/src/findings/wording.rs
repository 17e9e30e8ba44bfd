//! The findings in words, for a terminal and a page alike.

use malaria_core::names::{brief, list};
use malaria_dsl::graph::Id;
use malaria_runtime::{Consistency, DynamicState, Equilibrium, Error, Result, Stability};

use super::{Findings, Trial};

/// Longer lists are left to `--json`.
const MOST_ROWS: usize = 40;
const MOST_EIGENVALUES: usize = 12;
/// An index below this is rounding.
const NO_EFFECT: f64 = 1e-10;

pub(crate) struct Section {
    pub(crate) title: String,
    pub(crate) blocks: Vec<Block>,
}

pub(crate) enum Block {
    /// Sentences, in which names stand in backticks.
    Text(String),
    Table {
        headers: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    /// `name = node = value`.
    Formula {
        name: String,
        node: Id,
        value: f64,
    },
}

impl Findings {
    pub(crate) fn sections(&self) -> Vec<Section> {
        let analysis = &self.analysis;
        let section = |title: &str, blocks: Vec<Block>| Section { title: title.to_owned(), blocks };
        let others = if self.infected.is_empty() { "Equilibria" } else { "Endemic equilibria" };
        let r0 = analysis.r0.as_ref().map_or_else(|error| vec![reason(error)], |&r0| self.r0(r0));
        let mut sections = vec![section("Basic reproduction number", r0)];
        if analysis.r0.is_ok() {
            sections.push(section(
                "Sensitivity of R0",
                self.explained(&analysis.sensitivity, |_| self.indices()),
            ));
        }
        let free = self.explained(&analysis.disease_free, |own| self.disease_free(own));
        sections.push(section("Disease-free equilibrium", free));
        sections.push(section(others, self.explained(&analysis.endemic, |all| self.endemic(all))));
        sections.push(section("Largest steps", self.steps()));
        sections.extend(self.trial.iter().map(|trial| {
            let title = format!("Dynamic consistency of {} at a step of {}", trial.scheme, brief(trial.step));
            section(&title, consistency(trial))
        }));
        sections
    }

    /// What the formulas assume, if anything.
    pub(super) fn proviso(&self) -> Option<String> {
        let zeros = &self.formulas.zeros;
        (!zeros.is_empty()).then(|| format!("the formulas hold with {} at 0", list(zeros)))
    }

    /// The indices that are not 0, the largest in size first.
    pub(super) fn ranked_indices(&self) -> Vec<(&str, f64)> {
        let all = self.analysis.sensitivity.iter().flatten().filter(|own| own.1.abs() >= NO_EFFECT);
        let mut ranked: Vec<(&str, f64)> = all.map(|(name, index)| (name.as_str(), *index)).collect();
        ranked.sort_by_key(|own| -(own.1.abs() / NO_EFFECT).round() as i64);
        ranked
    }

    fn explained<T>(&self, part: &Result<T>, blocks: impl FnOnce(&T) -> Vec<Block>) -> Vec<Block> {
        match part {
            Ok(own) => blocks(own),
            Err(error) if self.is_said(error) => vec![text("None, for the same reason.")],
            Err(error) => vec![reason(error)],
        }
    }

    /// Whether it has the remedy that R0's error has given.
    fn is_said(&self, error: &Error) -> bool {
        self.analysis.r0.as_ref().is_err_and(|own| own.help() == error.help())
    }

    fn r0(&self, r0: f64) -> Vec<Block> {
        let mut blocks = vec![match self.formulas.r0 {
            Some(node) => Block::Formula { name: "R0".into(), node, value: r0 },
            None => text(format!("R0 = {}, found numerically: no compact formula was found.", brief(r0))),
        }];
        let persists =
            self.analysis.endemic.iter().flatten().any(|own| own.stability() == Ok(Stability::Stable));
        blocks.push(text(match r0 {
            _ if (r0 - 1.0).abs() < 1e-12 => "R0 is 1: the model is at its threshold.",
            1.0.. => "R0 is above 1: a few cases start an outbreak.",
            _ if persists => {
                "R0 is below 1, so a few cases die out, but many can persist: an endemic equilibrium is stable \
                 too, as in a backward bifurcation."
            }
            _ => "R0 is below 1: a few cases die out.",
        }));
        blocks.extend(self.sheds.then(|| {
            text("Inflows from the outside into infected compartments, such as shedding, count as new infections. A paper that counts them otherwise has another R0, with the same threshold.")
        }));
        blocks.extend(self.proviso().map(|own| text(sentence(&own))));
        blocks.extend(self.has_events.then(|| text("The model's events are left out of the analysis.")));
        blocks
    }

    fn indices(&self) -> Vec<Block> {
        let ranked = self.ranked_indices();
        if ranked.is_empty() {
            return vec![text("No parameter moves R0.")];
        }
        let mut blocks =
            vec![text("A rise of 1% in a parameter changes R0 by about its index, in per cent.")];
        let rows = ranked.iter().map(|(name, index)| vec![(*name).to_owned(), signed(*index)]);
        blocks.extend(table(&["parameter", "index"], rows.collect()));
        let idle = self.analysis.sensitivity.iter().flatten().filter(|own| own.1.abs() < NO_EFFECT);
        let idle = list(idle.map(|own| &own.0));
        blocks.extend((!idle.is_empty()).then(|| text(format!("The index is 0 for {idle}."))));
        blocks
    }

    fn disease_free(&self, free: &Equilibrium<DynamicState>) -> Vec<Block> {
        let each = self.states.iter().zip(free.state().values()).zip(&self.formulas.state);
        let filled: Vec<_> = each.filter(|own| *own.0.1 != 0.0).collect();
        let formulas = filled.iter().map(|&((name, &value), node)| {
            Some(Block::Formula { name: name.clone(), node: (*node)?, value })
        });
        let mut blocks = formulas.collect::<Option<Vec<Block>>>().unwrap_or_else(|| {
            let rows = filled.iter().map(|&((name, &value), _)| vec![name.clone(), brief(value)]);
            table(&["compartment", "value"], rows.collect())
        });
        let empty = if filled.is_empty() {
            "Every compartment is empty."
        } else {
            "Every other compartment is empty."
        };
        blocks.extend((filled.len() < self.states.len()).then(|| text(empty)));
        blocks.push(text(verdict("It", free)));
        blocks
    }

    fn endemic(&self, all: &[Equilibrium<DynamicState>]) -> Vec<Block> {
        if all.is_empty() {
            let spreads = self.analysis.r0.as_ref().is_ok_and(|&r0| r0 > 1.0);
            let why = if spreads { ": an outbreak burns out, or never comes to rest" } else { "" };
            return vec![text(format!("None was found{why}."))];
        }
        let label = |at: usize, alone: &str| {
            if all.len() == 1 { alone.to_owned() } else { format!("No. {}", at + 1) }
        };
        let headers: Vec<String> = std::iter::once("compartment".to_owned())
            .chain((0..all.len()).map(|at| label(at, "value")))
            .collect();
        let rows = self.states.iter().enumerate().map(|(at, name)| {
            std::iter::once(name.clone())
                .chain(all.iter().map(|own| brief(own.state().values()[at])))
                .collect()
        });
        let mut blocks = table(&headers, rows.collect());
        blocks.extend(all.iter().enumerate().map(|(at, own)| text(verdict(&label(at, "It"), own))));
        blocks
    }

    fn steps(&self) -> Vec<Block> {
        let theta = format!("theta = {}", brief(self.theta));
        let bounds = [
            ("euler", "stable", &self.analysis.euler_step),
            ("rk4", "stable", &self.analysis.rk4_step),
            ("euler", "positive", &self.positive[0]),
            (&theta, "positive", &self.positive[1]),
        ];
        let rows = bounds.iter().filter_map(|&(scheme, stays, bound)| {
            let bound = bound.as_ref().ok()?;
            Some(vec![
                scheme.to_owned(),
                stays.to_owned(),
                if bound.is_finite() { brief(*bound) } else { "any".into() },
            ])
        });
        let mut blocks = table(&["scheme", "stays", "up to a step of"], rows.collect());
        let mut reasons: Vec<&Error> = bounds.iter().filter_map(|own| own.2.as_ref().err()).collect();
        reasons.dedup();
        blocks.extend(
            reasons
                .into_iter()
                .map(|own| if self.is_said(own) { text(sentence(own.message())) } else { reason(own) }),
        );
        if self.positive.iter().all(Result::is_ok) {
            blocks.push(text("`nsfd`, `nsfd1`, `nsfd2`, `mprk22` and `mprk43` stay positive at any step."));
        }
        blocks
    }
}

fn consistency(trial: &Trial) -> Vec<Block> {
    let endemic = trial.endemic.iter().enumerate().map(|(at, own)| match trial.endemic.len() {
        1 => ("the endemic equilibrium".to_owned(), own),
        _ => (format!("endemic equilibrium No. {}", at + 1), own),
    });
    let each =
        std::iter::once(("the disease-free equilibrium".to_owned(), &trial.disease_free)).chain(endemic);
    let describe = |(place, own): (String, &Result<Consistency>)| {
        let own = match own {
            Ok(own) => own,
            Err(error) => return text(format!("No verdict at {place}: {error}.")),
        };
        let (verdict, agreement) =
            if own.consistent { ("Consistent", "as") } else { ("Not consistent", "unlike") };
        let radius = own.spectral_radius;
        let kind = if radius < 1.0 { "stable" } else { "not stable" };
        // Six digits would show the radius of a short step as 1.
        let radius = if (radius - 1.0).abs() < 1e-4 { format!("{radius:.12}") } else { brief(radius) };
        let r0 = own.r0.map(|r0| format!(" The discrete R0 is {}.", brief(r0))).unwrap_or_default();
        text(format!(
            "{verdict} at {place}: the step map is {kind} there, {agreement} in the model (spectral radius {radius}).{r0}"
        ))
    };
    each.map(describe).collect()
}

fn verdict(subject: &str, equilibrium: &Equilibrium<DynamicState>) -> String {
    let (stability, values) =
        match equilibrium.stability().and_then(|own| Ok((own, equilibrium.eigenvalues()?))) {
            Ok(both) => both,
            Err(error) => return sentence(&error.to_string()),
        };
    let stability = match stability {
        Stability::Stable => "stable",
        Stability::Unstable => "unstable",
        Stability::Marginal => "on the edge of stability, where the Jacobian cannot tell",
    };
    let each = values.iter().filter(|own| own.1 >= 0.0).map(|&(re, im)| match im {
        0.0 => brief(re),
        _ => format!("{}±{}i", brief(re), brief(im)),
    });
    let mut shown: Vec<String> = each.take(MOST_EIGENVALUES + 1).collect();
    shown.iter_mut().skip(MOST_EIGENVALUES).for_each(|last| *last = "…".into());
    let zeros = if stability == "stable" && values.contains(&(0.0, 0.0)) {
        " (0 is a conserved total's)"
    } else {
        ""
    };
    format!("{subject} is {stability}. Eigenvalues: {}{zeros}", shown.join(", "))
}

fn reason(error: &Error) -> Block {
    text(std::iter::once(error.message()).chain(error.help()).map(sentence).collect::<Vec<_>>().join(" "))
}

fn signed(index: f64) -> String {
    if index.abs() < 1e-3 { format!("{index:+.1e}") } else { format!("{index:+.4}") }
}

fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    let first: String = letters.next().into_iter().flat_map(char::to_uppercase).collect();
    format!("{first}{}.", letters.as_str())
}

fn text(words: impl Into<String>) -> Block {
    Block::Text(words.into())
}

fn table(headers: &[impl ToString], mut rows: Vec<Vec<String>>) -> Vec<Block> {
    let more = rows.len().saturating_sub(MOST_ROWS);
    rows.truncate(MOST_ROWS);
    let headers = headers.iter().map(ToString::to_string).collect();
    let note = (more > 0).then(|| text(format!("`malaria analyze --json` has the other {more}.")));
    (!rows.is_empty()).then_some(Block::Table { headers, rows }).into_iter().chain(note).collect()
}
