//! The exact scheme.

use malaria::simulate;

use super::support::*;

#[test]
fn births_and_deaths_have_their_distribution_on_lanes_and_alone() {
    // An event that waits for a condition takes a model off the lanes.
    for addition in ["", "when X < 0 { X = 0 }"] {
        let runs =
            sample(&format!("state X = 0; _ -> X flux 6; X -> _ rate 0.5; {addition}"), exact(), 40_000, 3.0);
        assert_distribution(&runs["X"], &poisson_law(12.0 * (1.0 - f64::exp(-1.5))));
    }
}

#[test]
fn a_rate_that_changes_with_time_is_followed_through_pulses_however_short() {
    for (flux, integral) in [
        ("1 + sin(t)", 11.0 - f64::cos(10.0)),
        ("if abs(t - 7.3) < 1e-6 then 2e6 else 0", 4.0),
        ("3000 * exp(-((t - 4) / 0.001)^2)", 3.0 * std::f64::consts::PI.sqrt()),
        ("if t > 6 then sqrt(t - 6) else 0", 16.0 / 3.0),
        ("if mod(t, 1) < 0.1 then 5 else 0", 5.0),
        ("rain", 12.0),
    ] {
        let model = format!(
            "series rain = linear([[0, 0], [2, 4], [6, 0], [10, 0]]); state X = 0; _ -> X flux {flux}"
        );
        assert_distribution(&sample(&model, exact(), 3000, 10.0)["X"], &poisson_law(integral));
    }
}

#[test]
fn a_var_and_a_compartment_drive_each_other() {
    // Shot noise: the mean of each follows the equations, since they are linear.
    let model = "state X = 3, Y = 0; var w = 0; dw/dt = X - 0.5 * w; X -> _ rate 0.3; _ -> Y flux w; count area = w * t";
    let runs = sample(model, exact(), 4000, 4.0);
    let mean = malaria::parse(&format!("model M {{ {model} }}"))
        .unwrap()
        .run(&malaria::run::Options::at([4.0]))
        .unwrap();
    for name in ["w", "Y", "area"] {
        assert_mean(&runs[name], mean.columns[name][0]);
    }
}

#[test]
fn a_var_that_is_a_polynomial_between_jumps_stays_exact() {
    // The jumps leave the total as it is, so each count has a known value.
    let model =
        "population N { X = 100, Y = 0 }; X -> Y rate 1; Y -> X rate 1; var w = 0, z = 0; dw/dt = N; dz/dt = w
        count linear = N * t, cubic = N * t^3, late = N * max(0, t - 5)";
    let runs = sample(model, exact(), 3, 20.0);
    for (name, value) in [("z", 2e4), ("linear", 2e4), ("cubic", 4e6), ("late", 11_250.0)] {
        crate::support::assert_close(&runs[name], &[value; 3], 1e-9);
    }
}

#[test]
fn after_a_burn_in_those_in_a_stay_leave_when_they_are_due() {
    // 100 enter a day from t = -2, and 50 at once at t = -1. Each reaches Z with the chance exp(-0.5).
    let model = malaria::parse(
        "model M { state E = 0, Z = 0; _ -> E flux 100; E -> Z after 5; E -> _ rate 0.1; at -1 { E = E + 50 } }",
    )
    .unwrap()
    .starting(malaria::Start::default().then_burn_in(2.0));
    for solver in [exact(), binomial(0.01)] {
        let runs = model.simulate(&options(solver, 1000, &[2.99, 3.9, 4.1])).unwrap().columns;
        let at_row = |row: usize| Vec::from_iter(runs["Z"].iter().copied().skip(row).step_by(3));
        assert_eq!(at_row(0), [0.0; 1000]);
        assert_mean(&at_row(1), 90.0 * f64::exp(-0.5));
        assert_mean(&at_row(2), 160.0 * f64::exp(-0.5));
    }
}

#[test]
fn a_var_does_not_miss_a_short_pulse() {
    let model = "state X = 1; var a = 0, b = 0
        da/dt = if abs(t - 70.3) < 0.001 then 500 else 0
        db/dt = exp(-((t - 41) / 0.01)^2) / (0.01 * sqrt(pi))";
    let runs = sample(model, exact(), 1, 100.0);
    assert!((runs["a"][0] - 1.0).abs() < 1e-7 && (runs["b"][0] - 1.0).abs() < 1e-6, "{runs:?}");
}

#[test]
fn a_condition_fires_at_the_jump_or_the_instant_at_which_it_turns_true() {
    let model = "param r = 1; state X = 0; var x = 0, fifth = 0, crossing = 0, late = 0; dx/dt = 2 * t
        _ -> X flux r
        when X >= 5 { r = 0; fifth = t }
        when x > 2 { crossing = t }
        when t >= 60 { late = 1 }";
    let runs = sample(model, exact(), 1000, 60.0);
    assert!(runs["X"].iter().all(|&size| size == 5.0) && runs["late"].iter().all(|&late| late == 1.0));
    assert!(runs["crossing"].iter().all(|time| (time - f64::sqrt(2.0)).abs() < 1e-9));
    assert_moments(&runs["fifth"], 5.0, 5.0);
}

#[test]
fn a_stay_lasts_exactly_its_length_and_other_exits_take_members_at_random() {
    let queue = "state E = 0, Z = 0; _ -> E flux 8; E -> _ rate 0.3; hatching: E -> Z after 2; count hatched = hatching";
    let runs = sample(queue, exact(), 10_000, 5.0);
    assert_distribution(&runs["E"], &poisson_law(8.0 * (1.0 - f64::exp(-0.6)) / 0.3));
    assert_distribution(&runs["Z"], &poisson_law(8.0 * 3.0 * f64::exp(-0.6)));
    assert_eq!(runs["hatched"], runs["Z"]);
    let cohort = "state E = 0, Z = 0; E -> Z after 2; at 1 { E = 7 }";
    assert_eq!([2.99, 3.0].map(|t| sample(cohort, exact(), 1, t)["Z"][0]), [0.0, 7.0]);
}

#[test]
fn those_in_a_stay_at_the_start_or_at_a_cull_leave_as_in_the_equations() {
    let model = "state E = 60, I = 0, Z = 0; _ -> E flux 30; E -> _ rate 0.4; E -> I after 3; I -> Z after 0.7; at 1.5 { E -> _ amount 0.6 * E }";
    let mean = malaria::parse(&format!("model M {{ {model} }}"))
        .unwrap()
        .run(&malaria::run::Options::at([3.5]))
        .unwrap();
    let runs = sample(model, exact(), 4000, 3.5);
    for name in ["E", "I", "Z"] {
        assert_mean(&runs[name], mean.columns[name][0]);
    }
}

#[test]
fn patches_that_share_a_total_have_the_distribution_of_their_sum() {
    let patches = "index patch = 1..=200
        population N { S[patch] = 1, I[p in patch] = if p <= 20 then 1 else 0, R[patch] = 0 }
        let ill = sum(p in patch, I[p])
        for p in patch { infection: S[p] -> I[p] rate 0.6 * ill / N; I[p] -> R[p] rate 0.2 }
        for p, q in adjacent(patch) { I[p] -> I[q] rate 1 }
        count cases = infection
        output all = ill, once_susceptible = sum(p in patch, S[p]) + cases";
    let whole = "population N { S = 200, I = 20, R = 0 }; S -> I rate 0.6 * I / N; I -> R rate 0.2";
    let reference = sample(whole, exact(), 50_000, 4.0);
    let runs = sample(patches, exact(), 600, 4.0);
    assert_mean(&runs["all"], reference["I"].iter().sum::<f64>() / 50_000.0);
    assert!(runs["once_susceptible"].iter().all(|&total| total == 200.0));
}

#[test]
fn measures_see_every_jump() {
    let model = malaria::parse(
        "model M { state I = 3; var x = 0; infected I; I -> _ rate 0.5; dx/dt = cos(t); count days = I }",
    )
    .unwrap();
    let mut options = options(exact(), 200, &[60.0]);
    options.measures = ["extinction", "mean(I)", "final(days)", "max(I)", "min(I)", "peak_time(I)", "max(x)"]
        .map(String::from)
        .into();
    let simulate::Measures { measures, extinction, .. } = model.simulate_measures(&options).unwrap();
    assert_eq!(extinction.unwrap().extinct, 200);
    // The last of three exponential lives is the sum of waits at the rates 1.5, 1 and 0.5.
    assert_moments(&measures["extinction"], 11.0 / 3.0, 49.0 / 9.0);
    assert_moments(&measures["final(days)"], 6.0, 12.0);
    for run in 0..200 {
        assert!((60.0 * measures["mean(I)"][run] - measures["final(days)"][run]).abs() < 1e-9);
        assert_eq!(["max(I)", "min(I)", "peak_time(I)"].map(|name| measures[name][run]), [3.0, 0.0, 0.0]);
        assert!((measures["max(x)"][run] - 1.0).abs() < 1e-4);
    }
}
