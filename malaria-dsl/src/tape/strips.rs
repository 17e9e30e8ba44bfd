//! Plans how a long loop runs in strips: one instruction at a time over many points, so that each instruction is
//! decoded once and its arithmetic is done in vectors.
//!
//! In a strip every operand is either one number or an array that lies in order. An operand that is neither, such as a
//! rate by age within a loop over age and district, is first copied to a buffer.

use std::ops::Range;

use super::code::{
    Block, CURSORS, Cursor, FIXED_CURSORS, Factor, Instruction, Operation, Slot, Strips, Transfer,
};

/// The most points of a strip. A few arrays of this length fit in a processor's first cache.
pub(super) const LONGEST_STRIP: usize = 512;
/// With fewer points in a strip, one point at a time is as fast.
const SHORTEST_STRIP: usize = 8;

impl Strips {
    /// The plan for a block of one statement, with `buffers` as its room in memory. `None` if it would not gain.
    pub(super) fn plan(block: &Block, buffers: Range<usize>, has_vector_function: bool) -> Option<Self> {
        if block.cursors.len() + FIXED_CURSORS as usize >= CURSORS || !has_independent_points(block) {
            return None;
        }
        // Each instruction and each slot that does not lie in order may need a buffer.
        let whole_nest = Planner::new(block, usize::MAX, 0);
        let slots = block.instructions.iter().flat_map(Instruction::slots);
        let buffer_count =
            block.instructions.len() + slots.filter(|&slot| whole_nest.is_scattered(slot)).count();
        let longest = LONGEST_STRIP.min(buffers.len() / buffer_count);
        if longest < SHORTEST_STRIP {
            return None;
        }
        let mut planner = Planner::new(block, longest, buffers.start);
        planner.strips.has_vector_function = has_vector_function;
        planner.add_instructions()?;
        Some(planner.strips)
    }
}

/// Whether no point of a block reads or writes what another writes.
fn has_independent_points(block: &Block) -> bool {
    let Some(target) = block.instructions.last().map(|last| last.target) else { return false };
    let Some(target_cursor) = block.cursor(target) else { return false };
    let written = extent(block, target);
    let is_independent = |slot: Slot| {
        let read = extent(block, slot);
        // Row `k` is never one of the fixed rows that the same block reads.
        let moves = slot.cursor == 1 || block.cursor(slot).is_some_and(|cursor| cursor.moves);
        slot == target
            || read.end <= written.start
            || written.end <= read.start
            || moves != target_cursor.moves
    };
    !target_cursor.strides.contains(&0)
        && block.instructions.iter().flat_map(Instruction::slots).all(is_independent)
}

/// From the first to the last position that a slot takes in the block's loops, at order 0.
fn extent(block: &Block, slot: Slot) -> Range<i64> {
    let strides = block.cursor(slot).map_or(&[][..], |cursor| &cursor.strides);
    let reach: usize = strides.iter().zip(&block.loops).map(|(stride, len)| stride * (len - 1)).sum();
    let first = i64::from(slot.offset as i32);
    first..first + reach as i64 + 1
}

/// How a cursor moves over the points of a strip: in runs that cover its innermost loops.
struct Runs {
    len: usize,
    repeats: bool,
    /// How many of the strip's loops lie outside a run.
    outer_loops: usize,
}

struct Planner<'a> {
    block: &'a Block,
    strips: Strips,
    /// The lengths of a full strip's loops.
    loops: Vec<usize>,
    next_buffer: usize,
    /// Each slot that a buffer stands for, with the slot of that buffer.
    buffered: Vec<(Slot, Slot)>,
}

impl<'a> Planner<'a> {
    fn new(block: &'a Block, longest: usize, first_buffer: usize) -> Self {
        let mut depth = block.loops.len() - 1;
        let mut pass_len = 1;
        // A loop is taken whole into a pass only if a strip can still hold two passes.
        while depth > 0 && pass_len * block.loops[depth] <= longest / 2 {
            pass_len *= block.loops[depth];
            depth -= 1;
        }
        let passes = (longest / pass_len).min(block.loops[depth]);
        let strips = Strips {
            depth,
            passes,
            pass_len,
            arrays: 0,
            gathers: Vec::new(),
            instructions: Vec::new(),
            scatter: None,
            has_vector_function: false,
        };
        let loops = [&[passes], &block.loops[depth + 1..]].concat();
        Self { block, strips, loops, next_buffer: first_buffer, buffered: Vec::new() }
    }

    fn runs(&self, cursor: &Cursor) -> Runs {
        let strides = &cursor.strides[self.strips.depth..];
        let repeats = strides[strides.len() - 1] == 0;
        let mut runs = Runs { len: 1, repeats, outer_loops: strides.len() };
        for (&stride, &len) in strides.iter().zip(&self.loops).rev() {
            let stride_within_run = if repeats { 0 } else { runs.len };
            if stride != stride_within_run {
                break;
            }
            runs.len *= len;
            runs.outer_loops -= 1;
        }
        runs
    }

    /// Whether a slot is neither one number nor an array in order.
    fn is_scattered(&self, slot: Slot) -> bool {
        self.block.cursor(slot).is_some_and(|cursor| self.runs(cursor).outer_loops > 0)
    }

    /// `None` if an instruction has no form for strips.
    fn add_instructions(&mut self) -> Option<()> {
        let block = self.block;
        // The bit of a scattered cursor is never tested, since its slots are read through buffers.
        for (number, cursor) in (FIXED_CURSORS..).zip(&block.cursors) {
            self.strips.arrays |= u64::from(!self.runs(cursor).repeats) << number;
        }
        self.strips.arrays |= 1 << self.buffer_cursor();
        for (position, instruction) in block.instructions.iter().enumerate() {
            let operation = self.operation(&instruction.operation)?;
            let mut target = instruction.target;
            if position + 1 < block.instructions.len() {
                target = self.new_buffer(target);
            } else if self.is_scattered(target) {
                self.strips.scatter = Some(self.transfer(target));
                target = self.new_buffer(target);
            }
            self.strips.instructions.push(Instruction { target, operation });
        }
        Some(())
    }

    fn operation(&mut self, operation: &Operation) -> Option<Operation> {
        Some(match *operation {
            Operation::Linear(ref terms, factor) => {
                let mut terms = terms.clone();
                for term in &mut terms {
                    term.a = self.operand(term.a);
                    term.b = self.operand(term.b);
                    if !self.strips.is_array(term.a) {
                        std::mem::swap(&mut term.a, &mut term.b);
                    }
                }
                let factor =
                    if let Factor::At(slot) = factor { Factor::At(self.operand(slot)) } else { factor };
                Operation::Linear(terms, factor)
            }
            Operation::Binary(operator, a, b) => {
                Operation::Binary(operator, self.operand(a), self.operand(b))
            }
            Operation::Call(function, argument) => Operation::Call(function, self.operand(argument)),
            Operation::Select(operands) => Operation::Select(operands.map(|operand| self.operand(operand))),
            // A series has a value in every row, which no buffer could hold.
            Operation::Convolution(a, b) if !self.is_scattered(a) && !self.is_scattered(b) => {
                operation.clone()
            }
            _ => return None,
        })
    }

    /// The slot to read in place of this one.
    fn operand(&mut self, slot: Slot) -> Slot {
        if let Some(&(_, buffer)) = self.buffered.iter().find(|(buffered, _)| *buffered == slot) {
            return buffer;
        }
        if !self.is_scattered(slot) {
            return slot;
        }
        self.strips.gathers.push(self.transfer(slot));
        self.new_buffer(slot)
    }

    /// The copy between a scattered slot and the next free buffer.
    fn transfer(&self, slot: Slot) -> Transfer {
        let cursor = self.block.cursor(slot).expect("a scattered slot follows a loop");
        let Runs { len: run_len, repeats, outer_loops } = self.runs(cursor);
        let within_strip = Cursor { moves: false, strides: cursor.strides[self.strips.depth..].to_vec() };
        let loops = &self.loops[..outer_loops];
        let starts = (0..loops.iter().product()).map(|run| within_strip.position(loops, run, 0)).collect();
        Transfer { slot, buffer: self.next_buffer, starts, run_len, repeats }
    }

    fn new_buffer(&mut self, stands_for: Slot) -> Slot {
        let buffer = Slot { offset: self.next_buffer as u32, cursor: self.buffer_cursor() };
        self.next_buffer += self.strips.passes * self.strips.pass_len;
        self.buffered.push((stands_for, buffer));
        buffer
    }

    fn buffer_cursor(&self) -> u8 {
        FIXED_CURSORS + self.block.cursors.len() as u8
    }
}
