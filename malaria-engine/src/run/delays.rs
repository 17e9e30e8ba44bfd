//! Keeps the history of a run's delayed quantities as it goes.

use malaria_core::ErrorKind;
use malaria_core::layout::{Delay, Kernel};
use malaria_core::names::brief;

use super::piece::Piece;
use crate::error::{Error, Result};
use crate::history::{History, Record, nodes};
use crate::machine::Machine;
use crate::vectors::largest_size;

/// A step is cut into at most this many records, where the delayed quantities change faster than the state.
const MOST_RECORDS: usize = 8192;
/// Nor is it halved more often than this, which bounds the work beside a point such as `sqrt(t)` at 0.
const MOST_HALVINGS: u32 = 24;
/// A quantity counts as at least this share of the largest that it has been, so that rounding near 0 is no error.
const LEAST_SHARE_OF_PEAK: f64 = 1e-6;

/// How closely a scheme follows the past.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fidelity {
    /// The relative error of a record, or `None` for straight lines between steps.
    pub(crate) accuracy: Option<f64>,
    /// A break is a time at which some derivative of a past value jumps. Steps end on those of this order and below.
    pub(crate) highest_break: u8,
}

impl Fidelity {
    pub(crate) const STRAIGHT: Self = Self { accuracy: None, highest_break: 0 };

    pub(crate) fn curved(accuracy: f64) -> Self {
        Self { accuracy: Some(accuracy.max(1e-13)), highest_break: 4 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Recorder {
    pub(crate) fidelity: Fidelity,
    /// Before the start, the quantities that have a steady value of their own, with that value.
    pub(super) steady: Vec<(usize, f64)>,
    /// The values at the start of the next step, if no stop has changed them since the last record.
    first_row: Option<Vec<f64>>,
}

impl Default for Recorder {
    /// Good enough for any scheme, as the past before the start must be.
    fn default() -> Self {
        Self { fidelity: Fidelity::curved(1e-12), steady: Vec::new(), first_row: None }
    }
}

/// A machine's history, which is created empty if it has none.
pub(super) fn history<'m>(machine: &'m mut Machine<'_>) -> &'m mut History {
    machine.history.get_or_insert_default()
}

/// The output of [`Kernel::Lags`], with an entry for each delayed quantity in both lists.
pub(super) struct Lags {
    pub(super) lengths: Vec<f64>,
    /// For the entry of a stay, its flux before the start, and for its hazard, the exit rate then.
    pub(super) stay_rates_at_start: Vec<f64>,
}

/// Fails on a length that is invalid.
pub(super) fn lags(machine: &mut Machine<'_>, t: f64, y: &[f64]) -> Result<Lags> {
    let mut values = vec![0.0; 2 * machine.sizes.delayed];
    machine.call(Kernel::Lags, t, y, &mut values);
    for delay in &machine.layout.delays {
        if let Some(&lag) =
            values[delay.offset..][..delay.len].iter().find(|lag| !(0.0..f64::INFINITY).contains(*lag))
        {
            let fault = if lag < 0.0 { "negative" } else { "not finite" };
            let message = format!("the delay of `{}` is {}, which is {fault}", delay.text, brief(lag));
            return Err(Error::new(ErrorKind::Setting, message)
                .with_help("a delay looks back in time, so it is 0 or more"));
        }
        let is_stay = machine.layout.stays.iter().any(|stay| stay.entry_slot == delay.offset);
        if is_stay && values[delay.offset..][..delay.len].contains(&0.0) {
            let message = format!("the stay of `{}` lasts no time", delay.text);
            return Err(Error::new(ErrorKind::Setting, message)
                .with_help("make it longer than 0, or leave the compartment out"));
        }
    }
    let stay_rates_at_start = values.split_off(machine.sizes.delayed);
    Ok(Lags { lengths: values, stay_rates_at_start })
}

/// Those who are in a stay entered it for its old length, so a new one would let them out twice or never.
fn require_same_stays(machine: &mut Machine<'_>, t: f64, lengths: &[f64]) -> Result<()> {
    let layout = machine.layout;
    let before = &history(machine).lag_of_each;
    let is_stay = |delay: &&Delay| layout.stays.iter().any(|stay| stay.entry_slot == delay.offset);
    let has_changed =
        |delay: &&Delay| before[delay.offset..][..delay.len] != lengths[delay.offset..][..delay.len];
    let Some(stay) = layout.delays.iter().filter(is_stay).find(has_changed) else { return Ok(()) };
    let message =
        format!("the length of the stay `{}` changes at t = {}, with a run under way", stay.text, brief(t));
    let help =
        "set it before the run and any burn-in, or use a chain of compartments, whose rates can change";
    Err(Error::new(ErrorKind::Setting, message).with_help(help))
}

impl Recorder {
    pub(super) fn values(&self, machine: &mut Machine<'_>, t: f64, y: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; machine.sizes.delayed];
        machine.call(Kernel::Delayed, t, y, &mut values);
        for &(quantity, value) in &self.steady {
            values[quantity] = value;
        }
        values
    }

    /// Adds a step to the history, in place of any earlier attempt at it. False if its records fall short of their
    /// accuracy.
    pub(super) fn record(&self, machine: &mut Machine<'_>, piece: &Piece, end: f64) -> bool {
        let nodes = nodes(self.fidelity.accuracy.is_some());
        let mut y = vec![0.0; machine.sizes.states];
        let mut values_at = |machine: &mut Machine<'_>, t: f64| {
            piece.at(t, &mut y);
            self.values(machine, t, &y)
        };
        let mut first_row = self.first_row.clone().unwrap_or_else(|| values_at(machine, piece.start));
        let mut peaks = history(machine).peaks.clone();
        let largest_state = largest_size(&piece.coefficients[..piece.states()]);
        let mut records = Vec::new();
        let mut is_accurate = true;
        let mut start = piece.start;
        // The ends of the stretches that are still to be recorded, the next one last, with their numbers of halvings.
        let mut pending = vec![(end, 0)];
        while let Some((end, halvings)) = pending.pop() {
            let mut values = Vec::with_capacity(nodes.len() * first_row.len());
            values.extend(&first_row);
            for &node in &nodes[1..] {
                values
                    .extend(values_at(machine, if node == 1.0 { end } else { start + node * (end - start) }));
            }
            let record = Record { start, end, nodes, values };
            let middle = start.midpoint(end);
            let sizes = record.sizes();
            for (peak, size) in peaks.iter_mut().zip(&sizes) {
                *peak = peak.max(*size);
            }
            if halvings < MOST_HALVINGS
                && start < middle
                && middle < end
                && self.is_rough(&record, &sizes, &peaks, largest_state)
            {
                if records.len() + pending.len() < MOST_RECORDS {
                    pending.extend([(end, halvings + 1), (middle, halvings + 1)]);
                    continue;
                }
                is_accurate = false;
            }
            first_row.copy_from_slice(record.last_row());
            start = end;
            records.push(record);
        }
        let history = history(machine);
        history.forget_after(piece.start);
        for record in records {
            history.push(record);
        }
        is_accurate
    }

    fn is_rough(&self, record: &Record, sizes: &[f64], peaks: &[f64], largest_state: f64) -> bool {
        // A difference such as `S + I - N` is all rounding, which no halving makes smooth.
        let rounding = 4.0 * f64::EPSILON * largest_state;
        // The highest coefficient is the error of a curve of one degree less, so the record's is well below it.
        let Some(accuracy) = self.fidelity.accuracy else { return false };
        let allowed = |quantity: usize| {
            10.0 * accuracy * sizes[quantity].max(LEAST_SHARE_OF_PEAK * peaks[quantity]) + rounding
        };
        record.roughness().into_iter().enumerate().any(|(quantity, roughness)| roughness > allowed(quantity))
    }

    /// Makes the last recorded step final.
    pub(super) fn keep(&mut self, machine: &mut Machine<'_>) {
        let history = history(machine);
        self.first_row = history.last().map(|record| record.last_row().to_vec());
        for (peak, value) in history.peaks.iter_mut().zip(self.first_row.iter().flatten()) {
            *peak = peak.max(value.abs());
        }
    }

    /// To be called once all that is due at a stop has been done. `is_smooth` says that nothing but a break was due.
    /// If so, it returns the order of that break.
    pub(super) fn after_stop(
        &mut self,
        machine: &mut Machine<'_>,
        t: f64,
        y: &[f64],
        is_smooth: bool,
    ) -> Result<Option<u8>> {
        let lengths = lags(machine, t, y)?.lengths;
        require_same_stays(machine, t, &lengths)?;
        history(machine).set_lags(&lengths);
        let values = self.values(machine, t, y);
        let history = history(machine);
        if !history.covers_lags() {
            let message = format!(
                "at t = {} a delay grows to {}, further back than the run has kept",
                brief(t),
                brief(history.longest_lag())
            );
            let help = "a run keeps its past for three times its longest delay";
            return Err(Error::new(ErrorKind::Setting, message).with_help(help));
        }
        let differs =
            |(before, after): (&f64, &f64)| (before - after).abs() > 1e-11 * before.abs().max(after.abs());
        let has_jumped =
            history.last().is_some_and(|record| record.last_row().iter().zip(&values).any(differs));
        // A break alone returns one order smoother, since the state integrates it. Any other stop counts as a kink.
        let passed_break = history.pass_breaks().filter(|_| is_smooth);
        let carried = passed_break.map_or(1, |order| order + 1);
        history.carry_forward(if has_jumped { 0 } else { carried }, self.fidelity.highest_break);
        self.first_row = Some(values);
        Ok(passed_break)
    }
}
