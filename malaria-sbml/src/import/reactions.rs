//! Reactions, both whole and as flows. What a reaction takes from one species and gives to another is a flow between the
//! two, and the rest comes from or goes to the outside. The flows are written where a change is not a number.

use std::collections::HashMap;

use malaria_core::names;

use super::document::{self, Formula, Header, Participant};
use super::draft::{Flow, Kind, Reaction, Whole};
use super::expr::{Expr, Op};
use super::symbols::{Locals, Translator};
use crate::error::{Error, Result};

/// What one occurrence of a reaction adds to a species: `coefficient * factor`.
struct Change {
    species: String,
    coefficient: f64,
    factor: Expr,
}

/// The two parts of the law of a reversible reaction, which is their difference.
struct Directions {
    forward: Expr,
    backward: Expr,
}

pub(super) fn declare(translator: &mut Translator<'_>) -> Result<()> {
    let reactions = &translator.document.reactions;
    let mut local_id_counts: HashMap<&str, usize> = HashMap::new();
    for local in reactions.iter().flat_map(|reaction| &reaction.locals) {
        *local_id_counts.entry(&local.header.id).or_default() += 1;
    }
    let mut without_law = Vec::new();
    for reaction in reactions {
        let header = translator.renamed(&reaction.header);
        let changes = net_changes(translator, reaction)?;
        let Some(law) = &reaction.law else {
            without_law.push(header.id.clone());
            translator.draft.reactions.push(Reaction {
                header,
                law: Expr::ZERO,
                flows: Vec::new(),
                wholes: Vec::new(),
                is_split: false,
            });
            continue;
        };
        let locals = declare_locals(translator, reaction, &local_id_counts);
        let law = translator.translate_law(law, &locals)?;
        let directions = if reaction.reversible { split_directions(&law, &changes) } else { None };
        let is_split = changes.iter().any(|change| change.factor != Expr::ONE);
        let wholes =
            if is_split { Vec::new() } else { wholes(&changes, &header.id, directions.as_ref(), translator) };
        let flows = match directions {
            Some(Directions { forward, backward }) => {
                let mut both = flows(&changes, &translator.cancel_sizes(forward));
                let backward = flows(&changes, &translator.cancel_sizes(backward));
                both.extend(backward.into_iter().map(|Flow { from, to, flux }| Flow {
                    from: to,
                    to: from,
                    flux,
                }));
                both
            }
            None => flows(&changes, &Expr::name(&header.id)),
        };
        translator.draft.reactions.push(Reaction { header, law, flows, wholes, is_split });
    }
    if !without_law.is_empty() {
        translator
            .notes
            .push(format!("a reaction with no kinetic law moves nothing: {}", names::list(without_law)));
    }
    Ok(())
}

/// Declares a reaction's local parameters. One whose id is ambiguous gets the reaction's id as a prefix.
fn declare_locals<'a>(
    translator: &mut Translator<'_>,
    reaction: &'a document::Reaction,
    local_id_counts: &HashMap<&str, usize>,
) -> Locals<'a> {
    let mut locals = Locals::new();
    for local in &reaction.locals {
        let id = local.header.id.as_str();
        let is_ambiguous = local_id_counts[id] > 1 || translator.taken.contains(id);
        let base = if is_ambiguous { format!("{}_{id}", reaction.header.id) } else { id.to_owned() };
        let name = translator.taken.fresh(&base);
        locals.insert(id, local.value.map(|_| Expr::name(&name)));
        if let Some(value) = local.value {
            translator.draft.declare(
                Header { id: name, ..local.header.clone() },
                Kind::Held,
                Expr::Number(value),
            );
        }
    }
    locals
}

/// The changes are net, so that a catalyst on both sides has none.
fn net_changes(translator: &Translator<'_>, reaction: &document::Reaction) -> Result<Vec<Change>> {
    let mut changes: Vec<Change> = Vec::new();
    for participant in &reaction.participants {
        let Some(change) = change(translator, participant)? else { continue };
        match changes
            .iter_mut()
            .find(|known| known.species == change.species && known.factor == change.factor)
        {
            Some(known) => known.coefficient += change.coefficient,
            None => changes.push(change),
        }
    }
    Ok(changes)
}

/// Returns `None` for a species that reactions do not change.
fn change(translator: &Translator<'_>, participant: &Participant) -> Result<Option<Change>> {
    let id = &participant.species;
    let offset = participant.stoichiometry.offset;
    let not_a_species = || Error::new(offset, format!("`{id}` is not a species"));
    let symbol = translator.document.symbol(id).ok_or_else(not_a_species)?;
    let species = symbol.species().ok_or_else(not_a_species)?;
    if !species.reacts {
        return Ok(None);
    }
    if symbol.has_rule() {
        let error = Error::new(offset, format!("`{id}` is changed by both a reaction and a rule"));
        return Err(error.with_help("if the rule alone is meant, give it `boundaryCondition=\"true\"`"));
    }
    let conversion = species.conversion_factor.as_deref().map_or(Expr::ONE, Expr::name);
    let conversion = translator.translate(&Formula { expr: conversion, offset: symbol.header.offset })?;
    let (coefficient, factor) = match translator.translate(&participant.stoichiometry)? {
        Expr::Number(number) if number.is_finite() => (number, conversion),
        Expr::Apply(Op::Negate, mut negated) => (-1.0, conversion.times(negated.remove(0))),
        stoichiometry => (1.0, conversion.times(stoichiometry)),
    };
    Ok(Some(Change { species: translator.name(id), coefficient, factor }))
}

/// A reaction in each of its directions, so that a stochastic run makes all its changes at once.
fn wholes(
    changes: &[Change],
    name: &str,
    directions: Option<&Directions>,
    translator: &Translator<'_>,
) -> Vec<Whole> {
    let side = |sign: f64| -> Vec<(String, f64)> {
        let on_side = changes.iter().filter(|change| sign * change.coefficient > 0.0);
        on_side.map(|change| (change.species.clone(), change.coefficient.abs())).collect()
    };
    let is_plain = |side: Vec<(String, f64)>| matches!(side[..], [] | [(_, 1.0)]);
    if is_plain(side(-1.0)) && is_plain(side(1.0)) {
        return Vec::new();
    }
    let whole = |sign: f64, flux: Expr| Whole { reactants: side(-sign), products: side(sign), flux };
    match directions {
        Some(Directions { forward, backward }) => vec![
            whole(1.0, translator.cancel_sizes(forward.clone())),
            whole(-1.0, translator.cancel_sizes(backward.clone())),
        ],
        None => vec![whole(1.0, Expr::name(name))],
    }
}

/// Pairs losses with gains in the order written.
fn flows(changes: &[Change], law: &Expr) -> Vec<Flow> {
    let mut unpaired: Vec<f64> = changes.iter().map(|change| change.coefficient).collect();
    let mut flows = Vec::new();
    for (i, loss) in changes.iter().enumerate().filter(|(_, change)| change.coefficient < 0.0) {
        for (j, gain) in changes.iter().enumerate() {
            if gain.coefficient > 0.0 && gain.factor == loss.factor {
                let moved = unpaired[j].min(-unpaired[i]);
                unpaired[i] += moved;
                unpaired[j] -= moved;
                flows.extend(flow(Some(loss), Some(gain), moved, law));
            }
        }
        flows.extend(flow(Some(loss), None, -unpaired[i], law));
    }
    for (gain, coefficient) in changes.iter().zip(unpaired) {
        flows.extend(flow(None, Some(gain), coefficient, law));
    }
    flows
}

/// The flow that carries a part of a change. Fractions such as 0.3 and 0.7 leave rounding errors when they are
/// paired, so a part is rounded to 15 digits, and one that is only such an error gives no flow.
fn flow(loss: Option<&Change>, gain: Option<&Change>, part: f64, law: &Expr) -> Option<Flow> {
    let change = loss.or(gain)?;
    let whole = change.coefficient.abs();
    let coefficient = if part == whole { part } else { format!("{part:.14e}").parse().unwrap_or(part) };
    (part > 1e-14 * whole).then(|| Flow {
        from: loss.map(|loss| loss.species.clone()),
        to: gain.map(|gain| gain.species.clone()),
        flux: Expr::Number(coefficient).times(change.factor.clone()).times(law.clone()),
    })
}

/// Splits a law like `V (k1 A - k2 B)`, if each of its negative terms has a product of the reaction as a factor.
fn split_directions(law: &Expr, changes: &[Change]) -> Option<Directions> {
    let is_product =
        |name: &str| changes.iter().any(|change| change.coefficient > 0.0 && change.species == name);
    let has_product = |term: &Expr| {
        term.clone().factors().iter().any(|factor| match factor {
            Expr::Name(name) => is_product(name),
            Expr::Apply(Op::Power, base_and_exponent) => base_and_exponent[0].names().any(is_product),
            _ => false,
        })
    };
    let factors = law.clone().factors();
    for (position, factor) in factors.iter().enumerate() {
        let Expr::Apply(Op::Sum, terms) = factor else { continue };
        let mut positive = Vec::new();
        let mut negative = Vec::new();
        for term in terms {
            match term {
                Expr::Apply(Op::Negate, negated) => negative.push(negated[0].clone()),
                _ => positive.push(term.clone()),
            }
        }
        if !positive.is_empty() && !negative.is_empty() && negative.iter().all(has_product) {
            let law_with = |terms: Vec<Expr>| {
                let replacement = Expr::new(Op::Sum, terms).factors();
                Expr::new(
                    Op::Product,
                    [&factors[..position], &replacement, &factors[position + 1..]].concat(),
                )
            };
            return Some(Directions { forward: law_with(positive), backward: law_with(negative) });
        }
    }
    None
}
