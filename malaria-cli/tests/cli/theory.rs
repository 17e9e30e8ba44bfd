//! The analysis section of a paper: R0 under seasons, formulas, the invariant region and global stability.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close};

const MACDONALD: &str = "model M {
    param a = 0.3, b = 0.5, c = 0.15, r = 0.005, g = 0.08, eip = 12, births = 30
    population H { S = 990, I = 10 }; population M { U = 360, E = 0, Z = 0 }; infected I, E, Z
    let biting = a * (1 + 0.5 * sin(2 * pi * t / 365))
    S -> I rate biting * b * Z / H; I -> S rate r
    _ -> U flux births * (1 + 0.8 * cos(2 * pi * t / 365)); bites: U -> E rate biting * c * I / H
    E -> Z after eip; M -> _ rate g }";

const CROWDED: &str = "model M { param L = 3, psi = 0.01, m1 = 0.002, m2 = 3e-5, beta = 0.2, g = 0.05
    population N { S = 500, I = 10 }; infected I
    _ -> S flux L + psi * N; S -> I rate beta * I / N; I -> S rate g; N -> _ rate m1 + m2 * N }";

const VACCINE: &str = "model M { param beta = 4, mu = 0.01, c = 1, phi = 0.5, w = 0.01, sigma = 0.2
    population N { S = 990, I = 10, V = 0 }; infected I
    _ -> S flux mu * N; N -> _ rate mu; S -> I rate beta * I / N; V -> I rate sigma * beta * I / N
    I -> S rate c; S -> V rate phi; V -> S rate w }";

const LOGISTIC: &str = "model M { param r = 2, K = 1000, mu = 0.1, beta = 0.001, g = 0.2
    population N { S = 100, I = 10 }; infected I
    _ -> S flux r * N * (1 - N / K); S -> I rate beta * I; I -> S rate g; N -> _ rate mu }";

fn analyze(model: &str, arguments: &str) -> Value {
    let output = Folder::new().with("m.epi", model).run(&format!("analyze m.epi --json {arguments}"));
    serde_json::from_str(&output.ok().stdout).unwrap()
}

fn bundled(arguments: &str) -> Value {
    serde_json::from_str(&Folder::new().run(&format!("analyze {arguments} --json")).ok().stdout).unwrap()
}

#[test]
fn a_quotient_that_is_zero_over_zero_without_infection_takes_its_limit() {
    for (flows, r0) in [
        ("S -> I rate force; I -> S rate force / (exp(force / r) - 1)", 0.5),
        ("S -> I rate force; I -> S rate force / (exp(force / r) - 1); I -> S rate 0.001", 5.0 / 11.0),
        ("S -> I rate force; I -> S flux I * force * exp(-force / r) / (1 - exp(-force / r))", 0.5),
        ("S -> I flux 6 * S * force * (1 - exp(-3 * force)) / (3 * force); I -> S rate r", 3.0),
        ("S -> I rate force * ln(1 + 4 * I) / I; I -> S rate r", 2.0),
        ("S -> I rate force * (1 - (1 + I / 2)^-6) / I; I -> S rate r", 1.5),
        ("S -> I rate force * (1 - exp(-3 * I))^2 / I^2; I -> S rate r", 4.5),
        ("S -> I rate force * (1 - exp(-I - I^2) + 2 * I) / I; I -> S rate r", 1.5),
        ("S -> I rate force * tanh(2 * I) / (1 - exp(-I / 4)); I -> S rate r", 4.0),
    ] {
        let model = format!(
            "model M {{ param h = 0.005, r = 0.01; population N {{ S = 900, I = 100 }}; infected I; let force = h * I / N; {flows} }}"
        );
        assert_close(
            &[malaria::DynamicModel::parse(&model).and_then(|model| malaria::Model::r0(&model)).unwrap()],
            &[r0],
            1e-12,
        );
    }
}

#[test]
fn the_susceptibles_beside_a_vaccinated_group_are_not_taken_for_the_recovered() {
    let leaky = "model M { param beta = 0.3, gamma = 0.1, sigma = 0.1; population N { S = 891, V = 99, I = 10 }; infected I
        S -> I rate beta * I / N; V -> I rate sigma * beta * I / N; I -> S rate gamma }";
    let r0 = &analyze(leaky, "")["r0"];
    assert_is(&r0["value"], 3.0 * (0.9 + 0.1 * 0.1), 1e-12);
    assert!(r0["formula"].is_string(), "{r0}");
    let reinfection = "model M { param beta = 0.3, gamma = 0.1, sigma = 0.1; population N { S = 891, R = 99, I = 10 }; infected I
        S -> I rate beta * I / N; R -> I rate sigma * beta * I / N; I -> R rate gamma }";
    assert_is(&analyze(reinfection, "")["r0"]["value"], 3.0, 1e-12);
}

#[test]
fn an_incidence_with_a_root_of_the_cases_has_an_r0_if_its_slope_is_finite() {
    let with_force = |force: &str| {
        format!(
            "model M {{ param b = 1e-4; population N {{ S = 990, I = 10 }}; infected I; S -> I rate {force}; I -> S rate 0.2 }}"
        )
    };
    assert_is(&analyze(&with_force("b * I * (1 + sqrt(I))"), "")["r0"]["value"], 0.5, 1e-12);
    assert_is(&analyze(&with_force("b * sqrt(I) * sqrt(4 * I)"), "")["r0"]["value"], 1.0, 1e-12);
    Folder::new()
        .with("m.epi", with_force("b * sqrt(I)"))
        .run("analyze m.epi")
        .says(1, &["no finite derivative"]);
}

#[test]
fn recovery_under_superinfection_keeps_its_digits_as_infection_fades() {
    let model = malaria::parse(
        "model Dietz { index age = 1..=2; param h = 0.005, r = 0.01
            population N { S[age] = 900, I[age] = 100 }; infected I
            let force[a in age] = h * sum(b in age, I[b]) / sum(b in age, N[b])
            for a in age { S[a] -> I[a] rate force[a]; I[a] -> S[a] rate force[a] / (exp(force[a] / r) - 1) } }",
    )
    .unwrap();
    assert!(model.diagnostics().is_empty(), "{:?}", model.diagnostics());
    let run = model.run(&malaria::run::Options::at([20_000.0, 21_000.0])).unwrap();
    let infected = &run.columns["I[1]"];
    assert_close(&[(infected[1] / infected[0]).ln()], &[-5.0], 1e-8);
}

#[track_caller]
fn assert_is(value: &Value, want: f64, tolerance: f64) {
    assert_close(&[value.as_f64().unwrap()], &[want], tolerance);
}

/// A formula as the language reads it, at the values of a `param` line.
#[track_caller]
fn evaluate(formula: &Value, params: &str) -> f64 {
    let model = format!("model M {{ param {params}; output y = {} }}", formula.as_str().unwrap());
    Folder::new().with("m.epi", model).run("run m.epi --times 0 --columns y").ok().column("y")[0]
}

#[test]
fn r0_under_seasons_is_that_of_the_next_generation_operator() {
    // The spectral radius of the operator from host to host, in 81 Fourier modes.
    let from_host_to_host = 2.822_655_888_702_924_f64;
    let relayed = MACDONALD.replace("after eip", "flux delay(bites * exp(-g * eip), eip)");
    for model in [MACDONALD, &relayed] {
        let found = analyze(model, "--period 365 --type H");
        assert_is(&found["r0"]["value"], from_host_to_host.sqrt(), 1e-7);
        assert_is(&found["r0"]["type"]["value"], from_host_to_host, 1e-7);
        assert!(found["r0"]["formula"].is_null());
    }
}

#[test]
fn with_one_infected_compartment_r0_is_a_ratio_of_means() {
    let terms = "model M { state S = 0.9, I = 0.1; infected I
        S -> I rate I * (if mod(t, 365) < 100 then 3 else 0.01); I -> S rate 0.1 }";
    assert_is(&analyze(terms, "--period 365")["r0"]["value"], (300.0 + 2.65) / 36.5, 1e-7);

    let pulses = "model M { population N { S = 0.9, I = 0.1, R = 0 }; infected I
        _ -> S flux 0.01; N -> _ rate 0.01; S -> I rate 0.5 * I; I -> R rate 0.1
        every 50 from 20 { S -> R amount 0.6 * S; I -> R amount 0.5 * I } }";
    let growth = 0.5_f64.exp_m1();
    let mean_susceptibles = 1.0 - 0.6 * growth / (0.5 * (growth + 0.6));
    let r0 = 0.5 * mean_susceptibles / (0.11 + 2_f64.ln() / 50.0);
    assert_is(&analyze(pulses, "--period 100")["r0"]["value"], r0, 1e-7);
}

#[test]
fn a_period_must_be_the_models() {
    let folder = Folder::new().with("m.epi", MACDONALD);
    folder.run("analyze m.epi --period 300").says(1, &["`S -> I`", "period of 300"]);
    folder.run("analyze m.epi --period 365 --at 0").says(2, &["--at"]);
    folder.run("analyze m.epi --period 0").says(2, &["--period"]);
    folder.run("analyze seasonal --period 365").says(1, &["multiple of 1095"]);
    let endless = "model M { state S = 9, I = 1; infected I; S -> I rate I * (2 + sin(t)) }";
    folder.with("m.epi", endless).run("analyze m.epi --period 6.283185").says(1, &["lasts even without"]);
    assert_eq!(bundled("sir --period 7")["r0"]["formula"], "beta / gamma");
}

#[test]
fn a_formula_that_holds_only_by_chance_is_not_shown() {
    // The cap binds only if `g` falls beside `beta`, and the formula would hold for one side of that alone.
    let model = "model M { param beta = 0.5, g = 0.2, cap = 0.19999; state S = 1, I = 0, J = 0; infected I, J
        S -> I rate beta * I; I -> J flux min(g * I, cap * I + J^2); I -> S rate 0.1; J -> S rate 1 }";
    let found = analyze(model, "");
    assert_is(&found["r0"]["value"], 0.5 / 0.29999, 1e-12);
    if found["r0"]["formula"].is_string() {
        assert_close(&[evaluate(&found["r0"]["formula"], "beta = 0.5, g = 0.1, cap = 0.4")], &[2.5], 1e-12);
    }
}

#[test]
fn crowding_gives_the_root_of_a_quadratic() {
    let params = "L = 2, psi = 0.001, m1 = 0.004, m2 = 1e-5, beta = 0.3, g = 0.07, v = 0.01, w = 0.03";
    let total = (-0.003 + (0.003_f64.powi(2) + 8e-5).sqrt()) / 2e-5;
    let r0 = 0.3 / (0.074 + 1e-5 * total);
    let found = analyze(CROWDED, "");
    let formulas =
        [&found["r0"]["formula"], &found["region"]["N"]["formula"], &found["endemic"][0]["formulas"]["I"]];
    assert_close(
        &formulas.map(|formula| evaluate(formula, params)),
        &[r0, total, total * (1.0 - 1.0 / r0)],
        1e-12,
    );

    let vaccinated = CROWDED
        .replace("I = 10 }", "I = 10, V = 0 }; param v = 0.01, w = 0.02; S -> V rate v; V -> S rate w");
    let deaths = 0.004 + 1e-5 * total;
    let share_susceptible = (0.03 + deaths) / (0.04 + deaths);
    assert_close(
        &[evaluate(&analyze(&vaccinated, "")["r0"]["formula"], params)],
        &[r0 * share_susceptible],
        1e-12,
    );
}

#[test]
fn strata_keep_their_subscripts_in_f_and_v() {
    let patches = "model M { index p = 1..=30
        param beta[i in p] = 0.001 * i, g = 0.1, m[i in p, j in p] = 1 / (i + j * j)
        state S[p] = 100, I[p] = 0; infected I
        for i in p { _ -> S[i] flux 1; S[i] -> _ rate 0.01; S[i] -> I[i] rate beta[i] * I[i]; I[i] -> _ rate g
            for j in p { I[i] -> I[j] rate m[i, j] } } }";
    let blocks = &analyze(patches, "")["r0"]["matrices"]["blocks"];
    assert_eq!(blocks["F[I[i], I[j]]"], "(i == j) * beta[i] * S[i]");
    assert_eq!(blocks["V[I[i], I[j]]"], "(i == j) * (g + sum(k in 1..=30, m[i, k])) - m[j, i]");

    let matrices = &bundled("ross")["r0"]["matrices"];
    assert_eq!(
        [&matrices["F"], &matrices["V"]],
        [&json!([["0", "alpha"], ["beta", "0"]]), &json!([["r", "0"], ["0", "mu"]])]
    );
    assert_eq!(matrices["K"]["entries"], json!([["0", "alpha / mu"], ["beta / r", "0"]]));
}

#[test]
fn both_roots_of_a_backward_bifurcation_have_formulas() {
    let found = analyze(VACCINE, "");
    let other = analyze(VACCINE, "--set beta=4.1 --set sigma=0.19");
    for position in 0..2 {
        let formula = &found["endemic"][position]["formulas"]["I"];
        let value = evaluate(formula, "beta = 4.1, mu = 0.01, c = 1, phi = 0.5, w = 0.01, sigma = 0.19");
        assert_is(&other["endemic"][position]["state"]["I"], value, 1e-9);
    }
    assert_eq!([&found["dfe"]["stable"], &found["dfe"]["global"]], [true, false]);
}

#[test]
fn a_cubic_or_a_quartic_is_given_by_its_coefficients() {
    assert_is_root_of_polynomial(&bundled("vivax")["endemic"][0], 3);
    assert_is_root_of_polynomial(&bundled("hygiene")["endemic"][0], 4);
}

#[track_caller]
fn assert_is_root_of_polynomial(endemic: &Value, degree: usize) {
    assert!(endemic["formulas"].as_object().unwrap().values().all(Value::is_null));
    let root = endemic["polynomial"]["root"].as_f64().unwrap();
    let values = endemic["polynomial"]["values"].as_array().unwrap();
    let terms: Vec<f64> =
        (0..).zip(values).map(|(power, value)| value.as_f64().unwrap() * root.powi(power)).collect();
    assert_eq!(terms.len(), degree + 1);
    assert_close(&[terms[..degree].iter().sum::<f64>()], &[-terms[degree]], 1e-6);
}

#[test]
fn implied_susceptibles_have_an_endemic_formula() {
    let fractions = "model M { param a = 2, b = 1, r = 0.1, g = 0.2; state x = 0.1, z = 0.1; infected x, z
        dx/dt = a * z * (1 - x) - r * x; dz/dt = b * x * (1 - z) - g * z }";
    let formula = &analyze(fractions, "")["endemic"][0]["formulas"]["x"];
    assert_close(&[evaluate(formula, "a = 3, b = 2, r = 0.5, g = 1")], &[5.5 / 7.0], 1e-12);
}

#[test]
fn the_region_and_eulers_step_follow_logistic_births() {
    let found = analyze(LOGISTIC, "");
    assert_is(&found["region"]["N"]["value"], 950.0, 1e-12);
    let at = |beta: f64| {
        evaluate(
            &found["steps"]["euler"]["formula"],
            &format!("r = 3, K = 600, mu = 0.5, beta = {beta}, g = 0.2"),
        )
    };
    assert_close(&[at(0.001), at(0.01)], &[1.0 / 2.5, 1.0 / 5.5], 1e-12);
}

#[test]
fn a_region_is_proved_or_withheld() {
    let region = |flows: &str| {
        let model = format!(
            "model M {{ population N {{ S = 9, I = 1 }}; infected I; S -> I rate I; I -> S rate 1; {flows} }}"
        );
        let output = Folder::new().with("m.epi", model).run("analyze m.epi --json");
        serde_json::from_str::<Value>(&output.stdout).unwrap()["region"].clone()
    };
    assert_is(&region("_ -> S flux 2 + cos(t); N -> _ rate 0.5")["N"]["value"], 6.0, 1e-8);
    assert_is(&region("_ -> S flux 2; S -> _ rate 0.5; I -> _ rate 0.1")["N"]["value"], 20.0, 1e-12);
    // Births of N² overtake the deaths, although the total falls just above its equilibrium.
    assert!(region("_ -> S flux 1 + 0.001 * N^2; N -> _ rate 0.5")["N"]["value"].is_null());
    assert!(region("_ -> S flux 2; N -> _ rate 0.5; every 3 { _ -> S amount 5 }")["N"]["value"].is_null());
    assert!(region("_ -> S flux 2; N -> _ rate 0.5; I -> _ flux 0.1").is_null());
}

#[test]
fn global_stability_is_proved_refuted_or_left_open() {
    let proved = &bundled("ross --set alpha=0.01")["dfe"];
    assert_eq!(proved["global"], true);
    // wᵀF = R0 wᵀV gives the mosquitoes a weight of R0 r / beta.
    let weight = (0.01_f64 * 0.15 / (0.02 * 0.12)).sqrt() * 0.02 / 0.15;
    assert_is(&proved["lyapunov"]["weights"]["I_m"], weight, 1e-10);
    assert_close(
        &[evaluate(&proved["lyapunov"]["formulas"]["I_m"], "alpha = 0.01, beta = 0.15, r = 0.02, mu = 0.12")],
        &[weight],
        1e-10,
    );

    assert_eq!(analyze(CROWDED, "--set beta=0.06")["dfe"]["global"], true);
    assert_eq!(analyze(VACCINE, "--set beta=1")["dfe"]["global"], true);
    for (found, reason) in [
        (analyze(VACCINE, "--set beta=2.5"), "no linear Lyapunov function"),
        (bundled("sir --set beta=0.05"), "infection dies out"),
        (analyze(LOGISTIC, "--set beta=0.0001"), "infection dies out"),
        (bundled("delayed-ross-macdonald --set m=0.1"), "delays"),
    ] {
        assert!(found["dfe"]["global"].is_null());
        assert!(found["notes"]["dfe.global"].as_str().unwrap().contains(reason), "{}", found["notes"]);
    }
}

#[test]
fn a_jump_at_a_limit_leaves_global_stability_open() {
    for flows in [
        // I and R stay above 0 as they decay, so S ends below its disease-free value of 100.
        "S -> I rate 0.0001 * I; S -> _ rate (if I > 0 then 0.1 else 0)",
        "S -> I rate 0.0001 * I; S -> _ rate (if R > 0 then 0.1 else 0)",
        "S -> I rate 0.0001 * I; S -> _ rate 0.01 * ceil(I)",
        // N stays below 100 as it rises, so infection lasts.
        "S -> I rate (0.0001 + 0.01 * ceil(100 - N)) * I",
    ] {
        let model = format!(
            "model M {{ population N {{ S = 50, I = 5, R = 1 }}; infected I
            _ -> S flux 1; N -> _ rate 0.01; I -> R rate 0.01; {flows} }}"
        );
        let found = analyze(&model, "");
        assert!(found["r0"]["value"].as_f64().unwrap() < 1.0, "{flows}");
        assert!(found["dfe"]["global"].is_null(), "{flows}");
    }
}

#[test]
fn a_least_weight_is_where_nsfd2_loses_stability() {
    let schemes = &analyze(LOGISTIC, "--set beta=0.0001")["dfe"]["schemes"];
    // S has the slope mu - r and the exit rate mu.
    assert_is(&schemes["least_weights"]["S"]["value"], 1.9 / 2.0 - 0.1, 1e-12);
    let entry =
        evaluate(&schemes["jacobians"]["nsfd2"][0][0], "r = 2, K = 1000, mu = 0.1, phi_S = 4, Phi_S = 0.5");
    assert_close(&[entry], &[1.0 - 4.0 * 1.9 / 3.4], 1e-12);
    for (weight, is_consistent) in [(0.84, false), (0.86, true)] {
        let found =
            analyze(LOGISTIC, &format!("--set beta=0.0001 --scheme nsfd2 --step 1e6 --weight {weight}"));
        assert_eq!(found["consistency"]["dfe"]["consistent"], is_consistent);
    }
}

#[test]
fn the_latex_of_each_papers_model_can_go_into_a_manuscript() {
    for name in ["herbal", "hygiene", "speir-sei", "extended-ross", "extended-ross-farago", "ross"] {
        let text = Folder::new().run(&format!("export {name} --format latex")).ok().stdout;
        for part in [
            "{Invariant region}",
            "{Global stability}",
            "{Bifurcation at the threshold}",
            "{Jacobian of the theta method}",
            "  F &= ",
            "  V &= ",
            "\\label{eq:basic-reproduction-number:R0}",
        ] {
            assert!(text.contains(part), "{name} lacks {part}");
        }
        let body = text.split_once("\\begin{document}").unwrap().1;
        assert!(
            ["\\texttt", "nsfd", "mprk", "rk4", "align*"].iter().all(|word| !body.contains(word)),
            "{name}"
        );
        let mut labels: Vec<&str> =
            body.split("\\label{").skip(1).filter_map(|rest| rest.split('}').next()).collect();
        labels.sort_unstable();
        assert!(labels.windows(2).all(|pair| pair[0] != pair[1]), "{name}");
        assert!(text.contains("^{**} &= "), "{name}");
        assert_eq!(text.contains("bifurcation is backward"), name == "hygiene");
    }
}

#[test]
fn constants_stand_as_they_were_written() {
    let model = "model M { param mu = 1 / (70 * 365), g = 0.25; state X = 1; X -> _ rate mu + g + 3 / 7 }";
    let text = Folder::new().with("m.epi", model).run("export m.epi --format latex").ok().stdout;
    for constant in ["\\frac{1}{70 \\cdot 365}", "\\frac{3}{7}", "$0.25$"] {
        assert!(text.contains(constant), "{constant}");
    }
}

#[test]
fn the_schemes_that_refuse_a_delay_are_left_out() {
    let page = Folder::new().run("report delayed-ross-macdonald --to 100").ok().stdout;
    assert!(page.contains("The schemes taylor, nsfd2, dtm, msdtm refuse"));
    assert!(page.contains("refuse it.</p>"));
}

#[test]
fn compare_draws_the_difference_between_two_schemes() {
    let folder = Folder::new();
    folder.run("compare ross --schemes nsfd1,nsfd2 --steps 2 --to 100 --plot p.svg").ok();
    let svg = std::fs::read_to_string(folder.path("p.svg")).unwrap();
    assert!(svg.contains("nsfd2 less nsfd1") && svg.contains("difference in I_h"));
}

#[test]
fn a_model_held_at_one_time_decides_nothing_about_the_one_that_changes() {
    // R0 is 0.4 at t = 0, and 2 over the seasons.
    let seasons = "model M { param swing = 0.8; population N { S = 99, I = 1 }; infected I
        _ -> S flux 1; S -> I rate 0.002 * (1 - swing * cos(2 * pi * t / 365)) * I; I -> S rate 0.09; N -> _ rate 0.01 }";
    for (time, r0) in [(0.0, 0.4), (182.5, 3.6)] {
        let found = analyze(seasons, &format!("--at {time}"));
        assert_is(&found["r0"]["value"], r0, 1e-10);
        assert!(found["dfe"]["global"].is_null() && found["dfe"]["lyapunov"].is_null());
        assert!(
            found["notes"]["dfe.global"].as_str().unwrap().contains("`S -> I` (line 2) changes with time")
        );
        assert!(found["notes"]["region"].as_str().unwrap().contains(&format!("held at t = {time}")));
    }
    let summary = Folder::new().with("m.epi", seasons).run("analyze m.epi --at 0").ok().stdout;
    assert!(summary.starts_with("M held at t = 0") && !summary.contains("Lyapunov"), "{summary}");

    let constant = analyze(&seasons.replace("0.002", "0.0005"), "--at 3 --set swing=0");
    assert_eq!(constant["dfe"]["global"], true);
    assert!(constant["notes"]["region"].is_null());
}

#[test]
fn an_endemic_equilibrium_that_an_event_ends_refutes_nothing() {
    assert_eq!(analyze(CROWDED, "")["dfe"]["global"], false);
    let found = analyze(&CROWDED.replace("infected I", "infected I; at 10 { beta = 0 }"), "");
    assert!(found["dfe"]["global"].is_null());
    assert!(found["notes"]["dfe.global"].as_str().unwrap().contains("events"));
}

#[test]
fn an_endemic_equilibrium_without_a_formula_has_the_reason() {
    // Each class of susceptibles raises the degree of the polynomial by 1.
    let class = |i: usize| {
        format!(
            "param births{i} = {i}, transmission{i} = {i} / 1000, mortality{i} = ({i} + 1) / 100; state S{i} = 1
            _ -> S{i} flux births{i}; S{i} -> I rate transmission{i} * I; S{i} -> _ rate mortality{i}\n"
        )
    };
    for (count, reason) in [(9, "polynomial of degree 9, but it is too long"), (25, "do not reduce")] {
        let classes: String = (1..=count).map(class).collect();
        let model = format!("model M {{ state I = 1; infected I; I -> _ rate 0.1\n{classes} }}");
        let notes = &analyze(&model, "")["notes"];
        assert!(notes["endemic.0.formulas"].as_str().unwrap().contains(reason), "{notes}");
        assert!(Folder::new().with("m.epi", model).run("analyze m.epi").ok().stdout.contains(reason));
    }
}

#[test]
fn only_a_force_of_infection_is_named_force() {
    let polynomial = |model: &str| {
        let output = Folder::new().with("m.epi", model).run("analyze m.epi --json").ok();
        serde_json::from_str::<Value>(&output.stdout).unwrap()["polynomial"].take()
    };
    assert_eq!(polynomial(VACCINE)["unknown"], "force");
    let crowding = polynomial(&CROWDED.replace("I -> S rate g;", "I -> S rate g; I -> _ rate 0.01;"));
    assert_eq!([&crowding["unknown"], &crowding["definition"]], ["x", "m1 + m2 * (S + I)"], "{crowding:#}");
}
