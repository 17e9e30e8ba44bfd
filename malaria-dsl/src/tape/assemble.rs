//! From a program's statements to a tape's instructions.

use malaria_core::Operator;
use malaria_core::layout::{Kernel, Sizes};
use rustc_hash::FxHashMap;

use super::fixed::without_fixed_arrays;
use super::{Block, CURSORS, Code, Cursor, Factor, Instruction, Operation, Order, Slot, Tape, Term};
use crate::program::{Area, Expr, Place, Program, Routine, Statement, Target};

const SHORT_LOOP: usize = 16;

impl Tape {
    pub fn new(program: Program) -> Self {
        let Program { layout, sizes, kernels, transforms, .. } = program;
        let routines = || kernels.iter().map(|own| &own.1).chain(transforms.iter().map(|own| &own.1));
        let one = sizes.constants;
        let mut literals = FxHashMap::from_iter([(1_f64.to_bits(), one)]);
        for statement in routines().flat_map(|routine| routine.once.iter().chain(&routine.each)) {
            leaves(&statement.value, &mut |leaf| {
                if let Expr::Number(value) = leaf {
                    let next = sizes.constants + literals.len();
                    literals.entry(value.to_bits()).or_insert(next);
                }
            });
        }
        let n = sizes.states;
        let outputs =
            [sizes.flows, sizes.switches, layout.trigger_count, layout.action_count, layout.quantity_count];
        let scratch = sizes.constants + literals.len();
        let time = scratch + sizes.rows - sizes.constants;
        let (spare, input) = (time + 5, time + 9);
        let output = input + 2 * n + 1;
        let locals =
            output + outputs.into_iter().fold(if layout.has_jacobian { n * n } else { n }, usize::max);
        let temporaries = locals + routines().map(|routine| routine.locals.len()).max().unwrap_or(0);
        let sizes = Sizes { constants: scratch, rows: temporaries + 2 * CURSORS, ..sizes };
        let map = Map { literals: &literals, sizes, time, input, output, locals, temporaries };
        let mut by_kernel = Vec::new();
        for (kernel, routine) in &kernels {
            by_kernel.resize(by_kernel.len().max(*kernel as usize + 1), Code::default());
            by_kernel[*kernel as usize] = map.code(routine);
        }
        let prepare = kernels.iter().find(|own| own.0 == Kernel::Prepare);
        let prepare_again = prepare.map(|own| map.code(&without_fixed_arrays(&own.1))).unwrap_or_default();
        let transforms = transforms.iter().map(|(_, routine)| map.code(routine)).collect();
        let literals = literals.iter().map(|(&bits, &at)| (at, f64::from_bits(bits))).collect();
        Self {
            layout,
            sizes,
            literals,
            one,
            spare,
            time,
            input,
            output,
            prepare_again,
            kernels: by_kernel,
            transforms,
        }
    }
}

pub(super) fn leaves(expr: &Expr, visit: &mut dyn FnMut(&Expr)) {
    match expr {
        Expr::Negate(a) | Expr::Call(_, a) => leaves(a, visit),
        Expr::Binary(_, parts) => parts.iter().for_each(|part| leaves(part, visit)),
        Expr::Select(parts) => parts.iter().for_each(|part| leaves(part, visit)),
        _ => visit(expr),
    }
}

/// Where each area starts.
struct Map<'a> {
    literals: &'a FxHashMap<u64, usize>,
    sizes: Sizes,
    time: usize,
    input: usize,
    output: usize,
    locals: usize,
    temporaries: usize,
}

impl Map<'_> {
    fn code(&self, routine: &Routine) -> Code {
        let other_order = |expr: &Expr| matches!(expr, Expr::Order(order) if *order != Order::InverseNext);
        let mut uses_order = false;
        routine.each.iter().for_each(|own| leaves(&own.value, &mut |leaf| uses_order |= other_order(leaf)));
        Code { once: self.blocks(&routine.once), each: self.blocks(&routine.each), uses_order }
    }

    fn blocks(&self, statements: &[Statement]) -> Vec<Block> {
        let runs = statements.chunk_by(|a, b| a.loops.is_empty() && b.loops.is_empty());
        let each = runs.map(|run| {
            let mut own = Assembler {
                map: self,
                block: Block { loops: run[0].loops.clone(), ..Block::default() },
                free: 0,
            };
            run.iter().for_each(|statement| own.statement(statement));
            own.block.unrolled()
        });
        let mut blocks: Vec<Block> = Vec::new();
        for block in each {
            match blocks.last_mut() {
                Some(last) if last.loops.is_empty() && block.loops.is_empty() => {
                    last.instructions.extend(block.instructions)
                }
                _ => blocks.push(block),
            }
        }
        blocks
    }
}

fn fixed(offset: usize) -> Slot {
    Slot { offset: offset as u32, cursor: 0 }
}

struct Assembler<'a> {
    map: &'a Map<'a>,
    block: Block,
    /// The next temporary.
    free: usize,
}

impl Assembler<'_> {
    fn statement(&mut self, statement: &Statement) {
        self.free = self.map.temporaries;
        let target = match &statement.target {
            Target::Local(local) => fixed(self.map.locals + local),
            Target::Store(place) | Target::Add(place) => self.slot(place),
        };
        let operation = match statement.target {
            Target::Add(_) => {
                let term = self.term(&statement.value, false);
                Operation::Linear([self.plain(target, false), term].into(), Factor::One)
            }
            _ => self.operation(&statement.value),
        };
        self.block.instructions.push(Instruction { target, operation });
    }

    fn cursor(&mut self, moves: bool, strides: &[usize]) -> u8 {
        let cursor = Cursor { moves, strides: strides[..self.block.loops.len()].to_vec() };
        if cursor.strides.iter().all(|&stride| stride == 0) {
            return u8::from(moves);
        }
        let cursors = &mut self.block.cursors;
        let at = cursors.iter().position(|own| *own == cursor).unwrap_or(cursors.len());
        cursors.extend((at == cursors.len()).then_some(cursor));
        at as u8 + 2
    }

    fn slot(&mut self, place: &Place) -> Slot {
        let map = self.map;
        let start = match place.area {
            Area::Constants => 0,
            Area::Scratch => map.sizes.constants,
            Area::Input => map.input,
            Area::Output => map.output,
            Area::Row(row) => map.sizes.rows + row * map.sizes.row,
            Area::RowK(row) => map.sizes.rows.wrapping_add_signed(row * map.sizes.row as isize),
        };
        Slot {
            cursor: self.cursor(matches!(place.area, Area::RowK(_)), &place.strides),
            ..fixed(start.wrapping_add(place.offset))
        }
    }

    /// Where an expression's value is, once any instructions that it needs have run.
    fn operand(&mut self, expr: &Expr) -> Slot {
        match expr {
            Expr::Number(value) => fixed(self.map.literals[&value.to_bits()]),
            Expr::Time => fixed(self.map.time),
            Expr::Order(order) => fixed(self.map.time + 1 + *order as usize),
            Expr::Local(local) => fixed(self.map.locals + local),
            Expr::Load(place) => self.slot(place),
            _ => {
                let (operation, target) = (self.operation(expr), fixed(self.free));
                self.free += 1;
                self.block.instructions.push(Instruction { target, operation });
                target
            }
        }
    }

    fn operation(&mut self, expr: &Expr) -> Operation {
        use Operator::{Add, Mul, Sub};
        match expr {
            Expr::Binary(Mul, parts) if matches!(parts[1], Expr::Order(Order::InverseNext)) => {
                Operation::Linear(self.terms(&parts[0]).into(), Factor::InverseNext)
            }
            Expr::Binary(Mul, parts) if matches!(parts[0], Expr::Binary(Add | Sub | Mul, _)) => {
                let (terms, factor) = (self.terms(&parts[0]), self.operand(&parts[1]));
                Operation::Linear(terms.into(), Factor::At(factor))
            }
            Expr::Binary(operator, parts) if !matches!(operator, Add | Sub | Mul) => {
                Operation::Binary(*operator, self.operand(&parts[0]), self.operand(&parts[1]))
            }
            Expr::Call(function, a) => Operation::Call(*function, self.operand(a)),
            Expr::Select(parts) => Operation::Select(parts.each_ref().map(|part| self.operand(part))),
            Expr::Convolution([a, b]) => Operation::Convolution(self.slot(a), self.slot(b)),
            Expr::Dot(len, a, b) => {
                let mut array = |place: &Place| (self.slot(place), place.strides[place.strides.len() - 1]);
                Operation::Dot(*len, array(a), b.as_ref().map(array))
            }
            Expr::Product(shape, [a, b]) => Operation::Product(shape.clone(), self.slot(a), self.slot(b)),
            Expr::Position(depth) => {
                let strides: Vec<usize> =
                    (0..self.block.loops.len()).map(|own| usize::from(own == *depth)).collect();
                Operation::Position(self.cursor(false, &strides))
            }
            _ => Operation::Linear(self.terms(expr).into(), Factor::One),
        }
    }

    fn plain(&self, a: Slot, minus: bool) -> Term {
        Term { a, b: fixed(self.map.literals[&1_f64.to_bits()]), minus }
    }

    fn terms(&mut self, expr: &Expr) -> Vec<Term> {
        match expr {
            Expr::Binary(operator @ (Operator::Add | Operator::Sub), parts) => {
                let mut terms = self.terms(&parts[0]);
                terms.push(self.term(&parts[1], *operator == Operator::Sub));
                terms
            }
            _ => vec![self.term(expr, false)],
        }
    }

    fn term(&mut self, expr: &Expr, minus: bool) -> Term {
        match expr {
            Expr::Negate(inner) => self.term(inner, !minus),
            Expr::Binary(Operator::Mul, parts) => {
                Term { a: self.operand(&parts[0]), b: self.operand(&parts[1]), minus }
            }
            _ => {
                let a = self.operand(expr);
                self.plain(a, minus)
            }
        }
    }
}

impl Block {
    /// Starting a loop costs more than a few passes of it, so a short one is written out.
    fn unrolled(self) -> Self {
        let points: usize = self.loops.iter().product();
        let counts = self.instructions.iter().any(|own| matches!(own.operation, Operation::Position(_)));
        if self.loops.is_empty() || points > SHORT_LOOP || counts {
            return self;
        }
        let at_point = |point: usize, slot: &mut Slot| {
            if let Some(cursor) = slot.cursor.checked_sub(2).map(|at| &self.cursors[at as usize]) {
                let offset = slot.offset.wrapping_add(cursor.position(&self.loops, point, 0));
                *slot = Slot { offset, cursor: u8::from(cursor.moves) };
            }
        };
        let passes = (0..points).flat_map(|point| {
            self.instructions.iter().cloned().map(move |mut own| {
                own.slots().into_iter().for_each(|slot| at_point(point, slot));
                own
            })
        });
        Self { instructions: passes.collect(), ..Self::default() }
    }
}

impl Instruction {
    fn slots(&mut self) -> Vec<&mut Slot> {
        let mut slots = vec![&mut self.target];
        match &mut self.operation {
            Operation::Linear(terms, factor) => {
                slots.extend(terms.iter_mut().flat_map(|term| [&mut term.a, &mut term.b]));
                slots.extend(if let Factor::At(slot) = factor { Some(slot) } else { None });
            }
            Operation::Binary(_, a, b) | Operation::Convolution(a, b) | Operation::Product(_, a, b) => {
                slots.extend([a, b])
            }
            Operation::Call(_, a) => slots.push(a),
            Operation::Select(parts) => slots.extend(parts),
            Operation::Dot(_, a, b) => slots.extend([a].into_iter().chain(b).map(|array| &mut array.0)),
            Operation::Position(_) => {}
        }
        slots
    }
}
