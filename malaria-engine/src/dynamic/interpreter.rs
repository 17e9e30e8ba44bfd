//! Runs a tape.

use malaria_core::Term as _;
use malaria_core::layout::{Kernel, Product, Sizes, Transform};
use malaria_dsl::tape::{Block, CURSORS, Code, Factor, Instruction, Operation, Order, Slot, Tape};

use super::orders::orders;
use super::strips;
use crate::kernels::{Description, Kernels};
use crate::number::{Isa, Real};
use crate::{product, sums};

#[derive(Debug)]
pub struct Interpreter {
    pub(super) tape: Tape,
    description: Description,
    #[cfg(all(feature = "native", target_arch = "x86_64"))]
    native: super::native::Cache,
}

impl Interpreter {
    pub(super) fn new(mut tape: Tape) -> Self {
        Self {
            description: Description::new(std::mem::take(&mut tape.layout)),
            tape,
            #[cfg(all(feature = "native", target_arch = "x86_64"))]
            native: super::native::Cache::default(),
        }
    }

    /// Runs `once`, and then `each` for every order from 1 to below `order`. It is compiled once for each
    /// instruction set, not into each of its callers.
    #[inline(never)]
    pub(super) fn run<A: Isa>(&self, isa: A, memory: &mut [A::V], shared: &[f64], code: &Code, order: usize) {
        isa.enter(
            #[inline(always)]
            || {
                let row = self.tape.sizes.row;
                for k in 0..order {
                    for (order, value) in orders(k) {
                        if k > 0 && (code.uses_order || order == Order::InverseNext) {
                            memory[self.tape.time + 1 + order as usize] = isa.splat(value);
                        }
                    }
                    for block in if k == 0 { &code.once } else { &code.each } {
                        if block.loops.is_empty() {
                            let start = (k * row) as u32;
                            instructions(
                                isa,
                                block,
                                memory,
                                shared,
                                |cursor| u32::from(cursor) * start,
                                k,
                                row,
                            );
                        } else if const { A::RUNS_STRIPS }
                            && let Some(plan) = &block.strips
                        {
                            strips::run(isa, block, plan, memory, k, row);
                        } else {
                            loops(isa, block, memory, shared, k, row);
                        }
                    }
                }
            },
        );
    }

    #[cfg(all(feature = "native", target_arch = "x86_64"))]
    #[inline(never)]
    pub(super) fn run_native<A: Isa>(
        &self,
        isa: A,
        memory: &mut [A::V],
        shared: &[f64],
        native: &super::native::Native,
    ) {
        isa.enter(
            #[inline(always)]
            || {
                native.run(
                    memory,
                    #[inline(always)]
                    |block, memory| instructions(isa, block, memory, shared, |_| 0, 1, 0),
                );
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

    #[cfg(all(feature = "native", target_arch = "x86_64"))]
    fn has_machine_code(&self, order: usize) -> bool {
        self.native.lanes(&self.tape, order).is_some()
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
            // A 1 in its place shows that this memory already holds the literals and all that follows from them alone.
            if memory[tape.one].lane(0) == 1.0 {
                return self.run(isa, memory, &[], &tape.prepare_again, 1);
            }
            for &(at, value) in &tape.literals {
                memory[at] = isa.splat(value);
            }
        }
        let Some(code) = tape.kernel(kernel).filter(|code| !code.once.is_empty()) else { return };
        memory[tape.time] = t;
        memory[tape.input..][..y.len()].copy_from_slice(y);
        // Some kernels leave part of their output as it was.
        if !matches!(kernel, Kernel::Rhs | Kernel::DelayedRhs | Kernel::Rates) {
            memory[tape.output..][..out.len()].copy_from_slice(out);
        }
        self.run(isa, memory, &[], code, 1);
        out.copy_from_slice(&memory[tape.output..][..out.len()]);
    }

    #[inline(always)]
    fn transform<A: Isa>(
        &self,
        isa: A,
        transform: Transform,
        memory: &mut [A::V],
        shared: &[f64],
        t: A::V,
        order: usize,
    ) {
        memory[self.tape.time] = t;
        #[cfg(all(feature = "native", target_arch = "x86_64"))]
        if transform == Transform::Solution
            && let Some(native) = self.native.get::<A>(&self.tape, order)
        {
            return self.run_native(isa, memory, shared, native);
        }
        self.run(isa, memory, shared, self.tape.transform(transform), order);
    }
}

/// Runs a block with loops. It is not inlined, which leaves the registers to the code for blocks without loops.
#[inline(never)]
fn loops<A: Isa>(isa: A, block: &Block, memory: &mut [A::V], shared: &[f64], k: usize, row: usize) {
    isa.enter(
        #[inline(always)]
        || {
            let (&inner, outer) = block.loops.split_last().unwrap_or((&1, &[]));
            let mut cursors = [0_u32; CURSORS];
            let mut steps = [0_u32; CURSORS];
            cursors[1] = (k * row) as u32;
            for point in 0..outer.iter().product() {
                for (at, cursor) in block.cursors.iter().enumerate() {
                    cursors[at + 2] = cursor.position(outer, point, k * row);
                    steps[at + 2] = cursor.strides[outer.len()] as u32;
                }
                // A sum within a loop is often short, so it is worth decoding only once.
                if const { A::RUNS_STRIPS }
                    && let [Instruction { target, operation: Operation::Dot(len @ ..32, a, b) }] =
                        block.instructions[..]
                {
                    let at = |slot: Slot, i: u32| {
                        let cursor = slot.cursor as usize % CURSORS;
                        slot.offset.wrapping_add(cursors[cursor] + i * steps[cursor]) as usize
                    };
                    for i in 0..inner as u32 {
                        let first = (&memory[at(a.0, i)..], a.1);
                        memory[at(target, i)] = match b {
                            Some(b) => sums::dot(isa, len, first, (&memory[at(b.0, i)..], b.1)),
                            None => sums::total(isa, len, first),
                        };
                    }
                    continue;
                }
                for i in 0..inner as u32 {
                    let cursor = |at: u8| cursors[at as usize % CURSORS] + i * steps[at as usize % CURSORS];
                    instructions(isa, block, memory, shared, cursor, k, row);
                }
            }
        },
    );
}

/// It is not inlined, since the compiler keeps its partial sums in vectors only in a small function.
#[inline(never)]
fn long_dot<A: Isa>(isa: A, a: &[A::V], b: &[A::V]) -> A::V {
    isa.enter_vectors(
        #[inline(always)]
        || sums::dot(isa, a.len(), (a, 1), (b, 1)),
    )
}

/// The matrix lies before the target, and the vector on either side of it.
#[inline(never)]
fn multiply<A: Isa>(
    isa: A,
    shape: &Product,
    memory: &mut [A::V],
    shared: &[f64],
    [target, matrix, vector]: [usize; 3],
) {
    let (before, rest) = memory.split_at_mut(target);
    let (out, after) = rest.split_at_mut((shape.rows - 1) * shape.target_stride + 1);
    let vector = if vector < target { &before[vector..] } else { &after[vector - target - out.len()..] };
    product::multiply(isa, shape, (before, shared, matrix), vector, out);
}

#[inline(always)]
fn instructions<A: Isa>(
    isa: A,
    block: &Block,
    memory: &mut [A::V],
    shared: &[f64],
    cursor: impl Fn(u8) -> u32,
    k: usize,
    row: usize,
) {
    let at = |slot: Slot| slot.offset.wrapping_add(cursor(slot.cursor)) as usize;
    let inverse = isa.splat(sums::inverse(k + 1));
    for instruction in &block.instructions {
        let target = at(instruction.target);
        if let Operation::Linear(terms, factor) = &instruction.operation
            && let [first, rest @ ..] = &**terms
        {
            let mut sum = memory[at(first.a)] * memory[at(first.b)];
            if first.minus {
                sum = -sum;
            }
            for term in rest {
                let a = memory[at(term.a)];
                let b = memory[at(term.b)];
                sum = if term.minus { sum.sub_product(isa, a, b) } else { sum.add_product(isa, a, b) };
            }
            memory[target] = match *factor {
                Factor::One => sum,
                Factor::InverseNext => sum * inverse,
                Factor::At(factor) => sum * memory[at(factor)],
            };
            continue;
        }
        if let Operation::Convolution(a, b) = instruction.operation {
            let mut left = isa.splat(0.0);
            let mut right = isa.splat(0.0);
            let a = &memory[at(a)..][..=(k - 1) * row];
            let b = &memory[at(b)..][..=(k - 1) * row];
            let mut low = k / 2 * row;
            let mut high = k.div_ceil(2) * row;
            if low == high {
                left = a[low] * b[low];
                low -= row;
                high += row;
            }
            while low > 0 {
                left = isa.mul_add(a[low], b[high], left);
                right = isa.mul_add(a[high], b[low], right);
                low -= row;
                high += row;
            }
            memory[target] = left + right;
            continue;
        }
        memory[target] = match instruction.operation {
            Operation::Linear(..) | Operation::Convolution(..) => continue,
            Operation::Binary(operator, a, b) => memory[at(a)].apply(operator, memory[at(b)]),
            Operation::Call(function, a) => memory[at(a)].call(function),
            Operation::Select([condition, a, b]) => {
                memory[at(condition)].select(memory[at(a)], memory[at(b)])
            }
            Operation::Dot(len, (a, stride), None) => sums::total(isa, len, (&memory[at(a)..], stride)),
            Operation::Dot(len @ 32.., (a, 1), Some((b, 1))) => {
                long_dot(isa, &memory[at(a)..][..len], &memory[at(b)..][..len])
            }
            Operation::Dot(len, a, Some(b)) => {
                sums::dot(isa, len, (&memory[at(a.0)..], a.1), (&memory[at(b.0)..], b.1))
            }
            Operation::Product(ref shape, a, b) => {
                multiply(isa, shape, memory, shared, [target, at(a), at(b)]);
                continue;
            }
            Operation::Position(counter) => isa.splat(f64::from(cursor(counter))),
        };
    }
}
