//! Why a fixed-step run went wrong, where its step is past a bound that the analysis knows.

use malaria_core::names::brief;
use malaria_runtime::{Error, ErrorKind, Model, Warning, WarningKind};

use crate::load::Loaded;
use crate::options::SolverOptions;

/// Past this, the analysis would take longer than most runs.
const MOST_STATES: usize = 100;
/// Growth over the first row's largest value that may be divergence.
const SUSPECT_GROWTH: f64 = 1000.0;

/// Watches the rows of a run.
#[derive(Default)]
pub(crate) struct StepBound {
    first: Option<f64>,
    largest: f64,
}

impl StepBound {
    pub(crate) fn push(&mut self, row: &[f64]) {
        self.largest = row.iter().fold(self.largest, |largest, value| largest.max(value.abs()));
        self.first = self.first.or((self.largest > 0.0).then_some(self.largest));
    }

    /// Gives the bound in the help of the first warning, and of any error, that the step may have caused.
    pub(crate) fn explain(
        &self,
        loaded: &Loaded,
        solver: &SolverOptions,
        warnings: &mut Vec<Warning>,
        error: Option<&mut Error>,
    ) {
        let Some(step) = solver.fixed_step() else { return };
        // An event that overdraws does so at any step, and its help says so.
        let by_step = |own: &Warning| {
            own.kind() == WarningKind::NegativeCompartment
                && own.help().is_some_and(|help| help.contains("step"))
        };
        let error = error.filter(|own| matches!(own.kind(), ErrorKind::Stalled | ErrorKind::NotFinite));
        let reported = error.is_some() || warnings.iter().any(by_step);
        if !reported && !self.first.is_some_and(|first| self.largest > SUSPECT_GROWTH * first) {
            return;
        }
        let [stable, positive] = bounds(loaded, solver).map(|bound| bound.filter(|&own| own < step));
        let each = [(stable, "stable below"), (positive.filter(|_| reported), "sure to stay positive up to")];
        let passed: Vec<String> =
            each.iter().filter_map(|(own, what)| Some(format!("{what} {}", brief((*own)?)))).collect();
        if passed.is_empty() {
            return;
        }
        let help = format!(
            "a step of {} is too long for `{}`, which on this model is {}; use a smaller one, or `--scheme nsfd` \
             or `mprk22`, which stay positive at any step",
            brief(step),
            solver.scheme,
            passed.join(" and ")
        );
        if !reported {
            let message = format!("the run grows to {}, and may be diverging", brief(self.largest));
            warnings.push(Warning::new(WarningKind::Divergence, message).with_help(&help));
        }
        for (at, own) in warnings.iter_mut().filter(|own| by_step(own)).enumerate() {
            *own = own.clone().with_help(if at == 0 { &help } else { "" });
        }
        error.into_iter().for_each(|own| *own = own.clone().with_help(&help));
    }
}

/// The scheme's largest stable and positive steps, where it has them.
fn bounds(loaded: &Loaded, solver: &SolverOptions) -> [Option<f64>; 2] {
    let model = &loaded.model;
    match solver.scheme.as_str() {
        _ if loaded.layout().state_count() > MOST_STATES => [None; 2],
        "euler" => [model.analyze().and_then(|own| own.euler_step).ok(), model.positive_step(0.0).ok()],
        "rk4" => [model.analyze().and_then(|own| own.rk4_step).ok(), None],
        "theta" => [None, model.positive_step(solver.rest.theta.unwrap_or(0.5)).ok()],
        _ => [None; 2],
    }
}

/// Says that a model's steps are not all as long as they were asked to be.
pub(crate) fn note_stops(loaded: &Loaded) {
    let layout = loaded.layout();
    if !layout.series.is_empty()
        || !layout.events.is_empty()
        || layout.switches.iter().any(|own| own.kind.is_read())
    {
        crate::message::note(
            "a step ends early at each event, switch and point of a series, so some are shorter than shown",
        );
    }
}
