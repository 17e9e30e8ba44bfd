//! What trips up other tools, under every scheme where that applies.

use malaria_engine::{AnyScheme, Settings};
use malaria_runtime::prelude::*;
use malaria_runtime::{ErrorKind, WarningKind};
use malaria_tests::{assert_close, model};

fn schemes(step: f64) -> impl Iterator<Item = AnyScheme> {
    let settings = Settings { step: Some(step), ..Settings::default() };
    AnyScheme::ALL.iter().map(move |(name, _)| AnyScheme::new(name, &settings).unwrap())
}

fn auto(body: &str, end: f64) -> Vec<f64> {
    model(body).final_state(Auto::default(), 0.0..=end).unwrap().values().to_vec()
}

#[track_caller]
fn refused(body: &str, scheme: impl Scheme, end: f64, kind: ErrorKind, words: &str) {
    let error = model(body).final_state(scheme, 0.0..=end).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn a_fixed_flux_that_overdraws_is_warned_of_or_kept_positive() {
    let doses = model("state S = 100, V = 0; S -> V flux 10");
    let run = doses.solve(Auto::default(), 0.0..=20.0).unwrap();
    assert_close(run.last().values(), &[-100.0, 200.0], 1e-12);
    assert_eq!(
        run.warnings().iter().map(|warning| warning.message()).collect::<Vec<_>>(),
        ["`S` goes negative at t = 10"]
    );
    for scheme in schemes(1.0).filter(|scheme| ["nsfd", "mprk22", "mprk43"].contains(&scheme.name())) {
        let end = doses.final_state(scheme, 0.0..=200.0).unwrap();
        assert!(end["S"] >= 0.0 && (end["V"] - 100.0).abs() < 1e-9, "{end:?}");
    }
}

#[test]
fn a_flux_that_stops_at_empty_is_not_warned_of() {
    let run = model("state S = 100, V = 0; S -> V flux if S > 0 then 7 else 0")
        .solve(Auto::default(), 0.0..=20.0)
        .unwrap();
    assert!(run.warnings().is_empty() && run.last()["S"].abs() < 1e-12, "{:?}", run.warnings());
}

#[test]
fn competing_exits_share_a_large_step_by_their_rates() {
    let exits = model("state I = 90, R = 0, D = 0; I -> R rate 2; I -> D rate 1");
    for scheme in schemes(1e6).filter(|scheme| ["nsfd", "mprk22", "mprk43"].contains(&scheme.name())) {
        assert_close(&exits.final_state(scheme, 0.0..=1e6).unwrap().values()[1..], &[60.0, 30.0], 1e-5);
    }
}

#[test]
fn a_seasonal_rate_that_turns_negative() {
    let body = "state S = 100, I = 1; infection: S -> I rate 0.001 * (1 + 1.2 * cos(t))";
    let run = model(body).solve(Auto::default(), 0.0..=10.0).unwrap();
    let [warning] = run.warnings() else { panic!("{:?}", run.warnings()) };
    assert_eq!(
        warning.message(),
        "the flow `infection` (S -> I, line 1) has a negative rate from t = 2.55591"
    );
    refused(body, Nsfd::step(0.5), 10.0, ErrorKind::NegativeRate, "at t = 3");
    refused(body, Mprk43::tol(1e-6), 10.0, ErrorKind::NegativeRate, "at t = 2.55591");
}

#[test]
fn a_rate_of_a_safe_form_is_still_warned_of_when_a_constant_in_it_is_negative() {
    for (statements, onset) in [
        ("param k = -0.1; S -> I rate k * I / (S + I)", "0"),
        ("param cover = 1.5; S -> I rate (1 - cover) * I / (S + I)", "0"),
        ("param cover = 0.5; S -> I rate (1 - cover) * I / (S + I); at 2 { cover = 1.5 }", "2"),
        ("param k = 0.1; S -> I rate k; at 1 { k = 0 }; at 3 { k = -0.1 }", "3"),
        // The rate is 0 at first, which shows nothing of the constant's sign.
        (
            "param cover = 1.5; state A = 0; _ -> A flux 1; S -> I rate (1 - cover) * (if t > 1 then A else 0) / 100",
            "1",
        ),
        // One step covers the whole run.
        ("_ -> S flux 3.4 - t", "3.4"),
        ("var x = 2; dx/dt = -1; S -> I rate 0.01 * x", "2"),
    ] {
        let run =
            model(&format!("state S = 100, I = 50; {statements}")).solve(Auto::default(), 0.0..=3.5).unwrap();
        let [warning] = run.warnings() else { panic!("{statements}: {:?}", run.warnings()) };
        assert!(
            warning.message().ends_with(&format!("negative rate from t = {onset}")),
            "{statements}: {warning:?}"
        );
    }
}

#[test]
fn a_rate_that_only_touches_zero_stops_no_scheme() {
    let body = "series s = linear([[0, 0.7], [0.9, 0], [2, 0]]); state A = 1, B = 0, C = 0
        A -> B rate s + max(0, sin(3 * t)) + sqrt(max(0, 1 - t)); B -> C rate if A > 0.5 then A - 0.5 else 0";
    for scheme in schemes(0.3).filter(|scheme| !scheme.name().ends_with("dtm")) {
        model(body).final_state(scheme, 0.0..=5.0).unwrap();
    }
}

#[test]
fn an_empty_group_stays_empty_and_one_that_fills_is_followed() {
    let body = "param into = 0; state A = 10, S = 0, I = 0; A -> S rate 3 * into; A -> I rate into; S -> I rate I / (S + I)";
    for scheme in schemes(0.1) {
        assert_eq!(model(body).final_state(scheme, 0.0..=1.0).unwrap().values(), [10.0, 0.0, 0.0]);
    }
    let filling = model(body).with("into", 1.0).unwrap();
    let nearly_empty = filling.clone().with("S", 3e-13).unwrap().with("I", 1e-13).unwrap();
    let want = nearly_empty.final_state(Rk4::step(1e-4), 0.0..=1.0).unwrap();
    assert_close(filling.final_state(Auto::tol(1e-11), 0.0..=1.0).unwrap().values(), want.values(), 1e-8);
    assert_eq!(filling.series(4).unwrap_err().kind(), ErrorKind::NoSeries);
}

#[test]
fn no_scheme_steps_over_a_short_pulse() {
    let windows = [
        "if t >= 200 and t < 200.001 then 1000 else 0",
        "if (t - 200) * (200.001 - t) > 0 then 1000 else 0",
        "if abs(t - 200.0005) < 0.0005 then 1000 else 0",
        "if cos((t - 200) / 200) > cos(0.0025) then 1 else 0",
        "1000 * (floor(t / 200) - floor(t / 200.001))",
        "pulse",
    ];
    for (window, scheme) in
        windows.iter().flat_map(|window| schemes(70.0).map(move |scheme| (window, scheme)))
    {
        let body = format!(
            "series pulse = step([[0, 0], [200, 1000], [200.001, 0]]); state V = 0; _ -> V flux {window}"
        );
        let end = model(&body).final_state(scheme.clone(), 0.0..=390.0).unwrap();
        assert!((end["V"] - 1.0).abs() < 1e-4, "{window} under {}: {end:?}", scheme.name());
    }
}

#[test]
fn a_smooth_pulse_in_a_model_at_rest_is_found() {
    assert_close(
        &auto("state V = 1; _ -> V flux exp(-((t - 500) / 0.1)^2)", 1e3),
        &[1.0 + 0.1 * std::f64::consts::PI.sqrt()],
        1e-8,
    );
    assert_close(
        &auto("state V = 1; _ -> V flux tanh(50 * (t - 500)) - tanh(50 * (t - 501))", 1e3),
        &[3.0],
        1e-8,
    );
    assert_close(&auto("state V = 1; _ -> V flux 1 / (1 + exp(-20 * (t - 900)))", 1e3), &[101.0], 1e-8);
}

#[test]
fn a_series_whose_last_terms_vanish_is_not_trusted() {
    assert_close(&auto("state X = 0; _ -> X flux t^30", 2.0), &[2_f64.powi(31) / 31.0], 1e-8);
    assert_close(&auto("state X = 0; _ -> X flux 7 * t^6 * exp(-t^7)", 3.0), &[1.0], 1e-8);
}

#[test]
fn a_fixed_step_ends_on_an_event_and_returns_to_its_grid() {
    let run = model("state A = 1; at 0.25 { A = 2 }").solve(Rk4::step(0.1), 0.0..=0.45).unwrap();
    assert_eq!(run.times(), [0.0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.45]);
}

#[test]
fn events_keep_their_rules_under_every_scheme() {
    let body = "param k = 1; state A = 1, B = 2, every_count = 0, order = 1, start = 0, clock = 0, late = 0
        _ -> clock flux k
        at 1 { A = B; B = A }
        every 0.1 from 0.1 until 0.7 { every_count = every_count + 1 }
        at 0.5 { order = order + 1 } at 0.5 { order = order * 10 }
        when clock < 1 { start = start + 1 } when becomes clock < 1 { start = 100 }
        when clock >= 1.5 { k = 0; late = t }";
    for scheme in schemes(0.4) {
        let rows = model(body)
            .sample(
                scheme,
                0.0,
                &[1.0, 1.0, 3.0],
                &["A", "B", "every_count", "order", "start", "clock", "late"],
            )
            .unwrap();
        assert_close(&rows[0], &[2.0, 1.0, 7.0, 20.0, 1.0, 1.0, 0.0], 1e-9);
        assert_eq!(rows[0], rows[1]);
        assert_close(&rows[2][5..], &[1.5, 1.5], 1e-9);
    }
}

#[test]
fn events_within_strata_fire_one_stratum_at_a_time() {
    let body = "index p = 1..=3; state X[p] = 0, when_full[p] = 0
        for i in p { _ -> X[i] flux i; when X[i] > 3 { when_full[i] = t } } at 4 { X = 0.5 }";
    assert_close(&auto(body, 4.0), &[0.5, 0.5, 0.5, 3.0, 1.5, 1.0], 1e-12);
}

#[test]
fn events_that_never_end_are_an_error() {
    let thermostat = "param k = 1; var x = 0; dx/dt = k; when x > 1 { k = -1 } when x < 1 { k = 1 }";
    let ball = "var x = 1, v = 0; dx/dt = v; dv/dt = -1; when x < 0 { v = -0.5 * v }";
    let toggle = "var x = 0; when x < 0.5 { x = 1 } when x > 0.5 { x = 0 }";
    for body in [thermostat, ball, toggle] {
        refused(body, Auto::default(), 10.0, ErrorKind::Endless, "without end");
    }
    refused(thermostat, Rk4::step(0.3), 10.0, ErrorKind::Endless, "without end");
    refused(
        "state X = 0; _ -> X flux floor(t * 1e12)",
        Auto::default(),
        10.0,
        ErrorKind::Endless,
        "without end",
    );
    refused("state X = 0; every 1e-12 { X = 1 }", Auto::default(), 10.0, ErrorKind::Limit, "limit");
}

#[test]
fn a_threshold_policy_slides_along_its_threshold() {
    // Growth is 1 - t / 4 below 1 and -1 above, so x stays at 1 until t = 4 and then falls.
    let body = "var x = 0; dx/dt = if x > 1 then -1 else 1 - t / 4";
    for (scheme, tolerance) in [
        (AnyScheme::Auto(Auto::default()), 1e-7),
        (AnyScheme::Stiff(Stiff::default()), 1e-6),
        (AnyScheme::Rk4(Rk4::step(1e-3)), 1e-2),
    ] {
        assert_close(
            &model(body).sample(scheme, 0.0, &[3.0, 6.0], &["x"]).unwrap().concat(),
            &[1.0, 0.5],
            tolerance,
        );
    }
}

#[test]
fn one_case_in_a_billion_and_tiny_units_are_resolved() {
    for unit in [1.0, 1e-15, 1e-24] {
        let body = format!("population N {{ S = 1e9 * {unit:e}, I = {unit:e} }}; S -> I rate I / N");
        let logistic = (1e9 + 1.0) / (1.0 + 1e9 * (-20.0_f64).exp());
        assert_close(&auto(&body, 20.0)[1..], &[logistic * unit], 1e-8);
    }
}

#[test]
fn a_point_with_no_series_is_stepped_past() {
    assert_close(
        &auto("state X = 0, Y = 0; _ -> X flux 1; _ -> Y flux sqrt(X)", 4.0),
        &[4.0, 16.0 / 3.0],
        1e-8,
    );
    assert_close(&auto("state Y = 0; _ -> Y flux sqrt(max(0, t - 200))", 204.0), &[16.0 / 3.0], 1e-8);
    assert_close(
        &auto("param n = 2; state X = 0, Y = 0; _ -> X flux 1; _ -> Y flux X^n", 3.0),
        &[3.0, 9.0],
        1e-8,
    );
}

#[test]
fn a_value_that_stops_being_finite_names_its_cause() {
    for scheme in schemes(0.25).filter(|scheme| scheme.name() != "dtm") {
        let error = model("state X = 1; decay: X -> _ rate sqrt(2.1 - t)")
            .final_state(scheme, 0.0..=3.0)
            .unwrap_err();
        assert!(error.message().contains("`decay`"), "{error:?}");
    }
    refused("state X = 1; _ -> X flux X^2", Auto::default(), 2.0, ErrorKind::Stalled, "t = 1, where `X`");
    refused("state X = 1; _ -> X flux X^2", Stiff::default(), 2.0, ErrorKind::Stalled, "`X`");
    refused("state X = 1; X -> _ rate 100", Euler::step(1.0), 1e4, ErrorKind::Stalled, "diverged");
}

#[test]
fn a_failing_or_stiff_lane_does_not_spoil_its_neighbours() {
    let base = model(
        "param k = 1, burst = 0; state A = 1, B = 0, X = 1; A -> B rate k; B -> A rate 1; _ -> X flux burst * X^2",
    );
    let mut models = vec![base.with("k", 1.0).unwrap(); 40];
    models[3].set("burst", 1.0).unwrap();
    models[5].set("k", 1e9).unwrap();
    let ends = final_states(&models, Auto::default(), 0.0..=100.0);
    assert_eq!(ends[3].as_ref().unwrap_err().kind(), ErrorKind::Stalled);
    assert_close(&[ends[5].as_ref().unwrap()["A"]], &[1.0 / (1e9 + 1.0)], 1e-6);
    assert!((0..40).filter(|at| ![3, 5].contains(at)).all(|at| ends[at] == ends[0]));
    assert_close(ends[0].as_ref().unwrap().values(), &[0.5, 0.5, 1.0], 1e-9);
}

#[test]
fn a_stiff_problem_keeps_its_events() {
    let body = "state A = 1, B = 0, when_low = 0; A -> B rate 1e7; B -> A rate 1e7; B -> _ rate 0.02
        when A + B < 0.5 { when_low = t } at 100 { A = A + 1 }";
    let end = auto(body, 200.0);
    assert_close(
        &[end[0] + end[1], end[2]],
        &[(-2.0_f64).exp() + (-1.0_f64).exp(), 100.0 * 2.0_f64.ln()],
        1e-6,
    );
}

#[test]
fn a_spline_through_data_that_is_not_negative_stays_so() {
    let rain = model(
        "series rain = spline([[0, 0], [1, 0], [2, 40], [3, 0], [5, 1]]); state X = 0; _ -> X flux rain",
    );
    let times: Vec<f64> = (0..=600).map(|i| f64::from(i) / 100.0).collect();
    let values = rain.sample(Auto::default(), 0.0, &times, &["rain"]).unwrap().concat();
    assert!(values.iter().all(|value| (0.0..=40.0).contains(value)));
    assert_close(&[values[150], values[200], values[600]], &[20.0, 40.0, 1.0], 1e-12);
    assert_eq!(rain.solve(Auto::default(), 0.0..=6.0).unwrap().warnings()[0].kind(), WarningKind::PastSeries);
}

#[test]
fn one_series_warns_where_it_stops_converging() {
    let hygiene = DynamicModel::parse(malaria_models::text("hygiene").unwrap()).unwrap();
    let diverges = |end: f64| {
        hygiene
            .solve(Dtm::default(), 0.0..=end)
            .unwrap()
            .warnings()
            .iter()
            .any(|warning| warning.kind() == WarningKind::Divergence)
    };
    assert!(!diverges(0.1) && diverges(5.0));
}

#[test]
fn invalid_settings_are_errors() {
    let body = "state X = 1; X -> _ rate 1";
    refused(body, Nsfd::step(0.0), 1.0, ErrorKind::Setting, "step");
    refused(body, Auto::tol(f64::NAN), 1.0, ErrorKind::Setting, "tolerance");
    refused(body, Auto::default(), -1.0, ErrorKind::Setting, "end");
    refused(body, Theta::step(1.0).theta(2.0), 1.0, ErrorKind::Setting, "theta");
    refused(body, Nsfd2::step(1.0).weights([1.0, 2.0]), 1.0, ErrorKind::Setting, "2 weights");
    refused(body, MsDtm::step(1.0).order(usize::MAX), 1.0, ErrorKind::Limit, "limit");
    assert!(final_states(&[model(body)], Rk4::step(-1.0), 0.0..=1.0)[0].is_err());
}

#[test]
fn a_run_that_follows_another_recomputes_all_that_its_parameters_change() {
    let weighted = model(
        "index p = 1..=20; param k = 1; state X[p] = 1
        let near[i in p, j in p] = 1 / (1 + (i - j)^2), far[i in p, j in p] = near[i, j]^k
        for i in p { X[i] -> _ rate sum(j in p, near[i, j]) + sum(j in p, far[i, j] * X[j]) }",
    );
    let many: Vec<_> = (0..70).map(|i| weighted.with("k", 1.0 + f64::from(i) / 50.0).unwrap()).collect();
    for (model, end) in many.iter().zip(final_states(&many, Rk4::step(0.1), 0.0..=1.0)) {
        assert_close(
            end.unwrap().values(),
            model.final_state(Rk4::step(0.1), 0.0..=1.0).unwrap().values(),
            1e-12,
        );
    }
}
