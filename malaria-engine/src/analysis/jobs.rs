//! The entry points of the analysis. Each takes a run whose inputs are written and which has not begun.

use malaria_core::{ErrorKind, limits};

use super::consistency::{self, Consistency, FixedStep};
use super::differentiable::{Differentiable, FirstOrder, SecondOrder};
use super::disease_free::DiseaseFree;
use super::equilibrium::Equilibrium;
use super::next_generation::NextGeneration;
use super::probe::Probe;
use super::proof::{Traceable, Traced, trace};
use super::question::{Answer, Question};
use super::subsystem::Subsystem;
use super::survey::survey;
use super::{closed_form, positive_step, reached, tallies, verdict};
use crate::error::{Error, Result, require};
use crate::run::Run;

/// The run may still begin afterwards.
pub(crate) fn r0(kernels: &dyn FirstOrder, run: &mut Run<'_>) -> Result<f64> {
    run.initialize()?;
    if let Some(r0) = closed_form::r0(&mut run.machine, &run.y) {
        return Ok(r0);
    }
    let mut probe = prepared_probe(kernels, run, None);
    probe.require_r0_applies()?;
    let disease_free = DiseaseFree::find(&mut probe)?;
    Ok(NextGeneration::at(&mut probe, &disease_free.state)?.r0)
}

pub(crate) fn disease_free(kernels: &dyn FirstOrder, run: Run<'_>) -> Result<Equilibrium<Vec<f64>>> {
    let probe = &mut initialized_probe(kernels, run, None)?;
    if let Some(closed) = closed_form::disease_free(&mut probe.machine, &probe.initial, probe.n) {
        let system = Subsystem::new(probe, &closed.state, probe.uninfected_states())?;
        return Ok(Equilibrium::with_jacobian(probe, closed.state, &system, Ok(closed.jacobian)));
    }
    let found = DiseaseFree::find(probe)?;
    let mut equilibrium = found.linearize_at(probe, &found.state);
    if verdict::needs_r0(probe, &equilibrium) {
        let next_generation =
            probe.require_r0_applies().and_then(|()| NextGeneration::at(probe, &found.state));
        let r0 = next_generation.ok().map(|next_generation| next_generation.r0);
        verdict::judge_disease_free(probe, &mut equilibrium, r0);
    }
    Ok(equilibrium)
}

/// The equilibrium that the initial state leads to, under the rates at the run's start.
pub(crate) fn equilibrium_reached(kernels: &dyn FirstOrder, run: Run<'_>) -> Result<Vec<f64>> {
    let start = run.start;
    reached::from_initial_state(&mut initialized_probe(kernels, run, Some(start))?)
}

pub(crate) fn analyze(
    kernels: &dyn FirstOrder,
    second_order: &dyn Differentiable<SecondOrder>,
    traceable: &dyn Traceable,
    run: Run<'_>,
    question: &Question,
) -> Result<Answer<Vec<f64>>> {
    if let Some(time) = question.time {
        require(time.is_finite(), "the time to hold", "finite", time)?;
    }
    let given_initial = run.y.clone();
    let probe = &mut initialized_probe(kernels, run, question.time)?;
    let traced = (!probe.is_large()).then(|| trace(traceable, &probe.machine, question.time));
    Ok(survey(probe, traced, second_order, &given_initial, &question.types))
}

/// The position of the first flow that changes with time at the run's parameters.
#[cfg(feature = "dynamic")]
pub(crate) fn changing_flow(kernels: &dyn FirstOrder, run: Run<'_>) -> Result<Option<usize>> {
    if !run.machine.layout.flows.iter().any(|flow| flow.uses_time) {
        return Ok(None);
    }
    Ok(initialized_probe(kernels, run, None)?.first_changing_flow(|_| true))
}

pub(crate) fn largest_positive_step(
    kernels: &dyn FirstOrder,
    traceable: &dyn Traceable,
    run: Run<'_>,
    theta: f64,
) -> Result<f64> {
    let probe = initialized_probe(kernels, run, None)?;
    let traced = trace_for_proof(&probe, traceable, "a bound on the step")?;
    positive_step::find(&probe, traced, theta)
}

pub(crate) fn require_nonnegative_rates(
    kernels: &dyn FirstOrder,
    traceable: &dyn Traceable,
    run: Run<'_>,
) -> Result<()> {
    let probe = initialized_probe(kernels, run, None)?;
    let traced = trace_for_proof(&probe, traceable, "a proof that there is none")?;
    positive_step::require_nonnegative_rates(&probe, traced)
}

pub(crate) fn consistency(
    kernels: &dyn FirstOrder,
    run: Run<'_>,
    scheme: &dyn FixedStep,
    equilibrium: &Equilibrium<Vec<f64>>,
) -> Result<Consistency> {
    consistency::at(&mut initialized_probe(kernels, run, equilibrium.held_time)?, scheme, equilibrium)
}

/// The rates at any time, for a proof about runs.
fn trace_for_proof(probe: &Probe<'_>, traceable: &dyn Traceable, what: &str) -> Result<Traced> {
    if probe.n > limits::DENSE {
        let message = format!("{} compartments pass the limit of {} for {what}", probe.n, limits::DENSE);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(trace(traceable, &probe.machine, None))
}

pub(super) fn initialized_probe<'a>(
    kernels: &'a dyn FirstOrder,
    mut run: Run<'a>,
    held_time: Option<f64>,
) -> Result<Probe<'a>> {
    run.initialize()?;
    Ok(prepared_probe(kernels, &run, held_time))
}

fn prepared_probe<'a>(kernels: &'a dyn FirstOrder, run: &Run<'a>, held_time: Option<f64>) -> Probe<'a> {
    let mut probe = Probe::new(kernels, run, held_time);
    probe.go_to(probe.time(), &run.y);
    probe.tallies = tallies::find(&mut probe);
    probe.find_relays();
    probe
}
