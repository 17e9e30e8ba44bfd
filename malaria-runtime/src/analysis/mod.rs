//! Equilibria, R0 and safe steps. Nothing here is generic over the model.

mod disease_free;
mod matrix;
mod next_generation;
mod probe;
mod settle;
mod totals;

use malaria_core::ErrorKind;

use crate::error::{Error, Result};
use crate::run::Run;
use next_generation::NextGeneration;
pub(crate) use probe::Differentiable;
use probe::Probe;

/// R0 of a run whose [inputs](Run::inputs) are written, and which has not begun. It may begin afterwards.
pub(crate) fn r0(kernels: &dyn Differentiable, run: &mut Run<'_>) -> Result<f64> {
    run.initialize()?;
    let mut probe = Probe::new(kernels, run)?;
    probe.require_infected()?;
    probe.require_autonomous("R0", |_| true)?;
    let free = disease_free::find(&mut probe)?;
    Ok(NextGeneration::at(&mut probe, &free.state)?.r0)
}

fn not_applicable(message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(ErrorKind::NotApplicable, message).with_help(help)
}
