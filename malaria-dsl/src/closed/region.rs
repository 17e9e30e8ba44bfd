//! The bounds of the invariant region, and the step up to which Euler's method stays non-negative in it.
//!
//! The engine proves both for numbers. These formulas follow from the corners of the region, where each population is
//! empty or all in one compartment.

use malaria_core::topology::OUTSIDE;

use super::system::{Given, System, unknown_state, with_system};
use crate::algebra::{Algebra, Rational, expand};
use crate::graph::Id;
use crate::model::Model;

/// A maximum of more formulas than this is given up.
const MOST_CANDIDATES: usize = 24;

/// Compartments whose total has a bound.
pub struct Total<'a> {
    pub members: &'a [usize],
    /// Whether the bound is its initial value, since it never grows.
    pub is_initial: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Region {
    /// One for each total.
    pub bounds: Vec<Option<Id>>,
    pub euler_step: Option<Id>,
}

struct Corners<'r, 'g> {
    algebra: &'r mut Algebra<'g>,
    system: &'r System<'r>,
    totals: &'r [Total<'r>],
    unknowns: Vec<Option<Rational>>,
    bounds: Vec<Option<Rational>>,
    /// Under crowding, the rates at which the room below a bound is used up. They limit the step as exit rates do.
    room_rates: Vec<Rational>,
}

pub fn region(model: &mut Model, given: &Given<'_>, totals: &[Total<'_>]) -> Option<Region> {
    with_system(model, given, |algebra, system| {
        let unknowns = unknown_state(algebra, &vec![false; system.infected.len()]);
        let initial = system.initial_state(algebra)?;
        let initial_total = |total: &Total<'_>| {
            algebra.sum(total.members.iter().map(|&member| initial[member].clone()).collect())
        };
        let initial_totals: Vec<Rational> = totals.iter().map(initial_total).collect();
        let bounds = totals
            .iter()
            .zip(&initial_totals)
            .map(|(total, initial)| total.is_initial.then(|| initial.clone()));
        let mut corners =
            Corners { bounds: bounds.collect(), algebra, system, totals, unknowns, room_rates: Vec::new() };
        // The bound of one total may need that of a later one.
        for total in (0..totals.len()).chain(0..totals.len()) {
            if corners.bounds[total].is_none() {
                corners.bounds[total] = corners.bound(total);
            }
        }
        let bounds = corners.bounds.iter().map(|bound| Some(corners.algebra.node(bound.as_ref()?))).collect();
        (!corners.algebra.is_spent()).then_some(())?;
        let euler_step = corners.euler_step(initial_totals).filter(|_| !corners.algebra.is_spent());
        Some(Region { bounds, euler_step })
    })
}

impl Corners<'_, '_> {
    /// The largest total that does not fall when all of it is in one compartment.
    fn bound(&mut self, total: usize) -> Option<Rational> {
        let members = self.totals[total].members;
        let mut fluxes = self.system.fluxes(self.algebra, &self.unknowns);
        for (arrow, flux) in self.system.arrows.iter().zip(&mut fluxes) {
            if members.contains(&arrow.to) && !members.contains(&arrow.from) {
                let inflow = flux.clone()?;
                if self.algebra.unknowns(&inflow) & bits(members) == 0 {
                    *flux = Some(self.supremum(&inflow)?);
                }
            }
        }
        let growth = self.system.growth(self.algebra, members, &fluxes)?;
        let unknown = members[0];
        let size = self.unknowns[unknown].clone()?;
        let mut growths = Vec::new();
        for &holder in members {
            let value =
                |state: usize| (state, if state == holder { size.clone() } else { Rational::default() });
            growths.push(
                self.algebra
                    .substitute_all(&growth, &(0..self.unknowns.len()).map(value).collect::<Vec<_>>())?,
            );
        }
        let mut roots = Vec::new();
        for growth in self.undominated(growths)? {
            let root = self.algebra.largest_root(&growth, unknown)?;
            if let Some([_, b, a]) = self.algebra.coefficients(&growth, unknown).as_deref() {
                let slope = self.algebra.add(b, &a.times(&root).scaled(2.0));
                self.room_rates.push(slope.scaled(-1.0));
            }
            roots.push(root);
        }
        self.maximum(roots)
    }

    /// `1 / max(exit rate)`, with each rate at its supremum over the region widened to hold the initial state.
    fn euler_step(&mut self, initial_totals: Vec<Rational>) -> Option<Id> {
        for (total, initial) in initial_totals.into_iter().enumerate() {
            self.bounds[total] =
                self.bounds[total].clone().and_then(|bound| self.maximum(vec![bound, initial]));
        }
        let mut exits = vec![Vec::new(); self.unknowns.len()];
        for arrow in self.system.arrows.iter().filter(|arrow| arrow.from != OUTSIDE) {
            exits[arrow.from].push(self.highest_rate(arrow.flux, arrow.from)?);
        }
        let mut exit_rates: Vec<Rational> = exits.into_iter().map(|rates| self.algebra.sum(rates)).collect();
        exit_rates.append(&mut self.room_rates);
        let fastest = self.maximum(exit_rates)?;
        let step = self.algebra.divide(&Rational::number(1.0), &fastest)?;
        Some(self.algebra.node(&step))
    }

    /// The supremum of a flux over its source. If that does not lie at a corner, each of its terms is taken at its own.
    fn highest_rate(&mut self, flux: Id, source: usize) -> Option<Rational> {
        let source = self.unknowns[source].clone()?;
        let supremum_of = |corners: &mut Self, flux: Id| {
            let flux = corners.system.read(corners.algebra, &[flux], &corners.unknowns).pop()??;
            corners.supremum(&flux.over(&source))
        };
        supremum_of(self, flux).or_else(|| {
            let mut suprema = Vec::new();
            for term in expand(self.algebra.graph, flux, &|_| true) {
                let term = term.to_node(self.algebra.graph);
                suprema.push(supremum_of(self, term)?);
            }
            Some(self.algebra.sum(suprema))
        })
    }

    /// The supremum of a ratio of two functions that are linear in each population, which lies at a corner.
    fn supremum(&mut self, rational: &Rational) -> Option<Rational> {
        let unknowns = self.algebra.unknowns(rational);
        let sides =
            [1, -1].map(|side| Rational::from(rational.monomial.raised(side).filtered(|_, power| power > 0)));
        let mut candidates = vec![rational.clone()];
        for (position, total) in
            self.totals.iter().enumerate().filter(|(_, total)| bits(total.members) & unknowns != 0)
        {
            let bound = self.bounds[position].clone()?;
            sides
                .iter()
                .all(|side| matches!(self.algebra.degree(side, bits(total.members)), Some(0 | 1)))
                .then_some(())?;
            let corner = |holder: Option<usize>| -> Vec<(usize, Rational)> {
                let value = |&member: &usize| {
                    (member, if Some(member) == holder { bound.clone() } else { Rational::default() })
                };
                total.members.iter().map(value).collect()
            };
            let mut values = Vec::new();
            for candidate in &candidates {
                // A share has no value in an empty population.
                values.extend(self.algebra.substitute_all(candidate, &corner(None)));
                for &holder in total.members.iter().filter(|&&member| unknowns >> member & 1 == 1) {
                    values.push(self.algebra.substitute_all(candidate, &corner(Some(holder)))?);
                }
            }
            candidates = self.undominated(values)?;
        }
        self.maximum(candidates).filter(|highest| self.algebra.unknowns(highest) == 0)
    }

    /// Without those that another is at least as large as, whatever the parameters.
    fn undominated(&mut self, candidates: Vec<Rational>) -> Option<Vec<Rational>> {
        let mut kept: Vec<Rational> = Vec::new();
        for candidate in candidates {
            if !kept.iter().any(|other| self.algebra.is_at_least(other, &candidate)) {
                kept.retain(|other| !self.algebra.is_at_least(&candidate, other));
                kept.push(candidate);
            }
            (kept.len() <= MOST_CANDIDATES).then_some(())?;
        }
        Some(kept)
    }

    fn maximum(&mut self, candidates: Vec<Rational>) -> Option<Rational> {
        let mut candidates = self.undominated(candidates)?.into_iter();
        let first = candidates.next()?;
        candidates.try_fold(first, |largest, candidate| self.algebra.maximum(&largest, &candidate))
    }
}

fn bits(states: &[usize]) -> u64 {
    states.iter().fold(0, |bits, state| bits | 1 << state)
}
