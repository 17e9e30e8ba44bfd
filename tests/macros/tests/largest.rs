//! A compiled model may reach the limits. `ui/limits.rs` passes them.

use malaria_runtime::ErrorKind;
use malaria_runtime::prelude::*;

model! {
    Largest {
        index group = 1..=99999
        index row = 1..=1000
        index column = 1..=10000
        param p[row, column] = 1
        state S[group] = 1, X = 1
        for g in group { S[g] -> X rate p[1000, 10000] }
    }
}

#[test]
fn the_most_compartments_and_the_largest_array_compile_and_run() {
    let model = Largest::default();
    assert_eq!(model.final_state(Euler::step(1.0), 0.0..=1.0).unwrap().X, 100_000.0);
    let endless = model.final_state(Euler::step(1e-9), 0.0..=11.0);
    assert_eq!(endless.err().map(|error| error.kind()), Some(ErrorKind::Limit));
}
