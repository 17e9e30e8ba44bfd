//! Each subset of the controls at its best, compared by the cost of a case averted.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering};

use malaria_control::{Dominance, Merit, Problem, rank};
use malaria_engine::{Error, ErrorKind, Warning, threads};
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::options::Options;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::figure::Figure;
use crate::loaded::LoadedModel;
use crate::monitor::Watcher;
use crate::table::{Cell, Sink, Tabular};

const MOST_CONTROLS: usize = 10;
/// With more strategies than a legend can tell apart, the dominated ones share a name.
const MOST_NAMED_POINTS: usize = 8;

/// Every subset of the controls. It serialises as `malaria control --strategies --json` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Strategies {
    /// From the fewest cases averted to the most. The strategy without controls is among them.
    pub strategies: Vec<Strategy>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    model_name: String,
}

/// Some controls at their best, while the others keep the model's values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Strategy {
    /// Those that it uses.
    pub controls: Vec<String>,
    /// The count that was minimised.
    pub objective: f64,
    /// The count of [`Options::cost`].
    pub cost: f64,
    /// The count of [`Options::cases`].
    pub cases: f64,
    /// The cases without control, less these.
    pub averted: f64,
    /// The incremental cost-effectiveness ratio: the extra cost of each extra case averted, beside the strategy before it
    /// that is not dominated. The cheapest has none, nor has a dominated one.
    pub icer: Option<f64>,
    /// Why it is never the one to choose.
    pub dominance: Option<Dominance>,
}

impl LoadedModel {
    /// Finds the best use of each subset of the controls, and ranks them by cost and cases averted.
    ///
    /// # Errors
    ///
    /// As [`control`](Self::control), and without [`Options::cases`] or with more than 10 controls.
    pub fn strategies(&self, options: &Options) -> Outcome<Strategies> {
        let problem = self.control_problem(options)?;
        let cases = options.cases.as_ref().ok_or_else(|| {
            Failure::setting("strategies are compared by the cases that they avert")
                .with_help("add `--cases COUNT`, with a count such as `count cases = infection`")
        })?;
        let cases = Problem::count(self.layout(), cases)?;
        let cost = Problem::count(self.layout(), options.cost.as_ref().unwrap_or(&options.minimize))?;
        let control_count = problem.controls.len();
        if control_count > MOST_CONTROLS {
            let message =
                format!("{control_count} controls pass the limit of {MOST_CONTROLS} for strategies");
            return Err(Failure::new(ErrorKind::Limit, message));
        }
        let system = self.control_system(&problem)?;

        // A subset has a bit for each control. Of two equal strategies the first is kept, so smaller ones come first.
        let mut subsets: Vec<u32> = (0..1 << control_count).collect();
        subsets.sort_by_key(|subset| subset.count_ones());
        let watcher = Watcher::of(&options.monitor);
        let done = AtomicU64::new(0);
        let solutions = threads::map(&subsets, options.threads, &|subset| {
            let is_used = |control: usize| subset >> control & 1 == 1;
            let solution = system.solve(&is_used, options.tol, &[options.to], &|| watcher.proceed());
            watcher.progress(done.fetch_add(1, Ordering::Relaxed) + 1, subsets.len() as u64);
            solution
        });

        let first_state = problem.elements().count();
        let mut strategies: Vec<Strategy> = Vec::new();
        let mut diagnostics = Vec::new();
        for (subset, solution) in subsets.iter().zip(solutions) {
            let used = problem.controls.iter().enumerate().filter(|(control, _)| subset >> control & 1 == 1);
            let controls: Vec<String> = used.map(|(_, control)| control.name.clone()).collect();
            let in_strategy = |message: &str| format!("in the strategy `{}`, {message}", name_of(&controls));
            let solution = solution.map_err(|error| {
                Error::new(error.kind(), in_strategy(error.message()))
                    .with_help(error.help().unwrap_or_default())
            })?;
            for warning in solution.warning.iter().chain(&solution.sign_warnings) {
                let named = Warning::new(warning.kind(), in_strategy(warning.message()));
                diagnostics.push(named.with_help(warning.help().unwrap_or_default()).into());
            }
            let at_end =
                |count: &Range<usize>| solution.rows[0][first_state..][count.clone()].iter().sum::<f64>();
            let cases = at_end(&cases);
            strategies.push(Strategy {
                controls,
                objective: solution.objective,
                cost: at_end(&cost),
                cases,
                averted: strategies.first().map_or(0.0, |without_control| without_control.cases - cases),
                icer: None,
                dominance: None,
            });
        }
        set_merits(&mut strategies);
        strategies.sort_by(|a, b| a.averted.total_cmp(&b.averted));
        Ok(Strategies { strategies, diagnostics, model_name: self.name().to_owned() })
    }
}

fn set_merits(strategies: &mut [Strategy]) {
    let outcome =
        |strategy: &Strategy| malaria_control::Outcome { cost: strategy.cost, averted: strategy.averted };
    let merits = rank(&strategies.iter().map(outcome).collect::<Vec<_>>());
    for (strategy, merit) in strategies.iter_mut().zip(merits) {
        match merit {
            Merit::Cheapest => {}
            Merit::Ratio(ratio) => strategy.icer = Some(ratio),
            Merit::Dominated(dominance) => strategy.dominance = Some(dominance),
        }
    }
}

fn name_of(controls: &[String]) -> String {
    if controls.is_empty() { "none".to_owned() } else { controls.join("+") }
}

impl Strategy {
    /// Its controls with `+` between them, or `none`.
    pub fn name(&self) -> String {
        name_of(&self.controls)
    }

    fn dominance_word(&self) -> Option<&'static str> {
        self.dominance.map(|dominance| match dominance {
            Dominance::Strong => "dominated",
            Dominance::Extended => "extended",
        })
    }
}

impl Strategies {
    /// The text that `malaria control --strategies --json` prints.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json_value())
    }

    fn json_value(&self) -> Value {
        let entry = |strategy: &Strategy| {
            json!({
                "strategy": strategy.name(),
                "controls": strategy.controls,
                "objective": strategy.objective,
                "cost": strategy.cost,
                "cases": strategy.cases,
                "averted": strategy.averted,
                "icer": strategy.icer,
                "dominance": strategy.dominance_word(),
            })
        };
        json!({ "strategies": self.strategies.iter().map(entry).collect::<Value>() })
    }

    /// The cost-effectiveness plane, with a line through the strategies that are not dominated.
    pub fn figure(&self) -> Figure {
        let place = |strategy: &Strategy| (strategy.averted, strategy.cost);
        let efficient = self.strategies.iter().filter(|strategy| strategy.dominance.is_none());
        let mut series =
            vec![Series::new("efficient frontier", Style::Guide, efficient.map(place).collect())];
        for strategy in &self.strategies {
            let is_named = strategy.dominance.is_none() || self.strategies.len() <= MOST_NAMED_POINTS;
            let name = if is_named { strategy.name() } else { "dominated".to_owned() };
            series.push(Series::new(name, Style::Points, vec![place(strategy)]));
        }
        let panel = LinePanel {
            x: Axis::new("cases averted", Scale::Linear),
            y: Axis::new("cost", Scale::Linear),
            series,
            ..LinePanel::default()
        };
        Figure::new(&self.model_name, vec![Panel::Lines(panel)])
    }
}

impl Serialize for Strategies {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json_value().serialize(serializer)
    }
}

impl Tabular for Strategies {
    fn write_table(&self, sink: &mut dyn Sink) -> ControlFlow<()> {
        sink.header(&["strategy", "objective", "cost", "cases", "averted", "icer", "dominance"]);
        for strategy in &self.strategies {
            sink.row(&[
                Cell::Text(&strategy.name()),
                Cell::Number(strategy.objective),
                Cell::Number(strategy.cost),
                Cell::Number(strategy.cases),
                Cell::Number(strategy.averted),
                Cell::optional(strategy.icer),
                strategy.dominance_word().map_or(Cell::Empty, Cell::Text),
            ])?;
        }
        ControlFlow::Continue(())
    }
}
