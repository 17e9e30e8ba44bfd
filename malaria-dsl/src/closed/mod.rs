//! The disease-free equilibrium, the Jacobian there and R0 as formulas, where they have them.
//!
//! The runtime's numerical analysis is the definition. These follow it step by step in an algebra of products of
//! sums, and give up, within a fixed amount of work, where it would need an iteration.

mod algebra;
mod conditions;
mod disease_free;
mod expansion;
mod next_generation;
mod product;
mod read;
mod system;
mod write;

use malaria_core::topology::OUTSIDE;

use crate::Model;
use crate::graph::{Id, Node, Space};
use algebra::Algebra;
use conditions::Conditions;
use disease_free::DiseaseFree;
use next_generation::Matrix;
use product::Product;
use system::System;

pub struct Given<'a> {
    /// They decide which way round a difference is written, and which side of a threshold counts.
    pub params: &'a [f64],
    /// Initial values, where NaN stands for the model's own formula. Without any, formulas read them as the state.
    pub initial: Option<&'a [f64]>,
    /// Whether to leave out the parameters that are 0.
    pub drop_zeros: bool,
}

/// Nodes without axes.
#[derive(Clone, Debug)]
pub struct ClosedForms {
    /// The disease-free equilibrium of each compartment and var.
    pub state: Vec<Option<Id>>,
    /// Row-major. Only where the model's Jacobian is written out.
    pub jacobian: Option<Vec<Id>>,
    pub r0: Option<Id>,
    /// The parameters that were left out.
    pub zeros: Vec<usize>,
    /// 1 where the formulas are sure to equal the numerical values. Without it, compare them.
    pub(crate) hold: Option<Id>,
}

/// Adds the formulas to the model's graph.
pub fn derive(model: &mut Model, given: &Given<'_>) -> Option<ClosedForms> {
    crate::with_stack(|| on_this_stack(model, given))
}

pub(crate) fn on_this_stack(model: &mut Model, given: &Given<'_>) -> Option<ClosedForms> {
    let system = System::new(model, given)?;
    let used = model.graph.reachable(&system.arrows.iter().map(|own| own.flux).collect::<Vec<_>>());
    let zeros = used.into_iter().filter_map(|id| match &model.graph[id] {
        Node::Read(own) if given.drop_zeros && own.space == Space::Param => Some(own.offset),
        _ => None,
    });
    let zeros = zeros.filter(|&at| given.params[at] == 0.0).collect();

    let algebra = &mut Algebra::new(&mut model.graph, given.params);
    let free = disease_free::find(algebra, &system)?;
    let state: Vec<Option<Id>> = free.state.iter().map(|own| known(algebra, own.as_ref())).collect();
    (!algebra.is_spent()).then_some(())?;
    let (n, whole) = (state.len(), model.layout.has_jacobian);
    let slopes: Vec<Vec<Option<Product>>> =
        (0..n)
            .map(|by| {
                if whole || system.infected[by] {
                    system.slopes(algebra, by, &free.state)
                } else {
                    Vec::new()
                }
            })
            .collect();
    let entry = |at: usize| {
        let entry = system.balance(algebra, at / n, &slopes[at % n], |_| true);
        known(algebra, entry.as_ref())
    };
    let jacobian = whole.then(|| (0..n * n).map(entry).collect()).flatten().filter(|_| !algebra.is_spent());

    let mut conditions = Conditions::default();
    let generation = generation(algebra, &system, &slopes, &mut conditions);
    let sure = jacobian.is_some() && generation.is_some() && free.linear && !state.contains(&None);
    let hold = sure
        .then(|| hold(algebra, &system, &free, &slopes, conditions))
        .flatten()
        .filter(|_| !algebra.is_spent());
    let r0 = generation
        .and_then(|own| next_generation::spectral_radius(algebra, &own))
        .filter(|_| !algebra.is_spent());
    Some(ClosedForms { state, jacobian, r0, zeros, hold })
}

fn known(algebra: &mut Algebra<'_>, product: Option<&Product>) -> Option<Id> {
    product.filter(|own| algebra.unknowns(own) == 0).map(|own| algebra.node(own))
}

/// `F V⁻¹`, from the slope of each flux by each state.
fn generation(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    slopes: &[Vec<Option<Product>>],
    conditions: &mut Conditions,
) -> Option<Matrix> {
    let infected: Vec<usize> = (0..slopes.len()).filter(|&at| system.infected[at]).collect();
    let mut part = |infects: bool, sign: f64| -> Option<Matrix> {
        let mut entry = |i: usize, j: usize| {
            let entry = system.balance(algebra, i, &slopes[j], |arrow| arrow.infects == infects)?;
            if infects || i != j {
                conditions.require(&entry, false);
            }
            Some(entry.scaled(sign))
        };
        infected.iter().map(|&i| infected.iter().map(|&j| entry(i, j)).collect()).collect()
    };
    let (f, v) = (part(true, 1.0)?, part(false, -1.0)?);
    let (generation, pivots) = next_generation::generation(algebra, &f, &v)?;
    pivots.iter().for_each(|pivot| conditions.require(pivot, true));
    Some(generation)
}

/// Adds that someone is there, and that the flows which decide who is made susceptible again do run.
fn hold(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    free: &DiseaseFree,
    slopes: &[Vec<Option<Product>>],
    mut conditions: Conditions,
) -> Option<Id> {
    let compartments =
        free.state.iter().flatten().zip(&system.signed).filter(|own| !own.1 && !own.0.is_zero());
    let filled: Vec<&Product> = compartments.map(|own| own.0).collect();
    conditions.require(filled.first()?, true);
    filled.iter().for_each(|own| conditions.require(own, false));
    for (at, arrow) in system.arrows.iter().enumerate().filter(|own| own.1.from != OUTSIDE) {
        let recovered = |end: usize| end != OUTSIDE && free.emptied[end] && !system.infected[end];
        let joins = arrow.to != OUTSIDE && (arrow.infects || !recovered(arrow.from));
        let must_run = recovered(arrow.to) || free.has_totals && joins;
        // At a negative rate out of it, an empty compartment would grow.
        if must_run || recovered(arrow.from) {
            let by = (0..slopes.len())
                .filter(|&by| if arrow.infects { system.infected[by] } else { by == arrow.from });
            let rate = algebra.sum(by.map(|by| slopes[by][at].clone()).collect::<Option<_>>()?);
            conditions.require(&rate, must_run);
        }
    }
    conditions.node(algebra)
}
