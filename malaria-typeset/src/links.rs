//! The flows into and out of each declared compartment, with its strata left as variables.

use std::cmp::Ordering;

use malaria_core::layout::{StateKind, Symbol};
use malaria_dsl::graph::{Address, Axis, Subscript};
use malaria_dsl::{Flow, FlowKind};

use crate::formula::Typesetter;
use crate::math::Math;
use crate::scope::{Moment, Place, Scope};

pub(crate) struct Compartment<'a> {
    /// Its position among the declared states.
    pub(crate) at: usize,
    pub(crate) symbol: Math,
    /// A variable for each of its subscripts.
    pub(crate) places: Vec<Place>,
    /// Whether it is a var or a count.
    pub(crate) signed: bool,
    pub(crate) inflows: Vec<Link<'a>>,
    pub(crate) outflows: Vec<Link<'a>>,
}

/// A flow, in terms of the subscripts of the compartment at one of its ends.
#[derive(Clone)]
pub(crate) struct Link<'a> {
    /// Its row in the table of flows.
    pub(crate) number: usize,
    pub(crate) flow: &'a Flow,
    pub(crate) scope: Scope,
    /// The declared state at the other end and its subscripts, unless that end is the outside.
    pub(crate) other: Option<(usize, Vec<Place>)>,
    /// Whether the other end comes first. It is not known where that differs between strata.
    pub(crate) earlier: Option<bool>,
    /// The loops that this end does not follow, each with the scope outside it.
    sums: Vec<(Axis, Scope)>,
    /// Which strata of this end the flow reaches.
    conditions: Vec<Math>,
    /// What decides `earlier` where it is not known.
    undecided: Option<Subscripts>,
    /// This end, if the flow is a part of a reaction.
    reaction_end: Option<ReactionEnd<'a>>,
    /// Above 1 where it also stands for other flows of its reaction.
    factor: f64,
}

/// One compartment of one reaction.
#[derive(Clone, PartialEq)]
struct ReactionEnd<'a> {
    first_flow: usize,
    compartment: &'a Address,
}

/// The subscripts in which the two ends of a flow within one compartment may differ.
#[derive(Clone)]
struct Subscripts {
    other_end: Math,
    this_end: Math,
}

impl Subscripts {
    fn compared(&self, sign: char) -> Math {
        self.other_end.clone().relation(sign, self.this_end.clone())
    }
}

impl Link<'_> {
    /// Whether it is one term for every stratum.
    pub(crate) fn is_plain(&self) -> bool {
        self.sums.is_empty() && self.conditions.is_empty() && self.undecided.is_none()
    }

    /// Links for which `earlier` is known, and which together are this one.
    pub(crate) fn ordered(&self) -> Vec<Self> {
        let Some(subscripts) = &self.undecided else { return vec![self.clone()] };
        let half = |earlier: bool| {
            let mut half = Self { earlier: Some(earlier), undecided: None, ..self.clone() };
            half.conditions.push(subscripts.compared(if earlier { '<' } else { '>' }));
            half
        };
        vec![half(true), half(false)]
    }
}

/// Some links of one end, with those of one reaction as one: `2 P -> Q` takes from `P` by two flows.
fn combined<'l, 'a: 'l>(links: impl IntoIterator<Item = &'l Link<'a>>) -> Vec<Link<'a>> {
    combined_within(links, |_| false)
}

/// The same, where the links that pass a test are kept apart from those that do not.
pub(crate) fn combined_within<'l, 'a: 'l>(
    links: impl IntoIterator<Item = &'l Link<'a>>,
    test: impl Fn(&Link<'a>) -> bool,
) -> Vec<Link<'a>> {
    let mut combined: Vec<Link<'a>> = Vec::new();
    for link in links {
        let is_alike = |known: &&mut Link<'a>| {
            known.reaction_end == link.reaction_end
                && test(known) == test(link)
                && known.conditions == link.conditions
                && known.undecided.is_none()
                && link.undecided.is_none()
        };
        let Some(known) = link.reaction_end.as_ref().and_then(|_| combined.iter_mut().rfind(is_alike)) else {
            combined.push(link.clone());
            continue;
        };
        let multiple = known.factor * known.flow.multiple + link.flow.multiple;
        if link.flow.multiple < known.flow.multiple {
            *known = link.clone();
        }
        known.factor = multiple / known.flow.multiple;
    }
    combined
}

impl<'a> Typesetter<'a> {
    pub(crate) fn state(&self, position: usize) -> &'a Symbol {
        &self.model.layout.states[position].symbol
    }

    /// The position among the declared states of the one that an address lies in.
    pub(crate) fn state_at(&self, address: &Address) -> usize {
        self.model.layout.states.partition_point(|state| state.symbol.offset <= address.offset) - 1
    }

    pub(crate) fn compartments(&self) -> Vec<Compartment<'a>> {
        let mut compartments = Vec::new();
        for (at, state) in self.model.layout.states.iter().enumerate() {
            let axes = self.model.axes(&state.symbol);
            compartments.push(Compartment {
                at,
                symbol: self.whole(&state.symbol),
                places: Scope::over(&axes).places(&axes),
                signed: state.kind != StateKind::Compartment,
                inflows: Vec::new(),
                outflows: Vec::new(),
            });
        }
        for (number, flow) in (1..).zip(&self.model.flows) {
            if let Some(target) = &flow.to {
                compartments[self.state_at(target)].inflows.extend(self.link(
                    number,
                    flow,
                    target,
                    flow.from.as_ref(),
                ));
            }
            if let Some(source) = &flow.from {
                compartments[self.state_at(source)].outflows.extend(self.link(
                    number,
                    flow,
                    source,
                    flow.to.as_ref(),
                ));
            }
        }
        compartments
    }

    /// None if both ends are always the same element, so that the flow moves nothing.
    fn link(
        &self,
        number: usize,
        flow: &'a Flow,
        this_end: &'a Address,
        other_end: Option<&Address>,
    ) -> Option<Link<'a>> {
        let (symbol, subscripts) = self.printer.locate(this_end)?;
        let mut link = Link {
            number,
            flow,
            scope: Scope { depth: subscripts.len(), ..Scope::default() },
            other: None,
            earlier: Some(false),
            sums: Vec::new(),
            conditions: Vec::new(),
            undecided: None,
            reaction_end: (self.model.layout.reaction_of(number - 1))
                .map(|reaction| ReactionEnd { first_flow: reaction.flows.start, compartment: this_end }),
            factor: 1.0,
        };
        for (depth, (&subscript, &index)) in subscripts.iter().zip(&symbol.indices).enumerate() {
            self.solve_subscript(&mut link, depth, subscript, index);
        }
        for &axis in flow.loops.iter().filter(|&&axis| this_end.stride(axis) == 0) {
            link.sums.push((axis, link.scope.clone()));
            link.scope = link.scope.binding(axis);
        }
        let Some(other_end) = other_end else { return Some(link) };
        let other_state = self.state_at(other_end);
        let (_, other_places) = self.locate(other_end, &link.scope)?;
        match other_state.cmp(&self.state_at(this_end)) {
            Ordering::Equal => {
                let these_places = subscripts.iter().map(|&subscript| link.scope.place(subscript));
                let differing =
                    other_places.iter().copied().zip(these_places).filter(|(other, this)| other != this);
                let (others, these): (Vec<Place>, Vec<Place>) = differing.unzip();
                link.earlier = (others.first()?.variable == these[0].variable)
                    .then_some(others[0].offset < these[0].offset);
                if link.earlier.is_none() {
                    link.undecided =
                        Some(Subscripts { other_end: self.stratum(&others), this_end: self.stratum(&these) });
                }
            }
            order => link.earlier = Some(order == Ordering::Less),
        }
        link.other = Some((other_state, other_places));
        Some(link)
    }

    /// Sets one subscript of the flow's end equal to the compartment's variable at that depth. That determines a
    /// loop variable of the flow, or else it is a condition.
    fn solve_subscript(&self, link: &mut Link<'_>, depth: usize, subscript: Subscript, index: usize) {
        let variable = self.variable(depth);
        let is_free = |axis: &Axis| link.scope.bound.iter().all(|(bound, _)| bound != axis);
        let Some(axis) = subscript.axis.filter(is_free) else {
            let position = self.position(link.scope.place(subscript), Some(index));
            return link.conditions.push(variable.relation('=', position));
        };
        link.scope.bound.push((axis, Place { variable: Some(depth), offset: -(subscript.offset as i64) }));
        if subscript.offset > 0 {
            link.conditions.push(variable.clone().relation('>', Math::Number(subscript.offset as f64)));
        }
        let last = subscript.offset + axis.len;
        if last < self.model.layout.indices[index].len {
            link.conditions.push(variable.relation('≤', Math::Number(last as f64)));
        }
    }

    /// One subscript, or a tuple of several.
    fn stratum(&self, places: &[Place]) -> Math {
        match places {
            &[only] => self.position(only, None),
            several => Math::Tuple(several.iter().map(|&place| self.position(place, None)).collect()),
        }
    }

    /// A term of one flow, summed over the strata and kept to those that it applies to.
    pub(crate) fn total(&self, link: &Link<'_>, term: Math) -> Math {
        let ends_differ = link.undecided.as_ref().map(|subscripts| subscripts.compared('≠'));
        let conditions = link.conditions.iter().cloned().chain(ends_differ);
        let term = Math::product(
            conditions.map(|condition| Math::Indicator(condition.into())).chain([term.scaled(link.factor)]),
        );
        link.sums.iter().rfold(term, |term, (axis, outer)| self.summed(*axis, outer, term))
    }

    pub(crate) fn rate(&self, link: &Link<'_>, moment: Moment) -> Math {
        self.formula(self.rate_of(link.flow), &link.scope.at(moment))
    }

    /// The other end of a flow, or 1 for the outside.
    pub(crate) fn source(&self, link: &Link<'_>) -> Math {
        link.other.as_ref().map_or(Math::ONE, |(state, places)| self.element(self.state(*state), places))
    }

    /// The sum of some exit rates.
    pub(crate) fn exits<'l>(&self, links: impl IntoIterator<Item = &'l Link<'l>>, moment: &Moment) -> Math {
        Math::sum(combined(links).iter().map(|link| self.total(link, self.rate(link, moment.clone()))))
    }

    /// Gains less losses. `flux` gives the term of a flow, except that the exit rates that `is_gathered` accepts
    /// share one bracket before `size`.
    pub(crate) fn balance(
        &self,
        compartment: &Compartment<'_>,
        size: Math,
        is_gathered: impl Fn(&Link<'_>) -> bool,
        flux: impl Fn(&Link<'_>) -> Math,
        moment: &Moment,
    ) -> Math {
        let term = |link: &Link<'_>| self.total(link, flux(link));
        let outflows = combined(&compartment.outflows);
        let (gathered, separate): (Vec<_>, Vec<_>) =
            outflows.iter().partition(|link| link.flow.kind != FlowKind::Flux && is_gathered(link));
        let losses =
            separate.into_iter().map(term).chain([Math::product([self.exits(gathered, moment), size])]);
        Math::sum(combined(&compartment.inflows).iter().map(term).chain(losses.map(Math::negated)))
    }

    /// The right-hand side.
    pub(crate) fn derivative(&self, compartment: &Compartment<'_>, moment: &Moment) -> Math {
        let at_moment =
            |symbol: Math| if let Moment::Old = moment { symbol.above(self.level(false)) } else { symbol };
        let is_per_head = |link: &Link<'_>| link.flow.kind == FlowKind::Rate;
        let flux = |link: &Link<'_>| {
            if is_per_head(link) && link.other.is_some() {
                self.rate(link, moment.clone()).times(at_moment(self.source(link)))
            } else {
                self.formula(link.flow.flux, &link.scope.at(moment.clone()))
            }
        };
        self.balance(compartment, at_moment(compartment.symbol.clone()), is_per_head, flux, moment)
    }
}
