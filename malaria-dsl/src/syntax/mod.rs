//! From text to syntax.

pub(crate) mod ast;
mod expression;
mod habits;
mod mistake;
#[cfg(feature = "rust")]
mod outline;
mod recovery;
mod statement;
mod tokens;

use std::borrow::Cow;

use malaria_core::{ErrorKind, limits, names};
use pest::Parser;
use pest::iterators::Pair;

use crate::{Diagnostic, Source, Span};
use ast::{Name, Syntax};
#[cfg(feature = "rust")]
pub(crate) use outline::outline;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

const MOST_MISTAKES: usize = 8;
/// A longer text is not read again after a mistake.
const LONGEST_RECOVERED: usize = 1 << 20;

/// Parses what it can. After a mistake it blanks that statement and tries again, to find the others too.
pub(crate) fn parse(source: &Source) -> (Option<Syntax>, Vec<Diagnostic>) {
    if source.text.len() > limits::FILE_BYTES {
        let message = "the model is over the limit of 64 MiB";
        return (None, vec![Diagnostic::error(ErrorKind::Limit, Span::default(), message)]);
    }
    let mut text = Cow::from(&source.text);
    let (mut mistakes, mut skipped) = (Vec::new(), Vec::new());
    loop {
        if let Err(error) = tokens::check_size(&text) {
            mistakes.push(error);
            return (None, mistakes);
        }
        let mistake = match Grammar::parse(if source.bare { Rule::body } else { Rule::file }, &text) {
            Ok(pairs) => {
                let syntax = statement::model(source, pairs).map_err(|own| mistakes.push(own));
                return (syntax.ok().map(|syntax| Syntax { skipped, ..syntax }), mistakes);
            }
            Err(error) => mistake::explain(source, &text, &error),
        };
        let at = mistake.span.start;
        mistakes.push(mistake);
        let goes_on = mistakes.len() < MOST_MISTAKES && text.len() <= LONGEST_RECOVERED;
        let Some(wrong) = goes_on.then(|| recovery::statement_at(source, &text, at)).flatten() else {
            return (None, mistakes);
        };
        let words = source.slice(wrong).split(|c: char| !c.is_alphanumeric() && c != '_');
        skipped.extend(words.map(names::normalize));
        text.to_mut().replace_range(wrong.start..wrong.end, &" ".repeat(wrong.end - wrong.start));
    }
}

fn span(pair: &Pair<'_, Rule>) -> Span {
    Span { start: pair.as_span().start(), end: pair.as_span().end() }
}

fn name(pair: &Pair<'_, Rule>) -> Name {
    let text = match pair.as_rule() {
        Rule::string => pair.as_str().trim_matches(['"', '“', '”']).to_owned(),
        _ => names::normalize(pair.as_str()),
    };
    Name { text, span: span(pair) }
}

/// The parts of a rule, without its punctuation.
struct Parts<'a>(std::iter::Peekable<std::vec::IntoIter<Pair<'a, Rule>>>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a, Rule>) -> Self {
        use Rule::*;
        let punctuation = [arrow, through, equals, comma, open, close, open_bracket, close_bracket];
        let more = [open_brace, close_brace, colon, dt, k_in, k_if, k_then, k_else];
        let kept = |part: &Pair<'a, Rule>| !punctuation.iter().chain(&more).any(|&r| r == part.as_rule());
        Self(pair.into_inner().filter(kept).collect::<Vec<_>>().into_iter().peekable())
    }

    fn required(&mut self) -> Pair<'a, Rule> {
        self.0.next().expect("the grammar requires this part")
    }

    fn optional(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    fn name(&mut self) -> Name {
        name(&self.required())
    }

    fn all<T>(&mut self, rule: Rule, read: impl FnMut(Pair<'a, Rule>) -> Parsed<T>) -> Parsed<Vec<T>> {
        std::iter::from_fn(|| self.optional(rule)).map(read).collect()
    }

    fn names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| self.optional(Rule::name)).map(|pair| name(&pair)).collect()
    }
}

type Parsed<T> = Result<T, Diagnostic>;

fn too_deep(span: Span) -> Diagnostic {
    let message = format!("this is nested deeper than the limit of {}", limits::NESTING);
    Diagnostic::error(ErrorKind::Limit, span, message).help("name the inner parts with `let`")
}
