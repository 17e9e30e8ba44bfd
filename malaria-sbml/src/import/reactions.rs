//! Reactions as flows. What a reaction takes from one species and gives to another is a flow between the two,
//! and the rest comes from or goes to the outside.

use std::collections::HashMap;

use malaria_core::names;

use super::document::{self, Formula, Head};
use super::draft::{Flow, Kind, Reaction};
use super::expr::{Expr, Op};
use super::symbols::{Locals, Translator};
use crate::error::{Error, Result};

/// What one turn of a reaction adds to a species: `number * factor`.
struct Change {
    species: String,
    number: f64,
    factor: Expr,
}

impl<'a> Translator<'a> {
    pub(super) fn reactions(&mut self) -> Result<()> {
        let mut uses: HashMap<&str, usize> = HashMap::new();
        for (local, _) in self.document.reactions.iter().flat_map(|own| &own.locals) {
            *uses.entry(&local.id).or_default() += 1;
        }
        let mut lawless = Vec::new();
        for reaction in &self.document.reactions {
            let head = self.head(&reaction.head);
            let changes = self.changes(reaction)?;
            let Some(law) = &reaction.law else {
                lawless.push(head.id.clone());
                self.draft.reactions.push(Reaction { head, law: Expr::ZERO, flows: Vec::new() });
                continue;
            };
            let locals = self.locals(reaction, &uses);
            let law = self.translate_with(law, &locals, true)?.cancelled(|name| self.is_size(name));
            let gained = |name: &str| changes.iter().any(|own| own.number > 0.0 && own.species == name);
            let flows = match difference(&law, gained).filter(|_| reaction.reversible) {
                Some(both) => {
                    let [forward, back] = both.map(|own| own.cancelled(|name| self.is_size(name)));
                    let reversed = |flow: Flow| Flow { from: flow.to, to: flow.from, flux: flow.flux };
                    flows(&changes, &forward)
                        .into_iter()
                        .chain(flows(&changes, &back).into_iter().map(reversed))
                        .collect()
                }
                None => flows(&changes, &Expr::name(&head.id)),
            };
            self.draft.reactions.push(Reaction { head, law, flows });
        }
        if !lawless.is_empty() {
            self.notes
                .push(format!("a reaction with no kinetic law moves nothing: {}", names::list(lawless)));
        }
        Ok(())
    }

    /// Declares a reaction's local parameters, under its name where their own would be ambiguous.
    fn locals(&mut self, reaction: &'a document::Reaction, uses: &HashMap<&str, usize>) -> Locals<'a> {
        let mut locals = Locals::new();
        for (local, value) in &reaction.locals {
            let id = local.id.as_str();
            let shared = uses[id] > 1 || self.unique.has(id);
            let name =
                self.unique.fresh(&if shared { format!("{}_{id}", reaction.head.id) } else { id.to_owned() });
            locals.insert(id, value.map(|_| Expr::name(&name)));
            if let Some(value) = *value {
                self.draft.declare(Head { id: name, ..local.clone() }, Kind::Held, Expr::Number(value));
            }
        }
        locals
    }

    /// The net changes, so that a catalyst on both sides has none.
    fn changes(&self, reaction: &document::Reaction) -> Result<Vec<Change>> {
        let mut changes: Vec<Change> = Vec::new();
        for (id, stoichiometry) in &reaction.changes {
            let at = stoichiometry.at;
            let Some((symbol, species)) =
                self.document.symbol(id).and_then(|own| Some((own, own.species()?)))
            else {
                return Err(Error::new(at, format!("`{id}` is not a species")));
            };
            if !species.reacts {
                continue;
            }
            if symbol.assignment.is_some() || symbol.rate.is_some() {
                let error = Error::new(at, format!("`{id}` is changed by both a reaction and a rule"));
                return Err(error.help("if the rule alone is meant, give it `boundaryCondition=\"true\"`"));
            }
            let conversion = species.conversion.as_ref().map_or(Expr::ONE, |id| Expr::name(id));
            let conversion = self.translate(&Formula { expr: conversion, at: symbol.head.at })?;
            let (number, factor) = match self.translate(stoichiometry)? {
                Expr::Number(number) if number.is_finite() => (number, conversion),
                Expr::Apply(Op::Negate, mut inner) => (-1.0, conversion.times(inner.remove(0))),
                other => (1.0, conversion.times(other)),
            };
            let species = self.name(id);
            match changes.iter_mut().find(|own| own.species == species && own.factor == factor) {
                Some(known) => known.number += number,
                None => changes.push(Change { species, number, factor }),
            }
        }
        Ok(changes)
    }
}

/// Pairs losses with gains in the order written.
fn flows(changes: &[Change], law: &Expr) -> Vec<Flow> {
    let mut left: Vec<f64> = changes.iter().map(|own| own.number).collect();
    let mut flows = Vec::new();
    let mut add = |from: Option<&Change>, to: Option<&Change>, number: f64, factor: &Expr| {
        // Shares such as 0.3 and 0.7 leave a crumb of rounding, which is no flow.
        let whole = from.or(to).map_or(0.0, |own| own.number.abs());
        if number > 1e-14 * whole {
            let number = format!("{number:.14e}").parse().ok().filter(|_| number != whole).unwrap_or(number);
            let [from, to] = [from, to].map(|end| end.map(|own| own.species.clone()));
            flows.push(Flow {
                from,
                to,
                flux: Expr::Number(number).times(factor.clone()).times(law.clone()),
            });
        }
    };
    for (i, loss) in changes.iter().enumerate().filter(|own| own.1.number < 0.0) {
        for (j, gain) in
            changes.iter().enumerate().filter(|own| own.1.number > 0.0 && own.1.factor == loss.factor)
        {
            let moved = left[j].min(-left[i]);
            (left[i], left[j]) = (left[i] + moved, left[j] - moved);
            add(Some(loss), Some(gain), moved, &loss.factor);
        }
        add(Some(loss), None, -left[i], &loss.factor);
    }
    changes.iter().zip(left).for_each(|(gain, number)| add(None, Some(gain), number, &gain.factor));
    flows
}

/// The two directions of a law like `V (k1 A - k2 B)`, whose negative terms each have a product as a factor.
fn difference(law: &Expr, is_product: impl Fn(&str) -> bool) -> Option<[Expr; 2]> {
    let has_product = |term: &Expr| {
        term.clone().factors().iter().any(|factor| match factor {
            Expr::Name(name) => is_product(name),
            Expr::Apply(Op::Power, parts) => parts[0].names().any(&is_product),
            _ => false,
        })
    };
    let factors = law.clone().factors();
    factors.iter().enumerate().find_map(|(at, factor)| {
        let Expr::Apply(Op::Sum, terms) = factor else { return None };
        let (mut forward, mut back) = (Vec::new(), Vec::new());
        for term in terms {
            match term {
                Expr::Apply(Op::Negate, inner) => back.push(inner[0].clone()),
                _ => forward.push(term.clone()),
            }
        }
        (!forward.is_empty() && !back.is_empty() && back.iter().all(has_product)).then(|| {
            [forward, back].map(|terms| {
                let part = Expr::new(Op::Sum, terms).factors();
                Expr::new(Op::Product, [&factors[..at], &part, &factors[at + 1..]].concat())
            })
        })
    })
}
