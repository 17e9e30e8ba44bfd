//! What a run starts from: the parameters' defaults and the initial values.

use malaria_core::layout::StateKind;
use malaria_core::{ErrorKind, Series, names};

use super::scope::Scope;
use super::{Checker, Meaning};
use crate::graph::{Id, Node, Space, Uses};
use crate::syntax::ast::{Expr, Item, Name, Value};

impl<'a> Checker<'a> {
    pub(super) fn defaults(&mut self) {
        for at in 0..self.declarations.len() {
            let Meaning::Param(item, param) = self.declarations[at].meaning else { continue };
            let indices = self.declarations[at].indices.clone();
            let mut values = Vec::new();
            match &item.value {
                Value::Expr(expr) => {
                    values = self.constants(expr, &self.item_scope(item, &indices), &item.name)
                }
                Value::File(path) => values = self.array_file(path, &indices),
                list => self.list(list, &indices, &item.name, &mut values),
            }
            let range = self.range(item);
            let param = &mut self.model.layout.params[param];
            param.range = range;
            if values.len() == 1 || values.len() == param.symbol.len {
                param.defaults = values;
            }
        }
    }

    /// One value for all the scope's points, or one each. None after a mistake.
    pub(super) fn constants(&mut self, expr: &'a Expr, scope: &Scope<'a>, of: &Name) -> Vec<f64> {
        let errors = self.errors.len();
        let id = self.expr(expr, scope);
        let graph = &self.model.graph;
        if graph.uses(id, Uses::PARAM | Uses::VARYING) {
            let help = format!("for a value derived from others, write `let {} = …`", of.text);
            self.fail(
                ErrorKind::NotConstant,
                expr.span,
                format!("`{}` needs a constant here", of.text),
                help,
            );
            return Vec::new();
        }
        let loops = if graph.axes(id).is_empty() { &[][..] } else { &scope.loops };
        let values = graph.evaluate(id, loops, 0.0, &|_, _| f64::NAN);
        if self.errors.len() == errors && values.iter().any(|value| !value.is_finite()) {
            let help = "look for a division by zero, or a root or logarithm of a negative number";
            self.fail(
                ErrorKind::NotFinite,
                expr.span,
                format!("this value of `{}` is not finite", of.text),
                help,
            );
        }
        if self.errors.len() == errors { values } else { Vec::new() }
    }

    fn list(&mut self, value: &'a Value, indices: &[usize], of: &Name, values: &mut Vec<f64>) {
        let index = indices.first().map(|&index| &self.model.layout.indices[index]);
        let message = match (value, index) {
            (Value::Expr(expr), None) => return values.extend(self.constants(expr, &Scope::default(), of)),
            (Value::List(entries, _), Some(index)) if entries.len() == index.len => {
                return entries.iter().for_each(|entry| self.list(entry, &indices[1..], of, values));
            }
            (_, Some(index)) => format!("expected a list of {}, one for each `{}`", index.len, index.name),
            (_, None) => "expected a number".to_owned(),
        };
        let help = "a list has one level of brackets for each index of its parameter";
        self.fail(ErrorKind::Data, value.span(), message, help);
    }

    fn array_file(&mut self, path: &Name, indices: &[usize]) -> Vec<f64> {
        let indices = indices.iter().map(|&index| &self.model.layout.indices[index]);
        let axes: Vec<Vec<String>> =
            indices.map(|index| (0..index.len).map(|i| index.member(i)).collect()).collect();
        self.read_file(path, |file| crate::files::read_array(file, &axes)).unwrap_or_default()
    }

    pub(super) fn read_file<T>(
        &mut self,
        path: &Name,
        read: impl FnOnce(&std::path::Path) -> Result<T, String>,
    ) -> Option<T> {
        let file = self.source.folder.join(&path.text);
        let (kind, help) = match file.exists() {
            true => (ErrorKind::Data, ""),
            false if self.source.bare => {
                (ErrorKind::File, "in `model!`, a path is relative to the crate's root")
            }
            false => (ErrorKind::File, "a path is relative to the model's file"),
        };
        let result = read(&file).map_err(|message| self.fail(kind, path.span, message, help));
        self.model.files.push(file);
        result.ok()
    }

    fn range(&mut self, item: &'a Item) -> Option<(f64, f64)> {
        let (low, high) = item.range.as_ref()?;
        let span = low.span.to(high.span);
        let [low, high] = [low, high].map(|end| self.constants(end, &Scope::default(), &item.name).pop());
        let (low, high) = (low?, high?);
        if low >= high {
            self.fail(ErrorKind::Setting, span, "this range is empty", "put the smaller number first");
        }
        Some((low, high))
    }

    pub(super) fn initial_values(&mut self) {
        let count = self.model.layout.states.len();
        let zero = self.graph().number(0.0);
        let nameless = Name { text: String::new(), span: self.model.span };
        let (mut values, mut names) = (vec![zero; count], vec![&nameless; count]);
        for at in 0..self.declarations.len() {
            if let Meaning::State(item, state) = self.declarations[at].meaning {
                values[state] = self.formula(item, &self.declarations[at].indices.clone());
                names[state] = &item.name;
            }
        }
        let uses: Vec<Vec<usize>> = values.iter().map(|&value| self.states_in(value)).collect();
        let (order, _) =
            self.sort(&uses, &names, "give one of these initial values as a number or a parameter");
        self.model.initial = order.into_iter().map(|state| (state, values[state])).collect();
    }

    /// The declared states that an expression reads.
    fn states_in(&self, id: Id) -> Vec<usize> {
        let (graph, states) = (&self.model.graph, &self.model.layout.states);
        let nodes = graph.reachable_while(&[id], |id| graph.uses(id, Uses::STATE)).into_iter();
        let reads = nodes.filter_map(|id| match &graph[id] {
            Node::Read(address) if address.space == Space::State => Some(address.offset),
            _ => None,
        });
        reads.map(|offset| states.partition_point(|state| state.symbol.offset <= offset) - 1).collect()
    }

    /// The values of a formula at `t = 0` and the default parameters.
    pub(super) fn value_at(
        &self,
        id: Id,
        loops: &[crate::graph::Axis],
        state: &dyn Fn(usize) -> f64,
    ) -> Vec<f64> {
        let layout = &self.model.layout;
        self.model.graph.evaluate(id, loops, 0.0, &|space, at| match space {
            Space::Param => layout.param(at).default(at - layout.param(at).symbol.offset),
            Space::Data => layout.series[at / Series::PIECE].piece(0.0).0[at % Series::PIECE],
            _ => state(at),
        })
    }

    /// Checks the initial values at the defaults.
    pub(super) fn start(&mut self) {
        let mut y = vec![0.0; self.model.layout.state_count()];
        for (at, id) in self.model.initial.clone() {
            let state = &self.model.layout.states[at];
            let values = self.value_at(id, &self.model.axes(&state.symbol), &|position| y[position]);
            y[state.symbol.range()].copy_from_slice(&values);
            let wrong =
                |&value: &f64| !value.is_finite() || value < 0.0 && state.kind == StateKind::Compartment;
            let Some(element) = values.iter().position(wrong) else { continue };
            let declaration = &self.declarations[self.names[state.symbol.name.as_str()]];
            let Meaning::State(item, _) = declaration.meaning else { continue };
            let (name, value) =
                (self.model.layout.state_name(state.symbol.offset + element), values[element]);
            y[state.symbol.range()].fill(0.0);
            if value.is_finite() {
                let message = format!("`{name}` starts at {}, which is negative", names::brief(value));
                let help = "a compartment starts at 0 or more; a quantity that may be negative is a `var`";
                self.fail(ErrorKind::NegativeStart, item.value.span(), message, help);
            } else {
                let message = format!("the initial value of `{name}` is not finite");
                self.fail(ErrorKind::NotFinite, item.value.span(), message, "look for a division by zero");
            }
        }
    }
}
