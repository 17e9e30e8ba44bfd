//! A checked model: its layout, and a node of the graph for each of its formulas.

use std::path::PathBuf;

use malaria_core::layout::{Layout, Symbol};

use crate::graph::{Address, Axis, Graph, Id, Space, axes_of};
use crate::{Diagnostic, Span};

/// Each list runs parallel to its namesake in the layout.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub layout: Layout,
    pub graph: Graph,
    /// The initial value of each state, with its position in `layout.states`, in an order in which
    /// those that use others come after them.
    pub initial: Vec<(usize, Id)>,
    pub flows: Vec<Flow>,
    pub quantities: Vec<Id>,
    pub events: Vec<Event>,
    /// The value of each series.
    pub series: Vec<Id>,
    /// Each declared denominator with its position in `layout.states`. Time stands for the step.
    pub denominators: Vec<(usize, Id)>,
    /// The data files that it was read from.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    /// Where its name stands.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub kind: FlowKind,
    /// Empty if it has none.
    pub name: String,
    pub span: Span,
    pub loops: Vec<Axis>,
    pub from: Option<Address>,
    pub to: Option<Address>,
    /// The flux for each member of the source, or the whole flux if there is no source.
    pub rate: Id,
    pub flux: Id,
}

/// How a flow was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    Rate,
    Flux,
    /// From matching terms of equations.
    Recovered,
    /// The whole equation of a var or a count.
    Signed,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub loops: Vec<Axis>,
    /// The values that its [`Trigger`](malaria_core::layout::Trigger) lists.
    pub trigger: Vec<Id>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub loops: Vec<Axis>,
    pub value: Id,
}

impl Model {
    /// The axes over which a declared array's formula is written.
    pub fn axes(&self, symbol: &Symbol) -> Vec<Axis> {
        axes_of(&self.layout.dims(symbol))
    }

    /// The whole of a declared parameter or state.
    pub fn address(&self, space: Space, symbol: &Symbol) -> Address {
        Address::array(space, symbol.offset, &self.axes(symbol))
    }
}
