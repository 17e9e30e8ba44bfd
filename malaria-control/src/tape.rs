//! Formulas without strata as a list of instructions, each of which fills one register.

use malaria_core::{Function, Operator, select};
use malaria_dsl::graph::{Graph, Id, Node, Space};
use rustc_hash::FxHashMap;

/// Where the inputs lie among the registers. Time is in the first, and the state follows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Inputs {
    /// [`Space::Param`] holds the controls alone.
    pub(crate) controls: usize,
    /// [`Space::Row`] stands for the costates.
    pub(crate) costates: usize,
    pub(crate) data: usize,
    pub(crate) modes: usize,
    pub(crate) end: usize,
}

impl Inputs {
    pub(crate) const STATE: usize = 1;

    fn start_of(self, space: Space) -> usize {
        match space {
            Space::State => Self::STATE,
            Space::Param => self.controls,
            Space::Data => self.data,
            Space::Mode => self.modes,
            Space::Row | Space::Previous | Space::Past => self.costates,
        }
    }
}

/// The common operations have variants of their own, so that each takes one jump.
#[derive(Clone, Copy)]
enum Instruction {
    Add(u32, u32),
    Sub(u32, u32),
    Mul(u32, u32),
    Negate(u32),
    Binary(Operator, u32, u32),
    Call(Function, u32),
    Select(u32, u32, u32),
}

/// Its registers are the inputs, then the constants, then one for each instruction.
#[derive(Clone)]
pub(crate) struct Tape {
    pub(crate) registers: Vec<f64>,
    instructions: Vec<Instruction>,
    outputs: Vec<u32>,
}

impl Tape {
    pub(crate) fn new(graph: &Graph, roots: &[Id], inputs: Inputs) -> Self {
        let (leaves, operations): (Vec<Id>, Vec<Id>) =
            graph.reachable(roots).into_iter().partition(|&node| graph[node].operands().next().is_none());
        let mut registers = vec![0.0; inputs.end];
        let mut register_of: FxHashMap<Id, u32> = FxHashMap::default();
        for leaf in leaves {
            let register = match &graph[leaf] {
                Node::Time => 0,
                Node::Read(address) => inputs.start_of(address.space) + address.offset,
                _ => {
                    registers.push(graph.as_number(leaf).unwrap_or(f64::NAN));
                    registers.len() - 1
                }
            };
            register_of.insert(leaf, register as u32);
        }
        let mut instructions = Vec::new();
        for node in operations {
            let at = |operand: Id| register_of[&operand];
            instructions.push(match graph[node] {
                Node::Binary(Operator::Add, a, b) => Instruction::Add(at(a), at(b)),
                Node::Binary(Operator::Sub, a, b) => Instruction::Sub(at(a), at(b)),
                Node::Binary(Operator::Mul, a, b) => Instruction::Mul(at(a), at(b)),
                Node::Binary(operator, a, b) => Instruction::Binary(operator, at(a), at(b)),
                Node::Negate(a) => Instruction::Negate(at(a)),
                Node::Call(function, a) => Instruction::Call(function, at(a)),
                Node::Select(condition, a, b) => Instruction::Select(at(condition), at(a), at(b)),
                _ => unreachable!("a formula without strata has no sums"),
            });
            register_of.insert(node, registers.len() as u32);
            registers.push(0.0);
        }
        Self { registers, instructions, outputs: roots.iter().map(|root| register_of[root]).collect() }
    }

    /// Writes inputs, from a register on.
    pub(crate) fn load(&mut self, first: usize, values: &[f64]) {
        self.registers[first..first + values.len()].copy_from_slice(values);
    }

    /// Writes the value of each root, at the inputs that the registers hold.
    pub(crate) fn run(&mut self, outputs: &mut [f64]) {
        let registers = &mut self.registers[..];
        let first_target = registers.len() - self.instructions.len();
        for (target, instruction) in (first_target..).zip(&self.instructions) {
            registers[target] = match *instruction {
                Instruction::Add(a, b) => registers[a as usize] + registers[b as usize],
                Instruction::Sub(a, b) => registers[a as usize] - registers[b as usize],
                Instruction::Mul(a, b) => registers[a as usize] * registers[b as usize],
                Instruction::Negate(a) => -registers[a as usize],
                Instruction::Binary(operator, a, b) => {
                    operator.apply(registers[a as usize], registers[b as usize])
                }
                Instruction::Call(function, a) => function.apply(registers[a as usize]),
                Instruction::Select(condition, a, b) => {
                    select(registers[condition as usize], registers[a as usize], registers[b as usize])
                }
            };
        }
        for (output, &register) in outputs.iter_mut().zip(&self.outputs) {
            *output = registers[register as usize];
        }
    }
}
