//! Quantiles over many runs, at each of some times: [`LoadedModel::bands`].

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use malaria_chance::{BandGatherer, Process, Sampling};
use malaria_core::limits;
use malaria_core::names::brief;
use malaria_engine::studies::Tally;
use malaria_engine::{Column, ErrorKind, Times};
use malaria_plot::{Axis, Band, LinePanel, Panel, Scale, Series, Style};
use serde::Serialize;

use crate::calendar::{DateColumn, Unit, WithDates};
use crate::design::Design;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::figure::Figure;
use crate::intervals::Intervals;
use crate::loaded::LoadedModel;
use crate::monitor::{Monitor, Watcher};
use crate::replicates::{self, Batch, Replicates};
use crate::solver::Solver;
use crate::table::{Cell, Sink, Tabular};
use crate::{study, times};

/// Further quantities are in the table only.
const MOST_PANELS: usize = 12;

/// Which runs to do, and which quantiles to take of them. It needs `to` or `times`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The values of each run.
    pub design: Design,
    /// Probabilities from 0 to 1. The default is 0.025, 0.25, 0.5, 0.75 and 0.975.
    pub quantiles: Vec<f64>,
    /// Any named quantities, and for the table also `date`. The default is the compartments, then the outputs.
    pub columns: Vec<String>,
    /// When each run starts. The default is 0.
    pub from: f64,
    /// When each run ends.
    pub to: Option<f64>,
    /// The time between rows. The default is a round spacing.
    pub every: Option<f64>,
    /// Rows by the calendar, in place of `every`.
    pub calendar: Option<Unit>,
    /// The times of the rows, in place of `every`.
    pub times: Vec<f64>,
    /// The number of stochastic runs at each point, under the scheme `exact` or `binomial`. The default is one run of
    /// the equations. No two of them share a stream.
    pub runs: Option<u64>,
    /// The seed of those runs. The default is 1.
    pub seed: u64,
    /// How to step through time.
    pub solver: Solver,
    /// The most threads to use, which does not change the result. The default, 0, is one for each core.
    pub threads: usize,
    /// Hears of the runs, and may cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// A run for each point of a design.
    pub fn new(design: Design) -> Self {
        Self {
            design,
            quantiles: vec![0.025, 0.25, 0.5, 0.75, 0.975],
            columns: Vec::new(),
            from: 0.0,
            to: None,
            every: None,
            calendar: None,
            times: Vec::new(),
            runs: None,
            seed: 1,
            solver: Solver::default(),
            threads: 0,
            monitor: None,
        }
    }
}

/// Quantiles over the runs of a study. They are exact up to 4,096 runs, and past that right to about 0.002 in
/// probability.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Quantiles {
    /// In order.
    pub times: Vec<f64>,
    /// Their names, with strata written out.
    pub quantities: Vec<String>,
    /// In order.
    pub probabilities: Vec<f64>,
    /// By time, then quantity, then probability.
    pub values: Vec<Vec<Vec<f64>>>,
    /// For stochastic runs, the means by time and then quantity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub means: Option<Vec<Vec<f64>>>,
    /// For stochastic runs, the seed that gives them again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The number of runs, failed ones included.
    pub runs: u64,
    /// The number that failed, which count at no time.
    pub failed: u64,
    /// The job's warnings and notes, with each kind of failure.
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    pub(crate) model: LoadedModel,
    #[serde(skip)]
    pub(crate) start: f64,
    #[serde(skip)]
    pub(crate) dates: Option<DateColumn>,
}

impl LoadedModel {
    /// Runs the model at each point of a design, and gives quantiles over the runs at each time.
    ///
    /// # Errors
    ///
    /// If an option is invalid, a name is unknown, every run fails, or the result would pass a limit.
    pub fn bands(&self, options: &Options) -> Outcome<Quantiles> {
        with_diagnostics(|diagnostics| {
            let method =
                options.runs.map(|_| self.stochastic_method(&options.solver, diagnostics)).transpose()?;
            let scheme = study::scheme_of_equations(&options.solver, method, diagnostics)?;
            let points = options.design.points(self, diagnostics)?;
            let listed_times = distinct(times::listed_times(&options.times, options.every)?);
            let span = times::span(options.from, options.to.or(listed_times.last().copied()))?;
            let times = match options.calendar {
                Some(unit) => {
                    self.calendar_times(unit, &span, options.every.is_some() || !listed_times.is_empty())?
                }
                None => match method {
                    Some(method) if listed_times.is_empty() => {
                        replicates::spaced_times(&span, options.every, method)?
                    }
                    _ => row_times(listed_times, options.every, &span)?,
                },
            };
            let probabilities = distinct(options.quantiles.clone());
            let mut names = Vec::new();
            let mut dates = None;
            for name in &options.columns {
                match self.date_column(name, 1)? {
                    Some(column) => dates = Some(column),
                    None => names.push(name.clone()),
                }
            }
            if names.is_empty() {
                names.extend(Column::defaults(self.layout()).into_iter().map(|column| column.name));
            }
            let names: Vec<&str> = names.iter().map(String::as_str).collect();

            let watcher = Watcher::of(&options.monitor);
            let study = study::watched_study(self, scheme, span.clone(), options.threads, watcher);
            let sweep = study.sweep(points)?;
            let mut quantiles = Quantiles {
                times,
                quantities: Vec::new(),
                probabilities,
                values: Vec::new(),
                means: None,
                seed: None,
                runs: 0,
                failed: 0,
                diagnostics: Vec::new(),
                model: self.clone(),
                start: options.from,
                dates,
            };
            let tally = if let Some((method, runs_per_point)) = method.zip(options.runs) {
                let process = Process::new(&self.runnable, method)?;
                diagnostics.extend(replicates::note_on_cut_steps(&quantiles.times, &span, method));
                let Options { seed, threads, .. } = *options;
                let replicates = Replicates {
                    model: self,
                    process,
                    points: &sweep,
                    runs_per_point,
                    repeats_streams: false,
                    span,
                    seed,
                    threads,
                    watcher,
                };
                quantiles.fill_by_chance(&replicates, &names, diagnostics)?
            } else {
                let bands = sweep.bands(&quantiles.times, &names, &quantiles.probabilities)?;
                quantiles.quantities = bands.names;
                quantiles.values = bands.quantiles;
                bands.tally
            };
            diagnostics.extend(study::warnings(&tally));
            if tally.failed == tally.runs {
                return Err(Failure::new(ErrorKind::NotApplicable, "every run failed"));
            }
            Ok(Quantiles {
                runs: tally.runs,
                failed: tally.failed,
                diagnostics: std::mem::take(diagnostics),
                ..quantiles
            })
        })
    }
}

impl Quantiles {
    /// Fills in the quantities, values and means from stochastic runs.
    fn fill_by_chance(
        &mut self,
        replicates: &Replicates<'_>,
        names: &[&str],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Tally> {
        let columns = names
            .iter()
            .map(|name| Column::named(self.model.layout(), name))
            .collect::<Result<Vec<_>, _>>()?;
        let sampling =
            Sampling::new(&replicates.process, &replicates.span, self.times.clone(), columns.concat())?;
        let runs = replicates.all_runs()?;
        let mut gatherer = BandGatherer::new(&sampling, &self.probabilities, runs.end)?;
        let mut gather = |batch: &Batch| {
            if let Ok(block) = &batch.results {
                gatherer.add(block);
            }
            ControlFlow::Continue(())
        };
        let tally = replicates.each_batch(runs, &sampling, &mut gather, diagnostics)?;
        if tally.failed < tally.runs {
            let bands = gatherer.finish();
            self.quantities = bands.names;
            self.values = bands.quantiles;
            self.means = Some(bands.means);
            self.seed = Some(replicates.seed);
        }
        Ok(tally)
    }
}

/// In order, and each once.
pub(crate) fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

fn row_times(listed: Vec<f64>, every: Option<f64>, span: &RangeInclusive<f64>) -> Outcome<Vec<f64>> {
    if let Some(&outside) = listed.iter().find(|t| !span.contains(t)) {
        let message = format!("`--times` has {}, which is not between `--from` and `--to`", brief(outside));
        return Err(Failure::setting(message));
    }
    if !listed.is_empty() {
        return Ok(listed);
    }
    let spacing = every.unwrap_or_else(|| times::round_spacing(span));
    if times::length(span) / spacing > limits::ELEMENTS as f64 {
        return Err(Failure::new(ErrorKind::Limit, "the bands would pass the limit of 10 million times")
            .with_help("use a wider spacing"));
    }
    Ok(Times::spaced(span, spacing))
}

/// A row as it is drawn.
struct DrawnRow<'a> {
    t: f64,
    quantiles: &'a [f64],
    mean: Option<f64>,
    scale: f64,
}

impl DrawnRow<'_> {
    fn height(&self, quantile: usize) -> f64 {
        self.scale * self.quantiles[quantile]
    }
}

impl Quantiles {
    /// A panel for each quantity. The outermost quantiles make a band, then the next two, and one that is left
    /// over makes a line.
    pub fn figure(&self) -> Figure {
        let percent = |quantile: usize| brief(100.0 * self.probabilities[quantile]);
        let bands =
            self.band_edges().map(|(lower, upper)| format!("{} to {}%", percent(lower), percent(upper)));
        let line = self.middle().map(|middle| format!("{}%", percent(middle)));
        let title = format!(
            "{}: quantiles of {} runs ({})",
            self.model.name(),
            self.runs - self.failed,
            bands
                .chain(line)
                .chain(self.means.as_ref().map(|_| "mean dashed".to_owned()))
                .collect::<Vec<_>>()
                .join(", ")
        );
        let panels = (0..self.quantities.len().min(MOST_PANELS)).map(|quantity| self.panel(quantity));
        Figure::new(title, panels.collect())
    }

    /// The positions of the lower and the upper quantile of each band.
    fn band_edges(&self) -> impl Iterator<Item = (usize, usize)> {
        let count = self.probabilities.len();
        (0..count / 2).map(move |lower| (lower, count - 1 - lower))
    }

    /// The position of the quantile that is in no band.
    fn middle(&self) -> Option<usize> {
        let count = self.probabilities.len();
        (count % 2 == 1).then_some(count / 2)
    }

    fn panel(&self, quantity: usize) -> Panel {
        let name = &self.quantities[quantity];
        let is_incidence = Column::named(self.model.layout(), name).is_ok_and(|columns| columns[0].incidence);
        let mut intervals = Intervals::starting_at(self.start);
        let lengths: Vec<Option<f64>> = self.times.iter().map(|&t| intervals.advance(t)).collect();
        let mut rows = Vec::new();
        for (row, ((&t, values), length)) in self.times.iter().zip(&self.values).zip(lengths).enumerate() {
            let mean = self.means.as_ref().map(|means| means[row][quantity]);
            let scale =
                if is_incidence { length.map(|length| intervals.drawn_length() / length) } else { Some(1.0) };
            rows.extend(scale.map(|scale| DrawnRow { t, quantiles: &values[quantity], mean, scale }));
        }
        let band = |(lower, upper)| Band {
            name: String::new(),
            points: rows.iter().map(|row| (row.t, row.height(lower), row.height(upper))).collect(),
        };
        let line = |middle| {
            Series::new("", Style::Line, rows.iter().map(|row| (row.t, row.height(middle))).collect())
        };
        let means: Vec<(f64, f64)> =
            rows.iter().filter_map(|row| Some((row.t, row.scale * row.mean?))).collect();
        let mean = (!means.is_empty()).then(|| Series::new("", Style::Guide, means));
        Panel::Lines(LinePanel {
            title: name.clone(),
            x: Axis::new(self.model.time_label(), Scale::Linear),
            y: Axis::new(if is_incidence { intervals.label() } else { name.clone() }, Scale::Linear),
            series: self.middle().map(line).into_iter().chain(mean).collect(),
            bands: self.band_edges().map(band).collect(),
        })
    }
}

impl Tabular for Quantiles {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let mut sink = WithDates { column: self.dates, sink };
        let percents: Vec<String> =
            self.probabilities.iter().map(|probability| format!("q{}", brief(100.0 * probability))).collect();
        let mean = self.means.as_ref().map(|_| "mean");
        sink.header(
            &["t", "quantity"]
                .into_iter()
                .chain(percents.iter().map(String::as_str))
                .chain(mean)
                .collect::<Vec<_>>(),
        );
        for (row, (&t, by_quantity)) in self.times.iter().zip(&self.values).enumerate() {
            for (quantity, (name, quantiles)) in self.quantities.iter().zip(by_quantity).enumerate() {
                let mean = self.means.as_ref().map(|means| means[row][quantity]);
                let mut cells = vec![Cell::Number(t), Cell::Text(name)];
                cells.extend(quantiles.iter().copied().chain(mean).map(Cell::unless_nan));
                sink.row(&cells)?;
            }
        }
        ControlFlow::Continue(())
    }
}
