//! A run depends only on the seed and its number.

use malaria::Start;
use malaria_chance::{Inputs, Method, Process};

use super::support::*;
use crate::support::Folder;

/// It has all that keeps a model off the lanes.
const BUSY: &str = "model Busy {
    param beta = 0.6
    population N { S = 200.5, E = 5, I = 2.5, R = 0 }
    var fear = 0
    infected E, I
    dfear/dt = 0.01 * I - fear
    infection: S -> E rate beta * (1 + 0.5 * sin(t)) * I / N / (1 + fear)
    E -> I after 1.5; E -> R rate 0.1; I -> R rate 0.2
    when I > 20 { beta = 0.3 }
    every 4 { S -> R amount 0.1 * S }
}";

fn cases() -> [(&'static str, &'static str); 4] {
    [(SIR, ""), (SIR, "--scheme binomial --step 0.5"), (BUSY, ""), (BUSY, "--scheme binomial --step 0.5")]
}

#[test]
fn threads_shards_rows_and_measures_change_no_run() {
    for (model, scheme) in cases() {
        let folder = Folder::new().with("m.epi", model);
        let rows = |options: &str| -> Vec<String> {
            let output = folder.run(&format!("simulate m.epi --seed 3 {scheme} {options}")).ok();
            output.stdout.lines().skip(1).map(str::to_owned).collect()
        };
        let whole = rows("--runs 300 --times 12 --threads 1");
        assert_eq!(whole, rows("--runs 300 --times 12 --threads 3"));
        assert_eq!(whole[..1], rows("--runs 1 --times 12"));
        assert_eq!(whole[200..], rows("--runs 300 --times 12 --shard 3/3"));
        let daily = rows("--runs 40 --to 13 --every 1");
        assert_eq!(whole[..40], Vec::from_iter(daily.into_iter().skip(12).step_by(14)));
        let measured = folder
            .run(&format!(
                "simulate m.epi --seed 3 {scheme} --runs 40 --to 12 --measure final(S),max(I),extinction"
            ))
            .ok();
        let susceptible =
            whole[..40].iter().map(|row| row.split(',').nth(2).unwrap().parse::<f64>().unwrap());
        assert_eq!(measured.column("final(S)"), Vec::from_iter(susceptible));
        assert_ne!(whole[0].split_once(',').unwrap().1, whole[1].split_once(',').unwrap().1);
    }
}

#[test]
fn the_instruction_set_changes_no_run() {
    for (text, scheme) in cases() {
        let model = malaria::parse(text).unwrap();
        let method = if scheme.is_empty() { Method::Exact } else { Method::Binomial { step: 0.5 } };
        let process = || {
            Process::measuring(model.as_model(), method, &["final(S)", "mean(I)", "peak_time(I)"]).unwrap()
        };
        let [wide, plain] = [process(), process().without_wide_vectors()].map(|process| {
            let mut particles = process.start(&Inputs::of(model.as_model()), 0.0..=12.0, 1, 0..200).unwrap();
            particles.advance(12.0, &|| Ok(())).unwrap();
            particles.measures().unwrap()
        });
        assert_eq!(wide, plain);
    }
}

#[test]
fn copies_of_a_run_part_ways_with_the_right_distribution() {
    let model = malaria::parse("model M { state X = 0, E = 30, Z = 0; births: _ -> X flux 4; E -> Z after 4; incidence new = births }").unwrap();
    for method in [Method::Exact, Method::Binomial { step: 0.5 }] {
        let process = Process::new(model.as_model(), method).unwrap();
        let mut particles = process.start(&Inputs::of(model.as_model()), 0.0..=2.0, 1, 0..5000).unwrap();
        particles.advance(1.0, &|| Ok(())).unwrap();
        let waiting = particles.state(1)[0];
        particles.resample(&[0; 5000]);
        particles.restart_incidences();
        particles.advance(2.0, &|| Ok(())).unwrap();
        assert_distribution(particles.state(1), &binomial_law(waiting, 2.0 / 3.0));
        assert_distribution(particles.state(3), &poisson_law(4.0));
    }
}

#[test]
fn a_seed_that_was_drawn_is_shown_and_gives_the_same_runs() {
    let folder = Folder::new().with("m.epi", SIR);
    let first = folder.run("simulate m.epi --runs 20 --times 9").ok();
    let seed = first.stderr.split('`').nth(1).unwrap();
    assert_eq!(first.stdout, folder.run(&format!("simulate m.epi --runs 20 --times 9 {seed}")).ok().stdout);
    assert_ne!(first.stderr, folder.run("simulate m.epi --runs 20 --times 9").ok().stderr);
    folder.run("simulate m.epi --runs 20 --times 9 --shard 1/2").says(2, &["--seed"]);
}

#[test]
fn a_start_at_rest_is_that_of_the_equations() {
    let model = malaria::parse("model M { state X = 0; _ -> X flux 21; X -> _ rate 2 }")
        .unwrap()
        .starting(Start::equilibrium());
    assert_mean(&model.simulate(&options(exact(), 1000, &[0.0])).unwrap().columns["X"], 10.5);
}
