//! The equilibria in words, with whether each list is proved to be complete.

use malaria_core::names::{brief, list};
use malaria_engine::{DynamicState, Equilibrium, Result, Stability};

use super::blocks::{Block, Quantity, remark, sentence, table, text};
use super::findings::Findings;

const MOST_EIGENVALUES: usize = 12;
/// More equilibria do not fit side by side, and are left to `--json`.
const MOST_COLUMNS: usize = 8;

impl Findings {
    pub(super) fn disease_free_blocks(&self, equilibrium: &Equilibrium<DynamicState>) -> Vec<Block> {
        let values = equilibrium.state().values();
        let resting = self.resting_states();
        let occupied: Vec<usize> = resting.iter().copied().filter(|&state| values[state] != 0.0).collect();
        let formula = |&state: &usize| {
            let node = (*self.formulas.threshold.disease_free.get(state)?)?;
            Some(Block::Formula {
                quantity: Quantity::DiseaseFree(state),
                node: Some(node),
                value: values[state],
            })
        };
        let mut blocks = occupied.iter().map(formula).collect::<Option<Vec<Block>>>().unwrap_or_else(|| {
            let rows = occupied.iter().map(|&state| vec![self.states[state].clone(), brief(values[state])]);
            table(&["compartment", "value"], rows.collect())
        });
        if occupied.len() < resting.len() {
            let which = if occupied.is_empty() { "Every" } else { "Every other" };
            blocks.push(text(format!("{which} compartment is empty.")));
        }
        blocks.extend(self.tally_remark());
        blocks.extend(self.stability_blocks("It", equilibrium));
        blocks.extend(self.other_disease_free_blocks());
        blocks.extend(doubt(&self.analysis.disease_free_complete));
        blocks
    }

    fn other_disease_free_blocks(&self) -> Vec<Block> {
        let others = &self.analysis.other_disease_free;
        let introduction = match others.len() {
            0 => return Vec::new(),
            1 => "R0 is taken there. One other equilibrium is free of disease:".to_owned(),
            count => format!("R0 is taken there. {count} other equilibria are free of disease:"),
        };
        let mut blocks = vec![text(introduction)];
        let columns: Vec<_> = others.iter().map(|other| &other.equilibrium).collect();
        let mut uninfected = self.resting_states();
        uninfected.retain(|state| !self.infected.contains(state));
        blocks.extend(self.side_by_side(&uninfected, &columns));
        for (number, other) in (1..=MOST_COLUMNS).zip(others) {
            let mut subject = label(number, others.len(), "It");
            if let Ok(r0) = other.r0 {
                subject += &format!(" has an R0 of {} and", brief(r0));
            }
            blocks.extend(self.stability_blocks(&subject, &other.equilibrium));
        }
        blocks
    }

    pub(super) fn endemic_blocks(&self, equilibria: &[Equilibrium<DynamicState>]) -> Vec<Block> {
        let complete = &self.analysis.endemic_complete;
        let mut blocks = Vec::new();
        if equilibria.is_empty() {
            let finding = if complete.is_ok() { "There is none" } else { "None was found" };
            let spreads = self.analysis.r0.as_ref().is_ok_and(|&r0| r0 > 1.0);
            let explanation = if spreads { ": an outbreak burns out, or never comes to rest" } else { "" };
            blocks.push(text(format!("{finding}{explanation}.")));
        } else {
            blocks.extend(self.side_by_side(&self.resting_states(), &equilibria.iter().collect::<Vec<_>>()));
            if self.analysis.disease_free.is_err() {
                blocks.extend(self.tally_remark());
            }
            for (number, equilibrium) in (1..=MOST_COLUMNS).zip(equilibria) {
                blocks.extend(self.stability_blocks(&label(number, equilibria.len(), "It"), equilibrium));
            }
        }
        blocks.extend(doubt(complete));
        blocks.extend(self.endemic_formula_blocks(equilibria.len()));
        blocks
    }

    /// The positions of the compartments and vars that are no tallies.
    fn resting_states(&self) -> Vec<usize> {
        (0..self.states.len()).filter(|&state| !self.analysis.tallies.contains(&self.states[state])).collect()
    }

    fn tally_remark(&self) -> Option<Block> {
        let tallies = &self.analysis.tallies;
        let verb = match tallies.len() {
            0 => return None,
            1 => "it is left out as a tally",
            _ => "they are left out as tallies",
        };
        Some(text(format!("Nothing depends on {}, so {verb}.", list(tallies))))
    }

    /// A table of some states, with a column for each equilibrium.
    fn side_by_side(&self, states: &[usize], equilibria: &[&Equilibrium<DynamicState>]) -> Vec<Block> {
        let shown = &equilibria[..equilibria.len().min(MOST_COLUMNS)];
        let mut headers = vec!["compartment".to_owned()];
        headers.extend((1..=shown.len()).map(|number| label(number, shown.len(), "value")));
        let rows = states.iter().map(|&state| {
            let values = shown.iter().map(|equilibrium| brief(equilibrium.state().values()[state]));
            [self.states[state].clone()].into_iter().chain(values).collect()
        });
        let mut blocks = table(&headers, rows.collect());
        if shown.len() < equilibria.len() {
            blocks.push(remark(format!("`malaria analyze --json` has all {} equilibria.", equilibria.len())));
        }
        blocks
    }

    fn stability_blocks(&self, subject: &str, equilibrium: &Equilibrium<DynamicState>) -> Vec<Block> {
        let describe = || -> Result<Vec<Block>> {
            let stability = equilibrium.stability()?;

            let verdict = match stability {
                Stability::Stable => "stable",
                Stability::Unstable => "unstable",
                Stability::Marginal => "on the edge of stability, where the Jacobian cannot tell",
            };
            let eigenvalues = match equilibrium.eigenvalues() {
                Ok(eigenvalues) => eigenvalues,
                Err(error) => {
                    return Ok(vec![
                        text(format!("{subject} is {verdict}, as R0 shows.")),
                        remark(sentence(error.message())),
                    ]);
                }
            };
            let zeros = eigenvalues.iter().filter(|&&eigenvalue| eigenvalue == (0.0, 0.0)).count();
            let aside = match self.analysis.tallies.len() {
                _ if stability != Stability::Stable || zeros == 0 => "",
                0 => " (0 is a conserved total's)",
                tallies if tallies == zeros => " (0 is a tally's)",
                _ => " (0 is a conserved total's or a tally's)",
            };
            Ok(vec![text(format!(
                "{subject} is {verdict}. Eigenvalues: {}{aside}",
                eigenvalue_list(&eigenvalues)
            ))])
        };
        describe().unwrap_or_else(|error| vec![remark(sentence(&error.to_string()))])
    }
}

/// Why a list of equilibria may be incomplete, if it may.
fn doubt(complete: &Result<()>) -> Option<Block> {
    complete.as_ref().err().map(|error| remark(sentence(error.message())))
}

/// The name of one of `count` equilibria.
fn label(number: usize, count: usize, if_alone: &str) -> String {
    if count == 1 { if_alone.to_owned() } else { format!("No. {number}") }
}

/// A conjugate pair is one item.
fn eigenvalue_list(eigenvalues: &[(f64, f64)]) -> String {
    let upper_half = eigenvalues.iter().filter(|&&(_, imaginary)| imaginary >= 0.0);
    let mut items = upper_half.map(|&(real, imaginary)| match imaginary {
        0.0 => brief(real),
        _ => format!("{}±{}i", brief(real), brief(imaginary)),
    });
    let mut shown: Vec<String> = items.by_ref().take(MOST_EIGENVALUES).collect();
    if items.next().is_some() {
        shown.push("…".to_owned());
    }
    shown.join(", ")
}
