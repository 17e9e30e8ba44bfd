//! All that the analysis finds, as data.

use std::fmt;

use malaria_dsl::Printer;
use malaria_dsl::closed::{Block, Weights};
use malaria_dsl::graph::Id;
use malaria_engine::theory::{self, Seasonal};
use malaria_engine::{
    Analysis, Answer, AnyScheme, Consistency, DynamicState, Equilibrium, Error, ErrorKind, Model, Question,
    Result, answer, require_nonnegative_rates,
};

use super::formulas::{Deriver, EndemicForms, MatrixForms, SchemeForms, ThresholdForms};
use super::global::Global;
use super::options::Options;
use super::region::{self, PopulationBound};
use super::symbols::Symbols;
use super::{outbreak, types};
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;
use crate::solver::SchemeSettings;

/// All that the analysis of a model finds. A part that does not apply to the model says why.
///
/// It displays as `malaria analyze` prints it, and serialises as its `--json`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Findings {
    /// The equilibria, R0 with its sensitivity indices, and the largest stable steps.
    pub analysis: Analysis<DynamicState>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    /// A copy of the model whose graph also has the nodes of the `formulas`.
    pub(crate) checked: malaria_dsl::Model,
    pub(crate) formulas: Formulas,
    symbols: Symbols,
    pub(crate) region: Result<Vec<PopulationBound>>,
    /// Of the disease-free equilibrium, if there is one.
    pub(crate) global: Option<Global>,
    /// The names of the compartments and vars.
    pub(super) states: Vec<String>,
    /// The positions of the infected ones, in order.
    pub(crate) infected: Vec<usize>,
    /// The time at which the rates were held.
    pub(super) held_time: Option<f64>,
    /// Whether a rate does so when it is not held.
    pub(super) changes_with_time: bool,
    pub(super) seasons: Option<Seasons>,
    pub(super) type_number: Option<TypeNumber>,
    /// The chance that one case in each infected compartment starts a major outbreak.
    pub(super) outbreak: Result<Vec<f64>>,
    pub(super) positive_steps: PositiveSteps,
    pub(super) trial: Option<Trial>,
}

/// The formulas that agree with the numbers.
#[derive(Clone, Default)]
pub(crate) struct Formulas {
    pub(crate) threshold: ThresholdForms,
    pub(crate) matrices: MatrixForms,
    pub(crate) endemic: EndemicForms,
    pub(crate) schemes: SchemeForms,
    pub(super) euler_step: Option<Id>,
    /// The parameters that must stay 0 for them to hold.
    pub(super) zeros: Vec<String>,
}

/// The period that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Seasons {
    pub(super) period: f64,
    /// Whether anything changes with it. Otherwise R0 is that of the equilibrium.
    pub(super) matter: bool,
    /// Whether events that repeat are a part of the cycle.
    pub(super) has_events: bool,
}

#[derive(Clone)]
pub(super) struct TypeNumber {
    /// The compartments and populations, as they were named.
    pub(super) names: Vec<String>,
    pub(super) value: Result<f64>,
}

/// The largest steps that are sure to keep every compartment positive.
#[derive(Clone)]
pub(super) struct PositiveSteps {
    pub(super) euler: Result<f64>,
    pub(super) theta: f64,
    pub(super) theta_method: Result<f64>,
    /// Whether the schemes that need no bound are proved to meet no negative rate.
    pub(super) any_step: Result<()>,
    /// Those of them that can run the model.
    pub(super) unbounded_schemes: Vec<&'static str>,
}

/// How a scheme treats each equilibrium.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) scheme: &'static str,
    pub(super) step: f64,
    pub(super) disease_free: Result<Consistency>,
    pub(super) endemic: Vec<Result<Consistency>>,
}

impl LoadedModel {
    /// Finds the equilibria, R0 with its formula and sensitivities, and the steps at which schemes are safe.
    ///
    /// # Errors
    ///
    /// If an option or a value is invalid, or the model does not have the period. A model without an R0 is no error here: see
    /// [`Findings::r0`].
    pub fn analyze(&self, options: &Options) -> Outcome<Findings> {
        with_diagnostics(|diagnostics| {
            let schemes: Vec<&str> = options.scheme.as_deref().into_iter().chain(["theta"]).collect();
            diagnostics.extend(options.settings.unused_by(&schemes, options.step.is_some()));
            let tested = match (&options.scheme, options.step) {
                (Some(name), Some(step)) => Some((options.settings.scheme(name, Some(step))?, step)),
                (None, None) => None,
                _ => {
                    return Err(Failure::setting(
                        "a test of dynamic consistency needs both a scheme and a step",
                    ));
                }
            };

            let question =
                Question { time: options.at, types: types::positions(self.layout(), &options.types)? };
            let seasonal = match (options.period, options.at) {
                (Some(_), Some(_)) => {
                    return Err(Failure::setting("time can be held or have a period, but not both"));
                }
                (Some(period), None) => Some(theory::seasonal(&self.runnable, period, &question.types)?),
                (None, _) => None,
            };
            let mut findings = self.findings(&question, options)?;
            if let Some((period, seasonal)) = options.period.zip(seasonal) {
                findings.take_seasons(period, seasonal);
            }
            findings.trial = tested.map(|(scheme, step)| Trial::new(self, &scheme, step, &findings.analysis));
            findings.diagnostics = std::mem::take(diagnostics);
            Ok(findings)
        })
    }

    fn findings(&self, question: &Question, options: &Options) -> Result<Findings> {
        let Answer { analysis, type_number } = answer(&self.runnable, question)?;
        let mut infected: Vec<usize> = self.layout().infected.iter().cloned().flatten().collect();
        infected.sort_unstable();
        infected.dedup();
        let positive_steps = PositiveSteps::new(self, options.settings.theta_or_default());
        let totals = theory::invariant_region(&self.runnable, question.time);
        let changing_flow = theory::changing_flow(&self.runnable)?;

        let mut deriver = Deriver::new(self, question);
        let mut formulas = Formulas::default();
        if let Ok(disease_free) = &analysis.disease_free {
            formulas.threshold = deriver.threshold(matches!(type_number, Some(Ok(_))));
            if analysis.r0.is_ok() {
                formulas.matrices = deriver.matrices(&infected);
            }
            if disease_free.eigenvalues().is_ok() {
                formulas.schemes = deriver.schemes();
            }
        }
        formulas.endemic = deriver.endemic(&analysis);
        let has_euler_step = positive_steps.euler.as_ref().is_ok_and(|step| step.is_finite());
        let bounds = deriver.region(totals.as_deref().unwrap_or_default(), has_euler_step);
        formulas.euler_step = bounds.euler_step;
        let Deriver { mut checked, zeros, .. } = deriver;
        formulas.zeros = zeros.into_iter().map(|position| self.layout().param_name(position)).collect();

        Ok(Findings {
            global: Global::of(self, &analysis, changing_flow),
            region: totals.map(|totals| region::by_population(&mut checked, &totals, &bounds.bounds)),
            symbols: Symbols::new(
                &mut checked,
                formulas.schemes.maps.first().map_or(0, |map| map.rows.len()),
            ),
            held_time: options.at,
            changes_with_time: changing_flow.is_some(),
            seasons: None,
            outbreak: outbreak::probabilities(self, &analysis, options.at),
            type_number: type_number.map(|value| TypeNumber { names: options.types.clone(), value }),
            states: self.states(),
            trial: None,
            diagnostics: Vec::new(),
            positive_steps,
            analysis,
            checked,
            formulas,
            infected,
        })
    }

    /// Whether a scheme cannot follow the model's delays.
    pub(crate) fn is_refused_for_delays(&self, scheme: &str) -> bool {
        let scheme = SchemeSettings::default().scheme(scheme, Some(1.0));
        scheme.is_ok_and(|scheme| theory::refuses_delays(&self.runnable, &scheme))
    }
}

impl PositiveSteps {
    fn new(model: &LoadedModel, theta: f64) -> Self {
        let mut unbounded_schemes = vec!["nsfd", "nsfd1", "nsfd2", "mprk22", "mprk43"];
        unbounded_schemes.retain(|scheme| !model.is_refused_for_delays(scheme));
        Self {
            euler: model.runnable.positive_step(0.0),
            theta,
            theta_method: model.runnable.positive_step(theta),
            any_step: require_nonnegative_rates(&model.runnable),
            unbounded_schemes,
        }
    }
}

impl Trial {
    fn new(model: &LoadedModel, scheme: &AnyScheme, step: f64, analysis: &Analysis<DynamicState>) -> Self {
        let test_at =
            |equilibrium: &Equilibrium<DynamicState>| model.runnable.consistency(scheme.clone(), equilibrium);
        Self {
            scheme: scheme.name(),
            step,
            disease_free: analysis.disease_free.as_ref().map_err(Clone::clone).and_then(test_at),
            endemic: analysis.endemic.iter().flatten().map(test_at).collect(),
        }
    }
}

impl Findings {
    /// Puts the reproduction numbers of the cycle in place of those of the equilibrium, unless the two are the same.
    fn take_seasons(&mut self, period: f64, Seasonal { r0, type_number, has_events }: Seasonal) {
        let matter = has_events || self.analysis.r0.is_err();
        self.seasons = Some(Seasons { period, matter, has_events });
        if !matter {
            return;
        }
        let not_found =
            Error::new(ErrorKind::NotApplicable, "the indices are not found for an R0 under seasons");
        self.analysis.sensitivity = r0.clone().and(Err(not_found));
        self.outbreak = r0.clone().and(Err(Error::new(
            ErrorKind::NotApplicable,
            "the chance of an outbreak depends on the season in which the case arrives",
        )));
        self.analysis.r0 = r0;
        if let Some((asked, value)) = self.type_number.as_mut().zip(type_number) {
            asked.value = value;
        }
        self.formulas.threshold.r0 = None;
        self.formulas.threshold.type_number = None;
        self.formulas.matrices = MatrixForms::default();
        if let Some(global) = &mut self.global {
            *global = Global::undecided("the proof does not cover seasons");
        }
    }

    /// The basic reproduction number.
    ///
    /// # Errors
    ///
    /// If the model has none. The error says why, and what to change.
    pub fn r0(&self) -> Outcome<f64> {
        Ok(self.analysis.r0.clone()?)
    }

    /// For each infected compartment, the probability that one case in it at the disease-free state starts a major
    /// outbreak, from the branching process.
    ///
    /// # Errors
    ///
    /// If the model has no R0, has a `delay` or `noise`, or its rates of infection change with time.
    pub fn outbreak(&self) -> Outcome<Vec<(String, f64)>> {
        Ok(self.infected_names().cloned().zip(self.outbreak.clone()?).collect())
    }

    /// R0 as an expression of the language, if a compact one was found.
    pub fn r0_formula(&self) -> Option<String> {
        self.formulas.threshold.r0.map(|node| self.printer().text(node))
    }

    /// The type reproduction number of [`Options::types`]: the cases among them that one of them causes, directly or by way
    /// of other types.
    ///
    /// # Errors
    ///
    /// If no types were named, the model has no R0, or the other types sustain the disease alone.
    pub fn type_number(&self) -> Outcome<f64> {
        let Some(type_number) = &self.type_number else {
            return Err(Failure::setting("no types were named for a type reproduction number"));
        };
        Ok(type_number.value.clone()?)
    }

    /// The type reproduction number as an expression of the language, if a compact one was found.
    pub fn type_number_formula(&self) -> Option<String> {
        self.formulas.threshold.type_number.map(|node| self.printer().text(node))
    }

    pub(super) fn printer(&self) -> Printer<'_> {
        self.symbols.printer(&self.checked)
    }

    /// The bound at a position of the region, which must exist.
    pub(crate) fn population_bound(&self, position: usize) -> &PopulationBound {
        &self.region.as_deref().unwrap_or_default()[position]
    }

    /// Whether R0 is that of a cycle, and not of the equilibrium.
    pub(super) fn is_seasonal(&self) -> bool {
        self.seasons.is_some_and(|seasons| seasons.matter)
    }

    /// The weights of the Lyapunov function as formulas.
    pub(super) fn lyapunov_formulas(&self) -> Option<&Weights> {
        let is_from_eigenvector =
            matches!(&self.global, Some(Global::Proved(lyapunov)) if lyapunov.is_from_eigenvector);
        self.formulas.matrices.weights.as_ref().filter(|_| is_from_eigenvector)
    }

    /// Such as `F[E[i], I[j]]`.
    pub(super) fn block_name(&self, block: &Block) -> String {
        let mut variables = block.axes.iter().map(|&axis| Printer::variable(axis));
        let [row, column] = [block.row, block.column].map(|declared| {
            let symbol = &self.checked.layout.states[declared].symbol;
            let subscripts: Vec<String> = variables.by_ref().take(symbol.indices.len()).collect();
            if subscripts.is_empty() {
                symbol.name.clone()
            } else {
                format!("{}[{}]", symbol.name, subscripts.join(", "))
            }
        });
        format!("{}[{row}, {column}]", if block.is_in_f { 'F' } else { 'V' })
    }

    pub(super) fn model_name(&self) -> &str {
        &self.checked.layout.name
    }

    pub(super) fn infected_names(&self) -> impl Iterator<Item = &String> {
        self.infected.iter().map(|&position| &self.states[position])
    }

    /// Whether a flow enters an infected compartment from the outside.
    pub(super) fn has_infected_inflow(&self) -> bool {
        let mut inflows = self.checked.layout.flows.iter().filter(|flow| flow.from.is_none());
        inflows.any(|flow| {
            flow.to.as_ref().is_some_and(|target| self.infected.contains(&target.at(&flow.dims, 0)))
        })
    }
}

impl fmt::Debug for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Findings").field("analysis", &self.analysis).finish_non_exhaustive()
    }
}
