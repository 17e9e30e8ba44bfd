//! Sparse derivatives, from the tape that a kernel leaves when it runs on [`Tracked`] numbers.
//!
//! A sum over strata, such as a force of infection, would fill every row that reads it. So a value that depends on
//! many states and is used more than once is not written out, but kept as a *sum* with a column of its own.

use std::ops::Range;

use crate::number::{Recorded, Tracked};

/// A shared value with more derivatives than this is kept as a sum.
const MOST_WRITTEN_OUT: usize = 12;
/// A derivative that is this small beside its largest term has cancelled.
const ROUNDING: f64 = 1e-14;

/// The entries that are not 0, each with its column.
pub(crate) type Row = Vec<(usize, f64)>;

/// The columns are the inputs and then the sums. A sum reads only inputs and earlier sums.
pub(crate) struct Gradients {
    pub(crate) outputs: Vec<Row>,
    pub(crate) sums: Vec<Row>,
}

/// The derivatives of a function's results by the entries of `y` at the positions `inputs`. Each row is in order of
/// its columns.
pub(crate) fn gradients(
    y: &[f64],
    inputs: &[usize],
    function: impl FnOnce(&[Tracked]) -> Vec<Tracked>,
) -> Gradients {
    let mut gradients = ChainRule::default().gradients(y, inputs, function);
    for row in gradients.outputs.iter_mut().chain(&mut gradients.sums) {
        row.sort_unstable_by_key(|&(column, _)| column);
    }
    gradients
}

/// One entry for each column, in order, without those that cancel.
pub(crate) fn collect_terms(mut terms: Row) -> Row {
    terms.sort_by_key(|&(column, _)| column);
    let entry = |alike: &[(usize, f64)]| {
        let mut total = Total::new(alike[0].0);
        for &(_, term) in alike {
            total.add(term);
        }
        total.entry()
    };
    terms.chunk_by(|a, b| a.0 == b.0).filter_map(entry).collect()
}

/// The terms of one column so far.
struct Total {
    column: usize,
    sum: f64,
    largest: f64,
}

impl Total {
    fn new(column: usize) -> Self {
        Self { column, sum: 0.0, largest: 0.0 }
    }

    fn add(&mut self, term: f64) {
        self.sum += term;
        if term.abs() > self.largest {
            self.largest = term.abs();
        }
    }

    /// `None` if the terms cancel.
    fn entry(&self) -> Option<(usize, f64)> {
        let cancels = self.sum.is_finite() && self.sum.abs() <= ROUNDING * self.largest;
        (!cancels).then_some((self.column, self.sum))
    }
}

/// The memory that finding gradients takes. It is worth keeping between calls.
#[derive(Default)]
pub(crate) struct ChainRule {
    tape: Vec<Recorded>,
    /// How often each operation is used on the way to the results.
    use_counts: Vec<u32>,
    /// For each input and each operation that is used more than once, where its gradient lies in `known_entries`.
    known: Vec<Range<u32>>,
    known_entries: Row,
    /// The operations that the present gradient has yet to pass through, each with the derivative by it.
    pending: Vec<(usize, f64)>,
    totals: Vec<Total>,
    /// For each column, where it last was in `totals`.
    place_of_column: Vec<u32>,
}

impl ChainRule {
    /// As [`gradients`], but a row's entries are in no order.
    pub(crate) fn gradients(
        &mut self,
        y: &[f64],
        inputs: &[usize],
        function: impl FnOnce(&[Tracked]) -> Vec<Tracked>,
    ) -> Gradients {
        let results = Tracked::run(y, inputs, &mut self.tape, function);
        self.count_uses(&results);
        self.known.clear();
        self.known_entries.clear();
        self.place_of_column.resize(inputs.len(), 0);
        let mut sums = Vec::new();
        for position in 0..self.tape.len() {
            let first = self.known_entries.len();
            if position < inputs.len() {
                self.known_entries.push((position, 1.0));
            } else if self.use_counts[position] > 1 {
                self.add_up(position);
                self.known_entries.extend(self.totals.iter().filter_map(Total::entry));
                if self.known_entries.len() - first > MOST_WRITTEN_OUT {
                    sums.push(self.known_entries.split_off(first));
                    self.known_entries.push((self.place_of_column.len(), 1.0));
                    self.place_of_column.push(0);
                }
            }
            self.known.push(first as u32..self.known_entries.len() as u32);
        }
        let mut outputs = Vec::with_capacity(results.len());
        for result in results {
            self.totals.clear();
            if let Some(position) = result.position() {
                self.add_up(position);
            }
            let mut row = Row::with_capacity(self.totals.len());
            row.extend(self.totals.iter().filter_map(Total::entry));
            outputs.push(row);
        }
        Gradients { outputs, sums }
    }

    fn count_uses(&mut self, results: &[Tracked]) {
        self.use_counts.clear();
        self.use_counts.resize(self.tape.len(), 0);
        for position in results.iter().filter_map(|result| result.position()) {
            self.use_counts[position] += 1;
        }
        for (position, operation) in self.tape.iter().enumerate().rev() {
            if self.use_counts[position] > 0 {
                for (operand, _) in operation.partials() {
                    self.use_counts[operand] += 1;
                }
            }
        }
    }

    /// Leaves an operation's gradient in `totals`. Each operation whose gradient is not known has one use, and so is
    /// visited once in all.
    fn add_up(&mut self, root: usize) {
        self.totals.clear();
        self.pending.push((root, 1.0));
        while let Some((position, weight)) = self.pending.pop() {
            let is_known = |known: &&Range<u32>| !known.is_empty() || self.use_counts[position] > 1;
            let Some(known) = self.known.get(position).filter(is_known) else {
                for (operand, slope) in self.tape[position].partials() {
                    self.pending.push((operand, weight * slope));
                }
                continue;
            };
            for &(column, slope) in &self.known_entries[known.start as usize..known.end as usize] {
                let place = &mut self.place_of_column[column];
                if self.totals.get(*place as usize).is_none_or(|total| total.column != column) {
                    *place = self.totals.len() as u32;
                    self.totals.push(Total::new(column));
                }
                self.totals[*place as usize].add(weight * slope);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_that_every_row_reads_is_kept_as_one_sum() {
        let inputs: Vec<usize> = (0..100).collect();
        let shares = gradients(&[2.0; 100], &inputs, |y| {
            let total = y.iter().fold(Tracked::from(0.0), |total, &value| total + value);
            y.iter().map(|&value| value / total).collect()
        });
        assert_eq!(shares.sums, [inputs.iter().map(|&column| (column, 1.0)).collect::<Row>()]);
        assert_eq!(shares.outputs[7], [(7, 1.0 / 200.0), (100, -0.01 / 200.0)]);
    }
}
