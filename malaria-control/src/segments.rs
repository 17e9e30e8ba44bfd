//! The stretches of time within which the equations are smooth in time: between events, knots and switches.

use malaria_core::layout::Trigger;
use malaria_core::{Interpolation, Series};
use malaria_engine::{Error, ErrorKind, Result};

use crate::equations::Assignments;
use crate::problem::Problem;
use crate::tape::{Inputs, Tape};

const MOST_SEGMENTS: usize = 20_000;
/// The number of times at which the conditions on time are looked at, before their changes are bracketed.
const SAMPLES: usize = 4096;
/// Times closer than this share of the run are the same.
const SAME_TIME: f64 = 1e-11;

pub(crate) struct Segment {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The piece of each series, then the value of each condition on time.
    pub(crate) held: Vec<f64>,
    /// The positions of the [`Assignments`] that are carried out at its start, in order.
    pub(crate) jumps: Vec<usize>,
    /// Whether a rate or the state jumps at its start, so that the best controls may too.
    pub(crate) is_abrupt: bool,
}

/// The series and the conditions on time alone, which are held through each segment.
pub(crate) struct Clock<'a> {
    pub(crate) series: &'a [Series],
    /// The positions of those that the equations read.
    pub(crate) used_series: Vec<usize>,
    pub(crate) conditions: Tape,
    pub(crate) inputs: Inputs,
}

struct Cut {
    time: f64,
    jump: Option<usize>,
    is_abrupt: bool,
}

/// `start + count * step`, as the decimal that it is meant to be: the third step of 0.1 ends at 0.3.
pub fn in_decimal(start: f64, count: f64, step: f64) -> f64 {
    let time = start + count * step;
    format!("{time:.14e}").parse().unwrap_or(time)
}

impl Clock<'_> {
    pub(crate) fn segments(
        &mut self,
        problem: &Problem<'_>,
        assignments: &[Assignments],
        lags: &[f64],
    ) -> Result<Vec<Segment>> {
        let Problem { from, to, .. } = *problem;
        let mut cuts = event_cuts(problem, assignments)?;
        self.add_knots(from, to, &mut cuts)?;
        self.add_switches(from, to, &mut cuts)?;
        // A delay starts to read the run a lag after its start, and a control stops acting through it a lag before its end.
        let ends_of_reach = lags.iter().flat_map(|lag| [from + lag, to - lag]);
        cuts.extend(ends_of_reach.map(|time| Cut { time, jump: None, is_abrupt: true }));
        let margin = SAME_TIME * (to - from);
        cuts.retain(|cut| from + margin < cut.time && cut.time < to - margin);
        cuts.sort_by(|a, b| a.time.total_cmp(&b.time));

        let segment =
            |start: f64| Segment { start, end: to, held: Vec::new(), jumps: Vec::new(), is_abrupt: false };
        let mut segments = vec![segment(from)];
        for together in cuts.chunk_by(|a, b| b.time - a.time < margin) {
            // The time of an event is exact, and that of a switch only bracketed.
            let start = together.iter().find(|cut| cut.jump.is_some()).unwrap_or(&together[0]).time;
            let mut jumps: Vec<usize> = together.iter().filter_map(|cut| cut.jump).collect();
            jumps.sort_unstable();
            let last = segments.len() - 1;
            segments[last].end = start;
            segments.push(Segment {
                jumps,
                is_abrupt: together.iter().any(|cut| cut.is_abrupt),
                ..segment(start)
            });
        }
        for segment in &mut segments {
            segment.held = self.held_at(segment.start.midpoint(segment.end));
        }
        Ok(segments)
    }

    /// A segment of no length, with the events at the very end of the run.
    pub(crate) fn ending(&mut self, problem: &Problem<'_>, assignments: &[Assignments]) -> Result<Segment> {
        let Problem { from, to, .. } = *problem;
        let is_at_end = |cut: &&Cut| (cut.time - to).abs() <= SAME_TIME * (to - from);
        let jumps =
            event_cuts(problem, assignments)?.iter().filter(is_at_end).filter_map(|cut| cut.jump).collect();
        Ok(Segment { start: to, end: to, held: self.held_at(to), jumps, is_abrupt: true })
    }

    /// The values for [`Segment::held`] at a time.
    fn held_at(&mut self, t: f64) -> Vec<f64> {
        let conditions = self.conditions_at(t);
        [&self.conditions.registers[self.inputs.data..self.inputs.modes], &conditions].concat()
    }

    /// It leaves the pieces of the series in the registers.
    fn conditions_at(&mut self, t: f64) -> Vec<f64> {
        for &series in &self.used_series {
            self.conditions.load(self.inputs.data + series * Series::PIECE, &self.series[series].piece(t).0);
        }
        self.conditions.load(0, &[t]);
        let mut values = vec![0.0; self.inputs.end - self.inputs.modes];
        self.conditions.run(&mut values);
        values
    }

    fn add_knots(&self, from: f64, to: f64, cuts: &mut Vec<Cut>) -> Result<()> {
        let mut knots: Vec<Cut> = Vec::new();
        for series in self.used_series.iter().map(|&position| &self.series[position]) {
            let is_abrupt = series.interpolation == Interpolation::Step || series.period.is_some();
            let mut time = series.piece(from).1;
            while time < to && knots.len() <= 2 * MOST_SEGMENTS {
                let [before, after] = [time - SAME_TIME * (to - from), time].map(|t| series.piece(t).0);
                let elapsed = time - before[0];
                let reached = before[1..].iter().rev().fold(0.0, |higher, term| term + higher * elapsed);
                let jumps = (reached - after[1]).abs() > 1e-9 * (before[1].abs() + after[1].abs());
                knots.push(Cut { time, jump: None, is_abrupt: is_abrupt && jumps });
                time = series.piece(time).1;
            }
            // The strata of one series share their knots.
            knots.sort_by(|a, b| a.time.total_cmp(&b.time).then(b.is_abrupt.cmp(&a.is_abrupt)));
            knots.dedup_by_key(|knot| knot.time);
        }
        cuts.append(&mut knots);
        require_room(cuts.len() as f64)
    }

    fn add_switches(&mut self, from: f64, to: f64, cuts: &mut Vec<Cut>) -> Result<()> {
        if self.inputs.modes == self.inputs.end {
            return Ok(());
        }
        let mut samples: Vec<f64> =
            (1..=SAMPLES).map(|k| from + (to - from) * k as f64 / SAMPLES as f64).collect();
        samples.extend(cuts.iter().map(|cut| cut.time).filter(|&time| from < time && time < to));
        samples.sort_by(f64::total_cmp);
        let mut bits_at =
            |t: f64| -> Vec<u64> { self.conditions_at(t).into_iter().map(f64::to_bits).collect() };
        let mut before = from;
        let mut in_force = bits_at(from);
        for sample in samples {
            while bits_at(sample) != in_force {
                let mut after = sample;
                for _ in 0..64 {
                    let middle = before.midpoint(after);
                    if bits_at(middle) == in_force { before = middle } else { after = middle }
                }
                cuts.push(Cut { time: in_decimal(after, 0.0, 0.0), jump: None, is_abrupt: true });
                require_room(cuts.len() as f64)?;
                before = after;
                in_force = bits_at(after);
            }
            before = sample;
        }
        Ok(())
    }
}

fn event_cuts(problem: &Problem<'_>, assignments: &[Assignments]) -> Result<Vec<Cut>> {
    let model = problem.model;
    let mut cuts = Vec::new();
    for (jump, &Assignments { event, pass, .. }) in assignments.iter().enumerate() {
        let formulas = &model.events[event];
        let setting = |position: usize| {
            let read = |_, param: usize| problem.params[param];
            model.graph.evaluate(formulas.trigger[position], &formulas.loops, problem.from, &read)[pass]
        };
        let cut = |time: f64| Cut { time, jump: Some(jump), is_abrupt: true };
        if model.layout.events[event].trigger == Trigger::At {
            cuts.push(cut(setting(0)));
            continue;
        }
        let [period, first, last] = [0, 1, 2].map(setting);
        let skipped = ((problem.from - first) / period).floor().max(0.0);
        let last = last.min(problem.to) + SAME_TIME * (problem.to - problem.from);
        let count = ((last - first) / period).floor() + 1.0 - skipped;
        require_room(cuts.len() as f64 + count)?;
        cuts.extend((0..count as usize).map(|k| cut(in_decimal(first, skipped + k as f64, period))));
    }
    Ok(cuts)
}

fn require_room(cut_count: f64) -> Result<()> {
    if cut_count <= MOST_SEGMENTS as f64 {
        return Ok(());
    }
    let message = "the events, switches and points of series pass the limit of 20,000 for optimal control";
    Err(Error::new(ErrorKind::Limit, message).with_help("use a shorter run"))
}
