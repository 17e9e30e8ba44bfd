//! What people write out of habit from papers and other languages, and what to tell them.

use super::tokens::{is_arrow, is_name, is_number, is_text};

/// A pattern of tokens, a message and a help. The first that fits the place of a mistake is used.
///
/// In a pattern, `START` is where a statement can begin; `NAME`, `NUM`, `TEXT` and `BAR` are one token each;
/// `a|b` is either; `…` is any tokens; and `@` comes before the token to underline. In the texts, `$1` is
/// the pattern's first token, `…` not counted.
#[rustfmt::skip]
const HABITS: &[(&str, &str, &str)] = &[
    // Equations.
    ("START NAME @'|′|’ =", "a derivative is not written with a prime", "write `d$1/dt = …`"),
    ("START @d|D|deriv|diff ( NAME )", "this is not how a derivative is written", "write `d$3/dt = …`"),
    ("START NAME @( t ) / dt", "a derivative takes no `(t)`", "write `$1/dt = …`"),
    ("START @d NAME / dt", "a derivative has no space after its `d`", "write `d$2/dt = …`"),
    ("START NAME @( 0 ) =", "an initial value is part of the declaration", "write `state $1 = …`"),
    ("state|var|,|{ NAME @( 0 ) =", "an initial value takes no `(0)`", "write `$2 = …`"),
    ("let|param|output NAME @( t ) =", "a definition takes no `(t)`", "write `let $2 = …`, and use `t` in it"),
    ("START NAME @( NAME … ) =", "a definition needs a keyword",
        "write `let $1 = …`, which may use `t`, or `fn $1($3) = …`"),
    // Flows.
    ("START @->", "this flow has no source", "write `_` for the outside, as in `_ -> S flux 5`"),
    ("START @0|∅ ->", "`$1` is not a compartment", "write `_` for the outside"),
    ("-> @0|∅", "`$2` is not a compartment", "write `_` for the outside"),
    ("START NAME @< ->", "a flow goes one way", "write two flows, each with its own rate"),
    ("START NAME @↔|⇌|⇄", "a flow goes one way", "write two flows, each with its own rate"),
    ("START NAME @< - NAME rate|flux", "a flow goes from left to right", "write `$4 -> $1`"),
    ("NAME @< -", "`<-` does not assign", "write `=`, as in `param $1 = 0.1`"),
    ("START NAME @= >", "this is not the arrow of a flow", "write `->`"),
    ("START NAME @- ->|>", "this is not the arrow of a flow", "write `->`"),
    ("START NAME @>|to NAME", "this is not the arrow of a flow", "write `->`"),
    ("START NAME -> NAME @->", "a flow has two ends", "write one flow for each step, each with its own rate"),
    ("START NAME @+ … ->", "a flow has one source", "put the other in the rate: `S -> I rate beta * I`"),
    ("START NAME @, … ->", "a flow has one source",
        "write one flow for each, or name their population, as in `N -> _ rate mu`"),
    ("-> NAME @,|+", "a flow has one target", "write one flow for each, with its share of the rate"),
    ("-> rate|flux @rate|flux", "expected a value after `$2`", "remove one `$3`"),
    ("-> @rate|flux NAME|NUM|(", "this flow has no target", "write `_` for the outside, as in `S -> _ $2 …`"),
    ("rate|flux|amount @=|:", "`$1` takes no `$2`", "write the value straight after it, as in `$1 0.1`"),
    // Declarations.
    ("START population @{", "a population needs a name for its total", "write `population N { … }`"),
    ("START param|state|var|let @{|:", "`$1` takes no `$2`", "write `$1 a = 1, b = 2`"),
    ("param|state|var|let|, @if|then|else|and|or|not =", "`$2` is a reserved word", "choose another name"),
    ("param|state|var|let|, NAME @- NAME =", "a name cannot hold a `-`", "write `$2_$4`"),
    ("param|state|var|let NAME @NAME =", "a name cannot hold a space", "write `$2_$3`"),
    ("param|state|var|let|, @NUM =", "a name cannot begin with a digit", "begin it with a letter"),
    ("param|state|var|let|, NAME @:", "a value comes after `=`", "write `$2 = …`"),
    ("NUM @in (|NUM", "a range is written in square brackets", "write `in [0, 1]`"),
    ("population NAME { … @NAME ,|}", "`$4` has no initial value",
        "a population declares its members, as in `{ $4 = 0, … }`; for a total of others, use `let`"),
    ("START output NAME @/|*|+|-|(", "an output needs a name", "write `output name = $2 $3 …`"),
    ("NUM @per|day|days|week|weeks|month|months|year|years", "a number takes no unit",
        "use one unit of time throughout, and name it in a comment"),
    // Strata.
    ("START index NAME = [ … NUM @-|+", "a label like this goes in double quotes", "write `[\"0-4\", \"5-14\"]`"),
    ("START index NAME = @{|(", "labels go in square brackets", "write `[young, old]`"),
    ("] @[", "all subscripts go in one pair of brackets", "write `[a, b]`"),
    ("sum ( … @for NAME in NAME", "a sum names its index first", "write `sum($4 in $6, …)`"),
    // Data and events.
    ("START series NAME = @TEXT", "a series needs its kind", "write `linear($4)`, or `step` or `spline`"),
    ("START epoch @NUM|=", "an epoch is a date in double quotes", "write `epoch \"2024-01-01\"`"),
    ("START at @t|time|day =|==|NUM", "`at` takes the time alone", "write `at 10 { … }`"),
    ("START every … @to", "`every` ends with `until`", "write `every 30 from 10 until 100 { … }`"),
    ("START @if", "`if` chooses a value and is no statement",
        "write `when I > 100 { beta = 0.1 }`, or `let b = if t > 5 then 0.1 else 0.3`"),
    ("START NAME @+|-|*|/ =", "there is no `$2=`", "write `$1 = $1 $2 …`"),
    ("{ NAME = … @, NAME =|->", "the actions of an event take no commas", "write `;` or nothing"),
    ("if|when|and|or|(|= @~", "there is no `$2` in a formula", "write `not`, and `!=` for unequal"),
    // Priors and observations.
    ("param|, NAME @~", "a parameter has a value before its prior", "write `$2 = 1 ~ …`, with the value to start from"),
    ("START NAME @~", "a distribution needs a keyword",
        "write `observe $1 ~ …` for a column of the data, or put a prior where `$1` is declared"),
    ("~ NAME ( … ) in [ … @]", "a range comes before the prior", "write `param x = 1 in [0, 5] ~ $2(…)`"),
    ("~ NAME ( … NAME @=", "the arguments of a distribution have no names", "give their values alone, in order"),
    ("START observe NAME @=", "an observation has a distribution, not a value",
        "write `observe $2 ~ poisson(…)`, or for a column of a run `output $2 = …`"),
    // Expressions.
    ("START @%|!", "`$1` does not begin a comment", "write `//`"),
    ("NUM @%", "`%` is not part of a number", "write a percentage as a fraction, and a remainder as `mod(a, b)`"),
    ("@%", "`%` means nothing here", "begin a comment with `//`, and write a remainder as `mod(a, b)`"),
    ("@♯", "`#` begins a comment only in a file", "write `//`"),
    ("@\\ NAME", "a name takes no backslash", "write `$2`"),
    ("@?", "there is no `? :`", "write `if a > b then x else y`"),
    ("@&", "there is no `&`", "join conditions with `and`"),
    ("@BAR", "there is no `|`", "join conditions with `or`, and write an absolute value as `abs(x)`"),
    ("@!", "there is no `$1`", "write `not`, and `!=` for unequal"),
    ("@~ =", "there is no `$1` in a formula", "write `not`, and `!=` for unequal"),
    ("*|/|+|-|^ @[|{", "only round brackets group", "write `( … )`"),
    ("rate|flux|amount @[|{", "only round brackets group", "write `( … )`"),
    ("exp|ln|log|sqrt|sin|cos @NAME|NUM|[|{", "a function needs round brackets", "write `$1(…)`"),
    ("NAME @( 0 )", "an initial value has no name of its own", "make it a parameter, as in `param $1_0 = …`"),
];

/// How far past the underlined token the parser may stop, having taken what follows for something else.
const MOST_OVERRUN: usize = 2;

pub(super) struct Advice {
    /// The position of a token in the line.
    pub(super) underlined: usize,
    pub(super) message: String,
    pub(super) help: String,
}

/// The advice for a line's tokens, if a habit explains why the parser stopped at the one at `stop`.
pub(super) fn advise(line: &[&str], stop: usize) -> Option<Advice> {
    HABITS.iter().find_map(|(pattern, message, help)| {
        let is_anchored = pattern.starts_with("START ");
        let parts: Vec<&str> = pattern.split_whitespace().skip(usize::from(is_anchored)).collect();
        let marked = parts.iter().filter(|&&part| part != "…").position(|part| part.starts_with('@'))?;
        let mut search = Search { line, stop, marked, matched: Vec::new() };
        let can_start =
            |&start: &usize| !is_anchored || start == 0 || matches!(line[start - 1], "{" | "}" | ";");
        (0..line.len()).filter(can_start).find(|&start| search.fits(&parts, start))?;
        Some(Advice {
            underlined: search.matched[marked],
            message: search.fill(message),
            help: search.fill(help),
        })
    })
}

/// The matching of one pattern against one line.
struct Search<'a> {
    line: &'a [&'a str],
    stop: usize,
    /// Which of the matched tokens is to be underlined.
    marked: usize,
    /// The position of the token that each part of the pattern so far has matched.
    matched: Vec<usize>,
}

impl Search<'_> {
    /// Whether the rest of the pattern fits from a position on. If not, `matched` is left as it was.
    fn fits(&mut self, parts: &[&str], position: usize) -> bool {
        match parts {
            [] => (self.matched[self.marked]..=self.matched[self.marked] + MOST_OVERRUN).contains(&self.stop),
            ["…", rest @ ..] => (position..self.line.len()).any(|later| self.fits(rest, later)),
            [part, rest @ ..] => {
                let mut kinds = part.trim_start_matches('@').split('|');
                if !self.line.get(position).is_some_and(|token| kinds.any(|kind| is_of_kind(token, kind))) {
                    return false;
                }
                self.matched.push(position);
                let fits = self.fits(rest, position + 1);
                if !fits {
                    self.matched.pop();
                }
                fits
            }
        }
    }

    /// A text with the matched tokens in place of `$1`, `$2` and so on.
    fn fill(&self, template: &str) -> String {
        let mut text = template.to_owned();
        for (number, &position) in (1..).zip(&self.matched) {
            text = text.replace(&format!("${number}"), self.line[position]);
        }
        text
    }
}

fn is_of_kind(token: &str, kind: &str) -> bool {
    match kind {
        "NAME" => is_name(token),
        "NUM" => is_number(token),
        "TEXT" => is_text(token),
        "BAR" => token == "|",
        "->" => is_arrow(token),
        _ => token == kind,
    }
}
