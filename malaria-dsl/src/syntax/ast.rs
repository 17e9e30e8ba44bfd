//! A model as written, before any name is looked up.

use malaria_core::layout::Trigger;

use crate::source::Span;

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
    /// The place is named without its `d`.
    Equation(Place, Expr),
    Assign(Place, Expr),
    Function(Name, Vec<Name>, Expr),
    Denominator {
        of: Name,
        step: Name,
        value: Expr,
    },
    Index(Name, Members),
    Series(Series),
    Epoch(Name),
    For(Vec<Binder>, Vec<Statement>),
    Event(Event),
    Observe(Heading, Law),
    Data(Vec<Heading>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keyword {
    Const,
    Param,
    State,
    Var,
    Let,
    Output,
    Count,
    Incidence,
}

/// `name[a in age, patch] = value in [low, high] ~ prior`.
pub(crate) struct Item {
    pub(crate) name: Name,
    pub(crate) doc: String,
    pub(crate) dimensions: Vec<Dimension>,
    pub(crate) value: Value,
    pub(crate) range: Option<Bounds>,
    pub(crate) prior: Option<Law>,
}

/// A column of the data: `cases[a in age]`.
pub(crate) struct Heading {
    pub(crate) name: Name,
    pub(crate) dimensions: Vec<Dimension>,
}

/// The distribution after a `~`.
pub(crate) struct Law {
    pub(crate) name: Name,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) span: Span,
}

/// `a in age`, or `age` alone.
pub(crate) struct Dimension {
    pub(crate) variable: Option<Name>,
    pub(crate) index: Name,
}

pub(crate) struct Bounds {
    pub(crate) low: Expr,
    pub(crate) high: Expr,
}

pub(crate) enum Value {
    Expr(Expr),
    List(Vec<Value>, Span),
    /// The path of a series.
    Text(Name),
    File(Name),
}

pub(crate) enum Members {
    Labels(Vec<Name>),
    Numbers(Numbers),
}

/// `first..=last`, whose bounds are numbers or labels.
pub(crate) struct Numbers {
    pub(crate) first: Expr,
    pub(crate) last: Expr,
    pub(crate) span: Span,
}

/// `name[district] = linear("rain.csv", "rain") every 365`.
pub(crate) struct Series {
    pub(crate) name: Name,
    pub(crate) dimensions: Vec<Dimension>,
    pub(crate) interpolation: Name,
    pub(crate) data: Value,
    pub(crate) column: Option<Name>,
    pub(crate) period: Option<Expr>,
}

pub(crate) struct Flow {
    pub(crate) name: Option<Name>,
    /// Each side has at least one term.
    pub(crate) reactants: Vec<Term>,
    pub(crate) products: Vec<Term>,
    pub(crate) measure: Measure,
    pub(crate) measure_span: Span,
    pub(crate) value: Expr,
    pub(crate) noise: Option<Expr>,
}

/// `2 P`, or a place alone.
pub(crate) struct Term {
    pub(crate) multiple: f64,
    pub(crate) place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Rate,
    Flux,
    Amount,
    /// The length of a stay.
    After,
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
    /// A label or a date.
    Quoted(Name),
    Place(Place),
    Call(Name, Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    If(Box<Choice>),
    Sum(Vec<Binder>, Box<Expr>),
}

pub(crate) struct Choice {
    pub(crate) condition: Expr,
    pub(crate) then: Expr,
    pub(crate) otherwise: Expr,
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

impl Flow {
    /// Whether it has more than one plain place on a side.
    pub(crate) fn is_reaction(&self) -> bool {
        [&self.reactants, &self.products].iter().any(|side| side.len() > 1 || side[0].multiple != 1.0)
    }

    /// The source of a flow that is no reaction.
    pub(crate) fn source(&self) -> &Place {
        &self.reactants[0].place
    }

    pub(crate) fn target(&self) -> &Place {
        &self.products[0].place
    }
}

impl Infix {
    pub(crate) fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Pow)
    }
}

impl Item {
    pub(crate) fn variables(&self) -> impl Iterator<Item = &Name> {
        self.dimensions.iter().filter_map(|dimension| dimension.variable.as_ref())
    }
}

impl Binder {
    pub(crate) fn bounds(&self) -> Vec<&Expr> {
        if let Domain::Numbers(numbers) = &self.domain {
            vec![&numbers.first, &numbers.last]
        } else {
            Vec::new()
        }
    }

    pub(crate) fn binds(&self, name: &Name) -> bool {
        self.variables.iter().any(|variable| variable.text == name.text)
    }
}

/// A use of a name in an expression.
#[derive(Clone, Copy)]
pub(crate) enum Mention<'a> {
    Value(&'a Place),
    Call(&'a Name),
}

impl Value {
    /// The expression, or each one in a list.
    pub(crate) fn formulas(&self) -> Vec<&Expr> {
        match self {
            Self::Expr(expr) => vec![expr],
            Self::List(entries, _) => entries.iter().flat_map(Self::formulas).collect(),
            Self::Text(_) | Self::File(_) => Vec::new(),
        }
    }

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

    /// The text in quotes, if that is all there is.
    pub(crate) fn quoted(&self) -> Option<&Name> {
        if let ExprKind::Quoted(text) = &self.kind { Some(text) } else { None }
    }

    /// The expressions directly within it.
    pub(crate) fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Quoted(_) => Vec::new(),
            ExprKind::Place(Place { subscripts: parts, .. }) | ExprKind::Call(_, parts) => {
                parts.iter().collect()
            }
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Sum(binders, body) => {
                binders.iter().flat_map(Binder::bounds).chain([&**body]).collect()
            }
            ExprKind::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, next)| next)).collect()
            }
            ExprKind::If(choice) => vec![&choice.condition, &choice.then, &choice.otherwise],
        }
    }

    /// Each use of a name that no sum within the expression binds, in the order written.
    pub(crate) fn mentions(&self) -> Vec<Mention<'_>> {
        let mut mentions = Vec::new();
        self.add_mentions(&mut Vec::new(), &mut mentions);
        mentions
    }

    fn add_mentions<'a>(&'a self, enclosing: &mut Vec<&'a Binder>, mentions: &mut Vec<Mention<'a>>) {
        let depth = enclosing.len();
        match &self.kind {
            ExprKind::Place(place) if !enclosing.iter().any(|binder| binder.binds(&place.name)) => {
                mentions.push(Mention::Value(place));
            }
            ExprKind::Call(name, _) => mentions.push(Mention::Call(name)),
            ExprKind::Sum(binders, _) => enclosing.extend(binders),
            _ => {}
        }
        for part in self.parts() {
            part.add_mentions(enclosing, mentions);
        }
        enclosing.truncate(depth);
    }
}
