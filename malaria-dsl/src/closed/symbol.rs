//! The letters in a formula that the model does not declare.

use crate::graph::{Address, Graph, Id, Node, Space};

/// Lower offsets are the unknowns of the algebra.
const FIRST_OFFSET: usize = 64;

/// A symbol is a read of [`Space::Row`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    /// The unknown to which the equations of an equilibrium are reduced, if it is a force of infection.
    Force,
    /// That unknown if it is a part of another rate, such as that of deaths by crowding.
    OtherRate,
    R0,
    Step,
    Theta,
    /// A state's denominator `φ` in a nonstandard scheme.
    Denominator(usize),
    /// A state's weight `Φ` in the second-order one.
    Weight(usize),
}

impl Symbol {
    pub fn node(self, graph: &mut Graph) -> Id {
        let number = match self {
            Self::Force => 0,
            Self::Step => 1,
            Self::Theta => 2,
            Self::R0 => 3,
            Self::OtherRate => 4,
            Self::Denominator(state) => 5 + 2 * state,
            Self::Weight(state) => 6 + 2 * state,
        };
        graph.read(Address::scalar(Space::Row, FIRST_OFFSET + number))
    }

    /// The symbol at an offset of [`Space::Row`].
    pub fn at(offset: usize) -> Option<Self> {
        Some(match offset.checked_sub(FIRST_OFFSET)? {
            0 => Self::Force,
            1 => Self::Step,
            2 => Self::Theta,
            3 => Self::R0,
            4 => Self::OtherRate,
            number if number % 2 == 1 => Self::Denominator(number / 2 - 2),
            number => Self::Weight(number / 2 - 3),
        })
    }
}

/// A formula with a node in place of each unknown of the algebra.
pub(super) fn with_unknowns(graph: &mut Graph, formula: Id, value: impl Fn(&mut Graph, usize) -> Id) -> Id {
    let replacements = graph.rewrite(&[formula], |graph, _, rebuilt| match graph[rebuilt] {
        Node::Read(Address { space: Space::Row, offset, .. }) if offset < FIRST_OFFSET => {
            value(graph, offset)
        }
        _ => rebuilt,
    });
    replacements[&formula]
}

/// A formula with each unknown as the compartment or var that it stands for.
pub(super) fn in_states(graph: &mut Graph, formula: Id) -> Id {
    with_unknowns(graph, formula, |graph, state| graph.read(Address::scalar(Space::State, state)))
}
