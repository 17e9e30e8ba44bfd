//! A run as a figure: a panel for each population, and one for each quantity on a scale of its own.

use malaria_core::layout::StateKind;
use malaria_core::names::split_subscripts;
use malaria_runtime::__private::{Column, Source};

use crate::load::Loaded;
use crate::plot::{Axis, Figure, LinePanel, Panel, Scale, Series, Style, Thinner};

/// Past this many panels, further quantities share the last.
const MOST_PANELS: usize = 12;

pub(crate) struct TrajectoryPlot<'a> {
    columns: &'a [Column],
    lines: Vec<Thinner>,
}

impl<'a> TrajectoryPlot<'a> {
    pub(crate) fn new(columns: &'a [Column]) -> Self {
        Self { columns, lines: columns.iter().map(|_| Thinner::default()).collect() }
    }

    pub(crate) fn push(&mut self, t: f64, values: &[f64]) {
        self.lines.iter_mut().zip(values).for_each(|(line, &value)| line.push(t, value));
    }

    pub(crate) fn figure(self, loaded: &Loaded) -> Figure {
        let mut panels: Vec<LinePanel> = Vec::new();
        for (column, line) in self.columns.iter().zip(self.lines) {
            let (title, label) = panel_of(loaded, column);
            let (title, label) = if panels.len() < MOST_PANELS || panels.iter().any(|own| own.title == title)
            {
                (title, label)
            } else {
                ("others", "value")
            };
            let at = panels.iter().position(|own| own.title == title).unwrap_or(panels.len());
            if at == panels.len() {
                let (x, y) = (Axis::new(loaded.time_label(), Scale::Linear), Axis::new(label, Scale::Linear));
                panels.push(LinePanel { title: title.to_owned(), x, y, ..LinePanel::default() });
            }
            panels[at].series.push(Series::new(&column.name, Style::Line, line.finish()));
        }
        Figure { title: loaded.layout().name.clone(), panels: panels.into_iter().map(Panel::Lines).collect() }
    }
}

/// The title of a column's panel, and the label of its axis.
pub(crate) fn panel_of<'a>(loaded: &'a Loaded, column: &'a Column) -> (&'a str, &'a str) {
    let layout = loaded.layout();
    match column.source {
        Source::State(at) if layout.state(at).kind == StateKind::Compartment => {
            let holds = |&member: &usize| layout.states[member].symbol.range().contains(&at);
            let population = layout.populations.iter().find(|own| own.members.iter().any(holds));
            (population.map_or("compartments", |own| &own.name), "size")
        }
        _ => (
            split_subscripts(&column.name).0,
            if column.incidence { "since the row before" } else { "value" },
        ),
    }
}
