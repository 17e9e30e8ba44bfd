//! The bounds of the invariant region, and Euler's positive step.

use std::iter::zip;

use malaria_dsl::Model;
use malaria_dsl::closed::{self, Region, Total};
use malaria_engine::Model as _;
use malaria_engine::theory::{Limit, TotalBound};

use super::deriver::{Check, Deriver, are_printable};

impl Deriver<'_> {
    /// A formula for the bound of each total, and for Euler's step if it has one that is finite.
    pub(in crate::analysis) fn region(&mut self, totals: &[TotalBound], has_euler_step: bool) -> Region {
        let score = |region: &Region| region.bounds.iter().chain([&region.euler_step]).flatten().count();
        let best = totals.iter().filter(|total| total.bound.is_ok()).count() + usize::from(has_euler_step);
        if best == 0 {
            return Region::default();
        }
        self.best_of(
            |model, check| derive(model, check, totals, has_euler_step).unwrap_or_default(),
            score,
            best,
        )
    }
}

fn derive(
    model: &mut Model,
    check: &Check<'_>,
    totals: &[TotalBound],
    has_euler_step: bool,
) -> Option<Region> {
    let is_initial =
        |total: &TotalBound| total.bound.as_ref().is_ok_and(|bound| bound.limit != Limit::Attracts);
    let sets: Vec<Total<'_>> =
        totals.iter().map(|total| Total { members: &total.members, is_initial: is_initial(total) }).collect();
    let Region { mut bounds, euler_step } = closed::region(model, &check.given(), &sets)?;
    let graph = &model.graph;
    for (formula, total) in zip(&mut bounds, totals) {
        *formula = formula.filter(|&node| {
            are_printable(model, [node])
                && check.holds(|sample| {
                    let point = sample.point(graph);
                    // Where a population cannot last, its formula is negative and stands for no bound.
                    (point.value(node) >= 0.0).then_some(())?;
                    let other = sample.region()?.iter().find(|other| other.members == total.members)?;
                    Some(point.gives(node, other.bound.as_ref().ok()?.value))
                })
        });
    }
    let euler_step = euler_step.filter(|&node| {
        has_euler_step
            && are_printable(model, [node])
            && check.holds(|sample| {
                Some(sample.point(graph).gives(node, sample.runnable.positive_step(0.0).ok()?))
            })
    });
    Some(Region { bounds, euler_step })
}
