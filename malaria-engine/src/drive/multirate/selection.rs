//! Chooses the states that take substeps.

use super::subsystem::{Cut, Equations, Subsystem};
use crate::gradient::ChainRule;
use crate::run::Run;

/// A subsystem has at most one in this many of the model's operations.
const LEAST_SAVING: usize = 48;
/// Leaving the fast states out must let the step grow by this factor.
const LEAST_GAIN: f64 = 3.0;
/// A state is fast if its rate is this many times that of the fastest state that is left.
const LEAST_CONTRAST: f64 = 2.0;

/// A subsystem of the states `kept` and the fastest of the others. `None` if that would not lengthen the steps.
pub(super) fn select(run: &mut Run<'_>, kept: &[usize]) -> Option<Subsystem> {
    let rates = rates_of_decay(run);
    let equations = Equations::of(&run.machine);
    let budget = equations.size() / LEAST_SAVING;
    let mut others: Vec<usize> = (0..rates.len()).filter(|state| !kept.contains(state)).collect();
    others.sort_by(|&a, &b| rates[b].total_cmp(&rates[a]));

    let mut trial = Cut::new(&equations, budget);
    let affordable = kept.iter().chain(&others).take_while(|&&state| trial.add(state)).count();
    let further_states = affordable.checked_sub(kept.len())?;
    let first_left_out = *others.get(further_states)?;
    let remaining_rate = rates[first_left_out];
    if rates[others[0]] <= LEAST_GAIN * remaining_rate {
        return None;
    }
    let mut cut = Cut::new(&equations, budget);
    let fast = others.iter().take_while(|&&state| rates[state] > LEAST_CONTRAST * remaining_rate);
    for &state in kept.iter().chain(fast) {
        cut.add(state);
    }
    // The other states that these read have to be predicted over each step, so they are taken in too while that is cheap.
    let mut size_before = 0;
    while cut.states.len() > size_before {
        size_before = cut.states.len();
        for input in cut.inputs() {
            cut.add(input);
        }
    }
    Some(Subsystem::new(cut, &run.machine))
}

/// The size of each entry on the Jacobian's diagonal.
fn rates_of_decay(run: &mut Run<'_>) -> Vec<f64> {
    let states: Vec<usize> = (0..run.y.len()).collect();
    let gradients =
        ChainRule::default().gradients(&run.y, &states, |point| run.machine.tracked_slopes(run.t, point));
    let on_diagonal = |state: usize| {
        let entry =
            gradients.outputs[state].iter().find(|&&(column, slope)| column == state && slope.is_finite());
        entry.map_or(0.0, |(_, slope)| slope.abs())
    };
    states.into_iter().map(on_diagonal).collect()
}
