//! Schemes and steps against a tight reference run: [`LoadedModel::compare`].

use std::ops::ControlFlow;
use std::sync::Arc;

use malaria_core::names::brief;
use malaria_engine::{AnyScheme, Auto, Column, Reference, Times, stream};
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style, Thinner};
use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::monitor::{Monitor, Watcher};
use crate::solver::{SchemeSettings, takes_step};
use crate::table::{Cell, Sink, Tabular};
use crate::times;

/// The number of steps whose trajectories are drawn.
const MOST_STEPS_DRAWN: usize = 10;
/// The number of intervals in the line of a scheme that takes no step.
const SMOOTH_INTERVALS: f64 = 1000.0;

/// Which schemes to try, and at which steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The schemes by name. One that takes no step is tried once.
    pub schemes: Vec<String>,
    /// The steps.
    pub steps: Vec<f64>,
    /// The schemes' other settings.
    pub settings: SchemeSettings,
    /// When each run starts. The default is 0.
    pub from: f64,
    /// When each run ends.
    pub to: f64,
    /// Hears of each run, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// Each of these schemes at each of these steps, on runs that end at `to`.
    pub fn new(
        schemes: impl IntoIterator<Item = impl Into<String>>,
        steps: impl IntoIterator<Item = f64>,
        to: f64,
    ) -> Self {
        Self {
            schemes: schemes.into_iter().map(Into::into).collect(),
            steps: steps.into_iter().collect(),
            settings: SchemeSettings::default(),
            from: 0.0,
            to,
            monitor: None,
        }
    }
}

/// How some schemes fare on a model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// By scheme, then by step.
    pub trials: Vec<Trial>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    model: LoadedModel,
    #[serde(skip)]
    options: Options,
}

/// One scheme at one step.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The scheme's name.
    pub scheme: &'static str,
    /// Its step, if it takes one.
    pub step: Option<f64>,
    /// `Σ |y_i(T) - reference_i(T)|`, infinite if the run diverged.
    pub error: f64,
    /// The least value of any compartment at any step, if the model has compartments.
    pub minimum: Option<f64>,
    /// Whether the run can be trusted.
    pub verdict: Verdict,
    /// The position of the compartment that has the minimum.
    #[serde(skip)]
    lowest_state: Option<usize>,
}

/// Whether a run can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It stayed bounded and positive.
    Ok,
    /// A compartment went below zero.
    Negative,
    /// A value was not finite, or passed 1000 times the reference's largest.
    Diverged,
}

impl LoadedModel {
    /// Runs each scheme at each step, and compares it with a run at a tolerance of 1e-12.
    ///
    /// # Errors
    ///
    /// If an option is invalid, the reference run fails, or a scheme does not apply to the model.
    pub fn compare(&self, options: &Options) -> Outcome<Comparison> {
        with_diagnostics(|diagnostics| {
            let names: Vec<&str> = options.schemes.iter().map(String::as_str).collect();
            diagnostics.extend(options.settings.unused_by(&names, true));
            let span = times::lasting_span(options.from, options.to)?;
            diagnostics.extend(self.note_on_stops());
            let mut candidates = Vec::new();
            for name in names {
                if !takes_step(name) {
                    candidates.push((name, None));
                } else if options.steps.is_empty() {
                    return Err(Failure::setting(format!("the scheme `{name}` needs a step to try")));
                } else {
                    candidates.extend(options.steps.iter().map(|&step| (name, Some(step))));
                }
            }

            let watcher = Watcher::of(&options.monitor);
            let reference = Reference::new(&self.runnable, span)?;
            let mut trials = Vec::new();
            for &(name, step) in &candidates {
                watcher.proceed()?;
                let scheme = options.settings.scheme(name, step)?;
                trials.push(Trial::new(scheme.name(), step, &reference.compare(&scheme)?));
                watcher.progress(trials.len() as u64, candidates.len() as u64);
            }
            Ok(Comparison {
                trials,
                diagnostics: std::mem::take(diagnostics),
                model: self.clone(),
                options: Options { monitor: None, ..options.clone() },
            })
        })
    }
}

impl Trial {
    fn new(scheme: &'static str, step: Option<f64>, result: &malaria_engine::Comparison) -> Self {
        let (lowest_state, minimum) = result.minimum.unzip();
        let verdict = match result.verdict {
            malaria_engine::Verdict::Ok => Verdict::Ok,
            malaria_engine::Verdict::Negative => Verdict::Negative,
            malaria_engine::Verdict::Diverged => Verdict::Diverged,
        };
        Self { scheme, step, error: result.error, minimum, verdict, lowest_state }
    }
}

impl Comparison {
    /// The errors against the step, what the schemes make of one compartment at each step, and the difference
    /// between them over time. It runs the model again.
    ///
    /// # Errors
    ///
    /// If the model has no compartments.
    pub fn figure(&self) -> Outcome<Figure> {
        let layout = self.model.layout();
        if layout.state_count() == 0 {
            return Err(Failure::setting("there is nothing to plot: the model has no compartments"));
        }
        let compartment = layout.state_name(self.drawn_state());
        let column = Column::named(layout, &compartment)?;
        let reference = self.line(&AnyScheme::Auto(Auto::default()), None, &column, f64::MAX);
        // A line ends where it passes this size, or it would flatten the others.
        let ceiling = 2.0 * reference.iter().map(|(_, value)| value.abs()).fold(0.0, f64::max);

        let mut panels = vec![self.error_panel()];
        for &step in self.options.steps.iter().take(MOST_STEPS_DRAWN) {
            let mut series = Vec::new();
            for trial in self.trials.iter().filter(|trial| trial.step.is_none_or(|tried| tried == step)) {
                let scheme = self.options.settings.scheme(trial.scheme, trial.step)?;
                let points = self.line(&scheme, trial.step, &column, ceiling);
                series.push(Series::new(trial.scheme, Style::Line, points));
            }
            series.push(Series::new("reference", Style::Guide, reference.clone()));
            panels.push(Panel::Lines(LinePanel {
                title: format!("step {}", brief(step)),
                x: Axis::new(self.model.time_label(), Scale::Linear),
                y: Axis::new(&compartment, Scale::Linear),
                series,
                ..LinePanel::default()
            }));
        }
        panels.push(self.difference_panel(&column, ceiling)?);
        Ok(Figure::new(self.model.name(), panels))
    }

    /// At each step, each later scheme less the first. A scheme that is alone is compared with the reference.
    fn difference_panel(&self, column: &[Column], ceiling: f64) -> Outcome<Panel> {
        let Options { schemes, steps, settings, from, to, .. } = &self.options;
        let (base, others) = match &schemes[..] {
            [first, others @ ..] if !others.is_empty() => (first.as_str(), others),
            alone => ("auto", alone),
        };
        let base_name = if schemes.len() > 1 { base } else { "reference" };
        let interval = (to - from) / SMOOTH_INTERVALS;
        let drawn_steps: Vec<Option<f64>> = if schemes.iter().any(|name| takes_step(name)) {
            steps.iter().copied().take(MOST_STEPS_DRAWN).map(Some).collect()
        } else {
            vec![None]
        };
        let mut series = Vec::new();
        for step in drawn_steps {
            // Between two steps a row is interpolated, so the schemes are compared at whole numbers of steps.
            let spacing = step.map_or(interval, |step| step * (interval / step).ceil());
            let values_of = |name: &str| {
                let mut values = Vec::new();
                self.follow(&settings.scheme(name, step)?, spacing, column, ceiling, &mut |t, value| {
                    values.push((t, value))
                });
                Outcome::Ok(values)
            };
            let base_values = values_of(base)?;
            for name in others {
                let pairs = values_of(name)?.into_iter().zip(&base_values);
                let points = pairs.map(|((t, value), (_, base_value))| (t, value - base_value)).collect();
                let at_step = step.filter(|_| steps.len() > 1).map(|step| format!(", step {}", brief(step)));
                series.push(Series::new(
                    format!("{name}{}", at_step.unwrap_or_default()),
                    Style::Line,
                    points,
                ));
            }
        }
        let subject = if let [only] = others { only } else { "each scheme" };
        Ok(Panel::Lines(LinePanel {
            title: format!("{subject} less {base_name}"),
            x: Axis::new(self.model.time_label(), Scale::Linear),
            y: Axis::new(format!("difference in {}", column[0].name), Scale::Linear),
            series,
            ..LinePanel::default()
        }))
    }

    fn error_panel(&self) -> Panel {
        let errors_of = |name: &String| {
            let trials = self.trials.iter().filter(|trial| trial.scheme == name);
            let mut points: Vec<(f64, f64)> =
                trials.filter_map(|trial| Some((trial.step?, trial.error))).collect();
            points.sort_by(|(step, _), (other_step, _)| step.total_cmp(other_step));
            Series::new(name, Style::Marked, points)
        };
        Panel::Lines(LinePanel {
            title: "errors".to_owned(),
            x: Axis::new("step", Scale::Log),
            y: Axis::new("error at the end", Scale::Log),
            series: self.options.schemes.iter().filter(|name| takes_step(name)).map(errors_of).collect(),
            ..LinePanel::default()
        })
    }

    /// The compartment that goes most negative, or else the first infected one, or else the first.
    fn drawn_state(&self) -> usize {
        let minima = self.trials.iter().filter_map(|trial| trial.lowest_state.zip(trial.minimum));
        let most_negative = minima
            .filter(|&(_, minimum)| minimum < 0.0)
            .min_by(|(_, minimum), (_, other_minimum)| minimum.total_cmp(other_minimum));
        let first_infected = self.model.layout().infected.first().map(|range| range.start);
        most_negative.map(|(state, _)| state).or(first_infected).unwrap_or(0)
    }

    /// One column of a run, until its size passes `ceiling`.
    fn line(
        &self,
        scheme: &AnyScheme,
        step: Option<f64>,
        column: &[Column],
        ceiling: f64,
    ) -> Vec<(f64, f64)> {
        let spacing = step.unwrap_or((self.options.to - self.options.from) / SMOOTH_INTERVALS);
        let mut line = Thinner::default();
        self.follow(scheme, spacing, column, ceiling, &mut |t, value| line.push(t, value));
        line.finish()
    }

    /// Calls `draw` with the time and the value of each point of such a line.
    fn follow(
        &self,
        scheme: &AnyScheme,
        spacing: f64,
        column: &[Column],
        ceiling: f64,
        draw: &mut dyn FnMut(f64, f64),
    ) {
        let mut sink = |t: f64, row: &[f64]| {
            draw(t, row[0].clamp(-ceiling, ceiling));
            if row[0].abs() <= ceiling { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let span = self.options.from..=self.options.to;
        // A run that breaks down has its verdict in the table, and is drawn as far as it goes.
        _ = stream(
            &self.model.runnable,
            scheme,
            span,
            (Times::Every(spacing), column),
            &mut sink,
            &mut Vec::new(),
        );
    }
}

impl Tabular for Comparison {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(&["scheme", "step", "error", "minimum", "verdict"]);
        for trial in &self.trials {
            let verdict = match trial.verdict {
                Verdict::Ok => "ok",
                Verdict::Negative => "negative",
                Verdict::Diverged => "diverged",
            };
            sink.row(&[
                Cell::Text(trial.scheme),
                Cell::optional(trial.step),
                Cell::Number(trial.error),
                Cell::optional(trial.minimum),
                Cell::Text(verdict),
            ])?;
        }
        ControlFlow::Continue(())
    }
}
