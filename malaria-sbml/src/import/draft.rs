//! The model that is being written, in the language's terms.

use std::collections::{HashMap, HashSet};

use super::document::{Function, Head};
use super::expr::{Expr, Op};
use crate::error::Result;

#[derive(Default)]
pub(super) struct Draft {
    pub(super) head: Head,
    pub(super) functions: Vec<Function>,
    pub(super) values: Vec<Value>,
    pub(super) reactions: Vec<Reaction>,
    pub(super) events: Vec<Event>,
    /// Each species with its concentration.
    pub(super) concentrations: Vec<(String, Expr)>,
    pub(super) infected: Vec<String>,
}

/// A declaration. Its `head.id` is its name.
pub(super) struct Value {
    pub(super) head: Head,
    pub(super) kind: Kind,
    /// What it is, or what it starts from.
    pub(super) expr: Expr,
    pub(super) equation: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// It keeps its initial value until an event sets it. [`Draft::classify`] finds its keyword.
    Held,
    /// It follows its formula, and is an output if nothing uses it.
    Rule,
    Param,
    State,
    Var,
    Let,
    Output,
}

pub(super) struct Reaction {
    pub(super) head: Head,
    pub(super) law: Expr,
    /// Each flow's flux may name the reaction, which stands for its law.
    pub(super) flows: Vec<Flow>,
}

pub(super) struct Flow {
    pub(super) from: Option<String>,
    pub(super) to: Option<String>,
    pub(super) flux: Expr,
}

pub(super) struct Event {
    pub(super) head: Head,
    pub(super) condition: Expr,
    pub(super) fires_at_start: bool,
    pub(super) assignments: Vec<(String, Expr)>,
}

/// For each name, the names whose formulas have it.
pub(super) struct Users<'a>(HashMap<&'a str, Vec<&'a str>>);

impl<'a> Users<'a> {
    /// These names, and all whose values follow from them.
    pub(super) fn affected_by(&self, names: impl IntoIterator<Item = &'a str>) -> HashSet<&'a str> {
        let (mut reached, mut stack) = (HashSet::new(), Vec::from_iter(names));
        while let Some(name) = stack.pop() {
            if reached.insert(name) {
                stack.extend(self.0.get(name).into_iter().flatten());
            }
        }
        reached
    }
}

impl Draft {
    pub(super) fn declare(&mut self, head: Head, kind: Kind, expr: Expr) {
        self.values.push(Value { head, kind, expr, equation: None });
    }

    /// Each name that stands for a formula at all times.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (&str, &Expr)> {
        let values =
            self.values.iter().filter(|own| matches!(own.kind, Kind::Rule | Kind::Let | Kind::Output));
        let laws = self.reactions.iter().map(|own| (own.head.id.as_str(), &own.law));
        values.map(|own| (own.head.id.as_str(), &own.expr)).chain(laws)
    }

    pub(super) fn users(&self) -> Users<'_> {
        let mut users: HashMap<&str, Vec<&str>> = HashMap::new();
        for (name, expr) in self.definitions() {
            expr.names().for_each(|used| users.entry(used).or_default().push(name));
        }
        Users(users)
    }

    /// Every formula outside the functions, with the place that it comes from.
    pub(super) fn formulas(&mut self) -> impl Iterator<Item = (usize, &mut Expr)> {
        let values = self.values.iter_mut().flat_map(|Value { head, expr, equation, .. }| {
            std::iter::once(expr).chain(equation).map(|expr| (head.at, expr))
        });
        let reactions = self.reactions.iter_mut().flat_map(|Reaction { head, law, flows }| {
            std::iter::once(law).chain(flows.iter_mut().map(|own| &mut own.flux)).map(|expr| (head.at, expr))
        });
        let events = self.events.iter_mut().flat_map(|Event { head, condition, assignments, .. }| {
            std::iter::once(condition)
                .chain(assignments.iter_mut().map(|own| &mut own.1))
                .map(|expr| (head.at, expr))
        });
        values.chain(reactions).chain(events)
    }

    pub(super) fn used_names(&mut self) -> HashSet<String> {
        self.formulas().flat_map(|(_, expr)| expr.names().map(str::to_owned).collect::<Vec<_>>()).collect()
    }

    /// Gives each value its keyword. A constant is a `param` if it is a number, a `let` if it follows from
    /// what never changes, and else a `var` with no equation, which remembers the start.
    pub(super) fn classify(&mut self) {
        let used = self.used_names();
        let set: HashSet<&str> =
            self.events.iter().flat_map(|own| &own.assignments).map(|own| &*own.0).collect();
        let states = self.values.iter().filter(|own| matches!(own.kind, Kind::State | Kind::Var));
        let timed = self.definitions().filter(|own| own.1.uses_time()).map(|own| own.0);
        let changing =
            self.users().affected_by(states.map(|own| &*own.head.id).chain(timed).chain(set.iter().copied()));
        let keyword = |Value { head, kind, expr, .. }: &Value| match kind {
            Kind::Rule if used.contains(&head.id) => Kind::Let,
            Kind::Rule => Kind::Output,
            Kind::Held if expr.uses_time() || expr.names().any(|name| changing.contains(name)) => Kind::Var,
            Kind::Held if expr.names().next().is_none() && !expr.parts().any(Expr::is_not_finite) => {
                Kind::Param
            }
            Kind::Held if set.contains(&*head.id) => Kind::Var,
            Kind::Held => Kind::Let,
            _ => *kind,
        };
        let kinds: Vec<Kind> = self.values.iter().map(keyword).collect();
        self.values.iter_mut().zip(kinds).for_each(|(value, kind)| value.kind = kind);
    }

    /// COPASI refers to a constant through a copy, such as `ModelValue_3`. This uses the constant itself.
    pub(super) fn drop_copies(&mut self) -> Result<()> {
        let params: HashSet<String> =
            self.values.iter().filter(|own| own.kind == Kind::Param).map(|own| own.head.id.clone()).collect();
        let is_copy = |own: &mut Value| {
            own.kind == Kind::Let
                && matches!(&own.expr, Expr::Name(name) if params.contains(name))
                && own.head.id.starts_with("ModelValue_")
                && own.head.doc.first().is_some_and(|name| name.starts_with("Initial for "))
        };
        let copies: HashMap<String, Expr> =
            self.values.extract_if(.., is_copy).map(|own| (own.head.id, own.expr)).collect();
        for (_, expr) in self.formulas() {
            *expr = expr.replace(&mut |part| {
                Ok(if let Expr::Name(name) = part { copies.get(name).cloned() } else { None })
            })?;
        }
        Ok(())
    }

    /// Makes a `var` of each chosen compartment, with its flows as the terms of its equation. False if
    /// there is none.
    pub(super) fn allow_negative(&mut self, chosen: impl Fn(&Value) -> bool) -> bool {
        let mut names = HashSet::new();
        for at in 0..self.values.len() {
            if self.values[at].kind == Kind::State && chosen(&self.values[at]) {
                let terms = self.terms(&self.values[at].head.id);
                let value = &mut self.values[at];
                value.kind = Kind::Var;
                value.equation.get_or_insert(terms);
                names.insert(value.head.id.clone());
            }
        }
        for reaction in &mut self.reactions {
            reaction.flows.retain_mut(|Flow { from, to, .. }| {
                from.take_if(|name| names.contains(name));
                to.take_if(|name| names.contains(name));
                from.is_some() || to.is_some()
            });
        }
        !names.is_empty()
    }

    /// What the flows add to a compartment, less what they take.
    pub(super) fn terms(&self, name: &str) -> Expr {
        let terms = self.reactions.iter().flat_map(|own| &own.flows).filter_map(|flow| {
            let is = |end: &Option<String>| end.as_deref() == Some(name);
            if is(&flow.from) {
                Some(flow.flux.clone().negated())
            } else {
                is(&flow.to).then(|| flow.flux.clone())
            }
        });
        Expr::new(Op::Sum, terms.collect())
    }
}
