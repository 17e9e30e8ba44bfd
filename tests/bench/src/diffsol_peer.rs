//! diffsol's Tsitouras pair, its choice for problems that are not stiff, on the compiled right-hand side.

use std::cell::RefCell;
use std::hint::black_box;

use diffsol::{NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason, Vector};
use malaria_runtime::Model;
use serde_json::Value;

use crate::precision::Problem;

/// Each event's time, and the matrix and offset of the affine map that it applies to the state.
type Jumps = Vec<(f64, Vec<Vec<f64>>, Vec<f64>)>;

pub fn add<M: Model>(mut results: Value, problem: &Problem, request: &Value, models: &[M]) -> Value {
    let jumps: Jumps = serde_json::from_value(request["jumps"].clone()).expect("a list of jumps");
    let end = |model: &M, tol: f64| {
        let equations = RefCell::new(model.equations().ok()?);
        let rhs = |t: f64, y: &[f64], f: &mut [f64]| {
            equations.borrow_mut().rhs(t, y, f).unwrap_or_else(|_| f.fill(f64::NAN))
        };
        tsit45(&rhs, model.state_values(&model.initial_state().ok()?), &jumps, problem.end, tol)
    };
    let solve = |tol| models.iter().map(|model| end(model, tol)).collect();
    results["diffsol"] =
        problem.ladder(models.len(), &solve, &|tol| drop(black_box::<Option<Vec<_>>>(solve(tol))));
    results
}

type Rhs<'a> = &'a dyn Fn(f64, &[f64], &mut [f64]);

fn tsit45(rhs: Rhs<'_>, mut y: Vec<f64>, jumps: &Jumps, end: f64, tol: f64) -> Option<Vec<f64>> {
    let mut start = 0.0;
    for jump in jumps.iter().map(Some).chain([None]) {
        let (stop, first) = (jump.map_or(end, |jump| jump.0), y.clone());
        let builder = OdeBuilder::<NalgebraMat<f64>>::new().t0(start).rtol(tol).atol([tol]);
        let problem = builder
            .rhs(|y, _, t, f| rhs(t, y, f))
            .init(|_, _, y| y.copy_from_slice(&first), first.len())
            .build()
            .ok()?;
        let mut solver = problem.tsit45().ok()?;
        solver.set_stop_time(stop).ok()?;
        while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
        y = (0..y.len()).map(|i| solver.state().y.get_index(i)).collect();
        if let Some((_, matrix, offset)) = jump {
            y = matrix
                .iter()
                .zip(offset)
                .map(|(row, offset)| offset + row.iter().zip(&y).map(|(a, y)| a * y).sum::<f64>())
                .collect();
        }
        start = stop;
    }
    Some(y)
}
