//! Memory as named variables, so that generated code says `S[age]` where the program has an offset and strides.

use std::collections::BTreeMap;

use malaria_core::layout::{Event, Kernel, Layout, QuantityKind, Symbol, Trigger};
use malaria_core::{Function, Operator, Series};

use super::identifiers::Identifiers;
use super::naming::{Naming, quantity_name};
use crate::Model;
use crate::graph::{Graph, Id};
use crate::program::{Area, Place, Program, Routine, Statement, Target};

/// The values that generated functions name, and the variants that a `let` would take for patterns.
const RESERVED: &str = "isa constants shared work t step y Y k order point next old_rates inverse_denominators \
    slopes changes entries rates exit_rates denominators switches triggers actions quantities results \
    number inverse if_else all column strided dot sum convolve convolve_arrays multiply call_each pow_each \
    SIZES FLOW_LINES EVENT_SOURCES Kernels None Some Ok Err";

/// What [`Series::piece`] lists: the start of the piece, then the coefficients of its polynomial.
const PIECE_NAMES: [&str; Series::PIECE] = ["knot", "at_knot", "linear", "quadratic", "cubic"];

/// A number or a row-major array.
#[derive(Clone)]
pub(super) struct Variable {
    pub(super) identifier: String,
    pub(super) offset: usize,
    pub(super) dimensions: Vec<Dimension>,
}

#[derive(Clone, Copy)]
pub(super) struct Dimension {
    pub(super) len: usize,
    /// Its position among the layout's indices, if it is known to run over one.
    pub(super) index: Option<usize>,
}

/// `offset + Σ strides[d] * loop[d]` along one dimension.
pub(super) struct Subscript {
    pub(super) dimension: Dimension,
    pub(super) offset: usize,
    pub(super) strides: Vec<usize>,
}

/// The variables of one slice. Its name is that of the slice, and of the module of their positions.
#[derive(Clone)]
pub(super) struct Table {
    pub(super) name: &'static str,
    variables: BTreeMap<usize, Variable>,
}

impl Variable {
    pub(super) fn is_scalar(&self) -> bool {
        self.dimensions.is_empty()
    }

    /// Such as `[[f64; 3]; 2]`.
    pub(super) fn shape(&self) -> String {
        self.dimensions
            .iter()
            .rfold("f64".to_owned(), |inner, dimension| format!("[{inner}; {}]", dimension.len))
    }

    /// The subscripts of a place in this variable. They are the digits of its offset and of each of its strides,
    /// in the mixed radix of the dimensions.
    pub(super) fn subscripts(&self, place: &Place) -> Vec<Subscript> {
        let mut rest = Place { offset: place.offset - self.offset, ..place.clone() };
        let mut unit: usize = self.dimensions.iter().map(|dimension| dimension.len).product();
        let mut subscripts = Vec::new();
        for &dimension in &self.dimensions {
            unit /= dimension.len;
            let take_digit = |value: &mut usize| {
                let digit = if dimension.len == 1 { 0 } else { *value / unit };
                *value -= digit * unit;
                digit
            };
            let strides = rest.strides.iter_mut().map(take_digit).collect();
            subscripts.push(Subscript { dimension, offset: take_digit(&mut rest.offset), strides });
        }
        subscripts
    }
}

impl Table {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, variables: BTreeMap::new() }
    }

    pub(super) fn insert(&mut self, identifier: String, offset: usize, dimensions: Vec<Dimension>) {
        self.variables.insert(offset, Variable { identifier, offset, dimensions });
    }

    /// The variable that a position lies in.
    pub(super) fn containing(&self, position: usize) -> &Variable {
        let (_, variable) = self.variables.range(..=position).next_back().expect("every position has a name");
        variable
    }

    /// In the order of their positions.
    pub(super) fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.variables.values()
    }

    /// Whether it is the constants or the states, whose positions all functions share.
    pub(super) fn is_shared(&self) -> bool {
        matches!(self.name, "constants" | "y")
    }

    fn renamed(&self, name: &'static str) -> Self {
        Self { name, ..self.clone() }
    }
}

/// The variables that all of a model's functions share.
pub(super) struct Memory<'a> {
    pub(super) layout: &'a Layout,
    pub(super) graph: &'a Graph,
    pub(super) naming: Naming<'a>,
    pub(super) constants: Table,
    pub(super) states: Table,
    /// Each function continues from a copy of these.
    pub(super) identifiers: Identifiers,
    /// By offset in the output of [`Kernel::Quantities`].
    computed_quantities: BTreeMap<usize, &'a Symbol>,
}

impl<'a> Memory<'a> {
    pub(super) fn new(model: &'a Model, program: &'a Program) -> Self {
        let layout = &program.layout;
        let params = layout.params.iter().map(|param| &param.symbol);
        let states = layout.states.iter().map(|state| &state.symbol);
        let functions = Function::ALL.iter().map(|function| function.name());
        let operators = Operator::CALLED.iter().filter_map(|operator| operator.function_name());
        let computed = layout.quantities.iter().filter(|quantity| !quantity.constant);
        let mut memory = Self {
            computed_quantities: computed
                .map(|quantity| (quantity.symbol.offset, &quantity.symbol))
                .collect(),
            layout,
            graph: &model.graph,
            naming: Naming::new(model, layout, &program.glossary),
            constants: Table::new("constants"),
            states: Table::new("y"),
            identifiers: Identifiers::new(
                RESERVED.split_whitespace().chain(functions).chain(operators),
                params.clone().chain(states.clone()).map(|symbol| symbol.name.as_str()),
            ),
        };
        for symbol in params {
            let dimensions = memory.declared_dimensions(symbol);
            memory.constants.insert(memory.identifiers.user(&symbol.name), symbol.offset, dimensions);
        }
        for symbol in states {
            let dimensions = memory.declared_dimensions(symbol);
            memory.states.insert(memory.identifiers.user(&symbol.name), symbol.offset, dimensions);
        }
        for (kernel, routine) in &program.kernels {
            for (statement, offset) in stores(routine, Area::Output) {
                let name = memory.output_name(*kernel, offset);
                memory.naming.attribute(statement.node, &name);
            }
        }
        for statement in program.routines().flat_map(|routine| &routine.each) {
            if let Some(place) = statement.target.place().filter(|place| place.area == Area::RowK(1)) {
                memory
                    .naming
                    .attribute(statement.node, &format!("{}_next", memory.naming.state_name(place.offset)));
            }
        }
        memory.name_derived_constants(program);
        memory
    }

    /// Names the pieces of series, the modes of switches and the hoisted values.
    fn name_derived_constants(&mut self, program: &Program) {
        let layout = self.layout;
        let mut offset = layout.param_count();
        for quantity in layout.quantities.iter().filter(|quantity| quantity.kind == QuantityKind::Series) {
            self.name_pieces(&quantity.symbol, offset);
            offset += quantity.symbol.len * Series::PIECE;
        }
        for (number, (switch, &function)) in (1..).zip(layout.switches.iter().zip(&program.switches)) {
            let identifier = self.identifiers.fresh(&format!("switch_{number}_mode"));
            self.constants.insert(identifier, layout.modes() + switch.offset, self.dimensions_of(function));
        }
        if !layout.delays.is_empty() {
            self.constants.insert(self.identifiers.fresh("has_history"), layout.past(), Vec::new());
        }
        for (number, (delay, dims)) in (1..).zip(layout.delays.iter().zip(&program.delay_dims)) {
            let identifier = self.identifiers.fresh(&format!("delayed_{number}_past"));
            let dimensions = dims.iter().map(|&len| self.dimension_of_len(len)).collect();
            self.constants.insert(identifier, layout.past() + 1 + delay.offset, dimensions);
        }
        for (&offset, &node) in &program.hoisted {
            let identifier = self.identifiers.fresh(&self.naming.name(node));
            self.constants.insert(identifier, offset, self.dimensions_of(node));
        }
    }

    /// A series has a number for each part of its piece, or with strata one array of all their pieces.
    fn name_pieces(&mut self, series: &Symbol, first: usize) {
        if series.indices.is_empty() {
            for (offset, part) in (first..).zip(PIECE_NAMES) {
                self.constants.insert(
                    self.identifiers.fresh(&format!("{}_{part}", series.name)),
                    offset,
                    Vec::new(),
                );
            }
        } else {
            let mut dimensions = self.declared_dimensions(series);
            dimensions.push(Dimension { len: Series::PIECE, index: None });
            self.constants.insert(
                self.identifiers.fresh(&format!("{}_pieces", series.name)),
                first,
                dimensions,
            );
        }
    }

    fn declared_dimensions(&self, symbol: &Symbol) -> Vec<Dimension> {
        let dimension =
            |&index: &usize| Dimension { len: self.layout.indices[index].len, index: Some(index) };
        symbol.indices.iter().map(dimension).collect()
    }

    pub(super) fn dimensions_of(&self, node: Id) -> Vec<Dimension> {
        self.graph.axes(node).iter().map(|axis| self.dimension_of_len(axis.len)).collect()
    }

    /// The graph does not say which index an axis runs over, but its length often does.
    pub(super) fn dimension_of_len(&self, len: usize) -> Dimension {
        let indices = &self.layout.indices;
        let mut candidates = (0..indices.len()).filter(|&index| indices[index].len == len);
        Dimension { len, index: candidates.next().filter(|_| candidates.next().is_none()) }
    }

    /// Adds a variable of each state's shape to a table, `shift` places after that state's position.
    pub(super) fn add_for_each_state(
        &self,
        table: &mut Table,
        shift: usize,
        mut identifier: impl FnMut(&Symbol) -> String,
    ) {
        for symbol in self.layout.states.iter().map(|state| &state.symbol) {
            table.insert(identifier(symbol), shift + symbol.offset, self.declared_dimensions(symbol));
        }
    }

    pub(super) fn inputs(&self, kernel: Kernel, identifiers: &mut Identifiers) -> Table {
        if kernel == Kernel::Chance {
            return self.states_and_events(identifiers);
        }
        if kernel != Kernel::Tangent {
            return self.states.clone();
        }
        let state_count = self.layout.state_count();
        let mut point = self.states.renamed("point");
        self.add_for_each_state(&mut point, state_count, |state| {
            identifiers.fresh(&format!("delta_{}", state.name))
        });
        point.insert(identifiers.fresh("delta_t"), 2 * state_count, Vec::new());
        point
    }

    fn states_and_events(&self, identifiers: &mut Identifiers) -> Table {
        let mut point = self.states.renamed("point");
        for flow in self.layout.flows.iter().filter(|flow| !flow.name.is_empty()) {
            let dimensions = flow.dims.iter().map(|&len| self.dimension_of_len(len)).collect();
            let identifier = identifiers.fresh(&format!("{}_events", flow.name));
            point.insert(identifier, self.layout.state_count() + flow.offset, dimensions);
        }
        point
    }

    pub(super) fn outputs(&self, kernel: Kernel, routine: &Routine, identifiers: &mut Identifiers) -> Table {
        let mut table = Table::new(match kernel {
            Kernel::Initial => return self.states.clone(),
            Kernel::Rhs | Kernel::DelayedRhs => "slopes",
            Kernel::Delayed | Kernel::Lags | Kernel::Chance => "results",
            Kernel::Tangent => "changes",
            Kernel::Jacobian | Kernel::DiseaseFreeJacobian => "entries",
            Kernel::Rates => "rates",
            Kernel::Exits => "exit_rates",
            Kernel::Denominators => "denominators",
            Kernel::Switches => "switches",
            Kernel::Triggers => "triggers",
            Kernel::Actions => "actions",
            Kernel::Quantities => "quantities",
            Kernel::Prepare
            | Kernel::Refresh
            | Kernel::ClosedFormsHold
            | Kernel::DiseaseFree
            | Kernel::R0 => "results",
        });
        let mut identifier_at = |offset| identifiers.fresh(&self.output_name(kernel, offset));
        if matches!(kernel, Kernel::Rhs | Kernel::DelayedRhs | Kernel::Tangent | Kernel::Exits) {
            self.add_for_each_state(&mut table, 0, |state| identifier_at(state.offset));
        } else {
            for (statement, offset) in stores(routine, Area::Output) {
                let dimensions = statement.loops.iter().map(|&len| self.dimension_of_len(len)).collect();
                table.insert(identifier_at(offset), offset, dimensions);
            }
        }
        table
    }

    fn output_name(&self, kernel: Kernel, offset: usize) -> String {
        let layout = self.layout;
        let state = |position| self.naming.state_name(position);
        let delay_number = |offset: usize| layout.delays.partition_point(|delay| delay.offset <= offset);
        let entry = |columns: usize| format!("d{}_by_{}", state(offset / columns), state(offset % columns));
        match kernel {
            Kernel::Initial => format!("{}_at_start", state(offset)),
            Kernel::Delayed => format!("delayed_{}", delay_number(offset)),
            Kernel::Lags => match offset.checked_sub(layout.delayed_count()) {
                None => format!("delayed_{}_lag", delay_number(offset)),
                Some(offset) => format!("delayed_{}_before_start", delay_number(offset)),
            },
            Kernel::Rhs | Kernel::DelayedRhs => format!("d{}", state(offset)),
            Kernel::Tangent => format!("delta_d{}", state(offset)),
            Kernel::Jacobian => entry(layout.state_count()),
            Kernel::DiseaseFreeJacobian => entry(layout.visible_count()),
            Kernel::Rates => {
                self.naming.rate_name(layout.flows.partition_point(|flow| flow.offset <= offset) - 1)
            }
            Kernel::Chance => match &layout.flow(offset).to {
                Some(count) if layout.flow(offset).signed => format!("{}_gain", state(count.offset)),
                _ => format!("flow_{}_noise", layout.flows.partition_point(|flow| flow.offset <= offset)),
            },
            Kernel::Exits => format!("{}_exit_rate", state(offset)),
            Kernel::Denominators => format!("phi_{}", state(offset)),
            Kernel::Switches => {
                format!("switch_{}", layout.switches.partition_point(|switch| switch.offset <= offset))
            }
            Kernel::Triggers => trigger_name(layout, offset),
            Kernel::Actions => action_name(layout, offset),
            Kernel::Quantities => quantity_name(self.computed_quantities[&offset]),
            Kernel::ClosedFormsHold => "closed_forms_hold".to_owned(),
            Kernel::DiseaseFree => format!("{}_star", state(offset)),
            Kernel::R0 => "R0".to_owned(),
            Kernel::Prepare | Kernel::Refresh => unreachable!("these kernels write only constants"),
        }
    }

    /// The columns of a transform's rows: the states, the switches, then the series that later orders need.
    pub(super) fn columns(
        &self,
        program: &Program,
        routine: &Routine,
        identifiers: &mut Identifiers,
    ) -> Table {
        let mut columns = self.states.renamed("Y");
        let sizes = program.sizes;
        for (number, (switch, &function)) in (1..).zip(self.layout.switches.iter().zip(&program.switches)) {
            let identifier = identifiers.fresh(&format!("switch_{number}"));
            columns.insert(identifier, sizes.states + switch.offset, self.dimensions_of(function));
        }
        for (statement, offset) in stores(routine, Area::RowK(0)) {
            if offset >= sizes.states + sizes.switches {
                let dimensions = statement.loops.iter().map(|&len| self.dimension_of_len(len)).collect();
                columns.insert(
                    identifiers.fresh(&self.naming.series_name(statement.node)),
                    offset,
                    dimensions,
                );
            }
        }
        columns
    }
}

/// The statements that store into an area, each with the offset of its target.
pub(super) fn stores(routine: &Routine, area: Area) -> impl Iterator<Item = (&Statement, usize)> {
    routine.statements().filter_map(move |statement| match &statement.target {
        Target::Store(place) if place.area == area => Some((statement, place.offset)),
        _ => None,
    })
}

fn trigger_name(layout: &Layout, offset: usize) -> String {
    let number = layout.events.partition_point(|event| event.offset <= offset);
    let event = &layout.events[number - 1];
    let value = match event.trigger {
        Trigger::At => "time",
        Trigger::Every => ["period", "first_time", "last_time"][(offset - event.offset) / event.count],
        Trigger::When | Trigger::Becomes => "condition",
    };
    format!("event_{number}_{value}")
}

fn action_name(layout: &Layout, offset: usize) -> String {
    let is_at_offset = |event: &Event| event.actions.iter().any(|action| action.offset == offset);
    format!("event_{}_value", layout.events.iter().take_while(|event| !is_at_offset(event)).count() + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The offset and strides of each subscript of a place in an array at position 100.
    fn subscripts(lens: &[usize], offset: usize, strides: &[usize]) -> Vec<(usize, Vec<usize>)> {
        let dimensions = lens.iter().map(|&len| Dimension { len, index: None }).collect();
        let variable = Variable { identifier: String::new(), offset: 100, dimensions };
        let place = Place { area: Area::Input, offset: 100 + offset, strides: strides.to_vec() };
        variable
            .subscripts(&place)
            .into_iter()
            .map(|subscript| (subscript.offset, subscript.strides))
            .collect()
    }

    #[test]
    fn strides_become_subscripts() {
        let transposed = [(0, vec![0, 1]), (0, vec![1, 0])];
        assert_eq!(subscripts(&[3, 4], 0, &[1, 4]), transposed);
        let above_the_diagonal = [(0, vec![1]), (1, vec![1])];
        assert_eq!(subscripts(&[4, 4], 1, &[5]), above_the_diagonal);
        let with_a_dimension_of_one = [(0, vec![0]), (2, vec![1])];
        assert_eq!(subscripts(&[1, 5], 2, &[1]), with_a_dimension_of_one);
    }
}
