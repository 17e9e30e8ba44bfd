//! Reactions, counts, rounding, and what a stochastic run refuses.

use super::support::*;
use crate::support::{Folder, assert_close};

const PAIRS: &str = "model Pairs {
    index pond = [upper, lower]
    state P[pond] = 51, P2[pond] = 0, E = 0
    for p in pond {
        pairing: 2 P[p] -> P2[p] flux 0.01 * P[p]^2
        P2[p] -> 2 P[p] + 3 E rate 0.2
    }
    count pairings = pairing
}";

const PAIRS_AS_EQUATIONS: &str = "model Pairs {
    var P = 51, P2 = 0, E = 0, pairings = 0
    dP/dt = -0.02 * P^2 + 0.4 * P2
    dP2/dt = 0.01 * P^2 - 0.2 * P2
    dE/dt = 2 * 0.6 * P2
    dpairings/dt = 2 * 0.01 * P^2
}";

#[test]
fn each_side_of_a_reaction_changes_by_its_multiple_in_every_scheme() {
    let folder = Folder::new().with("pairs.epi", PAIRS).with("equations.epi", PAIRS_AS_EQUATIONS);
    let want = folder.run("run equations.epi --times 3").ok();
    for (scheme, tolerance) in [
        ("auto", 1e-8),
        ("nsfd --step 0.001", 2e-3),
        ("nsfd2 --step 0.001", 1e-5),
        ("mprk43 --step 0.01", 1e-5),
    ] {
        let got = folder.run(&format!("run pairs.epi --times 3 --scheme {scheme}")).ok();
        for (name, wanted) in [("P[lower]", "P"), ("P2[upper]", "P2"), ("E", "E"), ("pairings", "pairings")] {
            assert_close(&got.column(name), &want.column(wanted), tolerance);
        }
    }
    assert!(folder.run("check pairs.epi").ok().stdout.contains("+ 3 E"));
    assert!(folder.run("report pairs.epi").ok().stdout.contains("carry the reaction"));
}

#[test]
fn a_reaction_stays_whole_through_sbml() {
    let folder = Folder::new().with("pairs.epi", PAIRS);
    folder.run("export pairs.epi --format sbml -o pairs.xml").ok();
    let text = folder.run("import pairs.xml").ok().stdout;
    assert!(
        text.contains("2 P_upper -> P2_upper flux") && text.contains("P2_lower -> 2 P_lower + 3 E flux"),
        "{text}"
    );
    let runs = folder.run("simulate pairs.xml --runs 50 --seed 1 --times 3").ok();
    assert!(
        runs.column("P_upper")
            .iter()
            .zip(runs.column("P2_upper"))
            .all(|(single, pairs)| single + 2.0 * pairs == 51.0)
    );
}

#[test]
fn infection_as_a_reaction_has_the_r0_of_the_flow() {
    let model = "model M { state S = 100, E = 1, I = 0; infected E, I
        I + S -> I + E flux 0.005 * S * I; E -> I rate 1; I -> S rate 0.25 }";
    let r0 = malaria::parse(model).unwrap().analyze(&Default::default()).unwrap().r0().unwrap();
    assert_close(&[r0], &[0.005 * 101.0 / 0.25], 1e-12);
}

#[test]
fn a_reaction_waits_while_its_left_side_is_short() {
    for solver in [exact(), binomial(0.5)] {
        let runs = sample(
            "state A = 7, K = 0, B = 0, C = 0; 3 A -> B flux 50; K -> K + C flux 50",
            solver,
            20,
            10.0,
        );
        assert_eq!(
            ["A", "B", "C"].map(|name| runs[name].to_vec()),
            [1.0, 2.0, 0.0].map(|size| vec![size; 20])
        );
    }
}

#[test]
fn counts_count_the_events_of_the_flows_that_they_name() {
    let model = "index age = 1..=2; param share = 0.25; state A[age] = 0, B = 0, C = 5
        for a in age { first: _ -> A[a] flux 3 }
        second: _ -> 2 B flux 3
        let both = first + second
        count by_age[a in age] = first[a]
        count mixed = share * both - 2 * second + C
        count weighted = if C > 1 then second else 0";
    for solver in [exact(), binomial(0.5)] {
        let runs = sample(model, solver, 50, 2.0);
        for run in 0..50 {
            let [first, second, doubled] = ["A[1]", "A[2]", "B"].map(|name| runs[name][run]);
            assert_eq!([runs["by_age[2]"][run], runs["weighted"][run]], [second, doubled / 2.0]);
            assert!(
                (runs["mixed"][run] - (0.25 * (first + second + doubled / 2.0) - doubled + 10.0)).abs()
                    < 1e-9
            );
        }
    }
}

#[test]
fn a_count_that_spells_out_a_recovered_flux_counts_its_events() {
    let model = "param beta = 0.6, rho = 0.5; state S = 48, I = 2, R = 0
        dS/dt = -beta * S * I / 50; dI/dt = beta * S * I / 50 - I; dR/dt = I
        count reported = rho * beta * I * S / 50; count days = I";
    let runs = sample(model, exact(), 50, 5.0);
    assert!(runs["S"].iter().zip(&runs["reported"]).all(|(left, reported)| 48.0 - left == 2.0 * reported));
    assert!(runs["days"].iter().all(|days| days.fract() != 0.0));
}

#[test]
fn a_count_or_a_tally_that_spans_recovered_flows_counts_their_events() {
    let model = "param b = 0.5, g = 0.1, e = 0.5, p = 0.4, k = 0.3, seen = 0.25
        state S = 95, E = 5, I = 0, A = 0, R = 0, C = 0
        let force = b * (I + e * A) / 100
        dS/dt = -force * S; dE/dt = force * S - k * E; dI/dt = p * k * E - g * I; dA/dt = (1 - p) * k * E - g * A
        dR/dt = g * (I + A); dC/dt = force * S
        count infections = force * S, onsets = k * E, reported = seen * k * E, tenth = 0.1 * force * S";
    for solver in [exact(), binomial(0.5)] {
        let runs = sample(model, solver, 50, 30.0);
        for run in 0..50 {
            let infections = 95.0 - runs["S"][run];
            let onsets = 5.0 + infections - runs["E"][run];
            let counts = ["C", "infections", "onsets", "reported", "tenth"].map(|name| runs[name][run]);
            assert_close(&counts, &[infections, infections, onsets, 0.25 * onsets, 0.1 * infections], 1e-12);
        }
    }
}

#[test]
fn a_tally_is_found_among_many_exits() {
    let model = "index a = 1..=12; param b = 0.001, w[a] = 0; state S = 990, I = 10, C = 0, D[a] = 0
        dS/dt = -b * S * I - sum(x in a, w[x] * S); dI/dt = b * S * I; dC/dt = b * S * I
        for x in a { dD[x]/dt = w[x] * S }";
    let runs = sample(model, exact(), 20, 5.0);
    assert!(runs["I"].iter().zip(&runs["C"]).all(|(infected, tally)| infected - 10.0 == *tally));
}

#[test]
fn a_count_still_counts_events_when_an_event_sets_its_parameters() {
    let model = "param g = 0.1, seen = 0.5; state I = 100, R = 0; I -> R rate g; count twice = 2 * g * I, reported = seen * g * I
        at 5 { g = 0.2 }; at 50 { seen = 1 }";
    let runs = sample(model, exact(), 20, 10.0);
    for (run, recovered) in runs["R"].iter().enumerate() {
        assert_eq!([runs["twice"][run], runs["reported"][run]], [2.0 * recovered, 0.5 * recovered]);
    }
}

#[test]
fn rounding_keeps_means_and_whole_totals() {
    let model = "index patch = 1..=2; population N { S[patch] = 7.25, I[patch] = 2.5, R[patch] = 0.25 }
        for p in patch { S[p] -> I[p] rate 0; I[p] -> R[p] rate 0
            at 1 { S[p] -> I[p] amount 0.5 * S[p]; S[p] -> R[p] amount 0.5 * S[p] }
            at 2 { I[p] = 0.3 * I[p]; S[p] = 0.7 * I[p] } }
        output first = N[1], second = N[2]";
    for (t, susceptible, infected) in [(0.0, 7.25, 2.5), (1.0, 0.0, 6.125), (2.0, 0.7 * 6.125, 0.3 * 6.125)] {
        let runs = sample(model, exact(), 5000, t);
        assert!(runs["first"].iter().chain(&runs["second"]).all(|&total| total == 10.0));
        assert!(runs["I[2]"].iter().all(|size| size.fract() == 0.0));
        assert_mean(&runs["S[1]"], susceptible);
        assert_mean(&runs["I[2]"], infected);
    }
    let output = Folder::new()
        .with("m.epi", format!("model M {{ {model} }}"))
        .run("simulate m.epi --to 3 --runs 500 --seed 1")
        .ok();
    assert_eq!(output.stderr.matches("rounded at random").count(), 1);
}

#[test]
fn what_cannot_be_run_is_refused_by_name() {
    for (body, words) in [
        ("state S = 0.99, I = 0.01; S -> I rate I", ["E23", "`S`"]),
        ("state S = 1, I = 1e-6; S -> I rate I", ["E23", "`I`"]),
        ("population H { S = 0.9, I = 0.1 }; state M = 500; S -> I rate 1; M -> _ rate 1", ["E23", "`S`"]),
        ("state X = 1e17; X -> _ rate 1", ["E12", "2^53"]),
        ("state X = 5; _ -> 1.5 X flux 1", ["E23", "1.5 X"]),
        ("state X = 5; at 1 { X -> _ amount 6 }", ["E23", "negative"]),
        ("state X = 50; loss: X -> _ rate 0.01 * (3 - t)", ["`loss`", "negative rate at t = 3"]),
        ("state X = 0; gain: _ -> X flux 3.5 - X", ["`gain`", "negative"]),
        ("state X = 0; _ -> X flux if abs(t - 20) < 0.01 then -1 else 0", ["E15", "19.99"]),
        ("state X = 2, Y = 0; X -> _ rate 1; _ -> Y flux 1 / X", ["E07", "infinite"]),
        ("state X = 5; _ -> X flux delay(X, 2)", ["E19", "delay(X, 2)"]),
        ("state X = 5; X -> _ rate 1 noise 0.1", ["noise", "binomial"]),
        ("state E = 5, X = 0; out: E -> _ after 1; _ -> X flux out", ["E19", "after"]),
        ("state X = 1; var x = 1; dx/dt = x^2", ["E07", "`x`"]),
        ("state X = 1; when X > 0 { X = 0 }; when X < 1 { X = 1 }", ["E18", "without end"]),
        ("state X = 1e12; _ -> X flux 1e12", ["E12", "binomial"]),
    ] {
        let folder = Folder::new().with("m.epi", format!("model M {{ {body} }}"));
        folder.run("simulate m.epi --times 50 --seed 1").says(1, &words);
    }
    let until_zero = Folder::new().with("m.epi", "model M { state X = 50; X -> _ rate 0.01 * (3 - t) }");
    until_zero.run("simulate m.epi --times 3 --seed 1 --runs 20").ok();
}

#[test]
fn mistakes_in_reactions_and_noise_are_named() {
    for (statement, words) in [
        ("A + B -> B rate 1", "needs `flux`"),
        ("2 A -> B after 1", "needs `flux`"),
        ("A + B -> B + A flux 1", "changes nothing"),
        ("0 A -> B flux 1", "more than 0"),
        ("A + _ -> B flux 1", "stands alone"),
        ("A -> B rate 1 noise A", "cannot change"),
        ("A -> B after 1 noise 0.1", "no rate"),
        ("at 1 { 2 A -> B amount 1 }", "an event can only"),
    ] {
        Folder::new()
            .with("m.epi", format!("model M {{ state A = 1, B = 1\n{statement}\n}}"))
            .run("check m.epi")
            .says(1, &[words]);
    }
    let contextual = "model M { state A = 1, noise = 1\nA -> noise rate 1\nnoise -> A rate 2 noise 0.1\nnoise + A -> _ flux noise * A\n}";
    assert_eq!(
        Folder::new().with("m.epi", contextual).run("check m.epi").ok().stdout.matches("->").count(),
        3
    );
}
