//! Times stochastic runs beside the rebop crate, and prints the nanoseconds as JSON. `chance.py` is its only caller.

mod timing;

use std::hint::black_box;

use malaria_runtime::chance::{Method, Simulation};
use malaria_runtime::prelude::*;
use rebop::gillespie::{Gillespie, Rate};
use serde_json::{Value, json};
use timing::least_seconds;

include_model!("outbreak.epi");

#[allow(non_snake_case, reason = "the macro makes fields of the species")]
mod peer {
    rebop::define_system! {
        infecting healing;
        Sir { S, I, R }
        infection: S + I => 2 I @ infecting
        recovery: I => R @ healing
    }

    /// The number of events in one run.
    pub fn run(seed: u64, end: f64) -> f64 {
        let mut sir = Sir::new();
        sir.seed(seed);
        sir.infecting = 0.3 / 10_000.0;
        sir.healing = 0.1;
        sir.S = 9990;
        sir.I = 10;
        sir.advance_until(end);
        (9990 - sir.S + sir.R) as f64
    }
}

const ROUNDS: usize = 5;
const END: f64 = 250.0;
const STEP: f64 = 0.25;
const EXACT_RUNS: u64 = 512;
const BINOMIAL_RUNS: u64 = 10_000;

/// About the number of events by which the longer run of a ring of patches passes the shorter.
const RING_EVENTS: f64 = 2e6;

fn rebop_function(seed: u64) -> f64 {
    let mut sir = Gillespie::new_with_seed([9990, 10, 0], false, seed);
    sir.add_reaction(Rate::lma(0.3 / 10_000.0, [1, 1, 0]), [-1, 1, 0]);
    sir.add_reaction(Rate::lma(0.1, [0, 1, 0]), [0, -1, 1]);
    sir.advance_until(END);
    (9990 - sir.get_species(0) + sir.get_species(2)) as f64
}

/// The number of events in all the runs.
fn ours(model: &impl Model, method: Method, runs: u64, threads: usize) -> f64 {
    let simulation = Simulation::new(model, method, 0.0..=END, 1).threads(threads);
    let ends = simulation.sample(1..=runs, &[END], &["S", "R"]).expect("the model runs");
    ends.iter().map(|rows| 9990.0 - rows[0][0] + rows[0][1]).sum()
}

/// The nanoseconds for which this thread has run, from Linux's scheduler. Yielding brings that record up to date.
fn processor_time() -> f64 {
    std::thread::yield_now();
    let record = std::fs::read_to_string("/proc/thread-self/schedstat").expect("this is Linux");
    record.split(' ').next().and_then(|field| field.parse().ok()).expect("a number")
}

/// The least processor time of each of some jobs, which take turns, over the number that the job gives.
fn per_unit(jobs: &[&dyn Fn() -> f64]) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; jobs.len()];
    for _ in 0..ROUNDS {
        for (job, least) in jobs.iter().zip(&mut least) {
            let start = processor_time();
            let units = job();
            *least = least.min((processor_time() - start) / units);
        }
    }
    least
}

/// SIRS at its endemic state in each patch, where about 70 events happen in a day.
fn ring(patches: u32, counts: &str) -> DynamicModel {
    let text = format!(
        "model Ring {{
            index patch = 1..={patches}
            param beta = 0.3, gamma = 0.1, omega = 0.05, travel = 0.01
            population N {{ S[patch] = 333, I[patch] = 222, R[patch] = 445 }}
            for p in patch {{
                infection: S[p] -> I[p] rate beta * I[p] / N[p]
                recovery: I[p] -> R[p] rate gamma
                waning: R[p] -> S[p] rate omega
            }}
            for p, q in adjacent(patch) {{
                east: I[p] -> I[q] rate travel
                west: I[q] -> I[p] rate travel
            }}
            {counts}
        }}"
    );
    DynamicModel::parse(&text).expect("the model is valid")
}

/// The difference between a longer and a shorter run leaves out the time that it takes to set the model up.
fn per_event_in_ring(patches: u32) -> f64 {
    let days = RING_EVENTS / (70.0 * f64::from(patches));
    let last = |model: &DynamicModel, end: f64, name: &str| {
        Simulation::new(model, Method::Exact, 0.0..=end, 1)
            .threads(1)
            .sample(1..=1, &[end], &[name])
            .expect("the model runs")[0][0][0]
    };
    // A count changes no run, so the events are counted in a twin that is not timed.
    let twin = ring(patches, "count events = infection + recovery + waning + east + west");
    let events = last(&twin, 1.1 * days, "events") - last(&twin, 0.1 * days, "events");
    let model = ring(patches, "");
    let run = |end: f64| {
        black_box(last(&model, end, "N"));
        events
    };
    let times = per_unit(&[&|| run(1.1 * days), &|| run(0.1 * days)]);
    times[0] - times[1]
}

fn main() {
    let compiled = Outbreak::default();
    let loaded = DynamicModel::parse(include_str!("../outbreak.epi")).expect("the model is valid");
    let exact = per_unit(&[
        &|| (0..EXACT_RUNS).map(|seed| peer::run(seed, END)).sum(),
        &|| ours(&compiled, Method::Exact, EXACT_RUNS, 1),
        &|| (0..EXACT_RUNS).map(rebop_function).sum(),
        &|| ours(&loaded, Method::Exact, EXACT_RUNS, 1),
        &|| ours(&loaded, Method::Exact, 1, 1),
    ]);
    let steps = per_unit(&[&|| {
        black_box(ours(&loaded, Method::Binomial { step: STEP }, BINOMIAL_RUNS, 1));
        BINOMIAL_RUNS as f64 * END / STEP
    }]);
    let on_threads = |threads: usize| ours(&loaded, Method::Exact, 8 * EXACT_RUNS, threads);
    let seconds = least_seconds(&[
        Box::new(|| _ = black_box(on_threads(1))),
        Box::new(|| _ = black_box(on_threads(2))),
    ]);
    let events = on_threads(2);
    let results: Value = json!({
        "rebop_macro": exact[0],
        "compiled": exact[1],
        "rebop_function": exact[2],
        "loaded": exact[3],
        "single_run": exact[4],
        "one_thread": 1e9 * seconds[0] / events,
        "two_threads": 1e9 * seconds[1] / events,
        "binomial": steps[0],
        "few_patches": per_event_in_ring(100),
        "many_patches": per_event_in_ring(10_000),
    });
    println!("{results}");
}
