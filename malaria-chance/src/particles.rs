//! A set of runs with the same inputs, which go through time together and can be stopped, read, copied and continued.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Range, RangeInclusive};

use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};
use malaria_engine::common::{Appointment, Grid, Instance, require, slack};
use malaria_engine::{Error, Result};

use crate::binomial::Workspace;
use crate::formula::{Lanes, Shared};
use crate::leg::Leg;
use crate::measure::Reading;
use crate::process::{Inputs, Process, Reader, Scheme};
use crate::queue::Queue;
use crate::random::ln;
use crate::rounding::{Rounder, is_whole};
use crate::store::{Record, Store};

/// A measure of what changes between jumps is taken at this many even times.
const SAMPLES_OF_MOVING_GAUGE: u32 = 4096;

#[derive(Clone)]
pub struct Particles<'a> {
    process: &'a Process,
    params: Vec<f64>,
    span: RangeInclusive<f64>,
    t: f64,
    shared: Shared,
    store: Store,
    /// The next time of each `at` and `every`.
    appointments: BinaryHeap<Reverse<Appointment>>,
    lanes: Lanes,
    workspace: Workspace,
}

impl Process {
    /// Starts some runs, and does what is due at the start. Run `k` draws from the stream of `seed` and `k`.
    pub fn start(
        &self,
        inputs: &Inputs,
        span: RangeInclusive<f64>,
        seed: u64,
        runs: Range<u64>,
    ) -> Result<Particles<'_>> {
        let t = *span.start();
        self.require_valid(inputs, &span, &runs)?;
        let mut shared = Shared::new(&self.network.formulas.graph, &inputs.params);
        shared.set_time(&self.network.formulas.graph, &self.layout().series, t);
        let numbers = self.initial_numbers(inputs, &shared, t)?;
        let network = &self.network;
        let needs_record = !self.uses_lanes()
            || !network.stays.is_empty()
            || !network.conditions.is_empty()
            || !network.drifting.is_empty();
        let mut particles = Particles {
            process: self,
            params: inputs.params.clone(),
            appointments: self.first_appointments(&shared, &numbers, &span)?,
            store: Store::new(seed, runs, &numbers, needs_record.then(Record::default)),
            lanes: Lanes::default(),
            workspace: Workspace::new(self.simd),
            span,
            t,
            shared,
        };
        particles.round_start(&numbers)?;
        particles.fill_records(inputs)?;
        particles.fire_events()?;
        particles.sample_gauges();
        particles.draw_anew();
        Ok(particles)
    }

    fn require_valid(&self, inputs: &Inputs, span: &RangeInclusive<f64>, runs: &Range<u64>) -> Result<()> {
        let length = span.end() - span.start();
        require(span.start().is_finite(), "the start", "finite", *span.start())?;
        require(
            length.is_finite() && length >= 0.0,
            "the end",
            "finite and not before the start",
            *span.end(),
        )?;
        require(!runs.is_empty(), "the number of runs", "at least 1", 0.0)?;
        if (runs.end - runs.start) as f64 * (self.numbers.len() + 6) as f64 > limits::MEMORY as f64 {
            let message = format!("{} runs at once pass the limit on memory", runs.end - runs.start);
            return Err(Error::new(ErrorKind::Limit, message).with_help("use fewer"));
        }
        if let Scheme::Binomial { step, .. } = self.scheme
            && (length / step > limits::STEPS || step < 4.0 * slack(span.start().abs().max(span.end().abs())))
        {
            let message =
                format!("steps of {} are too short for this run, by the limit of 10^10 steps", brief(step));
            return Err(Error::new(ErrorKind::Limit, message).with_help("use a longer step or a shorter run"));
        }
        if let Some(param) = inputs.params.iter().position(|value| !value.is_finite()) {
            let message =
                format!("the parameter `{}` is {}", self.layout().param_name(param), inputs.params[param]);
            return Err(Error::new(ErrorKind::NotFinite, message).with_help("give it a finite value"));
        }
        Ok(())
    }

    /// A run's numbers before any rounding.
    fn initial_numbers(&self, inputs: &Inputs, shared: &Shared, t: f64) -> Result<Vec<f64>> {
        let set_params = self.network.formulas.set_params.iter().map(|&param| inputs.params[param]);
        let mut numbers = self.numbers.clone();
        for (number, given) in numbers.iter_mut().zip(inputs.initial.iter().copied().chain(set_params)) {
            *number = given;
        }
        for (state, value) in self.initial.evaluate(shared, t, |slot| numbers[slot]).into_iter().enumerate() {
            if !value.is_finite() || value < 0.0 && self.events.ranks.is_compartment(state) {
                let (kind, what) = if value.is_finite() {
                    (ErrorKind::NegativeStart, "negative")
                } else {
                    (ErrorKind::NotFinite, "not finite")
                };
                let message = format!(
                    "`{}` starts at {}, which is {what}",
                    self.layout().state_name(state),
                    brief(value)
                );
                return Err(
                    Error::new(kind, message).with_help("check its initial value and the parameters in it")
                );
            }
            numbers[state] = value;
        }
        Ok(numbers)
    }

    fn first_appointments(
        &self,
        shared: &Shared,
        numbers: &[f64],
        span: &RangeInclusive<f64>,
    ) -> Result<BinaryHeap<Reverse<Appointment>>> {
        let triggers = self.triggers.evaluate(shared, *span.start(), |slot| numbers[slot]);
        let mut appointments = BinaryHeap::new();
        for (position, event) in self.layout().events.iter().enumerate() {
            for pass in 0..event.count {
                appointments.extend(
                    Appointment::first(event, (position, pass), &triggers, *span.start(), *span.end())?
                        .map(Reverse),
                );
            }
        }
        Ok(appointments)
    }
}

impl Particles<'_> {
    fn round_start(&mut self, numbers: &[f64]) -> Result<()> {
        let ranks = &self.process.events.ranks;
        let mut compartments = ranks.in_order(0..self.process.layout().state_count());
        ranks.require_countable(self.process.layout(), &compartments, numbers)?;
        self.store.has_rounded = compartments.iter().any(|&state| !is_whole(numbers[state]));
        compartments.retain(|&state| numbers[state].fract() != 0.0);
        for family in ranks.families(&compartments) {
            for run in 0..self.store.count {
                let mut rounder = Rounder::default();
                for &state in family {
                    *self.store.at(state, run) =
                        self.store.streams.draw(run, |stream| rounder.round(numbers[state], stream));
                }
            }
        }
        Ok(())
    }

    fn fill_records(&mut self, inputs: &Inputs) -> Result<()> {
        let Process { network, events, stays, .. } = self.process;
        for run in 0..self.store.records.len() {
            let values = stays.evaluate(&self.shared, self.t, |slot| self.store.get(slot, run));
            for (stay, &[length, exit_rate]) in network.stays.iter().zip(values.as_chunks().0) {
                if !(0.0..f64::INFINITY).contains(&length) {
                    let flow = network.layout.describe_flow(network.reactions[stay.reaction].flow);
                    let message = format!(
                        "the stay of {flow} must be finite and not negative, but is {}",
                        brief(length)
                    );
                    return Err(Error::new(ErrorKind::Setting, message));
                }
                let size = self.store.get(stay.source, run);
                let queue = match inputs.departures.get(&stay.source).filter(|periods| !periods.is_empty()) {
                    Some(periods) => {
                        self.store.streams.draw(run, |stream| Queue::due(size, length, periods, stream))
                    }
                    // An exit rate that is invalid is reported with its flow, as soon as the run goes on.
                    None => Queue::at_start(self.t, size, length, exit_rate.max(0.0)),
                };
                self.store.records[run].queues.push(queue);
            }
            events.begin(network, &self.shared, &mut self.store, run, self.t);
        }
        Ok(())
    }

    pub fn time(&self) -> f64 {
        self.t
    }

    /// The number of runs.
    pub fn count(&self) -> usize {
        self.store.count
    }

    /// Whether a start or an event's value was not whole, and has been rounded at random.
    pub fn has_rounded(&self) -> bool {
        self.store.has_rounded
    }

    /// One compartment, var or count in each run.
    pub fn state(&self, position: usize) -> &[f64] {
        self.store.row(position)
    }

    /// The parameters of one run, as events have left them.
    pub fn params(&self, run: usize) -> Vec<f64> {
        let formulas = &self.process.network.formulas;
        let mut params = self.params.clone();
        for &param in &formulas.set_params {
            params[param] = self.store.get(formulas.slot_of_param(param), run);
        }
        params
    }

    /// Takes every run to a later time, and does what is due there. `proceed` is called now and then, and its error
    /// ends the job. After any error the runs are of no further use.
    ///
    /// Under the exact scheme, where the runs stop has no effect on them. A binomial step ends early at such a stop.
    pub fn advance(&mut self, to: f64, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        require(to.is_finite() && to >= self.t - slack(self.t), "each time", "finite and in order", to)?;
        while self.t < to - slack(to) {
            proceed()?;
            let next_change = self.next_change();
            let next_stop = next_change.min(self.next_step_end());
            let end = if next_stop <= to + slack(to) { next_stop } else { to };
            self.travel(end, next_change, proceed)?;
            self.t = end;
            self.shared.set_time(&self.process.network.formulas.graph, &self.process.layout().series, end);
            self.sample_gauges();
            let is_binomial = matches!(self.process.scheme, Scheme::Binomial { .. });
            let has_changed = next_change <= end + slack(end);
            if has_changed || is_binomial && !self.process.network.conditions.is_empty() {
                self.fire_events()?;
                self.sample_gauges();
                self.draw_anew();
            }
        }
        Ok(())
    }

    /// The time of the next timed event, or of the next knot if the scheme follows the series between its stops.
    fn next_change(&self) -> f64 {
        let follows_series = !matches!(self.process.scheme, Scheme::Binomial { .. })
            || !self.process.network.drifting.is_empty();
        let next_knot = if follows_series { self.shared.next_knot } else { f64::INFINITY };
        self.appointments.peek().map_or(next_knot, |next| next.0.time.min(next_knot))
    }

    fn next_step_end(&self) -> f64 {
        let Scheme::Binomial { step, .. } = self.process.scheme else { return f64::INFINITY };
        let grid = Grid::new(*self.span.start(), step);
        let next = grid.last_by(self.t) + 1.0;
        // Near 0 a point of the grid may be rounded by more than the slack of the time itself.
        if grid.at(next) > self.t { grid.at(next) } else { grid.at(next + 1.0) }
    }

    fn travel(&mut self, end: f64, next_change: f64, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        let Process { network, events, drift, simd, scheme, .. } = self.process;
        let leg = Leg {
            network,
            events,
            drift,
            shared: &self.shared,
            simd: *simd,
            start: self.t,
            end,
            next_change,
            finish: *self.span.end(),
            proceed,
        };
        match scheme {
            Scheme::Abreast(abreast) => abreast.advance(&leg, &mut self.store, &mut self.lanes),
            Scheme::Alone(dependencies) => dependencies.advance(&leg, &mut self.store),
            Scheme::Binomial { steps, .. } => {
                steps.advance(&leg, &mut self.store, &mut self.lanes, &mut self.workspace)
            }
        }
    }

    fn sample_gauges(&mut self) {
        for panel in &self.process.panels {
            panel.sample(&mut self.store, &self.shared, self.t, &mut self.lanes, self.process.simd);
        }
    }

    fn fire_events(&mut self) -> Result<()> {
        let mut due: Vec<Instance> = Vec::new();
        while self.appointments.peek().is_some_and(|next| next.0.time <= self.t + slack(self.t))
            && let Some(Reverse(appointment)) = self.appointments.pop()
        {
            due.push(appointment.instance);
            self.appointments.extend(appointment.next().map(Reverse));
        }
        let Process { network, events, .. } = self.process;
        if due.is_empty() && network.conditions.is_empty() {
            return Ok(());
        }
        for run in 0..self.store.count {
            let fired = events.fire(network, &self.shared, &mut self.store, run, self.t, &due);
            fired.map_err(|error| self.store.blame(run, &error))?;
        }
        Ok(())
    }

    /// Forgets all that the exact scheme has drawn or worked out about the future, since the process has no memory of it.
    fn draw_anew(&mut self) {
        if matches!(self.process.scheme, Scheme::Binomial { .. }) {
            return;
        }
        let store = &mut self.store;
        store.since.fill(self.t);
        self.process.simd.run(
            #[inline(always)]
            || {
                store.streams.slice(0..store.count).uniforms(&mut store.hazard_left);
                for hazard in &mut store.hazard_left {
                    *hazard = -ln(*hazard);
                }
            },
        );
        for record in &mut store.records {
            record.window.is_open = false;
            for queue in &mut record.queues {
                queue.forget_next_exit();
            }
        }
    }

    /// Makes each run a copy of its ancestor. It keeps its stream, so copies part ways.
    ///
    /// # Panics
    ///
    /// Unless there is an ancestor among the runs for each run.
    pub fn resample(&mut self, ancestors: &[usize]) {
        assert_eq!(ancestors.len(), self.count(), "each run needs an ancestor");
        self.store.copy_from(ancestors);
        self.draw_anew();
    }

    /// Sets the state behind each `incidence` to 0.
    pub fn restart_incidences(&mut self) {
        for &state in &self.process.incidences {
            self.store.row_mut(state).fill(0.0);
        }
        let drifting = &self.process.network.drifting;
        if drifting.iter().any(|equation| self.process.incidences.contains(&equation.slot)) {
            self.draw_anew();
        }
    }

    /// Gives each of a reader's quantities in all runs, one quantity after another. An incidence is its total since the
    /// start, or since it was restarted.
    pub fn read(&mut self, Reader(routine): &Reader, values: &mut Vec<f64>) {
        let count = self.count();
        values.resize(routine.results.len() * count, 0.0);
        self.lanes.prepare(routine, &self.shared, count);
        for runs in self.store.blocks(&self.lanes) {
            self.store.load(runs.clone(), routine, &mut self.lanes);
            self.lanes.run(routine, self.process.simd);
            for (quantity, &place) in values.chunks_exact_mut(count).zip(&routine.results) {
                quantity[runs.clone()].copy_from_slice(self.lanes.row(place));
            }
        }
    }

    /// As [`advance`](Self::advance), with the further stops that the measures need.
    pub fn advance_measuring(&mut self, to: f64, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        let start = *self.span.start();
        let spacing = (self.span.end() - start) / f64::from(SAMPLES_OF_MOVING_GAUGE);
        if self.process.has_moving_gauge && spacing > 0.0 {
            let passed = ((self.t - start) / spacing) as u32;
            for t in (passed + 1..SAMPLES_OF_MOVING_GAUGE)
                .map(|sample| start + f64::from(sample) * spacing)
                .take_while(|&t| t < to)
            {
                self.advance(t.max(self.t), proceed)?;
            }
        }
        self.advance(to, proceed)
    }

    /// Each measure of the process so far, laid out as by [`read`](Self::read). An extinction that has not come is NaN.
    pub fn measures(&mut self) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.read(&self.process.final_values, &mut values);
        let elapsed = self.t - self.span.start();
        for (measure, values) in self.process.measures.iter().zip(values.chunks_exact_mut(self.store.count)) {
            for (run, value) in values.iter_mut().enumerate() {
                let number = |row: usize| self.store.get(row, run);
                *value = match measure.reading {
                    Reading::Final(_) => *value,
                    Reading::Extreme(gauge) | Reading::Extinction(gauge) => number(gauge.result),
                    Reading::TimeOfExtreme(gauge) if number(gauge.result).is_nan() => f64::NAN,
                    Reading::TimeOfExtreme(gauge) => number(gauge.time),
                    Reading::Mean(gauge) if elapsed > 0.0 => number(gauge.result) / elapsed,
                    Reading::Mean(gauge) => number(gauge.last_sample),
                };
                if !value.is_finite() && !matches!(measure.reading, Reading::Extinction(_)) {
                    return Err(self.not_finite(run, &measure.name, *value));
                }
            }
        }
        Ok(values)
    }

    /// The error for a quantity that is not finite in one run.
    pub(crate) fn not_finite(&self, run: usize, name: &str, value: f64) -> Error {
        let error = Error::new(ErrorKind::NotFinite, format!("`{name}` is {value} at t = {}", brief(self.t)))
            .with_help("look for a division by zero, or a root, power or logarithm of a negative number");
        self.store.blame(run, &error)
    }
}
