//! The parameters that have a prior, and their joint density in coordinates without bounds.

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
    pub(crate) support: Support,
    /// The change in the value for a change of 1 in its coordinate, if it has no bound.
    pub(crate) unit: f64,
    /// Whether its arguments read other unknowns, so that the share of the prior within its range is no constant.
    is_hierarchical: bool,
}

/// A *position* has a coordinate for each unknown.
#[derive(Clone, Debug)]
pub struct Priors {
    pub(crate) unknowns: Vec<Unknown>,
    /// All the parameters, with each unknown at its start.
    pub(crate) start: Vec<f64>,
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
        let mut priors = Self { unknowns: Vec::new(), start: params };
        for prior in &model.priors {
            for (param, formula) in prior.symbol.range().zip(writer.formulas(prior)) {
                let declared = layout.param(param);
                let support = match declared.range {
                    Some((low, high)) => Support { low, high },
                    None if declared.default(param - declared.symbol.offset) > 0.0 => Support::POSITIVE,
                    None => Support::ALL,
                };
                priors.add(Unknown {
                    name: layout.param_name(param),
                    param,
                    distribution: prior.distribution,
                    is_hierarchical: formula.inputs.iter().any(is_sampled),
                    formula,
                    support,
                    unit: 1.0,
                })?;
            }
        }
        Ok(priors)
    }

    /// Takes an unknown whose support is still the range that it is cut to.
    fn add(&mut self, mut unknown: Unknown) -> Result<()> {
        let name = &unknown.name;
        let law = unknown.law(&mut Evaluator::default(), &self.start).map_err(|fault| {
            Error::new(ErrorKind::Setting, format!("in the prior of `{name}`, {fault}"))
                .with_help("check the values that it uses")
        })?;
        let range = unknown.support;
        if !(unknown.is_hierarchical && law.distribution == Distribution::Uniform) {
            unknown.support = range.within(Support::of(law));
        }
        let Support { low, high } = unknown.support;
        let start = &mut self.start[unknown.param];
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
        self.unknowns.push(unknown);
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
        self.place(position).iter().map(|placed| placed.value).collect()
    }

    pub(crate) fn place(&self, position: &[f64]) -> Vec<Placed> {
        self.unknowns
            .iter()
            .zip(position)
            .map(|(unknown, &coordinate)| unknown.support.place(coordinate, unknown.unit))
            .collect()
    }

    /// Positions for a chain to try as its start. They differ between chains, so that R-hat can show one that is stuck.
    pub(crate) fn starts(&self, generator: &mut dyn Rng) -> Vec<Vec<f64>> {
        let mut start = |attempt: i32| {
            let reach = SCATTER * SHRINKAGE.powi(attempt);
            let coordinate = |unknown: &Unknown| {
                unknown.support.coordinate(self.start[unknown.param], unknown.unit)
                    + reach * generator.random_range(-1.0..1.0)
            };
            self.unknowns.iter().map(coordinate).collect()
        };
        (0..STARTS_TRIED).map(&mut start).collect()
    }

    /// The logarithm of the density of a position, up to a constant, or `None` where that density is 0. Its derivatives by the
    /// parameters, without those of the coordinates' slopes, are added to `by_param`.
    pub(crate) fn ln_density(&self, placed: &[Placed], params: &[f64], by_param: &mut [f64]) -> Option<f64> {
        let mut evaluator = Evaluator::default();
        let mut total = 0.0;
        for (unknown, &Placed { value, slope, .. }) in self.unknowns.iter().zip(placed) {
            let law = unknown.law(&mut evaluator, params).ok()?;
            total += law.ln_density(value) + slope.ln();
            by_param[unknown.param] += law.slope(value);
            if unknown.is_hierarchical {
                let (ln_mass, mass_score) = unknown.ln_mass(law);
                total -= ln_mass;
                let score = law.score(value);
                let by_argument = std::array::from_fn(|argument| score[argument] - mass_score[argument]);
                evaluator.pull_back(&unknown.formula, by_argument, |input, derivative| {
                    by_param[param_of(unknown.formula.inputs[input])] += derivative;
                });
            }
        }
        total.is_finite().then_some(total)
    }

    /// One unknown's prior density at a value, unless it depends on other unknowns.
    pub fn marginal_density(&self, unknown: usize, value: f64) -> Option<f64> {
        let unknown = Some(&self.unknowns[unknown]).filter(|unknown| !unknown.is_hierarchical)?;
        let law = unknown.law(&mut Evaluator::default(), &self.start).ok()?;
        Some(law.ln_density(value).exp() / unknown.support.mass(law))
    }
}

impl Unknown {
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
                    Distribution::Uniform => scale_of(law),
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
