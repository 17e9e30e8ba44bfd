//! A program that uses the public items that the Python package needs beside the jobs. Every later release must compile
//! and pass it unchanged.

#![deny(warnings)]

use malaria::{Outcome, export};

#[test]
fn changes_events_and_mathml() -> Outcome {
    let model = malaria::parse("model Decay { param k = 1, c = 2; state X = c; X -> _ rate k }")?;
    assert!(model.changes().is_empty() && !model.has_events());
    let changed = model.with("X", 2.0)?.with("k", 3.0)?.with("c", 2.0)?;
    assert_eq!(changed.changes(), [("k".to_owned(), 3.0), ("X".to_owned(), 2.0)]);
    assert!(malaria::parse("model Dose { state X = 0; at 1 { _ -> X amount 1 } }")?.has_events());

    let element = model.export(&export::Options::new(export::Format::MathMl))?.text;
    assert!(element.contains("<math") && !element.contains("<html"));
    Ok(())
}
