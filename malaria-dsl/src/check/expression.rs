//! From an expression's syntax to its node.

use malaria_core::{ErrorKind, Operator, limits};

use super::checker::{Checker, Meaning};
use super::guards::first_change;
use super::lookup::Wanted;
use super::scope::{Local, Reach, Scope};
use crate::graph::{Axis, Graph, Id, Node, Subscript};
use crate::syntax::ast::{Binder, Choice, Expr, ExprKind, Infix, Keyword, Mention, Name, Place};

impl<'a> Checker<'a> {
    /// The node of an expression, or a placeholder after a mistake.
    pub(super) fn expr(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        let earlier_lags = self.lags.len();
        self.depth += 1;
        let node = self.try_expr(expr, scope);
        self.depth -= 1;
        // A delay may be negative in a branch that is not taken.
        if scope.reach == Reach::Nowhere {
            self.lags.truncate(earlier_lags);
        }
        match node {
            Some(node) => node,
            // A subscript out of range has an unknown value, which must not decide a condition.
            None if scope.reach == Reach::Nowhere => self.graph().unknown(),
            None => self.placeholder(),
        }
    }

    fn try_expr(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<Id> {
        if self.model.graph.node_count() > limits::OPERATIONS {
            let message = "here the model passes the limit of 5 million operations";
            return self.refuse(ErrorKind::Limit, expr.span, message, "write what repeats with an `index`");
        }
        if self.open_expansions > 0 {
            self.expand_by(1, expr.span)?;
        }
        match &expr.kind {
            ExprKind::Number(value) if value.is_finite() => {
                self.model.spellings.add_literal(*value);
                Some(self.graph().number(*value))
            }
            ExprKind::Number(_) => self.refuse(
                ErrorKind::NotFinite,
                expr.span,
                "this number is too large",
                "the largest is 1.7e308",
            ),
            ExprKind::Quoted(text) => self.quoted_value(text),
            ExprKind::Place(place) => self.value(place, scope),
            ExprKind::Call(name, arguments) => self.call(name, arguments, scope),
            ExprKind::Negate(operand) => {
                let operand = self.expr(operand, scope);
                if let Some(number) = self.model.graph.as_number(operand) {
                    self.model.spellings.add_negation(number);
                }
                Some(self.graph().negate(operand))
            }
            ExprKind::Not(operand) => {
                let operand = self.condition(operand, scope);
                Some(not(self.graph(), operand))
            }
            ExprKind::Chain(first, rest) => Some(match rest[0].0 {
                Infix::And | Infix::Or => self.logic(first, rest, scope),
                infix if infix.is_arithmetic() => self.arithmetic(first, rest, scope),
                _ => self.comparisons(first, rest, scope),
            }),
            ExprKind::If(choice) => Some(self.guarded_choice(expr, choice, scope)),
            ExprKind::Sum(binders, body) => self.sum(binders, body, scope),
        }
    }

    /// An expression as 1 or 0. Any number but 0 is true.
    pub(super) fn condition(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Id {
        let value = self.expr(expr, scope);
        let graph = self.graph();
        let is_written_as_truth = match &expr.kind {
            ExprKind::Chain(_, rest) => rest.iter().all(|(infix, _)| !infix.is_arithmetic()),
            kind => matches!(kind, ExprKind::Not(_)),
        };
        let is_comparison = matches!(
            graph[value],
            Node::Binary(Operator::Less | Operator::LessOrEqual | Operator::Equal, ..)
        );
        if is_written_as_truth || is_comparison {
            return self.decided(value, scope);
        }
        let zero = graph.number(0.0);
        let is_nonzero = compare(graph, Infix::NotEqual, value, zero);
        self.decided(is_nonzero, scope)
    }

    /// An `if`, for which the loops are cut where that is needed to keep a subscript within its index.
    fn guarded_choice(&mut self, whole: &'a Expr, choice: &'a Choice, scope: &Scope<'a>) -> Id {
        if scope.locals.is_empty() || scope.reach == Reach::Nowhere || !self.needs_guard(whole, scope) {
            return self.choice(choice, scope);
        }
        let trial = self.condition(&choice.condition, &scope.with_reach(Reach::Nowhere));
        let scope = scope.with_reach(Reach::Guarded);
        match first_change(&self.model.graph, trial) {
            Some((axis, parts)) => self.piecewise(axis, &parts, &scope, |checker, narrowed| {
                checker.guarded_choice(whole, choice, narrowed)
            }),
            None => self.choice(choice, &scope),
        }
    }

    fn choice(&mut self, choice: &'a Choice, scope: &Scope<'a>) -> Id {
        let condition = self.condition(&choice.condition, scope);
        let truth = self.model.graph.as_number(condition).map(|number| number != 0.0);
        let then = self.expr(&choice.then, &scope.unless_skipped(truth == Some(false)));
        let otherwise = self.expr(&choice.otherwise, &scope.unless_skipped(truth == Some(true)));
        self.graph().select(condition, then, otherwise)
    }

    fn arithmetic(&mut self, first: &'a Expr, rest: &'a [(Infix, Expr)], scope: &Scope<'a>) -> Id {
        let mut result = self.expr(first, scope);
        for (infix, operand) in rest {
            let operand = self.expr(operand, scope);
            let operator = match infix {
                Infix::Add => Operator::Add,
                Infix::Sub => Operator::Sub,
                Infix::Mul => Operator::Mul,
                Infix::Div => Operator::Div,
                _ => Operator::Pow,
            };
            if let [Some(left), Some(right)] = [result, operand].map(|id| self.model.graph.as_number(id)) {
                self.model.spellings.add_binary(operator, left, right);
            }
            let graph = self.graph();
            result = if operator == Operator::Div {
                graph.div(result, operand)
            } else {
                graph.binary(operator, result, operand)
            };
        }
        result
    }

    /// A run of `and`s or of `or`s.
    fn logic(&mut self, first: &'a Expr, rest: &'a [(Infix, Expr)], scope: &Scope<'a>) -> Id {
        let no = self.graph().number(0.0);
        let yes = self.graph().number(1.0);
        let mut result = self.condition(first, scope);
        for (infix, operand) in rest {
            let is_settled = self.model.graph.is(result, if *infix == Infix::And { 0.0 } else { 1.0 });
            let operand = self.condition(operand, &scope.unless_skipped(is_settled));
            result = match infix {
                Infix::And => self.graph().select(result, operand, no),
                _ => self.graph().select(result, yes, operand),
            };
        }
        result
    }

    /// `a < b < c`, which means both.
    fn comparisons(&mut self, first: &'a Expr, rest: &'a [(Infix, Expr)], scope: &Scope<'a>) -> Id {
        let no = self.graph().number(0.0);
        let mut result = self.graph().number(1.0);
        let mut left = first;
        let mut left_value = self.compared(first, &rest[0].1, scope);
        for (infix, right) in rest {
            let right_value = self.compared(right, left, scope);
            let holds = compare(self.graph(), *infix, left_value, right_value);
            let holds = self.decided(holds, scope);
            result = self.graph().select(result, holds, no);
            left = right;
            left_value = right_value;
        }
        result
    }

    /// One side of a comparison. Beside a loop variable, a label of its index is that member.
    fn compared(&mut self, side: &'a Expr, other_side: &Expr, scope: &Scope<'a>) -> Id {
        if scope.variable(side).is_none()
            && let Some(index) = scope.variable(other_side).and_then(|variable| variable.index)
            && let Some(position) = self.label_position(&self.as_label(side), index)
        {
            return self.graph().number(position as f64 + 1.0);
        }
        self.expr(side, scope)
    }

    fn sum(&mut self, binders: &'a [Binder], body: &'a Expr, outer: &Scope<'a>) -> Option<Id> {
        // A range that moves with a loop variable gives another sum at each position.
        if let Some(axis) = self.axis_of_bounds(&binders[0], outer) {
            return Some(self.piecewise(axis, &axis.cut_at(1..axis.len), outer, |checker, pinned| {
                checker.sum(binders, body, pinned).unwrap_or_else(|| checker.placeholder())
            }));
        }
        // Only the outer loops that it uses are kept, so the same sum is one node wherever it stands.
        let mut scope = Scope { loops: self.loops_used(binders, body, outer), ..outer.clone() };
        let outer_loops = scope.loops.len();
        let mut unbound = binders;
        while let [binder, later @ ..] = unbound
            && self.axis_of_bounds(binder, &scope).is_none()
        {
            self.bind(binder, &mut scope)?;
            if scope.loops.iter().any(|axis| axis.len == 0) {
                return Some(self.graph().number(0.0));
            }
            unbound = later;
        }
        let summand =
            if unbound.is_empty() { self.expr(body, &scope) } else { self.sum(unbound, body, &scope)? };
        Some(self.graph().sum_over(&scope.loops[outer_loops..], summand))
    }

    /// The axes of the outer locals that a sum names, sorted.
    fn loops_used(&self, binders: &[Binder], body: &Expr, outer: &Scope<'a>) -> Vec<Axis> {
        let mut axes = Vec::new();
        for mention in binders.iter().flat_map(Binder::bounds).chain([body]).flat_map(Expr::mentions) {
            let Mention::Value(Place { name, .. }) = mention else { continue };
            match outer.get(&name.text).filter(|_| !binders.iter().any(|binder| binder.binds(name))) {
                Some(Local::Variable(variable)) => axes.extend(variable.axis),
                Some(Local::Argument(value)) => axes.extend(self.model.graph.axes(value)),
                None => {}
            }
        }
        axes.sort_unstable();
        axes.dedup();
        axes
    }

    /// `sum(I)`: the total of a name over all its strata.
    fn sum_of_all(&mut self, keyword: &Name, arguments: &'a [Expr], scope: &Scope<'a>) -> Option<Id> {
        let [Expr { kind: ExprKind::Place(place), .. }] = arguments else { return self.refuse_sum(keyword) };
        if !place.subscripts.is_empty() || scope.get(&place.name.text).is_some() {
            return self.refuse_sum(keyword);
        }
        let Some(declared) = self.declared(&place.name) else {
            return self.unknown(&place.name, scope, Wanted::Value);
        };
        let declaration = &mut self.declarations[declared];
        declaration.used = true;
        let is_array = match declaration.meaning {
            Meaning::Flow(..) | Meaning::Population(_) | Meaning::Index(_) => false,
            Meaning::Definition(_, Keyword::Incidence) | Meaning::Data => self.is_observing,
            _ => true,
        };
        if !is_array {
            return self.value(place, scope);
        }
        let axes = self.axes_over(&self.declarations[declared].indices);
        let everywhere: Vec<(Axis, Subscript)> =
            axes.iter().map(|&axis| (axis, Subscript::along(axis))).collect();
        let array = self.array_at(declared, &everywhere, place, scope)?;
        Some(self.graph().sum_over(&axes, array))
    }

    fn refuse_sum(&mut self, keyword: &Name) -> Option<Id> {
        let help = "write `sum(a in age, w[a] * I[a])`, or `sum(I)` for all the strata of one name";
        self.refuse(ErrorKind::Misuse, keyword.span, "this `sum` needs an index", help)
    }

    /// The value of a name at its subscripts.
    fn value(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Id> {
        let name = &place.name;
        if let Some(local) = scope.get(&name.text) {
            self.subscripts(place, &[], scope)?;
            return Some(local_value(self.graph(), local));
        }
        let Some(declared) = self.declared(name) else { return self.predefined(place, scope) };
        let declaration = &mut self.declarations[declared];
        declaration.used = true;
        let help = match declaration.meaning {
            Meaning::Flow(..) if place.subscripts.is_empty() => return declaration.total,
            Meaning::Population(_) if place.subscripts.is_empty() => return declaration.value,
            Meaning::Population(_) => return self.stratum_total(place, scope),
            Meaning::Index(_) => "loop over it with `for` or `sum`",
            Meaning::Definition(_, Keyword::Incidence) if !self.is_observing => {
                "it depends on the rows printed; use a `count`"
            }
            Meaning::Data if !self.is_observing => {
                "only an `observe` line can use it; for data in time, use a `series`"
            }
            // A declaration without a value has had its error, unless it is being worked out.
            _ if declaration.value.is_none() && !self.slices.members.contains(&declared) => return None,
            _ => {
                let indices = declaration.indices.clone();
                let subscripts = self.subscripts(place, &indices, scope)?;
                return self.array_at(declared, &subscripts, place, scope);
            }
        };
        let message = format!("`{}` is {} and has no value here", name.text, declaration.meaning.noun());
        self.refuse(ErrorKind::Misuse, name.span, message, help)
    }

    fn array_at(
        &mut self,
        declared: usize,
        subscripts: &[(Axis, Subscript)],
        place: &Place,
        scope: &Scope<'a>,
    ) -> Option<Id> {
        match self.declarations[declared].value {
            Some(array) => Some(self.graph().at(array, subscripts)),
            // A branch that is not taken makes no element of a recurrence wait for another.
            None if self.slices.members.contains(&declared) && scope.reach != Reach::Nowhere => {
                self.read_slices(declared, subscripts, place.span)
            }
            None => None,
        }
    }

    /// `t`, `pi`, or a label of only one index, which is its position from 1.
    fn predefined(&mut self, place: &'a Place, scope: &Scope<'a>) -> Option<Id> {
        let name = place.name.text.as_str();
        let value = match (name, self.labels.get(name).map(Vec::as_slice)) {
            _ if self.broken.contains(name) => return None,
            ("t", _) => self.graph().time(),
            ("pi" | "π", _) => self.graph().number(std::f64::consts::PI),
            (_, Some(&[member])) => self.graph().number(member.position as f64 + 1.0),
            _ => return self.unknown(&place.name, scope, Wanted::Value),
        };
        self.subscripts(place, &[], scope).map(|_| value)
    }

    fn call(&mut self, name: &'a Name, arguments: &'a [Expr], scope: &Scope<'a>) -> Option<Id> {
        let declared = self.functions.get(name.text.as_str()).copied();
        if declared.is_none() && name.text == "sum" {
            return self.sum_of_all(name, arguments, scope);
        }
        let values: Vec<Id> = arguments.iter().map(|argument| self.expr(argument, scope)).collect();
        let Some(function) = declared else { return self.call_builtin(name, arguments, &values) };
        self.declarations[function].used = true;
        self.inline(function, name, values)
    }

    /// The body of a declared function at these arguments.
    pub(super) fn inline(&mut self, function: usize, name: &Name, values: Vec<Id>) -> Option<Id> {
        let Meaning::Function(arguments, body) = self.declarations[function].meaning else { return None };
        // A function has no value only if it is part of a cycle.
        self.declarations[function].value?;
        self.require_arguments(name, arguments.len(), values.len())?;
        let scope =
            Scope::of_arguments(arguments.iter().map(|argument| argument.text.as_str()).zip(values.clone()));
        let call = (function, values);
        if let Some(&known) = self.calls.get(&call) {
            return Some(known);
        }
        if self.depth > 8 * limits::NESTING {
            let message = "with its functions written out, this is nested deeper than the limit";
            return self.refuse(ErrorKind::Limit, name.span, message, "name the inner parts with `let`");
        }
        let value = self.written_out(|checker| checker.expr(body, &scope));
        self.calls.insert(call, value);
        Some(value)
    }
}

fn local_value(graph: &mut Graph, local: Local) -> Id {
    match local {
        Local::Argument(value) => value,
        Local::Variable(variable) => {
            let position = variable.axis.map(|axis| graph.position(axis));
            let first = graph.number(variable.first as f64);
            position.map_or(first, |position| graph.add(position, first))
        }
    }
}

fn not(graph: &mut Graph, condition: Id) -> Id {
    let no = graph.number(0.0);
    let yes = graph.number(1.0);
    graph.select(condition, no, yes)
}

fn compare(graph: &mut Graph, infix: Infix, left: Id, right: Id) -> Id {
    let holds = match infix {
        Infix::Less => graph.binary(Operator::Less, left, right),
        Infix::LessOrEqual => graph.binary(Operator::LessOrEqual, left, right),
        Infix::Greater => graph.binary(Operator::Less, right, left),
        Infix::GreaterOrEqual => graph.binary(Operator::LessOrEqual, right, left),
        _ => graph.binary(Operator::Equal, left, right),
    };
    if infix == Infix::NotEqual { not(graph, holds) } else { holds }
}
