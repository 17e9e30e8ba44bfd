//! A complex number for each eigenvalue of a tableau.
//!
//! Newton's systems for the eigenvalues have one pattern, so they are factored and solved together, as the lanes of a
//! vector.

use std::array::from_fn;

use num_complex::Complex64;

use crate::sparse::Entry;

/// As many as a tableau of seven stages has, once each pair of conjugates counts as one.
pub(super) const LANES: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Complexes {
    pub(super) re: [f64; LANES],
    pub(super) im: [f64; LANES],
}

impl Complexes {
    pub(super) const ONE: Self = Self { re: [1.0; LANES], im: [0.0; LANES] };

    pub(super) fn from_lanes(lane: impl Fn(usize) -> Complex64) -> Self {
        Self { re: from_fn(|i| lane(i).re), im: from_fn(|i| lane(i).im) }
    }

    pub(super) fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    /// `self + real * other`.
    #[inline(always)]
    pub(super) fn plus_multiple(mut self, real: f64, other: &Self) -> Self {
        for i in 0..LANES {
            self.re[i] += real * other.re[i];
            self.im[i] += real * other.im[i];
        }
        self
    }
}

impl Entry for Complexes {
    #[inline(always)]
    fn plus(mut self, real: f64) -> Self {
        for re in &mut self.re {
            *re += real;
        }
        self
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let mut product = self;
        for i in 0..LANES {
            product.re[i] = self.re[i] * other.re[i] - self.im[i] * other.im[i];
            product.im[i] = self.re[i] * other.im[i] + self.im[i] * other.re[i];
        }
        product
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        self.plus_multiple(-1.0, &a.times(b))
    }

    #[inline(always)]
    fn inverse(mut self) -> Self {
        for i in 0..LANES {
            // Scaling first keeps the squares from overflowing.
            let scale = 1.0 / (self.re[i].abs() + self.im[i].abs());
            let re = self.re[i] * scale;
            let im = self.im[i] * scale;
            let factor = scale / (re * re + im * im);
            self.re[i] = re * factor;
            self.im[i] = -im * factor;
        }
        self
    }
}
