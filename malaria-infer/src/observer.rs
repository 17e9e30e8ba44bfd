//! Synthetic observations of a run.

use malaria_core::ErrorKind;
use malaria_core::layout::Layout;
use malaria_core::names::brief;
use malaria_dsl::scalar::Input;
use malaria_engine::{Column, Error, Result};
use rand::Rng;

use crate::density::Law;
use crate::formula::Evaluator;
use crate::stream::{Stream, column_of};

/// Draws a value of each stream from a row of a run.
pub struct Observer {
    pub streams: Vec<Stream>,
    /// What a row must hold.
    pub columns: Vec<Column>,
    /// For each input of each stream's formula, its position among the columns if it is one.
    positions: Vec<Vec<Option<usize>>>,
}

/// One time of one run.
pub struct Row<'a> {
    pub time: f64,
    /// Whether no time has passed since the row before or the start, so that an incidence is 0.
    pub has_no_period: bool,
    /// One for each of the observer's columns.
    pub values: &'a [f64],
    /// One for each element of the model's `data`, with NaN for a gap.
    pub data: &'a [f64],
}

impl Observer {
    pub fn new(layout: &Layout, streams: Vec<Stream>) -> Self {
        let mut columns = Vec::new();
        let mut position_of = |&input: &Input| {
            columns.push(Column {
                incidence: matches!(input, Input::Incidence(_)),
                ..column_of(layout, input)?
            });
            Some(columns.len() - 1)
        };
        let positions = streams
            .iter()
            .map(|stream| stream.formula.inputs.iter().map(&mut position_of).collect())
            .collect();
        Self { streams, columns, positions }
    }

    /// Appends a value for each stream. It is NaN where the stream lacks its data, or has no distribution for an empty period.
    pub fn observe(&self, row: &Row<'_>, generator: &mut dyn Rng, drawn: &mut Vec<f64>) -> Result<()> {
        let mut evaluator = Evaluator::default();
        for (stream, positions) in self.streams.iter().zip(&self.positions) {
            let read = |input: usize| match (positions[input], stream.formula.inputs[input]) {
                (Some(position), _) => row.values[position],
                (None, Input::Data(element)) => row.data[element],
                (None, _) => row.time,
            };
            let draw =
                |law: Law| law.draw(generator).ok_or_else(|| format!("{law} is too extreme to draw from"));
            let lacks_data = stream.data().any(|element| row.data[element].is_nan());
            drawn.push(
                match Law::new(stream.distribution, evaluator.arguments(&stream.formula, read)).and_then(draw)
                {
                    _ if lacks_data => f64::NAN,
                    Ok(value) => value,
                    Err(_) if row.has_no_period && stream.reads_incidence() => f64::NAN,
                    Err(fault) => {
                        let message =
                            format!("`{}` cannot be drawn at t = {}: {fault}", stream.name, brief(row.time));
                        return Err(Error::new(ErrorKind::NotFinite, message)
                            .with_help("check the arguments in its `observe` line"));
                    }
                },
            );
        }
        Ok(())
    }
}
