//! The state of a check: what has been declared, the model so far, and the errors.

use malaria_core::layout::Index;
use malaria_core::{ErrorKind, limits};
use rustc_hash::{FxHashMap, FxHashSet};

use super::slices::Slices;
use crate::diagnostic::{Diagnostic, Kind};
use crate::graph::{Axis, Graph, Id, Space, Subscript, axes_of, size};
use crate::model::Model;
use crate::source::{Source, Span};
use crate::syntax::ast::{self, Binder, Expr, Item, Keyword, Name, Statement, StatementKind, Syntax};

const MOST_ERRORS: usize = 30;

/// A statement with the `for`s around it.
#[derive(Clone)]
pub(super) struct Nested<'a> {
    pub(super) binders: Vec<&'a Binder>,
    pub(super) statement: &'a Statement,
}

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    Const(&'a Item),
    /// With its position in the layout's parameters.
    Param(&'a Item, usize),
    /// With its position in the layout's states.
    State(&'a Item, usize),
    /// A `let`, an `output`, a `count` or an `incidence`.
    Definition(&'a Item, Keyword),
    Population(usize),
    Flow(Nested<'a>, &'a ast::Flow),
    Series,
    /// A column of the data.
    Data,
    /// With its arguments and its body.
    Function(&'a [Name], &'a Expr),
    Index(usize),
}

pub(super) struct Declaration<'a> {
    pub(super) name: &'a Name,
    pub(super) meaning: Meaning<'a>,
    /// The layout's indices that it takes subscripts from.
    pub(super) indices: Vec<usize>,
    /// Its value over the axes of its indices, once that is known.
    pub(super) value: Option<Id>,
    /// A flow's flux over all its strata.
    pub(super) total: Option<Id>,
    pub(super) used: bool,
}

/// Where a label stands in an index.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) index: usize,
    pub(super) position: usize,
}

pub(super) struct Checker<'a> {
    pub(super) source: &'a Source,
    pub(super) model: Model,
    pub(super) errors: Vec<Diagnostic>,
    pub(super) declarations: Vec<Declaration<'a>>,
    /// The position of each name among the declarations.
    pub(super) names: FxHashMap<&'a str, usize>,
    /// The same for functions, which are kept apart so that `gamma` or `exp` can be a parameter too.
    pub(super) functions: FxHashMap<&'a str, usize>,
    pub(super) labels: FxHashMap<String, Vec<Member>>,
    /// Names that are known to be missing, or whose declaration was refused. Using one is no further mistake.
    pub(super) broken: FxHashSet<String>,
    /// The value of each function at the arguments that it has been called with.
    pub(super) calls: FxHashMap<(usize, Vec<Id>), Id>,
    /// How deep the current expression is nested, counting the bodies of the functions around it.
    pub(super) depth: usize,
    /// How many calls, guards and recurrences around it are being written out.
    pub(super) open_expansions: usize,
    pub(super) slices: Slices,
    /// What counts against [`limits::EXPANSION`].
    pub(super) expansion: usize,
    /// The declared states that have an equation.
    pub(super) with_equations: Vec<usize>,
    /// The length of each delay and stay, with its place in the text.
    pub(super) lags: Vec<(Id, Span)>,
    /// Whether the expression is in an `observe` line, where incidences and `data` have values.
    pub(super) is_observing: bool,
}

impl<'a> Nested<'a> {
    /// Each statement but the `for`s, with all the binders around it.
    pub(super) fn flatten(statements: &'a [Statement], binders: &[&'a Binder]) -> Vec<Self> {
        let mut flat = Vec::new();
        for statement in statements {
            if let StatementKind::For(inner_binders, body) = &statement.kind {
                let binders: Vec<&Binder> = binders.iter().copied().chain(inner_binders).collect();
                flat.extend(Self::flatten(body, &binders));
            } else {
                flat.push(Self { binders: binders.to_vec(), statement });
            }
        }
        flat
    }
}

impl Meaning<'_> {
    pub(super) fn noun(&self) -> &'static str {
        match self {
            Self::Const(_) => "a `const`",
            Self::Param(..) => "a parameter",
            Self::State(..) => "a compartment",
            Self::Definition(_, Keyword::Output) => "an output",
            Self::Definition(_, Keyword::Count) => "a count",
            Self::Definition(_, Keyword::Incidence) => "an incidence",
            Self::Definition(..) => "a `let`",
            Self::Population(_) => "a population",
            Self::Flow(..) => "a flow",
            Self::Series => "a series",
            Self::Data => "a column of the data",
            Self::Function(..) => "a function",
            Self::Index(_) => "an index",
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn new(source: &'a Source, syntax: &Syntax, errors: Vec<Diagnostic>) -> Self {
        let mut model = Model { span: syntax.name.span, ..Model::default() };
        model.layout.name = syntax.name.text.clone();
        model.layout.doc = syntax.doc.clone();
        Self {
            source,
            model,
            errors,
            declarations: Vec::new(),
            names: FxHashMap::default(),
            functions: FxHashMap::default(),
            labels: FxHashMap::default(),
            broken: syntax.skipped.iter().cloned().collect(),
            calls: FxHashMap::default(),
            depth: 0,
            open_expansions: 0,
            slices: Slices::default(),
            expansion: 0,
            with_equations: Vec::new(),
            lags: Vec::new(),
            is_observing: false,
        }
    }

    pub(super) fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    pub(super) fn index(&self, index: usize) -> &Index {
        &self.model.layout.indices[index]
    }

    /// The axes of an array over some indices.
    pub(super) fn axes_over(&self, indices: &[usize]) -> Vec<Axis> {
        axes_of(&indices.iter().map(|&index| self.index(index).len).collect::<Vec<_>>())
    }

    /// The node that reads all of a declared state.
    pub(super) fn whole_state(&mut self, state: usize) -> Id {
        let address = self.model.address(Space::State, &self.model.layout.states[state].symbol);
        self.graph().read(address)
    }

    /// Stands in for an expression that has a mistake.
    pub(super) fn placeholder(&mut self) -> Id {
        self.graph().number(1.0)
    }

    pub(super) fn has_enough_errors(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }

    /// Records an error. A place gets one at most, and only the first limit that is passed is reported.
    pub(super) fn fail(
        &mut self,
        kind: ErrorKind,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        let repeats = |known: &Diagnostic| {
            known.span == span || kind == ErrorKind::Limit && known.kind == Kind::Error(kind)
        };
        if !self.has_enough_errors() && !self.errors.iter().any(repeats) {
            self.errors.push(Diagnostic::error(kind, span, message).help(help));
        }
    }

    /// Records an error in place of a value.
    pub(super) fn refuse<T>(
        &mut self,
        kind: ErrorKind,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.fail(kind, span, message, help);
        None
    }

    /// Counts parts that the text only implies. None once they pass the limit.
    pub(super) fn expand_by(&mut self, parts: usize, span: Span) -> Option<()> {
        self.expansion += parts;
        if self.is_past_expansion_limit() {
            let message =
                "written out, the model's calls, flows and recurrences pass the limit of 500,000 added parts";
            let help = "call functions within functions less often, shorten a recurrence, or write what repeats with an `index`";
            return self.refuse(ErrorKind::Limit, span, message, help);
        }
        Some(())
    }

    pub(super) fn is_past_expansion_limit(&self) -> bool {
        self.expansion > limits::EXPANSION
    }

    /// Checks a part of the text that may be checked many times, so that its size counts against the limit.
    pub(super) fn written_out(&mut self, check: impl FnOnce(&mut Self) -> Id) -> Id {
        self.open_expansions += 1;
        let value = check(self);
        self.open_expansions -= 1;
        value
    }

    /// A member of the recurrence that is being worked out, at a subscript for each of its indices.
    pub(super) fn read_slices(
        &mut self,
        member: usize,
        subscripts: &[(Axis, Subscript)],
        span: Span,
    ) -> Option<Id> {
        let indices = self.declarations[member].indices.clone();
        self.expand_by(self.slices.count(&indices, subscripts), span)?;
        Some(self.slices.read(&mut self.model.graph, member, &indices, subscripts))
    }

    /// None if an array over these axes passes the limit.
    pub(super) fn require_room(&mut self, axes: &[Axis], span: Span) -> Option<()> {
        if size(axes) > limits::ELEMENTS {
            let message = "over its strata this passes the limit of 10 million array elements";
            return self.refuse(
                ErrorKind::Limit,
                span,
                message,
                "use smaller indices, or sum over one at a time",
            );
        }
        Some(())
    }
}
