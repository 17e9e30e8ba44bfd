//! A model as a paper would print it.
//!
//! A [`Typesetter`] turns the expression graph into [`Math`], which keeps the meaning of a formula, so that
//! tests can evaluate what is printed. Formulas, prose and tables make a [`Document`], which is printed as
//! LaTeX or as HTML with MathML.
//!
//! This crate is internal and promises nothing.

mod abbreviations;
mod condition;
mod control;
mod delays;
mod diagram;
mod distributions;
mod document;
mod events;
mod formula;
mod links;
mod math;
mod name;
mod overview;
mod print;
mod results;
mod schemes;
mod scope;
mod stack;
#[cfg(test)]
mod tests;
mod theory;
mod transform;
mod values;

pub use control::{Characterisation, ControlFormulas, CostateFormulas, MinimumPrinciple};
pub use document::{Block, Document};
pub use formula::Typesetter;
pub use math::Math;
pub use results::Jacobian;
