//! The values that are the same in all the runs of a set, each of which is computed once for them all.

use std::ops::Index;

use malaria_core::Series;
use malaria_engine::common::slack;

use super::graph::{Graph, Id, Input, Node, Reads};

/// The value of each node that reads no slot.
#[derive(Clone)]
pub(crate) struct Shared {
    values: Vec<f64>,
    /// Those of the nodes that change with time.
    timed: Vec<Id>,
    /// When the first of the present pieces of the series ends.
    pub(crate) next_knot: f64,
}

impl Index<Id> for Shared {
    type Output = f64;

    fn index(&self, id: Id) -> &f64 {
        &self.values[id.position()]
    }
}

impl Shared {
    /// Its time must be set before it is read.
    pub(crate) fn new(graph: &Graph, params: &[f64]) -> Self {
        let mut shared =
            Self { values: vec![0.0; graph.ids().len()], timed: Vec::new(), next_knot: f64::INFINITY };
        for id in graph.ids().filter(|&id| !graph.reads(id, Reads::SLOT | Reads::EVENTS)) {
            if graph.reads(id, Reads::TIME | Reads::PIECE) {
                shared.timed.push(id);
            } else {
                shared.values[id.position()] = shared.evaluate(graph[id], params, &[], 0.0);
            }
        }
        shared
    }

    pub(crate) fn set_time(&mut self, graph: &Graph, series: &[Series], t: f64) {
        let mut pieces = Vec::with_capacity(series.len() * Series::PIECE);
        self.next_knot = f64::INFINITY;
        for series in series {
            let (piece, end) = series.piece(t + slack(t));
            pieces.extend(piece);
            self.next_knot = self.next_knot.min(end);
        }
        for &id in &self.timed {
            self.values[id.position()] = self.evaluate(graph[id], &[], &pieces, t);
        }
    }

    fn evaluate(&self, node: Node, params: &[f64], pieces: &[f64], t: f64) -> f64 {
        match node {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Input(Input::Param(position)) => params[position],
            Node::Input(Input::Piece(position)) => pieces[position],
            Node::Input(Input::Time) => t,
            Node::Input(Input::Slot(_) | Input::Events(_) | Input::Past) => 0.0,
            Node::Apply(operation, [a, b, c]) => operation.apply(self[a], self[b], self[c]),
        }
    }
}
