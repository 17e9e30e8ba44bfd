//! Flows as reactions, and equations as rate rules.

use std::collections::BTreeSet;

use malaria_core::layout::{Participant, StateKind};
use malaria_core::names;
use malaria_dsl::FlowKind;
use malaria_dsl::graph::{Address, Id, Node, Space};

use super::exporter::Exporter;
use super::ids::{id_and_name, spell};
use super::markup::{element, list, math};

/// One element of a flow, a reaction or an equation.
pub(super) struct Flow<'a> {
    declaration: &'a malaria_dsl::Flow,
    /// Which of the declaration's elements it is.
    position: usize,
    /// The elements of the state on each side, with their multiples. An empty side is outside the model.
    reactants: Vec<(usize, f64)>,
    products: Vec<(usize, f64)>,
    pub(super) flux: Id,
}

impl<'a> Exporter<'a> {
    /// Every element that leads from one place to another. A reaction stands for all its flows.
    pub(super) fn flows(&mut self) -> Vec<Flow<'a>> {
        let model = self.model;
        let mut flows = Vec::new();
        for (number, (declaration, placed)) in model.flows.iter().zip(&model.layout.flows).enumerate() {
            let flux = match model.reaction_of(number) {
                Some((reaction, true)) => reaction.flux,
                Some((_, false)) => continue,
                None => declaration.flux,
            };
            for position in 0..placed.count() {
                let element = |participant: &Participant| {
                    (participant.compartment.at(&placed.dims, position), participant.multiple)
                };
                let (from, to) = placed.ends(position);
                let [reactants, products]: [Vec<(usize, f64)>; 2] = match model.layout.reaction_of(number) {
                    Some(reaction) => [&reaction.reactants, &reaction.products]
                        .map(|side| side.iter().map(element).collect()),
                    None => [from, to].map(|end| Vec::from_iter(end.map(|state| (state, 1.0)))),
                };
                if reactants != products {
                    let flux = self.scalar(flux, &declaration.loops, position);
                    flows.push(Flow { declaration, position, reactants, products, flux });
                }
            }
        }
        flows
    }

    /// A flow's reaction. For an equation this adds a rate rule and returns `None`.
    pub(super) fn reaction(&mut self, flow: &Flow<'_>) -> Option<String> {
        let law = math(&self.number(flow.flux));
        let [source, target] = [&flow.reactants, &flow.products]
            .map(|side| side.first().map(|&(state, _)| self.state_ids[state].as_str()));
        if flow.declaration.kind == FlowKind::Signed {
            self.rules.push(element("rateRule", &format!("variable=\"{}\"", target?), &[law]));
            return None;
        }
        let name = &flow.declaration.name;
        let base = match (source, target) {
            _ if !name.is_empty() && flow.declaration.loops.is_empty() => spell(name),
            _ if !name.is_empty() => format!("{}_{}", spell(name), flow.position + 1),
            (Some(source), Some(target)) => format!("{source}_to_{target}"),
            (Some(source), None) => format!("{source}_out"),
            (None, _) => format!("{}_in", target?),
        };
        let reference = |&(state, multiple): &(usize, f64)| {
            let attributes = format!(
                "species=\"{}\" stoichiometry=\"{}\" constant=\"true\"",
                self.state_ids[state],
                names::exact(multiple)
            );
            element("speciesReference", &attributes, &[])
        };
        let modifier_reference = |state: usize| {
            element("modifierSpeciesReference", &format!("species=\"{}\"", self.state_ids[state]), &[])
        };
        let modifiers: Vec<String> = self.modifiers(flow).into_iter().map(modifier_reference).collect();
        let children = [
            list("listOfReactants", &Vec::from_iter(flow.reactants.iter().map(reference))),
            list("listOfProducts", &Vec::from_iter(flow.products.iter().map(reference))),
            list("listOfModifiers", &modifiers),
            element("kineticLaw", "", &[law]),
        ];
        let identity = id_and_name(&self.taken.fresh(&base), name);
        Some(element("reaction", &format!("{identity} reversible=\"false\""), &children))
    }

    /// The compartments that a flow's law names, other than those on its sides. SBML requires them to be listed.
    fn modifiers(&self, flow: &Flow<'_>) -> BTreeSet<usize> {
        let mut modifiers = BTreeSet::new();
        for node in self.graph.reachable_while(&[flow.flux], |node| !self.node_ids.contains_key(&node)) {
            if let Node::Read(Address { space: Space::State, offset: state, .. }) = self.graph[node]
                && self.model.layout.state(state).kind == StateKind::Compartment
                && flow.reactants.iter().chain(&flow.products).all(|&(participant, _)| participant != state)
            {
                modifiers.insert(state);
            }
        }
        modifiers
    }
}
