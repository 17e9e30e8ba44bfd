//! The user's names as Rust identifiers.

use proc_macro2::{Ident, Span};
use rustc_hash::FxHashSet;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return static struct \
    trait true try type typeof unsafe unsized use virtual where while yield";

/// What not even a raw identifier can be.
const PATH_WORDS: [&str; 4] = ["self", "Self", "super", "crate"];

/// Hands out each identifier once.
#[derive(Clone, Default)]
pub(super) struct Identifiers {
    taken: FxHashSet<String>,
    /// The user's names, which no changed name may take.
    wanted: FxHashSet<String>,
}

impl Identifiers {
    pub(super) fn new<'a>(reserved: &[&str], wanted: impl Iterator<Item = &'a str>) -> Self {
        let taken = PATH_WORDS.iter().chain(reserved).map(|&word| word.to_owned()).collect();
        Self { taken, wanted: wanted.map(str::to_owned).collect() }
    }

    /// A user's name, with underscores after it until it is free.
    pub(super) fn user(&mut self, name: &str) -> Ident {
        if self.taken.insert(name.to_owned()) { identifier(name) } else { self.fresh(name) }
    }

    /// A name that is none of the user's.
    pub(super) fn fresh(&mut self, name: &str) -> Ident {
        let mut name = name.to_owned();
        while self.wanted.contains(&name) || !self.taken.insert(name.clone()) {
            name.push('_');
        }
        identifier(&name)
    }
}

fn identifier(name: &str) -> Ident {
    if KEYWORDS.split(' ').any(|keyword| keyword == name) {
        Ident::new_raw(name, Span::call_site())
    } else {
        Ident::new(name, Span::call_site())
    }
}

/// `alpha_plus_mu` for `alpha + mu`, if the formula is that simple.
pub(super) fn spell(formula: &str) -> Option<String> {
    let signs = [
        (" + ", "_plus_"),
        (" - ", "_minus_"),
        (" * ", "_"),
        (" / ", "_over_"),
        ("(", ""),
        (")", ""),
        ("-", "minus_"),
    ];
    let name = signs.iter().fold(formula.to_owned(), |name, (sign, word)| name.replace(sign, word));
    let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    (plain && name.len() <= 40 && name.starts_with(char::is_alphabetic)).then_some(name)
}
