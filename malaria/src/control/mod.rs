//! The best course of some controls over time: [`LoadedModel::control`](crate::LoadedModel::control), and each subset
//! of them side by side: [`LoadedModel::strategies`](crate::LoadedModel::strategies).

mod optimum;
mod options;
mod setup;
mod strategies;

pub use malaria_control::Dominance;
pub use optimum::Optimum;
pub use options::Options;
pub use strategies::{Strategies, Strategy};
