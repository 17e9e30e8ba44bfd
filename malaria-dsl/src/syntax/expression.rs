//! Gives a flat run of operands and operators its precedence.

use malaria_core::{limits, names};
use pest::iterators::Pair;

use super::ast::{Binder, Domain, Expr, ExprKind, Infix, Numbers, Place};
use super::{Parsed, Parts, Rule, name, span, too_deep};

const NOT: u8 = 3;
const NEGATE: u8 = 7;
const POWER: u8 = 8;

pub(super) fn expr(pair: Pair<'_, Rule>) -> Parsed<Expr> {
    nested(pair, 0)
}

fn nested(pair: Pair<'_, Rule>, depth: usize) -> Parsed<Expr> {
    climb(&mut Parts::of(pair), 0, depth)
}

/// Reads operators of at least the `lowest` precedence.
fn climb(parts: &mut Parts<'_>, lowest: u8, depth: usize) -> Parsed<Expr> {
    let mut left = operand(parts, lowest, depth)?;
    while let Some((_, level)) = next_operator(parts).filter(|&(_, level)| level >= lowest) {
        let mut rest = Vec::new();
        let mut whole = left.span;
        while let Some((infix, _)) = next_operator(parts).filter(|&(_, next)| next == level) {
            parts.required();
            let right = if level == POWER {
                climb(parts, POWER, depth + 1)?
            } else {
                climb(parts, level + 1, depth)?
            };
            whole = whole.to(right.span);
            rest.push((infix, right));
        }
        left = Expr { kind: ExprKind::Chain(Box::new(left), rest), span: whole };
    }
    Ok(left)
}

fn next_operator(parts: &mut Parts<'_>) -> Option<(Infix, u8)> {
    Some(match parts.0.peek()?.as_str() {
        "or" => (Infix::Or, 1),
        "and" => (Infix::And, 2),
        "<" => (Infix::Less, 4),
        "<=" | "≤" => (Infix::LessOrEqual, 4),
        ">" => (Infix::Greater, 4),
        ">=" | "≥" => (Infix::GreaterOrEqual, 4),
        "==" => (Infix::Equal, 4),
        "!=" | "≠" => (Infix::NotEqual, 4),
        "+" => (Infix::Add, 5),
        "-" | "−" | "–" => (Infix::Sub, 5),
        "/" | "÷" => (Infix::Div, 6),
        "^" | "**" => (Infix::Pow, POWER),
        _ => (Infix::Mul, 6),
    })
}

fn operand(parts: &mut Parts<'_>, lowest: u8, depth: usize) -> Parsed<Expr> {
    let pair = parts.required();
    let start = span(&pair);
    if depth > limits::NESTING {
        return Err(too_deep(start));
    }
    let depth = depth + 1;
    let prefixed = |inner: Expr, kind: &dyn Fn(Box<Expr>) -> ExprKind| Expr {
        span: start.to(inner.span),
        kind: kind(Box::new(inner)),
    };
    let kind = match pair.as_rule() {
        Rule::sign if pair.as_str() == "+" => return climb(parts, lowest.max(NEGATE), depth),
        Rule::sign => return Ok(prefixed(climb(parts, lowest.max(NEGATE), depth)?, &ExprKind::Negate)),
        Rule::k_not => return Ok(prefixed(climb(parts, lowest.max(NOT), depth)?, &ExprKind::Not)),
        Rule::choice => {
            let mut inner = Parts::of(pair);
            let (condition, then) = (nested(inner.required(), depth)?, nested(inner.required(), depth)?);
            let otherwise = climb(parts, 0, depth)?;
            let span = start.to(otherwise.span);
            return Ok(Expr { kind: ExprKind::If(Box::new([condition, then, otherwise])), span });
        }
        Rule::number => ExprKind::Number(number(&pair)),
        Rule::place => ExprKind::Place(place(pair, depth)?),
        Rule::call => {
            let mut inner = Parts::of(pair);
            ExprKind::Call(inner.name(), inner.all(Rule::expr, |pair| nested(pair, depth))?)
        }
        Rule::sum => {
            let mut inner = Parts::of(pair);
            ExprKind::Sum(inner.all(Rule::binder, binder)?, Box::new(nested(inner.required(), depth)?))
        }
        _ => nested(Parts::of(pair).required(), depth)?.kind,
    };
    let span = match &kind {
        ExprKind::Place(place) if place.span.start == start.start => place.span,
        _ => start,
    };
    raised(Expr { kind, span }, parts)
}

/// `I²` is `I^2`.
fn raised(base: Expr, parts: &mut Parts<'_>) -> Parsed<Expr> {
    let Some(pair) = parts.optional(Rule::superscript) else { return Ok(base) };
    let exponent = Expr { kind: ExprKind::Number(number(&pair)), span: span(&pair) };
    let span = base.span.to(exponent.span);
    Ok(Expr { kind: ExprKind::Chain(Box::new(base), vec![(Infix::Pow, exponent)]), span })
}

fn number(pair: &Pair<'_, Rule>) -> f64 {
    names::normalize(pair.as_str()).replace(['−', '–'], "-").replace('_', "").parse().unwrap_or(f64::NAN)
}

pub(super) fn place(pair: Pair<'_, Rule>, depth: usize) -> Parsed<Place> {
    let whole = span(&pair);
    let mut parts = Parts::of(pair);
    let name = parts.name();
    let subscripts = parts.all(Rule::expr, |pair| nested(pair, depth))?;
    // Without subscripts, the rule's span takes in the white space after the name.
    Ok(Place { span: if subscripts.is_empty() { name.span } else { whole }, name, subscripts })
}

pub(super) fn binder(pair: Pair<'_, Rule>) -> Parsed<Binder> {
    let mut parts = Parts::of(pair);
    let mut variables = parts.names();
    let domain = match parts.0.next() {
        Some(pair) if pair.as_rule() == Rule::numbers => Domain::Numbers(numbers(pair)),
        Some(pair) => Domain::Adjacent(name(&Parts::of(pair).required())),
        None => Domain::Index(variables.pop().expect("the grammar requires an index")),
    };
    Ok(Binder { variables, domain })
}

pub(super) fn numbers(pair: Pair<'_, Rule>) -> Numbers {
    let span = span(&pair);
    let mut parts = Parts::of(pair);
    Numbers { first: number(&parts.required()), last: number(&parts.required()), span }
}
