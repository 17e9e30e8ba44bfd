//! A program that asks for R0 under seasons. Every later release must compile and pass it unchanged.

#![deny(warnings)]

use malaria::{Outcome, analysis};

#[test]
fn seasons() -> Outcome {
    let text =
        "model Sis { state S = 0.9, I = 0.1; infected I; S -> I rate (3 + cos(pi * t)) * I; I -> S rate 2 }";
    let mut options = analysis::Options::default();
    options.period = Some(2.0);
    assert!((malaria::parse(text)?.analyze(&options)?.r0()? - 1.5).abs() < 1e-6);
    Ok(())
}
