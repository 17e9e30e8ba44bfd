//! Local names (loop variables and arguments), and subscripts.

use malaria_core::layout::no_member;
use malaria_core::{ErrorKind, names};

use super::Checker;
use crate::graph::{Axis, Id, Subscript, axes_of};
use crate::syntax::ast::{Binder, Domain, Expr, ExprKind, Infix, Item, Place};

/// A loop variable, whose value is `first + axis`.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub(super) axis: Axis,
    pub(super) first: i64,
    pub(super) index: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Local {
    Variable(Variable),
    Argument(Id),
}

#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub(super) locals: Vec<(&'a str, Local)>,
    /// The axes that its binders have added, outermost first.
    pub(super) loops: Vec<Axis>,
}

impl Scope<'_> {
    pub(super) fn get(&self, name: &str) -> Option<Local> {
        self.locals.iter().rfind(|(own, _)| *own == name).map(|&(_, local)| local)
    }

    /// The loop variable, if the expression is one.
    pub(super) fn variable(&self, expr: &Expr) -> Option<Variable> {
        if let Local::Variable(variable) = self.get(&expr.bare_name()?.text)? { Some(variable) } else { None }
    }
}

impl<'a> Checker<'a> {
    /// The scope within some `for`s. There is none if they have a mistake, or no pass to make.
    pub(super) fn scope_of(&mut self, binders: &[&'a Binder]) -> Option<Scope<'a>> {
        let mut scope = Scope::default();
        for binder in binders {
            let level = scope.loops.len();
            self.bind(binder, level, &mut scope)?;
        }
        scope.loops.iter().all(|axis| axis.len > 0).then_some(scope)
    }

    /// Adds a binder's variables, with axes from `level` on.
    pub(super) fn bind(&mut self, binder: &'a Binder, level: usize, scope: &mut Scope<'a>) -> Option<()> {
        self.distinct(binder.variables.iter());
        let (index, (first, len)) = match &binder.domain {
            Domain::Numbers(numbers) => (None, self.numbers(*numbers)?),
            Domain::Index(name) | Domain::Adjacent(name) => {
                let at = self.find_index(name)?;
                let index = &self.model.layout.indices[at];
                (Some(at), (index.first, index.len))
            }
        };
        let span = binder.variables[0].span;
        let adjacent = matches!(binder.domain, Domain::Adjacent(_));
        if adjacent && binder.variables.len() != 2 {
            let help = "write `for a, b in adjacent(age)`";
            self.fail(ErrorKind::Subscript, span, "`adjacent` gives pairs, so it takes two variables", help);
            return None;
        }
        for (i, name) in binder.variables.iter().enumerate() {
            let (axis, first) = match adjacent {
                true => (Axis { level, len: len - 1 }, first + i as i64),
                false => (Axis { level: level + i, len }, first),
            };
            if i == 0 || !adjacent {
                scope.loops.push(axis);
            }
            scope.locals.push((&name.text, Local::Variable(Variable { axis, first, index })));
        }
        self.fits(&scope.loops, span).then_some(())
    }

    /// The scope of a declaration's own formula.
    pub(super) fn item_scope(&self, item: &'a Item, indices: &[usize]) -> Scope<'a> {
        let mut scope = Scope { locals: Vec::new(), loops: self.axes_over(indices) };
        for (((name, _), &index), &axis) in item.dimensions.iter().zip(indices).zip(&scope.loops) {
            let variable =
                Variable { axis, first: self.model.layout.indices[index].first, index: Some(index) };
            scope.locals.extend(name.as_ref().map(|name| (name.text.as_str(), Local::Variable(variable))));
        }
        scope
    }

    pub(super) fn axes_over(&self, indices: &[usize]) -> Vec<Axis> {
        axes_of(&indices.iter().map(|&index| self.model.layout.indices[index].len).collect::<Vec<_>>())
    }

    /// What a place's subscripts make of the axes of the array that it names.
    pub(super) fn subscripts(
        &mut self,
        place: &'a Place,
        indices: &[usize],
        scope: &Scope<'a>,
    ) -> Option<Vec<(Axis, Subscript)>> {
        if place.subscripts.len() != indices.len() {
            let name = &place.name.text;
            let over: Vec<&str> =
                indices.iter().map(|&at| self.model.layout.indices[at].name.as_str()).collect();
            let (message, help) = match over.as_slice() {
                [] => (format!("`{name}` has no strata"), "remove the subscripts".to_owned()),
                [index] => (
                    format!("`{name}` takes one subscript, from `{index}`"),
                    format!(
                        "write `{name}[i]` inside `for i in {index}`, or total it with `sum(i in {index}, {name}[i])`"
                    ),
                ),
                _ => (
                    format!("`{name}` takes {} subscripts", over.len()),
                    format!("give one from each of {}", names::list(&over)),
                ),
            };
            self.fail(ErrorKind::Subscript, place.span, message, help);
            return None;
        }
        let axes = self.axes_over(indices);
        let each = place.subscripts.iter().zip(indices).zip(axes);
        each.map(|((expr, &index), axis)| Some((axis, self.subscript(expr, index, scope)?))).collect()
    }

    fn subscript(&mut self, expr: &'a Expr, at: usize, scope: &Scope<'a>) -> Option<Subscript> {
        let indices = &self.model.layout.indices;
        let index = &indices[at];
        let text = self.source.excerpt(expr.span);
        let label =
            self.labels.get(&names::normalize(&text)).and_then(|all| all.iter().find(|own| own.0 == at));
        let (message, help) = match (affine(expr, scope), label) {
            (Some((Some(variable), shift)), _) => {
                let offset = variable.first as f64 + shift - index.first as f64;
                if let Some(own) = variable.index.filter(|&own| own != at) {
                    let message = format!("`{text}` runs over `{}`, not `{}`", indices[own].name, index.name);
                    (message, "are the subscripts in the right order?")
                } else if offset < 0.0 || offset + variable.axis.len as f64 > index.len as f64 {
                    let message = format!("`{text}` runs past the ends of `{}`", index.name);
                    (message, "pair neighbours with `for a, b in adjacent(…)`, or loop over a shorter range")
                } else {
                    return Some(Subscript { axis: Some(variable.axis), offset: offset as usize });
                }
            }
            (_, Some(&(_, offset))) => return Some(Subscript { axis: None, offset }),
            (Some((None, number)), _) => match index.position(&format!("{number}")) {
                Some(offset) => return Some(Subscript { axis: None, offset }),
                None => (no_member(index, &text), ""),
            },
            (None, _) if expr.bare_name().is_some() => {
                let slip = names::closest(&text, index.labels.iter().map(String::as_str)).is_some();
                let help = "a variable needs its loop, as in `for a in age { … }` or `S[a in age] = …`";
                let message = no_member(index, &text);
                self.broken.insert(text).then_some(())?;
                (message, if slip { "" } else { help })
            }
            (None, _) => (
                format!("`{text}` cannot be a subscript"),
                "a subscript is a member, or a loop variable plus or minus a whole number",
            ),
        };
        self.fail(ErrorKind::Subscript, expr.span, message, help);
        None
    }
}

/// An expression as at most one loop variable plus a whole number.
fn affine(expr: &Expr, scope: &Scope<'_>) -> Option<(Option<Variable>, f64)> {
    match &expr.kind {
        ExprKind::Number(number) if number.fract() == 0.0 => Some((None, *number)),
        ExprKind::Negate(inner) => {
            affine(inner, scope).filter(|own| own.0.is_none()).map(|own| (None, -own.1))
        }
        ExprKind::Chain(first, rest) => {
            rest.iter().try_fold(affine(first, scope)?, |left, (infix, right)| {
                match (left, infix, affine(right, scope)?) {
                    ((variable, a), Infix::Sub, (None, b)) => Some((variable, a - b)),
                    ((variable, a), Infix::Add, (None, b)) | ((None, a), Infix::Add, (variable, b)) => {
                        Some((variable, a + b))
                    }
                    _ => None,
                }
            })
        }
        _ => Some((Some(scope.variable(expr)?), 0.0)),
    }
}
