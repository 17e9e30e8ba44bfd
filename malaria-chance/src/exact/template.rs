//! What a jump does, with its places counted from a base.
//!
//! The values of one stratum lie together, so the same flow in each stratum has the same template at another base. A large
//! model then needs only a few templates, which stay in the cache.

use crate::formula::{Instruction, Place};

/// Marks a place that is not counted from the base, since many strata share it.
const ABSOLUTE: Place = 1 << 31;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Template {
    pub(super) flux: Place,
    /// What it adds to compartments and to their sums.
    pub(super) changes: Box<[(Place, i64)]>,
    /// The place of each count and of its weight.
    pub(super) counts: Box<[[Place; 2]]>,
    /// `None` if all must be recomputed.
    pub(super) update: Option<Update>,
    /// Whether its reaction needs more than the template says.
    pub(super) has_details: bool,
}

/// The steady values and the fluxes that follow from some changes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Update {
    pub(super) steady: Box<[Instruction]>,
    /// In the order of the reactions.
    pub(super) fluxes: Box<[Flux]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Flux {
    pub(super) reaction: u32,
    pub(super) place: Place,
}

/// What the places and the reactions of a template are counted from.
#[derive(Clone, Copy, Default)]
pub(super) struct Base {
    pub(super) place: Place,
    pub(super) reaction: u32,
}

impl Base {
    #[inline(always)]
    pub(super) fn resolve(self, place: Place) -> Place {
        if place & ABSOLUTE == 0 { place + self.place } else { place - ABSOLUTE }
    }

    #[inline(always)]
    pub(super) fn resolve_flux(self, flux: Flux) -> Flux {
        Flux { reaction: flux.reaction.wrapping_add(self.reaction), place: self.resolve(flux.place) }
    }

    #[inline(always)]
    pub(super) fn resolve_instruction(self, instruction: &Instruction) -> Instruction {
        let [a, b, c] = instruction.operands;
        let operands = [self.resolve(a), self.resolve(b), self.resolve(c)];
        Instruction { operation: instruction.operation, target: self.resolve(instruction.target), operands }
    }
}

impl Template {
    /// Counts the places from the lowest that is not shared, which it returns, and the reactions from `reaction`.
    pub(super) fn make_relative(&mut self, reaction: u32, is_shared: &[bool]) -> Place {
        let mut places = vec![&mut self.flux];
        places.extend(self.changes.iter_mut().map(|(place, _)| place));
        places.extend(self.counts.as_flattened_mut());
        if let Some(Update { steady, fluxes }) = &mut self.update {
            for Instruction { target, operands, .. } in steady {
                places.push(target);
                places.extend(operands);
            }
            for flux in fluxes {
                flux.reaction = flux.reaction.wrapping_sub(reaction);
                places.push(&mut flux.place);
            }
        }
        let base =
            places.iter().map(|place| **place).filter(|&place| !is_shared[place as usize]).min().unwrap_or(0);
        for place in places {
            *place = if is_shared[*place as usize] { *place + ABSOLUTE } else { *place - base };
        }
        base
    }
}
