//! A program that uses every public item for bifurcations and optimal control. Every later release must compile and
//! pass it unchanged.

#![deny(warnings)]

use malaria::bifurcate::{self, Branch, Diagram, Direction, Point, PointKind, Row};
use malaria::control::{self, Dominance, Optimum, Strategies, Strategy};
use malaria::studies::Factor;
use malaria::table::Tabular;
use malaria::{Document, Outcome, Stability};
use serde_json::to_value;

#[test]
fn bifurcations() -> Outcome {
    let text =
        "model Sis { param b = 1; state S = 0.9, I = 0.1; infected I; S -> I rate b * I; I -> S rate 2 }";
    let mut options = bifurcate::Options::new("b");
    options.vary = Factor::new("b").within(1.0..=4.0);
    options.at = Some(0.0);
    options.monitor = None;
    let diagram: Diagram = malaria::parse(text)?.bifurcate(&options)?;
    assert_eq!(diagram.parameter, "b");
    assert_eq!(diagram.states, ["S", "I"]);
    assert!(diagram.diagnostics.is_empty());

    let Point { kind, branch, row, direction, a, b, period, .. } = &diagram.points[0];
    assert_eq!((*kind, *direction, *period), (PointKind::Threshold, Some(Direction::Forward), None));
    assert!(![PointKind::Fold, PointKind::Hopf, PointKind::Invasion].contains(kind));
    assert_ne!(*direction, Some(Direction::Backward));
    assert!(branch == "disease-free" && (row.value - 2.0).abs() < 1e-9 && *a < Some(0.0) && *b > Some(0.0));
    let Branch { name, rows, .. } = &diagram.branches[1];
    let Row { value, r0, stability, state, .. } = &rows[rows.len() - 1];
    assert_eq!((name.as_str(), *value, *stability), ("endemic", 4.0, Some(Stability::Stable)));
    assert!(*r0 > Some(1.9) && (state[1] - 0.5).abs() < 1e-9);

    assert_eq!(to_value(&diagram).unwrap()["points"][0]["kind"], "threshold");
    assert!(diagram.json().contains("forward") && diagram.to_string().contains("forward"));
    assert!(diagram.csv().starts_with("b,r0,branch,stability,S,I"));
    diagram.figure().svg().map(drop)
}

#[test]
fn controls() -> Outcome {
    let model = malaria::parse(include_str!("control.epi"))?;
    let mut options = control::Options::new("cost", ["nets", "drugs"], 100.0);
    assert_eq!((options.minimize.as_str(), options.controls.len(), options.to), ("cost", 2, 100.0));
    options.from = 0.0;
    options.every = None;
    options.times = vec![50.0];
    options.tol = 1e-6;
    options.monitor = None;
    let best: Optimum = model.control(&options)?;
    assert!((best.objective - 17894.26).abs() < 0.1 && best.objective_without_control > Some(56000.0));
    assert!(best.converged && best.residual < 1e-5 && best.diagnostics.is_empty());
    assert!(best.times == [50.0] && best.columns["nets"][0] > 0.0);
    assert_eq!(to_value(&best).unwrap()["objective"], best.objective);
    assert!(best.json().contains("residual") && best.csv().starts_with("t,nets,drugs,S"));
    best.figure().svg()?;

    let conditions: Document = model.control_latex(&options)?;
    assert!(conditions.text.contains("\\lambda"));

    options.cases = Some("cases".to_owned());
    options.cost = Some("spent".to_owned());
    options.threads = 1;
    let table: Strategies = model.strategies(&options)?;
    assert!(table.diagnostics.is_empty());
    let Strategy { controls, objective, cost, cases, averted, icer, dominance, .. } = &table.strategies[3];
    assert_eq!((controls.len(), table.strategies[3].name().as_str(), *dominance), (2, "nets+drugs", None));
    assert!(cost < objective && cases < averted && icer.is_some());
    assert_eq!(table.strategies[1].dominance, Some(Dominance::Extended));
    assert_eq!(table.strategies[2].dominance, Some(Dominance::Strong));
    assert_eq!(to_value(&table).unwrap()["strategies"][0]["strategy"], "none");
    assert!(table.json().contains("icer") && table.csv().starts_with("strategy,"));
    table.figure().svg().map(drop)
}
