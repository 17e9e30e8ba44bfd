//! What a model predicts, drawn over what was observed.

use malaria_engine::studies::quantiles;
use malaria_infer::Likelihood;
use malaria_plot::{Axis, Band, LinePanel, Panel, Scale, Series, Style};

use crate::loaded::LoadedModel;

/// The number of sets of observations to draw for a plot.
pub(crate) const REPLICATES: usize = 1000;
/// Further streams are not drawn.
const MOST_PANELS: usize = 12;
const PREDICTED: &str = "predicted (median, 50%, 95%)";

/// A panel for each stream. Each of the `replicates` has a value for each record. `epoch` is that of a table with dates.
pub(crate) fn prediction_panels(
    model: &LoadedModel,
    likelihood: &Likelihood,
    replicates: &[Vec<f64>],
    epoch: Option<f64>,
) -> Vec<Panel> {
    let mut panels = Vec::new();
    for (number, stream) in likelihood.streams.iter().enumerate().take(MOST_PANELS) {
        let mut observed = Vec::new();
        let mut medians = Vec::new();
        let mut bands = vec![Band { name: PREDICTED.to_owned(), points: Vec::new() }; 2];
        for (position, record) in
            likelihood.records.iter().enumerate().filter(|(_, record)| record.stream == number)
        {
            let x = epoch.unwrap_or(0.0) + record.time;
            let predicted: Vec<f64> = replicates.iter().map(|replicate| replicate[position]).collect();
            let points = quantiles(&predicted, &[0.025, 0.25, 0.5, 0.75, 0.975]);
            observed.push((x, record.value));
            medians.push((x, points[2]));
            bands[0].points.push((x, points[0], points[4]));
            bands[1].points.push((x, points[1], points[3]));
        }
        // A band needs a width, so that of a lone observation is widened by a part of the run's length.
        if let [(x, median)] = medians[..] {
            let span = &likelihood.sampling.span;
            let ends = [-0.01, 0.01].map(|share| x + share * (span.end() - span.start()).max(1.0));
            medians = ends.map(|end| (end, median)).into();
            for band in &mut bands {
                let (_, lower, upper) = band.points[0];
                band.points = ends.map(|end| (end, lower, upper)).into();
            }
        }
        panels.push(Panel::Lines(LinePanel {
            title: stream.name.clone(),
            x: match epoch {
                Some(_) => Axis::new("date", Scale::Dates),
                None => Axis::new(model.time_label(), Scale::Linear),
            },
            y: Axis::new(if stream.reads_incidence() { "in each period" } else { "value" }, Scale::Linear),
            series: vec![
                Series::new(PREDICTED, Style::Line, medians),
                Series::new("observed", Style::Points, observed),
            ],
            bands,
        }));
    }
    panels
}
