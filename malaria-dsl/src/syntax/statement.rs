//! Builds statements from the parser's pairs.

use malaria_core::layout::Trigger;
use pest::iterators::{Pair, Pairs};

use super::ast::{
    Bounds, Dimension, Event, Flow, Heading, Item, Keyword, Law, Measure, Members, Series, Statement,
    StatementKind, Syntax, Term, Value,
};
use super::expression::{binder, expr, numbers, place};
use super::grammar::{Parsed, Parts, Rule, name, span};
use crate::source::{Source, Span};

/// Each item of a declaration gets a copy of its comment, so a longer one goes to the first item alone.
const LONGEST_SHARED_DOC: usize = 1000;

pub(super) fn model(source: &Source, pairs: Pairs<'_, Rule>) -> Parsed<Syntax> {
    let doc = pairs.peek().map(|first| source.doc_before(span(&first).start)).unwrap_or_default();
    let mut parts = Parts::new(pairs);
    parts.optional(Rule::k_model);
    Ok(Syntax { name: parts.name(), doc, statements: block(source, parts.required())?, skipped: Vec::new() })
}

fn block(source: &Source, pair: Pair<'_, Rule>) -> Parsed<Vec<Statement>> {
    Parts::of(pair).map(|pair| statement(source, pair)).collect()
}

fn statement(source: &Source, pair: Pair<'_, Rule>) -> Parsed<Statement> {
    let whole = span(&pair);
    let doc = source.doc_before(whole.start);
    let rule = pair.as_rule();
    let mut parts = Parts::of(pair);
    let kind = match rule {
        Rule::flow => StatementKind::Flow(flow(&mut parts)?),
        Rule::equation => {
            let mut subject = place(parts.required(), 0)?;
            subject.name.text.remove(0);
            StatementKind::Equation(subject, expr(parts.required())?)
        }
        Rule::assignment => StatementKind::Assign(place(parts.required(), 0)?, expr(parts.required())?),
        Rule::column => StatementKind::Declare(Keyword::Let, vec![column(&mut parts, &doc)?]),
        _ => after_keyword(source, parts.required().as_rule(), &mut parts, &doc)?,
    };
    // The span of the rule may take in the comments after it.
    let span = match &kind {
        StatementKind::Flow(Flow { value, .. }) | StatementKind::Event(Event { value, .. }) => {
            whole.to(value.span)
        }
        _ => Span { end: whole.end.min(source.line_span(whole.start).end), ..whole },
    };
    Ok(Statement { kind, span, doc })
}

/// The rest of a statement that begins with a keyword.
fn after_keyword(source: &Source, keyword: Rule, parts: &mut Parts<'_>, doc: &str) -> Parsed<StatementKind> {
    let mut declare = |keyword: Keyword| Ok(StatementKind::Declare(keyword, items(source, parts, doc)?));
    Ok(match keyword {
        Rule::k_const => declare(Keyword::Const)?,
        Rule::k_param => declare(Keyword::Param)?,
        Rule::k_state => declare(Keyword::State)?,
        Rule::k_var => declare(Keyword::Var)?,
        Rule::k_let => declare(Keyword::Let)?,
        Rule::k_output => declare(Keyword::Output)?,
        Rule::k_count => declare(Keyword::Count)?,
        Rule::k_incidence => declare(Keyword::Incidence)?,
        Rule::k_population => StatementKind::Population(parts.name(), items(source, parts, "")?),
        Rule::k_infected => StatementKind::Infected(parts.repeated(Rule::place, |pair| place(pair, 0))?),
        Rule::k_fn => StatementKind::Function(parts.name(), parts.names(), expr(parts.required())?),
        Rule::k_denominator => StatementKind::Denominator {
            of: parts.name(),
            step: parts.name(),
            value: expr(parts.required())?,
        },
        Rule::k_index => StatementKind::Index(parts.name(), members(parts.required())?),
        Rule::k_series => StatementKind::Series(series(parts)?),
        Rule::k_epoch => StatementKind::Epoch(parts.name()),
        Rule::k_observe => StatementKind::Observe(heading(parts.required())?, law(parts.required())?),
        Rule::k_data => StatementKind::Data(parts.repeated(Rule::heading, heading)?),
        Rule::k_for => StatementKind::For(
            parts.repeated(Rule::binder, |pair| binder(pair, 0))?,
            block(source, parts.required())?,
        ),
        _ => StatementKind::Event(event(source, keyword, parts)?),
    })
}

fn flow(parts: &mut Parts<'_>) -> Parsed<Flow> {
    let name = parts.optional(Rule::name).map(|pair| name(&pair));
    let mut reactants = vec![term(parts)?];
    while parts.optional(Rule::plus).is_some() {
        reactants.push(term(parts)?);
    }
    let mut products = Vec::new();
    while parts.peek().is_some_and(|next| matches!(next.as_rule(), Rule::multiple | Rule::place)) {
        products.push(term(parts)?);
    }
    let keyword = parts.required();
    let measure = match keyword.as_rule() {
        Rule::k_rate => Measure::Rate,
        Rule::k_flux => Measure::Flux,
        Rule::k_after => Measure::After,
        _ => Measure::Amount,
    };
    let value = expr(parts.required())?;
    let noise = parts.optional(Rule::k_noise).map(|_| expr(parts.required())).transpose()?;
    Ok(Flow { name, reactants, products, measure, measure_span: span(&keyword), value, noise })
}

fn term(parts: &mut Parts<'_>) -> Parsed<Term> {
    let multiple = parts.optional(Rule::multiple).map_or(1.0, |pair| {
        pair.as_str().replace('_', "").replace(['−', '–'], "-").parse().unwrap_or(f64::NAN)
    });
    Ok(Term { multiple, place: place(parts.required(), 0)? })
}

fn series(parts: &mut Parts<'_>) -> Parsed<Series> {
    Ok(Series {
        name: parts.name(),
        dimensions: parts.repeated(Rule::dimension, dimension)?,
        interpolation: parts.name(),
        data: value(parts.required())?,
        column: parts.optional(Rule::string).map(|pair| name(&pair)),
        period: parts.optional(Rule::k_every).map(|_| expr(parts.required())).transpose()?,
    })
}

fn event(source: &Source, keyword: Rule, parts: &mut Parts<'_>) -> Parsed<Event> {
    let trigger = match keyword {
        Rule::k_at => Trigger::At,
        Rule::k_every => Trigger::Every,
        _ if parts.optional(Rule::k_becomes).is_some() => Trigger::Becomes,
        _ => Trigger::When,
    };
    let value = expr(parts.required())?;
    let mut clause = |keyword: Rule| parts.optional(keyword).map(|_| expr(parts.required())).transpose();
    let from = clause(Rule::k_from)?;
    let until = clause(Rule::k_until)?;
    Ok(Event { trigger, value, from, until, actions: block(source, parts.required())? })
}

fn members(pair: Pair<'_, Rule>) -> Parsed<Members> {
    Ok(match pair.as_rule() {
        Rule::numbers => Members::Numbers(numbers(pair, 0)?),
        _ => Members::Labels(Parts::of(pair).map(|label| name(&label)).collect()),
    })
}

/// `statement_doc` documents each item that has no comment above it.
fn items(source: &Source, parts: &mut Parts<'_>, mut statement_doc: &str) -> Parsed<Vec<Item>> {
    parts.repeated(Rule::item, |pair| {
        let item = item(source, pair, statement_doc);
        if statement_doc.len() > LONGEST_SHARED_DOC {
            statement_doc = "";
        }
        item
    })
}

fn item(source: &Source, pair: Pair<'_, Rule>, statement_doc: &str) -> Parsed<Item> {
    let mut parts = Parts::of(pair);
    let name = parts.name();
    let item_doc = source.doc_before(name.span.start);
    let doc = if item_doc.is_empty() { statement_doc.to_owned() } else { item_doc };
    let dimensions = parts.repeated(Rule::dimension, dimension)?;
    let value = value(parts.required())?;
    let range = match parts.optional(Rule::range).map(Parts::of) {
        Some(mut ends) => Some(Bounds { low: expr(ends.required())?, high: expr(ends.required())? }),
        None => None,
    };
    let prior = parts.optional(Rule::law).map(law).transpose()?;
    Ok(Item { name, doc, dimensions, value, range, prior })
}

fn heading(pair: Pair<'_, Rule>) -> Parsed<Heading> {
    let mut parts = Parts::of(pair);
    Ok(Heading { name: parts.name(), dimensions: parts.repeated(Rule::dimension, dimension)? })
}

fn law(pair: Pair<'_, Rule>) -> Parsed<Law> {
    let end = span(&pair).end;
    let mut parts = Parts::of(pair);
    let name = parts.name();
    Ok(Law { span: Span { start: name.span.start, end }, name, arguments: parts.repeated(Rule::expr, expr)? })
}

fn dimension(pair: Pair<'_, Rule>) -> Parsed<Dimension> {
    let mut parts = Parts::of(pair);
    let first = parts.name();
    Ok(match parts.names().pop() {
        Some(index) => Dimension { variable: Some(first), index },
        None => Dimension { variable: None, index: first },
    })
}

/// `let [S] = S / volume`: a concentration, which is a column and no part of any formula.
fn column(parts: &mut Parts<'_>, doc: &str) -> Parsed<Item> {
    parts.optional(Rule::k_let);
    let mut name = parts.name();
    name.text = format!("[{}]", name.text);
    Ok(Item {
        name,
        doc: doc.to_owned(),
        dimensions: Vec::new(),
        value: value(parts.required())?,
        range: None,
        prior: None,
    })
}

fn value(pair: Pair<'_, Rule>) -> Parsed<Value> {
    let whole = span(&pair);
    Ok(match pair.as_rule() {
        Rule::data => Value::File(Parts::of(pair).name()),
        Rule::string => Value::Text(name(&pair)),
        Rule::list => Value::List(Parts::of(pair).map(value).collect::<Parsed<_>>()?, whole),
        _ => Value::Expr(expr(pair)?),
    })
}
