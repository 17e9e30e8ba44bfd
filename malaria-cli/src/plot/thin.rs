//! Fewer points that draw the same line.

use super::scene::Point;

const MAX_POINTS: usize = 4096;

/// Takes any number of points in order, and keeps about 4,000: the first, the last, and the lowest and
/// highest of each run of equal length, so no peak is lost. Shorter lines are kept whole.
#[derive(Clone, Debug, Default)]
pub(crate) struct Thinner {
    /// Two points for each finished run.
    kept: Vec<Point>,
    /// A run has `2 << doublings` points.
    doublings: u32,
    run: Option<Extremes>,
    ends: Option<(Point, Point)>,
}

impl Thinner {
    pub(crate) fn push(&mut self, x: f64, y: f64) {
        let point = (x, y);
        self.ends = Some((self.ends.map_or(point, |(first, _)| first), point));
        let run = self.run.map_or(Extremes::new(point), |run| run.with(point));
        if run.count < 2 << self.doublings {
            self.run = Some(run);
            return;
        }
        self.run = None;
        self.kept.extend(if self.doublings == 0 { [run.first, point] } else { run.points() });
        if self.kept.len() == MAX_POINTS {
            self.kept = self.kept.chunks(4).filter_map(Extremes::of).flat_map(Extremes::points).collect();
            self.doublings += 1;
        }
    }

    pub(crate) fn finish(self) -> Vec<(f64, f64)> {
        let Some((first, last)) = self.ends else { return Vec::new() };
        let unfinished = self.run.into_iter().flat_map(Extremes::points);
        let mut points: Vec<Point> =
            [first].into_iter().chain(self.kept).chain(unfinished).chain([last]).collect();
        points.dedup_by_key(|(x, y)| (x.to_bits(), y.to_bits()));
        points
    }
}

/// The lowest and highest points of a run, each with its position. They are finite if any point is.
#[derive(Clone, Copy, Debug)]
struct Extremes {
    first: Point,
    low: (u64, Point),
    high: (u64, Point),
    count: u64,
}

impl Extremes {
    fn new(first: Point) -> Self {
        Self { first, low: (0, first), high: (0, first), count: 1 }
    }

    fn of(points: &[Point]) -> Option<Self> {
        let (&first, rest) = points.split_first()?;
        Some(rest.iter().copied().fold(Self::new(first), Self::with))
    }

    fn with(mut self, point: Point) -> Self {
        if point.1.is_finite() {
            let ((_, (_, low)), (_, (_, high))) = (self.low, self.high);
            if point.1 < low || !low.is_finite() {
                self.low = (self.count, point);
            }
            if point.1 > high || !high.is_finite() {
                self.high = (self.count, point);
            }
        }
        self.count += 1;
        self
    }

    fn points(self) -> [Point; 2] {
        if self.low.0 < self.high.0 { [self.low.1, self.high.1] } else { [self.high.1, self.low.1] }
    }
}

/// Thins a line that is already on the page: each half pixel across keeps its ends and its extremes,
/// and a point goes if the line stays within a twentieth of a pixel without it.
pub(super) fn for_page(points: &[Point]) -> Vec<Point> {
    let mut columns = Vec::new();
    for run in points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        match Extremes::of(run) {
            Some(extremes) if run.len() > 4 => {
                columns.push(run[0]);
                columns.extend(extremes.points());
                columns.extend(run.last());
            }
            _ => columns.extend(run),
        }
    }
    let mut kept: Vec<Point> = columns.first().copied().into_iter().collect();
    let mut start = 0;
    for end in 2..columns.len() {
        // The bound on a stretch keeps this linear.
        let strays = |&point: &Point| distance(point, columns[start], columns[end]) > 0.05;
        if end - start > 64 || columns[start + 1..end].iter().any(strays) {
            start = end - 1;
            kept.push(columns[start]);
        }
    }
    kept.extend(columns.iter().skip(1).next_back());
    kept
}

/// From a point to a segment.
fn distance((x, y): Point, from: Point, to: Point) -> f64 {
    let (x, y, dx, dy) = (x - from.0, y - from.1, to.0 - from.0, to.1 - from.1);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    ((x - along * dx).powi(2) + (y - along * dy).powi(2)).sqrt()
}
