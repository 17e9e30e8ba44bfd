//! Where the statement with a mistake begins and ends, so that the rest can be read without it.
//!
//! Line breaks have no meaning in the grammar, but writers put one statement on a line, and after a mistake
//! that is the only guide.

use super::tokens::{Token, is_arrow, is_name, is_number, texts, tokens};
use super::vocabulary::{Opening, RESERVED};
use crate::source::{Source, Span};

/// Whether a token stands between two parts of a statement.
fn is_connective(token: &str) -> bool {
    token.chars().all(|c| ",+-−*×·/^=<>([~".contains(c)) || RESERVED.contains(&token)
}

/// Whether a statement cannot end with this token.
pub(super) fn needs_more(token: &str) -> bool {
    is_connective(token) || matches!(token, "rate" | "flux" | "amount" | "after")
}

/// Whether a line with these tokens looks like the start of a statement.
pub(super) fn begins_statement(line: &[&str]) -> bool {
    match line {
        [word, next, ..] if Opening::of(word).is_some() && !is_connective(next) => true,
        [word, ..] if is_name(word) || is_number(word) => {
            line.iter().any(|&token| is_arrow(token) || token == "dt")
        }
        _ => false,
    }
}

/// Whether a line goes on with the statement of the line before.
fn continues(before: &[Token<'_>], line: &[Token<'_>]) -> bool {
    let first = line[0].text;
    let is_attached = is_connective(first) && !matches!(first, "if" | "->") || matches!(first, ")" | "]");
    let is_awaited =
        needs_more(before[before.len() - 1].text) && first != "}" && !begins_statement(&texts(line));
    is_attached || is_awaited
}

/// How many more braces a line opens than it closes.
fn braces_opened(line: &[Token<'_>]) -> isize {
    line.iter().map(|token| isize::from(token.text == "{") - isize::from(token.text == "}")).sum()
}

/// The whole lines of the statement at a byte, if the model is complete without them.
pub(super) fn statement_at(source: &Source, text: &str, position: usize) -> Option<Span> {
    let tokens: Vec<Token<'_>> = tokens(text).collect();
    let lines: Vec<&[Token<'_>]> =
        tokens.chunk_by(|a, b| source.line(a.span.start) == source.line(b.span.start)).collect();
    let mut first = lines.partition_point(|line| line[0].span.start <= position).checked_sub(1)?;
    let mut last = first;
    let mut depth = 0;
    let block_start = (0..first).rfind(|&line| {
        depth += braces_opened(lines[line]);
        depth > 0
    })?;
    if lines[block_start][0].text == "population" {
        first = block_start;
    }
    while first > block_start + 1 && continues(lines[first - 1], lines[first]) {
        first -= 1;
    }
    let mut open_braces: isize = lines[first..=last].iter().map(|line| braces_opened(line)).sum();
    while last + 1 < lines.len() && (open_braces > 0 || continues(lines[last], lines[last + 1])) {
        last += 1;
        open_braces += braces_opened(lines[last]);
    }
    // If the last line is taken too, a `}` is missing and nothing more can be trusted.
    if open_braces != 0 || last + 1 == lines.len() {
        return None;
    }
    Some(lines[first].first()?.span.to(lines[last].last()?.span))
}
