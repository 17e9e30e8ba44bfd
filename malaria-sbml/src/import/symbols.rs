//! What each id means, and how it is declared.
//!
//! The name of a species always stands for its amount. Where SBML means the concentration, the formula
//! divides by the size of the compartment.

use std::collections::{HashMap, HashSet};

use malaria_core::names;

use super::document::{Document, Formula, Head, Role, Species, Symbol};
use super::draft::{Draft, Kind, Value};
use super::expr::{Expr, Op};
use super::functions::Functions;
use super::rates::Rates;
use crate::error::{Error, Result};
use crate::unique::Unique;

pub(super) const RESERVED: [&str; 7] = ["if", "then", "else", "and", "or", "not", "_"];

/// What the ids mean that are local to a formula.
pub(super) type Locals<'a> = HashMap<&'a str, Option<Expr>>;

pub(super) struct Translator<'a> {
    pub(super) document: &'a Document,
    pub(super) draft: Draft,
    pub(super) functions: Functions<'a>,
    pub(super) unique: Unique,
    pub(super) notes: Vec<String>,
    pub(super) rates: Rates,
    /// The constants whose values the translation relies on, so that they must not be set.
    pub(super) frozen: HashSet<&'a str>,
    names: HashMap<&'a str, String>,
    /// The name for the concentration of each species whose rule cannot be put in terms of its amount.
    concentrations: HashMap<&'a str, String>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(document: &'a Document) -> Result<Self> {
        let heads = || {
            document.symbols.iter().map(|own| &own.head).chain(document.reactions.iter().map(|own| &own.head))
        };
        let mut own = Self {
            document,
            draft: Draft { head: document.head.clone(), ..Draft::default() },
            functions: Functions::new(&document.functions)?,
            unique: Unique::reserving(heads().map(|head| head.id.as_str()).chain(RESERVED)),
            notes: document.notes.clone(),
            rates: Rates::default(),
            frozen: HashSet::new(),
            names: HashMap::new(),
            concentrations: HashMap::new(),
        };
        for Head { id, at, .. } in heads() {
            let name =
                if RESERVED.contains(&&**id) { own.unique.fresh(&format!("{id}_")) } else { id.clone() };
            if name != *id {
                own.notes.push(format!("`{id}` is a reserved word, so it is called `{name}`"));
            }
            if own.names.insert(id, name).is_some() {
                return Err(Error::new(*at, format!("the id `{id}` is used twice")));
            }
        }
        for symbol in document.symbols.iter().filter(|own| own.species().is_some()) {
            // An event that changes the size keeps the amount, which must then be what is held.
            let size_has_rule = own
                .compartment(symbol)
                .is_some_and(|size| size.assignment.is_some() && !own.follows_an_event(size));
            if own.scale(symbol) != Expr::ONE
                && (symbol.assignment.is_some() || symbol.rate.is_some() && size_has_rule)
            {
                let name = own.unique.fresh(&format!("{}_concentration", symbol.head.id));
                own.concentrations.insert(&symbol.head.id, name);
            }
        }
        Ok(own)
    }

    /// Whether an event sets something that a symbol's assignment rule depends on.
    fn follows_an_event(&self, symbol: &'a Symbol) -> bool {
        let (mut reached, mut stack) = (HashSet::new(), vec![symbol]);
        while let Some(own) = stack.pop() {
            let names = own.assignment.iter().flat_map(|rule| rule.expr.names());
            stack.extend(names.filter(|&id| reached.insert(id)).filter_map(|id| self.document.symbol(id)));
        }
        self.document.events.iter().flat_map(|event| &event.assignments).any(|own| reached.contains(&*own.0))
    }

    /// The name of an id that is declared.
    pub(super) fn name(&self, id: &str) -> String {
        self.names.get(id).map_or(id, String::as_str).to_owned()
    }

    pub(super) fn head(&self, head: &Head) -> Head {
        Head { id: self.name(&head.id), ..head.clone() }
    }

    fn compartment(&self, symbol: &Symbol) -> Option<&'a Symbol> {
        self.document.symbol(&symbol.species()?.compartment)
    }

    /// The number that is written in place of a symbol: a size of 1, or a plain stoichiometry.
    fn written_out(symbol: &Symbol) -> Option<f64> {
        let value = symbol.value.unwrap_or(1.0);
        let suits = matches!(symbol.role, Role::Stoichiometry)
            || matches!(symbol.role, Role::Compartment) && value == 1.0;
        (suits && symbol.is_plain()).then_some(value)
    }

    /// The size of a species' compartment.
    fn size(&self, symbol: &Symbol) -> Expr {
        self.compartment(symbol).map_or(Expr::ONE, |own| self.meaning(own))
    }

    /// What a symbol's value in a formula is multiplied by to give what its name stands for.
    pub(super) fn scale(&self, symbol: &Symbol) -> Expr {
        if symbol.species().is_some_and(|own| own.means_concentration) {
            self.size(symbol)
        } else {
            Expr::ONE
        }
    }

    /// The name that holds a symbol's value, and what that value is multiplied by.
    pub(super) fn holder(&self, symbol: &Symbol) -> (String, Expr) {
        match self.concentrations.get(&*symbol.head.id) {
            Some(name) => (name.clone(), Expr::ONE),
            None => (self.name(&symbol.head.id), self.scale(symbol)),
        }
    }

    fn meaning(&self, symbol: &Symbol) -> Expr {
        let (name, scale) = self.holder(symbol);
        Self::written_out(symbol).map_or_else(|| Expr::Name(name).over(scale), Expr::Number)
    }

    pub(super) fn is_size(&self, name: &str) -> bool {
        self.document.symbol(name).is_some_and(|own| matches!(own.role, Role::Compartment))
    }

    pub(super) fn scaled(&self, value: Expr, scale: Expr) -> Expr {
        if scale == Expr::ONE { value } else { value.times(scale).cancelled(|name| self.is_size(name)) }
    }

    pub(super) fn translate(&self, formula: &Formula) -> Result<Expr> {
        self.translate_with(formula, &Locals::new(), false)
    }

    /// With `is_law`, a call of a short function is written out, since tools wrap each law in one.
    pub(super) fn translate_with(
        &self,
        formula: &Formula,
        locals: &Locals<'_>,
        is_law: bool,
    ) -> Result<Expr> {
        self.functions.resolve(formula, is_law)?.replace(&mut |part| {
            let Expr::Name(id) = part else { return Ok(None) };
            let valueless = || {
                Error::new(formula.at, format!("the parameter `{id}` has no value"))
                    .help("give it a `value`, an initial assignment or a rule")
            };
            Ok(Some(match (locals.get(&**id), self.document.symbol(id), self.names.get(&**id)) {
                (Some(local), ..) => local.clone().ok_or_else(valueless)?,
                (_, Some(symbol), _) if Self::is_valueless(symbol) => return Err(valueless()),
                (_, Some(symbol), _) => self.meaning(symbol),
                (.., Some(reaction)) => Expr::name(reaction),
                _ => {
                    let ids = self.document.symbols.iter().map(|own| own.head.id.as_str());
                    let error =
                        Error::new(formula.at, format!("this formula has `{id}`, which is not declared"));
                    return Err(error.help(names::suggest(id, ids)));
                }
            }))
        })
    }

    fn is_valueless(symbol: &Symbol) -> bool {
        matches!(symbol.role, Role::Parameter) && symbol.value.is_none() && symbol.is_plain()
    }

    /// What a symbol's holder starts from.
    fn start(&mut self, symbol: &Symbol) -> Result<Expr> {
        let (id, scale) = (&symbol.head.id, self.holder(symbol).1);
        if let Some(formula) = &symbol.initial {
            // A size may follow from concentrations, whose amounts in turn need that size.
            let given = formula.expr.names().filter_map(|id| self.document.symbol(id)).filter(|own| {
                let inside = |own: &Species| {
                    own.compartment == *id && own.means_concentration && own.starts_as_concentration
                };
                own.species().is_some_and(inside) && own.initial.is_none() && own.assignment.is_none()
            });
            let locals = given.map(|own| (own.head.id.as_str(), own.value.map(Expr::Number))).collect();
            return Ok(self.scaled(self.translate_with(formula, &locals, false)?, scale));
        }
        let value = Expr::Number(match (symbol.value, &symbol.role) {
            (Some(value), _) => value,
            (None, Role::Species(_)) => {
                self.notes.push(format!("`{id}` has no initial value, so it starts at 0"));
                0.0
            }
            (None, Role::Parameter) => {
                let error = Error::new(symbol.head.at, format!("the parameter `{id}` has no initial value"));
                return Err(error.help("give it a `value` or an initial assignment"));
            }
            (None, _) => 1.0,
        });
        let is_concentration = symbol.species().is_some_and(|own| own.starts_as_concentration);
        Ok(match (is_concentration, self.concentrations.contains_key(&**id)) {
            (true, false) => value.times(self.size(symbol)),
            (false, true) => value.over(self.size(symbol)),
            _ => value,
        })
    }

    /// The derivative of a symbol's holder. An amount is `c V`, so it changes by `c' V + c V'`.
    fn equation(&self, symbol: &Symbol, rule: &Formula) -> Result<Expr> {
        let own = self.scaled(self.translate(rule)?, self.holder(symbol).1);
        Ok(match self.holder(symbol).1 {
            size @ Expr::Name(_)
                if self
                    .compartment(symbol)
                    .is_some_and(|own| own.rate.is_some() || own.assignment.is_some()) =>
            {
                Expr::new(Op::Sum, vec![own, self.meaning(symbol).times(Expr::unary(Op::RateOf, size))])
            }
            _ => own,
        })
    }

    pub(super) fn symbols(&mut self) -> Result<()> {
        for symbol in self.document.symbols.iter().filter(|own| !Self::is_valueless(own)) {
            let (mut head, species) = (self.head(&symbol.head), symbol.species());
            let name = head.id.clone();
            if species.is_some() {
                let size =
                    self.compartment(symbol).map_or(Expr::ONE, |own| Expr::Name(self.name(&own.head.id)));
                let own = self.concentrations.get(&*symbol.head.id).map(|own| Expr::name(own));
                self.draft
                    .concentrations
                    .push((name.clone(), own.unwrap_or_else(|| Expr::name(&name).over(size))));
            }
            if let Some(concentration) = self.concentrations.get(&*symbol.head.id) {
                self.draft.declare(head, Kind::Output, Expr::name(concentration).times(self.size(symbol)));
                head = Head { id: concentration.clone(), doc: Vec::new(), at: symbol.head.at };
            }
            let (kind, expr) = match (&symbol.assignment, Self::written_out(symbol)) {
                (Some(rule), _) if species.is_some() && head.id == name => {
                    (Kind::Output, self.translate(rule)?)
                }
                (Some(rule), _) => (Kind::Rule, self.translate(rule)?),
                (None, Some(value)) => {
                    head.doc.push("The formulas have this number in place of the name.".to_owned());
                    (Kind::Let, Expr::Number(value))
                }
                (None, None) => (self.kind(symbol), self.start(symbol)?),
            };
            head.at = symbol.assignment.as_ref().map_or(head.at, |rule| rule.at);
            let equation = symbol.rate.as_ref().map(|rule| self.equation(symbol, rule)).transpose()?;
            self.draft.values.push(Value { head, kind, expr, equation });
        }
        Ok(())
    }

    /// The kind of a symbol that has no assignment rule.
    fn kind(&self, symbol: &Symbol) -> Kind {
        // A model with no species has its compartments among the parameters, as naming the infected shows.
        let is_epidemic = matches!(symbol.role, Role::Parameter) && !self.draft.infected.is_empty();
        match symbol.species() {
            Some(species) if species.reacts || symbol.rate.is_some() => Kind::State,
            None if symbol.rate.is_some() && is_epidemic => Kind::State,
            None if symbol.rate.is_some() => Kind::Var,
            _ if self.frozen.contains(&*symbol.head.id) => Kind::Let,
            _ => Kind::Held,
        }
    }
}
