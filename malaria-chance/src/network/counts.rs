//! Which events a `count` or an `incidence` counts.
//!
//! A term of its formula counts a flow's events if it is a multiple of the flow's name. So does a term that spells out the
//! flux of just one flow, or the sum of some exits of one compartment. That is the only way to refer to flows that were recovered
//! from equations. The other terms are integrated over time.

use malaria_core::{Operator, limits};
use rustc_hash::FxHashMap;

use super::flux_sums::{FluxSum, FluxSums};
use super::parts::Reaction;
use crate::formula::{Formulas, Graph, Id, Input, Node, Operation, Reads};

/// No flux with more factors is looked for in a count.
const MOST_FACTORS: usize = 64;

/// Of a term with at most this many constant factors, any may be the weight of a sum of fluxes.
const MOST_WEIGHTS: usize = 4;

pub(super) struct CountedEvents {
    flux_sums: FluxSums,
    /// The position among the reactions of each flow that moves anyone.
    by_flow: FxHashMap<usize, usize>,
    /// The reactions whose flux has some varying factors, each with the whole of that flux.
    by_varying_factors: FxHashMap<Vec<Factor>, Vec<(usize, Product)>>,
}

/// A formula as the events that it spells out, and the rest.
pub(super) struct MatchedEvents {
    /// Each reaction, with what one of its jumps adds.
    pub(super) events: Vec<(usize, Id)>,
    pub(super) rest: Id,
}

/// `weight * formula`.
#[derive(Clone, Copy)]
struct Term {
    weight: Id,
    formula: Id,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Factor {
    formula: Id,
    divides: bool,
}

/// A formula as a product. Each list is in order.
struct Product {
    number: f64,
    constant: Vec<Factor>,
    varying: Vec<Factor>,
}

impl CountedEvents {
    pub(super) fn new(graph: &Graph, reactions: &[Reaction], state_count: usize) -> Self {
        let mut counted = Self {
            flux_sums: FluxSums::new(reactions, state_count),
            by_flow: FxHashMap::default(),
            by_varying_factors: FxHashMap::default(),
        };
        for (position, reaction) in reactions.iter().enumerate() {
            counted.by_flow.insert(reaction.flow, position);
            if let Some(flux) =
                Product::of(graph, reaction.unguarded_flux).filter(|flux| !flux.varying.is_empty())
            {
                counted.by_varying_factors.entry(flux.varying.clone()).or_default().push((position, flux));
            }
        }
        counted
    }

    /// Attaches a count to the reactions that it counts, and returns the part to integrate. `equation` is the position
    /// of the count's equation among the flows.
    pub(super) fn attach(
        &mut self,
        count: usize,
        equation: usize,
        formulas: &mut Formulas,
        reactions: &mut [Reaction],
    ) -> Id {
        let graph = &mut formulas.graph;
        let Some(named) = named_events(graph, formulas.with_events[equation]) else {
            return formulas.rates[equation];
        };
        for (flow, weight) in named {
            if let Some(&reaction) = self.by_flow.get(&flow) {
                reactions[reaction].counts.push((count, weight));
            }
        }
        let MatchedEvents { events, rest } = self.matched_events(graph, formulas.without_events[equation]);
        for (reaction, weight) in events {
            reactions[reaction].counts.push((count, weight));
        }
        rest
    }

    pub(super) fn matched_events(&mut self, graph: &mut Graph, formula: Id) -> MatchedEvents {
        let mut events = Vec::new();
        let mut unmatched = Vec::new();
        for term in terms(graph, formula, Reads::VARYING).unwrap_or_default() {
            let term = graph.binary(Operator::Mul, term.weight, term.formula);
            let matched = self
                .whole_fluxes(graph, term)
                .or_else(|| self.multiple_of_one_flux(graph, term).map(|only| vec![only]))
                .or_else(|| self.multiple_of_fluxes(graph, term));
            match matched {
                Some(matched) => events.extend(matched),
                None => unmatched.push(term),
            }
        }
        let rest = if events.is_empty() { formula } else { graph.total(&unmatched) };
        // Several terms may make up one flux.
        if unmatched.len() > 1
            && let Some(matched) = self.whole_fluxes(graph, rest)
        {
            events.extend(matched);
            return MatchedEvents { events, rest: Id::ZERO };
        }
        MatchedEvents { events, rest }
    }

    /// The reactions whose fluxes add up to a formula, if only one set does. A lone compartment matches none.
    fn whole_fluxes(&mut self, graph: &Graph, formula: Id) -> Option<Vec<(usize, Id)>> {
        let mut sums = self.flux_sums.matching(graph, formula, Id::ONE);
        sums.retain(|sum| sum.multiplier == 1.0 && !matches!(graph[formula], Node::Input(_)));
        let [only] = &sums[..] else { return None };
        Some(only.reactions.iter().map(|&reaction| (reaction, Id::ONE)).collect())
    }

    /// The reactions whose fluxes add up to a term without some of its constant factors, each with those factors.
    fn multiple_of_fluxes(&mut self, graph: &mut Graph, term: Id) -> Option<Vec<(usize, Id)>> {
        let Product { constant, varying, .. } = Product::of(graph, term)?;
        let mut constants = [constant, varying].concat();
        constants.retain(|factor| self.flux_sums.is_constant(graph, factor.formula));
        if constants.len() > MOST_WEIGHTS {
            return None;
        }
        let mut found: Vec<(Id, FluxSum)> = Vec::new();
        for set in 0..1 << constants.len() {
            let factors = constants.iter().enumerate().filter(|(position, _)| set >> position & 1 == 1);
            let weight = factors.fold(Id::ONE, |weight, (_, factor)| factor.times(graph, weight));
            let sums = self.flux_sums.matching(graph, term, weight);
            found.extend(sums.into_iter().filter(|sum| sum.has_parameter).map(|sum| (weight, sum)));
        }
        let [(weight, only)] = &found[..] else { return None };
        let number = graph.number(only.multiplier);
        let weight = graph.binary(Operator::Mul, number, *weight);
        Some(only.reactions.iter().map(|&reaction| (reaction, weight)).collect())
    }

    /// The one reaction whose flux, times a constant, a term spells out, and that constant.
    fn multiple_of_one_flux(&self, graph: &mut Graph, term: Id) -> Option<(usize, Id)> {
        let term = Product::of(graph, term)?;
        let candidates = self.by_varying_factors.get(&term.varying)?.iter();
        let matches = candidates.filter_map(|(reaction, flux)| Some((*reaction, term.divided_by(flux)?)));
        let [(reaction, quotient)] = <[_; 1]>::try_from(Vec::from_iter(matches.take(2))).ok()?;
        let number = graph.number(quotient.number);
        Some((reaction, quotient.constant.iter().fold(number, |weight, factor| factor.times(graph, weight))))
    }
}

impl Factor {
    fn times(self, graph: &mut Graph, other: Id) -> Id {
        graph.binary(if self.divides { Operator::Div } else { Operator::Mul }, other, self.formula)
    }
}

/// Each flow whose events a formula reads, with their weight. `None` unless the formula is linear in them.
fn named_events(graph: &mut Graph, formula: Id) -> Option<Vec<(usize, Id)>> {
    let terms = terms(graph, formula, Reads::EVENTS)?;
    let with_events = terms.into_iter().filter(|term| graph.reads(term.formula, Reads::EVENTS));
    let flow_and_weight = |term: Term| match graph[term.formula] {
        Node::Input(Input::Events(flow)) => Some((flow, term.weight)),
        _ => None,
    };
    with_events.map(flow_and_weight).collect()
}

/// A formula as a sum of terms whose weights read nothing of `subject`. `None` if there are too many.
fn terms(graph: &mut Graph, formula: Id, subject: Reads) -> Option<Vec<Term>> {
    use Operator::{Add, Div, Mul, Share, Sub};
    let mut terms = Vec::new();
    let mut pending = vec![Term { weight: Id::ONE, formula }];
    for _ in 0..limits::OPERATIONS {
        let Some(term @ Term { weight, formula }) = pending.pop() else { return Some(terms) };
        let Node::Apply(operation, [a, b, c]) = graph[formula] else {
            terms.push(term);
            continue;
        };
        let [is_a_weight, is_b_weight] = [a, b].map(|operand| !graph.reads(operand, subject));
        let mut add = |weight: Id, formula: Id| pending.push(Term { weight, formula });
        match operation {
            _ if !graph.reads(formula, subject) => terms.push(term),
            Operation::Binary(operator @ (Add | Sub)) => {
                add(weight, a);
                let signed_weight = graph.binary(operator, Id::ZERO, weight);
                add(signed_weight, b);
            }
            Operation::Binary(Mul) if is_a_weight => add(graph.binary(Mul, weight, a), b),
            Operation::Binary(operator @ (Mul | Div | Share)) if is_b_weight => {
                add(graph.binary(operator, weight, b), a)
            }
            Operation::Select if is_a_weight => {
                add(graph.select(a, weight, Id::ZERO), b);
                add(graph.select(a, Id::ZERO, weight), c);
            }
            _ => terms.push(term),
        }
    }
    None
}

impl Product {
    fn of(graph: &Graph, formula: Id) -> Option<Self> {
        let mut product = Self { number: 1.0, constant: Vec::new(), varying: Vec::new() };
        let mut pending = vec![Factor { formula, divides: false }];
        for _ in 0..2 * MOST_FACTORS {
            let Some(factor @ Factor { formula, divides }) = pending.pop() else {
                product.constant.sort_unstable();
                product.varying.sort_unstable();
                return Some(product);
            };
            let mut split = |a: Id, b: Id, b_divides: bool| {
                pending.extend([
                    Factor { formula: a, divides },
                    Factor { formula: b, divides: divides != b_divides },
                ]);
            };
            match graph[formula] {
                Node::Number(bits) if divides => product.number /= f64::from_bits(bits),
                Node::Number(bits) => product.number *= f64::from_bits(bits),
                Node::Apply(Operation::Binary(Operator::Mul) | Operation::Flux, [a, b, _]) => {
                    split(a, b, false)
                }
                Node::Apply(Operation::Binary(Operator::Div | Operator::Share), [a, b, _]) => {
                    split(a, b, true)
                }
                // A flux is guarded by the size of its source.
                Node::Apply(Operation::Select, [size, flux, Id::ZERO])
                    if matches!(graph[size], Node::Input(Input::Slot(_))) =>
                {
                    split(flux, Id::ONE, false);
                }
                _ if graph.reads(formula, Reads::VARYING) => product.varying.push(factor),
                _ => product.constant.push(factor),
            }
        }
        None
    }

    /// What is left of the constants, if this has every factor of `flux`. A flux with no parameter must show its very
    /// number, and a lone compartment matches no flux, since `count days = I` is no count of recoveries.
    fn divided_by(&self, flux: &Self) -> Option<Self> {
        let mut constant = self.constant.clone();
        for factor in &flux.constant {
            constant.remove(constant.binary_search(factor).ok()?);
        }
        let ratio = self.number / flux.number;
        let has_same_number = (ratio - 1.0).abs() < 1e-14;
        let is_bare = flux.number == 1.0 && flux.varying.len() == 1;
        let is_recognised = !flux.constant.is_empty() || has_same_number && !is_bare;
        is_recognised.then(|| Self {
            number: if has_same_number { 1.0 } else { ratio },
            constant,
            varying: Vec::new(),
        })
    }
}
