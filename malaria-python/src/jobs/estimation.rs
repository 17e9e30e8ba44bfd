//! The jobs that find a model's values from data.

use malaria::calibrate::Target;
use malaria::data::Observe;
use malaria::studies::{Factor, Loss};
use malaria::{LoadedModel, Outcome, calibrate, fit, infer, likelihood};

use super::job::Job;
use crate::answer::Answer;
use crate::keywords::Keywords;

/// Only their endings matter.
const PARAMETER_FILES: [&str; 2] = ["values.toml", "values.csv"];

pub(super) fn set_from(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let mut model = model.clone();
    let file = keywords.required("params")?;
    Ok(Box::new(move || {
        Ok(Answer { diagnostics: model.set_from(&file)?, model: Some(model), ..Answer::default() })
    }))
}

pub(super) fn fit(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let factors: Vec<Factor> = keywords.required("fit")?;
    let mut observe: Vec<Observe> = keywords.names("observe")?.into_iter().map(Observe::new).collect();
    let in_columns: Vec<(String, String)> = keywords.optional("observed_columns")?.unwrap_or_default();
    observe.extend(in_columns.into_iter().map(|(quantity, column)| Observe::in_column(quantity, column)));
    let mut options = fit::Options::new(keywords.observations()?, factors, observe);
    let losses = [("squares", Loss::Squares), ("poisson", Loss::Poisson), ("negbin", Loss::NegativeBinomial)];
    options.loss = keywords.choice("loss", &losses)?.unwrap_or(options.loss);
    options.from = keywords.beginning(&model)?;
    keywords.fill("starts", &mut options.starts)?;
    keywords.fill("seed", &mut options.seed)?;
    keywords.fill("iterations", &mut options.iterations)?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let best = model.fit(&options)?;
        let mut answer = Answer::noting(&best.diagnostics).with_table(&best).with_json(best.json());
        answer.model = Some(best.model.starting(Default::default()));
        answer.parameter_files = Some(PARAMETER_FILES.map(|name| best.parameter_file(name)));
        Ok(answer.with_figure(move || best.figure()))
    }))
}

pub(super) fn calibrate(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let factors: Vec<Factor> = keywords.required("fit")?;
    let targets: Vec<(String, f64)> = keywords.required("target")?;
    let mut options =
        calibrate::Options::new(factors, targets.into_iter().map(|(name, value)| Target::new(name, value)));
    options.from = keywords.beginning(&model)?;
    options.to = keywords.time("to", &model)?;
    keywords.fill_solver(&mut options.solver)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let calibration = model.calibrate(&options)?;
        let [toml, table] = PARAMETER_FILES.map(|name| calibration.parameter_file(name));
        let mut answer =
            Answer::noting(&calibration.diagnostics).with_json(calibration.json()).with_text(&toml);
        answer.model = Some(calibration.model.starting(Default::default()));
        answer.parameter_files = Some([toml, table]);
        Ok(answer)
    }))
}

pub(super) fn likelihood(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = likelihood::Options::new(keywords.observations()?);
    options.particles = keywords.optional("particles")?;
    keywords.fill("seed", &mut options.seed)?;
    options.from = keywords.beginning(&model)?;
    keywords.fill_solver(&mut options.solver)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let found = model.likelihood(&options)?;
        Ok(Answer::noting(&found.diagnostics).with_table(&found).with_json(found.json()))
    }))
}

pub(super) fn infer(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = infer::Options::new(keywords.observations()?);
    options.from = keywords.beginning(&model)?;
    keywords.fill("chains", &mut options.chains)?;
    keywords.fill("draws", &mut options.draws)?;
    keywords.fill("warmup", &mut options.warmup)?;
    options.particles = keywords.optional("particles")?;
    if options.particles.is_none() {
        keywords.fill("acceptance", &mut options.acceptance)?;
    }
    keywords.fill("seed", &mut options.seed)?;
    keywords.fill_solver(&mut options.solver)?;
    keywords.fill("threads", &mut options.threads)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let posterior = model.infer(&options)?;
        let answer =
            Answer::noting(&posterior.diagnostics).with_table(&posterior).with_json(posterior.json());
        Ok(answer.with_text(&posterior).with_figure(move || posterior.figure()))
    }))
}
