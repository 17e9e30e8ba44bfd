//! The Jacobians of a large model, as sparse matrices.

use std::rc::Rc;

use malaria_core::layout::Kernel;

use super::bordered::Bordered;

use super::probe::{Arrow, NEGLIGIBLE_SLOPE, Probe, TRACE};
use crate::error::Result;
use crate::gradient::{Gradients, Row, gradients};
use crate::number::Tracked;

impl Probe<'_> {
    /// The Jacobian among some states. The infinite slope of a share of an empty group counts as 0.
    pub(super) fn sparse_jacobian(&mut self, y: &[f64], among: &[usize]) -> Result<Bordered> {
        self.require_no_jump(y, among)?;
        self.go_to(self.time(), y);
        let Gradients { mut outputs, mut sums } = gradients(y, among, |point| {
            let f = self.tracked(Kernel::Rhs, point, y.len());
            among.iter().map(|&state| f[state]).collect()
        });
        let mut is_occupied = vec![false; self.n];
        for state in self.states(|state| y[state] != 0.0) {
            is_occupied[self.groups[state]] = true;
        }
        for (i, row) in outputs.iter_mut().chain(&mut sums).enumerate() {
            for (j, _) in row.extract_if(.., |(_, slope)| !slope.is_finite()) {
                if let Some(&variable) = among.get(j).filter(|&&state| is_occupied[self.groups[state]]) {
                    return Err(self.no_derivative(y, among.get(i).copied().unwrap_or(variable), variable));
                }
            }
        }
        Ok(Bordered::new(outputs, sums.into()))
    }

    /// For each of some tests, the part of the Jacobian among the infected that is due to the flows that pass it.
    /// The parts have the same sums. No one may be infected at `y`.
    pub(super) fn sparse_flow_jacobians<const PARTS: usize>(
        &mut self,
        y: &[f64],
        infected: &[usize],
        tests: [fn(&Arrow) -> bool; PARTS],
    ) -> [Bordered; PARTS] {
        // A flux is a rate times its source, and the rate of one that is written as a flux needs a source.
        let mut with_trace = y.to_vec();
        for &state in infected {
            with_trace[state] = TRACE;
        }
        self.go_to(self.time(), y);
        let Gradients { mut outputs, mut sums } = gradients(&with_trace, infected, |point| {
            let rates = self.tracked(Kernel::Rates, point, self.machine.sizes.flows);
            let mut balances = Vec::new();
            for test in tests {
                let mut balance = vec![Tracked::from(0.0); self.n];
                for arrow in self.arrows.iter().filter(|arrow| test(arrow)) {
                    let source = point.get(arrow.from).copied().unwrap_or(1.0.into());
                    arrow.carry(rates[arrow.flow] * source, &mut balance);
                }
                balances.extend(infected.iter().map(|&state| balance[state]));
            }
            balances
        });
        for row in outputs.iter_mut().chain(&mut sums) {
            row.retain(|(_, slope)| slope.is_finite() && slope.abs() > NEGLIGIBLE_SLOPE);
        }
        let sums: Rc<[Row]> = sums.into();
        let mut rows = outputs.into_iter();
        std::array::from_fn(|_| Bordered::new(rows.by_ref().take(infected.len()).collect(), sums.clone()))
    }
}
