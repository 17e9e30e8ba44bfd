//! What a paper derives about a model beyond [`Model::analyze`]: R0 under seasons, the invariant region and global
//! stability, and the numbers with which formulas are compared.

use malaria_core::ErrorKind;

use crate::analysis::theory::{self as analysis, seasons};
pub use crate::analysis::theory::{Bound, Invasion, Limit, Lyapunov, Splitting, TotalBound, noise};
use crate::analysis::{Equilibrium, FixedStep, Question};
use crate::drive::{AnyScheme, Method};
use crate::error::{Result, require};
use crate::model::{Model, integrate, load};
use crate::rest::Start;
use crate::run::{Run, Watch};
use crate::scheme::Auto;

/// The relative tolerance of the disease-free cycle.
const CYCLE_TOLERANCE: f64 = 1e-11;

/// The reproduction numbers of a model with seasons.
#[derive(Clone, Debug)]
pub struct Seasonal {
    pub r0: Result<f64>,
    /// Only if types were named.
    pub type_number: Option<Result<f64>>,
    /// Whether the model has events that repeat for ever, and so are a part of its cycle.
    pub has_events: bool,
}

/// The disease-free equilibrium, and the equations of a few cases there.
pub fn invasion(model: &impl Model, question: &Question) -> Result<Invasion> {
    analysis::invasion(model.kernels(), at_zero(model), question)
}

/// The Jacobian of a scheme's step at an equilibrium, by rows.
pub fn step_jacobian(
    model: &impl Model,
    scheme: &dyn FixedStep,
    at: &Equilibrium<Vec<f64>>,
) -> Result<Vec<Vec<f64>>> {
    analysis::step_jacobian(model.kernels(), at_zero(model), scheme, at)
}

/// A bound on the total of each population, with the rates held at a time if one is given.
pub fn invariant_region(model: &impl Model, time: Option<f64>) -> Result<Vec<TotalBound>> {
    analysis::invariant_region(model.kernels(), model.kernels(), at_zero(model), time)
}

/// A proof that every solution tends to the disease-free equilibrium, or what stands in its way. `is_alone` says whether
/// it is proved that no other equilibrium is free of disease.
pub fn global_stability(model: &impl Model, is_alone: bool) -> Result<Lyapunov> {
    analysis::global_stability(model.kernels(), model.kernels(), at_zero(model), is_alone)
}

/// The position of the first flow that changes with time at the model's parameters. An amplitude of 0 is no change.
pub fn changing_flow(model: &impl Model) -> Result<Option<usize>> {
    crate::analysis::changing_flow(model.kernels(), at_zero(model))
}

/// R0 under seasons, and the type reproduction number of some states. The error is that of a period that the model does
/// not have.
pub fn seasonal<M: Model>(model: &M, period: f64, types: &[usize]) -> Result<Seasonal> {
    require(period > 0.0 && period.is_finite(), "the period", "more than 0", period)?;
    let mut probe = seasons::Seasons::new(model.kernels(), at_zero(model), period)?;
    let has_events = probe.has_events();
    let span = probe.span();
    let scheme = AnyScheme::Auto(Auto::tol(CYCLE_TOLERANCE));
    let given_params = at_zero(model).machine.params().to_vec();
    let on_cycle = probe.state_without_infection().and_then(|state| {
        let uninfected = model.starting_from(&model.read_state(&state)).starting(Start::cycle(period));
        let start = *span.start();
        let run = integrate(&uninfected, &scheme, &(start..=start), &mut Watch::default())?;
        Ok(run.checkpoint(given_params))
    });
    let mut number = |types: &[usize]| {
        let on_cycle = on_cycle.as_ref().map_err(Clone::clone)?;
        probe.reproduction_number(on_cycle.state(), types, &|watch| {
            let mut run = load(model, &span);
            run.resume(on_cycle, watch)?;
            scheme.integrate(model.kernels(), &mut run, watch)
        })
    };
    let r0 = number(&[]);
    let type_number = (!types.is_empty()).then(|| r0.clone().and_then(|_| number(types)));
    Ok(Seasonal { r0, type_number, has_events })
}

/// Whether a scheme refuses a model for its delays, which it does before its first step.
pub fn refuses_delays(model: &impl Model, scheme: &AnyScheme) -> bool {
    let mut run = at_zero(model);
    let watch = &mut Watch::default();
    !run.machine.layout.delays.is_empty()
        && run.begin(watch).is_ok()
        && scheme
            .integrate(model.kernels(), &mut run, watch)
            .is_err_and(|error| error.kind() == ErrorKind::NotApplicable)
}

fn at_zero<M: Model>(model: &M) -> Run<'_> {
    load(model, &(0.0..=0.0))
}
