//! The generated code of every bundled model, and how many steps each takes, which guards speed with no clock.

use std::fmt::Write;

use malaria_runtime::prelude::*;

#[test]
fn generated_code() {
    for (name, _) in malaria_models::all() {
        insta::assert_snapshot!(name, malaria_runtime::expand(format!("../models/{name}.epi")).unwrap());
    }
}

/// Rounding differs between processors and can move a count by a few steps, so each is a band of 10%.
fn steps(text: &str, scheme: impl Scheme, end: f64) -> String {
    let count = DynamicModel::parse(text).unwrap().solve(scheme, 0.0..=end).unwrap().times().len() - 1;
    let band = (count as f64).log(1.1).floor();
    format!("{:.0}..{:.0}", 1.1_f64.powf(band).ceil(), 1.1_f64.powf(band + 1.0).ceil())
}

#[test]
fn step_counts() {
    let mut table = String::new();
    for (name, text) in malaria_models::all() {
        let counts = [1e-6, 1e-10, 1e-14].map(|tol| steps(text, Auto::tol(tol), 300.0));
        writeln!(
            table,
            "{name}: auto {}; mprk43 {}",
            counts.join(", "),
            steps(text, Mprk43::tol(1e-4), 300.0)
        )
        .unwrap();
    }
    insta::assert_snapshot!(table);
}

/// Explicit steps would number 10¹². The stiff solver's depend on the processor, so they have only a bound.
#[test]
fn step_count_of_a_stiff_problem() {
    let robertson = "state A = 1, B = 0, C = 0; A -> B rate 0.04; B -> A rate 1e4 * C; B -> C rate 3e7 * B";
    let count = malaria_tests::model(robertson).solve(Auto::tol(1e-6), 0.0..=4e8).unwrap().times().len();
    assert!(count < 1200, "{count}");
}
