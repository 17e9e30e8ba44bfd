//! The divisor of `F` at which infection neither grows nor falls, on ever finer meshes.

use std::ops::RangeInclusive;

use super::mesh::{Entry, Mesh, Recorder};
use super::monodromy::Monodromy;
use super::period::{self, Schedule};
use crate::analysis::differentiable::FirstOrder;
use crate::analysis::disease_free::Reset;
use crate::analysis::jobs::initialized_probe;
use crate::analysis::next_generation::{others_sustain, require_new_infections};
use crate::analysis::probe::Probe;
use crate::analysis::refusal::not_applicable;
use crate::error::Result;
use crate::run::{Run, Watch};

const FIRST_STEP_COUNT: f64 = 64.0;
/// The mesh is fine enough once halving its steps changes the result by less than this share.
const TOLERANCE: f64 = 1e-7;
/// The same where the next mesh would pass the limit on work.
const LOOSEST_TOLERANCE: f64 = 1e-4;
/// The logarithm of the largest and smallest divisor that is tried.
const FARTHEST: f64 = 60.0;
/// Without the counted infections, the logarithm of the cases must fall by more than this over a period.
const LEAST_DECAY: f64 = 1e-11;
/// With more lags than this, a step does not end where a lag carries a jump of the rates.
const MOST_LAGS_CUT: usize = 8;
/// The times in a period at which the model is checked for imported infection.
const IMPORT_SAMPLES: u32 = 37;

/// Runs the model over one period of its disease-free cycle.
type Lap<'a> = &'a dyn Fn(&mut Watch<'_>) -> Result<()>;

/// A model that is known to repeat with a period.
pub(crate) struct Seasons<'a> {
    probe: Probe<'a>,
    period: f64,
    schedule: Schedule,
}

impl<'a> Seasons<'a> {
    pub(crate) fn new(kernels: &'a dyn FirstOrder, run: Run<'a>, period: f64) -> Result<Self> {
        let mut probe = initialized_probe(kernels, run, None)?;
        let schedule = period::require(&mut probe, period)?;
        Ok(Self { probe, period, schedule })
    }

    pub(crate) fn has_events(&self) -> bool {
        self.schedule.has_repeating_events
    }

    /// The period over which the cycle is followed.
    pub(crate) fn span(&self) -> RangeInclusive<f64> {
        self.schedule.start..=self.schedule.start + self.period
    }

    /// The initial state, once all whom infection has touched are susceptible again.
    pub(crate) fn state_without_infection(&mut self) -> Result<Vec<f64>> {
        let probe = &mut self.probe;
        probe.require_infected()?;
        probe.require_no_count_in_rates()?;
        let mut state = probe.initial.clone();
        Reset::new(probe).apply(&mut state);
        for sample in 0..IMPORT_SAMPLES {
            probe.held_time = Some(self.period * f64::from(sample) / f64::from(IMPORT_SAMPLES));
            probe.require_no_infection_without_cases(&state)?;
        }
        probe.require_no_jump(&state, &probe.infected_states())?;
        Ok(state)
    }

    /// R0, or with `types` their type reproduction number. `on_cycle` is a state of the disease-free cycle.
    pub(crate) fn reproduction_number(
        &mut self,
        on_cycle: &[f64],
        types: &[usize],
        lap: Lap<'_>,
    ) -> Result<f64> {
        if let Some(&state) = self.probe.infected_states().iter().find(|&&state| on_cycle[state] != 0.0) {
            let name = self.probe.layout.state_name(state);
            let message = format!(
                "R0 does not apply: infection is imported into `{name}`, so no cycle is free of disease"
            );
            return Err(not_applicable(
                message,
                "set the importation to 0 to get the R0 of local transmission",
            ));
        }
        let mut is_counted = self.probe.infected.clone();
        if !types.is_empty() {
            require_new_infections(&self.probe, types)?;
            is_counted = (0..self.probe.n).map(|state| types.contains(&state)).collect();
        }

        let mut longest_step = self.period / FIRST_STEP_COUNT;
        let mut mesh = self.record(&is_counted, longest_step, &[], lap)?;
        let ignored = self.unread_stays(&mesh)?;
        let cuts = self.delayed_stops(&mesh);
        let shortest_lag = mesh.lags.iter().copied().filter(|&lag| lag > 0.0).fold(f64::INFINITY, f64::min);
        longest_step = longest_step.min(2.0 / mesh.fastest_rate()).min(shortest_lag);
        let mut estimate = None;
        let mut change = f64::INFINITY;
        while change > TOLERANCE {
            match (mesh.require_room(self.period / longest_step), estimate) {
                (Err(_), Some(_)) if change <= LOOSEST_TOLERANCE => break,
                (room, _) => room?,
            }
            drop(mesh);
            mesh = self.record(&is_counted, longest_step, &cuts, lap)?;
            let monodromy = Monodromy::new(&mesh, self.period, &ignored);
            let found = if estimate.is_none() && monodromy.growth(0.0)? > -LEAST_DECAY {
                Root::AlwaysPositive
            } else {
                root(&|log_divisor| monodromy.growth((-log_divisor).exp()), estimate)?
            };
            let finer = match found {
                Root::At(log_divisor) => log_divisor,
                Root::AlwaysNegative => return Ok(0.0),
                Root::AlwaysPositive if types.is_empty() => {
                    let message = "R0 does not apply: infection lasts even without new cases";
                    return Err(not_applicable(message, "give each infected compartment a way out"));
                }
                Root::AlwaysPositive => return Err(others_sustain()),
            };
            change = estimate.map_or(f64::INFINITY, |coarser: f64| (finer - coarser).abs());
            estimate = Some(finer);
            // The run's own steps may be the shorter ones, and the next mesh must be finer than those too.
            longest_step = mesh.steps.iter().map(|step| step.length).fold(0.0, f64::max) / 2.0 * (1.0 + 1e-9);
        }
        Ok(estimate.map_or(0.0, f64::exp))
    }

    fn record(&mut self, is_counted: &[bool], longest_step: f64, cuts: &[f64], lap: Lap<'_>) -> Result<Mesh> {
        let mesh = Mesh { infected_count: self.probe.infected_states().len(), ..Mesh::default() };
        let mut recorder = Recorder { probe: &mut self.probe, is_counted, longest_step, cuts, mesh };
        lap(&mut Watch::one(&mut recorder))?;
        Ok(recorder.mesh)
    }

    /// The times one lag after each stop, in order.
    fn delayed_stops(&self, mesh: &Mesh) -> Vec<f64> {
        let mut lags = mesh.lags.clone();
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        let start = self.schedule.start;
        let mut cuts = Vec::new();
        for lag in lags.iter().filter(|_| lags.len() <= MOST_LAGS_CUT) {
            cuts.extend(mesh.stops.iter().map(|stop| start + (stop + lag - start).rem_euclid(self.period)));
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier < 1e-9 * self.period);
        cuts
    }

    /// The rows of the compartments that a delayed flow empties and that no other row reads.
    ///
    /// Such a compartment's content follows from its past inflow. The linear equations do not know that, so a surplus in it
    /// leaves only by its other exits. Where it is read and has none, that surplus would pass for lasting infection.
    fn unread_stays(&self, mesh: &Mesh) -> Result<Vec<usize>> {
        let mut is_read = vec![false; mesh.infected_count];
        let mut has_exit = is_read.clone();
        let mut is_moved = is_read.clone();
        for equations in &mesh.equations {
            let reads_case = |entry: &&Entry| (entry.column as usize) < mesh.infected_count;
            for entry in equations.entries().filter(reads_case) {
                is_read[entry.column as usize] |= entry.row != entry.column;
            }
            for entry in equations.counted.iter().filter(reads_case) {
                is_read[entry.column as usize] = true;
            }
            for entry in equations.others.iter().filter(reads_case) {
                has_exit[entry.column as usize] |= entry.row == entry.column;
            }
        }
        for jump in mesh.steps.iter().flat_map(|step| &step.jumps) {
            let mut is_kept = vec![false; mesh.infected_count];
            for entry in jump.others.iter().filter(|entry| entry.row == entry.column && entry.weight == 1.0) {
                is_kept[entry.row as usize] = true;
            }
            is_moved =
                is_moved.iter().zip(is_kept).map(|(&was_moved, is_kept)| was_moved || !is_kept).collect();
        }
        let infected = self.probe.infected_states();
        let relay_sources = self.probe.arrows.iter().filter(|arrow| arrow.relays).map(|arrow| arrow.from);
        let mut unread = Vec::new();
        for state in relay_sources.chain(self.probe.stay_sources()) {
            let Ok(row) = infected.binary_search(&state) else { continue };
            let obstacle = if is_moved[row] {
                "an event takes from a fixed stay in"
            } else if is_read[row] && !has_exit[row] {
                "only a delay ends infection in"
            } else {
                unread.extend((!is_read[row]).then_some(row));
                continue;
            };
            let message = format!(
                "R0 under seasons is not found where {obstacle} `{}`",
                self.probe.layout.state_name(state)
            );
            return Err(not_applicable(message, "replace the delay with a chain of compartments"));
        }
        Ok(unread)
    }
}

enum Root {
    At(f64),
    AlwaysPositive,
    AlwaysNegative,
}

/// Where a decreasing function crosses 0: a bracket by steps that double, then the Illinois method.
fn root(function: &dyn Fn(f64) -> Result<f64>, estimate: Option<f64>) -> Result<Root> {
    let mut near = estimate.unwrap_or(0.0);
    let mut near_value = function(near)?;
    let is_positive = near_value > 0.0;
    let mut stride = if estimate.is_some() { 1e-3 } else { 0.5 } * if is_positive { 1.0 } else { -1.0 };
    let mut far = near + stride;
    let mut far_value = function(far)?;
    while (far_value > 0.0) == is_positive {
        if far.abs() > FARTHEST {
            return Ok(if is_positive { Root::AlwaysPositive } else { Root::AlwaysNegative });
        }
        near = far;
        near_value = far_value;
        stride *= 2.0;
        far += stride;
        far_value = function(far)?;
    }
    for _ in 0..200 {
        let secant = far - far_value * (far - near) / (far_value - near_value);
        let is_usable = near_value.is_finite() && far_value.is_finite();
        let trial = if is_usable { secant } else { near.midpoint(far) };
        if (trial - far).abs() < 1e-11 {
            return Ok(Root::At(trial));
        }
        let value = function(trial)?;
        if (value > 0.0) == (far_value > 0.0) {
            near_value /= 2.0;
        } else {
            near = far;
            near_value = far_value;
        }
        far = trial;
        far_value = value;
    }
    Ok(Root::At(far))
}
