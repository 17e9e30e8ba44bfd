//! The first runs as a figure, with a panel for each quantity.

use malaria_chance::Block;
use malaria_plot::{LinePanel, Panel};

use super::plan::Plan;
use crate::figure::Figure;
use crate::trajectory_plot::TrajectoryPlot;

/// More lines would hide each other. Bands show any number of runs.
const MOST_RUNS: usize = 20;

/// Further quantities are in the table only.
const MOST_PANELS: usize = 12;

#[derive(Default)]
pub(super) struct Paths {
    panels: Vec<LinePanel>,
    runs: usize,
}

impl Paths {
    pub(super) fn is_full(&self) -> bool {
        self.runs == MOST_RUNS
    }

    pub(super) fn add(&mut self, plan: &Plan<'_>, block: &Block) {
        let columns = &plan.sampling.columns;
        for (_, samples, _) in block.each_run().take(MOST_RUNS - self.runs) {
            self.runs += 1;
            for (position, column) in columns.chunks(1).enumerate().take(MOST_PANELS) {
                let mut plot = TrajectoryPlot::new(column, *plan.span.start());
                for (&t, row) in plan.sampling.times.iter().zip(samples.chunks(columns.len())) {
                    plot.push(t, &row[position..=position]);
                }
                for mut panel in plot.panels(plan.model) {
                    panel.title = std::mem::take(&mut panel.series[0].name);
                    match self.panels.get_mut(position) {
                        Some(shared) => shared.series.append(&mut panel.series),
                        None => self.panels.push(panel),
                    }
                }
            }
        }
    }

    pub(super) fn figure(self, plan: &Plan<'_>) -> Figure {
        let runs = match plan.run_count() {
            1 => "one run".to_owned(),
            all if all == self.runs as u64 => format!("{all} runs"),
            all => format!("the first {} of {all} runs", self.runs),
        };
        Figure::new(
            format!("{}: {runs}", plan.model.name()),
            self.panels.into_iter().map(Panel::Lines).collect(),
        )
    }
}
