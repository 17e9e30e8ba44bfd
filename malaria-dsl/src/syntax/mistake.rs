//! Turns the place where the parser gave up into the mistake that a person made.

use malaria_core::{ErrorKind, names};
use pest::error::{Error, ErrorVariant, InputLocation};

use super::Rule;
use super::habits::{advise, is};
use super::recovery::{begins_statement, wants_more};
use super::tokens::{Token, open_bracket, tokens};
use crate::{Diagnostic, Source, Span};

/// Each statement's first word, an example of it, and what other languages call it.
pub(super) const STATEMENTS: [(&str, &str, &[&str]); 18] = [
    (
        "param",
        "param beta = 0.3, gamma = 0.1 in [0, 1]",
        &["parameter", "par", "const", "constant", "double"],
    ),
    ("state", "state S = 990, I = 10", &["compartment", "species", "stock", "init", "initial"]),
    ("var", "var x = 0", &["variable"]),
    ("population", "population N { S = 990, I = 10 }", &["pop", "group"]),
    ("infected", "infected E, I", &["infectious", "infective"]),
    ("let", "let force = beta * I / N", &["define", "aux"]),
    ("output", "output prevalence = I / N", &["observe", "print", "plot"]),
    ("count", "count cases = infection", &["cumulative"]),
    ("incidence", "incidence weekly = infection", &[]),
    ("fn", "fn sat(x, k) = x / (k + x)", &["function", "func", "def"]),
    ("denominator", "denominator N(h) = 1 - exp(-h)", &[]),
    ("index", "index age = [child, adult]` or `index patch = 1..=10", &["dim", "strata"]),
    ("series", "series rain = linear(\"rain.csv\", \"rain\")", &["data"]),
    ("epoch", "epoch \"2024-01-01\"", &[]),
    ("for", "for a in age { I[a] -> R[a] rate gamma }", &[]),
    ("at", "at 10 { S -> V amount 0.2 * S }", &["event"]),
    ("every", "every 30 from 20 until 100 { M = 0.5 * M }", &[]),
    ("when", "when I > 100 { beta = 0.15 }", &["while"]),
];

pub(super) const RESERVED: [&str; 6] = ["if", "then", "else", "and", "or", "not"];

/// How many tokens on each side of a mistake are looked at.
const WINDOW: usize = 60;

/// Where the parser stopped.
struct Stop<'a> {
    source: &'a Source,
    text: &'a str,
    expected: &'a [Rule],
    /// The tokens of the line that is to blame.
    line: Vec<Token<'a>>,
    /// Which of them it could not take. If it is past the last, the line ends too soon.
    at: usize,
    /// What it could not take, which may be on a later line. Empty at the end of the text.
    found: Token<'a>,
}

pub(super) fn explain(source: &Source, text: &str, error: &Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let expected: &[Rule] = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives,
        ErrorVariant::CustomError { .. } => &[],
    };
    let stop = Stop::new(source, text, expected, at);
    let special = [Stop::header, Stop::habit, Stop::word, Stop::bracket, Stop::keyword, Stop::gap];
    special.iter().find_map(|explain| explain(&stop)).unwrap_or_else(|| stop.general())
}

fn mistake(span: Span, message: impl Into<String>, help: impl Into<String>) -> Option<Diagnostic> {
    Some(Diagnostic::error(ErrorKind::Syntax, span, message).help(help))
}

fn is_value(token: &str) -> bool {
    (is("NAME", token) || is("NUM", token)) && !RESERVED.contains(&token)
}

impl<'a> Stop<'a> {
    fn new(source: &'a Source, text: &'a str, expected: &'a [Rule], at: usize) -> Self {
        let (mut before, mut all) = (std::collections::VecDeque::new(), tokens(text).peekable());
        while let Some(token) = all.next_if(|token| token.0.end <= at) {
            before.push_back(token);
            before.drain(..before.len().saturating_sub(WINDOW));
        }
        let end = before.back().map_or(Span::default(), |last| last.0);
        let (mut at, found) = (before.len(), all.peek().copied().unwrap_or((end, "")));
        let mut line: Vec<Token<'a>> = before.into_iter().chain(all.take(WINDOW)).collect();
        let number = |token: &Token<'_>| source.line(token.0.start);
        let first = line.partition_point(|token| number(token) < number(&found));
        // Line breaks mean nothing to the parser, so it runs on from a line that ends too soon.
        let rest: Vec<&str> =
            line[first..].iter().take_while(|own| number(own) == number(&found)).map(|own| own.1).collect();
        let unfinished = match first == at {
            true => {
                !expected.contains(&Rule::k_param)
                    && !expected.contains(&Rule::flow)
                    && !expected.contains(&Rule::EOI)
            }
            false => first > 0 && wants_more(line[first - 1].1) && begins_statement(&rest),
        };
        let blamed = if unfinished && first > 0 { number(&line[first - 1]) } else { number(&found) };
        let found = if unfinished && first < at { line[first] } else { found };
        at -= line.iter().filter(|token| number(token) < blamed).count();
        line.retain(|token| number(token) == blamed);
        Self { source, text, expected, at: at.min(line.len()), line, found }
    }

    fn wants(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn ends_too_soon(&self) -> bool {
        self.at == self.line.len()
    }

    /// The token this far before the stop, on its line.
    fn back(&self, steps: usize) -> Token<'a> {
        self.at.checked_sub(steps).map_or((self.found.0, ""), |at| self.line[at])
    }

    /// The first word of the statement, as far as the line shows it.
    fn first(&self) -> Token<'a> {
        let after = self.line[..self.at]
            .iter()
            .rposition(|token| matches!(token.1, "{" | ";"))
            .map_or(0, |at| at + 1);
        self.line.get(after).copied().unwrap_or(self.found)
    }

    fn span(&self) -> Span {
        if self.ends_too_soon() { self.back(1).0 } else { self.found.0 }
    }

    /// A mistake before the model's `{`.
    fn header(&self) -> Option<Diagnostic> {
        let before = tokens(&self.text[..self.found.0.end]);
        let before: Vec<&str> = before.take(6).map(|token| token.1).collect();
        if before
            .split_last()
            .is_some_and(|(last, rest)| rest.contains(&"{") || self.found.1.is_empty() && *last == "{")
        {
            return None;
        }
        let help = if self.source.bare { "write `Name { … }`" } else { "write `model Name { … }`" };
        match before[..] {
            ["model", _, ..] if self.source.bare => {
                mistake(self.back(1).0, "`model!` takes a model without the word `model`", help)
            }
            [] | [_] => mistake(self.found.0, "expected a model", format!("{help} around the statements")),
            ["model", "{"] => mistake(self.found.0, "the model needs a name", help),
            _ if self.ends_too_soon() => mistake(self.span(), "expected `{` after the model's name", help),
            _ => mistake(self.span(), "a model's name is one word", "write it like `RossMacdonald`"),
        }
    }

    fn habit(&self) -> Option<Diagnostic> {
        let words: Vec<&str> = self.line.iter().map(|token| token.1).collect();
        let (at, message, help) = advise(&words, self.at)?;
        mistake(self.line[at].0, message, help)
    }

    /// A word, a number or a text that is wrong in itself.
    fn word(&self) -> Option<Diagnostic> {
        let ((span, found), (last_span, last)) = (self.found, self.back(1));
        if self.wants(Rule::through) || self.wants(Rule::numbers) && is("NUM", found) {
            return mistake(
                self.span(),
                "a range is written with `..=`",
                "write `1..=10`, which has both its ends",
            );
        }
        if is("TEXT", found) && !(found.len() > 1 && found.ends_with(['"', '”'])) {
            return mistake(span, "this text is never closed", "end it with `\"` on the same line");
        }
        if self.wants(Rule::string) && self.back(1).1 == "(" {
            return mistake(self.span(), "a path goes in double quotes", "write it like `\"rain.csv\"`");
        }
        if last.ends_with('_') && last.len() > 1 && found == "{" {
            return mistake(span, "a name takes no braces", "write it like `S_h`");
        }
        for (span, word) in [(span, found), (last_span, last)] {
            let number = (1..word.len().min(32))
                .rfind(|&end| word.get(..end).is_some_and(|own| own.parse::<f64>().is_ok()));
            match (number.map(|end| word.split_at(end)), word.rsplit_once('.')) {
                (Some((number, name)), _)
                    if is("NUM", word)
                        && is("NAME", name)
                        && word.replace('_', "").parse::<f64>().is_err()
                        && name != "e" =>
                {
                    let help = format!("a product needs its `*`: `{number} * {name}`");
                    return mistake(
                        span,
                        format!("expected an operator between `{number}` and `{name}`"),
                        help,
                    );
                }
                (_, Some((_, name))) if is("NAME", word) && is("NAME", name) => {
                    let is_call = self.line.iter().any(|token| token.0.start == span.end && token.1 == "(");
                    let help =
                        format!("write `{}`", if is_call { name.to_owned() } else { word.replace('.', "_") });
                    return mistake(span, "a name cannot hold a `.`", help);
                }
                _ => {}
            }
        }
        // The parser stops at the comma, or in a list of declarations after it.
        let comma = self.at.checked_sub(usize::from(found != ","))?;
        match self.line.get(comma.checked_sub(1)?..comma + 2)? {
            [(a, whole), (_, ","), (b, part)]
                if is("NUM", whole) && is("NUM", part) && b.start == a.end + 1 =>
            {
                let help = "write decimals with a point, as in `0.5`, and thousands as `1000` or `1_000`";
                mistake(a.to(*b), "a number cannot hold a comma", help)
            }
            _ => None,
        }
    }

    fn bracket(&self) -> Option<Diagnostic> {
        let (span, found) = self.found;
        if self.wants(Rule::EOI) {
            let message = "this comes after the end of the model";
            return mistake(span, message, "a file holds one model; look for a `}` too many");
        }
        let end = if found.is_empty() { self.text.len() } else { span.start };
        let (open_span, open) = open_bracket(&self.text[..end])?;
        let (close, rule) = match open {
            "(" => (")", Rule::close),
            "[" => ("]", Rule::close_bracket),
            _ => ("}", Rule::close_brace),
        };
        let never_closed = |span: Span| {
            mistake(span, format!("this `{open}` is never closed"), format!("add the `{close}`"))
        };
        match found {
            "" if open == "{" && self.wants(rule) => never_closed(self.unclosed_block().unwrap_or(open_span)),
            _ if open != "{" && self.wants(rule) && (self.ends_too_soon() || found == "}") => {
                never_closed(open_span)
            }
            ")" | "]" if open == "{" => mistake(span, format!("this `{found}` closes nothing"), "remove it"),
            ")" | "]" if found != close && self.wants(rule) => mistake(
                span,
                format!("this `{found}` does not match the `{open}` before it"),
                format!("write `{close}`"),
            ),
            _ => None,
        }
    }

    /// The block that took the model's `}` for its own, which the indentation shows.
    fn unclosed_block(&self) -> Option<Span> {
        let (last, _) = tokens(self.text).last().filter(|last| last.1 == "}")?;
        let (open, _) = open_bracket(&self.text[..last.start])?;
        (self.source.column(last.start) == 1).then_some(open)
    }

    /// A statement that begins with a word of another language.
    fn keyword(&self) -> Option<Diagnostic> {
        let (span, word) = self.first();
        let is_first = span == self.back(1).0 && self.wants(Rule::arrow) && !self.ends_too_soon();
        if !is_first
            || !(is_value(self.found.1) || self.found.1 == "{")
            || STATEMENTS.iter().any(|own| own.0 == word)
        {
            return None;
        }
        let lower = word.to_lowercase();
        let meant = STATEMENTS
            .iter()
            .find(|own| own.2.contains(&lower.trim_end_matches('s')) || own.2.contains(&&*lower));
        let help = match meant {
            Some((_, example, _)) => format!("write it like `{example}`"),
            None if matches!(&*lower, "flow" | "transition") => {
                "write a flow like `S -> I rate beta * I / N`".to_owned()
            }
            None if self.line.iter().any(|token| matches!(token.1, "rate" | "flux")) => {
                return mistake(
                    self.found.0,
                    "expected `->` between the ends of a flow",
                    format!("write `{word} -> {}`", self.found.1),
                );
            }
            None => names::suggest(word, STATEMENTS.map(|own| own.0)),
        };
        mistake(span, format!("no statement begins with `{word}`"), help)
    }

    /// Something that is missing between two tokens, or at the end of a line.
    fn gap(&self) -> Option<Diagnostic> {
        let (first, last) = (self.first().1, self.back(1).1);
        if self.wants(Rule::k_rate) {
            let help = "`S -> I rate x` moves x * S a unit of time, and `S -> I flux x` moves x in total";
            return mistake(self.span(), "expected `rate` or `flux`", help);
        }
        if self.wants(Rule::k_then) || self.wants(Rule::k_else) {
            let word = if self.wants(Rule::k_then) { "then" } else { "else" };
            return mistake(
                self.span(),
                format!("this `if` needs its `{word}`"),
                "write `if a > b then x else y`",
            );
        }
        if self.ends_too_soon() && last == "," {
            return mistake(self.span(), "nothing comes after this `,`", "remove it");
        }
        if self.ends_too_soon() && wants_more(last) {
            return mistake(self.span(), format!("expected a value after `{last}`"), "");
        }
        let declares = matches!(first, "param" | "state" | "var" | "let");
        if declares
            && self.wants(Rule::equals)
            && is("NAME", last)
            && (self.ends_too_soon() || self.found.1 == ",")
        {
            return mistake(self.back(1).0, format!("`{last}` has no value"), format!("write `{last} = …`"));
        }
        if self.found.1 == "=" && self.wants(Rule::operator) {
            return mistake(self.span(), "`=` does not compare", "write `==`, or for a threshold `>=`");
        }
        // The parser takes a stray name for the start of the next statement, and stops after it.
        let stray = usize::from(self.wants(Rule::arrow) && self.wants(Rule::colon));
        let (left, (span, right)) =
            (self.back(1 + stray).1, if stray == 1 { self.back(1) } else { self.found });
        if !(stray == 1 || self.wants(Rule::operator))
            || !(is_value(left) || matches!(left, ")" | "]"))
            || !(is_value(right) || right == "(")
        {
            return None;
        }
        let next = tokens(&self.text[span.end..]).next().map_or("", |token| token.1);
        if first == "infected"
            || self.wants(Rule::comma) && matches!(next, "=" | "[") && self.wants(Rule::close_brace)
        {
            return mistake(
                span,
                format!("expected a comma before `{right}`"),
                "the items of a list have commas between them",
            );
        }
        if self.wants(Rule::block) || self.wants(Rule::open_brace) {
            return matches!(next, "=" | "->")
                .then(|| mistake(span, "the actions of an event go in braces", "write `{ … }`"))?;
        }
        let before = if is_value(left) { "" } else { "…" };
        let after = if right == "(" { "…" } else { "" };
        let help = format!("a product needs its `*`: `{before}{left} * {right}{after}`");
        mistake(span, format!("expected an operator between `{left}` and `{right}`"), help)
    }

    fn general(&self) -> Diagnostic {
        let (wanted, found) = (describe(self.expected), self.found.1);
        let message = match found {
            _ if self.ends_too_soon() => {
                format!("expected {wanted} after `{}`", self.source.excerpt(self.span()))
            }
            _ if RESERVED.contains(&found) => {
                format!("expected {wanted}, but found the reserved word `{found}`")
            }
            _ if found.starts_with(char::is_control) => {
                format!("expected {wanted}, but found `{}`", found.escape_debug())
            }
            _ => format!("expected {wanted}, but found `{}`", self.source.excerpt(self.found.0)),
        };
        let error = Diagnostic::error(ErrorKind::Syntax, self.span(), message);
        match STATEMENTS.iter().find(|own| own.0 == self.first().1) {
            Some((_, example, _)) => error.help(format!("write it like `{example}`")),
            None if self.wants(Rule::arrow) => {
                error.help("write a flow like `S -> I rate beta * I / N`, and an equation like `dS/dt = …`")
            }
            None => error,
        }
    }
}

fn describe(expected: &[Rule]) -> String {
    let statement = expected.contains(&Rule::k_param) || expected.contains(&Rule::flow);
    let value = expected.contains(&Rule::number) || expected.contains(&Rule::expr);
    let mut words: Vec<&str> = Vec::new();
    for rule in expected {
        let word = match rule {
            Rule::operator => "an operator",
            Rule::comma => "`,`",
            _ if statement => "a statement",
            Rule::close => "`)`",
            Rule::close_bracket => "`]`",
            _ if value => "a value",
            Rule::name | Rule::place | Rule::item | Rule::dimension | Rule::binder => "a name",
            Rule::arrow => "`->`",
            Rule::equals => "`=`",
            Rule::open if expected.len() == 1 => "`(`",
            Rule::open_bracket if expected.len() == 1 => "`[`",
            Rule::open_brace | Rule::block => "`{`",
            Rule::close_brace => "`}`",
            Rule::dt => "`dt`",
            Rule::string => "text in double quotes",
            Rule::integer | Rule::numbers => "a whole number",
            Rule::labels | Rule::list => "a list in `[ ]`",
            Rule::k_in if !expected.contains(&Rule::operator) => "`in`",
            _ => continue,
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    if words.is_empty() { "something else".to_owned() } else { words.join(" or ") }
}
