//! Runs a long loop one instruction at a time over strips of its points, as the tape has planned.
//!
//! An instruction works on a chunk of points that fits the processor's vector registers. Each point gets the same
//! operations in the same order as if it were taken alone, so only the vector forms of functions change any digit.

use malaria_core::Operator;
use malaria_core::Term as _;
use malaria_dsl::tape::{Block, CURSORS, Factor, Instruction, Operation, Slot, Strips, Term, Transfer};

use crate::number::{Isa, Real};
use crate::sums::inverse;

/// One strip of a block, at one order of a transform.
#[derive(Clone, Copy)]
struct Strip<'a, A> {
    isa: A,
    plan: &'a Strips,
    /// Each cursor's position at the first point.
    cursors: &'a [u32; CURSORS],
    len: usize,
    order: usize,
    row_len: usize,
}

/// Runs a block at an order of a transform whose rows have this length. A kernel has the order 0.
#[inline(never)]
pub(super) fn run<A: Isa>(
    isa: A,
    block: &Block,
    plan: &Strips,
    memory: &mut [A::V],
    order: usize,
    row_len: usize,
) {
    isa.enter_vectors(
        #[inline(always)]
        || {
            let outer_loops = &block.loops[..=plan.depth];
            let divided_len = block.loops[plan.depth];
            let mut cursors = [0; CURSORS];
            cursors[1] = (order * row_len) as u32;
            for outer_point in 0..block.loops[..plan.depth].iter().product() {
                let mut pass = 0;
                while pass < divided_len {
                    for (position, cursor) in cursors[2..].iter_mut().zip(&block.cursors) {
                        *position =
                            cursor.position(outer_loops, outer_point * divided_len + pass, order * row_len);
                    }
                    let len = plan.passes.min(divided_len - pass) * plan.pass_len;
                    Strip { isa, plan, cursors: &cursors, len, order, row_len }.run(memory);
                    pass += plan.passes;
                }
            }
        },
    );
}

/// Fills an instruction's target, in chunks of each of some sizes in turn. The last size must be 1.
macro_rules! in_chunks {
    ($strip:ident, $memory:ident, $target:ident, [$($size:literal),*], |$point:ident| $chunk:expr) => {{
        let mut $point = 0;
        $(while $strip.len - $point >= $size {
            let values: [_; $size] = $chunk;
            $memory[$target + $point..][..$size].copy_from_slice(&values);
            $point += $size;
        })*
    }};
}

impl<A: Isa> Strip<'_, A> {
    #[inline(always)]
    fn run(self, memory: &mut [A::V]) {
        for gather in &self.plan.gathers {
            self.gather(gather, memory);
        }
        for (number, instruction) in (1..).zip(&self.plan.instructions) {
            let is_vector_function = self.plan.has_vector_function && number == self.plan.instructions.len();
            self.execute(instruction, is_vector_function, memory);
        }
        if let Some(scatter) = &self.plan.scatter {
            self.scatter(scatter, memory);
        }
    }

    #[inline(always)]
    fn execute(self, instruction: &Instruction, is_vector_function: bool, memory: &mut [A::V]) {
        let target = self.position(instruction.target);
        match instruction.operation {
            Operation::Linear(ref terms, factor) => {
                in_chunks!(self, memory, target, [32, 4, 1], |point| self
                    .linear(terms, factor, memory, point));
            }
            Operation::Convolution(a, b) => {
                in_chunks!(self, memory, target, [16, 4, 1], |point| self.convolution([a, b], memory, point));
            }
            // The commonest operators have an arm each, in which the operator is a constant and so can use vectors.
            Operation::Binary(Operator::Div, a, b) => {
                in_chunks!(self, memory, target, [16, 1], |point| self.binary(
                    Operator::Div,
                    [a, b],
                    memory,
                    point
                ));
            }
            Operation::Binary(Operator::Share, a, b) => {
                in_chunks!(self, memory, target, [16, 1], |point| self.binary(
                    Operator::Share,
                    [a, b],
                    memory,
                    point
                ));
            }
            Operation::Binary(Operator::Less, a, b) => {
                in_chunks!(self, memory, target, [16, 1], |point| self.binary(
                    Operator::Less,
                    [a, b],
                    memory,
                    point
                ));
            }
            Operation::Binary(Operator::Pow, base, exponent) if is_vector_function => {
                let exponent = memory[self.position(exponent)];
                A::V::pow_each(self.copy(base, target, memory), exponent);
            }
            Operation::Binary(operator, a, b) => {
                in_chunks!(self, memory, target, [1], |point| self.binary(operator, [a, b], memory, point));
            }
            Operation::Call(function, argument) if is_vector_function => {
                A::V::call_each(self.copy(argument, target, memory), function);
            }
            Operation::Call(function, argument) => {
                for value in self.copy(argument, target, memory) {
                    *value = value.call(function);
                }
            }
            Operation::Select(operands) => {
                in_chunks!(self, memory, target, [8, 1], |point| self.select(operands, memory, point));
            }
            Operation::Dot(..) | Operation::Product(..) | Operation::Position(_) => {
                unreachable!("a block with such an instruction has no plan")
            }
        }
    }

    /// Where a slot is at the first point.
    #[inline(always)]
    fn position(self, slot: Slot) -> usize {
        slot.offset.wrapping_add(self.cursors[slot.cursor as usize % CURSORS]) as usize
    }

    /// A slot's values at some points from this one on.
    #[inline(always)]
    fn load<const N: usize>(self, slot: Slot, memory: &[A::V], point: usize) -> [A::V; N] {
        let position = self.position(slot);
        if self.plan.is_array(slot) { *chunk(memory, position + point) } else { [memory[position]; N] }
    }

    #[inline(always)]
    fn copy(self, slot: Slot, target: usize, memory: &mut [A::V]) -> &mut [A::V] {
        let position = self.position(slot);
        let first = memory[position];
        match self.plan.is_array(slot) {
            true => memory.copy_within(position..position + self.len, target),
            false => memory[target..][..self.len].fill(first),
        }
        &mut memory[target..][..self.len]
    }

    #[inline(always)]
    fn linear<const N: usize>(
        self,
        terms: &[Term],
        factor: Factor,
        memory: &[A::V],
        point: usize,
    ) -> [A::V; N] {
        let isa = self.isa;
        // Adding a number to -0 leaves it exactly as it is, even if it is 0.
        let mut sums = [isa.splat(-0.0); N];
        for term in terms {
            let a = self.position(term.a);
            let b = self.position(term.b);
            if self.plan.is_array(term.b) {
                let lefts: &[A::V; N] = chunk(memory, a + point);
                let rights: &[A::V; N] = chunk(memory, b + point);
                if term.minus {
                    for i in 0..N {
                        sums[i] = sums[i].sub_product(isa, lefts[i], rights[i]);
                    }
                } else {
                    for i in 0..N {
                        sums[i] = sums[i].add_product(isa, lefts[i], rights[i]);
                    }
                }
                continue;
            }
            let weight = if term.minus { -memory[b] } else { memory[b] };
            if self.plan.is_array(term.a) {
                let values: &[A::V; N] = chunk(memory, a + point);
                for i in 0..N {
                    sums[i] = sums[i].add_product(isa, values[i], weight);
                }
            } else {
                let value = memory[a];
                for sum in &mut sums {
                    *sum = sum.add_product(isa, value, weight);
                }
            }
        }
        let factors: [A::V; N] = match factor {
            Factor::One => return sums,
            Factor::InverseNext => [isa.splat(inverse(self.order + 1)); N],
            Factor::At(slot) => self.load(slot, memory, point),
        };
        for i in 0..N {
            sums[i] = sums[i] * factors[i];
        }
        sums
    }

    /// `Σ A(j) B(k - j)` over `0 < j < k`, from the middle outwards as in `sums::convolve`.
    #[inline(always)]
    fn convolution<const N: usize>(self, [a, b]: [Slot; 2], memory: &[A::V], point: usize) -> [A::V; N] {
        let isa = self.isa;
        let mut left = [isa.splat(0.0); N];
        let mut right = [isa.splat(0.0); N];
        for low in (1..=self.order / 2).rev() {
            let high = self.order - low;
            let low_row = &memory[low * self.row_len..];
            let high_row = &memory[high * self.row_len..];
            let low_a: [A::V; N] = self.load(a, low_row, point);
            let high_b: [A::V; N] = self.load(b, high_row, point);
            for i in 0..N {
                left[i] = isa.mul_add(low_a[i], high_b[i], left[i]);
            }
            if low < high {
                let high_a: [A::V; N] = self.load(a, high_row, point);
                let low_b: [A::V; N] = self.load(b, low_row, point);
                for i in 0..N {
                    right[i] = isa.mul_add(high_a[i], low_b[i], right[i]);
                }
            }
        }
        for i in 0..N {
            left[i] = left[i] + right[i];
        }
        left
    }

    #[inline(always)]
    fn binary<const N: usize>(
        self,
        operator: Operator,
        [a, b]: [Slot; 2],
        memory: &[A::V],
        point: usize,
    ) -> [A::V; N] {
        let mut values: [A::V; N] = self.load(a, memory, point);
        let others: [A::V; N] = self.load(b, memory, point);
        for i in 0..N {
            values[i] = values[i].apply(operator, others[i]);
        }
        values
    }

    #[inline(always)]
    fn select<const N: usize>(
        self,
        [condition, a, b]: [Slot; 3],
        memory: &[A::V],
        point: usize,
    ) -> [A::V; N] {
        let mut values: [A::V; N] = self.load(condition, memory, point);
        let if_true: [A::V; N] = self.load(a, memory, point);
        let if_false: [A::V; N] = self.load(b, memory, point);
        for i in 0..N {
            values[i] = values[i].select(if_true[i], if_false[i]);
        }
        values
    }

    #[inline(always)]
    fn gather(self, transfer: &Transfer, memory: &mut [A::V]) {
        match transfer.run_len {
            len if len.is_multiple_of(4) => self.gather_in_chunks::<4>(transfer, memory),
            len if len.is_multiple_of(2) => self.gather_in_chunks::<2>(transfer, memory),
            _ => self.gather_in_chunks::<1>(transfer, memory),
        }
    }

    /// The length of a run must be a multiple of `N`.
    #[inline(always)]
    fn gather_in_chunks<const N: usize>(self, transfer: &Transfer, memory: &mut [A::V]) {
        let first = self.position(transfer.slot);
        let mut starts = transfer.starts.iter();
        let mut source = first;
        let mut left_in_run = 0;
        let advance = if transfer.repeats { 0 } else { N };
        for number in 0..self.len / N {
            if left_in_run == 0 {
                source = first + starts.next().map_or(0, |&start| start as usize);
                left_in_run = transfer.run_len;
            }
            let values = if transfer.repeats { [memory[source]; N] } else { *chunk(memory, source) };
            memory[transfer.buffer + N * number..][..N].copy_from_slice(&values);
            source += advance;
            left_in_run -= N;
        }
    }

    #[inline(always)]
    fn scatter(self, transfer: &Transfer, memory: &mut [A::V]) {
        let first = self.position(transfer.slot);
        for (run, &start) in transfer.starts[..self.len / transfer.run_len].iter().enumerate() {
            for i in 0..transfer.run_len {
                memory[first + start as usize + i] = memory[transfer.buffer + run * transfer.run_len + i];
            }
        }
    }
}

#[inline(always)]
fn chunk<V, const N: usize>(memory: &[V], position: usize) -> &[V; N] {
    memory[position..position + N].try_into().expect("the range has this length")
}
