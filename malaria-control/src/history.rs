//! Some quantities over time, as a parabola in each step.

/// Which side of a time is meant, where a quantity may jump.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Before,
    After,
}

/// A value as a weighted sum of three samples, by their positions.
pub(crate) type Stencil = [(usize, f64); 3];

pub(crate) struct History {
    /// The start and the end of each step, in order.
    spans: Vec<[f64; 2]>,
    /// For each step, all quantities at its start, at its middle and at its end.
    pub(crate) samples: Vec<f64>,
    width: usize,
    /// Times this close are the same but for rounding.
    slack: f64,
}

impl History {
    pub(crate) fn new(width: usize, slack: f64) -> Self {
        Self { spans: Vec::new(), samples: Vec::new(), width, slack }
    }

    /// Keeps this many steps.
    pub(crate) fn truncate(&mut self, steps: usize) {
        self.spans.truncate(steps);
        self.samples.truncate(3 * self.width * steps);
    }

    /// Adds a step whose samples are 0, and gives the position of the first.
    pub(crate) fn push(&mut self, start: f64, end: f64) -> usize {
        if self.width > 0 {
            self.spans.push([start, end]);
            self.samples.resize(3 * self.width * self.spans.len(), 0.0);
        }
        self.samples.len() - 3 * self.width
    }

    /// Lagrange's weights for a quantity at a time, or `None` before the first step.
    pub(crate) fn stencil(&self, quantity: usize, t: f64, side: Side) -> Option<Stencil> {
        let beside = match side {
            Side::Before => t - self.slack,
            Side::After => t + self.slack,
        };
        let step = self.spans.partition_point(|&[start, _]| start <= beside).checked_sub(1)?;
        let [start, end] = self.spans[step];
        let x = if start < end { ((t - start) / (end - start)).clamp(0.0, 1.0) } else { 0.0 };
        let weights = [(1.0 - x) * (1.0 - 2.0 * x), 4.0 * x * (1.0 - x), x * (2.0 * x - 1.0)];
        Some([0, 1, 2].map(|sample| ((3 * step + sample) * self.width + quantity, weights[sample])))
    }

    pub(crate) fn value(&self, quantity: usize, t: f64, side: Side) -> Option<f64> {
        Some(
            self.stencil(quantity, t, side)?
                .iter()
                .map(|&(sample, weight)| weight * self.samples[sample])
                .sum(),
        )
    }
}
