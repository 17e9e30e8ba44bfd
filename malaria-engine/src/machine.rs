//! One model with its memory, behind a `dyn`, so that all that drives it is compiled once for all models.

use malaria_core::layout::{Kernel, Layout, Sizes, StateKind, Transform};
use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};

use crate::error::{Error, Result};
use crate::history::History;
use crate::kernels::{Description, Kernels};
use crate::number::{Plain, Traced, Tracing, Tracked, Tracking};

/// [`Kernels`] for one number at a time.
pub trait System: Sync {
    fn describe(&self) -> (&Description, Sizes);
    fn call(&self, kernel: Kernel, memory: &mut [f64], t: f64, y: &[f64], out: &mut [f64]);
    fn switch_series(&self, memory: &mut [f64], t: f64, order: usize);
    /// [`Kernel::Rhs`] on numbers that record their derivatives. It does nothing for a model that is written out.
    fn track_slopes(&self, memory: &mut [Tracked], t: f64, y: &[Tracked], slopes: &mut [Tracked]);
    /// [`Kernel::DelayedRhs`] or [`Kernel::Rhs`] on numbers that record their formulas, with the same exception.
    fn trace_slopes(
        &self,
        is_delayed: bool,
        memory: &mut [Traced],
        t: Traced,
        y: &[Traced],
        slopes: &mut [Traced],
    );
}

impl<K: Kernels> System for K {
    fn describe(&self) -> (&Description, Sizes) {
        (self.description(), self.sizes())
    }

    fn call(&self, kernel: Kernel, memory: &mut [f64], t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(Plain, kernel, memory, t, y, out);
    }

    fn switch_series(&self, memory: &mut [f64], t: f64, order: usize) {
        self.transform(Plain, Transform::Switches, memory, &[], t, order);
    }

    fn trace_slopes(
        &self,
        is_delayed: bool,
        memory: &mut [Traced],
        t: Traced,
        y: &[Traced],
        slopes: &mut [Traced],
    ) {
        if const { !K::WRITTEN_OUT } {
            self.evaluate(
                Tracing,
                if is_delayed { Kernel::DelayedRhs } else { Kernel::Rhs },
                memory,
                t,
                y,
                slopes,
            );
        }
    }

    fn track_slopes(&self, memory: &mut [Tracked], t: f64, y: &[Tracked], slopes: &mut [Tracked]) {
        // Such a model is too small to need it, and so need not be compiled for it.
        if const { !K::WRITTEN_OUT } {
            self.evaluate(Tracking, Kernel::Rhs, memory, t.into(), y, slopes);
        }
    }
}

/// A model's kernels, with the memory that holds one run's parameters, modes and series.
#[derive(Clone)]
pub struct Machine<'a> {
    pub(crate) system: &'a dyn System,
    pub(crate) description: &'a Description,
    pub(crate) layout: &'a Layout,
    pub(crate) sizes: Sizes,
    pub(crate) memory: Vec<f64>,
    /// The past of the delayed quantities. Without one, a model with delays is evaluated as if at rest.
    pub(crate) history: Option<Box<History>>,
}

impl<'a> Machine<'a> {
    /// The caller must write the parameters and then call [`prepare`](Self::prepare).
    pub(crate) fn new(system: &'a dyn System) -> Self {
        let (description, sizes) = system.describe();
        let mut memory = Vec::with_capacity(sizes.rows + (20 * sizes.row).min(1024));
        memory.resize(sizes.rows, 0.0);
        Self { system, description, layout: &description.layout, sizes, memory, history: None }
    }

    pub(crate) fn params(&mut self) -> &mut [f64] {
        &mut self.memory[..self.layout.param_count()]
    }

    pub(crate) fn modes(&mut self) -> &mut [f64] {
        &mut self.memory[self.layout.modes()..][..self.sizes.switches]
    }

    #[inline]
    pub(crate) fn call(&mut self, kernel: Kernel, t: f64, y: &[f64], out: &mut [f64]) {
        self.read_history(t);
        let kernel =
            if kernel == Kernel::Rhs && self.looks_only_back() { Kernel::DelayedRhs } else { kernel };
        self.system.call(kernel, &mut self.memory, t, y, out);
    }

    /// Whether there is a history, and no lag is 0.
    #[inline]
    pub(crate) fn looks_only_back(&self) -> bool {
        self.history.as_ref().is_some_and(|history| history.looks_only_back())
    }

    /// Puts the past values for time `t` in memory.
    #[inline]
    fn read_history(&mut self, t: f64) {
        if let Some(history) = &self.history {
            history.read(t, &mut self.memory[self.layout.past() + 1..][..self.sizes.delayed]);
        }
    }

    /// The slopes on numbers that record their derivatives.
    pub(crate) fn tracked_slopes(&mut self, t: f64, y: &[Tracked]) -> Vec<Tracked> {
        self.read_history(t);
        let mut memory: Vec<Tracked> =
            self.memory[..self.sizes.rows].iter().copied().map(Tracked::from).collect();
        let mut slopes = vec![Tracked::from(0.0); y.len()];
        self.system.track_slopes(&mut memory, t, y, &mut slopes);
        slopes
    }

    /// From here on the kernels read this history, or with none take the model to be at rest.
    pub(crate) fn set_history(&mut self, history: Option<Box<History>>) {
        if self.sizes.delayed > 0 {
            self.memory[self.layout.past()] = f64::from(history.is_some());
            self.history = history;
        }
    }

    /// An error for something that cannot follow a delay, if the model has one.
    pub(crate) fn refuse_delays(&self, what: &str, help: &str) -> Result<()> {
        let Some(delay) = self.layout.delays.first() else { return Ok(()) };
        let message = format!("{what} cannot follow a delay, and the model has `{}`", delay.text);
        Err(Error::new(ErrorKind::NotApplicable, message).with_help(help))
    }

    /// Runs [`Kernel::Prepare`] or [`Kernel::Refresh`].
    pub(crate) fn hoist(&mut self, kernel: Kernel) {
        self.system.call(kernel, &mut self.memory, 0.0, &[], &mut []);
    }

    /// Makes room for rows up to this one.
    pub(crate) fn reserve_rows(&mut self, last: usize) -> Result<()> {
        let len = self.sizes.rows + (last + 1) * self.sizes.row;
        if len > 2 * limits::MEMORY {
            let message = format!("a series of order {} of this model passes the limit on memory", last - 1);
            return Err(
                Error::new(ErrorKind::Limit, message).with_help("use a lower order or a looser tolerance")
            );
        }
        self.memory.resize(len.max(self.memory.len()), 0.0);
        Ok(())
    }

    /// Coefficient `k` of each state's power series.
    pub(crate) fn row(&mut self, k: usize) -> &mut [f64] {
        &mut self.memory[self.sizes.rows + k * self.sizes.row..][..self.sizes.states]
    }

    /// `J v`.
    pub(crate) fn tangent(&mut self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.call(Kernel::Tangent, t, &[y, v, &[0.0]].concat(), out);
    }

    /// `J`, row-major.
    pub(crate) fn jacobian(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        let n = self.dense_size()?;
        let mut jacobian = vec![0.0; n * n];
        if self.layout.has_jacobian {
            self.call(Kernel::Jacobian, t, y, &mut jacobian);
            return Ok(jacobian);
        }
        let mut unit = vec![0.0; n];
        let mut column = vec![0.0; n];
        for j in 0..n {
            unit[j] = 1.0;
            self.tangent(t, y, &unit, &mut column);
            unit[j] = 0.0;
            for (i, &entry) in column.iter().enumerate() {
                jacobian[i * n + j] = entry;
            }
        }
        Ok(jacobian)
    }

    /// The number of states, if a dense matrix over them is within the limit.
    pub(crate) fn dense_size(&self) -> Result<usize> {
        let n = self.sizes.states;
        let most = limits::DENSE;
        let message =
            || format!("this needs the whole Jacobian, and {n} compartments pass its limit of {most}");
        if n <= most { Ok(n) } else { Err(Error::new(ErrorKind::Limit, message())) }
    }

    /// An error for the first flow whose rate at this point is not finite, or is negative if `positive` is set.
    pub(crate) fn faulty_flow(&mut self, t: f64, y: &[f64], positive: bool) -> Option<Error> {
        let mut rates = vec![0.0; self.sizes.flows];
        self.call(Kernel::Rates, t, y, &mut rates);
        let layout = self.layout;
        if let Some(flow) = rates.iter().position(|rate| !rate.is_finite()) {
            let what = if rates[flow].is_nan() { "not a number" } else { "infinite" };
            let message = format!("{} is {what} at t = {}", layout.describe_flow(flow), brief(t));
            let help = "look for a division by zero, or a root, power or logarithm of a negative number";
            return Some(Error::new(ErrorKind::NotFinite, message).with_help(help));
        }
        let flow =
            (0..rates.len()).find(|&flow| positive && rates[flow] < 0.0 && !layout.flow(flow).signed)?;
        let message = format!(
            "{} has a negative rate, {}, at t = {}",
            layout.describe_flow(flow),
            brief(rates[flow]),
            brief(t)
        );
        let help =
            "a scheme that promises positivity cannot go on; keep the rate at 0 or more with `max(0, …)`";
        Some(Error::new(ErrorKind::NegativeRate, message).with_help(help))
    }

    /// Checks the parameters and hoists what depends on them.
    pub(crate) fn prepare(&mut self) -> Result<()> {
        if crate::number::not_finite(self.params()) != 0 {
            let at = self.params().iter().take_while(|value| value.is_finite()).count();
            let message = format!("the parameter `{}` is {}", self.layout.param_name(at), self.memory[at]);
            return Err(Error::new(ErrorKind::NotFinite, message).with_help("give it a finite value"));
        }
        self.hoist(Kernel::Prepare);
        Ok(())
    }

    /// Fills in the initial values that are NaN, and checks them all.
    pub(crate) fn initial(&mut self, t: f64, y: &mut [f64]) -> Result<()> {
        self.call(Kernel::Initial, t, &[], y);
        let layout = self.layout;
        let wrong = |at: &usize| {
            !y[*at].is_finite() || y[*at] < 0.0 && layout.state(*at).kind == StateKind::Compartment
        };
        let Some(at) = (0..y.len()).find(wrong) else { return Ok(()) };
        let (kind, what) = match y[at].is_finite() {
            true => (ErrorKind::NegativeStart, "negative"),
            false => (ErrorKind::NotFinite, "not finite"),
        };
        let message = format!("`{}` starts at {}, which is {what}", layout.state_name(at), brief(y[at]));
        Err(Error::new(kind, message).with_help("check its initial value and the parameters in it"))
    }
}
