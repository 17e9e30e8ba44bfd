//! What a document says, in its own terms. Whatever has no translation is refused here, by name.

use std::collections::HashMap;

use roxmltree::Node;

use super::expr::Expr;
use super::mathml::{lambda, math};
use super::xml::{self, attribute, child, fault, flag, id, list, number, only};
use crate::error::{Error, Result};

/// What every part of a model has.
#[derive(Clone, Default)]
pub(super) struct Head {
    pub(super) id: String,
    pub(super) doc: Vec<String>,
    /// The byte at which its element starts.
    pub(super) at: usize,
}

#[derive(Clone)]
pub(super) struct Formula {
    pub(super) expr: Expr,
    pub(super) at: usize,
}

/// Something that has a value, and what sets it.
pub(super) struct Symbol {
    pub(super) head: Head,
    pub(super) role: Role,
    pub(super) value: Option<f64>,
    pub(super) initial: Option<Formula>,
    pub(super) assignment: Option<Formula>,
    pub(super) rate: Option<Formula>,
    pub(super) set_by_event: bool,
}

pub(super) enum Role {
    Compartment,
    Species(Species),
    Parameter,
    Stoichiometry,
}

pub(super) struct Species {
    pub(super) compartment: String,
    /// Whether its id in a formula is its concentration, and whether its initial value is one.
    pub(super) means_concentration: bool,
    pub(super) starts_as_concentration: bool,
    /// Whether reactions change it.
    pub(super) reacts: bool,
    pub(super) conversion: Option<String>,
}

pub(super) struct Function {
    pub(super) head: Head,
    pub(super) arguments: Vec<String>,
    pub(super) body: Expr,
}

pub(super) struct Reaction {
    pub(super) head: Head,
    pub(super) reversible: bool,
    /// Each species with its stoichiometry, which is negated for a reactant.
    pub(super) changes: Vec<(String, Formula)>,
    pub(super) law: Option<Formula>,
    pub(super) locals: Vec<(Head, Option<f64>)>,
}

pub(super) struct Event {
    pub(super) head: Head,
    pub(super) trigger: Formula,
    pub(super) true_before_start: bool,
    pub(super) persistent: bool,
    pub(super) values_from_trigger: bool,
    pub(super) delay: Option<Formula>,
    pub(super) priority: Option<Formula>,
    pub(super) assignments: Vec<(String, Formula)>,
}

#[derive(Default)]
pub(super) struct Document {
    pub(super) head: Head,
    pub(super) functions: Vec<Function>,
    pub(super) symbols: Vec<Symbol>,
    pub(super) reactions: Vec<Reaction>,
    pub(super) events: Vec<Event>,
    /// What a user should know about the translation.
    pub(super) notes: Vec<String>,
    positions: HashMap<String, usize>,
}

const LISTS: [&str; 12] = [
    "listOfFunctionDefinitions",
    "listOfUnitDefinitions",
    "listOfCompartmentTypes",
    "listOfSpeciesTypes",
    "listOfCompartments",
    "listOfSpecies",
    "listOfParameters",
    "listOfInitialAssignments",
    "listOfRules",
    "listOfConstraints",
    "listOfReactions",
    "listOfEvents",
];

fn head(node: Node<'_, '_>) -> Result<Head> {
    Ok(Head { id: id(node, "id")?, ..optional_head(node) })
}

fn optional_head(node: Node<'_, '_>) -> Head {
    let id = attribute(node, "id").filter(|id| xml::is_id(id)).unwrap_or_default().to_owned();
    Head { id, doc: xml::doc(node), at: node.range().start }
}

fn formula(node: Option<Node<'_, '_>>) -> Result<Option<Formula>> {
    let Some(node) = node else { return Ok(None) };
    only(node, &["math", "listOfParameters", "listOfLocalParameters"])?;
    Ok(math(node)?.map(|expr| Formula { expr, at: node.range().start }))
}

/// The level, once the document is known to be one that can be read.
fn level(root: Node<'_, '_>) -> Result<u8> {
    if !root.has_tag_name("sbml") {
        return Err(fault(root, format!("this XML is `<{}>`, not SBML", root.tag_name().name())));
    }
    for own in
        root.attributes().filter(|own| own.name() == "required" && matches!(own.value().trim(), "true" | "1"))
    {
        let address = own.namespace().unwrap_or_default();
        let package = address.rsplit('/').nth(1).unwrap_or(address);
        // This one only brings the operators of version 2 to version 1.
        if package != "l3v2extendedmath" {
            let help = if package == "comp" { "flatten the model first, as libSBML can" } else { "" };
            let what = format!("the model has the required package `{package}`");
            return Err(Error::uncovered(own.range().start, what, help));
        }
    }
    match attribute(root, "level") {
        Some("2") => Ok(2),
        Some("3") => Ok(3),
        Some(level) => {
            let what = format!("this is SBML level {level}");
            Err(Error::uncovered(root.range().start, what, "convert it to level 2 or 3"))
        }
        None => Err(fault(root, "this `<sbml>` has no `level`")),
    }
}

impl Document {
    pub(super) fn read(text: &str) -> Result<Self> {
        let tree = xml::parse(text)?;
        let root = tree.root_element();
        let level = level(root)?;
        let model = child(root, "model").ok_or_else(|| fault(root, "the document has no `<model>`"))?;
        only(model, &LISTS)?;
        let mut own = Self { head: optional_head(model), ..Self::default() };
        for node in list(model, "listOfFunctionDefinitions", &["functionDefinition"])? {
            let head = head(node)?;
            own.functions.extend(lambda(node)?.map(|(arguments, body)| Function { head, arguments, body }));
        }
        for node in list(model, "listOfCompartments", &["compartment"])? {
            let is_point = level == 2 && number(node, "spatialDimensions")? == Some(0.0);
            own.declare(node, Role::Compartment, number(node, "size")?.filter(|_| !is_point))?;
        }
        for node in list(model, "listOfSpecies", &["species"])? {
            own.species(node, attribute(model, "conversionFactor"))?;
        }
        for node in list(model, "listOfParameters", &["parameter"])? {
            own.declare(node, Role::Parameter, number(node, "value")?)?;
        }
        for node in list(model, "listOfReactions", &["reaction"])? {
            own.reaction(node, level)?;
        }
        let rules = list(model, "listOfRules", &["assignmentRule", "rateRule", "algebraicRule"])?;
        for node in list(model, "listOfInitialAssignments", &["initialAssignment"])?.into_iter().chain(rules)
        {
            own.rule(node)?;
        }
        for node in list(model, "listOfEvents", &["event"])? {
            own.event(node)?;
        }
        if !list(model, "listOfConstraints", &["constraint"])?.is_empty() {
            own.notes
                .push("the model's constraints do not change its trajectory, and are not checked".to_owned());
        }
        Ok(own)
    }

    pub(super) fn symbol(&self, id: &str) -> Option<&Symbol> {
        self.positions.get(id).map(|&at| &self.symbols[at])
    }

    fn declare(&mut self, node: Node<'_, '_>, role: Role, value: Option<f64>) -> Result<()> {
        let head = head(node)?;
        if self.positions.insert(head.id.clone(), self.symbols.len()).is_some() {
            return Err(fault(node, format!("the id `{}` is used twice", head.id)));
        }
        let (initial, assignment, rate) = (None, None, None);
        self.symbols.push(Symbol { head, role, value, initial, assignment, rate, set_by_event: false });
        Ok(())
    }

    /// The symbol that an attribute names.
    fn target(&mut self, node: Node<'_, '_>, name: &str) -> Result<&mut Symbol> {
        let id = id(node, name)?;
        let at = self.positions.get(&id).ok_or_else(|| fault(node, format!("`{id}` is not declared")))?;
        Ok(&mut self.symbols[*at])
    }

    fn species(&mut self, node: Node<'_, '_>, conversion: Option<&str>) -> Result<()> {
        let (amount, concentration) = (number(node, "initialAmount")?, number(node, "initialConcentration")?);
        if amount.is_some() && concentration.is_some() {
            return Err(fault(node, "this species has both an initial amount and an initial concentration"));
        }
        let Symbol { head, role: Role::Compartment, .. } = self.target(node, "compartment")? else {
            return Err(fault(node, "the `compartment` of this species is not a compartment"));
        };
        let species = Species {
            compartment: head.id.clone(),
            means_concentration: !flag(node, "hasOnlySubstanceUnits", false)?,
            starts_as_concentration: concentration.is_some(),
            reacts: !flag(node, "boundaryCondition", false)? && !flag(node, "constant", false)?,
            conversion: attribute(node, "conversionFactor").or(conversion).map(str::to_owned),
        };
        self.declare(node, Role::Species(species), amount.or(concentration))
    }

    fn reaction(&mut self, node: Node<'_, '_>, level: u8) -> Result<()> {
        only(node, &["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"])?;
        let head = head(node)?;
        if flag(node, "fast", false)? {
            let help = "give it a large rate in place of `fast=\"true\"`";
            return Err(Error::uncovered(head.at, format!("`{}` is a fast reaction", head.id), help));
        }
        let mut changes = Vec::new();
        for (name, reactant) in [("listOfReactants", true), ("listOfProducts", false)] {
            for own in list(node, name, &["speciesReference"])? {
                let value = number(own, "stoichiometry")?.unwrap_or(1.0);
                let expr = match formula(child(own, "stoichiometryMath"))? {
                    Some(formula) => formula.expr,
                    None if level == 3 && attribute(own, "id").is_some() => {
                        self.declare(own, Role::Stoichiometry, Some(value))?;
                        Expr::Name(id(own, "id")?)
                    }
                    None => Expr::Number(value),
                };
                let expr = if reactant { expr.negated() } else { expr };
                changes.push((id(own, "species")?, Formula { expr, at: own.range().start }));
            }
        }
        let (law, mut locals) = (child(node, "kineticLaw"), Vec::new());
        for (law, name) in
            law.iter().flat_map(|&law| [(law, "listOfParameters"), (law, "listOfLocalParameters")])
        {
            for own in list(law, name, &["parameter", "localParameter"])? {
                locals.push((self::head(own)?, number(own, "value")?));
            }
        }
        let (reversible, law) = (flag(node, "reversible", true)?, formula(law)?);
        self.reactions.push(Reaction { head, reversible, changes, law, locals });
        Ok(())
    }

    fn rule(&mut self, node: Node<'_, '_>) -> Result<()> {
        let Some(formula) = formula(Some(node))? else { return Ok(()) };
        let kind = node.tag_name().name();
        if kind == "algebraicRule" {
            let help = "solve it for one variable, and write that as an assignment rule";
            return Err(Error::uncovered(formula.at, "the model has an algebraic rule", help));
        }
        let symbol = self.target(node, if kind == "initialAssignment" { "symbol" } else { "variable" })?;
        let had_rule = symbol.assignment.is_some() || symbol.rate.is_some();
        let slot = match kind {
            "initialAssignment" => &mut symbol.initial,
            "assignmentRule" => &mut symbol.assignment,
            _ => &mut symbol.rate,
        };
        if slot.replace(formula).is_some() || had_rule {
            return Err(fault(
                node,
                format!("`{}` is set by two rules or initial assignments", symbol.head.id),
            ));
        }
        Ok(())
    }

    fn event(&mut self, node: Node<'_, '_>) -> Result<()> {
        only(node, &["trigger", "delay", "priority", "listOfEventAssignments"])?;
        let Some((element, trigger)) = child(node, "trigger").zip(formula(child(node, "trigger"))?) else {
            return Ok(());
        };
        let mut assignments = Vec::new();
        for own in list(node, "listOfEventAssignments", &["eventAssignment"])? {
            let Some(value) = formula(Some(own))? else { continue };
            let symbol = self.target(own, "variable")?;
            if symbol.assignment.is_some() {
                let message = format!("`{}` is set by both an event and an assignment rule", symbol.head.id);
                return Err(fault(own, message));
            }
            symbol.set_by_event = true;
            assignments.push((symbol.head.id.clone(), value));
        }
        self.events.push(Event {
            head: optional_head(node),
            trigger,
            true_before_start: flag(element, "initialValue", true)?,
            persistent: flag(element, "persistent", true)?,
            values_from_trigger: flag(node, "useValuesFromTriggerTime", true)?,
            delay: formula(child(node, "delay"))?,
            priority: formula(child(node, "priority"))?,
            assignments,
        });
        Ok(())
    }
}

impl Symbol {
    /// Whether nothing but its attribute gives it a value.
    pub(super) fn is_plain(&self) -> bool {
        self.initial.is_none() && self.is_steady()
    }

    /// Whether it keeps its initial value, reactions aside.
    pub(super) fn is_steady(&self) -> bool {
        self.assignment.is_none() && self.rate.is_none() && !self.set_by_event
    }

    pub(super) fn species(&self) -> Option<&Species> {
        if let Role::Species(species) = &self.role { Some(species) } else { None }
    }
}
