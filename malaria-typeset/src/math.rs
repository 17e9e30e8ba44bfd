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
    /// A comparison, `∧`, `∨`, `→` or `∼`.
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

/// The left side and the right side.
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

    /// Only a symbol takes subscripts, a superscript or an argument. Anything else stays as it is.
    fn change_symbol(mut self, change: impl FnOnce(&mut Symbol)) -> Self {
        if let Self::Symbol(symbol) = &mut self {
            change(symbol);
        }
        self
    }

    pub(crate) fn below(self, subscripts: impl IntoIterator<Item = Self>) -> Self {
        self.change_symbol(|symbol| symbol.subscripts.extend(subscripts))
    }

    pub(crate) fn above(self, superscript: Self) -> Self {
        self.change_symbol(|symbol| symbol.superscript = Some(superscript.into()))
    }

    pub(crate) fn of(self, argument: Self) -> Self {
        self.change_symbol(|symbol| symbol.argument = Some(argument.into()))
    }

    /// A flat sum, without zeros, in which neighbouring numbers are added up.
    pub(crate) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut signed_terms = Vec::new();
        for term in terms {
            match term {
                Self::Sum(inner) => signed_terms.extend(inner),
                Self::Number(0.0) => {}
                Self::Number(mut value) => {
                    if let Some(&(is_subtracted, Self::Number(previous))) = signed_terms.last() {
                        value += if is_subtracted { -previous } else { previous };
                        signed_terms.pop();
                    }
                    if value != 0.0 {
                        signed_terms.push((value < 0.0, Self::Number(value.abs())));
                    }
                }
                other => signed_terms.push((false, other)),
            }
        }
        match signed_terms.as_slice() {
            [] => Self::ZERO,
            [(false, only)] => only.clone(),
            _ => Self::Sum(signed_terms),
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
            Self::Sum(ref terms) if let [(true, subtracted)] = &terms[..] => subtracted.clone(),
            other => Self::Sum(vec![(true, other)]),
        }
    }

    /// A flat product, without ones, and with any minus sign in front.
    pub(crate) fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        let mut is_negative = false;
        for mut factor in factors {
            if matches!(&factor, Self::Sum(terms) if terms.len() == 1) {
                factor = factor.negated();
                is_negative = !is_negative;
            }
            match factor {
                Self::Product(inner) => kept.extend(inner),
                Self::Number(0.0) => return Self::ZERO,
                Self::Number(1.0) => {}
                other => kept.push(other),
            }
        }
        // A sum sign reaches to the end of its product, so it goes last.
        kept.sort_by_key(|factor| matches!(factor, Self::Series(_)));
        let product = if kept.len() > 1 { Self::Product(kept) } else { kept.pop().unwrap_or(Self::ONE) };
        if is_negative { product.negated() } else { product }
    }

    /// A product in which fractions share one bar.
    pub(crate) fn times(self, other: Self) -> Self {
        if matches!(self, Self::Series(_)) || matches!(other, Self::Series(_)) {
            return Self::product([self, other]);
        }
        let [left_top, left_bottom] = self.into_fraction();
        let [right_top, right_bottom] = other.into_fraction();
        Self::product([left_top, right_top]).over(Self::product([left_bottom, right_bottom]))
    }

    /// A multiple, in which the factor joins any number in front.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        match self {
            _ if factor == 1.0 => self,
            Self::Number(value) => Self::Number(factor * value),
            Self::Product(mut factors) => {
                let first = factors.remove(0).scaled(factor);
                Self::product([first].into_iter().chain(factors))
            }
            Self::Fraction(parts) => {
                let [top, bottom] = *parts;
                top.scaled(factor).over(bottom)
            }
            other => Self::product([Self::Number(factor), other]),
        }
    }

    fn into_fraction(self) -> [Self; 2] {
        if let Self::Fraction(parts) = self { *parts } else { [self, Self::ONE] }
    }

    pub(crate) fn over(self, divisor: Self) -> Self {
        if divisor == Self::ONE || self == Self::ZERO {
            return self;
        }
        let [top, bottom] = self.into_fraction();
        Self::Fraction([top, Self::product([bottom, divisor])].into())
    }

    pub(crate) fn relation(self, sign: char, other: Self) -> Self {
        Self::Relation(sign, [self, other].into())
    }

    /// The condition that holds where this one does not.
    pub(crate) fn opposite(self) -> Self {
        let Self::Relation(sign, sides) = self else { return self.relation('=', Self::ZERO) };
        let opposite_sign = match sign {
            '<' => '≥',
            '≥' => '<',
            '≤' => '>',
            '>' => '≤',
            '=' => '≠',
            '≠' => '=',
            '∧' => return Self::Relation('∨', sides.map(Self::opposite).into()),
            '∨' => return Self::Relation('∧', sides.map(Self::opposite).into()),
            other => other,
        };
        Self::Relation(opposite_sign, sides)
    }

    pub(crate) fn series(variable: Self, first: Self, last: Self, term: Self) -> Self {
        if term == Self::ZERO { term } else { Self::Series([variable, first, last, term].into()) }
    }
}
