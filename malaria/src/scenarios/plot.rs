//! Scenarios as a figure.

use malaria_plot::{Axis, Bar, BarPanel, Estimate, LinePanel, Panel, Scale};

use super::outcomes::{Outcomes, Scenario};
use crate::figure::Figure;

/// Further quantities and measures are not drawn.
pub(super) const MOST_PANELS_OF_A_KIND: usize = 6;

impl Outcomes {
    /// A panel for each drawn quantity with the runs together, and one for each measure with what is averted.
    pub fn figure(&self) -> Figure {
        let runs = self.runs.iter().cloned().map(Panel::Lines);
        let averted =
            (0..self.measures.len().min(MOST_PANELS_OF_A_KIND)).map(|measure| self.averted_panel(measure));
        Figure::new(&self.model_name, runs.chain(averted).collect())
    }

    fn averted_panel(&self, measure: usize) -> Panel {
        let bar = |scenario: &Scenario| Bar {
            label: match scenario.share_averted[measure] {
                Some(share) => format!("{:.0}%: {}", 100.0 * share, scenario.name),
                None => scenario.name.clone(),
            },
            values: vec![Estimate {
                value: scenario.averted[measure],
                interval: scenario.intervals.as_ref().map(|intervals| intervals.averted[measure]),
            }],
        };
        Panel::Bars(BarPanel {
            title: self.measures[measure].clone(),
            x_label: "averted".to_owned(),
            names: Vec::new(),
            bars: self.scenarios.iter().skip(1).map(bar).collect(),
        })
    }
}

/// Adds the one line, and any band, of each of a scenario's panels to the panel that it shares with the other scenarios.
pub(super) fn overlay(
    shared: &mut Vec<LinePanel>,
    panels: Vec<LinePanel>,
    scenario: &str,
    epoch: Option<f64>,
) {
    for (position, mut panel) in panels.into_iter().enumerate() {
        for line in &mut panel.series {
            panel.title = std::mem::replace(&mut line.name, scenario.to_owned());
            for (t, _) in &mut line.points {
                *t += epoch.unwrap_or(0.0);
            }
        }
        for band in &mut panel.bands {
            scenario.clone_into(&mut band.name);
            for (t, ..) in &mut band.points {
                *t += epoch.unwrap_or(0.0);
            }
        }
        if epoch.is_some() {
            panel.x = Axis::new("date", Scale::Dates);
        }
        match shared.get_mut(position) {
            Some(shared) => {
                shared.series.extend(panel.series);
                shared.bands.extend(panel.bands);
            }
            None => shared.push(panel),
        }
    }
}
