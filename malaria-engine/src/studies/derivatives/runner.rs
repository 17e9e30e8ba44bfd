//! The derivatives of a run, for the crates above the engine.

use super::response::Response;
use super::sampling::Sampling;
use super::tangent::DualKernels;
use crate::drive::Scheme;
use crate::error::{Result, Warning};
use crate::model::Model;
use crate::studies::cancel::Cancellation;
use crate::studies::factor::{Bounds, Input, Slot};
use crate::studies::solver::{Baseline, Experiment, Pairing, Solver};

/// Once the cost is limited, a run may take this many steps, and this many times those of a typical run besides.
const SPARE_STEPS: u64 = 20_000;
const SLOWDOWN: u64 = 100;

/// A model and a scheme, as a function from the values of some parameters to the cells of a [`Sampling`].
pub struct Runner<'a> {
    solver: Box<dyn Solver + 'a>,
    dual_kernels: &'a dyn DualKernels,
    baseline: Baseline,
    inputs: Vec<Input>,
    sampling: &'a Sampling,
    cancellation: Cancellation<'a>,
    most_steps: u64,
}

impl<'a> Runner<'a> {
    /// `params` are positions among the elements of the parameters. Each method takes one value for each.
    pub fn new(
        model: &'a impl Model,
        scheme: impl Scheme + 'a,
        params: &[usize],
        sampling: &'a Sampling,
        is_cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let solver: Box<dyn Solver + 'a> = Box::new(Pairing::new(model, scheme));
        let layout = &solver.system().describe().0.layout;
        let input =
            |&param: &usize| Input { name: layout.param_name(param), first: Slot::Param(param), count: 1 };
        Self {
            inputs: params.iter().map(input).collect(),
            solver,
            dual_kernels: model.kernels(),
            baseline: Baseline::of(model),
            sampling,
            cancellation: Cancellation::new(is_cancelled),
            most_steps: u64::MAX,
        }
    }

    /// From here on, a run fails if it takes far more steps than the one at these values.
    pub fn limit_cost(&mut self, typical: &[f64]) -> Result<()> {
        self.most_steps = SPARE_STEPS + SLOWDOWN * self.response().table(typical)?.steps;
        Ok(())
    }

    pub fn cells(&self, values: &[f64]) -> Result<Vec<f64>> {
        Ok(self.response().table(values)?.cells)
    }

    /// The cells and, for each parameter, the derivative of each. Where differences must serve, `bracket` is given a
    /// parameter's place in `values` and a relative step, and returns a lower and a higher value to try.
    pub fn linearize(
        &self,
        values: &[f64],
        bracket: &dyn Fn(usize, f64) -> (f64, f64),
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let (table, derivatives) = self.response().linearize(values, &|input, step| {
            let (low, high) = bracket(input, step);
            Bounds { low, high }
        })?;
        Ok((table.cells, derivatives))
    }

    pub fn r0(&self, values: &[f64]) -> Result<f64> {
        self.cancellation.check()?;
        self.response().experiment.r0(values)
    }

    pub fn warnings(&self, values: &[f64]) -> Vec<Warning> {
        self.response().experiment.warnings(&self.sampling.span, values)
    }

    fn response(&self) -> Response<'_> {
        Response {
            experiment: Experiment { solver: &*self.solver, baseline: &self.baseline, inputs: &self.inputs },
            dual_kernels: self.dual_kernels,
            sampling: self.sampling,
            cancellation: &self.cancellation,
            most_steps: self.most_steps,
        }
    }
}
