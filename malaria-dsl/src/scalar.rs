//! Priors and `observe` lines as lists of scalar operations on what a run reports.
//!
//! They are evaluated once for each observation, and not at each step, so they are no part of a model's kernels.

use malaria_core::layout::QuantityKind;
use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use crate::graph::{Address, Elements, Graph, Id, Node, Space, Uses, point_of};
use crate::model::{Model, Random};

/// A number that a formula reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Time,
    /// A position among the model's constants: a parameter, or a coefficient of a series.
    Constant(usize),
    State(usize),
    /// The change of the count at this position of the state over the row's period.
    Incidence(usize),
    /// An element of one of the layout's quantities.
    Quantity {
        quantity: usize,
        element: usize,
    },
    /// A position among the elements of [`Model::data`].
    Data(usize),
}

/// Its operands are the positions of earlier steps.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Number(f64),
    /// A position in [`Formula::inputs`].
    Input(usize),
    Negate(usize),
    Call(Function, usize),
    Binary(Operator, usize, usize),
    Select(usize, usize, usize),
}

/// The arguments of the distribution of one element.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    pub inputs: Vec<Input>,
    pub steps: Vec<Step>,
    /// The step that gives each argument.
    pub arguments: Vec<usize>,
}

/// Writes out the elements of a model's priors and `observe` lines.
pub struct Writer<'a> {
    model: &'a Model,
    /// A copy of the model's, in which a read of [`Space::Previous`] stands for a named quantity.
    graph: Graph,
    elements: Elements,
    /// Where each of the layout's quantities begins in that space.
    quantity_offsets: Vec<usize>,
}

impl<'a> Writer<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut quantity_offsets = Vec::new();
        let mut next = 0;
        for quantity in &model.layout.quantities {
            quantity_offsets.push(next);
            next += quantity.symbol.len;
        }
        Self { model, graph: model.graph.clone(), elements: Elements::default(), quantity_offsets }
    }

    /// A formula for each element. Named quantities that vary are read, and the others are worked out from
    /// the parameters.
    pub fn formulas(&mut self, random: &Random) -> Vec<Formula> {
        let arguments = self.reading_quantities(&random.arguments);
        let axes = self.model.axes(&random.symbol);
        let mut formulas = Vec::new();
        for element in 0..random.symbol.len {
            let point = point_of(&axes, element);
            let mut scalar = |&argument| self.graph.element_among(argument, &point, &mut self.elements);
            let roots: Vec<Id> = arguments.iter().map(&mut scalar).collect();
            formulas.push(self.formula(&roots));
        }
        formulas
    }

    fn reading_quantities(&mut self, arguments: &[Id]) -> Vec<Id> {
        let model = self.model;
        let replacements = self.graph.rewrite(arguments, |graph, written, rebuilt| {
            let is_computed =
                graph.uses(written, Uses::VARYING) && graph[written].operands().next().is_some();
            let named = model.quantities.iter().position(|&node| node == written).filter(|_| is_computed);
            let Some(quantity) = named else { return rebuilt };
            let declared_axes = model.axes(&model.layout.quantities[quantity].symbol);
            let mut address =
                Address::array(Space::Previous, self.quantity_offsets[quantity], &declared_axes);
            // A quantity may be the same along one of its indices, and its node then lacks that axis.
            address.strides.retain(|(axis, _)| graph.axes(written).contains(axis));
            graph.read(address)
        });
        arguments.iter().map(|argument| replacements[argument]).collect()
    }

    fn formula(&self, roots: &[Id]) -> Formula {
        let mut formula = Formula::default();
        let mut step_of: FxHashMap<Id, usize> = FxHashMap::default();
        for id in self.graph.reachable(roots) {
            let mut read = |input: Input| {
                formula.inputs.push(input);
                Step::Input(formula.inputs.len() - 1)
            };
            let step = match &self.graph[id] {
                Node::Number(bits) => Step::Number(f64::from_bits(*bits)),
                Node::Time => read(Input::Time),
                Node::Read(address) => read(self.input(address)),
                Node::Negate(operand) => Step::Negate(step_of[operand]),
                Node::Call(function, operand) => Step::Call(*function, step_of[operand]),
                Node::Binary(operator, left, right) => Step::Binary(*operator, step_of[left], step_of[right]),
                Node::Select(condition, then, otherwise) => {
                    Step::Select(step_of[condition], step_of[then], step_of[otherwise])
                }
                other => unreachable!("one element of a checked formula has no {other:?}"),
            };
            step_of.insert(id, formula.steps.len());
            formula.steps.push(step);
        }
        formula.arguments = roots.iter().map(|root| step_of[root]).collect();
        formula
    }

    fn input(&self, &Address { space, offset, .. }: &Address) -> Input {
        let layout = &self.model.layout;
        match space {
            Space::Param => Input::Constant(offset),
            Space::Data => Input::Constant(layout.param_count() + offset),
            Space::State if self.is_incidence(offset) => Input::Incidence(offset),
            Space::State => Input::State(offset),
            Space::Row => Input::Data(offset),
            _ => {
                let quantity = self.quantity_offsets.partition_point(|&first| first <= offset) - 1;
                Input::Quantity { quantity, element: offset - self.quantity_offsets[quantity] }
            }
        }
    }

    fn is_incidence(&self, state: usize) -> bool {
        let layout = &self.model.layout;
        let name = &layout.state(state).symbol.name;
        layout
            .quantities
            .iter()
            .any(|quantity| quantity.kind == QuantityKind::Incidence && quantity.symbol.name == *name)
    }
}

impl Model {
    /// For each parameter's element, whether a run depends on it, so that it is not in priors and `observe` lines alone.
    pub fn params_that_runs_read(&self) -> Vec<bool> {
        let mut roots: Vec<Id> = self.initial.iter().map(|&(_, formula)| formula).collect();
        roots.extend(&self.quantities);
        roots.extend(self.flows.iter().flat_map(|flow| [flow.rate, flow.flux]));
        roots.extend(self.denominators.iter().map(|&(_, formula)| formula));
        for event in &self.events {
            roots.extend(&event.trigger);
            roots.extend(event.actions.iter().map(|action| action.value));
        }
        let mut is_read = vec![false; self.layout.param_count()];
        for id in self.graph.reachable(&roots) {
            if let Node::Read(address) = &self.graph[id]
                && address.space == Space::Param
            {
                for position in address.positions() {
                    is_read[position] = true;
                }
            }
        }
        is_read
    }
}
