//! The equations of some states, cut out of a model's right-hand side.

use crate::machine::Machine;
use crate::number::{Formula, Traced, trace};

/// A model's right-hand side, one element at a time. Its leaves are the states, then time, and then memory.
pub(super) struct Equations {
    formulas: Vec<Formula>,
    slopes: Vec<Traced>,
    /// The positions of time and of the first formula that is not a leaf.
    time: usize,
    leaf_count: usize,
    /// Whether they are those of a run whose lags are all more than 0.
    is_delayed: bool,
}

impl Equations {
    pub(super) fn of(machine: &Machine<'_>) -> Self {
        let time = machine.sizes.states;
        let leaf_count = time + 1 + machine.sizes.rows;
        let is_delayed = machine.looks_only_back();
        let mut slopes = Vec::new();
        let formulas = trace(leaf_count, |mut leaves| {
            let mut memory = leaves.split_off(time + 1);
            slopes = leaves[..time].to_vec();
            machine.system.trace_slopes(is_delayed, &mut memory, leaves[time], &leaves[..time], &mut slopes);
        });
        Self { formulas, slopes, time, leaf_count, is_delayed }
    }

    /// The operations of one evaluation.
    pub(super) fn size(&self) -> usize {
        self.formulas.len() - self.leaf_count
    }
}

/// Some states, and the values of the trace that their equations need.
pub(super) struct Cut<'a> {
    equations: &'a Equations,
    pub(super) states: Vec<usize>,
    needed: Vec<usize>,
    is_needed: Vec<bool>,
    /// The most values that it may need.
    budget: usize,
}

impl<'a> Cut<'a> {
    pub(super) fn new(equations: &'a Equations, budget: usize) -> Self {
        let is_needed = vec![false; equations.formulas.len()];
        Self { equations, states: Vec::new(), needed: Vec::new(), is_needed, budget }
    }

    /// False if the state's equation would pass the budget, and then nothing changes.
    pub(super) fn add(&mut self, state: usize) -> bool {
        let before = self.needed.len();
        let mut pending = vec![self.equations.slopes[state], Traced(state as u32)];
        while let Some(Traced(position)) = pending.pop() {
            if std::mem::replace(&mut self.is_needed[position as usize], true) {
                continue;
            }
            self.needed.push(position as usize);
            if self.needed.len() > self.budget {
                for position in self.needed.drain(before..) {
                    self.is_needed[position] = false;
                }
                return false;
            }
            let mut formula = self.equations.formulas[position as usize];
            pending.extend(&*formula.operands());
        }
        self.states.push(state);
        true
    }

    /// The other states that its equations read.
    pub(super) fn inputs(&self) -> Vec<usize> {
        let is_input = |position: &usize| *position < self.equations.time && !self.states.contains(position);
        self.needed.iter().copied().filter(is_input).collect()
    }
}

/// The equations of a [`Cut`], as a list of formulas with a value for each.
pub(super) struct Subsystem {
    pub(super) states: Vec<usize>,
    /// The other states that it reads.
    pub(super) inputs: Vec<usize>,
    /// Its formulas as a share of those of the whole model.
    pub(super) share: f64,
    is_delayed: bool,
    /// The values are its states, its inputs, time, what it reads from memory, and then the results of the formulas.
    values: Vec<f64>,
    formulas: Vec<Formula>,
    /// Where in the machine's memory each value that comes from there lies.
    memory_positions: Vec<usize>,
    /// The values that are delayed quantities, each with the number of its quantity.
    delayed: Vec<(usize, usize)>,
    /// The value that is each state's slope.
    slopes: Vec<usize>,
}

impl Subsystem {
    pub(super) fn new(cut: Cut<'_>, machine: &Machine<'_>) -> Self {
        let equations = cut.equations;
        let inputs = cut.inputs();
        let mut after_time: Vec<usize> =
            cut.needed.iter().copied().filter(|&position| position > equations.time).collect();
        after_time.sort_unstable();
        let (from_memory, computed) =
            after_time.split_at(after_time.partition_point(|&position| position < equations.leaf_count));
        let kept = [&cut.states[..], &inputs, &[equations.time], from_memory, computed].concat();
        let mut renumbered = vec![0; equations.formulas.len()];
        for (value, &position) in kept.iter().enumerate() {
            renumbered[position] = value;
        }
        let mut formulas: Vec<Formula> =
            computed.iter().map(|&position| equations.formulas[position]).collect();
        for operand in formulas.iter_mut().flat_map(Formula::operands) {
            *operand = Traced(renumbered[operand.0 as usize] as u32);
        }
        let in_memory = |position: usize| position - equations.time - 1;
        let as_delayed = |&position: &usize| {
            // The past values follow the flag that says whether there is a history.
            let quantity = in_memory(position).checked_sub(machine.layout.past() + 1)?;
            (quantity < machine.sizes.delayed).then_some((renumbered[position], quantity))
        };
        Self {
            share: kept.len() as f64 / equations.size() as f64,
            is_delayed: equations.is_delayed,
            values: vec![0.0; kept.len()],
            formulas,
            memory_positions: from_memory.iter().copied().map(in_memory).collect(),
            delayed: from_memory.iter().filter_map(as_delayed).collect(),
            slopes: cut.states.iter().map(|&state| renumbered[equations.slopes[state].0 as usize]).collect(),
            states: cut.states,
            inputs,
        }
    }

    /// False once an event has made a lag 0, which gives the model other equations.
    pub(super) fn is_still_valid(&self, machine: &Machine<'_>) -> bool {
        self.is_delayed == machine.looks_only_back()
    }

    /// Takes the present parameters, modes and pieces of series.
    pub(super) fn refresh(&mut self, machine: &Machine<'_>) {
        let first = self.states.len() + self.inputs.len() + 1;
        for (value, &position) in self.values[first..].iter_mut().zip(&self.memory_positions) {
            *value = machine.memory[position];
        }
    }

    /// Where the values of the inputs must be written before each evaluation.
    pub(super) fn input_values(&mut self) -> &mut [f64] {
        &mut self.values[self.states.len()..][..self.inputs.len()]
    }

    pub(super) fn evaluate(&mut self, machine: &Machine<'_>, t: f64, y: &[f64], slopes: &mut [f64]) {
        let values = &mut self.values[..];
        values[..y.len()].copy_from_slice(y);
        values[y.len() + self.inputs.len()] = t;
        if let Some(history) = &machine.history {
            for &(value, quantity) in &self.delayed {
                history.read_one(t, quantity, &mut values[value]);
            }
        }
        for (position, formula) in (values.len() - self.formulas.len()..).zip(&self.formulas) {
            values[position] = formula.evaluate(values).unwrap_or(f64::NAN);
        }
        for (slope, &value) in slopes.iter_mut().zip(&self.slopes) {
            *slope = values[value];
        }
    }
}
