//! The arrays of a model that depend on no parameter, such as weights by distance. A sweep need not compute
//! them again for each run.

use std::ops::Range;

use super::assemble::leaves;
use crate::program::{Area, Expr, Place, Routine, Statement, Target};

/// The search is quadratic, and a model with more statements has its work in those and not in arrays.
const MOST_STATEMENTS: usize = 500;

/// `prepare` without the statements that fill such arrays.
pub(super) fn without_fixed_arrays(prepare: &Routine) -> Routine {
    let statements = &prepare.once;
    if statements.len() > MOST_STATEMENTS {
        return prepare.clone();
    }
    let writes: Vec<Option<Extent>> = statements.iter().map(written).collect();
    let writers = |extent: &Extent| -> Vec<usize> {
        (0..writes.len()).filter(|&at| writes[at].as_ref().is_some_and(|own| own.overlaps(extent))).collect()
    };
    let mut fixed = vec![false; statements.len()];
    for (at, statement) in statements.iter().enumerate() {
        let holds = |place: &Place, len: usize| {
            let writers = writers(&Extent::of(place, &[&statement.loops[..], &[len]].concat()));
            !writers.is_empty() && writers.iter().all(|&own| fixed[own])
        };
        let mut is_fixed = matches!(statement.target, Target::Store(_));
        leaves(&statement.value, &mut |leaf| {
            is_fixed &= match leaf {
                Expr::Number(_) | Expr::Position(_) => true,
                Expr::Load(place) => holds(place, 1),
                Expr::Dot(len, a, b) => [a].into_iter().chain(b).all(|place| holds(place, *len)),
                _ => false,
            };
        });
        fixed[at] = is_fixed;
    }
    let lasts = |at: usize| {
        writes[at].as_ref().is_some_and(|own| own.area == Area::Constants && writers(own) == [at])
    };
    let again = (0..statements.len()).filter(|&at| !(fixed[at] && lasts(at)));
    Routine { once: again.map(|at| statements[at].clone()).collect(), ..Routine::default() }
}

/// From the first to the last value that a place stands for.
struct Extent {
    area: Area,
    range: Range<usize>,
}

impl Extent {
    fn of(place: &Place, loops: &[usize]) -> Self {
        Self { area: place.area, range: place.extent(loops) }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.area == other.area && self.range.start < other.range.end && other.range.start < self.range.end
    }
}

fn written(statement: &Statement) -> Option<Extent> {
    match &statement.target {
        Target::Store(place) | Target::Add(place) => Some(Extent::of(place, &statement.loops)),
        Target::Local(_) => None,
    }
}
