//! Nodes as text in the model language, for messages and listings.

use malaria_core::layout::{Index, QuantityKind, Symbol};
use malaria_core::{Operator, names};
use rustc_hash::FxHashMap;

use crate::Model;
use crate::graph::{Address, Axis, Id, Node, Space, Subscript};

const DEEPEST: usize = 200;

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
}

impl<'a> Printer<'a> {
    pub fn new(model: &'a Model) -> Self {
        let by_name = |kind: QuantityKind| {
            matches!(kind, QuantityKind::Let | QuantityKind::Population | QuantityKind::Series)
        };
        let named = model.layout.quantities.iter().zip(&model.quantities).rev().filter(|&(quantity, &id)| {
            let leaf = model.graph[id].operands().next().is_none();
            let is_column = quantity.symbol.name.starts_with('[');
            by_name(quantity.kind) && !is_column && (!leaf || quantity.kind == QuantityKind::Series)
        });
        Self { model, named: named.map(|(quantity, &id)| (id, &quantity.symbol)).collect() }
    }

    /// Prints parameters, compartments and time alone by name.
    pub fn without_lets(model: &'a Model) -> Self {
        Self { model, named: FxHashMap::default() }
    }

    /// The declared name of a node, if it has one.
    pub fn name(&self, id: Id) -> Option<&'a Symbol> {
        self.named.get(&id).copied()
    }

    /// A formula, which ends in `…` if it is too long to print.
    pub fn text(&self, id: Id) -> String {
        self.up_to(id, 20_000)
    }

    /// The same, short enough for a message.
    pub fn brief(&self, id: Id) -> String {
        self.up_to(id, 80)
    }

    /// A shared graph can stand for a formula of any length, so its text must be cut off somewhere.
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
        let mut rest = address.clone();
        rest.offset -= symbol.offset;
        let each = self.model.address(address.space, symbol).strides.into_iter().map(|(_, stride)| {
            let axis = rest.strides.iter_mut().find(|(_, own)| *own >= stride).map(|(axis, own)| {
                *own -= stride;
                *axis
            });
            let offset = rest.offset / stride;
            rest.offset %= stride;
            Subscript { axis, offset }
        });
        Some((symbol, each.collect()))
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
        let each = symbol.indices.iter().zip(subscripts);
        let each: Vec<String> =
            each.map(|(&index, own)| Self::subscript(&self.model.layout.indices[index], own)).collect();
        if each.is_empty() { symbol.name.clone() } else { format!("{}[{}]", symbol.name, each.join(", ")) }
    }

    fn named_at(&self, id: Id, subscripts: &[(Axis, Subscript)]) -> Option<String> {
        let symbol = self.name(id)?;
        let each = self.model.axes(symbol).into_iter().map(|axis| {
            let given = subscripts.iter().find(|own| own.0 == axis);
            given.map_or(Subscript { axis: Some(axis), offset: 0 }, |own| own.1)
        });
        Some(self.element(symbol, each.collect()))
    }

    fn write(&self, id: Id, context: u8, depth: usize, longest: usize, out: &mut String) -> Option<()> {
        (out.len() < longest && depth > 0).then_some(())?;
        let (level, pieces) = match self.named_at(id, &[]) {
            Some(name) => (ATOM, vec![Piece::Text(name)]),
            None => self.pieces(id),
        };
        out.extend((level < context).then_some('('));
        for piece in pieces {
            match piece {
                Piece::Text(text) => *out += &text,
                Piece::Operand(id, context) => self.write(id, context, depth - 1, longest, out)?,
            }
        }
        out.extend((level < context).then_some(')'));
        Some(())
    }

    /// How tightly a node binds, and what it is made of.
    fn pieces(&self, id: Id) -> (u8, Vec<Piece>) {
        use Piece::Operand;
        let graph = &self.model.graph;
        let text = |text: &str| Piece::Text(text.to_owned());
        let atom = |own: &str| (ATOM, vec![text(own)]);
        let call = |name: &str, arguments: &[Id]| {
            let each = arguments.iter().flat_map(|&id| [text(", "), Operand(id, CHOICE)]).skip(1);
            (ATOM, [text(name), text("(")].into_iter().chain(each).chain([text(")")]).collect())
        };
        match graph[id] {
            Node::Number(bits) => {
                let value = f64::from_bits(bits);
                (if value < 0.0 { SUM } else { ATOM }, vec![text(&names::exact(value))])
            }
            Node::Time => atom("t"),
            Node::Position(axis) => (SUM, vec![text(&format!("{} - 1", Self::variable(axis)))]),
            Node::Read(ref address) => atom(&self.address(address)),
            Node::Negate(a) => (SUM, vec![text("-"), Operand(a, PRODUCT)]),
            Node::Call(function, a) => call(function.name(), &[a]),
            Node::Select(c, a, b)
                if graph.is(b, 0.0)
                    && matches!(graph[a], Node::Binary(Operator::Less | Operator::LessOrEqual, ..)) =>
            {
                (CHOICE, vec![Operand(c, COMPARISON), text(" and "), Operand(a, COMPARISON)])
            }
            Node::Select(c, a, b)
                if graph.is(a, 0.0)
                    && graph.is(b, 1.0)
                    && let Node::Binary(Operator::Equal, a, b) = graph[c] =>
            {
                (COMPARISON, vec![Operand(a, SUM), text(" != "), Operand(b, SUM)])
            }
            Node::Select(c, a, b) => {
                let [c, a, b] = [c, a, b].map(|id| Operand(id, CHOICE));
                (CHOICE, vec![text("if "), c, text(" then "), a, text(" else "), b])
            }
            Node::Sum(axis, body) => {
                let head = format!("sum({} in 1..={}, ", Self::variable(axis), axis.len);
                (ATOM, vec![text(&head), Operand(body, CHOICE), text(")")])
            }
            Node::At(array, ref subscripts) => {
                self.named_at(array, subscripts).map_or(atom("…"), |name| atom(&name))
            }
            Node::Order(_) | Node::Convolution(_) => atom("…"),
            Node::Binary(operator, a, b) => {
                use Operator::*;
                let (level, sign, left, right) = match operator {
                    Add if matches!(graph[a], Node::Position(_)) && graph.is(b, 1.0) => {
                        return atom(&Self::variable(graph.axes(a)[0]));
                    }
                    Add => (SUM, " + ", SUM, SUM),
                    Sub => (SUM, " - ", SUM, PRODUCT),
                    Mul | Chain => (PRODUCT, " * ", PRODUCT, PRODUCT),
                    Div | Share | PerCapita => (PRODUCT, " / ", PRODUCT, POWER),
                    Pow => (POWER, "^", ATOM, ATOM),
                    Less => (COMPARISON, " < ", SUM, SUM),
                    LessOrEqual => (COMPARISON, " <= ", SUM, SUM),
                    Equal => (COMPARISON, " == ", SUM, SUM),
                    Max if graph[b] == Node::Negate(a) => return call("abs", &[a]),
                    Min => return call("min", &[a, b]),
                    Max => return call("max", &[a, b]),
                    Floor if graph.is(b, 1.0) => return call("floor", &[a]),
                    Floor => {
                        return (
                            ATOM,
                            vec![
                                text("floor("),
                                Operand(a, PRODUCT),
                                text(" / "),
                                Operand(b, POWER),
                                text(")"),
                            ],
                        );
                    }
                    OrZero | AtLeast | OrElse => return self.pieces(a),
                };
                (level, vec![Operand(a, left), text(sign), Operand(b, right)])
            }
        }
    }
}

enum Piece {
    Text(String),
    /// A node, which needs brackets if it binds more loosely than this.
    Operand(Id, u8),
}
