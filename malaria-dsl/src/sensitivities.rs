//! A model augmented with its forward sensitivity equations.
//!
//! For a parameter `p`, the sensitivity `s = ∂y/∂p` follows `s' = f_y s + f_p`. Written as further states, those equations run as
//! fast as any others, and share what they have in common with the model's. That serves a job which needs very many derivatives of
//! one model. It holds only where `s` has no jumps, so the runtime's dual numbers remain the general way.

use malaria_core::Operator;
use malaria_core::layout::{self, Layout, Quantity, QuantityKind, State, StateKind, SwitchKind, Symbol};
use rustc_hash::FxHashMap;

use crate::derive::derive;
use crate::graph::{Address, Graph, Id, Node, Space, Uses};
use crate::model::{Ends, Flow, FlowKind, Model};
use crate::program::Program;
use crate::scalar::Input;
use crate::stack::with_stack;

/// Past these numbers of states and operations in all, a run's own work outweighs the cost of interpreting it on dual numbers.
const MOST_STATES: usize = 2000;
const MOST_WORK: usize = 200_000;

/// A model with its sensitivities as further states. The original states, parameters and quantities keep their positions.
pub struct Augmented {
    pub layout: Layout,
    pub program: Program,
    /// `derivatives[p][i]` is the state or quantity that holds the derivative of input `i` by parameter `p`, or `None` if that is 0.
    pub derivatives: Vec<Vec<Option<Input>>>,
}

/// Adds what is needed to differentiate `inputs` by `params`, which are positions among the parameters' elements.
///
/// No input may be one of those parameters, since its derivative would be reported as 0. `is_given` says for each element of the
/// state whether a value takes the place of its initial formula.
///
/// Returns `None` if the model is large or has delays, or if a sensitivity may jump or be infinite.
pub fn augment(model: &Model, params: &[usize], inputs: &[Input], is_given: &[bool]) -> Option<Augmented> {
    let layout = &model.layout;
    let fluxes: Vec<Id> = model.flows.iter().map(|flow| flow.flux).collect();
    let copies = 1 + params.len();
    let work = model.graph.work(&[&fluxes[..], &model.quantities].concat());
    let is_small = layout.state_count() * copies <= MOST_STATES && work.saturating_mul(copies) <= MOST_WORK;
    // The slope of a root such as `sqrt(x)` is infinite at 0.
    let has_root = layout.switches.iter().any(|switch| switch.kind == SwitchKind::Branch);
    if !is_small || has_root || !layout.events.is_empty() || model.has_delays() {
        return None;
    }
    let mut augmented = model.clone();
    // With no infected states, `derive` skips the closed forms, such as that of R0, which are not needed here.
    augmented.layout.infected.clear();
    let mut derivatives = Vec::new();
    for &param in params {
        let direction = Direction::new(model, &mut augmented, param);
        direction.add_states(is_given, &mut augmented)?;
        direction.add_flows(&mut augmented)?;
        derivatives.push(direction.add_quantities(inputs, &mut augmented));
    }
    let program = with_stack(|| derive(&mut augmented)).ok()?;
    Some(Augmented { layout: augmented.layout, program, derivatives })
}

/// Adds the derivatives by one parameter to the augmented model.
struct Direction<'a> {
    model: &'a Model,
    param: usize,
    /// The sensitivity of the state at position `i` is at position `i + shift`.
    shift: usize,
    /// The derivative of each node of the initial values, fluxes and quantities.
    derivatives: FxHashMap<Id, Id>,
}

impl<'a> Direction<'a> {
    fn new(model: &'a Model, augmented: &mut Model, param: usize) -> Self {
        let shift = augmented.layout.state_count();
        let initial_formulas = model.initial.iter().map(|&(_, formula)| formula);
        let roots: Vec<Id> = initial_formulas
            .chain(model.flows.iter().map(|flow| flow.flux))
            .chain(model.quantities.iter().copied())
            .collect();
        // The derivative of a state is its sensitivity. That of an array of parameters is 1 at this parameter's element.
        let derivatives =
            augmented.graph.derivatives_below(&roots, |graph, leaf| match graph[leaf].clone() {
                Node::Read(address) if address.space == Space::State => {
                    Some(graph.read(Address { offset: address.offset + shift, ..address }))
                }
                Node::Read(address)
                    if address.space == Space::Param
                        && address.positions().any(|position| position == param) =>
                {
                    Some(indicator(graph, &address, param))
                }
                _ => None,
            });
        Self { model, param, shift, derivatives }
    }

    fn derivative_symbol(&self, original: &Symbol) -> Symbol {
        let name = format!("∂{}/∂{}", original.name, self.model.layout.param_name(self.param));
        Symbol { name, doc: String::new(), offset: original.offset + self.shift, ..original.clone() }
    }

    /// Adds each state's sensitivity, which starts at the derivative of the initial formula, or at 0 where a value is given.
    ///
    /// Sensitivities are declared as counts, since a count may be negative and may follow other counts. Returns `None` if only some
    /// elements of an array are given and its formula depends on the parameter, since one formula starts the whole array.
    fn add_states(&self, is_given: &[bool], augmented: &mut Model) -> Option<()> {
        let states = &self.model.layout.states;
        let first_sensitivity = augmented.layout.states.len();
        augmented.layout.states.extend(
            states
                .iter()
                .map(|state| State { symbol: self.derivative_symbol(&state.symbol), kind: StateKind::Count }),
        );
        let zero = augmented.graph.number(0.0);
        for &(state, formula) in &self.model.initial {
            let given = &is_given[states[state].symbol.range()];
            let uses_formula = given.contains(&false);
            let derivative = if uses_formula { self.derivatives[&formula] } else { zero };
            if derivative != zero && given.contains(&true) {
                return None;
            }
            augmented.initial.push((first_sensitivity + state, derivative));
        }
        Some(())
    }

    /// Adds the derivative of each flux to the sensitivity of its destination, and subtracts it from that of its source.
    ///
    /// Returns `None` if the time at which a flux switches may depend on the parameter, since a sensitivity can jump there.
    fn add_flows(&self, augmented: &mut Model) -> Option<()> {
        use Operator::{Equal, Floor, Less, LessOrEqual, Max, Min};
        let graph = &mut augmented.graph;
        let zero = graph.number(0.0);
        let fluxes: Vec<Id> = self.model.flows.iter().map(|flow| flow.flux).collect();
        for id in graph.reachable(&fluxes) {
            let is_switch =
                matches!(graph[id], Node::Binary(Less | LessOrEqual | Equal | Floor | Min | Max, ..))
                    && graph.uses(id, Uses::MOVING);
            if is_switch && graph[id].operands().any(|operand| self.derivatives[&operand] != zero) {
                return None;
            }
        }
        for (flow, flow_layout) in self.model.flows.iter().zip(&self.model.layout.flows) {
            let gain = self.derivatives[&flow.flux];
            for (end, change) in [(&flow.to, gain), (&flow.from, graph.negate(gain))] {
                let Some(end) = end.as_ref().filter(|_| change != zero) else { continue };
                let target = Address { offset: end.offset + self.shift, ..end.clone() };
                augmented.layout.flows.push(layout::Flow {
                    name: String::new(),
                    offset: augmented.layout.flow_count(),
                    from: None,
                    to: Some(target.view(&flow.loops)),
                    signed: true,
                    first_state: Some(0),
                    ..flow_layout.clone()
                });
                augmented.flows.push(Flow::new(
                    graph,
                    FlowKind::Signed,
                    flow.span,
                    flow.loops.clone(),
                    Ends::entering(&target),
                    change,
                ));
            }
        }
        Some(())
    }

    /// Adds the derivative of each quantity that is among the inputs. Returns the derivative of each input, or `None` if that is 0.
    fn add_quantities(&self, inputs: &[Input], augmented: &mut Model) -> Vec<Option<Input>> {
        let mut derivative_positions: FxHashMap<usize, usize> = FxHashMap::default();
        let mut add_derivative = |quantity: usize| {
            let symbol = self.derivative_symbol(&self.model.layout.quantities[quantity].symbol);
            augmented.layout.quantities.push(Quantity {
                symbol,
                kind: QuantityKind::Output,
                constant: false,
            });
            augmented.quantities.push(self.derivatives[&self.model.quantities[quantity]]);
            augmented.quantities.len() - 1
        };
        let derivative_of = |&input: &Input| match input {
            // An incidence is sampled as its count, and differenced afterwards.
            Input::State(state) | Input::Incidence(state) => Some(Input::State(state + self.shift)),
            Input::Quantity { quantity, element } => Some(Input::Quantity {
                quantity: *derivative_positions.entry(quantity).or_insert_with(|| add_derivative(quantity)),
                element,
            }),
            Input::Time | Input::Constant(_) | Input::Data(_) => None,
        };
        inputs.iter().map(derivative_of).collect()
    }
}

/// A formula that is 1 for the element of `address` that lies at `position`, and 0 for its other elements.
fn indicator(graph: &mut Graph, address: &Address, position: usize) -> Id {
    let element = graph.element_number(address);
    let wanted = graph.number(position as f64);
    graph.binary(Operator::Equal, element, wanted)
}
