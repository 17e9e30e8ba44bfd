//! Whether the disease-free equilibrium attracts every solution.

use malaria_engine::theory::{self, Lyapunov};
use malaria_engine::{Analysis, DynamicState, Error, ErrorKind, Stability};

use crate::loaded::LoadedModel;

#[derive(Clone)]
pub(crate) enum Global {
    Proved(Lyapunov),
    /// An endemic equilibrium is a solution that does not tend to it.
    Refuted,
    /// It does not even attract the solutions nearby, and no endemic equilibrium is known.
    Unstable,
    Undecided(Error),
}

impl Global {
    /// None if there is no such equilibrium. `changing_flow` is the position of a flow that changes with time.
    ///
    /// The equilibria are those of the model with time held and without its events, so they decide nothing if either matters.
    pub(super) fn of(
        model: &LoadedModel,
        analysis: &Analysis<DynamicState>,
        changing_flow: Option<usize>,
    ) -> Option<Self> {
        let disease_free = analysis.disease_free.as_ref().ok()?;
        let is_alone = analysis.other_disease_free.is_empty() && analysis.disease_free_complete.is_ok();
        Some(if let Some(flow) = changing_flow {
            let flow = model.layout().describe_flow(flow);
            Self::undecided(&format!("{flow} changes with time, and the proof needs constant rates"))
        } else if model.has_events() {
            Self::undecided("the proof does not cover events")
        } else if analysis.endemic.as_ref().is_ok_and(|equilibria| !equilibria.is_empty()) {
            Self::Refuted
        } else if disease_free.stability() == Ok(Stability::Unstable) {
            Self::Unstable
        } else if analysis.r0.is_err() {
            Self::undecided("the criterion needs an R0")
        } else {
            theory::global_stability(&model.runnable, is_alone).map_or_else(Self::Undecided, Self::Proved)
        })
    }

    pub(super) fn undecided(reason: &str) -> Self {
        Self::Undecided(Error::new(
            ErrorKind::NotApplicable,
            format!("global stability is not decided: {reason}"),
        ))
    }
}
