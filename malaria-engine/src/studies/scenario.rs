//! Runs with other values from one shared state.

use malaria_core::layout::Layout;

use super::gauge::Gauge;
use super::measure::Measures;
use super::solver::{Baseline, Experiment, Pairing};
use crate::drive::{self, Scheme, Table};
use crate::error::Result;
use crate::model::{Model, launch, load};
use crate::observe::Watch;
use crate::run::Run;
use crate::run::checkpoint::Checkpoint;
use crate::run::departures::Departures;

/// The state in which a baseline starts, and from which each scenario branches off.
pub struct Fork {
    poised: Checkpoint,
    /// The baseline's initial values, with NaN where the model's formula gives them.
    given_initial: Vec<f64>,
    /// The first time at which the baseline was run.
    earliest: f64,
}

impl Fork {
    /// Finds the baseline's rest, or does its burn-in. `proceed` is called after each step, and an error ends the job.
    pub fn new(
        baseline: &impl Model,
        scheme: &impl Scheme,
        start: f64,
        proceed: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let span = start..=start;
        let run = load(baseline, &span);
        let given_initial = run.y.clone();
        let launch = launch(baseline, scheme);
        let poised = launch.poise(run, &mut Watch::one(&mut drive::Interruption(Some(proceed))))?;
        Ok(Self { poised, given_initial, earliest: launch.earliest(start) })
    }

    /// The compartments, vars and counts, before any event at the start.
    pub fn state(&self) -> &[f64] {
        self.poised.state()
    }

    /// The parameters, as any events before the start have left them, and then other constants.
    pub fn constants(&self) -> &[f64] {
        self.poised.constants()
    }

    /// For each compartment that is left after a stay, its position and when those in it are due to leave.
    pub fn departures(&self, layout: &Layout) -> Vec<(usize, Vec<Departures>)> {
        self.poised.departures(layout)
    }

    /// Runs a variant of the baseline into a table, and returns its measures. Its parameters take effect at the start, and
    /// so does any initial value that it sets and the baseline does not.
    pub fn run<M: Model, S: Scheme + Clone>(
        &self,
        scenario: &M,
        scheme: &S,
        end: f64,
        measures: &[&str],
        table: Table<'_, '_>,
    ) -> Result<Vec<f64>> {
        let solver = Pairing::new(scenario, scheme.clone());
        let baseline = Baseline::of(scenario);
        let mut gauge =
            Measures::new(Experiment { solver: &solver, baseline: &baseline, inputs: &[] }, measures)?;
        let mut run = load(scenario, &(self.poised.time()..=end));
        let is_set_anew =
            |&state: &usize| !run.y[state].is_nan() && run.y[state] != self.given_initial[state];
        let jumps: Vec<(usize, f64)> =
            (0..run.y.len()).filter(is_set_anew).map(|state| (state, run.y[state])).collect();
        if !jumps.is_empty() {
            // This refuses a negative compartment, as for any initial value.
            load(scenario, &(run.start..=end)).initialize()?;
        }
        let poised = self.poised.with_states(run.machine.layout, &jumps);

        let solve = &mut |run: &mut Run<'_>, watch: &mut Watch<'_>| {
            let mut gauge_watch = gauge.watch();
            let mut watch = Watch::both(watch, &mut gauge_watch);
            run.resume(&poised, &mut watch)?;
            scheme.integrate(scenario.kernels(), run, &mut watch)
        };
        let course = drive::Course {
            accuracy: scheme.accuracy(),
            earliest: self.earliest,
            counts_go_on: false,
            solve,
        };
        drive::stream(course, &mut run, table)?;
        let mut results = vec![0.0; gauge.width()];
        gauge.read(&mut run, &[], &mut results)?;
        Ok(results)
    }
}
