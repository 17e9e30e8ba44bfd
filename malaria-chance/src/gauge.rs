//! Numbers that follow a quantity through every jump of a run: its extremes, its integral, and when it first is 0.

use crate::formula::{Clock, Graph, Id, Lanes, Routine, Shared};
use crate::simd::Simd;
use crate::store::Store;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Summary {
    Highest,
    Lowest,
    /// Each sample holds until the next.
    Integral,
    FirstZero,
}

/// Its numbers are rows of the store.
#[derive(Clone, Copy)]
pub(crate) struct Gauge {
    pub(crate) summary: Summary,
    pub(crate) quantity: Id,
    pub(crate) result: usize,
    /// The time of the result, or for an integral that of the last sample.
    pub(crate) time: usize,
    pub(crate) last_sample: usize,
}

impl Gauge {
    /// Adds its rows to those of a run's numbers, each with its value at the start. An integral may be kept `in_slot`.
    pub(crate) fn new(
        summary: Summary,
        quantity: Id,
        in_slot: Option<usize>,
        numbers: &mut Vec<f64>,
    ) -> Self {
        let first = numbers.len();
        let result = match summary {
            Summary::Highest => f64::NEG_INFINITY,
            Summary::Lowest => f64::INFINITY,
            Summary::Integral => 0.0,
            Summary::FirstZero => f64::NAN,
        };
        numbers.extend([0.0, 0.0]);
        numbers.extend(in_slot.is_none().then_some(result));
        Self { summary, quantity, time: first, last_sample: first + 1, result: in_slot.unwrap_or(first + 2) }
    }

    /// Takes note that the quantity is `value` from `t` on.
    #[inline(always)]
    pub(crate) fn sample(&self, store: &mut Store, run: usize, t: f64, value: f64) {
        let result = store.get(self.result, run);
        let new_result = match self.summary {
            Summary::Highest if value > result || value.is_nan() => value,
            Summary::Lowest if value < result || value.is_nan() => value,
            Summary::FirstZero if value == 0.0 && result.is_nan() => t,
            Summary::Integral => {
                let last_sample = std::mem::replace(store.at(self.last_sample, run), value);
                result + last_sample * (t - store.get(self.time, run))
            }
            _ => return,
        };
        *store.at(self.result, run) = new_result;
        *store.at(self.time, run) = t;
    }
}

/// Some gauges, with the routine for their quantities.
pub(crate) struct Panel {
    pub(crate) gauges: Vec<Gauge>,
    routine: Routine,
}

impl Panel {
    pub(crate) fn new(graph: &Graph, gauges: Vec<Gauge>) -> Self {
        let quantities: Vec<Id> = gauges.iter().map(|gauge| gauge.quantity).collect();
        Self { routine: Routine::new(graph, &quantities, Clock::Shared), gauges }
    }

    /// Samples each gauge in each run. All runs and the shared values must be at `t`.
    pub(crate) fn sample(&self, store: &mut Store, shared: &Shared, t: f64, lanes: &mut Lanes, simd: Simd) {
        if self.gauges.is_empty() {
            return;
        }
        lanes.prepare(&self.routine, shared, store.count);
        for runs in store.blocks(lanes) {
            store.load(runs.clone(), &self.routine, lanes);
            lanes.run(&self.routine, simd);
            for (gauge, &place) in self.gauges.iter().zip(&self.routine.results) {
                for (run, &value) in runs.clone().zip(lanes.row(place)) {
                    gauge.sample(store, run, t, value);
                }
            }
        }
    }
}
