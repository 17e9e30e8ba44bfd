//! A block of a sweep's runs, side by side in lanes on one thread. Nothing is allocated for a run that succeeds.

use std::ops::{Range, RangeInclusive};

use malaria_core::layout::StateKind;

use super::gauge::Gauge;
use super::points::Design;
use super::solver::Experiment;
use crate::drive::Batch;
use crate::drive::batch::MOST_LANES;
use crate::error::{Error, Result};
use crate::observe::Watch;
use crate::run::Run;

/// A compartment counts as negative once it is below zero by this fraction of the largest state. Less than
/// that may be rounding error.
const NEGATIVE_FRACTION: f64 = 1e-6;

/// One run of a [`Sweep`](super::Sweep).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    /// Its number, from 1. It is the same in a shard as in the whole sweep.
    pub run: u64,
    /// A value for each of [`Sweep::input_names`](super::Sweep::input_names).
    pub inputs: &'a [f64],
    /// A value for each of [`Study::measure_names`](super::Study::measure_names), or why the run failed.
    pub measures: Result<&'a [f64], &'a Error>,
}

impl<'a> Row<'a> {
    #[doc(hidden)]
    pub fn new(run: u64, inputs: &'a [f64], measures: Result<&'a [f64], &'a Error>) -> Self {
        Self { run, inputs, measures }
    }
}

/// A run that failed. Its number counts from 1.
pub(super) struct Failure {
    pub(super) run: u64,
    pub(super) error: Error,
}

/// A run that ended with a negative compartment. Its number counts from 1.
#[derive(Clone, Copy)]
pub(super) struct NegativeEnd {
    pub(super) run: u64,
    pub(super) state: usize,
}

/// The results of consecutive runs.
pub(super) struct Block {
    /// The number of runs of the sweep that come before it.
    offset: u64,
    pub(super) len: usize,
    input_count: usize,
    width: usize,
    /// A row for each run: its inputs, then its results.
    values: Vec<f64>,
    /// In the order of the runs.
    pub(super) failures: Vec<Failure>,
    pub(super) negative_ends: Vec<NegativeEnd>,
}

impl Block {
    /// The number of the run in a row, from 1.
    fn run_number(&self, row: usize) -> u64 {
        self.offset + row as u64 + 1
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let mut failures = self.failures.iter().peekable();
        self.values.chunks_exact(self.width).enumerate().map(move |(row, values)| {
            let run = self.run_number(row);
            let (inputs, results) = values.split_at(self.input_count);
            let failure = failures.next_if(|failure| failure.run == run);
            Row { run, inputs, measures: failure.map_or(Ok(results), |failure| Err(&failure.error)) }
        })
    }

    /// Frees the rows, and keeps the record of what went wrong.
    pub(super) fn forget_rows(&mut self) {
        self.values = Vec::new();
    }

    /// The inputs and the results of a row.
    fn row_mut(&mut self, row: usize) -> (&mut [f64], &mut [f64]) {
        self.values[row * self.width..][..self.width].split_at_mut(self.input_count)
    }
}

/// A block whose runs are under way.
pub(super) struct BlockRunner<'a, G> {
    experiment: Experiment<'a>,
    design: &'a Design,
    span: &'a RangeInclusive<f64>,
    block: Block,
    next_row: usize,
    lanes: Vec<Lane<G>>,
}

#[derive(Clone)]
struct Lane<G> {
    row: usize,
    gauge: G,
}

impl<'a, G: Gauge> BlockRunner<'a, G> {
    /// `runs` are positions in the design, from 0.
    pub(super) fn new(
        experiment: Experiment<'a>,
        design: &'a Design,
        span: &'a RangeInclusive<f64>,
        runs: Range<u64>,
        gauge: &G,
    ) -> Self {
        let len = (runs.end - runs.start) as usize;
        let input_count = design.inputs.len();
        let width = input_count + gauge.width();
        let block = Block {
            offset: runs.start,
            len,
            input_count,
            width,
            values: vec![f64::NAN; len * width],
            failures: Vec::new(),
            negative_ends: Vec::new(),
        };
        let lanes = vec![Lane { row: 0, gauge: gauge.clone() }; MOST_LANES];
        Self { experiment, design, span, block, next_row: 0, lanes }
    }

    pub(super) fn into_block(mut self) -> Block {
        // Lanes finish out of order.
        self.block.failures.sort_by_key(|failure| failure.run);
        self.block
    }
}

impl<G: Gauge> Batch for BlockRunner<'_, G> {
    fn span(&self) -> RangeInclusive<f64> {
        self.span.clone()
    }

    fn load(&mut self, lane: usize, params: &mut [f64], initial: &mut [f64]) -> bool {
        let row = self.next_row;
        if row == self.block.len {
            return false;
        }
        let run = self.block.offset + row as u64;
        let (inputs, _) = self.block.row_mut(row);
        self.design.write(run, inputs);
        self.experiment.write(inputs, params, initial);
        self.lanes[lane].row = row;
        self.lanes[lane].gauge.restart();
        self.next_row += 1;
        true
    }

    fn watch(&mut self, lane: usize) -> Watch<'_> {
        self.lanes[lane].gauge.watch()
    }

    fn finish(&mut self, lane: usize, result: Result<&mut Run<'_>>) {
        let Lane { row, gauge } = &mut self.lanes[lane];
        let number = self.block.run_number(*row);
        let (inputs, results) = self.block.row_mut(*row);
        let negative_state = result.and_then(|run| {
            gauge.read(run, inputs, results)?;
            Ok(negative_compartment(run))
        });
        match negative_state {
            Ok(None) => {}
            Ok(Some(state)) => self.block.negative_ends.push(NegativeEnd { run: number, state }),
            Err(error) => self.block.failures.push(Failure { run: number, error }),
        }
    }
}

fn negative_compartment(run: &Run<'_>) -> Option<usize> {
    let first_negative = run.y.iter().position(|&value| value < 0.0)?;
    let largest = run.y.iter().fold(run.floor, |largest, value| largest.max(value.abs()));
    (first_negative..run.y.len()).find(|&state| {
        run.y[state] < -NEGATIVE_FRACTION * largest
            && run.machine.layout.state(state).kind == StateKind::Compartment
    })
}
