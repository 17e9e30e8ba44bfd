//! From an expression's syntax to its node.

use malaria_core::{ErrorKind, Operator, limits, names};

use super::scope::{Local, Scope};
use super::{Checker, Meaning};
use crate::graph::{Id, Node};
use crate::syntax::ast::{Binder, Expr, ExprKind, Infix, Keyword, Name, Place};

impl<'a> Checker<'a> {
    pub(super) fn expr(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        if self.model.graph.node_count() > limits::OPERATIONS {
            let message = "here the model passes the limit of 5 million operations";
            self.fail(ErrorKind::Limit, expr.span, message, "write what repeats with an `index`");
            return self.placeholder();
        }
        if self.open_calls > 0 && !self.expands_by(1, expr.span) {
            return self.placeholder();
        }
        self.call_depth += 1;
        let id = self.try_expr(expr, scope);
        self.call_depth -= 1;
        id.unwrap_or_else(|| self.placeholder())
    }

    fn try_expr(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<Id> {
        Some(match &expr.kind {
            ExprKind::Number(value) if value.is_finite() => self.graph().number(*value),
            ExprKind::Number(_) => {
                self.fail(
                    ErrorKind::NotFinite,
                    expr.span,
                    "this number is too large",
                    "the largest is 1.7e308",
                );
                return None;
            }
            ExprKind::Place(place) => self.value(place, scope)?,
            ExprKind::Call(name, arguments) => self.call(name, arguments, scope)?,
            ExprKind::Negate(inner) => {
                let inner = self.expr(inner, scope);
                self.graph().negate(inner)
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(inner, scope);
                self.not(inner)
            }
            ExprKind::Chain(first, rest) => self.chain(first, rest, scope),
            ExprKind::If(parts) => {
                let condition = self.condition(&parts[0], scope);
                let (a, b) = (self.expr(&parts[1], scope), self.expr(&parts[2], scope));
                self.graph().select(condition, a, b)
            }
            ExprKind::Sum(binders, body) => self.sum(binders, body, scope)?,
        })
    }

    /// An expression as 1 or 0. Any number but 0 is true.
    pub(super) fn condition(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        let id = self.expr(expr, scope);
        let graph = self.graph();
        let compares = |id: Id| {
            matches!(graph[id], Node::Binary(Operator::Less | Operator::LessOrEqual | Operator::Equal, ..))
        };
        let logical = match &expr.kind {
            ExprKind::Chain(_, rest) => !arithmetic(rest[0].0),
            kind => matches!(kind, ExprKind::Not(_)),
        };
        if logical || compares(id) {
            return id;
        }
        let zero = graph.number(0.0);
        let is_zero = graph.binary(Operator::Equal, id, zero);
        self.not(is_zero)
    }

    fn not(&mut self, condition: Id) -> Id {
        let (no, yes) = (self.graph().number(0.0), self.graph().number(1.0));
        self.graph().select(condition, no, yes)
    }

    fn chain(&mut self, first: &'a Expr, rest: &'a [(Infix, Expr)], scope: &Scope<'a>) -> Id {
        let (no, yes) = (self.graph().number(0.0), self.graph().number(1.0));
        let mut result = match rest[0].0 {
            Infix::And | Infix::Or => self.condition(first, scope),
            infix if arithmetic(infix) => self.expr(first, scope),
            _ => yes,
        };
        let mut left = (first, None);
        for (infix, right) in rest {
            result = if arithmetic(*infix) {
                let right = self.expr(right, scope);
                let graph = self.graph();
                match infix {
                    Infix::Add => graph.add(result, right),
                    Infix::Sub => graph.sub(result, right),
                    Infix::Mul => graph.mul(result, right),
                    Infix::Div => graph.div(result, right),
                    _ => graph.binary(Operator::Pow, result, right),
                }
            } else if let Infix::And | Infix::Or = infix {
                let right = self.condition(right, scope);
                let (a, b) = if *infix == Infix::And { (right, no) } else { (yes, right) };
                self.graph().select(result, a, b)
            } else {
                let a = left.1.unwrap_or_else(|| self.compared(left.0, right, scope));
                let b = self.compared(right, left.0, scope);
                left = (right, Some(b));
                let holds = self.compare(*infix, a, b);
                self.graph().select(result, holds, no)
            };
        }
        result
    }

    /// One side of a comparison. Beside a loop variable, a label of its index is that member.
    fn compared(&mut self, expr: &'a Expr, other: &Expr, scope: &Scope<'a>) -> Id {
        let index = scope.variable(other).and_then(|variable| variable.index);
        let members = self.labels.get(&names::normalize(&self.source.excerpt(expr.span)));
        match members.into_iter().flatten().find(|member| Some(member.0) == index) {
            Some(&(_, position)) if scope.variable(expr).is_none() => {
                self.graph().number(position as f64 + 1.0)
            }
            _ => self.expr(expr, scope),
        }
    }

    fn compare(&mut self, infix: Infix, a: Id, b: Id) -> Id {
        let holds = match infix {
            Infix::Less => self.graph().binary(Operator::Less, a, b),
            Infix::LessOrEqual => self.graph().binary(Operator::LessOrEqual, a, b),
            Infix::Greater => self.graph().binary(Operator::Less, b, a),
            Infix::GreaterOrEqual => self.graph().binary(Operator::LessOrEqual, b, a),
            _ => self.graph().binary(Operator::Equal, a, b),
        };
        if infix == Infix::NotEqual { self.not(holds) } else { holds }
    }

    fn sum(&mut self, binders: &'a [Binder], body: &'a Expr, outer: &Scope<'a>) -> Option<Id> {
        // The first level that the body leaves free, so that the same sum is one node wherever it stands.
        let mut scope = Scope { locals: outer.locals.clone(), loops: Vec::new() };
        body.free_names(&mut |name, _| match outer.get(&name.text) {
            _ if binders.iter().flat_map(|binder| &binder.variables).any(|own| own.text == name.text) => {}
            Some(Local::Variable(variable)) => scope.loops.push(variable.axis),
            Some(Local::Argument(id)) => scope.loops.extend(self.model.graph.axes(id)),
            None => {}
        });
        scope.loops.sort_unstable();
        scope.loops.dedup();
        let free = scope.loops.len();
        for binder in binders {
            let level = scope.loops.last().map_or(0, |axis| axis.level + 1);
            self.bind(binder, level, &mut scope)?;
        }
        if scope.loops.iter().any(|axis| axis.len == 0) {
            return Some(self.graph().number(0.0));
        }
        let body = self.expr(body, &scope);
        Some(scope.loops[free..].iter().rev().fold(body, |body, &axis| self.graph().sum(axis, body)))
    }

    fn value(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Id> {
        let name = &place.name;
        if let Some(local) = scope.get(&name.text) {
            self.subscripts(place, &[], scope)?;
            let graph = self.graph();
            return Some(match local {
                Local::Argument(id) => id,
                Local::Variable(variable) => {
                    let (position, first) =
                        (graph.position(variable.axis), graph.number(variable.first as f64));
                    graph.add(position, first)
                }
            });
        }
        let Some(&at) = self.names.get(name.text.as_str()) else { return self.predefined(place, scope) };
        let declaration = &mut self.declarations[at];
        declaration.used = true;
        let help = match declaration.meaning {
            Meaning::Flow(..) if place.subscripts.is_empty() => return declaration.total,
            Meaning::Index(_) => "loop over it with `for` or `sum`",
            Meaning::Definition(_, Keyword::Incidence) => "it depends on the rows printed; use a `count`",
            _ => {
                let (value, indices) = (declaration.value?, declaration.indices.clone());
                let subscripts = self.subscripts(place, &indices, scope)?;
                return Some(self.graph().at(value, &subscripts));
            }
        };
        let message = format!("`{}` is {} and has no value here", name.text, declaration.meaning.noun());
        self.fail(ErrorKind::Misuse, name.span, message, help);
        None
    }

    fn predefined(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Id> {
        let id = match (place.name.text.as_str(), self.labels.get(&place.name.text).map(Vec::as_slice)) {
            (name, _) if self.broken.contains(name) => return None,
            ("t", _) => self.graph().time(),
            ("pi" | "π", _) => self.graph().number(std::f64::consts::PI),
            (_, Some(&[(_, position)])) => self.graph().number(position as f64 + 1.0),
            _ => {
                self.unknown(&place.name, scope, |meaning| !matches!(meaning, Meaning::Index(_)));
                return None;
            }
        };
        self.subscripts(place, &[], scope).map(|_| id)
    }

    /// Reports a name that is not declared, once, with the nearest one that would do.
    pub(super) fn unknown(&mut self, name: &Name, scope: &Scope<'a>, suits: impl Fn(&Meaning<'a>) -> bool) {
        let text = name.text.as_str();
        if self.errors.len() >= super::MOST_ERRORS || !self.broken.insert(text.to_owned()) {
            return;
        }
        let known = self.names.iter().filter(|(_, at)| suits(&self.declarations[**at].meaning));
        let known: Vec<&str> =
            known.map(|(name, _)| *name).chain(scope.locals.iter().map(|own| own.0)).collect();
        let is_value = suits(&Meaning::Series);
        let help = if let Some(product) = factors(text, &known, 3).filter(|_| is_value) {
            format!("did you mean `{product}`?")
        } else if text == "time" {
            "time is `t`".to_owned()
        } else if let Some(near) = names::closest(text, known.iter().copied()) {
            format!("did you mean `{near}`?")
        } else if !is_value && suits(&Meaning::Population(0)) {
            format!("declare it, as in `state {text} = 0`; the outside is `_`")
        } else if self.functions.contains_key(text) || super::builtin::names().any(|own| own == text) {
            format!("it is a function; call it, as in `{text}(…)`")
        } else if text == "e" {
            "write `exp(x)` for e to the power x".to_owned()
        } else if matches!(text, "day" | "days" | "week" | "weeks" | "year" | "years") {
            "numbers take no units; use one unit of time throughout".to_owned()
        } else if text == "N" {
            "name the total with `population N { S = …, I = … }`, or declare `param N = …`".to_owned()
        } else {
            format!("declare it, as in `param {text} = …` or `state {text} = …`")
        };
        self.fail(ErrorKind::UnknownName, name.span, format!("`{text}` is not declared"), help);
    }
}

/// `betaSI` as `beta * S * I`, with at most this many stars.
fn factors(text: &str, known: &[&str], stars: usize) -> Option<String> {
    if known.contains(&text) {
        return Some(text.to_owned());
    }
    let halves = text.char_indices().take(16).map(|(at, _)| text.split_at(at));
    halves
        .filter(|(first, _)| stars > 0 && known.contains(first))
        .find_map(|(first, rest)| Some(format!("{first} * {}", factors(rest, known, stars - 1)?)))
}

fn arithmetic(infix: Infix) -> bool {
    matches!(infix, Infix::Add | Infix::Sub | Infix::Mul | Infix::Div | Infix::Pow)
}
