//! Equilibria, bifurcations and optimal control.

use malaria::studies::Factor;
use malaria::{LoadedModel, Outcome, analysis, bifurcate, control};

use super::job::Job;
use crate::answer::Answer;
use crate::keywords::Keywords;

pub(super) fn analyze(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let mut options = analysis::Options::default();
    options.at = keywords.time("at", &model)?;
    options.period = keywords.optional("period")?;
    options.types = keywords.names("type")?;
    options.scheme = keywords.optional("scheme")?;
    options.step = keywords.optional("step")?;
    options.settings = keywords.scheme_settings()?;
    Ok(Box::new(move || {
        let findings = model.analyze(&options)?;
        let answer = Answer::noting(&findings.diagnostics).with_json(findings.json()).with_text(&findings);
        Ok(answer.with_figure(move || findings.figure()))
    }))
}

pub(super) fn bifurcate(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let mut options = bifurcate::Options::new(keywords.required::<Factor>("vary")?);
    options.at = keywords.time("at", &model)?;
    options.monitor = keywords.monitor();
    Ok(Box::new(move || {
        let diagram = model.bifurcate(&options)?;
        let answer = Answer::noting(&diagram.diagnostics).with_table(&diagram).with_json(diagram.json());
        Ok(answer.with_text(&diagram).with_figure(move || Ok(diagram.figure())))
    }))
}

pub(super) fn control(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = control_problem(&model, keywords)?;
    options.every = keywords.optional("every")?;
    options.times = keywords.times(&model)?;
    Ok(Box::new(move || {
        let optimum = model.control(&options)?;
        let answer = Answer::noting(&optimum.diagnostics).with_table(&optimum).with_json(optimum.json());
        Ok(answer.with_finished_figure(optimum.figure()))
    }))
}

pub(super) fn strategies(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = keywords.started(model)?;
    let mut options = control_problem(&model, keywords)?;
    options.cases = keywords.optional("cases")?;
    options.cost = keywords.optional("cost")?;
    keywords.fill("threads", &mut options.threads)?;
    Ok(Box::new(move || {
        let strategies = model.strategies(&options)?;
        let answer =
            Answer::noting(&strategies.diagnostics).with_table(&strategies).with_json(strategies.json());
        Ok(answer.with_figure(move || Ok(strategies.figure())))
    }))
}

pub(super) fn control_latex(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let model = model.clone();
    let options = control_problem(&model, keywords)?;
    Ok(Box::new(move || model.control_latex(&options).map(Answer::from)))
}

fn control_problem(model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<control::Options> {
    let minimize: String = keywords.required("minimize")?;
    let mut options =
        control::Options::new(minimize, keywords.names("controls")?, keywords.required_end(model)?);
    options.from = keywords.beginning(model)?;
    keywords.fill("tol", &mut options.tol)?;
    options.monitor = keywords.monitor();
    Ok(options)
}
