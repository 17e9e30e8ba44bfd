//! Numbers that record each operation's partial derivatives on a tape. Running a kernel on them gives all its
//! derivatives at once.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use malaria_core::{Function, Operator, Term};

use super::dual::Dual;
use super::real::{Isa, Lanes, Real};

/// The position of a number that is on no tape.
const CONSTANT: u32 = u32::MAX;

/// A value, and its position on the tape.
#[derive(Clone, Copy)]
pub struct Tracked {
    value: f64,
    position: u32,
}

/// The positions of two operands, and the partial derivative by each.
#[derive(Clone, Copy)]
pub(crate) struct Recorded {
    operands: [u32; 2],
    slopes: [f64; 2],
}

thread_local! {
    /// The operations so far, after an empty entry for each input. An operator such as `+` has no argument that
    /// could carry them.
    static TAPE: RefCell<Vec<Recorded>> = const { RefCell::new(Vec::new()) };
}

impl Recorded {
    /// The position of each operand that is not constant, with the derivative by it.
    #[inline]
    pub(crate) fn partials(&self) -> impl Iterator<Item = (usize, f64)> {
        let both = [0, 1].map(|side| (self.operands[side], self.slopes[side]));
        both.into_iter()
            .filter(|&(operand, _)| operand != CONSTANT)
            .map(|(operand, slope)| (operand as usize, slope))
    }
}

impl From<f64> for Tracked {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, position: CONSTANT }
    }
}

impl Tracked {
    /// Runs a function of `y`, and leaves its operations in `tape`. The entries of `y` at the positions `inputs` come
    /// first on the tape, and the others are constants.
    pub(crate) fn run<R>(
        y: &[f64],
        inputs: &[usize],
        tape: &mut Vec<Recorded>,
        function: impl FnOnce(&[Self]) -> R,
    ) -> R {
        tape.clear();
        tape.resize(inputs.len(), Recorded { operands: [CONSTANT; 2], slopes: [0.0; 2] });
        TAPE.set(std::mem::take(tape));
        let mut point: Vec<Self> = y.iter().copied().map(Self::from).collect();
        for (position, &state) in (0..).zip(inputs) {
            point[state].position = position;
        }
        let results = function(&point);
        *tape = TAPE.take();
        results
    }

    /// `None` for a constant.
    pub(crate) fn position(self) -> Option<usize> {
        (self.position != CONSTANT).then_some(self.position as usize)
    }

    /// A result, with its partial derivative by each of two operands.
    #[inline]
    fn record(value: f64, partials: [(Self, f64); 2]) -> Self {
        let operands =
            partials.map(|(operand, slope)| if slope == 0.0 { CONSTANT } else { operand.position });
        if operands == [CONSTANT; 2] {
            return value.into();
        }
        let position = TAPE.with_borrow_mut(|tape| {
            tape.push(Recorded { operands, slopes: partials.map(|(_, slope)| slope) });
            tape.len() as u32 - 1
        });
        Self { value, position }
    }

    fn with_slope(self, slope: f64) -> Dual {
        Dual { value: self.value, slope }
    }
}

/// The instruction set of [`Tracked`] numbers.
#[derive(Clone, Copy)]
pub(crate) struct Tracking;

impl Isa for Tracking {
    type V = Tracked;

    #[inline]
    fn splat(self, value: f64) -> Tracked {
        value.into()
    }

    #[inline]
    fn mul_add(self, a: Tracked, b: Tracked, c: Tracked) -> Tracked {
        // Most products have a constant factor, and then one operation is enough.
        match [a.position, b.position] {
            [CONSTANT, _] => Tracked::record(a.value * b.value + c.value, [(b, a.value), (c, 1.0)]),
            [_, CONSTANT] => Tracked::record(a.value * b.value + c.value, [(a, b.value), (c, 1.0)]),
            _ => a * b + c,
        }
    }
}

impl Add for Tracked {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::record(self.value + other.value, [(self, 1.0), (other, 1.0)])
    }
}

impl Sub for Tracked {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::record(self.value - other.value, [(self, 1.0), (other, -1.0)])
    }
}

impl Mul for Tracked {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::record(self.value * other.value, [(self, other.value), (other, self.value)])
    }
}

impl Div for Tracked {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.apply(Operator::Div, other)
    }
}

impl Neg for Tracked {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * Self::from(-1.0)
    }
}

impl Term for Tracked {
    fn constant(self, value: f64) -> Self {
        value.into()
    }

    fn call(self, function: Function) -> Self {
        let result = self.with_slope(1.0).call(function);
        Self::record(result.value, [(self, result.slope), (self, 0.0)])
    }
}

impl Real for Tracked {
    const LANES: usize = 1;

    fn lane(&self, _: usize) -> f64 {
        self.value
    }

    fn set_lane(&mut self, _: usize, value: f64) {
        *self = value.into();
    }

    fn apply(self, operator: Operator, other: Self) -> Self {
        let slope = |da, db| self.with_slope(da).apply(operator, other.with_slope(db)).slope;
        let by_self = if self.position == CONSTANT { 0.0 } else { slope(1.0, 0.0) };
        let by_other = if other.position == CONSTANT { 0.0 } else { slope(0.0, 1.0) };
        Self::record(operator.apply(self.value, other.value), [(self, by_self), (other, by_other)])
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self.value == 0.0 { otherwise } else { then };
        Self { value: self.value.select(then.value, otherwise.value), ..chosen }
    }

    fn abs(self) -> Self {
        self.larger(-self)
    }

    fn larger(self, other: Self) -> Self {
        self.apply(Operator::Max, other)
    }

    fn invalid(self) -> Lanes {
        self.value.invalid()
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        function(self.value).into()
    }
}
