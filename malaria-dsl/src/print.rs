//! Nodes as text in the model language, for messages and listings.

use malaria_core::layout::{Index, QuantityKind, Symbol};
use malaria_core::{Operator, names};
use rustc_hash::FxHashMap;

use crate::graph::{Address, Axis, Id, Node, Piece, Space, Subscript};
use crate::model::Model;
use crate::spelling::Spelling;

/// A shared graph can stand for a formula of any size, so the text is cut off at these limits.
const DEEPEST: usize = 200;
const LONGEST_TEXT: usize = 20_000;
const LONGEST_BRIEF: usize = 80;

// How tightly each form binds.
const CHOICE: u8 = 0;
const COMPARISON: u8 = 1;
const SUM: u8 = 2;
const PRODUCT: u8 = 3;
const POWER: u8 = 4;
const ATOM: u8 = 5;

pub struct Printer<'a> {
    model: &'a Model,
    /// The lets, populations and series, which are printed by name.
    named: FxHashMap<Id, &'a Symbol>,
    /// Whether a constant such as `2 * pi` is printed as it was written, and not as its value.
    spells_constants: bool,
    /// Whether the model has its own `pi`. It is known only where constants are spelt.
    declares_pi: bool,
}

impl<'a> Printer<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut named = FxHashMap::default();
        for (quantity, &id) in model.layout.quantities.iter().zip(&model.quantities) {
            let is_leaf = model.graph[id].operands().next().is_none();
            let is_concentration = quantity.symbol.name.starts_with('[');
            let is_printed_by_name = match quantity.kind {
                QuantityKind::Series => true,
                QuantityKind::Let | QuantityKind::Population => !is_leaf && !is_concentration,
                _ => false,
            };
            if is_printed_by_name {
                named.entry(id).or_insert(&quantity.symbol);
            }
        }
        Self { model, named, spells_constants: false, declares_pi: false }
    }

    /// Also prints constants as they were written.
    pub fn as_written(model: &'a Model) -> Self {
        let layout = &model.layout;
        let params = layout.params.iter().map(|param| &param.symbol);
        let states = layout.states.iter().map(|state| &state.symbol);
        let quantities = layout.quantities.iter().map(|quantity| &quantity.symbol);
        let declares_pi = params.chain(states).chain(quantities).any(|symbol| symbol.name == "pi");
        Self { spells_constants: true, declares_pi, ..Self::new(model) }
    }

    /// Prints parameters, compartments and time alone by name.
    pub fn without_lets(model: &'a Model) -> Self {
        Self { model, named: FxHashMap::default(), spells_constants: false, declares_pi: false }
    }

    /// Also prints a node as a name that the model does not declare.
    pub fn add_name(&mut self, id: Id, symbol: &'a Symbol) {
        self.named.insert(id, symbol);
    }

    /// The declared name of a node, if it has one.
    pub fn name(&self, id: Id) -> Option<&'a Symbol> {
        self.named.get(&id).copied()
    }

    /// A formula, which ends in `…` if it is too long to print.
    pub fn text(&self, id: Id) -> String {
        self.up_to(id, LONGEST_TEXT)
    }

    /// Whether [`text`](Self::text) prints all of a formula.
    pub fn fits(&self, id: Id) -> bool {
        self.write(id, CHOICE, DEEPEST, LONGEST_TEXT, &mut String::new()).is_some()
    }

    /// A formula that is short enough for a message.
    pub fn brief(&self, id: Id) -> String {
        self.up_to(id, LONGEST_BRIEF)
    }

    fn up_to(&self, id: Id, longest: usize) -> String {
        let mut text = String::new();
        if self.write(id, CHOICE, DEEPEST, longest, &mut text).is_none() {
            text.push('…');
        }
        text
    }

    /// One end of a flow.
    pub fn end(&self, end: Option<&Address>) -> String {
        end.map_or("_".to_owned(), |address| self.address(address))
    }

    /// The declaration that an address lies in, and its subscripts.
    pub fn locate(&self, address: &Address) -> Option<(&'a Symbol, Vec<Subscript>)> {
        let layout = &self.model.layout;
        let symbol = match address.space {
            Space::Param => &layout.param(address.offset).symbol,
            Space::State if address.offset < layout.state_count() => &layout.state(address.offset).symbol,
            _ => return None,
        };
        Some((symbol, self.subscripts_in(symbol, address)))
    }

    /// The subscripts of an address that lies in this declaration.
    pub fn subscripts_in(&self, symbol: &Symbol, address: &Address) -> Vec<Subscript> {
        // The offset and the strides are taken apart like the digits of a number, the largest stride first.
        let mut offset = address.offset - symbol.offset;
        let mut strides = address.strides.clone();
        let mut subscripts = Vec::new();
        for (_, dimension_stride) in self.model.address(address.space, symbol).strides {
            let mut subscript = Subscript::fixed(offset / dimension_stride);
            offset %= dimension_stride;
            if let Some((axis, stride)) = strides.iter_mut().find(|(_, stride)| *stride >= dimension_stride) {
                *stride -= dimension_stride;
                subscript.axis = Some(*axis);
            }
            subscripts.push(subscript);
        }
        subscripts
    }

    /// A subscript as `i`, `i + 1` or a member's name.
    pub fn subscript(index: &Index, subscript: Subscript) -> String {
        match subscript {
            Subscript { axis: None, offset } => index.member(offset),
            Subscript { axis: Some(axis), offset: 0 } => Self::variable(axis),
            Subscript { axis: Some(axis), offset } => format!("{} + {offset}", Self::variable(axis)),
        }
    }

    /// A loop variable, by its depth.
    pub fn variable(axis: Axis) -> String {
        ["i", "j", "k", "l"].get(axis.level).map_or(format!("i{}", axis.level), |&name| name.to_owned())
    }

    fn address(&self, address: &Address) -> String {
        self.locate(address).map_or("…".to_owned(), |(symbol, subscripts)| self.element(symbol, subscripts))
    }

    fn element(&self, symbol: &Symbol, subscripts: Vec<Subscript>) -> String {
        let indices = symbol.indices.iter().map(|&index| &self.model.layout.indices[index]);
        let texts: Vec<String> =
            indices.zip(subscripts).map(|(index, subscript)| Self::subscript(index, subscript)).collect();
        if texts.is_empty() { symbol.name.clone() } else { format!("{}[{}]", symbol.name, texts.join(", ")) }
    }

    /// A named node at some subscripts.
    fn named_at(&self, id: Id, subscripts: &[(Axis, Subscript)]) -> Option<String> {
        let symbol = self.name(id)?;
        let subscripts = self.model.axes(symbol).into_iter().map(|axis| Subscript::of(axis, subscripts));
        Some(self.element(symbol, subscripts.collect()))
    }

    /// Appends a node, in brackets if it binds more loosely than `context`. None if a limit is reached.
    fn write(&self, id: Id, context: u8, depth: usize, longest: usize, out: &mut String) -> Option<()> {
        if out.len() >= longest || depth == 0 {
            return None;
        }
        let form = self.named_at(id, &[]).map_or_else(|| self.form(id), Form::atom);
        let is_bracketed = form.binding < context;
        if is_bracketed {
            out.push('(');
        }
        for fragment in form.fragments {
            match fragment {
                Fragment::Text(text) => *out += &text,
                Fragment::Operand(operand, context) => {
                    self.write(operand, context, depth - 1, longest, out)?
                }
            }
        }
        if is_bracketed {
            out.push(')');
        }
        Some(())
    }

    fn form(&self, id: Id) -> Form {
        match self.model.graph[id] {
            Node::Number(bits) => self.constant(f64::from_bits(bits)),
            Node::Time => Form::atom("t"),
            Node::Position(axis) => Form::new(SUM).text(Self::variable(axis)).text(" - 1"),
            Node::Read(ref address) => Form::atom(self.address(address)),
            Node::Negate(operand) => Form::new(SUM).text("-").operand(operand, PRODUCT),
            Node::Call(function, argument) => Form::call(function.name(), &[argument]),
            Node::Binary(operator, left, right) => self.binary(operator, left, right),
            Node::Select(condition, then, otherwise) => self.choice(condition, then, otherwise),
            Node::Sum(axis, body) => {
                let head = format!("sum({} in 1..={}, ", Self::variable(axis), axis.len);
                Form::atom(head).operand(body, CHOICE).text(")")
            }
            Node::At(array, ref subscripts) => {
                Form::atom(self.named_at(array, subscripts).unwrap_or("…".to_owned()))
            }
            Node::Stack(axis, ref pieces) => Form::list(axis, pieces),
            Node::Order(_) | Node::Convolution(_) => Form::atom("…"),
        }
    }

    fn constant(&self, value: f64) -> Form {
        let spelling = self.spells_constants.then(|| self.model.spellings.of(value, !self.declares_pi));
        Form::spelt(spelling.flatten().unwrap_or(Spelling::Digits(value)))
    }

    /// An `if`, or the `and` or the `!=` that it was made from.
    fn choice(&self, condition: Id, then: Id, otherwise: Id) -> Form {
        let graph = &self.model.graph;
        let is_inequality = matches!(graph[then], Node::Binary(Operator::Less | Operator::LessOrEqual, ..));
        if is_inequality && graph.is(otherwise, 0.0) {
            return Form::new(CHOICE).operand(condition, COMPARISON).text(" and ").operand(then, COMPARISON);
        }
        if let Node::Binary(Operator::Equal, left, right) = graph[condition]
            && graph.is(then, 0.0)
            && graph.is(otherwise, 1.0)
        {
            return Form::comparison(left, " != ", right);
        }
        let head = Form::new(CHOICE).text("if ").operand(condition, CHOICE);
        head.text(" then ").operand(then, CHOICE).text(" else ").operand(otherwise, CHOICE)
    }

    fn binary(&self, operator: Operator, left: Id, right: Id) -> Form {
        use Operator::*;
        let graph = &self.model.graph;
        match operator {
            Add if let Node::Position(axis) = graph[left]
                && graph.is(right, 1.0) =>
            {
                Form::atom(Self::variable(axis))
            }
            Add | Sub | Mul | Chain | Div | Share | PerCapita | Pow => {
                let infix = Infix::of(operator);
                Form::new(infix.binding)
                    .operand(left, infix.left)
                    .text(infix.sign)
                    .operand(right, infix.right)
            }
            Less => Form::comparison(left, " < ", right),
            LessOrEqual => Form::comparison(left, " <= ", right),
            Equal => Form::comparison(left, " == ", right),
            Max if graph[right] == Node::Negate(left) => Form::call("abs", &[left]),
            Min => Form::call("min", &[left, right]),
            Max => {
                let mut operands = vec![right, left];
                while let Some(&first) = operands.last()
                    && let Node::Binary(Max, earlier, later) = graph[first]
                    && graph[later] != Node::Negate(earlier)
                    && self.name(first).is_none()
                {
                    operands.pop();
                    operands.extend([later, earlier]);
                }
                operands.reverse();
                Form::call("max", &operands)
            }
            Floor if graph.is(right, 1.0) => Form::call("floor", &[left]),
            Floor => Form::atom("floor(").operand(left, PRODUCT).text(" / ").operand(right, POWER).text(")"),
            Delay => Form::call("delay", &[left, right]),
            OrZero | AtLeast | OrElse | Stay => self.form(left),
        }
    }
}

/// The sign of an arithmetic operator, how tightly it binds, and how tightly each operand must.
struct Infix {
    sign: &'static str,
    binding: u8,
    left: u8,
    right: u8,
}

impl Infix {
    fn of(operator: Operator) -> Self {
        match operator {
            Operator::Add => Self { sign: " + ", binding: SUM, left: SUM, right: SUM },
            Operator::Sub => Self { sign: " - ", binding: SUM, left: SUM, right: PRODUCT },
            Operator::Mul | Operator::Chain => {
                Self { sign: " * ", binding: PRODUCT, left: PRODUCT, right: PRODUCT }
            }
            Operator::Pow => Self { sign: "^", binding: POWER, left: ATOM, right: ATOM },
            _ => Self { sign: " / ", binding: PRODUCT, left: PRODUCT, right: POWER },
        }
    }
}

/// The text of one node, with gaps for its operands.
struct Form {
    binding: u8,
    fragments: Vec<Fragment>,
}

enum Fragment {
    Text(String),
    /// A node, which needs brackets if it binds more loosely than this.
    Operand(Id, u8),
}

impl Form {
    fn new(binding: u8) -> Self {
        Self { binding, fragments: Vec::new() }
    }

    fn atom(text: impl Into<String>) -> Self {
        Self::new(ATOM).text(text)
    }

    fn spelt(spelling: Spelling) -> Self {
        match spelling {
            Spelling::Digits(value) => {
                Self::new(if value < 0.0 { SUM } else { ATOM }).text(names::exact(value))
            }
            Spelling::Pi => Self::atom("pi"),
            Spelling::Negate(operand) => Self::new(SUM).text("-").constant(*operand, PRODUCT),
            Spelling::Call(function, argument) => {
                Self::atom(function.name()).text("(").constant(*argument, CHOICE).text(")")
            }
            Spelling::Binary(operator, operands) => {
                let [left, right] = *operands;
                let infix = Infix::of(operator);
                Self::new(infix.binding)
                    .constant(left, infix.left)
                    .text(infix.sign)
                    .constant(right, infix.right)
            }
        }
    }

    fn comparison(left: Id, sign: &str, right: Id) -> Self {
        Self::new(COMPARISON).operand(left, SUM).text(sign).operand(right, SUM)
    }

    fn call(function: &str, arguments: &[Id]) -> Self {
        let mut call = Self::atom(function);
        for (position, &argument) in arguments.iter().enumerate() {
            call = call.text(if position == 0 { "(" } else { ", " }).operand(argument, CHOICE);
        }
        call.text(")")
    }

    /// `[a, x[i] for i in 1..=3][i]`.
    fn list(axis: Axis, pieces: &[Piece]) -> Self {
        let variable = Printer::variable(axis);
        let mut list = Self::new(ATOM);
        for piece in pieces {
            list = list.text(if piece.part.start == 0 { "[" } else { ", " }).operand(piece.value, CHOICE);
            if piece.part.count() > 1 {
                list = list.text(format!(" for {variable} in 1..={}", piece.part.count()));
            }
        }
        list.text(format!("][{variable}]"))
    }

    fn text(mut self, text: impl Into<String>) -> Self {
        self.fragments.push(Fragment::Text(text.into()));
        self
    }

    /// Appends a part of a constant, in brackets if it binds more loosely than `context`.
    fn constant(mut self, spelling: Spelling, context: u8) -> Self {
        let part = Self::spelt(spelling);
        let [open, close] = if part.binding < context { ["(", ")"] } else { ["", ""] };
        self = self.text(open);
        self.fragments.extend(part.fragments);
        self.text(close)
    }

    fn operand(mut self, operand: Id, context: u8) -> Self {
        self.fragments.push(Fragment::Operand(operand, context));
        self
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Formula;

    #[test]
    fn a_formula_prints_as_it_was_written() {
        for text in [
            "a - (b - X) / (a * Y)",
            "(a + b)^(-2) * (-X + Y)",
            "if X < a and b <= Y then abs(X) else min(X, exp(t))",
            "(X != a) + floor(Y)",
        ] {
            let formula = Formula::new(text);
            assert_eq!(formula.text(formula.root), text);
        }
    }
}
