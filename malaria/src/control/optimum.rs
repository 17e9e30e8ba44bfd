//! The best controls, and the run that they lead to.

use std::ops::ControlFlow;

use malaria_control::{Problem, in_decimal};
use malaria_core::layout::QuantityKind;
use malaria_core::names::brief;
use malaria_engine::{Column, ErrorKind, Source};
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style};
use serde::Serialize;

use super::options::Options;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::table::{Cell, Columns, Sink, Tabular};
use crate::times;
use crate::trajectory_plot::TrajectoryPlot;

/// The limit on the numbers in the rows.
const MOST_NUMBERS: f64 = 2e7;
/// The figure draws the state this often, however few the rows are.
const DRAWN_STEPS: u32 = 200;

/// The best controls that were found. It serialises as `malaria control --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The count at the end, under these controls.
    pub objective: f64,
    /// The same while the controls keep the model's values, unless that run fails.
    pub objective_without_control: Option<f64>,
    /// The integral of the Hamiltonian's excess over its least value, as a share of the objective. It is 0 where the
    /// controls meet the minimum principle.
    pub residual: f64,
    /// False if a warning says why the controls may not be the best.
    pub converged: bool,
    /// The time of each row.
    pub times: Vec<f64>,
    /// The controls, the compartments and vars, and the counts, at those times.
    pub columns: Columns,
    /// The job's warnings and notes.
    #[serde(skip)]
    pub diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    figure: Figure,
}

impl LoadedModel {
    /// Finds the functions of time that some parameters should be, to make a count least at the end of a run.
    ///
    /// ```
    /// use malaria::control::Options;
    ///
    /// let model = malaria::parse("model Steer { param u = 0 in [-9, 9]; var x = 1; dx/dt = u; count cost = x^2 + u^2 }")?;
    /// let best = model.control(&Options::new("cost", ["u"], 1.0))?;
    /// assert!((best.objective - 1.0_f64.tanh()).abs() < 1e-7);
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a name is unknown, a control has no range or changes nothing, the model has a `when` event, or
    /// it cannot be run.
    pub fn control(&self, options: &Options) -> Outcome<Optimum> {
        let problem = self.control_problem(options)?;
        let states = self.states_and_counts()?;
        let mut names: Vec<String> =
            problem.elements().map(|position| self.layout().param_name(position)).collect();
        let control_count = names.len();
        names.extend(states.iter().map(|column| column.name.clone()));
        let times = row_times(options, names.len())?;

        let system = self.control_system(&problem)?;
        let watcher = Watcher::of(&options.monitor);
        let drawn_time = |point: u32| {
            options.from + (options.to - options.from) * f64::from(point) / f64::from(DRAWN_STEPS)
        };
        let mut stops: Vec<f64> =
            (0..DRAWN_STEPS).map(drawn_time).chain([options.to]).chain(times.clone()).collect();
        stops.sort_by(f64::total_cmp);
        let best = system.solve(&|_| true, options.tol, &stops, &|| watcher.proceed())?;
        let warnings = best.warning.iter().chain(&best.sign_warnings);
        let mut diagnostics: Vec<Diagnostic> = warnings.cloned().map(Diagnostic::from).collect();
        let objective_without_control =
            match system.solve(&|_| false, options.tol, &[], &|| watcher.proceed()) {
                Ok(uncontrolled) => Some(uncontrolled.objective),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error.into()),
                Err(error) => {
                    diagnostics.push(Diagnostic::note(format!("without control, {}", error.message())));
                    None
                }
            };

        let course = |(lever, name): (usize, &String)| {
            Series::new(name, Style::Line, best.nodes.iter().map(|(t, values)| (*t, values[lever])).collect())
        };
        let mut panels = vec![LinePanel {
            title: "controls".to_owned(),
            x: Axis::new(self.time_label(), Scale::Linear),
            y: Axis::new("value", Scale::Linear),
            series: names[..control_count].iter().enumerate().map(course).collect(),
            ..LinePanel::default()
        }];
        let mut plot = TrajectoryPlot::new(&states, options.from);
        let mut columns = Columns::named(names);
        let mut due = times.iter().peekable();
        for (t, row) in stops.iter().zip(&best.rows) {
            let (levers, y) = row.split_at(control_count);
            let values: Vec<f64> = states.iter().map(|column| y[position_of(column)]).collect();
            plot.push(*t, &values);
            if due.next_if_eq(&t).is_some() {
                columns.push_row(levers.iter().copied().chain(values));
            }
        }
        panels.extend(plot.panels(self));
        Ok(Optimum {
            objective: best.objective,
            objective_without_control,
            residual: best.residual,
            converged: best.warning.is_none(),
            times,
            columns,
            diagnostics,
            figure: Figure::new(self.name(), panels.into_iter().map(Panel::Lines).collect()),
        })
    }

    /// Each as a column whose source is its state.
    fn states_and_counts(&self) -> Outcome<Vec<Column>> {
        let layout = self.layout();
        let mut positions: Vec<usize> = (0..layout.visible_count()).collect();
        for count in layout.quantities.iter().filter(|quantity| quantity.kind == QuantityKind::Count) {
            positions.extend(Problem::count(layout, &count.symbol.name)?);
        }
        let column = |state: usize| Column {
            name: layout.state_name(state),
            source: Source::State(state),
            incidence: false,
        };
        Ok(positions.into_iter().map(column).collect())
    }
}

fn position_of(column: &Column) -> usize {
    let (Source::State(position) | Source::Constant(position) | Source::Computed(position)) = column.source;
    position
}

fn row_times(options: &Options, width: usize) -> Outcome<Vec<f64>> {
    let Options { from, to, .. } = *options;
    let listed = times::listed_times(&options.times, options.every)?;
    if let Some(&outside) = listed.iter().find(|time| !(from..=to).contains(time)) {
        let message = format!(
            "`--times` has {}, outside the run from {} to {}",
            brief(outside),
            brief(from),
            brief(to)
        );
        return Err(Failure::setting(message));
    }
    if !listed.is_empty() {
        return Ok(listed);
    }
    let spacing = options.every.unwrap_or_else(|| times::round_spacing(&(from..=to)));
    let count = ((to - from) / spacing - 1e-9).ceil().max(1.0);
    if count * width as f64 > MOST_NUMBERS {
        let message = "the rows pass the limit of 20 million numbers for optimal control";
        return Err(Failure::new(ErrorKind::Limit, message).with_help("use a longer `--every`"));
    }
    let between = (1..count as usize).map(|row| in_decimal(from, row as f64, spacing));
    Ok([from].into_iter().chain(between).chain([to]).collect())
}

impl Optimum {
    /// The text that `malaria control --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// The controls against time, then a panel for each population and each count.
    pub fn figure(&self) -> Figure {
        self.figure.clone()
    }
}

impl Tabular for Optimum {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        let names = self.columns.names().iter().map(String::as_str);
        sink.header(&["t"].into_iter().chain(names).collect::<Vec<_>>());
        for (row, &t) in self.times.iter().enumerate() {
            let numbers = [t].into_iter().chain(self.columns.row(row));
            sink.row(&numbers.map(Cell::Number).collect::<Vec<_>>())?;
        }
        ControlFlow::Continue(())
    }
}
