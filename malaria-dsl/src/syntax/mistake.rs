//! Turns the place where the parser stopped into the mistake that the writer made.

use malaria_core::{ErrorKind, names};
use pest::error::Error;

use super::grammar::Rule;
use super::habits::advise;
use super::recovery::needs_more;
use super::stop::Stop;
use super::tokens::{Token, is_name, is_number, is_text, open_bracket, texts, tokens};
use super::vocabulary::{OPENINGS, Opening, RESERVED};
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// Each recognises one kind of mistake. The first that does so is used.
const DIAGNOSES: [fn(&Stop<'_>) -> Option<Diagnostic>; 9] = [
    wrong_header,
    known_habit,
    wrong_literal,
    glued_word,
    comma_in_number,
    wrong_bracket,
    foreign_keyword,
    missing_part,
    missing_separator,
];

pub(super) fn explain(source: &Source, text: &str, error: &Error<Rule>) -> Diagnostic {
    let stop = Stop::new(source, text, error);
    DIAGNOSES.iter().find_map(|diagnose| diagnose(&stop)).unwrap_or_else(|| unexpected(&stop))
}

fn mistake(span: Span, message: impl Into<String>, help: impl Into<String>) -> Option<Diagnostic> {
    Some(Diagnostic::error(ErrorKind::Syntax, span, message).help(help))
}

fn is_value(token: &str) -> bool {
    (is_name(token) || is_number(token)) && !RESERVED.contains(&token)
}

/// A mistake before the model's `{`.
fn wrong_header(stop: &Stop<'_>) -> Option<Diagnostic> {
    let found = stop.found;
    let header: Vec<&str> = tokens(&stop.text[..found.span.end]).take(6).map(|token| token.text).collect();
    if let Some((&last, earlier)) = header.split_last()
        && (earlier.contains(&"{") || found.text.is_empty() && last == "{")
    {
        return None;
    }
    let help = if stop.source.bare { "write `Name { … }`" } else { "write `model Name { … }`" };
    match header[..] {
        ["model", _, ..] if stop.source.bare => {
            mistake(stop.back(1).span, "`model!` takes a model without the word `model`", help)
        }
        [] | [_] => mistake(found.span, "expected a model", format!("{help} around the statements")),
        ["model", "{"] => mistake(found.span, "the model needs a name", help),
        _ if stop.ends_too_soon() => mistake(stop.span(), "expected `{` after the model's name", help),
        _ => mistake(stop.span(), "a model's name is one word", "write it like `RossMacdonald`"),
    }
}

fn known_habit(stop: &Stop<'_>) -> Option<Diagnostic> {
    let advice = advise(&texts(&stop.line), stop.accepted)?;
    mistake(stop.line[advice.underlined].span, advice.message, advice.help)
}

/// A range, a text or a name that is wrong in itself.
fn wrong_literal(stop: &Stop<'_>) -> Option<Diagnostic> {
    let Token { span, text: found } = stop.found;
    let last = stop.back(1).text;
    if stop.expects(Rule::through) || stop.expects(Rule::numbers) && is_number(found) {
        mistake(stop.span(), "a range is written with `..=`", "write `1..=10`, which has both its ends")
    } else if is_text(found) && !(found.len() > 1 && found.ends_with(['"', '”'])) {
        mistake(span, "this text is never closed", "end it with `\"` on the same line")
    } else if stop.expects(Rule::string) && last == "(" {
        mistake(stop.span(), "a path goes in double quotes", "write it like `\"rain.csv\"`")
    } else if last.ends_with('_') && last.len() > 1 && found == "{" {
        mistake(span, "a name takes no braces", "write it like `S_h`")
    } else {
        None
    }
}

/// `2beta`, or `math.exp`.
fn glued_word(stop: &Stop<'_>) -> Option<Diagnostic> {
    [stop.found, stop.back(1)].into_iter().find_map(|Token { span, text: word }| {
        if let Some((number, name)) = split_after_number(word) {
            let help = format!("a product needs its `*`: `{number} * {name}`");
            return mistake(span, format!("expected an operator between `{number}` and `{name}`"), help);
        }
        let (_, last_part) =
            word.rsplit_once('.').filter(|&(_, last_part)| is_name(word) && is_name(last_part))?;
        let is_called = stop.line.iter().any(|token| token.span.start == span.end && token.text == "(");
        let mended = if is_called { last_part.to_owned() } else { word.replace('.', "_") };
        mistake(span, "a name cannot hold a `.`", format!("write `{mended}`"))
    })
}

/// `2beta` as `2` and `beta`.
fn split_after_number(word: &str) -> Option<(&str, &str)> {
    let parses = |text: &str| text.parse::<f64>().is_ok();
    let number_end = (1..word.len().min(32)).rfind(|&end| word.get(..end).is_some_and(parses))?;
    let (number, name) = word.split_at(number_end);
    (is_number(word) && is_name(name) && name != "e" && !parses(&word.replace('_', "")))
        .then_some((number, name))
}

fn comma_in_number(stop: &Stop<'_>) -> Option<Diagnostic> {
    // The parser stops at the comma, or in a list of declarations after it.
    let comma = stop.accepted.checked_sub(usize::from(stop.found.text != ","))?;
    let [before, Token { text: ",", .. }, after] = stop.line.get(comma.checked_sub(1)?..comma + 2)? else {
        return None;
    };
    if !is_number(before.text) || !is_number(after.text) || after.span.start != before.span.end + 1 {
        return None;
    }
    let help = "write decimals with a point, as in `0.5`, and thousands as `1000` or `1_000`";
    mistake(before.span.to(after.span), "a number cannot hold a comma", help)
}

fn wrong_bracket(stop: &Stop<'_>) -> Option<Diagnostic> {
    let Token { span, text: found } = stop.found;
    if stop.expects(Rule::EOI) {
        let help = "a file holds one model; look for a `}` too many";
        return mistake(span, "this comes after the end of the model", help);
    }
    let end = if found.is_empty() { stop.text.len() } else { span.start };
    let Token { span: open_span, text: open } = open_bracket(&stop.text[..end])?;
    let (close, closing_rule) = match open {
        "(" => (")", Rule::close),
        "[" => ("]", Rule::close_bracket),
        _ => ("}", Rule::close_brace),
    };
    let expects_close = stop.expects(closing_rule);
    let never_closed =
        |span| mistake(span, format!("this `{open}` is never closed"), format!("add the `{close}`"));
    match found {
        "" if open == "{" && expects_close => never_closed(unclosed_block(stop).unwrap_or(open_span)),
        _ if open != "{" && expects_close && (stop.ends_too_soon() || found == "}") => {
            never_closed(open_span)
        }
        ")" | "]" if open == "{" => mistake(span, format!("this `{found}` closes nothing"), "remove it"),
        ")" | "]" if found != close && expects_close => mistake(
            span,
            format!("this `{found}` does not match the `{open}` before it"),
            format!("write `{close}`"),
        ),
        _ => None,
    }
}

/// The inner block that the last `}` closes, if the indentation shows that `}` to be the model's.
fn unclosed_block(stop: &Stop<'_>) -> Option<Span> {
    let last_brace = tokens(stop.text).last().filter(|last| last.text == "}")?.span.start;
    let opening = open_bracket(&stop.text[..last_brace])?;
    (stop.source.column(last_brace) == 1).then_some(opening.span)
}

/// A statement that begins with a word of another language.
fn foreign_keyword(stop: &Stop<'_>) -> Option<Diagnostic> {
    let Token { span, text: word } = stop.first();
    let next = stop.found.text;
    let stopped_after_it = span == stop.back(1).span && stop.expects(Rule::arrow) && !stop.ends_too_soon();
    if !stopped_after_it || !(is_value(next) || next == "{") || Opening::of(word).is_some() {
        return None;
    }
    let lowercase = word.to_lowercase();
    let help = if let Some(meant) = Opening::meant_by(&lowercase) {
        meant.help()
    } else if lowercase == "flow" || lowercase == "transition" {
        "write a flow like `S -> I rate beta * I / N`".to_owned()
    } else if stop.line.iter().any(|token| matches!(token.text, "rate" | "flux")) {
        let help = format!("write `{word} -> {next}`");
        return mistake(stop.found.span, "expected `->` between the ends of a flow", help);
    } else {
        names::suggest(word, OPENINGS.iter().map(|opening| opening.keyword))
    };
    mistake(span, format!("no statement begins with `{word}`"), help)
}

/// A keyword or a value that is left out.
fn missing_part(stop: &Stop<'_>) -> Option<Diagnostic> {
    let last = stop.back(1).text;
    let is_declaration = matches!(stop.first().text, "param" | "state" | "var" | "let");
    let ends_item = stop.ends_too_soon() || stop.found.text == ",";
    if stop.expects(Rule::k_rate) {
        let help = "`S -> I rate x` moves x * S a unit of time, and `S -> I flux x` moves x in total";
        mistake(stop.span(), "expected `rate` or `flux`", help)
    } else if stop.expects(Rule::k_then) || stop.expects(Rule::k_else) {
        let word = if stop.expects(Rule::k_then) { "then" } else { "else" };
        mistake(stop.span(), format!("this `if` needs its `{word}`"), "write `if a > b then x else y`")
    } else if stop.ends_too_soon() && last == "," {
        mistake(stop.span(), "nothing comes after this `,`", "remove it")
    } else if stop.ends_too_soon() && needs_more(last) {
        mistake(stop.span(), format!("expected a value after `{last}`"), "")
    } else if is_declaration && stop.expects(Rule::equals) && is_name(last) && ends_item {
        mistake(stop.back(1).span, format!("`{last}` has no value"), format!("write `{last} = …`"))
    } else if stop.found.text == "=" && stop.expects(Rule::operator) {
        mistake(stop.span(), "`=` does not compare", "write `==`, or for a threshold `>=`")
    } else {
        None
    }
}

/// Two values with no operator, comma or brace between them.
fn missing_separator(stop: &Stop<'_>) -> Option<Diagnostic> {
    // The parser takes a stray name for the start of the next statement, and stops after it.
    let took_stray_name = stop.expects(Rule::arrow) && stop.expects(Rule::colon);
    let left = stop.back(if took_stray_name { 2 } else { 1 }).text;
    let Token { span, text: right } = if took_stray_name { stop.back(1) } else { stop.found };
    let are_values = (is_value(left) || matches!(left, ")" | "]")) && (is_value(right) || right == "(");
    if !are_values || !(took_stray_name || stop.expects(Rule::operator)) {
        return None;
    }
    let next = tokens(&stop.text[span.end..]).next().map_or("", |token| token.text);
    let is_next_member =
        stop.expects(Rule::comma) && stop.expects(Rule::close_brace) && matches!(next, "=" | "[");
    if stop.first().text == "infected" || is_next_member {
        let help = "the items of a list have commas between them";
        return mistake(span, format!("expected a comma before `{right}`"), help);
    }
    if stop.expects(Rule::block) || stop.expects(Rule::open_brace) {
        return mistake(span, "the actions of an event go in braces", "write `{ … }`")
            .filter(|_| matches!(next, "=" | "->"));
    }
    let before = if is_value(left) { "" } else { "…" };
    let after = if right == "(" { "…" } else { "" };
    let help = format!("a product needs its `*`: `{before}{left} * {right}{after}`");
    mistake(span, format!("expected an operator between `{left}` and `{right}`"), help)
}

/// What the parser expected and found, for a mistake of no known kind.
fn unexpected(stop: &Stop<'_>) -> Diagnostic {
    let expected = describe_expected(stop);
    let found = stop.found.text;
    let message = if stop.ends_too_soon() {
        format!("expected {expected} after `{}`", stop.source.excerpt(stop.span()))
    } else if RESERVED.contains(&found) {
        format!("expected {expected}, but found the reserved word `{found}`")
    } else if found.starts_with(char::is_control) {
        format!("expected {expected}, but found `{}`", found.escape_debug())
    } else {
        format!("expected {expected}, but found `{}`", stop.source.excerpt(stop.found.span))
    };
    let error = Diagnostic::error(ErrorKind::Syntax, stop.span(), message);
    match Opening::of(stop.first().text) {
        Some(opening) => error.help(opening.help()),
        None if stop.expects(Rule::arrow) => {
            error.help("write a flow like `S -> I rate beta * I / N`, and an equation like `dS/dt = …`")
        }
        None => error,
    }
}

fn describe_expected(stop: &Stop<'_>) -> String {
    let expects_value = stop.expects(Rule::number) || stop.expects(Rule::expr);
    let mut phrases: Vec<&str> = Vec::new();
    for rule in stop.expected {
        let phrase = match rule {
            Rule::operator => "an operator",
            Rule::comma => "`,`",
            _ if stop.expects_statement() => "a statement",
            Rule::close => "`)`",
            Rule::close_bracket => "`]`",
            _ if expects_value => "a value",
            Rule::name | Rule::place | Rule::item | Rule::dimension | Rule::binder | Rule::heading => {
                "a name"
            }
            Rule::arrow => "`->`",
            Rule::equals => "`=`",
            Rule::tilde if stop.first().text == "observe" => "`~`",
            Rule::open if stop.expected.len() == 1 => "`(`",
            Rule::open_bracket if stop.expected.len() == 1 => "`[`",
            Rule::open_brace | Rule::block => "`{`",
            Rule::close_brace => "`}`",
            Rule::dt => "`dt`",
            Rule::string => "text in double quotes",
            Rule::integer | Rule::numbers => "a whole number",
            Rule::labels | Rule::list => "a list in `[ ]`",
            Rule::k_in if !stop.expects(Rule::operator) => "`in`",
            _ => continue,
        };
        if !phrases.contains(&phrase) {
            phrases.push(phrase);
        }
    }
    if phrases.is_empty() { "something else".to_owned() } else { phrases.join(" or ") }
}
