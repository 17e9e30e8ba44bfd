//! Everything about a model but its formulas: what it declares, and where each value lies.
//!
//! A model's memory is one array: parameters, pieces of series, modes of switches and hoisted values
//! (together its constants), then scratch space, then one row for each order of its transform. Arrays are
//! row-major.

use std::ops::Range;

use crate::{Series, names};

/// A derived function from memory, time and state to a list of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Hoists what depends on parameters alone. No output.
    Prepare,
    /// Hoists what also depends on series and modes. No output.
    Refresh,
    /// Fills in each initial value that is NaN in the output.
    Initial,
    /// The right-hand side `f`.
    Rhs,
    /// Each flow's rate, or its flux if it has no source.
    Rates,
    /// Each compartment's sum of constant rates to the outside.
    Exits,
    /// The declared denominators, at a step given in place of time.
    Denominators,
    /// `J v + s ∂f/∂t`, from an input of `y`, `v` and `s` in a row.
    Tangent,
    /// The entries of `J` that can be nonzero, in a row-major matrix. Only if [`Layout::has_jacobian`].
    Jacobian,
    /// The function whose sign or floor is each switch's mode.
    Switches,
    /// The times and conditions of events.
    Triggers,
    /// The values that events assign or move.
    Actions,
    /// [`Kernel::Rhs`] for a run with a history and no lag of 0, without the work that only the model at rest needs.
    DelayedRhs,
    /// The present value of each delayed quantity, for the history to keep.
    Delayed,
    /// The lag of each delayed quantity. Then, for those of a [`Stay`], the steady entry and the exit rate.
    Lags,
    /// What only a stochastic run needs, from an input of `y` and then a number of events for each flow. In the
    /// place of a flow it writes the flow's `noise`, and in that of a count's equation what those events add.
    Chance,
    /// Every named quantity that is not constant.
    Quantities,
    /// 1 if the next three hold. All four take the initial state, and are missing where there is no closed form.
    ClosedFormsHold,
    DiseaseFree,
    /// The entries among compartments and vars that can be nonzero, in a row-major matrix.
    DiseaseFreeJacobian,
    R0,
}

impl Kernel {
    /// Whether the speed of a run depends on it.
    pub fn is_called_at_each_step(self) -> bool {
        matches!(self, Self::Rhs | Self::Rates | Self::Tangent | Self::DelayedRhs | Self::Delayed)
    }
}

/// A derived differential transform, which fills in rows of coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    /// From the state in row 0: the state to row `order`, and the switches to the row before.
    Solution,
    /// From the state in rows `0..order`: the switches in those rows.
    Switches,
}

/// The lengths that inner loops need. They are compile-time constants for a compiled model.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Sizes {
    pub states: usize,
    pub flows: usize,
    pub switches: usize,
    /// The number of delayed quantities.
    pub delayed: usize,
    /// Where the constants end.
    pub constants: usize,
    /// Where the rows start.
    pub rows: usize,
    /// The length of a row: states, switches, then intermediate series.
    pub row: usize,
}

/// The shape of a matrix times a vector. It has at least [`Product::BLOCK`] rows and columns, and
/// one of the matrix's two strides is 1.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub rows: usize,
    pub columns: usize,
    pub row_stride: usize,
    pub column_stride: usize,
    pub vector_stride: usize,
    pub target_stride: usize,
}

impl Product {
    /// The rows that are summed together.
    pub const BLOCK: usize = 6;
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub name: String,
    pub doc: String,
    /// The date of `t = 0`, in days since 1970-01-01.
    pub epoch: Option<f64>,
    pub indices: Vec<Index>,
    pub params: Vec<Param>,
    /// Compartments and vars as declared, then counts.
    pub states: Vec<State>,
    pub infected: Vec<Range<usize>>,
    pub populations: Vec<Population>,
    pub quantities: Vec<Quantity>,
    /// The flows, and the equation of each var and count as a flow from the outside.
    pub flows: Vec<Flow>,
    pub reactions: Vec<Reaction>,
    pub series: Vec<Series>,
    pub switches: Vec<Switch>,
    pub events: Vec<Event>,
    pub delays: Vec<Delay>,
    pub stays: Vec<Stay>,
    /// The states that have a declared denominator.
    pub denominators: Vec<Range<usize>>,
    /// The constants that [`Transform::Solution`] reads as the matrix of a [`Product`].
    pub matrices: Vec<Range<usize>>,
    pub has_jacobian: bool,
    /// The output lengths of [`Kernel::Triggers`], [`Kernel::Actions`] and [`Kernel::Quantities`].
    pub trigger_count: usize,
    pub action_count: usize,
    pub quantity_count: usize,
}

/// Members are `labels`, or else the numbers from `first` on.
#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    pub labels: Vec<String>,
    pub first: i64,
    pub len: usize,
}

/// A named array. A scalar has no indices and one element.
#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub doc: String,
    pub indices: Vec<usize>,
    pub offset: usize,
    pub len: usize,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub symbol: Symbol,
    /// One value for all elements, or one each.
    pub defaults: Vec<f64>,
    pub range: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub symbol: Symbol,
    pub kind: StateKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateKind {
    Compartment,
    Var,
    /// The integral behind a `count` or an `incidence`.
    Count,
}

#[derive(Clone, Debug)]
pub struct Population {
    pub name: String,
    pub doc: String,
    /// Positions in [`Layout::states`].
    pub members: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Quantity {
    pub symbol: Symbol,
    pub kind: QuantityKind,
    /// Whether it lies among the constants, not in the output of [`Kernel::Quantities`].
    pub constant: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuantityKind {
    Output,
    Count,
    /// Holds the integral since the start, of which rows show the differences.
    Incidence,
    Let,
    Population,
    Flow,
    Series,
}

/// A position for each point of a loop nest: `offset + Σ strides[d] * point[d]`.
#[derive(Clone, Debug)]
pub struct View {
    pub offset: usize,
    pub strides: Vec<usize>,
}

/// One flow for each point of `dims`, whose rates lie from `offset` on.
#[derive(Clone, Debug)]
pub struct Flow {
    /// Empty if it has none.
    pub name: String,
    pub line: usize,
    pub dims: Vec<usize>,
    pub offset: usize,
    pub from: Option<View>,
    pub to: Option<View>,
    /// Whether it is the equation of a var or a count, and so may be negative.
    pub signed: bool,
    pub sign: RateSign,
    /// Whether it was recovered from equations, and not written as a flow.
    pub recovered: bool,
    pub uses_time: bool,
    /// The first state that its rate may depend on.
    pub first_state: Option<usize>,
}

/// What the form of a rate shows of its sign, where no parameter and no compartment is negative. Later ones say more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RateSign {
    Unknown,
    /// In each stratum it is a constant, such as `1 - efficacy`, times something that is never negative.
    Fixed,
    NeverNegative,
}

/// One event with several changes, such as `2 P -> P2`. Equations and schemes see only the flows that carry its changes.
#[derive(Clone, Debug)]
pub struct Reaction {
    /// The positions of those flows in [`Layout::flows`]. They all have the reaction's strata.
    pub flows: Range<usize>,
    /// How many individuals the first of them moves in one event.
    pub first_multiple: f64,
    pub reactants: Vec<Participant>,
    pub products: Vec<Participant>,
}

/// A term on one side of a reaction.
#[derive(Clone, Debug)]
pub struct Participant {
    pub compartment: View,
    pub multiple: f64,
}

#[derive(Clone, Debug)]
pub struct Switch {
    pub kind: SwitchKind,
    /// The expression that switches, for messages.
    pub text: String,
    pub offset: usize,
    pub len: usize,
    pub uses_state: bool,
    /// Whether it reads a delayed quantity.
    pub uses_past: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchKind {
    /// The mode is the function's sign: -1, 0 or 1.
    Sign,
    /// The mode is the function's floor.
    Floor,
    /// A sign that no formula reads. It marks the edge of a smooth pulse, which a Taylor series taken far
    /// from it does not show, so that an adaptive step cannot pass over the pulse.
    Edge,
    /// A root such as `sqrt(x)`, which no formula reads as a mode either. The root is never negative, but its
    /// Taylor series may go on through 0, so an adaptive step ends before that.
    Branch,
}

impl SwitchKind {
    /// Whether the model depends on its mode.
    pub fn is_read(self) -> bool {
        matches!(self, Self::Sign | Self::Floor)
    }
}

/// An array of delayed quantities, from `offset` on among them all.
#[derive(Clone, Debug)]
pub struct Delay {
    /// The delay as it was written, for messages.
    pub text: String,
    pub offset: usize,
    pub len: usize,
}

/// A flow `source -> target after tau`, for each point of `dims`.
#[derive(Clone, Debug)]
pub struct Stay {
    pub dims: Vec<usize>,
    pub source: View,
    pub target: Option<View>,
    /// The count that holds the integral of the source's other exit rates, its cumulative hazard.
    pub hazard: View,
    /// Where, among the delayed quantities, the source's inflow lies, and where that count.
    pub entry_slot: usize,
    pub hazard_slot: usize,
}

/// `count` events, one for each pass of the `for`s around it.
#[derive(Clone, Debug)]
pub struct Event {
    pub text: String,
    pub line: usize,
    pub count: usize,
    pub trigger: Trigger,
    /// Where its values lie in the output of [`Kernel::Triggers`], each as `count` in a row.
    pub offset: usize,
    pub actions: Vec<Action>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// One value: the time.
    At,
    /// Three values: the period, the first time and the last.
    Every,
    /// One value: the condition.
    When,
    /// As `When`, but not at the start.
    Becomes,
}

/// One action for each point of `dims`, which begin with its event's, with values from `offset` on.
#[derive(Clone, Debug)]
pub struct Action {
    pub dims: Vec<usize>,
    pub offset: usize,
    pub effect: Effect,
}

#[derive(Clone, Debug)]
pub enum Effect {
    SetState(View),
    SetParam(View),
    Move(Option<View>, Option<View>),
}

impl Index {
    pub fn member(&self, position: usize) -> String {
        self.labels.get(position).cloned().unwrap_or_else(|| (self.first + position as i64).to_string())
    }

    pub fn members(&self) -> Vec<String> {
        (0..self.len).map(|position| self.member(position)).collect()
    }

    /// The first of some subscripts without any quotes, and what follows its comma. A label may hold commas.
    fn split_member<'a>(&self, subscripts: &'a str) -> (&'a str, Option<&'a str>) {
        let commas = subscripts.match_indices(',').map(|(comma, _)| comma);
        let splits: Vec<(&str, Option<&str>)> = commas
            .chain([subscripts.len()])
            .map(|end| (subscripts[..end].trim().trim_matches('"'), subscripts.get(end + 1..)))
            .collect();
        *splits.iter().find(|(member, _)| self.position(member).is_some()).unwrap_or(&splits[0])
    }

    pub fn position(&self, member: &str) -> Option<usize> {
        if !self.labels.is_empty() {
            return self.labels.iter().position(|label| label == member);
        }
        let position = member.parse::<i64>().ok()?.checked_sub(self.first)?;
        usize::try_from(position).ok().filter(|&position| position < self.len)
    }
}

impl Symbol {
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.len
    }
}

impl Param {
    pub fn default(&self, element: usize) -> f64 {
        self.defaults[element % self.defaults.len()]
    }
}

impl View {
    /// The position at the `point`-th point of `dims`.
    pub fn at(&self, dims: &[usize], mut point: usize) -> usize {
        let mut position = self.offset;
        for (dim, stride) in dims.iter().zip(&self.strides).rev() {
            position += point % dim * stride;
            point /= dim;
        }
        position
    }
}

impl Flow {
    pub fn count(&self) -> usize {
        self.dims.iter().product()
    }

    /// The source and the target at a point.
    pub fn ends(&self, point: usize) -> (Option<usize>, Option<usize>) {
        let end = |view: &Option<View>| view.as_ref().map(|view| view.at(&self.dims, point));
        (end(&self.from), end(&self.to))
    }
}

impl Layout {
    pub fn param_count(&self) -> usize {
        self.params.last().map_or(0, |param| param.symbol.range().end)
    }

    pub fn state_count(&self) -> usize {
        self.states.last().map_or(0, |state| state.symbol.range().end)
    }

    /// Compartments and vars, without counts.
    pub fn visible_count(&self) -> usize {
        let visible = self.states.partition_point(|state| state.kind != StateKind::Count);
        self.states[..visible].last().map_or(0, |state| state.symbol.range().end)
    }

    pub fn flow_count(&self) -> usize {
        self.flows.last().map_or(0, |flow| flow.offset + flow.count())
    }

    pub fn switch_count(&self) -> usize {
        self.switches.last().map_or(0, |switch| switch.offset + switch.len)
    }

    /// Where the modes start in memory.
    pub fn modes(&self) -> usize {
        self.param_count() + self.series.len() * Series::PIECE
    }

    pub fn delayed_count(&self) -> usize {
        self.delays.last().map_or(0, |delay| delay.offset + delay.len)
    }

    /// Where the past starts in memory, if the model has delays. Its first value is 1 in a run that has a history, and
    /// the past value of each delayed quantity follows. While it is 0 the model is at rest, and `delay(x, tau)` is `x`.
    pub fn past(&self) -> usize {
        self.modes() + self.switch_count()
    }

    /// Where the hoisted values start in memory.
    pub fn hoisted(&self) -> usize {
        self.past() + if self.delays.is_empty() { 0 } else { 1 + self.delayed_count() }
    }

    pub fn defaults(&self) -> Vec<f64> {
        self.params
            .iter()
            .flat_map(|param| (0..param.symbol.len).map(|element| param.default(element)))
            .collect()
    }

    /// The declaration that holds a position of the state.
    pub fn state(&self, position: usize) -> &State {
        &self.states[self.state_number(position)]
    }

    /// Where that declaration lies in [`Layout::states`].
    pub fn state_number(&self, position: usize) -> usize {
        self.states.partition_point(|state| state.symbol.offset <= position) - 1
    }

    pub fn param(&self, position: usize) -> &Param {
        &self.params[self.params.partition_point(|param| param.symbol.offset <= position) - 1]
    }

    pub fn flow(&self, position: usize) -> &Flow {
        &self.flows[self.flows.partition_point(|flow| flow.offset <= position) - 1]
    }

    pub fn switch(&self, position: usize) -> &Switch {
        &self.switches[self.switches.partition_point(|switch| switch.offset <= position) - 1]
    }

    pub fn dims(&self, symbol: &Symbol) -> Vec<usize> {
        symbol.indices.iter().map(|&index| self.indices[index].len).collect()
    }

    /// `S[child,north]`, for a position in the symbol's range.
    pub fn element_name(&self, symbol: &Symbol, position: usize) -> String {
        let mut rest = position - symbol.offset;
        let mut members = Vec::new();
        for index in symbol.indices.iter().rev().map(|&index| &self.indices[index]) {
            members.insert(0, index.member(rest % index.len));
            rest /= index.len;
        }
        if members.is_empty() {
            symbol.name.clone()
        } else {
            format!("{}[{}]", symbol.name, members.join(","))
        }
    }

    pub fn state_name(&self, position: usize) -> String {
        self.element_name(&self.state(position).symbol, position)
    }

    pub fn param_name(&self, position: usize) -> String {
        self.element_name(&self.param(position).symbol, position)
    }

    /// The reaction that an entry of [`Layout::flows`] is a part of.
    pub fn reaction_of(&self, flow: usize) -> Option<&Reaction> {
        let candidate = self.reactions.partition_point(|reaction| reaction.flows.end <= flow);
        self.reactions.get(candidate).filter(|reaction| reaction.flows.contains(&flow))
    }

    /// `2 P + Q`, for one side of a reaction at a point of its strata.
    fn describe_side(&self, side: &[Participant], dims: &[usize], point: usize) -> String {
        let term = |participant: &Participant| {
            let name = self.state_name(participant.compartment.at(dims, point));
            if participant.multiple == 1.0 { name } else { format!("{} {name}", participant.multiple) }
        };
        if side.is_empty() { "_".to_owned() } else { side.iter().map(term).collect::<Vec<_>>().join(" + ") }
    }

    /// "the flow `infection` (S -> I, line 7)", for messages.
    pub fn describe_flow(&self, position: usize) -> String {
        let flow = self.flow(position);
        let point = position - flow.offset;
        let (from, to) = flow.ends(point);
        let name = |end: Option<usize>| end.map_or("_".to_owned(), |state| self.state_name(state));
        let [from, to] =
            match self.reaction_of(self.flows.partition_point(|flow| flow.offset <= position) - 1) {
                Some(reaction) => [&reaction.reactants, &reaction.products]
                    .map(|side| self.describe_side(side, &flow.dims, point)),
                None => [from, to].map(name),
            };
        match (flow.signed, flow.name.as_str()) {
            (true, _) => format!("the equation of `{to}` (line {})", flow.line),
            (false, "") => format!("the flow `{from} -> {to}` (line {})", flow.line),
            (false, name) => format!("the flow `{name}` ({from} -> {to}, line {})", flow.line),
        }
    }

    /// The positions that the subscripts of `S[child,north]` pick from a symbol; all of them without any.
    pub fn elements(&self, symbol: &Symbol, subscripts: Option<&str>) -> Result<Range<usize>, String> {
        let Some(subscripts) = subscripts else { return Ok(symbol.range()) };
        let misfit = || {
            let example = self.element_name(symbol, symbol.offset);
            format!("`{}[{subscripts}]` does not fit; write it like `{example}`", symbol.name)
        };
        let mut rest = Some(subscripts);
        let mut element = 0;
        for index in symbol.indices.iter().map(|&index| &self.indices[index]) {
            let (member, later) = index.split_member(rest.ok_or_else(misfit)?);
            element = element * index.len + index.position(member).ok_or_else(|| no_member(index, member))?;
            rest = later;
        }
        if rest.is_some() {
            return Err(misfit());
        }
        Ok(symbol.offset + element..symbol.offset + element + 1)
    }
}

/// The message for a member that an index lacks.
pub fn no_member(index: &Index, member: &str) -> String {
    let hint = if index.labels.is_empty() {
        format!("it runs from {} to {}", index.first, index.member(index.len - 1))
    } else {
        names::suggest(member, index.labels.iter().map(String::as_str))
    };
    format!("the index `{}` has no member `{member}`; {hint}", index.name)
}
