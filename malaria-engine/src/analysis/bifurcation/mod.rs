//! Branches of equilibria as one parameter varies, by pseudo-arclength continuation (Keller 1977).
//!
//! A *point* is a state with the parameter's value appended, and a direction has the same form. Each branch lies in
//! a face of the non-negative orthant, whose empty compartments stay exactly 0. Branches in different faces meet
//! where some empty compartments start to grow, as the infected do at R0 = 1.

mod crossings;
mod diagram;
mod face;
mod family;
mod follow;
mod junction;
mod negative_rates;
mod node;
mod search;

pub use diagram::{Branch, BranchKind, Coefficients, Diagram, Direction, PointKind, Rest, SpecialPoint};
pub(crate) use family::Varied;
pub(crate) use search::bifurcate;
