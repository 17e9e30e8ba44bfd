//! Where the statement with a mistake begins and ends, so that the rest can be read without it.
//!
//! The grammar gives line breaks no meaning, but people do, and that is all there is to go by here.

use super::habits::is;
use super::mistake::{RESERVED, STATEMENTS};
use super::tokens::{Token, tokens};
use crate::{Source, Span};

fn joins(token: &str) -> bool {
    token.chars().all(|c| ",+-−*×·/^=<>([".contains(c)) || RESERVED.contains(&token)
}

/// Whether a statement cannot end with this token.
pub(super) fn wants_more(token: &str) -> bool {
    joins(token) || matches!(token, "rate" | "flux" | "amount")
}

/// Whether a line with these tokens looks like a statement of its own.
pub(super) fn begins_statement(line: &[&str]) -> bool {
    match line {
        [word, next, ..] if STATEMENTS.iter().any(|own| own.0 == *word) && !joins(next) => true,
        [word, ..] if is("NAME", word) => line.iter().any(|token| is("->", token) || *token == "dt"),
        _ => false,
    }
}

/// The whole lines of the statement at a byte, if the model still stands without them.
pub(super) fn statement_at(source: &Source, text: &str, at: usize) -> Option<Span> {
    let all: Vec<Token<'_>> = tokens(text).collect();
    let lines: Vec<&[Token<'_>]> =
        all.chunk_by(|a, b| source.line(a.0.start) == source.line(b.0.start)).collect();
    let words = |line: usize| -> Vec<&str> { lines[line].iter().map(|token| token.1).collect() };
    let depth = |line: usize| -> isize {
        lines[line].iter().map(|token| isize::from(token.1 == "{") - isize::from(token.1 == "}")).sum()
    };
    let continues = |line: usize| {
        let (own, before) = (words(line), words(line - 1));
        let leads_on = joins(own[0]) && own[0] != "if" && own[0] != "->" || matches!(own[0], ")" | "]");
        leads_on || wants_more(before[before.len() - 1]) && !begins_statement(&own) && own[0] != "}"
    };
    let mut first = lines.partition_point(|line| line[0].0.start <= at).checked_sub(1)?;
    let mut inside = 0;
    let block = (0..first).rfind(|&line| {
        inside += depth(line);
        inside > 0
    })?;
    let mut last = first;
    if words(block)[0] == "population" {
        first = block;
    }
    while first > block + 1 && continues(first) {
        first -= 1;
    }
    let mut open: isize = (first..=last).map(depth).sum();
    while last + 1 < lines.len() && (open > 0 || continues(last + 1)) {
        last += 1;
        open += depth(last);
    }
    // If the last line is taken too, a `}` is missing and nothing more can be trusted.
    (open == 0 && last + 1 < lines.len()).then(|| lines[first][0].0.to(lines[last][lines[last].len() - 1].0))
}
