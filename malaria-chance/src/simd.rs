//! The choice of an instruction set at run time.
//!
//! Loops over lanes are plain Rust, which is compiled once more for AVX2. They use only operations that IEEE 754 rounds
//! in one way, and no fused multiply-add, so the choice changes no result.

use fearless_simd::Level;

/// The most runs that are computed side by side.
pub(crate) const MOST_LANES: usize = 128;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(Level);

impl Simd {
    pub(crate) fn widest() -> Self {
        Self(Level::new())
    }

    /// What every processor of the target has.
    pub(crate) fn baseline() -> Self {
        Self(Level::baseline())
    }

    pub(crate) fn level(self) -> Level {
        self.0
    }

    /// The first of some rates that is negative or not finite.
    pub(crate) fn first_invalid(self, rates: &[f64]) -> Option<usize> {
        let is_valid = |rate: f64| (0.0..f64::INFINITY).contains(&rate);
        // Without an early exit, the loop that nearly always finds nothing becomes vector instructions.
        let faults = self.run(
            #[inline(always)]
            || {
                let mut faults = 0_u64;
                for &rate in rates {
                    faults |= if is_valid(rate) { 0 } else { u64::MAX };
                }
                faults
            },
        );
        if faults == 0 { None } else { rates.iter().position(|&rate| !is_valid(rate)) }
    }

    /// Compiles `job` for each instruction set. All that it calls must be inlined to benefit.
    #[inline(always)]
    pub(crate) fn run<T>(self, job: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.0.as_avx2() {
            return fearless_simd::Simd::vectorize(avx2, job);
        }
        job()
    }
}
