//! What sweeps, bands and sensitivity analyses share.

use std::ops::RangeInclusive;

use malaria_chance::{EXTINCTION, Method};
use malaria_engine::AnyScheme;
use malaria_engine::studies::{Study, Tally};

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::solver::Solver;
use crate::times;

/// A study that reports to a job's monitor.
pub(crate) fn watched_study<'a>(
    model: &'a LoadedModel,
    scheme: AnyScheme,
    span: RangeInclusive<f64>,
    threads: usize,
    watcher: Watcher<'a>,
) -> Study<'a> {
    Study::new(&model.runnable, scheme, span)
        .threads(threads)
        .progress(move |done, total| watcher.progress(done, total))
        .cancel_when(move || watcher.is_cancelled())
}

/// The scheme for a job's runs of the equations. If its runs are stochastic, those only find a rest to start from.
pub(crate) fn scheme_of_equations(
    solver: &Solver,
    method: Option<Method>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Outcome<AnyScheme> {
    Ok(if method.is_some() { Solver::default().build(diagnostics) } else { solver.build(diagnostics) }?)
}

/// The span that these measures need. R0 alone needs no end.
pub(crate) fn span_of_measures(
    measures: &[&str],
    from: f64,
    to: Option<f64>,
) -> Outcome<RangeInclusive<f64>> {
    let needs_no_run = measures.iter().all(|measure| is_r0(measure));
    times::span(from, to.or(needs_no_run.then_some(from)))
}

/// The equations never reach 0, so they have no time of extinction.
pub(crate) fn refuse_extinction(measures: &[&str]) -> Outcome {
    if measures.iter().any(|measure| measure.trim() == EXTINCTION) {
        return Err(
            Failure::setting("`extinction` is a measure of stochastic runs").with_help("add `--runs N`")
        );
    }
    Ok(())
}

/// An R0 that no campaign changes would otherwise read as a finding.
pub(crate) fn note_on_events(model: &LoadedModel, measures: &[&str]) -> Option<Diagnostic> {
    let leaves_events_out =
        !model.layout().events.is_empty() && measures.iter().any(|measure| is_r0(measure));
    leaves_events_out.then(|| Diagnostic::note("`r0` leaves the model's events out"))
}

pub(crate) fn is_r0(measure: &str) -> bool {
    measure.trim().eq_ignore_ascii_case("r0")
}

pub(crate) fn warnings(tally: &Tally) -> impl Iterator<Item = Diagnostic> {
    tally.warnings.iter().cloned().map(Diagnostic::from)
}
