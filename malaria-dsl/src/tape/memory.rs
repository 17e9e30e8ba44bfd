//! Where each area lies in a tape's one array of memory.
//!
//! In order: the model's constants, literals, scratch space, time and the orders, spare places, input, output, locals,
//! temporaries, the buffers of strips, and the rows of the transform.

use std::ops::Range;

use malaria_core::layout::{Kernel, Sizes};
use rustc_hash::FxHashMap;

use super::code::CURSORS;
use super::strips::LONGEST_STRIP;
use crate::program::{Area, Expr, LONGEST_SHORT_LOOP, Program};

/// Time, and the four values of [`Order`](crate::graph::Order).
const TIME_AND_ORDERS: usize = 5;
const SPARE_PLACES: usize = 4;
/// More than an expression of the largest size needs.
const TEMPORARIES: usize = 2 * CURSORS;
/// The buffers that a statement can have in strips of full length. One that needs more gets shorter strips.
const BUFFERS: usize = 10;

pub(super) struct MemoryMap {
    /// The position of each literal, by its bits.
    literals: FxHashMap<u64, usize>,
    /// Here the constants include the literals.
    pub(super) sizes: Sizes,
    pub(super) time: usize,
    pub(super) spare: usize,
    pub(super) input: usize,
    pub(super) output: usize,
    pub(super) locals: usize,
    pub(super) temporaries: usize,
    pub(super) buffers: Range<usize>,
}

impl MemoryMap {
    pub(super) fn new(program: &Program) -> Self {
        let Program { layout, sizes, .. } = program;
        let mut literals = FxHashMap::from_iter([(1_f64.to_bits(), sizes.constants)]);
        for statement in program.routines().flat_map(|routine| routine.statements()) {
            for leaf in statement.value.leaves() {
                if let Expr::Number(value) = leaf {
                    let next = sizes.constants + literals.len();
                    literals.entry(value.to_bits()).or_insert(next);
                }
            }
        }
        // The input of the tangent is a state, a direction and one number for time.
        let tangent_len = 2 * sizes.states + 1;
        let chance_len = program.kernel(Kernel::Chance).map_or(0, |_| sizes.states + sizes.flows);
        let input_len = tangent_len.max(chance_len);
        let derivative_len = if layout.has_jacobian { sizes.states * sizes.states } else { sizes.states };
        let other_lens =
            [sizes.flows, sizes.switches, layout.trigger_count, layout.action_count, layout.quantity_count];
        let output_len = other_lens.into_iter().chain([2 * sizes.delayed]).fold(derivative_len, usize::max);
        let local_count = program.routines().map(|routine| routine.local_count).max().unwrap_or(0);

        let scratch = sizes.constants + literals.len();
        let time = scratch + sizes.rows - sizes.constants;
        let spare = time + TIME_AND_ORDERS;
        let input = spare + SPARE_PLACES;
        let output = input + input_len;
        let locals = output + output_len;
        let temporaries = locals + local_count;
        let statements = program.routines().flat_map(|routine| routine.statements());
        let long_loops =
            statements.map(|statement| statement.points()).filter(|&points| points > LONGEST_SHORT_LOOP);
        let first_buffer = temporaries + TEMPORARIES;
        let buffers = first_buffer..first_buffer + BUFFERS * long_loops.max().unwrap_or(0).min(LONGEST_STRIP);
        let sizes = Sizes { constants: scratch, rows: buffers.end, ..*sizes };
        Self { literals, sizes, time, spare, input, output, locals, temporaries, buffers }
    }

    pub(super) fn literal(&self, value: f64) -> usize {
        self.literals[&value.to_bits()]
    }

    /// The position and the value of each.
    pub(super) fn literals(&self) -> impl Iterator<Item = (usize, f64)> {
        self.literals.iter().map(|(&bits, &position)| (position, f64::from_bits(bits)))
    }

    /// For a row near `k`, this is where it starts at `k = 0`, which may wrap around.
    pub(super) fn start(&self, area: Area) -> usize {
        let Sizes { constants, rows, row: row_len, .. } = self.sizes;
        match area {
            Area::Constants => 0,
            Area::Scratch => constants,
            Area::Input => self.input,
            Area::Output => self.output,
            Area::Row(row) => rows + row * row_len,
            Area::RowK(row) => rows.wrapping_add_signed(row * row_len as isize),
        }
    }
}
