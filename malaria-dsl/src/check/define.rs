//! Named expressions, each after those that it uses.

use malaria_core::ErrorKind;
use malaria_core::layout::{Quantity, QuantityKind, Symbol};

use super::scope::Scope;
use super::{Checker, Meaning, Nested};
use crate::graph::{Id, size};
use crate::syntax::ast::{Expr, Item, Keyword, Name, StatementKind, Value};

impl<'a> Checker<'a> {
    pub(super) fn define(&mut self) {
        let uses: Vec<Vec<usize>> = (0..self.declarations.len()).map(|at| self.uses(at)).collect();
        let names: Vec<&Name> = self.declarations.iter().map(|declaration| declaration.name).collect();
        let (order, cyclic) = self.sort(
            &uses,
            &names,
            "a definition cannot use itself; what builds up over time is a `state` or a `var`",
        );
        for at in order.into_iter().filter(|&at| !cyclic[at]) {
            let indices = self.declarations[at].indices.clone();
            let value = match self.declarations[at].meaning.clone() {
                Meaning::Definition(item, Keyword::Let | Keyword::Output) => self.formula(item, &indices),
                Meaning::Population(population) => {
                    let members = self.model.layout.populations[population].members.clone();
                    let members: Vec<Id> = members.into_iter().map(|state| self.whole_state(state)).collect();
                    self.grand_total(&members)
                }
                Meaning::Flow(nested, flow) => {
                    self.define_flow(at, &nested, flow);
                    continue;
                }
                Meaning::Function(arguments, _) => {
                    // Tried once on any values, so that an unused function's mistakes are found too.
                    let any = self.graph().time();
                    self.declarations[at].value = Some(any);
                    self.inline(at, names[at], vec![any; arguments.len()]);
                    continue;
                }
                _ => continue,
            };
            self.declarations[at].value = Some(value);
        }
    }

    /// The total of some arrays over all their axes. Those of one shape are added first.
    fn grand_total(&mut self, arrays: &[Id]) -> Id {
        let graph = self.graph();
        let runs: Vec<&[Id]> = arrays.chunk_by(|&a, &b| graph.axes(a) == graph.axes(b)).collect();
        let totals: Vec<Id> = runs
            .into_iter()
            .map(|run| {
                let body = graph.total(run.iter().copied());
                graph.axes(body).to_vec().into_iter().rev().fold(body, |body, axis| graph.sum(axis, body))
            })
            .collect();
        graph.total(totals)
    }

    /// The declarations that one's formula names.
    fn uses(&self, at: usize) -> Vec<usize> {
        let (expr, bound): (&Expr, Vec<&Name>) = match &self.declarations[at].meaning {
            Meaning::Definition(
                item @ Item { value: Value::Expr(expr), .. },
                Keyword::Let | Keyword::Output,
            ) => (expr, item.dimensions.iter().filter_map(|(variable, _)| variable.as_ref()).collect()),
            Meaning::Flow(nested, flow) => {
                (&flow.value, nested.binders.iter().flat_map(|binder| &binder.variables).collect())
            }
            Meaning::Function(arguments, body) => (body, arguments.iter().collect()),
            _ => return Vec::new(),
        };
        let mut uses = Vec::new();
        expr.free_names(&mut |name, called| {
            if called {
                uses.extend(self.functions.get(name.text.as_str()));
            } else if bound.iter().all(|own| own.text != name.text) {
                uses.extend(self.names.get(name.text.as_str()));
            }
        });
        uses
    }

    /// An order in which each comes after those that it uses, and which are in cycles. Reports those.
    /// Any past the last name are parts of formulas, which a message leaves out.
    pub(super) fn sort(
        &mut self,
        uses: &[Vec<usize>],
        names: &[&Name],
        help: &str,
    ) -> (Vec<usize>, Vec<bool>) {
        let mut order = Vec::new();
        let (mut seen, mut open, mut cyclic) =
            (vec![false; uses.len()], vec![None; uses.len()], vec![false; uses.len()]);
        for first in 0..uses.len() {
            let mut path = Vec::new();
            let mut next = Some(first);
            while next.is_some() || !path.is_empty() {
                match next {
                    Some(at) if !seen[at] => {
                        (seen[at], open[at]) = (true, Some(path.len()));
                        path.push((at, uses[at].iter()));
                    }
                    Some(at) if !cyclic[at] => {
                        let cycle = open[at].map_or(&path[..0], |depth| &path[depth..]);
                        cycle.iter().for_each(|&(member, _)| cyclic[member] = true);
                        let named: Vec<&Name> =
                            cycle.iter().filter_map(|own| names.get(own.0).copied()).take(12).collect();
                        if let Some(Name { text, span }) = named.first() {
                            let steps: String = named.iter().map(|own| format!("{} -> ", own.text)).collect();
                            let through =
                                if named.len() > 1 { format!(": {steps}{text}") } else { String::new() };
                            self.fail(
                                ErrorKind::Cycle,
                                *span,
                                format!("`{text}` depends on itself{through}"),
                                help,
                            );
                        }
                    }
                    Some(_) => {}
                    None => order.extend(path.pop().map(|(at, _)| {
                        open[at] = None;
                        at
                    })),
                }
                next = path.last_mut().and_then(|(_, rest)| rest.next().copied());
            }
        }
        (order, cyclic)
    }

    /// The value of a declaration that must be a formula.
    pub(super) fn formula(&mut self, item: &'a Item, indices: &[usize]) -> Id {
        if let Value::Expr(expr) = &item.value {
            return self.expr(expr, &self.item_scope(item, indices));
        }
        let help = "declare the values as a `param`, and use that here";
        self.fail(ErrorKind::Misuse, item.value.span(), "only a parameter takes a list or a file", help);
        self.placeholder()
    }

    /// Lists what can be a column, and the denominators and infected compartments.
    pub(super) fn quantities(&mut self, statements: &[Nested<'a>]) {
        for declaration in &self.declarations {
            let (kind, doc) = match &declaration.meaning {
                Meaning::Definition(item, Keyword::Output) => (QuantityKind::Output, &*item.doc),
                Meaning::Definition(item, Keyword::Count) => (QuantityKind::Count, &*item.doc),
                Meaning::Definition(item, Keyword::Incidence) => (QuantityKind::Incidence, &*item.doc),
                Meaning::Definition(item, _) => (QuantityKind::Let, &*item.doc),
                Meaning::Flow(nested, _) => (QuantityKind::Flow, &*nested.statement.doc),
                Meaning::Population(_) => (QuantityKind::Population, ""),
                Meaning::Series => (QuantityKind::Series, ""),
                _ => continue,
            };
            let Some(value) = declaration.value else { continue };
            let (name, indices) = (declaration.name.text.clone(), declaration.indices.clone());
            let len = size(&self.axes_over(&indices));
            let symbol = Symbol { name, doc: doc.to_owned(), indices, offset: 0, len };
            self.model.layout.quantities.push(Quantity { symbol, kind, constant: false });
            self.model.quantities.push(value);
        }
        let mut has_denominator = vec![false; self.model.layout.states.len()];
        for nested in statements {
            match &nested.statement.kind {
                StatementKind::Denominator { of, step, value } => {
                    self.denominator(of, step, value, &mut has_denominator)
                }
                StatementKind::Infected(places) => places.iter().for_each(|place| self.infected(place)),
                _ => {}
            }
        }
        let layout = &self.model.layout;
        let states = self.model.denominators.iter().map(|&(state, _)| layout.states[state].symbol.range());
        self.model.layout.denominators = states.collect();
    }

    fn denominator(&mut self, of: &'a Name, step: &'a Name, value: &'a Expr, taken: &mut [bool]) {
        use crate::graph::{Node, Uses};
        // The step is the one thing that may vary, so a stand-in marks it until the rest is checked.
        let marker = self.graph().order(crate::graph::Order::K);
        let scope =
            Scope { locals: vec![(&step.text, super::scope::Local::Argument(marker))], loops: Vec::new() };
        let formula = self.expr(value, &scope);
        if self.model.graph.uses(formula, Uses::VARYING) {
            let message = "a denominator cannot depend on compartments or time";
            self.fail(
                ErrorKind::NotConstant,
                value.span,
                message,
                format!("use `{}` and parameters", step.text),
            );
        }
        let as_time = |graph: &mut crate::graph::Graph, old: Id, new: Id| {
            if matches!(graph[old], Node::Order(_)) { graph.time() } else { new }
        };
        let formula = self.graph().rewrite(&[formula], as_time)[&formula];
        for state in self.members(of, &Scope::default()).unwrap_or_default() {
            if std::mem::replace(&mut taken[state], true) {
                let name = &self.model.layout.states[state].symbol.name;
                self.fail(
                    ErrorKind::Repeated,
                    of.span,
                    format!("`{name}` has two denominators"),
                    "remove one",
                );
            }
            self.model.denominators.push((state, formula));
        }
    }

    fn infected(&mut self, place: &'a crate::syntax::ast::Place) {
        let scope = Scope::default();
        if place.subscripts.is_empty() {
            for state in self.members(&place.name, &scope).unwrap_or_default() {
                let range = self.model.layout.states[state].symbol.range();
                self.model.layout.infected.push(range);
            }
        } else if let Some(Some(address)) = self.end(place, &scope) {
            self.model.layout.infected.push(address.offset..address.offset + 1);
        }
    }
}
