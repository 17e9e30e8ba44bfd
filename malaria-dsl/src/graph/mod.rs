//! The expression graph. Equal expressions are one node, and a node's operands have smaller ids, so every
//! pass is a loop over ids and none recurses.
//!
//! A node with free [`Axis`] variables stands for a whole array: strata are never written out.

mod build;
mod differentiate;
mod evaluate;
mod factor;
mod rewrite;

use std::ops::{BitOr, Index};
use std::sync::Arc;

use malaria_core::layout::View;
use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

pub use rewrite::Elements;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

/// A loop variable that runs from 0 to `len`. It is named by its depth, not by the user's name for it, so
/// the same expression in two loops is one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Axis {
    pub level: usize,
    pub len: usize,
}

/// `axis + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subscript {
    pub axis: Option<Axis>,
    pub offset: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Param,
    /// The current pieces of the series.
    Data,
    Mode,
    State,
    /// The transform's row for the current order.
    Row,
    /// The row before it.
    Previous,
}

/// `offset + Σ axis * stride` within a space.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    pub space: Space,
    pub offset: usize,
    /// Sorted by axis.
    pub strides: Vec<(Axis, usize)>,
}

/// A number that depends on the order `k` of the transform alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    K,
    /// `1 / k`.
    Inverse,
    /// `1 / (k + 1)`.
    InverseNext,
    /// `δ(k - 1)`, the transform of time.
    First,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Time,
    Position(Axis),
    Read(Address),
    Negate(Id),
    Call(Function, Id),
    Binary(Operator, Id, Id),
    Select(Id, Id, Id),
    Sum(Axis, Id),
    /// An array at other subscripts, one for each of its axes.
    At(Id, Vec<(Axis, Subscript)>),
    Order(Order),
    /// `Σ A(j) B(k - j)` for `0 < j < k`, of two series in the rows.
    Convolution(Box<[Address; 2]>),
}

/// What a node depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses(u8);

impl Uses {
    pub const NOTHING: Self = Self(0);
    pub const PARAM: Self = Self(1);
    pub const DATA: Self = Self(2);
    pub const MODE: Self = Self(4);
    pub const TIME: Self = Self(8);
    pub const STATE: Self = Self(16);
    pub const ORDER: Self = Self(32);
    /// What changes within a step.
    pub const MOVING: Self = Self(Self::TIME.0 | Self::STATE.0);
    /// What changes within a run.
    pub const VARYING: Self = Self(Self::MOVING.0 | Self::DATA.0 | Self::MODE.0);
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Debug)]
struct Entry {
    node: Node,
    uses: Uses,
    axes: Option<Arc<[Axis]>>,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    entries: Vec<Entry>,
    ids: FxHashMap<Node, Id>,
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.entries[id.0 as usize].node
    }
}

impl Node {
    pub fn operands(&self) -> impl Iterator<Item = Id> + use<> {
        let operands = match *self {
            Self::Negate(a) | Self::Call(_, a) | Self::Sum(_, a) | Self::At(a, _) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

impl Graph {
    pub fn node_count(&self) -> usize {
        self.entries.len()
    }

    /// Whether a node depends on any of `what`.
    pub fn uses(&self, id: Id, what: Uses) -> bool {
        self.entries[id.0 as usize].uses.0 & what.0 != 0
    }

    /// Its free axes, sorted.
    pub fn axes(&self, id: Id) -> &[Axis] {
        self.entries[id.0 as usize].axes.as_deref().unwrap_or_default()
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn is(&self, id: Id, value: f64) -> bool {
        self.as_number(id) == Some(value)
    }

    /// Adds a node as it is. The constructors in `build.rs` simplify first.
    fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let mut axes: Vec<Axis> = node.operands().flat_map(|id| self.axes(id)).copied().collect();
        let mut uses =
            node.operands().fold(Uses::NOTHING, |uses, id| uses | self.entries[id.0 as usize].uses);
        match &node {
            Node::Time => uses = Uses::TIME,
            Node::Order(_) => uses = Uses::ORDER,
            Node::Position(axis) => axes.push(*axis),
            Node::Sum(bound, _) => axes.retain(|axis| axis != bound),
            Node::At(_, subscripts) => axes = subscripts.iter().filter_map(|(_, to)| to.axis).collect(),
            Node::Read(address) => {
                axes.extend(address.axes());
                uses = match address.space {
                    Space::Param => Uses::PARAM,
                    Space::Data => Uses::DATA,
                    Space::Mode => Uses::MODE,
                    Space::State => Uses::STATE,
                    Space::Row | Space::Previous => Uses::ORDER,
                };
            }
            Node::Convolution(pair) => {
                axes.extend(pair.iter().flat_map(Address::axes));
                uses = Uses::ORDER;
            }
            _ => {}
        }
        axes.sort_unstable();
        axes.dedup();
        let id = Id(self.entries.len() as u32);
        self.entries.push(Entry { node: node.clone(), uses, axes: (!axes.is_empty()).then(|| axes.into()) });
        self.ids.insert(node, id);
        id
    }
}

/// The number of points of a loop nest.
pub fn size(axes: &[Axis]) -> usize {
    axes.iter().fold(1, |size, axis| size.saturating_mul(axis.len))
}

/// The axes of a declared array with these dimensions.
pub fn axes_of(dims: &[usize]) -> Vec<Axis> {
    dims.iter().enumerate().map(|(level, &len)| Axis { level, len }).collect()
}

impl Address {
    pub fn scalar(space: Space, offset: usize) -> Self {
        Self { space, offset, strides: Vec::new() }
    }

    /// A whole row-major array over sorted `axes`.
    pub fn array(space: Space, offset: usize, axes: &[Axis]) -> Self {
        let strides = axes.iter().enumerate().map(|(i, &axis)| (axis, size(&axes[i + 1..]))).collect();
        Self { space, offset, strides }
    }

    pub fn axes(&self) -> impl Iterator<Item = Axis> {
        self.strides.iter().map(|&(axis, _)| axis)
    }

    pub fn stride(&self, axis: Axis) -> usize {
        self.strides.iter().find(|&&(own, _)| own == axis).map_or(0, |&(_, stride)| stride)
    }

    /// The same array at other subscripts.
    pub fn at(&self, subscripts: &[(Axis, Subscript)]) -> Self {
        let mut moved = Self::scalar(self.space, self.offset);
        for &(axis, stride) in &self.strides {
            let to = subscript_of(subscripts, axis);
            moved.offset += to.offset * stride;
            match moved.strides.iter_mut().find(|(own, _)| Some(*own) == to.axis) {
                Some((_, total)) => *total += stride,
                None => moved.strides.extend(to.axis.map(|axis| (axis, stride))),
            }
        }
        moved.strides.sort_unstable();
        moved
    }

    /// As the runtime sees it from within these loops.
    pub fn view(&self, loops: &[Axis]) -> View {
        View { offset: self.offset, strides: loops.iter().map(|&axis| self.stride(axis)).collect() }
    }

    /// Every position that it reaches.
    pub fn positions(&self) -> impl Iterator<Item = usize> + use<> {
        let axes: Vec<Axis> = self.axes().collect();
        let (view, dims): (View, Vec<usize>) = (self.view(&axes), axes.iter().map(|axis| axis.len).collect());
        (0..size(&axes)).map(move |point| view.at(&dims, point))
    }
}

/// What becomes of an axis under some subscripts: itself, if they do not mention it.
fn subscript_of(subscripts: &[(Axis, Subscript)], axis: Axis) -> Subscript {
    let found = subscripts.iter().find(|&&(from, _)| from == axis);
    found.map_or(Subscript { axis: Some(axis), offset: 0 }, |&(_, to)| to)
}
