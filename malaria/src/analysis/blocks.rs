//! The pieces of which the findings in words are made.

use malaria_dsl::graph::Id;
use malaria_engine::Error;

/// Longer lists are left to `--json`.
const MOST_ROWS: usize = 40;

pub(crate) struct Section {
    pub(crate) topic: Topic,
    pub(crate) title: String,
    pub(crate) blocks: Vec<Block>,
}

/// What a section is about, so that a page can put its figures and formulas beside it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topic {
    R0,
    Sensitivity,
    Equilibria,
    Theorems,
    Steps,
}

/// Where the words will stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    Terminal,
    /// A report or a manuscript.
    Page,
}

pub(crate) enum Block {
    /// Sentences about the model, in which names stand in backticks.
    Text(String),
    /// Sentences about this program or its use, which a manuscript leaves out.
    Remark(String),
    Table {
        headers: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    /// `quantity = node = value`.
    Formula {
        quantity: Quantity,
        node: Option<Id>,
        value: f64,
    },
    Display(Display),
}

/// What a formula is for.
#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    R0,
    TypeNumber,
    /// A state at the disease-free equilibrium.
    DiseaseFree(usize),
    /// A state at an endemic one.
    Endemic(usize),
    /// The bound of a population, by its position in the region.
    Bound(usize),
    /// The weight of a state in the Lyapunov function.
    Weight(usize),
    EulerStep,
}

/// Mathematics that each medium sets in its own way.
#[derive(Clone, Copy)]
pub(crate) enum Display {
    /// R0 in matrix form.
    Matrices,
    /// A polynomial, by its position among the reductions.
    Reduction(usize),
    Lyapunov,
}

/// An error's message and help, as sentences.
pub(super) fn reason(error: &Error) -> Block {
    let sentences: Vec<String> = [error.message()].into_iter().chain(error.help()).map(sentence).collect();
    remark(sentences.join(" "))
}

pub(super) fn remark(words: impl Into<String>) -> Block {
    Block::Remark(words.into())
}

pub(super) fn sentence(message: &str) -> String {
    capitalised(message) + "."
}

pub(crate) fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub(super) fn text(words: impl Into<String>) -> Block {
    Block::Text(words.into())
}

/// A table unless it has no rows, and a remark if some are left out.
pub(super) fn table(headers: &[impl ToString], mut rows: Vec<Vec<String>>) -> Vec<Block> {
    let left_out = rows.len().saturating_sub(MOST_ROWS);
    rows.truncate(MOST_ROWS);
    let mut blocks = Vec::new();
    if !rows.is_empty() {
        blocks.push(Block::Table { headers: headers.iter().map(ToString::to_string).collect(), rows });
    }
    if left_out > 0 {
        blocks.push(remark(format!("`malaria analyze --json` has the other {left_out}.")));
    }
    blocks
}
