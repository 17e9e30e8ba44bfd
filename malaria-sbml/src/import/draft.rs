//! The model that is being written, in the language's terms.

use std::collections::{HashMap, HashSet};
use std::iter::once;

use super::document::{Function, Header};
use super::expr::{Expr, Op};
use crate::error::Result;

#[derive(Default)]
pub(super) struct Draft {
    pub(super) header: Header,
    pub(super) functions: Vec<Function>,
    pub(super) values: Vec<Value>,
    pub(super) reactions: Vec<Reaction>,
    pub(super) events: Vec<Event>,
    /// The name of each species, with its concentration.
    pub(super) concentrations: Vec<(String, Expr)>,
    pub(super) infected: Vec<String>,
}

/// A declaration. The id in its header is its name in the model.
pub(super) struct Value {
    pub(super) header: Header,
    pub(super) kind: Kind,
    /// Its definition, or its initial value.
    pub(super) expr: Expr,
    /// The right-hand side of its differential equation.
    pub(super) equation: Option<Expr>,
}

/// The keyword of a declaration. [`Draft::classify`] replaces the first two by one of the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// It keeps its initial value until an event sets it.
    Held,
    /// It equals its formula at all times.
    Rule,
    Param,
    State,
    Var,
    Let,
    Output,
}

pub(super) struct Reaction {
    pub(super) header: Header,
    pub(super) law: Expr,
    /// Each flow's flux may name the reaction, which stands for its law.
    pub(super) flows: Vec<Flow>,
    /// The same as reactions of the language, one for each direction. It is empty if one plain flow says as much, or
    /// if a change is not a number.
    pub(super) wholes: Vec<Whole>,
    /// Whether a change is not a number, so that the flows have the reaction's equations but not its events.
    pub(super) is_split: bool,
}

/// Each side lists species with their multiples.
pub(super) struct Whole {
    pub(super) reactants: Vec<(String, f64)>,
    pub(super) products: Vec<(String, f64)>,
    pub(super) flux: Expr,
}

/// An end that is `None` is outside the model.
pub(super) struct Flow {
    pub(super) from: Option<String>,
    pub(super) to: Option<String>,
    pub(super) flux: Expr,
}

pub(super) struct Event {
    pub(super) header: Header,
    pub(super) condition: Expr,
    pub(super) fires_at_start: bool,
    pub(super) assignments: Vec<Assignment>,
}

pub(super) struct Assignment {
    pub(super) target: String,
    pub(super) value: Expr,
}

/// For each name, the names whose definitions use it.
pub(super) struct Dependents<'a>(HashMap<&'a str, Vec<&'a str>>);

impl<'a> Dependents<'a> {
    /// From each name with its formula.
    pub(super) fn among(formulas: impl Iterator<Item = (&'a str, &'a Expr)>) -> Self {
        let mut dependents: HashMap<&str, Vec<&str>> = HashMap::new();
        for (name, expr) in formulas {
            for used in expr.names() {
                dependents.entry(used).or_default().push(name);
            }
        }
        Self(dependents)
    }

    /// These names, and all whose values follow from them.
    pub(super) fn affected_by(&self, names: impl IntoIterator<Item = &'a str>) -> HashSet<&'a str> {
        let mut affected = HashSet::new();
        let mut pending = Vec::from_iter(names);
        while let Some(name) = pending.pop() {
            if affected.insert(name) {
                pending.extend(self.0.get(name).into_iter().flatten());
            }
        }
        affected
    }
}

impl Value {
    pub(super) fn name(&self) -> &str {
        &self.header.id
    }
}

impl Draft {
    pub(super) fn declare(&mut self, header: Header, kind: Kind, expr: Expr) {
        self.values.push(Value { header, kind, expr, equation: None });
    }

    pub(super) fn value(&self, name: &str) -> Option<&Value> {
        self.values.iter().find(|value| value.name() == name)
    }

    /// Each name that stands for a formula at all times.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (&str, &Expr)> {
        let defined =
            self.values.iter().filter(|value| matches!(value.kind, Kind::Rule | Kind::Let | Kind::Output));
        let laws = self.reactions.iter().map(|reaction| (reaction.header.id.as_str(), &reaction.law));
        defined.map(|value| (value.name(), &value.expr)).chain(laws)
    }

    pub(super) fn dependents(&self) -> Dependents<'_> {
        Dependents::among(self.definitions())
    }

    /// The names whose values change during a run, given those that events set.
    pub(super) fn changing<'a>(&'a self, set_by_events: impl Iterator<Item = &'a str>) -> HashSet<&'a str> {
        let states =
            self.values.iter().filter(|value| matches!(value.kind, Kind::State | Kind::Var)).map(Value::name);
        let timed = self.definitions().filter(|(_, expr)| expr.uses_time()).map(|(name, _)| name);
        self.dependents().affected_by(states.chain(timed).chain(set_by_events))
    }

    /// Every formula outside the functions, after the offset of the element that it comes from.
    pub(super) fn formulas(&self) -> impl Iterator<Item = (usize, &Expr)> {
        let of_values = self.values.iter().flat_map(|Value { header, expr, equation, .. }| {
            once(expr).chain(equation).map(|expr| (header.offset, expr))
        });
        let of_reactions =
            self.reactions.iter().flat_map(|Reaction { header, law, flows, wholes, .. }| {
                let fluxes =
                    flows.iter().map(|flow| &flow.flux).chain(wholes.iter().map(|whole| &whole.flux));
                once(law).chain(fluxes).map(|expr| (header.offset, expr))
            });
        let of_events = self.events.iter().flat_map(|Event { header, condition, assignments, .. }| {
            let values = assignments.iter().map(|assignment| &assignment.value);
            once(condition).chain(values).map(|expr| (header.offset, expr))
        });
        of_values.chain(of_reactions).chain(of_events)
    }

    /// The same formulas in the same order, to be changed.
    pub(super) fn formulas_mut(&mut self) -> Vec<&mut Expr> {
        let mut formulas = Vec::new();
        for Value { expr, equation, .. } in &mut self.values {
            formulas.extend(once(expr).chain(equation));
        }
        for Reaction { law, flows, wholes, .. } in &mut self.reactions {
            formulas.extend(once(law).chain(flows.iter_mut().map(|flow| &mut flow.flux)));
            formulas.extend(wholes.iter_mut().map(|whole| &mut whole.flux));
        }
        for Event { condition, assignments, .. } in &mut self.events {
            formulas.extend(
                once(condition).chain(assignments.iter_mut().map(|assignment| &mut assignment.value)),
            );
        }
        formulas
    }

    /// Gives each value its keyword.
    ///
    /// A rule is a `let`, or an `output` if nothing uses it. A held value is a `param` if it is a number, a `let`
    /// if it follows from what never changes, and otherwise a `var` with no equation, which keeps its start.
    pub(super) fn classify(&mut self) {
        let used: HashSet<&str> = self.formulas().flat_map(|(_, expr)| expr.names()).collect();
        let assignments = self.events.iter().flat_map(|event| &event.assignments);
        let set_by_events: HashSet<&str> = assignments.map(|assignment| assignment.target.as_str()).collect();
        let changing = self.changing(set_by_events.iter().copied());
        let keyword = |value: &Value| {
            let expr = &value.expr;
            match value.kind {
                Kind::Rule if used.contains(value.name()) => Kind::Let,
                Kind::Rule => Kind::Output,
                Kind::Held if expr.uses_time() || expr.names().any(|name| changing.contains(name)) => {
                    Kind::Var
                }
                Kind::Held if expr.names().next().is_none() && !expr.parts().any(Expr::is_not_finite) => {
                    Kind::Param
                }
                Kind::Held if set_by_events.contains(value.name()) => Kind::Var,
                Kind::Held => Kind::Let,
                kind => kind,
            }
        };
        let kinds: Vec<Kind> = self.values.iter().map(keyword).collect();
        for (value, kind) in self.values.iter_mut().zip(kinds) {
            value.kind = kind;
        }
    }

    /// COPASI refers to a constant through a copy, such as `ModelValue_3`. This uses the constant itself.
    pub(super) fn drop_copies(&mut self) -> Result<()> {
        let params = self.values.iter().filter(|value| value.kind == Kind::Param);
        let params: HashSet<String> = params.map(|param| param.name().to_owned()).collect();
        let is_copy = |value: &mut Value| {
            value.kind == Kind::Let
                && value.expr.as_name().is_some_and(|name| params.contains(name))
                && value.name().starts_with("ModelValue_")
                && value.header.doc.first().is_some_and(|title| title.starts_with("Initial for "))
        };
        let originals: HashMap<String, Expr> =
            self.values.extract_if(.., is_copy).map(|copy| (copy.header.id, copy.expr)).collect();
        for expr in self.formulas_mut() {
            *expr =
                expr.replace(&mut |part| Ok(part.as_name().and_then(|name| originals.get(name)).cloned()))?;
        }
        Ok(())
    }

    /// Makes a `var` of each chosen compartment, with its flows as the terms of its equation. Returns whether
    /// there was any.
    pub(super) fn allow_negative(&mut self, is_chosen: impl Fn(&Value) -> bool) -> bool {
        let mut converted = HashSet::new();
        for value in &mut self.values {
            if value.kind == Kind::State && is_chosen(value) {
                let name = value.name().to_owned();
                value.kind = Kind::Var;
                value.equation.get_or_insert_with(|| net_flux(&self.reactions, &name));
                converted.insert(name);
            }
        }
        for reaction in &mut self.reactions {
            reaction.wholes.retain_mut(|Whole { reactants, products, .. }| {
                reactants.retain(|(name, _)| !converted.contains(name));
                products.retain(|(name, _)| !converted.contains(name));
                !reactants.is_empty() || !products.is_empty()
            });
            reaction.flows.retain_mut(|Flow { from, to, .. }| {
                from.take_if(|name| converted.contains(name));
                to.take_if(|name| converted.contains(name));
                from.is_some() || to.is_some()
            });
        }
        !converted.is_empty()
    }
}

/// What the flows add to a compartment, less what they take from it.
pub(super) fn net_flux(reactions: &[Reaction], compartment: &str) -> Expr {
    let mut terms = Vec::new();
    for flow in reactions.iter().flat_map(|reaction| &reaction.flows) {
        if flow.from.as_deref() == Some(compartment) {
            terms.push(flow.flux.clone().negated());
        } else if flow.to.as_deref() == Some(compartment) {
            terms.push(flow.flux.clone());
        }
    }
    Expr::new(Op::Sum, terms)
}
