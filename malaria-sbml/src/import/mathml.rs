//! The subset of MathML that SBML uses (level 3 version 2, section 3.4).

use malaria_core::Function;
use roxmltree::Node;

use super::expr::{Expr, Op};
use super::xml::{child, elements, fault, text};
use crate::error::{Error, Result};

/// Some tools nest a long sum one term at a time, so this is well above the language's own limit.
pub(super) const DEEPEST: usize = 2000;
/// The value that the specification fixes.
const AVOGADRO: f64 = 6.02214179e23;

const RELATIONS: [(&str, &str); 6] =
    [("eq", "=="), ("neq", "!="), ("lt", "<"), ("leq", "<="), ("gt", ">"), ("geq", ">=")];
/// Each function that is one over another.
const RECIPROCALS: [(&str, &str); 6] =
    [("sec", "cos"), ("csc", "sin"), ("cot", "tan"), ("sech", "cosh"), ("csch", "sinh"), ("coth", "tanh")];

/// The formula of an element, which from level 3 version 2 on may have none.
pub(super) fn math(parent: Node<'_, '_>) -> Result<Option<Expr>> {
    content(parent)?.map(|node| expr(node, 0)).transpose()
}

/// The arguments and the body of a function definition.
pub(super) fn lambda(parent: Node<'_, '_>) -> Result<Option<(Vec<String>, Expr)>> {
    let Some(mut node) = content(parent)? else { return Ok(None) };
    while node.has_tag_name("semantics") {
        node = first(node)?;
    }
    if !node.has_tag_name("lambda") {
        return Err(fault(node, "a function definition needs a `<lambda>` here"));
    }
    let (arguments, body): (Vec<_>, Vec<_>) = elements(node).partition(|own| own.has_tag_name("bvar"));
    let arguments = arguments.into_iter().map(|own| first(own).map(text)).collect::<Result<_>>()?;
    Ok(body.first().map(|&body| expr(body, 0)).transpose()?.map(|body| (arguments, body)))
}

fn content<'a, 'x>(parent: Node<'a, 'x>) -> Result<Option<Node<'a, 'x>>> {
    let mut all = child(parent, "math").into_iter().flat_map(elements);
    match (all.next(), all.next()) {
        (_, Some(second)) => Err(fault(second, "a `<math>` holds one formula, and this is a second")),
        (only, None) => Ok(only),
    }
}

fn first<'a, 'x>(node: Node<'a, 'x>) -> Result<Node<'a, 'x>> {
    elements(node).next().ok_or_else(|| fault(node, format!("this `<{}>` is empty", node.tag_name().name())))
}

fn expr(node: Node<'_, '_>, depth: usize) -> Result<Expr> {
    if depth > DEEPEST {
        let message = format!("this formula is nested deeper than the limit of {DEEPEST}");
        return Err(Error::limit(Some(node.range().start), message));
    }
    Ok(match node.tag_name().name() {
        "cn" => number(node).ok_or_else(|| fault(node, "this is not a number of its `type`"))?,
        "ci" => Expr::Name(text(node)),
        "csymbol" if symbol(node) == "time" => Expr::Time,
        "csymbol" if symbol(node) == "avogadro" => Expr::Number(AVOGADRO),
        "true" => Expr::ONE,
        "false" => Expr::ZERO,
        "pi" => Expr::Pi,
        "exponentiale" => builtin("exp", Expr::ONE),
        "infinity" => Expr::Number(f64::INFINITY),
        "notanumber" => Expr::Number(f64::NAN),
        "semantics" => expr(first(node)?, depth + 1)?,
        "piecewise" => piecewise(node, depth + 1)?,
        "apply" => apply(node, depth + 1)?,
        _ => return Err(unknown(node)),
    })
}

fn symbol<'a>(node: Node<'a, '_>) -> &'a str {
    let address = node.attribute("definitionURL").unwrap_or_default().trim();
    address.strip_prefix("http://www.sbml.org/sbml/symbols/").unwrap_or(address)
}

fn unknown(node: Node<'_, '_>) -> Error {
    match node.tag_name().name() {
        "csymbol" => fault(node, format!("the symbol `{}` is not supported here", symbol(node))),
        name => fault(node, format!("`<{name}>` is not part of SBML's MathML here")),
    }
}

fn number(node: Node<'_, '_>) -> Option<Expr> {
    let mut parts = vec![String::new()];
    for part in node.children() {
        match part.text() {
            _ if part.has_tag_name("sep") => parts.push(String::new()),
            Some(text) if part.is_text() => *parts.last_mut()? += text.trim(),
            _ => {}
        }
    }
    let base: u32 = node.attribute("base").map_or(Some(10), |base| base.trim().parse().ok())?;
    let real = |text: &str| match base {
        10 => text.parse().ok().map(Expr::Number),
        2..=36 => i64::from_str_radix(text, base).ok().map(|whole| Expr::Number(whole as f64)),
        _ => None,
    };
    match (node.attribute("type").map_or("real", str::trim), &parts[..]) {
        ("real" | "integer" | "double", [value]) => real(value),
        ("rational", [above, below]) => Some(real(above)?.over(real(below)?)),
        // Read as one decimal where it can be, so that it is rounded once.
        ("e-notation", [digits, power]) => real(&format!("{digits}e{power}"))
            .or_else(|| Some(Expr::Number(real(digits)?.number()? * 10_f64.powf(real(power)?.number()?)))),
        _ => None,
    }
}

fn piecewise(node: Node<'_, '_>, depth: usize) -> Result<Expr> {
    let (mut operands, mut otherwise) = (Vec::new(), Expr::Number(f64::NAN));
    for part in elements(node) {
        let mut inner: Vec<Expr> = elements(part).map(|own| expr(own, depth)).collect::<Result<_>>()?;
        match (part.tag_name().name(), inner.len()) {
            ("piece", 2) => operands.append(&mut inner),
            ("otherwise", 1) => otherwise = inner.remove(0),
            _ => return Err(fault(part, "expected a `<piece>` of two parts or an `<otherwise>` of one")),
        }
    }
    operands.push(otherwise);
    Ok(Expr::new(Op::Cases, operands))
}

fn builtin(name: &'static str, argument: Expr) -> Expr {
    Expr::unary(Op::Builtin(name), argument)
}

fn apply(node: Node<'_, '_>, depth: usize) -> Result<Expr> {
    let head = first(node)?;
    let (mut qualifier, mut operands) = (None, Vec::new());
    for part in elements(node).skip(1) {
        match (head.tag_name().name(), part.tag_name().name()) {
            ("root", "degree") | ("log", "logbase") => qualifier = Some(expr(first(part)?, depth)?),
            _ => operands.push(expr(part, depth)?),
        }
    }
    let name = match head.tag_name().name() {
        "ci" => return Ok(Expr::Apply(Op::Call(text(head)), operands)),
        "csymbol" if symbol(head) == "rateOf" => "rateOf",
        "csymbol" if symbol(head) == "delay" => {
            let help = "a chain of compartments can stand in for a delay";
            return Err(Error::uncovered(head.range().start, "this formula has a delay", help));
        }
        name => name,
    };
    let count = operands.len();
    let known = match (name, count) {
        ("plus" | "times" | "and" | "or" | "xor" | "min" | "max", _) => any_number(name, operands),
        (_, 1) => operands.pop().and_then(|operand| of_one(name, operand, qualifier)),
        ("minus" | "divide" | "power" | "rem" | "quotient" | "implies", 2) => {
            operands.pop().zip(operands.pop()).map(|(b, a)| of_two(name, a, b))
        }
        ("neq", 3..) => None,
        _ => relation(name, operands),
    };
    known.ok_or_else(|| match name {
        "csymbol" => unknown(head),
        _ => fault(head, format!("SBML has no operator `{name}` of {count} argument(s)")),
    })
}

fn relation(name: &str, operands: Vec<Expr>) -> Option<Expr> {
    let &(_, sign) = RELATIONS.iter().find(|own| own.0 == name)?;
    Some(if operands.len() < 2 { Expr::ONE } else { Expr::Apply(Op::Compare(sign), operands) })
}

/// A condition, which as a number is 0 or 1.
fn truth(operand: Expr) -> Expr {
    match operand {
        Expr::Apply(Op::Compare(_) | Op::And | Op::Or | Op::Not, _) => operand,
        _ => Expr::Apply(Op::Compare("!="), vec![operand, Expr::ZERO]),
    }
}

fn any_number(name: &str, mut operands: Vec<Expr>) -> Option<Expr> {
    Some(match (name, operands.len()) {
        ("plus", _) => Expr::new(Op::Sum, operands),
        ("times", _) => Expr::new(Op::Product, operands),
        ("min" | "max", 0 | 1) => operands.pop()?,
        ("min", _) => Expr::Apply(Op::Builtin("min"), operands),
        ("max", _) => Expr::Apply(Op::Builtin("max"), operands),
        (_, 0) => Expr::Number(f64::from(name == "and")),
        (_, 1) => truth(operands.pop()?),
        ("and", _) => Expr::Apply(Op::And, operands),
        ("or", _) => Expr::Apply(Op::Or, operands),
        (_, 2) => Expr::Apply(Op::Compare("!="), operands.into_iter().map(truth).collect()),
        _ => {
            let count = Expr::new(Op::Sum, operands.into_iter().map(truth).collect());
            Expr::Apply(Op::Builtin("mod"), vec![count, Expr::Number(2.0)])
        }
    })
}

fn of_two(name: &str, a: Expr, b: Expr) -> Expr {
    match name {
        "minus" => a.minus(b),
        "divide" => a.over(b),
        "power" if a == builtin("exp", Expr::ONE) => builtin("exp", b),
        "power" => Expr::Apply(Op::Power, vec![a, b]),
        "rem" => Expr::Apply(Op::Builtin("rem"), vec![a, b]),
        "quotient" => Expr::Apply(Op::Builtin("quotient"), vec![a, b]),
        _ => Expr::Apply(Op::Or, vec![Expr::unary(Op::Not, a), b]),
    }
}

fn of_one(name: &str, x: Expr, qualifier: Option<Expr>) -> Option<Expr> {
    let reciprocal = |name: &str| RECIPROCALS.iter().find(|own| own.0 == name).map(|own| own.1);
    Some(match (name, qualifier) {
        ("minus", _) => x.negated(),
        ("not", _) => Expr::unary(Op::Not, x),
        ("rateOf", _) => Expr::unary(Op::RateOf, x),
        ("abs", _) => builtin("abs", x),
        ("floor", _) => builtin("floor", x),
        ("ceiling", _) => builtin("ceil", x),
        ("factorial", _) => match x.number() {
            Some(n @ 0.0..=170.0) if n.fract() == 0.0 => {
                Expr::Number((1..=n as u32).map(f64::from).product())
            }
            _ => builtin("factorial", x),
        },
        ("root", None | Some(Expr::Number(2.0))) => builtin("sqrt", x),
        ("root", Some(degree)) => Expr::Apply(Op::Power, vec![x, Expr::ONE.over(degree)]),
        ("log", None | Some(Expr::Number(10.0))) => builtin("log10", x),
        ("log", Some(base)) => builtin("ln", x).over(builtin("ln", base)),
        _ => match (reciprocal(name), name.strip_prefix("arc").and_then(reciprocal), Function::named(name)) {
            (Some(own), ..) => Expr::ONE.over(builtin(own, x)),
            (_, Some(own), _) => builtin(Function::named(&format!("a{own}"))?.name(), Expr::ONE.over(x)),
            (.., Some(function)) => builtin(function.name(), x),
            _ => return relation(name, vec![x]),
        },
    })
}
