//! The back end for models that are loaded at run time: instructions over one array of memory.
//!
//! An instruction takes a whole sum of products, so that the cost of decoding it is small beside its
//! arithmetic, and a loop stays a loop: each operand's position is an offset plus one of a few cursors.

mod assemble;
mod fixed;

use malaria_core::layout::{Kernel, Layout, Product, Sizes, Transform};
use malaria_core::{Function, Operator};

pub use crate::graph::Order;

/// The most cursors of a block. Cursor 0 stays at 0, and cursor 1 at the start of row `k`.
pub const CURSORS: usize = 64;

#[derive(Debug)]
pub struct Tape {
    pub layout: Layout,
    pub sizes: Sizes,
    /// Numbers that [`Kernel::Prepare`] must first write, each at its place among the constants.
    pub literals: Vec<(usize, f64)>,
    /// Where the literal 1 is.
    pub one: usize,
    /// The first of four places that no instruction uses, for the partial sums of machine code.
    pub spare: usize,
    /// Where time is. The values of [`Order`] follow it.
    pub time: usize,
    /// Where a kernel's input is copied to, and its output from.
    pub input: usize,
    pub output: usize,
    /// What [`Kernel::Prepare`] must do in memory that it has been run in before.
    pub prepare_again: Code,
    kernels: Vec<Code>,
    transforms: Vec<Code>,
}

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub once: Vec<Block>,
    /// For a transform, what is done for each order `k` from 1.
    pub each: Vec<Block>,
    /// Whether that reads any [`Order`] but `1 / (k + 1)`.
    pub uses_order: bool,
}

/// Instructions to run at each point of a loop nest.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub loops: Vec<usize>,
    /// Those from 2 on.
    pub cursors: Vec<Cursor>,
    pub instructions: Vec<Instruction>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cursor {
    /// Whether it starts at row `k`.
    pub moves: bool,
    pub strides: Vec<usize>,
}

impl Cursor {
    /// Where it is at a point of some outer loops, counted in order, when row `k` starts at `row`.
    #[inline]
    pub fn position(&self, loops: &[usize], mut point: usize, row: usize) -> u32 {
        let mut position = if self.moves { row } else { 0 };
        for (len, stride) in loops.iter().zip(&self.strides).rev() {
            (position, point) = (position + point % len * stride, point / len);
        }
        position as u32
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// Modulo 2³², since a place in row `k - 1` may count from before memory.
    pub offset: u32,
    pub cursor: u8,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub target: Slot,
    pub operation: Operation,
}

#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Operation {
    /// At least one term, added from left to right, and then any factor.
    Linear(Box<[Term]>, Factor),
    Binary(Operator, Slot, Slot),
    Call(Function, Slot),
    Select([Slot; 3]),
    /// Of two places in row 0.
    Convolution(Slot, Slot),
    /// A length, and one or two arrays with their strides.
    Dot(usize, (Slot, usize), Option<(Slot, usize)>),
    /// Of the matrix and the vector that start at these places.
    Product(Box<Product>, Slot, Slot),
    /// The value of a cursor.
    Position(u8),
}

#[derive(Clone, Copy, Debug)]
pub enum Factor {
    One,
    /// `1 / (k + 1)`, which every state's recurrence has and the interpreter keeps in a register.
    InverseNext,
    At(Slot),
}

/// `± a b`. A plain term has a `b` of 1, so that all terms take the same path.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub a: Slot,
    pub b: Slot,
    pub minus: bool,
}

impl Tape {
    #[inline]
    pub fn kernel(&self, kernel: Kernel) -> Option<&Code> {
        self.kernels.get(kernel as usize)
    }

    #[inline]
    pub fn transform(&self, transform: Transform) -> &Code {
        &self.transforms[transform as usize]
    }
}
