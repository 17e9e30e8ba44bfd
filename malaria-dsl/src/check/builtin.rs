//! Calls: of the user's functions, which are written out, and of the built-in ones.

use malaria_core::{ErrorKind, Function, Operator, limits, names};

use super::scope::{Local, Scope};
use super::{Checker, Meaning};
use crate::graph::{Graph, Id};
use crate::syntax::ast::{Expr, ExprKind, Name};

/// The functions that are not smooth, with their fewest arguments. `min` and `max` take any more.
const PIECEWISE: [(&str, usize); 7] =
    [("abs", 1), ("floor", 1), ("ceil", 1), ("mod", 2), ("min", 2), ("max", 2), ("time", 0)];

pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    Function::ALL.iter().map(|function| function.name()).chain(PIECEWISE.map(|(name, _)| name))
}

impl<'a> Checker<'a> {
    pub(super) fn call(&mut self, name: &'a Name, arguments: &'a [Expr], scope: &Scope<'a>) -> Option<Id> {
        let text = name.text.as_str();
        if text == "sum" && !self.functions.contains_key(text) {
            self.fail(ErrorKind::Misuse, name.span, "`sum` needs an index", "write `sum(a in age, I[a])`");
            return None;
        }
        let values: Vec<Id> = arguments.iter().map(|argument| self.expr(argument, scope)).collect();
        if let Some(&at) = self.functions.get(text) {
            self.declarations[at].used = true;
            return self.inline(at, name, values);
        }
        if let Some(function) = Function::named(text) {
            return self.takes(name, 1, values.len()).then(|| self.graph().call(function, values[0]));
        }
        if let Some(&(_, count)) = PIECEWISE.iter().find(|(own, _)| *own == text) {
            let given = if matches!(text, "min" | "max") { values.len().min(count) } else { values.len() };
            return self.takes(name, count, given).then(|| piecewise(self.graph(), text, &values));
        }
        if !self.broken.contains(text) && self.errors.len() < super::MOST_ERRORS {
            self.no_function(name, arguments);
        }
        None
    }

    fn no_function(&mut self, name: &Name, arguments: &[Expr]) {
        let text = name.text.as_str();
        let Some(declaration) = self.names.get(text).map(|&at| &self.declarations[at]) else {
            let help = match &*text.to_lowercase() {
                "pow" | "power" => "write `a^b`".to_owned(),
                "ifelse" | "piecewise" | "heaviside" | "step" => "write `if a > b then x else y`".to_owned(),
                _ => names::suggest(text, self.functions.keys().copied().chain(self::names())),
            };
            return self.fail(
                ErrorKind::UnknownName,
                name.span,
                format!("there is no function `{text}`"),
                help,
            );
        };
        let is_time = |expr: &Expr| expr.bare_name().is_some_and(|name| name.text == "t");
        let help = match arguments {
            _ if !declaration.indices.is_empty() => format!("subscripts go in square brackets: `{text}[…]`"),
            [only] if is_time(only) => format!("write plain `{text}` for its value at time t"),
            [Expr { kind: ExprKind::Chain(first, _), .. }]
                if is_time(first) && matches!(declaration.meaning, Meaning::Series) =>
            {
                "for a lag, shift the times in its data".to_owned()
            }
            [Expr { kind: ExprKind::Chain(first, _), .. }]
                if is_time(first) && !matches!(declaration.meaning, Meaning::Param(..)) =>
            {
                "there are no delays; a chain of compartments can stand for one".to_owned()
            }
            _ => format!("a product needs its `*`: `{text} * (…)`"),
        };
        let message = format!("`{text}` is {}, not a function", declaration.meaning.noun());
        self.fail(ErrorKind::Misuse, name.span, message, help);
    }

    fn takes(&mut self, name: &Name, count: usize, given: usize) -> bool {
        if count != given {
            let plural = if count == 1 { "" } else { "s" };
            let message = format!("`{}` takes {count} argument{plural}, not {given}", name.text);
            let help = if name.text == "log" { "for another base, write `log(x) / log(base)`" } else { "" };
            self.fail(ErrorKind::Misuse, name.span, message, help);
        }
        count == given
    }

    /// The body of a function at these arguments.
    pub(super) fn inline(&mut self, at: usize, name: &Name, values: Vec<Id>) -> Option<Id> {
        let Meaning::Function(arguments, body) = self.declarations[at].meaning else { return None };
        // A function has no value only if it is part of a cycle.
        self.declarations[at].value?;
        self.takes(name, arguments.len(), values.len()).then_some(())?;
        let key = (at, values);
        if let Some(&known) = self.calls.get(&key) {
            return Some(known);
        }
        if self.call_depth > 8 * limits::NESTING {
            let message = "with its functions written out, this is nested deeper than the limit";
            self.fail(ErrorKind::Limit, name.span, message, "name the inner parts with `let`");
            return None;
        }
        let locals =
            arguments.iter().zip(&key.1).map(|(name, &id)| (name.text.as_str(), Local::Argument(id)));
        self.open_calls += 1;
        let value = self.expr(body, &Scope { locals: locals.collect(), loops: Vec::new() });
        self.open_calls -= 1;
        self.calls.insert(key, value);
        Some(value)
    }
}

fn piecewise(graph: &mut Graph, name: &str, values: &[Id]) -> Id {
    let Some((&x, rest)) = values.split_first() else { return graph.time() };
    let (one, minus_x) = (graph.number(1.0), graph.negate(x));
    match name {
        "abs" => graph.binary(Operator::Max, x, minus_x),
        "floor" => graph.binary(Operator::Floor, x, one),
        "ceil" => {
            let floor = graph.binary(Operator::Floor, minus_x, one);
            graph.negate(floor)
        }
        "mod" => {
            let floor = graph.binary(Operator::Floor, x, rest[0]);
            let whole = graph.mul(rest[0], floor);
            graph.sub(x, whole)
        }
        _ => {
            let operator = if name == "min" { Operator::Min } else { Operator::Max };
            rest.iter().fold(x, |best, &next| graph.binary(operator, best, next))
        }
    }
}
