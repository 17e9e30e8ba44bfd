//! Records a model's kernels as expressions, by running them on a kind of number that builds a graph.

use std::cell::RefCell;

use malaria_core::layout::{Kernel, SwitchKind};
use malaria_core::{Function, Operator, Series, Term};

use super::graph::{Expr, Graph};
use super::interval::Interval;
use crate::kernels::Kernels;
use crate::machine::Machine;
use crate::number::{Isa, Lanes, Real, operators_by_apply};

thread_local! {
    /// The graph of the trace in progress. An operator such as `+` has no argument that could carry it.
    static GRAPH: RefCell<Graph> = RefCell::default();
}

/// A model's right-hand side and rates, as functions of the state at any time.
pub(in crate::analysis) struct Traced {
    pub(in crate::analysis) graph: Graph,
    pub(in crate::analysis) rhs: Vec<Expr>,
    pub(in crate::analysis) rates: Vec<Expr>,
}

/// [`Kernels`] on expressions.
pub(crate) trait Traceable: Sync {
    fn record(&self, kernel: Kernel, memory: &mut [Expr], t: Expr, y: &[Expr], out: &mut [Expr]);
}

impl<K: Kernels> Traceable for K {
    fn record(&self, kernel: Kernel, memory: &mut [Expr], t: Expr, y: &[Expr], out: &mut [Expr]) {
        self.evaluate(Recorder, kernel, memory, t, y, out);
    }
}

/// The machine must be prepared. If time is held, its series must be as they are then.
pub(in crate::analysis) fn trace(
    kernels: &dyn Traceable,
    machine: &Machine<'_>,
    held_time: Option<f64>,
) -> Traced {
    let layout = machine.layout;
    let sizes = machine.sizes;
    GRAPH.take();
    let y: Vec<Expr> = (0..sizes.states).map(|state| build(|graph| graph.state(state))).collect();
    let t = held_time.map_or_else(|| build(|graph| graph.input(Interval::EVERYTHING)), Expr::Constant);
    let record = |kernel: Kernel, memory: &mut [Expr], len: usize| {
        let mut results = vec![Expr::Constant(0.0); len];
        kernels.record(kernel, memory, t, &y, &mut results);
        results
    };

    let mut memory: Vec<Expr> = machine.memory.iter().copied().map(Expr::Constant).collect();
    // A series stays within the range of its values, so it is one piece with an unknown constant term.
    let varying_series = layout.series.iter().filter(|_| held_time.is_none());
    for (series, piece) in varying_series.zip(memory[layout.param_count()..].chunks_mut(Series::PIECE)) {
        piece.fill(Expr::Constant(0.0));
        piece[1] = build(|graph| graph.input(Interval::spanning(series.values.iter().copied())));
    }
    kernels.record(Kernel::Refresh, &mut memory, t, &[], &mut []);
    // A switch's function may read the modes of others, so each pass settles one more level of nesting.
    for _ in 0..layout.switches.len() {
        let functions = record(Kernel::Switches, &mut memory, sizes.switches);
        let modes = &mut memory[layout.modes()..][..sizes.switches];
        let previous_modes = modes.to_vec();
        for switch in layout.switches.iter().filter(|switch| switch.kind.is_read()) {
            for position in switch.offset..switch.offset + switch.len {
                modes[position] = match switch.kind {
                    SwitchKind::Floor => functions[position].apply(Operator::Floor, Expr::Constant(1.0)),
                    _ => build(|graph| graph.sign(functions[position])),
                };
            }
        }
        if *modes == previous_modes {
            break;
        }
        kernels.record(Kernel::Refresh, &mut memory, t, &[], &mut []);
    }
    let rhs = record(Kernel::Rhs, &mut memory, sizes.states);
    let mut rates = record(Kernel::Rates, &mut memory, sizes.flows);
    let mut graph = GRAPH.take();
    for rate in &mut rates {
        *rate = graph.flatten(*rate);
    }
    Traced { graph, rhs, rates }
}

fn build(make: impl FnOnce(&mut Graph) -> Expr) -> Expr {
    GRAPH.with_borrow_mut(make)
}

#[derive(Clone, Copy)]
struct Recorder;

impl Isa for Recorder {
    type V = Expr;

    fn splat(self, value: f64) -> Expr {
        Expr::Constant(value)
    }

    fn mul_add(self, a: Expr, b: Expr, c: Expr) -> Expr {
        a * b + c
    }
}

operators_by_apply!(Expr);

impl Term for Expr {
    fn constant(self, value: f64) -> Self {
        Self::Constant(value)
    }

    fn call(self, function: Function) -> Self {
        build(|graph| graph.call(function, self))
    }
}

impl Real for Expr {
    const LANES: usize = 1;

    /// NaN unless it is a constant.
    fn lane(&self, _: usize) -> f64 {
        if let Self::Constant(value) = *self { value } else { f64::NAN }
    }

    fn set_lane(&mut self, _: usize, value: f64) {
        *self = Self::Constant(value);
    }

    fn apply(self, operator: Operator, other: Self) -> Self {
        build(|graph| graph.binary(operator, self, other))
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        build(|graph| graph.select(self, then, otherwise))
    }

    fn abs(self) -> Self {
        self.larger(-self)
    }

    fn larger(self, other: Self) -> Self {
        self.apply(Operator::Max, other)
    }

    fn invalid(self) -> Lanes {
        self.lane(0).invalid()
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(function(value)),
            Self::Node(_) => build(|graph| graph.input(Interval::EVERYTHING)),
        }
    }
}
