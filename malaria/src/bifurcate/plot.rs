//! The bifurcation diagram.

use malaria_core::layout::Symbol;
use malaria_engine::Stability;
use malaria_engine::bifurcation::PointKind;
use malaria_plot::{Axis, LinePanel, Panel, Scale, Series, Style};

use super::diagram::{Diagram, Row};
use super::output::{kind_word, stability_word};
use crate::figure::Figure;

const MOST_PANELS: usize = 6;
/// A range whose ends are further apart than this factor gets a logarithmic axis.
const WIDEST_LINEAR_RANGE: f64 = 1000.0;

impl Diagram {
    /// A panel for each infected compartment against the parameter, with its strata added up. Stable parts are solid
    /// and unstable parts dashed.
    pub fn figure(&self) -> Figure {
        let layout = self.model.layout();
        let is_drawn = |symbol: &&Symbol| match &layout.infected[..] {
            [] => self.positions.contains(&symbol.offset),
            infected => infected.iter().any(|range| symbol.range().contains(&range.start)),
        };
        let drawn = layout.states.iter().map(|state| &state.symbol).filter(is_drawn).take(MOST_PANELS);
        Figure::new(self.model.name(), drawn.map(|symbol| Panel::Lines(self.panel(symbol))).collect())
    }

    fn panel(&self, symbol: &Symbol) -> LinePanel {
        let place = |row: &Row| {
            let members =
                self.positions.iter().zip(&row.state).filter(|(state, _)| symbol.range().contains(state));
            (row.value, members.map(|(_, size)| size).sum::<f64>())
        };
        let values = || self.branches.iter().flat_map(|branch| &branch.rows).map(|row| row.value);
        let lowest = values().fold(f64::INFINITY, f64::min);
        let highest = values().fold(f64::NEG_INFINITY, f64::max);
        let is_wide = lowest > 0.0 && highest > WIDEST_LINEAR_RANGE * lowest;
        let steps = || self.branches.iter().flat_map(|branch| branch.rows.windows(2));
        // A branch that rises along an asymptote would flatten all else, so it is cut off.
        let is_visible =
            |pair: &&[Row]| is_wide || (pair[1].value - pair[0].value).abs() > 1e-3 * (highest - lowest);
        let ceiling =
            3.0 * steps().filter(is_visible).flatten().map(|row| place(row).1.abs()).fold(0.0, f64::max);
        let is_drawn =
            |pair: &&[Row]| ceiling == 0.0 || place(&pair[0]).1.abs().min(place(&pair[1]).1.abs()) <= ceiling;

        // Series take their colours in order, so each kind of line is one series, with gaps.
        let mut series = Vec::new();
        for (stability, style) in [
            (Some(Stability::Stable), Style::Line),
            (Some(Stability::Unstable), Style::Dashed),
            (Some(Stability::Marginal), Style::Dashed),
            (None, Style::Guide),
        ] {
            let mut points = Vec::new();
            for pair in steps().filter(is_drawn) {
                if stability_between(&pair[0], &pair[1]) == stability {
                    if points.last() != Some(&place(&pair[0])) {
                        points.extend([(f64::NAN, f64::NAN), place(&pair[0])]);
                    }
                    points.push(place(&pair[1]));
                }
            }
            series.push(Series::new(stability.map_or("stability unknown", stability_word), style, points));
        }
        for kind in [PointKind::Threshold, PointKind::Fold, PointKind::Hopf, PointKind::Invasion] {
            let points = self.points.iter().filter(|point| point.kind == kind).map(|point| place(&point.row));
            let name = if kind == PointKind::Hopf { "Hopf" } else { kind_word(kind) };
            series.push(Series::new(name, Style::Points, points.collect()));
        }
        series.retain(|series| !series.points.is_empty());

        LinePanel {
            x: Axis::new(&self.parameter, if is_wide { Scale::Log } else { Scale::Linear }),
            y: Axis::new(&symbol.name, Scale::Linear),
            series,
            ..LinePanel::default()
        }
    }
}

/// A special point is marginal, so the step from it has the stability of its other end.
fn stability_between(first: &Row, second: &Row) -> Option<Stability> {
    match [first.stability?, second.stability?] {
        [Stability::Marginal, other] | [other, _] => Some(other),
    }
}
