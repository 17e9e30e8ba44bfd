//! Pays for gains out of losses that have the same product of compartments.

use rustc_hash::FxHashSet;

use super::Checker;
use super::polynomial::{MOST_TERMS, Monomial, Polynomial, is_multiple};
use super::slips::Slip;
use super::start::{MOST_WORK, Values};
use super::terms::{Term, linear_in};
use crate::graph::Uses;

/// The most losses with one product that are tried as sources.
const MOST_SOURCES: usize = 16;

/// The ways to pay, the surest first, so that a guess never takes what another gain matches exactly.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// The loss has every part of the gain.
    Exact,
    /// `(1 - p) * sigma` from `sigma`, which leaves `p * sigma`.
    Rest,
    /// `p * sigma` from `sigma`, where the rest leaves the model.
    Share,
    /// The loss has some of the gain.
    Part,
}

impl Checker<'_> {
    /// Makes flows of what matches, and leaves the rest in each term.
    pub(super) fn pay(&mut self, losses: &mut [Term], gains: &mut [Term], infected: &FxHashSet<&str>) {
        // The likeliest source is a factor of the term. If a cell and a virion both are, it is the cell.
        losses.sort_by_cached_key(|loss| {
            (!self.divides(loss), infected.contains(&*self.model.layout.state(loss.of.offset).symbol.name))
        });
        if let ([loss], [gain]) = (&*losses, &*gains) {
            self.note_uneven(loss, gain);
        }
        for way in [Way::Exact, Way::Rest, Way::Exact, Way::Share, Way::Part] {
            for loss in losses.iter_mut().take(MOST_SOURCES) {
                for gain in gains.iter_mut().filter(|gain| !gain.amount.0.is_empty()) {
                    let Some(paid) = self.payment(way, loss, gain) else { continue };
                    loss.amount.add(&paid, -1.0);
                    gain.amount.add(&paid, -1.0);
                    let flux = self.flux(gain, &paid);
                    self.recovered(loss.span, &loss.loops, [Some(&loss.of), Some(&gain.of)], flux);
                }
            }
        }
    }

    fn payment(&mut self, way: Way, loss: &Term, gain: &Term) -> Option<Polynomial> {
        let (lost, gained) = (&loss.amount, &gain.amount);
        let available = |monomial: &Monomial| lost.0.get(monomial).copied().unwrap_or(0.0);
        let graph = &self.model.graph;
        // The ways below read the whole of a loss for each gain, so a very long one only pays like for like.
        if lost.0.len() > MOST_TERMS {
            let is_there = |(own, &number): (&Monomial, &f64)| number > 0.0 && available(own) >= number;
            return gained.0.iter().all(is_there).then(|| gained.clone());
        }
        let applies = match way {
            Way::Exact => gained.0.iter().all(|(own, number)| available(own) / number >= 1.0 - 1e-14),
            Way::Rest => !gained.is_positive() && loss.of != gain.of,
            // A share that changes in time may not stay below 1.
            Way::Share => {
                let known = |id| lost.0.keys().any(|whole| whole.contains_key(id));
                loss.of != gain.of
                    && gained
                        .0
                        .keys()
                        .flat_map(Monomial::keys)
                        .all(|id| !graph.uses(*id, Uses::VARYING) || known(id))
            }
            Way::Part => {
                let common = gained.0.iter().map(|(own, number)| (own.clone(), number.min(available(own))));
                let common = Polynomial(common.filter(|term| term.1 > 0.0).collect());
                return (lost.is_positive() && gained.is_positive() && !common.0.is_empty())
                    .then_some(common);
            }
        };
        applies.then_some(())?;
        // The parts of the loss that the gain is made from must cover it, without the help of the others.
        let is_whole = |whole: &&Monomial| {
            gained.0.keys().any(|own| own == *whole || !whole.is_empty() && is_multiple(own, whole))
        };
        let wholes: Vec<&Monomial> = lost.0.keys().filter(is_whole).collect();
        let is_related = |monomial: &Monomial| wholes.iter().any(|whole| is_multiple(monomial, whole));
        gained.0.keys().all(is_related).then_some(())?;
        let mut rest = lost.clone();
        rest.add(gained, -1.0);
        rest.0.retain(|monomial, _| is_related(monomial));
        self.never_negative(&rest).then(|| gained.clone())
    }

    /// Whether a coefficient is 0 or more in every stratum, at the defaults and the start.
    pub(super) fn never_negative(&mut self, amount: &Polynomial) -> bool {
        if amount.is_positive() {
            return true;
        }
        let id = amount.to_node(self.graph());
        let graph = &self.model.graph;
        graph.work(&[id]) <= MOST_WORK
            && self
                .value_at(id, graph.axes(id), &|_| 1.0, &mut Values::default())
                .iter()
                .all(|&value| value >= 0.0)
    }

    /// Notes a lone gain and loss that differ in a number. Half of what matures may be female, but no flow
    /// delivers more than it takes, and infection loses no one on the way.
    fn note_uneven(&mut self, loss: &Term, gain: &Term) {
        let Some((monomial, &gained)) = gain.amount.0.first_key_value().filter(|_| gain.amount.0.len() == 1)
        else {
            return;
        };
        let Some(&lost) = loss.amount.0.get(monomial).filter(|_| loss.of != gain.of) else { return };
        let is_linear = linear_in(&self.model.graph, &gain.varying).is_some();
        if gained > lost * (1.0 + 1e-14) || gained < lost * (1.0 - 1e-14) && !is_linear {
            let (gained, lost) =
                (self.flux(gain, &gain.amount), self.flux(loss, &Polynomial::term(monomial.clone(), lost)));
            self.uneven.push(Slip {
                span: gain.span,
                gain: (gain.of.clone(), gained),
                loss: (loss.of.clone(), lost),
            });
        }
    }
}
