//! Columns that are drawn from a model's `observe` lines.

use std::ops::RangeInclusive;

use malaria_chance::{Block, Process, Sampling};
use malaria_core::names::list;
use malaria_engine::{Column, Error, ErrorKind, Result, Source};
use malaria_infer::{Observer, Row, Stream, generator};

use super::options::Options;
use crate::data::read_data;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;

pub(super) struct Observations {
    observer: Observer,
    /// What the runs must give: the columns that are shown, and then the observer's.
    pub(super) sampling: Sampling,
    /// For each time, a value for each element of the model's `data`, with NaN for a gap.
    data: Vec<Vec<f64>>,
    start: f64,
    seed: u64,
}

impl Observations {
    /// `table` has the times and the columns that were asked for, and gains a column for each stream.
    pub(super) fn new(
        model: &LoadedModel,
        options: &Options,
        process: &Process,
        span: &RangeInclusive<f64>,
        table: &mut Sampling,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Outcome<Self> {
        model.require_observe_lines()?;
        let mut streams = Stream::all(&model.checked).concat();
        let data = match &options.data {
            Some(file) => read_data(file, model, *span.start(), &table.times, diagnostics)?,
            None => {
                leave_out_those_needing_data(&mut streams, diagnostics)?;
                vec![Vec::new(); table.times.len()]
            }
        };
        let is_observed = |column: &mut Column| streams.iter().any(|stream| stream.name == column.name);
        let replaced: Vec<String> =
            table.columns.extract_if(.., is_observed).map(|column| column.name).collect();
        if !replaced.is_empty() {
            diagnostics.push(Diagnostic::note(format!(
                "under {}, the observations take the place of the model's values",
                list(replaced)
            )));
        }

        let observer = Observer::new(model.layout(), streams);
        let sampling = Sampling::new(
            process,
            span,
            table.times.clone(),
            [&table.columns[..], &observer.columns].concat(),
        )?;
        // These columns only label the table, so their source is never read.
        let column = |stream: &Stream| Column {
            name: stream.name.clone(),
            source: Source::Computed(0),
            incidence: stream.reads_incidence(),
        };
        table.columns.extend(observer.streams.iter().map(column));
        Ok(Self { observer, sampling, data, start: *span.start(), seed: options.seed })
    }

    /// Puts the observations in place of the observer's columns. They have random numbers of their own, so they change no run.
    pub(super) fn draw(&self, block: Block) -> Result<Block> {
        let width = self.sampling.columns.len();
        let mut samples = Vec::new();
        for (run, cells, _) in block.each_run() {
            let mut generator = generator(self.seed, run);
            let mut previous_time = self.start;
            for (position, (&time, data)) in self.sampling.times.iter().zip(&self.data).enumerate() {
                let (shown, values) =
                    cells[position * width..][..width].split_at(width - self.observer.columns.len());
                samples.extend(shown);
                let row = Row { time, has_no_period: time == previous_time, values, data };
                self.observer.observe(&row, &mut generator, &mut samples).map_err(|error| {
                    Error::new(error.kind(), format!("in run {run}, {}", error.message()))
                        .with_help(error.help().unwrap_or_default())
                })?;
                previous_time = time;
            }
        }
        Ok(Block { samples, ..block })
    }
}

fn leave_out_those_needing_data(streams: &mut Vec<Stream>, diagnostics: &mut Vec<Diagnostic>) -> Outcome {
    let left_out: Vec<String> =
        streams.extract_if(.., |stream| stream.data().next().is_some()).map(|stream| stream.name).collect();
    let help = "give a table with those columns and the rows' times, with `--data FILE`";
    let message = format!("{} cannot be drawn without the model's `data`", list(&left_out));
    if streams.is_empty() {
        return Err(Failure::new(ErrorKind::Data, message).with_help(help));
    }
    if !left_out.is_empty() {
        diagnostics.push(Diagnostic::note(format!("{message}; {help}")));
    }
    Ok(())
}
