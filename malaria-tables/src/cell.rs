//! What a cell looks like, before its column says how to read it.

use crate::date::Spelling;
use crate::number::Reading;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Missing,
    Number,
    Date,
    Text,
}

impl Kind {
    pub(crate) fn of(cell: &str) -> Self {
        if is_missing(cell) {
            Self::Missing
        } else if Reading::of(cell).is_some() {
            Self::Number
        } else if Spelling::of(cell).is_some() {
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
    ["", "NA", "N/A", "#N/A", "n.a.", "<NA>", "NaN", "NULL", "missing", ".", "-", "–", "—"]
        .iter()
        .any(|mark| cell.eq_ignore_ascii_case(mark))
}
