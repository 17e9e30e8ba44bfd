//! Any file of parameters, scenarios, draws or observations is refused with a message, or gives finite values.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};

use malaria::data::DataFile;
use malaria::design::Design;
use malaria::{LoadedModel, Monitor, Outcome, likelihood, scenarios, sweep};

use crate::text;

const MODEL: &str = r#"model Clinic {
    epoch "2024-01-01"
    index age = [young, old]
    param beta = 0.3 in [0, 2], gamma[age] = 0.1
    state S[age] = 100, I[age] = 1
    for a in age {
        S[a] -> I[a] rate beta * sum(I) / 200
        I[a] -> S[a] rate gamma[a]
    }
    incidence recovered = sum(a in age, gamma[a] * I[a])
    data tested
    observe cases ~ negbin(recovered + 1, 5)
    observe positive[a in age] ~ binomial(tested, I[a] / (S[a] + I[a]))
}"#;

static CLINIC: LazyLock<LoadedModel> = LazyLock::new(|| malaria::parse(MODEL).unwrap());

/// A file may ask for a run of any length, so each job is cancelled after a while.
#[derive(Default)]
struct Patience(AtomicU32);

impl Monitor for Patience {
    fn is_cancelled(&self) -> bool {
        self.0.fetch_add(1, Ordering::Relaxed) > 100
    }
}

fn patience() -> Option<Arc<dyn Monitor>> {
    Some(Arc::new(Patience::default()))
}

fn accepted<T>(outcome: Outcome<T>) -> Option<T> {
    outcome.map_err(|failure| assert!(!failure.to_string().is_empty())).ok()
}

pub(crate) fn check(bytes: &[u8]) {
    // Without an ending, the contents say whether it is TOML.
    let file = DataFile::in_memory("fuzz", bytes);
    let mut model = CLINIC.clone();
    accepted(model.set_from(&file));
    assert!(model.changes().iter().all(|(_, value)| value.is_finite()));

    let mut options = scenarios::Options::new(file.clone());
    options.to = Some(1.0);
    options.threads = 1;
    options.monitor = patience();
    for scenario in accepted(CLINIC.scenarios(&options)).iter().flat_map(|outcomes| &outcomes.scenarios) {
        assert!(scenario.values.iter().all(|value| value.is_finite()));
    }

    let mut options = sweep::Options::new(Design::Draws(file.clone()));
    options.to = Some(0.0);
    options.threads = 1;
    options.monitor = patience();
    if let Some(runs) = accepted(CLINIC.sweep(&options)) {
        assert!(runs.inputs.iter().flat_map(|(_, values)| values).all(|value| value.is_finite()));
    }

    let mut options = likelihood::Options::new(file);
    options.monitor = patience();
    if let Some(found) = accepted(CLINIC.likelihood(&options)) {
        assert!(!found.log_likelihood.is_nan());
    }
}

pub(crate) fn mutate(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    text::mutate(bytes, include_str!("../data.dict"), seed)
}
