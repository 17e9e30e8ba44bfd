//! Derives the closed forms, one from another.

use malaria_core::topology::OUTSIDE;

use super::conditions::Conditions;
use super::disease_free::{self, DiseaseFree};
use super::next_generation::{self, Matrix};
use super::system::{Given, Slopes, System, with_system_on_this_stack};
use crate::algebra::{Algebra, Rational};
use crate::graph::{Id, Node, Space};
use crate::model::Model;
use crate::stack::with_stack;

/// Nodes without axes.
#[derive(Clone, Debug)]
pub struct ClosedForms {
    /// The disease-free equilibrium of each compartment and var.
    pub state: Vec<Option<Id>>,
    /// Row-major. Only where the model's Jacobian is written out.
    pub jacobian: Option<Vec<Id>>,
    pub r0: Option<Id>,
    /// The type reproduction number of the given types.
    pub type_number: Option<Id>,
    /// 1 where the formulas are sure to equal the numerical values. Without it, compare them.
    pub(crate) hold: Option<Id>,
}

/// Adds the formulas to the model's graph.
pub fn derive(model: &mut Model, given: &Given<'_>) -> Option<ClosedForms> {
    with_stack(|| on_this_stack(model, given))
}

/// The same for a caller that already runs on a deep stack.
pub(crate) fn on_this_stack(model: &mut Model, given: &Given<'_>) -> Option<ClosedForms> {
    if model.layout.infected.is_empty() {
        return None;
    }
    let has_jacobian = model.layout.has_jacobian;
    with_system_on_this_stack(model, given, |algebra, system| forms(algebra, system, has_jacobian))
}

fn forms(algebra: &mut Algebra<'_>, system: &System<'_>, has_jacobian: bool) -> Option<ClosedForms> {
    let equilibrium = disease_free::find(algebra, system)?;
    let state: Vec<Option<Id>> =
        equilibrium.state.iter().map(|value| algebra.known_node(value.as_ref()?)).collect();
    if algebra.is_spent() {
        return None;
    }

    let slopes = system.all_slopes(algebra, &equilibrium.state, |by| has_jacobian || system.infected[by]);
    let jacobian = if has_jacobian { jacobian(algebra, system, &slopes) } else { None };

    let mut conditions = Conditions::default();
    let generation = generation_matrix(algebra, system, &slopes, &|_| true, &mut conditions);
    let is_complete = jacobian.is_some() && generation.is_some() && !state.contains(&None);
    let hold = if is_complete && equilibrium.is_unique {
        validity(algebra, system, &equilibrium, &slopes, conditions).filter(|_| !algebra.is_spent())
    } else {
        None
    };
    let r0 = generation.and_then(|matrix| next_generation::spectral_radius(algebra, &matrix));
    let r0 = r0.filter(|_| !algebra.is_spent());
    let type_number = type_number(algebra, system, &slopes).filter(|_| !algebra.is_spent());
    Some(ClosedForms { state, jacobian, r0, type_number, hold })
}

/// R0 with the new infections of all other states counted as transitions (Roberts and Heesterbeek 2003).
fn type_number(algebra: &mut Algebra<'_>, system: &System<'_>, slopes: &Slopes) -> Option<Id> {
    let types = system.given.types;
    if types.is_empty() {
        return None;
    }
    let is_counted = |state: usize| types.contains(&state);
    let generation = generation_matrix(algebra, system, slopes, &is_counted, &mut Conditions::default())?;
    next_generation::spectral_radius(algebra, &generation)
}

/// The parameters that the flows read and that are 0, which [`Given::drop_zeros`] leaves out.
pub fn zeros(model: &Model, params: &[f64]) -> Vec<usize> {
    let mut zeros = Vec::new();
    for id in model.graph.reachable(&model.flows.iter().map(|flow| flow.flux).collect::<Vec<Id>>()) {
        if let Node::Read(address) = &model.graph[id]
            && address.space == Space::Param
        {
            zeros.extend(address.positions().filter(|&position| params[position] == 0.0));
        }
    }
    zeros.sort_unstable();
    zeros.dedup();
    zeros
}

fn jacobian(algebra: &mut Algebra<'_>, system: &System<'_>, slopes: &Slopes) -> Option<Vec<Id>> {
    let mut entries = Vec::new();
    for row in 0..slopes.len() {
        for column_slopes in slopes {
            let entry = system.balance(algebra, row, column_slopes, |_| true)?;
            entries.push(algebra.known_node(&entry)?);
        }
    }
    (!algebra.is_spent()).then_some(entries)
}

/// `F V⁻¹`, where `F` has the new infections of the states that are counted. Adds the signs that van den Driessche and
/// Watmough require of `F` and `V` to the conditions.
fn generation_matrix(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    slopes: &Slopes,
    is_counted: &dyn Fn(usize) -> bool,
    conditions: &mut Conditions,
) -> Option<Matrix> {
    let [f, v] = next_generation::split(algebra, system, slopes, is_counted)?;
    for (row, (f_row, v_row)) in f.iter().zip(&v).enumerate() {
        for (column, (new_infections, transitions)) in f_row.iter().zip(v_row).enumerate() {
            conditions.require_not_negative(new_infections);
            if row != column {
                conditions.require_not_negative(&transitions.scaled(-1.0));
            }
        }
    }
    let generation = next_generation::generation(algebra, &f, &v)?;
    for pivot in &generation.pivots {
        conditions.require_positive(pivot);
    }
    Some(generation.matrix)
}

/// The node for [`ClosedForms::hold`]. Beside the conditions so far, the population must not be empty, and
/// the flows that decide who is made susceptible again must run.
fn validity(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    equilibrium: &DiseaseFree,
    slopes: &Slopes,
    mut conditions: Conditions,
) -> Option<Id> {
    let values = equilibrium.state.iter().flatten().zip(&system.signed);
    let occupied: Vec<&Rational> =
        values.filter(|&(value, &signed)| !signed && !value.is_zero()).map(|(value, _)| value).collect();
    conditions.require_positive(occupied.first()?);
    for value in occupied {
        conditions.require_not_negative(value);
    }
    let is_recovered = |end: usize| end != OUTSIDE && equilibrium.emptied[end] && !system.infected[end];
    for (position, arrow) in system.arrows.iter().enumerate().filter(|(_, arrow)| arrow.from != OUTSIDE) {
        let joins = arrow.to != OUTSIDE && (arrow.infects || !is_recovered(arrow.from));
        let must_run = is_recovered(arrow.to) || equilibrium.has_totals && joins;
        if !must_run && !is_recovered(arrow.from) {
            continue;
        }
        let drives =
            |&state: &usize| if arrow.infects { system.infected[state] } else { state == arrow.from };
        let parts = (0..slopes.len()).filter(drives).map(|state| slopes[state][position].clone());
        let rate = algebra.sum(parts.collect::<Option<_>>()?);
        if must_run {
            conditions.require_positive(&rate);
        } else {
            // At a negative rate out of it, an empty compartment would grow.
            conditions.require_not_negative(&rate);
        }
    }
    conditions.node(algebra)
}
