//! `F` and `V` of a stratified model in blocks, with subscripts for the strata.
//!
//! The derivative of a flux is followed down to each place where it reads an infected compartment. That gives a term
//! under the flow's loops and the sums on the way. A loop that is the subscript of the block's row or column becomes that
//! subscript. Any other subscript gives a condition, such as `i == j`.

use malaria_core::{Operation, Operator};
use rustc_hash::FxHashMap;

use super::system::{Given, held};
use crate::graph::{Address, Axis, Graph, Id, Node, Space, Subscript, Uses, axes_of};
use crate::model::Model;
use crate::print::Printer;
use crate::stack::with_stack;

/// The limit on the nodes that are visited, as a shared graph is walked like a tree.
const MOST_VISITS: usize = 20_000;
/// The loops of a flow are first renamed from this level up, apart from the subscripts of any block.
const FIRST_LOOP_LEVEL: usize = 100;

/// The entries of `F` or `V` for one declared compartment by another. Compartments in them are at their disease-free values.
#[derive(Clone, Debug)]
pub struct Block {
    pub is_in_f: bool,
    /// Positions among the declared states.
    pub row: usize,
    pub column: usize,
    /// The subscripts of the row, and then those of the column.
    pub axes: Vec<Axis>,
    pub entry: Id,
}

/// The new subscript of each axis.
type Renaming = Vec<(Axis, Subscript)>;

/// A derivative by the element that is read at an address, to be summed over some loops.
struct Term {
    slope: Id,
    read: Address,
    loops: Vec<Axis>,
}

struct Walker<'a> {
    model: &'a mut Model,
    /// For each declared state, whether it is infected, and whether it is empty at the equilibrium.
    is_infected: &'a [bool],
    is_empty: &'a [bool],
    visits: usize,
}

/// The blocks that are not 0. `is_empty` marks the states that are 0 at the disease-free equilibrium. None if only some
/// strata of a compartment are infected, or a flux is defined piece by piece along an index.
pub fn subscripted(model: &mut Model, given: &Given<'_>, is_empty: &[bool]) -> Option<Vec<Block>> {
    let layout = &model.layout;
    let is_infected = |state: usize| layout.infected.iter().any(|range| range.contains(&state));
    let ranges = || layout.states.iter().map(|state| state.symbol.range());
    if ranges().any(|range| range.clone().any(is_infected) && !range.clone().all(is_infected)) {
        return None;
    }
    let is_infected = &ranges().map(|range| is_infected(range.start)).collect::<Vec<_>>();
    let is_empty = &ranges()
        .map(|range| is_empty.get(range).is_some_and(|marks| !marks.contains(&false)))
        .collect::<Vec<_>>();
    with_stack(|| model.at_rest(|model| Walker { model, is_infected, is_empty, visits: 0 }.blocks(given)))
}

impl Walker<'_> {
    fn blocks(&mut self, given: &Given<'_>) -> Option<Vec<Block>> {
        // The parts of each block, by their condition.
        let mut parts: Vec<(Id, Block)> = Vec::new();
        for flow in self.model.flows.clone() {
            let [from, to] =
                [&flow.from, &flow.to].map(|end| end.as_ref().filter(|end| self.holds_infected(end)));
            if from.is_none() && to.is_none() {
                continue;
            }
            let loops: Vec<Axis> =
                (FIRST_LOOP_LEVEL..).zip(&flow.loops).map(|(level, axis)| Axis { level, ..*axis }).collect();
            let renaming: Renaming =
                flow.loops.iter().zip(&loops).map(|(&old, &new)| (old, Subscript::along(new))).collect();
            let flux = held(self.model, &[flow.flux], given)[0];
            let flux = self.renamed(flux, &renaming, FIRST_LOOP_LEVEL + loops.len())?;
            let one = self.model.graph.number(1.0);
            let mut terms = Vec::new();
            self.follow(flux, one, &loops, &mut terms)?;
            let is_in_f = from.is_none();
            for (end, is_subtracted) in [(from, false), (to, !is_in_f)] {
                let Some(end) = end else { continue };
                for term in &terms {
                    let (condition, mut part) = self.place(term, &end.at(&renaming), is_in_f)?;
                    if is_subtracted {
                        part.entry = self.model.graph.negate(part.entry);
                    }
                    add_part(&mut self.model.graph, &mut parts, condition, part);
                }
            }
        }
        let graph = &mut self.model.graph;
        let always = graph.number(1.0);
        let mut blocks = Vec::new();
        for (condition, part) in parts {
            let entry = graph.mul(condition, part.entry);
            add_part(graph, &mut blocks, always, Block { entry, ..part });
        }
        let mut blocks: Vec<Block> = blocks.into_iter().map(|(_, block)| block).collect();
        blocks.sort_by_key(|block| (!block.is_in_f, block.row, block.column));
        Some(blocks)
    }

    fn holds_infected(&self, address: &Address) -> bool {
        address.space == Space::State && self.is_infected[self.model.layout.state_number(address.offset)]
    }

    fn visit(&mut self) -> Option<()> {
        self.visits += 1;
        (self.visits <= MOST_VISITS).then_some(())
    }

    /// A formula with its subscripts moved down to the names, and its sums over axes from `level` up.
    fn renamed(&mut self, id: Id, renaming: &Renaming, level: usize) -> Option<Id> {
        self.visit()?;
        match self.model.graph[id].clone() {
            Node::Read(_) | Node::Position(_) => Some(self.model.graph.at(id, renaming)),
            Node::Stack(..) => None,
            Node::At(array, subscripts) => {
                let composed =
                    subscripts.iter().map(|&(axis, subscript)| (axis, subscript_after(subscript, renaming)));
                self.renamed(array, &composed.collect(), level)
            }
            Node::Sum(axis, body) => {
                let fresh = Axis { level, ..axis };
                let mut inner = renaming.clone();
                inner.retain(|&(shadowed, _)| shadowed != axis);
                inner.push((axis, Subscript::along(fresh)));
                let body = self.renamed(body, &inner, level + 1)?;
                Some(self.model.graph.sum(fresh, body))
            }
            node => {
                let pairs =
                    node.operands().map(|operand| Some((operand, self.renamed(operand, renaming, level)?)));
                let pairs: FxHashMap<Id, Id> = pairs.collect::<Option<_>>()?;
                Some(self.model.graph.rebuild(id, |operand| pairs[&operand]))
            }
        }
    }

    /// Adds a term for each read of an infected compartment in a formula, by which the flux has the derivative `slope`.
    fn follow(&mut self, id: Id, slope: Id, loops: &[Axis], terms: &mut Vec<Term>) -> Option<()> {
        self.visit()?;
        let graph = &mut self.model.graph;
        if !graph.uses(id, Uses::STATE) || graph.is(slope, 0.0) {
            return Some(());
        }
        let [zero, one] = [0.0, 1.0].map(|value| graph.number(value));
        let partials = match graph[id].clone() {
            Node::Read(read) => {
                terms.extend(self.holds_infected(&read).then(|| Term { slope, read, loops: loops.to_vec() }));
                return Some(());
            }
            Node::Sum(axis, body) => return self.follow(body, slope, &[loops, &[axis]].concat(), terms),
            Node::Negate(operand) => vec![(operand, graph.negate(one))],
            Node::Call(function, argument) => vec![(argument, graph.slope(function, argument))],
            Node::Binary(operator, a, b) => {
                let mut partial =
                    |da: Id, db: Id| Operation { operator, a, b, value: id, da, db }.derivative(graph);
                vec![(a, partial(one, zero)), (b, partial(zero, one))]
            }
            Node::Select(condition, a, b) => {
                vec![(a, graph.select(condition, one, zero)), (b, graph.select(condition, zero, one))]
            }
            _ => return None,
        };
        for (operand, partial) in partials {
            let partial = self.at_equilibrium(partial);
            let inner_slope = product(&mut self.model.graph, slope, partial);
            self.follow(operand, inner_slope, loops, terms)?;
        }
        Some(())
    }

    fn at_equilibrium(&mut self, formula: Id) -> Id {
        let Model { graph, layout, .. } = &mut *self.model;
        let replacements = graph.rewrite(&[formula], |graph, _, rebuilt| match graph[rebuilt].clone() {
            Node::Read(read)
                if read.space == Space::State && self.is_empty[layout.state_number(read.offset)] =>
            {
                graph.number(0.0)
            }
            Node::Binary(Operator::Div, top, _) if graph.is(top, 0.0) => top,
            _ => rebuilt,
        });
        replacements[&formula]
    }

    /// A term as a part of the block of the row `end`, with the condition on the block's subscripts under which it counts.
    fn place(&mut self, term: &Term, end: &Address, is_in_f: bool) -> Option<(Id, Block)> {
        let printer = Printer::without_lets(self.model);
        let [row, column] = [end, &term.read].map(|address| self.model.layout.state_number(address.offset));
        let mut subscripts = Vec::new();
        let mut lengths = Vec::new();
        for address in [end, &term.read] {
            let (symbol, found) = printer.locate(address)?;
            subscripts.extend(found);
            lengths.extend(self.model.layout.dims(symbol));
        }
        let axes = axes_of(&lengths);
        let mut renaming = Renaming::new();
        let mut summed = term.loops.clone();
        let mut unmatched = Vec::new();
        for (&axis, subscript) in axes.iter().zip(subscripts) {
            match summed.iter().position(|&free| Subscript::along(free) == subscript && free.len == axis.len)
            {
                Some(position) => renaming.push((summed.remove(position), Subscript::along(axis))),
                None => unmatched.push((axis, subscript)),
            }
        }
        let sums: Vec<Axis> =
            (axes.len()..).zip(&summed).map(|(level, axis)| Axis { level, ..*axis }).collect();
        renaming.extend(summed.iter().zip(&sums).map(|(&old, &new)| (old, Subscript::along(new))));
        let mut entry = self.renamed(term.slope, &renaming, axes.len() + sums.len())?;

        let graph = &mut self.model.graph;
        let mut condition = graph.number(1.0);
        for (axis, subscript) in unmatched {
            let subscript = subscript_after(subscript, &renaming);
            let [left, right] = [subscript, Subscript::along(axis)].map(|side| counted_from_one(graph, side));
            let is_equal = graph.binary(Operator::Equal, left, right);
            if subscript.axis.is_some_and(|axis| sums.contains(&axis)) {
                entry = graph.mul(is_equal, entry);
            } else {
                condition = graph.mul(condition, is_equal);
            }
        }
        Some((condition, Block { is_in_f, row, column, entry: graph.sum_over(&sums, entry), axes }))
    }
}

/// Adds a part to the one of the same block and condition, if there is one.
fn add_part(graph: &mut Graph, parts: &mut Vec<(Id, Block)>, condition: Id, part: Block) {
    let key = |block: &Block| (block.is_in_f, block.row, block.column);
    match parts
        .iter_mut()
        .find(|(other_condition, other)| *other_condition == condition && key(other) == key(&part))
    {
        Some((_, other)) => other.entry = graph.add(other.entry, part.entry),
        None => parts.push((condition, part)),
    }
}

/// A product with one bar, in which a divisor that is also a factor cancels.
fn product(graph: &mut Graph, left: Id, right: Id) -> Id {
    let mut fraction = |id: Id| match graph[id] {
        Node::Binary(Operator::Div | Operator::Share, top, bottom) => [top, bottom],
        _ => [id, graph.number(1.0)],
    };
    let [left_top, left_bottom] = fraction(left);
    let [right_top, right_bottom] = fraction(right);
    let top = graph.mul(right_top, left_top);
    let bottom = graph.mul(left_bottom, right_bottom);
    if graph.is(top, 0.0) || graph.is(bottom, 1.0) {
        return top;
    }
    graph.cancel(top, bottom).unwrap_or_else(|| graph.div(top, bottom))
}

fn subscript_after(subscript: Subscript, renaming: &Renaming) -> Subscript {
    let Some(axis) = subscript.axis else { return subscript };
    let outer = Subscript::of(axis, renaming);
    Subscript { axis: outer.axis, offset: outer.offset + subscript.offset }
}

fn counted_from_one(graph: &mut Graph, subscript: Subscript) -> Id {
    let first = graph.number(subscript.offset as f64 + 1.0);
    let position = subscript.axis.map(|axis| graph.position(axis));
    position.map_or(first, |position| graph.add(position, first))
}
