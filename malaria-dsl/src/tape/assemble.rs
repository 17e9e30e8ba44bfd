//! From a routine's statements to instructions.

use malaria_core::Operator;

use super::code::{Block, Code, Cursor, FIXED_CURSORS, Factor, Instruction, Operation, Slot, Strips, Term};
use super::memory::MemoryMap;
use super::unroll::unroll_if_short;
use crate::graph::Order;
use crate::program::{Area, Expr, Place, Routine, Statement, Target};

pub(super) fn assemble(map: &MemoryMap, routine: &Routine) -> Code {
    let mut leaves = routine.each.iter().flat_map(|statement| statement.value.leaves());
    let uses_order = leaves.any(|leaf| matches!(leaf, Expr::Order(order) if *order != Order::InverseNext));
    Code { once: blocks(map, &routine.once), each: blocks(map, &routine.each), uses_order }
}

/// A block for each statement with loops, and one for each run of instructions without any.
fn blocks(map: &MemoryMap, statements: &[Statement]) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    for statement in statements {
        let mut block = unroll_if_short(Assembler::block(map, statement));
        if !block.loops.is_empty() {
            block.join_loops();
            block.strips =
                Strips::plan(&block, map.buffers.clone(), statement.is_vector_function).map(Box::new);
        }
        match blocks.last_mut() {
            Some(last) if last.loops.is_empty() && block.loops.is_empty() => {
                last.instructions.extend(block.instructions)
            }
            _ => blocks.push(block),
        }
    }
    blocks
}

struct Assembler<'a> {
    map: &'a MemoryMap,
    block: Block,
    next_temporary: usize,
}

impl<'a> Assembler<'a> {
    fn block(map: &'a MemoryMap, statement: &Statement) -> Block {
        let block = Block { loops: statement.loops.clone(), ..Block::default() };
        let mut assembler = Self { map, block, next_temporary: map.temporaries };
        assembler.statement(statement);
        assembler.block
    }

    fn statement(&mut self, statement: &Statement) {
        let target = match &statement.target {
            Target::Local(local) => Slot::fixed(self.map.locals + local),
            Target::Store(place) | Target::Add(place) => self.slot(place),
        };
        let operation = match statement.target {
            Target::Add(_) => {
                let added = self.term(&statement.value, false);
                Operation::Linear([self.times_one(target, false), added].into(), Factor::One)
            }
            _ => self.operation(&statement.value),
        };
        self.block.instructions.push(Instruction { target, operation });
    }

    /// The number of the cursor with these strides, which is added to the block if it is new.
    fn cursor(&mut self, moves: bool, strides: &[usize]) -> u8 {
        let cursor = Cursor { moves, strides: strides[..self.block.loops.len()].to_vec() };
        if cursor.strides.iter().all(|&stride| stride == 0) {
            return u8::from(moves);
        }
        let cursors = &mut self.block.cursors;
        let position = cursors.iter().position(|known| *known == cursor).unwrap_or_else(|| {
            cursors.push(cursor);
            cursors.len() - 1
        });
        FIXED_CURSORS + position as u8
    }

    fn slot(&mut self, place: &Place) -> Slot {
        let cursor = self.cursor(matches!(place.area, Area::RowK(_)), &place.strides);
        Slot { cursor, ..Slot::fixed(self.map.start(place.area).wrapping_add(place.offset)) }
    }

    /// Where an expression's value is, once any instructions that it needs have run.
    fn operand(&mut self, expr: &Expr) -> Slot {
        match expr {
            Expr::Number(value) => Slot::fixed(self.map.literal(*value)),
            Expr::Time => Slot::fixed(self.map.time),
            Expr::Order(order) => Slot::fixed(self.map.time + 1 + *order as usize),
            Expr::Local(local) => Slot::fixed(self.map.locals + local),
            Expr::Load(place) => self.slot(place),
            _ => {
                let operation = self.operation(expr);
                let target = Slot::fixed(self.next_temporary);
                self.next_temporary += 1;
                self.block.instructions.push(Instruction { target, operation });
                target
            }
        }
    }

    fn operation(&mut self, expr: &Expr) -> Operation {
        use Operator::{Add, Mul, Sub};
        match expr {
            Expr::Binary(Mul, factors) if matches!(factors[1], Expr::Order(Order::InverseNext)) => {
                Operation::Linear(self.terms(&factors[0]).into(), Factor::InverseNext)
            }
            Expr::Binary(Mul, factors) if matches!(factors[0], Expr::Binary(Add | Sub | Mul, _)) => {
                let terms = self.terms(&factors[0]);
                Operation::Linear(terms.into(), Factor::At(self.operand(&factors[1])))
            }
            Expr::Binary(operator, operands) if !matches!(operator, Add | Sub | Mul) => {
                Operation::Binary(*operator, self.operand(&operands[0]), self.operand(&operands[1]))
            }
            Expr::Call(function, argument) => Operation::Call(*function, self.operand(argument)),
            Expr::Select(operands) => {
                Operation::Select(operands.each_ref().map(|operand| self.operand(operand)))
            }
            Expr::Convolution([left, right]) => Operation::Convolution(self.slot(left), self.slot(right)),
            Expr::Dot(len, first, second) => {
                let mut with_stride =
                    |place: &Place| (self.slot(place), place.strides[place.strides.len() - 1]);
                Operation::Dot(*len, with_stride(first), second.as_ref().map(with_stride))
            }
            Expr::Product(shape, [matrix, vector]) => {
                Operation::Product(shape.clone(), self.slot(matrix), self.slot(vector))
            }
            Expr::Position(depth) => {
                let mut strides = vec![0; self.block.loops.len()];
                strides[*depth] = 1;
                Operation::Position(self.cursor(false, &strides))
            }
            _ => Operation::Linear(self.terms(expr).into(), Factor::One),
        }
    }

    /// The terms of a sum, from left to right.
    fn terms(&mut self, expr: &Expr) -> Vec<Term> {
        match expr {
            Expr::Binary(operator @ (Operator::Add | Operator::Sub), operands) => {
                let mut terms = self.terms(&operands[0]);
                terms.push(self.term(&operands[1], *operator == Operator::Sub));
                terms
            }
            _ => vec![self.term(expr, false)],
        }
    }

    fn term(&mut self, expr: &Expr, minus: bool) -> Term {
        match expr {
            Expr::Negate(operand) => self.term(operand, !minus),
            Expr::Binary(Operator::Mul, factors) => {
                Term { a: self.operand(&factors[0]), b: self.operand(&factors[1]), minus }
            }
            _ => {
                let slot = self.operand(expr);
                self.times_one(slot, minus)
            }
        }
    }

    fn times_one(&self, slot: Slot, minus: bool) -> Term {
        Term { a: slot, b: Slot::fixed(self.map.literal(1.0)), minus }
    }
}
