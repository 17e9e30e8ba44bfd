//! Each of a model's kernels and transforms, from its formulas.

use malaria_core::layout::{Kernel, QuantityKind, Switch, SwitchKind, Transform};
use malaria_core::{ErrorKind, Operator, limits};
use rustc_hash::FxHashMap;

use super::balance::Balance;
use super::group::{Grouped, Purpose, group};
use super::linear::Scaled;
use super::lock::{Locked, lock};
use super::past::{Delayed, Past};
use super::product::find_products;
use super::schedule::{Root, Scheduler, Stage};
use super::transform::transform;
use crate::closed::{self, ClosedForms, Given};
use crate::graph::{Address, Id, Node, Order, Space, Uses, lengths, size};
use crate::program::{Area, Derivation, Glossary, Meaning, Program, Relation, Routine};
use crate::{Diagnostic, FlowKind, Model};

/// A Jacobian is written out entry by entry up to these numbers of states and operations. Past them, and
/// with strata, the runtime builds it column by column from [`Kernel::Tangent`].
const JACOBIAN_STATES: usize = 32;
const JACOBIAN_WORK: usize = 4000;

pub(crate) fn derive(model: &mut Model) -> Result<Program, Diagnostic> {
    let written = model.formulas();
    model.take_limits();
    let program = with_history(model);
    model.set_formulas(written);
    program
}

/// It leaves the model's formulas with reads of the history in place of their delays.
fn with_history(model: &mut Model) -> Result<Program, Diagnostic> {
    let mut deriver = Deriver::new(model);
    deriver.initial_values();
    deriver.right_hand_side();
    deriver.delays();
    deriver.rates();
    deriver.chance();
    deriver.denominators();
    deriver.events();
    deriver.quantities();
    let transforms = deriver.transforms();
    deriver.closed_forms();
    deriver.finish(transforms)
}

struct Deriver<'a> {
    model: &'a mut Model,
    past: Past,
    locked: Locked,
    scheduler: Scheduler,
    kernels: Vec<(Kernel, Routine)>,
    glossary: Glossary,
}

/// The nodes that have a name in the model. A `let` goes before a flow, and a flow before an output.
fn glossary_of(model: &Model) -> Glossary {
    let mut glossary = Glossary::default();
    let quantities = model.layout.quantities.iter().zip(&model.quantities).enumerate();
    let (outputs, definitions): (Vec<_>, Vec<_>) =
        quantities.partition(|(_, (quantity, _))| quantity.kind == QuantityKind::Output);
    for (position, (_, &node)) in definitions {
        glossary.define(node, Meaning::Quantity(position));
    }
    for (position, flow) in model.flows.iter().enumerate() {
        glossary.define(flow.flux, Meaning::Flux(position));
        glossary.define(flow.rate, Meaning::Rate(position));
    }
    for (position, (_, &node)) in outputs {
        glossary.define(node, Meaning::Quantity(position));
    }
    glossary
}

impl<'a> Deriver<'a> {
    fn new(model: &'a mut Model) -> Self {
        let past = Past::lower(model);
        let delayed = past.quantities.iter().map(|quantity| quantity.present);
        let flows = model.flows.iter().flat_map(|flow| [flow.rate, flow.flux]);
        let triggers = model.events.iter().flat_map(|event| event.trigger.iter().copied());
        let dynamics: Vec<Id> = flows.chain(triggers).chain(delayed).collect();
        let locked = lock(model, &dynamics);
        let mut glossary = glossary_of(model);
        glossary.follow(|node| locked.continuous.get(&node).copied());
        glossary.follow(|node| locked.smooth.get(&node).copied());
        let quantities = model.layout.quantities.iter().zip(&model.quantities);
        let named =
            quantities.filter(|(quantity, _)| quantity.kind != QuantityKind::Output).map(|(_, &node)| node);
        let scheduler = Scheduler::new(&model.layout, named.collect());
        Self { model, past, locked, scheduler, kernels: Vec::new(), glossary }
    }

    /// Adds the routines that compute what the others have hoisted.
    fn finish(self, transforms: Vec<(Transform, Routine)>) -> Result<Program, Diagnostic> {
        let Self { model, locked, mut scheduler, mut kernels, glossary, past } = self;
        // Refreshing may hoist more to the start of the run, so it goes first.
        kernels.insert(0, (Kernel::Refresh, scheduler.hoisted_routine(&model.graph, Stage::Refreshed)));
        kernels.insert(0, (Kernel::Prepare, scheduler.hoisted_routine(&model.graph, Stage::Prepared)));
        let mut sizes = scheduler.sizes;
        sizes.rows = sizes.constants + scheduler.scratch_len;
        if sizes.rows + sizes.row + model.layout.quantity_count > limits::MEMORY {
            let message = "together, the model's arrays pass the limit of 200 million elements";
            return Err(Diagnostic::error(ErrorKind::Limit, model.span, message).help("use smaller indices"));
        }
        let hoisted = scheduler.hoisted.iter().map(|(&node, &offset)| (offset, node)).collect();
        let layout = model.layout.clone();
        let delay_dims = past.quantities.iter().map(|quantity| lengths(&quantity.axes)).collect();
        Ok(Program {
            layout,
            sizes,
            kernels,
            transforms,
            hoisted,
            switches: locked.functions,
            delay_dims,
            glossary,
        })
    }

    fn add_kernel(&mut self, kernel: Kernel, roots: &[Root]) {
        let state_area = if kernel == Kernel::Initial { Area::Output } else { Area::Input };
        self.kernels.push((kernel, self.scheduler.routine(&self.model.graph, roots, state_area)));
    }

    fn grouped(&mut self, nodes: &[Id], purpose: Purpose) -> Vec<Grouped> {
        let grouped = group(&mut self.model.graph, nodes, purpose);
        self.glossary.follow(|node| grouped.get(&node).map(|grouped| grouped.whole));
        nodes.iter().map(|node| grouped[node]).collect()
    }

    /// The sums of the fluxes, and their totals.
    fn balance(&mut self, fluxes: &[Id], purpose: Purpose) -> (Balance, Vec<Id>) {
        let fluxes = self.grouped(fluxes, purpose);
        let balance = Balance::of_fluxes(self.model, &fluxes);
        let totals = balance.totals(&mut self.model.graph);
        for root in balance.roots(Area::Output, &totals) {
            self.glossary.define(root.value, Meaning::RightHandSide { state: root.address.offset });
        }
        (balance, totals)
    }

    fn initial_values(&mut self) {
        let mut roots = Vec::new();
        for (state, formula) in self.model.initial.clone() {
            let address = self.model.address(Space::State, &self.model.layout.states[state].symbol);
            let given = self.model.graph.read(address.clone());
            let value = self.model.graph.binary(Operator::OrElse, given, formula);
            roots.push(Root { area: Area::Output, address, value, adds: false });
        }
        self.add_kernel(Kernel::Initial, &roots);
    }

    /// `f`, and its derivatives.
    fn right_hand_side(&mut self) {
        let fluxes: Vec<Id> =
            self.model.flows.iter().map(|flow| self.locked.continuous[&flow.flux]).collect();
        let (balance, f) = self.balance(&fluxes, Purpose::Value);
        let tangent = self.tangent(&f);
        let layout = &mut self.model.layout;
        layout.has_jacobian = layout.states.iter().all(|state| state.symbol.indices.is_empty())
            && layout.state_count() <= JACOBIAN_STATES
            && self.model.graph.work(&f) <= JACOBIAN_WORK;
        let entries = if layout.has_jacobian { self.jacobian_entries(&f) } else { Vec::new() };
        self.add_kernel(Kernel::Rhs, &balance.roots(Area::Output, &f));
        self.add_kernel(Kernel::Tangent, &balance.roots(Area::Output, &tangent));
        self.add_kernel(Kernel::Jacobian, &entries);
    }

    /// What a run with a history needs.
    fn delays(&mut self) {
        if self.past.quantities.is_empty() {
            return;
        }
        let fluxes: Vec<Id> =
            self.model.flows.iter().map(|flow| self.locked.continuous[&flow.flux]).collect();
        let fluxes = self.past.while_running(&mut self.model.graph, &fluxes);
        let (balance, f) = self.balance(&fluxes, Purpose::Value);
        self.add_kernel(Kernel::DelayedRhs, &balance.roots(Area::Output, &f));
        let mut present_values = Vec::new();
        let mut lags = Vec::new();
        for Delayed { offset, axes, present, lag, at_start, .. } in &self.past.quantities {
            present_values.push(Root::output(*offset, axes, self.locked.continuous[present]));
            lags.push(Root::output(*offset, axes, *lag));
            lags.extend(
                at_start.map(|value| Root::output(self.scheduler.sizes.delayed + offset, axes, value)),
            );
        }
        self.add_kernel(Kernel::Delayed, &present_values);
        self.add_kernel(Kernel::Lags, &lags);
    }

    /// The input holds the state, then the direction in the state, then that in time.
    fn tangent(&mut self, f: &[Id]) -> Vec<Id> {
        let state_count = self.model.layout.state_count();
        let derivatives = self.model.graph.derivatives_below(f, |graph, leaf| match graph[leaf].clone() {
            Node::Time => Some(graph.read(Address::scalar(Space::State, 2 * state_count))),
            Node::Read(address) if address.space == Space::State => {
                Some(graph.read(Address { offset: state_count + address.offset, ..address }))
            }
            _ => None,
        });
        self.record(&derivatives, Relation::Tangent);
        f.iter().map(|component| derivatives[component]).collect()
    }

    /// The entries that are not plainly 0, in row-major order.
    fn jacobian_entries(&mut self, f: &[Id]) -> Vec<Root> {
        let state_count = self.model.layout.state_count();
        let mut entries = Vec::new();
        for column in 0..state_count {
            let graph = &mut self.model.graph;
            let state = graph.read(Address::scalar(Space::State, column));
            let one = graph.number(1.0);
            let derivatives = graph.derivatives_below(f, |_, leaf| (leaf == state).then_some(one));
            for (row, component) in f.iter().enumerate() {
                if !graph.is(derivatives[component], 0.0) {
                    entries.push(Root::output(row * state_count + column, &[], derivatives[component]));
                }
            }
            self.record(&derivatives, Relation::Partial { state: column });
        }
        entries.sort_unstable_by_key(|entry| entry.address.offset);
        entries
    }

    fn record(&mut self, derivatives: &FxHashMap<Id, Id>, relation: Relation) {
        let not_numbers = derivatives.iter().filter(|(_, node)| self.model.graph.as_number(**node).is_none());
        let mut derivations: Vec<Derivation> =
            not_numbers.map(|(&source, &node)| Derivation { node, source, relation }).collect();
        derivations.sort_unstable_by_key(|derivation| derivation.source);
        self.glossary.derivations.extend(derivations);
    }

    fn rates(&mut self) {
        let graph = &mut self.model.graph;
        let zero = graph.number(0.0);
        let mut rates = Vec::new();
        for flow in &self.model.flows {
            // A stage that lands just past a switch must not turn `if x > 0 then x else 0` negative.
            let locked = self.locked.continuous[&flow.rate];
            let is_negative = graph.binary(Operator::Less, locked, zero);
            let needs_guard = flow.kind != FlowKind::Signed && graph.uses(locked, Uses::MOVING);
            rates.push(if needs_guard { graph.select(is_negative, flow.rate, locked) } else { locked });
        }
        let rates = self.grouped(&rates, Purpose::Value);
        let mut roots = Vec::new();
        for ((flow, placed), rate) in self.model.flows.iter().zip(&self.model.layout.flows).zip(rates) {
            roots.push(Root::output(placed.offset, &flow.loops, rate.whole));
        }
        self.add_kernel(Kernel::Rates, &roots);
    }

    fn chance(&mut self) {
        let model = &self.model;
        let root = |&(flow, value): &(usize, Id)| {
            Root::output(model.layout.flows[flow].offset, &model.flows[flow].loops, value)
        };
        let roots: Vec<Root> = model.noise.iter().chain(&model.counted_events).map(root).collect();
        if !roots.is_empty() {
            self.add_kernel(Kernel::Chance, &roots);
        }
    }

    fn denominators(&mut self) {
        let mut exits = Balance::new(self.model);
        let graph = &mut self.model.graph;
        let one = graph.number(1.0);
        for flow in &self.model.flows {
            if let Some(source) = &flow.from
                && flow.to.is_none()
                && !graph.uses(flow.rate, Uses::VARYING)
            {
                exits.add(graph, source, &flow.loops, Scaled { factor: flow.rate, core: one });
            }
        }
        let totals = exits.totals(graph);
        self.add_kernel(Kernel::Exits, &exits.roots(Area::Output, &totals));
        let declared = self.model.denominators.iter().map(|&(state, value)| {
            let symbol = &self.model.layout.states[state].symbol;
            Root::output(symbol.offset, &self.model.axes(symbol), value)
        });
        self.add_kernel(Kernel::Denominators, &declared.collect::<Vec<_>>());
    }

    fn events(&mut self) {
        let mut triggers = Vec::new();
        let mut actions = Vec::new();
        for (event, placed) in self.model.events.iter().zip(&self.model.layout.events) {
            for (position, value) in event.trigger.iter().enumerate() {
                let offset = placed.offset + position * placed.count;
                triggers.push(Root::output(offset, &event.loops, self.locked.smooth[value]));
            }
            for (action, placed) in event.actions.iter().zip(&placed.actions) {
                actions.push(Root::output(placed.offset, &action.loops, action.value));
            }
        }
        self.add_kernel(Kernel::Triggers, &triggers);
        self.add_kernel(Kernel::Actions, &actions);
        self.add_kernel(Kernel::Switches, &self.switch_roots(Area::Output, 0, &self.locked.functions));
    }

    /// Writes one value in the place of each switch, from `offset` on.
    fn switch_roots(&self, area: Area, offset: usize, values: &[Id]) -> Vec<Root> {
        let mut roots = Vec::new();
        for ((switch, &function), &value) in
            self.model.layout.switches.iter().zip(&self.locked.functions).zip(values)
        {
            roots.push(Root {
                area,
                ..Root::output(offset + switch.offset, self.model.graph.axes(function), value)
            });
        }
        roots
    }

    /// Gives each named quantity a place: among the constants if it can be hoisted, and else in the kernel's output.
    fn quantities(&mut self) {
        let regrouped = self.grouped(&self.model.quantities.clone(), Purpose::Value);
        let mut roots = Vec::new();
        for (position, regrouped) in regrouped.into_iter().enumerate() {
            let axes = self.model.axes(&self.model.layout.quantities[position].symbol);
            let graph = &self.model.graph;
            let layout = &mut self.model.layout;
            // Without strata, a quantity is computed exactly as it was written. Only arrays are worth regrouping.
            let value =
                if layout.indices.is_empty() { self.model.quantities[position] } else { regrouped.whole };
            let hoisted = if graph.axes(value) == axes { self.scheduler.hoist(graph, value) } else { None };
            let quantity = &mut layout.quantities[position];
            quantity.constant = hoisted.is_some();
            quantity.symbol.offset = hoisted.unwrap_or(layout.quantity_count);
            if hoisted.is_none() {
                roots.push(Root::output(layout.quantity_count, &axes, value));
                layout.quantity_count += size(&axes);
            }
        }
        self.add_kernel(Kernel::Quantities, &roots);
    }

    /// Only where the numerical analysis could not take another branch, and the code cannot grow with an index.
    fn closed_forms(&mut self) {
        let layout = &self.model.layout;
        let is_autonomous = layout.switches.is_empty() && layout.flows.iter().all(|flow| !flow.uses_time);
        if !(layout.has_jacobian && layout.indices.is_empty() && is_autonomous && layout.delays.is_empty()) {
            return;
        }
        let given = Given { params: &layout.defaults(), ..Given::default() };
        let Some(ClosedForms { state, jacobian: Some(jacobian), r0, hold: Some(hold), .. }) =
            closed::on_this_stack(self.model, &given)
        else {
            return;
        };
        let graph = &self.model.graph;
        let nonzero_entries =
            jacobian.into_iter().map(|entry| (!graph.is(entry, 0.0)).then_some(entry)).collect();
        for (kernel, values) in [
            (Kernel::ClosedFormsHold, vec![Some(hold)]),
            (Kernel::DiseaseFree, state),
            (Kernel::DiseaseFreeJacobian, nonzero_entries),
            (Kernel::R0, vec![r0]),
        ] {
            let numbered = values.into_iter().enumerate();
            let roots: Vec<Root> =
                numbered.filter_map(|(offset, value)| Some(Root::output(offset, &[], value?))).collect();
            self.kernels.push((kernel, Scheduler::unhoisted_routine(&self.model.layout, graph, &roots)));
        }
    }

    fn transforms(&mut self) -> Vec<(Transform, Routine)> {
        let fluxes: Vec<Id> = self.model.flows.iter().map(|flow| self.locked.smooth[&flow.flux]).collect();
        let (balance, f) = self.balance(&fluxes, Purpose::Series);
        let switches = self.grouped(&self.locked.functions.clone(), Purpose::Series);
        let switches: Vec<Id> = switches.into_iter().map(|switch| switch.whole).collect();
        // The past has no series, and so nor has the solution of a model with delays.
        let has_series = self.past.quantities.is_empty();
        let mut solution =
            if has_series { self.recurrence(&balance, &f, &switches) } else { Routine::default() };
        // Only the solution's own series is followed as far as a branch point.
        let zero = self.model.graph.number(0.0);
        let kinds = self.model.layout.switches.iter().map(|switch| switch.kind);
        let switches: Vec<Id> = switches
            .iter()
            .zip(kinds)
            .map(|(&switch, kind)| if kind == SwitchKind::Branch { zero } else { switch })
            .collect();
        self.model.layout.matrices = find_products(&mut solution);
        vec![
            (Transform::Solution, solution),
            (Transform::Switches, self.recurrence(&balance, &[], &switches)),
        ]
    }

    /// The routine for `Y(k + 1) = F(k) / (k + 1)` and for the series of the switches. `f` may be empty.
    fn recurrence(&mut self, balance: &Balance, f: &[Id], switches: &[Id]) -> Routine {
        let sizes = self.scheduler.sizes;
        let graph = &mut self.model.graph;
        let transformed = transform(graph, &[f, switches].concat(), sizes.states + sizes.switches);
        self.scheduler.sizes.row = sizes.row.max(transformed.row_len).max(1);
        let (f_k, switches_k) = transformed.coefficients.split_at(f.len());
        let inverse_of_next = graph.order(Order::InverseNext);
        let y_next: Vec<Id> =
            f_k.iter().map(|&coefficient| graph.mul(coefficient, inverse_of_next)).collect();
        self.glossary.derivations.extend(transformed.derivations);

        // Without the solution's series, that of a branch point is never read.
        let is_read = |&(_, switch): &(Root, &Switch)| !f.is_empty() || switch.kind != SwitchKind::Branch;
        let read_switches = |roots: Vec<Root>| {
            roots.into_iter().zip(&self.model.layout.switches).filter(is_read).map(|(root, _)| root)
        };
        let mut roots = balance.roots(Area::Row(1), f);
        roots.extend(read_switches(self.switch_roots(Area::Row(0), sizes.states, switches)));
        for (address, value) in transformed.kept {
            roots.push(Root { area: Area::RowK(0), address, value, adds: false });
        }
        roots.extend(balance.roots(Area::RowK(1), &y_next));
        roots.extend(read_switches(self.switch_roots(Area::RowK(0), sizes.states, switches_k)));
        self.scheduler.routine(&self.model.graph, &roots, Area::Row(0))
    }
}
