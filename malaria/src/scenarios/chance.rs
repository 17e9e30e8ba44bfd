//! Stochastic runs of every scenario, with the same streams in each, so that what is averted is taken within a pair of runs.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use malaria_chance::{BandGatherer, Bands, Block, EXTINCTION, Ensemble, Inputs, Method, Process, Sampling};
use malaria_core::limits;
use malaria_core::names::brief;
use malaria_engine::{Error, ErrorKind, threads};
use malaria_plot::{Band, LinePanel};

use super::draws::note_on_replaced_draws;
use super::outcomes::Scenario;
use super::plan::{Comparison, Plan, in_scenario};
use super::plot::overlay;
use crate::data::NamedModel;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::proportion::PairedCounts;
use crate::replicates;
use crate::trajectory_plot::TrajectoryPlot;

/// The measure that follows `extinction`. It is 1 in a run in which that has come, so its mean is a probability.
const EXTINCT: &str = "extinct";

/// The most runs of each scenario that one thread does at a time.
const MOST_RUNS_IN_BLOCK: u64 = 512;

const CENTRAL_INTERVAL: [f64; 2] = [0.025, 0.975];

pub(super) struct Trial<'a> {
    pub(super) plan: &'a Plan<'a>,
    pub(super) process: &'a Process,
    pub(super) method: Method,
    /// At each draw.
    pub(super) runs: u64,
    pub(super) seed: u64,
    /// The baseline, and then the others.
    pub(super) models: &'a [NamedModel],
    /// Each name with its value at every draw. It is empty if there are none.
    pub(super) draws: &'a [(String, Vec<f64>)],
}

pub(super) fn measure_names(process: &Process) -> Vec<String> {
    let with_extinct =
        |name: String| if name == EXTINCTION { vec![name, EXTINCT.to_owned()] } else { vec![name] };
    process.measure_names().into_iter().flat_map(with_extinct).collect()
}

impl Trial<'_> {
    pub(super) fn compare(&self, diagnostics: &mut Vec<Diagnostic>) -> Outcome<Comparison> {
        let Plan { span, drawn, watcher, .. } = self.plan;
        let total = self.total_runs()?;
        let times =
            if drawn.is_empty() { Vec::new() } else { replicates::spaced_times(span, None, self.method)? };
        let sampling = Sampling::new(self.process, span, times, drawn.clone())?;
        let gatherer = |_| BandGatherer::new(&sampling, &CENTRAL_INTERVAL, total);
        let mut gatherers = self.models.iter().map(gatherer).collect::<Result<Vec<_>, _>>()?;
        let mut values = vec![Vec::new(); self.models.len()];
        let names = self.process.measure_names();
        let mut has_rounded = false;
        let mut outcome = Ok(());
        let work = |runs: Range<u64>| self.blocks(runs, &sampling);
        threads::in_order(
            0..total,
            self.runs.min(128)..=MOST_RUNS_IN_BLOCK,
            self.plan.threads,
            &work,
            &mut |blocks| {
                let blocks = match blocks {
                    Ok(blocks) => blocks,
                    Err(failure) => {
                        outcome = Err(failure);
                        return ControlFlow::Break(());
                    }
                };
                for (block, scenario) in blocks.iter().zip((0..self.models.len()).cycle()) {
                    has_rounded |= block.has_rounded;
                    gatherers[scenario].add(block);
                    values[scenario]
                        .extend(block.each_run().map(|(_, _, measures)| self.censored(&names, measures)));
                }
                watcher.progress((values[0].len() * values.len()) as u64, total * values.len() as u64);
                ControlFlow::Continue(())
            },
        );
        outcome?;

        diagnostics.extend(note_on_replaced_draws(self.models, self.draws));
        diagnostics.extend(replicates::warnings_on_series(&self.models[0].model, span));
        diagnostics.extend(has_rounded.then(replicates::note_on_rounding));
        if names.iter().any(|name| name == EXTINCTION) {
            let end = brief(*span.end());
            diagnostics.push(Diagnostic::note(format!(
                "`extinct` is the probability of extinction by t = {end}; in the mean of `extinction`, a run in which infection lasts counts as {end}"
            )));
        }
        let columns = measure_names(self.process);
        let probabilities: Vec<usize> =
            (0..columns.len()).filter(|&measure| columns[measure] == EXTINCT).collect();
        let mut comparison = Comparison::default();
        for ((NamedModel { name, model, .. }, runs), gatherer) in
            self.models.iter().zip(&values).zip(gatherers)
        {
            let mut scenario = Scenario::over_draws(name.clone(), runs, &values[0]);
            for &measure in &probabilities {
                let mut counts = PairedCounts::default();
                for (without, with) in values[0].iter().zip(runs) {
                    counts.add(without[measure] == 1.0, with[measure] == 1.0);
                }
                scenario.bound_probability(measure, counts, comparison.scenarios.is_empty());
            }
            comparison.scenarios.push(scenario);
            overlay(
                &mut comparison.runs,
                self.panels(&sampling, &gatherer.finish()),
                name,
                model.layout().epoch,
            );
        }
        Ok(comparison)
    }

    /// The runs of one scenario over all draws.
    fn total_runs(&self) -> Outcome<u64> {
        let draws = self.draws.first().map_or(1, |(_, values)| values.len());
        let total = self.runs as f64 * draws as f64;
        replicates::require_runs(total)?;
        // Each run's measures are kept, and then paired with the baseline's.
        if total * (self.models.len() + 4) as f64 * (self.process.measure_names().len() + 4) as f64
            > limits::MEMORY as f64
        {
            let message =
                format!("the measures of {} runs of each scenario pass the limit on memory", brief(total));
            return Err(Failure::new(ErrorKind::Limit, message).with_help("use fewer runs"));
        }
        Ok(total as u64)
    }

    /// A run's measures, with an extinction that has not come put at the end of the run.
    fn censored(&self, names: &[String], measures: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        for (name, &value) in names.iter().zip(measures) {
            values.push(if value.is_nan() { *self.plan.span.end() } else { value });
            values.extend((name == EXTINCTION).then_some(f64::from(!value.is_nan())));
        }
        values
    }

    /// For each draw that some runs belong to, a block of each scenario. Runs are numbered from 0 through all draws.
    fn blocks(&self, mut runs: Range<u64>, sampling: &Sampling) -> Outcome<Vec<Block>> {
        let (start, end) = self.plan.span.clone().into_inner();
        let proceed = &|| self.plan.watcher.proceed();
        let mut blocks = Vec::new();
        while !runs.is_empty() {
            let draw = runs.start / self.runs;
            let last = runs.end.min((draw + 1) * self.runs);
            for (NamedModel { name, .. }, inputs) in self.models.iter().zip(&self.inputs(draw as usize)?) {
                let ensemble = Ensemble {
                    process: self.process,
                    inputs,
                    start,
                    end,
                    seed: self.seed,
                    threads: 1,
                    proceed,
                };
                let block = ensemble.block_or_first_error(runs.start + 1..last + 1, sampling);
                blocks.push(block.map_err(|error| {
                    Error::new(error.kind(), in_scenario(name, error.message()))
                        .with_help(error.help().unwrap_or_default())
                })?);
            }
            runs.start = last;
        }
        Ok(blocks)
    }

    /// Each scenario starts from the baseline's state, with whatever values it gives otherwise than the baseline does.
    fn inputs(&self, draw: usize) -> Outcome<Vec<Inputs>> {
        let models: Vec<NamedModel> =
            self.models.iter().map(|model| model.at_draw(self.draws, draw)).collect::<Outcome<_>>()?;
        let fork = self.plan.fork(&models[0].model)?;
        let baseline = Inputs::of(&models[0].model.runnable);
        let merge = |given: Vec<f64>, baseline: &[f64], shared: &[f64]| {
            let value = |((given, &baseline), &shared): ((f64, &f64), &f64)| {
                if given.is_nan() || given == baseline { shared } else { given }
            };
            given.into_iter().zip(baseline).zip(shared).map(value).collect()
        };
        let departures = BTreeMap::from_iter(fork.departures(models[0].model.layout()));
        let inputs = |scenario: &NamedModel| {
            let Inputs { params, initial, .. } = Inputs::of(&scenario.model.runnable);
            Inputs {
                params: merge(params, &baseline.params, fork.constants()),
                initial: merge(initial, &baseline.initial, fork.state()),
                departures: departures.clone(),
            }
        };
        Ok(models.iter().map(inputs).collect())
    }

    /// A panel for each drawn quantity, with the mean as its line and the central 95% of the runs as a band.
    fn panels(&self, sampling: &Sampling, bands: &Bands) -> Vec<LinePanel> {
        let mut panels = Vec::new();
        for (quantity, column) in sampling.columns.chunks(1).enumerate() {
            let panel_of = |value: &dyn Fn(usize) -> f64| {
                let mut plot = TrajectoryPlot::per_unit_of_time(column, *self.plan.span.start());
                for (row, &t) in sampling.times.iter().enumerate() {
                    plot.push(t, &[value(row)]);
                }
                plot.panels(&self.models[0].model).remove(0)
            };
            let [lower, upper] = [0, 1]
                .map(|end| panel_of(&|row| bands.quantiles[row][quantity][end]).series.remove(0).points);
            let points =
                lower.into_iter().zip(upper).map(|((t, lower), (_, upper))| (t, lower, upper)).collect();
            panels.push(LinePanel {
                bands: vec![Band { name: String::new(), points }],
                ..panel_of(&|row| bands.means[row][quantity])
            });
        }
        panels
    }
}
