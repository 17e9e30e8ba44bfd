//! What goes into the LaTeX and into the report, and in which order.

use malaria_runtime::{Model, Result};
use malaria_typeset::{Document, Typesetter};

use crate::load::Loaded;

/// The parameters and the initial state, each in the layout's order.
pub(crate) fn values(loaded: &Loaded) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut params = vec![0.0; loaded.layout().param_count()];
    loaded.model.write_params(&mut params);
    Ok((params, loaded.model.initial_state()?.values().to_vec()))
}

/// The formulas that a paper about the model would print.
pub(crate) fn paper(loaded: &Loaded) -> Result<Document> {
    let (params, initial) = values(loaded)?;
    let mut set = Typesetter::new(&loaded.checked);
    let mut document = Document::new(&loaded.layout().name, &loaded.layout().doc);
    set.equations(&mut document);
    set.flows(&mut document);
    set.values(&mut document, &params, &initial);
    set.schemes(&mut document);
    set.transform(&mut document);
    Ok(document)
}
