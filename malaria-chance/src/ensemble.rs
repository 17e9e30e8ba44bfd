//! Many runs from the same inputs, in blocks that threads share and that are handed on in order.

use std::ops::{ControlFlow, Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering};

use malaria_core::{ErrorKind, limits};
use malaria_engine::common::require;
use malaria_engine::studies::Quantiles;
use malaria_engine::{Column, Error, Result, threads};

use crate::particles::Particles;
use crate::process::{Inputs, Process, Reader};
use crate::simd::MOST_LANES;

/// Lanes are idle at the end of each block, so blocks should not be short, and their numbers should stay in the cache.
const MOST_RUNS_IN_BLOCK: usize = 2048;
const MOST_NUMBERS_IN_BLOCK: usize = 1 << 20;

/// About how many blocks wait their turn.
const BLOCKS_IN_FLIGHT: usize = 16;

#[derive(Clone, Copy)]
pub struct Ensemble<'a> {
    pub process: &'a Process,
    pub inputs: &'a Inputs,
    pub start: f64,
    pub end: f64,
    pub seed: u64,
    /// 0 for one on each core.
    pub threads: usize,
    /// It is called from any thread, and its error ends the job.
    pub proceed: &'a (dyn Fn() -> Result<()> + Sync),
}

/// Which quantities to keep of each run, and when.
pub struct Sampling {
    pub times: Vec<f64>,
    pub columns: Vec<Column>,
    reader: Reader,
}

/// The results of some consecutive runs.
pub struct Block {
    pub runs: Range<u64>,
    /// By run, then time, then quantity.
    pub samples: Vec<f64>,
    /// By run, then measure.
    pub measures: Vec<f64>,
    pub has_rounded: bool,
}

/// Quantiles and means over some runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bands {
    /// The quantities, with strata written out.
    pub names: Vec<String>,
    /// By time, then quantity, then probability.
    pub quantiles: Vec<Vec<Vec<f64>>>,
    /// By time, then quantity.
    pub means: Vec<Vec<f64>>,
}

impl Sampling {
    /// The times must be in order and within the runs.
    pub fn new(
        process: &Process,
        span: &RangeInclusive<f64>,
        times: Vec<f64>,
        columns: Vec<Column>,
    ) -> Result<Self> {
        for (&before, &time) in std::iter::once(span.start()).chain(&times).zip(&times) {
            require(before <= time && time <= *span.end(), "each time", "in order and within the run", time)?;
        }
        if times.len().saturating_mul(columns.len()) > limits::MEMORY / BLOCKS_IN_FLIGHT {
            let message =
                format!("{} quantities at {} times pass the limit on memory", columns.len(), times.len());
            return Err(Error::new(ErrorKind::Limit, message).with_help("ask for fewer quantities or times"));
        }
        Ok(Self { reader: process.reader(&columns)?, times, columns })
    }

    /// No rows, for runs of which only the measures are wanted.
    pub fn none() -> Self {
        Self { times: Vec::new(), columns: Vec::new(), reader: Reader::default() }
    }

    /// The number of values from one run.
    pub fn width(&self) -> usize {
        self.times.len() * self.columns.len()
    }
}

impl Block {
    /// The number, the samples and the measures of each run.
    pub fn each_run(&self) -> impl Iterator<Item = (u64, &[f64], &[f64])> {
        let count = (self.runs.end - self.runs.start) as usize;
        let part = move |values: &'_ [f64], run: usize| {
            run * (values.len() / count)..(run + 1) * (values.len() / count)
        };
        let parts = move |(run, number)| {
            (number, &self.samples[part(&self.samples, run)], &self.measures[part(&self.measures, run)])
        };
        self.runs.clone().enumerate().map(parts)
    }
}

impl Ensemble<'_> {
    /// Does some runs on this thread.
    pub fn block(&self, runs: Range<u64>, sampling: &Sampling) -> Result<Block> {
        let mut particles =
            self.process.start(self.inputs, self.start..=self.end, self.seed, runs.clone())?;
        let samples = self.sample(&mut particles, sampling)?;
        let mut measures = Vec::new();
        if !self.process.measures.is_empty() {
            particles.advance_measuring(self.end, self.proceed)?;
            let by_measure = particles.measures()?;
            let count = particles.count();
            measures.extend((0..count).flat_map(|run| by_measure[run..].iter().step_by(count)));
        }
        Ok(Block { runs, samples, measures, has_rounded: particles.has_rounded() })
    }

    fn sample(&self, particles: &mut Particles<'_>, sampling: &Sampling) -> Result<Vec<f64>> {
        let count = particles.count();
        let mut samples = vec![0.0; count * sampling.width()];
        let mut values = Vec::new();
        let mut values_before = vec![0.0; count * sampling.columns.len()];
        for (row, &t) in sampling.times.iter().enumerate() {
            particles.advance_measuring(t, self.proceed)?;
            particles.read(&sampling.reader, &mut values);
            for (position, column) in sampling.columns.iter().enumerate() {
                for run in 0..count {
                    let at = position * count + run;
                    let value = if column.incidence { values[at] - values_before[at] } else { values[at] };
                    if !value.is_finite() {
                        return Err(particles.not_finite(run, &column.name, value));
                    }
                    samples[run * sampling.width() + row * sampling.columns.len() + position] = value;
                }
            }
            std::mem::swap(&mut values, &mut values_before);
        }
        Ok(samples)
    }

    /// The fewest and the most runs that a block should have.
    pub fn block_lengths(&self, sampling: &Sampling) -> RangeInclusive<u64> {
        let numbers = self.process.numbers.len() + sampling.width() + self.process.measures.len();
        let longest = (MOST_NUMBERS_IN_BLOCK / numbers.max(1)).clamp(1, MOST_RUNS_IN_BLOCK);
        let shortest = if self.process.uses_lanes() { MOST_LANES.min(longest) } else { 1 };
        shortest as u64..=longest as u64
    }

    /// Does some runs on the threads. Each block goes to `digest` on its thread, and then in order to `take` on this one,
    /// until that breaks. The error is that of the first run that fails, however the runs were cut into blocks.
    pub fn in_order<T: Send>(
        &self,
        runs: Range<u64>,
        sampling: &Sampling,
        digest: &(dyn Fn(Block) -> T + Sync),
        take: &mut dyn FnMut(T) -> ControlFlow<()>,
    ) -> Result<()> {
        let is_over = AtomicBool::new(false);
        let proceed = || match is_over.load(Ordering::Relaxed) {
            true => Err(Error::new(ErrorKind::Cancelled, "no more runs are wanted")),
            false => (self.proceed)(),
        };
        let ensemble = Ensemble { proceed: &proceed, ..*self };
        let work = |runs: Range<u64>| ensemble.block_or_first_error(runs, sampling).map(digest);
        let mut outcome = Ok(());
        threads::in_order(runs, self.block_lengths(sampling), self.threads, &work, &mut |digested| {
            let flow = match digested {
                Ok(digested) => take(digested),
                Err(error) => {
                    outcome = Err(error);
                    ControlFlow::Break(())
                }
            };
            is_over.store(flow.is_break(), Ordering::Relaxed);
            flow
        });
        outcome
    }

    /// As [`block`](Self::block), with the error of the first run that fails. Runs side by side fail in the order of time,
    /// so that run is found by halving.
    pub fn block_or_first_error(&self, mut runs: Range<u64>, sampling: &Sampling) -> Result<Block> {
        let mut error = match self.block(runs.clone(), sampling) {
            Ok(block) => return Ok(block),
            Err(error) => error,
        };
        // To pass a limit again would take long.
        while runs.end - runs.start > 1 && !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Limit) {
            let middle = runs.start.midpoint(runs.end);
            match self.block(runs.start..middle, sampling) {
                Ok(_) => runs.start = middle,
                Err(earlier) => {
                    runs.end = middle;
                    error = earlier;
                }
            }
        }
        Err(error)
    }
}

/// Gathers [`Bands`] in bounded memory, from blocks that come in order.
pub struct BandGatherer<'a> {
    sampling: &'a Sampling,
    probabilities: &'a [f64],
    /// One of each for each time and quantity.
    summaries: Vec<Quantiles>,
    totals: Vec<f64>,
    runs: u64,
}

impl<'a> BandGatherer<'a> {
    pub fn new(sampling: &'a Sampling, probabilities: &'a [f64], runs: u64) -> Result<Self> {
        require(runs > 0, "the number of runs", "at least 1", 0.0)?;
        for &probability in probabilities {
            require((0.0..=1.0).contains(&probability), "each probability", "from 0 to 1", probability)?;
        }
        let width = sampling.width();
        if width as f64 * Quantiles::most_held(runs) > limits::MEMORY as f64 {
            let message = format!(
                "bands of {} quantities at {} times pass the limit on memory",
                sampling.columns.len(),
                sampling.times.len()
            );
            return Err(Error::new(ErrorKind::Limit, message).with_help("ask for fewer quantities or times"));
        }
        Ok(Self {
            sampling,
            probabilities,
            summaries: vec![Quantiles::default(); width],
            totals: vec![0.0; width],
            runs: 0,
        })
    }

    pub fn add(&mut self, block: &Block) {
        let width = self.totals.len();
        for (cell, (summary, total)) in self.summaries.iter_mut().zip(&mut self.totals).enumerate() {
            let values = block.samples[cell..].iter().step_by(width).copied();
            summary.extend(values.clone());
            *total = values.fold(*total, |total, value| total + value);
        }
        self.runs += block.runs.end - block.runs.start;
    }

    pub fn finish(self) -> Bands {
        let quantities = self.sampling.columns.len().max(1);
        let quantiles =
            |row: &[Quantiles]| row.iter().map(|summary| summary.at(self.probabilities)).collect();
        let means = |row: &[f64]| row.iter().map(|total| total / self.runs as f64).collect();
        Bands {
            names: self.sampling.columns.iter().map(|column| column.name.clone()).collect(),
            quantiles: self.summaries.chunks(quantities).map(quantiles).collect(),
            means: self.totals.chunks(quantities).map(means).collect(),
        }
    }
}
