//! A panel of lines, points and bands.

use std::collections::HashSet;

use super::grid::{Chart, draw_spines};
use super::legend::{self, BAND_OPACITY, Key};
use super::scene::{Anchor, LABEL_SIZE, Pen, Point, Rect, Scene, Shape};
use super::ticks::{Ruler, coordinate, extent};
use super::{Band, LinePanel, Scale, Series, Style, thin};

/// Past this many, markers would merge into a thick line.
const MAX_MARKERS: usize = 200;

pub(super) struct Lines<'a> {
    panel: &'a LinePanel,
    pens: Vec<Pen>,
    keys: Vec<Key>,
    x_extent: Option<(f64, f64)>,
    y: Ruler,
    has_markers: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(panel: &'a LinePanel) -> Self {
        let points = || {
            let edges = panel.bands.iter().flat_map(|band| &band.points);
            let edges = edges.flat_map(|&(x, lower, upper)| [(x, lower), (x, upper)]);
            panel.series.iter().flat_map(|series| series.points.iter().copied()).chain(edges)
        };
        let x_extent = extent(points().filter_map(|(x, _)| coordinate(panel.x.scale, x)));
        let y_extent = extent(points().filter_map(|point| Some(coordinates(panel, point)?.1)));
        // An axis that nearly reaches zero should show it.
        let y_extent = y_extent.map(|(low, high)| match panel.y.scale {
            Scale::Linear if low > -1e-6 * high && low < 0.2 * high => (0.0, high),
            _ => (low, high),
        });
        let has_markers =
            panel.series.iter().any(|series| matches!(series.style, Style::Marked | Style::Points));
        let y = Ruler::new(panel.y.scale, y_extent, 0.04, 7.0);
        let (pens, keys) = legend::assign(panel);
        Self { panel, pens, keys, x_extent, y, has_markers }
    }

    fn draw_band(
        &self,
        scene: &mut Scene,
        band: &Band,
        pen: Pen,
        place: &impl Fn(Point) -> Option<Point>,
        floor: f64,
    ) {
        let edges = |&(x, lower, upper): &(f64, f64, f64)| {
            let upper = place((x, upper))?;
            // On a log axis, zero lies infinitely far down.
            let runs_off = self.panel.y.scale == Scale::Log && lower <= 0.0;
            Some((if runs_off { (upper.0, floor) } else { place((x, lower))? }, upper))
        };
        for run in band.points.split(|point| edges(point).is_none()).filter(|run| run.len() > 1) {
            let (lower, upper): (Vec<Point>, Vec<Point>) = run.iter().filter_map(edges).unzip();
            let outline = thin::for_page(&upper).into_iter().chain(thin::for_page(&lower).into_iter().rev());
            scene.area(outline.collect(), pen.colour, BAND_OPACITY);
        }
    }
}

fn coordinates(panel: &LinePanel, (x, y): Point) -> Option<Point> {
    coordinate(panel.x.scale, x).zip(coordinate(panel.y.scale, y))
}

impl Chart for Lines<'_> {
    fn title(&self) -> String {
        self.panel.title.clone()
    }

    fn keys(&self) -> Vec<Key> {
        self.keys.clone()
    }

    fn indent(&self) -> f64 {
        self.y.label_width() + if self.panel.y.label.is_empty() { 14.0 } else { 32.0 }
    }

    fn height(&self, usual: f64) -> f64 {
        usual
    }

    fn draw(&self, scene: &mut Scene, frame: Rect, cell: Rect) {
        let panel = self.panel;
        let margin = if self.has_markers { 0.04 } else { 0.0 };
        let x = Ruler::across(panel.x.scale, self.x_extent, margin, frame.width());
        x.draw_below(scene, frame, cell, &panel.x.label);
        self.y.draw_left(scene, frame, &panel.y.label);
        draw_spines(scene, frame);

        let place = |point| {
            let (across, up) = coordinates(panel, point)?;
            Some((
                frame.left + x.share(across) * frame.width(),
                frame.bottom - self.y.share(up) * frame.height(),
            ))
        };
        let before = scene.shapes.len();
        for (band, &pen) in panel.bands.iter().zip(&self.pens[panel.series.len()..]) {
            self.draw_band(scene, band, pen, &place, frame.bottom);
        }
        let series = || panel.series.iter().zip(self.pens.iter().copied());
        for (series, pen) in series().filter(|(series, _)| series.style != Style::Points) {
            draw_line(scene, series, pen, &place);
        }
        for (series, pen) in series() {
            draw_markers(scene, series, pen, &place);
        }
        if scene.shapes.len() == before {
            scene.text("no values to plot", frame.centre(), LABEL_SIZE, Anchor::Middle, frame.width());
        }
    }
}

fn draw_line(scene: &mut Scene, series: &Series, pen: Pen, place: &impl Fn(Point) -> Option<Point>) {
    let mut dots = HashSet::new();
    for run in series.points.split(|&point| place(point).is_none()) {
        match thin::for_page(&run.iter().copied().filter_map(place).collect::<Vec<_>>())[..] {
            [] => {}
            // A point between two gaps would otherwise be invisible.
            [centre] => draw_dot(scene, &mut dots, centre, pen),
            ref points => scene.line(points, pen),
        }
    }
}

fn draw_markers(scene: &mut Scene, series: &Series, pen: Pen, place: &impl Fn(Point) -> Option<Point>) {
    let centres = series.points.iter().copied().filter_map(place);
    let mut dots = HashSet::new();
    match (series.style, series.points.len() <= MAX_MARKERS) {
        (Style::Marked | Style::Points, true) => centres.for_each(|centre| scene.marker(centre, pen.colour)),
        (Style::Points, false) => centres.for_each(|centre| draw_dot(scene, &mut dots, centre, pen)),
        _ => {}
    }
}

/// One dot at most in each pixel, so that the size of the file has a bound.
fn draw_dot(scene: &mut Scene, taken: &mut HashSet<(i32, i32)>, centre: Point, pen: Pen) {
    if taken.insert((centre.0 as i32, centre.1 as i32)) {
        scene.shapes.push(Shape::Disc { centre, radius: 1.5, colour: pen.colour });
    }
}
