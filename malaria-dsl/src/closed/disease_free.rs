//! The disease-free equilibrium, by elimination.
//!
//! An equation is solved where it is linear in some unknown, or becomes so without its extinct root, as logistic
//! growth does. What cannot be solved stays unknown, and may still cancel out of R0.

use malaria_core::reset::{self, Passage, Reset};

use super::algebra::{Algebra, Form};
use super::product::Product;
use super::system::System;
use crate::graph::{Address, Space};

pub(super) struct DiseaseFree {
    /// Each is there, but may hold unknowns.
    pub(super) state: Vec<Option<Product>>,
    /// The infected, and those that only infection can fill.
    pub(super) emptied: Vec<bool>,
    /// Whether each equation was linear, so that no root was chosen among others.
    pub(super) linear: bool,
    /// Whether it depends on the initial values.
    pub(super) has_totals: bool,
}

/// None if infection is imported, time is in the rates, or nothing balances.
pub(super) fn find(algebra: &mut Algebra<'_>, system: &System<'_>) -> Option<DiseaseFree> {
    let n = system.infected.len();
    let unknown = |algebra: &mut Algebra<'_>, empty: &[bool]| -> Vec<Option<Product>> {
        (0..n)
            .map(|at| if empty[at] { Some(Product::default()) } else { algebra.leaf(Space::Row, at) })
            .collect()
    };
    let is_zero = |flux: &Option<Product>| flux.as_ref().is_some_and(Product::is_zero);
    let [anywhere, uninfected] = [&vec![false; n], &system.infected].map(|empty| {
        let y = unknown(algebra, empty);
        system.fluxes(algebra, &y)
    });
    system
        .arrows
        .iter()
        .zip(&uninfected)
        .all(|(arrow, flux)| !arrow.infects || is_zero(flux))
        .then_some(())?;
    let each = system.arrows.iter().zip(&anywhere);
    let passages: Vec<Passage> =
        each.map(|(own, flux)| Passage { from: own.from, to: own.to, runs: !is_zero(flux) }).collect();
    let sets = reset::sets(&system.infected, &passages);
    let emptied: Vec<bool> = (0..n).map(|at| sets.iter().any(|set| set.emptied.contains(&at))).collect();

    let mut state = unknown(algebra, &emptied);
    let fluxes = system.fluxes(algebra, &state);
    let mut f: Vec<Product> =
        (0..n).map(|at| system.balance(algebra, at, &fluxes, |_| true)).collect::<Option<_>>()?;
    (0..n).all(|at| !emptied[at] || f[at].is_zero()).then_some(())?;
    let (mut has_totals, mut start) = (false, None);
    for members in linked(algebra, system, &f).into_iter().filter(|own| own.iter().all(|&at| !emptied[at])) {
        if algebra.sum(members.iter().map(|&at| f[at].clone()).collect()).is_zero() {
            let start = start.get_or_insert_with(|| starting_state(algebra, system, &sets)).as_ref()?;
            let present = members.iter().filter_map(|&at| state[at].clone());
            f[members[0]] = algebra.sum(
                members
                    .iter()
                    .map(|&at| start[at].clone())
                    .chain(present.map(|own| own.scaled(-1.0)))
                    .collect(),
            );
            has_totals = true;
        }
    }

    let (mut equations, mut linear): (Vec<(usize, Product)>, _) = (f.into_iter().enumerate().collect(), true);
    loop {
        equations.retain(|own| !own.1.is_zero());
        equations.iter().all(|own| algebra.unknowns(&own.1) != 0).then_some(())?;
        equations.sort_by_key(|own| algebra.unknowns(&own.1).count_ones());
        let mut each = equations.iter().enumerate();
        let Some((at, root)) =
            each.find_map(|(at, (own, equation))| Some((at, solve(algebra, *own, equation)?)))
        else {
            return Some(DiseaseFree { state, emptied, linear: linear && equations.is_empty(), has_totals });
        };
        equations.remove(at);
        linear &= root.only;
        for own in equations.iter_mut().map(|own| &mut own.1).chain(state.iter_mut().flatten()) {
            *own = algebra.substitute(own, root.unknown, &root.value)?;
        }
    }
}

/// The sets of states that flows join and whose equations depend on each other.
fn linked(algebra: &Algebra<'_>, system: &System<'_>, f: &[Product]) -> Vec<Vec<usize>> {
    let mut sets: Vec<u64> = Vec::new();
    for (at, equation) in f.iter().enumerate() {
        let group = (0..f.len())
            .filter(|&own| system.groups[own] == system.groups[at])
            .fold(0, |all, own| all | 1 << own);
        let own = 1 << at | algebra.unknowns(equation) & group;
        let merged = sets.extract_if(.., |set| *set & own != 0).fold(own, |all, set| all | set);
        sets.push(merged);
    }
    sets.into_iter().map(|set| (0..f.len()).filter(|at| set >> at & 1 == 1).collect()).collect()
}

/// The initial state, once all whom infection has touched are susceptible again.
fn starting_state(algebra: &mut Algebra<'_>, system: &System<'_>, sets: &[Reset]) -> Option<Vec<Product>> {
    let mut y = vec![None; system.infected.len()];
    for &(at, formula) in &system.initial {
        y[at] = match system.given.initial.map(|given| given[at]) {
            None => algebra.leaf(Space::State, at),
            Some(value) if value.is_nan() => system.read(algebra, &[formula], &y).pop()?,
            Some(value) => Some(Product::number(value)),
        };
    }
    let mut y: Vec<Product> = y.into_iter().collect::<Option<_>>()?;
    for Reset { emptied, takers } in sets {
        let [returned, present] =
            [emptied, takers].map(|own| algebra.sum(own.iter().map(|&at| y[at].clone()).collect()));
        for &at in takers {
            let share = (takers.len() > 1).then(|| algebra.divide(&y[at], &present)).flatten();
            let share = share.unwrap_or(Product::number(1.0 / takers.len() as f64));
            y[at] = algebra.add(&y[at], 1.0, &share.times(&returned));
        }
    }
    Some(y)
}

struct Root {
    unknown: usize,
    value: Product,
    /// Whether the equation has no other.
    only: bool,
}

/// Solves for the equation's own state if it can, and else for another.
fn solve(algebra: &mut Algebra<'_>, own: usize, equation: &Product) -> Option<Root> {
    let (open, fixed): (Vec<usize>, Vec<usize>) =
        equation.powers.keys().partition(|&&at| algebra.factors[at].unknowns != 0);
    let above = open.iter().copied().filter(|&at| equation.power_of(at) > 0);
    let (sums, atoms): (Vec<usize>, Vec<usize>) =
        above.partition(|&at| matches!(algebra.factors[at].form, Form::Sum(_)));
    let core = match (&sums[..], &atoms[..]) {
        (&[sum], _) => sum,
        // `(b - mu) S` is 0 for any `S` where births balance deaths.
        ([], &[atom]) if fixed.iter().all(|&at| algebra.factors[at].definite) => atom,
        _ => return None,
    };
    let (unknowns, node) = (algebra.factors[core].unknowns, algebra.factor_node(core));
    std::iter::once(own).chain(0..u64::BITS as usize).filter(|at| unknowns >> at & 1 == 1).find_map(
        |unknown| {
            let (leaf, one) =
                (algebra.graph.read(Address::scalar(Space::Row, unknown)), algebra.graph.number(1.0));
            let slope = algebra.graph.differentiate(&[node], |_, own| (own == leaf).then_some(one));
            let slope = algebra.read(&slope, &|algebra, own| algebra.leaf(own.space, own.offset)).pop()??;
            (algebra.unknowns(&slope) == 0).then_some(())?;
            let rest = algebra.substitute(&Product::factor(core), unknown, &Product::default())?;
            let value = algebra.divide(&rest.scaled(-1.0), &slope)?;
            algebra.divisors.extend(&fixed);
            Some(Root { unknown, value, only: open.len() == 1 && equation.power_of(core) == 1 })
        },
    )
}
