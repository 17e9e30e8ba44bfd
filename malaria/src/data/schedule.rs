//! The time of each observation, and the interval that a count covers.

use malaria_core::names::brief;
use malaria_engine::{Warning, WarningKind};
use malaria_tables::{Table, TimeRequest, Timeline, format_date};

use super::file::{DataFile, Dated};
use crate::diagnostic::Diagnostic;
use crate::failure::Outcome;

/// A row of a table, in the model's time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    /// Its position among the table's rows.
    pub(crate) row: usize,
    /// For an incidence, the start of the interval that ends at `time`. Otherwise it equals `time`.
    pub(crate) since: f64,
    pub(crate) time: f64,
    /// `None` is a gap.
    pub(crate) value: Option<f64>,
}

/// How a quantity is compared with the value of a period.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sampled {
    /// Over the whole period.
    Incidence,
    /// At its end, as for a `count`.
    RunningTotal,
    /// At its middle, as for a prevalence.
    Level,
}

/// The times of a table of observations.
pub(super) struct Schedule {
    pub(super) timeline: Timeline,
    pub(super) value_columns: Vec<usize>,
    /// The date of `t = 0` in days since 1970, if the table has dates.
    pub(super) epoch: Option<f64>,
    /// When the model has its initial values.
    start: f64,
    dated: Option<Dated>,
    accumulate: bool,
}

impl Schedule {
    pub(super) fn read(
        table: &mut Table,
        file: &DataFile,
        value_columns: &[usize],
        model_epoch: Option<f64>,
        start: f64,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        let request =
            TimeRequest { named: file.time.as_deref(), value_columns, has_epoch: model_epoch.is_some() };
        let timeline = table.timeline(request)?;
        let mut first_date = || {
            let first = timeline.starts.iter().copied().fold(f64::INFINITY, f64::min);
            let message =
                format!("the model has no `epoch`, so the first date, {}, is t = 0", format_date(first));
            let help = format!(
                "say which date is t = 0 with a line like `epoch \"{}\"`",
                format_date(first.floor())
            );
            diagnostics.push(Warning::new(WarningKind::NoEpoch, message).with_help(help).into());
            first
        };
        let epoch = timeline.dated.then(|| model_epoch.unwrap_or_else(&mut first_date));
        Ok(Self {
            timeline,
            value_columns: value_columns.into(),
            epoch,
            start,
            dated: file.dated,
            accumulate: file.accumulate,
        })
    }

    /// Times that all lie far after the start are probably years.
    pub(super) fn remark_on_late_times(&self, table: &mut Table) {
        let times = &self.timeline.starts;
        let first = times.iter().copied().fold(f64::INFINITY, f64::min);
        let last = times.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if self.epoch.is_none() && first - self.start > 10.0 * (last - first) {
            table.note(format!(
                "the times are those of {}, from {} to {}, but the model starts at t = {}; `--from` moves the \
                 start, and `--time` names another column",
                table.describe_column(self.timeline.columns[0]),
                brief(first),
                brief(last),
                brief(self.start)
            ));
        }
    }

    /// The `values` of one column in some of the rows, in the order of time.
    pub(super) fn observations(
        &self,
        table: &mut Table,
        mut rows: Vec<usize>,
        column: usize,
        values: &[Option<f64>],
        sampled: Sampled,
    ) -> Outcome<Vec<Observation>> {
        table.sort_by_time(&mut rows, &self.timeline, &self.value_columns)?;
        let rows_with_values: Vec<usize> =
            rows.iter().copied().filter(|&row| values[row].is_some()).collect();
        self.check_repeats(table, &rows_with_values, sampled)?;

        let periods_of_counts =
            if sampled == Sampled::Level { None } else { self.periods_from_starts(table)? };
        let timeline = periods_of_counts.as_ref().unwrap_or(&self.timeline);
        let origin = self.epoch.unwrap_or(0.0);
        let mut observations = Vec::new();
        for row in rows {
            let time =
                if sampled == Sampled::Level { timeline.middle(row) } else { timeline.end(row) } - origin;
            let since = if sampled == Sampled::Incidence { timeline.starts[row] - origin } else { time };
            if time >= self.start {
                observations.push(Observation { row, since, time, value: values[row] });
            } else if values[row].is_some() {
                let message = format!(
                    "this is t = {}, before the start at t = {}; start earlier with `--from`",
                    brief(time),
                    brief(self.start)
                );
                return Err(table.error(row, timeline.columns[0], message).into());
            }
        }
        observations.sort_by(|earlier, later| earlier.time.total_cmp(&later.time));
        if sampled == Sampled::Incidence && timeline.ends.is_some() {
            self.settle_periods(table, column, &mut observations);
        } else if sampled == Sampled::Incidence {
            self.settle_intervals_that_end_at_rows(table, column, &mut observations);
        }
        Ok(observations)
    }

    /// Rows with one time and nothing to tell them apart are replicates, but a period has only one count.
    fn check_repeats(&self, table: &mut Table, sorted_rows: &[usize], sampled: Sampled) -> Outcome {
        let timeline = &self.timeline;
        let is_repeat = |&&[above, below]: &&[usize; 2]| {
            timeline.starts[above] == timeline.starts[below] && timeline.end(above) == timeline.end(below)
        };
        let Some(&[above, below]) = sorted_rows.array_windows().find(is_repeat) else { return Ok(()) };
        if sampled == Sampled::Incidence && timeline.ends.is_some() {
            let message = format!(
                "this period is also in row {}; add up its counts, or pick rows with `--where COLUMN=VALUE`",
                table.line(above)
            );
            return Err(table.error(below, timeline.columns[0], message).into());
        }
        table.note(format!(
            "rows with the same time, such as {} and {}, are taken as repeated measurements; if they are of \
             different groups, pick one with `--where COLUMN=VALUE`",
            table.line(above),
            table.line(below)
        ));
        Ok(())
    }

    /// The periods of the counts, if the table gives only their starts.
    fn periods_from_starts(&self, table: &mut Table) -> Outcome<Option<Timeline>> {
        let name = table.describe_column(self.timeline.columns[0]);
        match self.dated {
            Some(Dated::Start) if self.timeline.ends.is_none() => {}
            None if self.timeline.is_headed_as_starts(table) => {
                table.note(format!(
                    "each count is taken to begin at its date in {name}; if it ends there, add `--dated end`"
                ));
            }
            _ => return Ok(None),
        }
        if let Some(row) = self.timeline.row_after_absent_rows() {
            let line = table.line(row);
            table.note(format!(
                "{name} skips a step before row {line}, which is taken as a period with no data"
            ));
        }
        let mut periods = self.timeline.clone();
        periods.extend_forwards(table)?;
        Ok(Some(periods))
    }

    fn settle_periods(&self, table: &mut Table, column: usize, observations: &mut Vec<Observation>) {
        if let Some(early) = observations.iter().find(|row| row.since < self.start && row.value.is_some()) {
            table.note(format!(
                "the first value of {} is left out, as its period begins before the start; to use it, add `--from {}`",
                table.describe_column(column),
                brief(early.since)
            ));
        }
        observations.retain(|row| row.since >= self.start);
        if self.accumulate {
            observations.retain(|row| row.value.is_some());
            let first_start = observations.first().map_or(self.start, |row| row.since);
            count_since_previous(observations, first_start);
        }
    }

    /// Each count covers the time since the row before. A note says so where there is a doubt.
    fn settle_intervals_that_end_at_rows(
        &self,
        table: &mut Table,
        column: usize,
        observations: &mut Vec<Observation>,
    ) {
        let name = table.describe_column(column);
        if observations.iter().any(|row| row.time <= self.start && row.value.is_some_and(|count| count > 0.0))
        {
            table.note(format!(
                "the value of {name} at the start is left out, as it counts what came before; to use it, start \
                 one interval earlier with `--from`, or add `--dated start` if each count begins at its time"
            ));
        }
        let has_row_at_start = !self.accumulate && observations.iter().any(|row| row.time <= self.start);
        observations.retain(|row| row.time > self.start && (row.value.is_some() || !self.accumulate));
        count_since_previous(observations, self.start);

        let has_value = observations.iter().map(|row| row.value.is_some());
        if has_value.skip_while(|&present| !present).skip_while(|&present| present).any(|present| present) {
            table.note(format!(
                "{name} has gaps, and each value is taken to count only since the row before it; if it counts \
                 since the last value, add `--accumulate`"
            ));
        }
        if let Some(row) = self.timeline.row_after_absent_rows().filter(|_| !self.accumulate) {
            table.note(format!(
                "the times skip a step before row {}, whose count is taken to cover that step too; if it does \
                 not, add a row with no value for the step",
                table.line(row)
            ));
        }
        if let [first @ Observation { value: Some(_), .. }, later @ ..] = &observations[..]
            && !has_row_at_start
            && let Some(longest) = later
                .iter()
                .filter(|row| row.time > first.time)
                .map(|row| row.time - row.since)
                .reduce(f64::max)
            && first.time - self.start > 1.5 * longest
        {
            table.note(format!(
                "the first value of {name} is taken to count all from t = {} to {}; if it does not, add a row \
                 with no value where its interval begins",
                brief(self.start),
                brief(first.time)
            ));
        }
    }
}

/// Starts each interval where the one before it ends. Replicates share their interval.
fn count_since_previous(observations: &mut [Observation], first_start: f64) {
    let mut previous_end = first_start;
    for replicates in observations.chunk_by_mut(|earlier, later| earlier.time == later.time) {
        for observation in &mut *replicates {
            observation.since = previous_end;
        }
        previous_end = replicates[0].time;
    }
}
