//! From a macro's tokens to text, remembering where each piece came from.

use std::path::PathBuf;

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};

use crate::Source;

pub(super) struct Input {
    pub(super) source: Source,
    /// Where each token starts in the text.
    tokens: Vec<(usize, Span)>,
}

#[derive(Default)]
struct Writer {
    text: String,
    tokens: Vec<(usize, Span)>,
    line: usize,
}

pub(super) fn crate_root() -> PathBuf {
    std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default()
}

/// What comes before the first semicolon, and what comes after.
pub(super) fn split(input: TokenStream) -> (TokenStream, TokenStream) {
    let mut tokens = input.into_iter();
    let is_semicolon = |token: &TokenTree| matches!(token, TokenTree::Punct(own) if own.as_char() == ';');
    (tokens.by_ref().take_while(|token| !is_semicolon(token)).collect(), tokens.collect())
}

/// The value of a lone string literal.
pub(super) fn string(tokens: TokenStream) -> Option<String> {
    match tokens.into_iter().collect::<Vec<_>>().as_slice() {
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::None => string(group.stream()),
        [TokenTree::Literal(literal)] => {
            let text = literal.to_string();
            let inside =
                text.trim_start_matches('r').trim_matches('#').strip_prefix('"')?.strip_suffix('"')?;
            let escapes = [("\\\"", "\""), ("\\'", "'"), ("\\n", "\n"), ("\\t", "\t")];
            let unescape =
                |piece: &str| escapes.iter().fold(piece.to_owned(), |own, (from, to)| own.replace(from, to));
            let pieces: Vec<String> = inside.split("\\\\").map(unescape).collect();
            Some(if text.starts_with('r') { inside.to_owned() } else { pieces.join("\\") })
        }
        _ => None,
    }
}

impl Input {
    pub(super) fn new(tokens: TokenStream) -> Self {
        let mut writer = Writer { line: 1, ..Writer::default() };
        writer.stream(tokens, 0);
        let mut source = Source::new("model!", &writer.text, &crate_root());
        source.bare = true;
        Self { source, tokens: writer.tokens }
    }

    /// The first and last tokens of a piece of the text.
    pub(super) fn spans(&self, span: crate::Span) -> [Span; 2] {
        [span.start, span.end.saturating_sub(1).max(span.start)].map(|at| {
            let after = self.tokens.partition_point(|&(start, _)| start <= at);
            self.tokens.get(after.saturating_sub(1)).map_or_else(Span::call_site, |&(_, span)| span)
        })
    }
}

impl Writer {
    /// Keeps each token on the line that it has in the user's file, which messages name.
    fn push(&mut self, text: &str, span: Span, joint: bool) {
        while self.line < span.start().line {
            self.text.push('\n');
            self.line += 1;
        }
        self.tokens.push((self.text.len(), span));
        self.text += &text.replace('\r', "");
        self.line += text.matches('\n').count();
        self.text.extend((!joint).then_some(' '));
    }

    fn stream(&mut self, stream: TokenStream, depth: usize) {
        let mut tokens = stream.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::Brace => ("{", "}"),
                    };
                    let bare =
                        group.delimiter() == Delimiter::None && group.stream().into_iter().nth(1).is_none();
                    self.push(if bare { "" } else { open }, group.span_open(), true);
                    // The parser refuses what is nested this deep, so the rest is not needed.
                    if depth <= malaria_core::limits::NESTING + 1 {
                        self.stream(group.stream(), depth + 1);
                    }
                    self.text.truncate(self.text.trim_end_matches(' ').len());
                    self.push(if bare { "" } else { close }, group.span_close(), false);
                }
                TokenTree::Punct(punct) if punct.as_char() == '#' => {
                    match tokens.peek().and_then(doc_comment) {
                        Some(doc) => {
                            let lines: String = doc.lines().map(|line| format!("///{line}\n")).collect();
                            self.push(if lines.is_empty() { "///\n" } else { &lines }, punct.span(), true);
                            tokens.next();
                        }
                        // In a file this begins a comment, which here would hide the rest of the line.
                        None => self.push("♯", punct.span(), false),
                    }
                }
                TokenTree::Punct(punct) => {
                    self.push(&punct.to_string(), punct.span(), punct.spacing() == Spacing::Joint)
                }
                other => {
                    let (text, joint) = (
                        other.to_string(),
                        matches!(tokens.peek(), Some(TokenTree::Group(own)) if own.delimiter() == Delimiter::Bracket),
                    );
                    self.push(text.strip_prefix("r#").unwrap_or(&text), other.span(), joint);
                }
            }
        }
    }
}

/// The text of `[doc = "…"]`.
fn doc_comment(token: &TokenTree) -> Option<String> {
    let TokenTree::Group(group) = token else { return None };
    let mut inside = group.stream().into_iter();
    (inside.next()?.to_string() == "doc").then(|| string(inside.skip(1).collect()))?
}
