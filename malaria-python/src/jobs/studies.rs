//! The jobs that run a model with many sets of values.

use malaria::sensitivity::Method;
use malaria::{LoadedModel, Outcome, bands, scenarios, sensitivity, sweep};

use super::job::Job;
use crate::answer::Answer;
use crate::keywords::{Keywords, Rows};

/// As on the command line.
const DEFAULT_SEED: u64 = 1;

pub(super) fn sweep(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let seed = keywords.optional("seed")?.unwrap_or(DEFAULT_SEED);
    let mut options = sweep::Options::new(keywords.design(seed)?);
    options.measures = keywords.names("measure")?;
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    options.runs = keywords.count("runs")?;
    options.seed = seed;
    options.shard = keywords.optional("shard")?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let runs = model.sweep(&options)?;
        Ok(Answer::noting(&runs.diagnostics).with_table(&runs).with_finished_figure(runs.figure()))
    }))
}

pub(super) fn bands(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let seed = keywords.optional("seed")?.unwrap_or(DEFAULT_SEED);
    let mut options = bands::Options::new(keywords.design(seed)?);
    keywords.fill("quantiles", &mut options.quantiles)?;
    options.columns = keywords.names("columns")?;
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    Rows { every: options.every, calendar: options.calendar, times: options.times } =
        keywords.rows(&model)?;
    options.runs = keywords.count("runs")?;
    options.seed = seed;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let quantiles = model.bands(&options)?;
        Ok(Answer::noting(&quantiles.diagnostics)
            .with_table(&quantiles)
            .with_figure(move || Ok(quantiles.figure())))
    }))
}

pub(super) fn sensitivity(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let size = keywords.required::<usize>("sample")? as u64;
    let seed = keywords.optional("seed")?.unwrap_or(DEFAULT_SEED);
    let mut options =
        sensitivity::Options::new(keywords.required::<String>("measure")?, keywords.sample(size, seed)?);
    options.method =
        keywords.choice("method", &[("sobol", Method::Sobol), ("prcc", Method::Prcc)])?.unwrap_or_default();
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let indices = model.sensitivity(&options)?;
        Ok(Answer::noting(&indices.diagnostics)
            .with_table(&indices)
            .with_figure(move || Ok(indices.figure())))
    }))
}

pub(super) fn scenarios(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = scenarios::Options::new(keywords.required("plans")?);
    options.draws = keywords.optional("draws")?;
    options.measures = keywords.names("measure")?;
    options.columns = keywords.names("columns")?;
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    options.runs = keywords.count("runs")?;
    keywords.fill("seed", &mut options.seed)?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let outcomes = model.scenarios(&options)?;
        Ok(Answer::noting(&outcomes.diagnostics)
            .with_table(&outcomes)
            .with_figure(move || Ok(outcomes.figure())))
    }))
}
