//! The differential transform in the papers' notation, from the recurrences that the compiler uses.
//!
//! What is linear in the coefficients is written in place. Each other operation, and each name, is a series with a
//! definition below.

use std::cell::RefCell;

use malaria_core::Operator;
use malaria_dsl::graph::{Graph, Id, Node, Uses};
use malaria_dsl::taylor::{self, Recurrence, Sign, Term};
use rustc_hash::FxHashMap;

use crate::document::Document;
use crate::formula::Typesetter;
use crate::links::Link;
use crate::math::{Equation, Math};
use crate::scope::{Moment, Scope};

/// Which coefficient is meant.
#[derive(Clone)]
enum Order {
    Zero,
    Positive(Math),
    Any(Math),
}

impl Order {
    fn value(&self) -> Math {
        match self {
            Self::Zero => Math::ZERO,
            Self::Positive(order) | Self::Any(order) => order.clone(),
        }
    }
}

impl Typesetter<'_> {
    /// The recurrences of the differential transform.
    pub fn transform(&mut self, document: &mut Document) {
        document.section("The differential transform");
        if self.model.has_delays() {
            return document
                .remark("The model has delays, so the schemes dtm, msdtm and taylor refuse it.", []);
        }
        let [of_states, of_helpers] = self.recurrences();
        let k = self.order();
        let y = self.letter(&["y"]);
        let origin = self.time().below([Math::ZERO]);
        let term = Math::product([y.clone().of(k.clone()), Math::Power([self.step(), k.clone()].into())]);
        document.prose(
            "The method takes {} as the value at {}, where {} is the value at {}. \
             {} is 1 for {} and else 0.",
            [
                Math::series(k.clone(), Math::ZERO, self.letter(&["K"]), term),
                origin.clone().plus(self.step()),
                y.of(Math::ZERO),
                origin,
                self.delta(k.clone()),
                k.clone().relation('=', Math::ZERO),
            ],
        );
        document.equations(of_states);
        document.remark("{}", [Math::Code("--scheme dtm, msdtm or taylor".to_owned())]);
        if !of_helpers.is_empty() {
            document.prose(
                "These series go with them. One whose coefficient 0 is given follows its recurrence for {}.",
                [k.relation('≥', Math::ONE)],
            );
            document.equations(of_helpers);
        }
        if !self.model.layout.series.is_empty() {
            document.prose(
                "The coefficients of data are those of the polynomial between the knots on either side.",
                [],
            );
        }
    }

    pub(crate) fn order(&self) -> Math {
        self.letter(&["k", "κ"])
    }

    pub(crate) fn delta(&self, order: Math) -> Math {
        self.letter(&["δ", "δ_0"]).of(order)
    }

    /// The recurrences of the states, and those of the series that they need.
    pub(crate) fn recurrences(&mut self) -> [Vec<Equation>; 2] {
        let fluxes = self.model.flows.iter().map(|flow| flow.flux).collect();
        let (rules, new_nodes) = rules_below(&mut self.graph, fluxes);
        self.admit(&new_nodes);
        let writer = Writer {
            set: self,
            rules,
            needed: RefCell::default(),
            k: self.order(),
            m: self.letter(&["m", "ι"]),
        };
        let of_states = writer.state_recurrences();
        let mut of_helpers = Vec::new();
        // A definition may need further series, so the list grows as it is read.
        for id in (0..).map_while(|position| writer.needed.borrow().nodes.get(position).copied()) {
            of_helpers.extend(writer.definition(id));
        }
        [of_states, of_helpers]
    }
}

/// The recurrence of each node that moves, and the nodes that were added to the graph to state them.
fn rules_below(graph: &mut Graph, mut waiting: Vec<Id>) -> (FxHashMap<Id, Recurrence>, Vec<Id>) {
    let mut rules = FxHashMap::default();
    let mut new_nodes = Vec::new();
    while let Some(id) = waiting.pop() {
        if !graph.uses(id, Uses::MOVING) || rules.contains_key(&id) {
            continue;
        }
        let equivalent = equivalent_with_a_rule(graph, id);
        let slope = taylor::slope(graph, equivalent);
        rules.insert(id, Recurrence::of(graph, equivalent, slope));
        new_nodes.extend(slope.into_iter().chain([equivalent]));
        waiting.extend(graph[id].operands().chain(graph[equivalent].operands()).chain(slope));
    }
    (rules, new_nodes)
}

/// A power as a product or an exponential, and a `min` or `max` as a choice.
fn equivalent_with_a_rule(graph: &mut Graph, id: Id) -> Id {
    match graph[id] {
        Node::Binary(Operator::Pow, base, exponent) => {
            taylor::expanded_power(graph, base, exponent).unwrap_or(id)
        }
        Node::Binary(operator @ (Operator::Min | Operator::Max), a, b) => {
            let a_is_less = graph.binary(Operator::Less, a, b);
            if operator == Operator::Min {
                graph.select(a_is_less, a, b)
            } else {
                graph.select(a_is_less, b, a)
            }
        }
        _ => id,
    }
}

/// The series that have been given a symbol.
#[derive(Default)]
struct Needed {
    /// In the order in which they came up.
    nodes: Vec<Id>,
    symbols: FxHashMap<Id, Math>,
}

struct Writer<'t, 'a> {
    set: &'t Typesetter<'a>,
    rules: FxHashMap<Id, Recurrence>,
    needed: RefCell<Needed>,
    k: Math,
    /// The variable of the sums over orders.
    m: Math,
}

impl Writer<'_, '_> {
    /// `Y(k + 1) = F(k) / (k + 1)`.
    fn state_recurrences(&self) -> Vec<Equation> {
        let next = self.k.clone().plus(Math::ONE);
        let has_constant_rate = |link: &Link<'_>| !self.moves(link.flow.rate);
        let flux = |link: &Link<'_>| self.flux(link.flow.flux, &link.scope);
        let recurrences = self.set.compartments().into_iter().map(|state| {
            let coefficient = state.symbol.clone().of(self.k.clone());
            let total = self.set.balance(&state, coefficient, has_constant_rate, flux, &Moment::Origin);
            Equation(state.symbol.of(next.clone()), Math::product([Math::ONE.over(next.clone()), total]))
        });
        recurrences.collect()
    }

    /// Coefficient `k` of a flux. The papers write a product of two series in place here.
    fn flux(&self, id: Id, scope: &Scope) -> Math {
        let order = Order::Any(self.k.clone());
        match self.unnamed_rule(id) {
            Some(rule) if matches!(rule.terms[..], [(_, Term::Cauchy { .. })]) => {
                self.right_side(rule, scope, &order)
            }
            _ => self.coefficient(id, scope, &order),
        }
    }

    fn moves(&self, id: Id) -> bool {
        self.set.graph.uses(id, Uses::MOVING)
    }

    fn unnamed_rule(&self, id: Id) -> Option<&Recurrence> {
        self.rules.get(&id).filter(|_| !self.set.named.contains_key(&id))
    }

    fn delta(&self, order: &Order) -> Math {
        match order {
            Order::Zero => Math::ONE,
            Order::Positive(_) => Math::ZERO,
            Order::Any(k) => self.set.delta(k.clone()),
        }
    }

    fn coefficient(&self, id: Id, scope: &Scope, order: &Order) -> Math {
        if !self.moves(id) {
            return Math::product([self.set.formula(id, scope), self.delta(order)]);
        }
        match self.unnamed_rule(id).filter(|rule| is_linear(rule)) {
            Some(rule) => self.right_side(rule, scope, order),
            None => self.symbol(id, scope).of(order.value()),
        }
    }

    /// The symbol of a node's series, which from now on needs a definition.
    fn symbol(&self, id: Id, scope: &Scope) -> Math {
        let Needed { nodes, symbols } = &mut *self.needed.borrow_mut();
        let symbol = symbols.entry(id).or_insert_with(|| {
            nodes.push(id);
            let declared = self.set.named.get(&id).map(|named| named.symbol.clone());
            declared.unwrap_or_else(|| self.set.numbered(&["Q", "W"], nodes.len()))
        });
        self.set.subscripted(symbol.clone(), id, scope)
    }

    fn definition(&self, id: Id) -> Vec<Equation> {
        if self.set.is_data(id) {
            return Vec::new();
        }
        let scope = &Scope::over(self.set.graph.axes(id)).at(Moment::Origin);
        let symbol = self.symbol(id, scope);
        let order = Order::Any(self.k.clone());
        let rule = &self.rules[&id];
        let value = match rule.terms[..] {
            // A comparison or a floor is constant within a step.
            [] => Math::product([self.value_at_origin(id, scope), self.delta(&order)]),
            _ => self.right_side_of(id, rule, scope, &order),
        };
        let mut equations = vec![Equation(symbol.clone().of(self.k.clone()), value)];
        if let [(_, Term::Chain { .. })] = rule.terms[..] {
            equations.insert(0, Equation(symbol.of(Math::ZERO), self.value_at_origin(id, scope)));
        }
        equations
    }

    /// The right side of the definition of `id`. The rule of a negative power speaks of the quotient that stands
    /// for it, which is the same series.
    fn right_side_of(&self, id: Id, rule: &Recurrence, scope: &Scope, order: &Order) -> Math {
        let mut rule = rule.clone();
        for (_, term) in &mut rule.terms {
            if let Term::Cauchy { left: quotient, reaches_k: false, .. } = term {
                *quotient = id;
            }
        }
        self.right_side(&rule, scope, order)
    }

    /// Coefficient 0 as a plain formula.
    fn value_at_origin(&self, id: Id, scope: &Scope) -> Math {
        self.require_names_in(id, scope);
        self.set.body(id, scope)
    }

    /// A name in a formula at the origin is coefficient 0 of a series, which needs its definition too.
    fn require_names_in(&self, id: Id, scope: &Scope) {
        for operand in self.set.graph[id].operands() {
            self.coefficient(operand, scope, &Order::Zero);
        }
    }

    fn right_side(&self, rule: &Recurrence, scope: &Scope, order: &Order) -> Math {
        let mut gains = Vec::new();
        let mut losses = Vec::new();
        for (sign, term) in &rule.terms {
            let value = self.term(term, scope, order);
            if *sign == Sign::Plus { gains.push(value) } else { losses.push(value.negated()) }
        }
        let sum = Math::sum(gains.into_iter().chain(losses));
        match rule.divisor {
            None => sum,
            Some(divisor) if !self.moves(divisor.node) => sum.over(self.set.formula(divisor.node, scope)),
            Some(divisor) => {
                Math::product([Math::ONE.over(self.coefficient(divisor.node, scope, &Order::Zero)), sum])
            }
        }
    }

    fn term(&self, term: &Term, scope: &Scope, order: &Order) -> Math {
        let set = self.set;
        let k = order.value();
        let m = self.m.clone();
        let k_minus_m = k.clone().minus(m.clone());
        match *term {
            Term::Time => {
                let start = Math::product([set.time().below([Math::ZERO]), self.delta(order)]);
                if let Order::Zero = order { start } else { start.plus(set.delta(k.minus(Math::ONE))) }
            }
            Term::State(ref address) => match set.locate(address, scope) {
                Some((symbol, places)) => set.element(symbol, &places).of(k),
                None => Math::text("…"),
            },
            Term::Coefficient(series) => self.coefficient(series, scope, order),
            Term::Multiple { constant, series } => {
                set.formula(constant, scope).times(self.coefficient(series, scope, order))
            }
            Term::Cauchy { left, right, reaches_k } => {
                let left = self.coefficient(left, scope, &Order::Any(m.clone()));
                let right_order = if reaches_k { Order::Any(k_minus_m) } else { Order::Positive(k_minus_m) };
                let last = if reaches_k { k } else { k.minus(Math::ONE) };
                Math::series(
                    m,
                    Math::ZERO,
                    last,
                    Math::product([left, self.coefficient(right, scope, &right_order)]),
                )
            }
            Term::Chain { argument, slope } => {
                let argument = self.coefficient(argument, scope, &Order::Positive(m.clone()));
                let summand = Math::product([
                    m.clone(),
                    argument,
                    self.coefficient(slope, scope, &Order::Any(k_minus_m)),
                ]);
                Math::product([Math::ONE.over(k.clone()), Math::series(m, Math::ONE, k, summand)])
            }
            Term::Choice { condition, if_true, if_false } => {
                self.require_names_in(condition, scope);
                let [if_true, if_false] =
                    [if_true, if_false].map(|branch| self.coefficient(branch, scope, order));
                Math::Cases([set.condition(condition, scope), if_true, if_false].into())
            }
            Term::Sum { axis, body } => {
                set.summed(axis, scope, self.coefficient(body, &scope.binding(axis), order))
            }
            Term::At { array, ref subscripts } => self.coefficient(array, &scope.moved(subscripts), order),
            Term::Stack { axis, ref pieces } => {
                set.stacked(axis, pieces, scope, |piece, within| self.coefficient(piece, within, order))
            }
        }
    }
}

/// Whether a coefficient needs only the same order of its operands, and can be written in a line with others.
fn is_linear(rule: &Recurrence) -> bool {
    let needs_a_definition =
        |term: &Term| matches!(term, Term::Cauchy { .. } | Term::Chain { .. } | Term::Choice { .. });
    !rule.terms.is_empty() && !rule.terms.iter().any(|(_, term)| needs_a_definition(term))
}
