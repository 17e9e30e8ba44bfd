//! Formulas of single numbers. Equal formulas are one node, and a node comes after its operands.

use std::ops::{BitOr, Index};

use malaria_core::{Operator, limits};
use rustc_hash::FxHashMap;

use super::operation::Operation;

const MOST_NODES: usize = 2 * limits::OPERATIONS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Input(Input),
    /// The first operand is repeated in the places that the operation does not use.
    Apply(Operation, [Id; 3]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    /// A parameter that no event sets.
    Param(usize),
    /// One of the numbers that describe the present pieces of the series.
    Piece(usize),
    Time,
    /// A number that differs between runs: a state, or after those a parameter that an event sets.
    Slot(usize),
    /// A number of events of a flow.
    Events(usize),
    /// Anything from the history of a run of the equations, which a stochastic run does not keep.
    Past,
}

/// A set of kinds of input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reads(u8);

impl Reads {
    const NOTHING: Self = Self(0);
    pub(crate) const PIECE: Self = Self(1);
    pub(crate) const TIME: Self = Self(2);
    pub(crate) const SLOT: Self = Self(4);
    pub(crate) const EVENTS: Self = Self(8);
    pub(crate) const PAST: Self = Self(16);
    /// All that can change within a run.
    pub(crate) const VARYING: Self = Self(u8::MAX);
}

impl BitOr for Reads {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Id {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);

    pub(crate) fn position(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Graph {
    nodes: Vec<Node>,
    reads: Vec<Reads>,
    ids: FxHashMap<Node, Id>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), reads: Vec::new(), ids: FxHashMap::default() };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.position()]
    }
}

impl Graph {
    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + ExactSizeIterator + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// Whether it has passed the limit on its size. Its later nodes are then wrong.
    pub(crate) fn is_full(&self) -> bool {
        self.nodes.len() >= MOST_NODES
    }

    pub(crate) fn reads(&self, id: Id, what: Reads) -> bool {
        self.reads[id.position()].0 & what.0 != 0
    }

    pub(crate) fn as_number(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub(crate) fn number(&mut self, value: f64) -> Id {
        // Adding 0 turns -0 into 0.
        self.intern(Node::Number((value + 0.0).to_bits()), Reads::NOTHING)
    }

    pub(crate) fn input(&mut self, input: Input) -> Id {
        let reads = match input {
            Input::Param(_) => Reads::NOTHING,
            Input::Piece(_) => Reads::PIECE,
            Input::Time => Reads::TIME,
            Input::Slot(_) => Reads::SLOT,
            Input::Events(_) => Reads::EVENTS,
            Input::Past => Reads::PAST,
        };
        self.intern(Node::Input(input), reads)
    }

    pub(crate) fn slot(&mut self, slot: usize) -> Id {
        self.input(Input::Slot(slot))
    }

    pub(crate) fn binary(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        use Operator::*;
        match (operator, a, b) {
            (Add | Sub, _, Id::ZERO) | (Mul | Div | Share, _, Id::ONE) => a,
            (Add, Id::ZERO, _) | (Mul, Id::ONE, _) => b,
            (Mul, Id::ZERO, _) | (Mul, _, Id::ZERO) => Id::ZERO,
            (Div | Share, Id::ZERO, _) if b != Id::ZERO => Id::ZERO,
            (Add | Mul, ..) if b < a => self.apply(Operation::Binary(operator), [b, a, b]),
            _ => self.apply(Operation::Binary(operator), [a, b, a]),
        }
    }

    pub(crate) fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise { then } else { self.apply(Operation::Select, [condition, then, otherwise]) }
    }

    pub(crate) fn apply(&mut self, operation: Operation, operands: [Id; 3]) -> Id {
        if let [Some(a), Some(b), Some(c)] = operands.map(|operand| self.as_number(operand)) {
            return self.number(operation.apply(a, b, c));
        }
        let [a, b, c] = operands.map(|operand| self.reads[operand.position()]);
        self.intern(Node::Apply(operation, operands), a | b | c)
    }

    /// A sum in pairs, so that a change of one term changes few partial sums.
    pub(crate) fn total(&mut self, terms: &[Id]) -> Id {
        match terms {
            [] => Id::ZERO,
            &[only] => only,
            _ => {
                let (first_half, second_half) = terms.split_at(terms.len() / 2);
                let first_half = self.total(first_half);
                let second_half = self.total(second_half);
                self.binary(Operator::Add, first_half, second_half)
            }
        }
    }

    /// For each node, whether it reads one of some inputs.
    pub(crate) fn dependents(&self, is_chosen: impl Fn(Input) -> bool) -> Vec<bool> {
        let mut depends = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            depends.push(match *node {
                Node::Number(_) => false,
                Node::Input(input) => is_chosen(input),
                Node::Apply(_, operands) => operands.iter().any(|operand| depends[operand.position()]),
            });
        }
        depends
    }

    /// For each node, whether one of the roots needs it.
    pub(crate) fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        for root in roots {
            is_needed[root.position()] = true;
        }
        for id in self.ids().rev() {
            if let (true, Node::Apply(_, operands)) = (is_needed[id.position()], self[id]) {
                for operand in operands {
                    is_needed[operand.position()] = true;
                }
            }
        }
        is_needed
    }

    fn intern(&mut self, node: Node, reads: Reads) -> Id {
        if self.is_full() {
            return Id::ZERO;
        }
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.reads.push(reads);
            Id(self.nodes.len() as u32 - 1)
        })
    }
}
