//! The choice of an instruction set at run time.
//!
//! Loops over lanes are plain Rust, which is compiled once more for AVX2 and for AVX-512. They use only operations that IEEE 754 rounds
//! in one way, and no fused multiply-add, so the choice changes no result.

use fearless_simd::Level;

/// The most runs that are computed side by side.
pub(crate) const MOST_LANES: usize = 128;

/// The lanes of the widest vector.
pub(crate) const VECTOR: usize = 8;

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
        // The loop that nearly always finds nothing gathers sign bits, so that it becomes vector instructions.
        let signs = self.run(
            #[inline(always)]
            || {
                let mut signs = 0_u64;
                for &rate in rates {
                    // Adding 0 takes the sign off -0. The exponent of infinity and NaN carries into the sign.
                    let bits = (rate + 0.0).to_bits();
                    signs |= bits | bits.wrapping_add(1 << 52);
                }
                signs
            },
        );
        if signs >> 63 == 0 { None } else { rates.iter().position(|&rate| !is_valid(rate)) }
    }

    /// Compiles `job` for each instruction set. All that it calls must be inlined to benefit.
    #[inline(always)]
    pub(crate) fn run<T>(self, job: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = self.0.as_avx512() {
            return fearless_simd::Simd::vectorize(avx512, job);
        } else if let Some(avx2) = self.0.as_avx2() {
            return fearless_simd::Simd::vectorize(avx2, job);
        }
        job()
    }
}
