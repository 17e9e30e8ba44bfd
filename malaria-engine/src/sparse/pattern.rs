//! Where the factors `L` and `U` of a matrix are not 0.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::gradient::Row;

/// The factors are stored row by row, in the order of elimination. Each row has its entries of `L` in that order too,
/// then its pivot, and then its entries of `U`.
pub(crate) struct Pattern {
    pub(super) rows: Vec<RowSpan>,
    /// The column of each entry, as the number of an unknown.
    pub(super) columns: Vec<u32>,
    /// For each unknown, its position in `rows`.
    pub(super) row_of: Vec<u32>,
    /// The multiplications that factoring takes.
    operations: usize,
}

/// Where one unknown's row lies among the entries.
#[derive(Clone, Copy)]
pub(super) struct RowSpan {
    pub(super) unknown: u32,
    pub(super) start: u32,
    pub(super) pivot: u32,
    pub(super) end: u32,
}

impl RowSpan {
    #[inline(always)]
    pub(super) fn lower(self) -> Range<usize> {
        self.start as usize..self.pivot as usize
    }

    #[inline(always)]
    pub(super) fn upper(self) -> Range<usize> {
        self.pivot as usize + 1..self.end as usize
    }

    #[inline(always)]
    pub(super) fn whole(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Pattern {
    /// For a matrix with these rows and a full diagonal, when its unknowns are eliminated in this order.
    pub(crate) fn new(order: &[usize], matrix: &[Row]) -> Self {
        let mut pattern =
            Self { rows: Vec::new(), columns: Vec::new(), row_of: vec![0; order.len()], operations: 0 };
        for (position, &unknown) in (0..).zip(order) {
            pattern.row_of[unknown] = position;
        }
        // For each column, the last row that was found to have an entry in it.
        let mut last_row = vec![u32::MAX; order.len()];
        let mut lower = BinaryHeap::new();
        let mut upper = Vec::new();
        let mut reached = Vec::new();
        for (position, &unknown) in (0..).zip(order) {
            let start = pattern.columns.len() as u32;
            last_row[unknown] = position;
            reached.extend(matrix[unknown].iter().map(|&(column, _)| column as u32));
            loop {
                for column in reached.drain(..) {
                    if std::mem::replace(&mut last_row[column as usize], position) != position {
                        let row = pattern.row_of[column as usize];
                        if row < position { lower.push(Reverse(row)) } else { upper.push(column) }
                    }
                }
                // Eliminating an entry of `L` brings in the entries of `U` from the row of its column.
                let Some(Reverse(row)) = lower.pop() else { break };
                let eliminated = pattern.rows[row as usize];
                reached.extend(&pattern.columns[eliminated.upper()]);
                pattern.operations += 1 + reached.len();
                pattern.columns.push(eliminated.unknown);
            }
            let pivot = pattern.columns.len() as u32;
            pattern.columns.push(unknown as u32);
            upper.sort_unstable_by_key(|&column| pattern.row_of[column as usize]);
            pattern.columns.append(&mut upper);
            pattern.rows.push(RowSpan {
                unknown: unknown as u32,
                start,
                pivot,
                end: pattern.columns.len() as u32,
            });
        }
        pattern
    }

    pub(crate) fn size(&self) -> usize {
        self.rows.len()
    }
}

#[cfg(feature = "stiff")]
impl Pattern {
    pub(crate) fn entry_count(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn operations(&self) -> usize {
        self.operations
    }

    #[cfg(feature = "pivoting")]
    pub(crate) fn order(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.unknown as usize).collect()
    }

    /// Whether it has a place for each entry of a matrix.
    pub(crate) fn covers(&self, matrix: &[Row]) -> bool {
        let mut last_row = vec![u32::MAX; self.size()];
        matrix.len() == self.size()
            && self.rows.iter().all(|row| {
                for &column in &self.columns[row.whole()] {
                    last_row[column as usize] = row.unknown;
                }
                matrix[row.unknown as usize].iter().all(|&(column, _)| last_row[column] == row.unknown)
            })
    }
}
