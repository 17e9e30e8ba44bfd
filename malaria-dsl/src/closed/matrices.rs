//! R0 in matrix form, with strata written out, and the weights of the Lyapunov function that goes with it.

use super::disease_free;
use super::next_generation::{self, Matrix};
use super::symbol::{Symbol, in_states};
use super::system::{Given, with_system};
use crate::algebra::{Algebra, Rational};
use crate::graph::Id;
use crate::model::Model;

/// Each matrix is a list of rows. An entry holds a compartment if its disease-free value has no formula.
#[derive(Clone, Debug)]
pub struct Matrices {
    /// Over the infected, in order.
    pub f: Vec<Vec<Id>>,
    pub v: Vec<Vec<Id>>,
    pub generation: Option<Generation>,
    /// `w` with `wᵀF = R0 wᵀV`.
    pub weights: Option<Weights>,
}

#[derive(Clone, Debug)]
pub struct Weights {
    /// One for each infected state, in terms of [`Symbol::R0`]. The first is 1.
    pub short: Vec<Id>,
    /// The same in the parameters alone.
    pub full: Vec<Id>,
}

/// `F V⁻¹` among the compartments that new infections enter. Its other rows are 0, so its spectral radius is R0.
#[derive(Clone, Debug)]
pub struct Generation {
    /// Positions among the infected.
    pub members: Vec<usize>,
    pub entries: Vec<Vec<Id>>,
}

pub fn matrices(model: &mut Model, given: &Given<'_>) -> Option<Matrices> {
    with_system(model, given, |algebra, system| {
        let equilibrium = disease_free::find(algebra, system)?;
        let slopes = system.all_slopes(algebra, &equilibrium.state, |state| system.infected[state]);
        let [f, v] = next_generation::split(algebra, system, &slopes, &|_| true)?;
        let mut matrices =
            Matrices { f: nodes(algebra, &f), v: nodes(algebra, &v), generation: None, weights: None };
        (!algebra.is_spent()).then_some(())?;
        let Some(generation) = algebra.attempt(|algebra| next_generation::generation(algebra, &f, &v)) else {
            return Some(matrices);
        };
        let k = generation.matrix;
        let members: Vec<usize> = (0..k.len()).filter(|&row| !k[row].iter().all(Rational::is_zero)).collect();
        let part: Matrix = members
            .iter()
            .map(|&row| members.iter().map(|&column| k[row][column].clone()).collect())
            .collect();
        matrices.weights = algebra.attempt(|algebra| weights(algebra, &k, &members, &part));
        matrices.generation = Some(Generation { members, entries: nodes(algebra, &part) });
        Some(matrices)
    })
}

fn nodes(algebra: &mut Algebra<'_>, matrix: &Matrix) -> Vec<Vec<Id>> {
    let mut node = |entry: &Rational| {
        let node = algebra.node(entry);
        in_states(algebra.graph, node)
    };
    matrix.iter().map(|row| row.iter().map(&mut node).collect()).collect()
}

/// The left eigenvector of `K = F V⁻¹`, from that of its `part` among at most two members: `(1, (R0 - K₁₁) / K₂₁)`.
fn weights(algebra: &mut Algebra<'_>, k: &Matrix, members: &[usize], part: &Matrix) -> Option<Weights> {
    let symbol = Symbol::R0.node(algebra.graph);
    let (r0, of_members) = match members {
        [_] => (part[0][0].clone(), vec![Rational::number(1.0)]),
        [_, _] => {
            let r0 = algebra.atom(symbol, 0)?;
            let excess = algebra.subtract(&r0, &part[0][0]);
            (r0, vec![Rational::number(1.0), algebra.divide(&excess, &part[1][0])?])
        }
        _ => return None,
    };
    let weight = |column: usize| match members.iter().position(|&member| member == column) {
        Some(position) => Some(of_members[position].clone()),
        None => {
            let terms = members.iter().zip(&of_members).map(|(&row, weight)| weight.times(&k[row][column]));
            let sum = algebra.sum(terms.collect());
            algebra.divide(&sum, &r0)
        }
    };
    let weights: Vec<Rational> = (0..k.len()).map(weight).collect::<Option<_>>()?;
    let relative = |weight: &Rational| {
        let relative = algebra.divide(weight, &weights[0])?;
        algebra.known_node(&relative)
    };
    let short: Vec<Id> = weights.iter().map(relative).collect::<Option<_>>()?;
    let r0 = next_generation::spectral_radius(algebra, part)?;
    let full = algebra.graph.rewrite(&short, |_, _, rebuilt| if rebuilt == symbol { r0 } else { rebuilt });
    Some(Weights { full: short.iter().map(|weight| full[weight]).collect(), short })
}
