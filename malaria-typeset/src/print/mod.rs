//! How formulas look. Brackets, spaces and line breaks are decided once, for every format.

mod breaking;
pub(crate) mod html;
mod latex;

use malaria_core::names;

use crate::math::{Math, Symbol};
use crate::name;

/// A longer name is cut short in the middle, so that no line grows wider than TeX can measure.
const LONGEST_WORD: usize = 100;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// In italics.
    Letter(char),
    /// Upright.
    Word(String),
    Digits(String),
    Sign(char),
    ThinSpace,
    Row(Vec<Shape>),
    /// The base, the subscript and the superscript.
    Scripts(Box<Shape>, Option<Box<Shape>>, Option<Box<Shape>>),
    Fraction(Box<[Shape; 2]>),
    Root(Box<Shape>),
    Fenced(char, Box<Shape>, Option<char>),
    /// A large bracket whose partner may be on another line.
    Bracket(char),
    /// A sum sign with its limits.
    Sigma(Box<[Shape; 2]>),
    /// Cells, and whether they are centred.
    Grid(Vec<Vec<Shape>>, bool),
}

impl Shape {
    pub(crate) fn of(math: &Math) -> Self {
        let signed = |(at, (minus, term)): (usize, &(bool, Math))| {
            let sign = if *minus { Some('−') } else { (at > 0).then_some('+') };
            sign.map(Self::Sign).into_iter().chain([Self::bracketed(term, is_sum(term))])
        };
        match math {
            Math::Number(value) => Self::number(*value),
            Math::Symbol(symbol) => Self::symbol(symbol),
            Math::Text(text) | Math::Code(text) | Math::Alert(text) => Self::word(text),
            Math::Sum(terms) => Self::Row(terms.iter().enumerate().flat_map(signed).collect()),
            Math::Product(factors) => Self::product(factors),
            Math::Fraction(parts) => Self::Fraction(parts.each_ref().map(Self::of).into()),
            Math::Power(parts) => {
                let bare = match &parts[0] {
                    Math::Symbol(symbol) => symbol.superscript.is_none(),
                    Math::Number(value) => *value >= 0.0 && !digits(*value).contains('e'),
                    _ => false,
                };
                Self::bracketed(&parts[0], !bare).raised(Self::of(&parts[1]))
            }
            Math::Call(name, arguments) => Self::call(name, arguments),
            Math::Relation(sign, sides) => {
                let [a, b] = sides.each_ref().map(|side| {
                    Self::bracketed(side, *sign == '∧' && matches!(side, Math::Relation('∨', _)))
                });
                Self::Row(vec![a, Self::Sign(*sign), b])
            }
            Math::Indicator(condition) => Self::of(condition).fenced('[', ']'),
            Math::Series(parts) => {
                let [variable, first, last, term] = &**parts;
                let from = Self::Row(vec![Self::of(variable), Self::Sign('='), Self::of(first)]);
                Self::Row(vec![
                    Self::Sigma([from, Self::of(last)].into()),
                    Self::bracketed(term, is_sum(term)),
                ])
            }
            Math::Cases(parts) => {
                let [condition, a, b] = parts.each_ref().map(Self::of);
                let rows = vec![
                    vec![a, Self::Row(vec![Self::word("if "), condition])],
                    vec![b, Self::word("otherwise")],
                ];
                Self::Fenced('{', Self::Grid(rows, false).into(), None)
            }
            Math::Tuple(items) => Self::list(items.iter().map(Self::of)).fenced('(', ')'),
            Math::Matrix(rows) => {
                Self::Grid(rows.iter().map(|row| row.iter().map(Self::of).collect()).collect(), true)
                    .fenced('(', ')')
            }
            Math::Row(items) => Self::Row(items.iter().map(Self::of).collect()),
        }
    }

    fn fenced(self, open: char, close: char) -> Self {
        Self::Fenced(open, self.into(), Some(close))
    }

    fn into_items(self) -> Vec<Self> {
        if let Self::Row(items) = self { items } else { vec![self] }
    }

    fn raised(self, power: Self) -> Self {
        match self {
            Self::Scripts(base, below, None) => Self::Scripts(base, below, Some(power.into())),
            base => Self::Scripts(base.into(), None, Some(power.into())),
        }
    }

    fn bracketed(math: &Math, needed: bool) -> Self {
        if needed { Self::of(math).fenced('(', ')') } else { Self::of(math) }
    }

    fn list(items: impl Iterator<Item = Self>) -> Self {
        Self::Row(items.flat_map(|item| [Self::Sign(','), item]).skip(1).collect())
    }

    fn word(text: &str) -> Self {
        let letters: Vec<char> = text.chars().collect();
        if letters.len() <= LONGEST_WORD {
            return Self::Word(text.to_owned());
        }
        Self::Word(
            letters[..LONGEST_WORD / 2]
                .iter()
                .chain(&['…'])
                .chain(&letters[letters.len() - LONGEST_WORD / 2..])
                .collect(),
        )
    }

    fn number(value: f64) -> Self {
        let text = digits(value.abs());
        let size = match text.split_once('e') {
            _ if value.is_infinite() => Self::Sign('∞'),
            Some((digits, power)) => {
                let power = Self::Digits("10".to_owned()).raised(Self::number(power.parse().unwrap_or(0.0)));
                if digits == "1" {
                    power
                } else {
                    Self::Row(vec![Self::Digits(digits.to_owned()), Self::Sign('×'), power])
                }
            }
            None => Self::Digits(text),
        };
        if value < 0.0 { Self::Row(vec![Self::Sign('−'), size]) } else { size }
    }

    fn symbol(symbol: &Symbol) -> Self {
        let primed = symbol.name.contains('′');
        let parts = if symbol.verbatim {
            vec![symbol.name.clone()]
        } else {
            name::parts(&symbol.name.replace('′', ""))
        };
        let letter = |c: char| if c.is_ascii_digit() { Self::Digits(c.into()) } else { Self::Letter(c) };
        let mut parts =
            parts.iter().enumerate().map(|(at, part)| match part.chars().collect::<Vec<char>>()[..] {
                [only] => letter(only),
                [a, b] if at > 0 || a == 'Δ' => Self::Row(vec![letter(a), letter(b)]),
                _ => Self::word(part),
            });
        let base = parts.next().unwrap_or(Self::Row(Vec::new()));
        let base = if primed { base.raised(Self::Sign('′')) } else { base };
        let below: Vec<Self> = parts.chain(symbol.subscripts.iter().map(Self::of)).collect();
        let below = (!below.is_empty()).then(|| Self::list(below.into_iter()).into());
        let above = symbol.superscript.as_deref().map(|own| Self::of(own).into());
        let whole =
            if below.is_some() || above.is_some() { Self::Scripts(base.into(), below, above) } else { base };
        match symbol.argument.as_deref() {
            Some(argument) => {
                Self::Row(vec![whole, Self::bracketed(argument, !matches!(argument, Math::Tuple(_)))])
            }
            None => whole,
        }
    }

    fn product(factors: &[Math]) -> Self {
        let mut row = Vec::new();
        for (at, factor) in factors.iter().enumerate() {
            let reaches_on = matches!(factor, Math::Series(_) | Math::Cases(_)) && at + 1 < factors.len();
            let shape = Self::bracketed(factor, is_sum(factor) || reaches_on);
            if let Some(last) = row.last() {
                let is_number = |own: &Math| matches!(own, Math::Number(_));
                let numeric = match factor {
                    Math::Fraction(parts) => is_number(&parts[0]) && is_number(&factors[at - 1]),
                    Math::Power(parts) => is_number(&parts[0]),
                    other => is_number(other),
                };
                // Without a dot, two words run together and a word before a bracket is a function.
                let words = Self::is_word(last)
                    && (shape.starts_with_word() || matches!(shape, Self::Fenced('(', ..)));
                row.push(if numeric || words { Self::Sign('⋅') } else { Self::ThinSpace });
            }
            row.push(shape);
        }
        Self::Row(row)
    }

    pub(crate) fn is_word(&self) -> bool {
        match self {
            Self::Scripts(base, ..) => base.is_word(),
            other => matches!(other, Self::Word(_)),
        }
    }

    fn starts_with_word(&self) -> bool {
        if let Self::Row(items) = self {
            items.first().is_some_and(Self::starts_with_word)
        } else {
            self.is_word()
        }
    }

    fn call(name: &str, arguments: &[Math]) -> Self {
        let inside = Self::list(arguments.iter().map(Self::of));
        match name {
            "sqrt" => Self::Root(inside.into()),
            "abs" => inside.fenced('|', '|'),
            "floor" => inside.fenced('⌊', '⌋'),
            "ceil" => inside.fenced('⌈', '⌉'),
            "interval" => inside.fenced('[', ']'),
            "before" => inside.fenced('⟨', '⟩'),
            _ => Self::Row(vec![Self::word(name), inside.fenced('(', ')')]),
        }
    }

    /// Roughly how wide it is, in ems.
    pub(crate) fn width(&self) -> f64 {
        let widest = |a: &Self, b: &Self| a.width().max(b.width());
        match self {
            Self::Letter(letter) => {
                if letter.is_uppercase() || matches!(letter, 'm' | 'w') {
                    0.78
                } else {
                    0.56
                }
            }
            Self::Word(text) | Self::Digits(text) => {
                text.chars().map(|c| if c < '\u{2e80}' { 0.52 } else { 1.0 }).sum()
            }
            Self::Sign(',' | '′') | Self::Bracket(_) => 0.5,
            Self::Sign('⋅') => 0.75,
            Self::Sign(_) => 1.25,
            Self::ThinSpace => 0.17,
            Self::Row(items) => items.iter().map(Self::width).sum(),
            Self::Scripts(base, below, above) => {
                base.width()
                    + 0.05
                    + 0.66 * [below, above].into_iter().flatten().map(|own| own.width()).fold(0.0, f64::max)
            }
            Self::Fraction(parts) => widest(&parts[0], &parts[1]) + 0.3,
            Self::Root(inner) | Self::Fenced(_, inner, _) => {
                inner.width() + if inner.is_tall() { 1.4 } else { 0.8 }
            }
            Self::Sigma(limits) => (0.7 * widest(&limits[0], &limits[1])).max(1.5) + 0.3,
            Self::Grid(rows, _) => {
                let column = |at: usize| rows.iter().map(|row| row[at].width() + 1.0).fold(0.0, f64::max);
                (0..rows.first().map_or(0, Vec::len)).map(column).sum()
            }
        }
    }

    /// Whether brackets around it must grow.
    pub(crate) fn is_tall(&self) -> bool {
        match self {
            Self::Fraction(_) | Self::Sigma(_) | Self::Grid(..) => true,
            Self::Row(items) => items.iter().any(Self::is_tall),
            Self::Scripts(inner, ..) | Self::Root(inner) | Self::Fenced(_, inner, _) => inner.is_tall(),
            _ => false,
        }
    }
}

/// A number as it was written, or to six digits if it comes from arithmetic such as `1 / 15`.
pub(crate) fn digits(value: f64) -> String {
    let is_short = format!("{value:.11e}").parse() == Ok(value);
    if is_short { names::exact(value) } else { names::brief(value) }
}

fn is_sum(math: &Math) -> bool {
    matches!(math, Math::Sum(_)) || matches!(math, Math::Number(value) if *value < 0.0)
}

#[derive(Clone, Copy)]
enum Face {
    Plain,
    Code,
    Alert,
}

/// Splits prose into its text and its formulas.
fn inline(math: &Math, text: &impl Fn(&str, Face) -> String, formula: &impl Fn(&Shape) -> String) -> String {
    match math {
        Math::Text(own) => text(own, Face::Plain),
        Math::Code(own) => text(own, Face::Code),
        Math::Alert(own) => text(own, Face::Alert),
        Math::Row(items) => items.iter().map(|item| inline(item, text, formula)).collect(),
        other => formula(&Shape::of(other)),
    }
}
