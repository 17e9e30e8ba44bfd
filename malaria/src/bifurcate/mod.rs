//! Equilibria and their stability as a parameter varies: [`LoadedModel::bifurcate`](crate::LoadedModel::bifurcate).

mod diagram;
mod job;
mod output;
mod plot;

pub use diagram::{Branch, Diagram, Point, Row};
pub use job::Options;
pub use malaria_engine::bifurcation::{Direction, PointKind};
