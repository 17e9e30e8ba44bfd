//! A program that uses every public item for likelihoods, posteriors and their draws. Every later release must compile and pass it
//! unchanged.

#![deny(warnings)]

use malaria::data::DataFile;
use malaria::infer::{self, Posterior, Summary};
use malaria::likelihood::{self, Likelihood};
use malaria::scenarios::{self, Intervals};
use malaria::table::Tabular;
use malaria::{LoadedModel, Outcome, Solver, fit};
use serde_json::{json, to_value};

// A compiled model may have priors and observations.
malaria::include_model!("compatibility/inference.epi");

fn model() -> Outcome<LoadedModel> {
    malaria::parse(include_str!("inference.epi"))
}

fn table() -> DataFile {
    DataFile::in_memory("inference.csv", include_str!("inference.csv"))
}

#[test]
fn compiled() -> Outcome {
    use malaria::Model;
    assert!((Inference::default().final_state(malaria::Auto::default(), 0.0..=2.0)?.X - 5.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn likelihoods() -> Outcome {
    let mut options = likelihood::Options::new(table());
    options.data = table();
    options.from = 0.0;
    options.monitor = None;
    let exact: Likelihood = model()?.likelihood(&options)?;
    assert!(
        (exact.log_likelihood + 15.189874997415).abs() < 1e-7
            && exact.se.is_none()
            && exact.observations == 10
    );
    assert_eq!(to_value(&exact).unwrap()["log_likelihood"], json!(exact.log_likelihood));
    assert!(
        exact.json().contains("\"se\"")
            && exact.csv().starts_with("log_likelihood,se,")
            && exact.diagnostics.is_empty()
    );

    options.particles = Some(500);
    options.seed = 2;
    options.solver = Solver::fixed("binomial", 0.5);
    assert!(model()?.likelihood(&options)?.se.is_some_and(|se| se > 0.0));

    let best = model()?.fit(&fit::Options::new(table(), ["birth"], []))?;
    assert!(best.converged && -best.loss >= exact.log_likelihood);
    Ok(())
}

#[test]
fn posteriors() -> Outcome {
    let mut options = infer::Options::new(table());
    assert!(options.chains == infer::Options::CHAINS && options.draws == infer::Options::DRAWS);
    assert_eq!(options.acceptance, infer::Options::ACCEPTANCE);
    options.data = table();
    options.from = 0.0;
    options.chains = 2;
    options.draws = 20;
    options.warmup = Some(30);
    options.seed = 3;
    options.solver = Solver::default();
    options.threads = 1;
    options.monitor = None;
    for particles in [Some(50), None] {
        options.particles = particles;
        let posterior: Posterior = model()?.infer(&options)?;
        assert_eq!(posterior.draws.names()[..3], ["chain", "draw", "birth"]);
        assert!(
            posterior.parameters.len() == 7
                && posterior.r0.is_none()
                && posterior.chains == 2
                && posterior.divergences <= 40
        );
        assert!(
            posterior.acceptance > 0.0
                && !posterior.converged
                && !posterior.partial
                && !posterior.diagnostics.is_empty()
        );
        let Summary { mean, sd, median, lower, upper, ess, tail_ess, rhat, .. } =
            posterior.summary("weight[child]").unwrap();
        let keys = json!({
            "mean": mean, "sd": sd, "median": median, "lower": lower, "upper": upper, "ess": ess, "tail_ess": tail_ess, "rhat": rhat,
        });
        let serialised = to_value(&posterior).unwrap();
        for (key, value) in keys.as_object().unwrap() {
            assert_eq!(&serialised["parameters"]["weight[child]"][key], value);
        }
        for key in [
            "r0",
            "chains",
            "draws",
            "divergences",
            "acceptance",
            "observations",
            "converged",
            "partial",
            "warnings",
        ] {
            assert!(serialised.get(key).is_some() && posterior.json().contains(key), "{key}");
        }
        assert!(posterior.to_string().contains("birth") && posterior.figure()?.svg()?.contains("<svg"));

        let mut plans = scenarios::Options::new(DataFile::in_memory("plans.toml", "[none]\ndata = 0"));
        plans.draws = Some(DataFile::in_memory("draws.csv", posterior.csv()));
        plans.to = Some(1.0);
        let outcomes = model()?.scenarios(&plans)?;
        let Intervals { values, averted, share_averted, .. } =
            outcomes.scenarios[1].intervals.clone().unwrap();
        assert!(values == [(0.0, 0.0)] && averted[0].0 > 0.0 && share_averted == [Some((1.0, 1.0))]);
        assert!(outcomes.csv().contains("lower(averted(final(born))),upper(averted(final(born)))"));
    }
    Ok(())
}
