//! The arguments of a distribution from their formula, and their derivatives in reverse mode.

use malaria_core::{Floats, Operation, Operator, select};
use malaria_dsl::scalar::{Formula, Step};

use crate::density::Arguments;

/// Room for the value of each step of the formula that was last evaluated.
#[derive(Default)]
pub(crate) struct Evaluator {
    values: Vec<f64>,
    adjoints: Vec<f64>,
}

impl Evaluator {
    /// `read` gives the value of the input at a position.
    #[inline]
    pub(crate) fn arguments(&mut self, formula: &Formula, read: impl Fn(usize) -> f64) -> Arguments {
        let values = &mut self.values;
        values.clear();
        for &step in &formula.steps {
            values.push(match step {
                Step::Number(number) => number,
                Step::Input(input) => read(input),
                Step::Negate(operand) => -values[operand],
                Step::Call(function, operand) => function.apply(values[operand]),
                Step::Binary(operator, left, right) => operator.apply(values[left], values[right]),
                Step::Select(condition, then, otherwise) => {
                    select(values[condition], values[then], values[otherwise])
                }
            });
        }
        std::array::from_fn(|argument| formula.arguments.get(argument).map_or(0.0, |&step| values[step]))
    }

    /// From the derivatives of a function by the arguments that were last evaluated, hands `add` its derivative by each input.
    pub(crate) fn pull_back(
        &mut self,
        formula: &Formula,
        by_argument: Arguments,
        mut add: impl FnMut(usize, f64),
    ) {
        let Self { values, adjoints } = self;
        adjoints.clear();
        adjoints.resize(values.len(), 0.0);
        for (&step, derivative) in formula.arguments.iter().zip(by_argument) {
            adjoints[step] += derivative;
        }
        for (position, &step) in formula.steps.iter().enumerate().rev() {
            let adjoint = adjoints[position];
            let value = values[position];
            match step {
                // A branch that is not taken may have no derivative.
                _ if adjoint == 0.0 => {}
                Step::Number(_) => {}
                Step::Input(input) => add(input, adjoint),
                Step::Negate(operand) => adjoints[operand] -= adjoint,
                Step::Call(function, operand) => {
                    adjoints[operand] += adjoint * function.derivative(values[operand], value)
                }
                Step::Binary(operator, left, right) => {
                    let operation =
                        Operation { operator, a: values[left], b: values[right], value, da: 1.0, db: 0.0 };
                    adjoints[left] += adjoint * operation.derivative(&mut Floats);
                    adjoints[right] +=
                        adjoint * Operation { da: 0.0, db: 1.0, ..operation }.derivative(&mut Floats);
                }
                Step::Select(condition, then, otherwise) => {
                    adjoints[if values[condition] == 0.0 { otherwise } else { then }] += adjoint;
                }
            }
        }
    }
}

/// `adjoint × derivative`, which is 0 where the derivative is. An adjoint may be infinite for an input that does not vary.
#[inline]
pub(crate) fn chain(adjoint: f64, derivative: f64) -> f64 {
    Operator::Chain.apply(adjoint, derivative)
}
