//! Instructions, and the loops around them.

use malaria_core::layout::Product;
use malaria_core::{Function, Operator};

/// The most cursors of a block.
pub const CURSORS: usize = 64;
/// Cursor 0 stays at 0, and cursor 1 at the start of row `k`.
pub(super) const FIXED_CURSORS: u8 = 2;

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub once: Vec<Block>,
    /// For a transform, what is done for each order `k` from 1.
    pub each: Vec<Block>,
    /// Whether that reads any [`Order`](crate::graph::Order) but `1 / (k + 1)`.
    pub uses_order: bool,
}

/// Instructions to run at each point of a loop nest.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub loops: Vec<usize>,
    /// The cursors after the two fixed ones.
    pub cursors: Vec<Cursor>,
    pub instructions: Vec<Instruction>,
    /// The same work in strips, where that is faster.
    pub strips: Option<Box<Strips>>,
}

impl Block {
    /// The cursor of a slot that follows a loop.
    pub(super) fn cursor(&self, slot: Slot) -> Option<&Cursor> {
        self.cursors.get(slot.cursor.checked_sub(FIXED_CURSORS)? as usize)
    }

    /// Joins each two nested loops that every cursor passes through as through one.
    pub(super) fn join_loops(&mut self) {
        for outer in (0..self.loops.len().saturating_sub(1)).rev() {
            let inner_len = self.loops[outer + 1];
            if self
                .cursors
                .iter()
                .all(|cursor| cursor.strides[outer] == inner_len * cursor.strides[outer + 1])
            {
                self.loops[outer + 1] *= self.loops[outer];
                self.loops.remove(outer);
                for cursor in &mut self.cursors {
                    cursor.strides.remove(outer);
                }
            }
        }
    }
}

/// A strip is several passes of one loop, the *divided* loop. A pass is one iteration of it, with all the loops inside.
#[derive(Clone, Debug)]
pub struct Strips {
    /// The depth of the divided loop.
    pub depth: usize,
    /// The passes of that loop in a full strip, and the points in each pass.
    pub passes: usize,
    pub pass_len: usize,
    /// A bit for each cursor whose slots are arrays. The slots of the others are single numbers.
    pub(super) arrays: u64,
    /// What is copied to buffers before the instructions.
    pub gathers: Vec<Transfer>,
    /// In a term, `a` is an array if either factor is. The cursor after the block's last one is that of the buffers.
    pub instructions: Vec<Instruction>,
    /// The result, if its points do not lie in order.
    pub scatter: Option<Transfer>,
    /// Whether the last instruction uses the vector form of its function.
    pub has_vector_function: bool,
}

impl Strips {
    #[inline(always)]
    pub fn is_array(&self, slot: Slot) -> bool {
        self.arrays >> (slot.cursor as usize % CURSORS) & 1 == 1
    }
}

/// A copy between the points of a slot and a buffer, in runs of equal length.
#[derive(Clone, Debug)]
pub struct Transfer {
    pub slot: Slot,
    pub buffer: usize,
    /// Where each run starts, from the slot's position at the strip's first point.
    pub starts: Vec<u32>,
    pub run_len: usize,
    /// Whether a run is one number repeated. Otherwise it lies in order.
    pub repeats: bool,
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
            position += point % len * stride;
            point /= len;
        }
        position as u32
    }
}

/// The position `offset + cursor`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    /// Modulo 2³², since a place in row `k - 1` may count from before memory.
    pub offset: u32,
    pub cursor: u8,
}

impl Slot {
    /// A position that is the same at each point of the loops and at each order.
    pub(super) fn fixed(offset: usize) -> Self {
        Self { offset: offset as u32, cursor: 0 }
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub target: Slot,
    pub operation: Operation,
}

impl Instruction {
    /// Its target, and then its operands.
    pub(super) fn slots_mut(&mut self) -> Vec<&mut Slot> {
        let mut slots = vec![&mut self.target];
        match &mut self.operation {
            Operation::Linear(terms, factor) => {
                slots.extend(terms.iter_mut().flat_map(|term| [&mut term.a, &mut term.b]));
                if let Factor::At(slot) = factor {
                    slots.push(slot);
                }
            }
            Operation::Binary(_, a, b) | Operation::Convolution(a, b) | Operation::Product(_, a, b) => {
                slots.extend([a, b])
            }
            Operation::Call(_, argument) => slots.push(argument),
            Operation::Select(operands) => slots.extend(operands),
            Operation::Dot(_, first, second) => {
                slots.extend([first].into_iter().chain(second).map(|(start, _)| start))
            }
            Operation::Position(_) => {}
        }
        slots
    }

    pub(super) fn slots(&self) -> Vec<Slot> {
        self.clone().slots_mut().into_iter().map(|slot| *slot).collect()
    }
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
