//! Events. Falling priorities and values taken at firing give SBML the language's written order.

use malaria_core::layout::{Effect, Trigger};
use malaria_dsl::graph::{Address, Id, Space, size};

use super::ids::escape;
use super::markup::{TIME, apply, ci, cn, element, list, math};
use super::{Exporter, point};

/// One pass of an event, with its strata written out.
pub(super) struct Instance<'a> {
    text: &'a str,
    kind: Trigger,
    trigger: Vec<Id>,
    /// The new value of all that it changes.
    pub(super) changes: Vec<((Space, usize), Id)>,
}

impl Instance<'_> {
    pub(super) fn formulas(&self) -> impl Iterator<Item = Id> {
        self.trigger.iter().copied().chain(self.changes.iter().map(|own| own.1))
    }
}

impl<'a> Exporter<'a> {
    pub(super) fn instances(&mut self) -> Vec<Instance<'a>> {
        let mut all = Vec::new();
        for (event, placed) in self.model.events.iter().zip(&self.model.layout.events) {
            for pass in 0..placed.count {
                let trigger =
                    event.trigger.iter().map(|&id| self.element(id, &point(&event.loops, pass))).collect();
                let mut changes = std::collections::BTreeMap::new();
                for (action, own) in event.actions.iter().zip(&placed.actions) {
                    let each = size(&action.loops) / placed.count;
                    for at in pass * each..(pass + 1) * each {
                        let value = self.element(action.value, &point(&action.loops, at));
                        let ends = match &own.effect {
                            Effect::SetState(view) | Effect::SetParam(view) => {
                                let is_state = matches!(own.effect, Effect::SetState(_));
                                let space = if is_state { Space::State } else { Space::Param };
                                changes.insert((space, view.at(&own.dims, at)), value);
                                continue;
                            }
                            Effect::Move(from, to) => [(from, self.graph.negate(value)), (to, value)],
                        };
                        for (view, change) in
                            ends.into_iter().filter_map(|(end, change)| Some((end.as_ref()?, change)))
                        {
                            let state = view.at(&own.dims, at);
                            let old = self.graph.read(Address::scalar(Space::State, state));
                            let new = changes.entry((Space::State, state)).or_insert(old);
                            *new = self.graph.add(*new, change);
                        }
                    }
                }
                all.push(Instance {
                    text: &placed.text,
                    kind: placed.trigger,
                    trigger,
                    changes: changes.into_iter().collect(),
                });
            }
        }
        all
    }

    /// A time, which a run works out once at its start, whatever becomes of the parameters in it.
    fn moment(&mut self, id: Id, wish: &str) -> String {
        if let Some(value) = self.graph.as_number(id) {
            return cn(value);
        }
        let name = self.unique.fresh(wish);
        self.started(&name, true, &self.number(id));
        ci(&name)
    }

    fn started(&mut self, id: &str, constant: bool, formula: &str) {
        self.parameters.push(element("parameter", &format!("id=\"{id}\" constant=\"{constant}\""), &[]));
        self.starts.push(element("initialAssignment", &format!("symbol=\"{id}\""), &[math(formula)]));
    }

    /// The condition of an `every`, and the assignment that counts its periods.
    fn every(&mut self, id: &str, times: &[Id]) -> (String, (String, String)) {
        let period = self.moment(times[0], &format!("{id}_period"));
        let first = self.moment(times[1], &format!("{id}_first"));
        let count = self.unique.fresh(&format!("{id}_count"));
        let missed = apply("ceiling", &[&apply("divide", &[&apply("minus", &[&first]), &period])]);
        let is_late = self.graph.as_number(times[1]).is_some_and(|first| first >= 0.0);
        self.started(&count, false, &if is_late { cn(0.0) } else { apply("max", &[&cn(0.0), &missed]) });
        let next = apply("plus", &[&first, &apply("times", &[&ci(&count), &period])]);
        let mut condition = apply("geq", &[TIME, &next]);
        if !self.graph.is(times[2], f64::INFINITY) {
            // The last time is inclusive, however the product rounds.
            let last = self.moment(times[2], &format!("{id}_last"));
            let last = apply("plus", &[&last, &apply("times", &[&cn(1e-9), &period])]);
            condition = apply("and", &[&condition, &apply("leq", &[&next, &last])]);
        }
        let counted = apply("plus", &[&ci(&count), &cn(1.0)]);
        (condition, (count, counted))
    }

    pub(super) fn event(&mut self, own: &Instance<'_>, priority: Option<usize>) -> String {
        let id = self.unique.fresh("event");
        let target = |(space, at): (Space, usize)| {
            if space == Space::State { &self.states[at] } else { &self.params[at] }
        };
        let mut changes: Vec<(String, String)> =
            own.changes.iter().map(|&(place, value)| (target(place).clone(), self.number(value))).collect();
        let condition = match own.kind {
            Trigger::When | Trigger::Becomes => self.condition(own.trigger[0]),
            Trigger::At => self.moment(own.trigger[0], &format!("{id}_time")),
            Trigger::Every => {
                let (condition, counted) = self.every(&id, &own.trigger);
                changes.push(counted);
                condition
            }
        };
        let condition = match (own.kind, self.graph.as_number(own.trigger[0])) {
            (Trigger::At, Some(0.0..)) => apply("geq", &[TIME, &condition]),
            // What was due before the start never happens.
            (Trigger::At, _) => {
                apply("and", &[&apply("geq", &[TIME, &condition]), &apply("geq", &[&condition, &cn(0.0)])])
            }
            _ => condition,
        };
        let assign = |(target, value): &(String, String)| {
            element("eventAssignment", &format!("variable=\"{target}\""), &[math(value)])
        };
        let start = format!("initialValue=\"{}\" persistent=\"true\"", own.kind == Trigger::Becomes);
        let children = [
            element("trigger", &start, &[math(&condition)]),
            priority.map(|own| element("priority", "", &[math(&cn(own as f64))])).unwrap_or_default(),
            list("listOfEventAssignments", &changes.iter().map(assign).collect::<Vec<_>>()),
        ];
        element(
            "event",
            &format!("id=\"{id}\" name=\"{}\" useValuesFromTriggerTime=\"false\"", escape(own.text)),
            &children,
        )
    }
}
