//! A model's stochastic process under one scheme, ready for any values of its parameters.

use std::collections::BTreeMap;

use malaria_core::ErrorKind;
use malaria_core::layout::{Layout, QuantityKind, Sizes};
use malaria_core::names::{self, list};
use malaria_engine::common::require;
use malaria_engine::studies::{Departures, Fork};
use malaria_engine::support::Kernels;
use malaria_engine::{Auto, Column, Error, Model, Result, Source};

use crate::binomial::Steps;
use crate::drift::Drift;
use crate::events::Events;
use crate::exact::{Abreast, Dependencies};
use crate::formula::{Clock, Id, Input, Node, Routine, Traceable};
use crate::gauge::{Gauge, Panel, Summary};
use crate::measure::{Measure, Reading, formula_of};
use crate::network::{Equation, Network};
use crate::simd::Simd;

/// How a stochastic run goes through time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The jump process itself, one event at a time.
    #[default]
    Exact,
    /// Euler-multinomial steps, with the rates taken at the start of each.
    Binomial {
        /// The length of a step.
        step: f64,
    },
}

#[doc(hidden)]
impl Method {
    pub const NAMES: [&str; 2] = ["exact", "binomial"];

    /// `exact` ignores a step.
    pub fn named(name: &str, step: Option<f64>) -> Result<Self> {
        match (name, step) {
            ("exact", _) => Ok(Self::Exact),
            ("binomial", Some(step)) => Ok(Self::Binomial { step }),
            ("binomial", None) => Err(Error::new(ErrorKind::Setting, "the scheme `binomial` needs a step")
                .with_help("add `--step H`")),
            _ => {
                let message = format!("there is no stochastic scheme `{name}`");
                let help = match names::closest(name, Self::NAMES) {
                    Some(closest) => format!("did you mean `{closest}`?"),
                    None => format!("the schemes for stochastic runs are {}", list(Self::NAMES)),
                };
                Err(Error::new(ErrorKind::Setting, message).with_help(help))
            }
        }
    }
}

/// What a set of runs starts from, in the layout's order.
#[derive(Clone, Debug)]
pub struct Inputs {
    pub params: Vec<f64>,
    /// NaN stands for the model's formula.
    pub initial: Vec<f64>,
    /// For a compartment that is left after a stay, when those in it at the start are due to leave. Where that is not given,
    /// they entered at a steady pace.
    pub departures: BTreeMap<usize, Vec<Departures>>,
}

impl Inputs {
    /// The values that a model has been given.
    pub fn of(model: &impl Model) -> Self {
        let layout = malaria_engine::layout(model);
        let mut inputs = Self {
            params: vec![0.0; layout.param_count()],
            initial: vec![f64::NAN; layout.state_count()],
            departures: BTreeMap::new(),
        };
        model.write_params(&mut inputs.params);
        model.write_initial(&mut inputs.initial);
        inputs
    }

    /// The same, but where a model starts at rest or after a burn-in, what its equations have come to by `start`.
    pub fn at_start(model: &impl Model, start: f64, proceed: &dyn Fn() -> Result<()>) -> Result<Self> {
        let mut inputs = Self::of(model);
        if model.lead_in().is_some() {
            let fork = Fork::new(model, &Auto::default(), start, proceed)?;
            let param_count = inputs.params.len();
            inputs.params.copy_from_slice(&fork.constants()[..param_count]);
            inputs.initial.copy_from_slice(fork.state());
            inputs.departures.extend(fork.departures(malaria_engine::layout(model)));
        }
        Ok(inputs)
    }
}

pub(crate) enum Scheme {
    Abreast(Abreast),
    Alone(Box<Dependencies>),
    Binomial { steps: Steps, step: f64 },
}

pub struct Process {
    pub(crate) network: Network,
    pub(crate) events: Events,
    pub(crate) drift: Drift,
    pub(crate) scheme: Scheme,
    pub(crate) simd: Simd,
    pub(crate) initial: Routine,
    pub(crate) triggers: Routine,
    /// For each stay, its length and the other exit rates of its source.
    pub(crate) stays: Routine,
    /// A run's numbers at the start: room for the slots, and then those of the gauges.
    pub(crate) numbers: Vec<f64>,
    /// The gauges of the accumulating states, and those of the measures, which may read those states.
    pub(crate) panels: [Panel; 2],
    pub(crate) measures: Vec<Measure>,
    pub(crate) final_values: Reader,
    /// Whether a gauge of a measure changes between the jumps of the exact scheme.
    pub(crate) has_moving_gauge: bool,
    /// The states behind the incidences.
    pub(crate) incidences: Vec<usize>,
}

/// The routine for some named quantities.
#[derive(Clone, Default)]
pub struct Reader(pub(crate) Routine);

impl Process {
    pub fn new(model: &impl Model, method: Method) -> Result<Self> {
        Self::measuring(model, method, &[])
    }

    /// A process whose runs take these measures as they go. That changes no run.
    pub fn measuring(model: &impl Model, method: Method, measures: &[&str]) -> Result<Self> {
        let kernels = model.kernels();
        Self::traced(kernels, malaria_engine::layout(model), kernels.sizes(), method, measures)
    }

    fn traced(
        kernels: &dyn Traceable,
        layout: &Layout,
        sizes: Sizes,
        method: Method,
        texts: &[&str],
    ) -> Result<Self> {
        let mut network = Network::new(kernels, layout, sizes)?;
        let mut numbers = vec![0.0; network.formulas.slot_count()];
        let mut measures = Vec::new();
        for text in texts {
            measures.extend(Measure::parse(&mut network, text, &mut numbers)?);
        }
        let accumulate = |equation: &Equation| {
            Gauge::new(Summary::Integral, equation.slope, Some(equation.slot), &mut numbers)
        };
        let accumulators: Vec<Gauge> = network.accumulating.iter().map(accumulate).collect();
        let meters: Vec<Gauge> = measures.iter().filter_map(Measure::gauge).collect();
        let is_moving = network.moving_nodes();
        let mut steady_gauges = [&accumulators[..], &meters].concat();
        steady_gauges.retain(|gauge| !is_moving[gauge.quantity.position()]);
        let has_moving_gauge =
            method == Method::Exact && steady_gauges.len() < accumulators.len() + meters.len();
        let scheme = Scheme::new(&mut network, method, &steady_gauges)?;

        let formulas = &network.formulas;
        let routine = |formulas: &[Id]| Routine::new(&network.formulas.graph, formulas, Clock::Shared);
        let final_value = |measure: &Measure| {
            if let Reading::Final(quantity) = measure.reading { quantity } else { Id::ZERO }
        };
        Ok(Self {
            events: Events::new(&network),
            drift: Drift::new(&network),
            simd: Simd::widest(),
            initial: routine(&formulas.initial),
            triggers: routine(&formulas.triggers),
            stays: routine(&Vec::from_iter(
                network.stays.iter().flat_map(|stay| [stay.length, stay.exit_rate]),
            )),
            panels: [accumulators, meters].map(|gauges| Panel::new(&formulas.graph, gauges)),
            final_values: Reader(routine(&Vec::from_iter(measures.iter().map(final_value)))),
            incidences: incidences(&network),
            scheme,
            numbers,
            measures,
            has_moving_gauge,
            network,
        })
    }

    /// The same process on the instructions that every processor of its kind has. Its runs are the same.
    #[must_use]
    pub fn without_wide_vectors(self) -> Self {
        Self { simd: Simd::baseline(), ..self }
    }

    pub fn layout(&self) -> &Layout {
        &self.network.layout
    }

    /// With strata written out.
    pub fn measure_names(&self) -> Vec<String> {
        self.measures.iter().map(|measure| measure.name.clone()).collect()
    }

    pub fn reader(&self, columns: &[Column]) -> Result<Reader> {
        let formulas =
            columns.iter().map(|column| formula_of(&self.network, column)).collect::<Result<Vec<Id>>>()?;
        Ok(Reader(Routine::new(&self.network.formulas.graph, &formulas, Clock::Shared)))
    }

    /// Whether runs are quicker in sets than one at a time.
    pub(crate) fn uses_lanes(&self) -> bool {
        !matches!(self.scheme, Scheme::Alone(_))
    }
}

impl Scheme {
    fn new(network: &mut Network, method: Method, gauges: &[Gauge]) -> Result<Self> {
        if let Method::Binomial { step } = method {
            require(step > 0.0 && step.is_finite(), "the step", "more than 0", step)?;
            return Ok(Self::Binomial { steps: Steps::new(network), step });
        }
        if let Some(noisy) = network.reactions.iter().find(|reaction| reaction.noise.is_some()) {
            let message = format!(
                "the scheme `exact` cannot run `noise`, which {} has",
                network.layout.describe_flow(noisy.flow)
            );
            return Err(Error::new(ErrorKind::NotApplicable, message)
                .with_help("use `--scheme binomial` with a step"));
        }
        Ok(if Abreast::suits(network) {
            Self::Abreast(Abreast::new(network, gauges))
        } else {
            Self::Alone(Box::new(Dependencies::new(network, gauges)))
        })
    }
}

fn incidences(network: &Network) -> Vec<usize> {
    let quantities =
        network.layout.quantities.iter().filter(|quantity| quantity.kind == QuantityKind::Incidence);
    let formulas = quantities
        .flat_map(|quantity| quantity.symbol.range())
        .map(|at| network.formulas.of_source(Source::Computed(at)));
    let slot = |formula: Id| {
        if let Node::Input(Input::Slot(slot)) = network.formulas.graph[formula] { Some(slot) } else { None }
    };
    formulas.filter_map(slot).collect()
}
