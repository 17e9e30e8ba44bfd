//! Delays and stays, as quantities that a run records and reads back later.
//!
//! The present value of each *delayed quantity* is one more output of the equations, and its past value one more input
//! after the state. The adjoint then needs no rule for a delay.

use malaria_core::{Function, Operator, Series};
use malaria_dsl::graph::{Graph, Id, Node, Space, Uses};
use malaria_engine::{Error, ErrorKind, Result};
use rustc_hash::FxHashMap;

use crate::equations::{Stay, leaf, series_read};
use crate::tape::{Inputs, Tape};

pub(crate) struct Quantity {
    pub(crate) present: Id,
    pub(crate) lag: f64,
    pub(crate) before_start: BeforeStart,
}

/// Before the start, the state and the controls hold still while time moves.
pub(crate) enum BeforeStart {
    Formula(Id),
    /// A value and a slope, both taken at the start.
    Line([Id; 2]),
}

/// The delayed quantities of some formulas, and each formula with their past values in place of its delays. Those are
/// read as the states from `first_input` on.
pub(crate) fn lower(
    graph: &mut Graph,
    formulas: &[Id],
    stays: &[Stay],
    first_input: usize,
) -> Result<(Vec<Quantity>, FxHashMap<Id, Id>)> {
    let mut quantities = Vec::new();
    let mut exits = FxHashMap::default();
    for stay in stays {
        let lag = constant_lag(graph, stay.length)?;
        let [entered, hazard_at_entry] =
            [0, 1].map(|k| leaf(graph, Space::State, first_input + quantities.len() + k));
        let hazard = leaf(graph, Space::State, stay.hazard);
        let steady_entry = BeforeStart::Line([stay.entry_at_start, graph.number(0.0)]);
        quantities.push(Quantity { present: stay.entry, lag, before_start: steady_entry });
        quantities.push(Quantity {
            present: hazard,
            lag,
            before_start: BeforeStart::Line([hazard, stay.exit_rate]),
        });
        let log_survival = graph.sub(hazard_at_entry, hazard);
        let survival = graph.call(Function::Exp, log_survival);
        exits.insert(stay.flux, graph.mul(entered, survival));
    }
    for node in graph.reachable(formulas) {
        if let Node::Binary(Operator::Delay, present, lag) = graph[node] {
            exits.insert(node, leaf(graph, Space::State, first_input + quantities.len()));
            let lag = constant_lag(graph, lag)?;
            quantities.push(Quantity { present, lag, before_start: BeforeStart::Formula(present) });
        }
    }
    let roots: Vec<Id> =
        formulas.iter().copied().chain(quantities.iter().map(|quantity| quantity.present)).collect();
    let lowered =
        graph.rewrite(&roots, |_, written, rebuilt| exits.get(&written).copied().unwrap_or(rebuilt));
    for quantity in &mut quantities {
        quantity.present = lowered[&quantity.present];
    }
    Ok((quantities, lowered))
}

/// Parameters that never change must have been replaced by numbers.
fn constant_lag(graph: &Graph, lag: Id) -> Result<f64> {
    graph.as_number(lag).filter(|&lag| lag > 0.0).ok_or_else(|| {
        let message = "optimal control needs delays of a fixed, positive length";
        Error::new(ErrorKind::NotApplicable, message)
            .with_help("keep the controls and the events out of each delay's length")
    })
}

/// The value of a delayed quantity before the start.
#[derive(Clone)]
pub(crate) enum Prehistory {
    Line { start: f64, value: f64, slope: f64 },
    Timed(Box<TimedFormula>),
}

/// A formula at the initial state, with the controls idle.
#[derive(Clone)]
pub(crate) struct TimedFormula {
    tape: Tape,
    /// Those that it reads, each with the register of its piece.
    series: Vec<(usize, Series)>,
}

/// What holds still before the start.
pub(crate) struct Origin<'a> {
    pub(crate) time: f64,
    pub(crate) state: &'a [f64],
    pub(crate) controls: &'a [f64],
    pub(crate) series: &'a [Series],
    pub(crate) inputs: Inputs,
}

impl Prehistory {
    pub(crate) fn new(graph: &Graph, before_start: &BeforeStart, origin: &Origin<'_>) -> Self {
        let at_start = |formula: Id| TimedFormula::new(graph, formula, origin).at(origin.time);
        let line = |value: f64, slope: f64| Self::Line { start: origin.time, value, slope };
        match *before_start {
            BeforeStart::Line([value, slope]) => line(at_start(value), at_start(slope)),
            BeforeStart::Formula(formula) if graph.uses(formula, Uses::TIME | Uses::DATA) => {
                Self::Timed(Box::new(TimedFormula::new(graph, formula, origin)))
            }
            BeforeStart::Formula(formula) => line(at_start(formula), 0.0),
        }
    }

    pub(crate) fn at(&mut self, t: f64) -> f64 {
        match self {
            Self::Line { start, value, slope } => *value + *slope * (t - *start),
            Self::Timed(formula) => formula.at(t),
        }
    }
}

impl TimedFormula {
    fn new(graph: &Graph, formula: Id, origin: &Origin<'_>) -> Self {
        let mut tape = Tape::new(graph, &[formula], origin.inputs);
        tape.load(Inputs::STATE, origin.state);
        tape.load(origin.inputs.controls, origin.controls);
        let with_register =
            |series: usize| (origin.inputs.data + series * Series::PIECE, origin.series[series].clone());
        Self { tape, series: series_read(graph, &[formula]).into_iter().map(with_register).collect() }
    }

    fn at(&mut self, t: f64) -> f64 {
        self.tape.load(0, &[t]);
        for (register, series) in &self.series {
            self.tape.load(*register, &series.piece(t).0);
        }
        let mut value = [0.0];
        self.tape.run(&mut value);
        value[0]
    }
}
