//! Takes a request as JSON in its argument and prints measurements as JSON. `run.py` is its only caller.

mod by_hand;
#[cfg(feature = "diffsol")]
mod diffsol_peer;
mod fit;
mod precision;
mod solver;
mod timing;

use std::hint::black_box;

use malaria_models::{ExtendedRoss, ExtendedRossFarago, Herbal, Hygiene, Seasonal, SpeirSei};
use malaria_runtime::prelude::*;
use serde_json::{Value, json};

use timing::least_seconds;

include_model!("patches.epi");

fn pool(threads: usize) -> rayon_core::ThreadPool {
    rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started")
}

/// The time of many runs on one thread, and on two.
fn threads() -> Value {
    let models: Vec<_> = (0..50_000)
        .map(|i| ExtendedRoss { b: 0.005 + f64::from(i % 100) * 1e-4, ..ExtendedRoss::default() })
        .collect();
    let run = |pool: &rayon_core::ThreadPool| {
        drop(black_box(pool.install(|| final_states(&models, Taylor::tol(1e-10), 0.0..=300.0))))
    };
    let one = pool(1);
    let two = pool(2);
    let times = least_seconds(&[Box::new(|| run(&one)), Box::new(|| run(&two))]);
    json!({ "one": times[0], "two": times[1] })
}

fn main() {
    let request: Value = serde_json::from_str(&std::env::args().nth(1).expect("a request")).expect("JSON");
    let text = |name: &str| malaria_models::text(name).unwrap_or(include_str!("../patches.epi"));
    let measure = || match request["name"].as_str().expect("a name") {
        "steps" => by_hand::compare(),
        "fit" => fit::measure(&request),
        "threads" => threads(),
        name @ "extended-ross" => {
            precision::measure(&request, text(name), |b| ExtendedRoss { b, ..Default::default() })
        }
        name @ "extended-ross-farago" => {
            precision::measure(&request, text(name), |b| ExtendedRossFarago { b, ..Default::default() })
        }
        name @ "herbal" => precision::measure(&request, text(name), |b| Herbal { b, ..Default::default() }),
        name @ "speir-sei" => {
            precision::measure(&request, text(name), |b| SpeirSei { b, ..Default::default() })
        }
        name @ "hygiene" => {
            precision::measure(&request, text(name), |beta_vh| Hygiene { beta_vh, ..Default::default() })
        }
        name @ "seasonal" => {
            precision::measure(&request, text(name), |biting| Seasonal { biting, ..Default::default() })
        }
        name => precision::measure(&request, text(name), |beta| Patches { beta, ..Default::default() }),
    };
    println!("{}", pool(1).install(measure));
}
