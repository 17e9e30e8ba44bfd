//! The expression graph. Equal expressions are one node, and a node's operands have smaller ids, so every
//! pass is a loop over ids and none recurses.
//!
//! A node with free [`Axis`] variables stands for a whole array, so strata are not written out. Where the
//! formula differs between strata, a [`Node::Stack`] joins an array for each run of them.

mod address;
mod build;
mod differentiate;
mod element;
mod evaluate;
mod factor;
mod node;
mod rewrite;
mod stack;
mod store;
#[cfg(test)]
mod tests;

pub(crate) use address::lengths;
pub use address::{Address, Axis, Part, Space, Subscript, axes_of, point_of, size};
pub use element::Elements;
pub(crate) use evaluate::Values;
pub use node::{Id, Node, Order, Piece, Uses};
pub use store::Graph;
