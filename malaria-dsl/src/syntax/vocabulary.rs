//! The words of the language, for messages.

pub(super) const RESERVED: [&str; 6] = ["if", "then", "else", "and", "or", "not"];

/// A word with which a statement begins.
pub(super) struct Opening {
    pub(super) keyword: &'static str,
    pub(super) example: &'static str,
    /// What other languages call it.
    pub(super) synonyms: &'static [&'static str],
}

const fn opening(keyword: &'static str, example: &'static str, synonyms: &'static [&'static str]) -> Opening {
    Opening { keyword, example, synonyms }
}

#[rustfmt::skip]
pub(super) const OPENINGS: &[Opening] = &[
    opening("param", "param beta = 0.3, gamma = 0.1 in [0, 1]", &["parameter", "par", "constant", "double"]),
    opening("const", "const last = 21", &[]),
    opening("state", "state S = 990, I = 10", &["compartment", "species", "stock", "init", "initial"]),
    opening("var", "var x = 0", &["variable"]),
    opening("population", "population N { S = 990, I = 10 }", &["pop", "group"]),
    opening("infected", "infected E, I", &["infectious", "infective"]),
    opening("let", "let force = beta * I / N", &["define", "aux"]),
    opening("output", "output prevalence = I / N", &["print", "plot"]),
    opening("count", "count cases = infection", &["cumulative"]),
    opening("incidence", "incidence weekly = infection", &[]),
    opening("fn", "fn sat(x, k) = x / (k + x)", &["function", "func", "def"]),
    opening("denominator", "denominator N(h) = 1 - exp(-h)", &[]),
    opening("index", "index age = [child, adult]` or `index patch = 1..=10", &["dim", "strata"]),
    opening("series", "series rain = linear(\"rain.csv\", \"rain\")", &[]),
    opening("epoch", "epoch \"2024-01-01\"", &[]),
    opening("for", "for a in age { I[a] -> R[a] rate gamma }", &[]),
    opening("at", "at 10 { S -> V amount 0.2 * S }", &["event"]),
    opening("every", "every 30 from 20 until 100 { M = 0.5 * M }", &[]),
    opening("when", "when I > 100 { beta = 0.15 }", &["while"]),
    opening("observe", "observe cases ~ negbin(reported, size)", &["observation", "likelihood"]),
    opening("data", "data tested` for a column that `observe` lines use, or `series rain = linear(\"rain.csv\")", &[]),
];

impl Opening {
    pub(super) fn of(word: &str) -> Option<&'static Self> {
        OPENINGS.iter().find(|opening| opening.keyword == word)
    }

    /// The statement that a word of another language stands for, in the singular or the plural.
    pub(super) fn meant_by(word: &str) -> Option<&'static Self> {
        let singular = word.trim_end_matches('s');
        OPENINGS
            .iter()
            .find(|opening| opening.synonyms.contains(&word) || opening.synonyms.contains(&singular))
    }

    pub(super) fn help(&self) -> String {
        format!("write it like `{}`", self.example)
    }
}
