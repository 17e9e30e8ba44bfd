//! Equilibria, R0 with its sensitivities, the invariant region and safe steps: [`LoadedModel::analyze`](crate::LoadedModel::analyze).

mod blocks;
mod equilibria;
mod figure;
mod findings;
mod formulas;
mod formulas_json;
mod global;
mod json;
mod options;
mod outbreak;
mod region;
mod symbols;
mod text;
mod theorems;
mod types;
mod wording;

pub(crate) use blocks::{Block, Display, Medium, Quantity, Section, Topic, capitalised};
pub use findings::Findings;
pub use options::Options;
