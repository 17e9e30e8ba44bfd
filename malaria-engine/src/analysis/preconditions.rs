//! What a model must satisfy for R0 and equilibria to apply, and what to tell its author if it does not.

use malaria_core::ErrorKind;
use malaria_core::layout::{Kernel, StateKind};
use malaria_core::topology::OUTSIDE;

use super::probe::{Arrow, Probe};
use super::refusal::not_applicable;
use crate::error::{Error, Result};

/// Between switches and knots a rate is analytic, so a few unrelated times show whether it is constant.
const SAMPLE_TIMES: [f64; 6] = [0.013, 0.77, 5.3, 47.1, 211.9, 3001.7];

impl Probe<'_> {
    pub(super) fn require_r0_applies(&mut self) -> Result<()> {
        self.require_infected()?;
        self.require_autonomous("R0", |_| true)
    }

    pub(super) fn require_infected(&self) -> Result<()> {
        if self.infected.contains(&true) {
            return Ok(());
        }
        let compartments = self.layout.states.iter().filter(|state| state.kind == StateKind::Compartment);
        let names = compartments.map(|state| state.symbol.name.as_str());
        let likely: Vec<&str> =
            names.filter(|name| name.starts_with(['E', 'I', 'e', 'i'])).take(12).collect();
        let example = if likely.is_empty() { "E, I".to_owned() } else { likely.join(", ") };
        let message = "R0 and the disease-free equilibrium need to know which compartments are infected";
        Err(not_applicable(message, format!("add a line such as `infected {example}`")))
    }

    /// An error if one of some flows changes with time at these parameters. An amplitude of 0 is no change.
    pub(super) fn require_autonomous(&mut self, what: &str, among: impl Fn(&Arrow) -> bool) -> Result<()> {
        if self.held_time.is_some() {
            return Ok(());
        }
        let layout = self.layout;
        let Some(flow) = self.first_changing_flow(among) else { return Ok(()) };
        let by_hand = match layout.series.first() {
            Some(series) => format!(
                ": in a copy of the model, make the series a parameter, as in `param {} = 1`",
                series.name
            ),
            None => ", by setting its amplitude to 0 or making it a parameter".to_owned(),
        };
        let help = format!(
            "hold it constant, at its mean or its peak{by_hand}; `analyze --at T` holds it at one time, and `--period P` gives R0 over the seasons"
        );
        let flow = layout.describe_flow(flow);
        Err(not_applicable(format!("{what} does not apply as it stands: {flow} changes with time"), help))
    }

    /// The position of the first of some flows that changes with time. Time must not be held.
    pub(super) fn first_changing_flow(&mut self, among: impl Fn(&Arrow) -> bool) -> Option<usize> {
        let timed = self.arrows.iter().filter(|arrow| self.layout.flow(arrow.flow).uses_time && among(arrow));
        let flows: Vec<usize> = timed.map(|arrow| arrow.flow).collect();
        let first = *flows.first()?;
        let mut times = SAMPLE_TIMES.to_vec();
        for series in &self.layout.series {
            times.extend(series.times.windows(2).map(|knots| knots[0].midpoint(knots[1])));
            times.extend(series.times.last());
        }
        let y = self.generic_state();
        let initial_rates = self.rates(&y);
        for t in times {
            let rates = self.evaluate(Kernel::Rates, t, &y, initial_rates.len());
            if let Some(&flow) = flows.iter().find(|&&flow| rates[flow] != initial_rates[flow]) {
                return Some(flow);
            }
        }
        // A switch that depends on time could hide a short pulse between the samples.
        let count = self.machine.sizes.switches;
        let initial_switches = self.evaluate(Kernel::Switches, 0.0, &y, count);
        let later_switches = self.evaluate(Kernel::Switches, SAMPLE_TIMES[1], &y, count);
        (later_switches != initial_switches).then_some(first)
    }

    /// An error if a rate depends on a count.
    pub(super) fn require_no_count_in_rates(&mut self) -> Result<()> {
        let n = self.n;
        let mut y = self.generic_state();
        let before = self.rhs(&y);
        let size = y.iter().sum();
        y[n..].fill(size);
        let after = self.rhs(&y);
        if before[..n].iter().zip(after).any(|(before, after)| (before - after).abs() > 0.0) {
            let message = "the rates depend on a count, which never rests";
            return Err(not_applicable(message, "make the count a `var`"));
        }
        Ok(())
    }

    /// An error if anything enters an infected compartment while all of them are empty, as they are at `start`.
    pub(super) fn require_no_infection_without_cases(&mut self, start: &[f64]) -> Result<()> {
        let without_cases = self.scatter(start, &self.uninfected_states(), 0);
        let with_cases = self.scatter(start, &self.all_states(), 0);
        let rates_without_cases = self.rates(&without_cases);
        let rates_with_cases = self.rates(&with_cases);
        let runs = |rates: &[f64], flow: usize| rates[flow].abs() > 1e-13 * rates_with_cases[flow].abs();
        let spontaneous =
            self.arrows.iter().find(|arrow| arrow.infects && runs(&rates_without_cases, arrow.flow));
        let Some(&arrow) = spontaneous else { return Ok(()) };

        let responds_to_cases = |flow: usize| rates_with_cases[flow] != rates_without_cases[flow];
        if runs(&self.rates(start), arrow.flow)
            && (arrow.from == OUTSIDE || self.is_susceptible(arrow.from, responds_to_cases))
        {
            return Err(self.imported_infection(&arrow));
        }
        // The unlisted carrier is a declaration without which the rate vanishes, or else the flow's source.
        let mut candidates = self.uninfected_states();
        candidates.retain(|&state| start[state] == 0.0 || state != arrow.from);
        let indispensable = candidates.into_iter().find(|&state| {
            let declaration = self.layout.state(state).symbol.range();
            let mut point = without_cases.clone();
            point[declaration.clone()].fill(0.0);
            state == declaration.start && !runs(&self.rates(&point), arrow.flow)
        });
        let source = (arrow.from != OUTSIDE).then_some(arrow.from);
        Err(self.unlisted_carrier(&arrow, indispensable.or(source)))
    }

    /// Whether a compartment's members catch the infection, as opposed to relapsing into it.
    fn is_susceptible(&self, state: usize, responds_to_cases: impl Fn(usize) -> bool) -> bool {
        let mut infections = self.arrows.iter().filter(|arrow| arrow.infects && arrow.from == state);
        let catches = infections.any(|arrow| responds_to_cases(arrow.flow));
        let holds_recovered =
            self.arrows.iter().any(|arrow| arrow.to == state && self.is_infected(arrow.from));
        self.initial[state] > 0.0 && (catches || !holds_recovered)
    }

    fn imported_infection(&self, arrow: &Arrow) -> Error {
        let flow = self.layout.describe_flow(arrow.flow);
        let message = format!(
            "R0 does not apply as it stands: {flow} imports infection, so no equilibrium is free of disease"
        );
        let help = match arrow.from {
            OUTSIDE => "set the importation to 0 to get the R0 of local transmission".to_owned(),
            source => {
                let name = self.declared_name(source);
                format!("set the importation to 0, or if `{name}` carries infection, list it as `infected`")
            }
        };
        not_applicable(message, help)
    }

    fn unlisted_carrier(&self, arrow: &Arrow, carrier: Option<usize>) -> Error {
        let help = match carrier {
            Some(var) if self.signed[var] => {
                format!("make `{}` a `state` and list it as `infected`", self.declared_name(var))
            }
            Some(compartment) => {
                let name = self.declared_name(compartment);
                format!("if `{name}` carries infection, list it too: `infected …, {name}`")
            }
            None => "list every compartment that it depends on as `infected`".to_owned(),
        };
        let flow = self.layout.describe_flow(arrow.flow);
        let message = format!("{flow} leads into infection even when no one is infected");
        Error::new(ErrorKind::Flow, message).with_help(help)
    }

    /// A state's name without subscripts.
    fn declared_name(&self, state: usize) -> &str {
        &self.layout.state(state).symbol.name
    }
}
