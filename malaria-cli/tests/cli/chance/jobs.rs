//! Bands, sweeps and scenarios over stochastic runs.

use super::support::*;
use crate::support::{Folder, assert_close};

const FADING: &str = r#"model Fading {
    epoch "2024-01-01"
    param r = 0.5
    state I = 3
    infected I
    recovery: I -> _ rate r
    incidence recovered = recovery
}"#;

#[test]
fn bands_are_the_quantiles_and_the_mean_of_the_runs() {
    let folder = Folder::new().with("m.epi", SIR);
    let mut sizes = folder.run("simulate m.epi --runs 201 --seed 1 --times 9").ok().column("I");
    sizes.sort_by(f64::total_cmp);
    let bands = folder
        .run("simulate m.epi --runs 201 --seed 1 --times 9 --columns I --bands 0.9,0.5 --plot bands.svg")
        .ok();
    assert!(bands.stdout.starts_with("t,quantity,q50,q90,mean\n"));
    assert_eq!([bands.column("q50"), bands.column("q90")].concat(), [sizes[100], sizes[180]]);
    assert_close(&bands.column("mean"), &[sizes.iter().sum::<f64>() / 201.0], 1e-15);
    assert!(std::fs::read_to_string(folder.path("bands.svg")).unwrap().contains("201 runs"));
}

#[test]
fn rows_may_be_dates_and_an_incidence_counts_since_the_row_before() {
    let output = Folder::new()
        .with("m.epi", FADING)
        .run("simulate m.epi --seed 1 --runs 2 --to 2024-03-01 --every month --columns date,recovered")
        .ok();
    assert!(
        output.stdout.starts_with(
            "run,t,date,recovered\n1,0,2024-01-01,0\n1,31,2024-02-01,3\n1,60,2024-03-01,0\n2,0,"
        )
    );
}

#[test]
fn extinction_is_empty_where_it_has_not_come_and_its_probability_is_given() {
    let output = Folder::new()
        .with("m.epi", FADING)
        .run("simulate m.epi --seed 1 --runs 4000 --to 2 --measure extinction")
        .ok();
    let extinct: Vec<f64> = output.column("extinction").iter().map(|time| f64::from(*time <= 2.0)).collect();
    assert_mean(&extinct, (1.0 - f64::exp(-1.0)).powi(3));
    output.says(0, &[&format!("in {} of 4000 runs", extinct.iter().sum::<f64>())]);
}

#[test]
fn a_sweep_has_the_runs_of_simulate_at_each_point() {
    let folder = Folder::new().with("m.epi", FADING);
    let sweep = "sweep m.epi --grid r=0.5:1:2 --runs 150 --seed 4 --to 90 --measure extinction";
    let whole = folder.run(&format!("{sweep} --plot sweep.svg")).ok();
    assert!(whole.stdout.starts_with("run,r,replicate,extinction\n1,0.5,1,"));
    let times = folder
        .run("simulate m.epi --runs 150 --seed 4 --to 90 --measure extinction")
        .ok()
        .column("extinction");
    let halved = times.iter().map(|time| time / 2.0);
    assert_eq!(whole.column("extinction"), Vec::from_iter(times.iter().copied().chain(halved)));
    assert!(
        whole
            .stdout
            .ends_with(folder.run(&format!("{sweep} --shard 3/3")).ok().stdout.split_once('\n').unwrap().1)
    );
    folder.run("sweep m.epi --grid r=0.5:1:2 --to 9 --measure extinction").says(1, &["--runs"]);
    folder.run("sweep m.epi --grid r=0.5:1:2 --to 9 --scheme exact").says(1, &["--runs"]);
    folder.run(&format!("{sweep} --scheme rk4 --step 1")).says(1, &["`exact`"]);
}

#[test]
fn a_point_that_fails_leaves_the_rest_of_a_sweep() {
    let output = Folder::new()
        .with("m.epi", FADING)
        .run("sweep m.epi --grid r=-1:1:2 --runs 3 --to 99 --measure final(I)");
    assert!(
        output
            .says(0, &["3 of 6 runs failed", "r = -1"])
            .stdout
            .ends_with("3,-1,3,\n4,1,1,0\n5,1,2,0\n6,1,3,0\n")
    );
}

#[test]
fn bands_of_a_sweep_mix_its_points() {
    let output = Folder::new()
        .with("m.epi", FADING)
        .run("sweep m.epi --grid r=0:1000:2 --runs 5 --bands --times 1 --columns I --quantiles 0,1");
    assert_eq!(output.ok().stdout, "t,quantity,q0,q100,mean\n1,I,0,3,1.5\n");
}

#[test]
fn scenarios_are_paired_by_their_streams() {
    let folder = Folder::new()
        .with("m.epi", FADING)
        .with("plans.toml", "[same]\nr = 0.5\n[faster]\nr = 1\n[more]\nI = 6");
    let output = folder.run("scenarios m.epi plans.toml --runs 2000 --to 99 --measure extinction,final(recovered) --plot plans.svg").ok();
    assert_eq!(output.column("upper(averted(extinction))")[..2], [0.0, 0.0]);
    assert_eq!(output.column("lower(share_averted(extinction))")[2], 0.5);
    assert_eq!(
        [output.column("extinct"), output.column("final(recovered)")],
        [[1.0; 4], [3.0, 3.0, 3.0, 6.0]]
    );
    assert_close(&output.column("extinction")[..1], &[11.0 / 3.0], 0.05);
    let drawn = folder
        .with("draws.csv", "I\n1\n2\n")
        .run("scenarios m.epi plans.toml --runs 10 --draws draws.csv --to 99")
        .ok();
    assert_eq!(drawn.column("final(recovered)"), [1.5, 1.5, 1.5, 6.0]);
}

#[test]
fn the_probability_of_extinction_in_a_scenario_has_confidence_intervals() {
    let folder = Folder::new().with("m.epi", FADING).with("plans.toml", "[faster]\nr = 1");
    let options = "--runs 4000 --seed 1 --to 2 --measure extinction";
    let output = folder.run(&format!("scenarios m.epi plans.toml {options}")).ok();
    let interval =
        |name: &str, row: usize| ["lower", "upper"].map(|end| output.column(&format!("{end}({name})"))[row]);
    let [lower, upper] = interval("extinct", 0);
    folder.run(&format!("simulate m.epi {options}")).says(0, &[&format!("95%: {lower:.4} to {upper:.4}")]);
    assert_eq!(interval("averted(extinct)", 0), [0.0, 0.0]);

    // With the same random numbers, a run that dies out at the lower rate does so at the higher one too.
    let [slow, fast] = [1.0_f64, 2.0].map(|exposure| (1.0 - (-exposure).exp()).powi(3));
    let gain = fast - slow;
    for (name, value, variance) in [
        ("extinct", fast, fast * (1.0 - fast)),
        ("averted(extinct)", -gain, gain * (1.0 - gain)),
        ("share_averted(extinct)", -gain / slow, fast * gain / slow.powi(3)),
    ] {
        let [lower, upper] = interval(name, 1);
        let standard_error = (variance / 4000.0).sqrt();
        assert!((lower.midpoint(upper) - value).abs() < 4.0 * standard_error, "{name}: {lower} to {upper}");
        assert_close(&[upper - lower], &[2.0 * 1.96 * standard_error], 0.1);
    }
}
