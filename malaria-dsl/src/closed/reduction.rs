//! An equilibrium, by reduction to the force of infection.
//!
//! Each rate that depends on the state is named as a further unknown, a *force*. Given the forces, the equations are
//! linear, and Gaussian elimination gives each state in terms of them. Each force then has an equation that says what it
//! is. All but one are eliminated, which leaves a polynomial.

use malaria_core::topology::OUTSIDE;

use super::elimination::{LinearSystem, Row};
use super::system::{Arrow, System, unknown_state};
use crate::algebra::{Algebra, Coefficients, Rational};
use crate::graph::Space;

const MOST_STATES: usize = 24;
const MOST_FORCES: usize = 6;
/// Every unknown, as a set with a bit for each.
const ALL_UNKNOWNS: u64 = u64::MAX;

pub(super) struct Reduction {
    /// Each state in terms of the force. A tally has no value.
    pub(super) state: Vec<Option<Rational>>,
    /// None if the equations are linear.
    pub(super) force: Option<Force>,
}

pub(super) struct Force {
    pub(super) unknown: usize,
    /// What it stands for, in terms of the states.
    pub(super) definition: Rational,
    /// The polynomial of which it is a root.
    pub(super) coefficients: Coefficients,
    /// Whether it is in the rate of an infection.
    pub(super) infects: bool,
}

/// A group of compartments whose total at equilibrium is known in the parameters.
struct KnownTotal {
    members: Vec<usize>,
    value: Rational,
    /// The value less the other members.
    first_member: Rational,
    /// Whether the total's growth is not linear, as with logistic births.
    is_nonlinear: bool,
}

/// The choices that are varied if a reduction fails or has a high degree.
#[derive(Clone, Copy, Default)]
struct Strategy {
    /// Whether an infecting inflow is a force even if it is linear. Where the susceptibles are implied, the linear
    /// equations would otherwise have no constant term, and no solution but 0.
    inflows_are_forces: bool,
    /// Whether to use [`LinearSystem::solve_each_last`].
    solves_each_last: bool,
}

struct Reducer<'r, 'g> {
    algebra: &'r mut Algebra<'g>,
    system: &'r System<'r>,
    /// 0 for the empty states, and an unknown for each other.
    unknowns: Vec<Option<Rational>>,
    totals: Vec<KnownTotal>,
    /// The definition of each force. Force `k` is the unknown that comes `k` after the states.
    forces: Vec<Rational>,
    /// The forces that are in the rate of an infection, as a set of unknowns.
    infecting: u64,
    strategy: Strategy,
}

impl Reduction {
    fn degree(&self) -> usize {
        self.force.as_ref().map_or(0, |force| force.coefficients.len() - 1)
    }
}

/// The equilibria at which just the states that `is_empty` marks are 0.
pub(super) fn reduce(algebra: &mut Algebra<'_>, system: &System<'_>, is_empty: &[bool]) -> Option<Reduction> {
    if is_empty.len() > MOST_STATES {
        return None;
    }
    let has_infecting_inflow = system.arrows.iter().any(|arrow| arrow.infects && arrow.from == OUTSIDE);
    let mut strategy = Strategy::default();
    let mut found = algebra.attempt(|algebra| reduce_with(algebra, system, is_empty, strategy));
    if found.is_none() && has_infecting_inflow {
        strategy.inflows_are_forces = true;
        found = reduce_with(algebra, system, is_empty, strategy);
    }
    let found = found?;
    if found.degree() <= 2 {
        return Some(found);
    }
    // A higher degree may come from factors that were not cancelled.
    strategy.solves_each_last = true;
    let other = algebra.attempt(|algebra| reduce_with(algebra, system, is_empty, strategy));
    Some(other.filter(|other| other.degree() < found.degree()).unwrap_or(found))
}

fn reduce_with(
    algebra: &mut Algebra<'_>,
    system: &System<'_>,
    is_empty: &[bool],
    strategy: Strategy,
) -> Option<Reduction> {
    let count = is_empty.len();
    let unknowns = unknown_state(algebra, is_empty);
    let fluxes = system.fluxes(algebra, &unknowns);
    let mut reducer =
        Reducer { algebra, system, unknowns, totals: Vec::new(), forces: Vec::new(), infecting: 0, strategy };
    let occupied: Vec<usize> =
        (0..count).filter(|&state| !is_empty[state] && !system.tallies[state]).collect();
    reducer.find_totals(&occupied, &fluxes);
    let rows = reducer.balances(&occupied, &fluxes)?;
    let balances = LinearSystem::new(rows, occupied);
    let mut state = if strategy.solves_each_last {
        balances.solve_each_last(reducer.algebra)?
    } else {
        balances.solve(reducer.algebra)?
    };
    for empty in (0..count).filter(|&state| is_empty[state] && !system.tallies[state]) {
        state[empty] = Some(Rational::default());
    }
    let force = if reducer.forces.is_empty() { None } else { Some(reducer.eliminate_forces(&mut state)?) };
    (!algebra.is_spent()).then_some(Reduction { state, force })
}

impl Reducer<'_, '_> {
    fn state_count(&self) -> usize {
        self.unknowns.len()
    }

    /// Finds the groups whose total is conserved, or has a growth that depends on the total alone.
    fn find_totals(&mut self, occupied: &[usize], fluxes: &[Option<Rational>]) {
        let groups = &self.system.groups;
        for group in 0..self.state_count() {
            let members: Vec<usize> =
                occupied.iter().copied().filter(|&state| groups[state] == group).collect();
            if members.len() > 1 {
                let known = self.known_total(members, fluxes);
                self.totals.extend(known);
            }
        }
    }

    fn known_total(&mut self, members: Vec<usize>, fluxes: &[Option<Rational>]) -> Option<KnownTotal> {
        let Self { algebra, system, .. } = self;
        let growth = system.growth(algebra, &members, fluxes)?;
        let terms: Vec<Rational> =
            members.iter().filter_map(|&member| self.unknowns[member].clone()).collect();
        let value = if growth.is_zero() {
            let group =
                (0..self.unknowns.len()).filter(|&state| system.groups[state] == system.groups[members[0]]);
            let initial = system.initial_state(algebra)?;
            algebra.sum(group.map(|state| initial[state].clone()).collect())
        } else {
            // With the other members at 0, the first stands for the total. Putting the total back in its place gives the
            // growth again just if that depends on the total alone.
            let zeros: Vec<_> = members[1..].iter().map(|&member| (member, Rational::default())).collect();
            let growth_of_first = algebra.substitute_all(&growth, &zeros)?;
            let total = algebra.sum(terms.clone());
            let growth_of_total = algebra.substitute(&growth_of_first, members[0], &total)?;
            if !algebra.subtract(&growth, &growth_of_total).is_zero() {
                return None;
            }
            algebra.largest_root(&growth_of_first, members[0])?
        };
        let less_others = terms[1..].iter().map(|term| term.scaled(-1.0));
        let first_member = algebra.sum([value.clone()].into_iter().chain(less_others).collect());
        let is_nonlinear = algebra.degree(&growth, ALL_UNKNOWNS).is_none_or(|degree| degree > 1);
        Some(KnownTotal { members, value, first_member, is_nonlinear })
    }

    /// The balance of each occupied state, linear in the states. In a group that is closed or grows nonlinearly, the
    /// first member's row is `known total - Σ members` instead.
    fn balances(&mut self, occupied: &[usize], fluxes: &[Option<Rational>]) -> Option<Vec<Row>> {
        let count = self.state_count();
        let system = self.system;
        let mut terms = vec![vec![Vec::new(); count + 1]; count];
        let mut flows: Vec<(&Arrow, &Option<Rational>)> = system.arrows.iter().zip(fluxes).collect();
        // The first force is the one that is left in the end, so infections come first.
        flows.sort_by_key(|(arrow, _)| !arrow.infects);
        flows.retain(|(arrow, flux)| {
            (occupied.contains(&arrow.from) || occupied.contains(&arrow.to))
                && !flux.as_ref().is_some_and(Rational::is_zero)
        });
        for &(arrow, flux) in &flows {
            let flux = self.linear_flux(arrow, flux.as_ref()?)?;
            for (end, sign) in
                [(arrow.from, -1.0), (arrow.to, 1.0)].into_iter().filter(|&(end, _)| end != OUTSIDE)
            {
                for (parts, coefficient) in terms[end].iter_mut().zip(&flux) {
                    parts.push(coefficient.scaled(sign));
                }
            }
        }
        let sums = |row: Vec<Vec<Rational>>| row.into_iter().map(|parts| self.algebra.sum(parts)).collect();
        let mut rows: Vec<Row> = terms.into_iter().map(sums).collect();
        for KnownTotal { members, value, is_nonlinear, .. } in &self.totals {
            let is_closed =
                flows.iter().all(|(arrow, _)| members.contains(&arrow.from) == members.contains(&arrow.to));
            if *is_nonlinear || is_closed {
                let weights = (0..count).map(|state| Rational::number(-f64::from(members.contains(&state))));
                rows[members[0]] = weights.chain([value.clone()]).collect();
            }
        }
        Some(rows)
    }

    /// A flux as a row. It is split into a rate, which is constant or linear in a force, and a carrier, which is linear in
    /// the states: the source compartment, or else an implied source such as `1 - x`, or else 1.
    fn linear_flux(&mut self, arrow: &Arrow, flux: &Rational) -> Option<Row> {
        let source = self.unknowns.get(arrow.from).cloned().flatten();
        let source =
            source.filter(|source| !source.is_zero() && flux.monomial.is_multiple_of(&source.monomial));
        let mut carrier = source.unwrap_or(Rational::number(1.0));
        let mut rate = self.with_known_totals(flux.over(&carrier))?;
        if carrier.as_number().is_some() {
            let is_linear = self.algebra.degree(&rate, ALL_UNKNOWNS).is_some_and(|degree| degree <= 1);
            if is_linear && !(arrow.infects && self.strategy.inflows_are_forces) {
                return self.row(&rate);
            }
            carrier = self.implied_source(arrow.to, &rate).unwrap_or(carrier);
            rate = rate.over(&carrier);
        }
        let rate = self.in_terms_of_force(&rate)?;
        if arrow.infects {
            self.infecting |= self.algebra.unknowns(&rate);
        }
        Some(self.row(&carrier)?.iter().map(|coefficient| coefficient.times(&rate)).collect())
    }

    /// A rate with each known total in place of the sum of its members.
    fn with_known_totals(&mut self, mut rate: Rational) -> Option<Rational> {
        for total in &self.totals {
            let without_first = self.algebra.substitute(&rate, total.members[0], &total.first_member)?;
            if self.algebra.unknowns(&without_first).count_ones() < self.algebra.unknowns(&rate).count_ones()
            {
                rate = without_first;
            }
        }
        Some(rate)
    }

    /// A factor such as `1 - x` of a flux into `x`, which stands for a source that the model leaves implied.
    fn implied_source(&mut self, target: usize, flux: &Rational) -> Option<Rational> {
        let mut factors = self.algebra.vanishing_factors(flux).into_iter().map(Rational::factor);
        factors.find(|factor| {
            target != OUTSIDE
                && self.algebra.unknowns(factor) >> target & 1 == 1
                && self.algebra.degree(factor, ALL_UNKNOWNS) == Some(1)
        })
    }

    /// The coefficients of a rational that is linear in the states.
    fn row(&mut self, linear: &Rational) -> Option<Row> {
        let mut row = Vec::new();
        let mut rest = linear.clone();
        for state in 0..self.state_count() {
            let mut coefficients = self.algebra.coefficients(&rest, state)?.into_iter();
            rest = coefficients.next().unwrap_or_default();
            row.push(coefficients.next().unwrap_or_default());
        }
        row.push(rest);
        Some(row)
    }

    /// A rate as its value without infection plus a multiple of a force. The force is added unless the rest of the
    /// rate is proportional to an earlier one.
    fn in_terms_of_force(&mut self, rate: &Rational) -> Option<Rational> {
        let algebra = &mut *self.algebra;
        if algebra.unknowns(rate) == 0 {
            return Some(rate.clone());
        }
        let infected = (0..self.unknowns.len()).filter(|&state| self.system.infected[state]);
        let zeros: Vec<_> = infected.map(|state| (state, Rational::default())).collect();
        let base = algebra
            .substitute_all(rate, &zeros)
            .filter(|base| algebra.unknowns(base) == 0)
            .unwrap_or_default();
        let varying = algebra.subtract(rate, &base);
        let proportional = self.forces.iter().position(|force| algebra.unknowns(&varying.over(force)) == 0);
        let number = proportional.unwrap_or(self.forces.len());
        if number >= MOST_FORCES {
            return None;
        }
        if proportional.is_none() {
            self.forces.push(varying.clone());
        }
        let force = algebra.leaf(Space::Row, self.unknowns.len() + number)?;
        Some(algebra.add(&base, &varying.over(&self.forces[number]).times(&force)))
    }

    /// Puts every other force in terms of one, also in `state`.
    fn eliminate_forces(&mut self, state: &mut [Option<Rational>]) -> Option<Force> {
        let first_force = self.state_count();
        let algebra = &mut *self.algebra;
        let values: Vec<_> =
            (0..first_force).filter_map(|position| Some((position, state[position].clone()?))).collect();
        let mut equations = Vec::new();
        for (unknown, definition) in (first_force..).zip(&self.forces) {
            let force = algebra.leaf(Space::Row, unknown)?;
            let value = algebra.substitute_all(definition, &values)?;
            equations.push(algebra.subtract(&force, &value));
        }
        let mut remaining: Vec<usize> = (first_force..first_force + equations.len()).collect();
        while remaining.len() > 1 {
            // Any equation that is linear in a force can eliminate it. The force's definition is tried first.
            let positions = || (0..remaining.len()).rev();
            let diagonal = positions().map(|row| (row, row));
            let all_pairs = positions().flat_map(|column| positions().map(move |row| (row, column)));
            let (row, column, root) = diagonal.chain(all_pairs).find_map(|(row, column)| {
                let linear = polynomial(algebra, &equations[row], remaining[column])
                    .filter(|coefficients| coefficients.len() == 2)?;
                Some((row, column, algebra.roots(&linear)?.pop()?))
            })?;
            equations.remove(row);
            let unknown = remaining.remove(column);
            for rational in equations.iter_mut().chain(state.iter_mut().flatten()) {
                *rational = algebra.substitute(rational, unknown, &root)?;
            }
        }
        let unknown = remaining[0];
        let coefficients =
            polynomial(algebra, &equations[0], unknown).filter(|coefficients| coefficients.len() > 1)?;
        let infects = self.infecting >> unknown & 1 == 1;
        Some(Force { unknown, definition: self.forces[unknown - first_force].clone(), coefficients, infects })
    }
}

/// The polynomial that has an equation's roots above 0, without the factors that its coefficients share.
fn polynomial(algebra: &mut Algebra<'_>, equation: &Rational, unknown: usize) -> Option<Coefficients> {
    let factors = algebra.vanishing_factors(equation).into_iter().map(|factor| (factor, 1));
    let mut coefficients = algebra.coefficients(&Rational::new(1.0, factors.collect()), unknown)?;
    let roots_at_zero = coefficients.iter().take_while(|coefficient| coefficient.is_zero()).count();
    coefficients.drain(..roots_at_zero);
    let nonzero: Vec<Rational> =
        coefficients.iter().filter(|coefficient| !coefficient.is_zero()).cloned().collect();
    let shared = Rational::common(&nonzero).scaled(nonzero.last()?.number.signum());
    Some(coefficients.iter().map(|coefficient| coefficient.over(&shared)).collect())
}
