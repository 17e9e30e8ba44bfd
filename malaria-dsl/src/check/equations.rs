//! Recovers flows from equations as printed.
//!
//! Each term is a coefficient times a product of what depends on the state (`terms`). Among the terms with
//! the same product, a gain that can be paid for out of another compartment's loss becomes a flow between the
//! two (`matching`), and then so does one that is paid for in other strata (`strata`). What is left comes from
//! or goes to the outside, so the equations always hold as written.

use std::collections::BTreeMap;

use malaria_core::ErrorKind;
use malaria_core::layout::StateKind;
use rustc_hash::FxHashSet;

use super::polynomial::{Monomial, Polynomial, product};
use super::scope::Scope;
use super::terms::{Equation, Term};
use super::{Checker, Meaning, Nested};
use crate::graph::{Address, Axis, Id, Space, Uses, size};
use crate::syntax::ast::{Place, StatementKind};
use crate::{FlowKind, Span};

impl<'a> Checker<'a> {
    pub(super) fn equations(&mut self, statements: &[Nested<'a>]) {
        let equations = self.written_equations(statements);
        // An expression with a mistake has a stand-in's value, and may lack parts that matching reads.
        if equations.is_empty() || !self.errors.is_empty() {
            return;
        }
        let listed = statements.iter().flat_map(|nested| match &nested.statement.kind {
            StatementKind::Infected(places) => &places[..],
            _ => &[],
        });
        let infected: FxHashSet<&str> = listed.map(|place| place.name.text.as_str()).collect();
        let first = self.model.flows.len();
        let mut groups: BTreeMap<(Vec<Axis>, Monomial), [Vec<Term>; 2]> = BTreeMap::new();
        for (term, is_gain) in self.terms(equations) {
            let own = &mut groups.entry((term.loops.clone(), term.varying.clone())).or_default()
                [usize::from(is_gain)];
            match own.last_mut().filter(|last| !is_gain && last.of == term.of) {
                Some(last) => last.amount.add(&term.amount, 1.0),
                None => own.push(term),
            }
        }
        let (mut losses, mut gains) = (Vec::new(), Vec::new());
        for [mut lost, mut gained] in groups.into_values() {
            self.pay(&mut lost, &mut gained, &infected);
            losses.extend(lost.into_iter().filter(|term| !term.amount.0.is_empty()));
            gains.extend(gained.into_iter().filter(|term| !term.amount.0.is_empty()));
        }
        self.pay_across_strata(&mut losses, &mut gains);
        losses.iter().for_each(|loss| self.through_outside(loss, false));
        gains.iter().for_each(|gain| self.through_outside(gain, true));
        self.model.flows[first..]
            .sort_by_key(|flow| (flow.span.start, flow.from.is_some(), flow.to.is_none()));
    }

    /// The equations of compartments. Those of vars become flows as they are.
    fn written_equations(&mut self, statements: &[Nested<'a>]) -> Vec<Equation> {
        let mut has_flow = vec![false; self.model.layout.state_count()];
        let ends: FxHashSet<&Address> =
            self.model.flows.iter().flat_map(|flow| [&flow.from, &flow.to]).flatten().collect();
        ends.into_iter().flat_map(Address::positions).for_each(|position| has_flow[position] = true);
        let (mut has_equation, mut equations) = (vec![false; has_flow.len()], Vec::new());
        for nested in statements {
            let StatementKind::Equation(place, value) = &nested.statement.kind else { continue };
            let Some(scope) = self.scope_of(&nested.binders) else { continue };
            let (of, span) = (self.subject(place, &scope), place.span);
            let value = self.expr(value, &scope);
            let Some(of) = of else { continue };
            self.with_equations.push(of.offset);
            let repeated = of.positions().any(|at| std::mem::replace(&mut has_equation[at], true));
            if repeated || of.positions().count() < size(&scope.loops) {
                let message = format!("`{}` has more than one equation", place.name.text);
                self.fail(ErrorKind::Repeated, span, message, "put all its terms in one");
            } else if of.positions().any(|at| has_flow[at]) {
                let message = format!("`{}` has both an equation and flows", place.name.text);
                let help = "write the flows as terms of the equation, or the reverse";
                self.fail(ErrorKind::Flow, span, message, help);
            } else if self.model.layout.state(of.offset).kind == StateKind::Var {
                let flow = self.new_flow(FlowKind::Signed, span, scope.loops, [None, Some(of)], value);
                self.model.flows.push(flow);
            } else {
                equations.push(Equation { of, span, loops: scope.loops, value });
            }
        }
        equations
    }

    /// What an equation is the derivative of.
    fn subject(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Address> {
        if let Some(&at) = self.names.get(place.name.text.as_str())
            && let Meaning::State(_, state) = self.declarations[at].meaning
        {
            self.declarations[at].used = true;
            let symbol = self.model.layout.states[state].symbol.clone();
            let subscripts = self.subscripts(place, &symbol.indices, scope)?;
            return Some(self.model.address(Space::State, &symbol).at(&subscripts));
        }
        if place.name.text == "_" || place.name.text.is_empty() {
            self.fail(
                ErrorKind::Misuse,
                place.span,
                "this equation names no compartment",
                "write `dS/dt = …`",
            );
            return None;
        }
        if let Some(Meaning::Population(_)) =
            self.names.get(&*place.name.text).map(|&at| &self.declarations[at].meaning)
        {
            let message = format!("`{}` is a population, so it follows from its members", place.name.text);
            self.fail(ErrorKind::Flow, place.span, message, "remove this equation");
            return None;
        }
        self.end(place, scope)?
    }

    /// Makes flows from or to the outside of what is left of a term.
    fn through_outside(&mut self, term: &Term, is_gain: bool) {
        let (mut along, mut against) = (term.amount.clone(), Polynomial::default());
        // Net growth, `(b - mu) * S`, is births and deaths, where `(1 - p) * b * S` is births alone.
        if !(along.is_share() && self.never_negative(&along)) && self.divides(term) {
            against.0 = along
                .0
                .extract_if(.., |_, number| *number < 0.0)
                .map(|(own, number)| (own, -number))
                .collect();
        }
        let (gained, lost) = if is_gain { (along, against) } else { (against, along) };
        // Death at a constant rate is a flow of its own, since it sets the denominator.
        let (graph, whole) = (&self.model.graph, !lost.is_positive());
        let constant =
            |part: &(Monomial, f64)| whole || part.0.keys().all(|&id| !graph.uses(id, Uses::VARYING));
        let (steady, changing) = lost.0.into_iter().partition(constant);
        let of = Some(&term.of);
        for (ends, amount) in
            [([None, of], gained), ([of, None], Polynomial(steady)), ([of, None], Polynomial(changing))]
        {
            let flux = self.flux(term, &amount);
            self.recovered(term.span, &term.loops, ends, flux);
        }
    }

    /// Whether a term has its own compartment as a factor.
    pub(super) fn divides(&mut self, term: &Term) -> bool {
        let graph = self.graph();
        let (compartment, varying) = (graph.read(term.of.clone()), product(graph, 1.0, &term.varying));
        graph.cancel(varying, compartment).is_some()
    }

    /// A term with this amount for its coefficient, as it was written if that is the whole of it.
    pub(super) fn flux(&mut self, term: &Term, amount: &Polynomial) -> Id {
        let graph = self.graph();
        let coefficient = if *amount == term.written.0 { term.written.1 } else { amount.to_node(graph) };
        let varying = product(graph, 1.0, &term.varying);
        graph.mul(coefficient, varying)
    }

    pub(super) fn recovered(&mut self, span: Span, loops: &[Axis], ends: [Option<&Address>; 2], flux: Id) {
        if !self.model.graph.is(flux, 0.0) && ends[0] != ends[1] {
            let flow = self.new_flow(
                FlowKind::Recovered,
                span,
                loops.to_vec(),
                ends.map(Option::<&Address>::cloned),
                flux,
            );
            self.model.flows.push(flow);
        }
    }
}
