//! `rateOf`. Each rate of change gets a `let`, from the flows, the equation or the formula of its subject.

use std::collections::HashMap;

use super::document::Head;
use super::draft::Kind;
use super::expr::{Expr, Op};
use super::symbols::Translator;
use crate::error::{Error, Result};

/// The name of each rate so far, and those that are yet to be declared, with the place that asked for them.
#[derive(Default)]
pub(super) struct Rates {
    names: HashMap<String, String>,
    wanted: Vec<(String, usize)>,
}

impl Translator<'_> {
    /// Replaces every `rateOf` in the draft, and declares the rates.
    pub(super) fn rates(&mut self) -> Result<()> {
        let has_rate = |expr: &Expr| expr.parts().any(|part| matches!(part, Expr::Apply(Op::RateOf, _)));
        let old: Vec<Option<(usize, Expr)>> =
            self.draft.formulas().map(|(at, expr)| has_rate(expr).then(|| (at, expr.clone()))).collect();
        let each = old.into_iter().map(|own| own.map(|(at, expr)| self.rates_in(&expr, at)).transpose());
        let new: Vec<Option<Expr>> = each.collect::<Result<_>>()?;
        for ((_, slot), expr) in self.draft.formulas().zip(new) {
            expr.into_iter().for_each(|expr| *slot = expr);
        }
        // Rates of rates are finite in number unless one leads back to itself.
        let most = 4 * (self.draft.values.len() + self.draft.reactions.len());
        while let Some((name, at)) = self.rates.wanted.pop() {
            if self.rates.names.len() > most {
                return Err(Error::new(at, "a `rateOf` here depends on itself"));
            }
            let formula = self.draft.definitions().find(|own| own.0 == name).map(|own| own.1.clone());
            let equation =
                self.draft.values.iter().find(|own| own.head.id == name).and_then(|own| own.equation.clone());
            let expr = match formula {
                Some(formula) => self.derivative(&formula, at)?,
                None => equation.unwrap_or_else(|| self.draft.terms(&name)),
            };
            let doc = vec![format!("The rate of change of `{name}`.")];
            self.draft.declare(Head { id: self.rates.names[&name].clone(), doc, at }, Kind::Let, expr);
        }
        Ok(())
    }

    pub(super) fn rates_in(&mut self, expr: &Expr, at: usize) -> Result<Expr> {
        expr.replace(&mut |part| match part {
            Expr::Apply(Op::RateOf, subject) => self.derivative(&subject[0], at).map(Some),
            _ => Ok(None),
        })
    }

    fn rate(&mut self, name: &str, at: usize) -> Expr {
        let held = |kind| matches!(kind, Kind::Held | Kind::Param);
        if self.draft.values.iter().any(|own| own.head.id == name && held(own.kind)) {
            return Expr::ZERO;
        }
        Expr::name(self.rates.names.entry(name.to_owned()).or_insert_with(|| {
            self.rates.wanted.push((name.to_owned(), at));
            self.unique.fresh(&format!("{name}_rate"))
        }))
    }

    /// SBML asks only for names and concentrations. COPASI also takes the rate of a total or a share.
    fn derivative(&mut self, expr: &Expr, at: usize) -> Result<Expr> {
        let (op, operands) = match expr {
            Expr::Number(_) | Expr::Pi => return Ok(Expr::ZERO),
            Expr::Time => return Ok(Expr::ONE),
            Expr::Name(name) => return Ok(self.rate(name, at)),
            Expr::Apply(op, operands) => (op, operands),
        };
        let mut rates: Vec<Expr> =
            operands.iter().map(|own| self.derivative(own, at)).collect::<Result<_>>()?;
        Ok(match op {
            _ if rates.iter().all(|rate| *rate == Expr::ZERO) => Expr::ZERO,
            Op::Sum | Op::Negate => Expr::new(op.clone(), rates),
            Op::Inverse => rates
                .remove(0)
                .over(Expr::Apply(Op::Power, vec![operands[0].clone(), Expr::Number(2.0)]))
                .negated(),
            Op::Product if expr.parts().nth(200).is_none() => {
                let term = |(i, rate)| {
                    Expr::new(Op::Product, [&operands[..i], &[rate], &operands[i + 1..]].concat())
                };
                Expr::new(Op::Sum, rates.into_iter().enumerate().map(term).collect())
            }
            _ => {
                let help = "take `rateOf` of a species, of a variable with a rate rule, or of sums and products of those";
                return Err(Error::uncovered(
                    at,
                    "this takes `rateOf` of the variable of an assignment rule",
                    help,
                ));
            }
        })
    }
}
