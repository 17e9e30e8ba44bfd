//! The linear equations of a few cases along one period of the disease-free cycle.
//!
//! Their unknowns are the infected compartments, followed by the past value of each delayed quantity. Their rows are the
//! slopes of the infected, followed by the present value of each delayed quantity.

use malaria_core::ErrorKind;
use malaria_core::layout::Kernel;

use crate::analysis::probe::{NEGLIGIBLE_SLOPE, Probe, TRACE};
use crate::error::{Error, Result};
use crate::gradient::{Gradients, Row, gradients};
use crate::machine::Machine;
use crate::number::Tracked;
use crate::run::mode::Crossing;
use crate::run::timeline::act;
use crate::run::{Observer, Piece};

/// The limit on the entries of all the matrices of a mesh.
const MOST_ENTRIES: usize = 20_000_000;
/// The ends of a step are sampled this share of it inside, so that each is on the step's side of a switch.
pub(super) const INSET: f64 = 1e-8;

/// One entry of a sparse matrix.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) weight: f64,
}

/// The equations at one time.
pub(super) struct Equations {
    /// The number of unknowns and sums.
    pub(super) input_count: usize,
    /// Sums over strata, which are further unknowns. Each reads only those before it.
    pub(super) sums: Vec<Entry>,
    /// The new infections that the divisor acts on.
    pub(super) counted: Vec<Entry>,
    pub(super) others: Vec<Entry>,
}

pub(super) struct Step {
    pub(super) start: f64,
    pub(super) length: f64,
    /// The position of the equations at its start. Those at its middle and at its end follow.
    pub(super) equations: usize,
    /// For each event at its end, the infected after it in terms of those before.
    pub(super) jumps: Vec<Equations>,
}

#[derive(Default)]
pub(super) struct Mesh {
    pub(super) infected_count: usize,
    /// The lag of each delayed quantity.
    pub(super) lags: Vec<f64>,
    pub(super) steps: Vec<Step>,
    pub(super) equations: Vec<Equations>,
    /// The times at which a rate may jump or bend.
    pub(super) stops: Vec<f64>,
    pub(super) entry_count: usize,
}

/// Builds a mesh as it watches a run over one period.
pub(super) struct Recorder<'p, 'a> {
    pub(super) probe: &'p mut Probe<'a>,
    /// For each state, whether its new infections are counted.
    pub(super) is_counted: &'p [bool],
    pub(super) longest_step: f64,
    /// Further times at which a step must end, in order.
    pub(super) cuts: &'p [f64],
    pub(super) mesh: Mesh,
}

impl Equations {
    /// `outputs` are the rows of `counted` and then as many of `others`.
    fn new(Gradients { outputs, sums }: Gradients, unknown_count: usize) -> Self {
        let entries = |rows: &[Row], first_row: usize| {
            let mut entries = Vec::new();
            for (row, terms) in (first_row as u32..).zip(rows) {
                let kept =
                    terms.iter().filter(|(_, weight)| weight.is_finite() && weight.abs() > NEGLIGIBLE_SLOPE);
                entries.extend(kept.map(|&(column, weight)| Entry { row, column: column as u32, weight }));
            }
            entries.shrink_to_fit();
            entries
        };
        let (counted, others) = outputs.split_at(outputs.len() / 2);
        Self {
            input_count: unknown_count + sums.len(),
            sums: entries(&sums, unknown_count),
            counted: entries(counted, 0),
            others: entries(others, 0),
        }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.sums.iter().chain(&self.counted).chain(&self.others)
    }
}

impl Mesh {
    pub(super) fn unknown_count(&self) -> usize {
        self.infected_count + self.lags.len()
    }

    /// The largest exit rate of an infected compartment.
    pub(super) fn fastest_rate(&self) -> f64 {
        let entries = self.equations.iter().flat_map(|equations| &equations.others);
        let diagonal =
            entries.filter(|entry| entry.row == entry.column && (entry.row as usize) < self.infected_count);
        diagonal.map(|entry| entry.weight.abs()).fold(0.0, f64::max)
    }

    /// An error if a mesh with this many steps would pass the limit.
    pub(super) fn require_room(&self, step_count: f64) -> Result<()> {
        if self.entry_count as f64 * step_count <= (MOST_ENTRIES * self.steps.len().max(1)) as f64 {
            return Ok(());
        }
        let message = "R0 under seasons passes the limit on work: the infected are too many, or leave too fast for the period";
        Err(Error::new(ErrorKind::Limit, message).with_help("`--at T` holds the rates at one time"))
    }
}

impl Recorder<'_, '_> {
    /// Gives the probe the run's parameters and past, and its switches as they are with a trace of infection.
    fn follow(&mut self, machine: &Machine<'_>, t: f64, y: &[f64]) {
        let layout = machine.layout;
        let constants = machine.sizes.constants;
        let memory = &mut self.probe.machine.memory;
        memory[..constants].copy_from_slice(&machine.memory[..constants]);
        if let Some(history) = &machine.history {
            history.read(t, &mut memory[layout.past() + 1..][..machine.sizes.delayed]);
        }
        self.probe.go_to(t, y);
    }

    /// The derivatives of some values by the unknowns. `values` gets the state, and the memory with the past in it.
    fn linearise(
        &self,
        y: &[f64],
        values: impl FnOnce(&[Tracked], &mut [Tracked]) -> Vec<Tracked>,
    ) -> Equations {
        let machine = &self.probe.machine;
        let first_past = machine.layout.past() + 1;
        let past =
            if machine.sizes.delayed == 0 { 0..0 } else { first_past..first_past + machine.sizes.delayed };
        let mut point = [y, &machine.memory[past.clone()]].concat();
        let mut unknowns = self.probe.infected_states();
        // A flux is a rate times its source, and the rate of one that is written as a flux needs a source.
        for &state in &unknowns {
            point[state] = TRACE;
        }
        unknowns.extend(y.len()..point.len());
        let gradients = gradients(&point, &unknowns, |point| {
            let (state, past_values) = point.split_at(y.len());
            let mut memory: Vec<Tracked> = machine.memory.iter().copied().map(Tracked::from).collect();
            memory[past].copy_from_slice(past_values);
            values(state, &mut memory)
        });
        Equations::new(gradients, unknowns.len())
    }

    fn sample(&mut self, machine: &Machine<'_>, piece: &Piece, t: f64) {
        let mut y = vec![0.0; machine.sizes.states];
        piece.at(t, &mut y);
        self.follow(machine, t, &y);
        let probe = &*self.probe;
        let equations = self.linearise(&y, |state, memory| {
            let rates = probe.tracked_in(memory, Kernel::Rates, t, state, machine.sizes.flows);
            let counted = self.rows(state, &rates, true, vec![0.0.into(); machine.sizes.delayed]);
            let delayed = probe.tracked_in(memory, Kernel::Delayed, t, state, machine.sizes.delayed);
            [counted, self.rows(state, &rates, false, delayed)].concat()
        });
        self.mesh.entry_count += equations.entries().count() + 8;
        self.mesh.equations.push(equations);
    }

    /// The rows that the counted flows give, or the others. The entry into a stay is made of both kinds, so it is summed
    /// here and not taken from `delayed`.
    fn rows(
        &self,
        state: &[Tracked],
        rates: &[Tracked],
        counted: bool,
        mut delayed: Vec<Tracked>,
    ) -> Vec<Tracked> {
        let probe = &*self.probe;
        let mut balances = vec![Tracked::from(0.0); probe.n];
        let mut inflows = balances.clone();
        for arrow in &probe.arrows {
            let is_counted = |end: usize| self.is_counted.get(end) == Some(&true);
            let leads_to_counted =
                is_counted(arrow.to) || !probe.is_infected(arrow.to) && is_counted(arrow.from);
            if (arrow.is_in_f() && leads_to_counted) == counted {
                let flux = rates[arrow.flow] * state.get(arrow.from).copied().unwrap_or(1.0.into());
                arrow.carry(flux, &mut balances);
                if let Some(inflow) = inflows.get_mut(arrow.to) {
                    *inflow = *inflow + flux;
                }
            }
        }
        for stay in &probe.layout.stays {
            for point in 0..stay.dims.iter().product() {
                let source = stay.source.at(&stay.dims, point);
                delayed[stay.entry_slot + point] =
                    if probe.infected[source] { inflows[source] } else { 0.0.into() };
            }
        }
        probe.infected_states().into_iter().map(|state| balances[state]).chain(delayed).collect()
    }
}

impl Observer for Recorder<'_, '_> {
    fn step(&mut self, machine: &mut Machine<'_>, piece: &Piece) -> Result<()> {
        let margin = INSET * self.longest_step;
        let inner_cuts =
            self.cuts.iter().filter(|&&cut| piece.start + margin < cut && cut < piece.end - margin);
        let ends: Vec<f64> = [piece.start].iter().chain(inner_cuts).chain([&piece.end]).copied().collect();
        for &[from, to] in ends.array_windows().filter(|[from, to]| to > from) {
            let count = ((to - from) / self.longest_step).ceil();
            let length = (to - from) / count;
            self.sample(machine, piece, from + INSET * length);
            for number in 0..count as usize {
                let start = from + number as f64 * length;
                let equations = self.mesh.equations.len() - 1;
                self.mesh.steps.push(Step { start, length, equations, jumps: Vec::new() });
                self.sample(machine, piece, start + length / 2.0);
                self.sample(machine, piece, (start + length).min(to - INSET * length));
                self.mesh.require_room(self.mesh.steps.len() as f64)?;
            }
        }
        Ok(())
    }

    fn instant(&mut self, machine: &mut Machine<'_>, _: f64, _: &[f64]) -> Result<()> {
        if let Some(history) = &machine.history {
            self.mesh.lags.clone_from(&history.lag_of_each);
        }
        Ok(())
    }

    fn stop(&mut self, _: &mut Machine<'_>, t: f64, _: &[f64], _: &[Crossing]) -> Result<()> {
        self.mesh.stops.push(t);
        Ok(())
    }

    fn event(
        &mut self,
        machine: &mut Machine<'_>,
        t: f64,
        y: &[f64],
        (event, pass): (usize, usize),
    ) -> Result<()> {
        self.follow(machine, t, y);
        let probe = &*self.probe;
        let jump = self.linearise(y, |state, memory| {
            let values = probe.tracked_in(memory, Kernel::Actions, t, state, probe.layout.action_count);
            let mut after = state.to_vec();
            act(&probe.layout.events[event], pass, &values, &mut after, memory).for_each(drop);
            let infected = probe.infected_states();
            let none_counted = infected.iter().map(|_| Tracked::from(0.0));
            none_counted.chain(infected.iter().map(|&state| after[state])).collect()
        });
        if let Some(step) = self.mesh.steps.last_mut() {
            step.jumps.push(jump);
        }
        Ok(())
    }
}
