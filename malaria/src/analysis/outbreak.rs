//! The chance that one case starts a major outbreak.

use malaria_chance::outbreak_probabilities;
use malaria_engine::{Analysis, DynamicState, Result};

use crate::loaded::LoadedModel;

/// One for each infected compartment, in the order of the state.
pub(super) fn probabilities(
    model: &LoadedModel,
    analysis: &Analysis<DynamicState>,
    held_time: Option<f64>,
) -> Result<Vec<f64>> {
    let r0 = analysis.r0.clone()?;
    let disease_free = analysis.disease_free.as_ref().map_err(Clone::clone)?;
    model.require_whole_reactions()?;
    outbreak_probabilities(&model.runnable, disease_free.state().values(), r0, held_time)
}
