//! What a cell looks like, before its column says how to read it.

use crate::number::Reading;
use crate::period::WrittenTime;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Missing,
    Number,
    /// A date or a period.
    Date,
    Text,
}

impl Kind {
    pub(crate) fn of(cell: &str) -> Self {
        if is_missing(cell) {
            Self::Missing
        } else if Reading::of(cell).is_some() {
            Self::Number
        } else if WrittenTime::of(cell).is_some() {
            Self::Date
        } else {
            Self::Text
        }
    }

    pub(crate) fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Date)
    }
}

/// How R, pandas, Excel, SQL, Stata and typesetters write that there is no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    // In any other case, pandas' mark for a missing time may be a name.
    cell == "NaT"
        || ["", "NA", "N/A", "#N/A", "n.a.", "<NA>", "NaN", "NULL", "missing", ".", "-", "–", "—"]
            .iter()
            .any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// Whether a label marks a sum of other rows or columns, as `Total`, `TOTAL:` or `Total 2024` does.
pub(crate) fn is_total(cell: &str) -> bool {
    let label = cell.trim_end_matches([':', '*', ' ']).to_lowercase();
    label.starts_with("total ")
        || ["total", "totals", "totaux", "grand total", "sum", "all"].contains(&label.as_str())
}

/// A normalised name without letter case, space or underscores, so that `in_bed` finds `In Bed`.
pub(crate) fn fold(name: &str) -> String {
    malaria_core::names::normalize(name)
        .chars()
        .filter(|letter| !letter.is_whitespace() && *letter != '_')
        .flat_map(char::to_lowercase)
        .collect()
}
