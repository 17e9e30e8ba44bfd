//! Errors, warnings and notes, on standard error.

use std::io::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use malaria_dsl::{Diagnostic, Kind, Source};
use malaria_runtime::{Error, Warning};

use crate::failure::Failure;

/// A longer line is shown in part.
const LONGEST_LINE: usize = 1000;

pub(crate) fn failure(failure: &Failure) {
    let code = match failure {
        Failure::Model(report) => {
            report.diagnostics.iter().for_each(|own| diagnostic(&report.source, own));
            report.kind().code()
        }
        Failure::Other(own) => return error(own),
        Failure::ClosedPipe => return,
    };
    print(&format!("For a wrong and a mended example, run `malaria explain {code}`."));
}

pub(crate) fn error(error: &Error) {
    plain(Level::ERROR, Some(error.kind().code()), error.message(), error.help());
}

pub(crate) fn warning(warning: &Warning) {
    plain(Level::WARNING, Some(warning.kind().code()), warning.message(), warning.help());
}

pub(crate) fn note(text: &str) {
    plain(Level::NOTE, None, text, None);
}

/// An error or a warning with its line of the model.
pub(crate) fn diagnostic(source: &Source, diagnostic: &Diagnostic) {
    let level = match diagnostic.kind {
        Kind::Error(_) => Level::ERROR,
        Kind::Warning(_) => Level::WARNING,
    };
    let (span, line) = (diagnostic.span, source.line_span(diagnostic.span.start));
    if line.end - line.start > LONGEST_LINE {
        plain(level, Some(diagnostic.code()), &diagnostic.message, None);
        return print(&format!("{}\n", diagnostic.details(source)));
    }
    let mark = AnnotationKind::Primary.span(span.start - line.start..span.end.min(line.end) - line.start);
    let snippet = Snippet::source(source.slice(line)).line_start(source.line(span.start)).path(&source.name);
    let group =
        level.primary_title(&diagnostic.message).id(diagnostic.code()).element(snippet.annotation(mark));
    render(group, Some(diagnostic.help.as_str()).filter(|help| !help.is_empty()));
    print("");
}

fn plain(level: Level<'_>, code: Option<&str>, message: &str, help: Option<&str>) {
    let title = code.into_iter().fold(level.primary_title(message), |title, code| title.id(code));
    render(Group::with_title(title), help);
}

fn render(group: Group<'_>, help: Option<&str>) {
    print(&Renderer::styled().render(&[group.elements(help.map(|help| Level::HELP.message(help)))]));
}

fn print(text: &str) {
    // If standard error is closed, there is nowhere left to say so.
    let _ = writeln!(anstream::stderr(), "{text}");
}
