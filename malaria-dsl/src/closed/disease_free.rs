//! The disease-free equilibrium, by elimination.
//!
//! An equation is solved where it is linear in some unknown, or becomes so without its extinct root, as
//! logistic growth does. Failing that, a quadratic gives its larger root.
//! A state that cannot be solved for stays unknown, and may still cancel out of R0.

use malaria_core::reset::{self, Passage, Reset};

use super::reduction::{Reduction, reduce};
use super::system::{System, unknown_state};
use crate::algebra::{Algebra, Form, Rational};
use crate::graph::{Address, Space};

pub(super) struct DiseaseFree {
    /// Every state has a value, which may hold unknowns.
    pub(super) state: Vec<Option<Rational>>,
    /// The infected, and those that only infection can fill.
    pub(super) emptied: Vec<bool>,
    /// Whether no root was chosen among others, no tally was held still, and no rate decided who is made susceptible.
    pub(super) is_unique: bool,
    /// Whether it depends on the initial values.
    pub(super) has_totals: bool,
}

/// `balance = 0`, from the equation of a state.
struct Equation {
    state: usize,
    balance: Rational,
}

struct Root {
    unknown: usize,
    value: Rational,
    /// Whether the equation has no other root.
    is_unique: bool,
}

/// None if infection is imported, time is in the rates, or nothing balances.
pub(super) fn find(algebra: &mut Algebra<'_>, system: &System<'_>) -> Option<DiseaseFree> {
    let states = 0..system.infected.len();
    let resets = resets(algebra, system)?;
    let is_emptied = |state: usize| resets.iter().any(|reset| reset.emptied.contains(&state));
    let emptied: Vec<bool> = states.clone().map(is_emptied).collect();

    let mut state = unknown_state(algebra, &emptied);
    let fluxes = system.fluxes(algebra, &state);
    let balances = states.clone().map(|state| system.balance(algebra, state, &fluxes, |_| true));
    let mut balances: Vec<Rational> = balances.collect::<Option<_>>()?;
    if states.clone().any(|state| emptied[state] && !balances[state].is_zero()) {
        return None;
    }

    // A tally that goes on growing without infection is held at its initial value.
    let mut start = None;
    let growing: Vec<usize> =
        states.clone().filter(|&state| system.tallies[state] && !balances[state].is_zero()).collect();
    for &tally in &growing {
        let start = start.get_or_insert_with(|| starting_state(algebra, system, &resets)).as_ref()?;
        balances[tally] = algebra.subtract(&start[tally], state[tally].as_ref()?);
    }

    // In a closed population one equation follows from the others. That its total is kept takes its place.
    for members in linked_sets(algebra, system, &balances) {
        if members.iter().any(|&member| emptied[member])
            || !algebra.sum(members.iter().map(|&member| balances[member].clone()).collect()).is_zero()
        {
            continue;
        }
        let start = start.get_or_insert_with(|| starting_state(algebra, system, &resets)).as_ref()?;
        let at_start = members.iter().map(|&member| start[member].clone());
        let less_at_rest = members.iter().filter_map(|&member| Some(state[member].as_ref()?.scaled(-1.0)));
        balances[members[0]] = algebra.sum(at_start.chain(less_at_rest).collect());
    }

    let equations = states.zip(balances).map(|(state, balance)| Equation { state, balance }).collect();
    let depends_on_rates = start.is_some() && resets.iter().any(|reset| reset.depends_on_rates);
    let is_unique = eliminate(algebra, equations, &mut state)? && growing.is_empty() && !depends_on_rates;
    // Generated code takes no root that was chosen among others, so its derivation, which has no initial values, ends here.
    if system.given.initial.is_some() && state.iter().flatten().any(|value| algebra.unknowns(value) != 0) {
        state = algebra.attempt(|algebra| by_reduction(algebra, system, &emptied)).unwrap_or(state);
    }
    Some(DiseaseFree { state, emptied, is_unique, has_totals: start.is_some() })
}

/// The equilibrium by way of the reduction, which solves for a total under crowding and then for its members.
fn by_reduction(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    emptied: &[bool],
) -> Option<Vec<Option<Rational>>> {
    let Reduction { state, force } = reduce(algebra, system, emptied)?;
    let root = match force {
        Some(force) => vec![(force.unknown, algebra.roots(&force.coefficients)?.swap_remove(0))],
        None => Vec::new(),
    };
    state.iter().map(|value| algebra.substitute_all(value.as_ref()?, &root).map(Some)).collect()
}

/// Who is made susceptible again. None if infection is imported.
fn resets(algebra: &mut Algebra<'_>, system: &System<'_>) -> Option<Vec<Reset>> {
    let is_zero = |flux: &Option<Rational>| flux.as_ref().is_some_and(Rational::is_zero);
    let any_state = unknown_state(algebra, &vec![false; system.infected.len()]);
    let fluxes = system.fluxes(algebra, &any_state);
    let uninfected_state = unknown_state(algebra, &system.infected);
    let uninfected_fluxes = system.fluxes(algebra, &uninfected_state);
    if system.arrows.iter().zip(&uninfected_fluxes).any(|(arrow, flux)| arrow.infects && !is_zero(flux)) {
        return None;
    }
    let passages = system.arrows.iter().zip(&fluxes);
    let passages: Vec<Passage> = passages
        .map(|(arrow, flux)| Passage {
            from: arrow.from,
            to: arrow.to,
            runs: !is_zero(flux),
            rate: flux.as_ref().map_or(0.0, |flux| algebra.value(flux)),
        })
        .collect();
    Some(reset::sets(&system.infected, &passages))
}

/// The sets of states that flows join and whose equations depend on each other.
fn linked_sets(algebra: &Algebra<'_>, system: &System<'_>, balances: &[Rational]) -> Vec<Vec<usize>> {
    let states = || 0..balances.len();
    // A set has a bit for each of its members.
    let mut sets: Vec<u64> = Vec::new();
    for (state, balance) in balances.iter().enumerate() {
        let joined = states().filter(|&other| system.groups[other] == system.groups[state]);
        let joined = joined.fold(0, |bits, other| bits | 1 << other);
        let linked = 1 << state | algebra.unknowns(balance) & joined;
        let merged = sets.extract_if(.., |set| *set & linked != 0).fold(linked, |bits, set| bits | set);
        sets.push(merged);
    }
    sets.into_iter().map(|set| states().filter(|state| set >> state & 1 == 1).collect()).collect()
}

/// The initial state, once the infected and the recovered are susceptible again.
fn starting_state(algebra: &mut Algebra<'_>, system: &System<'_>, resets: &[Reset]) -> Option<Vec<Rational>> {
    let mut start = system.initial_state(algebra)?;
    for Reset { emptied, takers, .. } in resets {
        let returned = algebra.sum(emptied.iter().map(|&state| start[state].clone()).collect());
        let susceptible = algebra.sum(takers.iter().map(|&state| start[state].clone()).collect());
        for &taker in takers {
            let share = if takers.len() > 1 { algebra.divide(&start[taker], &susceptible) } else { None };
            let share = share.unwrap_or(Rational::number(1.0 / takers.len() as f64));
            start[taker] = algebra.add(&start[taker], &share.times(&returned));
        }
    }
    Some(start)
}

/// Solves what it can, the equation with the fewest unknowns first, and puts each root into `state`. Returns
/// whether that solved every equation and each had one root, or `None` if the equations contradict each other.
fn eliminate(
    algebra: &mut Algebra<'_>,
    mut equations: Vec<Equation>,
    state: &mut [Option<Rational>],
) -> Option<bool> {
    let mut all_unique = true;
    loop {
        equations.retain(|equation| !equation.balance.is_zero());
        if equations.iter().any(|equation| algebra.unknowns(&equation.balance) == 0) {
            return None;
        }
        equations.sort_by_key(|equation| algebra.unknowns(&equation.balance).count_ones());
        let first_solved = (0..equations.len()).find_map(|row| Some((row, solve(algebra, &equations[row])?)));
        let first_solved = first_solved.or_else(|| {
            (0..equations.len()).find_map(|row| Some((row, largest_root(algebra, &equations[row])?)))
        });
        let Some((row, root)) = first_solved else { return Some(all_unique && equations.is_empty()) };
        equations.remove(row);
        all_unique &= root.is_unique;
        let balances = equations.iter_mut().map(|equation| &mut equation.balance);
        for rational in balances.chain(state.iter_mut().flatten()) {
            *rational = algebra.substitute(rational, root.unknown, &root.value)?;
        }
    }
}

/// Solves an equation for its state if possible, and else for another.
fn solve(algebra: &mut Algebra<'_>, equation: &Equation) -> Option<Root> {
    let monomial = &equation.balance.monomial;
    let (with_unknowns, known): (Vec<usize>, Vec<usize>) =
        monomial.factors().partition(|&factor| algebra.factors[factor].unknowns != 0);
    let in_numerator = with_unknowns.iter().copied().filter(|&factor| monomial.power_of(factor) > 0);
    let (sums, atoms): (Vec<usize>, Vec<usize>) =
        in_numerator.partition(|&factor| matches!(algebra.factors[factor].form, Form::Sum(_)));
    let vanishing = match (&sums[..], &atoms[..]) {
        (&[sum], _) => sum,
        // With a difference among the known factors, as in `(b - mu) S`, any `S` may be a root.
        ([], &[atom]) if known.iter().all(|&factor| algebra.factors[factor].definite) => atom,
        _ => return None,
    };
    let unknowns = algebra.factors[vanishing].unknowns;
    let candidates = std::iter::once(equation.state).chain(0..u64::BITS as usize);
    for unknown in candidates.filter(|unknown| unknowns >> unknown & 1 == 1) {
        if let Some(value) = linear_root(algebra, vanishing, unknown) {
            algebra.divisors.extend(&known);
            let is_unique = with_unknowns.len() == 1 && monomial.power_of(vanishing) == 1;
            return Some(Root { unknown, value, is_unique });
        }
    }
    None
}

/// Solves an equation in one unknown whose factors are of degree 2 at most.
fn largest_root(algebra: &mut Algebra<'_>, equation: &Equation) -> Option<Root> {
    let unknown = algebra.unknowns(&equation.balance).trailing_zeros() as usize;
    let value = algebra.attempt(|algebra| algebra.largest_root(&equation.balance, unknown))?;
    Some(Root { unknown, value, is_unique: false })
}

/// The value of an unknown at which a factor is 0, if the factor's slope by it holds no unknown.
fn linear_root(algebra: &mut Algebra<'_>, factor: usize, unknown: usize) -> Option<Rational> {
    let node = algebra.factor_node(factor);
    let variable = algebra.graph.read(Address::scalar(Space::Row, unknown));
    let one = algebra.graph.number(1.0);
    let slope = algebra.graph.differentiate(&[node], |_, leaf| (leaf == variable).then_some(one));
    let slope =
        algebra.read(&slope, &|algebra, address| algebra.leaf(address.space, address.offset)).pop()??;
    if algebra.unknowns(&slope) != 0 {
        return None;
    }
    let intercept = algebra.substitute(&Rational::factor(factor), unknown, &Rational::default())?;
    algebra.divide(&intercept.scaled(-1.0), &slope)
}
