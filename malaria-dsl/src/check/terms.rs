//! Splits equations into gains and losses.

use malaria_core::Operator;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::polynomial::{MOST_TERMS, Monomial, Polynomial, expand, product};
use crate::Span;
use crate::graph::{Address, Axis, Graph, Id, Node, Space, Uses};

pub(super) struct Equation {
    pub(super) of: Address,
    pub(super) span: Span,
    pub(super) loops: Vec<Axis>,
    pub(super) value: Id,
}

/// A gain or a loss of one compartment.
#[derive(Clone)]
pub(super) struct Term {
    pub(super) of: Address,
    pub(super) span: Span,
    pub(super) loops: Vec<Axis>,
    /// The factors that depend on the state.
    pub(super) varying: Monomial,
    /// What is not yet part of a flow of the coefficient, expanded.
    pub(super) amount: Polynomial,
    /// The whole coefficient, expanded and as written.
    pub(super) written: (Polynomial, Id),
}

/// The sums of compartments that count as one factor, such as `N`. Births of `mu * N` are one term.
struct Totals {
    ids: FxHashSet<Id>,
    members: FxHashMap<Id, Vec<Id>>,
}

impl Totals {
    /// A total's compartments, sorted, each as often as it is added. Nothing if it is no total, or too many.
    fn members(&mut self, graph: &Graph, id: Id) -> &[Id] {
        if !self.ids.contains(&id) {
            return &[];
        }
        self.members.entry(id).or_insert_with(|| {
            let (mut members, mut stack) = (Vec::new(), vec![id]);
            while let Some(id) = stack.pop() {
                match graph[id] {
                    _ if members.len() > malaria_core::limits::COMPARTMENTS => return Vec::new(),
                    Node::Binary(_, a, b) => stack.extend([a, b]),
                    _ => members.push(id),
                }
            }
            members.sort_unstable();
            members
        })
    }
}

/// The one factor of a monomial that depends on the state, if it is linear in that.
pub(super) fn linear_in(graph: &Graph, monomial: &Monomial) -> Option<Id> {
    let mut varying = monomial.iter().filter(|own| graph.uses(*own.0, Uses::STATE));
    varying.next().filter(|own| *own.1 == 1 && varying.next().is_none()).map(|own| *own.0)
}

pub(super) fn monomials(graph: &Graph, root: Id, open: &dyn Fn(Id) -> bool) -> Vec<(Monomial, f64)> {
    expand(graph, root, open).into_iter().flat_map(|term| term.0).collect()
}

impl Checker<'_> {
    /// Each term, and whether it is a gain.
    pub(super) fn terms(&mut self, mut equations: Vec<Equation>) -> Vec<(Term, bool)> {
        let mut totals = self.totals(&equations);
        let values: Vec<Id> = equations.iter().map(|equation| equation.value).collect();
        let opened = self.graph().rewrite(&values, |graph, _, id| open_sum(graph, id, &totals.ids));
        let mut terms = Vec::new();
        for equation in &mut equations {
            equation.value = opened[&equation.value];
            let (graph, value) = (&self.model.graph, equation.value);
            let open = |id: Id| id == value || graph.uses(id, Uses::STATE) && !totals.ids.contains(&id);
            let written = monomials(graph, value, &open);
            for (monomial, number) in self.with_totals_settled(equation, written, &mut totals) {
                terms.push((self.term(equation, monomial, number.abs()), number > 0.0));
            }
        }
        terms
    }

    /// The sums of compartments that have a name, or that one of their own members gains from.
    fn totals(&mut self, equations: &[Equation]) -> Totals {
        let named: Vec<Id> = self.declarations.iter().filter_map(|declaration| declaration.value).collect();
        let roots: Vec<Id> = equations.iter().map(|equation| equation.value).chain(named.clone()).collect();
        let graph = &mut self.model.graph;
        let mut plain = Totals { ids: FxHashSet::default(), members: FxHashMap::default() };
        for id in graph.reachable(&roots) {
            let is_part = |id: Id| {
                plain.ids.contains(&id) || matches!(&graph[id], Node::Read(own) if own.space == Space::State)
            };
            if matches!(graph[id], Node::Binary(Operator::Add, a, b) if is_part(a) && is_part(b)) {
                plain.ids.insert(id);
            }
        }
        let mut ids: FxHashSet<Id> = named.into_iter().filter(|id| plain.ids.contains(id)).collect();
        for equation in equations {
            let own = graph.read(equation.of.clone());
            let open = |id: Id| graph.uses(id, Uses::STATE) && !plain.ids.contains(&id);
            for (monomial, number) in monomials(graph, equation.value, &open) {
                let total = linear_in(graph, &monomial).filter(|_| number > 0.0);
                ids.extend(total.filter(|&id| plain.members(graph, id).binary_search(&own).is_ok()));
            }
        }
        Totals { ids, ..plain }
    }

    /// Sorts out the gains that are linear in a total. From a total of others, `gamma * (I + A)`, each
    /// member may be a source. One's own is births, and `b * (N - q * I)` is one flow of them.
    fn with_totals_settled(
        &mut self,
        equation: &Equation,
        written: Vec<(Monomial, f64)>,
        totals: &mut Totals,
    ) -> Vec<(Monomial, f64)> {
        let graph = &mut self.model.graph;
        let own = graph.read(equation.of.clone());
        let (mut terms, mut births) = (Vec::new(), None);
        for (mut monomial, number) in written {
            let total = linear_in(graph, &monomial).filter(|_| number > 0.0).unwrap_or(own);
            let members = totals.members(graph, total);
            if members.binary_search(&own).is_ok() {
                births = Some((terms.len(), total));
            } else if (1..=MOST_TERMS).contains(&members.len()) {
                monomial.remove(&total);
                terms.extend(
                    members
                        .iter()
                        .map(|&id| (monomial.clone().into_iter().chain([(id, 1)]).collect(), number)),
                );
                continue;
            }
            terms.push((monomial, number));
        }
        let Some((at, total)) = births else { return terms };
        let members = totals.members(graph, total);
        let mut flux = Polynomial::term(terms[at].0.clone(), terms[at].1);
        let diverted = |(monomial, number): &mut (Monomial, f64)| {
            *number < 0.0
                && linear_in(graph, monomial)
                    .is_some_and(|id| id != own && members.binary_search(&id).is_ok())
        };
        let whole = terms.remove(at);
        terms
            .extract_if(.., diverted)
            .for_each(|(monomial, number)| flux.add(&Polynomial::term(monomial, number), 1.0));
        if flux.0.len() == 1 {
            terms.insert(at, whole);
        } else {
            let flux = flux.to_node(graph);
            self.recovered(equation.span, &equation.loops, [None, Some(&equation.of)], flux);
        }
        terms
    }

    pub(super) fn term(&mut self, equation: &Equation, monomial: Monomial, number: f64) -> Term {
        let graph = &mut self.model.graph;
        let (varying, fixed) = monomial.into_iter().partition(|&(factor, _)| graph.uses(factor, Uses::STATE));
        let coefficient = product(graph, number, &fixed);
        // `1 + a * cos(t)` is one factor, since its terms are no rates of their own.
        let open = |id: Id| {
            !graph.uses(id, Uses::VARYING) || graph[id].operands().all(|part| graph.as_number(part).is_none())
        };
        let mut amount = Polynomial::default();
        expand(graph, coefficient, &open).iter().for_each(|term| amount.add(term, 1.0));
        let Equation { of, span, loops, .. } = equation;
        Term {
            of: of.clone(),
            span: *span,
            loops: loops.clone(),
            varying,
            written: (amount.clone(), coefficient),
            amount,
        }
    }
}

/// Takes differences and the compartments that are not summed over out of a sum over an index, where they
/// would hide a loss or its source: `sum(j, m * (S[j] - S[i]))` is a gain and a loss.
fn open_sum(graph: &mut Graph, id: Id, totals: &FxHashSet<Id>) -> Id {
    let Node::Sum(axis, body) = graph[id] else { return id };
    let mut terms = monomials(graph, body, &|id| graph.uses(id, Uses::STATE) && !totals.contains(&id));
    let is_outer = |factor: &Id| !graph.axes(*factor).contains(&axis);
    let hides = |(monomial, number): &(Monomial, f64)| {
        *number < 0.0 || monomial.keys().any(|factor| is_outer(factor) && graph.uses(*factor, Uses::STATE))
    };
    if !graph.uses(id, Uses::STATE) || !terms.iter().any(hides) {
        return id;
    }
    if terms.iter().all(|term| term.1 > 0.0) {
        terms = monomials(graph, body, &|id| id == body);
    }
    let parts: Vec<(Monomial, Monomial)> =
        terms.iter().map(|term| term.0.clone().into_iter().partition(|own| is_outer(&own.0))).collect();
    let each = parts.iter().zip(&terms).map(|((outer, inner), term)| {
        let (outer, inner) = (product(graph, term.1, outer), product(graph, 1.0, inner));
        let sum = graph.sum(axis, inner);
        graph.mul(outer, sum)
    });
    let each: Vec<Id> = each.collect();
    graph.total(each)
}
