//! The Rust back end. The macros, `malaria expand` and snapshot tests all print through `generate`.

mod description;
mod identifiers;
mod input;
mod items;
mod routine;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

use crate::{Report, Source};
use input::Input;

/// The items for a model. `runtime` is the path of the runtime crate.
fn generate(source: &Source, runtime: &TokenStream) -> Result<(TokenStream, crate::Model), Report> {
    let (model, program) = crate::compile(source)?;
    Ok((items::items(&model, &program, runtime), model))
}

/// The generated code, formatted.
#[cfg(feature = "pretty")]
pub fn expand(source: &Source) -> Result<String, Report> {
    crate::with_stack(|| {
        let (tokens, _) = generate(source, &quote!(::malaria_runtime))?;
        Ok(syn::parse2(tokens.clone())
            .map_or_else(|_| tokens.to_string(), |file| prettyplease::unparse(&file)))
    })
}

/// `model!`. The input is the runtime's path, a semicolon and the model.
pub fn model(input: TokenStream) -> TokenStream {
    let (runtime, rest) = input::split(input);
    let input = Input::new(rest);
    match generate(&input.source, &runtime) {
        Ok((items, model)) => [items, track(&model.files)].into_iter().collect(),
        Err(report) => {
            let errors = report.diagnostics.iter().map(|own| {
                let help = if own.help.is_empty() { String::new() } else { format!("\nhelp: {}", own.help) };
                error(input.spans(own.span), &format!("{} [{}]{help}", own.message, own.code()))
            });
            errors.chain([fallback(&input.source, &runtime)]).collect()
        }
    }
}

/// `include_model!`. The input is the runtime's path, a semicolon and the file's path.
pub fn include_model(input: TokenStream) -> TokenStream {
    let (runtime, rest) = input::split(input);
    let span = rest.clone().into_iter().next().map_or_else(Span::call_site, |token| token.span());
    let Some(path) = input::string(rest) else {
        return error([span; 2], "expected a path in quotes, as in `include_model!(\"models/sir.epi\")`");
    };
    let file = input::crate_root().join(&path);
    let mut source = match Source::read(&file) {
        Ok(source) => source,
        Err(fault) => {
            let is_missing = fault.kind == malaria_core::ErrorKind::File;
            let help = if is_missing { "\nhelp: the path is relative to the crate's root" } else { "" };
            return error([span; 2], &format!("{fault} [{}]{help}", fault.kind.code()));
        }
    };
    source.name = path;
    match generate(&source, &runtime) {
        Ok((items, model)) => [items, track(&[file]), track(&model.files)].into_iter().collect(),
        Err(report) => {
            let errors = report.diagnostics.iter().map(|own| error([span; 2], &own.render(&source)));
            errors.chain([fallback(&source, &runtime), track(&[file])]).collect()
        }
    }
}

/// An error that underlines from the first span to the second.
fn error([first, last]: [Span; 2], message: &str) -> TokenStream {
    let (name, body) = (quote_spanned!(first=> ::core::compile_error!), quote_spanned!(last=> { #message }));
    quote!(#name #body)
}

/// Makes Cargo rebuild when any of these files changes.
fn track(files: &[std::path::PathBuf]) -> TokenStream {
    let files = files.iter().filter_map(|file| file.to_str());
    quote!(#(const _: &[u8] = ::core::include_bytes!(#files);)*)
}

/// A model with the same names and no flows, so that one mistake does not set off errors at each use.
fn fallback(source: &Source, runtime: &TokenStream) -> TokenStream {
    let outline = Source::new("", &crate::with_stack(|| crate::syntax::outline(source)), &source.folder);
    generate(&outline, runtime).map(|(items, _)| items).unwrap_or_default()
}
