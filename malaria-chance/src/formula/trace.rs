//! A model's formulas, from running its kernels on numbers that write down what is done with them. So compiled and
//! interpreted models have one stochastic process, and the compiler generates next to nothing for it.

use malaria_core::Operator;
use malaria_core::layout::{Effect, Kernel, Layout, Sizes, SwitchKind};
use malaria_engine::Source;
use malaria_engine::common::{self, Formula, Traced, Tracing};
use malaria_engine::support::Kernels;

use super::graph::{Graph, Id, Input};
use super::operation::Operation;

/// The outputs of a model's kernels. Each `if` is decided by its condition, with no mode that is held for a step.
pub(crate) struct Formulas {
    pub(crate) graph: Graph,
    /// The parameters that events set, in the order of their slots.
    pub(crate) set_params: Vec<usize>,
    pub(crate) states: Vec<Id>,
    /// A slot holds the initial value that is given, or NaN.
    pub(crate) initial: Vec<Id>,
    pub(crate) rates: Vec<Id>,
    /// [`Kernel::Chance`], with [`Input::Events`] for the events. Where it writes nothing, a flow has 0 and an
    /// equation has its rate.
    pub(crate) with_events: Vec<Id>,
    /// The same where no flow has an event.
    pub(crate) without_events: Vec<Id>,
    /// The sign or floor of each switch, and the sign that marks each edge of a smooth pulse.
    pub(crate) modes: Vec<Id>,
    pub(crate) triggers: Vec<Id>,
    pub(crate) actions: Vec<Id>,
    pub(crate) lags: Vec<Id>,
    constants: Vec<Id>,
    quantities: Vec<Id>,
}

impl Formulas {
    pub(crate) fn of_source(&self, source: Source) -> Id {
        match source {
            Source::State(position) => self.states[position],
            Source::Constant(position) => self.constants[position],
            Source::Computed(position) => self.quantities[position],
        }
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.states.len() + self.set_params.len()
    }

    /// The slot of a parameter that an event sets.
    pub(crate) fn slot_of_param(&self, param: usize) -> usize {
        self.states.len() + self.set_params.partition_point(|&earlier| earlier < param)
    }
}

/// [`Kernels`] on traced numbers.
pub(crate) trait Traceable {
    fn record(&self, kernel: Kernel, memory: &mut [Traced], t: Traced, y: &[Traced], out: &mut [Traced]);
}

impl<K: Kernels> Traceable for K {
    fn record(&self, kernel: Kernel, memory: &mut [Traced], t: Traced, y: &[Traced], out: &mut [Traced]) {
        self.evaluate(Tracing, kernel, memory, t, y, out);
    }
}

struct Tracer<'a> {
    kernels: &'a dyn Traceable,
    layout: &'a Layout,
    graph: Graph,
    memory: Vec<Id>,
    states: Vec<Id>,
}

pub(crate) fn trace(kernels: &dyn Traceable, layout: &Layout, sizes: Sizes) -> Formulas {
    let mut graph = Graph::default();
    let set_params = set_params(layout);
    let states: Vec<Id> = (0..sizes.states).map(|state| graph.slot(state)).collect();
    let events: Vec<Id> = (0..sizes.flows).map(|flow| graph.input(Input::Events(flow))).collect();
    let memory = inputs_in_memory(&mut graph, layout, sizes, &set_params);
    let mut tracer = Tracer { kernels, layout, graph, memory, states: states.clone() };
    tracer.call(Kernel::Prepare, &[], &[]);
    tracer.call(Kernel::Refresh, &[], &[]);
    let initial = tracer.call(Kernel::Initial, &[], &states);
    let modes = tracer.resolve_modes();
    let rates = tracer.output(Kernel::Rates, sizes.flows);
    Formulas {
        with_events: tracer.chance(&rates, &events),
        without_events: tracer.chance(&rates, &vec![Id::ZERO; sizes.flows]),
        triggers: tracer.output(Kernel::Triggers, layout.trigger_count),
        actions: tracer.output(Kernel::Actions, layout.action_count),
        lags: tracer.output(Kernel::Lags, 2 * sizes.delayed),
        quantities: tracer.output(Kernel::Quantities, layout.quantity_count),
        constants: tracer.memory[..sizes.constants].to_vec(),
        graph: tracer.graph,
        states,
        set_params,
        initial,
        rates,
        modes,
    }
}

fn set_params(layout: &Layout) -> Vec<usize> {
    let mut params = Vec::new();
    for action in layout.events.iter().flat_map(|event| &event.actions) {
        if let Effect::SetParam(view) = &action.effect {
            params.extend((0..action.dims.iter().product()).map(|point| view.at(&action.dims, point)));
        }
    }
    params.sort_unstable();
    params.dedup();
    params
}

fn inputs_in_memory(graph: &mut Graph, layout: &Layout, sizes: Sizes, set_params: &[usize]) -> Vec<Id> {
    let param = |position: usize| match set_params.binary_search(&position) {
        Ok(rank) => Input::Slot(sizes.states + rank),
        Err(_) => Input::Param(position),
    };
    let pieces = (0..layout.modes() - layout.param_count()).map(Input::Piece);
    let mut memory: Vec<Id> =
        (0..layout.param_count()).map(param).chain(pieces).map(|input| graph.input(input)).collect();
    memory.resize(sizes.rows, Id::ZERO);
    memory[layout.past()..layout.hoisted()].fill(graph.input(Input::Past));
    memory
}

impl Tracer<'_> {
    /// Runs a kernel, and returns its output. What the kernel does not write stays as it is in `output_before`.
    fn call(&mut self, kernel: Kernel, input: &[Id], output_before: &[Id]) -> Vec<Id> {
        let mut ids = [&[self.graph.input(Input::Time)], &self.memory[..], input, output_before].concat();
        let mut traced = Vec::new();
        let formulas = common::trace(ids.len(), |inputs| {
            traced = inputs;
            let (t, rest) = traced.split_at_mut(1);
            let (memory, rest) = rest.split_at_mut(self.memory.len());
            let (y, output) = rest.split_at_mut(input.len());
            self.kernels.record(kernel, memory, t[0], y, output);
        });
        for &formula in &formulas[ids.len()..] {
            ids.push(add_formula(&mut self.graph, formula, &ids));
        }
        let id_of = |&Traced(position): &Traced| ids[position as usize];
        self.memory = traced[1..=self.memory.len()].iter().map(id_of).collect();
        traced[traced.len() - output_before.len()..].iter().map(id_of).collect()
    }

    fn output(&mut self, kernel: Kernel, len: usize) -> Vec<Id> {
        if len == 0 { Vec::new() } else { self.call(kernel, &self.states.clone(), &vec![Id::ZERO; len]) }
    }

    fn chance(&mut self, rates: &[Id], events: &[Id]) -> Vec<Id> {
        let mut defaults = rates.to_vec();
        for flow in self.layout.flows.iter().filter(|flow| !flow.signed) {
            defaults[flow.offset..][..flow.count()].fill(Id::ZERO);
        }
        self.call(Kernel::Chance, &[&self.states, events].concat(), &defaults)
    }

    /// Puts the formula of each mode in its place. A switch may read other modes, so each pass settles one more level
    /// of nesting.
    fn resolve_modes(&mut self) -> Vec<Id> {
        let places = self.layout.modes()..self.layout.past();
        for _ in 0..self.layout.switches.len() {
            let mut modes = self.output(Kernel::Switches, places.len());
            for switch in &self.layout.switches {
                for mode in &mut modes[switch.offset..][..switch.len] {
                    *mode = match switch.kind {
                        SwitchKind::Floor => self.graph.binary(Operator::Floor, *mode, Id::ONE),
                        SwitchKind::Branch => Id::ZERO,
                        _ => self.graph.apply(Operation::Sign, [*mode; 3]),
                    };
                }
            }
            if self.memory[places.clone()] == modes {
                break;
            }
            self.memory[places.clone()].copy_from_slice(&modes);
            self.call(Kernel::Refresh, &[], &[]);
        }
        self.memory[places].to_vec()
    }
}

/// `ids` has the node of each earlier value of the trace.
fn add_formula(graph: &mut Graph, formula: Formula, ids: &[Id]) -> Id {
    let id = |Traced(position): Traced| ids[position as usize];
    match formula {
        Formula::Input => unreachable!("the inputs of a trace come first"),
        Formula::Number(value) => graph.number(value),
        Formula::Call(function, argument) => graph.apply(Operation::Call(function), [id(argument); 3]),
        Formula::Binary(operator, [a, b]) => graph.binary(operator, id(a), id(b)),
        Formula::MulAdd([a, b, c]) => {
            let product = graph.binary(Operator::Mul, id(a), id(b));
            graph.binary(Operator::Add, product, id(c))
        }
        Formula::Select([condition, then, otherwise]) => graph.select(id(condition), id(then), id(otherwise)),
    }
}
