//! The Jacobian `M` of each scheme's step at the disease-free equilibrium, and the conditions on the weights of `nsfd2`.
//!
//! With `J` the Jacobian of the equations, each of these schemes has `M = I + W⁻¹ J` for a lower triangular `W`:
//!
//! | Scheme | `W` |
//! |---|---|
//! | `euler` | `I / h` |
//! | `nsfd1` | `diag(1 / φ + d)`, where `d` has the exit rates |
//! | `nsfd2` | `diag(1 / φ + d + Φ)` |
//! | `nsfd` | That of `nsfd1`, less the rates of the flows from earlier compartments |
//! | `theta` | `I / h - θ A`, where `A` has the derivatives of the implicit flows by the values that are already new |

use malaria_core::Operator;
use malaria_core::topology::OUTSIDE;

use super::disease_free;
use super::next_generation::{Matrix, blocks};
use super::symbol::Symbol;
use super::system::{Given, Slopes, System, unknown_state, with_system};
use crate::algebra::{Algebra, Rational};
use crate::graph::{Graph, Id};
use crate::model::Model;

/// The entries of a larger matrix would fill pages.
const MOST_STATES: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct StepMaps {
    pub maps: Vec<StepMap>,
    /// One for each state. None if compartments that affect each other do not all do so positively.
    pub least_weights: Option<Vec<LeastWeight>>,
}

#[derive(Clone, Debug)]
pub struct StepMap {
    pub scheme: &'static str,
    pub rows: Vec<Vec<Id>>,
}

/// `-share × J_ii - d_i`. With weights of 0 or more that are at least these, `nsfd2` is stable at any step just if the
/// equations are.
///
/// If no other state affects a state in a loop, `M_ii` is an eigenvalue, and a share of 1/2 keeps it above -1. Otherwise a
/// share of 1 leaves its block of `M` with no negative entry, so that the block contracts just if that of `J` is stable.
#[derive(Clone, Copy, Debug)]
pub struct LeastWeight {
    pub formula: Id,
    pub share: f64,
}

/// A row of `W`, as `(1 + step × loss) / step` on the diagonal and minus `coupling` before it.
struct Row {
    step: Id,
    loss: Id,
    coupling: Vec<Id>,
}

pub fn step_maps(model: &mut Model, given: &Given<'_>) -> Option<StepMaps> {
    if model.layout.visible_count() > MOST_STATES {
        return None;
    }
    with_system(model, given, |algebra, system| {
        let state = disease_free::find(algebra, system)?.state;
        let count = state.len();
        let slopes = system.all_slopes(algebra, &state, |_| true);
        let jacobian = system.jacobian(algebra, &slopes)?;
        let rates = rates(algebra, system, &state)?;
        let exit_rate = |state: usize| {
            let exits = system.arrows.iter().zip(&rates).filter(|(arrow, _)| arrow.from == state);
            algebra.sum(exits.map(|(_, rate)| rate.clone()).collect())
        };
        let exit_rates: Vec<Rational> = (0..count).map(exit_rate).collect();
        let mut from_earlier = vec![vec![Rational::default(); count]; count];
        for (arrow, rate) in
            system.arrows.iter().zip(&rates).filter(|(arrow, _)| arrow.from < arrow.to && arrow.to != OUTSIDE)
        {
            from_earlier[arrow.to][arrow.from] = algebra.add(&from_earlier[arrow.to][arrow.from], rate);
        }
        let implicit = implicit_slopes(algebra, system, &slopes, &rates)?;
        let least_weights = least_weights(algebra, &jacobian, &exit_rates);

        let j = nodes(algebra, &jacobian)?;
        let d = nodes(algebra, &vec![exit_rates])?.concat();
        let from_earlier = nodes(algebra, &from_earlier)?;
        let implicit = nodes(algebra, &implicit)?;
        let graph = &mut *algebra.graph;
        let [h, theta] = [Symbol::Step, Symbol::Theta].map(|symbol| symbol.node(graph));
        let zero = graph.number(0.0);
        let mut map = |scheme: &'static str, row: &dyn Fn(&mut Graph, usize) -> Row| {
            let w: Vec<Row> = (0..count).map(|state| row(graph, state)).collect();
            StepMap { scheme, rows: step_map(graph, &w, &j) }
        };
        let nonstandard = |graph: &mut Graph, state: usize| Row {
            step: Symbol::Denominator(state).node(graph),
            loss: d[state],
            coupling: Vec::new(),
        };
        let maps = vec![
            map("euler", &|_, _| Row { step: h, loss: zero, coupling: Vec::new() }),
            map("nsfd", &|graph, state| Row {
                coupling: from_earlier[state][..state].to_vec(),
                ..nonstandard(graph, state)
            }),
            map("nsfd1", &nonstandard),
            map("nsfd2", &|graph, state| {
                let weight = Symbol::Weight(state).node(graph);
                Row { loss: graph.add(d[state], weight), ..nonstandard(graph, state) }
            }),
            map("theta", &|graph, state| {
                let mut coupling: Vec<Id> =
                    implicit[state][..=state].iter().map(|&slope| graph.mul(theta, slope)).collect();
                let gain = coupling.remove(state);
                Row { step: h, loss: graph.negate(gain), coupling }
            }),
        ];
        Some(StepMaps { maps, least_weights })
    })
}

/// None if an unknown is left.
fn nodes(algebra: &mut Algebra<'_>, matrix: &Matrix) -> Option<Vec<Vec<Id>>> {
    let nodes = matrix
        .iter()
        .map(|row| row.iter().map(|entry| algebra.known_node(entry)).collect())
        .collect::<Option<_>>();
    nodes.filter(|_| !algebra.is_spent())
}

/// Each flow's flux over its source at a state, or 0 if it has no source.
fn rates(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    state: &[Option<Rational>],
) -> Option<Vec<Rational>> {
    let unknowns = unknown_state(algebra, &vec![false; state.len()]);
    let values: Vec<_> =
        state.iter().enumerate().filter_map(|(position, value)| Some((position, value.clone()?))).collect();
    let fluxes = system.fluxes(algebra, &unknowns);
    let rates = system.arrows.iter().zip(fluxes).map(|(arrow, flux)| match unknowns.get(arrow.from) {
        Some(source) => algebra.substitute_all(&flux?.over(source.as_ref()?), &values),
        None => Some(Rational::default()),
    });
    rates.collect()
}

/// `A`. An implicit flow is its source's new value times a rate that reads new values only before the source.
fn implicit_slopes(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    slopes: &Slopes,
    rates: &[Rational],
) -> Option<Matrix> {
    let count = slopes.len();
    let mut matrix = vec![Vec::new(); count];
    for (column, column_slopes) in slopes.iter().enumerate() {
        let amounts: Vec<Option<Rational>> = (system.arrows.iter().zip(rates).zip(column_slopes))
            .map(
                |((arrow, rate), slope)| {
                    if arrow.from == column { Some(rate.clone()) } else { slope.clone() }
                },
            )
            .collect();
        for (state, row) in matrix.iter_mut().enumerate() {
            row.push(
                system.balance(algebra, state, &amounts, |arrow| {
                    column <= arrow.from && arrow.from < arrow.to
                })?,
            );
        }
    }
    Some(matrix)
}

fn least_weights(
    algebra: &mut Algebra<'_>,
    jacobian: &Matrix,
    exit_rates: &[Rational],
) -> Option<Vec<LeastWeight>> {
    let mut shares = vec![0.5; jacobian.len()];
    for block in blocks(jacobian).into_iter().filter(|block| block.len() > 1) {
        for &row in &block {
            shares[row] = 1.0;
            block
                .iter()
                .all(|&column| column == row || algebra.value(&jacobian[row][column]) >= 0.0)
                .then_some(())?;
        }
    }
    let least = |(state, share): (usize, f64)| {
        let bound = algebra.subtract(&jacobian[state][state].scaled(-share), &exit_rates[state]);
        Some(LeastWeight { formula: algebra.known_node(&bound)?, share })
    };
    shares.into_iter().enumerate().map(least).collect()
}

/// `I + W⁻¹ J`, by forward substitution.
fn step_map(graph: &mut Graph, w: &[Row], jacobian: &[Vec<Id>]) -> Vec<Vec<Id>> {
    let one = graph.number(1.0);
    let mut change: Vec<Vec<Id>> = Vec::new();
    for (Row { step, loss, coupling }, slopes) in w.iter().zip(jacobian) {
        let lost = graph.mul(*step, *loss);
        let divisor = graph.add(one, lost);
        let entry = |(column, &slope): (usize, &Id)| {
            let gain = coupling.iter().zip(&change).fold(slope, |gain, (&rate, earlier)| {
                let passed_on = graph.mul(rate, earlier[column]);
                graph.add(gain, passed_on)
            });
            let gain = graph.mul(*step, gain);
            if graph.is(gain, 0.0) { gain } else { graph.binary(Operator::Div, gain, divisor) }
        };
        let row = slopes.iter().enumerate().map(entry).collect();
        change.push(row);
    }
    for (state, row) in change.iter_mut().enumerate() {
        row[state] = graph.add(one, row[state]);
    }
    change
}
