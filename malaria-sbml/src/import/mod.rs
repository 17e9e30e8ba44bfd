//! From SBML to the text of a model: a [`document`] in SBML's terms, a [`draft`] in the language's, and then
//! the text, which the compiler checks before it is handed on.

mod delayed_events;
mod document;
mod draft;
mod events;
mod expr;
mod functions;
mod mathml;
mod past;
mod pending;
mod print;
mod rates;
mod reactions;
mod symbols;
mod write;
mod xml;

use std::path::Path;

use malaria_core::{ErrorKind, names};
use malaria_dsl::{Diagnostic, Report, Source};

use crate::error::{Error, Result};
use document::Document;
use draft::{Draft, Kind};
use rates::Rates;
use symbols::Translator;
use write::Text;

/// A translated document.
#[derive(Clone, Debug)]
pub struct Import {
    /// A model in the language.
    pub source: Source,
    /// What was assumed or left out. The text has them too, as comments.
    pub notes: Vec<String>,
    /// The reactions with a change that is not a number. Their flows give their equations, but not their stochastic events.
    pub split_reactions: Vec<String>,
}

/// Translates a document of level 2 or 3. `infected` lists the infected species, which SBML cannot say.
pub fn import(document: &Source, infected: &[&str]) -> std::result::Result<Import, Report> {
    malaria_dsl::with_stack(|| translate(document, infected)).map_err(|error| error.report(document))
}

fn translate(xml: &Source, infected: &[&str]) -> Result<Import> {
    let document = &Document::read(&xml.text)?;
    let mut translator = Translator::new(document)?;
    translator.draft.infected = infected.iter().map(|id| translator.name(id)).collect();
    translator.relied_on = events::check(document)?;
    translator.declare_symbols()?;
    reactions::declare(&mut translator)?;
    let mut rates = Rates::default();
    let pending_events = events::translate(&mut translator, &mut rates)?;
    let rate_subjects = rates.declare(&mut translator)?;
    let immediate_events = delayed_events::split(&mut translator, pending_events)?;
    events::declare(&mut translator, immediate_events);
    past::declare(&mut translator, &rate_subjects)?;

    let Translator { mut draft, functions, notes, .. } = translator;
    let called = draft.formulas().flat_map(|(_, expr)| expr.calls()).map(str::to_owned).collect();
    draft.functions = functions.declarations(called)?;
    draft.classify();
    draft.drop_copies()?;
    draft.allow_negative(|value| value.expr.number().is_some_and(|start| start < 0.0));
    let split = draft.reactions.iter().filter(|reaction| reaction.is_split);
    let split_reactions = split.map(|reaction| reaction.header.id.clone()).collect();
    let source = xml.with_text(&format!("{} (as imported)", xml.name), &checked_text(draft, &notes)?);
    Ok(Import { source, notes, split_reactions })
}

/// The draft's text, once the compiler accepts it. A species that it finds to start below 0 becomes a `var`.
fn checked_text(mut draft: Draft, notes: &[String]) -> Result<String> {
    loop {
        check_infected(&draft)?;
        let text = Text::of(&draft, notes);
        let Err(report) = malaria_dsl::check(&Source::new("", &text.text, Path::new(""))) else {
            return Ok(text.text);
        };
        let is_of_kind = |diagnostic: &Diagnostic, kind| diagnostic.kind == malaria_dsl::Kind::Error(kind);
        let negative_starts =
            report.diagnostics.iter().filter(|diagnostic| is_of_kind(diagnostic, ErrorKind::NegativeStart));
        let offsets: Vec<usize> =
            negative_starts.map(|diagnostic| text.origin(diagnostic.span.start)).collect();
        if !draft.allow_negative(|value| offsets.contains(&value.header.offset)) {
            let first = &report.diagnostics[0];
            let kind = if is_of_kind(first, ErrorKind::Limit) { ErrorKind::Limit } else { ErrorKind::Sbml };
            return Err(Error { kind, ..Error::new(text.origin(first.span.start), &first.message) });
        }
    }
}

fn check_infected(draft: &Draft) -> Result<()> {
    let states = draft.values.iter().filter(|value| value.kind == Kind::State);
    let states: Vec<&str> = states.map(|value| value.name()).collect();
    let Some(name) = draft.infected.iter().find(|name| !states.contains(&name.as_str())) else {
        return Ok(());
    };
    let message = format!("`{name}` is not among the model's changing species, so it cannot be infected");
    let error = Error::new(draft.header.offset, message).with_help(names::suggest(name, states));
    Err(Error { kind: ErrorKind::UnknownName, ..error })
}
