//! Pays for gains out of losses in other strata: ageing, chains of stages, migration and pooling.
//!
//! `s * E[i - 1]` in one loop and `s * E[i]` in another are different nodes, so terms are compared by their
//! value in each stratum, with arbitrary numbers for all that they read. Rational functions that agree at such
//! a point are the same function (Schwartz and Zippel), and only those are compared. Loops stay loops.

use std::hash::BuildHasher;

use malaria_core::Operator;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Checker;
use super::polynomial::{Monomial, Polynomial, product};
use super::terms::{Equation, Term, monomials};
use crate::graph::{Address, Axis, Graph, Id, Node, Space, Subscript, Uses, size};

/// The most elements that are worked out. Past it, the rest goes through the outside.
const MOST_WORK: usize = 20_000_000;

/// One part of a loss in one stratum.
struct Offer {
    loss: usize,
    part: usize,
    value: f64,
    taken: bool,
}

struct Ledger {
    /// By position in the state.
    offers: FxHashMap<usize, Vec<Offer>>,
    budget: usize,
}

/// A way to read a product of compartments as a flow out of one of them.
struct Reading {
    from: Address,
    loops: Vec<Axis>,
    varying: Id,
}

impl Checker<'_> {
    pub(super) fn pay_across_strata(&mut self, losses: &mut Vec<Term>, gains: &mut [Term]) {
        if self.model.layout.indices.is_empty() || gains.is_empty() {
            return;
        }
        let mut ledger = Ledger { offers: FxHashMap::default(), budget: MOST_WORK };
        for (at, loss) in losses.iter().enumerate().filter(|own| own.1.amount.is_positive()) {
            for (part, (monomial, &number)) in loss.amount.0.iter().enumerate() {
                let flux = self.flux(loss, &Polynomial::term(monomial.clone(), number));
                for (position, value) in
                    ledger.values(&self.model.graph, flux, &loss.loops, &loss.of).unwrap_or_default()
                {
                    ledger.offers.entry(position).or_default().push(Offer {
                        loss: at,
                        part,
                        value,
                        taken: false,
                    });
                }
            }
        }
        // The shares of a split match only together.
        for group in gains.chunk_by_mut(|a, b| a.loops == b.loops && a.varying == b.varying) {
            if !self.pay_from(&mut ledger, group) && group.len() > 1 {
                group.chunks_mut(1).for_each(|gain| _ = self.pay_from(&mut ledger, gain));
            }
        }
        let mut strays = Vec::new();
        for (at, loss) in losses.iter_mut().enumerate() {
            for (part, (monomial, number)) in loss.amount.0.clone().into_iter().enumerate() {
                let is_taken = |position: &usize| {
                    ledger
                        .offers
                        .get(position)
                        .into_iter()
                        .flatten()
                        .any(|own| (own.loss, own.part, own.taken) == (at, part, true))
                };
                if loss.of.positions().any(|position| is_taken(&position)) {
                    loss.amount.0.remove(&monomial);
                    let flux = self.flux(loss, &Polynomial::term(monomial, number));
                    let left = loss.of.positions().enumerate().filter(|own| !is_taken(&own.1));
                    strays.extend(left.flat_map(|(point, _)| self.in_stratum(loss, flux, point)));
                }
            }
        }
        losses.append(&mut strays);
    }

    /// Makes flows of these gains, which have one product, if losses cover their total in every stratum.
    fn pay_from(&mut self, ledger: &mut Ledger, gains: &mut [Term]) -> bool {
        let mut total = Polynomial::default();
        gains.iter().for_each(|gain| total.add(&gain.amount, 1.0));
        for Reading { from, loops, varying } in readings(self.graph(), &gains[0]) {
            // What all strata give to the first is births.
            let pools =
                |gain: &Term| gain.of.strides.is_empty() && from.positions().any(|at| at == gain.of.offset);
            let graph = &mut self.model.graph;
            let parts = total.0.iter().map(|(monomial, &number)| {
                let coefficient = product(graph, number, monomial);
                let flux = graph.mul(coefficient, varying);
                ledger.values(graph, flux, &loops, &from)
            });
            let Some(parts) = parts.collect::<Option<Vec<_>>>() else { continue };
            if parts.is_empty()
                || gains.iter().any(|gain| gain.of == from || pools(gain))
                || !ledger.take(&parts.concat())
            {
                continue;
            }
            for gain in gains {
                let coefficient = self.flux(&Term { varying: Monomial::new(), ..gain.clone() }, &gain.amount);
                let flux = self.graph().mul(coefficient, varying);
                self.recovered(gain.span, &loops, [Some(&from), Some(&gain.of)], flux);
                gain.amount.0.clear();
            }
            return true;
        }
        false
    }

    /// A loss at one point of its loops, such as ageing out of the last group.
    fn in_stratum(&mut self, loss: &Term, flux: Id, mut point: usize) -> Vec<Term> {
        let mut at = Vec::new();
        for &axis in loss.loops.iter().rev() {
            at.push((axis, point % axis.len));
            point /= axis.len;
        }
        let fixed: Vec<_> =
            at.iter().map(|&(axis, offset)| (axis, Subscript { axis: None, offset })).collect();
        let value = self.graph().element(flux, &at);
        let equation = Equation { of: loss.of.at(&fixed), span: loss.span, loops: Vec::new(), value };
        let each = monomials(&self.model.graph, value, &|_| false).into_iter();
        each.map(|(monomial, number)| self.term(&equation, monomial, number)).collect()
    }
}

impl Ledger {
    /// A flux at arbitrary values, totalled for each position of `of`. None if it is not rational.
    fn values(&mut self, graph: &Graph, flux: Id, loops: &[Axis], of: &Address) -> Option<Vec<(usize, f64)>> {
        (self.budget > 0).then_some(())?;
        self.budget =
            self.budget.saturating_sub(graph.work(&[flux]).saturating_add(size(loops)).saturating_add(100));
        let is_rational = |id: Id| {
            use Operator::*;
            let is_fixed = |id: Id| !graph.uses(id, Uses::PARAM | Uses::VARYING);
            match graph[id] {
                Node::Binary(Add | Sub | Mul | Div | Share, ..) => true,
                Node::Binary(Pow, _, exponent) => {
                    graph.as_number(exponent).is_some_and(|own| own.fract() == 0.0 && own.abs() <= 16.0)
                }
                Node::Select(condition, ..) => is_fixed(condition),
                Node::Binary(..) | Node::Call(..) => is_fixed(id),
                _ => true,
            }
        };
        // Any other part without strata is one more unknown.
        let parts = graph.reachable_while(&[flux], is_rational);
        let unknowns = parts.into_iter().filter(|&id| !is_rational(id));
        let unknowns = unknowns.map(|id| graph.axes(id).is_empty().then(|| (id, vec![arbitrary(id)])));
        let mut known = unknowns.collect::<Option<_>>().filter(|_| self.budget > 0)?;
        let values =
            graph.evaluate_with(flux, loops, arbitrary("t"), &|space, at| arbitrary((space, at)), &mut known);
        let (view, dims): (_, Vec<usize>) = (of.view(loops), loops.iter().map(|axis| axis.len).collect());
        let mut totals = std::collections::BTreeMap::new();
        for (point, value) in values.into_iter().enumerate() {
            *totals.entry(view.at(&dims, point)).or_default() += value;
        }
        Some(totals.into_iter().collect())
    }

    /// Takes an equal offer for each of these, or none at all.
    fn take(&mut self, wanted: &[(usize, f64)]) -> bool {
        let mut taken = Vec::new();
        let all = wanted.iter().filter(|own| own.1 != 0.0).all(|&(position, value)| {
            let offers = self.offers.get_mut(&position).map_or(&mut [][..], Vec::as_mut_slice);
            let found = offers.iter().position(|own| !own.taken && (own.value / value - 1.0).abs() < 1e-13);
            found.inspect(|&at| offers[at].taken = true).map(|at| taken.push((position, at))).is_some()
        });
        for &(position, at) in taken.iter().filter(|_| !all) {
            self.offers.entry(position).or_default()[at].taken = false;
        }
        all && !taken.is_empty()
    }
}

/// A number from 1 to 2 with no relation to that of any other key.
fn arbitrary(key: impl std::hash::Hash) -> f64 {
    // The hash alone is linear in its key, so it goes through SplitMix64's finaliser.
    let mix = |bits: u64, (shift, factor): (u32, u64)| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)]
        .into_iter()
        .fold(FxBuildHasher.hash_one((1, key)), mix);
    1.0 + (bits >> 12) as f64 / (1_u64 << 52) as f64
}

/// Each compartment that is a factor of a gain, or of what the gain sums over.
fn readings(graph: &mut Graph, gain: &Term) -> Vec<Reading> {
    let sources = |graph: &Graph, monomial: &Monomial| -> Vec<Address> {
        let reads = monomial.iter().filter_map(|(&id, &power)| match &graph[id] {
            Node::Read(address) if address.space == Space::State && power > 0 => Some(address.clone()),
            _ => None,
        });
        reads.collect()
    };
    let whole = product(graph, 1.0, &gain.varying);
    let plain = sources(graph, &gain.varying).into_iter();
    let mut readings: Vec<Reading> =
        plain.map(|from| Reading { from, loops: gain.loops.clone(), varying: whole }).collect();
    for (&factor, _) in gain.varying.iter().filter(|own| *own.1 == 1) {
        let (mut loops, mut body) = (gain.loops.clone(), factor);
        while let Node::Sum(axis, inner) = graph[body]
            && axis.level == loops.len()
        {
            loops.push(axis);
            body = inner;
        }
        let mut others = gain.varying.clone();
        others.remove(&factor);
        let others = product(graph, 1.0, &others);
        let varying = graph.mul(others, body);
        for (monomial, _) in monomials(graph, body, &|_| false).into_iter().filter(|_| body != factor) {
            let summed = sources(graph, &monomial).into_iter();
            readings.extend(summed.map(|from| Reading { from, loops: loops.clone(), varying }));
        }
    }
    readings
}
