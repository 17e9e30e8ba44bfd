//! Endemic equilibria as formulas, or the polynomial whose roots give them.

use rustc_hash::FxHashMap;

use super::reduction::{Force, Reduction, reduce};
use super::symbol::{Symbol, in_states, with_unknowns};
use super::system::{Given, with_system};
use crate::algebra::{Algebra, Rational};
use crate::graph::{Graph, Id};
use crate::model::Model;

/// The names in a sum. Coefficients repeat a few parts many times, and are printed with names for those.
const LARGEST_SUM: usize = 5000;

/// A value for each compartment and var but the tallies.
pub type State = Vec<Option<Id>>;

#[derive(Clone, Debug)]
pub struct Endemic {
    /// None if the equations are linear.
    pub polynomial: Option<Polynomial>,
    /// One for each root, up to degree 2. At the given parameters it may be negative or not real.
    pub solutions: Vec<State>,
}

/// The equations of an equilibrium, reduced to one for a symbol.
#[derive(Clone, Debug)]
pub struct Polynomial {
    pub unknown: Symbol,
    /// What the symbol stands for, in terms of the states.
    pub force: Id,
    /// From the constant up.
    pub coefficients: Vec<Id>,
    /// The states in terms of the symbol.
    pub state: State,
}

/// The equilibria at which just the states that `is_empty` marks are 0.
pub fn endemic(model: &mut Model, given: &Given<'_>, is_empty: &[bool]) -> Option<Endemic> {
    with_system(model, given, |algebra, system| {
        algebra.largest_sum = LARGEST_SUM;
        let Reduction { state, force } = reduce(algebra, system, is_empty)?;
        let nodes: State = state.iter().map(|value| Some(algebra.node(value.as_ref()?))).collect();
        let Some(Force { unknown, definition, coefficients, infects }) = force else {
            return Some(Endemic { polynomial: None, solutions: vec![nodes] });
        };
        let definition = algebra.node(&definition);
        let name = if infects { Symbol::Force } else { Symbol::OtherRate };
        let symbol = name.node(algebra.graph);
        let polynomial = Polynomial {
            unknown: name,
            force: in_states(algebra.graph, definition),
            coefficients: coefficients.iter().map(|coefficient| algebra.node(coefficient)).collect(),
            state: nodes
                .iter()
                .map(|&node| Some(with_unknowns(algebra.graph, node?, |_, _| symbol)))
                .collect(),
        };
        let roots = algebra.attempt(|algebra| algebra.roots(&coefficients)).unwrap_or_default();
        let solution = |root: &Rational| {
            state.iter().map(|value| Some(at_root(algebra, value.as_ref()?, unknown, root))).collect()
        };
        Some(Endemic { solutions: roots.iter().map(solution).collect(), polynomial: Some(polynomial) })
    })
}

/// A value with a root in place of the force, simplified if that makes it shorter.
fn at_root(algebra: &mut Algebra<'_>, value: &Rational, unknown: usize, root: &Rational) -> Id {
    let [value_node, root_node] = [value, root].map(|rational| algebra.node(rational));
    let plain = with_unknowns(algebra.graph, value_node, |_, _| root_node);
    let simplified = algebra.attempt(|algebra| algebra.substitute(value, unknown, root));
    let simplified = simplified.map(|rational| algebra.node(&rational));
    simplified.into_iter().chain([plain]).min_by_key(|&node| length(algebra.graph, node)).unwrap_or(plain)
}

/// The number of names and numbers that a formula is written with.
fn length(graph: &Graph, formula: Id) -> usize {
    let mut lengths: FxHashMap<Id, usize> = FxHashMap::default();
    for id in graph.reachable(&[formula]) {
        let length =
            graph[id].operands().fold(0, |total: usize, operand| total.saturating_add(lengths[&operand]));
        lengths.insert(id, length.max(1));
    }
    lengths[&formula]
}
