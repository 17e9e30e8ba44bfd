//! The built-in functions.

use malaria_core::{ErrorKind, Function, Operator, names};

use super::checker::{Checker, Meaning};
use crate::graph::{Graph, Id};
use crate::syntax::ast::{Expr, ExprKind, Name};

/// The functions that are made of operators, with their fewest arguments. `min` and `max` take any more.
const COMPOSED: [(&str, usize); 7] =
    [("abs", 1), ("floor", 1), ("ceil", 1), ("mod", 2), ("min", 2), ("max", 2), ("time", 0)];

pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    Function::ALL
        .iter()
        .map(|function| function.name())
        .chain(COMPOSED.map(|(name, _)| name))
        .chain(["delay"])
}

impl Checker<'_> {
    /// A call of a function that the model does not declare. `values` are those of the arguments.
    pub(super) fn call_builtin(&mut self, name: &Name, arguments: &[Expr], values: &[Id]) -> Option<Id> {
        let text = name.text.as_str();
        if let Some(function) = Function::named(text) {
            self.require_arguments(name, 1, values.len())?;
            if let Some(argument) = self.model.graph.as_number(values[0]) {
                self.model.spellings.add_call(function, argument);
            }
            return Some(self.graph().call(function, values[0]));
        }
        if text == "delay" {
            self.require_arguments(name, 2, values.len())?;
            self.require_lag(values[1], arguments[1].span)?;
            return Some(self.graph().binary(Operator::Delay, values[0], values[1]));
        }
        if let Some(&(_, fewest)) = COMPOSED.iter().find(|(composed, _)| *composed == text) {
            let counted = if matches!(text, "min" | "max") { values.len().min(fewest) } else { values.len() };
            self.require_arguments(name, fewest, counted)?;
            return Some(compose(self.graph(), text, values));
        }
        if !self.broken.contains(text) && !self.has_enough_errors() {
            self.report_no_function(name, arguments);
        }
        None
    }

    pub(super) fn require_arguments(&mut self, function: &Name, count: usize, given: usize) -> Option<()> {
        if count == given {
            return Some(());
        }
        let plural = if count == 1 { "" } else { "s" };
        let message = format!("`{}` takes {count} argument{plural}, not {given}", function.text);
        let help = if function.text == "log" { "for another base, write `log(x) / log(base)`" } else { "" };
        self.refuse(ErrorKind::Misuse, function.span, message, help)
    }

    fn report_no_function(&mut self, name: &Name, arguments: &[Expr]) {
        let text = name.text.as_str();
        let Some(declaration) = self.names.get(text).map(|&declaration| &self.declarations[declaration])
        else {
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
        let is_lagged = matches!(arguments, [Expr { kind: ExprKind::Chain(first, _), .. }] if is_time(first));
        let help = match declaration.meaning {
            _ if !declaration.indices.is_empty() => format!("subscripts go in square brackets: `{text}[…]`"),
            _ if matches!(arguments, [only] if is_time(only)) => {
                format!("write plain `{text}` for its value at time t")
            }

            ref meaning if is_lagged && !matches!(meaning, Meaning::Param(..)) => {
                format!("for its value a time `tau` ago, write `delay({text}, tau)`")
            }
            _ => format!("a product needs its `*`: `{text} * (…)`"),
        };
        let message = format!("`{text}` is {}, not a function", declaration.meaning.noun());
        self.fail(ErrorKind::Misuse, name.span, message, help);
    }
}

fn compose(graph: &mut Graph, function: &str, arguments: &[Id]) -> Id {
    let Some((&x, rest)) = arguments.split_first() else { return graph.time() };
    let one = graph.number(1.0);
    let minus_x = graph.negate(x);
    match function {
        "abs" => graph.binary(Operator::Max, x, minus_x),
        "floor" => graph.binary(Operator::Floor, x, one),
        "ceil" => {
            let floor = graph.binary(Operator::Floor, minus_x, one);
            graph.negate(floor)
        }
        "mod" => {
            let divisor = rest[0];
            let quotient = graph.binary(Operator::Floor, x, divisor);
            let multiple = graph.mul(divisor, quotient);
            graph.sub(x, multiple)
        }
        _ => {
            let operator = if function == "min" { Operator::Min } else { Operator::Max };
            rest.iter().fold(x, |extreme, &next| graph.binary(operator, extreme, next))
        }
    }
}
