//! What an analysis can be asked beyond its defaults.

use super::summary::Analysis;
use crate::error::Result;

#[derive(Clone, Debug, Default)]
pub struct Question {
    /// The time at which to hold all rates. Without one, they must not change with time.
    pub time: Option<f64>,
    /// The positions of the infected states whose type reproduction number is wanted, in order.
    pub types: Vec<usize>,
}

pub struct Answer<S> {
    pub analysis: Analysis<S>,
    /// Only if there are [types](Question::types).
    pub type_number: Option<Result<f64>>,
}
