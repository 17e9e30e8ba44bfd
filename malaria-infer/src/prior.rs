//! The parameters that have a prior, and their joint density in coordinates without bounds.

use std::collections::HashSet;

use malaria_core::ErrorKind;
use malaria_core::names::brief;
use malaria_dsl::distribution::Distribution;
use malaria_dsl::scalar::{Formula, Input, Writer};
use malaria_engine::{Error, Result};
use rand::{Rng, RngExt};

use crate::density::{Arguments, Law};
use crate::formula::Evaluator;
use crate::support::{Placed, Support};

const MOST_UNKNOWNS: usize = 1000;
/// A start on the edge of its support moves inside by this share of the prior's scale.
const NUDGE: f64 = 0.01;
/// Each chain starts within this distance of the model's values, along every coordinate.
const SCATTER: f64 = 0.5;
/// A chain tries this many starts, each nearer to the model's values than the last by a factor.
const STARTS_TRIED: i32 = 50;
const SHRINKAGE: f64 = 0.8;

/// One element of a parameter that is sampled.
#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    name: String,
    /// Its position among the parameters.
    pub(crate) param: usize,
    distribution: Distribution,
    formula: Formula,
    /// Where the support follows other unknowns, this is only the range that it is cut to.
    support: Support,
    /// The change in the value for a change of 1 in its coordinate, if it has no bound.
    unit: f64,
    /// Whether its arguments read other unknowns, so that the share of the prior within its range is no constant.
    is_hierarchical: bool,
}

/// A *position* has a coordinate for each unknown.
#[derive(Clone, Debug)]
pub struct Priors {
    pub(crate) unknowns: Vec<Unknown>,
    /// All the parameters, with each unknown at its start.
    pub(crate) start: Vec<f64>,
    /// The number of each unknown, after those of the unknowns that its prior reads.
    order: Vec<usize>,
}

/// What a position stands for.
pub(crate) struct Placement {
    /// All the parameters.
    pub(crate) params: Vec<f64>,
    placed: Vec<Placed>,
}

impl Priors {
    /// `params` has the value of every parameter, which for an unknown is its start.
    pub fn new(model: &malaria_dsl::Model, params: Vec<f64>) -> Result<Self> {
        let layout = &model.layout;
        let count: usize = model.priors.iter().map(|prior| prior.symbol.len).sum();
        if count == 0 {
            return Err(Error::new(
                ErrorKind::NotApplicable,
                "no parameter has a prior, so there is nothing to sample",
            )
            .with_help("give one like `param beta = 2 ~ normal(2, 1)`"));
        }
        if count > MOST_UNKNOWNS {
            let message = format!("{count} parameters have a prior, which passes the limit of 1,000");
            return Err(Error::new(ErrorKind::Limit, message).with_help("let strata share a parameter"));
        }
        let is_sampled = |input: &Input| matches!(input, Input::Constant(param) if model.priors.iter().any(|prior| prior.symbol.range().contains(param)));
        let mut writer = Writer::new(model);
        let mut unknowns = Vec::new();
        for prior in &model.priors {
            for (param, formula) in prior.symbol.range().zip(writer.formulas(prior)) {
                let declared = layout.param(param);
                let support = match declared.range {
                    Some((low, high)) => Support { low, high },
                    None if declared.default(param - declared.symbol.offset) > 0.0 => Support::POSITIVE,
                    None => Support::ALL,
                };
                unknowns.push(Unknown {
                    name: layout.param_name(param),
                    param,
                    distribution: prior.distribution,
                    is_hierarchical: formula.inputs.iter().any(is_sampled),
                    formula,
                    support,
                    unit: 1.0,
                });
            }
        }
        let mut priors = Self { order: order_of_dependence(&unknowns), unknowns, start: params.clone() };
        for number in priors.order.clone() {
            priors.prepare(number, &params)?;
        }
        Ok(priors)
    }

    /// Sets the support, the unit and the start of an unknown. `given` has the parameters before any start was moved.
    fn prepare(&mut self, number: usize, given: &[f64]) -> Result<()> {
        let unknown = &mut self.unknowns[number];
        let name = &unknown.name;
        let law = unknown.law(&mut Evaluator::default(), &self.start).map_err(|fault| {
            Error::new(ErrorKind::Setting, format!("in the prior of `{name}`, {fault}"))
                .with_help("check the values that it uses")
        })?;
        let range = unknown.support;
        let Support { low, high } = range.within(Support::of(law));
        let start = &mut self.start[unknown.param];
        if !unknown.has_moving_support() {
            unknown.support = Support { low, high };
        } else if unknown
            .support_at(given)
            .is_some_and(|support| (support.low..=support.high).contains(start))
        {
            // A bound that was moved off its own edge takes this start with it.
            *start = start.max(low).min(high);
        }
        if !(low < high && (low..=high).contains(start)) || law.ln_density(*start) == f64::NEG_INFINITY {
            let cut = match range {
                _ if (range.low..=range.high).contains(start) => String::new(),
                Support::POSITIVE => " cut to positive values".to_owned(),
                Support { low, high } => format!(" cut to [{}, {}]", brief(low), brief(high)),
            };
            let message =
                format!("`{name}` starts at {}, which its prior, {law}{cut}, excludes", brief(*start));
            let help = format!(
                "start it within the prior, in the model or with `--set {name}=…`, or change the prior"
            );
            return Err(Error::new(ErrorKind::Setting, message).with_help(help));
        }
        let scale = scale_of(law).min(high - low);
        unknown.unit = if *start == 0.0 { scale } else { scale.min(start.abs()) };
        if *start == low || *start == high {
            *start += NUDGE * if *start == low { scale } else { -scale };
        }
        Ok(())
    }

    /// With strata written out.
    pub fn names(&self) -> Vec<String> {
        self.unknowns.iter().map(|unknown| unknown.name.clone()).collect()
    }

    /// All the parameters, from a value for each unknown.
    pub fn params(&self, values: &[f64]) -> Vec<f64> {
        let mut params = self.start.clone();
        for (unknown, &value) in self.unknowns.iter().zip(values) {
            params[unknown.param] = value;
        }
        params
    }

    /// The value of each unknown.
    pub(crate) fn values(&self, position: &[f64]) -> Vec<f64> {
        self.place(position).placed.iter().map(|placed| placed.value).collect()
    }

    pub(crate) fn place(&self, position: &[f64]) -> Placement {
        let mut params = self.start.clone();
        let mut placed = vec![Placed::default(); self.unknowns.len()];
        for &number in &self.order {
            let unknown = &self.unknowns[number];
            placed[number] = unknown.place(position[number], &params);
            params[unknown.param] = placed[number].value;
        }
        Placement { params, placed }
    }

    /// The position at which each unknown has its start.
    pub(crate) fn start_position(&self) -> Vec<f64> {
        let coordinate = |unknown: &Unknown| {
            let support = unknown.support_at(&self.start).unwrap_or(unknown.support);
            support.coordinate(self.start[unknown.param], unknown.unit)
        };
        self.unknowns.iter().map(coordinate).collect()
    }

    /// Positions for a chain to try as its start. They differ between chains, so that R-hat can show one that is stuck.
    pub(crate) fn starts(&self, generator: &mut dyn Rng) -> Vec<Vec<f64>> {
        let centre = self.start_position();
        let mut start = |attempt: i32| {
            let reach = SCATTER * SHRINKAGE.powi(attempt);
            centre.iter().map(|coordinate| coordinate + reach * generator.random_range(-1.0..1.0)).collect()
        };
        (0..STARTS_TRIED).map(&mut start).collect()
    }

    /// The logarithm of the density of a position, up to a constant, or `None` where that density is 0. Its derivatives by the
    /// parameters, without those of the coordinates' slopes, are added to `by_param`.
    ///
    /// A value depends only on its own coordinate and earlier ones, so the Jacobian's determinant is the product of the slopes.
    pub(crate) fn ln_density(&self, placement: &Placement, by_param: &mut [f64]) -> Option<f64> {
        let Placement { params, placed } = placement;
        let mut evaluator = Evaluator::default();
        let mut total = 0.0;
        for (unknown, &Placed { value, slope, .. }) in self.unknowns.iter().zip(placed) {
            if unknown.has_moving_support() {
                // The slope is in proportion to the width, so this ratio does not depend on the bounds.
                let Support { low, high } = unknown.support_at(params)?;
                total += (slope / (high - low)).ln();
                continue;
            }
            let law = unknown.law(&mut evaluator, params).ok()?;
            total += law.ln_density(value) + slope.ln();
            by_param[unknown.param] += law.slope(value);
            if unknown.is_hierarchical {
                let (ln_mass, mass_score) = unknown.ln_mass(law);
                total -= ln_mass;
                let score = law.score(value);
                let by_argument = std::array::from_fn(|argument| score[argument] - mass_score[argument]);
                unknown.pull_back_arguments(&mut evaluator, by_argument, by_param);
            }
        }
        total.is_finite().then_some(total)
    }

    /// Fills in the derivative of the logarithm of a density by each coordinate, from those by the parameters.
    pub(crate) fn pull_back(&self, placement: &Placement, mut by_param: Vec<f64>, gradient: &mut [f64]) {
        for &number in self.order.iter().rev() {
            let unknown = &self.unknowns[number];
            let Placed { slope, ln_slope_slope, .. } = placement.placed[number];
            gradient[number] = by_param[unknown.param] * slope + ln_slope_slope;
            if unknown.has_moving_support() {
                unknown.pull_back_bounds(&placement.params, &mut by_param);
            }
        }
    }

    /// One unknown's prior density at a value, unless it depends on other unknowns.
    pub fn marginal_density(&self, unknown: usize, value: f64) -> Option<f64> {
        let unknown = Some(&self.unknowns[unknown]).filter(|unknown| !unknown.is_hierarchical)?;
        let law = unknown.law(&mut Evaluator::default(), &self.start).ok()?;
        Some(law.ln_density(value).exp() / unknown.support.mass(law))
    }
}

impl Unknown {
    /// Only a uniform distribution has bounds among its arguments.
    fn has_moving_support(&self) -> bool {
        self.is_hierarchical && self.distribution == Distribution::Uniform
    }

    /// `None` if the other unknowns leave it no values.
    fn support_at(&self, params: &[f64]) -> Option<Support> {
        if !self.has_moving_support() {
            return Some(self.support);
        }
        let law = self.law(&mut Evaluator::default(), params).ok()?;
        Some(self.support.within(Support::of(law))).filter(|support| support.low < support.high)
    }

    /// Its value at a coordinate. Where it has no support, the position has no density, and the value means nothing.
    pub(crate) fn place(&self, coordinate: f64, params: &[f64]) -> Placed {
        self.support_at(params).unwrap_or(self.support).place(coordinate, self.unit)
    }

    /// Adds to `by_param` what a function gains through this unknown's value, as its bounds move at a fixed coordinate.
    fn pull_back_bounds(&self, params: &[f64], by_param: &mut [f64]) {
        let mut evaluator = Evaluator::default();
        let Ok(law) = self.law(&mut evaluator, params) else { return };
        let Support { low, high } = self.support.within(Support::of(law));
        let share = (params[self.param] - low) / (high - low);
        let by_value = by_param[self.param];
        let by_low = if low > self.support.low { by_value * (1.0 - share) } else { 0.0 };
        let by_high = if high < self.support.high { by_value * share } else { 0.0 };
        self.pull_back_arguments(&mut evaluator, [by_low, by_high, 0.0], by_param);
    }

    /// `evaluator` must have given its law last.
    fn pull_back_arguments(&self, evaluator: &mut Evaluator, by_argument: Arguments, by_param: &mut [f64]) {
        evaluator.pull_back(&self.formula, by_argument, |input, derivative| {
            by_param[param_of(self.formula.inputs[input])] += derivative;
        });
    }

    fn law(&self, evaluator: &mut Evaluator, params: &[f64]) -> Result<Law, String> {
        let arguments =
            evaluator.arguments(&self.formula, |input| params[param_of(self.formula.inputs[input])]);
        Law::new(self.distribution, arguments)
    }

    /// The logarithm of the share of a prior that is within the support, and its derivative by each argument. Those are central
    /// differences, since the incomplete gamma and beta functions have none in closed form.
    fn ln_mass(&self, law: Law) -> (f64, Arguments) {
        let ln_mass = |law: Law| self.support.mass(law).ln();
        let derivative = |argument: usize| {
            let is_location =
                argument == 0 && matches!(law.distribution, Distribution::Normal | Distribution::Lognormal);
            let step = 1e-5
                * match law.distribution {
                    _ if is_location => law.arguments[1],
                    _ => law.arguments[argument],
                };
            let moved = |shift: f64| {
                let mut moved = law;
                moved.arguments[argument] += shift;
                ln_mass(moved)
            };
            if step == 0.0 { 0.0 } else { (moved(step) - moved(-step)) / (2.0 * step) }
        };
        (ln_mass(law), std::array::from_fn(derivative))
    }
}

fn order_of_dependence(unknowns: &[Unknown]) -> Vec<usize> {
    let mut order = Vec::new();
    let mut waiting: Vec<usize> = (0..unknowns.len()).collect();
    while !waiting.is_empty() {
        let unplaced: HashSet<usize> = waiting.iter().map(|&number| unknowns[number].param).collect();
        let is_ready = |number: &mut usize| {
            !unknowns[*number].formula.inputs.iter().any(|&input| unplaced.contains(&param_of(input)))
        };
        order.extend(waiting.extract_if(.., is_ready));
        assert!(waiting.len() < unplaced.len(), "the checker refuses a cycle of priors");
    }
    order
}

fn param_of(input: Input) -> usize {
    let Input::Constant(param) = input else {
        unreachable!("the checker lets a prior read parameters alone")
    };
    param
}

/// The size of the differences between draws from a prior.
fn scale_of(law: Law) -> f64 {
    let [first, second, _] = law.arguments;
    match law.distribution {
        Distribution::Normal => second,
        Distribution::Lognormal => first.exp() * second,
        Distribution::Exponential => 1.0 / first,
        Distribution::Gamma => first.sqrt() / second,
        Distribution::Uniform => second - first,
        _ => 1.0 / (first + second + 1.0).sqrt(),
    }
}
