//! Reactions such as `2 P -> P2`, and the flows that carry their changes.
//!
//! What a reaction takes from one compartment and gives to another is a flow between the two, and the rest comes from
//! or goes to the outside. So the equations, the schemes and the analysis need to know nothing of reactions.

use malaria_core::{ErrorKind, layout};

use super::checker::{Checker, Nested};
use super::scope::Scope;
use crate::graph::Address;
use crate::model::{Ends, Flow, FlowKind, Participant, Reaction};
use crate::syntax::ast::{self, Measure, Term};

/// Some individuals that each event moves.
struct Transfer {
    ends: Ends,
    multiple: f64,
}

impl<'a> Checker<'a> {
    pub(super) fn reaction(&mut self, nested: &Nested<'a>, written: &'a ast::Flow) -> Option<Reaction> {
        let scope = self.scope_of(&nested.binders)?;
        let value = self.expr(&written.value, &scope);
        let reactants = self.side(&written.reactants, &scope);
        let products = self.side(&written.products, &scope)?;
        let reactants = reactants?;
        let flux = match (written.measure, &reactants[..]) {
            (Measure::Flux, _) => value,
            (Measure::Rate, [only]) if only.multiple == 1.0 => {
                let source = self.graph().read(only.compartment.clone());
                self.graph().mul(value, source)
            }
            _ => {
                let help = "give its events in a unit of time, as in `S + I -> 2 I flux beta * S * I`, or write `S -> I rate beta * I`";
                return self.refuse(
                    ErrorKind::Flow,
                    written.measure_span,
                    "this reaction needs `flux`",
                    help,
                );
            }
        };
        Some(Reaction { loops: scope.loops, flux, reactants, products })
    }

    fn side(&mut self, terms: &'a [Term], scope: &Scope<'a>) -> Option<Vec<Participant>> {
        let mut participants = Vec::new();
        for Term { multiple, place } in terms {
            if !(*multiple > 0.0 && multiple.is_finite()) {
                let message = format!("the multiple of `{}` must be finite and more than 0", place.name.text);
                return self.refuse(ErrorKind::Flow, place.span, message, "leave out what takes no part");
            }
            match self.end(place, scope)? {
                Some(compartment) => participants.push(Participant { compartment, multiple: *multiple }),
                None if terms.len() == 1 && *multiple == 1.0 => {}
                None => {
                    let message = "the outside stands alone on its side of a reaction";
                    return self.refuse(
                        ErrorKind::Flow,
                        place.span,
                        message,
                        "write it like `_ -> 50 E flux x`",
                    );
                }
            }
        }
        Some(participants)
    }

    pub(super) fn add_reaction(&mut self, nested: &Nested<'a>, written: &'a ast::Flow) -> Option<()> {
        let reaction = self.reaction(nested, written)?;
        let transfers = self.transfers(&reaction);
        let Some(first_multiple) = transfers.first().map(|transfer| transfer.multiple) else {
            return self.refuse(
                ErrorKind::Flow,
                written.measure_span,
                "this reaction changes nothing",
                "change one side",
            );
        };
        let first = self.model.flows.len();
        let name = written.name.as_ref().map(|name| name.text.clone()).unwrap_or_default();
        for Transfer { ends, multiple } in transfers {
            let graph = self.graph();
            let factor = graph.number(multiple);
            let flux = graph.mul(factor, reaction.flux);
            let flow =
                Flow::new(graph, FlowKind::Flux, nested.statement.span, reaction.loops.clone(), ends, flux);
            self.model.flows.push(Flow { name: name.clone(), multiple, ..flow });
        }
        let placed = |participant: &Participant| layout::Participant {
            compartment: participant.compartment.view(&reaction.loops),
            multiple: participant.multiple,
        };
        self.model.layout.reactions.push(layout::Reaction {
            flows: first..self.model.flows.len(),
            first_multiple,
            reactants: reaction.reactants.iter().map(placed).collect(),
            products: reaction.products.iter().map(placed).collect(),
        });
        self.model.reactions.push(reaction);
        Some(())
    }

    /// Pairs losses with gains. The analysis takes a flow for the path of an individual, so the ends that are most
    /// alike are paired first, and otherwise those that are written first.
    fn transfers(&self, reaction: &Reaction) -> Vec<Transfer> {
        let mut losses = reaction.reactants.clone();
        let mut gains = reaction.products.clone();
        let mut transfers = Vec::new();
        for likeness in (0..=SAME).rev() {
            for loss in &mut losses {
                for gain in &mut gains {
                    let multiple = loss.multiple.min(gain.multiple);
                    if multiple > 0.0 && self.likeness(&loss.compartment, &gain.compartment) == likeness {
                        loss.multiple = rest(loss.multiple, multiple);
                        gain.multiple = rest(gain.multiple, multiple);
                        let ends = Ends::between(&loss.compartment, &gain.compartment);
                        transfers.extend((likeness < SAME).then_some(Transfer { ends, multiple }));
                    }
                }
            }
        }
        for loss in losses.iter().filter(|loss| loss.multiple > 0.0) {
            transfers.push(Transfer { ends: Ends::leaving(&loss.compartment), multiple: loss.multiple });
        }
        for gain in gains.iter().filter(|gain| gain.multiple > 0.0) {
            transfers.push(Transfer { ends: Ends::entering(&gain.compartment), multiple: gain.multiple });
        }
        transfers
    }

    /// From 0 to [`SAME`]. A shared population counts for more than that both are infected, or that neither is.
    fn likeness(&self, first: &Address, second: &Address) -> u8 {
        let layout = &self.model.layout;
        let population = |address: &Address| {
            let state = layout.state_number(address.offset);
            layout.populations.iter().position(|population| population.members.contains(&state))
        };
        let is_infected =
            |address: &Address| layout.infected.iter().any(|range| range.contains(&address.offset));
        if first == second {
            return SAME;
        }
        2 * u8::from(population(first) == population(second))
            + u8::from(is_infected(first) == is_infected(second))
    }
}

/// Fractions such as 0.3 and 0.7 leave rounding errors when they are paired, and such an error is no flow.
fn rest(whole: f64, part: f64) -> f64 {
    if whole - part > 1e-14 * whole { whole - part } else { 0.0 }
}

/// The likeness of a compartment to itself, as that of a catalyst.
const SAME: u8 = 4;
