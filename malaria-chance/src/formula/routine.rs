//! The instructions that compute some formulas, for one run or for many side by side.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Input, Node, Reads};
use super::operation::Operation;
use super::shared::Shared;
use crate::simd::{MOST_LANES, Simd, VECTOR};

/// A position among the values of a routine. Operands lie before their result.
pub(crate) type Place = u32;

/// Fewer lanes are used where the values of a routine would pass this number, and so leave the cache.
const MOST_VALUES: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instruction {
    pub(crate) operation: Operation,
    pub(crate) target: Place,
    pub(crate) operands: [Place; 3],
}

impl Instruction {
    #[inline(always)]
    pub(crate) fn execute(&self, values: &mut [f64]) {
        let [a, b, c] = self.operands;
        values[self.target as usize] =
            self.operation.apply(values[a as usize], values[b as usize], values[c as usize]);
    }
}

/// Where a routine takes the time from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Clock {
    /// All runs are at the time of the shared values.
    Shared,
    /// Each run is at a time that the caller gives.
    PerRun,
}

#[derive(Clone, Default)]
pub(crate) struct Routine {
    pub(crate) instructions: Vec<Instruction>,
    /// The node whose value each place holds.
    pub(crate) nodes: Vec<Id>,
    /// The place of each formula that it was made for.
    pub(crate) results: Vec<Place>,
    /// Each slot that it reads, after its place.
    pub(crate) slots: Vec<(Place, usize)>,
    pub(crate) time: Option<Place>,
    shared: Vec<Place>,
}

impl Routine {
    /// Places are given depth first, so the values of one formula lie together in memory.
    pub(crate) fn new(graph: &Graph, formulas: &[Id], clock: Clock) -> Self {
        let per_run = if clock == Clock::Shared { Reads::SLOT } else { Reads::SLOT | Reads::TIME };
        let mut routine = Self::default();
        let mut places: FxHashMap<Id, Place> = FxHashMap::default();
        let mut pending: Vec<Id> = formulas.iter().rev().copied().collect();
        while let Some(id) = pending.pop() {
            if places.contains_key(&id) {
                continue;
            }
            let target = routine.nodes.len() as Place;
            match graph[id] {
                _ if !graph.reads(id, per_run) => routine.shared.push(target),
                Node::Apply(operation, operands) => {
                    if let Some(&missing) = operands.iter().find(|operand| !places.contains_key(operand)) {
                        pending.extend([id, missing]);
                        continue;
                    }
                    let operands = operands.map(|operand| places[&operand]);
                    routine.instructions.push(Instruction { operation, target, operands });
                }
                Node::Input(Input::Slot(slot)) => routine.slots.push((target, slot)),
                _ => routine.time = Some(target),
            }
            routine.nodes.push(id);
            places.insert(id, target);
        }
        routine.results = formulas.iter().map(|formula| places[formula]).collect();
        routine
    }

    /// The place of each of the formulas that it was made for.
    pub(crate) fn places_of(&self, formulas: &[Id]) -> FxHashMap<Id, Place> {
        formulas.iter().copied().zip(self.results.iter().copied()).collect()
    }

    /// Room for one run's values, with those that are shared filled in.
    pub(crate) fn values(&self, shared: &Shared) -> Vec<f64> {
        self.nodes.iter().map(|&id| shared[id]).collect()
    }

    pub(crate) fn load(&self, values: &mut [f64], slot_value: impl Fn(usize) -> f64) {
        for &(place, slot) in &self.slots {
            values[place as usize] = slot_value(slot);
        }
    }

    pub(crate) fn run(&self, values: &mut [f64], t: f64) {
        if let Some(place) = self.time {
            values[place as usize] = t;
        }
        for instruction in &self.instructions {
            instruction.execute(values);
        }
    }

    /// The value of each formula in one run.
    pub(crate) fn evaluate(&self, shared: &Shared, t: f64, slot_value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = self.values(shared);
        self.load(&mut values, slot_value);
        self.run(&mut values, t);
        self.results.iter().map(|&place| values[place as usize]).collect()
    }
}

/// The values of a routine in several runs: a row for each place, and in it a lane for each run.
#[derive(Clone, Default)]
pub(crate) struct Lanes {
    values: Vec<f64>,
    /// Where the first row starts. It is on a cache line's boundary, so that no vector straddles two.
    start: usize,
    pub(crate) capacity: usize,
    /// The number of lanes in use.
    pub(crate) width: usize,
}

impl Lanes {
    /// Makes room for some or all of `runs` runs, and fills in the shared values.
    pub(crate) fn prepare(&mut self, routine: &Routine, shared: &Shared, runs: usize) {
        self.capacity = (MOST_VALUES / routine.nodes.len().max(1)).min(runs).clamp(1, MOST_LANES);
        self.width = self.capacity;
        self.values.resize(routine.nodes.len() * self.capacity + VECTOR, 0.0);
        self.start = self.values.as_ptr().align_offset(VECTOR * size_of::<f64>()).min(VECTOR);
        for &place in &routine.shared {
            self.row_mut(place).fill(shared[routine.nodes[place as usize]]);
        }
    }

    #[inline(always)]
    pub(crate) fn row(&self, place: Place) -> &[f64] {
        &self.values[self.start + place as usize * self.capacity..][..self.width]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, place: Place) -> &mut [f64] {
        &mut self.values[self.start + place as usize * self.capacity..][..self.width]
    }

    #[inline(always)]
    pub(crate) fn at(&mut self, place: Place, lane: usize) -> &mut f64 {
        &mut self.values[self.start + place as usize * self.capacity + lane]
    }

    pub(crate) fn run(&mut self, routine: &Routine, simd: Simd) {
        let capacity = self.capacity;
        let width = self.width;
        simd.run(
            #[inline(always)]
            || {
                for instruction in &routine.instructions {
                    let (earlier, rest) =
                        self.values[self.start..].split_at_mut(instruction.target as usize * capacity);
                    let row = |place: Place| &earlier[place as usize * capacity..][..width];
                    let [a, b, c] = instruction.operands;
                    instruction.operation.apply_to_lanes([row(a), row(b), row(c)], &mut rest[..width]);
                }
            },
        );
    }
}
