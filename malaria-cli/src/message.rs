//! Errors, warnings and notes, on standard error.

use std::io::Write;
use std::sync::{Mutex, PoisonError};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use malaria::{Diagnostic, Failure, Severity};

/// A longer line is shown in part.
const LONGEST_LINE: usize = 1000;

/// The notes that were shown before a job, and that the job will repeat.
static SHOWN_EARLY: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(crate) fn failure(failure: &Failure) {
    show(failure.diagnostics());
    if failure.errors().any(|error| error.span.is_some()) {
        print(&format!("For a wrong and a mended example, run `malaria explain {}`.", failure.kind().code()));
    }
}

pub(crate) fn note(text: impl Into<String>) {
    show_one(&Diagnostic::note(text));
}

pub(crate) fn show<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    let shown_early = SHOWN_EARLY.lock().unwrap_or_else(PoisonError::into_inner);
    for diagnostic in diagnostics {
        if !shown_early.contains(&diagnostic.message) {
            show_one(diagnostic);
        }
    }
}

/// Shows notes before a job that may be long, and not again after it.
pub(crate) fn show_early(notes: Vec<Diagnostic>) {
    show(&notes);
    SHOWN_EARLY
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .extend(notes.into_iter().map(|note| note.message));
}

fn show_one(diagnostic: &Diagnostic) {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        _ => Level::NOTE,
    };
    let mut title = level.primary_title(&diagnostic.message);
    if let Some(code) = diagnostic.code {
        title = title.id(code);
    }
    let help = diagnostic.help.as_deref();
    match &diagnostic.span {
        None => render(Group::with_title(title), help),
        Some(span) if span.line_text().len() > LONGEST_LINE => {
            render(Group::with_title(title), None);
            print(&format!("{}\n", diagnostic.excerpt().unwrap_or_default()));
        }
        Some(span) => {
            let snippet = Snippet::source(span.line_text()).line_start(span.line()).path(span.file());
            render(
                title.element(snippet.annotation(AnnotationKind::Primary.span(span.bytes_in_line()))),
                help,
            );
            print("");
        }
    }
}

fn render(group: Group<'_>, help: Option<&str>) {
    print(&Renderer::styled().render(&[group.elements(help.map(|help| Level::HELP.message(help)))]));
}

pub(crate) fn print(text: &str) {
    // If standard error is closed, there is nowhere left to say so.
    _ = writeln!(anstream::stderr(), "{text}");
}
