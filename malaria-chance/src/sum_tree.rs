//! Weights that can be changed, and drawn from, in a time that grows with the logarithm of their number.

use std::ops::Range;

/// The children of a node, which fill one cache line.
const BRANCHES: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([f64; BRANCHES]);

/// A sum is always taken anew from its terms. So no rounding builds up, and the tree depends only on the weights.
#[derive(Clone, Default)]
pub(crate) struct SumTree {
    /// The weights, then the sum of each of their blocks, and so on up to a single block.
    levels: Vec<Vec<Block>>,
    total: f64,
}

impl Block {
    #[inline(always)]
    fn total(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + b) + (c + d)) + ((e + f) + (g + h))
    }
}

impl SumTree {
    /// This many weights of 0.
    pub(crate) fn new(mut len: usize) -> Self {
        let mut levels = Vec::new();
        while levels.is_empty() || len > 1 {
            len = len.div_ceil(BRANCHES).max(1);
            levels.push(vec![Block::default(); len]);
        }
        Self { levels, total: 0.0 }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.levels.first().map_or(0, |blocks| blocks.len() * BRANCHES)
    }

    #[inline]
    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> f64 {
        self.levels[0][position / BRANCHES].0[position % BRANCHES]
    }

    pub(crate) fn set(&mut self, position: usize, weight: f64) {
        self.set_all([(position, weight)].into_iter());
    }

    /// Sets the weights at some positions. It is quickest if they are in order.
    #[inline(always)]
    pub(crate) fn set_all(&mut self, weights: impl Iterator<Item = (usize, f64)>) {
        let mut open_block = None;
        for (position, weight) in weights {
            let block = position / BRANCHES;
            if let Some(earlier) = open_block.replace(block).filter(|&earlier| earlier != block) {
                self.sum_up(earlier, Some(block));
            }
            self.levels[0][block].0[position % BRANCHES] = weight;
        }
        if let Some(last) = open_block {
            self.sum_up(last, None);
        }
    }

    /// Renews the sums above a block of weights, but for those that are also above the block that is done `next`.
    #[inline(always)]
    fn sum_up(&mut self, mut block: usize, next: Option<usize>) {
        let mut next = next.unwrap_or(usize::MAX);
        let mut total = self.levels[0][block].total();
        for level in &mut self.levels[1..] {
            let parent = &mut level[block / BRANCHES];
            parent.0[block % BRANCHES] = total;
            block /= BRANCHES;
            next /= BRANCHES;
            if block == next {
                return;
            }
            total = parent.total();
        }
        self.total = total;
    }

    /// The position at which the running sum passes `threshold`, which is from 0 to the total. `None` if rounding has
    /// led to an empty one.
    #[inline]
    pub(crate) fn find(&self, threshold: f64) -> Option<usize> {
        self.find_with_notice(threshold, |_| ())
    }

    /// The same. `notice` gets the few positions that are left before the last weights are read, so that the caller can
    /// have memory fetched meanwhile.
    #[inline(always)]
    pub(crate) fn find_with_notice(
        &self,
        mut threshold: f64,
        notice: impl Fn(Range<usize>),
    ) -> Option<usize> {
        let mut position = 0;
        for (height, level) in self.levels.iter().enumerate().rev() {
            if height == 0 {
                notice(position * BRANCHES..(position + 1) * BRANCHES);
            }
            let weights = &level.get(position)?.0;
            let mut sums_before = [0.0; BRANCHES];
            let mut branch = 0;
            for next in 1..BRANCHES {
                sums_before[next] = sums_before[next - 1] + weights[next - 1];
                branch += usize::from(sums_before[next] <= threshold);
            }
            threshold -= sums_before[branch];
            position = position * BRANCHES + branch;
        }
        (self.get(position) > 0.0).then_some(position)
    }
}
