//! Adds up what flows bring to and take from each compartment.

use rustc_hash::FxHashMap;

use super::group::{Grouped, Linear};
use super::schedule::Root;
use crate::Model;
use crate::graph::{Address, Axis, Graph, Id, Space};
use crate::program::Area;

/// A sum for each declared state, then sums to add to parts of them.
pub(super) struct Balance {
    sums: Vec<(Address, Linear)>,
    known: FxHashMap<Address, usize>,
    whole: usize,
}

impl Balance {
    pub(super) fn new(model: &Model) -> Self {
        let states = model.layout.states.iter().map(|state| model.address(Space::State, &state.symbol));
        let sums: Vec<(Address, Linear)> = states.map(|address| (address, Linear::default())).collect();
        let known = sums.iter().enumerate().map(|(at, sum)| (sum.0.clone(), at)).collect();
        Self { whole: sums.len(), sums, known }
    }

    /// The right-hand side, from each flow's flux.
    pub(super) fn of_fluxes(model: &mut Model, fluxes: &[Grouped]) -> Self {
        let mut balance = Self::new(model);
        for (flow, flux) in model.flows.iter().zip(fluxes) {
            let loss = model.graph.negate(flux.factor);
            for (end, factor) in [(&flow.to, flux.factor), (&flow.from, loss)] {
                if let Some(end) = end {
                    balance.add(&mut model.graph, end, &flow.loops, factor, flux.core);
                }
            }
        }
        balance
    }

    /// Adds `factor * core` at an address, summed over those of the loops that the address does not follow.
    pub(super) fn add(
        &mut self,
        graph: &mut Graph,
        to: &Address,
        loops: &[Axis],
        mut factor: Id,
        mut core: Id,
    ) {
        for &axis in loops.iter().rev().filter(|&&axis| to.stride(axis) == 0) {
            if graph.axes(core).contains(&axis) {
                let body = graph.mul(factor, core);
                (factor, core) = (graph.number(1.0), graph.sum(axis, body));
            } else {
                factor = graph.sum(axis, factor);
            }
        }
        let at = *self.known.entry(to.clone()).or_insert(self.sums.len());
        if at == self.sums.len() {
            self.sums.push((to.clone(), Linear::default()));
        }
        self.sums[at].1.add(graph, factor, core);
    }

    pub(super) fn totals(&self, graph: &mut Graph) -> Vec<Id> {
        self.sums.iter().map(|(_, sum)| sum.total(graph)).collect()
    }

    /// Writes one value in the place of each total.
    pub(super) fn roots(&self, area: Area, values: &[Id]) -> Vec<Root> {
        let each = self.sums.iter().zip(values).enumerate();
        each.map(|(at, ((address, _), &value))| Root {
            area,
            address: address.clone(),
            value,
            add: at >= self.whole,
        })
        .collect()
    }
}
