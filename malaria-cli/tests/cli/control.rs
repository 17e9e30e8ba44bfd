//! `malaria control`, on problems whose solutions are known.

use serde_json::Value;

use crate::support::{Folder, Output, assert_close};

const MALARIA: &str = include_str!("../../../tests/bench/control.epi");

/// The linear-quadratic regulator. Its least cost from `x` is `tanh(T - t) x²`.
const STEER: &str = "model Steer { param u = 0 in [-9, 9]; var x = 1; dx/dt = u; count cost = x^2 + u^2 }";

fn control(model: &str, options: &str) -> Output {
    Folder::new().with("m.epi", model).run(&format!("control m.epi --minimize cost {options}"))
}

/// The JSON of a search that converged.
#[track_caller]
fn optimum(model: &str, options: &str) -> Value {
    let output = control(model, &format!("{options} --json")).ok();
    let found: Value = serde_json::from_str(&output.stdout).unwrap();
    assert_eq!(found["converged"], true, "{}", output.stderr);
    found
}

#[track_caller]
fn assert_objective(found: &Value, want: f64, tolerance: f64) {
    assert_close(&[found["objective"].as_f64().unwrap()], &[want], tolerance);
}

#[track_caller]
fn assert_column(found: &Value, name: &str, want: &[f64], tolerance: f64) {
    let got: Vec<f64> = serde_json::from_value(found["columns"][name].clone()).unwrap();
    let is_near =
        got.len() == want.len() && got.iter().zip(want).all(|(got, want)| (got - want).abs() <= tolerance);
    assert!(is_near, "{name}: {got:?} is not within {tolerance} of {want:?}");
}

#[test]
fn three_controls_of_malaria_match_an_independent_solution() {
    let found = optimum(MALARIA, "--to 100 --controls nets,drugs,spray --times 10,50,90");
    assert_objective(&found, 17511.950039953437, 2e-7);
    assert_column(&found, "nets", &[0.8380699354969112, 0.42343833344653736, 0.10421549860912], 1e-3);
    assert_column(&found, "drugs", &[0.8587632068654072, 0.5172274150517602, 0.13137230556795254], 1e-3);
    assert_column(&found, "spray", &[0.12455377977902804, 0.10134017765603112, 0.01657327350960095], 1e-3);
    let run = Folder::new().with("m.epi", MALARIA).run("run m.epi --times 100").ok();
    assert_close(&[found["objective_without_control"].as_f64().unwrap()], &run.column("cost"), 1e-8);
}

#[test]
fn the_mesh_is_refined_until_the_tolerance_is_met() {
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let found = optimum(STEER, &format!("--to 3 --controls u --tol {tolerance:e}"));
        assert_objective(&found, 3.0_f64.tanh(), tolerance);
        assert!(found["residual"].as_f64().unwrap() <= tolerance);
    }
    let table = control(STEER, "--to 1 --every 0.4 --controls u --tol 1e-10").ok();
    assert!(table.stdout.starts_with("t,u,x,cost\n"));
    assert_eq!(table.column("t"), [0.0, 0.4, 0.8, 1.0]);
    assert_close(
        &table.column("x"),
        &[1.0_f64, 0.6, 0.2, 0.0].map(|left| left.cosh() / 1.0_f64.cosh()),
        1e-5,
    );
}

#[test]
fn a_linear_cost_gives_a_switch_or_a_singular_arc() {
    let invest =
        "model Invest { param u = 0 in [0, 1]; state X = 1; _ -> X flux u * X; count cost = -(1 - u) * X }";
    let found = optimum(invest, "--to 3 --controls u --times 0,1.99,2.01,3");
    assert_objective(&found, -(2.0_f64.exp()), 2e-7);
    assert_column(&found, "u", &[1.0, 1.0, 0.0, 0.0], 0.0);

    let brake = "model Brake { param u = 0 in [-1, 1]; var x = 1; dx/dt = u; count cost = x^2 }";
    let found = optimum(brake, "--to 2.3 --controls u --times 0.5,1.5,2");
    assert_objective(&found, 1.0 / 3.0, 1e-6);
    assert_column(&found, "u", &[-1.0, 0.0, 0.0], 0.02);
}

#[test]
fn the_adjoint_passes_through_events() {
    let half = 0.5_f64.tanh();
    let from_before = |at_event: f64| (at_event + half) / (1.0 + at_event * half);
    for (event, want) in [
        ("at 0.5 { x = 2 * x }", from_before(4.0 * half)),
        ("every 0.5 { x = -x / 2 }", from_before(half / 4.0)),
        ("at 0 { x = 3 }", 9.0 * 1.0_f64.tanh()),
    ] {
        let model = STEER.replace('}', &format!("; {event} }}"));
        assert_objective(&optimum(&model, "--to 1 --controls u"), want, 2e-7);
    }
    let model = "model Fade {
        param u = 0 in [-9, 9], grip = 1; var x = 1
        dx/dt = grip * u; count cost = x^2 + u^2
        at 0.5 { grip = 0 }
    }";
    assert_objective(&optimum(model, "--to 1 --controls u"), from_before(0.5), 2e-7);
}

#[test]
fn the_last_row_comes_after_an_event_at_the_end() {
    for event in ["at 1 { x = x + 7 }", "at 1 { x = x + (if t >= 1 then 7 else 0) }"] {
        let model = STEER.replace('}', &format!("; {event} }}"));
        let found = optimum(&model, "--to 1 --controls u --times 1");
        assert_objective(&found, 1.0_f64.tanh(), 2e-7);
        assert_column(&found, "x", &[1.0 / 1.0_f64.cosh() + 7.0], 1e-3);
    }
}

#[test]
fn a_control_jumps_with_a_series_or_a_condition_on_time() {
    let model = r#"model Track {
        param u = 0 in [0, 5]; state X = 1
        series steps = step("steps.csv")
        let target = steps + (if t > 2.345 and t < 2.346 then 3 else 0)
        count cost = X + (u - target)^2
    }"#;
    let folder = Folder::new().with("m.epi", model).with("steps.csv", "t,steps\n0,2\n1.234,1\n2.9,7\n");
    let table =
        folder.run("control m.epi --minimize cost --controls u --to 3 --times 1.233,1.234,2.3455,2.8,3").ok();
    assert_close(&table.column("u"), &[2.0, 1.0, 4.0, 1.0, 5.0], 1e-3);
    assert_close(&table.column("cost")[4..], &[3.4], 2e-7);
}

#[test]
fn the_adjoint_anticipates_a_delay() {
    // The control acts 0.7 later, so `x` is 1 until then and the regulator has what is left of the run.
    let late = STEER.replace("= u;", "= delay(u, 0.7);");
    let found = optimum(&late, "--to 2 --controls u --times 0,1.5");
    assert_objective(&found, 0.7 + 1.3_f64.tanh(), 2e-7);
    assert_column(&found, "u", &[-(1.3_f64.tanh()), 0.0], 1e-3);
    control(&late, "--to 2 --controls u --latex").says(1, &["delay"]);

    // Sowing pays until the crop that survives its stay no longer lasts long enough: `exp(-0.5) (2 - t) = 0.3`.
    let farm = "model Farm {
        param u = 0 in [0, 1]; state E = 0, Z = 0
        _ -> E flux u; E -> _ rate 0.5; E -> Z after 1
        count cost = 0.3 * u - Z
    }";
    let survival = (-0.5_f64).exp();
    let last_sowing = 2.0 - 0.3 / survival;
    assert_objective(&optimum(farm, "--to 3 --controls u"), -survival * last_sowing.powi(2) / 2.0, 1e-6);
    let stocked = farm.replace("u = 0", "u = 0.5");
    control(&stocked, "--to 3 --controls u --burn-in 0.5").says(1, &["another past"]);

    // The delayed `x` is 1 throughout, and the control acts from t = 2.
    let both = "model Both {
        param u = 0 in [-9, 9]; var x = 1
        dx/dt = delay(x, 1) * delay(u, 2); count cost = x^2 + u^2
    }";
    assert_objective(&optimum(both, "--to 3 --controls u"), 2.0 + 1.0_f64.tanh(), 2e-7);
}

#[test]
fn each_stratum_has_its_own_control() {
    let model = "model Fleet {
        index ship = 1..=3
        param u[ship] = 0 in [-9, 9]
        var x[ship] = [1, 2, 3]
        for s in ship { dx[s]/dt = u[s] }
        count cost[s in ship] = x[s]^2 + u[s]^2
    }";
    assert_objective(&optimum(model, "--to 1 --controls u"), 14.0 * 1.0_f64.tanh(), 2e-7);
    assert_objective(&optimum(model, "--to 1 --controls u[3]"), 5.0 + 9.0 * 1.0_f64.tanh(), 2e-7);
}

#[test]
fn the_units_of_a_problem_do_not_matter() {
    for size in [1e-9, 1e9] {
        let model = format!(
            "model Steer {{ param u = 0 in [{:e}, {size:e}]; var x = {size:e}; dx/dt = u / 1000; count cost = x^2 + u^2 }}",
            -size
        );
        assert_objective(
            &optimum(&model, "--to 1000 --controls u"),
            1000.0 * size * size * 1.0_f64.tanh(),
            2e-7,
        );
    }
}

#[test]
fn steps_stay_stable_when_a_control_makes_the_model_stiff() {
    // At once `X = 1 / u`, and `1 / u + u / 1e6` is least at `u = 1000`.
    let model = "model Drain {
        param u = 1 in [1, 5000]; state X = 0.001
        _ -> X flux 1; X -> _ rate u; count cost = X + u / 1e6
    }";
    let found = optimum(model, "--to 1 --controls u --times 0.5 --tol 1e-5");
    assert_objective(&found, 2e-3, 2e-3);
    assert_column(&found, "u", &[1000.0], 20.0);
}

#[test]
fn the_best_of_two_minima_is_found() {
    let model = "model Wells { param u = 0 in [0, 1]; state X = 1; count cost = X + 9 * u^2 * (u - 0.8)^2 + 0.1 * u }";
    assert_objective(&optimum(model, "--to 1 --controls u"), 1.0, 1e-7);
}

#[test]
fn a_jump_that_the_adjoint_misses_is_not_called_optimal() {
    let jump = STEER.replace("x^2 +", "(if x > 0.9 then 2 else 0) + x^2 +");
    assert!(
        control(&jump, "--to 1 --controls u --json")
            .says(0, &["W13", "jumps"])
            .stdout
            .contains("\"converged\": false")
    );
    let guard = STEER.replace("x^2 +", "(if x > 0 then x^2 else 0) +");
    assert_objective(&optimum(&guard, "--to 1 --controls u"), 1.0_f64.tanh(), 2e-7);
}

#[test]
fn strategies_have_ratios_and_dominance() {
    // Each control is worth its price in full, so it costs its price and averts its effect.
    let model = "model Menu {
        param a = 0 in [0, 1], b = 0 in [0, 1], c = 0 in [0, 1]; state X = 100
        let bill = 10 * a + 40 * b + 45 * c
        let ill = X - 10 * a - 20 * b - 15 * c
        count spent = bill, cases = ill, cost = bill + 9 * ill
    }";
    let table = control(model, "--to 1 --controls a,b,c --strategies --cases cases --cost spent").ok();
    assert_close(&table.column("averted"), &[0.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 45.0], 1e-9);
    assert_close(&table.column("cost"), &[0.0, 10.0, 45.0, 40.0, 55.0, 50.0, 85.0, 95.0], 1e-9);
    let ratios: Vec<f64> = table.column("icer").into_iter().filter(|ratio| !ratio.is_nan()).collect();
    assert_close(&ratios, &[1.0, 2.0, 3.0], 1e-9);
    let verdict =
        |line: &str| format!("{} {}", line.split(',').next().unwrap(), line.rsplit(',').next().unwrap());
    let verdicts: Vec<String> = table.stdout.lines().skip(1).map(verdict).collect();
    let want =
        ["none ", "a ", "c dominated", "b extended", "a+c dominated", "a+b ", "b+c extended", "a+b+c "];
    assert_eq!(verdicts, want);
}

#[test]
fn the_conditions_of_optimality_are_typeset() {
    let latex = |model: &str, controls: &str| {
        let text = control(model, &format!("--to 9 --controls {controls} --latex")).ok().stdout;
        text.split_whitespace().collect::<String>()
    };
    let sis = "model Sis {
        param beta = 2, r = 1, B = 3, u = 0 in [0, 0.9], v = 0 in [0, 1], w = 0 in [0, 1]
        state S = 0.9, I = 0.1
        S -> I rate (1 - u) * beta * I; I -> S rate r + v + w
        count cost = I + B / 2 * u^2 + v + w^3
    }";
    let text = latex(sis, "u,v,w");
    for formula in [
        r"(1-u)\betaI(\lambda_{S}-\lambda_{I})",
        r"-1+(1-u)\betaS(\lambda_{S}-\lambda_{I})+(r+v+w)(\lambda_{I}-\lambda_{S})",
        r"\frac{\betaIS(\lambda_{I}-\lambda_{S})}{B}",
        r"\Phi_{2}&=1+I(\lambda_{S}-\lambda_{I})",
        r"1&\text{if}\Phi_{2}<0",
        r"\Phi_{3}&=3w^{2}+I(\lambda_{S}-\lambda_{I})",
    ] {
        assert!(text.contains(formula), "no {formula} in {text}");
    }
    let with_lambda = sis.replace("beta", "lambda_h");
    assert!(latex(&with_lambda, "u").contains("\\xi_{S}"));
}

#[test]
fn a_problem_that_cannot_be_solved_is_refused() {
    control(MALARIA, "--to 9 --controls biting").says(1, &["`biting` has no range"]);
    control(MALARIA, "--to 9 --controls nets,nets").says(1, &["twice"]);
    control(MALARIA, "--to 9 --controls net").says(1, &["did you mean `nets`"]);
    control(MALARIA, "--to 9 --controls S").says(1, &["must be a parameter"]);
    control(MALARIA, "--to 0 --controls nets").says(1, &["not after the start"]);
    control(MALARIA, "--to 9 --controls nets --times 10").says(1, &["outside the run"]);
    control(MALARIA, "--to 9 --controls nets --strategies").says(1, &["--cases"]);
    control(MALARIA, "--to 9 --controls nets --strategies --cases I").says(1, &["`I` is not a count"]);
    for (addition, words) in [
        ("param idle = 0 in [0, 1]; output shown = idle", "`idle` changes nothing"),
        ("param idle = 0 in [0, 1]; var z = 0; dz/dt = idle", "`idle` changes nothing"),
        ("param idle = 0 in [0, 1]; at 0.5 { x = idle }", "`idle` is in the event"),
        ("param idle = 0 in [0, 1]; when x < 0.9 { x = 1 }", "fixed times"),
        (
            "param idle = 1 in [1, 2]; var z = 0; dz/dt = delay(x, idle); at 0.5 { x = z }",
            "fixed, positive length",
        ),
    ] {
        control(&STEER.replace('}', &format!("; {addition} }}")), "--to 1 --controls u,idle")
            .says(1, &[words]);
    }
    let root = STEER.replace("x^2 +", "sqrt(0.5 - t) +");
    control(&root, "--to 1 --controls u").says(1, &["`cost` is not finite after t = 0.5"]);
}

#[test]
fn a_rate_or_a_compartment_that_the_controls_make_negative_is_warned_of() {
    // The cost falls with u, which therefore stays at its upper bound.
    let model = |flow: &str, most: f64| {
        format!("model M {{ param u = 0 in [0, {most}]; state X = 1, Y = 0\n{flow}\ncount cost = Y - u }}")
    };
    let time_in = |stderr: &str| -> f64 {
        stderr.split("at t = ").nth(1).unwrap().lines().next().unwrap().parse().unwrap()
    };
    let backwards = model("X -> Y rate 1 - u * t", 2.0);
    let warned = control(&backwards, "--controls u --to 0.9").says(0, &["W07", "`X -> Y` (line 2)"]);
    assert_close(&[time_in(&warned.stderr)], &[0.5], 0.01);
    assert_eq!(warned.stderr.matches("warning").count(), 1);
    control(&backwards, "--controls u --to 0.9 --strategies --cases cost").says(0, &["W07", "strategy `u`"]);

    let overdrawn =
        control(&model("X -> _ flux u", 2.0), "--controls u --to 1").says(0, &["W06", "`X` is negative"]);
    assert_close(&[time_in(overdrawn.stderr.split("W06").nth(1).unwrap())], &[0.5], 0.01);
    assert_eq!(control(&model("X -> Y rate 0.3 - u", 0.3), "--controls u --to 1").ok().stderr, "");
}

#[test]
fn any_tolerance_that_is_too_small_is_told_the_least() {
    for tol in ["0", "1e-15"] {
        control(STEER, &format!("--controls u --to 1 --tol {tol}")).says(2, &["at least 1e-12"]);
    }
}

#[test]
fn a_smooth_cost_whose_least_is_near_zero_has_no_corner() {
    for (bound, floor) in [(1.0, 0.0), (1.0, 1e-5), (1.0, 1e-2), (30.0, 0.0)] {
        let model = format!(
            "model Track {{
                param u = 0 in [-{bound}, {bound}]; var x = 0; dx/dt = u
                count cost = (x - 0.5 * sin(t))^2 + {floor}
            }}"
        );
        let found = optimum(&model, "--to 5 --controls u --times 1,3");
        assert!((found["objective"].as_f64().unwrap() - 5.0 * floor).abs() < 1e-8, "{found:#}");
        assert!(found["residual"].as_f64().unwrap() < 1e-3, "{found:#}");
        assert_column(&found, "x", &[0.5 * 1.0_f64.sin(), 0.5 * 3.0_f64.sin()], 1e-4);
    }
    let corner = STEER.replace("u^2", "abs(u - 0.3)");
    control(&corner, "--to 1 --controls u").says(0, &["W13", "corner of the cost"]);
}

#[test]
fn a_control_in_which_the_cost_is_concave_is_written_as_at_a_bound() {
    let latex = |cost: &str| {
        let model = format!(
            "model M {{ param u = 0 in [0, 1], B = 20; state I = 100; I -> _ rate u; count cost = I + {cost} }}"
        );
        control(&model, "--to 5 --controls u --latex").ok().stdout.split_whitespace().collect::<String>()
    };
    let concave = latex("60 * u - 20 * u^2");
    assert!(concave.contains("isconcavein$u$") && !concave.contains(r"\text{max}"), "{concave}");
    // The Hamiltonian at 1 less that at 0 is `40 - I λ`, which is the derivative at 0.5.
    for case in [r"1&\text{if}\Phi_{1}(0.5)<0", r"0&\text{otherwise}"] {
        assert!(concave.contains(case), "no {case} in {concave}");
    }
    let either = latex("60 * u - B * u^2");
    assert!(either.contains(r"\text{max}") && either.contains(r"\Phi_{1}(0.5)<0"), "{either}");
}
