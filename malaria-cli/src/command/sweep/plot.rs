//! A sweep as a figure: for a grid, lines along its longest axis, and otherwise each measure against each input.

use malaria_core::names::brief;
use malaria_runtime::studies::Row;

use crate::load::Loaded;
use crate::plot::{Axis, Figure, LinePanel, Panel, Scale, Series, Style};

const MOST_ROWS: usize = 2000;
const MOST_LINES: u64 = 8;
const MOST_PANELS: usize = 12;

pub(super) struct SweepPlot {
    inputs: Vec<String>,
    measures: Vec<String>,
    /// The input that lines run along, if the sweep is a grid with few enough of them.
    along: Option<usize>,
    /// Each run's number, then its inputs and measures end to end.
    rows: Vec<(u64, Vec<f64>)>,
    /// How often the share of the runs that is kept has been halved.
    halvings: u32,
}

impl SweepPlot {
    pub(super) fn new(inputs: Vec<String>, mut measures: Vec<String>, grid: &[super::Axis]) -> Self {
        let runs: u64 = grid.iter().map(|axis| axis.2).product();
        let along =
            (0..grid.len()).max_by_key(|&at| grid[at].2).filter(|&at| runs / grid[at].2 <= MOST_LINES);
        measures.truncate(MOST_PANELS);
        Self { inputs, measures, along, rows: Vec::new(), halvings: 0 }
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        // Multiples of the golden ratio thin the runs evenly, and in step with no axis of a grid.
        let is_kept =
            |run: u64, halvings| run.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= halvings;
        if is_kept(row.run, self.halvings) {
            let measures = (0..self.measures.len()).map(|at| row.measures.map_or(f64::NAN, |own| own[at]));
            self.rows.push((row.run, row.inputs.iter().copied().chain(measures).collect()));
        }
        if self.rows.len() > MOST_ROWS {
            self.halvings += 1;
            self.rows.retain(|own| is_kept(own.0, self.halvings));
        }
    }

    pub(super) fn figure(&self, loaded: &Loaded) -> Figure {
        let across = self.along.map_or(0..self.inputs.len(), |at| at..at + 1);
        let pairs =
            (0..self.measures.len()).flat_map(|measure| across.clone().map(move |input| (input, measure)));
        let panels = pairs.take(MOST_PANELS).map(|(input, measure)| {
            Panel::Lines(LinePanel {
                x: Axis::new(&self.inputs[input], Scale::Linear),
                y: Axis::new(&self.measures[measure], Scale::Linear),
                series: self.series(input, self.inputs.len() + measure),
                ..LinePanel::default()
            })
        });
        let thinned = if self.halvings > 0 {
            format!(": one run in {}", 1_u64 << self.halvings)
        } else {
            String::new()
        };
        Figure { title: format!("{}{thinned}", loaded.layout().name), panels: panels.collect() }
    }

    fn series(&self, x: usize, y: usize) -> Vec<Series> {
        let mut series: Vec<Series> = Vec::new();
        for (_, row) in &self.rows {
            let others = self
                .inputs
                .iter()
                .zip(row)
                .enumerate()
                .filter(|own| self.along.is_some_and(|at| at != own.0));
            let name = others
                .map(|(_, (name, &value))| format!("{name} = {}", brief(value)))
                .collect::<Vec<_>>()
                .join(", ");
            let at = series.iter().position(|own| own.name == name).unwrap_or(series.len());
            if at == series.len() {
                series.push(Series::new(
                    name,
                    if self.along.is_some() { Style::Line } else { Style::Points },
                    Vec::new(),
                ));
            }
            series[at].points.push((row[x], row[y]));
        }
        series
    }
}
