//! Shapes on a page, in CSS pixels from its top left corner.

use plotters::style::RGBColor;

use super::font;

pub(super) type Point = (f64, f64);

pub(super) const INK: RGBColor = RGBColor(34, 34, 34);
pub(super) const GREY: RGBColor = RGBColor(110, 110, 110);
pub(super) const RULE: RGBColor = RGBColor(232, 232, 232);
pub(super) const TICK_SIZE: f64 = 11.0;
pub(super) const LABEL_SIZE: f64 = 12.0;

#[derive(Clone, Copy)]
pub(super) struct Rect {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) right: f64,
    pub(super) bottom: f64,
}

impl Rect {
    pub(super) fn width(&self) -> f64 {
        self.right - self.left
    }

    pub(super) fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub(super) fn centre(&self) -> Point {
        (self.left.midpoint(self.right), self.top.midpoint(self.bottom))
    }

    pub(super) fn corners(&self) -> Vec<Point> {
        vec![
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
        ]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading from the bottom up.
    Upward,
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub(super) colour: RGBColor,
    pub(super) width: f64,
    /// Lengths drawn and skipped in turn; empty for a solid line.
    pub(super) dashes: &'static [f64],
}

impl Pen {
    pub(super) fn solid(colour: RGBColor, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

pub(super) enum Shape {
    Line {
        points: Vec<Point>,
        colour: RGBColor,
        width: f64,
    },
    Area {
        points: Vec<Point>,
        colour: RGBColor,
        opacity: f64,
    },
    Disc {
        centre: Point,
        radius: f64,
        colour: RGBColor,
    },
    /// `at` is halfway up a capital letter.
    Text {
        text: String,
        at: Point,
        size: f64,
        anchor: Anchor,
    },
}

#[derive(Default)]
pub(super) struct Scene {
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) shapes: Vec<Shape>,
}

impl Scene {
    /// Text that is cut short if it is wider than `room`.
    pub(super) fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor, room: f64) {
        if !text.is_empty() {
            self.shapes.push(Shape::Text { text: font::fit(text, size, room), at, size, anchor });
        }
    }

    pub(super) fn area(&mut self, points: Vec<Point>, colour: RGBColor, opacity: f64) {
        self.shapes.push(Shape::Area { points, colour, opacity });
    }

    /// A disc with a white rim, which sets it off from a line of its own colour.
    pub(super) fn marker(&mut self, centre: Point, colour: RGBColor) {
        self.shapes.push(Shape::Disc { centre, radius: 3.7, colour: RGBColor(255, 255, 255) });
        self.shapes.push(Shape::Disc { centre, radius: 3.0, colour });
    }

    pub(super) fn line(&mut self, points: &[Point], Pen { colour, width, dashes }: Pen) {
        let mut stroke = |points| self.shapes.push(Shape::Line { points, colour, width });
        let length = |pair: &[Point]| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1);
        // A line that scribbles over the whole panel would have no visible dashes, only very many.
        if dashes.is_empty() || points.windows(2).map(length).sum::<f64>() > 20_000.0 {
            return stroke(points.to_vec());
        }
        let (mut phase, mut left) = (0, dashes[0]);
        let mut dash: Vec<Point> = points.first().copied().into_iter().collect();
        for pair in points.windows(2) {
            let (length, mut done) = (length(pair), 0.0);
            while length - done > left {
                done += left;
                let along = |a: f64, b: f64| a + (b - a) * done / length;
                let cut = (along(pair[0].0, pair[1].0), along(pair[0].1, pair[1].1));
                dash.push(cut);
                let finished = std::mem::replace(&mut dash, vec![cut]);
                if phase % 2 == 0 {
                    stroke(finished);
                }
                phase += 1;
                left = dashes[phase % dashes.len()];
            }
            left -= length - done;
            dash.push(pair[1]);
        }
        if phase % 2 == 0 {
            stroke(dash);
        }
    }
}
