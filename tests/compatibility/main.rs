//! A program that uses every public entry point. Every later release must compile and pass it unchanged.

#![deny(warnings)]
#![forbid(unsafe_code)]
#![allow(mixed_script_confusables, confusable_idents, uncommon_codepoints)]

use std::ops::ControlFlow;

use malaria_runtime::prelude::*;
use malaria_runtime::studies::{
    Bands, Estimate, Factor, Fit, Fitted, Loss, Points, RankCorrelation, Row, Sensitivity, SobolIndices,
    Study, Sweep, Tally,
};
use malaria_runtime::{
    Analysis, Consistency, DynamicState, Equilibrium, Error, ErrorKind, FixedStep, Result, Stability,
    Trajectory, Variant, Warning, WarningKind,
};

include_model!("compatibility/flows.epi");
include_model!("compatibility/equations.epi");
include_model!("compatibility/expressions.epi");
include_model!("compatibility/strata.epi");
include_model!("compatibility/events.epi");

const SIS: &str = "model Sis {
    param beta = 0.005 in [0.001, 0.01], r = 0.25 in [0.1, 1]
    state S = 99, I = 1
    infected I
    S -> I rate beta * I
    I -> S rate r
}";

model! { Decay { param k = 2; state X = 1; X -> _ rate k } }

#[track_caller]
fn close(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance * want.abs(), "{got} is not {want}");
}

/// The infectious of `SIS`, which grow logistically.
fn logistic(t: f64) -> f64 {
    50.0 / (1.0 + 49.0 * (-0.25 * t).exp())
}

#[test]
fn the_language() -> Result<()> {
    let flows = Flows { beta: 0.4, ..Flows::default() };
    close(flows.r0()?, 0.4 / (flows.gamma + flows.mu), 1e-12);
    close(flows.denominators(2.0)?.D, 1.0 - (-2.0_f64).exp(), 1e-12);
    let rows = flows.sample(Auto::default(), 0.0, &[5.0, 9.0], &["cases", "new", "prevalence", "I", "N"])?;
    close(rows[1][0] - rows[0][0], rows[1][1], 1e-12);
    close(rows[1][2] * flows.size, rows[1][3], 1e-9);

    let model = Equations { r#type: 0.1, self_: 4.0, β: 0.002, ..Equations::default() };
    let end: EquationsState = model.final_state(Auto::default(), 0.0..=1.0)?;
    close(end.x, -0.25, 1e-8);
    close(end.r#fn, 2.0, 1e-12);

    let names = "precedence conditions comparisons exponentials pieces circular hyperbolic share";
    let names: Vec<&str> = names.split(' ').collect();
    let ones = Expressions::default().sample(Auto::default(), 0.0, &[1.0], &names)?.concat();
    assert!(ones.len() == 8 && ones.iter().all(|one| (one - 1.0).abs() < 1e-12), "{ones:?}");

    let strata = Strata::default();
    assert_eq!((strata.contacts, strata.moves[1]), ([[2.0, 1.0], [1.0, 2.0]], [4.0, 5.0, 6.0]));
    close(strata.r0()?, 6.0, 1e-9);
    close(strata.final_state(Auto::default(), 0.0..=1.0)?.X[1][0], (-4.0_f64).exp(), 1e-8);

    let events = Events::default();
    let end = events.state_values(&events.final_state(Auto::default(), 0.0..=10.0)?);
    assert_eq!(events.state_names().join(" "), "water A B C doses early late stepped curved");
    end.iter()
        .zip([36.0, 0.75, 2.0, 7.0, 10.5, 1.0, 0.0, 20.0, 50.0])
        .for_each(|(got, want)| close(*got, want, 1e-9));
    Ok(())
}

#[test]
fn the_schemes() -> Result<()> {
    fn check(scheme: impl Scheme + Clone + std::fmt::Debug, tolerance: f64) -> Result<()> {
        close(DynamicModel::parse(SIS)?.final_state(scheme, 0.0..=1.0)?["I"], logistic(1.0), tolerance);
        Ok(())
    }
    check(Auto::tol(1e-10).abs_tol(1e-12), 1e-9)?;
    check(Taylor::default(), 1e-8)?;
    check(Taylor::tol(1e-10).abs_tol(1e-12), 1e-9)?;
    check(Stiff::default(), 1e-6)?;
    check(Stiff::tol(1e-10).abs_tol(1e-12), 1e-7)?;
    check(Euler::step(0.01), 1e-3)?;
    check(Rk4::step(0.01), 1e-9)?;
    check(Nsfd::step(0.01).denominator(Denominator::Derived), 1e-2)?;
    check(Nsfd1::step(0.01).denominator(Denominator::Step), 1e-2)?;
    check(Nsfd2::step(0.01).denominator(Denominator::Exp).weights([0.1]), 1e-4)?;
    check(Theta::step(0.01).theta(0.25), 1e-2)?;
    check(Dtm::default(), 1e-4)?;
    check(Dtm::order(12), 1e-9)?;
    check(MsDtm::step(0.1).order(6), 1e-9)?;
    check(Mprk22::step(0.01), 1e-4)?;
    check(Mprk43::step(0.01), 1e-6)?;
    check(Mprk43::tol(1e-6).abs_tol(1e-9), 1e-5)
}

#[test]
fn runs_and_derived_pieces() -> Result<()> {
    let (model, three) = (Decay::default(), DecayState { X: 3.0 });
    assert_eq!(model.initial_state()?, DecayState { X: 1.0 });
    assert_eq!((model.rhs(0.0, &three)?.X, model.jacobian(0.0, &three)?), (-6.0, vec![vec![-2.0]]));
    assert_eq!(model.gains_and_loss_rates(0.0, &three)?, (DecayState { X: 0.0 }, DecayState { X: 2.0 }));
    assert_eq!(model.series(2)?[2].X, 2.0);
    let (mut equations, mut f): (malaria_runtime::Equations<'_>, _) = (model.equations()?, [0.0]);
    equations.rhs(0.0, &[3.0], &mut f)?;
    assert_eq!((f, equations.jacobian(0.0, &[3.0])?), ([-6.0], vec![vec![-2.0]]));

    let mut variant: Variant<Decay> = Variant::from(model).with("k", 1.0)?;
    variant.set("X", 3.0)?;
    assert_eq!(variant.initial_state()?, model.starting_from(&three).initial_state()?);
    let run: Trajectory<Variant<Decay>> = model.with("k", 3.0)?.solve(Euler::step(1.0), 0.0..=1.0)?;
    assert_eq!((run.times(), run.states().len(), run.last().X), (&[0.0, 1.0][..], 2, -2.0));
    assert_eq!(run.at(0.5), Some(DecayState { X: -0.5 }));
    let warning: &Warning = &run.warnings()[0];
    assert_eq!((warning.kind(), warning.kind().code()), (WarningKind::NegativeCompartment, "W06"));
    assert!(warning.to_string().starts_with(warning.message()) && warning.help().is_some());

    let ends = final_states(&[model, Decay { k: f64::NAN }], Euler::step(0.25), 0.0..=0.5);
    assert_eq!(ends[0], Ok(DecayState { X: 0.25 }));
    let error: Error = ends[1].clone().unwrap_err();
    assert_eq!((error.kind(), error.kind().code()), (ErrorKind::NotFinite, "E07"));
    assert!(error.message().contains("`k`") && error.help().is_some());
    assert!(Box::<dyn std::error::Error + Send + Sync>::from(error).source().is_none());
    Ok(())
}

#[test]
fn loaded_and_bundled_models() -> Result<()> {
    let mut state: DynamicState = DynamicModel::load("compatibility/strata.epi")?.initial_state()?;
    state.values_mut()[0] = 7.0;
    assert_eq!((state.get("S[child]"), state["S[adult]"], state.values().len()), (Some(7.0), 300.0, 12));
    assert_eq!(DynamicModel::load("compatibility/decay.xml")?.initial_state()?["X"], 5.0);
    assert!(malaria_runtime::expand("compatibility/flows.epi")?.contains("pub struct FlowsState"));
    assert!(
        malaria_models::all().any(|(name, text)| name == "ross" && malaria_models::text(name) == Some(text))
    );
    close(malaria_models::Sir { beta: 0.2, ..Default::default() }.r0()?, 2.0, 1e-12);
    Ok(())
}

#[test]
fn analysis() -> Result<()> {
    fn euler(step: f64) -> impl FixedStep {
        Euler::step(step)
    }
    let model = DynamicModel::parse(SIS)?;
    let free: Equilibrium<DynamicState> = model.disease_free()?;
    assert_eq!((free.state()["S"], free.stability()?), (100.0, Stability::Unstable));
    close(free.jacobian()?[1][1], 0.25, 1e-12);
    close(free.eigenvalues()?[0].0, 0.25, 1e-12);
    let Analysis { disease_free, r0, sensitivity, endemic, euler_step, rk4_step, .. } = model.analyze()?;
    assert_eq!((disease_free?.state(), sensitivity?[0].0.as_str()), (free.state(), "beta"));
    assert!(matches!(endemic?[0].stability()?, Stability::Stable | Stability::Marginal));
    let Consistency { spectral_radius, consistent, r0: discrete, .. } =
        model.consistency(euler(1.0), &free)?;
    assert!(consistent && discrete.is_some());
    let got = [r0?, euler_step?, rk4_step?, model.positive_step(0.5)?, spectral_radius];
    got.into_iter().zip([2.0, 8.0, 11.141174, 4.0, 1.25]).for_each(|(got, want)| close(got, want, 1e-7));
    Ok(())
}

#[test]
fn sweeps_and_sensitivity() -> Result<()> {
    let model = DynamicModel::parse(SIS)?;
    let study =
        Study::new(&model, Auto::default(), 0.0..=10.0).threads(1).progress(|done, all| assert!(done <= all));
    let factors = [Factor::new("beta"), Factor::new("r").within(0.2..=0.3)];
    assert_eq!(study.measure_names(&["r0", "max(I)"])?, ["r0", "max(I)"]);
    for points in [
        Points::grid([("beta", 0.004..=0.006, 2), ("r", 0.2..=0.3, 2)]),
        Points::latin_hypercube(&factors, 4, 1),
        Points::sobol(&factors, 4, 1),
        Points::table(&["beta", "r"], [0.005, 0.25].repeat(4)),
    ] {
        let sweep: Sweep<'_> = study.sweep(points)?.shard(2, 2)?;
        assert_eq!(sweep.input_names(), ["beta", "r"]);
        let Tally { runs, failed, warnings, .. } =
            sweep.measure(&["r0"], |Row { run, inputs, measures, .. }| {
                assert!(run > 2);
                close(measures.unwrap()[0], 100.0 * inputs[0] / inputs[1], 1e-9);
                ControlFlow::Continue(())
            })?;
        assert_eq!((runs, failed, warnings.len()), (2, 0, 0));
    }
    let Bands { names, quantiles, tally, .. } =
        study.sweep(Points::table(&["r"], vec![0.25]))?.bands(&[5.0], &["I"], &[0.5])?;
    assert_eq!((names, tally.runs), (vec!["I".to_owned()], 1));
    close(quantiles[0][0][0], logistic(5.0), 1e-8);

    let Sensitivity { factors: shares, tally, .. } = study.sobol_indices("r0", &factors, 64, 1)?;
    let SobolIndices { name, first, total, .. } = &shares[0];
    assert!(name == "beta" && first.value > 0.7 && total.interval.is_some() && tally.runs == 256);
    let RankCorrelation { name, prcc, .. } = &study.rank_correlations("r0", &factors, 64, 1)?.factors[1];
    assert!(name == "r" && prcc.value < -0.5);
    Ok(())
}

#[test]
fn fitting() -> Result<()> {
    let (model, times) = (DynamicModel::parse(SIS)?.with("r", 0.3)?, [4.0, 8.0, 12.0, 16.0, 20.0]);
    for kind in [Loss::Squares, Loss::Poisson, Loss::NegativeBinomial] {
        let fit = Fit::new(&[Factor::new("r")]).observe("I", times.map(|t| (t, logistic(t)))).loss(kind);
        let fitted =
            fit.start_time(0.0).starts(2).seed(3).iterations(200).threads(1).run(&model, Auto::default())?;
        let Estimate { value, .. } = fitted.estimate("r").unwrap();
        let Fitted { model, estimates, r0, loss, dispersions, converged, warnings, .. } = fitted;
        [value, estimates[0].1.value, 0.5 / model.r0()?, 0.5 / r0?.value]
            .into_iter()
            .for_each(|r| close(r, 0.25, 1e-5));
        assert!(converged && loss.is_finite(), "{warnings:?}");
        assert_eq!(dispersions.len(), usize::from(kind == Loss::NegativeBinomial));
    }
    Ok(())
}
