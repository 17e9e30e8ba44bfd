//! A model's flows and events with their strata written out, and what stands in the way of controlling them.

use malaria_core::Series;
use malaria_core::layout::{Effect, Trigger};
use malaria_dsl::Model;
use malaria_dsl::graph::{Address, Elements, Graph, Id, Node, Space, Uses, point_of, size};
use malaria_engine::{Error, ErrorKind, Result};

use crate::problem::Problem;

/// The limit on the operations of one evaluation of the equations.
const MOST_WORK: usize = 500_000;

/// One flow in one stratum. An end that is `None` is the outside.
pub(crate) struct Arrow {
    /// Its position among the model's flows.
    pub(crate) flow: usize,
    pub(crate) from: Option<usize>,
    pub(crate) to: Option<usize>,
    pub(crate) flux: Id,
}

/// One pass of an event, as the new value of each state or parameter that it changes.
pub(crate) struct Assignments {
    pub(crate) event: usize,
    pub(crate) pass: usize,
    /// Each target, as the node that reads it, with its value.
    pub(crate) values: Vec<(Id, Id)>,
}

/// A flow `after` a fixed stay, in one stratum; see [`malaria_dsl::Stay`].
pub(crate) struct Stay {
    pub(crate) source: usize,
    /// The state that integrates the source's other exit rates.
    pub(crate) hazard: usize,
    pub(crate) flux: Id,
    pub(crate) length: Id,
    pub(crate) entry: Id,
    pub(crate) exit_rate: Id,
    /// Those who are there at the start entered as fast as they would leave at rest.
    pub(crate) entry_at_start: Id,
}

pub(crate) struct Equations {
    pub(crate) stays: Vec<Stay>,
    pub(crate) arrows: Vec<Arrow>,
    /// The right-hand side of each state.
    pub(crate) slopes: Vec<Id>,
    pub(crate) assignments: Vec<Assignments>,
}

impl Equations {
    /// `graph` must be a copy of the model's, and gets the new nodes.
    pub(crate) fn new(problem: &Problem<'_>, graph: &mut Graph) -> Result<Self> {
        let model = problem.model;
        require_supported(model)?;
        let mut elements = Elements::default();
        let mut arrows = Vec::new();
        let mut slopes = vec![graph.number(0.0); model.layout.state_count()];
        for (flow, placed) in model.flows.iter().zip(&model.layout.flows) {
            for stratum in 0..placed.count() {
                let (from, to) = placed.ends(stratum);
                if from == to {
                    continue;
                }
                let flux = graph.element_among(flow.flux, &point_of(&flow.loops, stratum), &mut elements);
                if let Some(source) = from {
                    slopes[source] = graph.sub(slopes[source], flux);
                }
                if let Some(target) = to {
                    slopes[target] = graph.add(slopes[target], flux);
                }
                arrows.push(Arrow { flow: placed.offset + stratum, from, to, flux });
            }
        }
        let mut assignments = Vec::new();
        for (event, placed) in model.layout.events.iter().enumerate() {
            for pass in 0..placed.count {
                assignments.push(Assignments::new(model, graph, event, pass, &mut elements));
            }
        }
        let stays = Stay::all(model, graph, &mut elements);
        let equations = Self { stays, arrows, slopes, assignments };
        equations.require_stays_outside_events(model, graph)?;
        equations.require_controls_outside_events(problem, graph)?;
        equations.require_controls_matter(problem, graph)?;
        Ok(equations)
    }

    fn require_stays_outside_events(&self, model: &Model, graph: &Graph) -> Result<()> {
        for Assignments { event, values, .. } in &self.assignments {
            let targets: Vec<Id> = values.iter().map(|&(target, _)| target).collect();
            let changed = reads(graph, &targets, Space::State);
            if let Some(stay) = self.stays.iter().find(|stay| changed.contains(&stay.source)) {
                let name = model.layout.state_name(stay.source);
                let line = model.layout.events[*event].line;
                let message = format!(
                    "optimal control cannot follow the event on line {line} through the stay in `{name}`"
                );
                return Err(Error::new(ErrorKind::NotApplicable, message)
                    .with_help("write the event as a flow, or the stay as a chain of compartments"));
            }
        }
        Ok(())
    }

    fn require_controls_outside_events(&self, problem: &Problem<'_>, graph: &Graph) -> Result<()> {
        for Assignments { event, values, .. } in &self.assignments {
            let roots: Vec<Id> = values.iter().flat_map(|&(target, value)| [target, value]).collect();
            let read = reads(graph, &roots, Space::Param);
            if let Some(position) = problem.elements().find(|position| read.contains(position)) {
                let layout = &problem.model.layout;
                let name = layout.param_name(position);
                let event = &layout.events[*event];
                let message =
                    format!("the control `{name}` is in the event `{}` (line {})", event.text, event.line);
                let help =
                    "a control acts through rates; write the event as a flow, or give it another parameter";
                return Err(Error::new(ErrorKind::NotApplicable, message).with_help(help));
            }
        }
        Ok(())
    }

    /// An error for a control that is in no equation that the cost depends on.
    fn require_controls_matter(&self, problem: &Problem<'_>, graph: &Graph) -> Result<()> {
        let mut roots = self.slopes[problem.cost.clone()].to_vec();
        loop {
            let reached = graph.reachable(&roots);
            let assigned = self.assignments.iter().flat_map(|assignments| &assignments.values);
            let assigned = assigned.filter(|(target, _)| reached.binary_search(target).is_ok());
            let mut wider = roots.clone();
            wider.extend(reads(graph, &roots, Space::State).into_iter().map(|state| self.slopes[state]));
            wider.extend(assigned.map(|&(_, value)| value));
            wider.sort_unstable();
            wider.dedup();
            if wider == roots {
                break;
            }
            roots = wider;
        }
        let read = reads(graph, &roots, Space::Param);
        let mut controls = problem.controls.iter();
        let Some(idle) =
            controls.find(|control| !read.iter().any(|position| control.positions.contains(position)))
        else {
            return Ok(());
        };
        let cost = &problem.model.layout.state(problem.cost.start).symbol.name;
        let message = format!("the control `{}` changes nothing: `{cost}` does not depend on it", idle.name);
        Err(Error::new(ErrorKind::Setting, message)
            .with_help("put it in a rate, or leave it out of the controls"))
    }
}

impl Stay {
    fn all(model: &Model, graph: &mut Graph, elements: &mut Elements) -> Vec<Self> {
        let mut stays = Vec::new();
        for stay in &model.stays {
            let flow = &model.flows[stay.flow];
            let placed = &model.layout.flows[stay.flow];
            for stratum in 0..placed.count() {
                let (Some(source), _) = placed.ends(stratum) else { continue };
                let point = point_of(&flow.loops, stratum);
                let [flux, rate, length, entry, exit_rate] =
                    [flow.flux, flow.rate, stay.length, stay.entry, stay.exit_rate]
                        .map(|formula| graph.element_among(formula, &point, elements));
                let members = leaf(graph, Space::State, source);
                let total_rate = graph.add(rate, exit_rate);
                let entry_at_start = graph.mul(total_rate, members);
                let hazard = stay.hazard.view(&flow.loops).at(&placed.dims, stratum);
                stays.push(Self { source, hazard, flux, length, entry, exit_rate, entry_at_start });
            }
        }
        stays
    }

    pub(crate) fn formulas_mut(&mut self) -> [&mut Id; 5] {
        [&mut self.flux, &mut self.length, &mut self.entry, &mut self.exit_rate, &mut self.entry_at_start]
    }
}

impl Assignments {
    /// All values are taken first, and then the actions are carried out in order.
    fn new(model: &Model, graph: &mut Graph, event: usize, pass: usize, elements: &mut Elements) -> Self {
        let mut assignments = Self { event, pass, values: Vec::new() };
        let placed_event = &model.layout.events[event];
        for (action, placed) in model.events[event].actions.iter().zip(&placed_event.actions) {
            let per_pass = size(&action.loops) / placed_event.count;
            for point in pass * per_pass..(pass + 1) * per_pass {
                let value = graph.element_among(action.value, &point_of(&action.loops, point), elements);
                match &placed.effect {
                    Effect::SetState(view) => {
                        *assignments.entry(graph, Space::State, view.at(&placed.dims, point)) = value;
                    }
                    Effect::SetParam(view) => {
                        *assignments.entry(graph, Space::Param, view.at(&placed.dims, point)) = value;
                    }
                    Effect::Move(from, to) => {
                        for (end, change) in [(from, graph.negate(value)), (to, value)] {
                            let Some(view) = end else { continue };
                            let entry = assignments.entry(graph, Space::State, view.at(&placed.dims, point));
                            *entry = graph.add(*entry, change);
                        }
                    }
                }
            }
        }
        assignments
    }

    /// The new value of a target, which is at first its old one.
    fn entry(&mut self, graph: &mut Graph, space: Space, position: usize) -> &mut Id {
        let target = leaf(graph, space, position);
        let known = self.values.iter().position(|&(known, _)| known == target);
        let place = known.unwrap_or(self.values.len());
        if known.is_none() {
            self.values.push((target, target));
        }
        &mut self.values[place].1
    }
}

/// The node that reads one position of a space.
pub(crate) fn leaf(graph: &mut Graph, space: Space, position: usize) -> Id {
    graph.read(Address::scalar(space, position))
}

/// The positions in a space that some written-out formulas read.
pub(crate) fn reads(graph: &Graph, roots: &[Id], space: Space) -> Vec<usize> {
    let position = |id: Id| match &graph[id] {
        Node::Read(address) if address.space == space => Some(address.offset),
        _ => None,
    };
    graph.reachable(roots).into_iter().filter_map(position).collect()
}

/// The positions of the series that some written-out formulas read.
pub(crate) fn series_read(graph: &Graph, roots: &[Id]) -> Vec<usize> {
    let mut series: Vec<usize> =
        reads(graph, roots, Space::Data).into_iter().map(|slot| slot / Series::PIECE).collect();
    series.sort_unstable();
    series.dedup();
    series
}

fn require_supported(model: &Model) -> Result<()> {
    let actions = model.events.iter().flat_map(|event| &event.actions).map(|action| action.value);
    if actions.clone().any(|action| model.graph.uses(action, Uses::PAST)) {
        let message = "optimal control cannot follow a delay within an event";
        return Err(Error::new(ErrorKind::NotApplicable, message).with_help("use the present value there"));
    }
    let formulas: Vec<Id> = model.flows.iter().map(|flow| flow.flux).chain(actions).collect();
    let mut events = model.layout.events.iter();
    if let Some(event) = events.find(|event| matches!(event.trigger, Trigger::When | Trigger::Becomes)) {
        let message = format!(
            "optimal control needs events at fixed times, and `{}` (line {}) waits for a condition",
            event.text, event.line
        );
        return Err(Error::new(ErrorKind::NotApplicable, message).with_help("write it with `at` or `every`"));
    }
    if model.graph.work(&formulas) > MOST_WORK {
        let message =
            "over their strata, the equations pass the limit of 500,000 operations for optimal control";
        return Err(Error::new(ErrorKind::Limit, message).with_help("use smaller indices"));
    }
    Ok(())
}
