//! From nodes to statements. Each value is computed once, as seldom as what it depends on allows and in the
//! fewest loops. What is used once stays inside the expression that uses it.

use malaria_core::Operator;
use malaria_core::layout::{Layout, Sizes};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Address, Axis, Graph, Id, Node, Space, Uses, size};
use crate::program::{Area, Expr, Place, Routine, Statement, Target};

/// An expression with more leaves is cut in two. The tape relies on this for the number of its cursors.
const MOST_LEAVES: usize = 20;

/// How often a value changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// With the parameters.
    Prepared,
    /// At each switch or knot.
    Refreshed,
    Moving,
    /// With each order of the transform.
    Ordered,
}

/// A value that a routine must write.
pub(super) struct Root {
    pub(super) area: Area,
    pub(super) address: Address,
    pub(super) value: Id,
    pub(super) add: bool,
}

impl Root {
    pub(super) fn output(offset: usize, loops: &[Axis], value: Id) -> Self {
        Self { area: Area::Output, address: Address::array(Space::Row, offset, loops), value, add: false }
    }
}

/// Shares out the constants among routines.
pub(super) struct Scheduler {
    pub(super) sizes: Sizes,
    pub(super) hoisted: FxHashMap<Id, usize>,
    pub(super) scratch: usize,
    /// The nodes that the user has named, which keep a statement of their own.
    named: FxHashSet<Id>,
    data: usize,
    modes: usize,
}

enum Home {
    Local(usize),
    Memory(Area, usize),
}

fn stage(graph: &Graph, id: Id) -> Stage {
    match id {
        _ if graph.uses(id, Uses::ORDER) => Stage::Ordered,
        _ if graph.uses(id, Uses::MOVING) => Stage::Moving,
        _ if graph.uses(id, Uses::VARYING) => Stage::Refreshed,
        _ => Stage::Prepared,
    }
}

/// Whether a node takes any work. An `At` only says where to read.
fn computes(graph: &Graph, id: Id) -> bool {
    !matches!(
        graph[id],
        Node::Number(_) | Node::Time | Node::Position(_) | Node::Read(_) | Node::At(..) | Node::Order(_)
    )
}

impl Scheduler {
    pub(super) fn new(layout: &Layout, named: FxHashSet<Id>) -> Self {
        let (states, flows, switches) = (layout.state_count(), layout.flow_count(), layout.switch_count());
        Self {
            sizes: Sizes { states, flows, switches, constants: layout.modes() + switches, rows: 0, row: 0 },
            hoisted: FxHashMap::default(),
            scratch: 0,
            named,
            data: layout.param_count(),
            modes: layout.modes(),
        }
    }

    /// The place among the constants of a node that does not move, if it needs one.
    pub(super) fn hoist(&mut self, graph: &Graph, id: Id) -> Option<usize> {
        (computes(graph, id) && stage(graph, id) < Stage::Moving).then(|| {
            *self.hoisted.entry(id).or_insert_with(|| {
                self.sizes.constants += size(graph.axes(id));
                self.sizes.constants - size(graph.axes(id))
            })
        })
    }

    /// The routine that computes all that has been hoisted to a stage.
    pub(super) fn hoisted_routine(&mut self, graph: &Graph, own: Stage) -> Routine {
        let mut nodes: Vec<Id> = self.hoisted.keys().copied().filter(|&id| stage(graph, id) == own).collect();
        nodes.sort_unstable();
        let mut pass = Pass::new(self, graph, own, Area::Input);
        pass.plan(&nodes.iter().map(|&id| (id, graph.axes(id).len(), own)).collect::<Vec<_>>());
        nodes.into_iter().for_each(|id| pass.prepare(id));
        pass.finish()
    }

    /// The routine that writes the roots in order, reading the state from `state`.
    pub(super) fn routine(&mut self, graph: &Graph, roots: &[Root], state: Area) -> Routine {
        self.routine_from(Stage::Moving, graph, roots, state)
    }

    /// The same for scalars that few runs need, and that would slow the start of every run if they were hoisted.
    pub(super) fn unhoisted_routine(layout: &Layout, graph: &Graph, roots: &[Root]) -> Routine {
        Self::new(layout, FxHashSet::default()).routine_from(Stage::Prepared, graph, roots, Area::Input)
    }

    fn routine_from(&mut self, lowest: Stage, graph: &Graph, roots: &[Root], state: Area) -> Routine {
        let own = |root: &Root| if let Area::RowK(_) = root.area { Stage::Ordered } else { Stage::Moving };
        let mut pass = Pass::new(self, graph, lowest, state);
        pass.plan(
            &roots.iter().map(|root| (root.value, root.address.strides.len(), own(root))).collect::<Vec<_>>(),
        );
        for root in roots {
            pass.prepare(root.value);
            let loops: Vec<Axis> = root.address.axes().collect();
            let place = place(root.area, &root.address, &loops);
            let target = if root.add { Target::Add(place) } else { Target::Store(place) };
            pass.push(own(root), &loops, target, pass.operand(root.value, &loops));
        }
        pass.finish()
    }
}

fn place(area: Area, address: &Address, loops: &[Axis]) -> Place {
    Place { area, offset: address.offset, strides: address.view(loops).strides }
}

/// The making of one routine.
struct Pass<'a> {
    scheduler: &'a mut Scheduler,
    graph: &'a Graph,
    /// What changes less often than this is read from the constants.
    lowest: Stage,
    state: Area,
    /// The nodes that get a statement of their own.
    apart: FxHashSet<Id>,
    homes: FxHashMap<Id, Home>,
    scratch: usize,
    routine: Routine,
}

impl<'a> Pass<'a> {
    fn new(scheduler: &'a mut Scheduler, graph: &'a Graph, lowest: Stage, state: Area) -> Self {
        let (apart, homes) = (FxHashSet::default(), FxHashMap::default());
        Self { scheduler, graph, lowest, state, apart, homes, scratch: 0, routine: Routine::default() }
    }

    fn external(&self, id: Id) -> bool {
        computes(self.graph, id) && stage(self.graph, id) < self.lowest
    }

    /// Decides which nodes stand apart. Each root comes with the depth of its loops and its stage.
    fn plan(&mut self, roots: &[(Id, usize, Stage)]) {
        let graph = self.graph;
        let mut nodes = graph
            .reachable_while(&roots.iter().map(|root| root.0).collect::<Vec<_>>(), |id| !self.external(id));
        for id in nodes.extract_if(.., |id| computes(graph, *id) && stage(graph, *id) < self.lowest) {
            self.homes
                .extend(self.scheduler.hoist(graph, id).map(|at| (id, Home::Memory(Area::Constants, at))));
        }
        let operands = nodes.iter().flat_map(|&id| {
            let depth = graph.axes(id).len() + usize::from(matches!(graph[id], Node::Sum(..)));
            graph[id].operands().map(move |operand| (operand, depth, stage(graph, id)))
        });
        let mut seen = FxHashSet::default();
        for (id, depth, user) in operands.chain(roots.iter().copied()).filter(|own| computes(graph, own.0)) {
            let by_stage = stage(graph, id) < user && self.lowest > Stage::Prepared;
            let rarer = graph.axes(id).len() < depth || by_stage;
            let named = self.scheduler.named.contains(&id) && depth == 0;
            if !seen.insert(id) || rarer || named || self.scheduler.hoisted.contains_key(&id) {
                self.apart.insert(id);
            }
        }
        let mut leaves: FxHashMap<Id, usize> = FxHashMap::default();
        for &id in &nodes {
            let inline = |operand: Id| leaves.get(&operand).filter(|_| !self.apart.contains(&operand));
            let count = graph[id].operands().map(|operand| inline(operand).unwrap_or(&1)).sum::<usize>()
                + usize::from(graph[id].operands().count() < 2);
            leaves.insert(id, count);
            match graph[id] {
                Node::Sum(_, body) => {
                    let factors = self.factors(body);
                    self.apart.extend(
                        factors
                            .into_iter()
                            .flatten()
                            .filter(|&own| !matches!(graph[own], Node::Read(_) | Node::At(..))),
                    );
                    self.apart.insert(id);
                }
                Node::At(array, _) => _ = self.apart.insert(array),
                Node::Convolution(_) => _ = self.apart.insert(id),
                _ if count > MOST_LEAVES => _ = self.apart.insert(id),
                _ => {}
            }
        }
    }

    /// The one or two arrays whose products a sum adds up.
    fn factors(&self, body: Id) -> [Option<Id>; 2] {
        let array = |id: Id| !self.graph.axes(id).is_empty();
        match self.graph[body] {
            Node::Binary(Operator::Mul, a, b) if !self.apart.contains(&body) && array(a) && array(b) => {
                [Some(a), Some(b)]
            }
            _ => [Some(body), None],
        }
    }

    /// Writes the statements that a node needs and that are not yet written.
    fn prepare(&mut self, root: Id) {
        let graph = self.graph;
        for id in graph.reachable_while(&[root], |id| !self.homes.contains_key(&id)) {
            if !self.apart.contains(&id) || self.homes.contains_key(&id) {
                continue;
            }
            let loops = graph.axes(id);
            let value = self.expr(id, loops);
            let home = if let Some(&offset) = self.scheduler.hoisted.get(&id) {
                Home::Memory(Area::Constants, offset)
            } else if loops.is_empty() {
                self.routine.locals.push(id);
                Home::Local(self.routine.locals.len() - 1)
            } else {
                self.scratch += size(loops);
                Home::Memory(Area::Scratch, self.scratch - size(loops))
            };
            let target = match home {
                Home::Local(local) => Target::Local(local),
                Home::Memory(area, offset) => {
                    Target::Store(place(area, &Address::array(Space::Row, offset, loops), loops))
                }
            };
            self.homes.insert(id, home);
            self.push(stage(graph, id), loops, target, value);
        }
    }

    fn push(&mut self, stage: Stage, loops: &[Axis], target: Target, value: Expr) {
        let statements =
            if stage == Stage::Ordered { &mut self.routine.each } else { &mut self.routine.once };
        statements.push(Statement { loops: loops.iter().map(|axis| axis.len).collect(), target, value });
    }

    fn finish(mut self) -> Routine {
        // Convolutions need only earlier orders, so they go first, where one loop can serve them all.
        self.routine.each.sort_by_key(|own| {
            (
                !matches!(own.value, Expr::Convolution(_)),
                matches!(own.value, Expr::Convolution(_)) && !own.loops.is_empty(),
            )
        });
        self.scheduler.scratch = self.scheduler.scratch.max(self.scratch);
        self.routine
    }

    /// Where in memory a node is, if it is.
    fn address(&self, id: Id) -> Option<(Area, Address)> {
        let moved = |address: &Address, by: usize| Address { offset: address.offset + by, ..address.clone() };
        Some(match (self.homes.get(&id), &self.graph[id]) {
            (Some(&Home::Memory(area, offset)), _) => {
                (area, Address::array(Space::Row, offset, self.graph.axes(id)))
            }
            (None, Node::At(array, subscripts)) => {
                self.address(*array).map(|(area, own)| (area, own.at(subscripts)))?
            }
            (None, Node::Read(address)) => match address.space {
                Space::Param => (Area::Constants, address.clone()),
                Space::Data => (Area::Constants, moved(address, self.scheduler.data)),
                Space::Mode => (Area::Constants, moved(address, self.scheduler.modes)),
                Space::State => (self.state, address.clone()),
                Space::Row => (Area::RowK(0), address.clone()),
                Space::Previous => (Area::RowK(-1), address.clone()),
            },
            _ => return None,
        })
    }

    fn load(&self, id: Id, loops: &[Axis]) -> Option<Place> {
        self.address(id).map(|(area, address)| place(area, &address, loops))
    }

    fn operand(&self, id: Id, loops: &[Axis]) -> Expr {
        match self.homes.get(&id) {
            Some(&Home::Local(local)) => Expr::Local(local),
            _ => self.load(id, loops).map_or_else(|| self.expr(id, loops), Expr::Load),
        }
    }

    fn expr(&self, id: Id, loops: &[Axis]) -> Expr {
        let operand = |id: Id| self.operand(id, loops);
        let in_memory = |id: Id, loops: &[Axis]| self.load(id, loops).expect("the plan gives it a place");
        match self.graph[id] {
            Node::Number(bits) => Expr::Number(f64::from_bits(bits)),
            Node::Time => Expr::Time,
            Node::Order(order) => Expr::Order(order),
            Node::Position(axis) => Expr::Position(loops.iter().take_while(|&&own| own != axis).count()),
            Node::Read(_) | Node::At(..) => Expr::Load(in_memory(id, loops)),
            Node::Negate(a) => Expr::Negate(Box::new(operand(a))),
            Node::Call(function, a) => Expr::Call(function, Box::new(operand(a))),
            Node::Binary(operator, a, b) => Expr::Binary(operator, Box::new([a, b].map(operand))),
            Node::Select(c, a, b) => Expr::Select(Box::new([c, a, b].map(operand))),
            Node::Convolution(ref pair) => {
                Expr::Convolution(pair.each_ref().map(|own| place(Area::Row(0), own, loops)))
            }
            Node::Sum(axis, body) => {
                let (loops, [a, b]) = ([loops, &[axis]].concat(), self.factors(body));
                Expr::Dot(axis.len, in_memory(a.unwrap_or(body), &loops), b.map(|b| in_memory(b, &loops)))
            }
        }
    }
}
