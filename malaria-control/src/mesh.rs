//! Controls that are linear between nodes.

use crate::system::System;

/// From one node to the next. Where a segment starts abruptly, two nodes share a time.
#[derive(Clone, Copy)]
pub(crate) struct Interval {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) segment: usize,
    /// The node at its start.
    pub(crate) node: usize,
}

impl Interval {
    pub(crate) fn length(self) -> f64 {
        self.end - self.start
    }

    /// How far through it a time is, from 0 to 1.
    pub(crate) fn share(self, t: f64) -> f64 {
        (t - self.start) / self.length()
    }

    /// The time a share of the way through it. A share of 1 is exactly its end.
    pub(crate) fn time(self, share: f64) -> f64 {
        if share == 1.0 { self.end } else { self.start + share * self.length() }
    }
}

/// A list *on* a mesh holds a value for each lever at the first node, then at the second, and so on.
#[derive(Clone)]
pub(crate) struct Mesh {
    pub(crate) intervals: Vec<Interval>,
    pub(crate) lever_count: usize,
}

impl Mesh {
    /// At least this many intervals, and one or more in each segment.
    pub(crate) fn even(system: &System, count: usize) -> Self {
        let mut mesh = Self { intervals: Vec::new(), lever_count: system.levers.len() };
        for (position, segment) in system.segments.iter().enumerate() {
            let whole = Interval { start: segment.start, end: segment.end, segment: position, node: 0 };
            let pieces = (whole.length() / system.duration() * count as f64).ceil() as usize;
            mesh.push_pieces(whole, pieces.max(1), segment.is_abrupt);
        }
        mesh
    }

    /// The mesh with each interval cut into some equal pieces.
    pub(crate) fn refined(&self, pieces: &[usize]) -> Self {
        let mut finer = Self { intervals: Vec::new(), lever_count: self.lever_count };
        let mut last_node = 0;
        for (&interval, &count) in self.intervals.iter().zip(pieces) {
            finer.push_pieces(interval, count, interval.node != last_node);
            last_node = interval.node + 1;
        }
        finer
    }

    fn push_pieces(&mut self, whole: Interval, count: usize, starts_apart: bool) {
        let first = self.intervals.last().map_or(0, |last| last.node + 1 + usize::from(starts_apart));
        let time = |piece: usize| whole.time(piece as f64 / count as f64);
        let piece = |piece: usize| Interval {
            start: time(piece),
            end: time(piece + 1),
            node: first + piece,
            ..whole
        };
        self.intervals.extend((0..count).map(piece));
    }

    /// The length of a list on it.
    pub(crate) fn size(&self) -> usize {
        self.intervals.last().map_or(0, |last| last.node + 2) * self.lever_count
    }

    /// The positions in a list of a lever's values at the two ends of an interval.
    pub(crate) fn ends(&self, interval: Interval, lever: usize) -> [usize; 2] {
        [interval.node, interval.node + 1].map(|node| node * self.lever_count + lever)
    }

    pub(crate) fn value(&self, list: &[f64], interval: Interval, lever: usize, t: f64) -> f64 {
        let [first, second] = self.ends(interval, lever);
        if t == interval.end {
            list[second]
        } else {
            list[first] + interval.share(t) * (list[second] - list[first])
        }
    }

    /// A list on it, as the same functions on a mesh that is [refined](Self::refined) from it.
    pub(crate) fn carry(&self, list: &[f64], finer: &Self) -> Vec<f64> {
        let mut carried = vec![0.0; finer.size()];
        let mut parent = 0;
        for &piece in &finer.intervals {
            parent += usize::from(piece.start >= self.intervals[parent].end);
            for lever in 0..self.lever_count {
                for (position, t) in finer.ends(piece, lever).into_iter().zip([piece.start, piece.end]) {
                    carried[position] = self.value(list, self.intervals[parent], lever, t);
                }
            }
        }
        carried
    }

    /// The time that each entry of a list stands for: half of each interval beside its node.
    pub(crate) fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.size()];
        for &interval in &self.intervals {
            for weight in &mut weights[interval.node * self.lever_count..][..2 * self.lever_count] {
                *weight += interval.length() / 2.0;
            }
        }
        weights
    }
}
