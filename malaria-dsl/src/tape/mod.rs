//! The back end for models that are loaded at run time: instructions over one array of memory.
//!
//! An instruction takes a whole sum of products, so that the cost of decoding it is small beside its
//! arithmetic. A loop stays a loop: each operand's position is an offset plus one of a few cursors.

mod assemble;
mod code;
mod fixed;
mod memory;
mod strips;
#[cfg(test)]
mod tests;
mod unroll;
mod whole;

pub use code::{Block, CURSORS, Code, Cursor, Factor, Instruction, Operation, Slot, Strips, Term, Transfer};
pub use whole::Tape;

pub use crate::graph::Order;
