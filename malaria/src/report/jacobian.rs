//! The Jacobian at the disease-free equilibrium, as formulas where it has them.

use malaria_typeset::Jacobian;

use crate::analysis::Findings;
use crate::loaded::LoadedModel;

const MOST_ROWS: usize = 200;

/// None if there is no such equilibrium.
pub(super) fn of(model: &LoadedModel, findings: &Findings) -> Option<Jacobian> {
    if model.layout().infected.is_empty() {
        None
    } else if model.checked.has_delays() {
        Some(Jacobian::LeftOut(
            "It is left out: with delays, small changes follow delay equations, which no single matrix describes.",
        ))
    } else if model.layout().visible_count() > MOST_ROWS {
        Some(Jacobian::LeftOut("It is left out: it has too many rows to show."))
    } else if let Some(rows) = &findings.formulas.threshold.jacobian {
        Some(Jacobian::Formulas(rows.clone()))
    } else {
        findings.analysis.disease_free.as_ref().ok()?.jacobian().ok().map(Jacobian::Numbers)
    }
}
