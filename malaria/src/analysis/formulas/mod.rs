//! The closed forms that agree with the numerical analysis, at the given parameters and at random ones.

mod deriver;
mod endemic;
mod matrices;
mod region;
mod samples;
mod step_maps;
mod threshold;

pub(super) use deriver::Deriver;
pub(crate) use endemic::{EndemicForms, Reduction};
pub(crate) use matrices::MatrixForms;
pub(crate) use step_maps::SchemeForms;
pub(crate) use threshold::ThresholdForms;
