//! Searches from several starts, since a loss may have several optima and wide plateaus.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use malaria_core::ErrorKind;

use super::Fit;
use super::problem::Problem;
use super::search::{Optimum, descend};
use crate::error::{Error, Result};
use crate::studies::ordered::in_order;
use crate::studies::sequence::Sobol;

/// Each further start is the best of this many points.
const CANDIDATES: u64 = 8;
const KEPT: usize = 16;
/// After a first search as quick as this, threads would cost more than they save.
const QUICK: Duration = Duration::from_micros(500);

/// The optima that are found, the best first, and the number of threads that further searches are worth.
pub(super) fn optima(problem: &Problem<'_>, fit: &Fit) -> Result<(Vec<Optimum>, usize)> {
    let (began, guess) = (Instant::now(), problem.unknowns.iter().map(|unknown| unknown.guess).collect());
    let (mut optima, fault) = match descend(problem, guess, fit.iterations, None) {
        Ok(optimum) => (Vec::from_iter(optimum.filter(|own| own.loss.is_finite())), None),
        Err(error) => (Vec::new(), Some(error)),
    };
    let threads = if began.elapsed() < QUICK { 1 } else { fit.threads };
    if fit.starts > 1 {
        let sobol = Sobol::new(problem.unknowns.len(), fit.seed)?;
        let known = optima.first().filter(|own| own.converged).map(|own| own.point.values.clone());
        let search = |start: u64| {
            let values = most_promising(problem, &sobol, start * CANDIDATES..(start + 1) * CANDIDATES)?;
            let found = descend(problem, values, fit.iterations, known.as_deref());
            found.ok().flatten().filter(|own| own.loss.is_finite())
        };
        in_order(0..fit.starts as u64 - 1, 1..=1, threads, &|starts| search(starts.start), &mut |found| {
            if let Some(found) = found {
                // Among optima that are equally good, the one from the user's own values stays first.
                let place = optima.iter().position(|own| found.loss < own.loss - 1e-8 * own.loss.abs());
                optima.insert(place.unwrap_or(optima.len()), found);
                optima.truncate(KEPT);
            }
            ControlFlow::Continue(())
        });
    }
    if !optima.is_empty() {
        return Ok((optima, threads));
    }
    Err(match fault {
        Some(error) => {
            let message =
                format!("the model cannot be run from any start; at its own values, {}", error.message());
            Error::new(error.kind(), message).with_help(error.help().unwrap_or_default())
        }
        None => Error::new(ErrorKind::NotFinite, "the loss is too large to hold in a number at every start")
            .with_help("check the units of the model and of the observations"),
    })
}

fn most_promising(problem: &Problem<'_>, sobol: &Sobol, points: Range<u64>) -> Option<Vec<f64>> {
    let tried = points.filter_map(|point| {
        let each = problem.unknowns.iter().enumerate();
        let values: Vec<f64> = each.map(|(axis, unknown)| unknown.sample(sobol.at(point, axis))).collect();
        let predicted = problem.predict(&values).ok()?;
        let loss =
            problem.loss.total(&problem.data, &predicted, &problem.loss.sizes(&problem.data, &predicted));
        loss.is_finite().then_some((loss, values))
    });
    tried.min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
}
