//! Events and what they do.

use malaria_core::layout::{self, Effect, Trigger};
use malaria_core::{ErrorKind, limits};
use rustc_hash::FxHashSet;

use super::checker::{Checker, Nested};
use super::lookup::Wanted;
use super::scope::Scope;
use crate::graph::{Address, Id, Node, Space, Uses, lengths, size};
use crate::model::{Action, Event};
use crate::syntax::ast::{self, Expr, Measure, Place, Statement, StatementKind};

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
        let trigger = self.trigger(event, scope);
        let mut actions = Vec::new();
        let mut placed_actions = Vec::new();
        let mut assigned = FxHashSet::default();
        for Nested { binders, statement } in Nested::flatten(&event.actions, &nested.binders) {
            let Some(scope) = self.scope_of(&binders) else { continue };
            let Some((action, effect)) = self.action(statement, scope, &mut assigned) else { continue };
            let offset = self.model.layout.action_count;
            self.model.layout.action_count += size(&action.loops);
            placed_actions.push(layout::Action { dims: lengths(&action.loops), offset, effect });
            actions.push(action);
        }
        let span = nested.statement.span;
        let count = size(&scope.loops);
        self.model.layout.events.push(layout::Event {
            text: self.source.excerpt(span),
            line: self.source.line(span.start),
            count,
            trigger: event.trigger,
            offset: self.model.layout.trigger_count,
            actions: placed_actions,
        });
        self.model.layout.trigger_count += count * trigger.len();
        self.model.events.push(Event { loops: scope.loops.clone(), trigger, actions });
    }

    /// The values that the event's [`Trigger`] lists.
    fn trigger(&mut self, event: &'a ast::Event, scope: &Scope<'a>) -> Vec<Id> {
        match event.trigger {
            Trigger::At => vec![self.moment(&event.value, scope)],
            Trigger::Every => {
                let period = self.moment(&event.value, scope);
                if event.value.quoted().is_some() {
                    let help = "write the period in days, as in `every 365 from \"2024-02-15\"`";
                    self.fail(
                        ErrorKind::Setting,
                        event.value.span,
                        "a period is a length of time, not a date",
                        help,
                    );
                } else if self.model.graph.as_number(period).is_some_and(|period| period <= 0.0) {
                    self.fail(ErrorKind::Setting, event.value.span, "a period must be more than 0", "");
                }
                let never = self.graph().number(f64::INFINITY);
                let first = event.from.as_ref().map_or(period, |from| self.moment(from, scope));
                let last = event.until.as_ref().map_or(never, |until| self.moment(until, scope));
                vec![period, first, last]
            }
            Trigger::When | Trigger::Becomes => vec![self.condition(&event.value, scope)],
        }
    }

    /// A time that is known when the run starts.
    fn moment(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        let time = self.expr(expr, scope);
        let text = self.source.excerpt(expr.span);
        if is_unquoted_date(&text) {
            let message = format!("without quotes, `{text}` would be read as arithmetic");
            self.fail(
                ErrorKind::Syntax,
                expr.span,
                message,
                "write a date like `at \"2024-02-15\"`, and give the model an `epoch`",
            );
        }
        if self.model.graph.uses(time, Uses::VARYING) {
            let message = "the time of an event cannot depend on compartments or on time";
            self.fail(
                ErrorKind::NotConstant,
                expr.span,
                message,
                "write `at 10`, or use `when` with a condition",
            );
        }
        time
    }

    /// `assigned` holds what the event's earlier actions set.
    fn action(
        &mut self,
        statement: &'a Statement,
        mut scope: Scope<'a>,
        assigned: &mut FxHashSet<Address>,
    ) -> Option<(Action, Effect)> {
        match &statement.kind {
            StatementKind::Assign(place, value) => {
                let value = self.expr(value, &scope);
                let target = self.target(place, &mut scope)?;
                let view = target.view(&scope.loops);
                let effect = if target.space == Space::Param {
                    Effect::SetParam(view)
                } else {
                    Effect::SetState(view)
                };
                if !assigned.insert(target) {
                    let message = format!("this event sets `{}` twice", self.source.excerpt(place.span));
                    self.fail(
                        ErrorKind::Repeated,
                        place.span,
                        message,
                        "all its values are taken first; keep one",
                    );
                }
                Some((Action { loops: scope.loops, value }, effect))
            }
            StatementKind::Flow(flow)
                if flow.measure == Measure::Amount
                    && flow.name.is_none()
                    && !flow.is_reaction()
                    && flow.noise.is_none() =>
            {
                let value = self.expr(&flow.value, &scope);
                let from = self.end(flow.source(), &scope);
                let to = self.end(flow.target(), &scope);
                let view = |address: Address| address.view(&scope.loops);
                let effect = Effect::Move(from?.map(view), to?.map(view));
                Some((Action { loops: scope.loops, value }, effect))
            }
            _ => {
                let help = "write `beta = 0.1` or `S -> V amount 0.2 * S`";
                self.refuse(
                    ErrorKind::Misuse,
                    statement.span,
                    "an event can only set values and move amounts",
                    help,
                )
            }
        }
    }

    /// What an assignment sets. A bare name is all of its elements, which adds loops to the scope.
    fn target(&mut self, place: &'a Place, scope: &mut Scope<'a>) -> Option<Address> {
        let Some(declared) = self.declared(&place.name) else {
            return self.unknown(&place.name, scope, Wanted::Target);
        };
        let declaration = &self.declarations[declared];
        if !Wanted::Target.accepts(&declaration.meaning) {
            let message =
                format!("`{}` is {} and cannot be set", place.name.text, declaration.meaning.noun());
            return self.refuse(
                ErrorKind::Misuse,
                place.span,
                message,
                "an event sets compartments, vars and parameters",
            );
        }
        let Node::Read(whole) = self.model.graph[declaration.value?].clone() else { return None };
        let indices = declaration.indices.clone();
        if !place.subscripts.is_empty() {
            return Some(whole.at(&self.subscripts(place, &indices, scope)?));
        }
        let strata = scope.inner_axes(&self.axes_over(&indices));
        scope.loops.extend(&strata);
        self.require_room(&scope.loops, place.span)?;
        Some(Address::array(whole.space, whole.offset, &strata))
    }
}

/// Whether a text is like `2024-02-15` or `15/02/2024`.
fn is_unquoted_date(text: &str) -> bool {
    let digit_count = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then_some(part.len());
    ['-', '/'].into_iter().any(|separator| {
        let digit_counts: Option<Vec<usize>> = text.split(separator).map(digit_count).collect();
        matches!(digit_counts.as_deref(), Some([4, 2, 2] | [2, 2, 4]))
    })
}
