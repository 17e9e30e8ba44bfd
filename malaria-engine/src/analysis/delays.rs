//! What delays change in the analysis.
//!
//! Equilibria and R0 are those of the model at rest, where a delayed value is the present one. Its eigenvalues are not
//! those of the model with delays: `dx/dt = -delay(x, 2)` is unstable, though stable at rest. The tests here evaluate
//! the kernels with a past that differs from the present.

use malaria_core::layout::Kernel;

use super::noise::noise;
use super::probe::{Arrow, Probe};
use super::refusal::not_applicable;
use super::subsystem::Subsystem;
use crate::error::{Error, Result};

/// The size of a disturbance of the past, as a share of each state's group.
const DISTURBANCE: f64 = 1e-6;
/// The limit on the sets of infected compartments whose past is disturbed in turn.
const MOST_DISTURBANCES: usize = 300;
/// The rate of a flux that goes on while its source is empty is above this.
const RATE_WITHOUT_SOURCE: f64 = 1e100;

impl Probe<'_> {
    /// Whether the equation of a compartment or a var may read the past. It does not where each lag is 0, or where
    /// only outputs and counts are delayed.
    pub(super) fn has_delays(&mut self) -> bool {
        if self.layout.delays.is_empty() {
            return false;
        }
        // A switch may hide a delayed branch at the state that is tried.
        !self.layout.switches.is_empty()
            || self.reads_past(Kernel::Rhs, self.initial.len())[..self.n].contains(&true)
    }

    /// Marks each delayed flux that passes on earlier infections, as `E -> I flux delay(infection, tau)` does.
    ///
    /// At rest such a flux depends on who is infectious and not on its source, so it cannot stand in `V` as it is. It is
    /// a transition all the same, and R0 is the same if those whom it carries are counted as infected at its target.
    pub(super) fn find_relays(&mut self) {
        let infected = self.infected_states();
        if self.layout.delays.is_empty() || infected.is_empty() {
            return;
        }
        let reads_past = self.reads_past(Kernel::Rates, self.machine.sizes.flows);
        let generic = self.generic_state();
        let mut without_susceptibles = generic.clone();
        let mut receives_infections = vec![false; self.n];
        for arrow in self.arrows.iter().filter(|arrow| arrow.infects) {
            receives_infections[arrow.to] = true;
            if let Some(susceptibles) = without_susceptibles.get_mut(arrow.from) {
                *susceptibles = 0.0;
            }
        }
        let generic_rates = self.rates(&generic);
        let rates_without_susceptibles = self.rates(&without_susceptibles);
        for range in &self.layout.infected {
            let mut without_source = generic.clone();
            without_source[range.clone()].fill(0.0);
            let rates_without_source = self.rates(&without_source);
            for arrow in self.arrows.iter_mut().filter(|arrow| range.contains(&arrow.from)) {
                let Arrow { flow, from, .. } = *arrow;
                let needs_susceptibles =
                    rates_without_susceptibles[flow] == 0.0 && generic_rates[flow] != 0.0;
                let ignores_source = rates_without_source[flow] > RATE_WITHOUT_SOURCE;
                arrow.relays =
                    reads_past[flow] && (needs_susceptibles || ignores_source && receives_infections[from]);
            }
        }
    }

    /// An error unless more cases in the past mean no fewer now, at a disease-free state. R0 then tells whether a few
    /// cases grow, since the infected form a positive system. Those who end a stay do not count against their source.
    pub(super) fn require_r0_decides(&mut self, y: &[f64]) -> Result<()> {
        let mut is_held = vec![false; self.n];
        let relay_sources = self.arrows.iter().filter(|arrow| arrow.relays).map(|arrow| arrow.from);
        for source in relay_sources.chain(self.stay_sources()) {
            is_held[source] = true;
        }
        let infected = self.infected_states();
        for disturbed in infected.chunks(infected.len().div_ceil(MOST_DISTURBANCES).max(1)) {
            let response = self.response_to_past(y, disturbed);
            if let Some(&state) = infected.iter().find(|&&state| !is_held[state] && response[state] < 0.0) {
                let name = self.layout.state_name(state);
                return Err(undecided(&format!(
                    "a delayed flow takes from `{name}`, so R0 does not settle it"
                )));
            }
        }
        Ok(())
    }

    /// An error if the uninfected have a delay among themselves, at a disease-free state.
    pub(super) fn require_uninfected_undelayed(&mut self, y: &[f64]) -> Result<()> {
        let mut uninfected = self.uninfected_states();
        uninfected.retain(|&state| !self.is_tally(state));
        let response = self.response_to_past(y, &uninfected);
        let responding = uninfected.iter().copied().find(|&state| response[state] != 0.0);
        let Some(state) = responding.or_else(|| self.stay_sources().find(|&source| y[source] != 0.0)) else {
            return Ok(());
        };
        let name = self.layout.state_name(state);
        Err(undecided(&format!("a few cases die out, but `{name}` has a delay even without infection")))
    }

    /// An error if a total is conserved only at rest. The model then keeps it together with an amount in transit,
    /// which the equations at rest do not know.
    pub(super) fn require_totals_outlast_delays(&mut self, system: &Subsystem) -> Result<()> {
        if system.totals.is_empty() || !self.has_delays() {
            return Ok(());
        }
        let y = self.generic_state();
        let past = self.past_at(&self.scatter(&y, &self.all_states(), 1));
        let f = system.pick(&self.with_past(Kernel::Rhs, &y, &past, y.len()));
        let turnover = system.pick(&self.turnover(&y));
        for total in &system.totals {
            let change: f64 = total.weights.iter().zip(&f).map(|(weight, f)| weight * f).sum();
            let terms: f64 =
                total.weights.iter().zip(&turnover).map(|(weight, flows)| weight.abs() * flows).sum();
            if change.abs() > 1e-9 * terms {
                let name = self.layout.state_name(system.states[total.row]);
                return Err(not_applicable(
                    format!("where `{name}` comes to rest depends on how much is held up in a delay"),
                    "write a fixed stay as `E -> I after tau`, or run the model until it settles",
                ));
            }
        }
        Ok(())
    }

    pub(super) fn stay_sources(&self) -> impl Iterator<Item = usize> {
        let stays = self.layout.stays.iter();
        stays.flat_map(|stay| (0..stay.dims.iter().product()).map(|point| stay.source.at(&stay.dims, point)))
    }

    /// How the right-hand side at `y` changes if some states were a little larger in the past.
    fn response_to_past(&mut self, y: &[f64], disturbed: &[usize]) -> Vec<f64> {
        let scales = self.scales(y);
        let mut earlier = y.to_vec();
        for &state in disturbed {
            earlier[state] += DISTURBANCE * scales[state] * (1.0 + noise(0, state));
        }
        let [undisturbed, disturbed] = [y, &earlier].map(|earlier| {
            let past = self.past_at(earlier);
            self.with_past(Kernel::Rhs, y, &past, y.len())
        });
        disturbed.iter().zip(undisturbed).map(|(disturbed, undisturbed)| disturbed - undisturbed).collect()
    }

    /// For each of a kernel's `len` values, whether a NaN in the past reaches it.
    pub(super) fn reads_past(&mut self, kernel: Kernel, len: usize) -> Vec<bool> {
        let unknown = vec![f64::NAN; self.machine.sizes.delayed];
        self.with_past(kernel, &self.generic_state(), &unknown, len).into_iter().map(f64::is_nan).collect()
    }

    /// The delayed quantities after a long rest at `y`.
    fn past_at(&mut self, y: &[f64]) -> Vec<f64> {
        self.evaluate(Kernel::Delayed, self.time(), y, self.machine.sizes.delayed)
    }

    fn with_past(&mut self, kernel: Kernel, y: &[f64], past: &[f64], len: usize) -> Vec<f64> {
        let has_history = self.layout.past();
        self.machine.memory[has_history] = 1.0;
        self.machine.memory[has_history + 1..][..past.len()].copy_from_slice(past);
        let values = self.evaluate(kernel, self.time(), y, len);
        self.machine.memory[has_history..][..=past.len()].fill(0.0);
        values
    }
}

/// The error of a part that rests on the present alone, such as eigenvalues.
pub(super) fn left_out_for_delays(part: &str) -> Error {
    not_applicable(
        format!("{part} cannot be had for a model with a delay"),
        "run the model to see how it behaves",
    )
}

fn undecided(reason: &str) -> Error {
    not_applicable(format!("stability is not decided: {reason}"), "run the model to see how it behaves")
}
