//! Formulas, by what they mean. Brackets and line breaks come later.

#[derive(Clone, Debug, PartialEq)]
pub enum Math {
    Number(f64),
    Symbol(Symbol),
    /// Prose.
    Text(String),
    /// Prose that stands out as what one would type.
    Code(String),
    /// Prose that stands out as a fault.
    Alert(String),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Math)>),
    Product(Vec<Math>),
    Fraction(Box<[Math; 2]>),
    Power(Box<[Math; 2]>),
    /// A function of the language, or `abs`, `floor`, `min` or `max`.
    Call(&'static str, Vec<Math>),
    /// A comparison, `∧`, `∨` or `→`.
    Relation(char, Box<[Math; 2]>),
    /// Iverson's bracket: 1 where a condition holds, else 0.
    Indicator(Box<Math>),
    /// The variable, its first and last values, and the term.
    Series(Box<[Math; 4]>),
    /// A condition, the value where it holds, and the value elsewhere.
    Cases(Box<[Math; 3]>),
    Tuple(Vec<Math>),
    Matrix(Vec<Vec<Math>>),
    /// Side by side.
    Row(Vec<Math>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Symbol {
    pub(crate) name: String,
    /// Whether it is spelt out as written, because it would look like another.
    pub(crate) verbatim: bool,
    pub(crate) subscripts: Vec<Math>,
    pub(crate) superscript: Option<Box<Math>>,
    pub(crate) argument: Option<Box<Math>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Equation(pub Math, pub Math);

impl Math {
    pub(crate) const ZERO: Self = Self::Number(0.0);
    pub(crate) const ONE: Self = Self::Number(1.0);

    pub fn symbol(name: &str) -> Self {
        Self::Symbol(Symbol { name: name.to_owned(), ..Symbol::default() })
    }

    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    /// Prose with a formula in the place of each `{}`.
    pub fn prose(text: &str, formulas: impl IntoIterator<Item = Self>) -> Self {
        let mut formulas = formulas.into_iter();
        Self::Row(
            text.split("{}").flat_map(|part| [Some(Self::text(part)), formulas.next()]).flatten().collect(),
        )
    }

    fn change(mut self, change: impl FnOnce(&mut Symbol)) -> Self {
        if let Self::Symbol(symbol) = &mut self {
            change(symbol);
        }
        self
    }

    pub(crate) fn below(self, subscripts: impl IntoIterator<Item = Self>) -> Self {
        self.change(|symbol| symbol.subscripts.extend(subscripts))
    }

    pub(crate) fn above(self, superscript: Self) -> Self {
        self.change(|symbol| symbol.superscript = Some(superscript.into()))
    }

    pub(crate) fn of(self, argument: Self) -> Self {
        self.change(|symbol| symbol.argument = Some(argument.into()))
    }

    pub(crate) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Vec::new();
        for term in terms {
            match term {
                Self::Sum(inner) => all.extend(inner),
                Self::Number(0.0) => {}
                Self::Number(value) => match all.last_mut() {
                    Some((minus, Self::Number(last))) => {
                        let total = value + if *minus { -*last } else { *last };
                        all.pop();
                        all.extend((total != 0.0).then_some((total < 0.0, Self::Number(total.abs()))));
                    }
                    _ => all.push((value < 0.0, Self::Number(value.abs()))),
                },
                other => all.push((false, other)),
            }
        }
        match all.as_slice() {
            [] => Self::ZERO,
            [(false, _)] => all.remove(0).1,
            _ => Self::Sum(all),
        }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self::sum([self, other])
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Number(value) => Self::Number(0.0 - value),
            Self::Sum(mut terms) if terms.len() == 1 && terms[0].0 => terms.remove(0).1,
            other => Self::Sum(vec![(true, other)]),
        }
    }

    pub(crate) fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let (mut all, mut negative) = (Vec::new(), false);
        for mut factor in factors {
            if matches!(&factor, Self::Sum(terms) if terms.len() == 1) {
                (factor, negative) = (factor.negated(), !negative);
            }
            match factor {
                Self::Product(inner) => all.extend(inner),
                Self::Number(0.0) => return Self::ZERO,
                Self::Number(1.0) => {}
                other => all.push(other),
            }
        }
        // A sum sign reaches to the end of its product.
        all.sort_by_key(|factor| matches!(factor, Self::Series(_)));
        let product = if all.len() > 1 { Self::Product(all) } else { all.pop().unwrap_or(Self::ONE) };
        if negative { product.negated() } else { product }
    }

    /// A product in which fractions share one bar.
    pub(crate) fn times(self, other: Self) -> Self {
        if matches!(self, Self::Series(_)) || matches!(other, Self::Series(_)) {
            return Self::product([self, other]);
        }
        let ([a, b], [c, d]) = (self.parts(), other.parts());
        Self::product([a, c]).over(Self::product([b, d]))
    }

    fn parts(self) -> [Self; 2] {
        if let Self::Fraction(parts) = self { *parts } else { [self, Self::ONE] }
    }

    pub(crate) fn over(self, other: Self) -> Self {
        if other == Self::ONE || self == Self::ZERO {
            return self;
        }
        let [top, bottom] = self.parts();
        Self::Fraction([top, Self::product([bottom, other])].into())
    }

    pub(crate) fn relation(self, sign: char, other: Self) -> Self {
        Self::Relation(sign, [self, other].into())
    }

    /// The condition that holds where this one does not.
    pub(crate) fn opposite(self) -> Self {
        const PAIRS: [[char; 2]; 4] = [['<', '≥'], ['≤', '>'], ['=', '≠'], ['∧', '∨']];
        let Self::Relation(sign, sides) = self else { return self.relation('=', Self::ZERO) };
        let pair = PAIRS.iter().find(|pair| pair.contains(&sign));
        let other = pair.map_or(sign, |pair| pair[usize::from(pair[0] == sign)]);
        Self::Relation(
            other,
            if matches!(sign, '∧' | '∨') { sides.map(Self::opposite).into() } else { sides },
        )
    }

    pub(crate) fn series(variable: Self, first: Self, last: Self, term: Self) -> Self {
        if term == Self::ZERO { term } else { Self::Series([variable, first, last, term].into()) }
    }
}
