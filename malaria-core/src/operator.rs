//! The operators of two arguments. Conditions are numbers: 1 for true, 0 for false.

/// An operator of two arguments `a` and `b`. All but `OrElse`, `OrZero` and `Chain` pass NaN on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    /// `a / b`, but 0 where both are 0: the share of an empty group is nothing.
    Share,
    Pow,
    Min,
    Max,
    /// `floor(a / b)`.
    Floor,
    Less,
    LessOrEqual,
    Equal,
    /// The rate of a flux `a` out of a compartment `b` that is not one of its factors. As `b` empties the
    /// rate grows without bound; a huge finite rate gives the positive schemes their limit.
    PerCapita,
    /// The rate `a` of a flux out of `b`, but 0 where `b` is empty and `a` does not exist.
    OrZero,
    /// `max(a, b)` where only rounding can take `a` below `b`, so that it is no switch.
    AtLeast,
    /// `a`, or `b` where `a` is NaN, which stands for "not given".
    OrElse,
    /// `a * b` in the chain rule: 0 where the inner derivative `b` is 0, even if `a` is infinite.
    Chain,
}

const HUGE_RATE: f64 = 1e150;

impl Operator {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) };
        let pick = |first: bool, otherwise: f64| if first { a } else { otherwise };
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Share if a == 0.0 && b == 0.0 => 0.0,
            Self::Share => a / b,
            Self::Pow if b == 2.0 => a * a,
            Self::Pow => a.powf(b),
            Self::Min => pick(a < b || a.is_nan(), b),
            Self::Max | Self::AtLeast => pick(a > b || a.is_nan(), b),
            Self::Floor => (a / b).floor(),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::PerCapita => pick(a == 0.0 || !a.is_finite(), (a / b).clamp(-HUGE_RATE, HUGE_RATE)),
            Self::OrZero => pick(b != 0.0 || a.is_finite(), 0.0),
            Self::OrElse => pick(!a.is_nan(), b),
            Self::Chain if b == 0.0 => 0.0,
            Self::Chain => a * b,
        }
    }
}

/// `if condition then a else b`, and NaN where the condition is.
#[inline(always)]
pub fn select(condition: f64, a: f64, b: f64) -> f64 {
    let chosen = if condition == 0.0 { b } else { a };
    if condition.is_nan() { condition } else { chosen }
}
