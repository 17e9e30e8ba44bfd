//! Formulas as the numbers of a scheme, and a declared compartment as the balance that it updates.

use std::ops::{Add, Div, Mul, Neg, Sub};

use malaria_core::scheme::{Balance, Flow, Number, Side};

use crate::formula::Typesetter;
use crate::links::{Compartment, Link, combined_within};
use crate::math::Math;
use crate::scope::Moment;

macro_rules! operators {
    ($($name:ident $method:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl $name for Math {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let [$a, $b] = [self, other];
                $result
            }
        }
    )*};
}

operators! {
    Add add |a, b| a.plus(b);
    Sub sub |a, b| a.minus(b);
    Mul mul |a, b| Math::product([a, b]);
    Div div |a, b| a.over(b);
}

impl Neg for Math {
    type Output = Self;

    fn neg(self) -> Self {
        self.negated()
    }
}

impl Number for Math {
    fn literal(&self, value: f64) -> Self {
        Self::Number(value)
    }

    fn hyperbolic_tangent(self) -> Self {
        Self::Call("tanh", vec![self])
    }
}

/// A formula as `rest + factor * coefficient`.
pub(super) struct Split {
    pub(super) rest: Math,
    pub(super) coefficient: Math,
}

impl Split {
    /// `factor` must occur at most once in each product.
    pub(super) fn new(formula: &Math, factor: &Math) -> Self {
        match formula {
            _ if formula == factor => Self { rest: Math::ZERO, coefficient: Math::ONE },
            Math::Sum(terms) => {
                let mut total = Self { rest: Math::ZERO, coefficient: Math::ZERO };
                for (is_subtracted, term) in terms {
                    let split = Self::new(term, factor).map(|part| if *is_subtracted { -part } else { part });
                    total = Self {
                        rest: total.rest + split.rest,
                        coefficient: total.coefficient + split.coefficient,
                    };
                }
                // A sum without the factor stays as the modeller wrote it.
                if total.coefficient == Math::ZERO { Self::without(formula) } else { total }
            }
            Math::Product(factors) => {
                let splits = factors.iter().map(|part| Self::new(part, factor));
                let Some((position, split)) =
                    splits.enumerate().find(|(_, split)| split.coefficient != Math::ZERO)
                else {
                    return Self::without(formula);
                };
                split.map(|part| {
                    Math::product([&factors[..position], &[part], &factors[position + 1..]].concat())
                })
            }
            Math::Series(parts) => {
                let [variable, first, last, term] = &**parts;
                Self::new(term, factor)
                    .map(|term| Math::series(variable.clone(), first.clone(), last.clone(), term))
            }
            _ => Self::without(formula),
        }
    }

    fn without(formula: &Math) -> Self {
        Self { rest: formula.clone(), coefficient: Math::ZERO }
    }

    fn map(self, change: impl Fn(Math) -> Math) -> Self {
        Self { rest: change(self.rest), coefficient: change(self.coefficient) }
    }
}

/// Rewrites the numerator and the denominator of a fraction, or all of any other formula.
pub(super) fn map_parts(formula: Math, rewrite: impl Fn(&Math) -> Math) -> Math {
    match formula {
        Math::Fraction(parts) => rewrite(&parts[0]) / rewrite(&parts[1]),
        whole => rewrite(&whole),
    }
}

/// Which flows a scheme treats by where their other ends lie. Between strata, such a flow is printed as two terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ordered {
    None,
    Inflows,
    All,
}

pub(super) struct Declared<'a> {
    pub(super) typesetter: &'a Typesetter<'a>,
    pub(super) compartment: &'a Compartment<'a>,
    pub(super) ordered: Ordered,
}

/// A flow's quantities at some strata.
pub(super) struct Terms {
    side: Side,
    rate: Math,
    updated_rate: Math,
    old_source: Math,
    new_source: Math,
}

impl Declared<'_> {
    fn add_flows(
        &self,
        start: Math,
        links: &[Link<'_>],
        is_inflow: bool,
        term: impl Fn(&Terms) -> Option<Math>,
    ) -> Math {
        let Self { typesetter, compartment, ordered } = *self;
        let is_ordered = ordered == Ordered::All || is_inflow && ordered == Ordered::Inflows;
        let mut terms = vec![start];
        let is_earlier = |link: &Link<'_>| is_ordered && link.earlier == Some(true);
        let mut links: Vec<Link<'_>> = links
            .iter()
            .flat_map(|link| if is_ordered { link.ordered() } else { vec![link.clone()] })
            .collect();
        // Inflows stay apart, since each has its own source.
        if !is_inflow {
            links = combined_within(&links, is_earlier);
        }
        for link in links {
            let side = match link.other {
                None => Side::Outside,
                Some(_) if is_earlier(&link) => Side::Earlier,
                Some(_) => Side::Later,
            };
            let source = link.other.clone().filter(|_| is_inflow);
            let (state, places) = source.unwrap_or_else(|| (compartment.at, compartment.places.clone()));
            let flow = Terms {
                side,
                rate: typesetter.rate(&link, Moment::Old),
                updated_rate: typesetter.rate(&link, Moment::Before(state, places)),
                old_source: typesetter.source(&link).above(typesetter.level(false)),
                new_source: typesetter.source(&link).above(typesetter.level(true)),
            };
            terms.extend(term(&flow).map(|term| typesetter.total(&link, term)));
        }
        Math::sum(terms)
    }
}

impl Balance<Math> for Declared<'_> {
    type Flow = Terms;

    fn old_value(&self) -> Math {
        self.compartment.symbol.clone().above(self.typesetter.level(false))
    }

    fn add_inflows(&self, start: Math, term: impl Fn(&Terms) -> Option<Math>) -> Math {
        self.add_flows(start, &self.compartment.inflows, true, term)
    }

    fn add_outflows(&self, start: Math, term: impl Fn(&Terms) -> Option<Math>) -> Math {
        self.add_flows(start, &self.compartment.outflows, false, term)
    }
}

impl Flow<Math> for Terms {
    fn side(&self) -> Side {
        self.side
    }

    fn rate(&self) -> Math {
        self.rate.clone()
    }

    fn updated_rate(&self) -> Math {
        self.updated_rate.clone()
    }

    fn old_source(&self) -> Math {
        self.old_source.clone()
    }

    fn new_source(&self) -> Math {
        self.new_source.clone()
    }
}
