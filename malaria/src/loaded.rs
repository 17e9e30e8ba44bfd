//! A model that is ready for any job.

use std::fmt;
use std::sync::Arc;

use malaria_core::Filter;
use malaria_core::layout::Layout;
use malaria_dsl::Source;
use malaria_engine::{DynamicModel, Error, ErrorKind, Model, Start, Variant};
use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};

/// A compiled model with values for its parameters, from [`load`](crate::load), [`parse`](crate::parse) or a
/// [`Loader`](crate::Loader). Its methods are the jobs.
///
/// It is cheap to clone, and a change of values compiles nothing.
///
/// ```
/// let model = malaria::parse("model Decay { param k = 1 in [0, 5]; state X = 1; X -> _ rate k }")?;
/// let faster = model.with("k", 2.0)?;
/// assert_eq!(model.parameters()[0].value, 1.0);
/// assert_eq!(faster.parameters()[0].value, 2.0);
/// # Ok::<(), malaria::Failure>(())
/// ```
#[derive(Clone)]
pub struct LoadedModel {
    pub(crate) source: Arc<Source>,
    /// Its formulas.
    pub(crate) checked: Arc<malaria_dsl::Model>,
    /// What runs, with the values that have been set.
    pub(crate) runnable: Variant<DynamicModel>,
    diagnostics: Arc<[Diagnostic]>,
    pub(crate) unused_filters: Vec<Filter>,
    /// The reactions of an SBML file that were translated as separate flows.
    split_reactions: Arc<[String]>,
}

/// A parameter, or one element of a stratified parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Such as `beta` or `mu[child]`.
    pub name: String,
    /// The value that has been set, or else the model's default.
    pub value: f64,
    /// The ends of its declared range.
    pub range: Option<(f64, f64)>,
}

impl LoadedModel {
    /// Compiles a text in the language, and takes over the notes that reading it gave.
    pub(crate) fn compile(
        source: Source,
        split_reactions: Vec<String>,
        notes: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        let (checked, program) = malaria_dsl::compile(&source).map_err(Failure::in_source)?;
        let source = Arc::new(source);
        let warnings = checked.warnings.iter().map(|warning| Diagnostic::in_source(&source, warning));
        let table_notes = checked.table_log.notes.iter().map(Diagnostic::note);
        let diagnostics = notes.drain(..).chain(table_notes).chain(warnings).collect();
        let mut unused_filters = source.filters.clone();
        unused_filters.retain(|filter| !checked.table_log.used_filters.contains(filter));
        let runnable = malaria_engine::from_program(program).into();
        Ok(Self {
            source,
            checked: Arc::new(checked),
            runnable,
            diagnostics,
            unused_filters,
            split_reactions: split_reactions.into(),
        })
    }

    /// The name after the word `model`.
    pub fn name(&self) -> &str {
        &self.layout().name
    }

    /// Its text in the language, which for SBML is the translation. Values that have been set are not in it.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The notes of an import and of the model's tables, then the compiler's warnings. The jobs do not repeat them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The [`Loader`](crate::Loader)'s filters whose column is in none of the tables read so far, by the model
    /// or by [`set_from`](Self::set_from). A job fails if its table lacks one of those columns too.
    pub fn unused_filters(&self) -> &[Filter] {
        &self.unused_filters
    }

    /// Each parameter in the order of the text, with strata written out.
    pub fn parameters(&self) -> Vec<Parameter> {
        let layout = self.layout();
        let parameter = |(position, value)| Parameter {
            name: layout.param_name(position),
            value,
            range: layout.param(position).range,
        };
        self.parameter_values().into_iter().enumerate().map(parameter).collect()
    }

    /// The name of each compartment and var, with strata written out.
    pub fn states(&self) -> Vec<String> {
        let layout = self.layout();
        (0..layout.visible_count()).map(|position| layout.state_name(position)).collect()
    }

    /// Each parameter that differs from its default, and each initial value that has been set, with strata written out.
    /// With them, [`set`](Self::set) makes this model again from its text.
    pub fn changes(&self) -> Vec<(String, f64)> {
        let layout = self.layout();
        let defaults = layout.defaults();
        let mut changes = Vec::new();
        for (position, value) in self.parameter_values().into_iter().enumerate() {
            if value != defaults[position] {
                changes.push((layout.param_name(position), value));
            }
        }
        for (position, value) in self.given_initial_values().into_iter().enumerate() {
            if !value.is_nan() {
                changes.push((layout.state_name(position), value));
            }
        }
        changes
    }

    /// Whether it has events, which its right-hand side leaves out.
    pub fn has_events(&self) -> bool {
        !self.layout().events.is_empty()
    }

    /// Whether it has an `observe` line, and so a likelihood.
    pub fn has_observations(&self) -> bool {
        !self.checked.observations.is_empty()
    }

    /// Replaces a parameter or an initial value: `beta`, `S[child]`, or `S` for all its strata. Initial values
    /// that are written in terms of it follow it.
    ///
    /// # Errors
    ///
    /// If the model has no such parameter or compartment, or the value is not finite.
    pub fn set(&mut self, name: &str, value: f64) -> Outcome {
        Ok(self.runnable.set(name, value)?)
    }

    /// A copy with one value replaced, as by [`set`](Self::set).
    ///
    /// # Errors
    ///
    /// As `set`.
    pub fn with(&self, name: &str, value: f64) -> Outcome<Self> {
        let mut copy = self.clone();
        copy.set(name, value)?;
        Ok(copy)
    }

    /// A copy whose runs start at rest or after a burn-in, in every job that runs it. In a sweep, a fit or a
    /// calibration, each set of values finds its rest anew.
    #[must_use]
    pub fn starting(&self, start: Start) -> Self {
        let mut copy = self.clone();
        malaria_engine::set_start(&mut copy.runnable, start);
        copy
    }

    /// The same model and values as a [`Model`], for its initial state, right-hand side and Jacobian.
    pub fn as_model(&self) -> &Variant<DynamicModel> {
        &self.runnable
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.checked.layout
    }

    /// In the layout's order.
    pub(crate) fn parameter_values(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.layout().param_count()];
        self.runnable.write_params(&mut values);
        values
    }

    /// The initial values that have been set, in the layout's order, with NaN for the others.
    pub(crate) fn given_initial_values(&self) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.layout().state_count()];
        self.runnable.write_initial(&mut values);
        values
    }

    /// The whole initial state, in the layout's order.
    pub(crate) fn initial_values(&self) -> Outcome<Vec<f64>> {
        Ok(self.runnable.initial_state()?.values().to_vec())
    }

    /// An error if the events of its flows are not those of the SBML file that it was translated from.
    pub(crate) fn require_whole_reactions(&self) -> malaria_engine::Result<()> {
        let Some(name) = self.split_reactions.first() else { return Ok(()) };
        let message = format!(
            "the reaction `{name}` is no stochastic event: its stoichiometry or conversion factor is not a plain number"
        );
        Err(Error::new(ErrorKind::NotWhole, message)
            .with_help("give it a constant, whole stoichiometry and no conversion factor, or solve the equations with `run`"))
    }

    /// The label of a time axis.
    pub(crate) fn time_label(&self) -> String {
        match self.layout().epoch {
            Some(epoch) => format!("t (days from {})", malaria_tables::format_date(epoch)),
            None => "t".to_owned(),
        }
    }

    /// A note if the model's steps are not all as long as they were asked to be.
    pub(crate) fn note_on_stops(&self) -> Option<Diagnostic> {
        let layout = self.layout();
        let has_stops = !layout.series.is_empty()
            || !layout.events.is_empty()
            || layout.switches.iter().any(|switch| switch.kind.is_read());
        has_stops.then(|| {
            Diagnostic::note(
                "a step ends early at each event, switch and point of a series, so some are shorter than shown",
            )
        })
    }
}

impl fmt::Debug for LoadedModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoadedModel").field("name", &self.name()).finish_non_exhaustive()
    }
}
