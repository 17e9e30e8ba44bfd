//! What the back ends print: lists of assignments inside loop nests.

#![cfg_attr(not(any(feature = "rust", feature = "pretty")), allow(dead_code, reason = "a tape has no names"))]

use std::collections::BTreeMap;
use std::ops::Range;

use malaria_core::layout::{Kernel, Layout, Product, Sizes, Transform};
use malaria_core::{Function, Operator};

use crate::graph::{Id, Order};

/// A loop nest with more points than this runs in vectors.
pub(crate) const LONGEST_SHORT_LOOP: usize = 16;

#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) layout: Layout,
    pub(crate) sizes: Sizes,
    pub(crate) kernels: Vec<(Kernel, Routine)>,
    pub(crate) transforms: Vec<(Transform, Routine)>,
    /// The node whose value each hoisted number or array holds, by its offset among the constants.
    pub(crate) hoisted: BTreeMap<usize, Id>,
    /// The function of each of the layout's switches.
    pub(crate) switches: Vec<Id>,
    /// The length of each axis of each of the layout's delays.
    pub(crate) delay_dims: Vec<Vec<usize>>,
    pub(crate) glossary: Glossary,
}

impl Program {
    pub(crate) fn kernel(&self, wanted: Kernel) -> Option<&Routine> {
        self.kernels.iter().find(|(kernel, _)| *kernel == wanted).map(|(_, routine)| routine)
    }

    pub(crate) fn transform(&self, wanted: Transform) -> Option<&Routine> {
        self.transforms.iter().find(|(transform, _)| *transform == wanted).map(|(_, routine)| routine)
    }

    pub(crate) fn routines(&self) -> impl Iterator<Item = &Routine> {
        let kernels = self.kernels.iter().map(|(_, routine)| routine);
        kernels.chain(self.transforms.iter().map(|(_, routine)| routine))
    }
}

/// What nodes stand for in the model, so that generated code can name them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Glossary {
    pub(crate) meanings: BTreeMap<Id, Meaning>,
    /// Each comes after any derivation of its source.
    pub(crate) derivations: Vec<Derivation>,
}

/// Quantities and flows are given by their positions in the layout's lists, and states by their offsets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meaning {
    Quantity(usize),
    Flux(usize),
    Rate(usize),
    RightHandSide { state: usize },
}

/// A node that the compiler has derived from another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Derivation {
    pub(crate) node: Id,
    pub(crate) source: Id,
    pub(crate) relation: Relation,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Relation {
    /// The derivative along the direction of [`Kernel::Tangent`].
    Tangent,
    Partial {
        state: usize,
    },
    /// The derivative of a function with respect to its argument.
    Slope,
    /// Taylor coefficient `k`.
    Coefficient,
    /// `k` times that coefficient.
    Weighted,
}

impl Glossary {
    /// The first meaning that a node is given stays.
    pub(crate) fn define(&mut self, node: Id, meaning: Meaning) {
        self.meanings.entry(node).or_insert(meaning);
    }

    /// Passes each meaning on to the node that a rewrite has put in the place of its node.
    pub(crate) fn follow(&mut self, rewritten: impl Fn(Id) -> Option<Id>) {
        for (node, meaning) in self.meanings.clone() {
            if let Some(replacement) = rewritten(node) {
                self.define(replacement, meaning);
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Routine {
    pub(crate) once: Vec<Statement>,
    /// For a transform, what is done for each order `k` from 1.
    pub(crate) each: Vec<Statement>,
    pub(crate) local_count: usize,
}

impl Routine {
    pub(crate) fn is_empty(&self) -> bool {
        self.once.is_empty()
    }

    pub(crate) fn has_long_loop(&self) -> bool {
        self.statements().any(|statement| statement.points() > LONGEST_SHORT_LOOP)
    }

    pub(crate) fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.once.iter().chain(&self.each)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// The length of each loop, outermost first.
    pub(crate) loops: Vec<usize>,
    pub(crate) target: Target,
    pub(crate) value: Expr,
    /// The node that `value` computes.
    pub(crate) node: Id,
    /// Whether it fills a whole array with a function or a power, in the vector form of that. The last digit may then
    /// differ from that of the standard library.
    pub(crate) is_vector_function: bool,
}

impl Statement {
    /// The number of passes through all its loops.
    pub(crate) fn points(&self) -> usize {
        self.loops.iter().product()
    }
    /// The place that it writes, if any, and then those that it reads.
    pub(crate) fn places(&self) -> Vec<&Place> {
        let mut places = Vec::from_iter(self.target.place());
        for leaf in self.value.leaves() {
            match leaf {
                Expr::Load(place) => places.push(place),
                Expr::Convolution(pair) | Expr::Product(_, pair) => places.extend(pair),
                Expr::Dot(_, first, second) => places.extend([first].into_iter().chain(second)),
                _ => {}
            }
        }
        places
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Local(usize),
    Store(Place),
    Add(Place),
}

impl Target {
    pub(crate) fn place(&self) -> Option<&Place> {
        match self {
            Self::Store(place) | Self::Add(place) => Some(place),
            Self::Local(_) => None,
        }
    }
}

/// `offset + Σ strides[d] * loop[d]` in an area.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) area: Area,
    pub(crate) offset: usize,
    pub(crate) strides: Vec<usize>,
}

impl Place {
    /// From the first to the last position that it takes in loops of these lengths.
    pub(crate) fn extent(&self, loops: &[usize]) -> Range<usize> {
        let reach: usize =
            self.strides.iter().zip(loops).map(|(stride, len)| stride * len.saturating_sub(1)).sum();
        self.offset..self.offset + reach + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Area {
    Constants,
    Scratch,
    Input,
    Output,
    /// Row 0 or 1 of the transform.
    Row(usize),
    /// Row `k - 1`, `k` or `k + 1`.
    RowK(isize),
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Number(f64),
    Time,
    Order(Order),
    /// The counter of the loop at this depth.
    Position(usize),
    Local(usize),
    Load(Place),
    Negate(Box<Expr>),
    Call(Function, Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Select(Box<[Expr; 3]>),
    Convolution([Place; 2]),
    /// `Σ a` or `Σ a b` over one more loop of this length, whose stride comes last.
    Dot(usize, Place, Option<Place>),
    /// A matrix among the constants times a vector, by where each starts. It is a statement's whole value,
    /// and fills scratch space from the target on.
    Product(Box<Product>, [Place; 2]),
}

impl Expr {
    /// The parts that have no expression inside them, from left to right.
    pub(crate) fn leaves(&self) -> Vec<&Self> {
        let mut leaves = Vec::new();
        let mut waiting = vec![self];
        while let Some(expr) = waiting.pop() {
            match expr {
                Self::Negate(operand) | Self::Call(_, operand) => waiting.push(operand),
                Self::Binary(_, operands) => waiting.extend(operands.iter().rev()),
                Self::Select(operands) => waiting.extend(operands.iter().rev()),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }
}
