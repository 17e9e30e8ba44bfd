//! A sweep as a figure, gathered in bounded memory.

use malaria_chance::EXTINCTION;
use malaria_engine::studies::Row;

use super::contours::ContourPlot;
use super::options::Options;
use super::plan::Plan;
use super::scatter::ScatterPlot;
use crate::design::Design;
use crate::figure::Figure;

/// Further measures are in the table only.
const MOST_MEASURES: usize = 12;

pub(super) struct SweepPlot {
    chart: Chart,
    /// For stochastic runs, of which the means at each point are drawn.
    averager: Option<Averager>,
}

enum Chart {
    Contours(ContourPlot),
    Scatter(ScatterPlot),
}

/// The runs so far at one point.
struct Averager {
    runs_per_point: u64,
    /// Whether each measure is `extinction`, which counts as 1 where it has come and else as 0.
    is_extinction: Vec<bool>,
    /// From 1.
    point: u64,
    inputs: Vec<f64>,
    totals: Vec<f64>,
    count: u64,
}

impl SweepPlot {
    pub(super) fn new(plan: &Plan<'_>, options: &Options) -> Self {
        let grid = if let Design::Grid(axes) = &options.design { &axes[..] } else { &[] };
        let mut measures: Vec<String> = plan.measure_names.iter().take(MOST_MEASURES).cloned().collect();
        let mut input_names = plan.input_names.clone();
        let averager = options.runs.map(|runs_per_point| Averager {
            runs_per_point,
            is_extinction: measures.iter().map(|name| name == EXTINCTION).collect(),
            point: 0,
            inputs: Vec::new(),
            totals: vec![0.0; measures.len()],
            count: 0,
        });
        if averager.is_some() {
            input_names.pop();
            for name in &mut measures {
                *name = if name == EXTINCTION {
                    "share of runs extinct".to_owned()
                } else {
                    format!("mean of {name}")
                };
            }
        }
        // A shard has only a strip of the grid.
        let is_whole = options.shard.is_none_or(|shard| shard.count == 1);
        let chart = match ContourPlot::new(grid, &measures).filter(|_| is_whole) {
            Some(contours) => Chart::Contours(contours),
            None => Chart::Scatter(ScatterPlot::new(input_names, measures, grid)),
        };
        Self { chart, averager }
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        match &mut self.averager {
            Some(averager) => averager.push(row, &mut self.chart),
            None => self.chart.push(row),
        }
    }

    pub(super) fn figure(mut self, model_name: &str) -> Figure {
        if let Some(averager) = &mut self.averager {
            averager.flush(&mut self.chart);
        }
        match self.chart {
            Chart::Contours(plot) => plot.figure(model_name),
            Chart::Scatter(plot) => plot.figure(model_name),
        }
    }
}

impl Chart {
    fn push(&mut self, row: Row<'_>) {
        match self {
            Self::Contours(plot) => plot.push(row),
            Self::Scatter(plot) => plot.push(row),
        }
    }
}

impl Averager {
    fn push(&mut self, row: Row<'_>, chart: &mut Chart) {
        let point = row.run.div_ceil(self.runs_per_point);
        if point != self.point {
            self.flush(chart);
            self.point = point;
            self.inputs = row.inputs[..row.inputs.len() - 1].to_vec();
        }
        let Ok(measures) = row.measures else { return };
        for ((total, &value), &is_extinction) in self.totals.iter_mut().zip(measures).zip(&self.is_extinction)
        {
            *total += if is_extinction { f64::from(!value.is_nan()) } else { value };
        }
        self.count += 1;
    }

    fn flush(&mut self, chart: &mut Chart) {
        let count = std::mem::take(&mut self.count);
        let means: Vec<f64> =
            self.totals.iter_mut().map(|total| std::mem::take(total) / count as f64).collect();
        if self.point > 0 {
            chart.push(Row::new(self.point, &self.inputs, Ok(if count > 0 { &means } else { &[] })));
        }
    }
}
