//! Reproducible numbers with no pattern, for sample points that must avoid coincidences.

/// A number in `[0, 1)`, from the SplitMix64 finalizer (Steele, Lea and Flood 2014).
pub fn noise(seed: usize, index: usize) -> f64 {
    let mut bits = ((seed as u64) << 32 | index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
}
