//! `malaria bifurcate`, on models whose special points are known in closed form.

use serde_json::Value;

use crate::support::{Folder, assert_close};

const VACCINE: &str = "model Vaccine {
    param beta = 4, mu = 0.01, c = 1, phi = 0.5, theta = 0.01, sigma = 0.2
    state S = 990, I = 10, V = 0
    infected I
    let N = S + I + V
    dS/dt = mu * N - beta * S * I / N - (mu + phi) * S + c * I + theta * V
    dI/dt = beta * (S + sigma * V) * I / N - (mu + c) * I
    dV/dt = phi * S - sigma * beta * V * I / N - (mu + theta) * V
}";

const SIS: &str = "model Sis {
    param beta = 0.002, r = 0.5, N = 1000, price = 1
    state S = N - 1, I = 1
    infected I
    S -> I rate beta * I
    I -> S rate r
    output bill = price * I
}";

fn diagram(model: &str, options: &str) -> Value {
    let output = Folder::new().with("m.epi", model).run(&format!("bifurcate m.epi --json {options}")).ok();
    serde_json::from_str(&output.stdout).unwrap()
}

fn each<'a>(list: &'a Value, key: &'a str) -> impl Iterator<Item = &'a Value> {
    list.as_array().unwrap().iter().map(move |entry| &entry[key])
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_points(diagram: &Value, want: &[(&str, f64)]) {
    let kinds: Vec<&str> = each(&diagram["points"], "kind").map(|kind| kind.as_str().unwrap()).collect();
    let (want_kinds, want_values): (Vec<&str>, Vec<f64>) = want.iter().copied().unzip();
    assert_eq!(kinds, want_kinds, "{:#}", diagram["points"]);
    assert_close(&numbers(&each(&diagram["points"], "value").cloned().collect()), &want_values, 1e-9);
}

#[test]
fn a_backward_threshold_has_a_fold_below_it() {
    let found = diagram(VACCINE, "--vary beta=1:8");
    assert_points(&found, &[("fold", 3.2525340807103778), ("threshold", 4.376666666666666)]);
    assert_eq!(found["points"][1]["direction"], "backward");
    // The two endemic equilibria are found without the threshold that they come from, and joined.
    let short = diagram(VACCINE, "--vary beta=3:4");
    assert_points(&short, &[("fold", 3.2525340807103778)]);
    assert_eq!(each(&short["branches"], "name").collect::<Vec<_>>(), ["disease-free", "endemic"]);
}

#[test]
fn the_coefficients_are_those_of_the_centre_manifold() {
    // dI/dt = (beta N - r) I - beta I², so a = -2 beta, and b is the derivative of beta N - r.
    for (vary, value, a, b) in [
        ("beta=0:0.01", 5e-4, -1e-3, 1000.0),
        ("r=0.1:5", 2.0, -4e-3, -1.0),
        ("N=1:1e6", 250.0, -4e-3, 2e-3),
        ("S=0:1000", 249.0, -4e-3, 2e-3),
        ("beta=5e-4:1", 5e-4, -1e-3, 1000.0),
    ] {
        let found = diagram(SIS, &format!("--vary {vary}"));
        assert_points(&found, &[("threshold", value)]);
        let point = &found["points"][0];
        assert_close(&["r0", "a", "b"].map(|key| point[key].as_f64().unwrap()), &[1.0, a, b], 1e-10);
        assert_eq!(point["direction"], "forward");
        assert_eq!(found["branches"].as_array().unwrap().len(), 2, "{vary}");
    }
}

#[test]
fn each_row_is_an_equilibrium_with_its_stability() {
    let table = Folder::new().with("m.epi", SIS).run("bifurcate m.epi --vary beta=1e-4:0.01").ok();
    assert!(table.stdout.starts_with("beta,r0,branch,stability,S,I\n"));
    let [beta, r0, cases] = ["beta", "r0", "I"].map(|name| table.column(name));
    for (row, line) in table.stdout.lines().skip(1).enumerate() {
        assert_close(&[r0[row]], &[2000.0 * beta[row]], 1e-12);
        let is_endemic = line.contains("endemic");
        let want = if is_endemic { 1000.0 - 0.5 / beta[row] } else { 0.0 };
        assert!((cases[row] - want).abs() < 1e-8, "{line}");
        let stability = match r0[row] - 1.0 {
            excess if excess.abs() < 1e-9 => "marginal",
            excess if (excess > 0.0) == is_endemic => "stable",
            _ => "unstable",
        };
        assert_eq!(line.split(',').nth(3), Some(stability), "{line}");
    }
    assert_eq!(beta.last(), Some(&0.01));
}

#[test]
fn two_hopf_points_within_one_step_are_both_found() {
    let model = "model Waning {
        param beta = 40, gamma = 10, omega = 0.3
        state S = 0.99, I = 0.01, R1 = 0, R2 = 0, R3 = 0, R4 = 0
        infected I
        S -> I rate beta * I; I -> R1 rate gamma
        R1 -> R2 rate omega; R2 -> R3 rate omega; R3 -> R4 rate omega; R4 -> S rate omega
    }";
    let want = [("threshold", 10.0), ("hopf", 11.16281220007612), ("hopf", 13.621439803222776)];
    assert_points(&diagram(model, "--vary beta=5:20"), &want);
    assert_points(&diagram(model, "--vary beta=0:1e5"), &want);
    let narrow = "model Narrow {
        param p = 0; var x = 0, y = 0
        let growth = 1e-6 - (p - 0.3333)^2
        dx/dt = growth * x - 2 * y; dy/dt = 2 * x + growth * y
    }";
    let found = diagram(narrow, "--vary p=-1:1");
    assert_points(&found, &[("hopf", 0.3323), ("hopf", 0.3343)]);
    assert_close(&[found["points"][0]["period"].as_f64().unwrap()], &[std::f64::consts::PI], 1e-9);
}

#[test]
fn a_closed_branch_is_followed_once() {
    let found = diagram("model Ring { param p = 0; var x = 1; dx/dt = 1 - x^2 - p^2 }", "--vary p=-2:2");
    assert_points(&found, &[("fold", -1.0), ("fold", 1.0)]);
    assert_eq!(each(&found["branches"], "name").collect::<Vec<_>>(), ["equilibrium"]);
}

#[test]
fn a_branch_turns_the_corner_where_treatment_reaches_its_capacity() {
    let model = "model Clinic {
        param beta = 1
        state S = 0.99, I = 0.01
        infected I
        S -> I rate beta * I; I -> S rate 1; I -> S flux min(2 * I, 0.02)
    }";
    // Past the corner at I = 0.01, beta (1 - I) I = I + 0.02, with a double root where (beta - 1)² = 0.08 beta.
    let fold = 1.04 + (1.04_f64.powi(2) - 1.0).sqrt();
    assert_points(
        &diagram(model, "--vary beta=0.5:5"),
        &[("fold", fold), ("threshold", 3.0), ("fold", 3.0 / 0.99)],
    );
}

#[test]
fn a_second_strain_invades_and_then_excludes_the_first() {
    let model = "model Strains {
        param beta = 1
        state S = 0.98, I = 0.01, J = 0.01
        infected I, J
        S -> I rate 2 * I; S -> J rate beta * J; I -> J rate 0.5 * beta * J
        I -> S rate 1; J -> S rate 1
    }";
    // J grows at the first strain's equilibrium if 0.75 beta > 1, and I at the second's if 2 / beta - (beta - 1) / 2 > 1.
    let exclusion = (17.0_f64.sqrt() - 1.0) / 2.0;
    let found = diagram(model, "--vary beta=0.5:3");
    assert_points(&found, &[("invasion", 1.0), ("invasion", 4.0 / 3.0), ("invasion", exclusion)]);
    assert_eq!(found["branches"].as_array().unwrap().len(), 4);
}

#[test]
fn strata_tallies_and_weighted_totals_are_followed() {
    let strata = "model Ages {
        index age = 1..=3
        param beta[age] = 0.1
        state S[age] = 100, I[age] = 1, D = 0
        infected I
        for a in age {
            _ -> S[a] flux 1; S[a] -> _ rate 0.01
            S[a] -> I[a] rate beta[a] * sum(I) / 300; I[a] -> D rate 0.2
        }
    }";
    let found = diagram(strata, "--vary beta=0.1:1");
    assert_points(&found, &[("threshold", 0.2)]);
    assert!(found["points"][0]["state"].get("D").is_none());

    // X + Y / k is conserved, and X = Y at rest.
    let weighted = "model Exchange { param k = 1; var X = 1, Y = 0; dX/dt = Y - X; dY/dt = k * (X - Y) }";
    let branch = &diagram(weighted, "--vary k=0.5:4")["branches"][0];
    let want: Vec<f64> = numbers(&branch["value"]).iter().map(|k| k / (k + 1.0)).collect();
    assert_close(&numbers(&branch["state"]["X"]), &want, 1e-10);
}

#[test]
fn an_asymptote_is_no_fold() {
    let model = "model Pond { param growth = 0; state B = 1; _ -> B flux 1 + growth * B; B -> _ rate 1 }";
    let output = Folder::new().with("m.epi", model).run("bifurcate m.epi --vary growth=0:2");
    output.says(0, &["without bound near growth = 1", "no threshold, fold or Hopf point"]);
}

#[test]
fn a_pitchfork_has_both_its_prongs() {
    let found = diagram("model Fork { param p = 0; var x = 0; dx/dt = p * x - x^3 }", "--vary p=-4:4");
    let ends = each(&found["branches"], "state").map(|state| *numbers(&state["x"]).last().unwrap());
    let mut ends: Vec<f64> = ends.collect();
    ends.sort_by(f64::total_cmp);
    assert_close(&ends, &[-2.0, 0.0, 2.0], 1e-10);
}

#[test]
fn what_a_model_lacks_is_said() {
    let folder = Folder::new();
    let closed = folder.run("bifurcate sir --vary beta=0.01:1 --json").says(0, &["burns out"]);
    assert!(closed.stdout.contains("\"direction\": null"));
    let delayed =
        folder.run("bifurcate delayed-ross-macdonald --vary a=0.01:1").says(0, &["delay", "forward"]);
    assert!(delayed.stdout.contains("disease-free,stable") && delayed.stdout.contains("endemic,,"));
}

#[test]
fn a_parameter_that_cannot_be_varied_is_refused() {
    let seasons = SIS.replace("beta * I", "beta * (1 + cos(t)) * I");
    let folder = Folder::new().with("m.epi", SIS).with("seasons.epi", &seasons);
    folder.run("bifurcate m.epi --vary price=1:2").says(1, &["`price` changes nothing"]);
    folder.run("bifurcate m.epi --vary beta").says(1, &["`beta` has no range"]);
    folder.run("bifurcate m.epi --vary bta=1:2").says(1, &["did you mean `beta`"]);
    folder.run("bifurcate m.epi --vary beta=1:2,r=1:2").says(2, &["one parameter"]);
    folder.run("bifurcate seasons.epi --vary beta=0:1").says(1, &["changes with time", "--at T"]);
    assert_points(&diagram(&seasons, "--vary beta=0:1 --at 0"), &[("threshold", 2.5e-4)]);
}

#[test]
fn the_diagram_dashes_what_is_unstable() {
    let folder = Folder::new().with("m.epi", VACCINE);
    folder.run("bifurcate m.epi --vary beta=1:8 --plot d.svg").ok();
    let picture = std::fs::read_to_string(folder.path("d.svg")).unwrap();
    assert!(picture.contains("stroke-dasharray"));
}

#[test]
fn a_rate_that_is_negative_at_some_equilibria_is_warned_of() {
    let folder =
        Folder::new().with("m.epi", SIS.replace("I -> S rate r", "I -> S rate r; I -> S rate 1 - price"));
    let warned = folder.run("bifurcate m.epi --vary price=0:1.2").says(0, &["W07", "from 1.0", "to 1.2"]);
    assert_eq!(warned.stderr.matches("warning").count(), 1);
    assert!(!folder.run("bifurcate m.epi --vary price=0:1").ok().stderr.contains("warning"));

    // At its carrying capacity, the inflow is 0 but for rounding.
    let logistic = "model M { param K = 3; state X = 1; _ -> X flux 0.7 * X - 0.7 * X^2 / K }";
    assert!(
        !Folder::new()
            .with("m.epi", logistic)
            .run("bifurcate m.epi --vary K=1:9")
            .ok()
            .stderr
            .contains("warning")
    );
}

#[test]
fn a_pitchfork_is_no_fold() {
    let lorenz = "model Lorenz {
        param s = 10, r = 5, b = 8 / 3; var x = 1, y = 1, z = 1
        dx/dt = s * (y - x); dy/dt = x * (r - z) - y; dz/dt = x * y - b * z
    }";
    assert_points(&diagram(lorenz, "--vary r=0:30"), &[("hopf", 470.0 / 19.0); 2]);
    Folder::new()
        .with("m.epi", lorenz)
        .run("bifurcate m.epi --vary r=0:30")
        .says(0, &["branches cross at r = 1,"]);

    // The branches of this pitchfork at 0 turn again in true folds, where `(x - 2)² = 1/2`.
    let subcritical = "model M { param p = 0; var x = 1; dx/dt = p * (x - 2) + (x - 2)^3 - (x - 2)^5 }";
    assert_points(&diagram(subcritical, "--vary p=-1:1"), &[("fold", -0.25); 2]);
}

#[test]
fn a_branch_whose_cases_vanish_faster_than_any_power_ends_there() {
    let model = "model M { param p = 1.5; population N { S = 990, I = 10 }; infected I; S -> I rate 1e-4 * I^p; I -> S rate 0.2 }";
    let output = Folder::new()
        .with("m.epi", model)
        .run("bifurcate m.epi --vary p=0.5:2")
        .says(0, &["all but vanished"]);
    for row in output.stdout.lines().filter(|row| row.contains("endemic")) {
        let cases: f64 = row.rsplit(',').next().unwrap().parse().unwrap();
        assert!(cases > 1e-110, "{row}");
    }
}
