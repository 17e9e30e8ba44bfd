//! Rounds compartments to whole numbers at random, so that each keeps its mean.
//!
//! The rounding is systematic (Madow 1949): one uniform number is added to the running sum of the fractions, and a value
//! is rounded up if its fraction takes that sum past a whole number. So any consecutive values with a whole total keep it.

use malaria_core::ErrorKind;
use malaria_core::layout::{Layout, StateKind};
use malaria_core::names::brief;
use malaria_core::topology::Topology;
use malaria_engine::{Error, Result};

use crate::random::Stream;

/// Past this, a double no longer holds every whole number.
pub(crate) const LARGEST_COUNT: f64 = (1_u64 << 53) as f64;

/// Where a compartment stands in the order of rounding, in which each total that should be kept is consecutive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    family: Family,
    /// The first of the compartments that flows join it to.
    group: usize,
    stratum: usize,
}

/// Compartments that are rounded with one uniform number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    Population(usize),
    /// Those of no population.
    Others,
}

/// The rank of each state. Vars and counts have none.
pub(crate) struct Ranks(Vec<Option<Rank>>);

impl Ranks {
    pub(crate) fn new(layout: &Layout) -> Self {
        let mut families = vec![Family::Others; layout.states.len()];
        for (position, population) in layout.populations.iter().enumerate() {
            for &member in &population.members {
                families[member] = Family::Population(position);
            }
        }
        let rank = |(position, group): (usize, usize)| {
            let state = layout.state(position);
            let family = families[layout.state_number(position)];
            (state.kind == StateKind::Compartment).then(|| Rank {
                family,
                group,
                stratum: position - state.symbol.offset,
            })
        };
        Self(Topology::new(layout).groups().into_iter().enumerate().map(rank).collect())
    }

    pub(crate) fn is_compartment(&self, slot: usize) -> bool {
        self.0.get(slot).is_some_and(Option::is_some)
    }

    /// The compartments among some slots, each once and in the order of rounding.
    pub(crate) fn in_order(&self, slots: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut compartments: Vec<usize> = slots.filter(|&slot| self.is_compartment(slot)).collect();
        compartments.sort_unstable_by_key(|&slot| (self.0[slot], slot));
        compartments.dedup();
        compartments
    }

    /// Cuts compartments that are in order into those that are rounded together.
    pub(crate) fn families<'a>(&self, compartments: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        let family = |slot: usize| self.0[slot].map(|rank| rank.family);
        compartments.chunk_by(move |&first, &second| family(first) == family(second))
    }

    /// An error if a start is too large to count, or if rounding would change it beyond recognition. `compartments` are
    /// all of them, in order.
    pub(crate) fn require_countable(&self, layout: &Layout, compartments: &[usize], y: &[f64]) -> Result<()> {
        if let Some(&huge) = compartments.iter().find(|&&state| y[state] > LARGEST_COUNT) {
            return Err(too_large(layout, huge, y[huge]));
        }
        // Outside populations, those that flows join stand for one.
        let key = |state: usize| {
            self.0[state].map(|rank| (rank.family, (rank.family == Family::Others).then_some(rank.group)))
        };
        let populations = compartments.chunk_by(|&first, &second| key(first) == key(second));
        for members in populations.filter(|members| members.len() > 1).chain([compartments]) {
            let total: f64 = members.iter().map(|&state| y[state]).sum();
            let fractions: Vec<usize> =
                members.iter().copied().filter(|&state| !is_whole(y[state])).collect();
            let fractional_total: f64 = fractions.iter().map(|&state| y[state].fract()).sum();
            // A lone fraction among empty compartments is a seed of infection, unless the model holds no one else.
            let is_judged = members.len() == compartments.len() || fractions.len() > 1 || total >= 1.0;
            if let Some(&first) =
                fractions.first().filter(|_| is_judged && (total < 2.0 || 2.0 * fractional_total > total))
            {
                let message = format!(
                    "`{}` starts at {} in a total of {}, which rounding to whole individuals would mostly erase",
                    layout.state_name(first),
                    brief(y[first]),
                    brief(total)
                );
                return Err(Error::new(ErrorKind::NotWhole, message).with_help(
                    "a stochastic run counts individuals; if the model is in fractions, write it in numbers, as in `S = 990, I = 10` with `rate beta * I / N`",
                ));
            }
        }
        Ok(())
    }
}

pub(crate) fn too_large(layout: &Layout, state: usize, value: f64) -> Error {
    let name = layout.state_name(state);
    let message =
        format!("`{name}` is {}, past the limit of 2^53 up to which whole numbers are exact", brief(value));
    Error::new(ErrorKind::Limit, message).with_help("chance plays no part at that size; use `malaria run`")
}

/// Whether it is whole but for the rounding of the formula that gave it, as `0.999 * 1000` is.
pub(crate) fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() <= 1e-12 + 8.0 * f64::EPSILON * value.abs()
}

/// Rounds some values in turn.
#[derive(Default)]
pub(crate) struct Rounder {
    /// The fractional part of the running sum. It is drawn at the first value that is not whole.
    position: Option<f64>,
}

impl Rounder {
    pub(crate) fn round(&mut self, value: f64, stream: &mut Stream) -> f64 {
        if is_whole(value) {
            return value.round() + 0.0;
        }
        let position = self.position.unwrap_or_else(|| stream.uniform()) + (value - value.floor());
        self.position = Some(position.fract());
        value.floor() + position.floor()
    }

    pub(crate) fn has_rounded(&self) -> bool {
        self.position.is_some()
    }
}
