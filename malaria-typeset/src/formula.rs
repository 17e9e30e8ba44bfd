//! From nodes of the graph to formulas.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use malaria_core::Operator;
use malaria_core::layout::{self, Effect, QuantityKind};
use malaria_dsl::graph::{Address, Axis, Id, Node, Space, Uses};
use malaria_dsl::{Model, Printer, Spelling, closed};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::math::{Equation, Math, Symbol};
use crate::name;
use crate::scope::{Moment, Place, Scope};

/// A formula with more nodes gets a name. A shared graph can stand for text of any length, and
/// this keeps what is printed, and every recursion over it, in proportion to the graph.
const MOST_NODES: usize = 120;

/// Sets the formulas of one model.
pub struct Typesetter<'a> {
    pub(crate) model: &'a Model,
    pub(crate) printer: Printer<'a>,
    /// The model's graph, and the nodes that only the typesetter needs.
    pub(crate) graph: malaria_dsl::graph::Graph,
    pub(crate) named: FxHashMap<Id, Named>,
    facts: FxHashMap<Id, Facts>,
    /// By their fluxes.
    pub(crate) stays: FxHashMap<Id, PrintedStay<'a>>,
    /// The formula of each recurrence as it was written, by its unrolled value.
    recurrences: FxHashMap<Id, Id>,
    /// The offsets of the declared parameters that events set.
    set_by_events: FxHashSet<usize>,
    pub(crate) names: FxHashSet<&'a str>,
    /// How many of the model's names look like each symbol, which is given by its [`name::parts`].
    look_alikes: FxHashMap<Vec<String>, usize>,
    /// The bases of the model's names that end in a number.
    numbered_bases: FxHashSet<String>,
    /// The variables for strata, from the outermost loop in.
    variables: Vec<Math>,
    /// How many formulas have been named for their size.
    pub(crate) parts: usize,
    /// How many have been named for a while, since several formulas share them.
    abbreviations: usize,
    /// Whether [`Space::Row`] holds the model's `data`, as in an `observe` line, and not the symbols of closed forms.
    pub(crate) is_observing: bool,
}

/// A node that is printed as a symbol.
#[derive(Clone)]
pub(crate) struct Named {
    pub(crate) symbol: Math,
    /// The index of each axis, by level, where it was declared.
    indices: Vec<usize>,
    pub(crate) is_data: bool,
}

pub(crate) struct PrintedStay<'a> {
    pub(crate) stay: &'a malaria_dsl::Stay,
    /// Its flux over its source.
    pub(crate) rate: Id,
}

#[derive(Clone, Copy)]
struct Facts {
    /// The size of its printed formula.
    node_count: usize,
    /// The position of the first state that it depends on.
    first_state: Option<usize>,
    /// Whether it depends on a parameter that an event sets.
    follows_events: bool,
}

impl<'a> Typesetter<'a> {
    pub fn new(model: &'a Model) -> Self {
        let layout = &model.layout;
        let params = layout.params.iter().map(|param| &param.symbol);
        let states = layout.states.iter().map(|state| &state.symbol);
        let quantities = layout.quantities.iter().map(|quantity| &quantity.symbol);
        let columns = model.observations.iter().map(|observed| &observed.symbol).chain(&model.data);
        let names: FxHashSet<&str> =
            params.chain(states).chain(quantities).chain(columns).map(|symbol| &*symbol.name).collect();
        let mut look_alikes: FxHashMap<Vec<String>, usize> = FxHashMap::default();
        let mut numbered_bases = FxHashSet::default();
        for name in &names {
            let parts = name::parts(name);
            if parts.get(1).is_some_and(|subscript| subscript.parse::<u64>().is_ok()) {
                numbered_bases.insert(parts[0].clone());
            }
            *look_alikes.entry(parts).or_default() += 1;
        }
        let actions = layout.events.iter().flat_map(|event| &event.actions);
        let set_by_events = actions.filter_map(|action| match &action.effect {
            Effect::SetParam(view) => Some(layout.param(view.offset).symbol.offset),
            _ => None,
        });
        let mut typesetter = Self {
            model,
            printer: Printer::without_lets(model),
            graph: model.graph.clone(),
            named: FxHashMap::default(),
            facts: FxHashMap::default(),
            stays: FxHashMap::default(),
            recurrences: model.recurrences.iter().copied().collect(),
            set_by_events: set_by_events.collect(),
            names,
            look_alikes,
            numbered_bases,
            variables: Vec::new(),
            parts: 0,
            abbreviations: 0,
            is_observing: false,
        };
        let free_letters =
            ["i", "j", "l", "p", "q", "s"].into_iter().filter(|letter| typesetter.is_free(letter));
        typesetter.variables = free_letters.map(Math::symbol).collect();
        typesetter.name_stays();
        typesetter.name_quantities();
        typesetter.recurrences.retain(|value, _| typesetter.named.contains_key(value));
        let mut roots = typesetter.flow_roots();
        roots.extend(model.stays.iter().map(|stay| stay.entry));
        roots.extend(typesetter.recurrences.values());
        roots.extend(model.denominators.iter().map(|&(_, denominator)| denominator));
        roots.extend(&model.quantities);
        typesetter.admit(&roots);
        typesetter.admit(&typesetter.event_roots());
        typesetter
    }

    /// The rate and the flux of every flow.
    pub(crate) fn flow_roots(&self) -> Vec<Id> {
        self.model.flows.iter().flat_map(|flow| [self.rate_of(flow), flow.flux]).collect()
    }

    /// The flux of a stay always has a name, since its entry may hold that flux again.
    fn name_stays(&mut self) {
        let model = self.model;
        for (number, stay) in (1..).zip(&model.stays) {
            let flow = &model.flows[stay.flow];
            let source = flow.from.as_ref().expect("a stay has a source");
            let members = self.graph.read(source.clone());
            let rate = self.graph.binary(Operator::PerCapita, flow.flux, members);
            self.stays.insert(flow.flux, PrintedStay { stay, rate });
            let symbol = if flow.name.is_empty() {
                self.numbered(&["X", "Ξ"], number)
            } else {
                self.name(&flow.name)
            };
            self.named.insert(flow.flux, Named { symbol, indices: Vec::new(), is_data: false });
        }
    }

    /// Series, lets, populations and recurrences are printed by name. Of two names for one node, the first is used.
    fn name_quantities(&mut self) {
        for (quantity, &id) in self.model.layout.quantities.iter().zip(&self.model.quantities).rev() {
            let is_data = quantity.kind == QuantityKind::Series;
            let is_formula = self.graph[id].operands().next().is_some();
            let is_used_by_name = matches!(quantity.kind, QuantityKind::Let | QuantityKind::Population)
                || quantity.kind == QuantityKind::Output && self.recurrences.contains_key(&id);
            if is_data || is_formula && is_used_by_name {
                let symbol = self.name(&quantity.symbol.name);
                self.named.insert(id, Named { symbol, indices: quantity.symbol.indices.clone(), is_data });
            }
        }
    }

    /// Measures the nodes at and below the roots, and names those that are too large. A node must have been admitted
    /// before it is printed.
    pub(crate) fn admit(&mut self, roots: &[Id]) {
        // The unrolled elements of a constant recurrence are never printed. Those of another are, in the transform.
        let is_printed_rolled =
            |id: Id| self.recurrences.contains_key(&id) && !self.graph.uses(id, Uses::MOVING);
        for id in
            self.graph.reachable_while(roots, |id| !self.facts.contains_key(&id) && !is_printed_rolled(id))
        {
            if self.facts.contains_key(&id) {
                continue;
            }
            let operands: Vec<Facts> =
                self.graph[id].operands().filter_map(|operand| self.facts.get(&operand).copied()).collect();
            let first_state = match &self.graph[id] {
                Node::Read(address) if address.space == Space::State => Some(address.offset),
                _ => operands.iter().filter_map(|operand| operand.first_state).min(),
            };
            let follows_events = match &self.graph[id] {
                Node::Read(address) if address.space == Space::Param => {
                    self.set_by_events.contains(&self.model.layout.param(address.offset).symbol.offset)
                }
                _ => operands.iter().any(|operand| operand.follows_events),
            };
            let written_out = 1 + operands.iter().map(|operand| operand.node_count).sum::<usize>();
            if written_out > MOST_NODES && !self.named.contains_key(&id) {
                self.parts += 1;
                let symbol = self.numbered(&["u", "v"], self.parts);
                self.named.insert(id, Named { symbol, indices: Vec::new(), is_data: false });
            }
            let node_count = if self.named.contains_key(&id) { 1 } else { written_out };
            self.facts.insert(id, Facts { node_count, first_state, follows_events });
        }
    }

    /// Does a job with a name for each of some nodes, and then forgets what it has named and measured.
    pub(crate) fn with_names(&mut self, nodes: &[Id], job: impl FnOnce(&mut Self)) {
        if nodes.is_empty() {
            return job(self);
        }
        let named_before = self.named.clone();
        let facts_before = self.facts.clone();
        for &id in nodes {
            self.abbreviations += 1;
            let symbol = self.numbered(&["q", "z"], self.abbreviations);
            self.named.insert(id, Named { symbol, indices: Vec::new(), is_data: false });
            self.facts.entry(id).and_modify(|facts| facts.node_count = 1);
        }
        job(self);
        self.named = named_before;
        self.facts = facts_before;
    }

    pub(crate) fn is_data(&self, id: Id) -> bool {
        self.named.get(&id).is_some_and(|named| named.is_data)
    }

    /// A name of the model's.
    pub(crate) fn name(&self, name: &str) -> Math {
        let verbatim = self.look_alikes.get(&name::parts(name)).is_some_and(|&count| count > 1);
        Math::Symbol(Symbol { name: name.to_owned(), verbatim, ..Symbol::default() })
    }

    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.look_alikes.contains_key(&name::parts(name))
    }

    fn first_free(choices: &[&str], is_free: impl Fn(&str) -> bool) -> String {
        // No name in the language has a prime, so a primed letter is always free.
        choices
            .iter()
            .find(|name| is_free(name))
            .map_or(format!("{}′", choices[0]), |&name| name.to_owned())
    }

    /// The first of these letters that the model does not use.
    pub(crate) fn letter(&self, choices: &[&str]) -> Math {
        Math::symbol(&Self::first_free(choices, |name| self.is_free(name)))
    }

    /// The same for a family of symbols, and one of its members.
    pub(crate) fn numbered(&self, choices: &[&str], number: usize) -> Math {
        let base =
            Self::first_free(choices, |name| self.is_free(name) && !self.numbered_bases.contains(name));
        Math::symbol(&format!("{base}_{number}"))
    }

    pub(crate) fn step(&self) -> Math {
        self.letter(&["h", "Δt"])
    }

    /// The number of the old step, or of the new.
    pub(crate) fn level(&self, new: bool) -> Math {
        self.letter(&["n"]).plus(Math::Number(f64::from(new)))
    }

    pub(crate) fn time(&self) -> Math {
        self.letter(&["t"])
    }

    pub(crate) fn variable(&self, depth: usize) -> Math {
        self.variables.get(depth).cloned().unwrap_or_else(|| self.numbered(&["i"], depth + 1))
    }

    /// A position, counted from 1.
    pub(crate) fn position(&self, place: Place, index: Option<usize>) -> Math {
        let labels = index.map_or(&[][..], |index| &self.model.layout.indices[index].labels);
        match (place.variable, labels.get(place.offset as usize)) {
            (Some(depth), _) => self.variable(depth).plus(Math::Number(place.offset as f64)),
            (None, Some(label)) => Math::text(label),
            (None, None) => Math::Number(place.offset as f64 + 1.0),
        }
    }

    pub(crate) fn element(&self, symbol: &layout::Symbol, places: &[Place]) -> Math {
        let subscripts =
            places.iter().zip(&symbol.indices).map(|(&place, &index)| self.position(place, Some(index)));
        self.name(&symbol.name).below(subscripts)
    }

    /// A declared array, with a variable for each of its subscripts.
    pub(crate) fn whole(&self, symbol: &layout::Symbol) -> Math {
        let axes = self.model.axes(symbol);
        self.element(symbol, &Scope::over(&axes).places(&axes))
    }

    /// The declaration that an address lies in, and its subscripts.
    pub(crate) fn locate(
        &self,
        address: &Address,
        scope: &Scope,
    ) -> Option<(&'a layout::Symbol, Vec<Place>)> {
        let (symbol, subscripts) = self.printer.locate(address)?;
        Some((symbol, subscripts.into_iter().map(|subscript| scope.place(subscript)).collect()))
    }

    /// A symbol for a node, with a subscript for each of its axes.
    pub(crate) fn subscripted(&self, symbol: Math, id: Id, scope: &Scope) -> Math {
        let axes = self.graph.axes(id);
        let index_of =
            |axis: &Axis| self.named.get(&id).and_then(|named| named.indices.get(axis.level).copied());
        symbol.below(
            axes.iter().zip(scope.places(axes)).map(|(axis, place)| self.position(place, index_of(axis))),
        )
    }

    /// Marks the symbol of a node that changes with the moment at which it is taken.
    fn timed(&self, symbol: Math, id: Id, scope: &Scope) -> Math {
        if !scope.lags.is_empty() {
            let follows_events = self.facts.get(&id).is_some_and(|facts| facts.follows_events);
            let changes = follows_events || self.graph.uses(id, Uses::VARYING);
            return if changes { symbol.of(self.time_of(scope)) } else { symbol };
        }
        match &scope.moment {
            Moment::Origin if self.graph.uses(id, Uses::MOVING) => symbol.of(Math::ZERO),
            Moment::Old if self.graph.uses(id, Uses::VARYING) => symbol.above(self.level(false)),
            Moment::Before(state, places) if self.graph.uses(id, Uses::VARYING) => {
                let updated = &self.model.layout.states[*state].symbol;
                let updated_element = self.element(updated, places);
                let first_state =
                    self.facts.get(&id).and_then(|facts| facts.first_state).unwrap_or(usize::MAX);
                let is_all_old = first_state >= updated.range().end
                    || updated.len == 1 && first_state == updated.offset
                    || symbol == updated_element;
                let is_earlier_state =
                    matches!(self.graph[id], Node::Read(_)) && first_state < updated.offset;
                if is_all_old {
                    symbol.above(self.level(false))
                } else if is_earlier_state {
                    symbol.above(self.level(true))
                } else {
                    symbol.above(Math::Call("before", vec![updated_element]))
                }
            }
            _ => symbol,
        }
    }

    /// A node, by its name if it has one.
    pub(crate) fn formula(&self, id: Id, scope: &Scope) -> Math {
        match self.named.get(&id) {
            Some(named) => self.timed(self.subscripted(named.symbol.clone(), id, scope), id, scope),
            None => self.body(id, scope),
        }
    }

    /// The definition of each name below the roots, those that others use first.
    pub(crate) fn definitions(&self, roots: &[Id]) -> Vec<Equation> {
        let mut definitions = Vec::new();
        for id in self.printed_nodes(roots) {
            if self.named.contains_key(&id) && !self.is_data(id) {
                let scope = Scope::over(self.graph.axes(id));
                definitions.push(Equation(self.formula(id, &scope), self.body(self.as_written(id), &scope)));
            }
        }
        definitions
    }

    fn as_written(&self, id: Id) -> Id {
        self.recurrences.get(&id).copied().unwrap_or(id)
    }

    /// The nodes that show in the roots and in the definitions of their names, in the order of the graph.
    fn printed_nodes(&self, roots: &[Id]) -> BTreeSet<Id> {
        let mut printed = BTreeSet::new();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if !printed.insert(id) || self.is_data(id) {
                continue;
            }
            match self.stay_with_flux(id) {
                Some(stay) => pending.extend([stay.entry, stay.exit_rate, stay.length]),
                None => pending.extend(self.graph[self.as_written(id)].operands()),
            }
        }
        printed
    }

    pub(crate) fn summed(&self, axis: Axis, scope: &Scope, term: Math) -> Math {
        Math::series(self.variable(scope.depth), Math::ONE, Math::Number(axis.len as f64), term)
    }

    /// A node written out, even if it has a name.
    pub(crate) fn body(&self, id: Id, scope: &Scope) -> Math {
        let formula = |id: Id| self.formula(id, scope);
        if let Some(condition) = self.as_condition(id, scope) {
            return Math::Indicator(condition.into());
        }
        match self.graph[id] {
            Node::Number(bits) => self.constant(f64::from_bits(bits)),
            Node::Time => self.time_of(scope),
            Node::Position(axis) => self.position(scope.places(&[axis])[0], None).minus(Math::ONE),
            Node::Read(ref address @ Address { space: Space::Row, .. })
                if self.is_observing
                    && let Some(datum) = self.datum(address, scope) =>
            {
                datum
            }
            Node::Read(Address { space: Space::Row, offset, .. })
                if let Some(symbol) = closed::Symbol::at(offset) =>
            {
                self.symbol(symbol)
            }
            Node::Read(ref address) => match self.locate(address, scope) {
                Some((symbol, places)) => self.timed(self.element(symbol, &places), id, scope),
                None => Math::text("…"),
            },
            // The language writes `ceil(x)` as `-floor(-x)`.
            Node::Negate(a) => match self.graph[a] {
                Node::Binary(Operator::Floor, x, one)
                    if self.graph.is(one, 1.0) && matches!(self.graph[x], Node::Negate(_)) =>
                {
                    Math::Call("ceil", vec![formula(x).negated()])
                }
                _ => formula(a).negated(),
            },
            Node::Call(function, a) => Math::Call(function.name(), vec![formula(a)]),
            Node::Select(condition, a, b) => {
                Math::Cases([self.condition(condition, scope), formula(a), formula(b)].into())
            }
            Node::Sum(axis, body) => self.summed(axis, scope, self.formula(body, &scope.binding(axis))),
            Node::At(array, ref subscripts) => self.formula(array, &scope.moved(subscripts)),
            Node::Stack(axis, ref pieces) => {
                self.stacked(axis, pieces, scope, |piece, within| self.formula(piece, within))
            }
            Node::Binary(operator, a, b) => {
                use Operator::*;
                match operator {
                    Add => formula(a).plus(formula(b)),
                    Sub => formula(a).minus(formula(b)),
                    Mul | Chain => formula(a).times(formula(b)),
                    Div | Share | PerCapita => formula(a).over(formula(b)),
                    Pow => Math::Power([formula(a), formula(b)].into()),
                    Max if self.graph[b] == Node::Negate(a) => Math::Call("abs", vec![formula(a)]),
                    Min => Math::Call("min", vec![formula(a), formula(b)]),
                    Max => match formula(a) {
                        Math::Call("max", earlier) => Math::Call("max", [earlier, vec![formula(b)]].concat()),
                        first => Math::Call("max", vec![first, formula(b)]),
                    },
                    Floor => Math::Call("floor", vec![formula(a).over(formula(b))]),
                    Delay => self.formula(a, &self.delayed(scope, b)),
                    Stay => self.stay_flux(self.stay_with_flux(id).expect("the flux of a stay"), scope),
                    OrZero | AtLeast | OrElse | Less | LessOrEqual | Equal => formula(a),
                }
            }
            Node::Order(_) | Node::Convolution(_) => Math::text("…"),
        }
    }

    /// The checker has folded `2 * pi` and `1 / 365` to numbers, which are better read as written.
    pub(crate) fn constant(&self, value: f64) -> Math {
        if let Some(spelling) = self.model.spellings.of(value, self.is_free("pi")) {
            return spelt(spelling);
        }
        let is_whole = |x: f64| (1.0..1e6).contains(&x) && (x - x.round()).abs() < 4.0 * f64::EPSILON * x;
        if is_whole(value / PI) && self.is_free("pi") {
            Math::product([Math::Number((value / PI).round()), Math::symbol("pi")])
        } else if is_whole(1.0 / value) && value.to_string().len() > 12 {
            Math::ONE.over(Math::Number((1.0 / value).round()))
        } else {
            Math::Number(value)
        }
    }
}

fn spelt(spelling: Spelling) -> Math {
    match spelling {
        Spelling::Digits(value) => Math::Number(value),
        Spelling::Pi => Math::symbol("pi"),
        Spelling::Negate(operand) => spelt(*operand).negated(),
        Spelling::Call(function, argument) => Math::Call(function.name(), vec![spelt(*argument)]),
        Spelling::Binary(operator, operands) => {
            let [left, right] = operands.map(spelt);
            match operator {
                // `Math::sum` would add two numbers up.
                Operator::Add | Operator::Sub => {
                    Math::Sum(vec![(false, left), (operator == Operator::Sub, right)])
                }
                Operator::Mul => left.times(right),
                Operator::Div => left.over(right),
                _ => Math::Power([left, right].into()),
            }
        }
    }
}
