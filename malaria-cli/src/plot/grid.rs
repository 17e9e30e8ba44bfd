//! Where each panel goes. Frames line up across rows and down columns.

use super::bars::Bars;
use super::legend::{Key, Legend};
use super::lines::Lines;
use super::scene::{Anchor, INK, Pen, Rect, Scene};
use super::{Figure, Panel, ticks};

const MAX_PANELS: usize = 100;
const MARGIN: f64 = 12.0;
const RIGHT: f64 = 16.0;
const TITLE: f64 = 22.0;

/// What the grid needs of each kind of panel.
pub(super) trait Chart {
    fn title(&self) -> String;
    fn keys(&self) -> Vec<Key>;
    /// The room for labels to the left of the frame.
    fn indent(&self) -> f64;
    /// The height of the frame, given the usual one.
    fn height(&self, usual: f64) -> f64;
    fn draw(&self, scene: &mut Scene, frame: Rect, cell: Rect);
}

pub(super) fn lay_out(figure: &Figure) -> Result<Scene, String> {
    let (columns, width, height) = match figure.panels.len() {
        0 | 1 => (1, 640.0, 330.0),
        2 | 4 => (2, 480.0, 270.0),
        3..=12 => (3, 410.0, 230.0),
        13..=MAX_PANELS => (5, 360.0, 190.0),
        count => return Err(format!("the plot has {count} panels, and the limit is {MAX_PANELS}")),
    };
    let charts: Vec<Box<dyn Chart + '_>> = (figure.panels.iter())
        .map(|panel| match panel {
            Panel::Lines(panel) => Box::new(Lines::new(panel)) as Box<dyn Chart>,
            Panel::Bars(panel) => Box::new(Bars::new(panel)),
        })
        .collect();
    let indents: Vec<f64> = (0..columns)
        .map(|column| largest(charts.iter().skip(column).step_by(columns).map(|chart| chart.indent())))
        .collect();

    let mut scene = Scene { width: 2.0 * MARGIN + width * columns as f64, ..Scene::default() };
    let mut top = MARGIN;
    if !figure.title.is_empty() {
        let room = scene.width - 2.0 * MARGIN;
        scene.text(&figure.title, (scene.width / 2.0, top + 10.0), 16.0, Anchor::Middle, room);
        top += 32.0;
    }
    for row in charts.chunks(columns) {
        let legend = |column: usize| Legend::new(row[column].keys(), width - indents[column] - RIGHT);
        let legends: Vec<Legend> = (0..row.len()).map(legend).collect();
        let legend_top = top + if row.iter().all(|chart| chart.title().is_empty()) { 0.0 } else { TITLE };
        let frame_top = legend_top + largest(legends.iter().map(Legend::height)) + 4.0;
        let frame_bottom = frame_top + largest(row.iter().map(|chart| chart.height(height)));
        let bottom = frame_bottom + ticks::BELOW;
        for (column, (chart, legend)) in row.iter().zip(&legends).enumerate() {
            let left = MARGIN + width * column as f64;
            let cell = Rect { left, top, right: left + width, bottom };
            let (left, right) = (left + indents[column], cell.right - RIGHT);
            let frame = Rect { left, top: frame_top, right, bottom: frame_bottom };
            scene.text(&chart.title(), (left, top + 9.0), 13.5, Anchor::Start, frame.width());
            legend.draw(&mut scene, (left, legend_top));
            chart.draw(&mut scene, frame, cell);
        }
        top = bottom + 6.0;
    }
    scene.height = top.ceil().max(2.0 * MARGIN);
    Ok(scene)
}

/// The left and bottom edges of a frame.
pub(super) fn draw_spines(scene: &mut Scene, Rect { left, top, right, bottom }: Rect) {
    scene.line(&[(left, top), (left, bottom), (right, bottom)], Pen::solid(INK, 0.8));
}

pub(super) fn largest(lengths: impl Iterator<Item = f64>) -> f64 {
    lengths.fold(0.0, f64::max)
}
