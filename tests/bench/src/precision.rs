//! The time of a trajectory at a given measured error.

use std::hint::black_box;

use malaria_runtime::prelude::*;
use serde_json::{Value, json};

use crate::seconds;

/// Runs that one timing of lanes holds, so that filling and emptying them is a small part of it.
const BATCH: usize = 512;

pub struct Problem {
    pub end: f64,
    reference: Vec<Vec<f64>>,
    targets: Vec<f64>,
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().expect("a list").iter().map(|number| number.as_f64().expect("a number")).collect()
}

impl Problem {
    /// For each target, the loosest tolerance that meets it and the seconds a trajectory then takes.
    pub fn ladder(
        &self,
        count: usize,
        solve: &dyn Fn(f64) -> Option<Vec<Vec<f64>>>,
        time: &dyn Fn(f64),
    ) -> Value {
        let largest =
            |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, |most: f64, own| most.max(own.abs()));
        let error = |ends: Vec<Vec<f64>>| {
            let each = ends.iter().zip(&self.reference);
            largest(&mut each.map(|(got, want)| {
                largest(&mut got.iter().zip(want).map(|(a, b)| a - b)) / largest(&mut want.iter().copied())
            }))
        };
        let tolerances = (4..=32).map(|half| 10_f64.powf(-0.5 * f64::from(half)));
        let mut rungs = tolerances.filter_map(|tol| Some((tol, error(solve(tol)?)))).peekable();
        let point = |&target: &f64| {
            while rungs.next_if(|rung| rung.1 > target).is_some() {}
            let &(tol, error) = rungs.peek()?;
            Some(
                json!({ "tolerance": tol, "error": error, "seconds": seconds([&mut || time(tol)])[0] / count as f64 }),
            )
        };
        self.targets.iter().map(point).collect()
    }

    fn one_at_a_time<M: Model>(&self, models: &[M]) -> Value {
        let end = |model: &M, tol| model.final_state(Auto::tol(tol), 0.0..=self.end);
        let solve =
            |tol| models.iter().map(|model| Some(model.state_values(&end(model, tol).ok()?))).collect();
        self.ladder(models.len(), &solve, &|tol| {
            models.iter().for_each(|model| drop(black_box(end(model, tol))))
        })
    }

    fn in_lanes<M: Model>(&self, models: &[M]) -> Value {
        let ends = |models: &[M], tol| final_states(models, Auto::tol(tol), 0.0..=self.end);
        let solve =
            |tol| ends(models, tol).into_iter().map(|end| Some(models[0].state_values(&end.ok()?))).collect();
        let many: Vec<M> = models.iter().cycle().take(BATCH).cloned().collect();
        self.ladder(BATCH, &solve, &|tol| drop(black_box(ends(&many, tol))))
    }
}

pub fn measure<M: Model>(request: &Value, text: &str, make: impl Fn(f64) -> M) -> Value {
    let reference = request["reference"].as_array().expect("a list").iter().map(numbers).collect();
    let problem = Problem {
        end: request["end"].as_f64().expect("a time"),
        reference,
        targets: numbers(&request["targets"]),
    };
    let (values, name) = (numbers(&request["values"]), request["parameter"].as_str().expect("a name"));
    let compiled: Vec<M> = values.iter().map(|&value| make(value)).collect();
    let loaded = DynamicModel::parse(text).expect("the model is valid");
    let interpreted: Vec<_> =
        values.iter().map(|&value| loaded.with(name, value).expect("it is a parameter")).collect();
    let results = json!({
        "compiled": problem.one_at_a_time(&compiled),
        "compiled lanes": problem.in_lanes(&compiled),
        "interpreted": problem.one_at_a_time(&interpreted),
        "interpreted lanes": problem.in_lanes(&interpreted),
    });
    #[cfg(feature = "diffsol")]
    let results = crate::diffsol_peer::add(results, &problem, request, &compiled);
    results
}
