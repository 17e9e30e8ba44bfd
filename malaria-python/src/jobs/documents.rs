//! The jobs that describe a model.

use malaria::export::Format;
use malaria::{LoadedModel, Outcome, check, export, report};
use serde_json::json;

use super::job::Job;
use crate::answer::Answer;
use crate::error::bad_setting;
use crate::keywords::Keywords;

pub(super) fn check(model: &LoadedModel, _: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    Ok(Box::new(move || {
        let contents = model.check(&check::Options::default())?;
        Ok(Answer::noting(model.diagnostics()).with_json(json!(contents)).with_text(contents))
    }))
}

pub(super) fn expand(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let mut options = malaria::expand::Options::default();
    options.part = keywords.optional("part")?;
    Ok(Box::new(move || model.expand(&options).map(Answer::from)))
}

pub(super) fn export(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let formats =
        [("sbml", Format::Sbml), ("latex", Format::Latex), ("dot", Format::Dot), ("mathml", Format::MathMl)];
    let format = keywords.choice("format", &formats)?.ok_or_else(|| bad_setting("`format` must be given"))?;
    Ok(Box::new(move || model.export(&export::Options::new(format)).map(Answer::from)))
}

pub(super) fn report(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let mut options = report::Options::default();
    options.to = keywords.time("to", &model)?;
    Ok(Box::new(move || model.report(&options).map(Answer::from)))
}
