//! Turns the place where the parser gave up into the mistake that a person made.

use malaria_core::{ErrorKind, names};
use pest::error::{Error, ErrorVariant, InputLocation};

use super::Rule;
use super::tokens::{open_bracket, tokens};
use crate::{Diagnostic, Source, Span};

/// Each statement's first word, and an example of it.
const STATEMENTS: [(&str, &str); 17] = [
    ("param", "param beta = 0.3, gamma = 0.1 in [0, 1]"),
    ("state", "state S = 990, I = 10"),
    ("var", "var x = 0"),
    ("population", "population N { S = 990, I = 10 }"),
    ("infected", "infected E, I"),
    ("let", "let force = beta * I / N"),
    ("output", "output prevalence = I / N"),
    ("count", "count cases = infection"),
    ("incidence", "incidence weekly = infection"),
    ("fn", "fn sat(x, k) = x / (k + x)"),
    ("denominator", "denominator N(h) = 1 - exp(-h)"),
    ("index", "index age = [child, adult]` or `index patch = 1..=10"),
    ("series", "series rain = linear(\"rain.csv\", \"rain\")"),
    ("for", "for a in age { I[a] -> R[a] rate gamma }"),
    ("at", "at 10 { S -> V amount 0.2 * S }"),
    ("every", "every 30 from 20 until 100 { M = 0.5 * M }"),
    ("when", "when I > 100 { beta = 0.15 }"),
];

const RESERVED: [&str; 6] = ["if", "then", "else", "and", "or", "not"];

pub(super) fn explain(source: &Source, text: &str, error: &Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let expected: &[Rule] = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives,
        ErrorVariant::CustomError { .. } => &[],
    };
    let wants = |rule: Rule| expected.contains(&rule);
    let mistake = |span: Span, message: &str| Diagnostic::error(ErrorKind::Syntax, span, message);

    let nothing = (Span::default(), "");
    let last_two = tokens(&text[..at]).fold([nothing; 2], |[_, last], token| [last, token]);
    let [(earlier_span, earlier), (last_span, last)] = last_two;
    let (found_span, found) = tokens(&text[at..]).next().map_or((last_span, ""), |(span, token)| {
        (Span { start: span.start + at, end: span.end + at }, token)
    });
    let same_line = |a: Span, b: Span| source.line(a.start) == source.line(b.start);
    let on_line = !found.is_empty() && same_line(last_span, found_span);
    let line = source.line_span(last_span.start);
    let first_word = tokens(&text[line.start..line.end]).next().map_or("", |(_, word)| word);
    let example = STATEMENTS.iter().find(|(word, _)| *word == first_word).map(|(_, example)| example);
    let is_value = |token: &str| {
        token.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '.') && !RESERVED.contains(&token)
    };

    if last.is_empty() {
        return mistake(found_span, "expected a model")
            .help("write `model Name { … }` in a file, and `Name { … }` inside `model!`");
    }
    // A name that could only have begun the next statement.
    let stray_name = wants(Rule::arrow) && wants(Rule::colon);
    if stray_name && same_line(earlier_span, last_span) && (is_value(earlier) || ")]".contains(earlier)) {
        let message = format!("expected an operator between `{earlier}` and `{last}`");
        return mistake(last_span, &message).help(if found == "=" || first_word == "infected" {
            format!("separate them with a comma: `{earlier}, {last}`")
        } else {
            format!("a product needs its `*`: `{earlier} * {last}`")
        });
    }
    if stray_name && example.is_none() && last.len() > 2 && is_value(found) && on_line {
        let hint = names::suggest(last, STATEMENTS.map(|(word, _)| word));
        return mistake(last_span, &format!("no statement begins with `{last}`")).help(hint);
    }
    if wants(Rule::k_rate) {
        return mistake(if on_line { found_span } else { last_span }, "expected `rate` or `flux`")
            .help("`S -> I rate x` moves x * S a unit of time, and `S -> I flux x` moves x in total");
    }
    if wants(Rule::operator) && on_line {
        let message = format!("unexpected `{}` after `{last}`", source.excerpt(found_span));
        let help = match found {
            "=" => Some("compare with `==`"),
            "&" | "|" => Some("join conditions with `and` and `or`"),
            "%" => Some("write a percentage as a fraction, and a remainder as `mod(a, b)`"),
            "," if !wants(Rule::comma) => Some("write decimals with a point, as in `0.5`"),
            ")" | "]" if open_bracket(&text[..at]).is_none_or(|(_, open)| open == "{") => {
                Some("this bracket closes nothing; remove it")
            }
            _ if found == "(" || is_value(found) => Some("a product needs its `*`"),
            _ => None,
        };
        if let Some(help) = help {
            return mistake(found_span, &message).help(help);
        }
    }
    if let Some((span, open)) = open_bracket(&text[..at]) {
        let (close, rule) = match open {
            "(" => (")", Rule::close),
            "[" => ("]", Rule::close_bracket),
            _ => ("}", Rule::close_brace),
        };
        if wants(rule) && if open == "{" { found.is_empty() } else { !on_line } {
            return mistake(span, &format!("this `{open}` is never closed"))
                .help(format!("add the `{close}`"));
        }
    }
    let shown = match found {
        "" => "the end of the model".to_owned(),
        _ if RESERVED.contains(&found) => format!("the reserved word `{found}`"),
        _ => format!("`{}`", source.excerpt(found_span).escape_debug())
            .replace("\\\"", "\"")
            .replace("\\'", "'"),
    };
    let span = if on_line || wants(Rule::close_brace) || wants(Rule::EOI) { found_span } else { last_span };
    let error = mistake(span, &format!("expected {}, but found {shown}", describe(expected)));
    match example {
        _ if found == "'" => error.help("write an equation as `dS/dt = …`, and text in double quotes"),
        _ if wants(Rule::k_then) || wants(Rule::k_else) => error.help("write `if a > b then x else y`"),
        _ if wants(Rule::EOI) => error.help("a file holds one model; look for a `}` too many"),
        Some(example) => error.help(format!("write it like `{example}`")),
        None if wants(Rule::arrow) => error.help("write a flow like `S -> I rate beta * I / N`"),
        None => error,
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
            Rule::through => "`..=`",
            Rule::dt => "`dt`",
            Rule::string => "text in double quotes",
            Rule::integer | Rule::numbers => "a whole number",
            Rule::labels | Rule::list => "a list in `[ ]`",
            Rule::k_then => "`then`",
            Rule::k_else => "`else`",
            Rule::k_in => "`in`",
            Rule::EOI => "the end of the file",
            _ => continue,
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    if words.is_empty() { "something else".to_owned() } else { words.join(" or ") }
}

/// Whether a line can be left out without making a new mistake of its neighbours.
pub(super) fn stands_alone(text: &str, line: Span) -> bool {
    let own = &text[line.start..line.end];
    let continues = |token: &str| ",+-*/^=([".contains(token) || RESERVED.contains(&token);
    let mut edges =
        [tokens(&text[..line.start]).last(), tokens(own).last(), tokens(&text[line.end..]).next()];
    if edges[1].is_some_and(|(_, token)| token != ",") && edges[2].is_some() {
        edges[1] = None;
    }
    own.matches('{').count() == own.matches('}').count()
        && !own.trim().is_empty()
        && !own.contains("/*")
        && !own.contains("*/")
        && edges[0].is_some()
        && open_bracket(&text[..line.start]).is_some_and(|(_, open)| open == "{")
        && edges.iter().flatten().all(|(_, token)| !continues(token))
}
