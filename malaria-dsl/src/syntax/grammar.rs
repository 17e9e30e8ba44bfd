//! The generated parser, and access to the pairs that it returns.

use std::iter::{self, Peekable};

use malaria_core::names;
use pest::iterators::Pair;

use super::ast::Name;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
pub(super) struct Grammar;

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) fn span(pair: &Pair<'_, Rule>) -> Span {
    Span { start: pair.as_span().start(), end: pair.as_span().end() }
}

/// An identifier, normalised, or the text between quotes.
pub(super) fn name(pair: &Pair<'_, Rule>) -> Name {
    let text = match pair.as_rule() {
        Rule::string | Rule::quoted => pair.as_str().trim_matches(['"', '“', '”']).to_owned(),
        _ => names::normalize(pair.as_str()),
    };
    Name { text, span: span(pair) }
}

fn is_punctuation(rule: Rule) -> bool {
    use Rule::*;
    let is_bracket = matches!(rule, open | close | open_bracket | close_bracket | open_brace | close_brace);
    is_bracket
        || matches!(
            rule,
            arrow | through | equals | tilde | comma | colon | dt | k_in | k_if | k_then | k_else
        )
}

/// The parts of a rule that are still to be read, without its punctuation.
pub(super) struct Parts<'a>(Peekable<std::vec::IntoIter<Pair<'a, Rule>>>);

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a, Rule>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl<'a> Parts<'a> {
    pub(super) fn new(pairs: impl Iterator<Item = Pair<'a, Rule>>) -> Self {
        let parts: Vec<Pair<'a, Rule>> = pairs.filter(|pair| !is_punctuation(pair.as_rule())).collect();
        Self(parts.into_iter().peekable())
    }

    pub(super) fn of(pair: Pair<'a, Rule>) -> Self {
        Self::new(pair.into_inner())
    }

    pub(super) fn peek(&mut self) -> Option<&Pair<'a, Rule>> {
        self.0.peek()
    }

    pub(super) fn required(&mut self) -> Pair<'a, Rule> {
        self.0.next().expect("the grammar requires this part")
    }

    pub(super) fn optional(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    /// Reads the next parts for as long as they are of one rule.
    pub(super) fn repeated<T>(
        &mut self,
        rule: Rule,
        read: impl FnMut(Pair<'a, Rule>) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        iter::from_fn(|| self.optional(rule)).map(read).collect()
    }

    pub(super) fn name(&mut self) -> Name {
        name(&self.required())
    }

    pub(super) fn names(&mut self) -> Vec<Name> {
        iter::from_fn(|| self.optional(Rule::name)).map(|pair| name(&pair)).collect()
    }
}
