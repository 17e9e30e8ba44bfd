//! The time of a trajectory at a given measured error.

use std::hint::black_box;

use malaria_runtime::prelude::*;
use serde_json::{Value, json};

use crate::{Job, seconds};

/// Runs that one timing of lanes holds, so that filling and emptying them is a small part of it.
const BATCH: usize = 512;

type Ends = Option<Vec<Vec<f64>>>;

pub struct Solver<'a> {
    pub name: String,
    /// The end of each run at a tolerance.
    pub solve: Box<dyn Fn(f64) -> Ends + 'a>,
    /// What is timed, and how many runs that is.
    pub time: Box<dyn Fn(f64) + 'a>,
    pub count: usize,
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().expect("a list").iter().map(|number| number.as_f64().expect("a number")).collect()
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, own| most.max(own.abs()))
}

/// For each target, the loosest tolerance that meets it, and its error.
fn climb(solver: &Solver<'_>, reference: &[Vec<f64>], targets: &[f64]) -> Vec<Option<(f64, f64)>> {
    let error = |(got, want): (&Vec<f64>, &Vec<f64>)| {
        largest(got.iter().zip(want).map(|(a, b)| a - b)) / largest(want.iter().copied())
    };
    let tolerances = (4..=32).map(|half| 10_f64.powf(-0.5 * f64::from(half)));
    let mut rungs = tolerances
        .filter_map(|tol| Some((tol, largest((solver.solve)(tol)?.iter().zip(reference).map(error)))))
        .peekable();
    let rung = |&target: &f64| {
        while rungs.next_if(|rung| rung.1 > target).is_some() {}
        rungs.peek().copied()
    };
    targets.iter().map(rung).collect()
}

/// One at a time, and in lanes. The first runs of `many` are the distinct ones.
fn solvers<'a, M: Model>(name: &str, many: &'a [M], distinct: usize, end: f64) -> [Solver<'a>; 2] {
    let (models, values) = (&many[..distinct], |state: M::State| many[0].state_values(&state));
    let alone = move |model: &M, tol| model.final_state(Auto::tol(tol), 0.0..=end);
    let together = move |models: &[M], tol| final_states(models, Auto::tol(tol), 0.0..=end);
    [
        Solver {
            name: name.to_owned(),
            solve: Box::new(move |tol| {
                models.iter().map(|model| alone(model, tol).ok().map(values)).collect()
            }),
            time: Box::new(move |tol| models.iter().for_each(|model| drop(black_box(alone(model, tol))))),
            count: distinct,
        },
        Solver {
            name: format!("{name} lanes"),
            solve: Box::new(move |tol| {
                together(models, tol).into_iter().map(|end| end.ok().map(values)).collect()
            }),
            time: Box::new(move |tol| drop(black_box(together(many, tol)))),
            count: many.len(),
        },
    ]
}

pub fn measure<M: Model>(request: &Value, text: &str, make: impl Fn(f64) -> M) -> Value {
    let reference: Vec<Vec<f64>> =
        request["reference"].as_array().expect("a list").iter().map(numbers).collect();
    let (end, targets) = (request["end"].as_f64().expect("a time"), numbers(&request["targets"]));
    let (values, name) = (numbers(&request["values"]), request["parameter"].as_str().expect("a name"));
    let many = || values.iter().copied().cycle().take(BATCH);
    let compiled: Vec<M> = many().map(make).collect();
    let loaded = DynamicModel::parse(text).expect("the model is valid");
    let interpreted: Vec<_> =
        many().map(|value| loaded.with(name, value).expect("it is a parameter")).collect();
    let own = solvers("compiled", &compiled, values.len(), end).into_iter().chain(solvers(
        "interpreted",
        &interpreted,
        values.len(),
        end,
    ));
    #[cfg(feature = "diffsol")]
    let own = own.chain([crate::diffsol_peer::solver(request, &compiled[..values.len()], end)]);
    let all: Vec<_> = own.map(|solver| (climb(&solver, &reference, &targets), solver)).collect();
    let jobs = all.iter().flat_map(|(rungs, solver)| {
        rungs.iter().flatten().map(move |rung| Box::new(move || (solver.time)(rung.0)) as Job<'_>)
    });
    let mut times = seconds(&jobs.collect::<Vec<_>>()).into_iter();
    let each = all.iter().map(|(rungs, solver)| {
        let mut point = |(tolerance, error)| Some(json!({ "tolerance": tolerance, "error": error, "seconds": times.next()? / solver.count as f64 }));
        (solver.name.clone(), rungs.iter().map(|rung| point((*rung)?)).collect::<Value>())
    });
    each.collect()
}
