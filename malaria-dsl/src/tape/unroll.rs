//! Starting a loop costs more than a few passes of it, so a short one is written out.

use super::code::{Block, Operation, Slot};
use crate::program::LONGEST_SHORT_LOOP;

pub(super) fn unroll_if_short(block: Block) -> Block {
    let points: usize = block.loops.iter().product();
    let reads_a_counter =
        block.instructions.iter().any(|instruction| matches!(instruction.operation, Operation::Position(_)));
    if block.loops.is_empty() || points > LONGEST_SHORT_LOOP || reads_a_counter {
        return block;
    }
    let mut unrolled = Block::default();
    for point in 0..points {
        for mut instruction in block.instructions.iter().cloned() {
            for slot in instruction.slots_mut() {
                *slot = at_point(*slot, &block, point);
            }
            unrolled.instructions.push(instruction);
        }
    }
    unrolled
}

/// The slot at one point of the block's loops, in terms of a fixed cursor.
fn at_point(slot: Slot, block: &Block, point: usize) -> Slot {
    let Some(cursor) = block.cursor(slot) else { return slot };
    Slot {
        offset: slot.offset.wrapping_add(cursor.position(&block.loops, point, 0)),
        cursor: u8::from(cursor.moves),
    }
}
