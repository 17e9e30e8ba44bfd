//! Samples of a model, and tests of them. Seeds are fixed, so a test that passes always does.

use malaria::table::Columns;
use malaria::{Solver, simulate};

pub const SIR: &str = "model Sir {
    param beta = 0.6, gamma = 0.2
    population N { S = 48, I = 2, R = 0 }
    infected I
    infection: S -> I rate beta * I / N
    I -> R rate gamma
    count cases = infection
}";

pub fn exact() -> Solver {
    Solver::named("exact")
}

pub fn binomial(step: f64) -> Solver {
    Solver::fixed("binomial", step)
}

pub fn options(solver: Solver, runs: u64, times: &[f64]) -> simulate::Options {
    let mut options = simulate::Options::at(times.iter().copied());
    options.solver = solver;
    options.runs = runs;
    options.seed = 7;
    options
}

/// The columns at one time, in each run of a model with this body.
#[track_caller]
pub fn sample(body: &str, solver: Solver, runs: u64, t: f64) -> Columns {
    malaria::parse(&format!("model M {{ {body} }}"))
        .unwrap()
        .simulate(&options(solver, runs, &[t]))
        .unwrap()
        .columns
}

/// The mean and the variance must each lie within 4.5 standard errors.
#[track_caller]
pub fn assert_moments(values: &[f64], mean: f64, variance: f64) {
    let count = values.len() as f64;
    let moment = |power: i32| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>() / count;
    assert!(
        moment(1).abs() <= 4.5 * (variance / count).sqrt(),
        "the mean is {}, not {mean}",
        mean + moment(1)
    );
    let error_of_variance = ((moment(4) - moment(2).powi(2)) / count).sqrt();
    assert!(
        (moment(2) - variance).abs() <= 4.5 * error_of_variance,
        "the variance is {}, not {variance}",
        moment(2)
    );
}

/// The mean must lie within 4.5 of the sample's standard errors.
#[track_caller]
pub fn assert_mean(values: &[f64], mean: f64) {
    let count = values.len() as f64;
    let found = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - found).powi(2)).sum::<f64>() / count;
    assert!((found - mean).abs() <= 4.5 * (variance / count).sqrt(), "the mean is {found}, not {mean}");
}

/// Pearson's test against the probabilities of 0, 1, 2 and so on. Each cell expects 10 or more, so the tails have
/// cells of their own as far out as the sample reaches.
#[track_caller]
pub fn assert_distribution(values: &[f64], probabilities: &[f64]) {
    let mut counts = vec![0.0; probabilities.len()];
    for &value in values {
        assert!(
            value >= 0.0 && value.fract() == 0.0 && probabilities[value as usize] > 0.0,
            "{value} is impossible"
        );
        counts[value as usize] += 1.0;
    }
    let mut cells: Vec<[f64; 2]> = vec![[0.0; 2]];
    let mut expected_later = values.len() as f64;
    for (count, probability) in counts.into_iter().zip(probabilities) {
        if cells[cells.len() - 1][1] >= 10.0 && expected_later >= 10.0 {
            cells.push([0.0; 2]);
        }
        let [observed, expected] = cells.last_mut().unwrap();
        *observed += count;
        *expected += probability * values.len() as f64;
        expected_later -= probability * values.len() as f64;
    }
    let statistic: f64 =
        cells.iter().map(|[observed, expected]| (observed - expected).powi(2) / expected).sum();
    let freedom = (cells.len() - 1) as f64;
    // The point of the chi-squared distribution that 4.5 standard deviations stand for (Wilson and Hilferty).
    let limit = freedom * (1.0 - 2.0 / (9.0 * freedom) + 4.5 * (2.0 / (9.0 * freedom)).sqrt()).powi(3);
    assert!(statistic < limit, "chi-squared is {statistic} with {freedom} degrees of freedom");
}

/// From `ln f(0)` and each ratio `f(k) / f(k - 1)`.
fn by_ratios(first: f64, ratios: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut logarithms = vec![first];
    for ratio in ratios {
        logarithms.push(logarithms[logarithms.len() - 1] + ratio.ln());
    }
    logarithms.into_iter().map(f64::exp).collect()
}

/// Up to 3,000 successes.
pub fn binomial_law(trials: f64, chance: f64) -> Vec<f64> {
    let ratios = (1..=trials.min(3000.0) as u32)
        .map(f64::from)
        .map(|k| (trials - k + 1.0) / k * chance / (1.0 - chance));
    by_ratios(trials * (-chance).ln_1p(), ratios)
}

pub fn poisson_law(mean: f64) -> Vec<f64> {
    by_ratios(-mean, (1..=3000).map(|k| mean / f64::from(k)))
}
