//! Runs over many points, handed on in order.

use std::fmt;
use std::ops::{ControlFlow, Range, RangeInclusive};

use super::block::{Block, BlockRunner, Row};
use super::cancel::Cancellation;
use super::gauge::Gauge;
use super::measure::Measures;
use super::points::{Design, Points};
use super::solver::Experiment;
use super::study::Study;
use super::tally::{Counter, Tally};
use crate::drive::batch::{MOST_LANES, suits_lanes};
use crate::error::{Result, Warning, require};
use crate::threads;

/// The most runs in a block. Lanes are idle at the end of each block, so blocks should not be short.
const MOST_RUNS_IN_BLOCK: usize = 2048;
const MOST_VALUES_IN_BLOCK: usize = 1 << 17;
/// About the length of a number as text, with its separator.
const BYTES_PER_NUMBER: usize = 20;

/// A [`Study`] with the [`Points`] to run it at. Memory does not grow with the number of runs.
pub struct Sweep<'a> {
    pub(super) study: &'a Study<'a>,
    pub(super) design: Design,
    /// The positions in the design that are to be run, from 0.
    runs: Range<u64>,
}

impl Study<'_> {
    /// Prepares a run for each point.
    ///
    /// # Errors
    ///
    /// If a name is unknown or repeated, a range is missing or invalid, the span is invalid, or there are no
    /// points or more than 2³².
    pub fn sweep(&self, points: Points) -> Result<Sweep<'_>> {
        let (start, end) = self.span.clone().into_inner();
        require(start.is_finite(), "the start", "finite", start)?;
        let is_forward = (end - start).is_finite() && end >= start;
        require(is_forward, "the end", "finite and not before the start", end)?;
        let design = Design::new(self.layout, points)?;
        Ok(Sweep { study: self, runs: 0..design.len, design })
    }
}

impl Sweep<'_> {
    /// The names of what is varied.
    pub fn input_names(&self) -> Vec<&str> {
        self.design.inputs.iter().map(|input| input.name.as_str()).collect()
    }

    /// The number of points, whatever the shard.
    #[doc(hidden)]
    pub fn point_count(&self) -> u64 {
        self.design.len
    }

    /// What is varied at a point, which is counted from 0, in the order of the names.
    #[doc(hidden)]
    pub fn point(&self, position: u64) -> Vec<f64> {
        let mut values = vec![0.0; self.design.inputs.len()];
        self.design.write(position, &mut values);
        values
    }

    /// Keeps only one of `count` consecutive blocks of the runs, from 1. Their lengths differ by one at most.
    ///
    /// # Errors
    ///
    /// Unless `index` is from 1 to `count`.
    pub fn shard(self, index: u64, count: u64) -> Result<Self> {
        Ok(Self { runs: shard_of(&self.runs, index, count)?, ..self })
    }

    /// Does the runs, and hands each one's [measures](Study) to `sink`, in order and on this thread, until it
    /// breaks. A run that fails does not affect the others.
    ///
    /// # Errors
    ///
    /// If a measure does not exist or cannot apply to the model, or the study is cancelled.
    pub fn measure(
        &self,
        measures: &[&str],
        mut sink: impl FnMut(Row<'_>) -> ControlFlow<()>,
    ) -> Result<Tally> {
        self.measure_blocks(measures, &|_| Vec::new(), &mut |block, _| block.rows().try_for_each(&mut sink))
    }

    /// As `measure`, but the workers also turn the rows into text, which would be too slow on one thread.
    #[doc(hidden)]
    pub fn measure_as_text(
        &self,
        measures: &[&str],
        format: &(dyn Fn(Row<'_>, &mut Vec<u8>) + Sync),
        sink: &mut dyn FnMut(&[u8]) -> ControlFlow<()>,
    ) -> Result<Tally> {
        let numbers_per_row = 1 + self.design.inputs.len() + self.study.measure_names(measures)?.len();
        let to_text = |block: &mut Block| {
            let mut text = Vec::with_capacity(block.len * numbers_per_row * BYTES_PER_NUMBER);
            for row in block.rows() {
                format(row, &mut text);
            }
            block.forget_rows();
            text
        };
        self.measure_blocks(measures, &to_text, &mut |_, text| sink(text))
    }

    pub(super) fn run_count(&self) -> u64 {
        self.runs.end - self.runs.start
    }

    fn experiment(&self) -> Experiment<'_> {
        Experiment {
            solver: &*self.study.solver,
            baseline: &self.study.baseline,
            inputs: &self.design.inputs,
        }
    }

    fn measure_blocks(&self, measures: &[&str], to_text: ToText<'_>, take: TakeBlock<'_>) -> Result<Tally> {
        let gauge = Measures::new(self.experiment(), measures)?;
        let (start, end) = self.study.span.clone().into_inner();
        let span = if gauge.needs_trajectory() { start..=end } else { start..=start };
        self.run_blocks(&span, &gauge, to_text, take)
    }

    pub(super) fn run_blocks(
        &self,
        span: &RangeInclusive<f64>,
        gauge: &impl Gauge,
        to_text: ToText<'_>,
        take: TakeBlock<'_>,
    ) -> Result<Tally> {
        let study = self.study;
        let run_block = |runs| {
            let mut runner = BlockRunner::new(self.experiment(), &self.design, span, runs, gauge);
            study.solver.solve_batch(&mut runner);
            let mut block = runner.into_block();
            let text = to_text(&mut block);
            (block, text)
        };
        let mut counter = Counter::default();
        let cancellation = Cancellation::new(&*study.is_cancelled);
        let mut take_block = |(block, text): (Block, Vec<u8>)| {
            if cancellation.check().is_err() {
                return ControlFlow::Break(());
            }
            counter.add(&block);
            (study.progress)(counter.runs(), self.run_count());
            take(&block, &text)
        };
        let lengths = self.block_lengths(gauge.width());
        threads::in_order(self.runs.clone(), lengths, study.threads, &run_block, &mut take_block);
        cancellation.check()?;
        Ok(counter.finish(study.layout, self.first_run_warnings(span)))
    }

    /// The fewest and the most runs in a block, where each run has this many results.
    fn block_lengths(&self, results: usize) -> RangeInclusive<u64> {
        let longest =
            (MOST_VALUES_IN_BLOCK / (self.design.inputs.len() + results)).clamp(1, MOST_RUNS_IN_BLOCK);
        let (_, sizes) = self.study.solver.system().describe();
        let shortest = if suits_lanes(sizes) && self.study.solver.starts_from_inputs() {
            MOST_LANES.min(longest)
        } else {
            1
        };
        shortest as u64..=longest as u64
    }

    /// Only the first run is watched for warnings, since watching all would cost more than the runs do.
    fn first_run_warnings(&self, span: &RangeInclusive<f64>) -> Vec<Warning> {
        if self.runs.is_empty() {
            return Vec::new();
        }
        let mut values = vec![0.0; self.design.inputs.len()];
        self.design.write(self.runs.start, &mut values);
        let name_run = |warning: Warning| {
            let message = format!("in run {}, {}", self.runs.start + 1, warning.message());
            Warning::new(warning.kind(), message).with_help(warning.help().unwrap_or_default())
        };
        self.experiment().warnings(span, &values).into_iter().map(name_run).collect()
    }
}

/// One of `count` consecutive blocks of some runs, from 1. Their lengths differ by one at most.
pub fn shard_of(runs: &Range<u64>, index: u64, count: u64) -> Result<Range<u64>> {
    require((1..=count).contains(&index), "the shard", &format!("from 1 to {count}"), index as f64)?;
    let end_of = |shard: u64| {
        runs.start + (u128::from(runs.end - runs.start) * u128::from(shard) / u128::from(count)) as u64
    };
    Ok(end_of(index - 1)..end_of(index))
}

/// Gets each block on the thread that ran it, and returns any text for it.
type ToText<'a> = &'a (dyn Fn(&mut Block) -> Vec<u8> + Sync);
/// Gets the blocks and their text in order, on the caller's thread.
type TakeBlock<'a> = &'a mut dyn FnMut(&Block, &[u8]) -> ControlFlow<()>;

impl fmt::Debug for Sweep<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Sweep");
        fields.field("study", self.study).field("inputs", &self.input_names()).finish_non_exhaustive()
    }
}
