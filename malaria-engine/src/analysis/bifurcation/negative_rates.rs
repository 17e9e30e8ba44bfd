//! The flows that run backwards at some equilibria of a diagram.

use std::collections::BTreeMap;

use malaria_core::layout::Layout;
use malaria_core::names::brief;

use crate::analysis::probe::Probe;
use crate::error::Warning;

/// A rate that is nearer to 0 than this share of its size at an unrelated state is rounding.
const ROUNDING: f64 = 1e-7;

/// One entry for each declared flow, by the position of its first stratum.
#[derive(Default)]
pub(super) struct NegativeRates(BTreeMap<usize, Extent>);

/// A stratum whose rate is negative, and the least and the greatest value of the parameter at which it was.
struct Extent {
    flow: usize,
    low: f64,
    high: f64,
}

impl NegativeRates {
    /// Looks at an equilibrium. The probe must have this value of the parameter.
    pub(super) fn watch(&mut self, probe: &mut Probe<'_>, state: &[f64], value: f64) {
        let rates = probe.rates(state);
        let arrows = probe.arrows.iter().map(|arrow| arrow.flow);
        let negative: Vec<usize> =
            arrows.filter(|&flow| rates[flow] < 0.0 && !probe.layout.flow(flow).signed).collect();
        if negative.is_empty() {
            return;
        }
        let usual_rates = probe.rates(&probe.scatter(state, &probe.all_states(), 0));
        for flow in negative.into_iter().filter(|&flow| rates[flow] < -ROUNDING * usual_rates[flow].abs()) {
            let declared = probe.layout.flow(flow).offset;
            let extent = self.0.entry(declared).or_insert(Extent { flow, low: value, high: value });
            if extent.flow == flow {
                extent.low = extent.low.min(value);
                extent.high = extent.high.max(value);
            }
        }
    }

    pub(super) fn warnings(&self, layout: &Layout, parameter: &str) -> Vec<Warning> {
        let warning = |&Extent { flow, low, high }: &Extent| {
            let place = if low == high {
                format!("in a row with `{parameter}` at {}", brief(low))
            } else {
                format!("in rows with `{parameter}` from {} to {}", brief(low), brief(high))
            };
            Warning::negative_rate(&layout.describe_flow(flow), &place)
        };
        self.0.values().map(warning).collect()
    }
}
