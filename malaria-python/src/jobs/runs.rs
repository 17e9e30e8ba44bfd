//! The jobs that run a model with one set of values.

use malaria::{LoadedModel, Outcome, compare, converge, run, series, simulate};
use pyo3::prelude::*;
use serde_json::json;

use super::job::Job;
use crate::answer::{Answer, Checkpoint};
use crate::error::bad_setting;
use crate::keywords::{Keywords, Rows};

pub(crate) fn run(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let resumed = keywords.take("resume").map(|end| checkpoint(&end)).transpose()?;
    let model = if resumed.is_some() { model.clone() } else { keywords.started(model)? };
    let mut options = run::Options::default();
    options.from = keywords.time("from_", &model)?;
    options.to = keywords.time("to", &model)?;
    Rows { every: options.every, calendar: options.calendar, times: options.times } =
        keywords.rows(&model)?;
    options.columns = keywords.names("columns")?;
    keywords.fill_solver(&mut options.solver)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let run = match &resumed {
            Some(checkpoint) => model.resume(checkpoint, &options)?,
            None => model.run(&options)?,
        };
        let mut answer = Answer::noting(&run.diagnostics).with_table(&run);
        answer.end = Some(Checkpoint(run.end.clone()));
        Ok(answer.with_figure(move || Ok(run.figure())))
    }))
}

fn checkpoint(end: &Bound<'_, PyAny>) -> Outcome<run::Checkpoint> {
    let end = end
        .cast::<Checkpoint>()
        .map_err(|_| bad_setting("`resume` must be a run that this process has done"))?;
    Ok(end.get().0.clone())
}

pub(super) fn simulate(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = simulate::Options::default();
    options.runs = keywords.count("runs")?.unwrap_or(options.runs);
    if let Some(seed) = keywords.optional("seed")? {
        options.seed = seed;
        // Shards with seeds of their own would not be parts of one ensemble.
        options.shard = keywords.optional("shard")?;
    }
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();

    options.measures = keywords.names("measure")?;
    let bands = keywords.optional::<Vec<f64>>("bands")?;
    if !options.measures.is_empty() {
        if bands.is_some() {
            return Err(bad_setting(
                "`bands` cannot be given with `measure`: the first gives rows at times, and the second a row for each run",
            ));
        }
        return Ok(Box::new(move || {
            let measured = model.simulate_measures(&options)?;
            let details = json!({ "seed": measured.seed, "extinction": measured.extinction });
            let answer = Answer::noting(&measured.diagnostics).with_table(&measured).with_json(details);
            Ok(answer.with_finished_figure(measured.figure()))
        }));
    }
    Rows { every: options.every, calendar: options.calendar, times: options.times } =
        keywords.rows(&model)?;
    options.columns = keywords.names("columns")?;
    options.observations = keywords.optional("observations")?.unwrap_or(false);
    if options.observations {
        options.data = keywords.optional("data")?;
    }
    if let Some(quantiles) = bands {
        if !quantiles.is_empty() {
            options.quantiles = quantiles;
        }
        return Ok(Box::new(move || {
            let bands = model.simulate_bands(&options)?;
            let answer = Answer::noting(&bands.diagnostics).with_table(&bands);
            Ok(answer.with_json(json!({ "seed": options.seed })).with_figure(move || Ok(bands.figure())))
        }));
    }
    Ok(Box::new(move || {
        let runs = model.simulate(&options)?;
        let details = json!({ "seed": runs.seed, "shape": [runs.numbers.len(), runs.times.len()] });
        Ok(Answer::noting(&runs.diagnostics)
            .with_table(&runs)
            .with_json(details)
            .with_finished_figure(runs.figure()))
    }))
}

pub(super) fn converge(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let scheme: String = keywords.required("scheme")?;
    let mut options =
        converge::Options::new(scheme, keywords.required("step")?, keywords.required_end(&model)?);
    options.from = keywords.beginning(&model)?;
    keywords.fill("levels", &mut options.levels)?;
    options.settings = keywords.scheme_settings()?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let convergence = model.converge(&options)?;
        Ok(Answer::noting(&convergence.diagnostics)
            .with_table(&convergence)
            .with_figure(move || Ok(convergence.figure())))
    }))
}

pub(super) fn compare(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let steps: Vec<f64> = keywords.required("steps")?;
    let mut options =
        compare::Options::new(keywords.names("schemes")?, steps, keywords.required_end(&model)?);
    options.from = keywords.beginning(&model)?;
    options.settings = keywords.scheme_settings()?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let comparison = model.compare(&options)?;
        Ok(Answer::noting(&comparison.diagnostics)
            .with_table(&comparison)
            .with_figure(move || comparison.figure()))
    }))
}

pub(super) fn series(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let options = series::Options::order(keywords.required::<u64>("order")? as usize);
    Ok(Box::new(move || Ok(Answer::default().with_table(&model.series(&options)?))))
}
