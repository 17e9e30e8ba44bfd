//! Checks the options of a comparison of scenarios, and carries it out.

use std::sync::atomic::{AtomicU64, Ordering};

use malaria_chance::{EXTINCTION, Process};
use malaria_core::layout::QuantityKind;
use malaria_engine::studies::{Measured, measured};
use malaria_engine::{Column, Model, threads};

use super::options::Options;
use super::outcomes::{Outcomes, Scenario};
use super::plan::{Comparison, Plan, add_new_warnings};
use super::plot::{MOST_PANELS_OF_A_KIND, overlay};
use super::{chance, draws};
use crate::data::{NamedModel, read_draws, read_scenarios};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::study;

/// The number of straight pieces that a run is drawn in.
const PIECES: usize = 1000;

impl LoadedModel {
    /// Runs the model as the baseline, and then each scenario of a file. All start from the baseline's state, which is
    /// its rest or the end of its burn-in if it is [`starting`](Self::starting) so. A scenario's values take effect there.
    ///
    /// ```
    /// use malaria::{data::DataFile, scenarios};
    ///
    /// let file = DataFile::in_memory("plans.toml", "[distancing]\nbeta = 0.15");
    /// let mut options = scenarios::Options::new(file);
    /// options.measures = vec!["final(R)".to_owned()];
    /// options.to = Some(400.0);
    /// let outcomes = malaria::load("sir")?.scenarios(&options)?;
    /// assert!(outcomes.scenario("distancing").is_some_and(|plan| plan.averted[0] > 300.0));
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file cannot be read or has a name that the model lacks, an option is invalid, or any run fails. With
    /// [`draws`](Options::draws), a draw at which a run fails is left out with a warning, and it is an error if none is left.
    pub fn scenarios(&self, options: &Options) -> Outcome<Outcomes> {
        with_diagnostics(|diagnostics| {
            let method =
                options.runs.map(|_| self.stochastic_method(&options.solver, diagnostics)).transpose()?;
            let scheme = study::scheme_of_equations(&options.solver, method, diagnostics)?;
            let models = read_scenarios(&options.file, self, diagnostics)?;
            let measures =
                if options.measures.is_empty() { self.final_counts()? } else { options.measures.clone() };
            let measures: Vec<&str> = measures.iter().map(String::as_str).collect();
            let process =
                method.map(|method| Process::measuring(&self.runnable, method, &measures)).transpose()?;
            if process.is_none() {
                study::refuse_extinction(&measures)?;
            }
            let of_quantities: Vec<&str> =
                measures.iter().copied().filter(|measure| measure.trim() != EXTINCTION).collect();
            let measured = measured(self.layout(), &of_quantities)?;
            let drawn = self.drawn_quantities(&options.columns, &measured)?;
            let span = study::span_of_measures(&measures, options.from, options.to)?;
            diagnostics.extend(study::note_on_events(self, &measures));
            diagnostics.extend(note_on_initial_values(&models));

            let watcher = Watcher::of(&options.monitor);
            let plan = Plan { scheme, span, measures: &measures, drawn, threads: options.threads, watcher };
            let draws = options.draws.as_ref().map(|file| read_draws(file, self, diagnostics)).transpose()?;
            let mut names = measured.into_iter().map(|measure| measure.name).collect();
            let Comparison { scenarios, runs } =
                match (process.as_ref().zip(method).zip(options.runs), &draws) {
                    (Some(((process, method), runs)), _) => {
                        names = chance::measure_names(process);
                        let draws = draws.as_deref().unwrap_or_default();
                        let trial = chance::Trial {
                            plan: &plan,
                            process,
                            method,
                            runs,
                            seed: options.seed,
                            models: &models,
                            draws,
                        };
                        trial.compare(diagnostics)?
                    }
                    (None, Some(draws)) => draws::compare(&plan, &models, draws, diagnostics)?,
                    (None, None) => compare(&plan, &models, diagnostics)?,
                };
            Ok(Outcomes {
                measures: names,
                scenarios,
                diagnostics: std::mem::take(diagnostics),
                model_name: self.name().to_owned(),
                runs,
            })
        })
    }

    fn final_counts(&self) -> Outcome<Vec<String>> {
        let counts = (self.layout().quantities.iter())
            .filter(|quantity| matches!(quantity.kind, QuantityKind::Count | QuantityKind::Incidence));
        let measures: Vec<String> = counts.map(|count| format!("final({})", count.symbol.name)).collect();
        if measures.is_empty() {
            return Err(Failure::setting("the scenarios need a measure, and the model has no count to take")
                .with_help("add one like `--measure 'max(I)'`"));
        }
        Ok(measures)
    }

    fn drawn_quantities(&self, names: &[String], measured: &[Measured]) -> Outcome<Vec<Column>> {
        let mut candidates = Vec::new();
        for name in names {
            candidates.extend(Column::named(self.layout(), name)?);
        }
        if names.is_empty() {
            candidates.extend(measured.iter().filter_map(|measure| measure.quantity.clone()));
        }
        let mut drawn = Vec::new();
        for column in candidates {
            if drawn.len() < MOST_PANELS_OF_A_KIND && !drawn.contains(&column) {
                drawn.push(column);
            }
        }
        Ok(drawn)
    }
}

/// A parameter that only sets initial values would otherwise seem to avert nothing, for no reason that is shown.
fn note_on_initial_values(models: &[NamedModel]) -> Option<Diagnostic> {
    let (baseline, scenarios) = models.split_first()?;
    if baseline.model.runnable.lead_in().is_some() {
        return None;
    }
    let shared = baseline.model.initial_values().ok()?;
    scenarios.iter().find_map(|NamedModel { name, model, .. }| {
        let given = model.given_initial_values();
        let implied = model.initial_values().ok()?;
        let state = (0..shared.len()).find(|&state| given[state].is_nan() && implied[state] != shared[state])?;
        Some(Diagnostic::note(format!(
            "every scenario starts from the baseline's state, although the values of `{name}` would give `{}` another \
             initial value",
            model.layout().state_name(state)
        )))
    })
}

/// One run of each scenario.
fn compare(plan: &Plan<'_>, models: &[NamedModel], diagnostics: &mut Vec<Diagnostic>) -> Outcome<Comparison> {
    let fork = plan.fork(&models[0].model)?;
    let runs_done = AtomicU64::new(0);
    let branches = threads::map(models, plan.threads, &|named| {
        let branch = plan.run(&fork, named, Some(PIECES));
        plan.watcher.progress(runs_done.fetch_add(1, Ordering::Relaxed) + 1, models.len() as u64);
        branch
    });
    plan.watcher.proceed()?;

    let mut comparison = Comparison::default();
    let mut warnings = Vec::new();
    for (NamedModel { name, model, .. }, branch) in models.iter().zip(branches) {
        let branch = branch?;
        add_new_warnings(name, branch.warnings, &mut warnings, diagnostics);
        overlay(&mut comparison.runs, branch.panels, name, model.layout().epoch);
        let baseline =
            comparison.scenarios.first().map_or(&branch.values, |baseline| &baseline.values).clone();
        comparison.scenarios.push(Scenario::new(name.clone(), branch.values, &baseline));
    }
    Ok(comparison)
}
