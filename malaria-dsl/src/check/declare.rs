//! Gives every declared name its meaning and its place in memory.

use malaria_core::layout::{Index, Param, Population, State, StateKind, Symbol};
use malaria_core::{ErrorKind, limits};

use super::checker::{Checker, Declaration, Meaning, Member, Nested};
use super::scope::Scope;
use crate::graph::{Id, Space, size};
use crate::syntax::ast::{
    Binder, Dimension, Domain, Heading, Item, Keyword, Members, Name, Place, Series, Statement, StatementKind,
};

impl<'a> Checker<'a> {
    pub(super) fn declare_constants(&mut self, statements: &[Nested<'a>]) {
        for nested in statements.iter().filter(|nested| nested.binders.is_empty()) {
            if let StatementKind::Declare(Keyword::Const, items) = &nested.statement.kind {
                self.declare_items(Keyword::Const, items);
            }
        }
    }

    /// Declares all but the constants.
    pub(super) fn declare(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            if let StatementKind::Index(name, members) = &nested.statement.kind {
                self.declare_index(name, members);
            }
        }
        for nested in statements {
            self.declare_statement(nested);
        }
        // Counts come after all compartments and vars in the state.
        for declaration in 0..self.declarations.len() {
            if let Meaning::Definition(item, Keyword::Count | Keyword::Incidence) =
                self.declarations[declaration].meaning
            {
                let indices = self.declarations[declaration].indices.clone();
                let state = self.add_state(item, &indices, StateKind::Count);
                self.declarations[declaration].value = state.map(|state| self.whole_state(state));
            }
        }
    }

    fn declare_statement(&mut self, nested: &Nested<'a>) {
        use StatementKind::*;
        let statement = nested.statement;
        if !nested.binders.is_empty()
            && !matches!(statement.kind, Flow(_) | Equation(..) | Event(_) | Assign(..) | Observe(..))
        {
            return self.report_declaration_in_loop(statement);
        }
        match &statement.kind {
            Declare(Keyword::Const, _) => {}
            Declare(keyword, items) => self.declare_items(*keyword, items),
            Population(name, items) => self.declare_population(name, items, &statement.doc),
            Flow(flow) if let Some(name) = &flow.name => {
                let indices = self.indices_of(&nested.binders).unwrap_or_default();
                self.add_name(name, Meaning::Flow(nested.clone(), flow), indices, None);
            }
            Function(name, arguments, body) => {
                self.require_distinct(arguments);
                self.add_name(name, Meaning::Function(arguments, body), Vec::new(), None);
            }
            Series(series) if self.declare_series(series).is_none() => {
                self.broken.insert(series.name.text.clone());
            }
            Data(headings) => {
                for heading in headings {
                    if self.declare_data(heading, &statement.doc).is_none() {
                        self.broken.insert(heading.name.text.clone());
                    }
                }
            }
            Assign(place, _) => self.report_missing_keyword(place),
            _ => {}
        }
    }

    fn report_declaration_in_loop(&mut self, statement: &Statement) {
        let help = "move it out, and give it the index itself, as in `let N[a in age] = S[a] + I[a]`";
        self.fail(ErrorKind::Misuse, statement.span, "a `for` holds only flows, equations and events", help);
        if let StatementKind::Declare(_, items) | StatementKind::Population(_, items) = &statement.kind {
            self.broken.extend(items.iter().map(|item| item.name.text.clone()));
        }
    }

    /// An assignment outside an event.
    fn report_missing_keyword(&mut self, place: &Place) {
        let name = &place.name.text;
        let help = if name.strip_prefix('d').is_some_and(|rest| self.names.contains_key(rest)) {
            format!("for an equation, write `{name}/dt = …`")
        } else if self.names.contains_key(name.as_str()) {
            "give its value where it is declared, or change it in an event such as `at 10 { … }`".to_owned()
        } else {
            format!(
                "write `param {name} = …`, `state {name} = …` or `let {name} = …`; in a list, add the comma"
            )
        };
        self.fail(ErrorKind::Syntax, place.span, format!("`{name}` needs a keyword before it"), help);
        self.broken.insert(name.clone());
    }

    /// The index of each variable of some `for`s, if all run over whole indices.
    fn indices_of(&mut self, binders: &[&Binder]) -> Option<Vec<usize>> {
        let mut indices = Vec::new();
        for binder in binders {
            let Domain::Index(name) = &binder.domain else { return None };
            indices.extend(std::iter::repeat_n(self.find_index(name)?, binder.variables.len()));
        }
        Some(indices)
    }

    /// Records a name. None if it is taken.
    fn add_name(
        &mut self,
        name: &'a Name,
        meaning: Meaning<'a>,
        indices: Vec<usize>,
        value: Option<Id>,
    ) -> Option<()> {
        if name.text == "_" {
            return self.refuse(
                ErrorKind::Misuse,
                name.span,
                "`_` is the outside and cannot be declared",
                "choose a name",
            );
        }
        let known =
            if matches!(meaning, Meaning::Function(..)) { &mut self.functions } else { &mut self.names };
        let Some(&earlier) = known.get(name.text.as_str()) else {
            known.insert(&name.text, self.declarations.len());
            self.declarations.push(Declaration { name, meaning, indices, value, total: None, used: false });
            return Some(());
        };
        let earlier = &self.declarations[earlier];
        let is_population = |meaning: &Meaning<'_>| matches!(meaning, Meaning::Population(_));
        let advice = if is_population(&earlier.meaning) == is_population(&meaning) {
            "remove or rename one of them"
        } else {
            "a population's name is already its live total"
        };
        let line = self.source.line(earlier.name.span.start);
        let help = format!("it is also {} on line {line}; {advice}", earlier.meaning.noun());
        self.refuse(ErrorKind::Repeated, name.span, format!("`{}` is declared twice", name.text), help)
    }

    fn declare_index(&mut self, name: &'a Name, members: &'a Members) {
        let index = self.model.layout.indices.len();
        let declared = match members {
            Members::Labels(labels) => {
                self.require_distinct(labels);
                for label in
                    labels.iter().filter(|label| label.text.is_empty() || label.text.trim() != label.text)
                {
                    let message = "a label cannot be empty, or begin or end with a space";
                    self.fail(ErrorKind::Syntax, label.span, message, "write it like `\"0-4\"`");
                }
                let labels: Vec<String> = labels.iter().map(|label| label.text.clone()).collect();
                for (position, label) in labels.iter().enumerate() {
                    self.labels.entry(label.clone()).or_default().push(Member { index, position });
                }
                Index { name: name.text.clone(), first: 1, len: labels.len(), labels }
            }
            Members::Numbers(numbers) => {
                let extent = self.number_range(numbers, &Scope::default());
                let Some(extent) = extent.and_then(|extent| self.require_members(extent, numbers)) else {
                    self.broken.insert(name.text.clone());
                    return;
                };
                Index { name: name.text.clone(), first: extent.first, len: extent.len, labels: Vec::new() }
            }
        };
        self.model.layout.indices.push(declared);
        self.add_name(name, Meaning::Index(index), Vec::new(), None);
    }

    fn declare_population(&mut self, name: &'a Name, items: &'a [Item], doc: &str) {
        let first_member = self.model.layout.states.len();
        self.declare_items(Keyword::State, items);
        let layout = &mut self.model.layout;
        let meaning = Meaning::Population(layout.populations.len());
        let members: Vec<usize> = (first_member..layout.states.len()).collect();
        layout.populations.push(Population {
            name: name.text.clone(),
            doc: doc.to_owned(),
            members: members.clone(),
        });
        self.add_name(name, meaning, self.common_indices(&members), None);
    }

    fn declare_series(&mut self, series: &'a Series) -> Option<()> {
        let indices = self.indices_of_dimensions(&series.dimensions)?;
        self.require_room(&self.axes_over(&indices), series.name.span)?;
        self.add_name(&series.name, Meaning::Series, indices, None)
    }

    fn declare_data(&mut self, heading: &'a Heading, doc: &str) -> Option<()> {
        let indices = self.indices_of_dimensions(&heading.dimensions)?;
        let axes = self.axes_over(&indices);
        self.require_room(&axes, heading.name.span)?;
        let symbol = Symbol {
            name: heading.name.text.clone(),
            doc: doc.to_owned(),
            indices: indices.clone(),
            offset: self.model.data.last().map_or(0, |earlier| earlier.range().end),
            len: size(&axes),
        };
        let address = self.model.address(Space::Row, &symbol);
        let value = self.graph().read(address);
        self.model.data.push(symbol);
        self.add_name(&heading.name, Meaning::Data, indices, Some(value))
    }

    fn indices_of_dimensions(&mut self, dimensions: &[Dimension]) -> Option<Vec<usize>> {
        dimensions.iter().map(|dimension| self.find_index(&dimension.index)).collect()
    }

    fn declare_items(&mut self, keyword: Keyword, items: &'a [Item]) {
        for item in items {
            if self.declare_item(keyword, item).is_none() {
                self.broken.insert(item.name.text.clone());
            }
            if let Some(prior) = item.prior.as_ref().filter(|_| keyword != Keyword::Param) {
                let help = "declare the value as a `param` with this prior, and use it here";
                self.fail(ErrorKind::Misuse, prior.span, "only a parameter has a prior", help);
            }
            if let Some(range) = item.range.as_ref().filter(|_| keyword != Keyword::Param) {
                let help = "declare the value as a `param` with this range, and use it here";
                self.fail(
                    ErrorKind::Misuse,
                    range.low.span.to(range.high.span),
                    "only a parameter has a range",
                    help,
                );
            }
        }
    }

    fn declare_item(&mut self, keyword: Keyword, item: &'a Item) -> Option<()> {
        if keyword == Keyword::Const {
            return self.add_name(&item.name, Meaning::Const(item), Vec::new(), None);
        }
        self.require_distinct(item.variables());
        let indices = self.indices_of_dimensions(&item.dimensions)?;
        match keyword {
            Keyword::Param => {
                let param = self.add_param(item, &indices)?;
                let address = self.model.address(Space::Param, &self.model.layout.params[param].symbol);
                let value = self.graph().read(address);
                self.add_name(&item.name, Meaning::Param(item, param), indices, Some(value))
            }
            Keyword::State | Keyword::Var => {
                let kind = if keyword == Keyword::Var { StateKind::Var } else { StateKind::Compartment };
                let state = self.add_state(item, &indices, kind)?;
                let value = self.whole_state(state);
                self.add_name(&item.name, Meaning::State(item, state), indices, Some(value))
            }
            _ => {
                self.require_room(&self.axes_over(&indices), item.name.span)?;
                self.add_name(&item.name, Meaning::Definition(item, keyword), indices, None)
            }
        }
    }

    fn symbol(&mut self, item: &Item, indices: &[usize], offset: usize) -> Option<Symbol> {
        let axes = self.axes_over(indices);
        self.require_room(&axes, item.name.span)?;
        Some(Symbol {
            name: item.name.text.clone(),
            doc: item.doc.clone(),
            indices: indices.to_vec(),
            offset,
            len: size(&axes),
        })
    }

    /// Returns its position in the layout's parameters. Its default is filled in later.
    fn add_param(&mut self, item: &Item, indices: &[usize]) -> Option<usize> {
        let symbol = self.symbol(item, indices, self.model.layout.param_count())?;
        if symbol.range().end > limits::MEMORY / 4 {
            let message = "the parameters pass the limit of 50 million elements in all";
            return self.refuse(ErrorKind::Limit, item.name.span, message, "use smaller indices");
        }
        self.model.layout.params.push(Param { symbol, defaults: vec![1.0], range: None });
        Some(self.model.layout.params.len() - 1)
    }

    /// Returns its position in the layout's states.
    fn add_state(&mut self, item: &Item, indices: &[usize], kind: StateKind) -> Option<usize> {
        let symbol = self.symbol(item, indices, self.model.layout.state_count())?;
        if symbol.range().end > limits::COMPARTMENTS {
            let message = "with this the model passes the limit of 100,000 compartments";
            return self.refuse(ErrorKind::Limit, item.name.span, message, "use fewer or smaller indices");
        }
        self.model.layout.states.push(State { symbol, kind });
        Some(self.model.layout.states.len() - 1)
    }
}
