//! Builds statements from the parser's pairs.

use malaria_core::layout::Trigger;
use pest::iterators::{Pair, Pairs};

use super::ast::{Event, Flow, Item, Keyword, Measure, Members, Statement, StatementKind, Syntax, Value};
use super::expression::{binder, expr, numbers, place};
use super::{Parsed, Parts, Rule, name, span};
use crate::{Source, Span};

const LONGEST_SHARED_DOC: usize = 1000;

pub(super) fn model(source: &Source, pairs: Pairs<'_, Rule>) -> Parsed<Syntax> {
    let doc = pairs.peek().map(|first| source.doc_before(span(&first).start)).unwrap_or_default();
    let mut parts = Parts(pairs.collect::<Vec<_>>().into_iter().peekable());
    parts.optional(Rule::k_model);
    Ok(Syntax { name: parts.name(), doc, statements: block(source, parts.required())?, skipped: Vec::new() })
}

fn block(source: &Source, pair: Pair<'_, Rule>) -> Parsed<Vec<Statement>> {
    Parts::of(pair).0.map(|pair| statement(source, pair)).collect()
}

fn statement(source: &Source, pair: Pair<'_, Rule>) -> Parsed<Statement> {
    let (rule, whole) = (pair.as_rule(), span(&pair));
    let doc = source.doc_before(whole.start);
    let mut parts = Parts::of(pair);
    let keyword = match rule {
        Rule::flow | Rule::equation | Rule::assignment => rule,
        _ => parts.required().as_rule(),
    };
    let mut declare = |keyword: Keyword| -> Parsed<StatementKind> {
        // Each item gets a copy of the comment, so a long one goes to the first alone.
        let mut shared = std::iter::once(&*doc)
            .chain(std::iter::repeat(if doc.len() <= LONGEST_SHARED_DOC { &*doc } else { "" }));
        let items = parts.all(Rule::item, |pair| item(source, pair, shared.next().unwrap_or_default()))?;
        Ok(StatementKind::Declare(keyword, items))
    };
    let kind = match keyword {
        Rule::k_param => declare(Keyword::Param)?,
        Rule::k_state => declare(Keyword::State)?,
        Rule::k_var => declare(Keyword::Var)?,
        Rule::k_let if rule == Rule::column => {
            StatementKind::Declare(Keyword::Let, vec![column(&mut parts, &doc)?])
        }
        Rule::k_let => declare(Keyword::Let)?,
        Rule::k_output => declare(Keyword::Output)?,
        Rule::k_count => declare(Keyword::Count)?,
        Rule::k_incidence => declare(Keyword::Incidence)?,
        Rule::k_population => {
            StatementKind::Population(parts.name(), parts.all(Rule::item, |pair| item(source, pair, ""))?)
        }
        Rule::k_infected => StatementKind::Infected(parts.all(Rule::place, |pair| place(pair, 0))?),
        Rule::flow => StatementKind::Flow(flow(&mut parts)?),
        Rule::equation => {
            let mut of = place(parts.required(), 0)?;
            of.name.text.remove(0);
            StatementKind::Equation(of, expr(parts.required())?)
        }
        Rule::assignment => StatementKind::Assign(place(parts.required(), 0)?, expr(parts.required())?),
        Rule::k_fn => StatementKind::Function(parts.name(), parts.names(), expr(parts.required())?),
        Rule::k_denominator => StatementKind::Denominator {
            of: parts.name(),
            step: parts.name(),
            value: expr(parts.required())?,
        },
        Rule::k_index => StatementKind::Index(parts.name(), members(parts.required())),
        Rule::k_series => StatementKind::Series {
            name: parts.name(),
            interpolation: parts.name(),
            data: value(parts.required())?,
            column: parts.optional(Rule::string).map(|pair| name(&pair)),
        },
        Rule::k_epoch => StatementKind::Epoch(parts.name()),
        Rule::k_for => StatementKind::For(parts.all(Rule::binder, binder)?, block(source, parts.required())?),
        _ => StatementKind::Event(event(source, keyword, &mut parts)?),
    };
    // The rule's own span may take in the comments after it.
    let span = match &kind {
        StatementKind::Flow(Flow { value, .. }) | StatementKind::Event(Event { value, .. }) => {
            whole.to(value.span)
        }
        _ => Span { end: whole.end.min(source.line_span(whole.start).end), ..whole },
    };
    Ok(Statement { kind, span, doc })
}

fn flow(parts: &mut Parts<'_>) -> Parsed<Flow> {
    let name = parts.optional(Rule::name).map(|pair| name(&pair));
    let (from, to) = (place(parts.required(), 0)?, place(parts.required(), 0)?);
    let word = parts.required();
    let measure = match word.as_rule() {
        Rule::k_rate => Measure::Rate,
        Rule::k_flux => Measure::Flux,
        _ => Measure::Amount,
    };
    Ok(Flow { name, from, to, measure: (measure, span(&word)), value: expr(parts.required())? })
}

fn event(source: &Source, keyword: Rule, parts: &mut Parts<'_>) -> Parsed<Event> {
    let trigger = match keyword {
        Rule::k_at => Trigger::At,
        Rule::k_every => Trigger::Every,
        _ if parts.optional(Rule::k_becomes).is_some() => Trigger::Becomes,
        _ => Trigger::When,
    };
    let value = expr(parts.required())?;
    let mut clause = |word: Rule| parts.optional(word).map(|_| expr(parts.required())).transpose();
    let (from, until) = (clause(Rule::k_from)?, clause(Rule::k_until)?);
    Ok(Event { trigger, value, from, until, actions: block(source, parts.required())? })
}

fn members(pair: Pair<'_, Rule>) -> Members {
    match pair.as_rule() {
        Rule::numbers => Members::Numbers(numbers(pair)),
        _ => Members::Labels(Parts::of(pair).0.map(|pair| name(&pair)).collect()),
    }
}

fn item(source: &Source, pair: Pair<'_, Rule>, shared_doc: &str) -> Parsed<Item> {
    let mut parts = Parts::of(pair);
    let name = parts.name();
    let own_doc = source.doc_before(name.span.start);
    let dimensions = parts.all(Rule::dimension, |pair| {
        let mut parts = Parts::of(pair);
        let first = parts.name();
        Ok(match parts.names().pop() {
            Some(index) => (Some(first), index),
            None => (None, first),
        })
    })?;
    let value = value(parts.required())?;
    let range = match parts.optional(Rule::range).map(Parts::of) {
        Some(mut ends) => Some((expr(ends.required())?, expr(ends.required())?)),
        None => None,
    };
    Ok(Item {
        name,
        doc: if own_doc.is_empty() { shared_doc.to_owned() } else { own_doc },
        dimensions,
        value,
        range,
    })
}

/// `let [S] = S / volume`: a concentration, which is a column and no part of any formula.
fn column(parts: &mut Parts<'_>, doc: &str) -> Parsed<Item> {
    let mut name = parts.name();
    name.text = format!("[{}]", name.text);
    Ok(Item {
        name,
        doc: doc.to_owned(),
        dimensions: Vec::new(),
        value: value(parts.required())?,
        range: None,
    })
}

fn value(pair: Pair<'_, Rule>) -> Parsed<Value> {
    let whole = span(&pair);
    Ok(match pair.as_rule() {
        Rule::data => Value::File(Parts::of(pair).name()),
        Rule::string => Value::Text(name(&pair)),
        Rule::list => Value::List(Parts::of(pair).0.map(value).collect::<Parsed<_>>()?, whole),
        _ => Value::Expr(expr(pair)?),
    })
}
