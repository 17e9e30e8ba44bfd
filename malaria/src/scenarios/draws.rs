//! Runs every scenario at each of many draws of the parameters.

use std::ops::ControlFlow;

use malaria_core::names::split_subscripts;
use malaria_engine::{Error, Warning, WarningKind, threads};
use malaria_plot::{Band, LinePanel};

use super::outcomes::{Scenario, central_interval};
use super::plan::{Branch, Comparison, Plan, add_new_warnings};
use super::plot::overlay;
use crate::data::NamedModel;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};

/// The plot's bands are those of about this many draws, evenly spaced through the table.
const DRAWS_IN_PLOT: usize = 400;
/// The number of straight pieces that each of those runs is drawn in.
const PIECES: usize = 250;

/// The runs of one scenario.
#[derive(Clone, Default)]
struct Runs {
    /// The measures at each draw.
    values: Vec<Vec<f64>>,
    /// The panels of each draw that is in the plot.
    panels: Vec<Vec<LinePanel>>,
}

/// `draws` has each name with its value at every draw. Each draw has its own baseline, with its own rest or burn-in.
pub(super) fn compare(
    plan: &Plan<'_>,
    models: &[NamedModel],
    draws: &[(String, Vec<f64>)],
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<Comparison> {
    diagnostics.extend(note_on_replaced_draws(models, draws));
    let count = draws[0].1.len();
    let run_draw = |draw: usize| -> Outcome<Vec<Branch>> {
        let scenarios: Vec<NamedModel> =
            models.iter().map(|model| model.at_draw(draws, draw)).collect::<Outcome<_>>()?;
        let fork = plan.fork(&scenarios[0].model)?;
        let pieces = draw.is_multiple_of(count.div_ceil(DRAWS_IN_PLOT)).then_some(PIECES);
        scenarios.iter().map(|scenario| Ok(plan.run(&fork, scenario, pieces)?)).collect()
    };

    let mut by_scenario = vec![Runs::default(); models.len()];
    let mut warnings: Vec<Warning> = Vec::new();
    let mut first_failure = None;
    let mut draws_done = 0;
    let mut take = |result: Outcome<Vec<Branch>>| {
        draws_done += 1;
        match result {
            Ok(branches) => {
                for ((runs, model), mut branch) in by_scenario.iter_mut().zip(models).zip(branches) {
                    // Warnings differ in their numbers from draw to draw, so one of each kind is enough.
                    branch
                        .warnings
                        .retain(|warning| warnings.iter().all(|known| known.kind() != warning.kind()));
                    add_new_warnings(&model.name, branch.warnings, &mut warnings, diagnostics);
                    runs.values.push(branch.values);
                    runs.panels.extend(Some(branch.panels).filter(|panels| !panels.is_empty()));
                }
            }
            Err(failure) => _ = first_failure.get_or_insert((draws_done, Error::from(failure))),
        }
        plan.watcher.progress(draws_done * models.len() as u64, (count * models.len()) as u64);
        if plan.watcher.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    threads::in_order(
        0..count as u64,
        1..=1,
        plan.threads,
        &|block| run_draw(block.start as usize),
        &mut take,
    );
    plan.watcher.proceed()?;

    if let Some((row, error)) = first_failure {
        let failed = count - by_scenario[0].values.len();
        let cause = format!("at draw number {row} of the table, {}", error.message());
        let help = error.help().unwrap_or_default();
        if failed == count {
            return Err(Failure::new(error.kind(), format!("every draw failed; {cause}")).with_help(help));
        }
        let message =
            format!("{failed} of {count} draws failed, and are left out of every scenario; {cause}");
        diagnostics.push(Warning::new(WarningKind::FailedRuns, message).with_help(help).into());
    }

    let mut comparison = Comparison::default();
    for (NamedModel { name, model, .. }, runs) in models.iter().zip(&by_scenario) {
        comparison.scenarios.push(Scenario::over_draws(name.clone(), &runs.values, &by_scenario[0].values));
        overlay(&mut comparison.runs, mean_panels(&runs.panels), name, model.layout().epoch);
    }
    Ok(comparison)
}

/// A scenario that sets a drawn parameter loses that parameter's uncertainty, and its pairing with the baseline.
pub(super) fn note_on_replaced_draws(
    models: &[NamedModel],
    draws: &[(String, Vec<f64>)],
) -> Option<Diagnostic> {
    let overlap = |first: &str, second: &str| {
        first == second || split_subscripts(first).0 == second || first == split_subscripts(second).0
    };
    models.iter().find_map(|model| {
        let (name, _) = model.values.iter().find(|(set, _)| draws.iter().any(|(drawn, _)| overlap(set, drawn)))?;
        Some(Diagnostic::note(format!(
            "the scenario `{}` sets `{name}`, which there takes the place of its draws; to keep them, multiply it in the \
             model by a parameter that the scenario sets",
            model.name
        )))
    })
}

/// Each panel with the mean of the draws as its line, and their central 95% as a band.
fn mean_panels(by_draw: &[Vec<LinePanel>]) -> Vec<LinePanel> {
    let mut panels = by_draw.first().cloned().unwrap_or_default();
    for (position, panel) in panels.iter_mut().enumerate() {
        let mut band = Band { name: String::new(), points: Vec::new() };
        for (point, (t, height)) in panel.series[0].points.iter_mut().enumerate() {
            let heights = by_draw.iter().map(|panels| panels[position].series[0].points[point].1);
            *height = heights.clone().sum::<f64>() / by_draw.len() as f64;
            band.points.extend(central_interval(heights).map(|(lower, upper)| (*t, lower, upper)));
        }
        panel.bands.push(band);
    }
    panels
}
