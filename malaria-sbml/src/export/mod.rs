//! From a checked model to SBML level 3 version 2, with its strata written out.
//!
//! Compartments are species in amounts, flows are reactions, and all else is a parameter: with a rate rule
//! for a var or a count, and with an assignment rule for a `let`, an output or a series.

mod events;
mod formulas;
mod ids;
mod markup;

use std::collections::{BTreeSet, HashMap, HashSet};

use malaria_core::layout::{QuantityKind, StateKind, Symbol};
use malaria_core::{Operator, names};
use malaria_dsl::graph::{Address, Axis, Elements, Graph, Id, Node, Space, size};
use malaria_dsl::{FlowKind, Model};

use crate::SHARE;
use crate::error::{Error, Result};
use crate::unique::Unique;
use ids::{escape, notes, spell};
use markup::{element, list, math};

/// Values and operations, once strata are written out.
const MOST_WORK: usize = 1_000_000;

struct Exporter<'a> {
    model: &'a Model,
    graph: Graph,
    elements: Elements,
    unique: Unique,
    /// The id of each element of the parameters and of the state.
    params: Vec<String>,
    states: Vec<String>,
    /// The nodes that are written as an id.
    named: HashMap<Id, String>,
    parameters: Vec<String>,
    starts: Vec<String>,
    rules: Vec<String>,
}

/// One element of a named quantity.
struct Quantity<'a> {
    id: String,
    name: String,
    doc: &'a str,
    value: Id,
}

/// One element of a flow or an equation.
struct Flow<'a> {
    /// The flow as written, and which of its elements this is.
    whole: &'a malaria_dsl::Flow,
    at: usize,
    ends: (Option<usize>, Option<usize>),
    flux: Id,
}

/// The position on each axis at the `at`-th point of some loops.
fn point(loops: &[Axis], at: usize) -> Vec<(Axis, usize)> {
    loops.iter().enumerate().map(|(i, &axis)| (axis, at / size(&loops[i + 1..]) % axis.len)).collect()
}

/// The attributes for an id, and for the name in the model if that is another.
fn identity(id: &str, name: &str) -> String {
    if name.is_empty() || name == id {
        format!("id=\"{id}\"")
    } else {
        format!("id=\"{id}\" name=\"{}\"", escape(name))
    }
}

/// A model with these parameters and initial values, each in the layout's order. Where an initial value is
/// NaN or just what the model's formula gives, the formula is kept.
pub fn export(model: &Model, params: &[f64], initial: &[f64]) -> Result<String> {
    check_size(model)?;
    let layout = &model.layout;
    // Some simulators take an id of `time` for time itself.
    let mut unique = Unique::reserving([SHARE, "time"]);
    let mut ids = |symbol: &Symbol| -> Vec<String> {
        symbol.range().map(|at| unique.fresh(&spell(&layout.element_name(symbol, at)))).collect()
    };
    let states = layout.states.iter().flat_map(|own| ids(&own.symbol)).collect();
    let param_ids = layout.params.iter().flat_map(|own| ids(&own.symbol)).collect();
    let exporter = Exporter {
        model,
        graph: model.graph.clone(),
        elements: Elements::default(),
        unique,
        params: param_ids,
        states,
        named: HashMap::new(),
        parameters: Vec::new(),
        starts: Vec::new(),
        rules: Vec::new(),
    };
    Ok(exporter.document(params, initial))
}

fn check_size(model: &Model) -> Result<()> {
    let layout = &model.layout;
    let events = model
        .events
        .iter()
        .flat_map(|own| own.actions.iter().map(|own| own.value).chain(own.trigger.clone()));
    let roots = model.flows.iter().map(|own| own.flux).chain(model.initial.iter().map(|own| own.1));
    let roots: Vec<Id> = roots.chain(model.quantities.iter().copied()).chain(events).collect();
    let quantities: usize = layout.quantities.iter().map(|own| own.symbol.len).sum();
    let knots: usize = layout.series.iter().map(|own| own.times.len()).sum();
    let values = layout.param_count() + layout.state_count() + layout.flow_count() + quantities + knots;
    if model.graph.work(&roots).saturating_add(values + layout.trigger_count + layout.action_count)
        <= MOST_WORK
    {
        return Ok(());
    }
    let message = "written out as SBML, the model passes the limit of a million values and operations";
    Err(Error::limit(None, message).help("use smaller indices or shorter series"))
}

impl<'a> Exporter<'a> {
    fn element(&mut self, root: Id, point: &[(Axis, usize)]) -> Id {
        self.graph.element_among(root, point, &mut self.elements)
    }

    fn document(mut self, params: &[f64], initial: &[f64]) -> String {
        let layout = &self.model.layout;
        let (quantities, flows, starts) =
            (self.quantities(), self.flows(), self.initial_values(params, initial));
        let events = self.instances();
        let set: HashSet<(Space, usize)> =
            events.iter().flat_map(|own| &own.changes).map(|own| own.0).collect();
        for (at, (id, value)) in self.params.iter().zip(params).enumerate() {
            let (identity, constant) =
                (identity(id, &layout.param_name(at)), !set.contains(&(Space::Param, at)));
            let attributes = format!("{identity} value=\"{}\" constant=\"{constant}\"", names::exact(*value));
            self.parameters.push(element("parameter", &attributes, &[notes(&layout.param(at).symbol.doc)]));
        }
        let roots = flows.iter().map(|own| own.flux).chain(starts.iter().map(|own| own.1));
        let roots = roots
            .chain(quantities.iter().map(|own| own.value))
            .chain(events.iter().flat_map(|own| own.formulas()));
        let roots: Vec<Id> = roots.collect();
        self.name_parts(&roots);
        for Quantity { id, name, doc, value } in &quantities {
            let formula =
                if self.named.get(value) == Some(id) { self.spelled(*value) } else { self.number(*value) };
            self.ruled(id, name, doc, &formula);
        }
        let place = self.unique.fresh("population");
        let species = self.species(&starts, &place);
        let reactions: Vec<String> = flows.iter().filter_map(|own| self.reaction(own)).collect();
        let priority = |at: usize| (events.len() > 1).then(|| events.len() - at);
        let events: Vec<String> =
            events.iter().enumerate().map(|(at, own)| self.event(own, priority(at))).collect();
        let divides =
            |id: &Id| matches!(self.graph[*id], Node::Binary(Operator::Share | Operator::PerCapita, ..));
        let functions =
            Vec::from_iter(self.graph.reachable(&roots).iter().any(divides).then(formulas::share));
        let compartment = format!("id=\"{place}\" spatialDimensions=\"3\" size=\"1\" constant=\"true\"");
        let children = [
            notes(&layout.doc),
            list("listOfFunctionDefinitions", &functions),
            list("listOfCompartments", &[element("compartment", &compartment, &[])]),
            list("listOfSpecies", &species),
            list("listOfParameters", &self.parameters),
            list("listOfInitialAssignments", &self.starts),
            list("listOfRules", &self.rules),
            list("listOfReactions", &reactions),
            list("listOfEvents", &events),
        ];
        let model =
            element("model", &identity(&self.unique.fresh(&spell(&layout.name)), &layout.name), &children);
        let level = r#"xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2""#;
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", element("sbml", level, &[model]))
    }

    /// Declares a parameter with an assignment rule.
    fn ruled(&mut self, id: &str, name: &str, doc: &str, formula: &str) {
        self.parameters.push(element(
            "parameter",
            &format!("{} constant=\"false\"", identity(id, name)),
            &[notes(doc)],
        ));
        self.rules.push(element("assignmentRule", &format!("variable=\"{id}\""), &[math(formula)]));
    }

    /// Declares the series, and names the lets, the populations and the outputs.
    fn quantities(&mut self) -> Vec<Quantity<'a>> {
        let (model, mut all) = (self.model, Vec::new());
        for (series, &value) in model.layout.series.iter().zip(&model.series) {
            let id = self.unique.fresh(&spell(&series.name));
            self.ruled(&id, &series.name, &series.doc, &formulas::series(series));
            self.named.insert(value, id);
        }
        for (quantity, &whole) in model.layout.quantities.iter().zip(&model.quantities) {
            let (symbol, axes) = (&quantity.symbol, model.axes(&quantity.symbol));
            let kept =
                matches!(quantity.kind, QuantityKind::Let | QuantityKind::Population | QuantityKind::Output);
            for at in (0..symbol.len).filter(|_| kept && !symbol.name.starts_with('[')) {
                let name = model.layout.element_name(symbol, symbol.offset + at);
                let (id, value) = (self.unique.fresh(&spell(&name)), self.element(whole, &point(&axes, at)));
                if self.graph[value].operands().next().is_some() {
                    self.named.entry(value).or_insert_with(|| id.clone());
                }
                all.push(Quantity { id, name, doc: &symbol.doc, value });
            }
        }
        all
    }

    fn flows(&mut self) -> Vec<Flow<'a>> {
        let both = self.model.flows.iter().zip(&self.model.layout.flows);
        let each =
            both.flat_map(|(whole, placed)| (0..placed.count()).map(move |at| (whole, at, placed.ends(at))));
        let flow = |(whole, at, ends): (&'a malaria_dsl::Flow, _, _)| Flow {
            whole,
            at,
            ends,
            flux: self.element(whole.flux, &point(&whole.loops, at)),
        };
        each.filter(|own| own.2.0 != own.2.1).map(flow).collect()
    }

    /// Each element of the state with its initial value, as a number and as a formula.
    fn initial_values(&mut self, params: &[f64], given: &[f64]) -> Vec<(f64, Id)> {
        let (model, zero) = (self.model, self.graph.number(0.0));
        let mut starts = vec![(0.0, zero); model.layout.state_count()];
        for &(state, whole) in &model.initial {
            let symbol = &model.layout.states[state].symbol;
            let axes = model.axes(symbol);
            let values = model.graph.evaluate(whole, &axes, 0.0, &|space, at| match space {
                Space::Param => params[at],
                Space::Data => {
                    model.layout.series[at / malaria_core::Series::PIECE].piece(0.0).0
                        [at % malaria_core::Series::PIECE]
                }
                _ => starts[at].0,
            });
            for (at, value) in symbol.range().zip(values) {
                starts[at] = match given.get(at).filter(|own| !own.is_nan() && **own != value) {
                    Some(&given) => (given, self.graph.number(given)),
                    None => (value, self.element(whole, &point(&axes, at - symbol.offset))),
                };
            }
        }
        starts
    }

    /// The compartments. Vars and counts join the parameters.
    fn species(&mut self, starts: &[(f64, Id)], place: &str) -> Vec<String> {
        let (layout, mut species) = (&self.model.layout, Vec::new());
        for (at, &(value, formula)) in starts.iter().enumerate() {
            let (id, state) = (&self.states[at], layout.state(at));
            let (identity, value, notes) =
                (identity(id, &layout.state_name(at)), names::exact(value), [notes(&state.symbol.doc)]);
            if state.kind == StateKind::Compartment {
                let flags = r#"hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false""#;
                let attributes =
                    format!("{identity} compartment=\"{place}\" initialAmount=\"{value}\" {flags}");
                species.push(element("species", &attributes, &notes));
            } else {
                self.parameters.push(element(
                    "parameter",
                    &format!("{identity} value=\"{value}\" constant=\"false\""),
                    &notes,
                ));
            }
            if self.graph.as_number(formula).is_none() {
                self.starts.push(element(
                    "initialAssignment",
                    &format!("symbol=\"{id}\""),
                    &[math(&self.number(formula))],
                ));
            }
        }
        species
    }

    /// A flow's reaction. An equation becomes a rate rule instead.
    fn reaction(&mut self, Flow { whole, at, ends: (from, to), flux }: &Flow<'_>) -> Option<String> {
        let law = math(&self.number(*flux));
        let [source, target] = [from, to].map(|end| end.map(|at| self.states[at].as_str()));
        if whole.kind == FlowKind::Signed {
            self.rules.push(element("rateRule", &format!("variable=\"{}\"", target?), &[law]));
            return None;
        }
        let wish = match (source, target) {
            _ if !whole.name.is_empty() && whole.loops.is_empty() => spell(&whole.name),
            _ if !whole.name.is_empty() => format!("{}_{}", spell(&whole.name), at + 1),
            (Some(source), Some(target)) => format!("{source}_to_{target}"),
            (Some(source), None) => format!("{source}_out"),
            (None, _) => format!("{}_in", target?),
        };
        let read = self.graph.reachable_while(&[*flux], |id| !self.named.contains_key(&id));
        let read = read.into_iter().filter_map(|id| match self.graph[id] {
            Node::Read(Address { space: Space::State, offset, .. }) => Some(offset),
            _ => None,
        });
        let modifies = |at: &usize| {
            self.model.layout.state(*at).kind == StateKind::Compartment && ![*from, *to].contains(&Some(*at))
        };
        let modifiers: BTreeSet<usize> = read.filter(modifies).collect();
        let modifier =
            |at: usize| element("modifierSpeciesReference", &format!("species=\"{}\"", self.states[at]), &[]);
        let reference = |id: &str| {
            element(
                "speciesReference",
                &format!("species=\"{id}\" stoichiometry=\"1\" constant=\"true\""),
                &[],
            )
        };
        let children = [
            list("listOfReactants", source.map(reference).as_slice()),
            list("listOfProducts", target.map(reference).as_slice()),
            list("listOfModifiers", &modifiers.into_iter().map(modifier).collect::<Vec<_>>()),
            element("kineticLaw", "", &[law]),
        ];
        let identity = identity(&self.unique.fresh(&wish), &whole.name);
        Some(element("reaction", &format!("{identity} reversible=\"false\""), &children))
    }
}
