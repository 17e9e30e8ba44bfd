//! The derivative of each operator, for dual numbers and for the compiler's symbols alike.

use crate::function::Function;
use crate::operator::{Operator, select};

/// A way to calculate: on numbers, or by adding nodes to a graph.
pub trait Arithmetic {
    type Value: Copy;

    fn constant(&mut self, value: f64) -> Self::Value;
    fn function(&mut self, function: Function, argument: Self::Value) -> Self::Value;
    fn operator(&mut self, operator: Operator, a: Self::Value, b: Self::Value) -> Self::Value;
    fn choice(&mut self, condition: Self::Value, if_true: Self::Value, if_false: Self::Value) -> Self::Value;
}

/// Calculates on `f64`.
pub struct Floats;

impl Arithmetic for Floats {
    type Value = f64;

    #[inline]
    fn constant(&mut self, value: f64) -> f64 {
        value
    }

    #[inline]
    fn function(&mut self, function: Function, argument: f64) -> f64 {
        function.apply(argument)
    }

    #[inline]
    fn operator(&mut self, operator: Operator, a: f64, b: f64) -> f64 {
        operator.apply(a, b)
    }

    #[inline]
    fn choice(&mut self, condition: f64, if_true: f64, if_false: f64) -> f64 {
        select(condition, if_true, if_false)
    }
}

/// `value = a operator b`, where `a` and `b` change by `da` and `db`.
#[derive(Clone, Copy, Debug)]
pub struct Operation<V> {
    pub operator: Operator,
    pub a: V,
    pub b: V,
    pub value: V,
    pub da: V,
    pub db: V,
}

impl<V: Copy> Operation<V> {
    /// The change of the value.
    ///
    /// At a tie of `min` or `max` this is the one-sided derivative in the direction of the change, so it does not
    /// depend on the order of the operands, and `max(0, I)` has the slope 1 as `I` grows from 0.
    #[inline(always)]
    pub fn derivative(self, with: &mut impl Arithmetic<Value = V>) -> V {
        use Operator::*;
        let Self { operator, a, b, value, da, db } = self;
        match operator {
            Add | Sub => with.operator(operator, da, db),
            // da b + a db
            Mul | Chain => {
                let through_a = with.operator(operator, da, b);
                let through_b = with.operator(operator, a, db);
                with.operator(Add, through_a, through_b)
            }
            // (da - value db) / b
            Div | Share | PerCapita => {
                let through_b = with.operator(Mul, value, db);
                let numerator = with.operator(Sub, da, through_b);
                with.operator(operator, numerator, b)
            }
            // b a^(b - 1) da + ln(a) value db
            Pow => {
                let one = with.constant(1.0);
                let lower_exponent = with.operator(Sub, b, one);
                let lower_power = with.operator(Pow, a, lower_exponent);
                let by_base = with.operator(Chain, lower_power, b);
                let logarithm = with.function(Function::Ln, a);
                let by_exponent = with.operator(Chain, logarithm, value);
                let through_a = with.operator(Chain, by_base, da);
                let through_b = with.operator(Chain, by_exponent, db);
                with.operator(Add, through_a, through_b)
            }
            Min | Max => {
                let a_wins =
                    if operator == Min { with.operator(Less, a, b) } else { with.operator(Less, b, a) };
                let of_winner = with.choice(a_wins, da, db);
                let is_tie = with.operator(Equal, a, b);
                let at_tie = with.operator(operator, da, db);
                with.choice(is_tie, at_tie, of_winner)
            }
            // `a == a` is NaN where `a` is not given.
            OrElse => {
                let zero = with.constant(0.0);
                let one_or_nan = with.operator(Equal, a, a);
                let is_given = with.operator(OrElse, one_or_nan, zero);
                with.choice(is_given, da, db)
            }
            OrZero => with.operator(OrZero, da, b),
            AtLeast | Delay | Stay => da,
            Floor | Less | LessOrEqual | Equal => with.constant(0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_is_the_forward_difference(operator: Operator, [a, b]: [f64; 2]) {
        const STEP: f64 = 1e-7;
        for [da, db] in [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.5, -2.0], [3.0, 2.0]] {
            let value = operator.apply(a, b);
            let difference = (operator.apply(a + STEP * da, b + STEP * db) - value) / STEP;
            let derivative = Operation { operator, a, b, value, da, db }.derivative(&mut Floats);
            assert!((derivative - difference).abs() < 1e-5, "{operator:?} along {da}, {db}: {derivative}");
        }
    }

    #[test]
    fn every_rule_matches_a_forward_difference() {
        let signs = [Operator::Add, Operator::Sub, Operator::Mul, Operator::Div];
        for &operator in signs.iter().chain(Operator::CALLED) {
            assert_is_the_forward_difference(operator, [1.7, 1.2]);
        }
    }

    #[test]
    fn a_tie_has_the_derivative_in_the_direction_of_the_change() {
        assert_is_the_forward_difference(Operator::Min, [2.0, 2.0]);
        assert_is_the_forward_difference(Operator::Max, [0.0, 0.0]);
    }
}
