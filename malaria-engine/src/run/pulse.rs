//! A method that only samples the equations can pass over a smooth pulse in time, and see no error.

use malaria_core::layout::{Kernel, SwitchKind};

use super::state::Run;
use crate::scheme::Tolerance;

impl Run<'_> {
    /// A shorter step to try instead, if time alone changes a slope far more within this step than at its end.
    ///
    /// The step was computed as far as `tried`, and a switch cut it to `kept`. Steps end on the edges of pulses, so
    /// three samples are enough to find one.
    pub(crate) fn hidden_pulse(&mut self, tolerance: Tolerance, tried: f64, kept: f64) -> Option<f64> {
        let has_edges = self.machine.layout.switches.iter().any(|switch| switch.kind == SwitchKind::Edge);
        if !has_edges || !self.may_hide_pulse || kept <= 64.0 * self.instant(kept) {
            return None;
        }
        let absolute = self.absolute_tolerance(tolerance);
        let mut slopes = |elapsed: f64| {
            let mut f = vec![0.0; self.y.len()];
            self.machine.call(Kernel::Rhs, self.t + elapsed, &self.y, &mut f);
            f
        };
        let start = slopes(0.0);
        let end = slopes(tried);
        [0.25, 0.5, 0.75].map(|share| share * kept).into_iter().find(|&elapsed| {
            slopes(elapsed).iter().enumerate().any(|(i, slope)| {
                let change = (slope - start[i]).abs();
                change > 10.0 * (end[i] - start[i]).abs()
                    && change * kept > absolute + tolerance.relative * self.y[i].abs()
            })
        })
    }
}
