//! A checked model: its layout, and a node of the graph for each of its formulas.

use std::path::PathBuf;

use malaria_core::layout::{Layout, Symbol};
use malaria_core::{Operator, Series, limits};

use crate::diagnostic::Diagnostic;
use crate::distribution::Distribution;
use crate::files::TableLog;
use crate::graph::{Address, Axis, Graph, Id, Node, Space, Uses, Values, axes_of};
use crate::source::Span;
use crate::spelling::Spellings;

/// The most elements that are evaluated at compile time for one check.
pub(crate) const MOST_EVALUATED: usize = limits::MEMORY / 2;

/// Each list runs parallel to its namesake in the layout.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub layout: Layout,
    pub graph: Graph,
    /// The initial value of each state, with its position in `layout.states`, in an order in which
    /// those that use others come after them.
    pub initial: Vec<(usize, Id)>,
    pub flows: Vec<Flow>,
    pub reactions: Vec<Reaction>,
    /// Each `noise`, with the position of its flow. That of a reaction is with the reaction's first flow.
    pub noise: Vec<(usize, Id)>,
    /// For each count that reads a named flow, the position of its equation among the flows, and its formula in
    /// the inputs of [`Kernel::Chance`](malaria_core::layout::Kernel::Chance).
    pub(crate) counted_events: Vec<(usize, Id)>,
    pub stays: Vec<Stay>,
    pub quantities: Vec<Id>,
    /// The value of each let in a recurrence, with its formula as written, which reads that value at other subscripts.
    pub recurrences: Vec<(Id, Id)>,
    pub events: Vec<Event>,
    /// The value of each series.
    pub series: Vec<Id>,
    /// Each declared denominator with its position in `layout.states`. Time stands for the step.
    pub denominators: Vec<(usize, Id)>,
    /// The prior of each parameter that has one.
    pub priors: Vec<Random>,
    /// The `observe` lines. Their arguments read an incidence from its count, and `data` from [`Space::Row`].
    pub observations: Vec<Random>,
    /// The columns that `data` declares.
    pub data: Vec<Symbol>,
    /// The data files that it was read from.
    pub files: Vec<PathBuf>,
    pub spellings: Spellings,
    pub table_log: TableLog,
    pub warnings: Vec<Diagnostic>,
    /// Where its name stands.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub kind: FlowKind,
    /// Empty if it has none.
    pub name: String,
    pub span: Span,
    pub loops: Vec<Axis>,
    pub from: Option<Address>,
    pub to: Option<Address>,
    /// The flux for each member of the source, or the whole flux if there is no source.
    pub rate: Id,
    pub flux: Id,
    /// How many individuals it moves in each event of its reaction. 1 for a flow that is no part of one.
    pub multiple: f64,
}

/// One event with several changes, as it was written. The model's flows carry those changes.
#[derive(Clone, Debug)]
pub struct Reaction {
    pub loops: Vec<Axis>,
    /// The number of events in a unit of time.
    pub flux: Id,
    pub reactants: Vec<Participant>,
    pub products: Vec<Participant>,
}

#[derive(Clone, Debug)]
pub struct Participant {
    pub compartment: Address,
    pub multiple: f64,
}

/// A flow `after` a fixed stay. Its flux is `entry(t - length) exp(hazard(t - length) - hazard(t))`.
///
/// Its formulas are over the flow's loops.
#[derive(Clone, Debug)]
pub struct Stay {
    /// Its position among the flows.
    pub flow: usize,
    pub length: Id,
    /// The sum of the source's inflows.
    pub entry: Id,
    /// The sum of the source's other exit rates.
    pub exit_rate: Id,
    /// The flow's rate at rest as a paper would write it, for closed forms.
    pub(crate) plain_rate: Id,
    /// The count that integrates the exit rate.
    pub hazard: Address,
}

/// A parameter or a column of observations, with its distribution.
#[derive(Clone, Debug)]
pub struct Random {
    pub symbol: Symbol,
    pub distribution: Distribution,
    /// Over the symbol's axes.
    pub arguments: Vec<Id>,
    /// The distribution as it was written.
    pub text: String,
}

/// How a flow was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowKind {
    Rate,
    Flux,
    /// The end of a stay. Its rate is the one that has the same effect at rest; see [`Stay`].
    After,
    /// From matching terms of equations.
    Recovered,
    /// The whole equation of a var or a count.
    Signed,
}

/// The source and the target of a flow. None is the outside.
#[derive(Clone)]
pub(crate) struct Ends {
    pub(crate) from: Option<Address>,
    pub(crate) to: Option<Address>,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub loops: Vec<Axis>,
    /// The values that its [`Trigger`](malaria_core::layout::Trigger) lists.
    pub trigger: Vec<Id>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub loops: Vec<Axis>,
    pub value: Id,
}

impl Model {
    /// The axes over which a declared array's formula is written.
    pub fn axes(&self, symbol: &Symbol) -> Vec<Axis> {
        axes_of(&self.layout.dims(symbol))
    }

    /// The whole of a declared parameter or state.
    pub fn address(&self, space: Space, symbol: &Symbol) -> Address {
        Address::array(space, symbol.offset, &self.axes(symbol))
    }

    /// The reaction that the flow at a position is a part of, and whether that flow is its first.
    pub fn reaction_of(&self, flow: usize) -> Option<(&Reaction, bool)> {
        let position = self.layout.reactions.partition_point(|reaction| reaction.flows.end <= flow);
        let flows = &self.layout.reactions.get(position)?.flows;
        flows.contains(&flow).then(|| (&self.reactions[position], flows.start == flow))
    }

    /// The `noise` of the flow at a position.
    pub fn noise_of(&self, flow: usize) -> Option<Id> {
        let found = self.noise.binary_search_by_key(&flow, |&(noisy, _)| noisy).ok()?;
        Some(self.noise[found].1)
    }

    /// Whether a flow, a quantity or an event reads the past.
    pub fn has_delays(&self) -> bool {
        let actions = self.events.iter().flat_map(|event| &event.actions).map(|action| &action.value);
        let triggers = self.events.iter().flat_map(|event| &event.trigger);
        let fluxes = self.flows.iter().map(|flow| &flow.flux);
        let mut formulas = fluxes.chain(&self.quantities).chain(triggers).chain(actions);
        formulas.any(|&formula| self.graph.uses(formula, Uses::PAST))
    }

    /// Every formula that a run evaluates.
    pub(crate) fn formulas_mut(&mut self) -> Vec<&mut Id> {
        let mut formulas: Vec<&mut Id> = self.quantities.iter_mut().collect();
        formulas.extend(self.initial.iter_mut().map(|(_, formula)| formula));
        formulas.extend(self.flows.iter_mut().flat_map(|flow| [&mut flow.rate, &mut flow.flux]));
        formulas.extend(self.reactions.iter_mut().map(|reaction| &mut reaction.flux));
        formulas.extend(self.stays.iter_mut().flat_map(|stay| [&mut stay.entry, &mut stay.exit_rate]));
        for event in &mut self.events {
            formulas.extend(&mut event.trigger);
            formulas.extend(event.actions.iter_mut().map(|action| &mut action.value));
        }
        formulas
    }

    pub(crate) fn formulas(&mut self) -> Vec<Id> {
        self.formulas_mut().into_iter().map(|formula| *formula).collect()
    }

    /// Replaces each of [`formulas`](Self::formulas), in order.
    pub(crate) fn set_formulas(&mut self, replacements: impl IntoIterator<Item = Id>) {
        for (formula, replacement) in self.formulas_mut().into_iter().zip(replacements) {
            *formula = replacement;
        }
    }

    /// Rewrites every formula, as [`Graph::rewrite`] does.
    pub(crate) fn rewrite(&mut self, change: impl FnMut(&mut Graph, Id, Id) -> Id) {
        let formulas = self.formulas();
        let replacements = self.graph.rewrite(&formulas, change);
        self.set_formulas(formulas.iter().map(|formula| replacements[formula]));
    }

    /// Does a job on the model at rest, where a delayed value is the present one and a stay is left at a rate.
    pub(crate) fn at_rest<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let written = self.formulas();
        if written.iter().any(|&formula| self.graph.uses(formula, Uses::PAST)) {
            let plain_rates: Vec<(Id, Id)> =
                self.stays.iter().map(|stay| (self.flows[stay.flow].rate, stay.plain_rate)).collect();
            self.rewrite(|_, written, rebuilt| {
                plain_rates.iter().find(|&&(rate, _)| rate == written).map_or(rebuilt, |&(_, plain)| plain)
            });
            self.rewrite(|graph, _, rebuilt| match graph[rebuilt] {
                Node::Binary(Operator::Delay | Operator::Stay, present, _) => present,
                _ => rebuilt,
            });
        }
        let result = job(self);
        self.set_formulas(written);
        result
    }

    /// The values of a formula at `t = 0` and the default parameters. `known` holds the values of its parts
    /// that earlier calls with the same state have found.
    pub(crate) fn at_defaults(
        &self,
        id: Id,
        loops: &[Axis],
        state: &dyn Fn(usize) -> f64,
        known: &mut Values,
    ) -> Vec<f64> {
        let read = |space: Space, position: usize| match space {
            Space::Param => {
                let param = self.layout.param(position);
                param.default(position - param.symbol.offset)
            }
            Space::Data => {
                let (piece, _) = self.layout.series[position / Series::PIECE].piece(0.0);
                piece[position % Series::PIECE]
            }
            _ => state(position),
        };
        self.graph.evaluate_with(id, loops, 0.0, &read, known)
    }
}

impl Ends {
    pub(crate) fn between(from: &Address, to: &Address) -> Self {
        Self { from: Some(from.clone()), to: Some(to.clone()) }
    }

    pub(crate) fn entering(compartment: &Address) -> Self {
        Self { from: None, to: Some(compartment.clone()) }
    }

    pub(crate) fn leaving(compartment: &Address) -> Self {
        Self { from: Some(compartment.clone()), to: None }
    }
}

impl Flow {
    /// A flow without a name. `value` is its rate if it is of that kind, and else its flux.
    pub(crate) fn new(
        graph: &mut Graph,
        kind: FlowKind,
        span: Span,
        loops: Vec<Axis>,
        ends: Ends,
        value: Id,
    ) -> Self {
        let Ends { from, to } = ends;
        let source = from.clone().map(|address| graph.read(address));
        let mut flow = Self {
            kind,
            name: String::new(),
            span,
            loops,
            from,
            to,
            rate: value,
            flux: value,
            multiple: 1.0,
        };
        match source {
            Some(source) if kind == FlowKind::Rate => flow.flux = graph.mul(value, source),
            Some(source) => flow.rate = per_capita(graph, value, source),
            None => {}
        }
        flow
    }
}

/// `flux / source`, cancelled where the source is a factor.
fn per_capita(graph: &mut Graph, flux: Id, source: Id) -> Id {
    match graph.cancel(flux, source) {
        None => graph.binary(Operator::PerCapita, flux, source),
        // The flux `S / N` is 0 in an empty group, but its rate `1 / N` does not exist there.
        Some(rate) if graph.has_share(rate) => graph.binary(Operator::OrZero, rate, source),
        Some(rate) => rate,
    }
}
