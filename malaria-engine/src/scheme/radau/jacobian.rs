//! The Jacobian of a model's equations, as sparse rows.
//!
//! Entries that are not finite are left out. They belong to a root or a share at 0, as in `I^0.9` where no one is
//! infected, and Newton's method needs only an approximation.

use crate::gradient::{ChainRule, Gradients, Row};
use crate::machine::Machine;

/// With fewer states than this, one directional derivative for each state is the faster way.
pub(super) const FEWEST_TRACKED: usize = 32;

/// A row for each state, and then one for each sum that many states read. Column `states + k` stands for sum `k`.
pub(super) fn rows(machine: &mut Machine<'_>, chain_rule: &mut ChainRule, t: f64, y: &[f64]) -> Vec<Row> {
    let mut rows = if y.len() < FEWEST_TRACKED {
        by_columns(machine, t, y)
    } else {
        by_tracking(machine, chain_rule, t, y)
    };
    for row in &mut rows {
        row.retain(|(_, slope)| slope.is_finite());
    }
    rows
}

fn by_columns(machine: &mut Machine<'_>, t: f64, y: &[f64]) -> Vec<Row> {
    let mut direction = vec![0.0; y.len()];
    let mut derivatives = vec![0.0; y.len()];
    let mut rows = vec![Row::new(); y.len()];
    for column in 0..y.len() {
        direction[column] = 1.0;
        machine.tangent(t, y, &direction, &mut derivatives);
        direction[column] = 0.0;
        for (row, &slope) in rows.iter_mut().zip(&derivatives).filter(|(_, slope)| **slope != 0.0) {
            row.push((column, slope));
        }
    }
    rows
}

/// The rows of counts stay empty. Each may read every state, and since nothing reads a count within a step, Newton's
/// method needs no help there.
fn by_tracking(machine: &mut Machine<'_>, chain_rule: &mut ChainRule, t: f64, y: &[f64]) -> Vec<Row> {
    let states: Vec<usize> = (0..y.len()).collect();
    let visible = machine.layout.visible_count();
    let Gradients { mut outputs, sums } = chain_rule.gradients(y, &states, |point| {
        let mut slopes = machine.tracked_slopes(t, point);
        slopes.truncate(visible);
        slopes
    });
    outputs.resize(y.len(), Row::new());
    outputs.extend(sums);
    outputs
}
