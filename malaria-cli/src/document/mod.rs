//! What goes into the LaTeX and into the report, and in which order.

mod analysis;
mod horizon;
mod jacobian;
mod safety;
mod trajectory;

use malaria_runtime::{Model, Result};
use malaria_typeset::{Block, Document, Math, Typesetter};

use crate::failure::Outcome;
use crate::findings::{Findings, Request};
use crate::load::Loaded;
use crate::plot::{Figure, Panel};

/// A longer model's text would make the page slow to open.
const LONGEST_SOURCE: usize = 200_000;

/// The parameters and the initial state, each in the layout's order.
pub(crate) fn values(loaded: &Loaded) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut params = vec![0.0; loaded.layout().param_count()];
    loaded.model.write_params(&mut params);
    Ok((params, loaded.model.initial_state()?.values().to_vec()))
}

/// The formulas that a paper about the model would print.
pub(crate) fn paper(loaded: &mut Loaded) -> Outcome<Document> {
    let ((params, initial), findings) = (values(loaded)?, Findings::new(loaded, &Request::default())?);
    let jacobian = jacobian::find(loaded, &findings, &params);
    let mut set = Typesetter::new(&loaded.checked);
    let mut document = Document::new(&loaded.layout().name, &loaded.layout().doc);
    set.equations(&mut document);
    set.values(&mut document, &params, &initial);
    analysis::write(&mut document, &mut set, &findings, jacobian, None);
    derivations(&mut document, &mut set);
    Ok(document)
}

/// The report, with runs up to `end`, or else up to a time that shows what the model does.
pub(crate) fn page(loaded: &mut Loaded, end: Option<f64>) -> Outcome<Document> {
    let ((params, initial), findings) = (values(loaded)?, Findings::new(loaded, &Request::default())?);
    let end = end.unwrap_or_else(|| horizon::choose(loaded, &params));
    let jacobian = jacobian::find(loaded, &findings, &params);
    let mut set = Typesetter::new(&loaded.checked);
    let mut document = Document::new(&loaded.layout().name, &loaded.layout().doc);
    set.diagram(&mut document);
    set.equations(&mut document);
    set.values(&mut document, &params, &initial);
    let finished = trajectory::write(&mut document, &set, loaded, end);
    analysis::write(&mut document, &mut set, &findings, jacobian, findings.figure());
    if finished {
        safety::write(&mut document, &set, loaded, end);
    }
    let mut details = Document::default();
    derivations(&mut details, &mut set);
    document.section("Details");
    document
        .blocks
        .push(Block::Folded("Each flow, each scheme's update and the transform".to_owned(), details.blocks));
    if loaded.source.text.len() <= LONGEST_SOURCE {
        document.blocks.push(Block::Folded(
            "The model's text".to_owned(),
            vec![Block::Code(loaded.source.text.clone())],
        ));
    }
    Ok(document)
}

fn derivations(document: &mut Document, set: &mut Typesetter<'_>) {
    set.flows(document);
    set.schemes(document);
    set.transform(document);
}

fn draw(document: &mut Document, panels: Vec<Panel>) {
    match (!panels.is_empty()).then(|| Figure { title: String::new(), panels }.svg()) {
        Some(Ok(svg)) => document.blocks.push(Block::Figure(svg)),
        Some(Err(reason)) => document.prose("There is no figure: {}.", [Math::text(reason)]),
        None => {}
    }
}
