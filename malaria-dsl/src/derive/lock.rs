//! Makes a model smooth within a step.
//!
//! Each comparison, `min`, `max` and `floor` of something that moves becomes a read of a *mode*, which the
//! runtime holds for a step, and a *switch* function, whose crossing ends that step.

use malaria_core::layout::{Switch, SwitchKind};
use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use crate::graph::{Address, Graph, Id, Node, Space, Uses, size};
use crate::{Model, Printer};

/// Where `exp(x)` and `1 - tanh(x / 2)` have all but vanished beside 1.
const EDGE: f64 = 30.0;
/// A higher power of something at 0 may not show in a series of the lowest order.
const HIGH_POWER: f64 = 4.0;

pub(super) struct Locked {
    /// Each node with all its switches locked, as a series needs.
    pub(super) full: FxHashMap<Id, Id>,
    /// Each node with only its jumps locked. `sqrt(max(0, x))` then exists just past the switch too.
    pub(super) jumps: FxHashMap<Id, Id>,
    /// The function of each of the layout's switches.
    pub(super) functions: Vec<Id>,
}

#[derive(Default)]
struct Switches {
    modes: FxHashMap<(Id, bool), Id>,
    /// The function, the kind and the node as written.
    found: Vec<(Id, SwitchKind, Id)>,
    count: usize,
}

pub(super) fn lock(model: &mut Model, roots: &[Id]) -> Locked {
    use Operator::*;
    let mut switches = Switches::default();
    let full = model.graph.rewrite(roots, |graph, old, new| match graph[new] {
        _ if !graph.uses(new, Uses::MOVING) => new,
        Node::Binary(operator @ (Less | LessOrEqual | Equal), a, b) => {
            switches.compare(graph, operator, a, b, old)
        }
        Node::Binary(operator @ (Min | Max), a, b) => {
            let less = switches.compare(graph, Less, a, b, old);
            if operator == Min { graph.select(less, a, b) } else { graph.select(less, b, a) }
        }
        Node::Binary(Floor, a, b) => {
            let function = graph.div(a, b);
            switches.mode(graph, function, SwitchKind::Floor, old)
        }
        Node::Binary(AtLeast, a, _) => a,
        _ => {
            for function in edges(graph, new) {
                switches.mode(graph, function, SwitchKind::Edge, old);
            }
            if let Some(root) = branch(graph, new) {
                switches.mode(graph, root, SwitchKind::Branch, old);
            }
            new
        }
    });
    let jumps = model.graph.rewrite(roots, |graph, old, new| match graph[old] {
        Node::Binary(Less | LessOrEqual | Equal | Floor, ..) => full[&old],
        _ => new,
    });
    let printer = Printer::new(model);
    let mut offset = 0;
    let describe = |&(function, kind, written): &(Id, SwitchKind, Id)| {
        let (len, uses_state) = (size(model.graph.axes(function)), model.graph.uses(function, Uses::STATE));
        offset += len;
        Switch { kind, text: printer.brief(written), offset: offset - len, len, uses_state }
    };
    model.layout.switches = switches.found.iter().map(describe).collect();
    Locked { full, jumps, functions: switches.found.iter().map(|own| own.0).collect() }
}

/// If a node may be a smooth pulse in time, functions that are 0 where it begins to show.
fn edges(graph: &mut Graph, id: Id) -> Vec<Id> {
    let (argument, edge) = match graph[id] {
        _ if graph.uses(id, Uses::STATE) => return Vec::new(),
        Node::Call(Function::Exp, a) => (a, graph.number(EDGE)),
        Node::Call(Function::Tanh, a) => (a, graph.number(EDGE / 2.0)),
        Node::Binary(Operator::Pow, base, exponent)
            if !graph.uses(exponent, Uses::MOVING)
                && graph.as_number(exponent).is_none_or(|n| n > HIGH_POWER) =>
        {
            let [fall, lowest] = [-EDGE, HIGH_POWER].map(|number| graph.number(number));
            let power = graph.binary(Operator::Max, exponent, lowest);
            let logarithm = graph.div(fall, power);
            (base, graph.call(Function::Exp, logarithm))
        }
        _ => return Vec::new(),
    };
    vec![graph.add(argument, edge), graph.sub(argument, edge)]
}

/// If a node has a branch point, the root that is 0 there.
fn branch(graph: &mut Graph, id: Id) -> Option<Id> {
    match graph[id] {
        Node::Call(Function::Sqrt | Function::Acosh, _) => Some(id),
        Node::Call(Function::Asin | Function::Acos, a) => {
            let (one, square) = (graph.number(1.0), graph.mul(a, a));
            let rest = graph.sub(one, square);
            Some(graph.call(Function::Sqrt, rest))
        }
        Node::Binary(Operator::Pow, _, exponent) if !graph.uses(exponent, Uses::MOVING) => {
            graph.as_number(exponent).is_none_or(|n| n > 0.0 && n.fract() != 0.0).then_some(id)
        }
        _ => None,
    }
}

impl Switches {
    /// `a < b` and `b <= a` share one switch, so they can never disagree.
    fn compare(&mut self, graph: &mut Graph, operator: Operator, a: Id, b: Id, written: Id) -> Id {
        let function = graph.sub(a.min(b), a.max(b));
        let (sign, zero) = (self.mode(graph, function, SwitchKind::Sign, written), graph.number(0.0));
        if a < b { graph.binary(operator, sign, zero) } else { graph.binary(operator, zero, sign) }
    }

    fn mode(&mut self, graph: &mut Graph, function: Id, kind: SwitchKind, written: Id) -> Id {
        let key = (function, kind == SwitchKind::Floor);
        if let Some(&mode) = self.modes.get(&key).filter(|_| kind != SwitchKind::Branch) {
            return mode;
        }
        let mode = graph.read(Address::array(Space::Mode, self.count, graph.axes(function)));
        self.count += size(graph.axes(function));
        self.found.push((function, kind, written));
        if kind.is_read() {
            self.modes.insert(key, mode);
        }
        mode
    }
}
