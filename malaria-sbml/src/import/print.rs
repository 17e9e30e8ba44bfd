//! Formulas as text in the language, with no more brackets than they need.

use malaria_core::names;

use super::expr::{Expr, Op};

const CHOICE: u8 = 0;
const OR: u8 = 1;
const AND: u8 = 2;
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SUM: u8 = 5;
const PRODUCT: u8 = 6;
const POWER: u8 = 7;
const ATOM: u8 = 8;

/// Whether a declaration hides the predefined `t` and `pi`.
#[derive(Clone, Copy)]
pub(super) struct Printer {
    pub(super) hides_t: bool,
    pub(super) hides_pi: bool,
}

impl Printer {
    pub(super) fn text(self, expr: &Expr) -> String {
        self.within(expr, CHOICE)
    }

    fn within(self, expr: &Expr, context: u8) -> String {
        let (level, text) = match expr {
            Expr::Number(value) if value.is_nan() => (PRODUCT, "0 / 0".to_owned()),
            Expr::Number(value) if value.is_infinite() => (SUM, format!("{} / 0", value.signum())),
            Expr::Number(value) => (if *value < 0.0 { SUM } else { ATOM }, names::exact(value + 0.0)),
            Expr::Name(name) => (ATOM, name.clone()),
            Expr::Time => (ATOM, if self.hides_t { "time()" } else { "t" }.to_owned()),
            Expr::Pi => (ATOM, if self.hides_pi { "π" } else { "pi" }.to_owned()),
            Expr::Apply(op, operands) => self.apply(op, operands),
        };
        if level < context { format!("({text})") } else { text }
    }

    fn join(self, operands: &[Expr], context: u8, separator: &str) -> String {
        operands.iter().map(|own| self.within(own, context)).collect::<Vec<_>>().join(separator)
    }

    fn apply(self, op: &Op, operands: &[Expr]) -> (u8, String) {
        let call = |name: &str| (ATOM, format!("{name}({})", self.join(operands, CHOICE, ", ")));
        match op {
            Op::Sum | Op::Product => {
                let level = if *op == Op::Sum { SUM } else { PRODUCT };
                let rest = operands[1..].iter().map(|own| match (op, own) {
                    (Op::Sum, Expr::Apply(Op::Negate, inner)) => {
                        format!(" - {}", self.within(&inner[0], PRODUCT))
                    }
                    (Op::Sum, Expr::Number(value)) if *value < 0.0 => {
                        format!(" - {}", self.within(&Expr::Number(-value), PRODUCT))
                    }
                    (Op::Sum, _) => format!(" + {}", self.within(own, PRODUCT)),
                    (_, Expr::Apply(Op::Inverse, inner)) => format!(" / {}", self.within(&inner[0], POWER)),
                    _ => format!(" * {}", self.within(own, POWER)),
                });
                (level, std::iter::once(self.within(&operands[0], level)).chain(rest).collect())
            }
            Op::Negate => (SUM, format!("-{}", self.within(&operands[0], PRODUCT))),
            Op::Inverse => (PRODUCT, format!("1 / {}", self.within(&operands[0], POWER))),
            Op::Power => (POWER, self.join(operands, ATOM, "^")),
            Op::Compare(sign) => (COMPARISON, self.join(operands, SUM, &format!(" {sign} "))),
            Op::And => (AND, self.join(operands, AND, " and ")),
            Op::Or => (OR, self.join(operands, OR, " or ")),
            Op::Not => (NOT, format!("not {}", self.within(&operands[0], ATOM))),
            Op::Cases => {
                let each = operands.chunks(2).map(|case| match case {
                    [value, condition] => {
                        format!("if {} then {} else ", self.within(condition, OR), self.within(value, OR))
                    }
                    _ => self.text(&case[0]),
                });
                (CHOICE, each.collect())
            }
            Op::Builtin(name) => call(name),
            Op::Call(name) => call(name),
            Op::RateOf => call("rateOf"),
        }
    }
}
