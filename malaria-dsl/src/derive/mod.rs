//! Everything that the runtime needs of a model, derived once for both back ends.

mod balance;
mod group;
mod lock;
mod product;
mod schedule;
mod transform;

use malaria_core::layout::{Kernel, QuantityKind, Transform};
use malaria_core::{ErrorKind, Operator, limits};

use crate::closed::{self, ClosedForms, Given};
use crate::graph::{Address, Id, Node, Order, Space, Uses, size};
use crate::program::{Area, Program, Routine};
use crate::{Diagnostic, FlowKind, Model};
use balance::Balance;
use group::{Grouped, group};
use lock::Locked;
use schedule::{Root, Scheduler, Stage};

/// A Jacobian is written out entry by entry up to these numbers of states and operations. Past them, and
/// with strata, the runtime builds it column by column from [`Kernel::Tangent`].
const JACOBIAN_STATES: usize = 32;
const JACOBIAN_WORK: usize = 4000;

struct Deriver<'a> {
    model: &'a mut Model,
    locked: Locked,
    scheduler: Scheduler,
    kernels: Vec<(Kernel, Routine)>,
}

pub(crate) fn derive(model: &mut Model) -> Result<Program, Diagnostic> {
    let flows = model.flows.iter().flat_map(|flow| [flow.rate, flow.flux]);
    let dynamics: Vec<Id> =
        flows.chain(model.events.iter().flat_map(|event| event.trigger.clone())).collect();
    let locked = lock::lock(model, &dynamics);
    let named = model.layout.quantities.iter().zip(&model.quantities);
    let named = named.filter(|(own, _)| own.kind != QuantityKind::Output).map(|(_, &id)| id).collect();
    let scheduler = Scheduler::new(&model.layout, named);
    let mut deriver = Deriver { model, locked, scheduler, kernels: Vec::new() };

    deriver.initial();
    deriver.right_hand_side();
    deriver.rates();
    deriver.denominators();
    deriver.events();
    deriver.quantities();
    let transforms = deriver.transforms();
    deriver.closed_forms();
    let Deriver { model, mut scheduler, mut kernels, .. } = deriver;
    kernels.insert(0, (Kernel::Refresh, scheduler.hoisted_routine(&model.graph, Stage::Refreshed)));
    kernels.insert(0, (Kernel::Prepare, scheduler.hoisted_routine(&model.graph, Stage::Prepared)));

    let mut sizes = scheduler.sizes;
    sizes.rows = sizes.constants + scheduler.scratch;
    if sizes.rows + sizes.row + model.layout.quantity_count > limits::MEMORY {
        let message = "together, the model's arrays pass the limit of 200 million elements";
        return Err(Diagnostic::error(ErrorKind::Limit, model.span, message).help("use smaller indices"));
    }
    let scalars = scheduler.hoisted.iter().filter(|(id, _)| model.graph.axes(**id).is_empty());
    let mut hoisted: Vec<(usize, Id)> = scalars.map(|(&id, &offset)| (offset, id)).collect();
    hoisted.sort_unstable();
    Ok(Program { layout: model.layout.clone(), sizes, kernels, transforms, hoisted })
}

impl Deriver<'_> {
    fn kernel(&mut self, kernel: Kernel, roots: &[Root]) {
        let state = if kernel == Kernel::Initial { Area::Output } else { Area::Input };
        self.kernels.push((kernel, self.scheduler.routine(&self.model.graph, roots, state)));
    }

    fn grouped(&mut self, nodes: &[Id], series: bool) -> Vec<Grouped> {
        let grouped = group(&mut self.model.graph, nodes, series);
        nodes.iter().map(|id| grouped[id]).collect()
    }

    fn initial(&mut self) {
        let mut roots = Vec::new();
        for (state, formula) in self.model.initial.clone() {
            let address = self.model.address(Space::State, &self.model.layout.states[state].symbol);
            let given = self.model.graph.read(address.clone());
            let value = self.model.graph.binary(Operator::OrElse, given, formula);
            roots.push(Root { area: Area::Output, address, value, add: false });
        }
        self.kernel(Kernel::Initial, &roots);
    }

    /// `f`, and its derivatives.
    fn right_hand_side(&mut self) {
        let fluxes: Vec<Id> = self.model.flows.iter().map(|flow| self.locked.jumps[&flow.flux]).collect();
        let fluxes = self.grouped(&fluxes, false);
        let balance = Balance::of_fluxes(self.model, &fluxes);
        let (n, graph) = (self.model.layout.state_count(), &mut self.model.graph);
        let f = balance.totals(graph);
        let tangent = graph.differentiate(&f, |graph, leaf| match graph[leaf].clone() {
            Node::Time => Some(graph.read(Address::scalar(Space::State, 2 * n))),
            Node::Read(own) if own.space == Space::State => {
                Some(graph.read(Address { offset: n + own.offset, ..own }))
            }
            _ => None,
        });
        let scalar = self.model.layout.states.iter().all(|state| state.symbol.indices.is_empty());
        self.model.layout.has_jacobian = scalar && n <= JACOBIAN_STATES && graph.work(&f) <= JACOBIAN_WORK;
        let mut entries = Vec::new();
        for column in (0..n).filter(|_| self.model.layout.has_jacobian) {
            let (state, one) = (graph.read(Address::scalar(Space::State, column)), graph.number(1.0));
            let slopes = graph.differentiate(&f, |_, leaf| (leaf == state).then_some(one));
            entries.extend(slopes.into_iter().enumerate().map(|(row, slope)| (row * n + column, slope)));
        }
        entries.retain(|&(_, slope)| !graph.is(slope, 0.0));
        entries.sort_unstable();
        self.kernel(Kernel::Rhs, &balance.roots(Area::Output, &f));
        self.kernel(Kernel::Tangent, &balance.roots(Area::Output, &tangent));
        let entries: Vec<Root> =
            entries.into_iter().map(|(at, slope)| Root::output(at, &[], slope)).collect();
        self.kernel(Kernel::Jacobian, &entries);
    }

    fn rates(&mut self) {
        let graph = &mut self.model.graph;
        let zero = graph.number(0.0);
        let each = self.model.flows.iter().map(|flow| {
            // A stage that lands just past a switch must not turn `if x > 0 then x else 0` negative.
            let locked = self.locked.jumps[&flow.rate];
            let negative = graph.binary(Operator::Less, locked, zero);
            let guarded = flow.kind != FlowKind::Signed && graph.uses(locked, Uses::MOVING);
            if guarded { graph.select(negative, flow.rate, locked) } else { locked }
        });
        let rates: Vec<Id> = each.collect();
        let rates = self.grouped(&rates, false);
        let each = self.model.flows.iter().zip(&self.model.layout.flows).zip(rates);
        let roots: Vec<Root> =
            each.map(|((flow, own), rate)| Root::output(own.offset, &flow.loops, rate.whole)).collect();
        self.kernel(Kernel::Rates, &roots);
    }

    fn denominators(&mut self) {
        let (mut exits, graph) = (Balance::new(self.model), &mut self.model.graph);
        let one = graph.number(1.0);
        for flow in self.model.flows.iter().filter(|flow| flow.to.is_none()) {
            if let Some(from) = flow.from.as_ref().filter(|_| !graph.uses(flow.rate, Uses::VARYING)) {
                exits.add(graph, from, &flow.loops, flow.rate, one);
            }
        }
        let totals = exits.totals(graph);
        self.kernel(Kernel::Exits, &exits.roots(Area::Output, &totals));
        let declared = self.model.denominators.iter().map(|&(state, value)| {
            let symbol = &self.model.layout.states[state].symbol;
            Root::output(symbol.offset, &self.model.axes(symbol), value)
        });
        self.kernel(Kernel::Denominators, &declared.collect::<Vec<_>>());
    }

    fn events(&mut self) {
        let (mut triggers, mut actions) = (Vec::new(), Vec::new());
        for (event, placed) in self.model.events.iter().zip(&self.model.layout.events) {
            triggers.extend(event.trigger.iter().enumerate().map(|(i, value)| {
                Root::output(placed.offset + i * placed.count, &event.loops, self.locked.full[value])
            }));
            let each = event.actions.iter().zip(&placed.actions);
            actions.extend(
                each.map(|(action, placed)| Root::output(placed.offset, &action.loops, action.value)),
            );
        }
        self.kernel(Kernel::Triggers, &triggers);
        self.kernel(Kernel::Actions, &actions);
        let functions = self.locked.functions.clone();
        self.kernel(Kernel::Switches, &self.switch_roots(Area::Output, 0, &functions));
    }

    /// Writes one value in the place of each switch, from `offset` on.
    fn switch_roots(&self, area: Area, offset: usize, values: &[Id]) -> Vec<Root> {
        let each = self.model.layout.switches.iter().zip(&self.locked.functions).zip(values);
        each.map(|((switch, &function), &value)| Root {
            area,
            ..Root::output(offset + switch.offset, self.model.graph.axes(function), value)
        })
        .collect()
    }

    fn quantities(&mut self) {
        let values = self.grouped(&self.model.quantities.clone(), false);
        let mut roots = Vec::new();
        for (at, value) in values.into_iter().enumerate() {
            let axes = self.model.axes(&self.model.layout.quantities[at].symbol);
            let (graph, layout) = (&self.model.graph, &mut self.model.layout);
            // One number is printed exactly as it was written. Only arrays are worth regrouping.
            let written = self.model.quantities[at];
            let value = if layout.indices.is_empty() { written } else { value.whole };
            let hoisted = if graph.axes(value) == axes { self.scheduler.hoist(graph, value) } else { None };
            let quantity = &mut layout.quantities[at];
            (quantity.constant, quantity.symbol.offset) =
                (hoisted.is_some(), hoisted.unwrap_or(layout.quantity_count));
            if hoisted.is_none() {
                roots.push(Root::output(layout.quantity_count, &axes, value));
                layout.quantity_count += size(&axes);
            }
        }
        self.kernel(Kernel::Quantities, &roots);
    }

    /// Only where the numerical analysis could not take another branch, and the code cannot grow with an index.
    fn closed_forms(&mut self) -> Option<()> {
        let layout = &self.model.layout;
        let steady = layout.switches.is_empty() && layout.flows.iter().all(|flow| !flow.uses_time);
        (layout.has_jacobian && layout.indices.is_empty() && steady).then_some(())?;
        let given = Given { params: &layout.defaults(), initial: None, drop_zeros: false };
        let ClosedForms { state, jacobian, r0, hold, .. } = closed::on_this_stack(self.model, &given)?;
        let graph = &self.model.graph;
        let jacobian =
            jacobian?.into_iter().map(|entry| Some(entry).filter(|&own| !graph.is(own, 0.0))).collect();
        for (kernel, values) in [
            (Kernel::ClosedFormsHold, vec![Some(hold?)]),
            (Kernel::DiseaseFree, state),
            (Kernel::DiseaseFreeJacobian, jacobian),
            (Kernel::R0, vec![r0]),
        ] {
            let each = values.into_iter().enumerate();
            let roots: Vec<Root> =
                each.filter_map(|(at, value)| Some(Root::output(at, &[], value?))).collect();
            self.kernels.push((kernel, Scheduler::unhoisted_routine(&self.model.layout, graph, &roots)));
        }
        Some(())
    }

    fn transforms(&mut self) -> Vec<(Transform, Routine)> {
        let fluxes: Vec<Id> = self.model.flows.iter().map(|flow| self.locked.full[&flow.flux]).collect();
        let fluxes = self.grouped(&fluxes, true);
        let balance = Balance::of_fluxes(self.model, &fluxes);
        let f = balance.totals(&mut self.model.graph);
        let switches = self.grouped(&self.locked.functions.clone(), true);
        let g: Vec<Id> = switches.into_iter().map(|switch| switch.whole).collect();
        [(Transform::Solution, &f[..]), (Transform::Switches, &[])]
            .map(|(transform, f)| {
                let (sizes, graph) = (self.scheduler.sizes, &mut self.model.graph);
                let own = transform::recurrences(graph, &[f, &g].concat(), sizes.states + sizes.switches);
                self.scheduler.sizes.row = sizes.row.max(own.row).max(1);
                // `Y(k + 1) = F(k) / (k + 1)`.
                let inverse = graph.order(Order::InverseNext);
                let (f_k, g_k) = own.coefficients.split_at(f.len());
                let next: Vec<Id> = f_k.iter().map(|&f_k| graph.mul(f_k, inverse)).collect();
                let mut roots = balance.roots(Area::Row(1), f);
                roots.extend(self.switch_roots(Area::Row(0), sizes.states, &g));
                roots.extend(own.kept.into_iter().map(|(address, value)| Root {
                    area: Area::RowK(0),
                    address,
                    value,
                    add: false,
                }));
                roots.extend(balance.roots(Area::RowK(1), &next));
                roots.extend(self.switch_roots(Area::RowK(0), sizes.states, g_k));
                let mut routine = self.scheduler.routine(&self.model.graph, &roots, Area::Row(0));
                if transform == Transform::Solution {
                    self.model.layout.matrices = product::find_products(&mut routine);
                }
                (transform, routine)
            })
            .into()
    }
}
