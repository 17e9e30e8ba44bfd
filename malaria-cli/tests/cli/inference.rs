//! Likelihoods, maximum likelihood, posteriors, and what carries their draws on. Reference values that have no formula here are
//! SciPy's.

use serde_json::Value;

use crate::docs::blocks;
use crate::support::{Folder, assert_close};

/// A folder with the files of a page of the manual.
fn folder_of(page: &str) -> Folder {
    let mut folder = Folder::new();
    for block in blocks(page) {
        if let Some((_, file)) = block.info.split_once(' ') {
            folder = folder
                .with(file, block.lines.iter().map(|(_, line)| format!("{line}\n")).collect::<String>());
        }
    }
    folder
}

fn manual() -> Folder {
    folder_of(include_str!("../../../docs/inference.md"))
}

fn folder(statements: &str, table: &str) -> Folder {
    Folder::new().with("m.epi", format!("model M {{\n{statements}\n}}")).with("d.csv", table)
}

#[track_caller]
fn json(folder: &Folder, command: &str) -> Value {
    serde_json::from_str(&folder.run(&format!("{command} --json")).ok().stdout).unwrap()
}

#[track_caller]
fn number(json: &Value, path: &str) -> f64 {
    json.pointer(path).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {path} in {json:#}"))
}

#[track_caller]
fn log_likelihood(statements: &str, table: &str) -> f64 {
    number(&json(&folder(statements, table), "likelihood m.epi d.csv"), "/log_likelihood")
}

/// The mean is within four of its standard errors, and the standard deviation within 15%.
#[track_caller]
fn assert_moments(posterior: &Value, name: &str, mean: f64, sd: f64) {
    let read = |key: &str| number(posterior, &format!("/parameters/{name}/{key}"));
    assert!(
        (read("mean") - mean).abs() < 4.0 * sd / read("ess").sqrt() && read("ess") > 150.0,
        "{name}: {posterior:#}"
    );
    assert_close(&[read("sd")], &[sd], 0.15);
}

fn ln_poisson(count: u32, mean: f64) -> f64 {
    f64::from(count) * mean.ln() - mean - (1..=count).map(|factor| f64::from(factor).ln()).sum::<f64>()
}

#[test]
fn each_density_keeps_its_constants() {
    let ln_root_tau = std::f64::consts::TAU.ln() / 2.0;
    for (law, value, want) in [
        ("normal(1, 2)", -1.0, -0.5 - 2_f64.ln() - ln_root_tau),
        ("lognormal(ln(3), 0.5)", 3.0, -1.5_f64.ln() - ln_root_tau),
        ("exponential(3)", 0.7, 3_f64.ln() - 2.1),
        ("gamma(3, 2)", 1.5, 9_f64.ln() - 3.0),
        ("beta(2, 5)", 0.3, 0.7705248015812898),
        ("uniform(-1, 3)", 0.0, -4_f64.ln()),
        ("poisson(4)", 6.0, ln_poisson(6, 4.0)),
        ("negbin(4, 1)", 3.0, (0.2 * 0.512_f64).ln()),
        ("negbin(4, 1e15)", 6.0, ln_poisson(6, 4.0)),
        ("binomial(4, 0.5)", 2.0, 0.375_f64.ln()),
        ("betabinomial(30, 0.2, 0.1)", 9.0, -2.916000102888305),
    ] {
        let got = log_likelihood(&format!("state X = 1; observe y ~ {law}"), &format!("t,y\n1,{value}\n"));
        assert!((got - want).abs() < 1e-12, "{law}: {got} for {want}");
    }
}

#[test]
fn an_observation_reads_periods_series_delays_and_what_events_set() {
    let model = r#"
        param share = 0.5
        state X = 0
        births: _ -> X flux 4
        incidence born = births
        series effort = linear([[0, 0], [10, 5]])
        let lagged = delay(X, 1)
        at 2.5 { share = 0.25 }
        observe born ~ poisson(share * born)
        observe seen ~ poisson(effort * lagged + t)"#;
    let table = "day,born,seen\n1,3,\n2,,5\n5,2,\n";
    let want = ln_poisson(3, 2.0) + ln_poisson(2, 3.0) + ln_poisson(5, 6.0);
    assert_close(&[log_likelihood(model, table)], &[want], 1e-8);
}

#[test]
fn strata_may_be_rows_or_columns() {
    let model = "index age = [child, adult]
        state X[age] = [2, 5]
        data weight[age]
        for a in age { observe cases[a] ~ poisson(weight[a] * X[a]) }
        observe all ~ poisson(sum(X) + weight[adult])";
    let want = ln_poisson(1, 2.0) + ln_poisson(9, 10.0) + ln_poisson(8, 9.0) + ln_poisson(4, 6.0);
    let long = "day,age,cases,weight,all\n1,child,1,1,8\n1,adult,9,2,\n2,child,4,3,\n2,adult,,,\n";
    let wide = "day,cases[child],cases_adult,weight[child],weight[adult],all\n1,1,9,1,2,8\n2,4,,3,,\n";
    assert_close(&[log_likelihood(model, long), log_likelihood(model, wide)], &[want, want], 1e-12);
    folder(model, "day,cases,weight,all\n1,1,1,1\n")
        .run("likelihood m.epi d.csv")
        .says(1, &["has strata", "cases[child]"]);
}

#[test]
fn what_cannot_be_observed_is_named_with_its_row() {
    let model = "param p = 0.5; state X = 0; data tested; observe positive ~ binomial(tested, p); observe seen ~ poisson(X)";
    for (rows, options, words) in [
        ("1,5,2,\n2,5,6,\n", "", &["row 3", "`positive`", "binomial(5, 0.5)", "cannot produce 6"][..]),
        ("1,5,2,0\n2,,,3\n", "", &["row 3", "`seen`", "poisson(0)"]),
        ("1,5,2.5,0\n", "", &["row 2", "whole numbers"]),
        ("1,5,2,0\n2,,1,0\n", "", &["row 3", "needs a value of `tested`"]),
        ("1,5,2,0\n", "--set p=1.5", &["row 2", "the `p` of `binomial` is 1.5"]),
        ("1,5,,\n", "", &["no observation of `positive`, `seen`"]),
    ] {
        let table = format!("day,tested,positive,seen\n{rows}");
        folder(model, &table).run(&format!("likelihood m.epi d.csv {options}")).says(1, words);
    }
    let impossible = folder(model, "day,tested,positive,seen\n1,5,6,0\n");
    impossible.run("fit m.epi d.csv --fit p").says(1, &["row 2", "cannot produce 6"]);
    folder(model, "day,tested,positive\n1,5,2\n")
        .run("likelihood m.epi d.csv")
        .says(1, &["no column `seen`"]);
    impossible.run("likelihood sir d.csv").says(1, &["no `observe` line"]);
    impossible.run("infer m.epi d.csv").says(1, &["no parameter has a prior"]);
}

#[test]
fn maximum_likelihood_has_exact_profile_intervals_from_near_and_far() {
    let folder = manual();
    for start in ["", "--set beta=300 --set gamma=0.001 --set spread=20"] {
        let fit = json(&folder, &format!("fit school.epi beds.csv --fit beta,gamma,spread {start}"));
        let paths = [
            "beta/value",
            "gamma/value",
            "spread/value",
            "beta/lower",
            "beta/upper",
            "spread/lower",
            "spread/upper",
        ];
        let got = paths.map(|path| number(&fit, &format!("/parameters/{path}")));
        assert_close(
            &got,
            &[1.7266413, 0.5410459, 0.0835146, 1.6416335, 1.8215552, 0.0277631, 0.2480933],
            1e-4,
        );
        assert_close(&[number(&fit, "/loss/value")], &[60.83501368816384], 1e-8);
    }
}

/// The densities are above 1, so the deviance is negative.
#[test]
fn maximum_likelihood_finds_a_mean_and_a_small_scatter() {
    let folder = folder(
        "param mu = 3, sd = 1; state X = mu; observe y ~ normal(X, sd)",
        "t,y\n1,1.001\n2,0.999\n3,1.003\n4,0.997\n",
    );
    let fit = json(&folder, "fit m.epi d.csv --fit mu,sd");
    let sd = 5e-6_f64.sqrt();
    // The profile of the mean is n ln(1 + d² / sd²).
    let half_width = sd * (3.841458820694124_f64 / 4.0).exp_m1().sqrt();
    let got = [number(&fit, "/parameters/sd/value"), number(&fit, "/parameters/mu/upper") - 1.0];
    assert_close(&got, &[sd, half_width], 1e-3);
}

/// A gamma prior on the rate of Poisson counts has a gamma posterior, and a beta prior on a share a beta one.
const CONJUGATE: &str = "param birth = 1 ~ gamma(2, 1); param p = 0.5 ~ beta(1, 3)
    state X = 0; births: _ -> X flux birth; incidence born = births
    data tested; observe born ~ poisson(born); observe positive ~ binomial(tested, p)";
const COUNTS: &str = "day,born,tested,positive\n1,4,,\n2,2,20,5\n4,8,,\n";

#[test]
fn conjugate_posteriors_are_found_with_sensitivities_and_with_differences() {
    let folder = folder(CONJUGATE, COUNTS);
    for scheme in ["", "--scheme rk4 --step 1"] {
        let posterior =
            json(&folder, &format!("infer m.epi d.csv --chains 2 --draws 600 --warmup 150 {scheme}"));
        assert_moments(&posterior, "birth", 16.0 / 5.0, 4.0 / 5.0);
        assert_moments(&posterior, "p", 0.25, (0.25 * 0.75 / 25.0_f64).sqrt());
        assert_eq!(posterior["divergences"], 0);
    }
}

/// Unless the cut of `x` is normalised for each `mu`, the draws of `mu` lean upwards.
#[test]
fn priors_return_where_the_data_say_nothing_with_their_cuts_and_their_hierarchy() {
    let model = "param half = 1 ~ normal(0, 1); param signed = 0 ~ normal(-300, 100); param edge = 2 in [2, 5] ~ uniform(0, 9)
        param mu = 0 ~ normal(0, 0.5); param x = 1 ~ normal(mu, 1)
        state X = 1; observe y ~ poisson(X)";
    let posterior =
        json(&folder(model, "t,y\n1,1\n"), "infer m.epi d.csv --chains 2 --draws 700 --warmup 200");
    let half_mean = std::f64::consts::FRAC_2_PI.sqrt();
    assert_moments(&posterior, "half", half_mean, (1.0 - half_mean * half_mean).sqrt());
    assert_moments(&posterior, "signed", -300.0, 100.0);
    assert_moments(&posterior, "edge", 3.5, 0.75_f64.sqrt());
    assert_moments(&posterior, "mu", 0.0, 0.5);
}

#[test]
fn draws_depend_on_the_seed_alone_and_too_few_are_said_not_to_have_converged() {
    let folder = folder(CONJUGATE, COUNTS);
    let draws = |options: &str| {
        folder
            .run(&format!("infer m.epi d.csv --chains 3 --draws 20 --warmup 20 {options}"))
            .says(0, &["W13", "not converged"])
            .stdout
    };
    assert_eq!(draws("--threads 1"), draws("--threads 3"));
    assert_ne!(draws("--seed 1"), draws("--seed 2"));
    let posterior = json(&folder, "infer m.epi d.csv --draws 1 --warmup 20 --plot p.svg");
    assert!(posterior["converged"] == false && posterior["warnings"][0]["code"] == "W13", "{posterior:#}");
    folder.run("infer m.epi d.csv --set p=1.5").says(1, &["`p` starts at 1.5", "beta(1, 3)"]);
    folder.run("infer m.epi d.csv --draws 1e9").says(1, &["limit"]);
}

#[test]
#[cfg(unix)]
fn an_interrupted_sampler_keeps_its_draws_and_marks_them() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let folder = folder(CONJUGATE, COUNTS);
    // A signal during the warm-up leaves no draws, so a slow machine gets longer.
    let interrupted = [0.5, 2.0, 8.0].into_iter().find_map(|seconds| {
        let mut command =
            folder.command("infer m.epi d.csv --chains 1 --warmup 20 --draws 1e7 --json -o draws.csv");
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_secs_f64(seconds));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(15));
        serde_json::from_slice::<Value>(&output.stdout).ok()
    });
    let posterior = interrupted.expect("the sampler got past its warm-up");
    assert!(posterior["partial"] == true && posterior["converged"] == false, "{posterior:#}");
    let sweep = folder.run("sweep m.epi --draws draws.csv --to 1").says(0, &["W13", "interrupted"]);
    assert_eq!(sweep.column("birth").len() as f64, number(&posterior, "/draws"));
}

#[test]
fn what_a_scenario_averts_is_paired_by_draw() {
    let model = "param birth = 1, cut = 0; state X = 0; births: _ -> X flux exp(ln(birth)) - cut; count born = births";
    let draws: String = (0..=40).map(|draw| format!("1,{draw},{}\n", 10 + draw)).collect();
    let folder = folder(model, &format!("chain,draw,birth\n{draws}1,41,-1\n"))
        .with("s.toml", "[less]\ncut = 2\n[fixed]\nbirth = 10");
    let output = folder.run("scenarios m.epi s.toml --draws d.csv --to 1 --plot s.svg");
    let output = output.says(0, &["1 of 42 draws failed", "draw number 42", "`fixed` sets `birth`"]);
    assert_close(&output.column("final(born)"), &[30.0, 28.0, 10.0], 1e-9);
    assert_close(&output.column("lower(final(born))"), &[11.0, 9.0, 10.0], 1e-9);
    assert_close(&output.column("lower(averted(final(born)))"), &[0.0, 2.0, 1.0], 1e-9);
    assert_close(&output.column("upper(averted(final(born)))"), &[0.0, 2.0, 39.0], 1e-9);
    assert_close(&output.column("upper(share_averted(final(born)))"), &[0.0, 2.0 / 11.0, 39.0 / 49.0], 1e-9);
}

/// A pure death process, whose likelihood is a sum over its few states.
const DEATHS: &str = "param k = 0.5 in [0.05, 3] ~ lognormal(-0.7, 0.5); state X = 6; death: X -> _ rate k; incidence died = death
    observe alive ~ poisson(X + 0.5); observe died ~ binomial(died, 0.8)";
/// With `--accumulate`, the deaths are those of the first two days and of the third.
const SURVIVORS: &str = "day,alive,died\n1,5,\n2,1,3\n3,2,1\n";

fn binomial(successes: u32, trials: u32, chance: f64) -> f64 {
    let ways: f64 =
        (0..successes).map(|taken| (f64::from(trials) - f64::from(taken)) / f64::from(taken + 1)).product();
    if successes > trials {
        0.0
    } else {
        ways * chance.powf(successes.into()) * (1.0 - chance).powf((trials - successes).into())
    }
}

fn likelihood_of_survivors(rate: f64) -> f64 {
    let day = |before: u32, after: u32, seen: u32| {
        binomial(after, before, (-rate).exp()) * ln_poisson(seen, f64::from(after) + 0.5).exp()
    };
    let mut total = 0.0;
    for first in 0..=6 {
        for second in 0..=first {
            for third in 0..=second {
                let deaths = binomial(3, 6 - second, 0.8) * binomial(1, second - third, 0.8);
                total += day(6, first, 5) * day(first, second, 1) * day(second, third, 2) * deaths;
            }
        }
    }
    total
}

#[test]
fn a_filter_finds_the_exact_likelihood_within_a_standard_error_that_is_true() {
    let folder = folder(DEATHS, SURVIVORS);
    for scheme in ["", "--scheme binomial --step 0.5"] {
        let filter = |seed: u32| {
            json(
                &folder,
                &format!("likelihood m.epi d.csv --accumulate --particles 2000 --seed {seed} {scheme}"),
            )
        };
        let filters: Vec<Value> = (1..=20).map(filter).collect();
        let error = |filter: &Value| {
            (number(filter, "/log_likelihood") - likelihood_of_survivors(0.5).ln()) / number(filter, "/se")
        };
        let errors: Vec<f64> = filters.iter().map(error).collect();
        let mean_square = errors.iter().map(|error| error * error).sum::<f64>() / 20.0;
        assert!(
            (0.25..2.5).contains(&mean_square) && number(&filters[0], "/se") < 0.1,
            "{scheme}: {errors:?}"
        );
    }
}

#[test]
fn a_filter_that_collapses_names_the_row() {
    let folder = folder(DEATHS, "day,alive,died\n1,5,1\n2,1,7\n");
    for command in ["likelihood", "infer"] {
        folder
            .run(&format!("{command} m.epi d.csv --particles 100"))
            .says(1, &["row 3", "`died`", "collapses", "produce 7"]);
        folder.run(&format!("{command} m.epi d.csv --scheme exact")).says(1, &["--particles"]);
    }
    folder
        .with("d.csv", "day,alive,died\n1,400,\n")
        .run("likelihood m.epi d.csv --particles 8")
        .says(0, &["row 2", "nearly collapses"]);
}

#[test]
fn particle_mcmc_finds_the_exact_posterior() {
    let rates = (0..1000).map(|step| 0.05 + 2.95 * (f64::from(step) + 0.5) / 1000.0);
    let density = |rate: f64| likelihood_of_survivors(rate) * (-2.0 * (rate.ln() + 0.7).powi(2)).exp() / rate;
    let moment = |power: i32| rates.clone().map(|rate| rate.powi(power) * density(rate)).sum::<f64>();
    let mean = moment(1) / moment(0);
    let command =
        "infer m.epi d.csv --accumulate --particles 40 --chains 2 --draws 2000 --warmup 300 --plot p.svg";
    assert_moments(
        &json(&folder(DEATHS, SURVIVORS), command),
        "k",
        mean,
        (moment(2) / moment(0) - mean * mean).sqrt(),
    );
}

#[test]
fn synthetic_observations_have_the_moments_of_their_distributions() {
    let laws = [
        ("normal(X, 2)", 10.0, 4.0),
        ("lognormal(0, 0.25)", 0.03125_f64.exp(), 0.0625_f64.exp_m1() * 0.0625_f64.exp()),
        ("exponential(4)", 0.25, 0.0625),
        ("gamma(3, 2)", 1.5, 0.75),
        ("beta(2, 3)", 0.4, 0.04),
        ("uniform(t, 7)", 4.0, 3.0),
        ("poisson(X)", 10.0, 10.0),
        ("negbin(X, 5)", 10.0, 30.0),
        ("binomial(tested, 0.25)", 5.0, 3.75),
        ("betabinomial(tested, 0.25, 0.1)", 5.0, 3.75 * 2.9),
    ];
    let lines: String =
        laws.iter().enumerate().map(|(line, (law, ..))| format!("observe y{line} ~ {law}\n")).collect();
    let folder = folder(&format!("state X = 10; data tested\n{lines}"), "t,tested\n1,20\n");
    let output = folder.run("simulate m.epi --runs 4000 --seed 1 --times 1 --observations --data d.csv").ok();
    for (line, (law, mean, variance)) in laws.into_iter().enumerate() {
        let values = output.column(&format!("y{line}"));
        let drawn_mean = values.iter().sum::<f64>() / 4000.0;
        let drawn_variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 4000.0;
        assert!((drawn_mean - mean).abs() < 4.0 * (variance / 4000.0).sqrt(), "{law}: {drawn_mean}");
        assert!((drawn_variance / variance - 1.0).abs() < 0.18, "{law}: {drawn_variance}");
    }
    folder
        .run("simulate m.epi --seed 1 --times 1 --observations")
        .says(0, &["`y8`, `y9` cannot be drawn", "--data"]);
    let with_gap =
        folder.run("simulate m.epi --seed 1 --times 1,2 --observations --data d.csv").ok().column("y8");
    assert!(with_gap[0] <= 20.0 && with_gap[1].is_nan());
}

#[test]
fn synthetic_observations_change_no_run_and_can_be_read_back() {
    let folder = folder(DEATHS, "");
    let simulate = |options: &str| {
        folder.run(&format!("simulate m.epi --runs 50 --seed 1 --to 3 --every 1 {options}")).ok()
    };
    let runs = simulate("");
    let observed = simulate("--observations --threads 1");
    assert_eq!(runs.column("X"), observed.column("X"));
    assert!(runs.column("died").iter().zip(observed.column("died")).all(|(all, seen)| seen <= *all));
    assert_ne!(runs.column("died"), observed.column("died"));
    assert!(
        observed.stdout.ends_with(simulate("--observations --shard 2/2").stdout.split_once('\n').unwrap().1)
    );
    let folder = folder.with("d.csv", observed.stdout);
    assert_eq!(json(&folder, "likelihood m.epi d.csv --where run=7 --particles 1000")["observations"], 7);
}

/// The guide's chains are too long for a test, so a short one must agree with its table.
#[test]
fn the_district_guide_ends_with_a_true_interval() {
    let page = include_str!("../../../docs/district.md");
    assert!(page.contains("| Nets | 24,000 | 23,400 to 24,500 |"));
    let folder = folder_of(page).with("district.toml", "m = 0.631\ndry = 0.25\nreported = 0.2");
    folder.run("infer district.epi district.csv --params district.toml --from 2018-01-01 --chains 1 --draws 80 --warmup 60 -o draws.csv").ok();
    let plans = folder.run("scenarios district.epi plans.csv --draws draws.csv --from 2024-01-01 --to 2027-01-01 --start cycle --period 1095").ok();
    let nets = |column: &str| plans.column(column)[1];
    assert_close(&[nets("averted(final(cases))")], &[24_000.0], 0.01);
    assert_close(
        &[nets("upper(averted(final(cases)))") - nets("lower(averted(final(cases)))")],
        &[1_100.0],
        0.5,
    );
}

#[test]
fn a_flag_that_is_missing_or_of_no_use_is_named() {
    let observed = folder(
        "param k = 1 ~ normal(1, 1); state X = 1; X -> _ rate k; observe y ~ poisson(X)",
        "t,y\n1,1\n",
    );
    observed.run("likelihood m.epi d.csv --seed 3").says(2, &["--particles"]);
    observed.run("likelihood m.epi d.csv --step 0.1").says(0, &["`--step` has no effect"]);
    observed.run("likelihood m.epi d.csv --scheme exact").says(1, &["--particles"]);
    for warmup in [0, 19] {
        observed.run(&format!("infer m.epi d.csv --warmup {warmup}")).says(2, &["from 20"]);
    }
    for command in
        ["run m.epi --to 1 --scheme", "fit m.epi d.csv --fit k --scheme", "compare m.epi --to 1 --schemes"]
    {
        for scheme in ["exact", "binomial"] {
            observed.run(&format!("{command} {scheme}")).says(2, &["malaria simulate"]);
        }
    }
    observed.run("fit sir d.csv --fit beta").says(2, &["nothing to fit to", "--observe"]);
}

#[test]
fn fit_refuses_uniform_observations_and_its_advice_works() {
    let model = |law: &str| format!("param m = 2.5 ~ uniform(0, 9); state X = 1; observe y ~ {law}");
    let table = "t,y\n1,2\n2,3.4\n";
    let uniform = folder(&model("uniform(m - 1, m + 1)"), table);
    uniform
        .run("fit m.epi d.csv --fit m")
        .says(1, &["`uniform` distribution of `y`", "no peak", "`normal(", "`infer`"]);
    // The posterior is uniform from 2.4 to 3.
    let posterior = json(&uniform, "infer m.epi d.csv --chains 2 --draws 1000");
    assert_close(&[posterior["parameters"]["m"]["mean"].as_f64().unwrap()], &[2.7], 0.02);
    let best = json(&folder(&model("normal(m, 2 / sqrt(12))"), table), "fit m.epi d.csv --fit m");
    assert_close(&[best["parameters"]["m"]["value"].as_f64().unwrap()], &[2.7], 1e-6);
}

#[test]
fn a_bound_that_is_sampled_gives_the_posterior_of_quadrature() {
    // Without `a`, the prior of `b` is `ln(2 / b) / 2`, and given `b` the density of `a` is in proportion to `1 / a`.
    let mut sums = [0.0; 5];
    for cell in 0..20_000 {
        let b = (f64::from(cell) + 0.5) / 1e4;
        let likelihood = ln_poisson(3, 4.0 * b).exp();
        let weight = (2.0 / b).ln();
        let terms = [weight, 2.0 - b, (4.0 - b * b) / 2.0, b * weight, b * b * weight];
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum += likelihood * term;
        }
    }
    let [_, a_mean, a_square, b_mean, b_square] = sums.map(|sum| sum / sums[0]);
    let model = "param b = 2 ~ uniform(0, a), a = 2 ~ uniform(0, 2)
        state X = 4, Y = 1; Y -> _ rate b; observe y ~ poisson(b * X)";
    for options in ["--draws 1000", "--draws 4000 --particles 2"] {
        let posterior = json(&folder(model, "t,y\n1,3\n"), &format!("infer m.epi d.csv {options}"));
        assert_eq!(posterior["divergences"], 0, "{posterior:#}");
        assert_moments(&posterior, "a", a_mean, (a_square - a_mean * a_mean).sqrt());
        assert_moments(&posterior, "b", b_mean, (b_square - b_mean * b_mean).sqrt());
    }
}

#[test]
fn a_cut_prior_leaves_the_priors_of_its_arguments_as_they_are() {
    let model = "param k = 1 ~ uniform(0.5, 4), x = 1.5 in [1, 2] ~ exponential(k)
        param top = 2 ~ uniform(1, 5), z = 0.5 in [0, 1] ~ uniform(0, top)
        state X = 1; observe y ~ poisson(X)";
    let posterior = json(&folder(model, "t,y\n1,1\n"), "infer m.epi d.csv --chains 2");
    assert_moments(&posterior, "k", 2.25, 3.5 / 12.0_f64.sqrt());
    assert_moments(&posterior, "top", 3.0, 4.0 / 12.0_f64.sqrt());
    assert_moments(&posterior, "z", 0.5, 1.0 / 12.0_f64.sqrt());
}
