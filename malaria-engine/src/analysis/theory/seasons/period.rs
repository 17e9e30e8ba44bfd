//! Checks that a model repeats with a period.

use malaria_core::ErrorKind;
use malaria_core::layout::{Kernel, Trigger};
use malaria_core::names::brief;

use crate::analysis::noise::noise;
use crate::analysis::probe::Probe;
use crate::error::{Error, Result};
use crate::run::appointment::describe;

/// The times that are tried in each of the first few periods, and in all the later ones together.
const SAMPLES: usize = 64;
const FIRST_PERIODS: usize = 4;
const LAST_PERIOD: f64 = 1000.0;
/// A rate may differ by this share of its largest value for each period between two times. That allows for a period such
/// as 2π that is given to seven digits.
const SAME_RATE: f64 = 1e-5;

/// When the events of a model have settled into a pattern.
pub(super) struct Schedule {
    /// A multiple of the period, a whole period after the last event that does not repeat.
    pub(super) start: f64,
    pub(super) has_repeating_events: bool,
}

/// An error unless every rate, and every event that repeats for ever, has the period.
pub(super) fn require(probe: &mut Probe<'_>, period: f64) -> Result<Schedule> {
    if let Some((flow, t)) = flow_without_period(probe, period) {
        let flow = probe.layout.describe_flow(flow);
        let [period, later, first] = [period, t, t % period].map(brief);
        let message = format!(
            "{flow} does not repeat with a period of {period}: it differs between t = {first} and t = {later}"
        );
        let help = "give the period of the model's seasons, or repeat a series with `every`";
        return Err(Error::new(ErrorKind::NotApplicable, message).with_help(help));
    }
    let layout = probe.layout;
    let triggers = probe.evaluate(Kernel::Triggers, 0.0, &probe.initial.clone(), layout.trigger_count);
    let mut settled = 0.0_f64;
    let mut has_repeating_events = false;
    for event in &layout.events {
        for pass in 0..event.count {
            let setting = |number: usize| triggers[event.offset + number * event.count + pass];
            match event.trigger {
                Trigger::When | Trigger::Becomes => {}
                Trigger::At => settled = settled.max(setting(0)),
                Trigger::Every if setting(2).is_finite() => settled = settled.max(setting(2)),
                Trigger::Every => {
                    let repeats = period / setting(0);
                    if (repeats - repeats.round()).abs() > 1e-9 * repeats {
                        let message =
                            format!("{} does not repeat with a period of {}", describe(event), brief(period));
                        let help = format!("give a period that is also a multiple of {}", brief(setting(0)));
                        return Err(Error::new(ErrorKind::NotApplicable, message).with_help(help));
                    }
                    settled = settled.max(setting(1));
                    has_repeating_events = true;
                }
            }
        }
    }
    Ok(Schedule { start: ((settled / period).floor() + 2.0) * period, has_repeating_events })
}

/// Compares the rates at later times with those at the same point of the first period, at a state with infection. Gives
/// a flow that differs, and a time at which it does.
fn flow_without_period(probe: &mut Probe<'_>, period: f64) -> Option<(usize, f64)> {
    let early = (0..SAMPLES * FIRST_PERIODS).map(|sample| (sample / SAMPLES + 1) as f64 + noise(0, sample));
    let late = (0..SAMPLES).map(|sample| LAST_PERIOD.powf(noise(1, sample)));
    let mut times: Vec<f64> = early.chain(late).map(|periods| periods * period).collect();
    for series in &probe.layout.series {
        times
            .extend(series.times.windows(2).map(|knots| knots[0].midpoint(knots[1])).filter(|&t| t > period));
    }
    let state = probe.generic_state();
    let flow_count = probe.machine.sizes.flows;
    let mut largest_rates = vec![0.0_f64; flow_count];
    let mut largest_drifts = vec![0.0_f64; flow_count];
    let mut drift_times = vec![0.0; flow_count];
    for t in times {
        let [later, first] = [t, t % period].map(|t| probe.evaluate(Kernel::Rates, t, &state, flow_count));
        for flow in 0..flow_count {
            largest_rates[flow] = largest_rates[flow].max(first[flow].abs());
            let drift = (later[flow] - first[flow]).abs() / (t / period).floor();
            if drift > largest_drifts[flow] {
                largest_drifts[flow] = drift;
                drift_times[flow] = t;
            }
        }
    }
    let mut flows = probe.arrows.iter().map(|arrow| arrow.flow);
    flows
        .find(|&flow| largest_drifts[flow] > SAME_RATE * largest_rates[flow])
        .map(|flow| (flow, drift_times[flow]))
}
