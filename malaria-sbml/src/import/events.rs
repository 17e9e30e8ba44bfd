//! Events (level 3 version 2, section 4.12).
//!
//! SBML leaves the order of simultaneous events open, so the language's written order is a valid one. But
//! the language takes an event's values as it fires, and never cancels one. Where an earlier event could
//! make that matter, events that come before all others note the values, or whether the trigger still holds.

use std::collections::HashSet;

use super::document::{self, Head};
use super::draft::{Event, Kind};
use super::expr::{Expr, Op};
use super::symbols::Translator;
use crate::error::{Error, Result};

/// One assignment: `target = value * scale`.
struct Assignment {
    target: String,
    value: Expr,
    scale: Expr,
}

/// The number in a condition like `t >= 5`, which can turn true at no other time.
fn moment(condition: &Expr) -> Option<f64> {
    let Expr::Apply(Op::Compare(_), sides) = condition else { return None };
    if let [Expr::Time, other] | [other, Expr::Time] = &sides[..] { other.number() } else { None }
}

impl<'a> Translator<'a> {
    /// Refuses delays other than 0, and priorities that say more than the written order does.
    pub(super) fn check_events(&mut self) -> Result<()> {
        let events = &self.document.events;
        let priority = |event: &document::Event| {
            event.priority.as_ref()?.expr.number().filter(|_| !event.values_from_trigger)
        };
        let in_order = events.len() > 1
            && events
                .windows(2)
                .all(|pair| priority(&pair[0]).zip(priority(&pair[1])).is_some_and(|(a, b)| a > b));
        for event in events {
            let name = if event.head.id.is_empty() {
                "this event".to_owned()
            } else {
                format!("the event `{}`", event.head.id)
            };
            if let Some(delay) = &event.delay {
                let mut relied_on = Vec::new();
                if self.constant(&delay.expr, &mut relied_on) != Some(0.0) {
                    let help = "if it is triggered by time, add the delay to that time";
                    return Err(Error::uncovered(delay.at, format!("{name} has a delay"), help));
                }
                self.frozen.extend(relied_on);
            }
            if let Some(priority) = event.priority.as_ref().filter(|_| !in_order) {
                let help = "without priorities, simultaneous events run in the order written";
                return Err(Error::uncovered(priority.at, format!("{name} has a priority"), help));
            }
        }
        Ok(())
    }

    /// The value of arithmetic on numbers and on parameters that never change, which it lists.
    fn constant(&self, expr: &'a Expr, names: &mut Vec<&'a str>) -> Option<f64> {
        match expr {
            Expr::Name(id) if names.len() < 100 => {
                let symbol = self.document.symbol(id).filter(|own| own.species().is_none())?;
                let mut set = self.document.events.iter().flat_map(|event| &event.assignments);
                (symbol.assignment.is_none() && symbol.rate.is_none() && set.all(|own| own.0 != *id))
                    .then_some(())?;
                names.push(id);
                symbol.initial.as_ref().map_or(symbol.value, |formula| self.constant(&formula.expr, names))
            }
            Expr::Apply(op, operands) => {
                let values: Vec<f64> =
                    operands.iter().map(|own| self.constant(own, names)).collect::<Option<_>>()?;
                match (op, &values[..]) {
                    (Op::Sum, _) => Some(values.iter().sum()),
                    (Op::Product, _) => Some(values.iter().product()),
                    (Op::Negate, [a]) => Some(-a),
                    (Op::Inverse, [a]) => Some(1.0 / a),
                    _ => None,
                }
            }
            _ => expr.number(),
        }
    }

    /// Translates the events as they stand, before any note that they need.
    pub(super) fn events(&mut self) -> Result<Vec<Pending<'a>>> {
        let mut all = Vec::new();
        for source in self.document.events.iter().filter(|own| !own.assignments.is_empty()) {
            let mut assignments = Vec::new();
            for (id, formula) in &source.assignments {
                let Some((target, scale)) = self.document.symbol(id).map(|own| self.holder(own)) else {
                    continue;
                };
                let value = self.translate(formula)?;
                assignments.push(Assignment { target, value: self.rates_in(&value, formula.at)?, scale });
            }
            let condition = self.translate(&source.trigger)?;
            all.push(Pending {
                source,
                condition: self.rates_in(&condition, source.trigger.at)?,
                assignments,
            });
        }
        Ok(all)
    }

    pub(super) fn order_events(&mut self, all: Vec<Pending<'a>>) {
        let exposed = self.exposed(&all);
        let mut last = Vec::new();
        for (Pending { source, condition, mut assignments }, (values, trigger)) in
            all.into_iter().zip(exposed)
        {
            let label = if source.head.id.is_empty() { "event" } else { &source.head.id };
            let fires_at_start = !source.true_before_start;
            let mut notes = Vec::new();
            let mut note = |own: &mut Self, what: &str, value: Expr| {
                let id = own.unique.fresh(&format!("{label}_{what}"));
                own.draft.declare(
                    Head { id: id.clone(), doc: Vec::new(), at: source.head.at },
                    Kind::Param,
                    Expr::ZERO,
                );
                notes.push((id.clone(), value));
                id
            };
            for own in assignments.iter_mut().zip(values).filter(|own| own.1).map(|own| own.0) {
                own.value = Expr::Name(note(self, &own.target, own.value.clone()));
            }
            let due = trigger.then(|| note(self, "due", Expr::ONE));
            let mut add = |doc: &str, condition: Expr, assignments| {
                let head =
                    Head { id: String::new(), doc: vec![doc.replace("{}", label)], at: source.head.at };
                self.draft.events.push(Event { head, condition, fires_at_start, assignments });
            };
            if !notes.is_empty() {
                add("Notes what `{}` needs, before another event can change it.", condition.clone(), notes);
            }
            if let Some(due) = &due {
                let lapsed = Expr::unary(Op::Not, condition.clone());
                add("Cancels `{}` if its condition lapses first.", lapsed, vec![(due.clone(), Expr::ZERO)]);
            }
            let each = assignments.into_iter().map(|Assignment { target, value, scale }| {
                let value = self.scaled(value, scale);
                let guard = due.iter().flat_map(|due| [Expr::name(due), Expr::name(&target)]);
                let value = Expr::new(Op::Cases, std::iter::once(value).chain(guard).collect());
                (target, value)
            });
            last.push(Event {
                head: source.head.clone(),
                condition,
                fires_at_start,
                assignments: each.collect(),
            });
        }
        self.draft.events.append(&mut last);
    }

    /// For each event, which of its values an earlier one could change while it waits, and whether one could
    /// cancel it.
    fn exposed(&self, all: &[Pending<'_>]) -> Vec<(Vec<bool>, bool)> {
        let users = self.draft.users();
        let written: Vec<HashSet<&str>> =
            all.iter().map(|own| users.affected_by(own.assignments.iter().map(|own| &*own.target))).collect();
        let each = all.iter().enumerate().map(|(at, event)| {
            let apart = |other: &Pending<'_>| {
                let times = moment(&event.condition).zip(moment(&other.condition));
                times.is_some_and(|(a, b)| a != b && a.max(b) > 0.0)
            };
            let changes = |expr: &Expr| {
                let mut earlier = all[..at].iter().zip(&written).filter(|own| !apart(own.0));
                expr.names().next().is_some()
                    && earlier.any(|own| expr.names().any(|name| own.1.contains(name)))
            };
            let values =
                event.assignments.iter().map(|own| event.source.values_from_trigger && changes(&own.value));
            (values.collect(), !event.source.persistent && changes(&event.condition))
        });
        each.collect()
    }
}

/// An event in the model's names.
pub(super) struct Pending<'a> {
    source: &'a document::Event,
    condition: Expr,
    assignments: Vec<Assignment>,
}
