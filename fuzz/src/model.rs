//! Any text is refused with messages that can be shown, or compiles to a tape and to Rust that parses.

use std::path::Path;

use malaria_dsl::tape::Tape;
use malaria_dsl::{Printer, Source};

use crate::{text, words};

pub(crate) fn source(text: &str) -> Source {
    Source::new("fuzz.epi", text, &Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds/table"))
}

pub(crate) fn mutate(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    if seed.is_multiple_of(9) {
        return text::mutate(bytes, include_str!("../model.dict"), seed);
    }
    words::mutate(str::from_utf8(bytes).ok()?, seed).map(String::into_bytes)
}

pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    // A model reads the data files that it names. Without these in its paths, it stays among the seeds.
    if ["\"/", "“/", "../"].iter().any(|path| text.contains(path)) {
        return;
    }
    let source = source(text);
    match malaria_dsl::compile(&source) {
        Err(report) => assert!(!report.to_string().is_empty()),
        Ok((model, program)) => {
            for warning in &model.warnings {
                _ = warning.render(&source);
            }
            let printer = Printer::new(&model);
            for flow in &model.flows {
                _ = printer.end(flow.from.as_ref());
                _ = printer.end(flow.to.as_ref());
                _ = printer.brief(flow.rate);
            }
            Tape::new(program);
            let rust = malaria_dsl::rust::expand(&source).expect("it compiled before");
            // The parser recurses, and its stack is the fuzzer's.
            if text.len() < 1000 {
                syn::parse_file(&rust).expect("the generated code is Rust");
            }
        }
    }
}
