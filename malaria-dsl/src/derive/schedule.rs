//! From nodes to statements. Each value is computed once, as seldom as what it depends on allows and in the
//! fewest loops. A value that is used once stays inside the expression that uses it.

use malaria_core::layout::{Layout, Sizes};
use malaria_core::{Function, Operator};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Address, Axis, Graph, Id, Node, Piece, Space, Uses, lengths, size};
use crate::program::{Area, Expr, LONGEST_SHORT_LOOP, Place, Routine, Statement, Target};

/// An expression with more leaves is cut in two. The tape relies on this for the number of its cursors.
const MOST_LEAVES: usize = 20;

/// How often a value changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// With the parameters.
    Prepared,
    /// At each switch or knot.
    Refreshed,
    /// With time or the state.
    Moving,
    /// With each order of the transform.
    Ordered,
}

fn stage_of(graph: &Graph, id: Id) -> Stage {
    match id {
        _ if graph.uses(id, Uses::ORDER) => Stage::Ordered,
        _ if graph.uses(id, Uses::MOVING) => Stage::Moving,
        _ if graph.uses(id, Uses::VARYING) => Stage::Refreshed,
        _ => Stage::Prepared,
    }
}

/// Whether a node takes any work. An `At` only says where to read.
fn is_computed(graph: &Graph, id: Id) -> bool {
    !matches!(
        graph[id],
        Node::Number(_) | Node::Time | Node::Position(_) | Node::Read(_) | Node::At(..) | Node::Order(_)
    )
}

/// A value that a routine must write.
pub(super) struct Root {
    pub(super) area: Area,
    pub(super) address: Address,
    pub(super) value: Id,
    /// Whether it is added to what is there.
    pub(super) adds: bool,
}

impl Root {
    pub(super) fn output(offset: usize, loops: &[Axis], value: Id) -> Self {
        Self { area: Area::Output, address: Address::array(Space::Row, offset, loops), value, adds: false }
    }

    fn stage(&self) -> Stage {
        if let Area::RowK(_) = self.area { Stage::Ordered } else { Stage::Moving }
    }
}

/// Makes a model's routines, which share one list of constants.
pub(super) struct Scheduler {
    pub(super) sizes: Sizes,
    /// The offset among the constants of each hoisted node.
    pub(super) hoisted: FxHashMap<Id, usize>,
    /// The most scratch space that any routine needs.
    pub(super) scratch_len: usize,
    /// The nodes that the user has named. Each keeps a statement, so that generated code shows the name.
    named: FxHashSet<Id>,
    data_offset: usize,
    modes_offset: usize,
    past_offset: usize,
}

impl Scheduler {
    pub(super) fn new(layout: &Layout, named: FxHashSet<Id>) -> Self {
        let sizes = Sizes {
            states: layout.state_count(),
            flows: layout.flow_count(),
            switches: layout.switch_count(),
            delayed: layout.delayed_count(),
            constants: layout.hoisted(),
            rows: 0,
            row: 0,
        };
        Self {
            sizes,
            hoisted: FxHashMap::default(),
            scratch_len: 0,
            named,
            data_offset: layout.param_count(),
            modes_offset: layout.modes(),
            past_offset: layout.past(),
        }
    }

    /// The offset among the constants of a node that is computed and does not move.
    pub(super) fn hoist(&mut self, graph: &Graph, id: Id) -> Option<usize> {
        if !is_computed(graph, id) || stage_of(graph, id) >= Stage::Moving {
            return None;
        }
        let offset = self.hoisted.entry(id).or_insert_with(|| {
            let offset = self.sizes.constants;
            self.sizes.constants += size(graph.axes(id));
            offset
        });
        Some(*offset)
    }

    /// The routine that computes all that has been hoisted to a stage.
    pub(super) fn hoisted_routine(&mut self, graph: &Graph, stage: Stage) -> Routine {
        let mut nodes: Vec<Id> =
            self.hoisted.keys().copied().filter(|&id| stage_of(graph, id) == stage).collect();
        nodes.sort_unstable();
        let uses: Vec<Use> =
            nodes.iter().map(|&node| Use { node, depth: graph.axes(node).len(), stage }).collect();
        let mut builder = RoutineBuilder::new(self, graph, stage, Area::Input);
        builder.plan(&uses);
        for node in nodes {
            builder.compute_operands(node);
        }
        builder.finish()
    }

    /// The routine that writes the roots in order, and reads the state from `state_area`.
    pub(super) fn routine(&mut self, graph: &Graph, roots: &[Root], state_area: Area) -> Routine {
        self.routine_from(Stage::Moving, graph, roots, state_area)
    }

    /// The same for scalars that few runs need, and that would slow the start of every run if they were hoisted.
    pub(super) fn unhoisted_routine(layout: &Layout, graph: &Graph, roots: &[Root]) -> Routine {
        Self::new(layout, FxHashSet::default()).routine_from(Stage::Prepared, graph, roots, Area::Input)
    }

    fn routine_from(
        &mut self,
        lowest_stage: Stage,
        graph: &Graph,
        roots: &[Root],
        state_area: Area,
    ) -> Routine {
        let use_of =
            |root: &Root| Use { node: root.value, depth: root.address.strides.len(), stage: root.stage() };
        let mut builder = RoutineBuilder::new(self, graph, lowest_stage, state_area);
        builder.plan(&roots.iter().map(use_of).collect::<Vec<_>>());
        for root in roots {
            builder.compute_operands(root.value);
            let loops: Vec<Axis> = root.address.axes().collect();
            let place = place(root.area, &root.address, &loops);
            let target = if root.adds { Target::Add(place) } else { Target::Store(place) };
            let value = builder.operand(root.value, &loops);
            builder.push(root.stage(), statement(&loops, target, value, root.value));
        }
        builder.finish()
    }
}

fn place(area: Area, address: &Address, loops: &[Axis]) -> Place {
    Place { area, offset: address.offset, strides: address.view(loops).strides }
}

fn statement(loops: &[Axis], target: Target, value: Expr, node: Id) -> Statement {
    Statement { loops: lengths(loops), target, value, node, is_vector_function: false }
}

/// One use of a node: inside how many loops, and how often.
#[derive(Clone, Copy)]
struct Use {
    node: Id,
    depth: usize,
    stage: Stage,
}

/// Where a computed value is kept.
enum Storage {
    Local(usize),
    Memory(Area, usize),
}

struct RoutineBuilder<'a> {
    scheduler: &'a mut Scheduler,
    graph: &'a Graph,
    /// What changes less often than this is read from the constants.
    lowest_stage: Stage,
    state_area: Area,
    /// The nodes that get a statement.
    separate: FxHashSet<Id>,
    storage: FxHashMap<Id, Storage>,
    scratch_len: usize,
    routine: Routine,
}

impl<'a> RoutineBuilder<'a> {
    fn new(scheduler: &'a mut Scheduler, graph: &'a Graph, lowest_stage: Stage, state_area: Area) -> Self {
        Self {
            scheduler,
            graph,
            lowest_stage,
            state_area,
            separate: FxHashSet::default(),
            storage: FxHashMap::default(),
            scratch_len: 0,
            routine: Routine::default(),
        }
    }

    /// Hoists what changes too seldom for this routine, and decides which other nodes get a statement.
    fn plan(&mut self, roots: &[Use]) {
        let graph = self.graph;
        let lowest_stage = self.lowest_stage;
        let is_hoistable = |id: Id| is_computed(graph, id) && stage_of(graph, id) < lowest_stage;
        let root_nodes: Vec<Id> = roots.iter().map(|root| root.node).collect();
        let mut nodes = graph.reachable_while(&root_nodes, |id| !is_hoistable(id));
        for id in nodes.extract_if(.., |id| is_hoistable(*id)) {
            if let Some(offset) = self.scheduler.hoist(graph, id) {
                self.storage.insert(id, Storage::Memory(Area::Constants, offset));
            }
        }
        self.separate_reused(&nodes, roots);
        self.separate_unwieldy(&nodes);
    }

    /// Separates the nodes that would otherwise be computed more than once, and those with a name or a place.
    fn separate_reused(&mut self, nodes: &[Id], roots: &[Use]) {
        let graph = self.graph;
        let operand_uses = nodes.iter().flat_map(|&user| {
            let depth = graph.axes(user).len() + usize::from(matches!(graph[user], Node::Sum(..)));
            graph[user].operands().map(move |node| Use { node, depth, stage: stage_of(graph, user) })
        });
        let mut seen = FxHashSet::default();
        for Use { node, depth, stage } in operand_uses.chain(roots.iter().copied()) {
            if !is_computed(graph, node) {
                continue;
            }
            let is_shared = !seen.insert(node);
            let is_loop_invariant = graph.axes(node).len() < depth;
            let changes_less_often = stage_of(graph, node) < stage && self.lowest_stage > Stage::Prepared;
            let is_named = self.scheduler.named.contains(&node) && depth == 0;
            let is_hoisted = self.scheduler.hoisted.contains_key(&node);
            if is_shared || is_loop_invariant || changes_less_often || is_named || is_hoisted {
                self.separate.insert(node);
            }
        }
    }

    /// Separates long expressions, the nodes that need a loop, and the arrays that those loops read from memory.
    fn separate_unwieldy(&mut self, nodes: &[Id]) {
        let graph = self.graph;
        let mut leaf_counts: FxHashMap<Id, usize> = FxHashMap::default();
        for &id in nodes {
            let leaves_of =
                |operand: Id| leaf_counts.get(&operand).filter(|_| !self.separate.contains(&operand));
            // A function of one argument counts as a leaf too, which bounds the depth.
            let leaf_count =
                graph[id].operands().map(|operand| leaves_of(operand).unwrap_or(&1)).sum::<usize>()
                    + usize::from(graph[id].operands().count() < 2);
            leaf_counts.insert(id, leaf_count);
            match graph[id] {
                Node::Sum(_, body) => {
                    let (first, second) = self.summed_arrays(body);
                    let is_in_memory = |array: &Id| matches!(graph[*array], Node::Read(_) | Node::At(..));
                    self.separate
                        .extend([first].into_iter().chain(second).filter(|array| !is_in_memory(array)));
                    self.separate.insert(id);
                }
                Node::At(array, _) => _ = self.separate.insert(array),
                Node::Convolution(_) | Node::Stack(..) => _ = self.separate.insert(id),
                _ if leaf_count > MOST_LEAVES || self.is_vector_function(id) => _ = self.separate.insert(id),
                _ => {}
            }
        }
    }

    /// Whether a node is a costly function of a long array, at each evaluation. A transform calls functions only at
    /// order 0, and must round as its machine code does.
    fn is_vector_function(&self, id: Id) -> bool {
        let graph = self.graph;
        let has_vector_form = match graph[id] {
            Node::Call(function, _) => {
                matches!(function, Function::Exp | Function::Ln | Function::Sin | Function::Cos)
            }
            Node::Binary(Operator::Pow, _, exponent) => graph.axes(exponent).is_empty(),
            _ => false,
        };
        let is_in_kernel = self.state_area == Area::Input && stage_of(graph, id) == Stage::Moving;
        has_vector_form && is_in_kernel && size(graph.axes(id)) > LONGEST_SHORT_LOOP
    }

    /// The array that a sum adds up, or the two whose products it adds up.
    fn summed_arrays(&self, body: Id) -> (Id, Option<Id>) {
        let is_array = |id: Id| !self.graph.axes(id).is_empty();
        match self.graph[body] {
            Node::Binary(Operator::Mul, a, b)
                if !self.separate.contains(&body) && is_array(a) && is_array(b) =>
            {
                (a, Some(b))
            }
            _ => (body, None),
        }
    }

    /// Writes the statements of the separate nodes at and below `root` that have none yet.
    fn compute_operands(&mut self, root: Id) {
        let graph = self.graph;
        for node in graph.reachable_while(&[root], |id| !self.storage.contains_key(&id)) {
            if !self.separate.contains(&node) || self.storage.contains_key(&node) {
                continue;
            }
            if let Node::Stack(axis, pieces) = &graph[node] {
                self.compute_stack(node, *axis, pieces);
                continue;
            }
            let loops = graph.axes(node);
            let value = self.expression(node, loops);
            let storage = self.allocate(node);
            let target = match storage {
                Storage::Local(local) => Target::Local(local),
                Storage::Memory(area, offset) => {
                    Target::Store(place(area, &Address::array(Space::Row, offset, loops), loops))
                }
            };
            self.storage.insert(node, storage);
            let is_vector_function = self.is_vector_function(node);
            self.push(
                stage_of(graph, node),
                Statement { is_vector_function, ..statement(loops, target, value, node) },
            );
        }
    }

    /// Writes a statement for each piece of a stack, which fills its part of the array.
    fn compute_stack(&mut self, node: Id, axis: Axis, pieces: &[Piece]) {
        let storage = self.allocate(node);
        self.storage.insert(node, storage);
        let (area, whole) = self.address(node).expect("an array is kept in memory");
        for &Piece { part, value } in pieces {
            let loops = part.loops(axis, self.graph.axes(node));
            let target = Target::Store(place(area, &whole.at(&[(axis, part.subscript())]), &loops));
            let value = self.operand(value, &loops);
            self.push(stage_of(self.graph, node), statement(&loops, target, value, node));
        }
    }

    fn allocate(&mut self, node: Id) -> Storage {
        let axes = self.graph.axes(node);
        if let Some(&offset) = self.scheduler.hoisted.get(&node) {
            Storage::Memory(Area::Constants, offset)
        } else if axes.is_empty() {
            self.routine.local_count += 1;
            Storage::Local(self.routine.local_count - 1)
        } else {
            let offset = self.scratch_len;
            self.scratch_len += size(axes);
            Storage::Memory(Area::Scratch, offset)
        }
    }

    fn push(&mut self, stage: Stage, statement: Statement) {
        let statements =
            if stage == Stage::Ordered { &mut self.routine.each } else { &mut self.routine.once };
        statements.push(statement);
    }

    fn finish(mut self) -> Routine {
        // Convolutions need only earlier orders, so they go first. One loop can then serve all the scalar ones.
        self.routine.each.sort_by_key(|statement| match statement.value {
            Expr::Convolution(_) if statement.loops.is_empty() => 0,
            Expr::Convolution(_) => 1,
            _ => 2,
        });
        self.scheduler.scratch_len = self.scheduler.scratch_len.max(self.scratch_len);
        self.routine
    }

    /// Where in memory a node is, if it is.
    fn address(&self, id: Id) -> Option<(Area, Address)> {
        let shifted =
            |address: &Address, shift: usize| Address { offset: address.offset + shift, ..address.clone() };
        Some(match (self.storage.get(&id), &self.graph[id]) {
            (Some(&Storage::Memory(area, offset)), _) => {
                (area, Address::array(Space::Row, offset, self.graph.axes(id)))
            }
            (None, Node::At(array, subscripts)) => {
                let (area, whole) = self.address(*array)?;
                (area, whole.at(subscripts))
            }
            (None, Node::Read(address)) => match address.space {
                Space::Param => (Area::Constants, address.clone()),
                Space::Data => (Area::Constants, shifted(address, self.scheduler.data_offset)),
                Space::Mode => (Area::Constants, shifted(address, self.scheduler.modes_offset)),
                Space::Past => (Area::Constants, shifted(address, self.scheduler.past_offset)),
                Space::State => (self.state_area, address.clone()),
                Space::Row => (Area::RowK(0), address.clone()),
                Space::Previous => (Area::RowK(-1), address.clone()),
            },
            _ => return None,
        })
    }

    fn place_of(&self, id: Id, loops: &[Axis]) -> Option<Place> {
        self.address(id).map(|(area, address)| place(area, &address, loops))
    }

    /// A read of a node that has been computed, or else the expression that computes it.
    fn operand(&self, id: Id, loops: &[Axis]) -> Expr {
        match self.storage.get(&id) {
            Some(&Storage::Local(local)) => Expr::Local(local),
            _ => self.place_of(id, loops).map_or_else(|| self.expression(id, loops), Expr::Load),
        }
    }

    fn expression(&self, id: Id, loops: &[Axis]) -> Expr {
        let operand = |id: Id| self.operand(id, loops);
        let planned_place =
            |id: Id, loops: &[Axis]| self.place_of(id, loops).expect("the plan gives it a place");
        match self.graph[id] {
            Node::Number(bits) => Expr::Number(f64::from_bits(bits)),
            Node::Time => Expr::Time,
            Node::Order(order) => Expr::Order(order),
            Node::Position(axis) => Expr::Position(loops.iter().take_while(|&&outer| outer != axis).count()),
            Node::Read(_) | Node::At(..) | Node::Stack(..) => Expr::Load(planned_place(id, loops)),
            Node::Negate(a) => Expr::Negate(Box::new(operand(a))),
            Node::Call(function, a) => Expr::Call(function, Box::new(operand(a))),
            Node::Binary(operator, a, b) => Expr::Binary(operator, Box::new([a, b].map(operand))),
            Node::Select(condition, a, b) => Expr::Select(Box::new([condition, a, b].map(operand))),
            Node::Convolution(ref pair) => {
                Expr::Convolution(pair.each_ref().map(|series| place(Area::Row(0), series, loops)))
            }
            Node::Sum(axis, body) => {
                let loops = [loops, &[axis]].concat();
                let (first, second) = self.summed_arrays(body);
                Expr::Dot(
                    axis.len,
                    planned_place(first, &loops),
                    second.map(|array| planned_place(array, &loops)),
                )
            }
        }
    }
}
