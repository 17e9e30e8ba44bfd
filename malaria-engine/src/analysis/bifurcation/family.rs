//! A model at any value of one parameter, with derivatives by that parameter too.

use std::ops::Range;

use malaria_core::ErrorKind;
use malaria_core::layout::Kernel;

use crate::analysis::closed_form;
use crate::analysis::differentiable::{Differentiable, SecondOrder, constant};
use crate::analysis::disease_free::DiseaseFree;
use crate::analysis::next_generation::NextGeneration;
use crate::analysis::probe::Probe;
use crate::analysis::subsystem::Subsystem;
use crate::error::{Error, Result};
use crate::number::Dual;

/// Shares of the range at which nothing special is likely to happen.
const GENERIC_SHARES: [f64; 2] = [0.381_966_011, 0.723_606_798];
/// The multiples of a state at which the parameter's effect is looked for, since a switch may hide it at some.
const TRIAL_SIZES: [f64; 5] = [1.0, 1e-9, 1e-3, 1e3, 1e9];

/// Elements of a parameter or of the initial state, which all take one value.
pub(crate) struct Varied {
    pub(crate) name: String,
    pub(crate) is_initial_value: bool,
    pub(crate) positions: Range<usize>,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Varied {
    pub(super) fn width(&self) -> f64 {
        self.high - self.low
    }

    /// The value at which the model's structure is taken: its totals, its tallies and which flows run.
    pub(super) fn generic_value(&self) -> f64 {
        self.low + GENERIC_SHARES[0] * self.width()
    }

    pub(super) fn write(&self, value: f64, params: &mut [f64], initial: &mut [f64]) {
        let values = if self.is_initial_value { initial } else { params };
        values[self.positions.clone()].fill(value);
    }
}

pub(super) struct Family<'a> {
    pub(super) probe: Probe<'a>,
    pub(super) varied: &'a Varied,
    kernels: &'a dyn Differentiable<SecondOrder>,
    /// The initial values that replace the model's, and NaN elsewhere.
    given_initial: Vec<f64>,
    /// All states but the tallies.
    pub(super) whole: Subsystem,
    pub(super) disease_free: Result<DiseaseFree>,
    /// Whether the weights of a conserved total depend on the parameter.
    pub(super) weights_vary: bool,
    /// The size of each state's group at the start.
    pub(super) initial_scales: Vec<f64>,
    /// The value that is in force, or NaN after a failure.
    value: f64,
}

impl<'a> Family<'a> {
    /// The probe must be at the [generic value](Varied::generic_value).
    pub(super) fn new(
        mut probe: Probe<'a>,
        kernels: &'a dyn Differentiable<SecondOrder>,
        varied: &'a Varied,
        given_initial: Vec<f64>,
    ) -> Result<Self> {
        let initial = probe.initial.clone();
        let states = probe.all_states();
        let mut family = Self {
            whole: Subsystem::new(&mut probe, &initial, states)?,
            disease_free: DiseaseFree::find(&mut probe),
            initial_scales: probe.scales(&initial),
            weights_vary: false,
            value: varied.generic_value(),
            probe,
            varied,
            kernels,
            given_initial,
        };
        let weights = family.all_weights();
        if family.set(varied.low + GENERIC_SHARES[1] * varied.width()).is_ok() {
            family.find_weights()?;
            let other_weights = family.all_weights();
            family.weights_vary =
                weights.iter().zip(other_weights).any(|(a, b)| (a - b).abs() > 1e-9 * a.abs());
        }
        family.require_effect()?;
        Ok(family)
    }

    pub(super) fn set(&mut self, value: f64) -> Result<()> {
        if value == self.value {
            return Ok(());
        }
        self.value = f64::NAN;
        let probe = &mut self.probe;
        self.varied.write(value, probe.machine.params(), &mut self.given_initial);
        probe.machine.prepare()?;
        probe.go_to(0.0, &probe.initial.clone());
        let mut initial = self.given_initial.clone();
        probe.machine.initial(0.0, &mut initial)?;
        probe.initial = initial;
        if self.weights_vary {
            self.find_weights()?;
        }
        self.value = value;
        Ok(())
    }

    /// The equations of the uninfected, or those of all states.
    pub(super) fn system(&self, is_disease_free: bool) -> &Subsystem {
        match &self.disease_free {
            Ok(disease_free) if is_disease_free => &disease_free.system,
            _ => &self.whole,
        }
    }

    /// The state whose totals that system keeps, with its derivative by the parameter.
    pub(super) fn anchor(&self, is_disease_free: bool) -> Vec<Dual> {
        let mut initial: Vec<SecondOrder> = self.given_initial.iter().map(|&value| plain(value)).collect();
        if self.varied.is_initial_value {
            for entry in &mut initial[self.varied.positions.clone()] {
                entry.value.slope = 1.0;
            }
        }
        self.kernels.call(Kernel::Initial, &mut self.memory(1.0), 0.0, &[], &mut initial);
        let with_slope = |(&value, entry): (&f64, &SecondOrder)| Dual { value, slope: entry.value.slope };
        let mut anchor: Vec<Dual> = self.probe.initial.iter().zip(&initial).map(with_slope).collect();
        if let Ok(disease_free) = &self.disease_free
            && is_disease_free
        {
            disease_free.reset.apply(&mut anchor);
        }
        anchor
    }

    /// The right-hand side at `y`. Its inner slope is along the direction `inner`, which may move the parameter, and
    /// its outer slope along `outer`, which may not.
    pub(super) fn derivatives(&mut self, y: &[f64], inner: &[f64], outer: &[f64]) -> Vec<SecondOrder> {
        let time = self.probe.time();
        self.probe.go_to(time, y);
        let entry = |i: usize| SecondOrder {
            value: Dual { value: y[i], slope: inner[i] },
            slope: constant(outer[i]),
        };
        let point: Vec<SecondOrder> = (0..y.len()).map(entry).collect();
        let mut f = vec![plain(0.0); y.len()];
        self.kernels.call(Kernel::Rhs, &mut self.memory(inner[y.len()]), time, &point, &mut f);
        f
    }

    /// The model's R0 at the value in force.
    pub(super) fn r0(&mut self) -> Option<f64> {
        self.disease_free.as_ref().ok()?;
        let probe = &mut self.probe;
        if probe.held_time.is_none()
            && let Some(r0) = closed_form::r0(&mut probe.machine, &probe.initial)
        {
            return Some(r0);
        }
        let disease_free = DiseaseFree::find(probe).ok()?;
        self.r0_at(&disease_free.state)
    }

    /// R0 at a disease-free state.
    pub(super) fn r0_at(&mut self, y: &[f64]) -> Option<f64> {
        NextGeneration::at(&mut self.probe, y).ok().map(|next_generation| next_generation.r0)
    }

    /// The model's constants, while the parameter has this inner slope.
    fn memory(&self, slope: f64) -> Vec<SecondOrder> {
        let mut memory: Vec<SecondOrder> =
            self.probe.machine.memory.iter().map(|&value| plain(value)).collect();
        if !self.varied.is_initial_value {
            for entry in &mut memory[self.varied.positions.clone()] {
                entry.value.slope = slope;
            }
        }
        self.kernels.call(Kernel::Prepare, &mut memory, 0.0, &[], &mut []);
        self.kernels.call(Kernel::Refresh, &mut memory, 0.0, &[], &mut []);
        memory
    }

    fn all_weights(&self) -> Vec<f64> {
        let totals =
            [false, true].into_iter().flat_map(|is_disease_free| &self.system(is_disease_free).totals);
        totals.flat_map(|total| total.weights.clone()).collect()
    }

    /// Takes the totals' weights at the value in force, unless that value has other totals.
    fn find_weights(&mut self) -> Result<()> {
        let initial = self.probe.initial.clone();
        let uninfected = self.disease_free.as_mut().ok().map(|found| (&mut found.system, &found.state));
        for (system, y) in [(&mut self.whole, &initial)].into_iter().chain(uninfected) {
            let fresh = Subsystem::new(&mut self.probe, y, system.states.clone())?;
            if fresh.totals.iter().map(|total| total.row).eq(system.totals.iter().map(|total| total.row)) {
                *system = fresh;
            }
        }
        Ok(())
    }

    /// An error if neither an equation nor a conserved total differs across the range.
    fn require_effect(&mut self) -> Result<()> {
        let varied = self.varied;
        let generic_state = self.probe.generic_state();
        let reference = self.fingerprint(varied.generic_value(), &generic_state)?;
        for value in [varied.low, varied.low + GENERIC_SHARES[1] * varied.width(), varied.high] {
            let Ok(other) = self.fingerprint(value, &generic_state) else { return Ok(()) };
            if reference.iter().zip(other).any(|(a, b)| (a - b).abs() > 1e-14 * a.abs()) {
                return Ok(());
            }
        }
        let message = format!("`{}` changes nothing: no equilibrium depends on it", varied.name);
        Err(Error::new(ErrorKind::Setting, message).with_help(
            "vary a parameter of a rate; events, outputs and counts play no part, and an initial value \
             matters only in a conserved total",
        ))
    }

    /// The equations at some multiples of a state, and the conserved totals.
    fn fingerprint(&mut self, value: f64, y: &[f64]) -> Result<Vec<f64>> {
        self.set(value)?;
        let mut numbers = Vec::new();
        for size in TRIAL_SIZES {
            let scaled: Vec<f64> = y.iter().map(|entry| size * entry).collect();
            numbers.extend(self.whole.pick(&self.probe.rhs(&scaled)));
        }
        let zeros = vec![0.0; y.len()];
        for is_disease_free in [false, true] {
            let anchor: Vec<f64> = self.anchor(is_disease_free).iter().map(|entry| entry.value).collect();
            numbers.extend(self.system(is_disease_free).residual(&zeros, &zeros, &anchor));
        }
        Ok(numbers)
    }
}

fn plain(value: f64) -> SecondOrder {
    SecondOrder { value: constant(value), slope: constant(0.0) }
}
