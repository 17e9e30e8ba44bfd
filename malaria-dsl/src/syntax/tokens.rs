//! A rough cut of the text into tokens, for what must be known before or without a parse.

use malaria_core::{ErrorKind, limits};

use crate::{Diagnostic, Span};

pub(super) type Token<'a> = (Span, &'a str);

/// Words, strings and signs, without comments. An unclosed comment is the token `/*`.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let rest =
                text[at..].trim_start_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}".contains(c));
            let start = text.len() - rest.len();
            let first = rest.chars().next()?;
            let line = || rest.find('\n').unwrap_or(rest.len());
            let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
            let (length, comment) = if first == '#' || rest.starts_with("//") {
                (line(), true)
            } else if let Some(inside) = rest.strip_prefix("/*") {
                inside.find("*/").map_or((2, false), |end| (end + 4, true))
            } else if first == '"' || first == '“' {
                let end = rest.char_indices().skip(1).find(|(_, c)| "\"”\n".contains(*c));
                (end.map_or(rest.len(), |(end, c)| if c == '\n' { end } else { end + c.len_utf8() }), false)
            } else if in_word(first) {
                (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), false)
            } else if ["->", "==", "<=", ">=", "!="].iter().any(|sign| rest.starts_with(sign)) {
                (2, false)
            } else {
                (first.len_utf8(), false)
            };
            at = start + length;
            if !comment {
                return Some((Span { start, end: at }, &rest[..length]));
            }
        }
    })
}

/// Refuses what is too deep for the parser's stack, or too long for its memory.
pub(super) fn check_size(text: &str) -> Result<(), Diagnostic> {
    let (mut brackets, mut choices) = (0_usize, 0_usize);
    for (count, (span, token)) in tokens(text).enumerate() {
        if count == limits::TOKENS {
            let message = "here the model passes the limit of 4 million names, numbers and signs";
            let error = Diagnostic::error(ErrorKind::Limit, span, message);
            return Err(error.help("put data in files, and write what repeats with an `index`"));
        }
        match token {
            "(" | "[" | "{" => brackets += 1,
            ")" | "]" | "}" => brackets = brackets.saturating_sub(1),
            "if" => choices += 1,
            "/*" => {
                let error = Diagnostic::error(ErrorKind::Syntax, span, "this comment is never closed");
                return Err(error.help("end it with `*/`"));
            }
            _ if token
                .strip_suffix("else")
                .is_some_and(|lead| lead.is_empty() || lead.parse::<f64>().is_ok()) =>
            {
                choices = choices.saturating_sub(1);
            }
            _ => {}
        }
        // The model's own braces do not count.
        if brackets + choices > limits::NESTING + 1 {
            return Err(super::too_deep(span));
        }
    }
    Ok(())
}

/// The innermost bracket that is still open at the end of `text`.
pub(super) fn open_bracket(text: &str) -> Option<Token<'_>> {
    let mut open = Vec::new();
    for (span, token) in tokens(text) {
        match token {
            "(" | "[" | "{" => open.push((span, token)),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open.pop()
}
