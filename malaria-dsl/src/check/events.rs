//! Events and what they do.

use malaria_core::layout::{self, Effect, Trigger};
use malaria_core::{ErrorKind, limits};
use rustc_hash::FxHashSet;

use super::scope::Scope;
use super::{Checker, Meaning, Nested, flatten};
use crate::graph::{Address, Id, Node, Space, Uses, size};
use crate::syntax::ast::{self, Expr, Measure, Place, Statement, StatementKind};
use crate::{Action, Event};

impl<'a> Checker<'a> {
    pub(super) fn events(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            if let StatementKind::Event(event) = &nested.statement.kind
                && let Some(scope) = self.scope_of(&nested.binders)
            {
                self.event(nested, event, &scope);
            }
        }
        let layout = &self.model.layout;
        if layout.trigger_count > limits::ELEMENTS || layout.action_count > limits::ELEMENTS {
            let message = "over their strata, the events pass the limit of 10 million array elements";
            self.fail(ErrorKind::Limit, self.model.span, message, "use smaller indices");
        }
    }

    fn event(&mut self, nested: &Nested<'a>, event: &'a ast::Event, scope: &Scope<'a>) {
        let trigger = match event.trigger {
            Trigger::At => vec![self.moment(&event.value, scope)],
            Trigger::Every => {
                let (period, never) = (self.moment(&event.value, scope), self.graph().number(f64::INFINITY));
                if self.model.graph.as_number(period).is_some_and(|period| period <= 0.0) {
                    self.fail(ErrorKind::Setting, event.value.span, "a period must be more than 0", "");
                }
                let first = event.from.as_ref().map_or(period, |from| self.moment(from, scope));
                vec![period, first, event.until.as_ref().map_or(never, |until| self.moment(until, scope))]
            }
            Trigger::When | Trigger::Becomes => vec![self.condition(&event.value, scope)],
        };
        let (mut inner, mut actions, mut placed) = (Vec::new(), Vec::new(), Vec::new());
        flatten(&event.actions, &mut nested.binders.clone(), &mut inner);
        let mut assigned = FxHashSet::default();
        for Nested { binders, statement } in inner {
            let Some(scope) = self.scope_of(&binders) else { continue };
            let Some((action, effect)) = self.action(statement, scope, &mut assigned) else { continue };
            let offset = self.model.layout.action_count;
            self.model.layout.action_count += size(&action.loops);
            placed.push(layout::Action {
                dims: action.loops.iter().map(|axis| axis.len).collect(),
                offset,
                effect,
            });
            actions.push(action);
        }
        let (span, count) = (nested.statement.span, size(&scope.loops));
        self.model.layout.events.push(layout::Event {
            text: self.source.excerpt(span),
            line: self.source.line(span.start),
            count,
            trigger: event.trigger,
            offset: self.model.layout.trigger_count,
            actions: placed,
        });
        self.model.layout.trigger_count += count * trigger.len();
        self.model.events.push(Event { loops: scope.loops.clone(), trigger, actions });
    }

    fn moment(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        let (id, text) = (self.expr(expr, scope), self.source.excerpt(expr.span));
        let is_date = |sign: char| {
            let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then_some(part.len());
            let lengths: Option<Vec<usize>> = text.split(sign).map(digits).collect();
            matches!(lengths.as_deref(), Some([4, 2, 2] | [2, 2, 4]))
        };
        if is_date('-') || is_date('/') {
            let message =
                format!("the time of an event is a number, and `{text}` would be read as arithmetic");
            self.fail(ErrorKind::Syntax, expr.span, message, "count the days since the `epoch`");
        }
        if self.model.graph.uses(id, Uses::VARYING) {
            let message = "the time of an event cannot depend on compartments or on time";
            self.fail(
                ErrorKind::NotConstant,
                expr.span,
                message,
                "write `at 10`, or use `when` with a condition",
            );
        }
        id
    }

    fn action(
        &mut self,
        statement: &'a Statement,
        mut scope: Scope<'a>,
        assigned: &mut FxHashSet<Address>,
    ) -> Option<(Action, Effect)> {
        let (value, effect) = match &statement.kind {
            StatementKind::Assign(place, value) => {
                let value = self.expr(value, &scope);
                let target = self.target(place, &mut scope)?;
                if assigned.contains(&target) {
                    let message = format!("this event sets `{}` twice", self.source.excerpt(place.span));
                    self.fail(
                        ErrorKind::Repeated,
                        place.span,
                        message,
                        "all its values are taken first; keep one",
                    );
                }
                let view = target.view(&scope.loops);
                let effect = if target.space == Space::Param {
                    Effect::SetParam(view)
                } else {
                    Effect::SetState(view)
                };
                assigned.insert(target);
                (value, effect)
            }
            StatementKind::Flow(flow) if flow.measure.0 == Measure::Amount && flow.name.is_none() => {
                let value = self.expr(&flow.value, &scope);
                let ends = [&flow.from, &flow.to].map(|end| self.end(end, &scope));
                let [from, to] = ends.map(|end| Some(end?.map(|address| address.view(&scope.loops))));
                (value, Effect::Move(from?, to?))
            }
            _ => {
                let help = "write `beta = 0.1` or `S -> V amount 0.2 * S`";
                self.fail(
                    ErrorKind::Misuse,
                    statement.span,
                    "an event can only set values and move amounts",
                    help,
                );
                return None;
            }
        };
        Some((Action { loops: scope.loops, value }, effect))
    }

    /// What an assignment sets. A bare name is all of its elements, which adds loops to the scope.
    fn target(&mut self, place: &'a Place, scope: &mut Scope<'a>) -> Option<Address> {
        let settable = |meaning: &Meaning<'_>| matches!(meaning, Meaning::Param(..) | Meaning::State(..));
        let Some(&at) = self.names.get(place.name.text.as_str()) else {
            self.unknown(&place.name, scope, settable);
            return None;
        };
        let declaration = &self.declarations[at];
        if !settable(&declaration.meaning) {
            let message =
                format!("`{}` is {} and cannot be set", place.name.text, declaration.meaning.noun());
            self.fail(
                ErrorKind::Misuse,
                place.span,
                message,
                "an event sets compartments, vars and parameters",
            );
            return None;
        }
        let Node::Read(whole) = self.model.graph[declaration.value?].clone() else { return None };
        if !place.subscripts.is_empty() {
            return Some(whole.at(&self.subscripts(place, &declaration.indices.clone(), scope)?));
        }
        let depth = scope.loops.len();
        scope.loops.extend(whole.axes().map(|axis| crate::graph::Axis { level: axis.level + depth, ..axis }));
        self.fits(&scope.loops, place.span)
            .then(|| Address::array(whole.space, whole.offset, &scope.loops[depth..]))
    }
}
