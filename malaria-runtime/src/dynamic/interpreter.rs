//! Runs a tape.

use malaria_core::Term as _;
use malaria_core::layout::{Kernel, Sizes, Transform};
use malaria_dsl::tape::{Block, CURSORS, Operation, Order, Slot, Tape, Term};

use crate::kernels::{Description, Kernels};
use crate::number::{Isa, Real};
use crate::sums;

#[derive(Debug)]
pub struct Interpreter {
    tape: Tape,
    description: Description,
}

impl Interpreter {
    pub(super) fn new(mut tape: Tape) -> Self {
        Self { description: Description::new(std::mem::take(&mut tape.layout)), tape }
    }

    /// Runs `once`, and then `each` for every order from 1 to below `order`. It is compiled once for each
    /// instruction set, not into each of its callers.
    #[inline(never)]
    fn run<A: Isa>(&self, isa: A, memory: &mut [A::V], once: &[Block], each: &[Block], order: usize) {
        isa.enter(
            #[inline(always)]
            || {
                let (row, mut cursors) = (self.tape.sizes.row, [0; CURSORS]);
                for k in 0..order {
                    cursors[1] = (k * row) as u32;
                    if k > 0 {
                        let orders = &mut memory[self.tape.time + 1..][..4];
                        orders[Order::K as usize] = isa.splat(k as f64);
                        orders[Order::Inverse as usize] = isa.splat(sums::inverse(k));
                        orders[Order::InverseNext as usize] = isa.splat(sums::inverse(k + 1));
                        orders[Order::First as usize] = isa.splat(f64::from(k == 1));
                    }
                    for block in if k == 0 { once } else { each } {
                        loops(isa, block, memory, &mut cursors, k, row);
                    }
                }
            },
        );
    }
}

impl Kernels for Interpreter {
    const INTERPRETED: bool = true;

    fn description(&self) -> &Description {
        &self.description
    }

    #[inline(always)]
    fn sizes(&self) -> Sizes {
        self.tape.sizes
    }

    #[inline]
    fn evaluate<A: Isa>(
        &self,
        isa: A,
        kernel: Kernel,
        memory: &mut [A::V],
        t: A::V,
        y: &[A::V],
        out: &mut [A::V],
    ) {
        let tape = &self.tape;
        if kernel == Kernel::Prepare {
            tape.literals.iter().for_each(|&(at, value)| memory[at] = isa.splat(value));
        }
        let Some(code) = tape.kernel(kernel).filter(|code| !code.once.is_empty()) else { return };
        memory[tape.time] = t;
        memory[tape.input..][..y.len()].copy_from_slice(y);
        // Some kernels leave part of their output as it was.
        if !matches!(kernel, Kernel::Rhs | Kernel::Rates) {
            memory[tape.output..][..out.len()].copy_from_slice(out);
        }
        self.run(isa, memory, &code.once, &[], 1);
        out.copy_from_slice(&memory[tape.output..][..out.len()]);
    }

    #[inline(always)]
    fn transform<A: Isa>(&self, isa: A, transform: Transform, memory: &mut [A::V], t: A::V, order: usize) {
        let code = self.tape.transform(transform);
        memory[self.tape.time] = t;
        self.run(isa, memory, &code.once, &code.each, order);
    }
}

#[inline(always)]
fn loops<A: Isa>(
    isa: A,
    block: &Block,
    memory: &mut [A::V],
    cursors: &mut [u32; CURSORS],
    k: usize,
    row: usize,
) {
    let (&inner, outer) = block.loops.split_last().unwrap_or((&1, &[]));
    for point in 0..outer.iter().product() {
        for (at, cursor) in block.cursors.iter().enumerate() {
            let (mut rest, mut position): (usize, usize) = (point, if cursor.moves { k * row } else { 0 });
            for (len, stride) in outer.iter().zip(&cursor.strides).rev() {
                (position, rest) = (position + rest % len * stride, rest / len);
            }
            cursors[at + 2] = position as u32;
        }
        for _ in 0..inner {
            instructions(isa, block, memory, cursors, k, row);
            for (position, cursor) in cursors[2..].iter_mut().zip(&block.cursors) {
                *position += cursor.strides[outer.len()] as u32;
            }
        }
    }
}

#[inline(always)]
fn instructions<A: Isa>(
    isa: A,
    block: &Block,
    memory: &mut [A::V],
    cursors: &[u32; CURSORS],
    k: usize,
    row: usize,
) {
    let at = |slot: Slot| (slot.offset + cursors[slot.cursor as usize % CURSORS]) as usize;
    for instruction in &block.instructions {
        memory[at(instruction.target)] = match instruction.operation {
            Operation::Linear(ref terms, factor) => {
                let mut sum = isa.splat(0.0);
                for term in &block.terms[terms.clone()] {
                    sum = match *term {
                        Term::Add(a) => sum + memory[at(a)],
                        Term::Sub(a) => sum - memory[at(a)],
                        Term::AddProduct(a, b) => sum.add_product(isa, memory[at(a)], memory[at(b)]),
                        Term::SubProduct(a, b) => sum.sub_product(isa, memory[at(a)], memory[at(b)]),
                    };
                }
                if let Some(factor) = factor { sum * memory[at(factor)] } else { sum }
            }
            Operation::Convolution(a, b) => {
                let (a, b, mut left, mut right) = (at(a), at(b), isa.splat(0.0), isa.splat(0.0));
                if k.is_multiple_of(2) {
                    left = memory[a + k / 2 * row] * memory[b + k / 2 * row];
                }
                for j in (1..k.div_ceil(2)).rev() {
                    left = isa.mul_add(memory[a + j * row], memory[b + (k - j) * row], left);
                    right = isa.mul_add(memory[a + (k - j) * row], memory[b + j * row], right);
                }
                left + right
            }
            Operation::Binary(operator, a, b) => memory[at(a)].apply(operator, memory[at(b)]),
            Operation::Call(function, a) => memory[at(a)].call(function),
            Operation::Select([condition, a, b]) => {
                memory[at(condition)].select(memory[at(a)], memory[at(b)])
            }
            Operation::Dot(len, (a, stride), None) => sums::total(isa, len, (&memory[at(a)..], stride)),
            Operation::Dot(len, a, Some(b)) => {
                sums::dot(isa, len, (&memory[at(a.0)..], a.1), (&memory[at(b.0)..], b.1))
            }
            Operation::Position(cursor) => isa.splat(f64::from(cursors[cursor as usize % CURSORS])),
        };
    }
}
