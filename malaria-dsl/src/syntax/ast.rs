//! A model as written, before any name is looked up.

use malaria_core::layout::Trigger;

use crate::Span;

pub(crate) struct Syntax {
    pub(crate) name: Name,
    pub(crate) doc: String,
    pub(crate) statements: Vec<Statement>,
    /// The words of the statements that were left out for their mistakes, which may have declared any.
    pub(crate) skipped: Vec<String>,
}

/// An identifier, normalised, or the text between quotes.
#[derive(Clone)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

pub(crate) struct Statement {
    pub(crate) kind: StatementKind,
    pub(crate) span: Span,
    pub(crate) doc: String,
}

pub(crate) enum StatementKind {
    Declare(Keyword, Vec<Item>),
    Population(Name, Vec<Item>),
    Infected(Vec<Place>),
    Flow(Flow),
    /// The place's name has lost its `d`.
    Equation(Place, Expr),
    Assign(Place, Expr),
    Function(Name, Vec<Name>, Expr),
    Denominator {
        of: Name,
        step: Name,
        value: Expr,
    },
    Index(Name, Members),
    Series {
        name: Name,
        interpolation: Name,
        data: Value,
        column: Option<Name>,
    },
    Epoch(Name),
    For(Vec<Binder>, Vec<Statement>),
    Event(Event),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keyword {
    Param,
    State,
    Var,
    Let,
    Output,
    Count,
    Incidence,
}

/// `name[a in age, patch] = value in [low, high]`.
pub(crate) struct Item {
    pub(crate) name: Name,
    pub(crate) doc: String,
    /// The variable, if any, and the index.
    pub(crate) dimensions: Vec<(Option<Name>, Name)>,
    pub(crate) value: Value,
    pub(crate) range: Option<(Expr, Expr)>,
}

pub(crate) enum Value {
    Expr(Expr),
    List(Vec<Value>, Span),
    Text(Name),
    File(Name),
}

pub(crate) enum Members {
    Labels(Vec<Name>),
    Numbers(Numbers),
}

/// `first..=last`.
#[derive(Clone, Copy)]
pub(crate) struct Numbers {
    pub(crate) first: f64,
    pub(crate) last: f64,
    pub(crate) span: Span,
}

pub(crate) struct Flow {
    pub(crate) name: Option<Name>,
    pub(crate) from: Place,
    pub(crate) to: Place,
    pub(crate) measure: (Measure, Span),
    pub(crate) value: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Rate,
    Flux,
    Amount,
}

pub(crate) struct Event {
    pub(crate) trigger: Trigger,
    /// The time, the period or the condition.
    pub(crate) value: Expr,
    pub(crate) from: Option<Expr>,
    pub(crate) until: Option<Expr>,
    pub(crate) actions: Vec<Statement>,
}

/// `a, b in domain`.
pub(crate) struct Binder {
    pub(crate) variables: Vec<Name>,
    pub(crate) domain: Domain,
}

pub(crate) enum Domain {
    Index(Name),
    Adjacent(Name),
    Numbers(Numbers),
}

/// A name with any subscripts.
pub(crate) struct Place {
    pub(crate) name: Name,
    pub(crate) subscripts: Vec<Expr>,
    pub(crate) span: Span,
}

pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

pub(crate) enum ExprKind {
    Number(f64),
    Place(Place),
    Call(Name, Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    If(Box<[Expr; 3]>),
    Sum(Vec<Binder>, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Infix {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

impl Value {
    pub(crate) fn span(&self) -> Span {
        match self {
            Self::Expr(expr) => expr.span,
            Self::List(_, span) => *span,
            Self::Text(name) | Self::File(name) => name.span,
        }
    }
}

impl Expr {
    /// The name, if that is all there is.
    pub(crate) fn bare_name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Place(place) if place.subscripts.is_empty() => Some(&place.name),
            _ => None,
        }
    }

    /// Visits each name that the expression does not bind itself, and says whether it is called.
    pub(crate) fn free_names<'a>(&'a self, visit: &mut dyn FnMut(&'a Name, bool)) {
        match &self.kind {
            ExprKind::Number(_) => {}
            ExprKind::Place(Place { name, subscripts: inner, .. }) | ExprKind::Call(name, inner) => {
                visit(name, matches!(self.kind, ExprKind::Call(..)));
                inner.iter().for_each(|expr| expr.free_names(visit));
            }
            ExprKind::Negate(inner) | ExprKind::Not(inner) => inner.free_names(visit),
            ExprKind::Chain(first, rest) => {
                first.free_names(visit);
                rest.iter().for_each(|(_, expr)| expr.free_names(visit));
            }
            ExprKind::If(parts) => parts.iter().for_each(|expr| expr.free_names(visit)),
            ExprKind::Sum(binders, body) => body.free_names(&mut |name, called| {
                if called || !binders.iter().flat_map(|b| &b.variables).any(|bound| bound.text == name.text) {
                    visit(name, called);
                }
            }),
        }
    }
}
