//! What the back ends print: lists of assignments inside loop nests.

use std::ops::Range;

use malaria_core::layout::{Kernel, Layout, Product, Sizes, Transform};
use malaria_core::{Function, Operator};

use crate::graph::{Id, Order};

#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) layout: Layout,
    pub(crate) sizes: Sizes,
    pub(crate) kernels: Vec<(Kernel, Routine)>,
    pub(crate) transforms: Vec<(Transform, Routine)>,
    /// The node whose value each hoisted scalar holds, by its place among the constants.
    #[cfg_attr(not(feature = "rust"), expect(dead_code, reason = "only generated code has names"))]
    pub(crate) hoisted: Vec<(usize, Id)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Routine {
    pub(crate) once: Vec<Statement>,
    /// For a transform, what is done for each order `k` from 1.
    pub(crate) each: Vec<Statement>,
    /// The node whose value each local holds.
    pub(crate) locals: Vec<Id>,
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// The length of each loop, outermost first.
    pub(crate) loops: Vec<usize>,
    pub(crate) target: Target,
    pub(crate) value: Expr,
}

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Local(usize),
    Store(Place),
    Add(Place),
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
