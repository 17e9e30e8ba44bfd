//! Rows that share a time: strata where their labels are members of an index, and otherwise a fault.

use std::collections::{BTreeMap, HashSet};

use crate::cell::{Kind, fold, is_total};
use crate::error::{Error, list, quote};
use crate::index::{Index, element_labels};
use crate::table::Table;
use crate::time::Timeline;

/// The rows of a long table that belong to one element of a stratified quantity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stratum {
    /// The element's position in row-major order.
    pub element: usize,
    /// Its members as the model spells them, with commas between.
    pub labels: String,
    pub rows: Vec<usize>,
}

/// Headers under which different labels mark repeated measurements of one thing.
const REPLICATE_WORDS: [&str; 5] = ["replicate", "rep", "repeat", "run", "sample"];
/// Parts of headers under which numbers are codes for places or groups.
const GROUP_WORDS: [&str; 16] = [
    "district", "region", "province", "county", "village", "ward", "zone", "site", "station", "facility",
    "adm", "org", "code", "group", "stratum", "patch",
];

impl Table {
    /// The rows of each element that has any, or `None` unless every index has a column of labels.
    /// Rows that are labelled as a total are left out.
    pub fn strata(
        &mut self,
        timeline: &Timeline,
        value_columns: &[usize],
        indices: &[Index<'_>],
    ) -> Result<Option<Vec<Stratum>>, Error> {
        let mut free = other_columns(self, timeline, value_columns);
        let mut label_columns = Vec::new();
        for index in indices {
            let Some(column) = label_column(self, &free, index) else { return Ok(None) };
            free.retain(|&other| other != column);
            label_columns.push(column);
        }
        let mut rows_of_element: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let mut totals = 0;
        'rows: for row in 0..self.len() {
            let mut element = 0;
            for (index, &column) in indices.iter().zip(&label_columns) {
                let label = self.text(row, column);
                match index.find(label) {
                    Some(member) => element = element * index.len() + member,
                    None if is_total(label) => {
                        totals += 1;
                        continue 'rows;
                    }
                    None => {
                        let complaint = format!("{}; `--where COLUMN=VALUE` picks rows", index.complaint());
                        return Err(self.cell_error(row, column, complaint));
                    }
                }
            }
            rows_of_element.entry(element).or_default().push(row);
        }
        if totals > 0 {
            self.note(match totals {
                1 => "1 row is a total of the strata, and is left out".to_owned(),
                _ => format!("{totals} rows are totals of the strata, and are left out"),
            });
        }
        Ok(Some(
            rows_of_element
                .into_iter()
                .map(|(element, rows)| Stratum { element, labels: element_labels(indices, element), rows })
                .collect(),
        ))
    }

    /// Sorts `rows` by time, and refuses those that share a time but are labelled apart.
    pub fn sort_by_time(
        &self,
        rows: &mut [usize],
        timeline: &Timeline,
        value_columns: &[usize],
    ) -> Result<(), Error> {
        let times = &timeline.starts;
        rows.sort_unstable_by(|&above, &below| times[above].total_cmp(&times[below]).then(above.cmp(&below)));
        let repeats: Vec<[usize; 2]> =
            rows.array_windows().copied().filter(|&[above, below]| times[above] == times[below]).collect();
        if repeats.is_empty() {
            return Ok(());
        }
        let first_difference = |column: usize| {
            let labels = |pair: [usize; 2]| pair.map(|row| self.text(row, column));
            let is_code = is_group_header(self.header(column));
            repeats.iter().copied().find(|&pair| {
                let [above, below] = labels(pair);
                above != below && (is_code || Kind::of(above) == Kind::Text || Kind::of(below) == Kind::Text)
            })
        };
        let differing: Vec<(usize, [usize; 2])> = (other_columns(self, timeline, value_columns).into_iter())
            .filter(|&column| !REPLICATE_WORDS.contains(&fold(self.header(column)).as_str()))
            .filter_map(|column| Some((column, first_difference(column)?)))
            .collect();
        // The column with the fewest labels is the grouping, and a name is easier to type than an id.
        let rank = |&&(column, _): &&(usize, [usize; 2])| {
            (self.distinct(column).len(), !fold(self.header(column)).contains("name"))
        };
        match differing.iter().min_by_key(rank) {
            None => Ok(()),
            Some(&(column, pair)) => Err(self.labelled_apart(column, pair, rows, timeline)),
        }
    }

    fn labelled_apart(
        &self,
        column: usize,
        [above, below]: [usize; 2],
        rows: &[usize],
        timeline: &Timeline,
    ) -> Error {
        let mut seen = HashSet::new();
        let labels: Vec<&str> =
            rows.iter().map(|&row| self.text(row, column)).filter(|&label| seen.insert(label)).collect();
        let choice = format!("{}={}", self.header(column), self.text(above, column));
        let argument = if choice.contains(' ') { format!("\"{choice}\"") } else { choice.clone() };
        let message = format!(
            "this time is also in row {}, and {} tells the rows apart ({}); pick one with `--where {}`, or with {} \
             after the file's name",
            self.line(above),
            self.describe_column(column),
            list(&labels),
            argument.replace(char::is_control, " "),
            quote(&format!("#{choice}"))
        );
        self.error(below, timeline.columns[0], message)
    }
}

/// The columns that hold neither times, values nor row numbers.
fn other_columns(table: &Table, timeline: &Timeline, value_columns: &[usize]) -> Vec<usize> {
    (usize::from(table.has_row_numbers())..table.width())
        .filter(|column| !timeline.columns.contains(column) && !value_columns.contains(column))
        .collect()
}

fn is_group_header(header: &str) -> bool {
    let header = fold(header);
    GROUP_WORDS.iter().any(|word| header.starts_with(word) || header.ends_with(word))
        || ["age", "sex"].contains(&header.as_str())
}

/// The column with the index's name, or else the first whose words are members. Numbers could match by chance,
/// so they need a header that names the index or a group.
fn label_column(table: &Table, candidates: &[usize], index: &Index<'_>) -> Option<usize> {
    let has_members = |column: usize| table.cells(column).any(|label| index.has(label));
    let is_named = |column: usize| fold(table.header(column)) == fold(index.name);
    let holds_labels = |column: usize| {
        Kind::of(table.text(0, column)) == Kind::Text || is_group_header(table.header(column))
    };
    let first = |test: &dyn Fn(usize) -> bool| {
        candidates.iter().copied().find(|&column| test(column) && has_members(column))
    };
    first(&is_named).or_else(|| first(&holds_labels))
}
