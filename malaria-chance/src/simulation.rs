//! Stochastic runs of any model, for programs that have no use for the jobs of the command line.

use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};

use malaria_core::{ErrorKind, limits};
use malaria_engine::common::require;
use malaria_engine::{Column, Error, Model, Result, Source};

use crate::ensemble::{BandGatherer, Bands, Block, Ensemble, Sampling};
use crate::process::{Inputs, Method, Process};

/// Stochastic runs of a model, on SIMD lanes and threads. Each flow is an event that moves one individual.
///
/// Runs are numbered from 1, and each depends only on the seed and its number. A start that is not whole is rounded at
/// random, so that it keeps its mean and each population its total.
///
/// # Errors
///
/// Every method that returns a result fails if a setting, a name or a value is invalid, the model has a `delay` or is
/// in fractions, the scheme cannot run its `noise`, or a rate in any run is negative or not finite.
pub struct Simulation<'a, M> {
    model: &'a M,
    method: Method,
    span: RangeInclusive<f64>,
    seed: u64,
    threads: usize,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// Runs over a span of time, whose random numbers follow from `seed`.
    pub fn new(model: &'a M, method: Method, span: RangeInclusive<f64>, seed: u64) -> Self {
        Self { model, method, span, seed, threads: 0 }
    }

    /// Uses at most this many threads, which changes no result. The default, 0, is one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The state at the end of each of some runs, such as `1..=1000`.
    pub fn final_states(&self, runs: RangeInclusive<u64>) -> Result<Vec<M::State>> {
        let process = Process::new(self.model, self.method)?;
        let layout = process.layout();
        let column =
            |state| Column { name: layout.state_name(state), source: Source::State(state), incidence: false };
        let columns = (0..layout.state_count()).map(column).collect();
        let sampling = Sampling::new(&process, &self.span, vec![*self.span.end()], columns)?;
        self.keep(&process, runs, &sampling, |state, _| self.model.read_state(state))
    }

    /// Any named quantities at each of some times, which are in order: by run, then time, then quantity. A stratified
    /// name without subscripts is all of its elements.
    pub fn sample(
        &self,
        runs: RangeInclusive<u64>,
        times: &[f64],
        names: &[&str],
    ) -> Result<Vec<Vec<Vec<f64>>>> {
        let process = Process::new(self.model, self.method)?;
        let sampling = self.sampling(&process, times, names)?;
        let rows = |samples: &[f64], _: &[f64]| {
            samples.chunks(sampling.columns.len().max(1)).map(<[f64]>::to_vec).collect()
        };
        self.keep(&process, runs, &sampling, rows)
    }

    /// Some measures, by run: `final(X)`, `max(X)`, `min(X)`, `mean(X)`, `peak_time(X)`, and `extinction`, which is the
    /// first time at which no one is infected, or NaN if there is none.
    pub fn measure(&self, runs: RangeInclusive<u64>, measures: &[&str]) -> Result<Vec<Vec<f64>>> {
        let process = Process::measuring(self.model, self.method, measures)?;
        self.keep(&process, runs, &Sampling::none(), |_, measures| measures.to_vec())
    }

    /// Quantiles and means over the runs, in memory that does not grow with their number. Quantiles are exact up to
    /// 4,096 runs, and past that right to about 0.002 in probability.
    pub fn bands(
        &self,
        runs: RangeInclusive<u64>,
        times: &[f64],
        names: &[&str],
        probabilities: &[f64],
    ) -> Result<Bands> {
        let process = Process::new(self.model, self.method)?;
        let sampling = self.sampling(&process, times, names)?;
        let mut gatherer = BandGatherer::new(&sampling, probabilities, count(&runs)?)?;
        self.each_block(&process, runs, &sampling, &mut |block| gatherer.add(&block))?;
        Ok(gatherer.finish())
    }

    fn sampling(&self, process: &Process, times: &[f64], names: &[&str]) -> Result<Sampling> {
        let columns =
            names.iter().map(|name| Column::named(process.layout(), name)).collect::<Result<Vec<_>>>()?;
        Sampling::new(process, &self.span, times.to_vec(), columns.concat())
    }

    /// A result for each run, from its samples and its measures.
    fn keep<T>(
        &self,
        process: &Process,
        runs: RangeInclusive<u64>,
        sampling: &Sampling,
        result: impl Fn(&[f64], &[f64]) -> T,
    ) -> Result<Vec<T>> {
        if count(&runs)? as f64 * (1 + sampling.width() + process.measures.len()) as f64
            > limits::MEMORY as f64
        {
            return Err(Error::new(
                ErrorKind::Limit,
                "keeping every run passes the limit of 200 million numbers",
            )
            .with_help("take the runs in parts, or ask for their bands"));
        }
        let mut results = Vec::new();
        self.each_block(process, runs, sampling, &mut |block| {
            results.extend(block.each_run().map(|(_, samples, measures)| result(samples, measures)));
        })?;
        Ok(results)
    }

    fn each_block(
        &self,
        process: &Process,
        runs: RangeInclusive<u64>,
        sampling: &Sampling,
        take: &mut dyn FnMut(Block),
    ) -> Result<()> {
        let (start, end) = self.span.clone().into_inner();
        let proceed = &|| Ok(());
        let inputs = &Inputs::at_start(self.model, start, proceed)?;
        let ensemble =
            Ensemble { process, inputs, start, end, seed: self.seed, threads: self.threads, proceed };
        ensemble.in_order(*runs.start()..runs.end() + 1, sampling, &|block| block, &mut |block| {
            take(block);
            ControlFlow::Continue(())
        })
    }
}

fn count(runs: &RangeInclusive<u64>) -> Result<u64> {
    require(!runs.is_empty(), "the number of runs", "at least 1", 0.0)?;
    require(*runs.end() < u64::MAX, "the last run", "below 2^64 - 1", *runs.end() as f64)?;
    Ok(runs.end() - runs.start() + 1)
}

impl<M> fmt::Debug for Simulation<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields
            .field("method", &self.method)
            .field("span", &self.span)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
