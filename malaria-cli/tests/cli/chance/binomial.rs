//! Binomial steps.

use super::support::*;

#[test]
fn exits_are_binomial_for_small_and_large_means_and_chances() {
    for (trials, hazard) in [
        (1.0, 0.7),
        (12.0, 0.2),
        (40.0, 3.0),
        (1e12, 3e-12),
        (900.0, 0.07),
        (93.0, 0.69),
        (900.0, 0.14),
        (900.0, 0.15),
        (2000.0, 0.6),
        (300.0, 0.9),
    ] {
        let runs =
            sample(&format!("state X = {trials}, A = 0; X -> A rate {hazard}"), binomial(1.0), 100_000, 1.0);
        assert_distribution(&runs["A"], &binomial_law(trials, -f64::exp_m1(-hazard)));
    }
}

#[test]
fn inflows_are_poisson() {
    for mean in [0.01, 3.0, 63.0, 65.0, 127.0, 129.0, 1500.0] {
        let runs = sample(&format!("state X = 0; _ -> X flux {mean} / 2"), binomial(2.0), 100_000, 2.0);
        assert_distribution(&runs["X"], &poisson_law(mean));
    }
}

#[test]
fn draws_with_a_huge_mean_have_its_variance() {
    let runs = sample(
        "state X = 8e15, A = 0, B = 0; X -> A rate 0.25; _ -> B flux 3e15",
        binomial(1.0),
        100_000,
        1.0,
    );
    let chance = -f64::exp_m1(-0.25);
    assert_moments(&runs["A"], 8e15 * chance, 8e15 * chance * (1.0 - chance));
    assert_moments(&runs["B"], 3e15, 3e15);
}

#[test]
fn exits_share_the_leavers_in_proportion_to_their_rates() {
    let model = "population N { X = 200, A = 0, B = 0, C = 0, D = 0 }; output total = N
        X -> A rate 0.1; X -> D rate 0; X -> B rate 0.9; X -> C rate 0.002";
    let runs = sample(model, binomial(1.0), 50_000, 1.0);
    for (name, rate) in [("A", 0.1), ("B", 0.9), ("C", 0.002)] {
        assert_distribution(&runs[name], &binomial_law(200.0, -f64::exp_m1(-1.002) * rate / 1.002));
    }
    assert!(runs["D"].iter().all(|&none| none == 0.0) && runs["total"].iter().all(|&total| total == 200.0));
}

#[test]
fn a_huge_rate_empties_its_source() {
    let runs = sample(
        "state X = 1e15, A = 0, B = 0; X -> A rate 1e300; X -> B rate 3e300",
        binomial(1.0),
        2000,
        1.0,
    );
    assert!(runs["X"].iter().all(|&left| left == 0.0));
    assert_moments(&runs["A"], 0.25e15, 1e15 * 3.0 / 16.0);
}

#[test]
fn noise_makes_the_time_of_a_rate_a_gamma_variable() {
    // Each survives with the chance exp(-r G), whose k-th moment is (1 + k r σ²)^(-t / σ²).
    let moment = |k: f64| f64::powf(1.0 + k * 0.2 * 0.25, -2.0 / 0.25);
    let runs =
        sample("param sigma = 0.5; state X = 1000; X -> _ rate 0.2 noise sigma", binomial(0.5), 20_000, 2.0);
    let mean = 1000.0 * moment(1.0);
    assert_moments(&runs["X"], mean, mean + 999_000.0 * moment(2.0) - mean * mean);
}

#[test]
fn a_reaction_of_several_never_overdraws_and_keeps_its_total() {
    let model = "state P = 51, Q = 20, P2 = 0, C = 0; output total = P + 2 * P2 + C
        2 P -> P2 flux P * (P - 1); P + Q -> C flux P * Q; P2 -> 2 P flux P2";
    let runs = sample(model, binomial(5.0), 1000, 50.0);
    assert!(runs["total"].iter().all(|&total| total == 51.0));
    assert!(runs["P"].iter().chain(&runs["Q"]).all(|&size| size >= 0.0));
    let short_steps = sample("state P = 2; 2 P -> _ flux 0.5", binomial(0.1), 20_000, 1.0);
    assert_mean(&short_steps["P"], 2.0 * f64::exp(-0.5));
}

#[test]
fn a_var_follows_its_equation_however_long_the_step() {
    let runs = sample("var x = 1; state X = 3; dx/dt = -X * x", binomial(2.0), 2, 4.0);
    assert!((runs["x"][1] / f64::exp(-12.0) - 1.0).abs() < 1e-6);
}

#[test]
fn a_step_ends_at_an_event_and_a_condition_is_tested_after_each() {
    let model =
        "param r = 1; state X = 100, Y = 0; X -> _ rate r; at 0.25 { r = 0 }; when X < 100 { Y = Y + 1 }";
    let runs = sample(model, binomial(1.0), 20_000, 2.0);
    assert_distribution(&runs["X"], &binomial_law(100.0, f64::exp(-0.25)));
    assert!(runs["Y"].iter().all(|&firings| firings == 1.0));
}

#[test]
fn a_stay_keeps_its_mean_length_between_steps() {
    let runs = sample("state E = 0, Z = 0; _ -> E flux 10; E -> Z after 2.3", binomial(1.0), 5000, 6.0);
    assert_distribution(&runs["E"], &poisson_law(23.0));
    assert_distribution(&runs["Z"], &poisson_law(37.0));
}
