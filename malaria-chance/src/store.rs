//! All that differs between the runs of a set.

use std::ops::Range;

use malaria_engine::{Error, ErrorKind};

use crate::formula::{Lanes, Routine};
use crate::queue::Queue;
use crate::random::Streams;

#[derive(Clone)]
pub(crate) struct Store {
    /// The number by which the first run is known.
    first: u64,
    pub(crate) count: usize,
    /// A row for each slot and each number of a gauge, with an entry for each run.
    numbers: Vec<f64>,
    pub(crate) streams: Streams,
    /// Under the exact scheme: the time up to which each run's hazard has been summed, and how much more of it must
    /// build up before the next jump. A run can therefore be stopped and continued with no effect on its course.
    pub(crate) since: Vec<f64>,
    pub(crate) hazard_left: Vec<f64>,
    /// Empty if the model has no use for them.
    pub(crate) records: Vec<Record>,
    /// Whether a value that was not whole has been rounded.
    pub(crate) has_rounded: bool,
}

/// What a run remembers beside its numbers.
#[derive(Clone, Default)]
pub(crate) struct Record {
    /// One for each stay.
    pub(crate) queues: Vec<Queue>,
    /// Whether each condition held when it was last looked at.
    pub(crate) held: Vec<bool>,
    pub(crate) window: Window,
}

/// A span of time over which the rates of a run are bounded, and its vars known.
#[derive(Clone, Default)]
pub(crate) struct Window {
    pub(crate) is_open: bool,
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// Whether the bounds come from samples, because interval arithmetic gave none.
    pub(crate) is_sampled: bool,
    /// The candidates for a jump that have been rejected in it, less those that were accepted.
    pub(crate) rejections: i64,
    /// The length to try next, or 0 before the first.
    pub(crate) next_length: f64,
    /// The longest so far, and how many of the last in a row were as short as can be.
    pub(crate) longest: f64,
    pub(crate) shortest_in_a_row: i32,
    /// For each drifting state, the coefficients of its course, and its largest size so far.
    pub(crate) curves: Vec<[f64; 5]>,
    pub(crate) peaks: Vec<f64>,
}

impl Store {
    /// Runs that all have the same numbers and record.
    pub(crate) fn new(seed: u64, runs: Range<u64>, numbers: &[f64], record: Option<Record>) -> Self {
        let count = (runs.end - runs.start) as usize;
        Self {
            first: runs.start,
            count,
            numbers: numbers.iter().flat_map(|&number| std::iter::repeat_n(number, count)).collect(),
            streams: Streams::new(seed, runs),
            since: vec![0.0; count],
            hazard_left: vec![0.0; count],
            records: record.map_or(Vec::new(), |record| vec![record; count]),
            has_rounded: false,
        }
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.numbers[row * self.count..][..self.count]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.numbers[row * self.count..][..self.count]
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize, run: usize) -> f64 {
        self.numbers[row * self.count + run]
    }

    #[inline(always)]
    pub(crate) fn at(&mut self, row: usize, run: usize) -> &mut f64 {
        &mut self.numbers[row * self.count + run]
    }

    /// Consecutive runs, as many at a time as there are lanes.
    pub(crate) fn blocks(&self, lanes: &Lanes) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.count;
        let capacity = lanes.capacity;
        (0..count).step_by(capacity).map(move |first| first..count.min(first + capacity))
    }

    /// Copies the slots that a routine reads into its lanes.
    pub(crate) fn load(&self, runs: Range<usize>, routine: &Routine, lanes: &mut Lanes) {
        lanes.width = runs.len();
        for &(place, slot) in &routine.slots {
            lanes.row_mut(place).copy_from_slice(&self.row(slot)[runs.clone()]);
        }
    }

    /// Makes each run a copy of another, but for its stream.
    pub(crate) fn copy_from(&mut self, ancestors: &[usize]) {
        let mut copies = vec![0.0; self.count];
        for row in self.numbers.chunks_exact_mut(self.count) {
            for (copy, &ancestor) in copies.iter_mut().zip(ancestors) {
                *copy = row[ancestor];
            }
            row.copy_from_slice(&copies);
        }
        if !self.records.is_empty() {
            self.records = ancestors.iter().map(|&ancestor| self.records[ancestor].clone()).collect();
        }
    }

    /// The same error, with the run in which it came.
    pub(crate) fn blame(&self, run: usize, error: &Error) -> Error {
        if error.kind() == ErrorKind::Cancelled {
            return error.clone();
        }
        let message = format!("in run {}, {}", self.first + run as u64, error.message());
        Error::new(error.kind(), message).with_help(error.help().unwrap_or_default())
    }
}
