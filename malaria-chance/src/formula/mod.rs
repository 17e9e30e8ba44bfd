//! A model's formulas with strata written out, and lists of instructions that compute some of them.

mod graph;
mod operation;
mod routine;
mod shared;
mod trace;

pub(crate) use graph::{Graph, Id, Input, Node, Reads};
pub(crate) use operation::Operation;
pub(crate) use routine::{Clock, Instruction, Lanes, Place, Routine};
pub(crate) use shared::Shared;
pub(crate) use trace::{Formulas, Traceable, trace};
