//! The differential transform, in the papers' notation. The compiler regroups the same recurrences for speed.
//!
//! What is linear is written in place. Each other operation, and each name, is a series of its own.

use std::cell::RefCell;

use malaria_core::{Function, Operator};
use malaria_dsl::graph::{Id, Node, Space, Uses};
use rustc_hash::{FxHashMap, FxHashSet};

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

struct Recurrences<'t, 'a> {
    set: &'t Typesetter<'a>,
    /// The derivative of each function and power, with respect to its first operand.
    slopes: FxHashMap<Id, Id>,
    /// The powers that are computed as something else.
    rewritten: FxHashMap<Id, Id>,
    /// The series in use, in the order in which they came up, and the symbol of each.
    needed: RefCell<(Vec<Id>, FxHashMap<Id, Math>)>,
    k: Math,
    m: Math,
}

impl Typesetter<'_> {
    /// The recurrences of the differential transform.
    pub fn transform(&mut self, document: &mut Document) {
        let [main, helpers] = self.recurrences();
        let (k, y) = (self.order(), self.letter(&["y"]));
        let origin = self.time().below([Math::ZERO]);
        let term = Math::product([y.clone().of(k.clone()), Math::Power([self.step(), k.clone()].into())]);
        document.section("The differential transform");
        document.prose(
            "The schemes dtm, msdtm and taylor take {} as the value at {}, where {} is the value at {}. {} is 1 for {} and else 0.",
            [
                Math::series(k.clone(), Math::ZERO, self.letter(&["K"]), term), origin.clone().plus(self.step()),
                y.of(Math::ZERO), origin, self.delta(k.clone()), k.clone().relation('=', Math::ZERO),
            ],
        );
        document.equations(main);
        if !helpers.is_empty() {
            document.prose(
                "These series go with them. One whose coefficient 0 is given follows its recurrence for {}.",
                [k.relation('≥', Math::ONE)],
            );
            document.equations(helpers);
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

    /// The recurrences of the state, and of the series that they need.
    pub(crate) fn recurrences(&mut self) -> [Vec<Equation>; 2] {
        let (slopes, rewritten) = self.derivatives();
        let (k, m) = (self.order(), self.letter(&["m", "ι"]));
        let own = Recurrences { set: self, slopes, rewritten, needed: RefCell::default(), k: k.clone(), m };
        let next = k.clone().plus(Math::ONE);
        let main = self.compartments().into_iter().map(|state| {
            let constant = |link: &Link<'_>| !own.moves(link.flow.rate);
            let flux = |link: &Link<'_>| {
                match own.moves(link.flow.flux) && !self.named.contains_key(&link.flow.flux) {
                    true => own.product(link.flow.flux, &link.scope),
                    false => None,
                }
                .unwrap_or_else(|| own.coefficient(link.flow.flux, &link.scope, &Order::Any(k.clone())))
            };
            let total =
                self.balance(&state, state.symbol.clone().of(k.clone()), constant, flux, &Moment::Origin);
            Equation(
                state.symbol.clone().of(next.clone()),
                Math::product([Math::ONE.over(next.clone()), total]),
            )
        });
        let (main, mut helpers) = (main.collect(), Vec::new());
        // A definition may need further series, so the list grows as it is read.
        for id in (0..).map_while(|at| own.needed.borrow().0.get(at).copied()) {
            helpers.extend(own.definition(id));
        }
        [main, helpers]
    }

    /// Adds the nodes that functions and powers need, and then those that these need.
    fn derivatives(&mut self) -> (FxHashMap<Id, Id>, FxHashMap<Id, Id>) {
        let (mut slopes, mut rewritten, mut seen) =
            (FxHashMap::default(), FxHashMap::default(), FxHashSet::default());
        let mut waiting: Vec<Id> = self.model.flows.iter().map(|flow| flow.flux).collect();
        let graph = &mut self.graph;
        while let Some(id) = waiting.pop() {
            if !graph.uses(id, Uses::MOVING) || !seen.insert(id) {
                continue;
            }
            match graph[id] {
                Node::Call(function, a) => drop(slopes.insert(id, graph.slope(function, a))),
                Node::Binary(Operator::Pow, base, exponent) => {
                    if let Some(whole) = graph
                        .as_number(exponent)
                        .filter(|own| own.fract() == 0.0 && (2.0..=64.0).contains(own))
                    {
                        let lower = graph.number(whole - 1.0);
                        let lower = graph.binary(Operator::Pow, base, lower);
                        rewritten.insert(id, graph.mul(lower, base));
                    } else if graph.uses(exponent, Uses::MOVING) {
                        let logarithm = graph.call(Function::Ln, base);
                        let product = graph.mul(exponent, logarithm);
                        rewritten.insert(id, graph.call(Function::Exp, product));
                    } else {
                        let ratio = graph.div(id, base);
                        slopes.insert(id, graph.mul(exponent, ratio));
                    }
                }
                _ => {}
            }
            waiting.extend(graph[id].operands().chain(slopes.get(&id).or(rewritten.get(&id)).copied()));
        }
        self.admit(&slopes.values().chain(rewritten.values()).copied().collect::<Vec<Id>>());
        (slopes, rewritten)
    }
}

impl Recurrences<'_, '_> {
    fn moves(&self, id: Id) -> bool {
        self.set.graph.uses(id, Uses::MOVING)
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
        let inline = if self.set.named.contains_key(&id) { None } else { self.linear(id, scope, order) };
        inline.unwrap_or_else(|| self.series(id, scope).of(order.value()))
    }

    /// The symbol of a node's own series.
    fn series(&self, id: Id, scope: &Scope) -> Math {
        let (order, symbols) = &mut *self.needed.borrow_mut();
        let symbol = symbols.entry(id).or_insert_with(|| {
            order.push(id);
            let named = self.set.named.get(&id).map(|own| own.symbol.clone());
            named.unwrap_or_else(|| self.set.numbered(&["Q", "W"], order.len()))
        });
        self.set.subscripted(symbol.clone(), id, scope)
    }

    /// The coefficient of a node that needs only the same order of its operands.
    fn linear(&self, id: Id, scope: &Scope, order: &Order) -> Option<Math> {
        use Operator::*;
        let (set, of) = (self.set, |id| self.coefficient(id, scope, order));
        Some(match set.graph[id] {
            Node::Time => {
                let start = Math::product([set.time().below([Math::ZERO]), self.delta(order)]);
                if let Order::Zero = order {
                    start
                } else {
                    start.plus(set.delta(order.value().minus(Math::ONE)))
                }
            }
            Node::Read(ref address) if address.space == Space::State => {
                let (symbol, places) = set.locate(address, scope)?;
                set.element(symbol, &places).of(order.value())
            }
            Node::Negate(a) => of(a).negated(),
            Node::Binary(Add, a, b) => of(a).plus(of(b)),
            Node::Binary(Sub, a, b) => of(a).minus(of(b)),
            Node::Binary(Mul | Chain, a, b) | Node::Binary(Mul | Chain, b, a) if !self.moves(a) => {
                set.formula(a, scope).times(of(b))
            }
            Node::Binary(Div | Share, a, b) if !self.moves(b) => of(a).over(set.formula(b, scope)),
            Node::Binary(OrZero | AtLeast | OrElse, a, _) => of(a),
            Node::Sum(axis, body) => {
                set.summed(axis, scope, self.coefficient(body, &scope.binding(axis), order))
            }
            Node::At(array, ref subscripts) => self.coefficient(array, &scope.moved(subscripts), order),
            _ => return None,
        })
    }

    /// Coefficient `k` of a product of two series.
    fn product(&self, id: Id, scope: &Scope) -> Option<Math> {
        let Node::Binary(Operator::Mul | Operator::Chain, a, b) = self.set.graph[id] else { return None };
        (self.moves(a) && self.moves(b)).then(|| {
            let rest = Order::Any(self.k.clone().minus(self.m.clone()));
            let term = Math::product([
                self.coefficient(a, scope, &Order::Any(self.m.clone())),
                self.coefficient(b, scope, &rest),
            ]);
            Math::series(self.m.clone(), Math::ZERO, self.k.clone(), term)
        })
    }

    fn definition(&self, id: Id) -> Vec<Equation> {
        let (set, k, m) = (self.set, &self.k, &self.m);
        if set.named.get(&id).is_some_and(|own| own.is_data) {
            return Vec::new();
        }
        let scope = &Scope::over(set.graph.axes(id)).at(Moment::Origin);
        let (own, any, rest) = (self.series(id, scope), Order::Any(k.clone()), k.clone().minus(m.clone()));
        let defined = |value: Math| Equation(own.clone().of(k.clone()), value);
        let id_as = self.rewritten.get(&id).copied().unwrap_or(id);
        if let Some(value) = self.linear(id_as, scope, &any).or_else(|| self.product(id_as, scope)) {
            return vec![defined(value)];
        }
        let (of, start) =
            (|id| self.coefficient(id, scope, &any), |id| self.coefficient(id, scope, &Order::Zero));
        // Coefficient 0 is a plain formula, but any name in it is a series that needs its definition too.
        let plain = || {
            set.graph[id].operands().for_each(|operand| drop(start(operand)));
            set.body(id, scope)
        };
        let value = match (&set.graph[id_as], self.slopes.get(&id_as)) {
            (&(Node::Call(_, a) | Node::Binary(_, a, _)), Some(&slope)) => {
                let inner = self.coefficient(a, scope, &Order::Positive(m.clone()));
                let term =
                    Math::product([m.clone(), inner, self.coefficient(slope, scope, &Order::Any(rest))]);
                let later = Math::product([
                    Math::ONE.over(k.clone()),
                    Math::series(m.clone(), Math::ONE, k.clone(), term),
                ]);
                return vec![Equation(own.clone().of(Math::ZERO), plain()), defined(later)];
            }
            (&Node::Binary(Operator::Div | Operator::Share, a, b), _) => {
                let term = Math::product([
                    own.clone().of(m.clone()),
                    self.coefficient(b, scope, &Order::Positive(rest)),
                ]);
                let earlier = Math::series(m.clone(), Math::ZERO, k.clone().minus(Math::ONE), term);
                Math::product([Math::ONE.over(start(b)), of(a).minus(earlier)])
            }
            (&Node::Select(condition, a, b), _) => {
                set.graph[condition].operands().for_each(|operand| drop(start(operand)));
                Math::Cases([set.condition(condition, scope), of(a), of(b)].into())
            }
            (&(Node::Binary(Operator::Min, a, b) | Node::Binary(Operator::Max, b, a)), _) => {
                let less = if let Node::Binary(Operator::Min, ..) = set.graph[id_as] { '<' } else { '>' };
                Math::Cases([start(a).relation(less, start(b)), of(a), of(b)].into())
            }
            // A comparison or a floor is constant within a step.
            _ => Math::product([plain(), self.delta(&any)]),
        };
        vec![defined(value)]
    }
}

impl Order {
    fn value(&self) -> Math {
        match self {
            Self::Zero => Math::ZERO,
            Self::Positive(order) | Self::Any(order) => order.clone(),
        }
    }
}
