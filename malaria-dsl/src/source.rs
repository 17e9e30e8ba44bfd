//! A model's text, and places in it.

use std::path::{Path, PathBuf};

use crate::files::Unreadable;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call it.
    pub name: String,
    pub text: String,
    /// What its paths are relative to.
    pub folder: PathBuf,
    /// Whether it lacks the word `model`, as inside `model!`.
    pub(crate) bare: bool,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(name: &str, text: &str, folder: &Path) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { name: name.to_owned(), text, folder: folder.to_owned(), bare: false, line_starts }
    }

    /// Reads a file. The error names it.
    pub fn read(path: &Path) -> Result<Self, Unreadable> {
        let text = crate::files::read_text(path)?;
        Ok(Self::new(&path.display().to_string(), &text, path.parent().unwrap_or(Path::new(""))))
    }

    /// Whether it is XML, which no model in the language is.
    pub fn is_xml(&self) -> bool {
        self.text.trim_start_matches('\u{feff}').trim_start().starts_with('<')
    }

    /// The line of a byte, from 1.
    pub fn line(&self, at: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= at)
    }

    /// The bytes of the line that holds a byte, without its end.
    pub fn line_span(&self, at: usize) -> Span {
        let line = self.line(at);
        let end = self.line_starts.get(line).map_or(self.text.len(), |next| next - 1);
        Span { start: self.line_starts[line - 1], end }
    }

    /// The column of a byte in characters, from 1.
    pub fn column(&self, at: usize) -> usize {
        self.text[self.line_span(at).start..at].chars().count() + 1
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }

    /// The text of a span on one short line, for messages.
    pub(crate) fn excerpt(&self, span: Span) -> String {
        let words: Vec<&str> = self.slice(span).split_whitespace().take(60).collect();
        let line = words.join(" ");
        line.char_indices().nth(60).map_or(line.clone(), |(cut, _)| format!("{}…", &line[..cut]))
    }

    /// The `///` lines straight before the line on which a byte is the first thing.
    pub(crate) fn doc_before(&self, at: usize) -> String {
        let before = self.text[..at].trim_end_matches([' ', '\t']);
        let Some(before) = before.strip_suffix('\n') else { return String::new() };
        let mut lines: Vec<&str> = before
            .rsplit('\n')
            .map_while(|line| line.trim_start_matches([' ', '\t', '\u{feff}']).strip_prefix("///"))
            .filter(|line| !line.starts_with('/'))
            .map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end())
            .collect();
        lines.reverse();
        lines.join("\n")
    }
}
