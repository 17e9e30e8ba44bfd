//! The flows into and out of each declared compartment, with its strata left as variables.

use std::cmp::Ordering;

use malaria_core::layout::{StateKind, Symbol};
use malaria_dsl::graph::{Address, Axis};
use malaria_dsl::{Flow, FlowKind};

use crate::formula::Typesetter;
use crate::math::Math;
use crate::scope::{Moment, Place, Scope};

pub(crate) struct Compartment<'a> {
    /// Its position among the declared states.
    pub(crate) at: usize,
    pub(crate) symbol: Math,
    pub(crate) places: Vec<Place>,
    pub(crate) signed: bool,
    pub(crate) inflows: Vec<Link<'a>>,
    pub(crate) outflows: Vec<Link<'a>>,
}

/// A flow as one of its ends sees it.
#[derive(Clone)]
pub(crate) struct Link<'a> {
    pub(crate) number: usize,
    pub(crate) flow: &'a Flow,
    pub(crate) scope: Scope,
    /// The other end, unless it is the outside.
    pub(crate) other: Option<(usize, Vec<Place>)>,
    /// Whether the other end comes first. It is not known where that differs between strata.
    pub(crate) earlier: Option<bool>,
    /// The loops that this end does not follow, each with the scope outside it.
    sums: Vec<(Axis, Scope)>,
    conditions: Vec<Math>,
    /// The subscripts of the other end and of this one, where `earlier` is not known.
    rivals: Option<[Math; 2]>,
}

impl Link<'_> {
    /// Whether it is one term for every stratum.
    pub(crate) fn is_plain(&self) -> bool {
        self.sums.is_empty() && self.conditions.is_empty() && self.rivals.is_none()
    }

    /// Links for which `earlier` is known, and which together are this one.
    pub(crate) fn ordered(&self) -> Vec<Self> {
        let Some([other, own]) = &self.rivals else { return vec![self.clone()] };
        let part = |(earlier, sign)| {
            let conditions = [&self.conditions[..], &[other.clone().relation(sign, own.clone())]].concat();
            Self { earlier: Some(earlier), rivals: None, conditions, ..self.clone() }
        };
        [(true, '<'), (false, '>')].map(part).into()
    }
}

impl<'a> Typesetter<'a> {
    pub(crate) fn state(&self, at: usize) -> &'a Symbol {
        &self.model.layout.states[at].symbol
    }

    /// The position among the declared states of the one that an address lies in.
    pub(crate) fn state_at(&self, address: &Address) -> usize {
        self.model.layout.states.partition_point(|state| state.symbol.offset <= address.offset) - 1
    }

    pub(crate) fn compartments(&self) -> Vec<Compartment<'a>> {
        let each = self.model.layout.states.iter().enumerate().map(|(at, state)| {
            let axes = self.model.axes(&state.symbol);
            let (symbol, places) = (self.whole(&state.symbol), Scope::over(&axes).places(&axes));
            let signed = state.kind != StateKind::Compartment;
            Compartment { at, symbol, places, signed, inflows: Vec::new(), outflows: Vec::new() }
        });
        let mut all: Vec<Compartment<'a>> = each.collect();
        for (number, flow) in (1..).zip(&self.model.flows) {
            if let Some(to) = &flow.to {
                all[self.state_at(to)].inflows.extend(self.link(number, flow, to, flow.from.as_ref()));
            }
            if let Some(from) = &flow.from {
                all[self.state_at(from)].outflows.extend(self.link(number, flow, from, flow.to.as_ref()));
            }
        }
        all
    }

    /// Solves for the flow's loop variables, given that `end` is the element at the compartment's own.
    fn link(
        &self,
        number: usize,
        flow: &'a Flow,
        end: &Address,
        other: Option<&Address>,
    ) -> Option<Link<'a>> {
        let (symbol, subscripts) = self.printer.locate(end)?;
        let mut scope = Scope { depth: subscripts.len(), ..Scope::default() };
        let (mut conditions, mut sums, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (depth, (&subscript, &index)) in subscripts.iter().zip(&symbol.indices).enumerate() {
            let (variable, len) = (self.variable(depth), self.model.layout.indices[index].len);
            match subscript.axis.filter(|&axis| scope.bound.iter().all(|own| own.0 != axis)) {
                Some(axis) => {
                    scope
                        .bound
                        .push((axis, Place { variable: Some(depth), offset: -(subscript.offset as i64) }));
                    let (before, last) = (subscript.offset, subscript.offset + axis.len);
                    conditions.extend(
                        (before > 0).then(|| variable.clone().relation('>', Math::Number(before as f64))),
                    );
                    conditions
                        .extend((last < len).then(|| variable.relation('≤', Math::Number(last as f64))));
                }
                None => conditions
                    .push(variable.relation('=', self.position(scope.place(subscript), Some(index)))),
            }
            own.push(scope.place(subscript));
        }
        for &axis in flow.loops.iter().filter(|&&axis| end.stride(axis) == 0) {
            sums.push((axis, scope.clone()));
            scope = scope.binding(axis);
        }
        let other = other.and_then(|other| Some((self.state_at(other), self.locate(other, &scope)?.1)));
        let (mut earlier, mut rivals) = (Some(false), None);
        if let Some((state, places)) = &other {
            let differing: Vec<(Place, Place)> =
                places.iter().copied().zip(own).filter(|(a, b)| a != b).collect();
            earlier = match state.cmp(&self.state_at(end)) {
                Ordering::Equal => {
                    let (a, b) = differing.first()?;
                    (a.variable == b.variable).then_some(a.offset < b.offset)
                }
                order => Some(order == Ordering::Less),
            };
            if earlier.is_none() {
                let (a, b): (Vec<Math>, Vec<Math>) =
                    differing.iter().map(|&(a, b)| (self.position(a, None), self.position(b, None))).unzip();
                rivals =
                    Some([a, b].map(|mut own| if own.len() == 1 { own.remove(0) } else { Math::Tuple(own) }));
            }
        }
        Some(Link { number, flow, scope, other, earlier, sums, conditions, rivals })
    }

    /// A term of one flow, summed over the strata and kept to those that it applies to.
    pub(crate) fn total(&self, link: &Link<'_>, term: Math) -> Math {
        let distinct = link.rivals.clone().map(|[a, b]| a.relation('≠', b));
        let conditions = link.conditions.iter().cloned().chain(distinct);
        let term = Math::product(conditions.map(|own| Math::Indicator(own.into())).chain([term]));
        link.sums.iter().rfold(term, |term, (axis, outer)| self.summed(*axis, outer, term))
    }

    pub(crate) fn rate(&self, link: &Link<'_>, moment: Moment) -> Math {
        self.formula(link.flow.rate, &link.scope.at(moment))
    }

    /// The other end of a flow, or 1 for the outside.
    pub(crate) fn source(&self, link: &Link<'_>) -> Math {
        link.other.as_ref().map_or(Math::ONE, |(state, places)| self.element(self.state(*state), places))
    }

    /// The sum of some exit rates.
    pub(crate) fn exits<'l>(&self, links: impl IntoIterator<Item = &'l Link<'l>>, moment: &Moment) -> Math {
        Math::sum(links.into_iter().map(|link| self.total(link, self.rate(link, moment.clone()))))
    }

    /// Gains less losses. `flux` gives the term of a flow, except that the exit rates that `gathered`
    /// accepts share one bracket before `size`.
    pub(crate) fn balance(
        &self,
        own: &Compartment<'_>,
        size: Math,
        gathered: impl Fn(&Link<'_>) -> bool,
        flux: impl Fn(&Link<'_>) -> Math,
        moment: &Moment,
    ) -> Math {
        let term = |link: &Link<'_>| self.total(link, flux(link));
        let (rates, rest): (Vec<_>, Vec<_>) =
            own.outflows.iter().partition(|link| link.flow.kind != FlowKind::Flux && gathered(link));
        let losses = rest.into_iter().map(term).chain([Math::product([self.exits(rates, moment), size])]);
        Math::sum(own.inflows.iter().map(term).chain(losses.map(Math::negated)))
    }

    /// The right-hand side.
    pub(crate) fn derivative(&self, own: &Compartment<'_>, moment: &Moment) -> Math {
        let old =
            |symbol: Math| if let Moment::Old = moment { symbol.above(self.level(false)) } else { symbol };
        let flux = |link: &Link<'_>| match link.flow.kind {
            FlowKind::Rate if link.other.is_some() => {
                self.rate(link, moment.clone()).times(old(self.source(link)))
            }
            _ => self.formula(link.flow.flux, &link.scope.at(moment.clone())),
        };
        self.balance(own, old(own.symbol.clone()), |link| link.flow.kind == FlowKind::Rate, flux, moment)
    }
}
