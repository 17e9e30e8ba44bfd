//! Where the rows of a table go.

use std::ops::ControlFlow;

/// One value of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// A number, which may be infinite.
    Number(f64),
    /// A name or a verdict.
    Text(&'a str),
    /// A value that does not exist, such as a measure of a run that failed.
    Empty,
}

impl Cell<'_> {
    /// NaN stands for a value that does not exist.
    pub(crate) fn unless_nan(number: f64) -> Self {
        if number.is_nan() { Self::Empty } else { Self::Number(number) }
    }

    pub(crate) fn optional(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::Number)
    }
}

/// Takes a table as it is computed, on the thread that asked for it.
pub trait Sink {
    /// The name of each column. It comes once, before any row.
    fn header(&mut self, names: &[&str]);

    /// One row. Once it breaks, no more rows come.
    fn row(&mut self, cells: &[Cell<'_>]) -> ControlFlow<()>;

    /// Whether rows may come through `csv_rows`, so that a sweep's threads can format them.
    #[doc(hidden)]
    fn takes_csv(&self) -> bool {
        false
    }

    /// Whole rows, as CSV.
    #[doc(hidden)]
    fn csv_rows(&mut self, _: &[u8]) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}
