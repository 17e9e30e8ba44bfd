//! The records of a run's delayed quantities, and the breaks that its delays carry forward.

use std::collections::VecDeque;
use std::ops::Range;

use super::record::Record;

/// Records are kept for this many times the longest lag, so that an event or a scenario can lengthen one.
const KEPT_LAGS: f64 = 3.0;
/// A step reads at most this many records for each lag, so that it cannot pass over a short pulse in the past.
const RECORDS_IN_A_STEP: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// In order, each starting where the one before ends.
    records: VecDeque<Record>,
    /// The lag of each quantity.
    pub(crate) lag_of_each: Vec<f64>,
    /// Neighbouring quantities with the same lag, if it is more than 0.
    groups: Vec<Group>,
    /// The different lags that are more than 0, in rising order.
    lags: Vec<f64>,
    /// The start of the step being taken. Where the past jumps, its value at this time is the one after the jump, and
    /// at any later time the one before.
    pub(crate) now: f64,
    /// In order of time.
    breaks: Vec<Break>,
    /// The largest size that each quantity has had.
    pub(crate) peaks: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Group {
    quantities: Range<usize>,
    lag: f64,
}

/// A time at which a derivative of some past value jumps. At order 0 it is the value itself.
#[derive(Clone, Copy, Debug)]
struct Break {
    time: f64,
    order: u8,
}

impl History {
    /// Takes the lag of each quantity.
    pub(crate) fn set_lags(&mut self, lags: &[f64]) {
        lags.clone_into(&mut self.lag_of_each);
        self.groups.clear();
        let mut first = 0;
        for equal_lags in lags.chunk_by(|a, b| a == b) {
            if equal_lags[0] > 0.0 {
                self.groups.push(Group { quantities: first..first + equal_lags.len(), lag: equal_lags[0] });
            }
            first += equal_lags.len();
        }
        self.lags = self.groups.iter().map(|group| group.lag).collect();
        self.lags.sort_by(f64::total_cmp);
        self.lags.dedup();
        self.peaks.resize(lags.len(), 0.0);
    }

    /// Whether every lag is more than 0.
    pub(crate) fn looks_only_back(&self) -> bool {
        self.groups.iter().map(|group| group.quantities.len()).sum::<usize>() == self.lag_of_each.len()
    }

    pub(crate) fn shortest_lag(&self) -> f64 {
        self.lags.first().copied().unwrap_or(f64::INFINITY)
    }

    pub(crate) fn longest_lag(&self) -> f64 {
        self.lags.last().copied().unwrap_or(0.0)
    }

    /// How far back from the start the records must go, at least.
    pub(crate) fn kept_time(&self) -> f64 {
        KEPT_LAGS * self.longest_lag()
    }

    /// Whether the records go back as far as every lag.
    pub(crate) fn covers_lags(&self) -> bool {
        self.lags.is_empty()
            || self
                .records
                .front()
                .is_some_and(|first| first.start <= self.now - self.longest_lag() + self.rounding(self.now))
    }

    pub(crate) fn last(&self) -> Option<&Record> {
        self.records.back()
    }

    /// Times that differ by less than this may differ by the rounding of a lag alone.
    fn rounding(&self, t: f64) -> f64 {
        8.0 * f64::EPSILON * t.abs().max(self.longest_lag())
    }

    /// The position of the record that holds a time, or of the nearest.
    fn position(&self, t: f64) -> usize {
        self.records.partition_point(|record| record.start <= t).saturating_sub(1)
    }

    /// The times within a span at which one record gives way to the next.
    #[cfg(feature = "studies")]
    pub(crate) fn record_starts(&self, span: Range<f64>) -> impl Iterator<Item = f64> {
        let later = self.records.iter().skip(self.position(span.start) + 1);
        later.map(|record| record.start).take_while(move |&start| start < span.end)
    }

    /// The times to come at which some past value jumps.
    #[cfg(feature = "studies")]
    pub(crate) fn jumps_ahead(&self) -> impl Iterator<Item = f64> {
        self.breaks.iter().filter(|ahead| ahead.order == 0).map(|ahead| ahead.time)
    }

    /// Writes the value that each quantity had one lag before `t`.
    pub(crate) fn read(&self, t: f64, values: &mut [f64]) {
        for Group { quantities, lag } in &self.groups {
            if let Some(record) = self.record_before(t, *lag) {
                record.read(t - lag, quantities.start, &mut values[quantities.clone()]);
            }
        }
    }

    /// The same for one quantity. It writes nothing if the lag is 0.
    pub(crate) fn read_one(&self, t: f64, quantity: usize, value: &mut f64) {
        let lag = self.lag_of_each[quantity];
        if let Some(record) = self.record_before(t, lag).filter(|_| lag > 0.0) {
            record.read(t - lag, quantity, std::slice::from_mut(value));
        }
    }

    /// The record that holds the time one lag before `t`.
    fn record_before(&self, t: f64, lag: f64) -> Option<&Record> {
        let side = if t > self.now { -self.rounding(t) } else { self.rounding(t) };
        self.records.get(self.position(t - lag + side))
    }

    pub(crate) fn push(&mut self, record: Record) {
        self.records.push_back(record);
    }

    /// Drops the records of a step that was only tried.
    pub(crate) fn forget_after(&mut self, t: f64) {
        while self.records.back().is_some_and(|record| record.start >= t) {
            self.records.pop_back();
        }
    }

    /// Moves on to the start of the next step, and drops what no lag can reach.
    pub(crate) fn advance(&mut self, t: f64) {
        self.now = t;
        while self.records.len() > 1 && self.records[0].end < t - self.kept_time() {
            self.records.pop_front();
        }
    }

    /// The longest step from now that reads only a few records for each lag.
    pub(crate) fn longest_step(&self) -> f64 {
        let step_for = |&lag: &f64| match self.records.get(self.position(self.now - lag) + RECORDS_IN_A_STEP)
        {
            Some(record) => (record.end + lag - self.now).max(1e-4 * lag),
            None => f64::INFINITY,
        };
        self.lags.iter().map(step_for).fold(f64::INFINITY, f64::min)
    }

    /// Makes it the past of another time.
    pub(crate) fn move_to(&mut self, t: f64) {
        let now = std::mem::replace(&mut self.now, t);
        let moved = |time: f64| t + (time - now);
        for record in &mut self.records {
            record.start = moved(record.start);
            record.end = moved(record.end);
        }
        // Far from 0, rounding can leave a very short record no length.
        self.records.retain(|record| record.start < record.end);
        for planned in &mut self.breaks {
            planned.time = moved(planned.time);
        }
    }

    /// Adds a constant to the whole past of each quantity.
    pub(crate) fn shift_values(&mut self, shifts: &[f64]) {
        for record in &mut self.records {
            for (value, shift) in record.values.iter_mut().zip(shifts.iter().cycle()) {
                *value += shift;
            }
        }
    }

    /// Replaces the values at the end of the last record.
    pub(crate) fn set_last_row(&mut self, row: &[f64]) {
        if let Some(record) = self.records.back_mut() {
            let first = record.values.len() - row.len();
            record.values[first..].copy_from_slice(row);
        }
    }

    /// The value that each quantity had a share of its lag ago, or 0 if it has no lag.
    pub(crate) fn values_within_lags(&self, share: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.lag_of_each.len()];
        for Group { quantities, lag } in &self.groups {
            let t = self.now - share * lag;
            if let Some(record) = self.records.get(self.position(t)) {
                record.read(t, quantities.start, &mut values[quantities.clone()]);
            }
        }
        values
    }

    /// Adds `Σ weight (other - self)` to its records. A quantity that is nowhere negative stays so.
    pub(crate) fn mix_with(&mut self, others: &[(f64, &Self)]) {
        let count = self.lag_of_each.len();
        let mut other_row = vec![0.0; count];
        let rounding = self.rounding(self.now);
        for record in &mut self.records {
            for (node, row) in record.nodes.iter().zip(record.values.chunks_exact_mut(count)) {
                let t = record.start + node * (record.end - record.start);
                // Where the past jumps at the end of a record, the value on the record's side is wanted.
                let inside = t + 4.0 * rounding * (0.5 - node).signum();
                let base = row.to_vec();
                let mut may_be_negative: Vec<bool> = base.iter().map(|&value| value < 0.0).collect();
                for (weight, other) in others {
                    let Some(other_record) = other.records.get(other.position(inside)) else { continue };
                    other_record.read(t, 0, &mut other_row);
                    for quantity in 0..count {
                        row[quantity] += weight * (other_row[quantity] - base[quantity]);
                        may_be_negative[quantity] |= other_row[quantity] < 0.0;
                    }
                }
                for (value, _) in row.iter_mut().zip(may_be_negative).filter(|(_, is_signed)| !is_signed) {
                    *value = value.max(0.0);
                }
            }
        }
    }

    pub(crate) fn next_break(&self) -> f64 {
        self.breaks.first().map_or(f64::INFINITY, |next| next.time)
    }

    pub(crate) fn drop_breaks_above(&mut self, order: u8) {
        self.breaks.retain(|planned| planned.order <= order);
    }

    /// Removes the breaks that are due now, and returns the lowest of their orders.
    pub(crate) fn pass_breaks(&mut self) -> Option<u8> {
        let due = self.breaks.partition_point(|next| next.time <= self.now + self.rounding(self.now));
        self.breaks.drain(..due).map(|passed| passed.order).min()
    }

    /// Plans a break one lag from now, for each lag, unless it is too smooth to be worth a stop.
    ///
    /// Each break sets off one for every lag, so with many lags only the roughest are followed. The error control of
    /// the steps finds the others.
    pub(crate) fn carry_forward(&mut self, order: u8, highest_order: u8) {
        let affordable_order = match self.lags.len() {
            0..=2 => 4,
            3..=4 => 2,
            5..=16 => 1,
            _ => 0,
        };
        if order > highest_order.min(affordable_order) {
            return;
        }
        for lag in &self.lags {
            let time = self.now + lag;
            let rounding = self.rounding(time);
            let position = self.breaks.partition_point(|known| known.time < time - rounding);
            match self.breaks.get_mut(position) {
                _ if time <= self.now + 4.0 * rounding => {}
                Some(known) if known.time <= time + rounding => known.order = known.order.min(order),
                _ => self.breaks.insert(position, Break { time, order }),
            }
        }
    }
}
