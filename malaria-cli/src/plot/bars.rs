//! A panel of horizontal bars with intervals.

use super::grid::{Chart, largest};
use super::legend::{Key, PALETTE};
use super::scene::{Anchor, INK, LABEL_SIZE, Pen, Rect, Scene};
use super::ticks::{Ruler, coordinate, extent};
use super::{Bar, BarPanel, Estimate, Scale, font};

const MAX_BARS: usize = 40;
const LABEL_ROOM: f64 = 150.0;
/// Light enough for a black interval to show against.
const OPACITY: f64 = 0.8;

pub(super) struct Bars<'a> {
    panel: &'a BarPanel,
    shown: Vec<&'a Bar>,
    /// The most values that a bar has.
    depth: usize,
}

impl<'a> Bars<'a> {
    pub(super) fn new(panel: &'a BarPanel) -> Self {
        let length = |bar: &Bar| largest(bar.values.iter().filter_map(|each| drawable(each.value.abs())));
        let mut shown: Vec<&Bar> = panel.bars.iter().collect();
        shown.sort_by(|a, b| length(b).total_cmp(&length(a)));
        shown.truncate(MAX_BARS);
        let depth = shown.iter().map(|bar| bar.values.len()).max().unwrap_or(0).clamp(1, PALETTE.len());
        Self { panel, shown, depth }
    }
}

fn drawable(value: f64) -> Option<f64> {
    coordinate(Scale::Linear, value)
}

fn interval(estimate: &Estimate) -> Option<[f64; 2]> {
    let (lower, upper) = estimate.interval?;
    Some([drawable(lower)?, drawable(upper)?])
}

impl Chart for Bars<'_> {
    fn title(&self) -> String {
        match self.panel.bars.len() {
            0..=MAX_BARS => self.panel.title.clone(),
            count => format!("{} (largest {MAX_BARS} of {count})", self.panel.title),
        }
    }

    fn keys(&self) -> Vec<Key> {
        let key = |(name, colour): (&String, _)| Key {
            fill: Some(OPACITY),
            ..Key::new(name, Pen::solid(colour, 1.0))
        };
        self.panel.names.iter().zip(PALETTE).filter(|_| self.depth > 1).map(key).collect()
    }

    fn indent(&self) -> f64 {
        let width = |bar: &&Bar| font::width(&font::fit(&bar.label, LABEL_SIZE, LABEL_ROOM), LABEL_SIZE);
        largest(self.shown.iter().map(width)) + 16.0
    }

    fn height(&self, _usual: f64) -> f64 {
        (self.shown.len() as f64 * (14.0 + 10.0 * self.depth as f64)).max(110.0)
    }

    fn draw(&self, scene: &mut Scene, frame: Rect, cell: Rect) {
        let estimates = self.shown.iter().flat_map(|bar| &bar.values);
        let ends =
            estimates.flat_map(|each| interval(each).into_iter().flatten().chain(drawable(each.value)));
        let ruler = Ruler::across(Scale::Linear, extent(ends.chain([0.0])), 0.025, frame.width());
        ruler.draw_below(scene, frame, cell, &self.panel.x_label);

        let place = |value| frame.left + ruler.share(value) * frame.width();
        let pitch = frame.height() / self.shown.len().max(1) as f64;
        let thickness = (0.7 * pitch / self.depth as f64).min(22.0);
        for (row, bar) in self.shown.iter().enumerate() {
            let middle = frame.top + (row as f64 + 0.5) * pitch;
            scene.text(&bar.label, (frame.left - 8.0, middle), LABEL_SIZE, Anchor::End, LABEL_ROOM);
            for (index, (estimate, colour)) in bar.values.iter().zip(PALETTE).enumerate() {
                let top = middle + (index as f64 - self.depth as f64 / 2.0) * thickness;
                let y = top + thickness / 2.0;
                if let Some(value) = drawable(estimate.value) {
                    let bar = Rect { left: place(0.0), top, right: place(value), bottom: top + thickness };
                    scene.area(bar.corners(), colour, OPACITY);
                } else {
                    scene.text("undefined", (place(0.0) + 4.0, y), 9.0, Anchor::Start, frame.width());
                }
                if let Some(ends) = interval(estimate).map(|ends| ends.map(place)) {
                    scene.line(&ends.map(|x| (x, y)), Pen::solid(INK, 1.0));
                    for x in ends {
                        scene.line(&[(x, y - 2.5), (x, y + 2.5)], Pen::solid(INK, 1.0));
                    }
                }
            }
        }
        let pen = Pen::solid(INK, 0.8);
        scene.line(&[(place(0.0), frame.top), (place(0.0), frame.bottom)], pen);
        scene.line(&[(frame.left, frame.bottom), (frame.right, frame.bottom)], pen);
    }
}
