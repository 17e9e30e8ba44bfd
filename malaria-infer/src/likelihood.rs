//! The likelihood of some observations, as a function of the cells that a run gives.

use std::collections::HashMap;

use malaria_core::layout::Effect;
use malaria_core::names::brief;
use malaria_core::{ErrorKind, limits};
use malaria_dsl::scalar::{Formula, Input};
use malaria_engine::studies::Sampling;
use malaria_engine::{Error, Result};
use rand::Rng;

use crate::density::{Arguments, Law};
use crate::formula::Evaluator;
use crate::stream::{Stream, column_of};

/// One observed value.
#[derive(Clone, Debug)]
pub struct Record {
    /// Its position among the streams.
    pub stream: usize,
    /// The start of the period that an incidence covers.
    pub since: f64,
    pub time: f64,
    pub value: f64,
    /// A value for each of [`Stream::data`].
    pub data: Vec<f64>,
    /// The file, row and column, for messages.
    pub place: String,
}

/// Where one input of a record's formula comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reading {
    Known(f64),
    /// A parameter that no event sets.
    Param(usize),
    Cell(usize),
    /// The difference of two cells.
    Change {
        end: usize,
        start: usize,
    },
}

impl Reading {
    #[inline]
    pub(crate) fn read(self, cell: impl Fn(usize) -> f64, params: &[f64]) -> f64 {
        match self {
            Self::Known(value) => value,
            Self::Param(param) => params[param],
            Self::Cell(position) => cell(position),
            Self::Change { end, start } => cell(end) - cell(start),
        }
    }
}

/// Each method takes the cells of a run for its [`sampling`](Self::sampling), and all the parameters of that run.
#[derive(Clone, Debug)]
pub struct Likelihood {
    pub streams: Vec<Stream>,
    /// In the order of time within each stream.
    pub records: Vec<Record>,
    pub sampling: Sampling,
    /// What each column of the sampling holds.
    pub(crate) inputs: Vec<Input>,
    /// For each record, one for each input of its formula.
    pub(crate) readings: Vec<Vec<Reading>>,
    /// For each parameter, whether the cells depend on it.
    pub(crate) shapes_cells: Vec<bool>,
}

impl Likelihood {
    /// There must be a record, and none before `start`.
    pub fn new(
        model: &malaria_dsl::Model,
        streams: Vec<Stream>,
        records: Vec<Record>,
        start: f64,
    ) -> Result<Self> {
        Self::reading(model, streams, records, start, &params_that_events_set(model))
    }

    /// The same with every parameter read from the cells, so that the methods need no parameters beside them.
    pub fn of_cells_alone(
        model: &malaria_dsl::Model,
        streams: Vec<Stream>,
        records: Vec<Record>,
        start: f64,
    ) -> Result<Self> {
        Self::reading(model, streams, records, start, &vec![true; model.layout.param_count()])
    }

    /// `is_column` says which parameters are read from the cells.
    fn reading(
        model: &malaria_dsl::Model,
        streams: Vec<Stream>,
        records: Vec<Record>,
        start: f64,
        is_column: &[bool],
    ) -> Result<Self> {
        let layout = &model.layout;
        let is_fixed =
            |input: Input| matches!(input, Input::Constant(param) if is_column.get(param) == Some(&false));
        let mut inputs = Vec::new();
        let mut column_numbers: HashMap<Input, usize> = HashMap::new();
        for &input in streams.iter().flat_map(|stream| &stream.formula.inputs) {
            if !is_fixed(input) && !column_numbers.contains_key(&input) && column_of(layout, input).is_some()
            {
                column_numbers.insert(input, inputs.len());
                inputs.push(input);
            }
        }
        // A run's table needs a column, even if the observations read nothing of it.
        if inputs.is_empty() {
            let any = [(Input::State(0), layout.state_count()), (Input::Constant(0), layout.param_count())];
            inputs.extend(any.into_iter().find(|&(_, count)| count > 0).map(|(input, _)| input));
        }
        let columns = inputs.iter().filter_map(|&input| column_of(layout, input)).collect();

        let mut times: Vec<f64> = records.iter().flat_map(|record| [record.since, record.time]).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let sampling = Sampling { span: start..=times.last().copied().unwrap_or(start), times, columns };
        let reading_count: usize =
            records.iter().map(|record| streams[record.stream].formula.inputs.len()).sum();
        if sampling.cell_count().max(reading_count) > limits::ELEMENTS {
            let message = "at all their times, the observations read more of the model than the limit of 10 million values";
            return Err(Error::new(ErrorKind::Limit, message)
                .with_help("name the sums in `observe` lines with `let`"));
        }

        let readings_of = |record: &Record| {
            let mut data = record.data.iter().copied();
            let cell = |t: f64, input: Input| {
                sampling.cell(sampling.times.partition_point(|&time| time < t), column_numbers[&input])
            };
            let reading = |&input: &Input| match input {
                Input::Time => Reading::Known(record.time),
                Input::Data(_) => Reading::Known(data.next().unwrap_or(f64::NAN)),
                Input::Constant(param) if is_fixed(input) => Reading::Param(param),
                Input::Incidence(_) => {
                    Reading::Change { end: cell(record.time, input), start: cell(record.since, input) }
                }
                _ => Reading::Cell(cell(record.time, input)),
            };
            streams[record.stream].formula.inputs.iter().map(reading).collect()
        };
        let readings = records.iter().map(readings_of).collect();
        let shapes_cells = model
            .params_that_runs_read()
            .into_iter()
            .zip(is_column)
            .map(|(is_read, &is_column)| is_read || is_column);
        Ok(Self { streams, records, sampling, inputs, readings, shapes_cells: shapes_cells.collect() })
    }

    /// The logarithm of the likelihood. Where that is not finite, an error names the observation.
    pub fn logarithm(&self, cells: &[f64], params: &[f64]) -> Result<f64> {
        let mut evaluator = Evaluator::default();
        (0..self.records.len()).map(|record| Ok(self.term(record, &mut evaluator, cells, params)?.1)).sum()
    }

    /// The same, whose derivatives by the cells and the parameters are added to the last two lists.
    pub(crate) fn logarithm_with_gradient(
        &self,
        cells: &[f64],
        params: &[f64],
        by_cell: &mut [f64],
        by_param: &mut [f64],
    ) -> Result<f64> {
        let mut evaluator = Evaluator::default();
        let mut total = 0.0;
        for (position, record) in self.records.iter().enumerate() {
            let (law, term) = self.term(position, &mut evaluator, cells, params)?;
            total += term;
            evaluator.pull_back(self.formula(position), law.score(record.value), |input, derivative| {
                match self.readings[position][input] {
                    Reading::Known(_) => {}
                    Reading::Param(param) => by_param[param] += derivative,
                    Reading::Cell(cell) => by_cell[cell] += derivative,
                    Reading::Change { end, start } => {
                        by_cell[end] += derivative;
                        by_cell[start] -= derivative;
                    }
                }
            });
        }
        Ok(total)
    }

    /// A value drawn for each record, in place of the one that was observed.
    pub fn replicate(&self, cells: &[f64], params: &[f64], generator: &mut dyn Rng) -> Result<Vec<f64>> {
        let mut evaluator = Evaluator::default();
        let draw = |record: usize| {
            let law = self.law(record, self.arguments(record, &mut evaluator, |cell| cells[cell], params))?;
            law.draw(generator).ok_or_else(|| {
                self.error(record, ErrorKind::NotFinite, &format!("{law} is too extreme to draw from"))
            })
        };
        (0..self.records.len()).map(draw).collect()
    }

    pub(crate) fn formula(&self, record: usize) -> &Formula {
        &self.streams[self.records[record].stream].formula
    }

    #[inline]
    pub(crate) fn arguments(
        &self,
        record: usize,
        evaluator: &mut Evaluator,
        cell: impl Fn(usize) -> f64,
        params: &[f64],
    ) -> Arguments {
        let readings = &self.readings[record];
        evaluator.arguments(self.formula(record), |input| readings[input].read(&cell, params))
    }

    pub(crate) fn law(&self, record: usize, arguments: Arguments) -> Result<Law> {
        Law::new(self.streams[self.records[record].stream].distribution, arguments).map_err(|fault| {
            self.error(record, ErrorKind::NotFinite, &fault)
                .with_help("check the arguments in its `observe` line")
        })
    }

    /// A record's distribution, and the finite logarithm of its density.
    fn term(
        &self,
        record: usize,
        evaluator: &mut Evaluator,
        cells: &[f64],
        params: &[f64],
    ) -> Result<(Law, f64)> {
        let law = self.law(record, self.arguments(record, evaluator, |cell| cells[cell], params))?;
        let value = self.records[record].value;
        let ln_density = law.ln_density(value);
        if ln_density.is_finite() {
            return Ok((law, ln_density));
        }
        let fault = match ln_density {
            f64::NEG_INFINITY => format!("the model gives {law}, which cannot produce {}", brief(value)),
            _ => format!("the model gives {law}, which has no finite density at {}", brief(value)),
        };
        let help = "check the value and its `observe` line; where a mean can be 0, add a small background, as in `poisson(I + 0.1)`";
        Err(self.error(record, ErrorKind::Data, &fault).with_help(help))
    }

    pub(crate) fn error(&self, record: usize, kind: ErrorKind, fault: &str) -> Error {
        let Record { place, time, .. } = &self.records[record];
        Error::new(kind, format!("{place}: at t = {} {fault}", brief(*time)))
    }
}

fn params_that_events_set(model: &malaria_dsl::Model) -> Vec<bool> {
    let layout = &model.layout;
    let mut is_set = vec![false; layout.param_count()];
    for action in layout.events.iter().flat_map(|event| &event.actions) {
        if let Effect::SetParam(view) = &action.effect {
            is_set[layout.param(view.offset).symbol.range()].fill(true);
        }
    }
    is_set
}
