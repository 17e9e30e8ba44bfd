//! The largest step at which the θ-method is proved to stay positive (Faragó and Mosleh, theorem 3.1):
//! `1 / max_i((1 - θ) forward_i + backward_i)`, with each exit rate at its supremum over a region.
//!
//! For compartment `i`, `forward_i` is the total per capita rate of its flows to later compartments or to the
//! outside, of which the share `θ` is implicit. `backward_i` is that of its flows to earlier compartments,
//! which are explicit. A region is a set of non-negative states in which each population's total has an upper
//! bound, possibly infinite. The room of a population is its bound less its total, and must stay non-negative
//! too.
//!
//! The theorem assumes that no flow is negative and that the steps stay in the region. Both are proved here, or
//! enter the bound: an inflow that turns negative is an exit, and so is the growth of a total towards its bound.

use malaria_core::layout::Effect;
use malaria_core::topology::OUTSIDE;
use malaria_core::{ErrorKind, Operator};

use super::probe::{Arrow, Probe};
use super::proof::{Domain, Expr, Supremum, Traced};
use super::region::Flows;
use crate::error::{Error, Result, require};

/// At the least bound that holds a total, the step may have to be very small. A bound this many times as
/// large is then tried too.
const WIDER: f64 = 1.5;

/// Why a region gives no bound.
#[derive(Clone, Copy)]
enum Failure {
    UnboundedRate(Arrow),
    NegativeFlow(Arrow),
    /// The first member of a population whose total is not shown to stay within its bound.
    Escape(usize),
}

/// The rate at which a compartment, or the room below a population's bound, can empty.
#[derive(Default)]
struct ExitRate {
    /// The sum of the terms that are constant.
    constant: f64,
    /// An upper bound over the region for each other term.
    varying: Vec<Supremum>,
    is_of_room: bool,
}

/// A step size that is proved to keep the solution within one region.
#[derive(Clone, Copy)]
struct Bound {
    step: f64,
    /// Whether the fastest exit rate is that of a population's room, and not of a compartment.
    is_set_by_room: bool,
}

/// Proofs about one model's flows.
struct Positivity<'a> {
    flows: Flows<'a>,
    /// The arrows whose rates are not proved to be non-negative at all non-negative states.
    doubtful: Vec<Arrow>,
}

/// The largest step that is proved to stay positive, or an error that says what prevents a proof.
pub(super) fn find(probe: &Probe<'_>, traced: Traced, theta: f64) -> Result<f64> {
    require((0.0..=1.0).contains(&theta), "theta", "from 0 to 1", theta)?;
    if let Some(reason) = parameter_event(probe) {
        return Err(no_bound(&reason).with_help("analyze the model at each value, without the event"));
    }
    if let Some(reason) = delay(probe) {
        return Err(no_bound(&reason));
    }
    let mut positivity = Positivity::new(probe, traced, theta);
    positivity.largest_step().map_err(|failure| positivity.explain(failure))
}

/// Proves that no rate is negative at a non-negative state, which is what the schemes that need no bound assume.
pub(super) fn require_nonnegative_rates(probe: &Probe<'_>, traced: Traced) -> Result<()> {
    let positivity = Positivity::new(probe, traced, 0.0);
    let reason = match positivity.doubtful.first() {
        Some(_) if positivity.is_past_limit() => Some("the model is too large to check its rates".to_owned()),
        Some(arrow) => Some(format!("{} may turn negative", probe.layout.describe_flow(arrow.flow))),
        None => parameter_event(probe).or_else(|| delay(probe)),
    };
    reason.map_or(Ok(()), |reason| Err(Error::new(ErrorKind::NotApplicable, reason)))
}

/// Why a model with a delay is refused: the traced rates take each delayed value to be the present one, which
/// holds only at an equilibrium.
fn delay(probe: &Probe<'_>) -> Option<String> {
    probe
        .layout
        .delays
        .first()
        .map(|delay| format!("`{}` reads past values, which the proof does not cover", delay.text))
}

pub(super) fn parameter_event(probe: &Probe<'_>) -> Option<String> {
    let mut events = probe.layout.events.iter();
    let event = events
        .find(|event| event.actions.iter().any(|action| matches!(action.effect, Effect::SetParam(_))))?;
    Some(format!("the event `{}` (line {}) changes a parameter", event.text, event.line))
}

fn no_bound(reason: &str) -> Error {
    Error::new(ErrorKind::NotApplicable, format!("no step is sure to stay positive: {reason}"))
}

impl<'a> Positivity<'a> {
    fn new(probe: &Probe<'a>, traced: Traced, theta: f64) -> Self {
        let mut flows = Flows::new(probe, traced, theta);
        let orthant = flows.orthant.clone();
        let mut doubtful = flows.arrows.clone();
        doubtful.retain(|arrow| !flows.is_never_negative(flows.rates[arrow.flow], &orthant));
        Self { flows, doubtful }
    }

    fn is_past_limit(&self) -> bool {
        self.flows.budget.is_exhausted() || self.flows.graph.is_full()
    }

    /// Tries a few regions. The step from any one of them is valid, whatever the others give.
    fn largest_step(&mut self) -> Result<f64, Failure> {
        let without_bounds = self.bound_on(&self.flows.orthant.clone());
        // The region whose totals do not grow under an explicit step.
        let region = self.flows.region(0.0, 1.0);
        let mut best = self.bound_on(&region);
        // If the totals are what limits the step, try regions fitted to the actual θ. One of these replaces
        // the result so far only if that is a failure, or if its step is more than four times as large.
        if matches!(best, Err(Failure::Escape(_)) | Ok(Bound { is_set_by_room: true, .. })) {
            for margin in [1.0, WIDER] {
                let region = self.flows.region(self.flows.theta, margin);
                let to_beat = best.map_or(0.0, |bound| 4.0 * bound.step);
                best = self.bound_on(&region).ok().filter(|bound| bound.step > to_beat).map_or(best, Ok);
            }
        }
        match (best, without_bounds) {
            (Ok(first), Ok(second)) => Ok(first.step.max(second.step)),
            (Err(_), Ok(bound)) => Ok(bound.step),
            (best, Err(_)) => best.map(|bound| bound.step),
        }
    }

    /// The reciprocal of the fastest exit rate over a region, among all compartments and rooms.
    fn bound_on(&mut self, region: &Domain) -> Result<Bound, Failure> {
        self.require_implicit_flows_nonnegative(region)?;
        let mut exits = vec![Vec::new(); self.flows.layout.visible_count()];
        for &arrow in self.flows.arrows.iter().filter(|arrow| arrow.from != OUTSIDE) {
            exits[arrow.from].push(arrow);
        }
        let mut exit_rates = Vec::new();
        for (compartment, exits) in exits.iter().enumerate() {
            exit_rates.push(self.exit_rate_of_compartment(compartment, exits, region)?);
        }
        for population in (0..region.populations.len()).filter(|&i| region.populations[i].bound.is_finite()) {
            exit_rates.push(self.exit_rate_of_room(population, region)?);
        }
        // Only the fastest rate matters, so only its suprema are refined.
        loop {
            let Some(fastest) = exit_rates.iter_mut().max_by(|a, b| a.total().total_cmp(&b.total())) else {
                return Ok(Bound { step: f64::INFINITY, is_set_by_room: false });
            };
            let mut has_progressed = false;
            for supremum in fastest.varying.iter_mut().filter(|supremum| supremum.bound() > 0.0) {
                has_progressed |= supremum.refine(&mut self.flows.budget);
            }
            if !has_progressed {
                return Ok(Bound { step: 1.0 / fastest.total(), is_set_by_room: fastest.is_of_room });
            }
        }
    }

    /// Adds the supremum of `rate` over the region to `exit_rate`. `None` if no finite one is proved.
    fn add(&mut self, exit_rate: &mut ExitRate, rate: Expr, region: &Domain) -> Option<()> {
        if let Expr::Constant(rate) = self.flows.graph.flatten(rate) {
            exit_rate.constant += rate.max(0.0);
            return rate.is_finite().then_some(());
        }
        let mut supremum = self.flows.supremum(rate, region);
        while supremum.bound() == f64::INFINITY {
            supremum.refine(&mut self.flows.budget).then_some(())?;
        }
        exit_rate.varying.push(supremum);
        Some(())
    }

    /// A negative rate in the implicit part of a step is refused, since the bound covers only explicit terms.
    fn require_implicit_flows_nonnegative(&mut self, region: &Domain) -> Result<(), Failure> {
        for arrow in self.doubtful.clone() {
            if self.flows.explicit_share(&arrow) < 1.0 {
                let within_step = self.region_within_step(&arrow, region);
                if !self.flows.is_never_negative(self.flows.rates[arrow.flow], &within_step) {
                    return Err(Failure::NegativeFlow(arrow));
                }
            }
        }
        Ok(())
    }

    /// The explicit exit rate of a compartment, as a sum of one supremum for each exit.
    ///
    /// If an exit's rate has no bound, or an inflow may turn negative, one more term is added: the flux of
    /// the unbounded exits less that of all inflows, divided by the compartment's size. Terms can cancel
    /// there, so a net inflow such as `z (1 - x - y)` gives a bound however it is split into flows.
    fn exit_rate_of_compartment(
        &mut self,
        compartment: usize,
        exits: &[Arrow],
        region: &Domain,
    ) -> Result<ExitRate, Failure> {
        let mut exit_rate = ExitRate::default();
        let mut unbounded_exits = Vec::new();
        for exit in exits {
            let explicit_rate = [(self.flows.explicit_share(exit), self.flows.rates[exit.flow])];
            let explicit_rate = self.flows.graph.sum(&explicit_rate);
            if self.add(&mut exit_rate, explicit_rate, region).is_none() {
                unbounded_exits.push(*exit);
            }
        }
        let mut doubtful_inflows = self.doubtful.iter().filter(|inflow| inflow.to == compartment);
        let negative_inflow = doubtful_inflows
            .find(|inflow| !self.flows.is_never_negative(self.flows.rates[inflow.flow], region));
        let failure = match (unbounded_exits.first(), negative_inflow) {
            (Some(&exit), _) => Failure::UnboundedRate(exit),
            (None, Some(&inflow)) => Failure::NegativeFlow(inflow),
            (None, None) => return Ok(exit_rate),
        };
        // A population with a bound of 0 is empty throughout the region, so its sizes cannot be divided by.
        if region.population_of(compartment).is_some_and(|position| region.populations[position].bound == 0.0)
        {
            return Err(failure);
        }
        let inflows: Vec<Arrow> =
            self.flows.arrows.iter().copied().filter(|arrow| arrow.to == compartment).collect();
        let mut losses = Vec::new();
        for arrow in unbounded_exits.iter().chain(&inflows) {
            let sign = if arrow.from == compartment { 1.0 } else { -1.0 };
            losses.push((sign * self.flows.explicit_share(arrow), self.flows.flux(arrow)));
        }
        let graph = &mut self.flows.graph;
        let net_loss = graph.sum(&losses);
        let size = graph.state(compartment);
        let net_loss_rate = graph.binary(Operator::Div, net_loss, size);
        self.add(&mut exit_rate, net_loss_rate, region).ok_or(failure)?;
        Ok(exit_rate)
    }

    /// The states at which an implicit flow's rate may be evaluated. A step updates the compartments in
    /// order, so the rate reads new values before its source and old values from there on. The total of such
    /// a mixture may pass the population's bound, which is therefore dropped.
    fn region_within_step(&mut self, arrow: &Arrow, region: &Domain) -> Domain {
        let states = self.flows.states_read_by(arrow);
        let mut midway = region.clone();
        let updated = states.into_iter().filter(|&state| state < arrow.from);
        for position in updated.filter_map(|state| region.population_of(state)) {
            let population = &mut midway.populations[position];
            if population.members.iter().any(|&member| member >= arrow.from) {
                population.bound = f64::INFINITY;
            }
        }
        midway
    }

    /// The growth of a population's total divided by its room. With a bound of 0 there is no room, so the
    /// total must not grow at all.
    fn exit_rate_of_room(&mut self, position: usize, region: &Domain) -> Result<ExitRate, Failure> {
        let population = &region.populations[position];
        let mut exit_rate = ExitRate { is_of_room: true, ..ExitRate::default() };
        let escape = Failure::Escape(population.members[0]);
        let growth = self.flows.growth(position, population.bound, self.flows.theta);
        if population.bound == 0.0 {
            return if self.flows.is_never_positive(growth, region) { Ok(exit_rate) } else { Err(escape) };
        }
        let graph = &mut self.flows.graph;
        let mut room = vec![(1.0, Expr::Constant(population.bound))];
        room.extend(population.members.iter().map(|&member| (-1.0, graph.state(member))));
        let room = graph.sum(&room);
        let rate = graph.binary(Operator::Div, growth, room);
        self.add(&mut exit_rate, rate, region).ok_or(escape)?;
        Ok(exit_rate)
    }

    fn explain(&mut self, failure: Failure) -> Error {
        let layout = self.flows.layout;
        if self.is_past_limit() {
            let count = layout.visible_count();
            let message =
                format!("the flows among {count} compartments pass the limit for the positive step");
            return Error::new(ErrorKind::Limit, message);
        }
        match failure {
            Failure::NegativeFlow(arrow) | Failure::UnboundedRate(arrow) if self.reads_var(&arrow) => {
                let flow = layout.describe_flow(arrow.flow);
                no_bound(&format!("{flow} depends on a var or a count, whose range is unknown"))
            }
            Failure::NegativeFlow(arrow) => {
                no_bound(&format!("{} may turn negative", layout.describe_flow(arrow.flow)))
                    .with_help("keep it at 0 or more with `max(0, …)`, or write what it removes as an exit")
            }
            Failure::UnboundedRate(arrow) => {
                let flow = layout.describe_flow(arrow.flow);
                no_bound(&format!("no upper bound was found for the rate of {flow}"))
            }
            Failure::Escape(member) => {
                let name = layout.state_name(member);
                no_bound(&format!("no upper bound was found for the population of `{name}`"))
            }
        }
    }

    /// Whether a flow's rate reads a state that is in no population, and so may have any value.
    fn reads_var(&mut self, arrow: &Arrow) -> bool {
        let states = self.flows.states_read_by(arrow);
        states.iter().any(|&state| self.flows.orthant.population_of(state).is_none())
    }
}

impl ExitRate {
    fn total(&self) -> f64 {
        self.varying.iter().fold(self.constant, |total, rate| total + rate.bound().max(0.0))
    }
}
