//! Gives every declared name its meaning and its place in memory.

use malaria_core::layout::{Index, Param, Population, State, StateKind, Symbol};
use malaria_core::{ErrorKind, limits, names};

use super::{Checker, Declaration, Meaning, Nested};
use crate::graph::{Space, axes_of};
use crate::syntax::ast::{Domain, Item, Keyword, Members, Name, Numbers, StatementKind};

impl<'a> Checker<'a> {
    pub(super) fn declare(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            if let StatementKind::Index(name, members) = &nested.statement.kind {
                self.index(name, members);
            }
        }
        for nested in statements {
            self.declare_statement(nested);
        }
        for at in 0..self.declarations.len() {
            if let Meaning::Definition(item, Keyword::Count | Keyword::Incidence) =
                self.declarations[at].meaning
            {
                let indices = self.declarations[at].indices.clone();
                let state = self.add_state(item, indices, StateKind::Count);
                self.declarations[at].value = state.map(|state| self.whole_state(state));
            }
        }
    }

    fn declare_statement(&mut self, nested: &Nested<'a>) {
        use StatementKind::*;
        let statement = nested.statement;
        if !nested.binders.is_empty()
            && !matches!(statement.kind, Flow(_) | Equation(..) | Event(_) | Assign(..))
        {
            let help = "move it out, and give it the index itself, as in `let N[a in age] = S[a] + I[a]`";
            self.fail(
                ErrorKind::Misuse,
                statement.span,
                "a `for` holds only flows, equations and events",
                help,
            );
            if let Declare(_, items) | Population(_, items) = &statement.kind {
                self.broken.extend(items.iter().map(|item| item.name.text.clone()));
            }
            return;
        }
        match &statement.kind {
            Declare(keyword, items) => items.iter().for_each(|item| self.item(*keyword, item)),
            Population(name, items) => {
                let first = self.model.layout.states.len();
                items.iter().for_each(|item| self.item(Keyword::State, item));
                let layout = &mut self.model.layout;
                let members = (first..layout.states.len()).collect();
                let (population, doc) = (layout.populations.len(), statement.doc.clone());
                layout.populations.push(self::Population { name: name.text.clone(), doc, members });
                self.name(name, Meaning::Population(population), Vec::new());
            }
            Flow(flow) => {
                let Some(name) = &flow.name else { return };
                let mut indices = Vec::new();
                for binder in &nested.binders {
                    let index =
                        if let Domain::Index(index) = &binder.domain { self.find_index(index) } else { None };
                    indices.extend(binder.variables.iter().map(|_| index));
                }
                let indices = indices.into_iter().collect::<Option<_>>().unwrap_or_default();
                self.name(name, Meaning::Flow(nested.clone(), flow), indices);
            }
            Function(name, arguments, body) => {
                self.distinct(arguments.iter());
                self.name(name, Meaning::Function(arguments, body), Vec::new());
            }
            Series { name, .. } => {
                self.name(name, Meaning::Series, Vec::new());
            }
            Assign(place, _) => {
                let name = &place.name.text;
                let help = match name.strip_prefix('d').filter(|own| self.names.contains_key(own)) {
                    Some(_) => format!("for an equation, write `{name}/dt = …`"),
                    None if self.names.contains_key(name.as_str()) => {
                        "give its value where it is declared, or change it in an event such as `at 10 { … }`"
                            .to_owned()
                    }
                    None => format!(
                        "write `param {name} = …`, `state {name} = …` or `let {name} = …`; in a list, add the comma"
                    ),
                };
                self.fail(ErrorKind::Syntax, place.span, format!("`{name}` needs a keyword before it"), help);
                self.broken.insert(name.clone());
            }
            _ => {}
        }
    }

    /// Records a name, unless it is taken.
    fn name(&mut self, name: &'a Name, meaning: Meaning<'a>, indices: Vec<usize>) -> Option<usize> {
        let known =
            if matches!(meaning, Meaning::Function(..)) { &mut self.functions } else { &mut self.names };
        if name.text == "_" {
            self.fail(
                ErrorKind::Misuse,
                name.span,
                "`_` is the outside and cannot be declared",
                "choose a name",
            );
            return None;
        }
        if let Some(&first) = known.get(name.text.as_str()) {
            let first = &self.declarations[first];
            let (noun, line) = (first.meaning.noun(), self.source.line(first.name.span.start));
            let is_total = |meaning: &Meaning<'_>| matches!(meaning, Meaning::Population(_));
            let help = match is_total(&first.meaning) != is_total(&meaning) {
                true => {
                    format!("it is also {noun} on line {line}; a population's name is already its live total")
                }
                false => format!("it is also {noun} on line {line}; remove or rename one of them"),
            };
            self.fail(ErrorKind::Repeated, name.span, format!("`{}` is declared twice", name.text), help);
            return None;
        }
        let at = self.declarations.len();
        known.insert(&name.text, at);
        self.declarations.push(Declaration { name, meaning, indices, value: None, total: None, used: false });
        Some(at)
    }

    pub(super) fn distinct<'n>(&mut self, names: impl Iterator<Item = &'n Name>) {
        let mut seen = rustc_hash::FxHashSet::default();
        for name in names.filter(|name| !seen.insert(&name.text)) {
            self.fail(
                ErrorKind::Repeated,
                name.span,
                format!("`{}` is listed twice", name.text),
                "rename one",
            );
        }
    }

    fn index(&mut self, name: &'a Name, members: &'a Members) {
        let at = self.model.layout.indices.len();
        let mut index = Index { name: name.text.clone(), labels: Vec::new(), first: 1, len: 0 };
        match members {
            Members::Labels(labels) => {
                self.distinct(labels.iter());
                index.labels = labels.iter().map(|label| label.text.clone()).collect();
                index.len = labels.len();
                for (position, label) in index.labels.iter().enumerate() {
                    self.labels.entry(label.clone()).or_default().push((at, position));
                }
            }
            Members::Numbers(numbers) => match self.numbers(*numbers) {
                Some(range) => (index.first, index.len) = range,
                None => return self.broken.extend([name.text.clone()]),
            },
        }
        self.model.layout.indices.push(index);
        self.name(name, Meaning::Index(at), Vec::new());
    }

    /// The first member and the length of `first..=last`.
    pub(super) fn numbers(&mut self, Numbers { first, last, span }: Numbers) -> Option<(i64, usize)> {
        if last < first {
            self.fail(ErrorKind::Subscript, span, "this range is empty", "put the smaller number first");
        } else if last - first >= limits::ELEMENTS as f64 || first.abs() > 1e15 {
            let message = "this range passes the limit of 10 million array elements";
            self.fail(ErrorKind::Limit, span, message, "use a smaller one");
        } else {
            return Some((first as i64, (last - first) as usize + 1));
        }
        None
    }

    pub(super) fn find_index(&mut self, name: &Name) -> Option<usize> {
        if let Some(&at) = self.names.get(name.text.as_str())
            && let Meaning::Index(index) = self.declarations[at].meaning
        {
            self.declarations[at].used = true;
            return Some(index);
        }
        if self.broken.insert(name.text.clone()) {
            let indices = &self.model.layout.indices;
            let help = match indices.as_slice() {
                [] => format!("declare it, as in `index {} = [young, old]`", name.text),
                _ => names::suggest(&name.text, indices.iter().map(|index| index.name.as_str())),
            };
            self.fail(ErrorKind::UnknownName, name.span, format!("there is no index `{}`", name.text), help);
        }
        None
    }

    fn item(&mut self, keyword: Keyword, item: &'a Item) {
        if self.try_item(keyword, item).is_none() {
            self.broken.insert(item.name.text.clone());
        }
        if let Some((low, high)) = item.range.as_ref().filter(|_| keyword != Keyword::Param) {
            let help = "declare the value as a `param` with this range, and use it here";
            self.fail(ErrorKind::Misuse, low.span.to(high.span), "only a parameter has a range", help);
        }
    }

    fn try_item(&mut self, keyword: Keyword, item: &'a Item) -> Option<()> {
        self.distinct(item.dimensions.iter().filter_map(|(variable, _)| variable.as_ref()));
        let indices: Vec<usize> =
            item.dimensions.iter().map(|(_, index)| self.find_index(index)).collect::<Option<_>>()?;
        let (meaning, value) = match keyword {
            Keyword::Param => {
                let symbol = self.symbol(item, indices.clone(), self.model.layout.param_count())?;
                if symbol.range().end > limits::MEMORY / 4 {
                    let message = "the parameters pass the limit of 50 million elements in all";
                    self.fail(ErrorKind::Limit, item.name.span, message, "use smaller indices");
                    return None;
                }
                let address = self.model.address(Space::Param, &symbol);
                let params = &mut self.model.layout.params;
                params.push(Param { symbol, defaults: vec![1.0], range: None });
                (Meaning::Param(item, params.len() - 1), Some(self.graph().read(address)))
            }
            Keyword::State | Keyword::Var => {
                let kind = if keyword == Keyword::Var { StateKind::Var } else { StateKind::Compartment };
                let state = self.add_state(item, indices.clone(), kind)?;
                (Meaning::State(item, state), Some(self.whole_state(state)))
            }
            _ => (Meaning::Definition(item, keyword), self.symbol(item, indices.clone(), 0).map(|_| None)?),
        };
        let at = self.name(&item.name, meaning, indices)?;
        self.declarations[at].value = value;
        Some(())
    }

    fn symbol(&mut self, item: &Item, indices: Vec<usize>, offset: usize) -> Option<Symbol> {
        let mut symbol =
            Symbol { name: item.name.text.clone(), doc: item.doc.clone(), indices, offset, len: 0 };
        let axes = axes_of(&self.model.layout.dims(&symbol));
        symbol.len = crate::graph::size(&axes);
        self.fits(&axes, item.name.span).then_some(symbol)
    }

    fn add_state(&mut self, item: &Item, indices: Vec<usize>, kind: StateKind) -> Option<usize> {
        let symbol = self.symbol(item, indices, self.model.layout.state_count())?;
        if symbol.range().end > limits::COMPARTMENTS {
            let message = "with this the model passes the limit of 100,000 compartments";
            self.fail(ErrorKind::Limit, item.name.span, message, "use fewer or smaller indices");
            return None;
        }
        self.model.layout.states.push(State { symbol, kind });
        Some(self.model.layout.states.len() - 1)
    }

    pub(super) fn whole_state(&mut self, state: usize) -> crate::graph::Id {
        let address = self.model.address(Space::State, &self.model.layout.states[state].symbol);
        self.graph().read(address)
    }
}
