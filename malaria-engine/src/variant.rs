//! A model with some of its values replaced. Its methods are with the trait that they need, in `model`.

use malaria_core::ErrorKind;
use malaria_core::layout::Layout;

use crate::error::{Error, Result};
use crate::observe::{Column, Source};
use crate::rest::Start;

/// A model with other parameters, initial values or start, from [`Model::with`](crate::Model::with),
/// [`Model::starting_from`](crate::Model::starting_from) or [`Model::starting`](crate::Model::starting).
#[derive(Clone, Debug, PartialEq)]
pub struct Variant<M> {
    pub(crate) model: M,
    pub(crate) replacements: Replacements,
    /// `None` keeps the model's.
    pub(crate) start: Option<Start>,
}

/// How many of the latest replacements are searched for one that another makes void.
const SEARCHED: usize = 64;

/// Values that replace a model's parameters and initial values. Of two for one element, the later holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Replacements(Vec<Replacement>);

/// One value for `count` elements in a row.
#[derive(Clone, Debug, PartialEq)]
struct Replacement {
    first: Source,
    count: usize,
    value: f64,
}

impl Replacements {
    /// Replaces every initial value.
    pub(crate) fn of_initial_state(y: &[f64]) -> Self {
        // NaN would mean "not given", and must be refused like any other value that is not finite.
        let replacement = |(state, &value): (usize, &f64)| Replacement {
            first: Source::State(state),
            count: 1,
            value: if value.is_nan() { f64::INFINITY } else { value },
        };
        Self(y.iter().enumerate().map(replacement).collect())
    }

    pub(crate) fn set(&mut self, layout: &Layout, name: &str, value: f64) -> Result<()> {
        let (first, count) = Column::settable(layout, name)?;
        if !value.is_finite() {
            return Err(Error::new(ErrorKind::NotFinite, format!("`{name}` cannot be {value}")));
        }
        // A loop that sets the same few names again and again must not make the list grow. Only its end is searched, so
        // that many names take linear time.
        let mut latest = (0..self.0.len()).rev().take(SEARCHED);
        if let Some(earlier) = latest.find(|&at| (self.0[at].first, self.0[at].count) == (first, count)) {
            self.0.remove(earlier);
        }
        self.0.push(Replacement { first, count, value });
        Ok(())
    }

    pub(crate) fn write_params(&self, params: &mut [f64]) {
        for replacement in &self.0 {
            if let Source::Constant(first) = replacement.first {
                params[first..][..replacement.count].fill(replacement.value);
            }
        }
    }

    pub(crate) fn write_initial(&self, initial: &mut [f64]) {
        for replacement in &self.0 {
            if let Source::State(first) = replacement.first {
                initial[first..][..replacement.count].fill(replacement.value);
            }
        }
    }
}
