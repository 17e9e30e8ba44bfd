//! Any document is refused with a message, or becomes text that follows the grammar.

use std::path::Path;

use malaria_dsl::Source;

use crate::text;

pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    match malaria_sbml::import(&Source::new("fuzz.xml", text, Path::new("")), &[]) {
        Err(report) => assert!(!report.to_string().is_empty()),
        Ok(import) => {
            if let Err(report) = malaria_dsl::compile(&import.source) {
                assert!(report.diagnostics.iter().all(|diagnostic| diagnostic.code() != "E01"), "{report}");
            }
        }
    }
}

pub(crate) fn mutate(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    text::mutate(bytes, include_str!("../sbml.dict"), seed)
}
