//! From syntax to a checked model. A mistake is recorded and checking goes on with a harmless value, so
//! that independent mistakes are reported together and none sets off others.

mod builtin;
mod declare;
mod define;
mod equations;
mod events;
mod expression;
mod flows;
mod lint;
mod matching;
mod polynomial;
mod scope;
mod series;
mod slips;
mod start;
mod strata;
mod terms;

use malaria_core::{ErrorKind, limits};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Axis, Graph, Id};
use crate::syntax::ast::{self, Binder, Expr, Item, Keyword, Name, Statement, StatementKind, Syntax};
use crate::{Diagnostic, Model, Source, Span};

const MOST_ERRORS: usize = 30;

/// A statement with the `for`s around it.
#[derive(Clone)]
struct Nested<'a> {
    binders: Vec<&'a Binder>,
    statement: &'a Statement,
}

#[derive(Clone)]
enum Meaning<'a> {
    /// A position in the layout's parameters.
    Param(&'a Item, usize),
    /// A position in the layout's states.
    State(&'a Item, usize),
    /// A `let`, an `output`, a `count` or an `incidence`.
    Definition(&'a Item, Keyword),
    Population(usize),
    Flow(Nested<'a>, &'a ast::Flow),
    Series,
    Function(&'a [Name], &'a Expr),
    Index(usize),
}

struct Declaration<'a> {
    name: &'a Name,
    meaning: Meaning<'a>,
    /// The layout's indices that it takes subscripts from.
    indices: Vec<usize>,
    /// Its value over the axes of its indices, once that is known.
    value: Option<Id>,
    /// A flow's flux over all its strata.
    total: Option<Id>,
    used: bool,
}

struct Checker<'a> {
    source: &'a Source,
    model: Model,
    errors: Vec<Diagnostic>,
    declarations: Vec<Declaration<'a>>,
    names: FxHashMap<&'a str, usize>,
    /// Functions have names of their own, so `gamma` or `exp` can be a parameter too.
    functions: FxHashMap<&'a str, usize>,
    /// The indices that each label is a member of, and where.
    labels: FxHashMap<String, Vec<(usize, usize)>>,
    /// Names that are known to be missing, or whose declaration was refused. Using one is no further mistake.
    broken: FxHashSet<String>,
    calls: FxHashMap<(usize, Vec<Id>), Id>,
    /// How deep the expression in hand is, and how many calls of functions are being written out around it.
    call_depth: usize,
    open_calls: usize,
    /// What counts against [`limits::EXPANSION`].
    expansion: usize,
    /// Whether each node that has been looked at divides by compartments.
    shares: FxHashMap<Id, bool>,
    /// A position in each state that has an equation.
    with_equations: Vec<usize>,
    /// The terms of equations that a slip in a number may have kept apart.
    uneven: Vec<slips::Slip>,
}

/// `errors` are those of the statements that the syntax lacks.
pub(crate) fn check<'a>(
    source: &'a Source,
    syntax: &'a Syntax,
    errors: Vec<Diagnostic>,
) -> Result<Model, Vec<Diagnostic>> {
    let mut checker = Checker {
        source,
        model: Model { span: syntax.name.span, ..Model::default() },
        errors,
        declarations: Vec::new(),
        names: FxHashMap::default(),
        functions: FxHashMap::default(),
        labels: FxHashMap::default(),
        broken: syntax.skipped.iter().cloned().collect(),
        calls: FxHashMap::default(),
        call_depth: 0,
        open_calls: 0,
        expansion: 0,
        shares: FxHashMap::default(),
        with_equations: Vec::new(),
        uneven: Vec::new(),
    };
    checker.model.layout.name = syntax.name.text.clone();
    checker.model.layout.doc = syntax.doc.clone();
    let mut statements = Vec::new();
    flatten(&syntax.statements, &mut Vec::new(), &mut statements);

    checker.declare(&statements);
    checker.series(&statements);
    checker.define();
    checker.defaults();
    checker.initial_values();
    checker.flows(&statements);
    checker.events(&statements);
    checker.quantities(&statements);
    if checker.errors.is_empty() {
        checker.start();
    }
    if checker.errors.is_empty() {
        checker.lint();
        Ok(checker.model)
    } else {
        Err(checker.errors)
    }
}

fn flatten<'a>(statements: &'a [Statement], binders: &mut Vec<&'a Binder>, flat: &mut Vec<Nested<'a>>) {
    for statement in statements {
        if let StatementKind::For(own, body) = &statement.kind {
            binders.extend(own);
            flatten(body, binders, flat);
            binders.truncate(binders.len() - own.len());
        } else {
            flat.push(Nested { binders: binders.clone(), statement });
        }
    }
}

impl Checker<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    fn report(&mut self, error: Diagnostic) {
        let limit = crate::Kind::Error(ErrorKind::Limit);
        let repeats =
            |known: &Diagnostic| known.span == error.span || known.kind == limit && error.kind == limit;
        if self.errors.len() < MOST_ERRORS && !self.errors.iter().any(repeats) {
            self.errors.push(error);
        }
    }

    fn fail(&mut self, kind: ErrorKind, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report(Diagnostic::error(kind, span, message).help(help));
    }

    /// Stands in for an expression that has a mistake.
    fn placeholder(&mut self) -> Id {
        self.graph().number(1.0)
    }

    /// Counts parts that the text only implies, and says whether they are still within the limit.
    fn expands_by(&mut self, parts: usize, span: Span) -> bool {
        self.expansion += parts;
        let fits = self.expansion <= limits::EXPANSION;
        if !fits {
            let message = "written out, the model's calls and flows pass the limit of 500,000 added parts";
            let help = "call functions within functions less often, or write what repeats with an `index`";
            self.fail(ErrorKind::Limit, span, message, help);
        }
        fits
    }

    /// Whether an array over these axes is within the limit.
    fn fits(&mut self, axes: &[Axis], span: Span) -> bool {
        let fits = crate::graph::size(axes) <= limits::ELEMENTS;
        if !fits {
            let message = "over its strata this passes the limit of 10 million array elements";
            self.fail(ErrorKind::Limit, span, message, "use smaller indices, or sum over one at a time");
        }
        fits
    }
}

impl Meaning<'_> {
    fn noun(&self) -> &'static str {
        match self {
            Self::Param(..) => "a parameter",
            Self::State(..) => "a compartment",
            Self::Definition(_, Keyword::Output) => "an output",
            Self::Definition(_, Keyword::Count) => "a count",
            Self::Definition(_, Keyword::Incidence) => "an incidence",
            Self::Definition(..) => "a `let`",
            Self::Population(_) => "a population",
            Self::Flow(..) => "a flow",
            Self::Series => "a series",
            Self::Function(..) => "a function",
            Self::Index(_) => "an index",
        }
    }
}
