//! The parts of a jump process, with strata written out.

use malaria_core::ErrorKind;
use malaria_core::layout::Layout;
use malaria_core::names::brief;
use malaria_engine::Error;

use crate::formula::{Formulas, Id, Input};

pub(crate) struct Network {
    pub(crate) layout: Layout,
    pub(crate) formulas: Formulas,
    pub(crate) reactions: Vec<Reaction>,
    pub(crate) stays: Vec<Stay>,
    /// The vars and counts that need a solver between jumps.
    pub(crate) drifting: Vec<Equation>,
    /// Those whose slope is constant between jumps, and which no rate or condition reads, in order.
    pub(crate) accumulating: Vec<Equation>,
    /// The condition of each pass of each `when`, in the order of the text.
    pub(crate) conditions: Vec<Id>,
}

/// One kind of jump: a flow or a reaction in one stratum.
pub(crate) struct Reaction {
    /// Its position among the model's flows, for messages.
    pub(crate) flow: usize,
    pub(crate) kind: Kind,
    /// The number of jumps in a unit of time. It is 0 while the left side is short.
    pub(crate) flux: Id,
    /// The same with no regard to the left side.
    pub(crate) unguarded_flux: Id,
    /// The net change of each compartment.
    pub(crate) changes: Vec<Change>,
    /// Each count of these jumps, with what one of them adds to it.
    pub(crate) counts: Vec<(usize, Id)>,
    pub(crate) noise: Option<Id>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub(crate) slot: usize,
    pub(crate) amount: f64,
}

/// One change for each slot that has any.
pub(super) fn net(changes: impl Iterator<Item = Change>) -> Vec<Change> {
    let mut net: Vec<Change> = Vec::new();
    for change in changes {
        match net.iter_mut().find(|known| known.slot == change.slot) {
            Some(known) => known.amount += change.amount,
            None => net.push(change),
        }
    }
    net.retain(|change| change.amount != 0.0);
    net
}

/// What a jump uses up.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// Nothing.
    Inflow,
    /// One member of a compartment, at a rate that is 0 where there is none.
    Exit { source: usize, rate: Id },
    /// Several individuals, of whom there are enough for `possible` jumps, each at `rate`.
    Joint { possible: Id, rate: Id },
    /// One who ends a fixed stay. Its flux is 0, since its jumps are scheduled.
    Scheduled,
}

pub(crate) struct Stay {
    pub(crate) source: usize,
    /// The position of its end among the reactions.
    pub(crate) reaction: usize,
    pub(crate) length: Id,
    /// The sum of the source's other exit rates.
    pub(crate) exit_rate: Id,
}

#[derive(Clone, Copy)]
pub(crate) struct Equation {
    pub(crate) slot: usize,
    pub(crate) slope: Id,
}

impl Reaction {
    /// Its rate if it uses something up, and else its flux.
    pub(crate) fn pace(&self) -> Id {
        match self.kind {
            Kind::Exit { rate, .. } | Kind::Joint { rate, .. } => rate,
            Kind::Inflow | Kind::Scheduled => self.flux,
        }
    }
}

impl Network {
    /// The position of the stay that a slot is the source of.
    pub(crate) fn stay_in(&self, slot: usize) -> Option<usize> {
        self.stays.binary_search_by_key(&slot, |stay| stay.source).ok()
    }

    /// For each node, whether it changes between jumps.
    pub(crate) fn moving_nodes(&self) -> Vec<bool> {
        let mut has_slope = vec![false; self.formulas.slot_count()];
        for equation in self.drifting.iter().chain(&self.accumulating) {
            has_slope[equation.slot] = true;
        }
        self.formulas
            .graph
            .dependents(|input| input == Input::Time || matches!(input, Input::Slot(slot) if has_slope[slot]))
    }

    /// The error for a reaction whose flux or rate is negative or not finite.
    pub(crate) fn invalid_rate(&self, reaction: usize, value: f64, t: f64) -> Error {
        let flow = self.layout.describe_flow(self.reactions[reaction].flow);
        if value < 0.0 {
            return Error::new(ErrorKind::NegativeRate, format!("{flow} has a negative rate at t = {}", brief(t)))
                .with_help("an event cannot have a negative chance; keep the rate at 0 or more with `max(0, …)`, or write the way back as a second flow");
        }
        let what = if value.is_nan() { "not a number" } else { "infinite" };
        Error::new(ErrorKind::NotFinite, format!("{flow} is {what} at t = {}", brief(t)))
            .with_help("look for a division by zero, or a root, power or logarithm of a negative number")
    }
}
