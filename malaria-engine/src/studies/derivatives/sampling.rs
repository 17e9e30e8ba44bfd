//! Which quantities of a run are wanted, and when.

use std::ops::RangeInclusive;

use crate::observe::Column;

/// A table to read from a run. Its cells are stored row after row, with a row for each time.
#[derive(Clone, Debug)]
pub struct Sampling {
    pub span: RangeInclusive<f64>,
    /// In order, and within the span.
    pub times: Vec<f64>,
    /// None may be an incidence. Its integral since the start can be sampled, and differenced afterwards.
    pub columns: Vec<Column>,
}

impl Sampling {
    pub fn cell_count(&self) -> usize {
        self.times.len() * self.columns.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> usize {
        row * self.columns.len() + column
    }
}
