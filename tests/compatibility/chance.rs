//! A program that uses every public item for stochastic runs. Every later release must compile and pass it unchanged.

#![deny(warnings)]

use malaria::chance::{Bands, Method, Simulation};
use malaria::data::DataFile;
use malaria::design::{Design, GridAxis};
use malaria::simulate::{self, Extinction, Measures, Runs, Summary};
use malaria::sweep::{self, Shard};
use malaria::table::{Csv, Tabular};
use malaria::{ErrorKind, LoadedModel, Outcome, Solver, bands, model, scenarios};
use serde_json::{json, to_value};

model! {
    Pairs {
        index pond = 1..=2
        param sigma = 0.1
        state P[pond] = 5, P2 = 0, E = 0
        for p in pond { pairing: 2 P[p] -> P2 + 3 E flux P[p] * (P[p] - 1) noise sigma }
        count pairings = pairing
    }
}

model! { Fading { state I = 3; infected I; recovery: I -> _ rate 1; count recovered = recovery } }

fn fading() -> Outcome<LoadedModel> {
    malaria::parse(
        "model Fading { param r = 1; state I = 3; infected I; recovery: I -> _ rate r; count recovered = recovery }",
    )
}

#[test]
fn compiled_models() -> malaria_runtime::Result<()> {
    let pairs = Pairs::default();
    let ends = Simulation::new(&pairs, Method::Binomial { step: 0.5 }, 0.0..=100.0, 1)
        .threads(1)
        .final_states(1..=2)?;
    assert_eq!(ends[1], PairsState { P: [1.0; 2], P2: 4.0, E: 12.0, pairings: 4.0 });

    let model = Fading::default();
    let simulation: malaria_runtime::chance::Simulation<'_, Fading> =
        Simulation::new(&model, Method::default(), 0.0..=100.0, 1);
    assert_eq!(simulation.sample(3..=3, &[0.0, 100.0], &["I", "recovered"])?, [[[3.0, 0.0], [0.0, 3.0]]]);
    let Bands { names, quantiles, means, .. } = simulation.bands(1..=9, &[100.0], &["recovered"], &[0.5])?;
    assert!(names == ["recovered"] && quantiles == [[[3.0]]] && means == [[3.0]]);

    let mut options = simulate::Options::to(100.0);
    options.seed = 1;
    options.measures = vec!["extinction".to_owned()];
    assert_eq!(
        simulation.measure(1..=1, &["extinction"])?[0],
        fading()?.simulate_measures(&options)?.measures["extinction"]
    );
    assert_ne!(Method::Exact, Method::Binomial { step: 1.0 });
    Ok(())
}

#[test]
fn jobs() -> Outcome {
    let mut options = simulate::Options::at([100.0]);
    options.runs = 4;
    options.seed = 2;
    options.from = 0.0;
    options.to = None;
    options.every = None;
    options.calendar = None;
    options.columns = vec!["recovered".to_owned()];
    options.quantiles = vec![0.5];
    options.solver = Solver::fixed("binomial", 0.5);
    options.threads = 1;
    options.plot = true;
    options.monitor = None;
    assert_eq!(options.times, [100.0]);
    let quantiles = fading()?.simulate_bands(&options)?;
    assert!(quantiles.means == Some(vec![vec![3.0]]) && quantiles.seed == Some(2));

    options.shard = Some(Shard { index: 2, count: 2 });
    let runs = fading()?.simulate(&options)?;
    let Runs { seed, numbers, times, columns, diagnostics, .. } = &runs;
    assert_eq!(
        to_value(&runs).unwrap(),
        json!({ "seed": seed, "numbers": numbers, "times": times, "columns": columns, "diagnostics": diagnostics })
    );
    assert!(
        runs.csv() == "run,t,recovered\n3,100,3\n4,100,3\n" && runs.figure().svg()?.contains("recovered")
    );

    options.measures = vec!["extinction".to_owned()];
    let measured = fading()?.simulate_measures(&options)?;
    let Measures { seed, numbers, measures, extinction, diagnostics, .. } = &measured;
    assert!(*seed == 2 && *numbers == [3, 4] && diagnostics.is_empty() && measured.figure().svg().is_ok());
    let Extinction { by, runs, extinct, probability, interval, median_time, .. } =
        extinction.clone().unwrap();
    assert!(by == 100.0 && runs == 2 && extinct == 2 && probability == 1.0 && interval.0 < 0.5);
    assert_eq!(median_time, Some(measures["extinction"].iter().sum::<f64>() / 2.0));

    let mut csv = Csv::new(Vec::new());
    let Summary { seed, extinction, diagnostics, figure, .. } =
        fading()?.stream_simulation(&options, &mut csv)?;
    assert!(
        seed == 2
            && extinction.unwrap().to_string().contains('2')
            && diagnostics.is_empty()
            && figure.is_some()
    );
    assert_eq!(csv.finish()?, measured.csv().as_bytes());

    let failure = fading()?.with("I", 0.5)?.simulate(&simulate::Options::to(1.0)).unwrap_err();
    assert_eq!(failure.kind(), ErrorKind::NotWhole);
    assert_eq!(fading()?.analyze(&Default::default())?.outbreak()?, [("I".to_owned(), 0.0)]);
    Ok(())
}

#[test]
fn studies() -> Outcome {
    let design = Design::Grid(vec![GridAxis::new("r", 1.0..=2.0, 2)]);
    let mut options = sweep::Options::new(design.clone());
    options.to = Some(100.0);
    options.runs = Some(2);
    options.seed = 3;
    assert_eq!(fading()?.sweep(&options)?.inputs["replicate"], [1.0, 2.0, 1.0, 2.0]);

    let mut options = bands::Options::new(design);
    options.times = vec![100.0];
    options.runs = Some(2);
    options.seed = 3;
    assert_eq!(fading()?.bands(&options)?.runs, 4);

    let mut options = scenarios::Options::new(DataFile::in_memory("plans.toml", "[fewer]\nI = 1"));
    options.to = Some(100.0);
    options.runs = Some(2);
    options.seed = 3;
    assert_eq!(fading()?.scenarios(&options)?.scenarios[1].averted, [2.0]);
    Ok(())
}
