//! Dynamic consistency: whether a scheme's step map treats an equilibrium as the equations do (Marime and
//! Munyakazi, section 2.3).
//!
//! The map's Jacobian `M` comes from the scheme's own step, taken on dual numbers. The discrete R0 is the spectral
//! radius of `(M - T) (I - T)⁻¹` over the infected, where `T` is `M` without new infections.

use malaria_core::layout::Kernel;
use num_complex::Complex64;

use super::equilibrium::{Equilibrium, Stability};
use super::linearised::Linearised;
use super::matrix::{self, Matrix};
use super::probe::Probe;
use super::refusal::not_applicable;
use crate::drive::AnyScheme;
use crate::drive::stepper::{Leg, RuleStepper, Stepper};
use crate::error::{Result, require};
use crate::number::{Dual, Duals, Plain};
use crate::scheme::{Euler, Mprk22, Mprk43, MsDtm, Nsfd, Nsfd1, Nsfd2, Rk4, Rule, Theta};

/// Where no entry of `M - I` is this large, subtracting `I` would cost too many digits.
const SMALLEST_CHANGE: f64 = 1e-7;

/// How a scheme treats an equilibrium, from [`Model::consistency`](crate::Model::consistency).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Consistency {
    /// The spectral radius of the step map, without the eigenvalues of 1 that conserved totals have.
    pub spectral_radius: f64,
    /// Whether the map is stable there just if the equations are.
    pub consistent: bool,
    /// The discrete R0: only where no one is infected, and infection would end without new cases.
    pub r0: Option<f64>,
}

/// A scheme with a fixed step, and so with a step map. Only this crate's schemes implement it.
pub trait FixedStep {
    #[doc(hidden)]
    fn step_map(&self) -> Option<StepMap<'_>>;
}

/// A rule, ready to step any linearised model.
pub struct StepMap<'a> {
    rule: &'a dyn Linearisable,
    /// Whether a step divides by each compartment.
    is_patankar: bool,
}

trait Linearisable {
    fn stepper<'a>(&'a self, model: &'a Linearised) -> Box<dyn Stepper<Dual> + 'a>;
}

impl<R: Rule> Linearisable for R {
    fn stepper<'a>(&'a self, model: &'a Linearised) -> Box<dyn Stepper<Dual> + 'a> {
        Box::new(RuleStepper { rule: self, kernels: model, isa: Duals(Plain) })
    }
}

// `#[inline]` leaves each scheme's step on dual numbers out of programs that never ask for it.
macro_rules! step_maps {
    ($($scheme:ident),*) => {
        $(impl FixedStep for $scheme {
            #[inline]
            fn step_map(&self) -> Option<StepMap<'_>> {
                Some(StepMap { rule: self, is_patankar: false })
            }
        })*

        impl FixedStep for AnyScheme {
            #[inline]
            fn step_map(&self) -> Option<StepMap<'_>> {
                match self {
                    $(Self::$scheme(scheme) => scheme.step_map(),)*
                    Self::Mprk22(scheme) => scheme.step_map(),
                    Self::Mprk43(scheme) => scheme.step_map(),
                    Self::Auto(_) | Self::Taylor(_) | Self::Stiff(_) | Self::Dtm(_) => None,
                }
            }
        }
    };
}

step_maps!(Euler, Rk4, MsDtm, Nsfd, Nsfd1, Nsfd2, Theta);

impl FixedStep for Mprk22 {
    #[inline]
    fn step_map(&self) -> Option<StepMap<'_>> {
        Some(StepMap { rule: &self.0, is_patankar: true })
    }
}

impl FixedStep for Mprk43 {
    #[inline]
    fn step_map(&self) -> Option<StepMap<'_>> {
        self.tolerance.is_none().then_some(StepMap { rule: &self.rule, is_patankar: true })
    }
}

/// A scheme's step near an equilibrium.
pub(super) struct StepChange<'a> {
    map: StepMap<'a>,
    model: Linearised,
    /// `M - I`.
    pub(super) minus_identity: Matrix,
}

pub(super) fn step_change<'a>(
    probe: &mut Probe<'_>,
    scheme: &'a dyn FixedStep,
    at: &Equilibrium<Vec<f64>>,
) -> Result<StepChange<'a>> {
    let help = "choose a scheme that takes a step, such as `nsfd` or `rk4`";
    let map = scheme.step_map().ok_or_else(|| not_applicable("this scheme has no fixed step map", help))?;
    probe.machine.refuse_delays(
        "the check of dynamic consistency",
        "`malaria compare` shows how a scheme fares over a run",
    )?;
    let y = at.state();
    let linear = at.linear()?;
    let size = linear.jacobian.nrows();
    require(size == probe.n, "the equilibrium's size", "the model's", size as f64)?;
    if map.is_patankar && (0..probe.n).any(|state| y[state] <= 0.0 && !probe.signed[state]) {
        return Err(not_applicable(
            "a Patankar step divides by each compartment, so it has no Jacobian where one is empty",
            "`malaria compare` shows how it fares over a run",
        ));
    }
    let model = linearise(probe, y, &linear.jacobian);
    let minus_identity = map.minus_identity(probe, &model, &probe.states(|_| true))?;
    Ok(StepChange { map, model, minus_identity })
}

pub(super) fn at(
    probe: &mut Probe<'_>,
    scheme: &dyn FixedStep,
    at: &Equilibrium<Vec<f64>>,
) -> Result<Consistency> {
    let StepChange { map, mut model, minus_identity: change } = step_change(probe, scheme, at)?;
    let y = at.state();
    let linear = at.linear()?;
    // The smallest eigenvalues are the zeros of conserved totals.
    let mut eigenvalues = matrix::eigenvalues(&change)?;
    eigenvalues.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let eigenvalues = &eigenvalues[linear.totals.min(eigenvalues.len())..];
    let spectral_radius = eigenvalues.iter().map(|z| (1.0 + z).norm()).fold(0.0, f64::max);
    let consistent = match at.stability()? {
        Stability::Marginal => (spectral_radius - 1.0).abs() < 1e-12,
        stability => contracts(eigenvalues) == (stability == Stability::Stable),
    };

    let infected = probe.states(|state| probe.infected[state]);
    let mut r0 = None;
    if !infected.is_empty() && infected.iter().all(|&state| y[state] == 0.0) {
        remove_new_infections(probe, &mut model, &infected);
        // This is `T - I`, and `(T - I)⁻¹ (M - T)` has the spectral radius of the matrix above.
        let transitions = map.minus_identity(probe, &model, &infected)?;
        let new_infections = matrix::part(&change, &infected) - &transitions;
        if contracts(&matrix::eigenvalues(&transitions)?)
            && let Some(generation) = transitions.lu().solve(&new_infections)
        {
            r0 = matrix::eigenvalues(&generation)?.iter().map(|z| z.norm()).reduce(f64::max);
        }
    }
    Ok(Consistency { spectral_radius, consistent, r0 })
}

/// Whether `|1 + z| < 1` for each eigenvalue `z` of `M - I`, without the rounding of a very short step.
fn contracts(eigenvalues: &[Complex64]) -> bool {
    eigenvalues.iter().all(|z| 2.0 * z.re + z.norm_sqr() < 0.0)
}

fn linearise(probe: &mut Probe<'_>, y: &[f64], jacobian: &Matrix) -> Linearised {
    // An infinite slope belongs to the share of an empty group, which multiplies an empty compartment.
    let is_kept = |&(_, slope): &(usize, f64)| slope != 0.0 && slope.is_finite();
    let mut model = Linearised::new(probe.layout, y, probe.rates(y));
    let column = |j: usize| (0..probe.n).map(|i| (i, jacobian[(i, j)])).filter(is_kept).collect();
    model.jacobian = (0..probe.n).map(column).collect();
    probe.slopes(Kernel::Rates, y, &probe.states(|_| true), &mut |_, _, rates| {
        let slopes = rates[..model.rates.len()].iter().map(|rate| rate.slope);
        model.rate_jacobian.push(slopes.enumerate().filter(is_kept).collect());
    });
    model
}

fn remove_new_infections(probe: &mut Probe<'_>, model: &mut Linearised, infected: &[usize]) {
    let new_infections = probe.new_infections(&model.equilibrium, infected);
    for (j, &state) in infected.iter().enumerate() {
        // Repeated entries add up, so these subtract `F`.
        let entries = infected.iter().enumerate().map(|(i, &row)| (row, -new_infections[(i, j)]));
        model.jacobian[state].extend(entries.filter(|&(_, entry)| entry != 0.0));
    }
    let mut infects = vec![false; model.rates.len()];
    for arrow in &probe.arrows {
        infects[arrow.flow] = arrow.infects;
    }
    for column in &mut model.rate_jacobian {
        column.retain(|&(flow, _)| !infects[flow]);
    }
}

impl StepMap<'_> {
    /// `M - I` among some states.
    fn minus_identity(&self, probe: &mut Probe<'_>, model: &Linearised, states: &[usize]) -> Result<Matrix> {
        let stepper = self.rule.stepper(model);
        let settings = stepper.settings(&probe.machine)?;
        require(settings.step > 0.0 && settings.step.is_finite(), "the step", "more than 0", settings.step)?;
        let n = model.equilibrium.len();
        let constant = |&value: &f64| Dual { value, slope: 0.0 };
        let mut buffers = settings.buffers(n, Dual::default());
        let mut rows = vec![Dual::default(); (settings.series_order.unwrap_or(0) + 1) * n];
        let mut weights = vec![0.0; n];
        let mut step = settings.step;
        loop {
            stepper.weights(&mut probe.machine, step, &mut weights)?;
            buffers.weights = weights.iter().map(constant).collect();
            let mut change = Matrix::zeros(states.len(), states.len());
            for (j, &state) in states.iter().enumerate() {
                let mut y: Vec<Dual> = model.equilibrium.iter().map(constant).collect();
                y[state].slope = 1.0;
                stepper.advance(&mut rows, &mut buffers, Leg::single(0.0, step), None, &mut y);
                y[state].slope -= 1.0;
                for (i, &row) in states.iter().enumerate() {
                    change[(i, j)] = y[row].slope;
                }
            }
            if !change.iter().all(|entry| entry.is_finite()) {
                return Err(not_applicable("the step map is not finite at this step", "use a smaller step"));
            }
            // At such short steps the change is proportional to the step, so a longer one is scaled back.
            if change.iter().any(|entry| entry.abs() > SMALLEST_CHANGE) || step > 1e12 * settings.step {
                return Ok(change * (settings.step / step));
            }
            step *= 16.0;
        }
    }
}
